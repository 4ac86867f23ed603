"""Stocks as cells of a workbook, and the formulas that carry them on by a year."""

from collections.abc import Mapping
from dataclasses import dataclass

from xlbridge.layout.checks import Tolerance
from xlbridge.methods.production.model.projection import Start
from xlbridge.methods.production.sheets.continuous_year import closing_under_a_catch, closing_under_a_rate
from xlbridge.methods.production.sheets.model_table import growth
from xlbridge.numerics.arrays import Flags

NEAR_COLLAPSE = Tolerance(1e-6, "A stock that is near collapse magnifies rounding from year to year.")


@dataclass(frozen=True, eq=False)
class Stocks:
    """One stock or a sample of them: in Python, and as placeholders for r, K, p, q, biomass, bmsy and floor.

    Fox's model has no p, nor has the logistic model in continuous time. Of a sample, Python has only those that were
    `kept`.
    """

    start: Start
    cells: Mapping[str, str]
    kept: Flags | None = None


def one_sample(sample: Stocks) -> Tolerance:
    """Returns the tolerance for a share of the sample."""
    assert sample.kept is not None
    reason = "Rounding can tip a sample that is almost exactly at the limit from one side to the other."
    return Tolerance(1.5 / len(sample.kept), reason)


def every(formula: str) -> str:
    """Turns a formula for one sample into one for the whole column of samples."""
    return formula.replace("}", ":all}")


def fmsy_of(stocks: Stocks) -> str:
    cells = stocks.cells
    if stocks.start.continuous:
        return f"{cells['r']}/2"
    return f"{cells['r']}/(1+{cells['p']})" if "p" in cells else cells["r"]


def a_year_on(stocks: Stocks, biomass: str, catch: str) -> str:
    """Returns the formula for the biomass a year on, after a catch. Each argument is a term of a formula."""
    cells = stocks.cells
    if stocks.start.continuous:
        return f"MAX({closing_under_a_catch(biomass, catch, cells['r'], cells['K'])},{cells['floor']})"
    return f"MAX({biomass}+{_growth(stocks, biomass)}-{catch},{cells['floor']})"


def by_catch_or_effort(stocks: Stocks, biomass: str, is_catch: str, catch: str, rate: str) -> str:
    """Returns the formula for the biomass a year on: after `catch` if `is_catch` holds, or else at q times effort."""
    cells = stocks.cells
    if stocks.start.continuous:
        by_catch = closing_under_a_catch(biomass, catch, cells["r"], cells["K"])
        by_effort = closing_under_a_rate(biomass, rate, cells["r"], cells["K"])
        return f"MAX(IF({is_catch},{by_catch},{by_effort}),{cells['floor']})"
    grown = _growth(stocks, biomass)
    fished = f"(2*{biomass}+{grown})/(2+{rate})" if stocks.start.mid else biomass
    if time := cells.get("time"):
        fished = f"({biomass}+{time}*{grown})/(1+{time}*{rate})"
    return a_year_on(stocks, biomass, f"IF({is_catch},{catch},{rate}*{fished})")


def _growth(stocks: Stocks, biomass: str) -> str:
    return growth(biomass, stocks.cells["r"], stocks.cells["K"], stocks.cells.get("p"))
