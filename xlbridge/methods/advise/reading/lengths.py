"""The catch at length, as a row for each year and length, or as a column for each year."""

import re
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.arguments import Source
from xlbridge.inputs.record_files import RecordFiles
from xlbridge.inputs.records import Records, find_records, no_records
from xlbridge.methods.advise.model import Lengths
from xlbridge.methods.advise.reading.years import YEAR, years_of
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


def read_lengths(files: RecordFiles, source: Source, decimal: DecimalMark | None) -> LengthFile:
    tables = files.open(source)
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
    if counted == ["numbers"]:
        records.leave_out(~filled, "A row without numbers counts as no fish.", warn=True)
    for name in counted:
        records.use_as(name, "numbers caught")
    _sum_over_the_rest(files.take(records))
    return LengthFile(records.label, Lengths(years[filled], lengths[filled], numbers[filled]))


def _sum_over_the_rest(records: Records) -> None:
    """A column of words, such as landings and discards, names parts of one catch. It must not name stocks."""
    for name in records.unread:
        kinds = dict.fromkeys(filter(None, records.glance_at(name)))
        if name in _STOCK_HEADINGS and len(kinds) > 1:
            raise InputError(f"{records.label} has the lengths of {listed(kinds)}. Give those of one stock.")
        if len(kinds) > 1 and not records.is_numeric(name):
            records.use_as(name, f"parts of the catch, which are summed ({listed(kinds)})")


def _years(records: Records) -> dict[str, int]:
    """Returns the year of each column that is headed by one."""
    matches = {name: _YEAR_HEADING.fullmatch(records.heading(name)) for name in records.others}
    return {name: int(match[1]) for name, match in matches.items() if match}
