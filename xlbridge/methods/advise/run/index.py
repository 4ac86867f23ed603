"""The parts of a rule that come from the biomass index: its trend r, and the safeguard b."""

from xlbridge.errors import InputError
from xlbridge.methods.advise.model import safeguard
from xlbridge.methods.advise.run.case import Figure, Safeguard, Trend
from xlbridge.methods.advise.run.working import Working
from xlbridge.methods.advise.words import years_in_words

# A trigger this many times beyond the whole range of the index is likely to be in other units.
_FAR = 3


def index_years(working: Working) -> list[int]:
    """Returns the years with an index that may be used."""
    years, last = working.series.years_with(working.series["index"], working.usable_years), working.options.last_year
    if last is not None and last not in years:
        raise InputError(f"--last-year: the data have no index for {last}.")
    return years


def trend_of(working: Working) -> Trend:
    options, years, index = working.options, index_years(working), working.series["index"]
    end = years[-1] + 1
    split = end - options.recent_years
    start = split - options.earlier_years
    flags = "--recent-years, --earlier-years or --last-year"
    if start < years[0]:
        raise InputError(
            f"The ratio r needs the index from {start} to {years[-1]}, and it starts in {years[0]}. Add the earlier "
            f"years, or change {flags}."
        )
    recent, earlier = (working.mean(index, span, "index", flags) for span in (range(split, end), range(start, split)))
    if earlier.value == 0:
        raise InputError(f"The index is 0 in {years_in_words(earlier.years)}, so r has no value. Change {flags}.")
    return Trend(recent, earlier)


def safeguard_of(working: Working) -> Safeguard:
    options, years, index = working.options, index_years(working), working.series["index"]
    latest = working.mean(index, range(years[-1] + 1 - options.index_years, years[-1] + 1), "index", "--index-years")
    if options.trigger is None:
        iloss = _iloss(working, years)
        trigger = iloss.value * options.trigger_multiple
    else:
        iloss, trigger = None, options.trigger
    values = [working.series.mean(index, [year]) for year in years]
    if not min(values) / _FAR <= trigger <= max(values) * _FAR:
        working.warn(
            "units_differ",
            f"The trigger is {trigger:.4g}, but the index runs from {min(values):.4g} to {max(values):.4g}. See that "
            "they are in the same units.",
        )
    return Safeguard(latest, iloss, trigger, safeguard(latest.value, trigger))


def _iloss(working: Working, years: list[int]) -> Figure:
    options, series = working.options, working.series
    if options.iloss is not None:
        return Figure(options.iloss, [])
    year = options.iloss_year
    if year is None:
        year = min(years, key=lambda year: series.mean(series["index"], [year]))
        working.warn(
            "trigger_assumed",
            f"Iloss is taken to be the lowest index, that of {year}. ICES sets it once, when a rule is first applied, "
            "so in later years give --iloss-year, --iloss or --trigger.",
        )
    iloss = working.mean(series["index"], range(year, year + 1), "index", "--iloss-year")
    if iloss.value == 0:
        raise InputError(
            f"The index is 0 in {year}, which as Iloss would leave no safeguard. Choose another with --iloss-year, or "
            "give --iloss or --trigger."
        )
    return iloss
