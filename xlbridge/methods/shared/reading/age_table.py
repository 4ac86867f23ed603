"""One table of years by ages, however it was written."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlbridge.errors import InputError, Notice
from xlbridge.methods.shared.reading.contents import Content
from xlbridge.numerics.arrays import Floats

MOST_YEARS = 500
_MOST_LISTED = 8

# The code of the warning for numbers that are not used, and could change the answer.
UNUSED_DATA = "unused_data"


class Leftover(NamedTuple):
    """A part of a file that is not used. If that could change the answer, `code` is the code of its warning."""

    source: str
    heading: str
    reason: str
    code: str | None = None


@dataclass(frozen=True, eq=False)
class AgeTable:
    """Values by year and age, with NaN where there is none.

    `label` says where they came from, and `timing` is a share of the year. With an `effort` for each year, the values
    have been divided by it. `source` is the label of their file or sheet, and `part` is their fleet's name if that has
    several. `leftovers` are the numbers beside them that were not read.
    """

    title: str
    label: str
    years: range
    ages: range
    values: Floats
    content: Content = "numbers"
    timing: float | None = None
    has_plus_group: bool = False
    effort: Floats | None = None
    warnings: tuple[Notice, ...] = ()
    source: str = ""
    part: str = ""
    leftovers: tuple[Leftover, ...] = ()
    is_lowestoft: bool = False
    # Whether the file says that any discards are counted in these numbers.
    is_whole_catch: bool = False

    @property
    def held(self) -> tuple[range, range]:
        """Returns the years and the ages, less any empty ones at either end."""
        rows, columns = (np.flatnonzero(~np.isnan(self.values).all(axis=axis)) for axis in (1, 0))
        return self.years[rows[0] : rows[-1] + 1], self.ages[columns[0] : columns[-1] + 1]

    def on(self, years: range, ages: range) -> Floats:
        """Returns the values for these years and ages, with NaN outside the table."""
        values = np.full((len(years), len(ages)), np.nan)
        rows, columns = overlap(years, self.years), overlap(ages, self.ages)
        if rows and columns:
            shared = self.values[_within(self.years, rows), _within(self.ages, columns)]
            values[_within(years, rows), _within(ages, columns)] = shared
        return values

    def warning(self, code: str, message: str) -> "AgeTable":
        """Returns the table with one more warning."""
        return replace(self, warnings=(*self.warnings, Notice(code, message)))

    def heading(self, piece: str) -> str:
        """Returns what an account calls a piece of the table, such as "age 9". An empty piece is all of it."""
        return ", ".join(filter(None, (self.part, piece)))

    def leftover(self, piece: str, reason: str, code: str | None = None) -> Leftover:
        return Leftover(self.source, self.heading(piece), reason, code)


class AgeFile(NamedTuple):
    """The tables in a file. `leftovers` are its parts that belong to no table."""

    tables: list[AgeTable]
    leftovers: tuple[Leftover, ...] = ()
    warnings: tuple[Notice, ...] = ()


def overlap(first: range, second: range) -> range:
    return range(max(first.start, second.start), min(first.stop, second.stop))


def span(values: range) -> str:
    """Returns a range in words, such as "1990 to 2005"."""
    return f"{values[0]} to {values[-1]}" if len(values) > 1 else str(values[0])


def named_span(noun: str, values: range) -> str:
    """Returns words such as "age 9" or "years 1990 to 2005"."""
    return f"{noun}{'s' if len(values) > 1 else ''} {span(values)}"


def runs(values: Iterable[int]) -> list[range]:
    """Returns whole numbers as the fewest ranges that hold just them, in order."""
    found: list[range] = []
    for value in sorted(values):
        start = found.pop().start if found and found[-1].stop == value else value
        found.append(range(start, value + 1))
    return found


def _within(whole: range, part: range) -> slice:
    return slice(part.start - whole.start, part.stop - whole.start)


def from_cells(title: str, label: str, cells: Mapping[tuple[int, int], float]) -> AgeTable:
    """Returns a table of `cells`, which are by year and age. It warns of any year or age that is left out."""
    given_years, given_ages = zip(*cells, strict=True)
    years = range(min(given_years), max(given_years) + 1)
    ages = range(min(given_ages), max(given_ages) + 1)
    if len(years) > MOST_YEARS:
        raise InputError(
            f"{label}: its years run from {span(years)}, which is more than {MOST_YEARS}. Is one mistyped?"
        )
    values = np.full((len(years), len(ages)), np.nan)
    for (year, age), value in cells.items():
        values[year - years.start, age - ages.start] = value
    table = AgeTable(title, label, years, ages, values)
    for what, wanted, given in (("year", years, given_years), ("age", ages, given_ages)):
        if absent := sorted(set(wanted) - set(given)):
            listed = ", ".join(map(str, absent[:_MOST_LISTED]))
            if len(absent) > _MOST_LISTED:
                listed += " and more"
            table = table.warning(f"missing_{what}", f"{label} has nothing for {what} {listed}.")
    return table
