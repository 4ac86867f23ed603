"""What `vpa` prints: as JSON, and as text."""

from typing import Any

from xlbridge.methods.results import Report
from xlbridge.methods.text import text_table
from xlbridge.methods.vpa.model.cohorts import Catches, Population
from xlbridge.methods.vpa.run import Case
from xlbridge.methods.vpa.sheets.book import DESCRIPTIONS, mean_f_label, stock_label


def report(case: Case) -> Report:
    return Report(_keys(case), _text(case))


def trends_of(population: Population) -> dict[str, Any]:
    return {"recruitment": population.n[:, 0], "ssb": population.ssb, "mean_f": population.mean_f}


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
    }


def _text(case: Case) -> str:
    catches = case.population.catches
    rows = list(zip(catches.years, *trends_of(case.population).values(), strict=True))
    headings = "Year", "Recruits", stock_label(case.stock, catches), mean_f_label(catches)
    return f"{DESCRIPTIONS[case.method]}.\n" + text_table(headings, rows)
