"""What `vpa` prints: as JSON, and as text."""

import math
from typing import Any

from xlbridge.methods.results import Report
from xlbridge.methods.text import text_table
from xlbridge.methods.vpa.model.cohorts import Catches, Population
from xlbridge.methods.vpa.model.diagnostics import TRENDS, Diagnostics
from xlbridge.methods.vpa.model.xsa import Tuned
from xlbridge.methods.vpa.run import Case
from xlbridge.methods.vpa.sheets.book import DESCRIPTIONS, mean_f_label, stock_label
from xlbridge.wording import counted


def report(case: Case) -> Report:
    return Report(_keys(case), _text(case))


def trends_of(population: Population | None) -> dict[str, Any]:
    return {key: trend(population) if population else None for key, trend in TRENDS.items()}


def extent_of(catches: Catches, stock: str) -> dict[str, Any]:
    return {
        "years": catches.years,
        "ages": catches.ages,
        "plus_group": catches.plus,
        "f_ages": catches.ages[catches.mean_ages],
        "stock": stock,
        "ssb_time": "spawning" if catches.before_spawning else "1 January",
    }


def _keys(case: Case) -> dict[str, Any]:
    population = case.population
    fleets = []
    for fleet, fit in zip(case.fleets, case.tuned.fleets if case.tuned else (), strict=True):
        alone = case.alone.get(fleet.title)
        log_q = dict(zip(population.catches.ages[fleet.ages], fit.log_q[fleet.ages], strict=True))
        fleets.append({"title": fleet.title, "log_q": log_q, "ssb_alone": alone.ssb if alone else None})
    return {
        "method": case.method,
        **extent_of(population.catches, case.stock),
        "f": population.f,
        "n": population.n,
        **trends_of(population),
        "catch_in_weight": population.catches.in_weight,
        "fleets": fleets,
        "survivors": _survivors(case.tuned) if case.tuned else [],
        "diagnostics": _diagnostics(case.diagnostics) if case.diagnostics else None,
    }


def _survivors(tuned: Tuned) -> list[dict[str, Any]]:
    last = tuned.last_survivors
    return [
        {
            "age": tuned.population.catches.ages[at],
            "n": last.numbers[at],
            "internal_se": last.internal[at],
            "external_se": last.external[at],
            "share_from_shrinkage": last.share_from_shrinkage[at],
        }
        for at in range(len(last.numbers))
    ]


def _diagnostics(diagnostics: Diagnostics) -> dict[str, Any]:
    return {
        "mohns_rho": {key: diagnostics.rho(key) for key in TRENDS},
        "peels": [{"last_year": peel.last_year, **trends_of(peel.population)} for peel in diagnostics.peels],
        "sensitivity": [
            {
                "shrink_se": tuning.shrink_se,
                "taper": tuning.taper,
                "ssb_change": diagnostics.gap(population, "ssb"),
                "mean_f_change": diagnostics.gap(population, "mean_f"),
                **trends_of(population),
            }
            for tuning, population in diagnostics.variants
        ],
    }


def _text(case: Case) -> str:
    catches = case.population.catches
    rows = list(zip(catches.years, *trends_of(case.population).values(), strict=True))
    headings = "Year", "Recruits", stock_label(case.stock, catches), mean_f_label(catches)
    parts = [f"{DESCRIPTIONS[case.method]}.\n{text_table(headings, rows)}"]
    if case.tuned:
        parts.append(_survivors_text(case.tuned))
    if case.diagnostics:
        parts += _diagnostics_text(case.diagnostics)
    return "\n\n".join(parts)


def _survivors_text(tuned: Tuned) -> str:
    rows = [
        (one["age"], one["n"], one["internal_se"], one["external_se"], f"{one['share_from_shrinkage']:.0%}")
        for one in _survivors(tuned)
    ]
    table = text_table(("Age", "Survivors", "Internal s.e.", "External s.e.", "From shrinkage"), rows)
    return f"At the end of {tuned.population.catches.years[-1]}, with standard errors of logs:\n{table}"


def _diagnostics_text(diagnostics: Diagnostics) -> list[str]:
    def percent(share: float) -> str:
        return "none" if math.isnan(share) else f"{share:+.1%}"

    rows = [
        (variant.label, *(percent(diagnostics.gap(variant.population, key)) for key in ("ssb", "mean_f")))
        for variant in diagnostics.variants
    ]
    year = diagnostics.population.catches.years[-1]
    runs = counted(sum(peel.population is not None for peel in diagnostics.peels), "earlier run")
    stock, f, recruits = (percent(diagnostics.rho(key)) for key in ("ssb", "mean_f", "recruitment"))
    return [
        text_table((f"Change in {year}, with", "Stock", "Mean F"), rows),
        f"Mohn's rho, over {runs}: stock {stock}, mean F {f}, recruits {recruits}.",
    ]
