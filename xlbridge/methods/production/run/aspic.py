"""Fits a stock by the aspic method, in continuous time, and lists the quantities that it reports."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import NoOptimumError, Notice, TooFewPointsError
from xlbridge.methods.production.model.aspic.diagnostics import Diagnostics, diagnose
from xlbridge.methods.production.model.aspic.fitting import Bootstrap, Fit, bootstrap, fit_model
from xlbridge.methods.production.model.aspic.model import FIRST_SHARE, Model, Outcome
from xlbridge.methods.production.model.cautions import b0_far_above_k
from xlbridge.methods.production.model.observation.refits import SPARE_OBSERVATIONS
from xlbridge.methods.production.model.projection import Plan
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.resampling import Interval, interval


class Quantity(NamedTuple):
    """One result of a fit, with two definitions that share nothing: Python's, and a formula.

    Without a formula, the sheet Model has its own cell for it.
    """

    key: str
    label: str
    meaning: str
    python: Callable[[Outcome], Floats]
    formula: str | None = None
    is_parameter: bool = False


@dataclass(frozen=True, eq=False)
class Case:
    """All that one run of the aspic method worked out. `level` is that of the bias-corrected limits, in per cent."""

    fit: Fit
    run: Bootstrap | None
    level: float
    warnings: tuple[Notice, ...]
    plan: Plan | None = None
    diagnostics: Diagnostics | None = None

    @property
    def model(self) -> Model:
        return self.fit.model

    @property
    def description(self) -> str:
        model = self.model
        loss = "least squares" if model.loss == "sse" else "least absolute values"
        first = "B0 estimated" if model.free[2] else f"B0/K = {model.bounds[2, 0]:g}"
        return f"Logistic model in continuous time, conditioned on yield (ASPIC); {first}; {loss}."

    @property
    def quantities(self) -> list[Quantity]:
        first, last = int(self.model.years[0]), int(self.model.years[-1])
        return [
            Quantity(
                "r", "r", "Intrinsic rate of growth, a year", lambda fit: fit.r, "=4*{msy}/{K}", is_parameter=True
            ),
            Quantity("K", "K", "Unfished biomass", lambda fit: fit.k, is_parameter=True),
            Quantity(
                "B0",
                "B0",
                f"Biomass at the start of {first}",
                lambda fit: fit.path.biomass[0],
                "={share}*{K}",
                is_parameter=True,
            ),
            *(_catchability(position, survey.title) for position, survey in enumerate(self.model.surveys)),
            Quantity("msy", "MSY", "Maximum sustainable yield, a year", lambda fit: fit.msy),
            Quantity("bmsy", "Bmsy", "Biomass that gives MSY", lambda fit: fit.k / 2, "={K}/2"),
            Quantity("fmsy", "Fmsy", "Instantaneous fishing mortality at MSY", lambda fit: fit.r / 2, "={msy}/{bmsy}"),
            Quantity(
                "biomass_now", f"B{last + 1}", f"Biomass at the start of {last + 1}", _last_biomass, "={end:last}"
            ),
            Quantity(
                "depletion",
                f"B{last + 1}/K",
                "That biomass as a share of the unfished",
                lambda fit: _last_biomass(fit) / fit.k,
                "={end:last}/{K}",
            ),
            Quantity(
                "b_over_bmsy",
                f"B{last + 1}/Bmsy",
                "Biomass over Bmsy; under 1 is overfished",
                lambda fit: fit.b_over_bmsy,
                "={end:last}/{bmsy}",
            ),
            Quantity(
                "f_over_fmsy",
                f"F{last}/Fmsy",
                "Fishing rate over Fmsy; over 1 is overfishing",
                lambda fit: fit.f_over_fmsy,
                "={rate:last}/{fmsy}",
            ),
        ]

    def estimate(self, quantity: Quantity) -> float:
        return float(quantity.python(self.fit.outcome)[0])

    def samples(self, quantity: Quantity) -> Floats:
        """Returns the estimate and then each replicate's value, which is NaN for one that failed."""
        assert self.run
        # Adding 0 * MSY carries a failed replicate's NaN to every quantity.
        values = quantity.python(self.run.outcome) + 0 * self.run.outcome.msy
        # A batch rounds otherwise than one alone, which must not put the estimate below itself.
        return np.concatenate([[self.estimate(quantity)], values[1:]])

    def limits(self, quantity: Quantity) -> Interval:
        samples = self.samples(quantity)
        return interval(samples[~np.isnan(samples)], float(ndtri(0.5 + self.level / 200)))


def _catchability(position: int, title: str) -> Quantity:
    key = numbered("q", position)
    return Quantity(key, key, f"Catchability of {title}", lambda fit: fit.q[position], is_parameter=True)


def _last_biomass(fit: Outcome) -> Floats:
    return np.asarray(fit.path.biomass[-1])


def assess(
    model: Model,
    source: str,
    replicates: int,
    seed: int,
    level: float,
    warnings: tuple[Notice, ...] = (),
    progress: Progress = no_progress,
) -> Case:
    """Fits the model, and bootstraps it if there are `replicates`. Raises InputError or NoOptimumError."""
    needed = model.parameter_count + SPARE_OBSERVATIONS
    if model.observations < needed:
        raise TooFewPointsError(
            f"{source}: too few points. There are {model.observations} values of the index, and a model with "
            f"{model.parameter_count} parameters needs at least {needed}."
        )
    try:
        fit = fit_model(model)
    except NoOptimumError as error:
        raise NoOptimumError(f"{source}: {error}", warnings + error.warnings) from None
    run = bootstrap(fit, replicates, seed, progress) if replicates else None
    return Case(fit, run, level, (*warnings, *_doubts(fit), *fit.warnings, *(run.warnings if run else ())))


def with_diagnostics(case: Case, peels: int, progress: Progress = no_progress) -> Case:
    diagnostics = diagnose(case.fit, peels, progress)
    return replace(case, diagnostics=diagnostics, warnings=(*case.warnings, *diagnostics.appraisal.warnings))


def with_projections(case: Case, plan: Plan | None) -> Case:
    """Returns the case with the plan, whose levels are filled in if it has none. Effort is F over the first q."""
    if not plan:
        return case
    outcome = case.fit.outcome
    q, fmsy = float(outcome.q[0, 0]), float(outcome.r[0]) / 2
    index = q * outcome.path.mean[:, 0]
    return replace(case, plan=plan.with_levels(case.model.catch, index, float(outcome.msy[0]), fmsy / q))


def _doubts(fit: Fit) -> list[Notice]:
    """Warns of a rival, and of an estimate of B0 that is far above K."""
    model = fit.model
    remedy = "a fit with B1/K fixed, or with the penalty on B1 > K" if model.own_bounds else "a fit with --b0 k"
    start = b0_far_above_k(float(fit.outcome.first_share[0]), remedy) if model.free[FIRST_SHARE] else None
    return [notice for notice in (fit.rival and fit.rival.warning, start) if notice]
