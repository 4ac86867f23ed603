"""The last guard of an update: each number that was typed among the inputs must be an input of the new workbook."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cache

from xlbridge.drive.edits import is_same
from xlbridge.errors import InputError
from xlbridge.layout.saved import Saved, input_areas
from xlbridge.layout.verdicts import SETTINGS
from xlbridge.wording import listed
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Book

# On its way through the data and the options, a number may be rounded to twelve digits.
_TOLERANCE = 1e-9


def refuse_unused_edits(saved: Saved, edited: Iterable[Cell], new: Book) -> None:
    """Raises InputError if one of the `edited` cells, or a row that was added to a table, has not reached `new`."""
    if unused := list(_unused(saved, edited, new)):
        raise InputError(
            f"{saved.label}: what was typed in {listed(unused)} would not be used, perhaps because an option on "
            f"{SETTINGS} leaves it out. Change that option, or undo the edit."
        )


def _unused(saved: Saved, edited: Iterable[Cell], new: Book) -> Iterator[Cell]:
    inputs = input_areas(new)

    @cache
    def numbers(key: tuple[str, str]) -> list[float]:
        return sorted(value for cell in inputs[key].cells() if type(value := new.values.get(cell)) is float)

    def is_in(cell: Cell, key: tuple[str, str]) -> bool:
        if type(typed := saved.value(cell)) is not float:
            return False
        at = bisect_left(numbers(key), typed)
        return any(is_same(typed, near, _TOLERANCE) for near in numbers(key)[max(at - 1, 0) : at + 1])

    for cell in edited:
        # An input that the new settings do without has nowhere to go.
        keys = [key for key, area in saved.inputs.items() if area.holds(cell) and key in inputs]
        if keys and type(saved.value(cell)) is float and not any(is_in(cell, key) for key in keys):
            yield cell
    for rows in saved.added:
        keys = [key for key in inputs if key[0] == rows.sheet]
        for row in (rows._replace(top=number, bottom=number) for number in range(rows.top, rows.bottom + 1)):
            # Some of a new row's numbers may be adjusted as they are read, so one will do.
            if not any(is_in(cell, key) for cell in row.cells() for key in keys):
                yield row.first
