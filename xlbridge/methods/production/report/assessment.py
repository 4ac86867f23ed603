"""What `fit` prints and returns for one stock."""

from collections.abc import Mapping
from typing import Any

from xlbridge.methods.production.model.cautions import LEFT_OUT_OF_BOTH
from xlbridge.methods.production.report import aspic, bayes, linear, observation
from xlbridge.methods.production.report.advice import advice_keys, advice_text
from xlbridge.methods.production.report.estimates import Estimates
from xlbridge.methods.production.run.aspic import Case as AspicCase
from xlbridge.methods.production.run.bayes import Case as BayesCase
from xlbridge.methods.production.run.fitting import AnyCase, StockCase
from xlbridge.methods.production.run.linear import EquilibriumCase, RegressionCase
from xlbridge.methods.production.run.observation import Case as ObservationCase
from xlbridge.methods.production.sheets.advice.basis import basis_of
from xlbridge.methods.results import Report, Result
from xlbridge.methods.text import figure
from xlbridge.numerics.resampling import Status

# The JSON keys of a stock that has no fit.
NO_FIT: dict[str, Any] = {
    "converged": False,
    **dict.fromkeys(("parameters", "msy", "bmsy", "fmsy", "log_likelihood", "written")),
    "intervals": {},
}


class Assessment(Result[StockCase]):
    """A fitted stock. Biomass and MSY are in the units of the catch. What a method does not estimate is None."""

    def _set_attributes(self) -> None:
        keys = self._keys
        self.parameters: dict[str, float] = dict(keys["parameters"])
        self.msy: float = keys["msy"]
        self.bmsy: float | None = keys["bmsy"]
        self.fmsy: float | None = keys["fmsy"]
        self.log_likelihood: float | None = keys["log_likelihood"]
        self.intervals: dict[str, tuple[float, float]] = {key: tuple(ends) for key, ends in keys["intervals"].items()}


def report(stock: StockCase) -> Report:
    estimates = _estimates(stock.case)
    keys, text = _keys(estimates, stock.columns), _text(estimates, stock.columns)
    if basis := basis_of(stock.case):
        return Report(keys | {"advice": advice_keys(basis)}, f"{text}\n\n{advice_text(basis)}")
    return Report(keys | {"advice": None}, text)


def _estimates(case: AnyCase) -> Estimates:
    match case:
        case ObservationCase():
            return observation.estimates(case)
        case AspicCase():
            return aspic.estimates(case)
        case BayesCase():
            return bayes.estimates(case)
        case EquilibriumCase():
            return linear.equilibrium_estimates(case)
        case RegressionCase():
            return linear.regression_estimates(case)


def _keys(estimates: Estimates, columns: Mapping[str, str]) -> dict[str, object]:
    figures = estimates.figures
    return {
        "converged": True,
        "model": estimates.description,
        "columns": columns,
        "parameters": {result.key: result.value for result in figures if result.is_parameter},
        **dict.fromkeys(("msy", "bmsy", "fmsy")),
        **{result.key: result.value for result in figures if not result.is_parameter},
        "log_likelihood": estimates.log_likelihood,
        "sigma": estimates.sigma,
        "biomass": estimates.biomass,
        "intervals": {result.key: result.limits for result in figures if result.limits},
        "rival": estimates.rival.to_dict() if estimates.rival else None,
        **estimates.more,
        # The first status is that of the original fit.
        "replicates": len(estimates.statuses[1:]),
        "failed": estimates.statuses.count(Status.FAILED),
        "on_bound": estimates.statuses.count(Status.BOUND),
        "limits_leave_out": LEFT_OUT_OF_BOTH if estimates.statuses else None,
        "seed": estimates.seed,
    }


def _text(estimates: Estimates, columns: Mapping[str, str]) -> str:
    statuses = estimates.statuses
    heading = f"{'':<22}{estimates.centre:>12}"
    if any(result.limits for result in estimates.figures):
        heading += f"{'Lower 95%':>14}{'Upper 95%':>14}"
    used = ", ".join(f"{role} = {text!r}" for role, text in columns.items())
    lines = [estimates.description, f"{estimates.coverage}.", f"Columns: {used}.", "", heading]
    for result in estimates.figures:
        limits = "".join(f"{figure(limit):>14}" for limit in result.limits or ())
        lines.append(f"{result.label:<22}{figure(result.value):>12}{limits}")
    if estimates.log_likelihood is not None:
        lines.append(f"{'Log-likelihood':<22}{estimates.log_likelihood:>12.4f}")
    if statuses or estimates.notes:
        lines.append("")
    if statuses:
        ends = f"{statuses.count(Status.BOUND):,} on a bound, {statuses.count(Status.FAILED):,} failed"
        lines.append(f"Replicates: {len(statuses) - 1:,} (seed {estimates.seed}), with {ends}.")
        lines.append(LEFT_OUT_OF_BOTH)
    return "\n".join([*lines, *estimates.notes])
