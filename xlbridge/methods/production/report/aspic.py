"""The estimates of the continuous-time model."""

from xlbridge.methods.production.report.diagnosis import appraisal_keys, appraisal_notes
from xlbridge.methods.production.report.estimates import Estimates, Figure
from xlbridge.methods.production.run.aspic import Case
from xlbridge.methods.production.sheets.aspic.book import coverage
from xlbridge.methods.production.sheets.aspic.projected import projected_stocks
from xlbridge.methods.production.sheets.projections import projection_results


def estimates(case: Case) -> Estimates:
    model, outcome = case.model, case.fit.outcome
    figures, corrected = [], {}
    for quantity in case.quantities:
        limits = None
        if case.run:
            interval = case.limits(quantity)
            limits = interval.lower, interval.upper
            corrected[quantity.key] = [interval.corrected_lower, interval.corrected_upper]
        figures.append(Figure(quantity.key, quantity.label, case.estimate(quantity), quantity.is_parameter, limits))
    projections = None
    if case.plan:
        projections = projection_results(case.plan, int(model.years[-1]) + 1, *projected_stocks(case))
    return Estimates(
        description=case.description,
        coverage=coverage(model),
        figures=figures,
        log_likelihood=float(model.log_likelihood(outcome)[0]),
        sigma=float(model.sigma(outcome)[0]),
        biomass=dict(enumerate(outcome.path.biomass[:, 0].tolist(), start=int(model.years[0]))),
        statuses=case.run.statuses if case.run else (),
        seed=case.run.seed if case.run else None,
        notes=list(appraisal_notes(case.diagnostics.appraisal)) if case.diagnostics else (),
        rival=case.fit.rival,
        more={
            "objective": float(outcome.objective[0]),
            "corrected_level": case.level,
            "corrected_intervals": corrected,
            "diagnostics": appraisal_keys(case.diagnostics.appraisal) if case.diagnostics else None,
            "projections": projections,
        },
    )
