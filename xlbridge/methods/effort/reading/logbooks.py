"""Records of catch and effort, a row for each trip and area or for each shot."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.arguments import naming
from xlbridge.inputs.covariates import column_of, terms_in, variables_of
from xlbridge.inputs.records import Records, find_records, plain
from xlbridge.inputs.tables import Table
from xlbridge.methods.effort.model.contrasts import YEAR_FACTOR
from xlbridge.methods.effort.model.trips import Trips
from xlbridge.methods.effort.model.zeros import ZeroCounts
from xlbridge.methods.effort.options import EffortOptions
from xlbridge.methods.effort.reading.fleets import EFFORT, YEAR
from xlbridge.numerics.arrays import Flags, Floats
from xlbridge.numerics.terms import Data, Term, Variable
from xlbridge.wording import listed

_LOGBOOK = {
    "year": YEAR,
    "effort": EFFORT,
    "catch": "catch catchkg catcht landings landingskg kg weight",
    "cpue": "cpue lpue",
    "month": "month",
    "area": "area zone rectangle rect region",
    "power": "power hp horsepower enginepower kw",
    "group": "group vesselgroup flag",
    "vessel": "vessel vesselid boat",
    "trip": "trip tripid tripno",
    "value": "value revenue",
}
# These are tried only if a table has nothing under the usual headings.
_RARER = {
    "year": f"{YEAR} fishingyear fishyear fyear",
    "effort": f"{EFFORT} tripdays fishingdays daysfished seadays effortdays efforthours efforthrs duration hooks",
    "catch": f"{_LOGBOOK['catch']} catchwt catchweight weightkg totalcatch",
}
# The headings of columns that may hold more of the catch or the effort, or tell apart catches that are not alike.
_OF_CATCH_OR_EFFORT = re.compile(r"catch|landing|discard|cpue|lpue|effort|hours|days|hooks")
_OF_ANOTHER_KIND = re.compile(r"species|gear|method|metier|fleet|unit|stock")


class CatchRates(NamedTuple):
    """The records that the model of CPUE uses. Where only their CPUE is given, it is the `catch` of one unit of effort.

    `catches` are those of all the records in each year that is used, and `zeros` also has the years that are not.
    """

    terms: Sequence[Term]
    columns: Data
    catch: Floats
    effort: Floats
    group: Variable | None
    catches: Floats
    zeros: ZeroCounts


def logbook_records(table: Table, decimal: DecimalMark | None) -> Records | None:
    """Returns the table's records if it has the columns for catch rates, or for sharing trips' effort."""
    for needed in (("year", "catch", "effort"), ("year", "cpue"), ("trip", "area", "value", "effort")):
        if records := find_records([table], _LOGBOOK, needed, decimal):
            return records
    return find_records([table], _LOGBOOK | _RARER, ("year", "catch", "effort"), decimal)


def set_aside_the_rest(records: Records, has_model: bool, has_own_terms: bool) -> None:
    """Says why the columns that have not been read are not used.

    The user's own terms are a choice among the columns. The usual terms are not, so they bring a warning.
    """
    for name in records.unread:
        if len(set(records.glance_at(name))) == 1:
            continue
        if not has_model:
            records.set_aside(name, "Only the trips' effort is shared. An index needs the columns year and catch.")
        elif _OF_CATCH_OR_EFFORT.search(name):
            records.set_aside(name, "The CPUE comes from other columns. Are they the right ones?", warn=True)
        elif name in ("trip", "value"):
            records.set_aside(name, "No trip's effort is shared among areas.")
        elif _OF_ANOTHER_KIND.search(name):
            reason = "Records of different kinds are pooled. Tell them apart in --terms, or give only one kind."
            records.set_aside(name, reason, warn=True)
        elif has_own_terms:
            records.set_aside(name, "--terms does not name it.")
        else:
            records.set_aside(name, "Name in --terms any column that affects CPUE.", warn=True)


def trips_in(records: Records) -> Trips | None:
    """Returns the trips, or None if the records lack their columns.

    A trip's effort is on each of its rows, or on just one. Two vessels may use the same trip number.
    """
    if not all(role in records for role in ("trip", "area", "value", "effort")):
        return None
    names = records.words("trip")
    if "vessel" in records:
        names = [f"{vessel}, {trip}" for vessel, trip in zip(records.words("vessel"), names, strict=True)]
    seen: dict[str, int] = {}
    codes = np.array([seen.setdefault(name, len(seen)) for name in names])
    given, value = records.numbers("effort", gaps=True), records.numbers("value")
    effort = np.full(len(seen), np.nan)
    np.fmax.at(effort, codes, given)
    records.refuse(np.isnan(effort[codes]), "this trip has no effort on any of its rows.")
    records.refuse(
        given < effort[codes],
        "the effort differs from that on another row of this trip. Give each trip its own name; or, if each row has "
        "its own effort, give --no-share.",
    )
    records.refuse(np.bincount(codes, value)[codes] == 0, "this trip landed no value by which to share its effort.")
    return Trips(list(seen), codes, np.array(records.words("area")), effort[codes], value)


def _usual_terms(records: Records, group: str | None) -> str:
    """Returns Annex 2's terms, as far as the columns go.

    Vessels stand in for their power, unless groups of them are compared.
    """
    terms = ["year"]
    if "power" in records:
        terms.append("log(power)")
    elif "vessel" in records and group is None:
        terms.append("vessel")
    if season := [role for role in ("month", "area") if role in records]:
        terms.append("*".join(season))
    if group:
        terms.append(f"{group}*month*year" if "month" in records else f"{group}*year")
    return " + ".join(terms)


def catch_rates(records: Records, trips: Trips | None, options: EffortOptions, warnings: list[Notice]) -> CatchRates:
    """Reads the records' catch and effort, and the columns that the terms name."""
    text, group = options.terms, options.group
    with naming("--group"):
        asked = records.name_of(plain(group)) if group else None
    name = asked or ("group" if "group" in records else None)
    with naming("--terms" if text else None):
        terms = terms_in(records, text or _usual_terms(records, name), "factor")
    variables, compared = variables_of(terms), Variable(name or "", "factor")
    for needed in [YEAR_FACTOR, compared] if asked else [YEAR_FACTOR]:
        if needed not in variables:
            reason = ", since --group names it" if asked and needed == compared else ""
            raise InputError(f"The terms must include {needed}, as a category{reason}.")
    years = records.whole_numbers("year")
    landed = records.numbers("catch", gaps=True) if "catch" in records else np.full(len(records), np.nan)
    if "catch" in records and "effort" in records:
        catch, effort = landed, trips.shared if trips else records.numbers("effort", gaps=True)
    else:
        catch, effort = records.numbers("cpue", gaps=True), np.ones(len(records))
    data = {variable: column_of(records, variable, gaps=True) for variable in variables}
    records.use_as("year", "year")
    if "catch" in records and "effort" not in records:
        records.use_as("catch", "the catch beside the index")
    data[YEAR_FACTOR] = years.astype(str)
    complete = ~np.isnan(catch) & (effort > 0)
    for variable, values in data.items():
        complete &= values != "" if variable.kind == "factor" else ~np.isnan(values)
    _warn_of(records, ~complete, "incomplete_records", "lack a value or have no effort, and are left out", warnings)
    every_year, places = np.unique(years[complete], return_inverse=True)
    empty = np.bincount(places, catch[complete] == 0).astype(float)
    zeros = ZeroCounts(every_year, np.bincount(places).astype(float), empty)
    kept = every_year[zeros.shares < 1]
    if len(kept) < 2:
        raise InputError(f"{records.label} needs complete records with a catch in two years or more.")
    used = complete & np.isin(years, kept)
    records.leave_out(~complete, "They lack a value or have no effort, so the model of CPUE leaves them out.")
    records.leave_out(complete & ~used, "No record caught anything in their year.")
    if options.zeros == "drop":
        records.leave_out(used & (catch == 0), "They caught nothing, and --zeros is drop.")
        used &= catch > 0
        why = "caught nothing, and are left out. To count them, give --zeros delta or --zeros poisson"
        _warn_of(records, complete & ~used, "zero_catches", why, warnings)
    if len(kept) < len(every_year):
        message = (
            f"No record caught anything in {listed(every_year[zeros.shares == 1])}. An index of 0 has no logarithm, so "
            "there is a gap there, which hides what may be the stock's lowest point."
        )
        warnings.append(Notice("years_of_zeros", message))
    return CatchRates(
        terms=terms,
        columns={variable: values[used] for variable, values in data.items()},
        catch=catch[used],
        effort=effort[used],
        group=compared if compared in variables else None,
        catches=np.array([landed[years == year].sum() for year in kept]),
        zeros=zeros,
    )


def _warn_of(records: Records, wrong: Flags, code: str, why: str, warnings: list[Notice]) -> None:
    if wrong.any():
        first = records.table.place(records.rows[int(wrong.argmax())])
        warnings.append(Notice(code, f"{wrong.sum():,} of {len(records):,} records, from {first}, {why}."))
