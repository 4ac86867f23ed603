"""The example of `surba`: three simulated surveys of a stock like North Sea plaice."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xlbridge.inputs.held import HeldFile, Line, held_table
from xlbridge.layout.given import Given
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.results import workbook_of
from xlbridge.methods.shared.model.survey import Survey
from xlbridge.methods.surba.method import surba
from xlbridge.methods.surba.model.model import Form, Model, Parameters, Surveyed
from xlbridge.numerics import sampling
from xlbridge.system.files import holding
from xlbridge.wording import listed

_YEARS = np.arange(1986, 2006)
_AGES = np.arange(1, 8)
# The first year of the second selectivity.
_SPLIT = 2000
_SELECTIVITY = (0.35, 0.7, 0.9, 0.9, 0.8, 0.7), (0.9, 0.9, 0.7, 0.6, 0.5, 0.4)
_WEIGHT = 0.05, 0.12, 0.21, 0.31, 0.42, 0.53, 0.65
_MATURITY = 0, 0.5, 0.5, 1, 1, 1, 1
_DRAWS = 600


class _Design(NamedTuple):
    """How one survey is simulated. It covers as many of the youngest ages as it has catchabilities."""

    title: str
    first_year: int
    timing: float
    sigma: float
    catchability: tuple[float, ...]


_DESIGNS = (
    _Design("Main (simulated)", 1986, 0.65, 0.3, (1,) * 7),
    _Design("Offshore (simulated)", 1996, 0.7, 0.35, (0.3, 0.4, 0.5, 0.6, 0.6, 0.6, 0.6)),
    _Design("Inshore (simulated)", 1986, 0.3, 0.45, (60, 30, 15)),
)


def simulated(seed: int = 1) -> tuple[Surveyed, Parameters]:
    """Returns the simulated surveys, and the true parameters behind them."""
    random = np.random.default_rng(seed)
    data = _without_indices()
    model = Model(data, Form(split=_SPLIT))
    year_effects = np.exp(random.normal(0, 0.1, len(_YEARS) - 1).cumsum())
    truth = Parameters(
        log_recruits=random.normal(np.log(250), 0.5, (1, len(_YEARS))),
        selectivity=np.array([_SELECTIVITY]),
        year_effect=year_effects[None] / year_effects.mean(),
        log_q=np.log([[q for design in _DESIGNS[1:] for q in design.catchability]]),
        sigma=np.array([[design.sigma for design in _DESIGNS]]),
        m=model.m[None],
    )
    surveys = []
    for survey, design, logs in zip(data.surveys, _DESIGNS, model.log_indices(truth)[0], strict=True):
        covered = np.outer(design.first_year <= _YEARS, np.arange(len(_AGES)) < len(design.catchability))
        indices = np.exp(logs + random.normal(0, design.sigma, logs.shape)).round(3)
        surveys.append(replace(survey, values=np.where(covered, indices, np.nan)))
    return replace(data, surveys=tuple(surveys)), truth


def _without_indices() -> Surveyed:
    """Returns the stock's biology, with surveys that have no values yet."""
    ones = np.ones((len(_YEARS), len(_AGES)))
    surveys = tuple(
        Survey(design.title, np.nan * ones, design.timing, range(len(design.catchability))) for design in _DESIGNS
    )
    return Surveyed(
        years=_YEARS,
        ages=_AGES,
        surveys=surveys,
        m=0.1 * ones,
        weight=_WEIGHT * ones,
        maturity=_MATURITY * ones,
        catchability=ones[0],
        mean_ages=range(1, 6),
    )


def _as_a_table(data: Surveyed) -> HeldFile:
    lines: list[Line] = [["Survey", "Year", *map(str, data.ages)]]
    for survey in data.surveys:
        rows = zip(data.years.tolist(), survey.values.tolist(), strict=True)
        lines += [[survey.title, year, *values] for year, values in rows if not np.isnan(values).all()]
    return held_table("simulated_surveys.csv", lines)


def workbook(given: Given) -> Workbook:
    table = _as_a_table(simulated()[0])
    draws = _DRAWS if sampling.is_available() else None
    with holding({Path(table): table.contents()}):
        result = surba(
            Path(table),
            timing=[design.timing for design in _DESIGNS],
            weights=_WEIGHT,
            maturity=_MATURITY,
            split_year=_SPLIT,
            random_walk=0.1,
            draws=draws,
            seed=given.seed,
        )
    errors = listed(f"{design.sigma:g}" for design in _DESIGNS)
    note = f"No survey here is real: they were simulated with log s.d. of {errors}, and the weights are made up."
    return workbook_of(result, ("Truth", f"{note} Maturity and M are the report's."))
