"""The peels of the state-space model: short runs of the sampler, each on the data up to an earlier year."""

from dataclasses import replace

import numpy as np

from xlbridge.errors import NoOptimumError
from xlbridge.methods.production.model.bayes.coordinates import Coordinates
from xlbridge.methods.production.model.bayes.fitting import ACCEPTANCE, CHAINS, run_chains
from xlbridge.methods.production.model.bayes.model import LEAST_DEPLETION, Draws, StateSpace
from xlbridge.methods.production.model.diagnosis.retrospective import NO_OPTIMUM, TOO_FEW, Peel, Track
from xlbridge.methods.production.model.dynamics import Parameters, next_biomass
from xlbridge.numerics import sampling
from xlbridge.numerics.arrays import Floats

FEWEST_VALUES = 5
# Each chain's iterations in a peel, all of which are kept; and in a second run, if the first one's chains disagree.
ITERATIONS, MORE_ITERATIONS = 400, 2000
# A peel gives only medians, which settle sooner than limits do.
GREATEST_RHAT = 1.05
SHORT_RUNS = f"Each peel is a short run of the sampler ({CHAINS} chains of {ITERATIONS}), under the same priors."


def peel(model: StateSpace, last_year: int, seed: int) -> Peel:
    """Samples the model, with the same priors, on the data up to `last_year`, and forecasts the next year."""
    count = last_year - int(model.series.years[0]) + 1
    begun = [at for at, index in enumerate(model.series.indices) if index.observed[0] < count]
    if (model.series.observed < count).sum() < FEWEST_VALUES:
        return Peel(last_year, None, TOO_FEW)
    # A block of q that has no value yet would have only its prior, and no forecast is made in it.
    seen = model.series.years[:count][~np.isnan(model.series.index[:count])]
    changes = (change for change in model.q_changes if len(seen) and (change.since or 0) <= seen[-1])
    model = replace(model, q_changes=tuple(changes))
    draws = _short_run(_part(model, begun, count), seed)
    if draws is None:
        return Peel(last_year, None, NO_OPTIMUM)
    further = _part(model, begun, count + 1)
    track = track_of(further, _a_year_further(further, draws, seed))
    fitted = dict(zip(begun, track.fitted, strict=True))
    unknown = np.full(count + 1, np.nan)
    return Peel(last_year, track._replace(fitted=[fitted.get(at, unknown) for at in range(len(model.series.indices))]))


def fitted_index(model: StateSpace, draws: Draws, position: int) -> Floats:
    """Returns an index's fitted values, as years by draws."""
    opening, closing = draws.depletion[:-1], draws.depletion[1:]
    seen = opening if model.timing == "start" else (opening + closing) / 2
    return np.asarray(model.yearly_q(draws, position) * seen * draws.k)


def track_of(model: StateSpace, draws: Draws) -> Track:
    """Returns the medians over the draws."""
    biomass = draws.depletion * draws.k
    stock = Parameters(draws.r, draws.k, biomass[0], model.p_in(draws))
    return Track(
        biomass=np.median(biomass, axis=1),
        b_over_bmsy=np.median(biomass / stock.bmsy, axis=1),
        pressure=np.median(1 / biomass / stock.fmsy, axis=1),
        msy=float(np.median(stock.msy)),
        fitted=[np.median(fitted_index(model, draws, position), axis=1) for position in range(len(draws.q))],
    )


def _part(model: StateSpace, indices: list[int], count: int) -> StateSpace:
    """Returns the model of the first `count` years, and of the indices at these positions."""
    series = model.series.part(slice(count))
    return replace(
        model,
        series=replace(series, indices=tuple(series.indices[at] for at in indices)),
        catchability=tuple(model.catchability[at] for at in indices),
        observation=tuple(model.observation[at] for at in indices),
    )


def _short_run(model: StateSpace, seed: int) -> Draws | None:
    """Returns the draws, or None if the chains do not agree on r, K and the last biomass."""
    for iterations in (ITERATIONS, MORE_ITERATIONS):
        try:
            points = run_chains(model, seed, iterations, ACCEPTANCE).points
        except NoOptimumError:
            return None
        with np.errstate(all="ignore"):
            draws = Coordinates(model).draws(points.reshape(len(points), -1))
        watched = np.array([draws.r, draws.k, draws.depletion[-1]]).reshape(3, CHAINS, -1)
        if np.isfinite(watched).all() and sampling.rhat(watched).max() <= GREATEST_RHAT:
            return draws
    return None


def _a_year_further(model: StateSpace, draws: Draws, seed: int) -> Draws:
    """Carries each draw through the model's last catch, with a new process error."""
    stock = Parameters(draws.r, 1.0, draws.first_share, model.p_in(draws))
    expected = next_biomass(draws.depletion[-1], model.series.catch[-1] / draws.k, stock, LEAST_DEPLETION)
    errors = np.random.default_rng([seed, 2]).normal(0, np.sqrt(draws.process_variance))
    return replace(draws, depletion=np.vstack([draws.depletion, expected * np.exp(errors)]))
