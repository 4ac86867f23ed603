"""The residuals and the peels of the aspic model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import NoOptimumError
from xlbridge.methods.production.model.aspic.dynamics import Path, one_year
from xlbridge.methods.production.model.aspic.fitting import Fit, fit_model
from xlbridge.methods.production.model.aspic.future import under_a_rate
from xlbridge.methods.production.model.aspic.model import Model, Outcome
from xlbridge.methods.production.model.diagnosis.appraisal import Appraisal
from xlbridge.methods.production.model.diagnosis.retrospective import (
    CONVERGED,
    NO_OPTIMUM,
    ON_A_BOUND,
    TOO_FEW,
    Peel,
    Retrospective,
    Track,
    last_years,
)
from xlbridge.methods.production.model.observation.refits import SPARE_OBSERVATIONS
from xlbridge.methods.production.model.series import Index, Series


class Refit(NamedTuple):
    """A fit to the data up to `last_year`, if there is one.

    The outcome's path runs a year further. It has a q for every survey, which is NaN for one that had not yet begun.
    """

    last_year: int
    outcome: Outcome | None
    status: str


@dataclass(frozen=True, eq=False)
class Diagnostics:
    fit: Fit
    refits: list[Refit]

    @cached_property
    def appraisal(self) -> Appraisal:
        model, outcome = self.fit.model, self.fit.outcome
        peels = [Peel(year, _track(model, each) if each else None, status) for year, each, status in self.refits]
        residuals = [outcome.residuals[rows, 0] for _, rows in model.parts()]
        return Appraisal(residuals, Retrospective(_series(model), _track(model, outcome), peels))


def diagnose(fit: Fit, peels: int, progress: Progress = no_progress) -> Diagnostics:
    refits = []
    for done, last_year in enumerate(last_years(_series(fit.model), peels)):
        progress("Running diagnostics", done, peels)
        refits.append(_peel(fit.model, last_year))
    return Diagnostics(fit, refits)


def _series(model: Model) -> Series:
    return Series(model.years, model.catch, tuple(Index(survey.index, survey.title) for survey in model.surveys))


def _peel(model: Model, last_year: int) -> Refit:
    """Fits the data up to `last_year`. Later catches are left out too, since a fit must be able to supply its own."""
    count = last_year - int(model.years[0]) + 1
    cut = [replace(survey, index=survey.index[:count]) for survey in model.surveys]
    has_begun = [len(survey.observed) > 0 for survey in cut]
    surveys = tuple(survey for survey in cut if len(survey.observed))
    earlier = replace(model, years=model.years[:count], catch=model.catch[:count], surveys=surveys)
    if not surveys or earlier.observations < earlier.parameter_count + SPARE_OBSERVATIONS:
        return Refit(last_year, None, TOO_FEW)
    try:
        fit = fit_model(earlier) if earlier.catch.any() else None
    except NoOptimumError:
        fit = None
    if fit is None:
        return Refit(last_year, None, NO_OPTIMUM)
    q = np.full((len(cut), 1), np.nan)
    q[has_begun] = fit.outcome.q
    outcome = replace(fit.outcome, q=q, path=_a_year_further(fit.outcome, model.catch[count], model.largest_rate))
    is_on_a_bound = any(warning.code == "bound" for warning in fit.warnings)
    return Refit(last_year, outcome, ON_A_BOUND if is_on_a_bound else CONVERGED)


def _a_year_further(outcome: Outcome, catch: float, largest_rate: float) -> Path:
    """Returns the path with one more year. A stock that cannot supply the catch is fished at the largest F."""
    path, r, k = outcome.path, outcome.r, outcome.k
    with np.errstate(all="ignore"):
        year = one_year(r, k, path.biomass[-1], np.asarray(catch), largest_rate)
    if np.isnan(year).any():
        closing, taken = under_a_rate(path.biomass[-1], largest_rate, r, k)
        year = closing, taken / largest_rate, np.array([largest_rate])
    return Path(*(np.vstack([before, last]) for before, last in zip(path, year, strict=True)))


def _track(model: Model, outcome: Outcome) -> Track:
    biomass, mean = outcome.path.biomass[:, 0], outcome.path.mean[:, 0]
    fitted = [q * survey.seen(biomass, mean) for survey, q in zip(model.surveys, outcome.q, strict=True)]
    return Track(biomass, 2 * biomass / outcome.k, 2 / mean / outcome.r, float(outcome.msy[0]), fitted)
