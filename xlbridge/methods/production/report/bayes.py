"""The estimates of the Bayesian model, which are medians over its draws."""

import numpy as np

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
            "bands": {"b_over_bmsy": _band(case, "relative_biomass"), "f_over_fmsy": _band(case, "relative_rate")},
            "projections": projections,
        },
        notes=[
            f"Draws: {count:,} (seed {posterior.seed}). Greatest R-hat {rhat:.3f}; least effective draws {ess:,.0f}; "
            f"divergences {posterior.divergences:,}."
        ],
        centre="Median",
    )


def _figure(quantity: Quantity, is_parameter: bool) -> Figure:
    median, lower, upper = np.quantile(quantity.values, list(TAILS.values())).tolist()
    return Figure(quantity.key, quantity.label, median, is_parameter, (lower, upper))


def _band(case: Case, key: str) -> dict[str, list[float]]:
    """Returns each year's lower limit, median and upper limit of one of the yearly series."""
    quantiles = np.quantile(case.yearly[key], sorted(TAILS.values()), axis=1).T.tolist()
    return dict(zip(map(str, case.model.series.years.tolist()), quantiles, strict=True))
