"""The numbers and years in a table's cells, or the reason that one cannot be read."""

import math
import re
from collections.abc import Collection, Iterable
from statistics import median

from xlbridge.defaults import DecimalMark
from xlbridge.inputs.numbers import is_missing, proven_mark, reads_two_ways, to_number
from xlbridge.inputs.tables import Item, Table

MISSING_CODES = (-99.0, -999.0, -9999.0)
SUMMARY_ROW = re.compile(r"(grand |sub-?)?totals?\b|sum\b|mean\b|average\b", re.IGNORECASE)
# A footnote's mark, or a word of at least four letters.
NOTE = re.compile(r"[*#(]|[^\W\d]{4}")

_LAST_YEAR = 9999
_SMALLEST, _LARGEST = 1e-30, 1e30
_FAR_SMALLER = 30
_FOOTNOTED = re.compile(r"(.*\d) ?(?:[*†‡¹²³⁴⁵]{1,3}|\([^\W\d]+\.?\))")
_SEASON = re.compile(r"(\d{4}) ?[-/–] ?(\d{2}|\d{4})")


class CellReader:
    """Reads numbers from a table. The decimal mark, unless it is given, is judged from these rows and columns."""

    def __init__(
        self, table: Table, rows: Iterable[int], columns: Collection[int], decimal: DecimalMark | None
    ) -> None:
        self.table = table
        self._is_mark_given = decimal is not None
        self._mark = decimal or self._find_mark(list(rows), columns)

    def item(self, row: int, column: int) -> Item:
        """Returns what a cell holds, without any footnote mark after a number."""
        item = self.table.rows[row].get(column, "")
        footnoted = _FOOTNOTED.fullmatch(item) if isinstance(item, str) else None
        return footnoted[1] if footnoted else item

    def number(self, item: Item) -> float | None:
        return item if isinstance(item, float) else to_number(item, self._mark)

    def year(self, row: int, column: int) -> int | None:
        """Returns the year in a cell, or None if it holds no number. The season 1985/86 is the year 1985."""
        item = self.item(row, column)
        season = _SEASON.fullmatch(str(item))
        runs_into_next_year = season is not None and str(int(season[1]) + 1).endswith(season[2])
        year = float(season[1]) if season and runs_into_next_year else self.number(item)
        if year is not None and not (year.is_integer() and 0 <= year <= _LAST_YEAR):
            raise self.table.error(row, f"{year:g} is not a year. If the cell is a date, type just its year.")
        return None if year is None else int(year)

    def amount(
        self, row: int, column: int, subject: str, missing: Collection[float] = MISSING_CODES, signed: bool = False
    ) -> float:
        """Returns the number in a cell, or NaN where it is missing. `subject` names the cell in a message."""
        item = self.item(row, column)
        value = self.number(item)
        if value in missing or (isinstance(item, str) and is_missing(item)):
            return math.nan
        if value is None:
            is_the_marks_fault = self._is_mark_given and proven_mark([str(item)]) is not None
            reason = f" with --decimal {self._mark!r}" if is_the_marks_fault else ""
            raise self.table.error(row, f"{subject} is {str(item)[:60]!r}, which is not a number{reason}.")
        if value < 0 and not signed:
            raise self.table.error(row, f"{subject} is negative: {value:g}.")
        if value and not _SMALLEST <= abs(value) <= _LARGEST:
            raise self.table.error(row, f"{subject} is {value:g}, outside {_SMALLEST:g} to {_LARGEST:g}.")
        return value or 0.0

    def refuse_extra_values(self, row: int, heading_row: int) -> None:
        """Raises InputError if a row of a text file has numbers beyond the last heading."""
        last = max(self.table.rows[heading_row])
        beyond = [item for column, item in self.table.rows[row].items() if column > last]
        if self.table.delimiter and any(self.number(item) is not None for item in beyond):
            raise self.table.error(
                row, "there are more values than headings. A number with a comma in it needs quotation marks."
            )

    def _refuse_thousands(self, items: list[tuple[int, Item]], mark: DecimalMark) -> None:
        """Raises InputError if the decimal mark seems to separate thousands in this column.

        An example is a column of 743, 1.020 and 988, beside one that has real decimals.
        """
        numbers = {row: to_number(item, mark) for row, item in items if isinstance(item, str)}
        doubtful = {row: item for row, item in items if isinstance(item, str) and mark in item and reads_two_ways(item)}
        others = [number for row, number in numbers.items() if number and number > 0 and row not in doubtful]
        if doubtful and others and all(number.is_integer() for number in others):
            row = min(doubtful, key=lambda row: numbers[row] or 0)
            if median(others) > _FAR_SMALLER * abs(numbers[row] or 0):
                raise self.table.error(
                    row,
                    f"{doubtful[row]} stands among whole numbers such as {max(others):.0f}, as if in thousands; "
                    f"but other numbers have '{mark}' as their decimal mark. Take out the thousands separators.",
                )

    def _refuse_other_mark(self, items: list[tuple[int, Item]], mark: DecimalMark) -> None:
        """Raises InputError if a few numbers in this column seem to have the other decimal mark.

        An example is 43.457 among 33,899 and 15,28, where it would be read as 43,457 whole units.
        """
        numbers = {row: to_number(item, mark) if isinstance(item, str) else item for row, item in items}
        doubtful = {
            row: item for row, item in items if isinstance(item, str) and mark not in item and reads_two_ways(item)
        }
        others = [number for row, number in numbers.items() if number and row not in doubtful]
        if 0 < len(doubtful) < len(others) and all(
            (numbers[row] or 0) > _FAR_SMALLER * max(others) for row in doubtful
        ):
            row = min(doubtful)
            raise self.table.error(
                row,
                f"{doubtful[row]} would be in thousands, among numbers of at most {max(others):g} that have "
                f"'{mark}' as their decimal mark. Use one mark throughout; or if it is in thousands, give --decimal.",
            )

    def _find_mark(self, rows: Collection[int], columns: Collection[int]) -> DecimalMark:
        texts = [(row, item) for row in rows for column in columns if isinstance(item := self.item(row, column), str)]
        if mark := proven_mark(text for _, text in texts):
            for column in columns:
                items = [(row, self.item(row, column)) for row in rows]
                self._refuse_thousands(items, mark)
                self._refuse_other_mark(items, mark)
            return mark
        for row, text in texts:
            # Commas between cells rule out the decimal comma. Semicolons hint at it, as does text in a workbook.
            doubtful = self.table.delimiter in (";", None) or (self.table.delimiter != "," and "," in text)
            if doubtful and reads_two_ways(text):
                raise self.table.error(
                    row, f"{text} could be in thousands or have decimals. Give the decimal mark with --decimal."
                )
        return "."
