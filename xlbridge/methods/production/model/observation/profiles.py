"""True profile likelihoods, of parameters and of what follows from them.

A quantity is drawn towards a target by one more residual. Wherever that search ends, no other point with the same
value of the quantity fits better, so the point is on the profile. It also gets there along the valley of good fits,
whereas a point with one value moved may crash the stock and give a false limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xlbridge.methods.production.model.dynamics import sensitivities
from xlbridge.methods.production.model.observation.fitting import Fit
from xlbridge.methods.production.model.observation.model import Outcome
from xlbridge.methods.production.model.optima import as_good, likelihood_drop
from xlbridge.numerics.arrays import Flags, Floats, Integers
from xlbridge.numerics.least_squares import Solutions, minimise

NAMES = "r", "K", "msy", "b_over_bmsy"

# The ladder of targets, as distances in logs from the optimum.
_REACHES = np.array([0.001, 0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.8, 1.2, 1.8, 2.7, 4.0, 7.0])
# The extra residual, in sigmas, at a target's own distance from the optimum.
_PULL = 40.0
# A target is reached if the quantity moves this share of the way to it.
_REACHED = 0.8
_ROUNDS = 12
# Closing in on a limit aims for an excess within _ON_THRESHOLD, and settles for _NEAR_THRESHOLD.
_ON_THRESHOLD, _NEAR_THRESHOLD = 1e-7, 0.01
# A curve goes past a limit by this share of the distance between the limits.
_MARGIN = 0.2
_ITERATIONS = 80
# An end of the search is elsewhere if the log of a parameter is this far from the optimum's.
_ELSEWHERE = 0.1
# The two rows that describe one end of each bracket.
_OFFSET, _EXCESS = range(2)


@dataclass(frozen=True, eq=False)
class Profile:
    """One quantity's profile, and its lower and upper 95% limits.

    Where a limit was not `found`, its point is the last one inside the 95% region that the search reached.
    """

    curve: Outcome
    limits: Outcome
    values: Floats
    found: Flags


@lru_cache(maxsize=2)
def profiles(fit: Fit, names: Sequence[str], points: int) -> dict[str, Profile]:
    """Returns the profile of each of `names`, which are some of NAMES, with this many points on its curve."""
    tracer = _Tracer(fit)
    # Each quantity comes twice, for its lower side and then its upper.
    sides = np.repeat([NAMES.index(name) for name in names], 2)
    limits, offsets, found = tracer.limits(sides, np.tile([-1.0, 1.0], len(names)))
    low, high = offsets.reshape(-1, 2).T
    margin = _MARGIN * (high - low)
    # The curve goes past a limit that the data set, to show the crossing.
    grid = np.linspace(low - margin * found[::2], high + margin * found[1::2], points, axis=1)
    which = np.repeat(np.arange(len(names)), points)
    side = 2 * which + (grid.ravel() > 0)
    curves = tracer.best_of(sides[side], grid.ravel(), np.repeat(high - low, points) / 2, [limits[side]]).points
    values = np.exp(tracer.logs(limits, sides))
    by_name = {}
    for position, name in enumerate(names):
        both = slice(2 * position, 2 * position + 2)
        curve = tracer.outcome(curves[which == position])
        by_name[name] = Profile(curve, tracer.outcome(limits[both]), values[both], found[both])
    return by_name


class _Tracer:
    """The searches that trace one fit's profiles, a batch at a time.

    Throughout, `which` gives each search's quantity as a position in NAMES, and an offset is a distance in that
    quantity's log from the optimum.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit, self._search, self._model = fit, fit.search, fit.model
        self._centres = self.logs(np.tile(fit.point, (len(NAMES), 1)), np.arange(len(NAMES)))
        self._sigma = max(float(fit.outcome.sigma) / fit.model.unit, 1e-9)

    def outcome(self, points: Floats) -> Outcome:
        return self._model.outcome(self._search.parameters(points))

    def logs(self, points: Floats, which: Integers) -> Floats:
        """Returns the log of each point's own quantity."""
        return self._logs(self.outcome(points))[which, np.arange(len(points))]

    def limits(self, which: Integers, signs: Floats) -> tuple[Floats, Floats, Flags]:
        """Returns, for each side of each quantity, the point, its offset, and whether it is a limit.

        A ladder of targets brackets each limit, and the method of false position closes in on it.
        """
        each = np.arange(len(which))
        offsets = np.pad(np.outer(signs, _REACHES), [(0, 0), (1, 0)])
        points, excess, last = self._ladder(which, offsets)
        beyond = np.minimum(last + 1, len(_REACHES))
        crossed = excess[each, beyond] > 0
        inner, best = points[each, last], points[each, last]
        near, far = (np.array([offsets[each, rung], excess[each, rung]]) for rung in (last, beyond))
        target, miss = near[_OFFSET].copy(), near[_EXCESS].copy()
        settled = np.zeros(len(which), dtype=bool)
        reach = np.abs(far[_OFFSET])
        for _ in range(_ROUNDS):
            rows = np.flatnonzero(crossed & ~(settled & (np.abs(miss) < _ON_THRESHOLD)))
            if not len(rows):
                break
            share = near[_EXCESS, rows] / (near[_EXCESS, rows] - far[_EXCESS, rows])
            target[rows] = near[_OFFSET, rows] + share * (far[_OFFSET, rows] - near[_OFFSET, rows])
            step = self._drawn(which[rows], target[rows], reach[rows], inner[rows])
            best[rows], miss[rows], settled[rows] = step.points, self._excess(step.points), step.converged
            inside, outside = rows[miss[rows] <= 0], rows[miss[rows] > 0]
            # Anderson and Björck's rule: the end that stays is scaled down, or one end would never move.
            for moved, stays, kept in ((near, far, inside), (far, near, outside)):
                scale = 1 - miss[kept] / np.where(moved[_EXCESS, kept] == 0, 1, moved[_EXCESS, kept])
                stays[_EXCESS, kept] *= np.where(scale > 0, scale, 0.5)
                moved[:, kept] = target[kept], miss[kept]
            inner[inside] = best[inside]
        # A limit that leans on one of our bounds was not set by the data.
        found = crossed & settled & (np.abs(miss) < _NEAR_THRESHOLD) & ~self._search.on_edge(best)
        best = np.where(found[:, None], best, inner)
        return best, self.logs(best, which) - self._centres[which], found

    def best_of(self, which: Integers, offsets: Floats, reach: Floats, others: list[Floats]) -> Solutions:
        """Returns the best point at each offset.

        It is sought from the optimum, from the search's best end elsewhere, and from any other starts.
        """
        shared = [self._fit.point, *self._elsewhere()]
        starts = np.stack([*(np.tile(point, (len(which), 1)) for point in shared), *others], axis=1)
        tries = starts.shape[1]
        each = np.repeat(np.arange(len(which)), tries)
        drawn = self._drawn(which[each], offsets[each], reach[each], starts.reshape(len(each), -1))
        best = np.arange(len(which)) * tries + self._search.best_first(drawn.points, drawn.ssq.reshape(-1, tries))[:, 0]
        return Solutions(drawn.points[best], drawn.ssq[best], drawn.converged[best])

    def _elsewhere(self) -> Floats:
        """Returns the search's best end away from the optimum, if it has one. An end that lost a tie is passed over."""
        ends, least = self._fit.ends, self._fit.outcome.ssq / self._model.unit**2
        apart = np.abs(ends.points - self._fit.point).max(axis=1) > _ELSEWHERE
        tied = as_good(ends.ssq, least) & as_good(least, ends.ssq)
        return ends.points[self._search.ranked(ends, apart & ~tied)[:1]]

    def _ladder(self, which: Integers, offsets: Floats) -> tuple[Floats, Floats, Integers]:
        """Returns the best point at each offset, its excess, and the last rung that is inside the 95% region.

        The first offset is zero.
        """
        count = len(_REACHES)
        each = np.repeat(which, offsets.shape[1])
        wide = self.best_of(np.repeat(which, count), offsets[:, 1:].ravel(), np.abs(offsets[:, 1:].ravel()), [])
        points = np.insert(wide.points.reshape(len(which), count, -1), 0, self._fit.point, axis=1)
        costs = np.pad(wide.ssq.reshape(-1, count), [(0, 0), (1, 0)])
        tried = np.full(len(which), -1)
        while True:
            flat = points.reshape(len(each), -1)
            excess = self._excess(flat).reshape(offsets.shape)
            moved = self.logs(flat, each).reshape(offsets.shape)
            # A far target loses its hold, and the search falls back towards the optimum.
            reached = np.abs(moved - moved[:, :1]) >= _REACHED * np.abs(offsets)
            # The outermost crossing, since a second peak can lie beyond a dip.
            last = count - (reached & (excess <= 0))[:, ::-1].argmax(axis=1)
            rows = np.flatnonzero((last > tried) & (last < count))
            if not len(rows):
                return points, excess, last
            # A long stride can leave the valley, so the first point outside is sought again from its neighbour.
            tried, beyond = last, last[rows] + 1
            again = self._drawn(which[rows], offsets[rows, beyond], _REACHES[last[rows]], points[rows, last[rows]])
            both = np.stack([points[rows, beyond], again.points], axis=1).reshape(2 * len(rows), -1)
            better = self._search.best_first(both, np.column_stack([costs[rows, beyond], again.ssq]))[:, 0] == 1
            points[rows[better], beyond[better]] = again.points[better]

    def _excess(self, points: Floats) -> Floats:
        """Returns the root of the fall in log-likelihood, less that at the limit. It is close to a straight line."""
        fall = np.nan_to_num(self._fit.outcome.log_likelihood - self.outcome(points).log_likelihood, nan=1e6)
        return np.asarray(np.sqrt(np.maximum(fall, 0)) - np.sqrt(likelihood_drop(1)))

    def _drawn(self, which: Integers, offsets: Floats, reach: Floats, starts: Floats) -> Solutions:
        """Searches from each start, with its quantity drawn towards its offset. A longer `reach` pulls less hard."""
        model, search = self._model, self._search
        targets = self._centres[which] + offsets
        pulls = _PULL * self._sigma / np.maximum(reach, _REACHES[0])

        def residuals(points: Floats, rows: Integers) -> tuple[Floats, Floats]:
            outcome, each = self.outcome(points), np.arange(len(rows))
            with np.errstate(all="ignore"):
                slopes = sensitivities(outcome.parameters, outcome.biomass, model.floor, search.names)
                miss = (self._logs(outcome)[which[rows], each] - targets[rows]) * pulls[rows]
                rise = self._slopes(outcome, slopes[-1])[which[rows], :, each].T * pulls[rows]
            errors, jacobian = outcome.residuals, model.jacobian(outcome, slopes)
            return np.vstack([model.standardised(errors), miss]), np.vstack([model.standardised(jacobian), rise[None]])

        return minimise(residuals, starts, search.lower, search.upper, _ITERATIONS)

    @staticmethod
    def _logs(outcome: Outcome) -> Floats:
        """Returns the logs of NAMES, as quantities by batch."""
        stock = outcome.parameters
        values: Floats = np.array([stock.r, stock.k, stock.msy, outcome.biomass[-1] / stock.bmsy])
        return np.log(values)

    def _slopes(self, outcome: Outcome, closing: Floats) -> Floats:
        """Returns the derivatives of the logs of NAMES by those of the parameters.

        They are quantities by parameters by batch. `closing` has the derivatives of the last biomass.
        """
        names, p = np.array(self._search.names), outcome.parameters.p
        r, k, bmsy, fmsy = (np.zeros(closing.shape) for _ in range(4))
        r[names == "r"] = k[names == "K"] = 1
        if "p" in names:
            bmsy[names == "p"], fmsy[names == "p"] = np.log1p(p) / p - 1 / (1 + p), -p / (1 + p)
        return np.array([r, k, r + k + bmsy + fmsy, closing / outcome.biomass[-1] - k - bmsy])
