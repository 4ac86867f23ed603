"""The best fit of the aspic model, without starting values, and its bootstrap."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from xlbridge.defaults import Progress
from xlbridge.errors import NoOptimumError, Notice
from xlbridge.methods.production.model.aspic.dynamics import one_year
from xlbridge.methods.production.model.aspic.model import FIRST_SHARE, MSY, NAMES, Model, Outcome
from xlbridge.methods.production.model.aspic.search import centred, search, sensitivity
from xlbridge.methods.production.model.aspic.starts import starts
from xlbridge.methods.production.model.cautions import WIDE_LOG_ERROR, one_way_trip, second_optimum
from xlbridge.methods.production.model.optima import best_first, likelihood_drop, nearly_as_likely
from xlbridge.methods.production.model.rivals import End, Rival, Standing, rival_among
from xlbridge.numerics.arrays import Flags, Floats, Integers
from xlbridge.numerics.least_squares import Solutions
from xlbridge.numerics.resampling import Status, replicate_warnings

# MSY and K are in multiples of the largest catch.
_BOUNDS = np.array([[0.002, 10.0], [0.3, 10_000.0], [0.005, 10.0]])
# This many replicates are fitted together.
_BATCH = 1000
_ON_BOUND = 1e-4
# This keeps the logarithm of an exact fit's objective finite.
_EXACT_FIT = 1e-14
# The residuals' least slope, as a share of their greatest, below which the data cannot fix the parameters.
_FLAT_SLOPE = 1e-7
# A greater slope than this is the wall of a narrow valley. It hides the slope along the valley only by rounding.
_STEEP, _ROUNDING = 100.0, 1e-15
# From these changes in log biomass for one in a parameter's log, there is a warning, and rounding can spoil a fit.
_KNIFE_EDGE, _BEYOND_ROUNDING = 1e6, 1e11
_SLIGHTLY_MORE = 1.01


def default_bounds(catch: Floats, first_is_k: bool) -> Floats:
    bounds = _BOUNDS * np.array([[catch.max()], [catch.max()], [1.0]])
    if first_is_k:
        bounds[FIRST_SHARE] = 1.0
    return np.asarray(bounds)


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    point: Floats
    warnings: tuple[Notice, ...]
    rival: Rival | None = None

    @cached_property
    def outcome(self) -> Outcome:
        """The outcome at the optimum, as a batch of one."""
        return self.model.outcome(self.point[None])


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The fits to resampled data. The first of the outcome's batch is the fit itself, and one that failed is NaN."""

    outcome: Outcome
    statuses: list[Status]
    seed: int

    @property
    def replicates(self) -> int:
        return len(self.statuses) - 1

    @property
    def warnings(self) -> list[Notice]:
        return replicate_warnings(
            self.replicates, self.statuses.count(Status.FAILED), self.statuses.count(Status.BOUND)
        )


def fit_model(model: Model) -> Fit:
    """Returns the best fit, preferring an optimum inside the bounds. Raises NoOptimumError where there is none."""
    ends = search(model, starts(model))
    if not np.isfinite(ends.ssq).any():
        raise NoOptimumError("No stock within the bounds could have supplied these catches.")
    score = _score(model, ends.ssq)
    top = int(_ranked(ends, np.isfinite(ends.ssq))[0])
    best = _best_interior(model, ends)
    caution: Notice | None
    if best is None or score[top] - score[best] > likelihood_drop(max(int(model.free.sum()), 1)):
        best = top
        caution = _accept_on_bound(model, ends.points[top], ends.converged[top])
    else:
        caution = _ridge_to_a_bound(model, ends, score, best) or _flat_ridge(model, ends.points[best])
        caution = caution or _second_optimum(model, ends, score, best)
    point = ends.points[best]
    observed = np.concatenate([survey.observed for survey in model.surveys])
    outcome = model.outcome(point[None])
    trip = one_way_trip(outcome.path.biomass[observed.min() : observed.max() + 1, 0])
    notices = caution, _knife_edge(model, outcome), trip
    return Fit(model, point, tuple(notice for notice in notices if notice), _rival(model, ends, score, best))


