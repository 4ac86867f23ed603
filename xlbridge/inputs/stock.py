"""A stock's catch and index series, from whatever table holds them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.headings import Headings, find_headings
from xlbridge.inputs.layout_faults import layout_warnings
from xlbridge.inputs.numbers import is_missing, proven_mark, reads_two_ways, to_number
from xlbridge.inputs.tables import Item, Table
from xlbridge.models.series import Series

MAX_YEARS = 500

_LAST_YEAR = 9999
_SMALLEST, _LARGEST = 1e-30, 1e30
_MISSING_CODES = (-99.0, -999.0, -9999.0)
_NOTE = re.compile(r"[*#(]|[^\W\d]{4}")
_FOOTNOTED = re.compile(r"(.*\d) ?(?:[*†‡¹²³⁴⁵]{1,3}|\([^\W\d]+\.?\))")
_SEASON = re.compile(r"(\d{4}) ?[-/–] ?(\d{2}|\d{4})")
_SUMMARY_ROW = re.compile(r"(grand |sub-?)?totals?\b|sum\b|mean\b|average\b", re.IGNORECASE)


@dataclass(frozen=True)
class Stock:
    """`headings` has the user's own words for year, catch, and index or effort."""

    series: Series
    source: str
    headings: dict[str, str]
    rows: tuple[int, ...]
    # The same as the user would name them, such as "row 5" or "column E".
    places: tuple[str, ...]
    warnings: tuple[Notice, ...] = ()

    @property
    def columns(self) -> str:
        return ", ".join(f"{role} = {text!r}" for role, text in self.headings.items())

    @property
    def coverage(self) -> str:
        years = self.series.years
        return f"{years[0]} to {years[-1]}, with an index in {len(self.series.observed)} years"

    def within(self, first: int, last: int) -> "Stock":
        series, start = self.series, int(self.series.years[0])
        kept = slice(max(first - start, 0), max(last + 1 - start, 0))
        if not series.catch[kept].any():
            raise InputError(f"{self.source} has no catch from {first} to {last}. It runs from {self.coverage}.")
        return replace(self, series=series.part(kept), rows=self.rows[kept], places=self.places[kept])


class _Row(NamedTuple):
    year: int
    number: int
    catch: float
    # The index or the effort.
    other: float


def read_stock(
    tables: list[Table], source: str, chosen: Mapping[str, str], decimal: DecimalMark | None = None
) -> Stock:
    headings = find_headings(tables, chosen, source)
    table = headings.table
    reader = _RowReader(headings, decimal)
    rows = [row for number in headings.data_rows if (row := reader.read(number))]
    untidy = layout_warnings(headings, {row.number: row.year for row in rows}, "year" in chosen) if rows else []
    rows.sort()
    # A year still to be filled in may close the table, as it does on our own Model sheet.
    blank = []
    while len(rows) > 1 and math.isnan(rows[-1].catch) and math.isnan(rows[-1].other):
        blank.append(rows.pop())
    for row in rows:
        if math.isnan(row.catch):
            raise table.error(row.number, f"the catch for {row.year} is missing. Type 0 if nothing was caught.")
    _check_years(table, headings.row, rows)
    years, numbers, catch, other = (np.array(column) for column in zip(*rows, strict=True))
    if not catch.any():
        raise InputError(f"{table.label}: every catch is zero, so nothing sets the size of the stock.")

    by_effort = "effort" in headings.columns
    zero = (other == 0) | (by_effort & (catch == 0) & (other > 0))
    index = np.where(zero, np.nan, other)
    warnings = [
        Notice(
            "blank_year",
            f"{row.year} ({table.place(row.number)}) has no catch and no index, so the series ends before it.",
        )
        for row in blank[-1:]
    ]
    warnings += untidy
    for role in headings.guessed:
        message = f"The column {headings.text(role)!r} was taken as the {role}. If it is not, give --{role}-column."
        warnings.append(Notice("guessed_column", message))
    if zero.any():
        listed = ", ".join(
            f"{year} ({table.place(number)})" for year, number in zip(years[zero], numbers[zero], strict=True)
        )
        what = "The catch or the effort" if by_effort else "The index"
        message = f"{what} is zero in {listed}. A zero has no logarithm, so the fit has no index there."
        warnings.append(Notice("zero_index", message))
    series = Series.single(years, catch, *((catch / index, other) if by_effort else (index,)))
    texts = {role: headings.text(role) for role in headings.columns}
    return Stock(
        series, table.label, texts, tuple(numbers.tolist()), tuple(map(table.place, numbers.tolist())), tuple(warnings)
    )


def _check_years(table: Table, heading_row: int, rows: list[_Row]) -> None:
    if not rows:
        raise table.error(heading_row, "there are no rows of data under these headings.")
    for before, row in pairwise(rows):
        if row.year == before.year:
            raise table.error(
                row.number, f"the year {row.year} is repeated; it is also in {table.place(before.number)}."
            )
        if row.year > before.year + 1:
            first, last = before.year + 1, row.year - 1
            gap = f"the year {first} is" if first == last else f"the years {first} to {last} are"
            raise table.error(
                row.number,
                f"{gap} missing, between {before.year} ({table.place(before.number)}) and {row.year}. "
                "Every year needs its catch; its index may be blank.",
            )
    if len(rows) > MAX_YEARS:
        raise table.error(rows[MAX_YEARS].number, f"there are {len(rows)} years, and the limit is {MAX_YEARS}.")


def _first_year_of_season(item: Item) -> float | None:
    """1985/86 is the year 1985."""
    parts = _SEASON.fullmatch(str(item))
    return float(parts[1]) if parts and str(int(parts[1]) + 1).endswith(parts[2]) else None


class _RowReader:
    def __init__(self, headings: Headings, decimal: DecimalMark | None) -> None:
        self._headings, self._table = headings, headings.table
        self._other = "effort" if "effort" in headings.columns else "index"
        self._mark = decimal or self._find_mark()

    def read(self, number: int) -> _Row | None:
        """None for a row of units, a footnote or a total."""
        cells = self._table.rows[number]
        first = self._item(number, "year")
        year = _first_year_of_season(first) or self._number(first)
        if year is None:
            has_numbers = any(self._number(self._item(number, role)) is not None for role in ("catch", self._other))
            is_note = _NOTE.match(str(first)) and self._number(self._item(number, self._other)) is None
            if is_note or not has_numbers or _SUMMARY_ROW.match(str(first or next(iter(cells.values())))):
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
        return _Row(int(year), number, *(self._amount(number, role, int(year)) for role in ("catch", self._other)))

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
        subject = f"the {role} for {year} ({'row' if self._table.turned else 'column'} {self._headings.text(role)!r})"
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
            for role in ("catch", self._other)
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
