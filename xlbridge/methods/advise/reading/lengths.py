"""The catch at length, as a row for each year and length, or as a column for each year."""

import re
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.account import Account, Unused, Used
from xlbridge.inputs.arguments import Source
from xlbridge.inputs.records import Records, find_records, no_records, tables_in
from xlbridge.methods.advise.model import Lengths
from xlbridge.methods.advise.reading.columns import (
    YEAR,
    other_columns,
    rows_passed_over,
    sheets_passed_over,
    years_of,
)
from xlbridge.methods.shared.reading.hauls import LENGTH
from xlbridge.wording import listed

MOST_ROWS = 20_000

_VOCABULARY = {"year": YEAR, "length": LENGTH, "numbers": "numbers number canum count counts frequency freq n"}
# R puts an X before a heading that is a number.
_YEAR_HEADING = re.compile(r"[Xx]?((?:19|20)\d\d)(?:\.0)?")
_STOCK_HEADINGS = "stock", "species", "stockcode", "fishstock"


class LengthFile(NamedTuple):
    source: str
    records: Lengths
    account: Account
    warnings: list[Notice]


def read_lengths(source: Source, decimal: DecimalMark | None) -> LengthFile:
    tables = tables_in(source)
    if records := find_records(tables, _VOCABULARY, list(_VOCABULARY), decimal):
        counted = ["numbers"]
        years, lengths = years_of(records), records.numbers("length")
    elif (records := find_records(tables, {"length": LENGTH}, ["length"], decimal)) and (by_name := _years(records)):
        counted = list(by_name)
        years = np.repeat(list(by_name.values()), len(records))
        lengths = np.tile(records.numbers("length"), len(counted))
    else:
        raise no_records(source, tables, "the headings year, length and numbers; nor under length and a row of years")
    numbers = np.concatenate([records.numbers(name, gaps=True) for name in counted])
    filled = ~np.isnan(numbers)
    if not (numbers[filled] > 0).any():
        raise InputError(f"{records.label} has no fish at any length.")
    if filled.sum() > MOST_ROWS:
        raise InputError(f"{records.label} has more than {MOST_ROWS:,} numbers. Sum them by year and length.")
    used = [Used(records.label, records.heading("length"), "length")]
    used.append(Used(records.label, listed(map(records.heading, counted)), "numbers caught"))
    unused = [*rows_passed_over(records), *sheets_passed_over(tables, [records], "The lengths are on another sheet.")]
    warnings = []
    for name in other_columns(records, counted):
        heading, kinds = records.heading(name), dict.fromkeys(filter(None, records.words(name, gaps=True)))
        if name in _STOCK_HEADINGS and len(kinds) > 1:
            raise InputError(f"{records.label} has the lengths of {listed(kinds)}. Give those of one stock.")
        if records.is_numeric(name):
            unused.append(Unused(records.label, heading, "The numbers are summed by year and length alone."))
        elif len(kinds) > 1:
            used.append(Used(records.label, heading, f"parts of the catch, which are summed ({listed(kinds)})"))
    if counted == ["numbers"] and not filled.all():
        first = records.table.place(records.rows[int(filled.argmin())])
        message = f"{records.label}: rows without numbers count as no fish. The first is {first}."
        warnings.append(Notice("lengths_missing", message))
    found = Lengths(years[filled], lengths[filled], numbers[filled])
    return LengthFile(records.label, found, Account(tuple(used), tuple(unused)), warnings)


def _years(records: Records) -> dict[str, int]:
    """Returns the year of each column that is headed by one."""
    matches = {name: _YEAR_HEADING.fullmatch(records.heading(name)) for name in records.others}
    return {name: int(match[1]) for name, match in matches.items() if match}
