"""Reads back from one of our workbooks the arguments that would make it again, with all of its user's edits."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Any

from xlbridge.drive.calculator import Calculator
from xlbridge.drive.edits import Edits, with_inputs_calculated
from xlbridge.drive.moves import Moves
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.held import HeldFile, Rows
from xlbridge.inputs.tables import item_of
from xlbridge.layout.blueprint import Blueprint, read_blueprint
from xlbridge.layout.saved import Saved
from xlbridge.layout.verdicts import BLUEPRINT, SETTINGS
from xlbridge.methods.keeping.kept import as_value, items_of
from xlbridge.methods.keeping.placing import placed, same_cells
from xlbridge.methods.keeping.sheets import COMMAND, digest_of
from xlbridge.methods.option_kinds import ListOf, as_text, is_frame
from xlbridge.methods.options import Options
from xlbridge.methods.recipes import Recovered
from xlbridge.methods.settings_sheet import read_chosen_settings
from xlbridge.wording import listed
from xlbridge.xlsx.book import Book

WHERE_TO_EDIT = f"Undo that, and make the change on the sheet {SETTINGS} or on a sheet whose name starts with Given."

_ROW_OF_A_FRAME = re.compile(r"[Tt]he DataFrame(?:, row (\d+))?")


class Reopened:
    """`arguments` are the method's, with a HeldFile for each table. `files` has all that they may read.

    The data and the options are each in two places: as they were given, and in the cells that formulas use. An edit to
    either counts. A workbook without a blueprint has only the second.
    """

    def __init__(
        self,
        calculator: Calculator,
        options: type[Options],
        recover: Callable[[Saved], Recovered] | None,
        folder: Path | None,
    ) -> None:
        self._options, self._recovery, self._folder = options, recover, folder
        self._declared = options.declared()
        self.blueprint = _with_the_sheets_left(read_blueprint(calculator.book), calculator.book)
        # For each file, the sheet that holds each of its own.
        self.titles: dict[str, dict[str, str]] = {
            file["name"]: file["sheets"] for file in (self.blueprint.memo["files"] if self.blueprint else ())
        }
        self.book = with_inputs_calculated(calculator, [SETTINGS, *self.given_sheets])
        self.saved = Saved(self.book)
        self.warnings: list[Notice] = []
        self.edits: Edits | None = None
        self.files: list[HeldFile] = []
        self.arguments: dict[str, Any] = {}
        # The options as they were when Python last ran, as text.
        self.last_settings: dict[str, str] = {}
        self._for_new_data: dict[str, Any] = {}
        self.is_edited = self.has_new_data = self._lacks_data = False
        if self.blueprint is None and self.saved.beside("About", COMMAND):
            raise InputError(
                f"{self.book.label}: its hidden sheet {BLUEPRINT} is missing, so your edits cannot be told from what "
                "xlbridge wrote. Go back to an earlier copy, or make the workbook again by the command on About."
            )
        if self.blueprint is None:
            self._from_its_cells()
        else:
            self._as_given(self.blueprint)

    @property
    def given_sheets(self) -> list[str]:
        return [title for sheets in self.titles.values() for title in sheets.values()]

    @property
    def main_input(self) -> str:
        return self._options.main_input().name

    @property
    def changes(self) -> str | None:
        """The title of its comparison with earlier results, if it has one."""
        title = self.blueprint.memo.get("changes") if self.blueprint else None
        return title if title in self.book.sheets else None

    def settings_in(self, book: Book) -> dict[str, str]:
        """Returns the options that are filled in on a workbook's Settings sheet, as text."""
        return {name: self._text(name, value) for name, value in read_chosen_settings(book, self._options).items()}

    def unchanged_for_one_year(self, new: Book) -> dict[str, str]:
        """Returns the numbers that were set for one year, and that the `new` workbook has as this one had them."""
        return {
            name: text
            for name, text in self.settings_in(new).items()
            if self._declared[name].option.is_for_one_year
            and text == self.last_settings.get(name)
            and text[0].isdigit()
        }

    def checked_arguments(self) -> dict[str, Any]:
        return {name: self._declared[name].checked(value) for name, value in self.arguments.items()}

    def as_it_was(self, last_run: Book) -> "Reopened":
        """Returns a copy that has the arguments in the cells of another state of this workbook."""
        then = copy(self)
        then._take(self._recover(Saved(last_run)).arguments)
        return then

    def _recover(self, saved: Saved) -> Recovered:
        if self._recovery is None:
            raise InputError(f"{self.book.label}: an input that its formulas use was edited. {WHERE_TO_EDIT}")
        return self._recovery(saved)

    def _from_its_cells(self) -> None:
        recovered = self._recover(self.saved)
        self._take(recovered.arguments)
        self._for_new_data = {name: value for name, value in recovered.for_new_data.items() if value is not None}
        message = (
            f"{Path(self.book.label).name} holds neither its data as they were given nor a list of its options, so "
            "both were read from its cells. Any years, ages or columns that were left out of it are not known."
        )
        self.warnings.append(Notice("options_assumed", " ".join([message, *recovered.assumed.values()])))

    def _take(self, arguments: Mapping[str, Any]) -> None:
        self._lacks_data = arguments.get(self.main_input, ()) is None
        self.arguments = {name: value for name, value in arguments.items() if value is not None}
        self.files = [file for name in self.arguments for file in self._files_in(name, self.arguments)]

    def _files_in(self, name: str, arguments: Mapping[str, Any]) -> list[HeldFile]:
        return [item for item in items_of(self._declared[name], arguments.get(name)) if isinstance(item, HeldFile)]

    def _as_given(self, blueprint: Blueprint) -> None:
        self.edits = Edits(blueprint, self.book, Moves(blueprint, self.book, WHERE_TO_EDIT), self.given_sheets)
        rows = _rows_on(self.book, self.given_sheets)
        for file in blueprint.memo["files"]:
            sheets = {own: rows[title] for own, title in file["sheets"].items()}
            self.files.append(HeldFile(file["name"], file["form"], sheets, file["delimiter"], file["mark"]))
        self.has_new_data = digest_of(self.files) != blueprint.memo["digest"]
        last = blueprint.as_a_book(self.book)
        settings, self.last_settings = read_chosen_settings(self.book, self._options), self.settings_in(last)
        self.arguments = {name: self._with_files(name, value) for name, value in settings.items()}
        if self.edits.has_live_edits:
            then, now = self._recover(Saved(last)), self._recover(self.saved)
            self._with_live_edits(then, now)
            if assumed := [sentence for sentence in now.assumed.values() if sentence not in then.assumed.values()]:
                self.warnings.append(Notice("options_assumed", " ".join(assumed)))
        self.is_edited = blueprint.memo["is_edited"] or self.has_new_data

    def _text(self, name: str, value: Any) -> str:
        return "; ".join(map(as_text, items_of(self._declared[name], value)))

    def _with_files(self, name: str, value: Any) -> Any:
        """Puts the file that a setting names in place of that name: the workbook's own copy, or else one beside it."""
        option, held = self._declared[name], {file.name: file for file in self.files}

        def found(item: Any) -> Any:
            if not option.option.kind.files(as_value(option, (item,))):
                return item
            if item in held:
                return held[item]
            if self._folder is None or re.search(r"[/\\:]", item):
                raise InputError(
                    f"{self.book.label}, sheet {SETTINGS}: {name} names {item!r}. It may name a file that the workbook "
                    f"holds ({listed(held)}), or one in the workbook's own folder."
                )
            self.warnings.append(Notice("file_read", f"{item}, which {SETTINGS} names, was read from {self._folder}."))
            return self._folder / item

        return as_value(option, tuple(map(found, items_of(option, value))))

    def _with_live_edits(self, then: Recovered, now: Recovered) -> None:
        """Makes in the settings and the data as given the edits that were made in the cells that formulas use."""
        chosen = {
            name
            for name in self._declared
            if self._text(name, self.arguments.get(name)) != self.last_settings.get(name, "")
        }
        arguments, files = dict(self.arguments), list(self.files)
        for name in self._declared:
            before, after = (
                self._files_in(name, both.arguments) or list(both.in_part if name == self.main_input else ())
                for both in (then, now)
            )
            old, new = (self._text(name, both.arguments.get(name)) for both in (then, now))
            if before and len(before) == len(after):
                changed = [pair for pair in zip(before, after, strict=True) if not same_cells(*pair)]
                if not all(self._place(*pair) for pair in changed):
                    self.arguments, self.files = arguments, files
                    self._in_place_of_the_given(now, chosen | (then.assumed.keys() - self._differing(then, now)))
                    return
            elif old != new:
                if name in chosen and self._text(name, self.arguments.get(name)) != new:
                    raise InputError(
                        f"{self.book.label}: {name} was changed on {SETTINGS}, and to another value in the cells that "
                        "the formulas use. Put one of the two back."
                    )
                self._set(name, now.arguments.get(name))

    def _differing(self, then: Recovered, now: Recovered) -> set[str]:
        texts = [{name: self._text(name, value) for name, value in both.arguments.items()} for both in (then, now)]
        return {name for name, _ in texts[0].items() ^ texts[1].items()}

    def _set(self, name: str, value: Any) -> None:
        self.arguments.pop(name, None)
        if value is not None:
            self.arguments[name] = value
            self.files += self._files_in(name, self.arguments)

    def _place(self, before: HeldFile, after: HeldFile) -> bool:
        """Makes one table's edits, and returns whether it could."""
        if (copies := placed(self.files, before, after)) is None:
            return False
        self.has_new_data = True
        self.files = [copies.get(file, file) for file in self.files]
        for key, value in self.arguments.items():
            option = self._declared[key]
            items = (copies.get(item, item) if isinstance(item, HeldFile) else item for item in items_of(option, value))
            self.arguments[key] = as_value(option, tuple(items))
        return True

    def _in_place_of_the_given(self, now: Recovered, chosen: set[str]) -> None:
        """Starts from the cells that formulas use, whose edits have no sure place in the data as given.

        The options in `chosen` are still taken from Settings.
        """
        assert self.blueprint
        sheets = listed(f"“{title}”" for title in self.given_sheets)
        if digest_of(self.files) != self.blueprint.memo["digest"]:
            raise InputError(
                f"{self.book.label}: the data were edited on {sheets} and also in the cells that the formulas use, and "
                "the two edits cannot be put together. Undo the second, and make it on the first."
            )
        if self.main_input in self.arguments and now.arguments.get(self.main_input) is None:
            raise InputError(f"{self.book.label}: your edits have no sure place on {sheets}. {WHERE_TO_EDIT}")
        self._take({**now.arguments, **{name: self.arguments.get(name) for name in chosen}})
        self.has_new_data = True
        message = (
            f"Your edits have no sure place on {sheets}, so the table that the formulas use is now the workbook's "
            "data. Whatever the first data held besides, such as other years or columns, is only in the old file."
        )
        self.warnings.append(Notice("data_replaced", message))

    def with_data(self, sources: Sequence[Any]) -> None:
        """Replaces the main data."""
        main = self._options.main_input()
        if len(sources) > 1 and not isinstance(main.option.kind, ListOf):
            raise InputError(f"--data takes one file for this workbook, not {len(sources)}.")
        if self.has_new_data:
            message = "The new data take the place of the old, and so of any edits that were made to those."
            self.warnings.append(Notice("edits_replaced", message))
        self.arguments[main.name] = as_value(main, tuple(item if is_frame(item) else Path(item) for item in sources))
        self.arguments |= self._for_new_data
        if self.blueprint is None and (
            kept := [name for name in self.arguments if self._files_in(name, self.arguments)]
        ):
            message = f"The workbook's own tables still serve for {listed(kept)}. To renew one, edit it on its sheet."
            self.warnings.append(Notice("options_assumed", message))
        self.has_new_data = True
        self.is_edited &= any(self._files_in(name, self.arguments) for name in self.arguments)

    def with_seed(self, seed: int) -> None:
        if "seed" in self._declared:
            self.arguments["seed"] = seed

    def for_the_method(self) -> dict[str, Any]:
        """Returns the arguments with a DataFrame again for each table that came as one."""

        def usable(item: Any) -> Any:
            return item.frame() if isinstance(item, HeldFile) and item.form == "frame" else item

        if self.main_input not in self.arguments and (self._lacks_data or self._declared[self.main_input].is_required):
            raise InputError("it does not hold all the data that it was made from. Give them with --data.")
        return {
            name: as_value(self._declared[name], tuple(map(usable, items_of(self._declared[name], value))))
            for name, value in self.arguments.items()
        }

    @property
    def held(self) -> dict[Path, HeldFile]:
        """The files that are read from the workbook, by their paths. A file from the disk may have the same path."""
        named = (item for name, value in self.arguments.items() for item in items_of(self._declared[name], value))
        on_disk = {Path(item) for item in named if isinstance(item, Path)}
        return {Path(file): file for file in self.files if file.form != "frame" and Path(file) not in on_disk}

    @contextmanager
    def naming_its_sheets(self) -> Iterator[None]:
        """Makes an InputError in the block name the sheet that holds a file, in place of that file."""
        try:
            yield
        except InputError as error:
            message, label = str(error), self.book.label
            for file in sorted(self.held.values(), key=lambda file: -len(file.name)):
                for own, title in self.titles.get(file.name, {}).items():
                    old = f"{file.name}, sheet {own}" if own else file.name
                    message = re.sub(rf"(?<![\w/\\.-]){re.escape(old)}", f"sheet {title}", message)
            frames = [self.titles[file.name][""] for file in self.files if file.form == "frame"]
            if len(frames) == 1:
                message = _ROW_OF_A_FRAME.sub(
                    lambda found: f"sheet {frames[0]}" + (f", row {int(found[1]) + 1}" if found[1] else ""), message
                )
            raise type(error)(f"{label}{',' if message.startswith('sheet') else ':'} {message}") from None


def _with_the_sheets_left(blueprint: Blueprint | None, book: Book) -> Blueprint | None:
    """Forgets the comparison with earlier results, if the user has deleted or renamed it. Nothing depends on it."""
    title = blueprint.memo.get("changes") if blueprint else None
    if blueprint is None or title is None or title in book.sheets:
        return blueprint
    return blueprint.without(title)


def _rows_on(book: Book, sheets: Sequence[str]) -> dict[str, Rows]:
    rows: dict[str, Rows] = {title: defaultdict(dict) for title in sheets}
    for cell in sorted(cell for cell in book.values if cell.sheet in rows):
        if book.values[cell] is not None and (item := item_of(book.values[cell])) != "":
            rows[cell.sheet][cell.row][cell.column] = item
    return {title: dict(found) for title, found in rows.items()}
