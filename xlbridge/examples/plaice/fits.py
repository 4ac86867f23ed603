"""The report's four methods, fitted to its data."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xlbridge.defaults import DEFAULT_DRAWS
from xlbridge.errors import Notice
from xlbridge.examples.published import published_series
from xlbridge.layout.given import Given
from xlbridge.methods.production.model.aspic.fitting import default_bounds
from xlbridge.methods.production.model.aspic.model import Model, Survey
from xlbridge.methods.production.model.bayes.default_priors import default_model
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.linear.fitting import Equilibrium, Regression, equilibrium, regression
from xlbridge.methods.production.model.series import Index, Series
from xlbridge.methods.production.reading.aspic import USUAL_LEVEL
from xlbridge.methods.production.reading.saved import priors_in, series_in
from xlbridge.methods.production.reading.stock import Stock
from xlbridge.methods.production.run import aspic, bayes
from xlbridge.methods.production.run.aspic import Case as AspicCase
from xlbridge.methods.production.run.bayes import Case as BayesCase
from xlbridge.methods.production.run.bayes_model import with_priors
from xlbridge.numerics import sampling

DATA = "Data"
# The titles of the equilibrium fits' sheets.
ALL_YEARS_LINE = "Equilibrium"
EARLY_LINE = "Equilibrium, early years"
FOX_LINE = "Equilibrium, Fox"
PELLA_LINE = "Equilibrium, Pella-Tomlinson"
# 1980 to 1995.
EARLY_YEARS = 16
REPLICATES = 1000
# The report's, for r, K and qK. It does not give those of the errors in a usable form, so they are Meyer and Millar's.
_PRIORS = {
    "r": Prior("lognormal", -1.2, 0.7),
    "K": Prior("lognormal", 7.7, 0.5),
    "qK": Prior("lognormal", 0.5, 1.0),
    "process": Prior("gamma", 3.79, 0.0102),
    "observation": Prior("gamma", 1.71, 0.0086),
}


@dataclass(frozen=True, eq=False)
class Fits:
    """The fits of the four methods to one series.

    `lines` has the equilibrium fits, by the title of each one's sheet. `bayes` is None without the sampler.
    """

    series: Series
    lines: dict[str, Equilibrium]
    regression: Regression
    aspic: AspicCase
    bayes: BayesCase | None
    warnings: tuple[Notice, ...]


@lru_cache(maxsize=1)
def fit_all(given: Given) -> Fits:
    read = series_in(given, DATA, published_series("plaice"))
    series = Series(read.years, read.catch, (Index(read.index, "LpUE"),))
    label = given.label or "The report's data"
    effort = series.catch / series.index
    lines, line_warnings = {}, {}
    for title, years, p in (
        (ALL_YEARS_LINE, len(series), 1.0),
        (EARLY_LINE, EARLY_YEARS, 1.0),
        (FOX_LINE, len(series), 0.0),
        (PELLA_LINE, len(series), None),
    ):
        lines[title], line_warnings[title] = equilibrium(effort[:years], series.index[:years], p)
    regression_fit, regression_warnings = regression(series)
    bounds = default_bounds(series.catch, first_is_k=False)
    model = Model(series.years, series.catch, (Survey("LpUE", series.index),), bounds)
    aspic_case = aspic.assess(model, label, REPLICATES, given.seed, USUAL_LEVEL)
    bayes_case = _fit_bayes(given, series, label) if _includes_bayes(given) else None

    by_method = {
        "Equilibrium": line_warnings[ALL_YEARS_LINE],
        "Regression": regression_warnings,
        "ASPIC": aspic_case.warnings,
        "State space": bayes_case.warnings if bayes_case else (),
    }
    warnings = tuple(
        Notice(notice.code, f"{method}. {notice.message}")
        for method, notices in by_method.items()
        for notice in notices
    )
    return Fits(series, lines, regression_fit, aspic_case, bayes_case, warnings)


def _includes_bayes(given: Given) -> bool:
    """A refreshed workbook keeps the sheets that it was built with. A new one has all that can be fitted here."""
    if given.has(DATA, "catch"):
        return given.has("Priors", "family")
    return sampling.is_available()


def _fit_bayes(given: Given, series: Series, label: str) -> BayesCase:
    stock = Stock(series, label, {"catch": "Landings (1000 t)"}, (), ())
    priors = priors_in(given, list(_PRIORS)) if given.has("Priors", "family") else _PRIORS
    model = with_priors(default_model(series, p=1.0, timing="start", free_first_share=False), priors, label)
    return bayes.assess(stock, model, DEFAULT_DRAWS * 2, given.seed, plan=None)


def r_squared(observed: np.ndarray, fitted: np.ndarray) -> float:
    return float(np.corrcoef(observed, fitted)[0, 1] ** 2)
