"""The numbers in one row of a table, or the reason that they cannot be read."""

import math
import re
from typing import NamedTuple

from xlbridge.defaults import DecimalMark
from xlbridge.inputs.headings import Headings, kind_of
from xlbridge.inputs.numbers import is_missing, proven_mark, reads_two_ways, to_number
from xlbridge.inputs.tables import Item

_LAST_YEAR = 9999
_SMALLEST, _LARGEST = 1e-30, 1e30
_MISSING_CODES = (-99.0, -999.0, -9999.0)
_NOTE = re.compile(r"[*#(]|[^\W\d]{4}")
_FOOTNOTED = re.compile(r"(.*\d) ?(?:[*†‡¹²³⁴⁵]{1,3}|\([^\W\d]+\.?\))")
_SEASON = re.compile(r"(\d{4}) ?[-/–] ?(\d{2}|\d{4})")
_SUMMARY_ROW = re.compile(r"(grand |sub-?)?totals?\b|sum\b|mean\b|average\b", re.IGNORECASE)


class Row(NamedTuple):
    """`amounts` is by role, with NaN where one is missing."""

    year: int
    number: int
    amounts: dict[str, float]


def _first_year_of_season(item: Item) -> float | None:
    """1985/86 is the year 1985."""
    parts = _SEASON.fullmatch(str(item))
    return float(parts[1]) if parts and str(int(parts[1]) + 1).endswith(parts[2]) else None


class RowReader:
    def __init__(self, headings: Headings, decimal: DecimalMark | None) -> None:
        self._headings, self._table = headings, headings.table
        self._roles = [role for role in headings.columns if role != "year"]
        self._mark = decimal or self._find_mark()

    def read(self, number: int) -> Row | None:
        """None for a row of units, a footnote or a total."""
        cells = self._table.rows[number]
        first = self._item(number, "year")
        year = _first_year_of_season(first) or self._number(first)
        if year is None:
            numeric = {role for role in self._roles if self._number(self._item(number, role)) is not None}
            is_note = _NOTE.match(str(first)) and numeric <= {"catch"}
            if is_note or not numeric or _SUMMARY_ROW.match(str(first or next(iter(cells.values())))):
                return None
            raise self._table.error(number, f"the year {first!r} is not a number." if first else "the year is missing.")
        if not year.is_integer() or not 0 <= year <= _LAST_YEAR:
            raise self._table.error(number, f"{year:g} is not a year. If the cell is a date, type just its year.")
        beyond = [item for column, item in cells.items() if column > max(self._table.rows[self._headings.row])]
        if self._table.delimiter and any(self._number(item) is not None for item in beyond):
            raise self._table.error(
                number,
                "there are more values than headings. A number with a comma in it needs quotation marks.",
            )
        return Row(int(year), number, {role: self._amount(number, role, int(year)) for role in self._roles})

    def _item(self, number: int, role: str) -> Item:
        item = self._table.rows[number].get(self._headings.columns[role], "")
        return marked[1] if isinstance(item, str) and (marked := _FOOTNOTED.fullmatch(item)) else item

    def _number(self, item: Item) -> float | None:
        return item if isinstance(item, float) else to_number(item, self._mark)

    def _amount(self, number: int, role: str, year: int) -> float:
        item = self._item(number, role)
        value = self._number(item)
        if value in _MISSING_CODES or (isinstance(item, str) and is_missing(item)):
            return math.nan
        what, line = (
            "standard error" if kind_of(role) == "se" else kind_of(role),
            "row" if self._table.turned else "column",
        )
        subject = f"the {what} for {year} ({line} {self._headings.text(role)!r})"
        if value is None:
            raise self._table.error(number, f"{subject} is {str(item)[:60]!r}, which is not a number.")
        if value < 0:
            raise self._table.error(number, f"{subject} is negative: {value:g}.")
        if value and not _SMALLEST <= value <= _LARGEST:
            raise self._table.error(number, f"{subject} is {value:g}, outside {_SMALLEST:g} to {_LARGEST:g}.")
        return abs(value)

    def _find_mark(self) -> DecimalMark:
        texts = [
            (number, item)
            for number in self._headings.data_rows
            for role in self._roles
            if isinstance(item := self._item(number, role), str)
        ]
        if mark := proven_mark(text for _, text in texts):
            return mark
        for number, text in texts:
            # Commas between cells rule out the decimal comma. Semicolons hint at it, as does text in a workbook.
            doubtful = self._table.delimiter in (";", None) or (self._table.delimiter != "," and "," in text)
            if doubtful and reads_two_ways(text):
                raise self._table.error(
                    number,
                    f"{text} could be in thousands or have decimals. Give the decimal mark with --decimal.",
                )
        return "."
