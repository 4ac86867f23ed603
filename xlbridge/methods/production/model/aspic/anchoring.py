"""Finds the parameter that leaves a stock at a given depletion in a given year, and the path that it takes there.

A depleted stock is unstable under fixed catches, so a path that is run forwards from a guess collapses or recovers.
Here Newton's method mends all the years of a nearby path at once, with the anchor holding it in place. This is known as
multiple shooting.
"""

from typing import NamedTuple

import numpy as np

from xlbridge.methods.production.model.aspic.dynamics import FIRST_SLOPES, Path, carried, one_year, year_slopes
from xlbridge.methods.production.model.aspic.model import FIRST_SHARE, K, Model
from xlbridge.numerics.arrays import Floats, Integers

_MOST_STEPS = 12
# These are changes in a log. Newton's next error is about the square of its last step.
_LONGEST_STEP, _SETTLED = 0.7, 1e-7


class Anchor(NamedTuple):
    """For each stock of a batch, a year's position and the log of B/K at its start."""

    year: Integers
    depletion: Floats


def anchored(model: Model, guesses: Floats, depletion: Floats, anchor: Anchor, column: int) -> tuple[Floats, Path]:
    """Returns the points with the parameter in `column` moved so that each stock meets its anchor, and their paths.

    `depletion` has the log of B/K along a nearby path, as years by batch. A stock that cannot meet its anchor within
    the bounds is NaN.
    """
    points, depletion = guesses.copy(), depletion.copy()
    settled = np.zeros(len(points), dtype=bool)
    rows = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        wanted = Anchor(anchor.year[rows], anchor.depletion[rows])
        move, shift = _newton_step(model, points[rows], depletion[:, rows], wanted, column)
        size = np.maximum(np.abs(shift).max(axis=0), np.abs(move))
        share = np.minimum(1, _LONGEST_STEP / size)
        points[rows, column] += share * move
        depletion[:, rows] += share * shift
        settled[rows] = size <= _SETTLED
        rows = rows[size > _SETTLED]
        if not len(rows):
            break
    least, most = np.log(model.bounds[column])
    points[~(settled & (least <= points[:, column]) & (points[:, column] <= most))] = np.nan
    return points, _years_alone(model, points, depletion)[0]


def _years_alone(model: Model, points: Floats, depletion: Floats) -> tuple[Path, Floats]:
    """Returns the path in which each year opens at its own depletion, and the biomass at which each then closes."""
    msy, k, _ = np.exp(points).T
    biomass = k * np.exp(depletion)
    closing, mean, rate = one_year(4 * msy / k, k, biomass[:-1], model.catch[:, None], model.largest_rate)
    return Path(biomass, mean, rate), closing


def _newton_step(model: Model, points: Floats, depletion: Floats, anchor: Anchor, column: int) -> tuple[Floats, Floats]:
    """Returns the changes in the parameter and in each depletion that would join the years up and meet the anchor."""
    msy, k, _ = np.exp(points).T
    path, closing = _years_alone(model, points, depletion)
    slopes = year_slopes(4 * msy / k, k, path)
    gaps = np.log(closing / path.biomass[1:])
    joining = carried(points[:, FIRST_SHARE] - depletion[0], slopes.end_by_start, gaps)
    by_parameter = carried(FIRST_SLOPES[column], slopes.end_by_start, slopes.end[:, column]) - (column == K)
    there = anchor.year, np.arange(len(points))
    move = (anchor.depletion - depletion[there] - joining[there]) / by_parameter[there]
    return move, joining + move * by_parameter
