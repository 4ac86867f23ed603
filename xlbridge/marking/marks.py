"""`mark`: every file in a folder, then the gradebook and the feedback."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from xlbridge.defaults import DEFAULT_MEGABYTES, MARKING_SECONDS, Progress, no_progress
from xlbridge.errors import InputError, Notice
from xlbridge.files import PathLike, check_destination, write_file
from xlbridge.isolation.batches import Stopped, run_each
from xlbridge.isolation.running import Limits
from xlbridge.marking.feedback import feedback
from xlbridge.marking.gradebook import gradebook
from xlbridge.marking.outcome import BookMark, MarkReport, Unreadable
from xlbridge.teaching.class_list import file_names

MAX_FILES = 10_000

_CLUTTER = "thumbs.db", "desktop.ini"


def mark(
    folder: PathLike,
    output: PathLike | None = None,
    *,
    time_limit: int = MARKING_SECONDS,
    memory_limit: int = DEFAULT_MEGABYTES,
    progress: Progress = no_progress,
) -> MarkReport:
    """Marks the course workbooks in a folder and below it, or one workbook. None of them is changed.

    With `output`, writes the gradebook there, and each student's feedback in a folder beside it. A file that cannot be
    marked is listed; if none can be, InputError is raised.
    """
    limits, home = Limits(time_limit, memory_limit).check(), Path(folder)
    paths, target = _files(home), None if output is None else Path(output)
    if target:
        check_destination(target)
    results = run_each(
        "xlbridge.marking.examiner", "mark_each", paths, limits, lambda done: progress("Marking", done, len(paths))
    )
    books = _with_one_spelling([result for result in results if isinstance(result, BookMark)])
    unreadable = tuple(
        Unreadable(str(path), f"{path} was not marked: {result.why}.") if isinstance(result, Stopped) else result
        for path, result in zip(paths, results, strict=True)
        if isinstance(result, Stopped | Unreadable)
    )
    if not books:
        raise InputError(
            "\n".join([f"{home} holds no course workbook to mark.", *(item.reason for item in unreadable[:10])])
        )
    report = MarkReport(books, unreadable, tuple(_warnings(books, unreadable)))
    if target is None:
        return report
    progress("Writing the feedback", 0, 0)
    beside = target.with_name(f"{target.stem}-feedback")
    files = {beside / f"{name}.xlsx": feedback(report, student) for student, name in file_names(report.counted).items()}
    report = replace(report, written=str(target), feedback=tuple(map(str, files)))
    files[target] = gradebook(report, f"{home}{os.sep}").to_bytes()
    handed_in = {path.resolve() for path, result in zip(paths, results, strict=True) if result is not None}
    for path in files:
        check_destination(path)
        if path.resolve() in handed_in:
            raise InputError(f"{path} is one of the files that were handed in. Choose another name for the gradebook.")
    for path, content in files.items():
        write_file(path, content)
    return report


def _files(home: Path) -> list[Path]:
    if not os.path.isdir(home):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        if not os.path.isfile(home):  # noqa: PTH113
            raise InputError(f"{home} does not exist.")
        return [home]
    found = []
    for path in home.rglob("*"):
        hidden = any(part.startswith(("~$", ".", "__MACOSX")) for part in path.relative_to(home).parts)
        if not hidden and path.name.lower() not in _CLUTTER and path.is_file():
            found.append(path)
        if len(found) > MAX_FILES:
            raise InputError(f"{home} holds more than {MAX_FILES:,} files. Give the folder of returned workbooks.")
    return sorted(found)


def _with_one_spelling(books: Sequence[BookMark]) -> tuple[BookMark, ...]:
    """A name that is typed eight times is not always typed alike."""
    spellings: dict[str, str] = {}
    return tuple(replace(book, student=spellings.setdefault(book.student.casefold(), book.student)) for book in books)


def _warnings(books: Sequence[BookMark], unreadable: Sequence[Unreadable]) -> Iterator[Notice]:
    for item in unreadable:
        yield Notice("unreadable", item.reason)
    for (student, box), count in Counter((book.student, book.box) for book in books).items():
        if count > 1:
            paths = ", ".join(book.path for book in books if (book.student, book.box) == (student, box))
            yield Notice(
                "duplicate", f"{count} workbooks are Box {box} for {student}, and only the best counts: {paths}."
            )
    for book in books:
        if numbers := [str(step.number) for step in book.steps if step.verdict == "unchecked"]:
            message = f"{book.path}: step {', '.join(numbers)} could not be recalculated, and has no credit yet."
            yield Notice("unchecked", f"{message} Mark it by eye.")
