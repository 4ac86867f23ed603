"""The residual bootstrap of Equation 11.35, with all replicates fitted at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import Notice
from xlbridge.methods.production.model.dynamics import Batch
from xlbridge.methods.production.model.observation.anchored import settle
from xlbridge.methods.production.model.observation.fitting import Fit
from xlbridge.methods.production.model.observation.model import Outcome
from xlbridge.methods.production.model.optima import as_good
from xlbridge.methods.production.model.series import Series
from xlbridge.numerics.arrays import Flags, Floats, Integers
from xlbridge.numerics.least_squares import Solutions
from xlbridge.numerics.resampling import Interval, Status, draw_positions, interval, replicate_warnings

# Replicates fitted together: enough to amortise NumPy's calls, few enough to stay in the processor's cache.
_BATCH = 1000
_RETRY_STARTS = 8
# To look for a second optimum, this many replicates are fitted again, each from this many starts.
_REPLICATES_PROBED = 400
_PROBES = 4
# Another optimum is better if it gains this much log-likelihood.
_BETTER = 0.01
# This share of the replicates could move a 95% limit.
_WORTH_A_WARNING = 0.02
# An index with fewer values has too few residuals of its own to draw from.
FEWEST_TO_DRAW_FROM = 8


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The fits to resampled data.

    Samples run along the last axis. Sample 0 is the original fit, which the book counts among them.
    """

    fit: Fit
    seed: int
    draws: Integers  # for each observation, the position of the one whose residual it takes
    index: Floats
    outcome: Outcome
    status: NDArray[np.str_]

    @property
    def replicates(self) -> int:
        return len(self.status) - 1

    @property
    def kept(self) -> Flags:
        return np.asarray(self.status != Status.FAILED)

    def blanked(self, values: Batch) -> Floats:
        """Returns the values, which are one for each sample or a series for each, with NaN for those that failed."""
        return np.where(self.kept, values, np.nan)

    def interval(self, values: Batch) -> Interval:
        return interval(self.blanked(values)[self.kept])

    def count(self, status: Status) -> int:
        return int((self.status == status).sum())

    @cached_property
    def better_elsewhere(self) -> Flags:
        """For each of the first replicates, whether a search from other starts ends at a better interior optimum."""
        search, tried = self.fit.search, slice(1, _REPLICATES_PROBED + 1)
        indices, starts = self.index[:, tried], search.starts()[:_PROBES]
        count = indices.shape[1]
        ends = search.run(np.repeat(starts, count, axis=0), np.tile(indices, len(starts)))
        sound = ends.converged & ~search.on_edge(ends.points) & ~search.crashed(ends.points)
        heights = np.where(sound, self.fit.model.log_likelihood(ends.ssq), -np.inf).reshape(-1, count).max(axis=0)
        return np.asarray(self.kept[tried] & (heights > self.outcome.log_likelihood[tried] + _BETTER))

    @property
    def warnings(self) -> tuple[Notice, ...]:
        notices = replicate_warnings(self.replicates, self.count(Status.FAILED), self.count(Status.BOUND))
        better = self.better_elsewhere
        if better.mean() >= _WORTH_A_WARNING:
            message = (
                f"From other starts, {better.sum()} of the first {len(better)} replicates fit better at a second "
                "optimum. The intervals describe only the optimum that is reported, and so may be too narrow."
            )
            notices.append(Notice("bootstrap_second_optimum", message))
        return tuple(notices)


def bootstrap(fit: Fit, replicates: int, seed: int, progress: Progress = no_progress) -> Bootstrap:
    draws = _draws(fit.model.series, seed, replicates)
    index = _resampled(fit, draws)

    points, converged = [fit.point[None]], [np.array([True])]
    for first in range(1, replicates + 1, _BATCH):
        progress("Fitting replicates", first - 1, replicates)
        solutions = refit(fit, index[:, first : first + _BATCH])
        points.append(solutions.points)
        converged.append(solutions.converged)
    progress("Fitting replicates", replicates, replicates)

    fitted = np.vstack(points)
    status = np.where(fit.search.on_bound(fitted).any(axis=1), Status.BOUND.value, Status.CONVERGED.value)
    status = np.where(np.concatenate(converged), status, Status.FAILED.value)
    status = np.concatenate([[Status.ORIGINAL.value], status[1:]])
    return Bootstrap(fit, seed, draws, index, fit.model.outcome(fit.search.parameters(fitted), index), status)


def _draws(series: Series, seed: int, replicates: int) -> Integers:
    """Returns whose residual each observation takes, as observations by samples. In sample 0, each takes its own."""
    count = len(series.observed)
    # Each observation draws from its own index's residuals, or from all of them if those are too few.
    pool_starts = np.zeros(count, dtype=np.int64)
    pool_sizes = np.full(count, count, dtype=np.int64)
    for part in series.parts:
        size = part.stop - part.start
        if size >= FEWEST_TO_DRAW_FROM:
            pool_starts[part], pool_sizes[part] = part.start, size
    sizes = int(pool_sizes[0]) if len(series.indices) == 1 else pool_sizes
    return np.column_stack([np.arange(count), (pool_starts + draw_positions(seed, replicates, count, sizes)).T])


def _resampled(fit: Fit, draws: Integers) -> Floats:
    """Returns each sample's data. A residual that is moved to an observation of another weight is scaled to suit it."""
    series, outcome = fit.model.series, fit.outcome
    by_index = [outcome.fitted(position)[index.observed] for position, index in enumerate(series.indices)]
    fitted = np.concatenate(by_index)[:, None]
    roots = np.sqrt(series.weights)
    errors = (outcome.residuals * roots)[draws] / roots[:, None]
    return np.asarray(fitted + errors if fit.model.normal else fitted * np.exp(errors))


def refit(fit: Fit, indices: Floats) -> Solutions:
    """Fits each column of `indices` from the optimum; one that stalls or meets a bound gets more starts."""
    search = fit.search
    ends = search.run(np.tile(fit.point, (indices.shape[1], 1)), indices)
    settle(search, ends, np.arange(len(ends.ssq)), indices)
    doubtful = np.flatnonzero(~ends.converged | search.on_edge(ends.points))
    if not len(doubtful):
        return ends
    others = search.starts()[:_RETRY_STARTS]
    starts = np.concatenate([ends.points[doubtful, None], np.tile(others, (len(doubtful), 1, 1))], axis=1)
    tries = starts.shape[1]
    again = search.run(starts.reshape(-1, len(fit.point)), np.repeat(indices[:, doubtful], tries, axis=1))
    ssq = np.where(again.converged, again.ssq, np.inf).reshape(-1, tries)
    best = np.arange(len(doubtful)) * tries + search.best_first(again.points, ssq)[:, 0]
    # A converged point that is worse than where the first search stalled is a false optimum.
    improved = again.converged[best] & as_good(again.ssq[best], ends.ssq[doubtful])
    rows, best = doubtful[improved], best[improved]
    ends.points[rows], ends.ssq[rows], ends.converged[rows] = again.points[best], again.ssq[best], True
    return ends
