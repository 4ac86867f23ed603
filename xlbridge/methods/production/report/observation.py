"""The estimates of the observation-error model, with its diagnostics."""

from collections.abc import Iterator

from xlbridge.methods.production.model.observation.diagnostics import ENDINGS, Diagnostics
from xlbridge.methods.production.model.observation.refits import Refit
from xlbridge.methods.production.report.diagnosis import appraisal_keys, appraisal_notes, or_none
from xlbridge.methods.production.report.estimates import Estimates, Figure
from xlbridge.methods.production.run.observation import Case
from xlbridge.methods.production.sheets.observation.model_sheet import fishing_rates
from xlbridge.methods.production.sheets.observation.projected import projected_stocks
from xlbridge.methods.production.sheets.projections import projection_results
from xlbridge.methods.production.sheets.quantities import parameters_of, reported
from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.resampling import Status


def estimates(case: Case) -> Estimates:
    model, outcome, run = case.model, case.fit.outcome, case.run
    years = model.series.years.tolist()
    harvest_rate, fishing_mortality = fishing_rates(outcome)
    projections = None
    if case.plan:
        best, sample = projected_stocks(case)
        projections = projection_results(case.plan, years[-1] + 1, best, sample)
    return Estimates(
        description=case.description,
        coverage=case.stock.coverage,
        figures=list(_figures(case)),
        log_likelihood=float(outcome.log_likelihood),
        sigma=float(outcome.sigma),
        biomass=dict(enumerate(outcome.biomass.tolist(), start=years[0])),
        statuses=list(map(Status, run.status)) if run else (),
        seed=run.seed if run else None,
        rival=case.rival,
        more={
            "aic": 2 * (model.parameter_count + 1) - 2 * float(outcome.log_likelihood),
            "harvest_rate": _by_year(years, harvest_rate),
            "fishing_mortality": _by_year(years, fishing_mortality),
            "diagnostics": _diagnostics(case.diagnostics) if case.diagnostics else None,
            "projections": projections,
        },
        notes=list(_notes(case.diagnostics)) if case.diagnostics else (),
    )


def _figures(case: Case) -> Iterator[Figure]:
    parameters = {quantity.key for quantity in parameters_of(case.model)}
    for quantity in reported(case.model):
        limits = None
        if case.run:
            interval = case.run.interval(quantity.python(case.run.outcome))
            limits = interval.lower, interval.upper
        value = float(quantity.python(case.fit.outcome))
        yield Figure(quantity.key, quantity.label, value, quantity.key in parameters, limits)


def _by_year(years: list[int], values: Floats) -> dict[str, float | None]:
    return {str(year): or_none(value) for year, value in zip(years, values, strict=True)}


def _of_refit(refit: Refit) -> dict[str, object]:
    outcome = refit.outcome
    if outcome is None:
        return dict.fromkeys(("log_likelihood", "msy", "b_over_bmsy"))
    return {
        "log_likelihood": float(outcome.log_likelihood),
        "msy": float(outcome.parameters.msy),
        "b_over_bmsy": float(outcome.biomass[-1] / outcome.parameters.bmsy),
    }


def _diagnostics(diagnostics: Diagnostics) -> dict[str, object]:
    """Returns the diagnostics as they appear in JSON."""
    return {
        **appraisal_keys(diagnostics.appraisal),
        "variants": [
            {
                "label": variant.label,
                "converged": bool(variant.refit.outcome),
                "parameters": variant.parameters,
                "aic": or_none(variant.aic),
                "p_value": or_none(variant.chance(diagnostics.variants[0])),
                **_of_refit(variant.refit),
            }
            for variant in diagnostics.variants
        ],
        "profiles": {
            name: [
                float(value) if is_limit else None
                for value, is_limit in zip(profile.values, profile.found, strict=True)
            ]
            for name, profile in diagnostics.profiles.items()
        },
        "starts": [
            {"ending": label, "count": ending.starts, **_of_refit(ending.best)}
            for label, ending in zip(ENDINGS, diagnostics.endings, strict=True)
        ],
    }


def _notes(diagnostics: Diagnostics) -> Iterator[str]:
    """Yields the lines about the diagnostics that the terminal shows."""
    starts = [ending.starts for ending in diagnostics.endings]
    yield f"Starts: {starts[0]} of {sum(starts)} reached this optimum."
    yield from appraisal_notes(diagnostics.appraisal)
