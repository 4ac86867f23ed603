"""Draws from a state-space model's posterior, and what to say when they cannot be trusted."""

import math

import numpy as np

from xlbridge.defaults import LEAST_DRAWS, MOST_DRAWS, Progress, no_progress
from xlbridge.errors import InputError, NoOptimumError, Notice
from xlbridge.methods.production.model.bayes.coordinates import Coordinates
from xlbridge.methods.production.model.bayes.model import Draws, Posterior, StateSpace
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.bayes.starts import starting_point
from xlbridge.numerics import sampling
from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.sampling import GREATEST_RHAT, LEAST_ESS

CHAINS = 4
# These two are for each chain.
WARM_UP = 400
ITERATIONS = 2000
ACCEPTANCE = 0.9
_THINNING = 8
_BRIEF_ITERATIONS = 250
# A second run takes smaller steps after divergences, and is this many times as long after poor mixing.
_CAREFUL_ACCEPTANCE = 0.99
_LONGER = 4
# Iterations times coordinates in one chain, which bounds the time and memory of a long series.
_MOST_NUMBERS = 2_500_000
# The effective size wanted, as a share of the number kept.
# Independent draws reach about three quarters, as this is the least of many noisy estimates.
_WANTED_ESS_SHARE = 0.6


def sample(model: StateSpace, seed: int, draws: int = 1000, progress: Progress = no_progress) -> Posterior:
    """Returns the posterior, with `draws` in all, thinned from four chains.

    If those diverge or mix poorly, a longer run replaces them, once. R-hat and the divergences are those of the whole
    chains after warm-up. Effective sizes are those of the kept draws.
    """
    if not LEAST_DRAWS <= draws <= MOST_DRAWS:
        raise InputError(f"The number of draws must be from {LEAST_DRAWS} to {MOST_DRAWS:,}, not {draws:,}.")
    per_chain = math.ceil(draws / CHAINS)
    dimensions = len(Coordinates(model).priors) + len(model.series) + 1
    most_thinning = max(_MOST_NUMBERS // (per_chain * dimensions), 1)
    thinning = min(max(_THINNING, math.ceil(ITERATIONS / per_chain)), most_thinning)
    posterior = _thinned(
        model, run_chains(model, seed, per_chain * thinning, ACCEPTANCE, progress), thinning, draws, seed
    )

    wanted_ess = _WANTED_ESS_SHARE * draws if draws >= LEAST_ESS else 0
    mixes_poorly = max(posterior.rhat.values()) > GREATEST_RHAT or min(posterior.ess.values()) < wanted_ess
    longer = min(_LONGER * thinning, most_thinning) if mixes_poorly else thinning
    if longer == thinning and not posterior.divergences:
        return posterior
    acceptance = _CAREFUL_ACCEPTANCE if posterior.divergences else ACCEPTANCE
    chains = run_chains(
        model, seed, per_chain * longer, acceptance, lambda _, *count: progress("Sampling again", *count)
    )
    return _thinned(model, chains, longer, draws, seed)


def sample_briefly(model: StateSpace, seed: int) -> Draws:
    """Returns 1,000 draws from short chains, unthinned and unjudged: enough for a median or a chance."""
    points = run_chains(model, seed, _BRIEF_ITERATIONS, ACCEPTANCE).points
    with np.errstate(all="ignore"):
        return Coordinates(model).draws(points.reshape(len(points), -1))


def run_chains(
    model: StateSpace, seed: int, iterations: int, acceptance: float, progress: Progress = no_progress
) -> sampling.Chains:
    """Runs the chains, and returns them unthinned and in the sampler's coordinates."""
    progress("Loading the sampler", 0, CHAINS)
    sampling.require()
    from xlbridge.methods.production.model.bayes._compiled import log_density

    coordinates, generator = Coordinates(model), np.random.default_rng(seed)
    starts = [starting_point(coordinates, generator) for _ in range(CHAINS)]
    density = sampling.Density(log_density, coordinates.data())
    return sampling.run_chains(density, starts, seed, WARM_UP, iterations, acceptance, progress)


def quantities(model: StateSpace, draws: Draws) -> dict[str, Floats]:
    """Returns what was sampled, by name. "process" and "observation1" are variances, and "B1980" is B/K."""
    named = {"r": draws.r, "K": draws.k}
    if model.first_share is not None:
        named["B0/K"] = draws.first_share
    named |= {f"q{row + 1}": q for row, q in enumerate(draws.q) if model.catchability[row] is not None}
    named["process"] = draws.process_variance
    for row, variance in enumerate(draws.observation_variance):
        if isinstance(model.observation[row], Prior):
            named[f"observation{row + 1}"] = variance
    named |= draws.further
    return named | {f"B{year}": shares for year, shares in enumerate(draws.depletion, int(model.series.years[0]))}


def warnings_of(posterior: Posterior) -> tuple[Notice, ...]:
    return sampling.chain_warnings(posterior.rhat, posterior.ess, len(posterior.draws.r), posterior.divergences)


def _thinned(model: StateSpace, chains: sampling.Chains, thinning: int, draws: int, seed: int) -> Posterior:
    """Measures how well the chains mixed, and keeps `draws` of their points. Raises NoOptimumError if they ran off."""
    coordinates, size = Coordinates(model), len(chains.points)
    with np.errstate(all="ignore"):
        named = quantities(model, coordinates.draws(chains.points.reshape(size, -1)))
    for name, drawn in named.items():
        if not (np.isfinite(drawn) & (drawn > 0)).all():
            raise NoOptimumError(f"The draws of {name} ran off to zero or infinity. Give narrower priors, or limits.")
    values = np.reshape(list(named.values()), (len(named), CHAINS, -1))
    rhat = dict(zip(named, sampling.rhat(values).tolist(), strict=True))
    ess = dict(zip(named, sampling.effective_size(values[..., ::thinning]).tolist(), strict=True))
    # The last chain gives up the three or fewer that rounding up added.
    kept = chains.points[..., ::thinning].reshape(size, -1)[:, :draws]
    return Posterior(model, coordinates.draws(kept), CHAINS, seed, rhat, ess, chains.divergences)
