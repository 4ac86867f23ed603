"""What the readers of the series and of the lengths have in common: the years, and the account of what is left."""

from collections.abc import Collection, Iterator

from xlbridge.inputs.account import Unused
from xlbridge.inputs.records import Records
from xlbridge.inputs.tables import Item, Table
from xlbridge.numerics.arrays import Integers

YEAR = "year years yr yy yyyy ano annee jahr"
MOST_YEARS = 300

_LAST_YEAR = 9999


def years_of(records: Records) -> Integers:
    years = records.whole_numbers("year")
    records.refuse(years > _LAST_YEAR, f"the value under {records.heading('year')!r} is not a year.")
    records.refuse(years < years.max() - MOST_YEARS, f"its year is over {MOST_YEARS} years before {years.max()}.")
    return years


def other_columns(records: Records, taken: Collection[str] = ()) -> list[str]:
    """Returns the names of the columns that have no role and are not empty."""
    return [name for name in records.others if name in records and name not in taken]


def rows_passed_over(records: Records) -> Iterator[Unused]:
    """Yields each row under the first record that has a number but is no record, such as a total."""
    table, kept = records.table, set(records.rows)
    for number, row in table.rows.items():
        if number > records.rows[0] and number not in kept and len(row) > 1 and any(map(_is_a_number, row.values())):
            yield Unused(table.label, table.place(number), "It is a total or a note.")


def sheets_passed_over(tables: list[Table], read: Collection[Records], reason: str) -> Iterator[Unused]:
    """Yields each sheet of a workbook that has numbers and was not read."""
    opened = {records.table.sheet for records in read}
    for table in tables:
        items = (item for row in table.rows.values() for item in row.values())
        if table.sheet and table.sheet not in opened and any(map(_is_a_number, items)):
            yield Unused(table.label, "", reason)


def _is_a_number(item: Item) -> bool:
    return isinstance(item, float) or item[:1].isdigit()
