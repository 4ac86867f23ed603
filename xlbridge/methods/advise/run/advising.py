"""Puts the parts of a rule together."""

from pathlib import PurePath

from xlbridge.defaults import Progress
from xlbridge.errors import InputError
from xlbridge.methods.advise.model import FAST_K, HALF, MEDIUM_K, MEDIUM_MULTIPLIER, SLOW_K, rfb_multiplier, within_cap
from xlbridge.methods.advise.options import AdviseOptions
from xlbridge.methods.advise.reading.tables import Data
from xlbridge.methods.advise.run.case import Case
from xlbridge.methods.advise.run.catches import discard_rate_of, harvest_rates, previous_of, target_of
from xlbridge.methods.advise.run.index import safeguard_of, trend_of
from xlbridge.methods.advise.run.lengths import indicator_of
from xlbridge.methods.advise.run.needs import idle_data, idle_options, refuse_what_is_lacking, series_of
from xlbridge.methods.advise.run.working import Working
from xlbridge.methods.provenance import Provenance

# A change of this many times may come from a number in other units, which the cap would hide.
_FAR = 5


def analyse(data: Data, options: AdviseOptions, progress: Progress) -> tuple[Case, Provenance]:
    refuse_what_is_lacking(data, options)
    working = Working(options, series_of(data), list(data.warnings))
    case = _case(data, working)
    if not case.previous.value / _FAR <= case.uncapped <= case.previous.value * _FAR:
        working.warn(
            "large_change",
            f"Before any cap, the rule gives {case.uncapped / case.previous.value:.3g} times the previous advice. See "
            "that the data and the options are in the same units.",
        )
    sources = [("Data", source) for source in dict.fromkeys(item.source for item in data.columns.values())]
    if data.lengths:
        sources.append(("Lengths", data.lengths.source))
    warnings = (*working.warnings, *idle_options(case))
    return case, Provenance(sources, warnings, account=data.account + idle_data(data, case))


def _case(data: Data, working: Working) -> Case:
    options, is_chr = working.options, working.options.rule == "chr"
    safeguard, previous, m = safeguard_of(working), previous_of(working), _multiplier(working)
    records = data.lengths.records if data.lengths else None
    indicator = indicator_of(working, records) if options.needs_lengths else None
    discard_rate, survival = discard_rate_of(working), options.discard_survival if is_chr else None
    rates = harvest_rates(working, survival)
    if is_chr:
        trend, target = None, target_of(working, rates, indicator, survival)
        dying = 1 - discard_rate.value * (survival or 0) if discard_rate else 1
        uncapped = safeguard.latest.value * target.value * safeguard.b * m / dying
    else:
        trend, target = trend_of(working), None
        uncapped = previous.value * trend.r * (indicator.f if indicator else 1) * safeguard.b * m
    has_cap = options.cap == "always" or (options.cap == "conditional" and safeguard.b == 1)
    tables: dict[int, list[str]] = {}
    for role in working.series.columns:
        tables.setdefault(data.columns[role].table, []).append(role)
    return Case(
        options=options,
        is_simulated="simulated" in PurePath(data.columns["index"].source).name.casefold(),
        series=working.series,
        tables=list(tables.values()),
        previous=previous,
        trend=trend,
        safeguard=safeguard,
        indicator=indicator,
        harvest_rates=rates,
        target=target,
        discard_rate=discard_rate,
        survival=survival,
        m=m,
        uncapped=uncapped,
        advice=within_cap(uncapped, previous.value, options.max_rise, options.max_fall) if has_cap else uncapped,
    )


def _multiplier(working: Working) -> float:
    options, k = working.options, working.options.k
    if options.rule == "chr" and k is not None and not MEDIUM_K <= k < FAST_K:
        working.warn("rule_unsuited", f"k is {k:g}, and ICES keeps the chr rule for k from {MEDIUM_K} up to {FAST_K}.")
    if options.rule == "rfb" and k is not None and k >= MEDIUM_K:
        unsuited = f"k is {k:g}, and ICES keeps the rfb rule for k below {MEDIUM_K}."
        if options.multiplier is None:
            raise InputError(f"{unsuited} Choose another --rule, or give a --multiplier that has been tested.")
        working.warn("rule_unsuited", unsuited)
    if options.multiplier is not None:
        return options.multiplier
    if options.rule != "rfb":
        return HALF
    if k is None:
        working.warn(
            "multiplier_assumed",
            f"The multiplier is taken to be {MEDIUM_MULTIPLIER}, the lower of the rfb rule's two, which suits k from "
            f"{SLOW_K} up to {MEDIUM_K}. Give --k or --multiplier.",
        )
        return MEDIUM_MULTIPLIER
    return rfb_multiplier(k)
