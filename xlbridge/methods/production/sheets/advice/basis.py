"""What the advice rests on, in one form for every method that can project."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlbridge.errors import Notice
from xlbridge.layout.checks import Tolerance
from xlbridge.methods.production.model.advice import Advice
from xlbridge.methods.production.model.projection import Plan
from xlbridge.methods.production.run.aspic import Case as AspicCase
from xlbridge.methods.production.run.bayes import Case as BayesCase
from xlbridge.methods.production.run.fitting import AnyCase
from xlbridge.methods.production.run.observation import Case as ObservationCase
from xlbridge.methods.production.sheets.aspic import projected as aspic
from xlbridge.methods.production.sheets.aspic.model_sheets import tolerance_of
from xlbridge.methods.production.sheets.bayes import projected as bayes
from xlbridge.methods.production.sheets.observation import projected as observation
from xlbridge.methods.production.sheets.observation.model_sheet import tolerances
from xlbridge.methods.production.sheets.stock_formulas import NEAR_COLLAPSE, Stocks


@dataclass(frozen=True, eq=False)
class Basis:
    """The advice in Python, and the cells from which formulas can work it out again.

    `b_over_bmsy` and `f_over_fmsy` are the status as Summary gives it. `past` names the sheet and the key of the
    estimated biomass, year by year. `sample_past` is a formula for one sample's biomass, in which # is the year's
    position, counted from 1. It is None where the workbook does not hold every sample's past.
    """

    advice: Advice
    best: Stocks | None
    sample: Stocks | None
    b_over_bmsy: float
    f_over_fmsy: float
    warnings: Sequence[Notice]
    past: tuple[str, str]
    sample_past: str | None
    tolerance: Tolerance = NEAR_COLLAPSE
    index_runs_ahead: bool = False

    @property
    def is_bootstrap(self) -> bool:
        return bool(self.best and self.sample)


def basis_of(case: AnyCase) -> Basis | None:
    """Returns None for a case that has no projections."""
    match case:
        case ObservationCase(plan=Plan() as plan):
            return _of_the_observation_model(case, plan)
        case BayesCase(plan=Plan() as plan):
            return _of_the_bayesian_model(case, plan)
        case AspicCase(plan=Plan() as plan):
            return _of_the_continuous_model(case, plan)
    return None


def _of_the_observation_model(case: ObservationCase, plan: Plan) -> Basis:
    series, outcome, run = case.model.series, case.fit.outcome, case.run
    best, sample = observation.projected_stocks(case)
    sample_biomass = run.outcome.biomass[:, run.kept] if run else None
    start = sample.start if sample else None
    return Basis(
        advice=Advice(plan, series.years, series.catch, outcome.biomass, best.start, start, sample_biomass),
        best=best,
        sample=sample,
        b_over_bmsy=float(outcome.biomass[-1] / outcome.parameters.bmsy),
        f_over_fmsy=float(series.catch[-1] / outcome.biomass[-2] / outcome.parameters.fmsy),
        warnings=case.warnings,
        past=("Model", "biomass"),
        sample_past="INDEX({Replicates!sample_biomass:across},#)",
        tolerance=_allowing_for(tolerances(outcome).biomass),
        index_runs_ahead=series.runs_ahead,
    )


def _of_the_bayesian_model(case: BayesCase, plan: Plan) -> Basis:
    series, draws = case.model.series, case.draws
    sample = bayes.projected_stocks(case, plan.horizon)
    shock = np.random.default_rng([case.posterior.seed, 2]).normal(0, np.sqrt(draws.process_variance))
    medians = np.median(case.biomass, axis=1)
    return Basis(
        advice=Advice(plan, series.years, series.catch, medians, None, sample.start, case.biomass, shock),
        best=None,
        sample=sample,
        b_over_bmsy=float(np.median(case.biomass[-1] / case.parameters.bmsy)),
        f_over_fmsy=float(np.median(case.yearly["relative_rate"][-1])),
        warnings=case.warnings,
        past=("Bands", "median_biomass"),
        sample_past="INDEX({Draws!states:across},#)*{Draws!sample_K}",
        index_runs_ahead=series.runs_ahead,
    )


def _of_the_continuous_model(case: AspicCase, plan: Plan) -> Basis:
    model, path = case.model, case.fit.outcome.path
    best, sample = aspic.projected_stocks(case)
    sample_biomass = case.run.outcome.path.biomass[:, sample.kept] if case.run and sample else None
    start = sample.start if sample else None
    return Basis(
        advice=Advice(plan, model.years, model.catch, path.biomass[:, 0], best.start, start, sample_biomass),
        best=best,
        sample=sample,
        b_over_bmsy=float(best.start.biomass / best.start.parameters.bmsy),
        f_over_fmsy=float(path.rate[-1, 0] / best.start.parameters.fmsy),
        warnings=case.warnings,
        past=("Model", "biomass"),
        sample_past=None,
        tolerance=_allowing_for(tolerance_of(case)),
    )


def _allowing_for(fit: Tolerance) -> Tolerance:
    """Returns a tolerance that leaves room for the fit's own rounding, which a projection may magnify tenfold."""
    return NEAR_COLLAPSE._replace(limit=max(NEAR_COLLAPSE.limit, 10 * fit.limit))
