"""Other fits of the same stock, which the diagnostics set beside the main one."""

from dataclasses import dataclass, replace

import numpy as np

from xlbridge.errors import NoOptimumError
from xlbridge.methods.production.model.diagnosis.retrospective import CONVERGED, NO_OPTIMUM, ON_A_BOUND, TOO_FEW
from xlbridge.methods.production.model.observation.fitting import Fit, fit_model
from xlbridge.methods.production.model.observation.model import Model, Outcome

# Beyond the parameters: one observation for sigma, and two so that the fit can be seen to fail.
SPARE_OBSERVATIONS = 3


@dataclass(frozen=True, eq=False)
class Refit:
    """Another fit, with the index left out after `last_year`. Without an outcome, `status` says why there is none."""

    outcome: Outcome | None
    last_year: int
    status: str = CONVERGED

    @classmethod
    def of(cls, outcome: Outcome | None, model: Model, status: str = CONVERGED) -> "Refit":
        return cls(outcome, int(model.series.index_years[-1]), status)


def refit(model: Model) -> Refit:
    """Fits the model from scratch. Where that fails, the result says why."""
    if len(model.series.observed) < model.parameter_count + SPARE_OBSERVATIONS:
        return Refit.of(None, model, TOO_FEW)
    try:
        fit = fit_model(model)
    except NoOptimumError:
        return Refit.of(None, model, NO_OPTIMUM)
    return as_refit(fit)


def as_refit(fit: Fit) -> Refit:
    return Refit.of(fit.outcome, fit.model, ON_A_BOUND if fit.search.on_bound(fit.point).any() else CONVERGED)


def one_of(batch: Outcome, position: int) -> Outcome:
    """Returns the outcome for one stock of a batch."""
    stock = batch.parameters
    values = {key: float(np.broadcast_to(value, stock.shape)[position]) for key, value in vars(stock).items()}
    return batch.model.outcome(replace(stock, **values))
