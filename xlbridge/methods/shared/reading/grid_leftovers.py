"""The numbers on a sheet or in a text that lie outside its table by year and age."""

from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np

from xlbridge.inputs.cells import SUMMARY_ROW, CellReader
from xlbridge.inputs.numbers import to_number
from xlbridge.inputs.tables import Item, Table
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, Leftover
from xlbridge.xlsx.address import column_letters

# A total that was rounded, or made from numbers that were rounded later, is this near their sum.
_ROUNDING = 0.005


def count_numbers(cells: Collection[Item]) -> int:
    return sum(
        isinstance(item, float) or to_number(item, ".") is not None or to_number(item, ",") is not None
        for item in cells
    )


def other_rows(table: Table, rows: Collection[int], reason: str, matters: bool) -> Iterator[Leftover]:
    """Yields those of these rows that hold numbers. Where that `matters`, a row of several brings a warning."""
    for row in rows:
        if count := count_numbers(table.rows[row].values()):
            yield Leftover(table.label, table.place(row), reason, UNUSED_DATA if matters and count > 1 else None)


def other_columns(
    reader: CellReader, heading_row: int, rows: list[int], taken: Collection[int], ages: Collection[int]
) -> Iterator[Leftover]:
    """Yields the columns that hold numbers in these rows and were not `taken`. `ages` are the columns of the ages."""
    table = reader.table

    def numbers(column: int) -> np.ndarray:
        return np.array([reader.number(reader.item(row, column)) for row in rows], dtype=float)

    for column in sorted({column for row in rows for column in table.rows[row]} - set(taken)):
        values = numbers(column)
        if np.isnan(values).all():
            continue
        item = table.rows[heading_row].get(column, "")
        unheaded = f"row {column}" if table.turned else f"column {column_letters(column)}"
        heading = f"{item:g}" if isinstance(item, float) else item or unheaded
        totals = np.nansum([np.maximum(numbers(age), 0) for age in ages], axis=0) if ages else np.nan
        if SUMMARY_ROW.match(heading) or np.allclose(values, totals, rtol=_ROUNDING):
            yield Leftover(table.label, heading, "It sums up the other numbers.")
        elif len(values) > 2 and all(later - earlier == 1 for earlier, later in pairwise(values)):
            yield Leftover(table.label, heading, "It only numbers the rows.")
        else:
            advice = "If it is an age, head it so, such as 1 or 10+." if ages else "Only one column of values is read."
            yield Leftover(table.label, heading, f"Its heading is not one that is read here. {advice}", UNUSED_DATA)
