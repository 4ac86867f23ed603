"""The numbers in a column, year by year, or the reason that they cannot be read."""

import math
import re
from collections import defaultdict
from collections.abc import Collection
from statistics import fmean
from typing import NamedTuple

from xlbridge.inputs.cells import NOTE, SUMMARY_ROW, CellReader
from xlbridge.inputs.numbers import is_missing
from xlbridge.inputs.tables import Item
from xlbridge.methods.production.reading.headings import any_number, looks_like_a_year
from xlbridge.methods.production.reading.notes import quoted
from xlbridge.methods.production.reading.pages import Column, Page
from xlbridge.methods.production.reading.vocabulary import tidy

# What a spreadsheet shows, in several languages, where a formula such as catch over effort has nothing to work on.
_NO_RESULT = re.compile(r"#[¡¿]?(?:DIV/0|N/?[ADV]|NUM|VALUE|VALEUR|VALOR|WERT|ZAHL|NOMBRE)!?", re.IGNORECASE)
_QUARTER = re.compile(r"(\d{4})[ _-]?Q([1-4])", re.IGNORECASE)


class Entry(NamedTuple):
    """One cell's number, or NaN. `share` is how far through the year it is, and `season` is as it was typed."""

    row: int
    share: float
    season: str
    value: float


class Yearly(NamedTuple):
    """A column's entries by year. A year has several where the table is by quarters or months."""

    column: Column
    entries: dict[int, list[Entry]]

    def values_in(self, year: int) -> list[float]:
        return [entry.value for entry in self.entries.get(year, ()) if not math.isnan(entry.value)]

    def total(self, year: int) -> float:
        return math.fsum(values) if (values := self.values_in(year)) else math.nan

    def mean(self, year: int) -> float:
        return fmean(values) if (values := self.values_in(year)) else math.nan

    @property
    def years(self) -> list[int]:
        """The years that have a number."""
        return [year for year in sorted(self.entries) if self.values_in(year)]

    @property
    def is_seasonal(self) -> bool:
        return any(len(self.values_in(year)) > 1 for year in self.entries)

    def row(self, year: int) -> int:
        return self.entries[year][0].row

    def place(self, year: int) -> str:
        return self.column.page.table.place(self.row(year))


