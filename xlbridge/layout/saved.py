"""One of our workbooks as its user has left it, for a method to read its inputs back from."""

import re
from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import pairwise, zip_longest
from math import isclose

from xlbridge.errors import InputError
from xlbridge.layout.given import LARGEST, SMALLEST, Given
from xlbridge.layout.verdicts import KIND_PROPERTY, RECORD, format_of, input_name
from xlbridge.xlsx.address import Area, Cell, enclosing, sheet_prefix
from xlbridge.xlsx.book import Book, Value

# A number further under a table than this is the user's own.
ROWS_NEAR_A_TABLE = 3

_RANGE_NEARBY = re.compile(r"(?<![!$\w])\$?[A-Z]+\$?\d+:")
_AREA = re.compile(r".*!(\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?)")
_COPY = re.compile(rf"<>(?:{RECORD}!)?(\$[A-Z]+\$\d+:\$[A-Z]+\$\d+)")


def _is_same(value: Value, other: Value) -> bool:
    """A spreadsheet may save a number with only 15 digits."""
    if isinstance(value, float) and isinstance(other, float):
        return isclose(value, other, rel_tol=1e-12, abs_tol=1e-300)
    return value == other


def named_area(book: Book, sheet: str, name: str) -> Area | None:
    """Returns the cells that a hidden name of ours now marks. It is None if the name or its cells are gone."""
    text = book.names.get((sheet, name.casefold()), "")
    found = None if "#REF!" in text else _AREA.fullmatch(text)
    return Area.parse(sheet, found[1]) if found else None


