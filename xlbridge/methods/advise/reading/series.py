"""The columns by year, from any number of tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xlbridge.errors import InputError, Notice
from xlbridge.inputs.account import Unused
from xlbridge.inputs.arguments import Source
from xlbridge.inputs.records import Records, find_records, first_repeat, tables_in
from xlbridge.inputs.tables import Table, on_sheet, turned
from xlbridge.methods.advise.options import AdviseOptions
from xlbridge.methods.advise.reading.columns import (
    YEAR,
    other_columns,
    rows_passed_over,
    sheets_passed_over,
    years_of,
)
from xlbridge.wording import listed

_VOCABULARY = {
    "year": YEAR,
    "index": "index biomassindex stocksizeindex surveyindex idx stocksize biomass survey cpue lpue",
    "catch": "catch catches totalcatch icescatch",
    "landings": "landings landing totallandings iceslandings",
    "discards": "discards discard totaldiscards icesdiscards",
    "advice": "advice catchadvice advisedcatch icesadvice",
    "mean_length": "meanlength lmean meancatchlength",
}
ROLES = tuple(role for role in _VOCABULARY if role != "year")
_WANTED = "the headings year, and any of index, catch, landings, discards, advice and mean length"


class Column(NamedTuple):
    """One series, and where it stands. `table` counts the tables that were read."""

    source: str
    heading: str
    table: int
    by_year: dict[int, float]


@dataclass
class Columns:
    """The series by their roles, with all in the same files that has none."""

    by_role: dict[str, Column] = field(default_factory=dict)
    unused: list[Unused] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def read_columns(options: AdviseOptions) -> Columns:
    named = {"index": options.index_column, "catch": options.catch_column}
    chosen = {role: heading for role, heading in named.items() if heading is not None}
    found, read, lacking = Columns(), list[Records](), list[str]()
    for source in options.data:
        tables = tables_in(source)
        own = list(_records_in(_chosen_sheet(source, tables, options), chosen, options))
        lacking += [] if own else [tables[0].label if hasattr(source, "columns") else str(source)]
        why = "Another sheet was chosen." if options.sheet else "It has no series by year that a rule takes."
        found.unused += sheets_passed_over(tables, own, why)
        read += own
    for number, records in enumerate(read):
        _take(records, number, found)
    for role, heading in chosen.items():
        if role not in found.by_role:
            raise InputError(f"--{role}-column: the data have no numbers under {heading!r}, beside a column of years.")
    if lacking:
        raise InputError(
            f"{lacking[0]} has no rows of data under {_WANTED}. Name other headings with --index-column or "
            "--catch-column, and give a catch at length with --lengths."
        )
    if "index" not in found.by_role:
        others = listed(repr(item.heading) for item in found.unused if item.heading)
        raise InputError(
            f"There is no biomass index in {listed(records.label for records in read)}. Add a file that has one, or "
            f"name its column with --index-column{f', which might be one of {others}' if others else ''}."
        )
    return found


def _chosen_sheet(source: Source, tables: list[Table], options: AdviseOptions) -> list[Table]:
    """Among several files, the choice of a sheet is for the workbooks."""
    return on_sheet(tables, options.sheet, str(source)) if len(options.data) == 1 or tables[0].sheet else tables


def _records_in(tables: list[Table], chosen: dict[str, str], options: AdviseOptions) -> Iterator[Records]:
    """Yields the records on each sheet of a workbook, or those of a text. The years may run down or across."""
    for sheet in dict.fromkeys(table.sheet for table in tables):
        ways = [table for table in tables if table.sheet == sheet]
        ways += filter(None, map(turned, list(ways)))
        tries = (find_records(ways, _VOCABULARY, ("year", role), options.decimal, chosen) for role in ROLES)
        if records := next(filter(None, tries), None):
            yield records


def _take(records: Records, number: int, found: Columns) -> None:
    years = years_of(records)
    # A column that lost its role to a chosen one still goes by its heading, which may be that role's name.
    for role in (role for role in ROLES if records.has_role(role)):
        heading, values = records.heading(role), records.numbers(role, gaps=True)
        filled = np.flatnonzero(~np.isnan(values))
        if (repeat := first_repeat(years[filled].tolist())) is not None:
            problem = f"{years[filled[repeat]]} has a second value under {heading!r}. Give one stock, one row a year."
            raise records.error(int(filled[repeat]), problem)
        column = Column(records.label, heading, number, dict(zip(years[filled].tolist(), values[filled], strict=True)))
        if not column.by_year:
            continue
        if (first := found.by_role.setdefault(role, column)) is not column:
            if not column.by_year.items() <= first.by_year.items():
                raise InputError(
                    f"{first.source} and {records.label} both have the {role.replace('_', ' ')}, and they differ. "
                    "Take one out, or choose a sheet with --sheet."
                )
            found.unused.append(Unused(records.label, heading, f"It repeats {first.source}."))
    for name in other_columns(records):
        heading = records.heading(name)
        if records.is_numeric(name):
            found.unused.append(Unused(records.label, heading, "No rule takes it."))
        if records.has_role("index") and name in _VOCABULARY["index"].split():
            message = (
                f"{records.label}: the index is {records.heading('index')!r}, and {heading!r} is not used. "
                "Choose with --index-column."
            )
            found.warnings.append(Notice("unused_column", message))
    found.unused += rows_passed_over(records)