class RowReader:
    """A reader of some columns of one table. `catches` are those among them that hold catches."""

    def __init__(self, page: Page, columns: Collection[Column], catches: Collection[Column]) -> None:
        self._page, self._table = page, page.table
        self._columns, self._catches = columns, catches
        positions = {column.position for column in columns}
        self._cells = CellReader(page.table, page.headings.data_rows, positions, page.decimal)
        self._times = {clock: self._times_by(clock) for clock in dict.fromkeys(column.clock for column in columns)}

    @property
    def years(self) -> dict[int, int]:
        """The year of each row of data, by the first clock in use that has one."""
        found = {row: year for times in reversed(self._times.values()) for row, (year, _) in times.items()}
        return dict(sorted(found.items()))

    def read(self, column: Column, what: str) -> Yearly:
        """Returns the column's numbers. `what` is its role, in the words of a message."""
        times, season = self._times[column.clock], self._page.season
        entries: dict[int, list[Entry]] = defaultdict(list)
        for row in filter(times.__contains__, column.rows):
            year, share = times[row]
            named = tidy(str(self._table.rows[row].get(season, ""))).removesuffix(".0") if season else ""
            if not SUMMARY_ROW.match(named) and named not in ("all", "annual"):
                entries[year].append(Entry(row, share, named, self._amount(row, column, what, year)))
        self._refuse_repeats(entries, blanks_count=column in self._catches)
        return Yearly(column, dict(entries))

    def _times_by(self, clock: int) -> dict[int, tuple[int, float]]:
        """Returns each row's year and time of year. A row of units, a footnote or a total has none."""
        rows = self._page.headings.data_rows
        numbers = {row: self._time_in(self._cells.item(row, clock)) for row in rows}
        dated = {row: time for row, time in numbers.items() if time is not None and looks_like_a_year(time)}
        # A catch is that of a whole year, unless the years are cut into seasons.
        years = {int(time) for time in dated.values()}
        is_for_catch = any(column.clock == clock for column in self._catches)
        may_be_within_a_year = not is_for_catch or 2 * len(set(dated.values())) > 3 * len(years)
        times = {}
        for row in rows:
            # A row of totals may even add up the years.
            if row not in dated and SUMMARY_ROW.fullmatch(str(next(iter(self._table.rows[row].values()), ""))):
                continue
            if row in dated and may_be_within_a_year:
                times[row] = int(dated[row]), round(dated[row] % 1, 6)
            elif (year := self._cells.year(row, clock)) is not None:
                times[row] = year, 0.0
            else:
                self._check_holds_no_data(row, clock)
        return times

    def _time_in(self, item: Item) -> float | None:
        """Returns the cell's number. A quarter such as 2004Q1 is the time at its middle."""
        quarter = _QUARTER.fullmatch(str(item))
        return int(quarter[1]) + (int(quarter[2]) - 0.5) / 4 if quarter else self._cells.number(item)

    def _check_holds_no_data(self, row: int, clock: int) -> None:
        """Refuses a row that has numbers but no year, unless it is a note or a total."""
        cells = self._cells
        label = cells.item(row, clock)
        own = [column for column in self._columns if column.clock == clock]
        numeric = [column for column in own if cells.number(cells.item(row, column.position)) is not None]
        is_note = NOTE.match(str(label)) and len(numeric) == 1 and numeric[0] in self._catches
        if is_note or not numeric:
            return
        if not SUMMARY_ROW.match(str(label or next(iter(self._table.rows[row].values())))):
            problem = f"the year {label!r} is not a number." if label else "the year is missing."
            if len(own) < len(self._columns):
                problem += f" {numeric[0].heading!r} goes by {self._page.heading_at(clock)!r}."
            raise self._table.error(row, problem)

    def _amount(self, row: int, column: Column, what: str, year: int) -> float:
        item = self._cells.item(row, column.position)
        if column not in self._catches and _NO_RESULT.fullmatch(str(item)):
            return math.nan
        if what == "limit" and (number := any_number(item)) is not None and number < 0:
            # A limit that was worked out on the plain scale may be below zero, and then has no logarithm.
            return 0.0
        line = "row" if self._table.turned else "column"
        subject = f"the {what} for {year} ({line} {column.heading!r})"
        return self._cells.amount(row, column.position, subject, column.missing_codes)

    def _refuse_repeats(self, entries: dict[int, list[Entry]], blanks_count: bool) -> None:
        repeats = []
        for year in sorted(entries):
            seen: dict[tuple[float, str], int] = {}
            for entry in entries[year]:
                if blanks_count or not math.isnan(entry.value):
                    first = seen.setdefault((entry.share, entry.season), entry.row)
                    repeats += [(year, first, entry.row)] if first != entry.row else []
        if repeats:
            year, first, again = repeats[0]
            problem = f"the year {year} is repeated; it is also in {self._table.place(first)}."
            if len(repeats) > 1:
                problem += self._what_differs(first, again)
                problem += (
                    " If the table holds several stocks, name their column with --stock-column. If its rows are parts "
                    "of one stock's year, head the column that tells them apart Fleet or Quarter."
                )
            raise self._table.error(again, problem)

    def _what_differs(self, first: int, second: int) -> str:
        """Returns a sentence that names the columns whose words tell two rows apart, if any do."""
        one, other = self._table.rows[first], self._table.rows[second]
        words = [at for at in one if any_number(one[at]) is None and not is_missing(str(one[at]))]
        differing = [self._page.heading_at(at) for at in words if other.get(at, one[at]) != one[at]]
        return f" The two rows differ in {quoted(differing)}." if differing else ""
