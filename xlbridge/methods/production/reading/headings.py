"""Finds the row of headings in a table, and names the roles that its columns may play."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

from xlbridge.inputs.numbers import to_number
from xlbridge.inputs.tables import ROWS_SEARCHED, Item, Table, turned
from xlbridge.methods.production.reading.vocabulary import guesses, stand_in_rank, tidy

# The kinds of column that give an index. A role is a kind and, after the first of that kind, a number.
MEASURES = "effort", "index", "biomass"
MAX_INDICES = 10

_YEAR = re.compile(r"(?:1[5-9]|2[0-2])\d\d(?!\d)")
_FOOTNOTE = re.compile(r" ?(?:[*†‡¹²³⁴⁵]{1,3}|\([^\W\d]+\.?\))$")
# A spreadsheet's errors, such as #N/A, are no comments.
_COMMENT = re.compile(r"#(?![A-ZÄÖÜ¡¿/0]+[!?]?$)|//|%\s")
_ROWS_TO_THE_FIRST_YEAR = 8


def numbered(kind: str, position: int) -> str:
    """Returns the role of the column of this kind at a position from 0: "index", "index2" and so on."""
    return f"{kind}{position + 1}" if position else kind


def kind_of(role: str) -> str:
    return role.rstrip("0123456789")


def looks_like_a_year(cell: Item | None) -> bool:
    return _YEAR.match(str(cell)) is not None


def any_number(cell: Item | None, mark: str = ".") -> float | None:
    """Returns the cell's number, read with this decimal mark or else the other. It serves to choose among columns."""
    if not isinstance(cell, str):
        return cell
    text = _FOOTNOTE.sub("", cell)
    point, comma = to_number(text, "."), to_number(text, ",")
    return comma if point is None or (mark == "," and comma is not None) else point


def starts_a_comment(cell: Item) -> bool:
    return isinstance(cell, str) and _COMMENT.match(cell) is not None


@dataclass(frozen=True, eq=False)
class Headings:
    """A row of a table, read as its headings. `chosen` has the headings that the user named, by role."""

    table: Table
    row: int
    chosen: Mapping[str, str]

    @cached_property
    def texts(self) -> dict[int, str]:
        return {column: str(cell) for column, cell in self.table.rows[self.row].items()}

    @cached_property
    def data_rows(self) -> list[int]:
        """The rows after the headings, or before them if the years ran across with their names to the right."""
        after = [number for number in self.table.rows if number > self.row]
        return after if after or not self.table.turned else [number for number in self.table.rows if number < self.row]

    @cached_property
    def kinds(self) -> dict[int, str]:
        """The kind of role that each column is named for, or that its heading suggests."""
        named = {tidy(heading): kind_of(role) for role, heading in self.chosen.items()}
        suggested = {column: likeness.role for column, likeness in guesses(self.texts).items()}
        kinds = {column: kind for column, kind in suggested.items() if kind == "year" or kind not in self.chosen}
        return kinds | {column: named[tidy(text)] for column, text in self.texts.items() if tidy(text) in named}

    @property
    def score(self) -> int:
        """How many it names of the year, the catch and a measure."""
        kinds = set(self.kinds.values())
        return sum(["year" in kinds, "catch" in kinds, not kinds.isdisjoint(MEASURES)])

    @property
    def is_complete(self) -> bool:
        return self.score == len(("year", "catch", "measure"))

    @property
    def has_a_stand_in(self) -> bool:
        return any(stand_in_rank(text) is not None for text in self.texts.values())

    @cached_property
    def has_years(self) -> bool:
        """Whether it heads a column of years, with something beside them."""
        clocks = [column for column, kind in self.kinds.items() if kind == "year"]
        if not clocks or len(self.texts) < 2:
            return False
        rows = (self.table.rows[number] for number in self.data_rows[:_ROWS_TO_THE_FIRST_YEAR])
        return any(len(row) > 1 and looks_like_a_year(row.get(column)) for row in rows for column in clocks)

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """What makes one row better than another as the headings."""
        return self.is_complete, self.has_years, self.score


def best_headings(table: Table, chosen: Mapping[str, str]) -> Headings | None:
    """Returns the row that reads best as the headings. The table is turned if its years run across the columns."""
    upright, other = _best_row(table, chosen), turned(table)
    across = _best_row(other, chosen) if other else None
    return across if upright and across and across.rank > upright.rank else upright


def _best_row(table: Table, chosen: Mapping[str, str]) -> Headings | None:
    # A title or a comment may name them all, as "Catch, effort, year by year" does; real headings have numbers below.
    above_numbers = {
        row
        for row, below in islice(pairwise(table.rows), ROWS_SEARCHED)
        if any(isinstance(cell, float) or cell.isdecimal() for cell in table.rows[below].values())
    }

    def merit(headings: Headings) -> tuple[object, ...]:
        is_comment = any(map(starts_a_comment, islice(headings.texts.values(), 1)))
        return *headings.rank, not is_comment, headings.row in above_numbers

    return max((Headings(table, row, chosen) for row in islice(table.rows, ROWS_SEARCHED)), key=merit, default=None)
