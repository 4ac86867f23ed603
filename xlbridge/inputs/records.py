"""A table with a row for each record, whose columns are found by their headings."""

import math
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.cells import MISSING_CODES, SUMMARY_ROW, CellReader
from xlbridge.inputs.numbers import is_missing
from xlbridge.inputs.tables import ROWS_SEARCHED, Item, Table, frame_table, on_sheet, read_tables
from xlbridge.numerics.arrays import Flags, Floats
from xlbridge.wording import clipped, listed

# For each role, the headings that it may have, as `plain` leaves them, the best first.
Vocabulary = Mapping[str, str]

_ERROR_VALUE = re.compile(r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
_RUNS_NAMED, _HEADINGS_SHOWN = 12, 200


class Aside(NamedTuple):
    """A part of a table that is not used, and why. If that could change the result, `code` is that of its warning."""

    heading: str
    reason: str
    code: str | None = None


def plain(heading: Item) -> str:
    """Returns a heading without case, accents, spaces, or units in brackets."""
    text = unicodedata.normalize("NFKD", re.sub(r"\(.*\)|\[.*\]", "", str(heading))).casefold()
    return re.sub(r"[\W_]", "", text)


class Records:
    """The rows of data under a row of headings.

    A column goes by its role, or else by its heading as `plain` leaves it. Reading one enters it in `uses`, from which
    `RecordFiles` gives the account of the table.
    """

    def __init__(self, table: Table, row: int, roles: Mapping[str, int], decimal: DecimalMark | None) -> None:
        self.table, self.label = table, table.label
        self._decimal = decimal
        self.heading_row = row
        self.headings = {column: str(item) for column, item in table.rows[row].items()}
        # In reverse, so that the first of two columns with the same heading wins.
        others = {
            plain(text): column for column, text in reversed(self.headings.items()) if column not in roles.values()
        }
        # The names of the columns that have no role.
        self.others = [name for name in reversed(others) if name and name not in roles]
        self._columns = {plain(text): column for column, text in self.headings.items()} | others | dict(roles)
        self.rows = [number for number, cells in table.rows.items() if number > row and self._is_a_record(cells)]
        self._roles = dict(roles)
        self._reader: CellReader | None = None
        self.uses: dict[int, str] = {}
        self.columns_set_aside: dict[int, Aside] = {}
        self.rows_left_out: list[Aside] = []

    def _is_a_record(self, cells: Mapping[int, Item]) -> bool:
        """Returns whether a row holds data, and is not a footnote, a row of units or a total."""
        if len(cells) < 2 or SUMMARY_ROW.match(str(next(iter(cells.values())))):
            return False
        return any(isinstance(item, float) or item[:1].isdigit() or item[1:2].isdigit() for item in cells.values())

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        """Returns whether there is such a column. One that is empty does not count."""
        return name in self._columns and any(self._columns[name] in self.table.rows[row] for row in self.rows)

    def has_role(self, role: str) -> bool:
        """Returns whether a column was found for a role. One that only has the role's name as its heading is not."""
        return role in self._roles

    def name_of(self, name: str) -> str:
        """Returns the one name by which a column goes, which is its role if it has one."""
        column = self._column(name)
        return next((role for role, position in self._roles.items() if position == column), name)

    def heading(self, name: str) -> str:
        return self.headings[self._column(name)]

    def _column(self, name: str) -> int:
        if name not in self._columns:
            listed = ", ".join(self.headings.values())
            raise InputError(f"{self.label} has no column {name!r}. Its columns are: {listed}.")
        return self._columns[name]

    def error(self, position: int, problem: str) -> InputError:
        return self.table.error(self.rows[position], problem)

    def refuse(self, wrong: Flags, problem: str) -> None:
        """Raises InputError at the first record that is `wrong`, if any is."""
        if wrong.any():
            raise self.error(int(wrong.argmax()), problem)

    @property
    def unread(self) -> list[str]:
        """The names of the columns that hold something, and have been neither read nor set aside."""
        known = self.uses.keys() | self.columns_set_aside.keys()
        return [name for name in (*self._roles, *self.others) if self._columns[name] not in known and name in self]

    def use_as(self, name: str, use: str) -> None:
        """Says what a column is used as, where its role or its name does not."""
        self.uses[self._column(name)] = use

    def set_aside(self, name: str, reason: str, warn: bool = False) -> None:
        """Says why a column is not used, in case it is never read."""
        self.columns_set_aside[self._column(name)] = Aside(
            self.heading(name), reason, "unused_column" if warn else None
        )

    def leave_out(self, which: Flags | Sequence[int], reason: str, name: str = "", warn: bool = False) -> None:
        """Says why the records that have these flags or positions are not used. They may have a `name` in common."""
        if rows := np.array(self.rows)[which].tolist():
            heading = f"{name} ({self.named_rows(rows)})" if name else self.named_rows(rows)
            self.rows_left_out.append(Aside(heading, reason, "unused_data" if warn else None))

    def named_rows(self, rows: Sequence[int]) -> str:
        """Returns words such as "rows 2 to 5 and 9". Of many scattered rows, only the first are named."""
        runs = np.split(np.array(rows), np.flatnonzero(np.diff(rows) != 1) + 1)
        words = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_RUNS_NAMED]]
        if more := sum(map(len, runs[_RUNS_NAMED:])):
            words.append(f"{more:,} more")
        return f"row{'s' if len(rows) > 1 else ''} {listed(words, _RUNS_NAMED)}"

    def _read(self, name: str) -> int:
        """Returns a column's position, and notes that it is used."""
        column = self._column(name)
        self.uses.setdefault(column, self.name_of(name).replace("_", " "))
        return column

    def _refuse_other_headings(self) -> None:
        """Raises InputError if the headings come again further down in other columns, as they may in a second table."""
        records, names = set(self.rows), {column: plain(text) for column, text in self.headings.items()}
        for row, cells in self.table.rows.items():
            if self.heading_row < row < self.rows[-1] and row not in records:
                again = {column: plain(item) for column, item in cells.items()}
                if len(set(again.values()) & set(names.values()) - {""}) > 1 and again != names:
                    raise self.table.error(
                        row,
                        f"these headings differ from those in row {self.heading_row}. Make the two tables into one.",
                    )

    def _cells(self) -> CellReader:
        if self._reader is None:
            self._refuse_other_headings()
            self._reader = CellReader(self.table, self.rows, list(self.headings), self._decimal)
            last = max(self.headings)
            for row in self.rows:
                if max(self.table.rows[row]) > last:
                    self._reader.refuse_extra_values(row, self.heading_row)
        return self._reader

    def numbers(
        self, name: str, gaps: bool = False, signed: bool = False, missing: Collection[float] = MISSING_CODES
    ) -> Floats:
        """Returns a column's numbers. With `gaps` a missing value is NaN, and otherwise it is refused."""
        column, cells = self._read(name), self._cells()
        subject = f"the value under {self.heading(name)!r}"
        seen: dict[Item, float] = {}
        for row in self.rows:
            if (item := self.table.rows[row].get(column, "")) not in seen:
                seen[item] = cells.amount(row, column, subject, missing, signed)
                if math.isnan(seen[item]) and not gaps:
                    raise self.table.error(row, f"{subject} is missing.")
        return np.array([seen[self.table.rows[row].get(column, "")] for row in self.rows])

    def whole_numbers(self, name: str) -> np.ndarray:
        values = self.numbers(name)
        self.refuse(
            (values != values.round()) | (values > 1e9),
            f"the value under {self.heading(name)!r} is not a whole number.",
        )
        return values.astype(np.int64)

    def words(self, name: str, gaps: bool = False) -> list[str]:
        """Returns a column's values as text. With `gaps` a missing one is empty, and otherwise it is refused."""
        self._read(name)
        words = self.glance_at(name)
        if errors := [word for word in dict.fromkeys(words) if _ERROR_VALUE.fullmatch(word)]:
            raise self.error(words.index(errors[0]), f"the value under {self.heading(name)!r} is {errors[0]}.")
        if not gaps and "" in words:
            raise self.error(words.index(""), f"the value under {self.heading(name)!r} is missing.")
        return words

    def glance_at(self, name: str) -> list[str]:
        """Returns a column's values as text, with any gaps, and does not count it as used."""
        column = self._column(name)
        return [_as_word(self.table.rows[row].get(column, "")) for row in self.rows]

    def is_numeric(self, name: str) -> bool:
        """Returns whether most values are numbers. A stray word among them is then refused, not made a category."""
        words = [word for word in self.glance_at(name) if word]
        cells = self._cells()
        numeric = {word for word in set(words) if cells.number(word) is not None or _reads_as_float(word)}
        return 2 * sum(word in numeric for word in words) > len(words)


