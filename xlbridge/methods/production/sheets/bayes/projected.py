"""The stocks that are projected, in Python and as cells of the workbook."""

import numpy as np

from xlbridge.methods.production.model.bayes.model import LEAST_DEPLETION
from xlbridge.methods.production.model.projection import Start
from xlbridge.methods.production.run.bayes import Case
from xlbridge.methods.production.sheets.stock_formulas import Stocks


def projected_stocks(case: Case, horizon: int) -> Stocks:
    """Returns a stock for each draw, with new process errors for the years ahead."""
    draws = case.draws
    shocks = np.random.default_rng([case.posterior.seed, 1]).standard_normal((horizon, len(draws.r)))
    floor = LEAST_DEPLETION * draws.k
    mid = case.model.timing == "mid"
    start = Start(case.parameters, case.biomass[-1], case.last_q, floor, mid, shocks * np.sqrt(draws.process_variance))
    stored = {"r": "r", "K": "K", "q": "q", "bmsy": "bmsy", "biomass": "biomass_now"}
    cells = {key: f"{{Draws!sample_{name}}}" for key, name in stored.items()}
    cells["floor"] = f"{{Model!least}}*{cells['K']}"
    if case.model.q_changes:
        cells["q"] = "{Draws!sample_last_q}"
    if case.model.p != 0:
        cells["p"] = "{Draws!sample_p}" if case.model.p is None else "{Model!p}"
    return Stocks(start, cells, np.ones(len(draws.r), dtype=bool))
