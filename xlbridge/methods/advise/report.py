"""What `advise` prints."""

from xlbridge.methods.advise.run.case import Case, Figure
from xlbridge.methods.advise.words import years_in_words
from xlbridge.methods.results import Report
from xlbridge.methods.text import figure, text_table


def report(case: Case) -> Report:
    safeguard, trend, indicator = case.safeguard, case.trend, case.indicator
    parts: dict[str, tuple[str, Figure | float | None]] = {
        "previous": ("Previous advice or catch", case.previous),
        "recent_index": ("Recent index", trend and trend.recent),
        "earlier_index": ("Earlier index", trend and trend.earlier),
        "r": ("r, the trend in the index", trend and trend.r),
        "lc": ("Length at first capture", indicator.lc if indicator else None),
        "mean_length": ("Mean length", indicator.latest if indicator else None),
        "reference_length": ("Reference length", indicator.reference if indicator else None),
        "f": ("f, the length indicator", case.f),
        "harvest_rate": ("Target harvest rate", case.target),
        "index": ("Latest index", safeguard.latest),
        "iloss": ("Iloss", safeguard.iloss),
        "trigger": ("Itrigger", safeguard.trigger),
        "b": ("b, the biomass safeguard", safeguard.b),
        "m": ("m, the multiplier", case.m),
        "uncapped": ("Catch before the cap", case.uncapped),
        "advice": ("Advice", case.advice),
        "discard_rate": ("Discard rate", case.discard_rate),
        "landings": ("Landings", case.landings),
        "discards": ("Discards", case.discards),
    }
    values = {key: part.value if isinstance(part, Figure) else part for key, (_, part) in parts.items()}
    years = {key: part.years for key, (_, part) in parts.items() if isinstance(part, Figure) and part.years}
    rows = [
        [label, values[key], years_in_words(years.get(key, []))]
        for key, (label, part) in parts.items()
        if part is not None
    ]
    keys = {"rule": case.options.rule, "years": case.years, "change": case.change, "capped": _is_capped(case)}
    by_year = {
        "year": case.series.years,
        "index": case.series["index"],
        "catch": case.series.catch,
        "harvest_rate": case.harvest_rates,
        "mean_length": indicator.means if indicator else None,
    }
    text = f"{_sentence(case)}\n\n{text_table(['', 'Value', 'From'], rows)}"
    return Report(keys | values | {"taken_from": years, "by_year": by_year}, text)


def _is_capped(case: Case) -> bool:
    return case.advice != case.uncapped


def _sentence(case: Case) -> str:
    words = f"{case.opening_words}{figure(case.advice)}, a change of {case.change:+.0%}."
    if _is_capped(case):
        words += f" Without the cap on change it would be {figure(case.uncapped)}."
    return words + (" The index is below its trigger." if case.safeguard.b < 1 else "")