def _as_word(item: Item) -> str:
    if isinstance(item, float):
        return f"{item:.15g}"
    return "" if is_missing(item) else unicodedata.normalize("NFKC", item)


def _reads_as_float(word: str) -> bool:
    return bool(re.fullmatch(r"-?\d+\.\d+(?:e[-+]?\d+)?", word))


def first_repeat(keys: Iterable[Hashable]) -> int | None:
    """Returns the position of the first key that has come before, if any has."""
    seen: set[Hashable] = set()
    for position, key in enumerate(keys):
        if key in seen:
            return position
        seen.add(key)
    return None


def tables_in(source: Any, sheet: str | None = None) -> list[Table]:
    """Returns the tables in a file or a DataFrame."""
    if hasattr(source, "columns"):
        return [frame_table(source)]
    return on_sheet(read_tables(Path(source)), sheet, str(source))


def find_records(
    tables: list[Table],
    vocabulary: Vocabulary,
    needed: Collection[str],
    decimal: DecimalMark | None,
    chosen: Mapping[str, str] | None = None,
) -> Records | None:
    """Returns the records of the first table that has some under all the `needed` headings.

    `chosen` names some roles' columns outright.
    """
    wanted = {role: words.split() for role, words in vocabulary.items()}
    if chosen:
        wanted |= {role: [plain(name)] for role, name in chosen.items()}
    for table in tables:
        for row in islice(table.rows, ROWS_SEARCHED):
            roles = _roles_in(table, row, wanted, needed)
            if set(needed) <= roles.keys():
                records = Records(table, row, roles, decimal)
                if len(records):
                    return records
                break
    return None


