"""What a bayes fit is given, and what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.series import Series
from xlbridge.numerics.arrays import Floats

# A year's expected B/K is held at or above this, as in Meyer and Millar's program.
LEAST_DEPLETION = 0.001


class CatchabilityPrior(NamedTuple):
    """A prior for an index's catchability, and the quantity that it is on."""

    on: Literal["q", "qK", "1/q"]
    prior: Prior


class QChange(NamedTuple):
    """A multiplier of the first index's q, with its prior.

    It applies in the block that begins in the year `since`. Without that year it is creep, and applies once more in
    each year after the first.
    """

    prior: Prior
    since: int | None = None


@dataclass(frozen=True, eq=False)
class StateSpace:
    """A stock's data, with the shape and the priors of its state-space model.

    With P = B/K, ln P[t+1] is normal about ln max(P + (r/p) P (1 - P^p) - C/K, LEAST_DEPLETION). `p` is a number, or
    else None, and `shape` is then its prior. ln P[0] is normal about the log of the first share: 1, or a parameter if
    `first_share` gives its prior.

    The log of an index is normal about ln(q K P), with variance 1 / (precision × weight) + se² + extra se². `process`
    and `observation` are priors on precisions, but a number in `observation` is a fixed standard deviation.
    `catchability` has None for an index whose q is known. With a prior on `autocorrelation`, the errors of an index
    that are n years apart have that correlation to the power n.
    """

    series: Series
    p: float | None
    timing: Literal["start", "mid"]
    r: Prior
    k: Prior
    first_share: Prior | None
    catchability: tuple[CatchabilityPrior | None, ...]
    process: Prior
    observation: tuple[Prior | float, ...]
    shape: Prior | None = None
    q_changes: tuple[QChange, ...] = ()
    autocorrelation: Prior | None = None

    @property
    def q_powers(self) -> Floats:
        """The power of each of `q_changes` in the first index's q, as years by changes."""
        years, powers = self.series.years, np.zeros((len(self.series), len(self.q_changes)))
        for column, change in enumerate(self.q_changes):
            if change.since is None:
                powers[:, column] = years - years[0]
            else:
                powers[years >= change.since] = np.eye(len(self.q_changes))[column]
        return powers

    @property
    def q_change_names(self) -> list[str]:
        """The names of `q_changes`: qinc for creep, or else block2, block3 and so on."""
        return ["qinc" if change.since is None else f"block{at}" for at, change in enumerate(self.q_changes, 2)]

    @property
    def further_priors(self) -> dict[str, Prior]:
        """The priors of the parameters that only some models have, by their names in `Draws.further`."""
        changes = {name: change.prior for name, change in zip(self.q_change_names, self.q_changes, strict=True)}
        priors = {"p": self.shape, **changes, "autocorrelation": self.autocorrelation}
        return {name: prior for name, prior in priors.items() if prior}

    def p_in(self, draws: "Draws") -> float | Floats:
        """Returns the shape: its one value, or its value in each draw."""
        return draws.further["p"] if self.p is None else self.p

    def yearly_q(self, draws: "Draws", position: int) -> Floats:
        """Returns an index's q, as years by draws."""
        q = np.tile(draws.q[position], (len(self.series), 1))
        if position == 0:
            for name, powers in zip(self.q_change_names, self.q_powers.T, strict=True):
                q *= draws.further[name] ** powers[:, None]
        return q

    def known_variance(self, position: int) -> Floats:
        """Returns the variance that each observation of an index has from its standard error and any extra one."""
        index = self.series.indices[position]
        return np.zeros(len(index.observed)) if index.se is None else index.se[index.observed] ** 2 + index.extra_se**2

    def variance(self, draws: "Draws", position: int) -> Floats:
        """Returns the whole variance of the log of an index, as observations by draws."""
        own = draws.observation_variance[position] / self.series.indices[position].weight
        return np.asarray(own + self.known_variance(position)[:, None])


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws of the parameters and the states. They run along the last axis, one chain after another."""

    r: Floats
    k: Floats
    first_share: Floats
    q: Floats  # a row for each index; in the first year, if it changes
    process_variance: Floats
    observation_variance: Floats  # a row for each index: 1 / precision
    depletion: Floats  # B/K at the start of each year, and the end of the last
    # Those of p, qinc, block2 and so on, and autocorrelation that the model estimates, by name.
    further: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Posterior:
    """The kept draws, and how well the chains mixed.

    `rhat` and `ess` are by name, for every sampled parameter and for each year's depletion.
    """

    model: StateSpace
    draws: Draws
    chains: int
    seed: int
    rhat: Mapping[str, float]
    ess: Mapping[str, float]
    divergences: int
