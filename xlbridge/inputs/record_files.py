"""The files of records that a run opens, and the account of every number in them.

Whatever a reader does not take, or set aside with a reason, ends as unused with a warning. So it can forget nothing.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import permutations
from typing import Any

import numpy as np

from xlbridge.errors import Notice
from xlbridge.inputs.account import Account, Unused, Used
from xlbridge.inputs.cells import SUMMARY_ROW
from xlbridge.inputs.numbers import to_number
from xlbridge.inputs.records import Aside, Records, plain, tables_in
from xlbridge.inputs.tables import Item, Table, on_sheet
from xlbridge.numerics.arrays import Floats
from xlbridge.wording import listed
from xlbridge.xlsx.address import column_letters

_UNKNOWN = "No column of that heading is read. To count one, rename it, or add it to a column that is read."
_OTHER_SHEET = "One sheet of each kind is read. If its rows belong in the result, put them under that sheet's."
_EMPTY = Account()
_ROW_NUMBERS = frozenset({"", "id", "row", "rowid", "record", "obs", "x", "index", "unnamed0"})
# Whether a column follows from others is judged on so many rows, allowing for this much rounding.
_ROWS_COMPARED, _ROUNDING = 500, 0.02


class RecordFiles:
    """A reader opens each source here, and hands back with `take` the records that it goes on to read."""

    def __init__(self) -> None:
        # Each source's tables, and whether the user chose among them.
        self._opened: list[tuple[list[Table], bool]] = []
        self._taken: list[Records] = []

    def open(self, source: Any, sheet: str | None = None) -> list[Table]:
        """Returns the tables in a file or a DataFrame, or just those on the sheet that the user chose."""
        tables = tables_in(source)
        self._opened.append((tables, sheet is not None))
        return tables if hasattr(source, "columns") else on_sheet(tables, sheet, str(source))

    def take(self, records: Records) -> Records:
        self._taken.append(records)
        return records

    def account(self, elsewhere: Account = _EMPTY) -> tuple[Account, list[Notice]]:
        """Returns the account so far, and warnings of all that is unused and could change the result.

        A sheet that is named `elsewhere` is left to that account, which is added to this one.
        """
        used = [
            Used(records.label, records.headings[column], use)
            for records in self._taken
            for column, use in sorted(records.uses.items())
        ]
        asides = [(records.label, aside) for records in self._taken for aside in _asides_in(records)]
        asides += self._other_tables(
            {item.source for item in elsewhere.used} | {item.source for item in elsewhere.unused}
        )
        unused = [Unused(source, aside.heading, aside.reason) for source, aside in asides]
        return Account() + Account(tuple(used), tuple(unused)) + elsewhere, _warnings(asides)

    @property
    def sheets_taken(self) -> set[str]:
        """The labels of the workbooks' sheets that have been taken."""
        return {records.label for records in self._taken if records.table.sheet}

    def _other_tables(self, accounted_for: Collection[str]) -> Iterator[tuple[str, Aside]]:
        # The ways to split one text all have its label.
        taken = {records.label for records in self._taken}
        for tables, was_chosen in self._opened:
            for table in tables:
                if table.label not in taken and table.label not in accounted_for and _holds_numbers(table):
                    chosen = Aside("", "--sheet chose another sheet.")
                    yield table.label, chosen if was_chosen else Aside("", _OTHER_SHEET, "unused_data")


def _warnings(asides: Iterable[tuple[str, Aside]]) -> list[Notice]:
    """Returns one warning for all the parts of a source that have the same reason."""
    headings: dict[tuple[str, str, str], dict[str, None]] = {}
    for source, aside in asides:
        if aside.code:
            headings.setdefault((aside.code, source, aside.reason), {})[aside.heading] = None
    return [
        Notice(
            code, f"{source}: not used: {listed(parts)}. {reason}" if any(parts) else f"{source} is not used. {reason}"
        )
        for (code, source, reason), parts in headings.items()
    ]


