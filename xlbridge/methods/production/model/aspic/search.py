"""Local searches of the aspic model, on a batch of starts or of data sets.

A stock that is depleted for many years hangs on MSY's sixth digit, and the valley of good fits is too narrow to follow.
For such a stock the search varies the depletion in the most sensitive year instead, and MSY is whatever gives that
depletion. Where MSY is fixed or meets a bound, another parameter takes its part.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from xlbridge.methods.production.model.aspic.anchoring import Anchor, anchored
from xlbridge.methods.production.model.aspic.dynamics import Path
from xlbridge.methods.production.model.aspic.model import K, Model, Outcome
from xlbridge.methods.production.model.optima import as_good, likelihood_drop
from xlbridge.numerics.arrays import Flags, Floats, Integers
from xlbridge.numerics.least_absolute import minimise_absolute
from xlbridge.numerics.least_squares import Solutions, minimise

Linearised = Callable[[Floats, Integers], tuple[Floats, Floats, Floats]]

# The change in log biomass for one in a parameter's log, from which the plain search starts to struggle, and
# from which it is no use at all.
_SENSITIVE, _HOPELESS = 20.0, 1e4
_DEPLETION_BOUNDS = np.log([1e-6, 10.0])
# An anchored optimum counts only if its parameters, run forwards, give its objective to within this share, or amount.
_REPRODUCED, _EXACT_FIT = 1e-4, 1e-10
# The iterations of the first search, of each anchored one, and of the last ones.
_BRIEF, _ANCHORED, _LAST = 8, 60, (32, 96)


def search(model: Model, starts: Floats, data: Floats | None = None) -> Solutions:
    """Searches from each start, in one way after another until it converges.

    `data` has the log index for each start. The solutions' `ssq` is the objective.
    """
    best = Solutions(starts.copy(), np.full(len(starts), np.inf), np.zeros(len(starts), dtype=bool))

    def carry_on(method: Callable[[Model, Floats, Floats | None], Solutions], wanted: Flags) -> None:
        rows = np.flatnonzero(wanted & ~best.converged)
        if not len(rows):
            return
        again = method(model, best.points[rows], _data_for(data, rows))
        kept = np.flatnonzero(as_good(again.ssq, best.ssq[rows]))
        best.points[rows[kept]] = again.points[kept]
        best.ssq[rows[kept]] = again.ssq[kept]
        best.converged[rows[kept]] = again.converged[kept]

    def sensitive(limit: float = _SENSITIVE) -> Flags:
        """Marks the searches that are still going, and whose stocks are too sensitive for the plain search."""
        marked = ~best.converged
        if marked.any():
            marked[marked] = sensitivity(model, model.outcome(best.points[marked])) > limit
        return marked

    def hopeful() -> Flags:
        """Marks the searches that are worth more time. Starts on one set of data compete, so some are not."""
        if data is not None:
            return np.ones(len(starts), dtype=bool)
        reach = 2 * likelihood_drop(len(model.bounds)) * (2 if model.loss == "sse" else 1) / model.observations
        return np.asarray(best.ssq <= best.ssq.min() * np.exp(reach))

    with np.errstate(all="ignore"):
        carry_on(partial(_plain, iterations=_BRIEF), ~sensitive())
        for turn, column in enumerate(np.flatnonzero(model.free).tolist()):
            carry_on(partial(_by_depletion, column=column), hopeful() | (turn == 0))
        gaining = np.ones(len(starts), dtype=bool)
        for iterations in _LAST:
            before = best.ssq.copy()
            carry_on(partial(_plain, iterations=iterations), gaining & hopeful() & ~sensitive(_HOPELESS))
            gaining = ~as_good(before, best.ssq)
    return best


def sensitivity(model: Model, outcome: Outcome) -> Floats:
    """Returns, for each stock, the greatest change in the log of any year's biomass for one in a free parameter's."""
    return np.asarray(np.abs(outcome.slopes[0][:, model.free]).max(axis=(0, 1), initial=0))


def _data_for(data: Floats | None, rows: Integers) -> Floats | None:
    return None if data is None else data[:, rows]


def centred(model: Model, jacobian: Floats) -> Floats:
    """Centres, in place, the derivatives of each survey whose q is estimated, and returns them.

    A least-squares q takes up the mean of any change in its survey's residuals.
    """
    for survey, rows in model.parts():
        jacobian[rows] -= jacobian[rows].mean(axis=0) * (survey.q is None)
    return jacobian


def _minimise(model: Model, linearised: Linearised, starts: Floats, bounds: Floats, iterations: int) -> Solutions:
    """Minimises the model's loss: the weighted sum of squares, or of absolute values."""

    def squares(points: Floats, rows: Integers) -> tuple[Floats, Floats]:
        errors, jacobian, weights = linearised(points, rows)
        return errors * np.sqrt(weights), centred(model, jacobian) * np.sqrt(weights)[:, None]

    def absolutes(points: Floats, rows: Integers) -> tuple[Floats, Floats]:
        errors, jacobian, weights = linearised(points, rows)
        by_q = np.zeros((len(errors), len(model.surveys), len(points)))
        for column, (survey, part) in enumerate(model.parts()):
            by_q[part, column] = survey.q is None
        return errors * weights, np.concatenate([centred(model, jacobian), by_q], axis=1) * weights[:, None]

    if model.loss == "sse":
        return minimise(squares, starts, bounds[:, 0], bounds[:, 1], iterations)
    return minimise_absolute(absolutes, starts, bounds[:, 0], bounds[:, 1], iterations)