class Saved:
    """The inputs, labels and text of a workbook. An input that holds a user's formula has that formula's value.

    Our own formulas' values, and Python's longer tables such as draws, may be absent.
    """

    def __init__(self, book: Book) -> None:
        self.book, self.label = book, book.label
        self.kind, self.format = book.properties[KIND_PROPERTY], format_of(book)
        # By the sheet and the key, in lower case. `run_on` may lengthen them.
        self.inputs = input_areas(book)
        # The rows under each table that were taken as data, across the whole table.
        self.added: list[Area] = []

    @cached_property
    def given(self) -> Given:
        return Given(typed=self.cells, label=self.label)

    @property
    def loose_rows(self) -> list[Area]:
        """The rows that a table has gained at either end, or lost at its last, and any closing row under them."""
        first, loose = input_areas(self.book), []
        for key, now in self.inputs.items():
            # The columns of one table start in the same row, and the longest says where it ended.
            was = first[key]
            bottom = max(area.bottom for area in first.values() if area[:2] == was[:2])
            if now.top < was.top:
                loose.append(now._replace(bottom=was.top - 1))
            if now != was and now.bottom != bottom:
                loose.append(now._replace(top=min(now.bottom, bottom) + 1, bottom=max(now.bottom, bottom) + 1))
        return loose

    def area(self, sheet: str, key: str) -> Area | None:
        return self.inputs.get((sheet, key.casefold()))

    def value(self, cell: Cell) -> Value:
        value = self.book.values.get(cell)
        return None if value == "" else value

    def cells(self, sheet: str, key: str) -> dict[Cell, Value]:
        """Returns what each of an input's cells holds. There are none if the workbook has no such input."""
        area = self.area(sheet, key)
        return {cell: self.value(cell) for cell in area.cells()} if area else {}

    def rows(self, area: Area) -> list[list[Value]]:
        columns = range(area.left, area.right + 1)
        return [[self.value(Cell(area.sheet, row, at)) for at in columns] for row in range(area.top, area.bottom + 1)]

    def texts(self, sheet: str) -> list[str]:
        """Returns all the plain text on a sheet, row by row."""
        return [text for _, text in self._texts(sheet)]

    def _texts(self, sheet: str) -> list[tuple[Cell, str]]:
        return self._texts_by_sheet.get(sheet, [])

    @cached_property
    def _texts_by_sheet(self) -> dict[str, list[tuple[Cell, str]]]:
        found: dict[str, list[tuple[Cell, str]]] = {}
        for cell, text in sorted((cell, text) for cell, text in self.book.values.items() if isinstance(text, str)):
            if cell not in self.book.formulas:
                found.setdefault(cell.sheet, []).append((cell, text))
        return found

    def beside(self, sheet: str, label: str) -> Value:
        """Returns what stands to the right of the first cell with this label, or None if there is no such label."""
        cell = next((cell for cell, text in self._texts(sheet) if text == label), None)
        return self.value(cell.moved(0, 1)) if cell else None

    def made_from(self, term: str) -> str:
        """Returns what About says of a term under "Made from", or empty text if it has no such line."""
        texts = self._texts("About")
        start = next((cell for cell, text in texts if text == "Made from"), None)
        lines = [(cell, text) for cell, text in texts if start and cell > start]
        said = (text for (cell, label), (right, text) in pairwise(lines) if label == term and cell.row == right.row)
        return next(said, "")

    def find(self, sheet: str, pattern: str) -> tuple[Cell, re.Match[str]] | None:
        """Returns the first cell of plain text that starts as a regular expression does, with the match."""
        matches = ((cell, re.match(pattern, text, re.DOTALL)) for cell, text in self._texts(sheet))
        return next(((cell, match) for cell, match in matches if match), None)

    def wording(self, sheet: str, pattern: str, what: str) -> re.Match[str]:
        """Returns the match in a label that must be there. `what` says what it records, for the InputError."""
        if found := self.find(sheet, pattern):
            return found[1]
        raise InputError(f"{self.label}: the text on the sheet {sheet} that gives {what} has been changed or deleted.")

    def warns(self, words: str) -> bool:
        """Returns whether a warning on About has these words."""
        return self.find("About", f"Warning: .*{re.escape(words)}") is not None

    def marked(self, sheet: str) -> list[Area]:
        """Returns where each block of inputs or of Python's results is now."""
        names = (name for scope, name in self.book.names if scope == sheet and name.startswith("xlb_"))
        return sorted({area for name in names if (area := named_area(self.book, sheet, name))})

    def needed(self, sheet: str, key: str) -> Area:
        """Returns where an input is that the workbook must have. Raises InputError if it has none."""
        if area := self.area(sheet, key):
            return area
        raise InputError(f"{self.label}: the sheet {sheet} is missing, or the names that mark its inputs are.")

    def number(self, cell: Cell, least: float = -LARGEST, most: float = LARGEST) -> float:
        """Returns the number in a cell. Raises InputError if it holds anything else, or is out of range."""
        value = self.value(cell)
        if isinstance(value, float) and least <= value <= most:
            return value
        lower = "above 0" if least == SMALLEST else f"of {least:g} or more"
        limits = f" {lower}, and at most {most:g}" if most < LARGEST else f" {lower}"
        raise self.refusal(cell, f"a number{limits if least > -LARGEST else ''}")

    def refusal(self, cell: Cell, wanted: str) -> InputError:
        value = self.value(cell)
        shown = "empty" if value is None else f"{value:.15g}" if isinstance(value, float) else value
        return InputError(f"{self.label}: {cell} must be {wanted}, not {shown}.")

    def refuse_changes(self, sheet: str, key: str, values: Iterable[float], reason: str) -> None:
        """Raises InputError unless an input that no option can set still has these values."""
        filled = {cell: value for cell, value in self.cells(sheet, key).items() if value is not None}
        for cell, first in zip_longest(filled, values):
            if cell is None or not _is_same(filled[cell], first):
                raise self.cannot_keep(cell or self.needed(sheet, key), reason)

    def edits(self, sheet: str, key: str) -> list[Cell] | None:
        """Returns an input's cells that differ from its copy on Record, or None if there is no copy.

        If its rows cannot be matched with the copy's, they are all of its cells.
        """
        area = named_area(self.book, sheet, input_name(key))
        if area is None or (copied := self._copy_of(area)) is None:
            return None
        cells = self.cells(sheet, key)
        if sum(self.value(cell) is not None for cell in area.cells()) != len(copied):
            return list(cells)
        retyped = self.retyped(sheet, key)
        return [cell for cell, value in cells.items() if cell in retyped or not (value is None or area.holds(cell))]

    def retyped(self, sheet: str, key: str) -> set[Cell]:
        """Returns the cells of an input in which Record shows that one value has taken another's place."""
        area = named_area(self.book, sheet, input_name(key))
        if area is None or (copied := self._copy_of(area)) is None:
            return set()
        filled = [cell for cell in area.cells() if self.value(cell) is not None]
        pairs = zip(filled, copied, strict=True) if len(filled) == len(copied) else ()
        return {cell for cell, first in pairs if not _is_same(self.value(cell), first)}

    def refuse_edits(self, sheet: str, keys: Iterable[str], reason: str) -> None:
        """Raises InputError if Record shows an edit of one of these inputs, which no option or column can carry."""
        for key in keys:
            if cells := self.edits(sheet, key):
                raise self.cannot_keep(cells[0] if len(cells) == 1 else enclosing(cells), reason)

    def cannot_keep(self, place: Cell | Area, reason: str) -> InputError:
        return InputError(f"{self.label}: the change to {place} cannot be kept, since {reason}. Undo it.")

    def _copy_of(self, area: Area) -> list[Value] | None:
        """Record lists a block by the address where it was written, which its other hidden name still has."""
        for cell, text in self._texts(RECORD):
            listed = _AREA.fullmatch(text)
            if not listed or not text.startswith(sheet_prefix(area.sheet)):
                continue
            first = Area.parse(area.sheet, listed[1])
            if named_area(self.book, area.sheet, f"xlb_at_{first.first.address}") != area:
                continue
            then, changes = cell.moved(0, 2), self.book.formulas.get(cell.moved(0, 4))
            if first.is_cell:
                return [self.value(then)]
            if changes and (copy := _COPY.search(changes.text)):
                values = map(self.value, Area.parse(RECORD, copy[1]).cells())
                return [value for value in values if value is not None]
        return None

    def run_on(self, sheet: str, keys: Iterable[str], labels: Collection[int] = ()) -> range:
        """Takes these inputs as the columns of one table, and returns the numbers of the rows that it has now.

        The table runs on through rows that were typed under it or inserted above its first, and stops before any at
        its end that were emptied. `labels` are the columns that name its rows, which may be inputs too. Raises
        InputError at a stray number.
        """
        areas = {key: area for key in keys if (area := self.area(sheet, key))}
        if not areas:
            raise InputError(f"{self.label}: the sheet {sheet} is missing, or the names that mark its table are.")
        top, bottom = min(area.top for area in areas.values()), max(area.bottom for area in areas.values())
        read = {column for area in areas.values() for column in range(area.left, area.right + 1)}
        measured = read - set(labels)

        def is_filled(row: int) -> bool:
            cells = (Cell(sheet, row, column) for column in measured)
            return any(self.value(cell) is not None if row <= bottom else self.is_an_entry(cell) for cell in cells)

        def has_a_number(row: int) -> bool:
            return any(self.is_an_entry(Cell(sheet, row, column)) for column in measured)

        def is_calculated(row: int) -> bool:
            return any(Cell(sheet, row, column) in self.book.formulas for column in measured)

        end = self._next_table(sheet, bottom, measured)
        # The first row under the table may hold a closing value, and so look taken.
        last = bottom + 1 if not is_filled(bottom + 1) and bottom + 2 < end and has_a_number(bottom + 2) else bottom
        while last + 1 < end and has_a_number(last + 1):
            last += 1
        self._refuse_strays(sheet, range(last + 1, min(last + 1 + ROWS_NEAR_A_TABLE, end)), measured)
        while last > top and not is_filled(last):
            last -= 1
        first = top
        while first > 1 and has_a_number(first - 1) and not is_calculated(first - 1):
            first -= 1
        for start, stop in ((first, top - 1), (bottom + 1, last)):
            if start <= stop:
                self.added.append(Area(sheet, start, min(read | set(labels)), stop, max(read)))
        self.inputs |= {(sheet, key.casefold()): area._replace(top=first, bottom=last) for key, area in areas.items()}
        return range(first, last + 1)

    def is_an_entry(self, cell: Cell) -> bool:
        """Returns whether a cell beyond a table holds a number that may be data, and is no total of cells nearby."""
        formula = self.book.formulas.get(cell)
        return type(self.value(cell)) is float and not (formula and _RANGE_NEARBY.search(formula.text))

    def _next_table(self, sheet: str, bottom: int, columns: Collection[int]) -> int:
        """Returns the row of the headings of the next table in these columns, or a row past the end of the sheet."""
        marked = (named_area(self.book, sheet, name) for scope, name in self.book.names if scope == sheet)
        tops = [
            area.top - 1
            for area in marked
            if area and area.top > bottom and any(area.left <= column <= area.right for column in columns)
        ]
        return min(tops, default=self.book.extent[0] + 1)

    def _refuse_strays(self, sheet: str, rows: range, columns: Collection[int]) -> None:
        for cell in (Cell(sheet, row, column) for row in rows for column in sorted(columns)):
            if type(self.value(cell)) is float and cell not in self.book.formulas:
                raise InputError(
                    f"{self.label}: the number in {cell} would not be used. Type each new row in the next free one, "
                    "under its headings."
                )


def input_areas(book: Book) -> dict[tuple[str, str], Area]:
    """Returns where each input is now, by its sheet and its key. Raises InputError if one has been deleted."""
    prefix, areas = input_name(""), {}
    for sheet, name in book.names:
        if sheet and name.startswith(prefix):
            if (area := named_area(book, sheet, name)) is None:
                raise InputError(f"{book.label}: cells that Python needs have been deleted from sheet {sheet}.")
            areas[sheet, name.removeprefix(prefix)] = area
    return areas
