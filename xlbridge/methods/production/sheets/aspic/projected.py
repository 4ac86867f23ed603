"""The stocks that are projected, in Python and as cells of the workbook."""

import numpy as np

from xlbridge.methods.production.model.aspic.future import LEAST_SHARE
from xlbridge.methods.production.model.aspic.model import Outcome
from xlbridge.methods.production.model.dynamics import Parameters
from xlbridge.methods.production.model.projection import Start
from xlbridge.methods.production.run.aspic import Case
from xlbridge.methods.production.sheets.stock_formulas import Stocks
from xlbridge.numerics.arrays import Flags

_CELLS = {"r": "r", "K": "K", "q": "q", "bmsy": "bmsy", "biomass": "biomass_now"}


def projected_stocks(case: Case) -> tuple[Stocks, Stocks | None]:
    """Returns the best fit, and the sample of any bootstrap."""
    best = Stocks(_start(case.fit.outcome, 0), _cells("Model!"))
    if not case.run:
        return best, None
    kept = ~np.isnan(case.run.outcome.msy)
    return best, Stocks(_start(case.run.outcome, kept), _cells("Replicates!sample_"), kept)


def _start(outcome: Outcome, chosen: int | Flags) -> Start:
    biomass, k = outcome.path.biomass[:, chosen], outcome.k[chosen]
    parameters = Parameters(outcome.r[chosen], k, biomass[0], 1.0)
    return Start(parameters, biomass[-1], outcome.q[0][chosen], LEAST_SHARE * k, continuous=True)


def _cells(prefix: str) -> dict[str, str]:
    cells = {key: f"{{{prefix}{name}}}" for key, name in _CELLS.items()}
    return cells | {"floor": f"{LEAST_SHARE:.0E}*{cells['K']}"}
