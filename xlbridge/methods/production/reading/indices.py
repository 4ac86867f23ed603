"""Lines a stock's indices up with its catches, with their standard errors and their times of year."""

import math
from collections.abc import Sequence
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

import numpy as np

from xlbridge.methods.production.model.series import Index
from xlbridge.methods.production.reading.catches import Catches
from xlbridge.methods.production.reading.index_columns import Measure
from xlbridge.methods.production.reading.limits import Limits
from xlbridge.methods.production.reading.notes import Notes, runs_of, years_heading, years_in_words
from xlbridge.methods.production.reading.rows import Yearly
from xlbridge.numerics.arrays import Floats
from xlbridge.wording import listed

# On the log scale. One that is larger is in the index's own units, or in per cent.
_LARGEST_ERROR = 3.0
# Two indices are one series if, over enough shared years, the log of their ratio has a smaller s.d. than this.
_SAME_SERIES = 0.01
_SHARED_YEARS = 4
# Times of year that differ by more than this share of a year are worth a warning.
_STEADY = 0.1


class Measured(NamedTuple):
    """A measure's numbers. `errors` has nothing, its standard errors, or its lower and upper limits."""

    measure: Measure
    values: Yearly
    errors: Sequence[Yearly]
    # Whether its clock is not the catch's, so that a fraction of a year says when it was measured.
    has_its_own_times: bool


def index_of(measured: Measured, catches: Catches, is_alone: bool, notes: Notes) -> tuple[Index, Floats]:
    """Returns the index and the numbers that were given for it, each with an entry for the year after the catches."""
    measure, values = measured.measure, measured.values
    years = [*catches.years.tolist(), int(catches.years[-1]) + 1]
    is_effort = measure.kind == "effort"
    _leave_other_years(measured, years[:-1] if is_effort else years, catches, notes)
    given = np.array([_effort(values, year) if is_effort else values.mean(year) for year in years])
    if values.is_seasonal and not is_effort:
        notes.warn("seasons_added", f"{measure.title!r} has several values in a year, and their mean is used.")
    catch = np.append(catches.total, np.nan)
    zero = (given == 0) | ((catch == 0) & (given > 0) & is_effort)
    if zero.any():
        what = "The catch or the effort" if is_effort else "The index" if is_alone else repr(measure.title)
        where = listed(f"{year} ({values.place(year)})" for year in np.array(years)[zero].tolist())
        notes.warn("zero_index", f"{what} is zero in {where}. A zero has no logarithm, so the fit has no index there.")
    kept = np.where(zero, np.nan, given)
    kept = catch / kept if is_effort else kept
    observed = [year for year, value in zip(years, kept, strict=True) if not math.isnan(value)]
    index = Index(
        kept,
        "CPUE" if is_effort else measure.title,
        se=_errors(measured, years, observed, notes) if measured.errors else None,
        q=1.0 if measure.kind == "biomass" else None,
        time=_time_of_year(measured, observed, notes) if measured.has_its_own_times and not is_effort else None,
    )
    return index, given


def _effort(effort: Yearly, year: int) -> float:
    """Returns the year's effort, which is unknown if that of any of its seasons is."""
    return math.fsum(entry.value for entry in effort.entries[year]) if year in effort.entries else math.nan


def _leave_other_years(measured: Measured, usable: list[int], catches: Catches, notes: Notes) -> None:
    others = [year for year in measured.values.years if year not in usable]
    for first, last in runs_of(others):
        for column in (measured.values, *measured.errors):
            notes.leave(column.column.source, years_heading(first, last), "The catch of these years is not known.")
    if others:
        notes.warn(
            "index_without_catch",
            f"{measured.measure.title!r} is not used in {years_in_words(others)}, since the catches run only from "
            f"{catches.years[0]} to {catches.years[-1]}.",
        )


def _errors(measured: Measured, years: list[int], observed: list[int], notes: Notes) -> Floats:
    """Returns the standard errors, and refuses an observation whose error is missing or out of range."""
    title, source, first = measured.measure.title, measured.measure.errors, measured.errors[0]
    columns = np.array([[column.mean(year) for year in years] for column in measured.errors])
    if isinstance(source, Limits):
        with np.errstate(all="ignore"):
            errors = np.log(columns[1] / columns[0]) / source.errors_apart
        need = f"{source.lower.heading!r} needs one above 0 and below {source.upper.heading!r}."
        message = f"The standard errors of {title!r} come from its limits, taken as lognormal and of {source.level}%."
        notes.warn("se_from_limits", message)
    else:
        errors = columns[0]
        need = (
            f"{first.column.heading!r} needs one above 0 and at most {_LARGEST_ERROR:g}: a standard error on the log "
            "scale, or a c.v. as a fraction."
        )
    for year in observed:
        if not 0 < errors[year - years[0]] <= _LARGEST_ERROR:
            row = first.row(year) if year in first.entries else first.column.page.headings.row
            raise first.column.page.table.error(row, f"{title!r} has a value for {year}, so {need}")
    for spare in measured.errors:
        for start, end in runs_of(set(spare.years).difference(measured.values.years)):
            reason = f"{title!r} has no value there, so {spare.column.heading!r} is not needed."
            notes.leave(spare.column.source, years_heading(start, end), reason)
    return np.where(np.isfinite(errors), errors, np.nan)


def _time_of_year(measured: Measured, observed: list[int], notes: Notes) -> float | None:
    """Returns how far through the year the index is measured, or None if its times are whole years."""
    entries = measured.values.entries
    shares = [fmean(entry.share for entry in entries[year] if not math.isnan(entry.value)) for year in observed]
    if not any(shares):
        return None
    mean = round(fmean(shares), 6)
    if max(shares) - min(shares) > _STEADY:
        message = (
            f"{measured.measure.title!r} is measured from {min(shares):.2f} to {max(shares):.2f} of the way through "
            f"the year. The mean, {mean:.2f}, is used for every year."
        )
        notes.warn("uneven_times", message)
    return mean


def check_distinct(measures: Sequence[Measure], indices: Sequence[Index]) -> None:
    """Refuses two indices that are one series in two units or on two scales, since it would count twice."""
    relative = [(measure, index) for measure, index in zip(measures, indices, strict=True) if index.q is None]
    for (_, first), (measure, second) in combinations(relative, 2):
        shared = ~np.isnan(first.values + second.values)
        if shared.sum() >= _SHARED_YEARS and (relation := _relation(first.values[shared], second.values[shared])):
            problem = f"{first.title!r} and {second.title!r} {relation}, so they seem to be one series."
            raise measure.column.page.error(f"{problem} Choose with --index-column.")


def _relation(first: Floats, second: Floats) -> str | None:
    if np.log(first / second).std() < _SAME_SERIES:
        return "are in proportion"
    pairs = ((first, second), (second, first))
    gaps = (np.abs(logarithm(one) - other).max() for one, other in pairs for logarithm in (np.log, np.log10))
    return "are a number and its logarithm" if min(gaps) < _SAME_SERIES else None
