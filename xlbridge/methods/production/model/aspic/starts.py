"""Where the searches of the aspic model start.

A depleted stock's optimum lies in a narrow valley just beside the edge of collapse, where a little less MSY could not
have supplied the catches. No even grid meets that valley, so the scan closes in on the edge and keeps all it sees.
"""

from itertools import product

import numpy as np

from xlbridge.methods.production.model.aspic.model import FIRST_SHARE, MSY, NAMES, K, Model
from xlbridge.methods.production.model.optima import valleys
from xlbridge.numerics.arrays import Flags, Floats

# The grid has this many values of K, and these values of B1/K.
_SIZES = 14
_FIRST_SHARES = 0.1, 0.3, 0.6, 1.0, 1.6
# The first scan has this many points from bound to bound. Each later one has this many, across the edge.
_WIDE_SCAN, _NARROW_SCAN = 60, 16
# Closing in stops when a scan spans less than this, in logs, or its objectives are all within this ratio.
_FINEST, _LEVEL = 1e-11, 1.02
_MOST_STARTS = 30


def starts(model: Model) -> Floats:
    """Returns starting points: the best valleys of a scan along each line of a grid, and then any guess."""
    scanned = next((column for column in (MSY, K, FIRST_SHARE) if model.free[column]), MSY)
    lines = _lines(model, scanned)
    values, objective = _scan(model, lines, scanned)
    line, place = np.nonzero(valleys(objective))
    best = objective[line, place].argsort(kind="stable")[:_MOST_STARTS]
    points = lines[line[best]]
    points[:, scanned] = values[line[best], place[best]]
    return np.vstack([points, _guesses(model)])


def _guesses(model: Model) -> Floats:
    """Returns the user's guess as a batch of one point within the bounds, or an empty batch."""
    guesses: Floats = np.reshape(model.guess or (), (-1, len(NAMES)))
    return np.asarray(np.log(guesses.clip(*model.bounds.T)))


def _lines(model: Model, scanned: int) -> Floats:
    """Returns a point on each line of the grid, and on the line through any guess. The lines run along `scanned`."""
    lower, upper = np.log(model.bounds).T
    axes = [
        lower[MSY : MSY + 1],
        np.unique(np.linspace(lower[K], upper[K], _SIZES)),
        np.unique(np.log(_FIRST_SHARES).clip(lower[FIRST_SHARE], upper[FIRST_SHARE])),
    ]
    axes[scanned] = lower[scanned : scanned + 1]
    return np.vstack([list(product(*axes)), _guesses(model)])


def _scan(model: Model, lines: Floats, scanned: int) -> tuple[Floats, Floats]:
    """Returns the values that were tried along each line, rising, and the objective at each.

    Both are lines by places. The objective is infinite where the stock collapses, and at places that were not needed.
    """

    def objective_at(rows: Floats, values: Floats) -> Floats:
        points = np.repeat(rows, values.shape[1], axis=0)
        points[:, scanned] = values.ravel()
        return model.outcome(points).objective.reshape(values.shape)

    least, most = np.log(model.bounds[scanned])
    values = np.tile(np.linspace(least, most, _WIDE_SCAN), (len(lines), 1))
    objective = objective_at(lines, values)
    going, each = np.ones(len(lines), dtype=bool), np.arange(len(lines))
    while True:
        # The edge lies between the first stock that survives and the one before it.
        first = np.isfinite(objective).argmax(axis=1)
        dead, alive = values[each, first - 1], values[each, first]
        going &= (first > 0) & (alive - dead > _FINEST)
        if not going.any():
            return values, objective
        closer = np.full((len(lines), _NARROW_SCAN), np.inf)
        found = closer.copy()
        closer[going] = np.linspace(dead[going], alive[going], _NARROW_SCAN + 2, axis=1)[:, 1:-1]
        found[going] = objective_at(lines[going], closer[going])
        going &= ~_is_level(np.column_stack([found, objective[each, first]]))
        values, objective = np.hstack([values, closer]), np.hstack([objective, found])
        order = values.argsort(axis=1)
        values, objective = np.take_along_axis(values, order, 1), np.take_along_axis(objective, order, 1)


def _is_level(objective: Floats) -> Flags:
    """Returns whether each row has several stocks that survive, and all of them fit alike."""
    survives = np.isfinite(objective)
    most = objective.max(axis=1, where=survives, initial=0)
    return np.asarray((survives.sum(axis=1) > 2) & (most <= _LEVEL * objective.min(axis=1)))
