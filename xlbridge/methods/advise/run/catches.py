"""The parts of a rule that come from catches: the previous advice, the discard rate and the harvest rate."""

import numpy as np

from xlbridge.errors import InputError
from xlbridge.methods.advise.model import DECIMALS, ratios
from xlbridge.methods.advise.run.case import Figure, Indicator
from xlbridge.methods.advise.run.index import index_years
from xlbridge.methods.advise.run.working import Working
from xlbridge.methods.advise.words import years_in_words
from xlbridge.numerics.arrays import Floats
from xlbridge.wording import listed

# Recent catches are far from the advice if their mean over this many years differs from it this many times.
_RECENT_YEARS, _FAR = 3, 2


def previous_of(working: Working) -> Figure:
    options, series = working.options, working.series
    if options.previous_years:
        previous = working.mean(series.catch, options.previous_years, "catch", "--previous-years")
        _note_missing_discards(working, previous.years, "mean catch", "catch" not in series)
    else:
        previous = _last_advice(working) if options.previous is None else Figure(options.previous, [])
        _note_distant_catches(working, previous.value)
    if previous.value == 0:
        raise InputError(
            f"The rule would start from a catch of 0, that of {years_in_words(previous.years)}. Give another with "
            "--previous, or other years of catch with --previous-years."
        )
    return previous


def _last_advice(working: Working) -> Figure:
    """Advice is worked out in the year after the index ends, and starts from the advice for that year."""
    series, expected = working.series, index_years(working)[-1] + 1
    years = series.years_with(series["advice"], None if working.options.last_year is None else range(expected + 1))
    if not years:
        raise InputError(f"The data have no advice up to {expected}, the year after --last-year. Give --previous.")
    if years[-1] != expected:
        working.warn(
            "previous_assumed",
            f"The previous advice is taken to be that for {years[-1]}, the last in the data, though the index ends in "
            f"{expected - 1}. If that is wrong, give --previous.",
        )
    return Figure(series.mean(series["advice"], years[-1:]), years[-1:])


def _note_distant_catches(working: Working, previous: float) -> None:
    series = working.series
    if years := series.years_with(series.catch, working.usable_years)[-_RECENT_YEARS:]:
        catch = series.mean(series.catch, years)
        if not previous / _FAR <= catch <= previous * _FAR:
            working.warn(
                "catch_far_from_advice",
                f"The mean catch of {years_in_words(years)} is {catch:,.6g}, far from the previous advice of "
                f"{previous:,.6g}. See that their units agree. To start from catches, give --previous-years.",
            )


def _note_missing_discards(working: Working, years: list[int], what: str, needs_discards: bool) -> None:
    series = working.series
    if needs_discards and (lacking := sorted(set(years) - set(series.years_with(series["discards"])))):
        working.warn("discards_missing", f"The {what} counts no discards in {listed(lacking)}, which have none given.")


def discard_rate_of(working: Working) -> Figure | None:
    options, series = working.options, working.series
    if options.discard_years is None:
        return None if options.discard_rate is None else Figure(options.discard_rate, [])
    rates = ratios(series["discards"], series.catch)
    rate = working.mean(rates, options.discard_years, "discard rate", "--discard-years")
    if rate.value >= 1:
        raise InputError("In --discard-years, the discards are as large as the catch, of which they must be a part.")
    return rate


def harvest_rates(working: Working, survival: float | None) -> Floats:
    """Returns each year's catch over its index, without any discards that survive."""
    series = working.series
    dead = series.catch - np.nan_to_num(series["discards"]) * (survival or 0)
    if below := series.years[dead < 0].tolist():
        raise InputError(
            f"--discard-survival needs discards that are part of the catch, but not so in {listed(below)}."
        )
    return ratios(dead, series["index"])


def target_of(working: Working, rates: Floats, indicator: Indicator | None, survival: float | None) -> Figure:
    options, series = working.options, working.series
    if options.harvest_rate is not None:
        return Figure(options.harvest_rate, [])
    if options.harvest_years:
        target = working.mean(rates, options.harvest_years, "harvest rate", "--harvest-years")
    else:
        assert indicator
        target = _target_from_lengths(working, rates, indicator)
    _note_missing_discards(working, target.years, "target harvest rate", bool(survival) or "catch" not in series)
    return target


def _target_from_lengths(working: Working, rates: Floats, indicator: Indicator) -> Figure:
    series = working.series
    f = (indicator.means / indicator.reference).round(DECIMALS)
    light = series.years_with(np.where(f >= 1, f, np.nan), working.usable_years)
    years = [year for year in series.years_with(rates) if year in light]
    if not years:
        raise InputError(
            f"No year with a catch and an index has a mean length at or above the reference length, "
            f"{indicator.reference:.4g}, so the chr rule has no target. Give --harvest-rate or --harvest-years, or "
            "choose another --rule."
        )
    target = Figure(series.mean(rates, years), years)
    working.warn(
        "target_assumed",
        f"The target harvest rate is the mean of {years_in_words(years)}, when the mean length reached the reference "
        f"length. ICES sets it once, so in later years give --harvest-rate {target.value:.6g}.",
    )
    if lacking := sorted(set(light) - set(years)):
        working.warn("years_missing", f"The target leaves out {listed(lacking)}, for lack of a catch or an index.")
    return target
