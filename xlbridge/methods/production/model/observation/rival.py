"""Looks among the ends of a fit's search for a rival."""

import numpy as np

from xlbridge.methods.production.model.observation.fitting import Fit, scores
from xlbridge.methods.production.model.observation.model import Outcome
from xlbridge.methods.production.model.optima import nearly_as_likely
from xlbridge.methods.production.model.rivals import End, Rival, Standing, rival_among


def rival_of(fit: Fit) -> Rival | None:
    """Returns the best other fit that is nearly as likely and gives another status, if there is one."""
    model, search, ends = fit.model, fit.search, fit.ends
    reported = float(scores(model, fit.outcome.ssq / model.unit**2))
    on_bound = np.asarray(search.on_bound(ends.points).any(axis=1))
    # A search that was held on a bound, and would have left it, is no optimum.
    rows = search.ranked(ends, nearly_as_likely(scores(model, ends.ssq), reported) & (ends.converged | ~on_bound))
    batch = model.outcome(search.parameters(ends.points[rows]))
    # A stock on its floor has no status.
    survives = np.asarray((batch.biomass > model.floor).all(axis=0))
    others = [
        end._replace(converged=bool(ends.converged[row]), on_bound=bool(on_bound[row]))
        for end, row, alive in zip(_ends(batch), rows, survives, strict=True)
        if alive
    ]
    return rival_among(others, _ends(fit.outcome)[0])


def _ends(outcome: Outcome) -> list[End]:
    stock, biomass = outcome.parameters, outcome.biomass
    fishing = outcome.model.series.catch[-1] / biomass[-2] / stock.fmsy
    table = np.column_stack([stock.msy, stock.k, biomass[-1] / stock.bmsy, fishing, outcome.log_likelihood])
    return [End(Standing(*figures), log_likelihood) for *figures, log_likelihood in table.tolist()]
