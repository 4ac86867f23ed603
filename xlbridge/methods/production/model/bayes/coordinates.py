"""The unbounded space that the sampler moves in: each parameter's logarithm, then ln(B/K) for each year.

Near a prior's limit the logarithm bends away from its coordinate, so as never to reach the limit. Elsewhere the two
are equal, which keeps the correlations straight enough for the mass matrix to remove.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlbridge.methods.production.model.bayes.model import LEAST_DEPLETION, Draws, StateSpace
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.numerics.arrays import Floats

# The powers of a catchability prior's quantity and of K whose product is qK.
POWERS = {"q": (1, 1), "qK": (1, 0), "1/q": (-1, 1)}
_WIDEST_BEND = 0.1
_INDEX_ROW = 7
# The position of a parameter that the model does not have.
_ABSENT = -1


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The map between a model's parameters and states, and the sampler's points."""

    model: StateSpace

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """The priors of the sampled parameters, by name and in order."""
        model = self.model
        priors = {"r": model.r, "K": model.k, "process": model.process}
        if model.first_share is not None:
            priors["B0/K"] = model.first_share
        priors |= {f"q{number}": given.prior for number, given in enumerate(model.catchability, 1) if given}
        for number, error in enumerate(model.observation, 1):
            if isinstance(error, Prior):
                priors[f"observation{number}"] = error
        return priors | model.further_priors

    def data(self) -> Floats:
        """Returns all that `_compiled.py` reads, in one array.

        It has a header, a row for each prior, a row for each index, the catches, and a row for each observation.
        """
        model, series = self.model, self.model.series
        names = list(self.priors)
        states = len(series) + 1
        is_mid_year = model.timing == "mid"
        has_first_share = model.first_share is not None
        header = [len(names), states, model.p or 0, LEAST_DEPLETION, is_mid_year, has_first_share, len(series.indices)]
        header += [self._position("p"), self._position("autocorrelation")]
        priors = np.array([(*log_limits(prior), _bend_width(prior), *_kernel(prior)) for prior in self.priors.values()])
        indices = np.zeros((len(series.indices), _INDEX_ROW))
        observations = []
        end = len(header) + priors.size + indices.size + len(series)
        for number, (index, given) in enumerate(zip(series.indices, model.catchability, strict=True), 1):
            observations.append(self._observation_rows(number - 1).ravel())
            start, end = end, end + len(observations[-1])
            precision_at = self._position(f"observation{number}")
            # A known q has no parameter, so any will do at a power of 0.
            catchability_at = names.index(f"q{number}") if given else 0
            power, k_power = POWERS[given.on] if given else (0, 1)
            indices[number - 1] = precision_at, catchability_at, power, k_power, index.weight, start, end
        return np.concatenate([header, priors.ravel(), indices.ravel(), series.catch, *observations], dtype=float)

    def _position(self, name: str) -> int:
        return list(self.priors).index(name) if name in self.priors else _ABSENT

    def _observation_rows(self, position: int) -> Floats:
        """Returns a row for each observation of an index.

        It has its year's position, the log of its value over any known q, all of its variance that is known, and the
        position and the power of the multiplier of its q.
        """
        model = self.model
        index, error = model.series.indices[position], model.observation[position]
        known_variance = model.known_variance(position) + (0 if isinstance(error, Prior) else error**2 / index.weight)
        change_at, power = np.zeros((2, len(index.observed)))
        if position == 0 and model.q_changes:
            powers = model.q_powers[index.observed]
            change_at, power = self._position(model.q_change_names[0]) + powers.argmax(axis=1), powers.max(axis=1)
        logs = np.log(index.observations / (index.q or 1.0))
        return np.column_stack([index.observed, logs, known_variance, change_at, power])

    def draws(self, points: Floats) -> Draws:
        """Returns the parameters and states at the points, which are coordinates by draws."""
        values = {name: _value(prior, free) for (name, prior), free in zip(self.priors.items(), points, strict=False)}
        k = values["K"]
        q = np.empty((len(self.model.catchability), len(k)))
        for row, (index, given) in enumerate(zip(self.model.series.indices, self.model.catchability, strict=True)):
            if given is None:
                q[row] = index.q
            else:
                power, k_power = POWERS[given.on]
                q[row] = values[f"q{row + 1}"] ** power * k ** (k_power - 1)
        variances = [
            1 / values[f"observation{number}"] if isinstance(error, Prior) else np.full(len(k), error**2)
            for number, error in enumerate(self.model.observation, 1)
        ]
        return Draws(
            r=values["r"],
            k=k,
            first_share=values.get("B0/K", np.ones(len(k))),
            q=q,
            process_variance=1 / values["process"],
            observation_variance=np.array(variances),
            depletion=np.exp(points[len(values) :]),
            further={name: values[name] for name in self.model.further_priors},
        )


def log_limits(prior: Prior) -> tuple[float, float]:
    return math.log(prior.least) if prior.least > 0 else -math.inf, math.log(prior.most)


def _bend_width(prior: Prior) -> float:
    low, high = log_limits(prior)
    return min(_WIDEST_BEND, (high - low) / 4)


def _value(prior: Prior, free: Floats) -> Floats:
    """Returns a parameter's value at each of its unbounded coordinates."""
    low, high = log_limits(prior)
    width = _bend_width(prior)
    logarithm = free + width * (np.logaddexp(0, (low - free) / width) - np.logaddexp(0, (free - high) / width))
    # Rounding must not carry a value across a limit, even after a workbook has worked it out again from q or 1/x.
    return np.asarray(np.clip(np.exp(logarithm), prior.least * (1 + 1e-13), prior.most * (1 - 1e-13)))


def _kernel(prior: Prior) -> tuple[float, float, float, float]:
    """Returns the mean, precision, shape and rate that put the prior in the one form that the sampler knows.

    In that form, the density of v = ln x is exp(-precision (v - mean)²/2 + shape v - rate x).
    """
    if prior.family == "lognormal":
        return prior.a, 1 / prior.b**2, 0, 0
    if prior.family == "gamma":
        return 0, 0, prior.a, prior.b
    return 0, 0, float(prior.family == "uniform"), 0
