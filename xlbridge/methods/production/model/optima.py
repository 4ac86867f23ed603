"""The one rule by which the ends of several searches are compared, in fits, replicates, profiles and diagnostics."""

import numpy as np
from scipy.special import chdtri

from xlbridge.numerics.arrays import Flags, Floats, Integers

# Objectives this close, as a ratio and absolutely, are tied. A search can come to rest 1e-8 short of its optimum.
_TIED_RATIO, _TIED_EXACT = 1 + 1e-7, 1e-24
# Values of B0/K within this ratio are one optimum's.
_SAME_START = 1.01


def likelihood_drop(parameters: int) -> float:
    """Returns how far the log-likelihood falls at the edge of a 95% region for this many parameters."""
    return float(chdtri(parameters, 0.05)) / 2


def nearly_as_likely(log_likelihood: Floats, reported: float) -> Flags:
    """Returns whether each log-likelihood is inside the 95% limits of a profile that peaks at `reported`."""
    return np.asarray(log_likelihood > reported - likelihood_drop(1))


def as_good(objective: Floats, least: Floats | float) -> Flags:
    """Returns whether each objective is below `least`, or tied with it."""
    return np.asarray(objective <= _TIED_RATIO * least + _TIED_EXACT)


def best_first(objective: Floats, first_share: Floats) -> Integers:
    """Returns the order of the fits along the last axis: the least objective first, and among ties the least B0/K.

    Before the first index, a stock far above K can fall to exactly where a smaller one grows to.
    """
    objective = np.where(np.isnan(objective), np.inf, objective)
    tied = as_good(objective, objective.min(axis=-1, keepdims=True, initial=np.inf))
    least = first_share.min(axis=-1, keepdims=True, where=tied, initial=np.inf)
    return np.lexsort((objective, ~(tied & (first_share <= _SAME_START * least))))


def valleys(objective: Floats) -> Flags:
    """Marks the local minima along each row of a scan. Every row has at least one."""
    walled = np.pad(objective, [(0, 0), (1, 1)], constant_values=np.inf)
    lowest = (objective < walled[:, :-2]) & (objective <= walled[:, 2:])
    lowest[np.arange(len(objective)), objective.argmin(axis=1)] = True
    return lowest
