"""The columns by year, from any number of tables."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from xlbridge.errors import InputError
from xlbridge.inputs.record_files import RecordFiles
from xlbridge.inputs.records import Records, find_records, first_repeat, no_records
from xlbridge.inputs.tables import Table, turned
from xlbridge.methods.advise.options import AdviseOptions
from xlbridge.methods.advise.reading.years import YEAR, years_of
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
_WANTED = (
    "the headings year, and any of index, catch, landings, discards, advice and mean length. Name other headings with "
    "--index-column, --catch-column or --advice-column, and give a catch at length with --lengths"
)
_OF_NO_USE = re.compile(
    r"(?:index|stocksize)?(?:low(?:er)?|high|upper|se|sd|cv)(?:index|stocksize)?|tac|advice(?:landings|discards)"
)


class Column(NamedTuple):
    """One series, and where it stands. `table` counts the tables that were read."""

    source: str
    table: int
    by_year: dict[int, float]


def read_columns(files: RecordFiles, options: AdviseOptions) -> dict[str, Column]:
    """Returns the series that play a part, by their roles."""
    tables = _tables_by_year(files, options)
    left = _reasons_to_leave({role for records in tables for role in _roles_in(records)}, options)
    found: dict[str, Column] = {}
    for number, records in enumerate(tables):
        years = years_of(records)
        for role in _roles_in(records):
            if role in left:
                records.set_aside(role, left[role])
            elif by_year := _by_year(records, role, years, options):
                first = found.setdefault(role, Column(records.label, number, by_year))
                if not by_year.items() <= first.by_year.items():
                    raise InputError(
                        f"{first.source} and {records.label} both have the {role.replace('_', ' ')}, and they differ. "
                        "Take one out, or choose a sheet with --sheet."
                    )
        _explain_the_rest(records)
    if "index" not in found:
        others = listed(repr(records.heading(name)) for records in tables for name in records.unread)
        raise InputError(
            f"There is no biomass index in {listed(records.label for records in tables)}. Add a file that has one, or "
            f"name its column with --index-column{f', which might be one of {others}' if others else ''}."
        )
    return found


def _tables_by_year(files: RecordFiles, options: AdviseOptions) -> list[Records]:
    chosen = options.chosen_columns
    found: list[Records] = []
    for source in options.data:
        tables = files.open(source, options.sheet)
        if not (own := list(_records_in(tables, chosen, options))):
            raise no_records(source, tables, _WANTED)
        found += map(files.take, own)
    for role, heading in chosen.items():
        if not any(role in _roles_in(records) for records in found):
            raise InputError(f"--{role}-column: the data have no numbers under {heading!r}, beside a column of years.")
    return found


def _records_in(tables: list[Table], chosen: dict[str, str], options: AdviseOptions) -> Iterator[Records]:
    """Yields the records on each sheet of a workbook, or those of a text. The years may run down or across."""
    for sheet in dict.fromkeys(table.sheet for table in tables):
        ways = [table for table in tables if table.sheet == sheet]
        ways += filter(None, map(turned, list(ways)))
        tries = (find_records(ways, _VOCABULARY, ("year", role), options.decimal, chosen) for role in ROLES)
        if records := next(filter(None, tries), None):
            yield records


def _roles_in(records: Records) -> list[str]:
    return [role for role in ROLES if records.has_role(role) and any(records.glance_at(role))]


def _reasons_to_leave(roles: Collection[str], options: AdviseOptions) -> dict[str, str]:
    """Returns why each column that plays no part is left out."""
    reasons = {"landings": "The column of catch is used."} if "catch" in roles else {}
    has_survival = options.rule == "chr" and options.discard_survival is not None
    if not (options.discard_years or has_survival or ("landings" in roles and "catch" not in roles)):
        reasons["discards"] = "No option calls for the discards of past years."
    if options.previous is not None or options.previous_years:
        reasons["advice"] = "An option gives the catch to start from."
    if not options.needs_lengths:
        reasons["mean_length"] = "The rule needs no lengths."
    elif options.lengths is not None:
        reasons["mean_length"] = "The catch at length is used."
    return reasons


def _by_year(records: Records, role: str, years: np.ndarray, options: AdviseOptions) -> dict[int, float]:
    values = records.numbers(role, gaps=True)
    filled = np.flatnonzero(~np.isnan(values))
    if (repeat := first_repeat(years[filled].tolist())) is not None:
        second = f"{years[filled[repeat]]} has a second value under {records.heading(role)!r}"
        raise records.error(int(filled[repeat]), f"{second}. Give one stock, with one row for each year.")
    if role == "index" and options.last_year is not None:
        records.leave_out(filled[years[filled] > options.last_year].tolist(), "It is after --last-year.", "the index")
    return dict(zip(years[filled].tolist(), values[filled].tolist(), strict=True))


def _explain_the_rest(records: Records) -> None:
    for name in records.unread:
        if name in _VOCABULARY["index"].split():
            records.set_aside(name, "A rule takes one index. Choose it with --index-column.", warn=True)
        elif _OF_NO_USE.fullmatch(name):
            records.set_aside(name, "No rule takes it.")
