"""The log posterior density of a batch of draws, in the three parts that a workbook recomputes."""

from typing import NamedTuple

import numpy as np

from xlbridge.methods.production.model.bayes.model import LEAST_DEPLETION, Draws, StateSpace
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.dynamics import Parameters, next_biomass
from xlbridge.numerics.arrays import Floats


class LogPosterior(NamedTuple):
    """The three parts of the log density, each with one value a draw.

    `process` and `observation` are normal densities of ln(B/K) and of ln(index).
    """

    prior: Floats
    process: Floats
    observation: Floats


def log_posterior(model: StateSpace, draws: Draws) -> LogPosterior:
    return LogPosterior(_prior(model, draws), _process(model, draws), _observation(model, draws))


def _prior(model: StateSpace, draws: Draws) -> Floats:
    terms = [
        model.r.log_density(draws.r),
        model.k.log_density(draws.k),
        model.process.log_density(1 / draws.process_variance),
    ]
    if model.first_share is not None:
        terms.append(model.first_share.log_density(draws.first_share))
    for catchability, q in zip(model.catchability, draws.q, strict=True):
        if catchability is not None:
            quantities = {"q": q, "qK": q * draws.k, "1/q": 1 / q}
            terms.append(catchability.prior.log_density(quantities[catchability.on]))
    for prior, variance in zip(model.observation, draws.observation_variance, strict=True):
        if isinstance(prior, Prior):
            terms.append(prior.log_density(1 / variance))
    terms += [prior.log_density(draws.further[name]) for name, prior in model.further_priors.items()]
    return np.asarray(np.sum(terms, axis=0))


def _process(model: StateSpace, draws: Draws) -> Floats:
    in_shares_of_k = Parameters(draws.r, 1.0, draws.first_share, model.p_in(draws))
    later = next_biomass(draws.depletion[:-1], model.series.catch[:, None] / draws.k, in_shares_of_k, LEAST_DEPLETION)
    return _normal(np.log(draws.depletion / np.vstack([draws.first_share, later])), draws.process_variance)


def _observation(model: StateSpace, draws: Draws) -> Floats:
    opening, closing = draws.depletion[:-1], draws.depletion[1:]
    biomass = draws.k * (opening if model.timing == "start" else (opening + closing) / 2)
    total = np.zeros_like(draws.k)
    for position, index in enumerate(model.series.indices):
        fitted = (model.yearly_q(draws, position) * biomass)[index.observed]
        residuals, variance = np.log(index.observations[:, None] / fitted), model.variance(draws, position)
        if model.autocorrelation:
            carried = draws.further["autocorrelation"] ** np.diff(index.observed)[:, None]
            residuals[1:] -= carried * np.sqrt(variance[1:] / variance[:-1]) * residuals[:-1]
            variance[1:] *= 1 - carried**2
        total += _normal(residuals, variance)
    return total


def _normal(residuals: Floats, variance: Floats) -> Floats:
    return np.asarray(-0.5 * (np.log(2 * np.pi * variance) + residuals**2 / variance).sum(axis=0))
