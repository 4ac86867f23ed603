"""The two-parameter slice through the likelihood of Box 11.5."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from xlbridge.methods.production.model.observation.model import Outcome
from xlbridge.methods.production.model.optima import likelihood_drop
from xlbridge.numerics.arrays import Flags, Floats


class Limits(NamedTuple):
    lowest_r: float
    highest_r: float
    lowest_k: float
    highest_k: float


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
    def limits(self) -> Limits:
        """The lowest and highest r and K inside the 95% region, or zeros if no point is inside."""
        if not self.inside.any():
            return Limits(0.0, 0.0, 0.0, 0.0)
        r = self.r[self.inside.any(axis=1)]
        k = self.k[self.inside.any(axis=0)]
        return Limits(float(min(r)), float(max(r)), float(min(k)), float(max(k)))


def likelihood_slice(outcome: Outcome, r: Floats, k: Floats) -> Slice:
    heights = outcome.model.outcome(replace(outcome.parameters, r=r[:, None], k=k[None, :])).log_likelihood
    return Slice(r, k, heights, float(outcome.log_likelihood))
