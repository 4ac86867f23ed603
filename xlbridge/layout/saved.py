"""One of our workbooks as its user has left it, for a method to read its inputs back from."""

import re
from collections.abc import Collection, Iterable
from functools import cached_property

from xlbridge.errors import InputError
from xlbridge.layout.given import Given
from xlbridge.layout.verdicts import KIND_PROPERTY, format_of, input_name
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Book, Value

_AREA = re.compile(r".*!(\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?)")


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
        cells = sorted(cell for cell in self.book.values if cell.sheet == sheet and cell not in self.book.formulas)
        return [text for cell in cells if isinstance(text := self.book.values[cell], str)]

    def beside(self, sheet: str, label: str) -> Value:
        """Returns what stands to the right of the first cell with this label, or None if there is no such label."""
        labelled = (cell for cell, value in self.book.values.items() if cell.sheet == sheet and value == label)
        cell = min(labelled, default=None)
        return self.value(cell.moved(0, 1)) if cell else None

    def run_on(self, sheet: str, keys: Iterable[str], labels: Collection[int] = ()) -> range:
        """Takes these inputs as the columns of one table, and returns the numbers of the rows that it has now.

        The table runs on through rows that were typed under it, and stops before any at its end that were emptied.
        `labels` are the columns that name its rows, which may be inputs too. Raises InputError at a stray number.
        """
        areas = {key: area for key in keys if (area := self.area(sheet, key))}
        if not areas:
            raise InputError(f"{self.label}: the sheet {sheet} is missing, or the names that mark its table are.")
        top, bottom = min(area.top for area in areas.values()), max(area.bottom for area in areas.values())
        read = {column for area in areas.values() for column in range(area.left, area.right + 1)}
        measured = read - set(labels)

        def is_filled(row: int) -> bool:
            return any(self.value(Cell(sheet, row, column)) is not None for column in measured)

        def has_a_number(row: int) -> bool:
            return any(type(self.value(Cell(sheet, row, column))) is float for column in measured)

        end = self._next_table(sheet, bottom, measured)
        # The first row under the table may hold a closing value, and so look taken.
        last = bottom + 1 if not is_filled(bottom + 1) and bottom + 2 < end and has_a_number(bottom + 2) else bottom
        while last + 1 < end and has_a_number(last + 1):
            last += 1
        self._refuse_strays(sheet, range(last + 1, end), measured)
        while last > top and not is_filled(last):
            last -= 1
        if last > bottom:
            self.added.append(Area(sheet, bottom + 1, min(read | set(labels)), last, max(read)))
        self.inputs |= {(sheet, key.casefold()): area._replace(bottom=last) for key, area in areas.items()}
        return range(top, last + 1)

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