def _plain(model: Model, starts: Floats, data: Floats | None, iterations: int) -> Solutions:
    """Searches the parameters themselves."""

    def linearised(points: Floats, rows: Integers) -> tuple[Floats, Floats, Floats]:
        return model.linearised(points, model.outcome(points, _data_for(data, rows)))

    return _minimise(model, linearised, starts, np.log(model.bounds), iterations)


def _depletion_slopes(outcome: Outcome) -> Floats:
    """Returns the derivatives of log B/K, as years by parameters by batch."""
    slopes = outcome.slopes[0].copy()
    slopes[:, K] -= 1
    return slopes


def _by_depletion(model: Model, starts: Floats, data: Floats | None, column: int) -> Solutions:
    """Searches with the depletion in each stock's most sensitive year in place of the parameter in `column`."""
    first, each = model.outcome(starts, data), np.arange(len(starts))
    years = np.abs(_depletion_slopes(first)[:, column]).argmax(axis=0)
    # Each problem's best point so far, with its path and objective, from which the next path is found.
    known, depletion, least = starts.copy(), np.log(first.path.biomass / first.k), first.objective.copy()

    def solved(trials: Floats, rows: Integers) -> tuple[Floats, Path]:
        guesses = trials.copy()
        guesses[:, column] = known[rows, column]
        return anchored(model, guesses, depletion[:, rows], Anchor(years[rows], trials[:, column]), column)

    def linearised(trials: Floats, rows: Integers) -> tuple[Floats, Floats, Floats]:
        points, path = solved(trials, rows)
        outcome = model.outcome(points, _data_for(data, rows), path)
        better = outcome.objective < least[rows]
        known[rows[better]], least[rows[better]] = points[better], outcome.objective[better]
        depletion[:, rows[better]] = np.log(path.biomass / outcome.k)[:, better]
        errors, jacobian, weights = model.linearised(points, outcome)
        slopes = _depletion_slopes(outcome)[years[rows], :, np.arange(len(rows))].T
        by_depletion = jacobian[:, column] / slopes[column]
        jacobian -= by_depletion[:, None] * slopes
        jacobian[:, column] = by_depletion
        return errors, jacobian, weights

    trials, bounds = starts.copy(), np.log(model.bounds)
    trials[:, column], bounds[column] = depletion[years, each], _DEPLETION_BOUNDS
    ends = _minimise(model, linearised, trials, bounds, _ANCHORED)
    points, _ = solved(ends.points, each)
    points = np.where(np.isnan(points), known, points)
    reproduced = model.outcome(points, data).objective <= ends.ssq * (1 + _REPRODUCED) + _EXACT_FIT
    inside = ends.points[:, column] > _DEPLETION_BOUNDS[0]
    return Solutions(points, ends.ssq, ends.converged & inside & reproduced)