def _score(model: Model, objective: Floats) -> Floats:
    """Returns objectives as log-likelihoods: of normal errors for least squares, and otherwise of Laplace's."""
    return np.asarray(-model.observations * np.log(objective + _EXACT_FIT) / (2 if model.loss == "sse" else 1))


def _ranked(ends: Solutions, among: Flags) -> Integers:
    """Returns the rows that are marked in `among`, best first."""
    rows = np.flatnonzero(among)
    return rows[best_first(ends.ssq[rows], np.exp(ends.points[rows, FIRST_SHARE]))]


def _rival(model: Model, ends: Solutions, score: Floats, best: int) -> Rival | None:
    """Returns the best other fit that is nearly as likely and gives another status, if there is one."""
    rows = np.append(best, _ranked(ends, nearly_as_likely(score, score[best])))
    batch = model.outcome(ends.points[rows])
    figures = np.column_stack([batch.msy, batch.k, batch.b_over_bmsy, batch.f_over_fmsy])
    reported, *others = map(
        End,
        (Standing(*row) for row in figures.tolist()),
        model.log_likelihood(batch).tolist(),
        batch.objective.tolist(),
        ends.converged[rows].tolist(),
        np.asarray(_on_bound(model, ends.points[rows]).any(axis=1)).tolist(),
    )
    # Rounding can take a stock on a knife edge off the path that its search followed, and its figures with it.
    reproduced = nearly_as_likely(_score(model, batch.objective[1:]), score[best])
    return rival_among(compress(others, reproduced), reported)


def _best_interior(model: Model, ends: Solutions) -> int | None:
    """Returns the row of the best optimum that is inside the bounds and that the data fix, if there is one."""
    for row in _ranked(ends, ends.converged & ~_on_bound(model, ends.points).any(axis=1)):
        if _log_standard_errors(model, ends.points[row]) is not None:
            return int(row)
    return None


def _accept_on_bound(model: Model, point: Floats, converged: bool) -> Notice:
    """Returns the warning for a best fit on the user's own bounds. Raises NoOptimumError for any other such fit."""
    reached, outcome = _bounds_reached(model, point), model.outcome(point[None])
    if not converged and not sensitivity(model, outcome)[0] < _BEYOND_ROUNDING:
        message = (
            "The best fits keep the stock so near collapse, for so long, that rounding decides whether it survives. "
            "Try a fixed B0/K, or another method."
        )
        cause = Notice("knife_edge", message)
    elif not converged and _barely_supplies(model, outcome):
        cause = Notice("floor", "The best fits need a stock that can barely supply a year's catch.")
    elif not reached:
        cause = Notice("ridge", "The best fits lie along a ridge.")
    elif not (model.own_bounds and converged):
        cause = Notice("bound", f"The fit keeps improving up to {reached}.")
    else:
        return Notice("bound", f"The fit has {reached}, so that bound sets the result and not the data.")
    raise NoOptimumError(f"There is no optimum. {cause.message}", (cause,))


def _barely_supplies(model: Model, outcome: Outcome) -> bool:
    """Tells whether a slightly greater catch, in some year, would be more than the stock could yield."""
    greater = _SLIGHTLY_MORE * model.catch[:, None]
    with np.errstate(all="ignore"):
        closing, _, _ = one_year(outcome.r, outcome.k, outcome.path.biomass[:-1], greater, model.largest_rate)
    return bool(np.isnan(closing).any())


def _knife_edge(model: Model, outcome: Outcome) -> Notice | None:
    """Warns if the fit is lost when its parameters are rounded to the digits that are shown."""
    magnified = float(sensitivity(model, outcome)[0])
    if magnified < _KNIFE_EDGE:
        return None
    parts = 10 ** int(np.log10(magnified))
    return Notice(
        "knife_edge",
        f"The fit lies on the edge of collapse: a change of one part in {parts:,} in a parameter would take the stock "
        "far from the index, so do not round them. No real stock is balanced so finely. Compare a model with process "
        "error, such as --method bayes.",
    )


