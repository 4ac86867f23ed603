"""A table with a row for each record, on a sheet of one of our workbooks, as its user has left it."""

from collections.abc import Sequence

from xlbridge.errors import InputError
from xlbridge.inputs.cells import SUMMARY_ROW
from xlbridge.layout.given import LARGEST, SMALLEST
from xlbridge.layout.saved import Saved
from xlbridge.methods.saved_options import spelled
from xlbridge.xlsx.address import Cell


class SavedRecords:
    """The inputs that have these `keys`, beside the columns of names that have these `labels` as their headings.

    `rows` are the numbers of the rows that hold a record. A column goes by its key, or else by its heading.
    """

    def __init__(self, saved: Saved, sheet: str, keys: Sequence[str], labels: Sequence[str] = ()) -> None:
        self.saved, self.sheet = saved, sheet
        areas = {key: saved.needed(sheet, key) for key in keys}
        first = areas[keys[0]].first
        above = (first._replace(row=row) for row in range(first.row - 1, 0, -1))
        top = next((cell.row for cell in above if isinstance(saved.value(cell), str)), 0)
        across = range(1, max(area.right for area in areas.values()) + 1)
        self.headings = {at: text for at in across if isinstance(text := saved.value(Cell(sheet, top, at)), str)}
        self._columns = {text: at for at, text in reversed(self.headings.items())}
        if missing := [label for label in labels if label not in self._columns]:
            raise InputError(f"{saved.label}: the heading {missing[0]} is missing from the table at {first}.")
        self._columns |= {key: area.left for key, area in areas.items()}
        self._inputs = [at for area in areas.values() for at in range(area.left, area.right + 1) if at in self.headings]
        self._labels = [self._columns[label] for label in labels]
        self.rows = list(filter(self._is_a_record, saved.run_on(sheet, keys, self._labels)))
        if not self.rows:
            raise InputError(f"{saved.label}: the table that starts at {first} has no value.")

    def _is_a_record(self, row: int) -> bool:
        """An empty row is none, and nor is a total that the user has worked out."""
        saved = self.saved
        filled = [cell for at in self._inputs if saved.value(cell := Cell(self.sheet, row, at)) is not None]
        label = saved.value(Cell(self.sheet, row, self._labels[0])) if self._labels else None
        is_a_total = SUMMARY_ROW.match(str(label)) and all(cell in saved.book.formulas for cell in filled)
        return bool(filled) and not is_a_total

    def heading(self, key: str) -> str:
        return self.headings.get(self._columns[key], "")

    def cell(self, row: int, column: str) -> Cell:
        return Cell(self.sheet, row, self._columns[column])

    def number(self, row: int, column: str, least: float = 0, most: float = LARGEST) -> float:
        return self.saved.number(self.cell(row, column), least, most)

    def positive(self, row: int, column: str, most: float = LARGEST) -> float:
        return self.number(row, column, SMALLEST, most)

    def optional(self, row: int, column: str, least: float = 0, most: float = LARGEST) -> float | None:
        return None if self.saved.value(self.cell(row, column)) is None else self.number(row, column, least, most)

    def word(self, row: int, column: str) -> str:
        cell = self.cell(row, column)
        if (value := self.saved.value(cell)) is None:
            raise self.saved.refusal(cell, f"the name of the {column.lower()}")
        return spelled(value)
