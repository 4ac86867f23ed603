"""The data and options of an aspic fit, and all that follows from a batch of parameters."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from xlbridge.methods.production.model.aspic.dynamics import Path, log_slopes, project
from xlbridge.methods.production.model.names import Loss
from xlbridge.methods.production.model.observation.model import log_likelihood
from xlbridge.numerics.arrays import Flags, Floats, Integers

# A point is the logs of these.
NAMES = "MSY", "K", "B1/K"
MSY, K, FIRST_SHARE = range(len(NAMES))
Moment = Literal["start", "mean", "end"]


@dataclass(frozen=True, eq=False)
class Survey:
    """An index, with NaN in years without one. `q` is None if it is estimated, and 1 for absolute biomass."""

    title: str
    index: Floats
    moment: Moment = "mean"
    weight: float = 1.0
    q: float | None = None

    @cached_property
    def observed(self) -> Integers:
        return np.flatnonzero(~np.isnan(self.index))

    def seen(self, biomass: Floats, mean: Floats) -> Floats:
        """Returns the biomass that the survey sees in each year."""
        if self.moment == "mean":
            return mean
        return biomass[:-1] if self.moment == "start" else biomass[1:]


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that follows from a batch of parameters, which runs along the last axis.

    `residuals` are of the logs, for one survey after another.
    """

    msy: Floats
    k: Floats
    first_share: Floats
    path: Path
    q: Floats
    residuals: Floats
    objective: Floats

    @property
    def r(self) -> Floats:
        return 4 * self.msy / self.k

    @cached_property
    def slopes(self) -> tuple[Floats, Floats]:
        """The derivatives of the logs of biomass and of mean biomass, each as years by NAMES by batch."""
        return log_slopes(self.r, self.k, self.path)

    @property
    def b_over_bmsy(self) -> Floats:
        """The biomass at the end of the last year, over Bmsy."""
        return np.asarray(2 * self.path.biomass[-1] / self.k)

    @property
    def f_over_fmsy(self) -> Floats:
        """The last year's F, over Fmsy."""
        return np.asarray(2 * self.path.rate[-1] / self.r)


@dataclass(frozen=True, eq=False)
class Model:
    """A stock's data, and the options by which they are fitted.

    `bounds` has a row for each of NAMES, and equal bounds fix a parameter. `penalty` weights a residual of ln(B1/K)
    above 0.
    """

    years: Integers
    catch: Floats
    surveys: tuple[Survey, ...]
    bounds: Floats
    loss: Loss = "sse"
    penalty: float = 0.0
    largest_rate: float = 8.0
    # Bounds that the user chose are part of the model, where ours only keep a search finite.
    own_bounds: bool = False
    # The user's guess at each of NAMES, which is one more place for the search to start.
    guess: tuple[float, float, float] | None = None

    @cached_property
    def log_index(self) -> Floats:
        return np.asarray(np.log(np.concatenate([survey.index[survey.observed] for survey in self.surveys]))[:, None])

    @cached_property
    def weights(self) -> Floats:
        return np.concatenate([np.full(len(survey.observed), survey.weight) for survey in self.surveys])[:, None]

    @property
    def free(self) -> Flags:
        """Whether each of NAMES is estimated."""
        return np.asarray(self.bounds[:, 0] < self.bounds[:, 1])

    @property
    def observations(self) -> int:
        return int((self.weights > 0).sum())

    @property
    def parameter_count(self) -> int:
        return int(self.free.sum()) + sum(survey.q is None and survey.weight > 0 for survey in self.surveys)

    def parts(self) -> Iterator[tuple[Survey, slice]]:
        """Yields each survey, with its rows among the residuals."""
        start = 0
        for survey in self.surveys:
            stop = start + len(survey.observed)
            yield survey, slice(start, stop)
            start = stop

    def outcome(self, points: Floats, log_index: Floats | None = None, path: Path | None = None) -> Outcome:
        """Works out all that follows from the points, whose `path` may be known already.

        `log_index`, with a column for each point, stands in for the data.
        """
        if log_index is None:
            log_index = self.log_index
        centre = np.mean if self.loss == "sse" else np.median
        power = 2 if self.loss == "sse" else 1
        msy, k, share = np.exp(points).T
        path = path or project(4 * msy / k, k, share * k, self.catch, self.largest_rate)
        with np.errstate(all="ignore"):
            seen = np.concatenate([survey.seen(path.biomass, path.mean)[survey.observed] for survey in self.surveys])
            # The last term is NaN for a stock that fails in any year, even after the last index.
            residuals = log_index - np.log(seen) + 0 * path.biomass[-1]
            log_q = np.empty((len(self.surveys), len(points)))
            for position, (survey, rows) in enumerate(self.parts()):
                log_q[position] = centre(residuals[rows], axis=0) if survey.q is None else np.log(survey.q)
                residuals[rows] -= log_q[position]
            objective = (self.weights * np.abs(residuals) ** power).sum(axis=0)
            objective += self.penalty * np.maximum(points[:, FIRST_SHARE], 0) ** power
            return Outcome(msy, k, share, path, np.exp(log_q), residuals, np.nan_to_num(objective, nan=np.inf))

    def linearised(self, points: Floats, outcome: Outcome) -> tuple[Floats, Floats, Floats]:
        """Returns the residuals with the penalty's last, their derivatives at fixed q, and their weights."""
        slopes = outcome.slopes
        of_penalty = np.array([[[0.0], [0.0], [1.0]]]) * (points[:, FIRST_SHARE] > 0)
        jacobian = np.concatenate([*(-survey.seen(*slopes)[survey.observed] for survey in self.surveys), of_penalty])
        residuals = np.vstack([outcome.residuals, np.maximum(points[:, FIRST_SHARE], 0)])
        return residuals, jacobian, np.vstack([self.weights, [self.penalty]])

    def sigma(self, outcome: Outcome) -> Floats:
        return np.asarray(np.sqrt((self.weights * outcome.residuals**2).sum(axis=0) / self.weights.sum()))

    def log_likelihood(self, outcome: Outcome) -> Floats:
        """Returns the log-likelihood of Equation 11.25, with the weighted mean square."""
        return log_likelihood(self.sigma(outcome) ** 2 * self.observations, self.observations)
