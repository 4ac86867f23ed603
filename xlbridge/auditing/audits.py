"""`audit`: each workbook in a process of its own, and one report on them all."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from xlbridge.auditing.findings import Finding
from xlbridge.auditing.options import Options, StockCells
from xlbridge.auditing.outcome import INCOMPLETE, UNREADABLE, AuditReport, BookAudit
from xlbridge.defaults import DEFAULT_MEGABYTES, DEFAULT_SECONDS, DEFAULT_SEED, MAX_RESTARTS, Progress, no_progress
from xlbridge.errors import InputError
from xlbridge.files import PathLike, check_destination, read_file, write_file
from xlbridge.isolation.running import Limits, run_apart
from xlbridge.options import check_whole

MAX_BOOKS = 1000

_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".xlsb", ".xltx", ".xltm")


def audit(
    books: PathLike | Iterable[PathLike],
    output: PathLike | None = None,
    *,
    solve: bool = True,
    restarts: int = 0,
    results: Sequence[str] = (),
    sheet: str | None = None,
    years: str | None = None,
    catch: str | None = None,
    index: str | None = None,
    biomass: str | None = None,
    msy: str | None = None,
    time_limit: int = DEFAULT_SECONDS,
    memory_limit: int = DEFAULT_MEGABYTES,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> AuditReport:
    """Audits workbooks, or folders of them, and writes a report if asked. No workbook is changed.

    A file that cannot be read is a finding among several; if none can be, InputError is raised.
    """
    check_whole("restarts", restarts, MAX_RESTARTS)
    check_whole("seed", seed)
    limits = Limits(time_limit, memory_limit).check()
    stock = StockCells(years, catch, index, biomass, msy) if years and catch and index else None
    if not stock and any((years, catch, index, biomass, msy)):
        raise InputError("A second opinion needs all of --years, --catch and --index.")
    options = Options(solve, restarts, seed, sheet, (results,) if isinstance(results, str) else tuple(results), stock)
    target = None if output is None else Path(output)
    paths = _workbooks([books] if isinstance(books, str | os.PathLike) else books, target)
    audits = []
    for done, path in enumerate(paths):
        progress("Auditing", done, len(paths) if len(paths) > 1 else 0)
        audits.append(_audit_one(path, options, limits))
    if all(book.findings and book.findings[0].rule == UNREADABLE for book in audits):
        raise InputError("\n".join(book.findings[0].message for book in audits))
    report = AuditReport(tuple(audits), seed)
    if target is None:
        return report
    from xlbridge.auditing.report import report_workbook

    progress("Writing the report", 0, 0)
    write_file(target, report_workbook(report, solve).to_bytes())
    return replace(report, written=str(target))


def _workbooks(given: Iterable[PathLike], target: Path | None) -> list[Path]:
    """A folder stands for the workbooks in it and below it, without lock files or an earlier copy of the report."""
    found: dict[Path, Path] = {}
    for path in map(Path, given):
        inside = [path]
        if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
            inside = [
                item
                for item in sorted(path.rglob("*"))
                if item.suffix.lower() in _SUFFIXES and not item.name.startswith(("~$", ".")) and item.is_file()
                if not (target and item.resolve() == target.resolve() and _is_a_report(item))
            ]
            if not inside:
                raise InputError(f"{path} holds no xlsx, xlsm, xls or ods workbook.")
        for item in inside:
            found.setdefault(item.absolute(), item)
    if not 0 < len(found) <= MAX_BOOKS:
        raise InputError(f"Give from 1 to {MAX_BOOKS:,} workbooks, not {len(found):,}.")
    for path in found.values() if target else ():
        check_destination(target or path, path)
    return list(found.values())


def _is_a_report(path: Path) -> bool:
    from xlbridge.auditing.report import is_report

    return is_report(path)


def _audit_one(path: Path, options: Options, limits: Limits) -> BookAudit:
    try:
        last, stopped = run_apart("xlbridge.auditing.inspection", "inspect", (path, options), limits)
        if last is None:
            raise InputError(f"{path} was not audited: {stopped}.")
    except InputError as error:
        digest = None
        with suppress(InputError):
            digest = hashlib.sha256(read_file(path)).hexdigest()
        return BookAudit(str(path), digest, findings=(Finding(UNREADABLE, "error", "", "", str(error)),))
    assert isinstance(last, BookAudit)
    if not stopped:
        return last
    message = f"The formulas and their structure were audited, but solving was cut short: {stopped}."
    errors = last.count("error")
    finding = Finding(INCOMPLETE, "warning", "", "", message)
    return replace(last, findings=(*last.findings[:errors], finding, *last.findings[errors:]))
