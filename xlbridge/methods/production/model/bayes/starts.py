"""Where chains start: scattered, but each with a stock that follows the indices and can bear the catches.

A stock that cannot bear them sits on its floor, where the density has a false mode and no slope leads away.
"""

import math

import numpy as np

from xlbridge.methods.production.model.bayes.coordinates import POWERS, Coordinates, log_limits
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.series import Series
from xlbridge.numerics.arrays import Floats

_SCATTER = 0.3
_USUAL = {"p": 1.0, "autocorrelation": 0.3}
_GREATEST_HARVEST_RATE = 0.4
# Loose errors, whatever their priors say, let a rough first guess be mended in small steps.
_PRECISION = 50.0
_LEAST_START_DEPLETION = 0.02
# The s.d. of the noise that is added to each state, in logs.
_STATE_SCATTER = 0.01
# This many of an index's first values are matched to the trend so far.
_YEARS_MATCHED = 5


def starting_point(coordinates: Coordinates, generator: np.random.Generator) -> Floats:
    """Returns one chain's first point, in the sampler's coordinates."""
    model, series, priors = coordinates.model, coordinates.model.series, coordinates.priors

    def near(name: str, logarithm: float) -> float:
        return float(np.clip(logarithm + generator.uniform(-_SCATTER, _SCATTER), *log_limits(priors[name])))

    logs = {"r": near("r", _centre(model.r, usual=0.3)), "process": near("process", math.log(_PRECISION))}
    if model.first_share is not None:
        logs["B0/K"] = near("B0/K", _centre(model.first_share, usual=0.7))
    trend = _trend(series)
    first_state = logs.get("B0/K", 0.0)
    states = np.clip(trend - trend[0] + first_state, math.log(_LEAST_START_DEPLETION), max(first_state, 0.0))

    least_k = float((series.catch / np.exp(states[:-1])).max()) / _GREATEST_HARVEST_RATE
    log_k = _centre(model.k, usual=2 * least_k or 1.0)
    logs["K"] = near("K", max(log_k, math.log(least_k)) if least_k else log_k)
    for number, (index, given) in enumerate(zip(series.indices, model.catchability, strict=True), 1):
        if f"observation{number}" in priors:
            logs[f"observation{number}"] = near(f"observation{number}", math.log(_PRECISION))
        if given is not None:
            power, k_power = POWERS[given.on]
            log_qk = float(np.mean(np.log(index.observations) - states[index.observed]))
            logs[f"q{number}"] = near(f"q{number}", (log_qk - k_power * logs["K"]) / power)
    for name, prior in model.further_priors.items():
        if name in model.q_change_names:
            # Scatter in a yearly multiplier would compound, far beyond what the data allow.
            logs[name] = float(np.clip(0.0, *log_limits(prior)))
        else:
            logs[name] = near(name, _centre(prior, usual=_USUAL[name]))
    return np.concatenate([[logs[name] for name in priors], states + generator.normal(0, _STATE_SCATTER, len(states))])


def _centre(prior: Prior, usual: float) -> float:
    """Returns the logarithm of a value that the prior favours, or of `usual` if the prior is vague."""
    if prior.family == "lognormal" and prior.b <= 1:
        return prior.a
    if prior.family == "gamma" and prior.a >= 1:
        return math.log(prior.a / prior.b)
    return math.log(usual)


def _trend(series: Series) -> Floats:
    """Returns one smooth log index for every state. Each index is scaled to meet those that began before it."""
    years = np.arange(len(series) + 1)
    total, count = np.zeros(len(years)), np.zeros(len(years))
    trend = np.zeros(len(years))
    for index in sorted(series.indices, key=lambda index: index.observed[0]):
        logs = np.log(index.observations)
        total[index.observed] += logs - np.mean((logs - trend[index.observed])[:_YEARS_MATCHED])
        count[index.observed] += 1
        seen = np.flatnonzero(count)
        trend = np.interp(years, seen, total[seen] / count[seen])
    return np.convolve(np.pad(trend, 2, mode="edge"), np.array([1, 2, 3, 2, 1]) / 9, mode="valid")
