"""What a rule needs of the data and the options: what is lacking, and what is left over."""

from collections.abc import Iterator, Sequence

import numpy as np

from xlbridge.errors import InputError, Notice
from xlbridge.inputs.account import Account, Unused
from xlbridge.methods.advise.model import Series
from xlbridge.methods.advise.options import AdviseOptions
from xlbridge.methods.advise.reading.series import ROLES
from xlbridge.methods.advise.reading.tables import Data
from xlbridge.methods.advise.reading.years import MOST_YEARS
from xlbridge.methods.advise.run.case import Case
from xlbridge.methods.advise.run.lengths import lacking_for_lengths
from xlbridge.methods.options import flag_of
from xlbridge.wording import listed


def refuse_what_is_lacking(data: Data, options: AdviseOptions) -> None:
    """Names all that is lacking at once."""
    roles, lacking = data.columns, []
    if options.previous is None and options.previous_years is None and "advice" not in roles:
        lacking.append("the previous advice (--previous, a column of advice, or --previous-years for a mean catch)")
    if options.needs_lengths:
        for_lengths = lacking_for_lengths(options, data.lengths is not None, "mean_length" in roles)
        if for_lengths and options.rule == "chr":
            ways = f"--harvest-rate or --harvest-years; or to find it from lengths, {', and '.join(for_lengths)}"
            for_lengths = [f"a target harvest rate: {ways}"]
        lacking += for_lengths
    if options.rule == "chr":
        if options.harvest_rate is None and not {"catch", "landings"} & roles.keys():
            lacking.append("a column of catch, or else --harvest-rate")
        if options.discard_survival and options.discard_rate is None and options.discard_years is None:
            lacking.append("a discard rate to go with --discard-survival (--discard-rate or --discard-years)")
    if lacking:
        raise InputError(f"--rule {options.rule} needs {'. It also needs '.join(lacking)}.")


def series_of(data: Data) -> Series:
    """Joins the columns, over years that cover them and any lengths."""
    columns = {role: data.columns[role].by_year for role in ROLES if role in data.columns}
    known = [year for by_year in columns.values() for year in by_year]
    known += data.lengths.records.years.tolist() if data.lengths else []
    if max(known) - min(known) > MOST_YEARS:
        raise InputError(f"The data run from {min(known)} to {max(known)}. Write the years alike in every file.")
    years = range(min(known), max(known) + 1)
    filled = {role: np.array([by_year.get(year, np.nan) for year in years]) for role, by_year in columns.items()}
    return Series(np.array(years), filled)


def idle_data(data: Data, case: Case) -> Account:
    """Returns the parts of the columns in use that the advice does not rest on."""
    unused, indicator = [], case.indicator
    if advice := data.columns.get("advice"):
        (year,) = case.previous.years
        for others in ([at for at in advice.by_year if at < year], [at for at in advice.by_year if at > year]):
            if others:
                heading = f"the advice of {_run_of('year', others)}"
                unused.append(Unused(advice.source, heading, f"The rule starts from the advice for {year}."))
    if data.lengths and indicator and indicator.records:
        records = indicator.records
        is_short = records.in_classes(case.options.length_step).lengths < indicator.shortest
        if short := records.lengths[is_short].tolist():
            reason = f"The mean length is of the fish from {indicator.shortest:g} up. These may still help to set Lc."
            unused.append(Unused(data.lengths.source, _run_of("length", short), reason))
    return Account(unused=tuple(unused))


def _run_of(noun: str, values: Sequence[float]) -> str:
    least, most = min(values), max(values)
    return f"{noun} {least:g}" if least == most else f"{noun}s {least:g} to {most:g}"


def idle_options(case: Case) -> Iterator[Notice]:
    """Yields a warning of any options that were set and play no part."""
    options, indicator = case.options, case.indicator
    records, lc = (indicator.records, indicator.lc) if indicator else (None, None)
    parts = {
        ("recent_years", "earlier_years"): case.trend,
        ("trigger_multiple",): case.safeguard.iloss,
        ("k",): options.rule != "rb",
        ("lengths", "length_step", "mean_from"): records,
        ("lc", "lc_years"): lc,
        ("linf", "reference_length"): indicator,
        ("mk",): indicator and indicator.mk,
        ("harvest_rate", "harvest_years", "discard_survival"): case.target,
        ("max_rise", "max_fall"): options.cap != "never",
    }

    def is_set(name: str) -> bool:
        value, default = getattr(options, name), options.declared()[name].default
        return value is not None if default is None else bool(value != default)

    if idle := [flag_of(name) for names, part in parts.items() for name in names if not part and is_set(name)]:
        yield Notice(
            "option_unused", f"The {options.rule} rule, as it is set here, makes no use of {listed(idle, 20)}."
        )