def _number(item: Item) -> float:
    """Returns the number in a cell, with either decimal mark, or else NaN."""
    if isinstance(item, float):
        return item
    return next((number for mark in (".", ",") if (number := to_number(item, mark)) is not None), np.nan)


def _count_numbers(items: Iterable[Item]) -> int:
    return sum(not np.isnan(_number(item)) for item in items)


def _holds_numbers(table: Table) -> bool:
    return any(_count_numbers(cells.values()) for cells in table.rows.values())


def _asides_in(records: Records) -> Iterator[Aside]:
    yield from _other_columns(records)
    yield from _other_rows(records)
    yield from records.rows_left_out


def _other_columns(records: Records) -> Iterator[Aside]:
    """Yields each column that was not read, if it holds numbers or its reader has a warning about it."""
    cells = [records.table.rows[row] for row in records.rows]
    sample = cells[:: len(cells) // _ROWS_COMPARED + 1]
    read = [np.array([_number(row.get(column, "")) for row in sample]) for column in records.uses]
    for column in sorted(set().union(*cells) - records.uses.keys()):
        items = [row.get(column, "") for row in cells]
        given = records.columns_set_aside.get(column)
        heading = records.headings.get(column) or f"column {column_letters(column)}"
        if not (given and given.code) and all(np.isnan(_number(item)) for item in set(items)):
            continue
        values = np.array([_number(row.get(column, "")) for row in sample])
        if plain(records.headings.get(column, "")) in _ROW_NUMBERS and _counts_up(values):
            yield Aside(heading, "It numbers the rows.")
        elif _follows_from(values, read):
            yield Aside(heading, "It follows from the columns that are read.")
        elif given:
            yield given
        elif column not in records.headings:
            yield Aside(heading, "A column is read only if it has a heading.", "unused_column")
        elif len(set(items)) == 1:
            yield Aside(heading, "It is the same in every row.")
        else:
            yield Aside(heading, _UNKNOWN, "unused_column")


def _counts_up(values: Floats) -> bool:
    return bool((values == values.round()).all() and (np.diff(values) > 0).all())


def _follows_from(values: Floats, read: list[Floats]) -> bool:
    """Returns whether a column is the sum of two that are read, one's share of it, or their ratio in any units."""
    is_compared = np.isfinite(values) & (values != 0)
    if len(set(values[is_compared].tolist())) < 3:
        return False
    with np.errstate(all="ignore"):
        for first, second in permutations(read, 2):
            total, ratio = first + second, first / second
            scaled = ratio * np.median((values / ratio)[is_compared])
            if (np.abs(total - values) <= 1e-9 * np.abs(values))[is_compared].all():
                return True
            for implied in (first / total, scaled):
                if (np.abs(implied / values - 1) <= _ROUNDING)[is_compared].all() and np.ptp(implied[is_compared]) > 0:
                    return True
    return False


def _other_rows(records: Records) -> Iterator[Aside]:
    """Yields the rows that hold numbers and were not taken for records."""
    table, skipped = records.table, {records.heading_row, *records.rows}
    groups: dict[tuple[str, str | None], list[int]] = {}
    for row, cells in table.rows.items():
        if row not in skipped and (count := _count_numbers(cells.values())):
            groups.setdefault(_why_no_record(records, row, count), []).append(row)
    for (reason, code), rows in groups.items():
        yield Aside(records.named_rows(rows), reason, code)


def _why_no_record(records: Records, row: int, count: int) -> tuple[str, str | None]:
    """Returns why a row with this `count` of numbers is not a record, and the code of any warning."""
    cells = records.table.rows[row]
    if row < records.heading_row:
        return "Only the rows under the headings are read.", "unused_data" if count > 1 else None
    label = str(next(iter(cells.values())))
    if not SUMMARY_ROW.match(label):
        return "A row with so little in it is taken for a footnote.", "unused_data"
    if SUMMARY_ROW.fullmatch(label.rstrip(":.")) or not records.uses.keys() <= cells.keys():
        return "It is taken for a total or a mean.", None
    return (
        "A row that starts with such a word as Total or Mean is not read. If it is a record, rename it.",
        "unused_data",
    )