def _ridge_to_a_bound(model: Model, ends: Solutions, score: Floats, best: int) -> Notice | None:
    """Warns if a point on a bound fits about as well as the interior optimum."""
    on_edge = _ranked(ends, np.asarray(_on_bound(model, ends.points).any(axis=1)))
    if not len(on_edge):
        return None
    rival = on_edge[0]
    if not nearly_as_likely(score[rival], score[best]):
        return None
    verdict = "better" if score[rival] > score[best] else "almost as well"
    return Notice(
        "ridge",
        f"A point with {_bounds_reached(model, ends.points[rival])} fits {verdict} (objective {ends.ssq[rival]:.5g}, "
        f"against {ends.ssq[best]:.5g}). The interior optimum is reported, but the data do not rule that out.",
    )


def _second_optimum(model: Model, ends: Solutions, score: Floats, best: int) -> Notice | None:
    inside = ends.converged & ~_on_bound(model, ends.points).any(axis=1)
    msy = np.exp(ends.points[:, MSY]).tolist()
    rows = _ranked(ends, inside & nearly_as_likely(score, score[best]))
    return next(filter(None, (second_optimum(msy[row], msy[best]) for row in rows)), None)


def _flat_ridge(model: Model, point: Floats) -> Notice | None:
    errors = _log_standard_errors(model, point)
    if errors is None or not (errors > WIDE_LOG_ERROR).any():
        return None
    return Notice("ridge", "The optimum lies on a nearly flat ridge, so the data hardly fix it.")


def bootstrap(fit: Fit, replicates: int, seed: int, progress: Progress) -> Bootstrap:
    """Fits the model to resampled data.

    Each survey's log residuals are drawn among themselves, and widened for the parameters that were fitted.
    """
    model, residuals = fit.model, fit.outcome.residuals[:, 0]
    shares = np.random.default_rng(seed).random((replicates, len(residuals))).T
    widening = np.sqrt(model.observations / (model.observations - model.parameter_count))
    drawn = np.concatenate(
        [residuals[rows][(shares[rows] * len(shares[rows])).astype(int)] for _, rows in model.parts()]
    )
    data = np.hstack([model.log_index, model.log_index - residuals[:, None] + widening * drawn])
    points, statuses = [fit.point[None]], [Status.ORIGINAL]
    for done in range(0, replicates, _BATCH):
        progress("Bootstrap", done, replicates)
        batch = data[:, 1 + done : 1 + done + _BATCH]
        ends = search(model, np.tile(fit.point, (batch.shape[1], 1)), batch)
        points.append(np.where(ends.converged[:, None], ends.points, np.nan))
        on_bound = np.asarray(_on_bound(model, ends.points).any(axis=1))
        statuses += map(_status, ends.converged, on_bound)
    return Bootstrap(model.outcome(np.vstack(points), data), statuses, seed)


def _status(converged: bool, on_bound: bool) -> Status:
    if not converged:
        return Status.FAILED
    return Status.BOUND if on_bound else Status.CONVERGED


def _on_bound(model: Model, points: Floats) -> Flags:
    lower, upper = np.log(model.bounds).T
    return np.asarray(((points <= lower + _ON_BOUND) | (points >= upper - _ON_BOUND)) & model.free)


def _bounds_reached(model: Model, point: Floats) -> str:
    """Says in words which bounds the point is on. The text is empty if it is on none."""
    return " and ".join(
        f"{name} on its {'lower' if value < np.log(bounds).mean() else 'upper'} bound of {np.exp(value):,.6g}"
        for name, value, bounds, hit in zip(NAMES, point, model.bounds, _on_bound(model, point), strict=True)
        if hit
    )


def _log_standard_errors(model: Model, point: Floats) -> Floats | None:
    """Returns rough standard errors of the free parameters' logs, or None if some change of them moves no residual."""
    errors, jacobian, weights = model.linearised(point[None], model.outcome(point[None]))
    slopes = np.linalg.svd(centred(model, jacobian)[:, model.free, 0] * np.sqrt(weights), compute_uv=False)
    if len(slopes) and slopes[-1] <= max(_FLAT_SLOPE * np.clip(slopes[0], 1, _STEEP), _ROUNDING * slopes[0]):
        return None
    return np.asarray(np.sqrt((weights * errors**2).sum() / model.observations) / slopes)
