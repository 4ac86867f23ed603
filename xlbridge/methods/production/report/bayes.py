"""The estimates of the Bayesian model, which are medians over its draws."""

from collections.abc import Iterator

import numpy as np

from xlbridge.methods.production.model.bayes.diagnostics import RECENT_YEARS, Diagnostics
from xlbridge.methods.production.model.bayes.peels import SHORT_RUNS
from xlbridge.methods.production.model.bayes.sensitivity import Verdict
from xlbridge.methods.production.report.diagnosis import appraisal_keys, appraisal_notes, in_a_row
from xlbridge.methods.production.report.estimates import Estimates, Figure
from xlbridge.methods.production.run.bayes import TAILS, Case, Quantity
from xlbridge.methods.production.sheets.bayes.projected import projected_stocks
from xlbridge.methods.production.sheets.projections import projection_results


def estimates(case: Case) -> Estimates:
    posterior, years = case.posterior, case.model.series.years.tolist()
    b0, *reference_points = case.derived
    parameters = [quantity for quantity in (*case.sampled, b0) if quantity.key != "first_share"]
    figures = [_figure(quantity, is_parameter=True) for quantity in parameters]
    figures += [_figure(quantity, is_parameter=False) for quantity in reference_points]
    rhat, ess = max(posterior.rhat.values()), min(posterior.ess.values())
    count = len(case.draws.r)
    projections = None
    if case.plan:
        projections = projection_results(case.plan, years[-1] + 1, None, projected_stocks(case, case.plan.horizon))
    return Estimates(
        description=case.description,
        coverage=case.stock.coverage,
        figures=figures,
        log_likelihood=None,
        sigma=None,
        biomass=dict(enumerate(np.median(case.biomass, axis=1).tolist(), start=years[0])),
        statuses=(),
        seed=posterior.seed,
        rival=case.rival,
        more={
            "converged": not any(warning.code == "rhat" for warning in case.warnings),
            "draws": count,
            "max_rhat": rhat,
            "min_ess": ess,
            "divergences": posterior.divergences,
            "priors": {named.name: str(named.prior) for named in case.priors},
            "sensitivity": [
                {
                    "label": each.label,
                    "priors": {name: str(prior) for name, prior in each.priors.items()},
                    "sampled_again": each.weights is None,
                    **(each.verdict._asdict() if each.verdict else dict.fromkeys(Verdict._fields)),
                }
                for each in case.sensitivity
            ],
            "bands": {"b_over_bmsy": _band(case, "relative_biomass"), "f_over_fmsy": _band(case, "relative_rate")},
            "diagnostics": _diagnostics(case.diagnostics) if case.diagnostics else None,
            "projections": projections,
        },
        notes=[
            f"Draws: {count:,} (seed {posterior.seed}). Greatest R-hat {rhat:.3f}; least effective draws {ess:,.0f}; "
            f"divergences {posterior.divergences:,}.",
            *(_notes(case.diagnostics) if case.diagnostics else ()),
            *_under_other_priors(case),
        ],
        centre="Median",
    )


def _under_other_priors(case: Case) -> list[str]:
    """Returns a line on the range of the status under the other priors, if any were tried."""
    verdicts = [each.verdict for each in case.sensitivity if each.verdict]
    if not verdicts:
        return []
    _, biomass, fishing, _, _ = np.transpose(verdicts)
    line = (
        f"Under {len(verdicts) - 1} other choices of prior, B/Bmsy runs from {biomass.min():.2f} to "
        f"{biomass.max():.2f}, and F/Fmsy from {fishing.min():.2f} to {fishing.max():.2f}."
    )
    unsettled = len(case.sensitivity) - len(verdicts)
    return [line + (f" Under {unsettled} more, the chains did not agree." if unsettled else "")]


def _figure(quantity: Quantity, is_parameter: bool) -> Figure:
    median, lower, upper = np.quantile(quantity.values, list(TAILS.values())).tolist()
    return Figure(quantity.key, quantity.label, median, is_parameter, (lower, upper))


def _diagnostics(diagnostics: Diagnostics) -> dict[str, object]:
    """Returns the diagnostics as they appear in JSON."""
    keys = appraisal_keys(diagnostics.appraisal)
    *each, of_all = diagnostics.predictive_chances
    for index, chance in zip(keys["indices"], each, strict=True):
        index["predictive_p_value"] = chance
    quantiles = np.quantile(diagnostics.deviations, sorted(TAILS.values()), axis=1).T.tolist()
    deviations = dict(zip(map(str, diagnostics.appraisal.series.years), quantiles, strict=True))
    return keys | {"predictive_p_value": of_all, "process_deviations": deviations}


def _notes(diagnostics: Diagnostics) -> Iterator[str]:
    """Yields the lines about the diagnostics that the terminal shows."""
    yield from appraisal_notes(diagnostics.appraisal)
    if diagnostics.peels:
        yield SHORT_RUNS
    yield f"Posterior predictive p-value: {in_a_row(diagnostics.predictive_chances[:-1], '.2f')}. About 0.5 is usual."
    recent = np.median(diagnostics.deviations[-RECENT_YEARS:].mean(axis=0))
    yield f"Process deviations in the last {RECENT_YEARS} years: {recent:+.3f} a year, in log biomass."


def _band(case: Case, key: str) -> dict[str, list[float]]:
    """Returns each year's lower limit, median and upper limit of one of the yearly series."""
    quantiles = np.quantile(case.yearly[key], sorted(TAILS.values()), axis=1).T.tolist()
    return dict(zip(map(str, case.model.series.years.tolist()), quantiles, strict=True))
