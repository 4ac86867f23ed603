"""The indicator of fishing pressure: the mean length in the catch, against that expected when F equals M."""

from xlbridge.errors import InputError
from xlbridge.methods.advise.model import USUAL_MK, Lengths, reference_length
from xlbridge.methods.advise.options import AdviseOptions
from xlbridge.methods.advise.run.case import Figure, Indicator
from xlbridge.methods.advise.run.index import index_years
from xlbridge.methods.advise.run.working import Working
from xlbridge.methods.advise.words import years_in_words
from xlbridge.methods.options import flag_of
from xlbridge.wording import listed

FEWEST_CLASSES, MOST_CLASSES = 3, 500

_POOLED_YEARS = 5
# No fishery puts the mean length this many times above or below the reference, but a slip from mm to cm does.
_OTHER_UNITS = 3
_OF_LENGTHS = "lc", "lc_years", "mean_from", "linf", "mk", "reference_length", "length_step"


def lacking_for_lengths(options: AdviseOptions, has_records: bool, has_means: bool) -> list[str]:
    """Returns words for each thing that the indicator needs and has not been given."""
    lacking = [] if has_records or has_means else ["the catch at length (--lengths) or a column of mean length"]
    if options.reference_length is None:
        if options.linf is None:
            lacking.append("Linf (--linf) or the reference length (--reference-length)")
        elif has_means and not has_records and options.lc is None:
            lacking.append("the length at first capture (--lc)")
    return lacking


def indicator_of(working: Working, records: Lengths | None) -> Indicator:
    options, series = working.options, working.series
    needs_lc = options.reference_length is None or (records is not None and options.mean_from is None)
    lc = Figure(options.lc, []) if needs_lc and options.lc is not None else None
    means, shortest = series["mean_length"], 0.0
    if records:
        classed = _classed(records, options)
        lc = lc or (_first_capture(working, classed) if needs_lc else None)
        shortest = options.mean_from or (lc.value if lc else 0)
        means = classed.means(series.years, shortest)
        _note_a_cut_class(working, classed, shortest)
    years = series.years_with(means, working.usable_years)
    if not years:
        raise InputError(f"No year has a mean length, since no fish count towards one. {_what_to_see(options)}")
    mk, reference = _reference(working, lc)
    indicator = Indicator(
        records, shortest, lc, mk, reference, means, Figure(series.mean(means, years[-1:]), years[-1:])
    )
    if not 1 / _OTHER_UNITS < indicator.f < _OTHER_UNITS:
        raise InputError(
            f"The mean length is {indicator.latest.value:.4g} and the reference length is {reference:.4g}, so they "
            f"cannot be in the same units. {_what_to_see(options)}"
        )
    if options.rule == "rfb" and years[-1] != (last := index_years(working)[-1]):
        working.warn("years_differ", f"f rests on the mean length of {years[-1]}, but the index ends in {last}.")
    return indicator


def _what_to_see(options: AdviseOptions) -> str:
    flags = [flag_of(name) for name in (*_OF_LENGTHS, "last_year") if getattr(options, name) is not None]
    return f"See that the lengths agree with {listed(flags, most=len(flags))}."


def _classed(records: Lengths, options: AdviseOptions) -> Lengths:
    classed = records.in_classes(options.length_step)
    if not FEWEST_CLASSES <= (count := len(classed.classes)) <= MOST_CLASSES:
        raise InputError(
            f"The number of length classes is {count:,}, and must be from {FEWEST_CLASSES} to {MOST_CLASSES}. Their "
            "width is set by --length-step."
        )
    return classed


def _first_capture(working: Working, classed: Lengths) -> Figure:
    sampled = sorted(set(classed.years[classed.numbers > 0].tolist()))
    chosen = working.options.lc_years
    years = [year for year in sampled if year in (chosen or working.usable_years)]
    if not years:
        flag = "--lc-years" if chosen else "--last-year"
        raise InputError(f"{flag} leaves no lengths, since they are for {years_in_words(sampled)}.")
    years = years if chosen else years[-_POOLED_YEARS:]
    lc = classed.first_capture(years[0], years[-1])
    if not chosen:
        working.warn(
            "lc_assumed",
            f"Lc is taken to be {lc:g}, from the lengths of {years_in_words(years)}. ICES sets it once, when a rule is "
            "first applied, so in later years give --lc or --lc-years.",
        )
    elif len(years) < len(chosen):
        working.warn("years_missing", f"Lc rests only on {listed(years)}, since --lc-years has no other lengths.")
    return Figure(lc, years)


def _note_a_cut_class(working: Working, classed: Lengths, shortest: float) -> None:
    classes = classed.classes
    if working.options.mean_from is None and shortest not in classes and classes[0] < shortest < classes[-1]:
        below, above = classes[classes < shortest][-1], classes[classes > shortest][0]
        working.warn(
            "lc_between_classes",
            f"Lc is {shortest:g}, so the mean length is of the classes from {above:g} up. To count the class below "
            f"too, give --mean-from {below:g}.",
        )


def _reference(working: Working, lc: Figure | None) -> tuple[float | None, float]:
    """Returns M/k, if it plays a part, and the reference length."""
    options = working.options
    if options.reference_length is not None:
        return None, options.reference_length
    assert lc
    assert options.linf
    if options.linf <= lc.value:
        raise InputError(f"Linf is {options.linf:g}, and must be above Lc, {lc.value:g}. {_what_to_see(options)}")
    if options.mk is None:
        working.warn(
            "mk_assumed", f"M/k is taken to be {USUAL_MK}, as ICES does unless it is known. Give it with --mk."
        )
    mk = options.mk or USUAL_MK
    return mk, reference_length(lc.value, options.linf, mk)
