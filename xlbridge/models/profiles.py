"""The likelihood around an optimum: true profiles, and the two-parameter slice of Box 11.5."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy.optimize import brentq

from xlbridge.models.fitting import Fit, likelihood_drop
from xlbridge.models.observation import Model, Outcome
from xlbridge.models.series import Flags, Floats

_STARTS = 4
_BRACKET_STEP = 0.25
_MARGIN = 0.2


@dataclass(frozen=True, eq=False)
class Profile:
    """Each has the other parameters refitted. A limit that the data do not set is the parameter's bound."""

    curve: Outcome
    limits: Outcome


def profile(fit: Fit, name: str, points: int) -> Profile:
    column = fit.search.names.index(name)
    lower, upper = np.log(profile_limits(fit, name))
    margin = _MARGIN * (upper - lower)
    first, last = np.clip([lower - margin, upper + margin], fit.search.lower[column], fit.search.upper[column])
    return Profile(
        _refitted(fit, column, np.linspace(first, last, points)), _refitted(fit, column, np.array([lower, upper]))
    )


@lru_cache(maxsize=8)
def profile_limits(fit: Fit, name: str) -> Floats:
    column = fit.search.names.index(name)
    return np.exp([_limit(fit, column, step) for step in (-_BRACKET_STEP, _BRACKET_STEP)])


def _refitted(fit: Fit, column: int, values: Floats) -> Outcome:
    """The optimum with one value moved may crash the stock and give a false limit, so it is one start of many."""
    search = fit.search
    held = np.arange(len(search.names)) == column
    name, shape = search.names[column], (_STARTS, len(held))
    starts = np.array(
        [[np.where(held, value, fit.point), *np.resize(search.starts({name: value}), shape)] for value in values]
    )
    found = search.run(starts.reshape(-1, len(held)), held=held)
    best = found.ssq.reshape(starts.shape[:2]).argmin(axis=1)
    return fit.model.outcome(search.parameters(found.points.reshape(starts.shape)[np.arange(len(values)), best]))


def _limit(fit: Fit, column: int, step: float) -> float:
    threshold = float(fit.outcome.log_likelihood) - likelihood_drop(1)

    @cache
    def excess(value: float) -> float:
        return float(_refitted(fit, column, np.array([value])).log_likelihood[0]) - threshold

    inside = float(fit.point[column])
    while True:
        outside = float(np.clip(inside + step, fit.search.lower[column], fit.search.upper[column]))
        if outside == inside:
            return inside
        if excess(outside) < 0:
            return float(brentq(excess, inside, outside, xtol=1e-9))
        inside = outside


@dataclass(frozen=True, eq=False)
class Slice:
    """The log-likelihood for each r (down) and K (across), with B0 and p held."""

    r: Floats
    k: Floats
    heights: Floats
    best: float

    @property
    def threshold(self) -> float:
        return self.best - likelihood_drop(2)

    @property
    def inside(self) -> Flags:
        return self.heights >= self.threshold

    @property
    def limits(self) -> tuple[float, ...]:
        """The lowest and highest r inside the 95% region, then the same for K; zero if none is."""
        reached = self.r[self.inside.any(axis=1)], self.k[self.inside.any(axis=0)]
        return tuple(float(end(values, default=0.0)) for values in reached for end in (min, max))


def likelihood_slice(model: Model, outcome: Outcome, r: Floats, k: Floats) -> Slice:
    heights = model.outcome(replace(outcome.parameters, r=r[:, None], k=k[None, :])).log_likelihood
    return Slice(r, k, heights, float(outcome.log_likelihood))