def _roles_in(table: Table, row: int, wanted: Mapping[str, list[str]], needed: Collection[str]) -> dict[str, int]:
    """Returns the column of each role that has a heading in this row.

    A repeated heading is refused, but only in a row that has the other needed headings too.
    """
    names = {column: plain(item) for column, item in table.rows[row].items()}
    roles: dict[str, int] = {}
    for role, words in wanted.items():
        free = {column: name for column, name in names.items() if column not in roles.values()}
        best = next((word for word in words if word in free.values()), None)
        columns = [column for column, name in free.items() if name == best]
        if columns:
            roles[role] = columns[0]
        if len(columns) > 1:
            present = {other for other, headings in wanted.items() if set(headings) & set(names.values())}
            if set(needed) <= present:
                raise table.error(row, f"two columns are headed {table.rows[row][columns[0]]!r}.")
    return roles


def read_records(source: Any, tables: list[Table], vocabulary: Vocabulary, decimal: DecimalMark | None) -> Records:
    """Returns the first of a source's tables that has every column of the vocabulary. Raises InputError."""
    records = find_records(tables, vocabulary, list(vocabulary), decimal)
    if records is None:
        raise no_records(source, tables, f"the columns {', '.join(vocabulary)}")
    return records


def no_records(source: Any, tables: list[Table], wanted: str) -> InputError:
    label = tables[0].label if hasattr(source, "columns") else source
    rows = (cells for table in tables for cells in islice(table.rows.values(), ROWS_SEARCHED))
    headings = max(
        ([item for item in cells.values() if str(item)[:1].isalpha()] for cells in rows), key=len, default=[]
    )
    found = f" Its headings seem to be: {clipped(', '.join(map(str, headings)), _HEADINGS_SHOWN)}." if headings else ""
    return InputError(f"{label} has no rows of data under {wanted}.{found}")
