"""Tries a Bayesian fit under other reasonable priors: by weighting its draws, or where that fails by sampling again."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from xlbridge.defaults import Progress
from xlbridge.errors import NoOptimumError
from xlbridge.methods.production.model.bayes.default_priors import default_model
from xlbridge.methods.production.model.bayes.fitting import CHAINS, sample_briefly
from xlbridge.methods.production.model.bayes.model import Draws, StateSpace
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.bayes.sensitivity import (
    Alternative,
    Verdict,
    deciding_priors,
    effective_draws,
    figures_of,
    verdict_of,
)
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.run.bayes import Case
from xlbridge.methods.production.run.bayes_model import named_priors, with_priors
from xlbridge.numerics import sampling
from xlbridge.numerics.arrays import Floats

# Weighted draws serve if they are worth at least this share of their number.
LEAST_EFFECTIVE_SHARE = 0.15
_GREATEST_BRIEF_RHAT = 1.1
# No prior is moved by more than a factor of e.
_GREATEST_MOVE = 1.0
# A flat prior on q reaches this many times its greatest draw, which is far enough to have no effect.
_FAR = 1000
# For each kind of prior that is moved, what it means to move it down and up.
_MOVES = {
    "r": ("a lower r", "a higher r"),
    "K": ("a lower K", "a higher K"),
    "B0/K": ("a lower B0/K", "a higher B0/K"),
    "process": ("more process error", "less process error"),
    "observation": ("more observation error", "less observation error"),
    "p": ("a lower p", "a higher p"),
    "qinc": ("less creep", "more creep"),
    "block": ("a lower q in later blocks", "a higher q in later blocks"),
    "autocorrelation": ("less autocorrelation", "more autocorrelation"),
}


def with_sensitivity(case: Case, progress: Progress) -> Case:
    """Returns the case with its alternatives, after the fit itself, and with a warning if they differ in status."""
    figures, count = figures_of(case.model, case.draws), len(case.draws.r)
    tried = [Alternative("the priors of this fit", {}, verdict_of(figures), np.full(count, 1 / count))]
    choices = list(_choices(case))
    for done, (label, priors) in enumerate(choices):
        progress("Trying other priors", done, len(choices))
        other = with_priors(case.model, priors, case.stock.source)
        weights = _weights(case.model, other, case.draws)
        verdict = _sampled_again(other, case.posterior.seed) if weights is None else verdict_of(figures, weights)
        tried.append(Alternative(label, priors, verdict, weights))
    progress("Trying other priors", len(choices), len(choices))
    warning = deciding_priors(tried, int(case.model.series.years[-1]))
    return replace(case, sensitivity=tuple(tried), warnings=(*case.warnings, *filter(None, [warning])))


def _choices(case: Case) -> Iterator[tuple[str, dict[str, Prior]]]:
    """Yields each kind of prior moved down and up by one standard deviation of its log, and then other priors on q."""
    for kind, labels in _MOVES.items():
        own = {named.name: named.prior for named in case.priors if named.name.rstrip("0123456789") == kind}
        for label, side in zip(labels, (-1, 1), strict=True):
            if own:
                yield label, {name: own[name].moved(side * min(own[name].log_sd, _GREATEST_MOVE)) for name in own}
    model = case.model
    estimated = [(position, given) for position, given in enumerate(model.catchability) if given]
    if any(given.on == "q" and given.prior.family == "uniform" for _, given in estimated):
        usual = default_model(model.series, model.p, model.timing, free_first_share=False).catchability
        priors = {f"{numbered('q', position)}K": given.prior for position, given in enumerate(usual) if given}
        yield "the default prior on each q", priors
    elif estimated:
        # Each such prior favours a smaller stock, so that several together can pull hard.
        ends = {numbered("q", at): 10.0 ** math.ceil(math.log10(_FAR * case.draws.q[at].max())) for at, _ in estimated}
        yield "JABBA's flat prior on each q", {name: Prior("uniform", most=most) for name, most in ends.items()}


def _weights(model: StateSpace, other: StateSpace, draws: Draws) -> Floats | None:
    """Returns the weights that make draws of one model stand for the other, or None if too few would count.

    Draws also cannot show what lies beyond the limits of a prior on q that is replaced.
    """
    for own, new in zip(model.catchability, other.catchability, strict=True):
        if own and own != new and (own.prior.least > 0 or own.prior.most < math.inf):
            return None
    weights = np.asarray(softmax(_log_prior(other, draws) - _log_prior(model, draws)))
    return weights if effective_draws(weights) >= LEAST_EFFECTIVE_SHARE * len(weights) else None


def _log_prior(model: StateSpace, draws: Draws) -> Floats:
    """Returns the log prior density of the parameters' logs, in which priors on q, qK and 1/q can be compared."""
    terms = [named.prior.log_density(named.values) + np.log(named.values) for named in named_priors(model, draws)]
    return np.asarray(np.sum(terms, axis=0))


def _sampled_again(model: StateSpace, seed: int) -> Verdict | None:
    try:
        draws = sample_briefly(model, seed)
    except NoOptimumError:
        return None
    with np.errstate(all="ignore"):
        figures = figures_of(model, draws)
    if not np.isfinite(figures).all():
        return None
    # F/Fmsy is left out, since it is 0 in every draw after a year without catch.
    is_settled = sampling.rhat(figures[:2].reshape(2, CHAINS, -1)).max() <= _GREATEST_BRIEF_RHAT
    return verdict_of(figures) if is_settled else None
