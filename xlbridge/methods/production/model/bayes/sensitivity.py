"""What a posterior says of the stock under other priors, and whether the choice among them decides its status."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xlbridge.errors import Notice
from xlbridge.methods.production.model.bayes.model import Draws, StateSpace
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.dynamics import Parameters
from xlbridge.methods.production.model.rivals import STATUS_IN_DOUBT
from xlbridge.numerics.arrays import Floats

# The priors decide a status if its median lies on both sides of 1, and its chance differs by at least this much.
# A smaller difference could be the sampler's noise about a stock that is close to the line under any prior.
_LEAST_SWING = 0.15


class Verdict(NamedTuple):
    """The medians under one set of priors, and the chances that B < Bmsy and that F > Fmsy."""

    msy: float
    b_over_bmsy: float
    f_over_fmsy: float
    overfished: float
    overfishing: float


class Alternative(NamedTuple):
    """One choice of priors, with those that it changes by name.

    `weights` make the main draws stand for it, and add up to 1. Without them, the model was sampled again, and the
    `verdict` is None if those chains did not agree.
    """

    label: str
    priors: Mapping[str, Prior]
    verdict: Verdict | None
    weights: Floats | None


def figures_of(model: StateSpace, draws: Draws) -> Floats:
    """Returns MSY, the closing B/Bmsy and the last year's F/Fmsy, as rows of draws."""
    stock, (opening, closing) = Parameters(draws.r, draws.k, draws.k, model.p_in(draws)), draws.depletion[-2:] * draws.k
    return np.array([stock.msy, closing / stock.bmsy, model.series.catch[-1] / opening / stock.fmsy])


def verdict_of(figures: Floats, weights: Floats | None = None) -> Verdict:
    """Returns the medians and chances of the draws' `figures`, each draw counting by its weight."""
    _, biomass, fishing = figures
    medians = np.median(figures, axis=1) if weights is None else [_median(row, weights) for row in figures]
    chances = np.average([biomass < 1, fishing > 1], axis=1, weights=weights)
    return Verdict(*map(float, (*medians, *chances)))


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(np.interp(0.5, np.cumsum(weights[order]) - weights[order] / 2, values[order]))


def effective_draws(weights: Floats) -> float:
    """Returns the number of equally weighted draws that these are worth."""
    return float(1 / (weights**2).sum())


def deciding_priors(alternatives: Sequence[Alternative], last_year: int) -> Notice | None:
    """Returns a warning if the status differs among the alternatives, of which the first is the fit itself."""
    settled = [(each.label, each.verdict) for each in alternatives if each.verdict]
    sentences = []
    for question, ratio, pairs in (
        ("the stock is overfished", f"B{last_year + 1}/Bmsy", [(v.b_over_bmsy, v.overfished) for _, v in settled]),
        ("there is overfishing", f"F{last_year}/Fmsy", [(v.f_over_fmsy, v.overfishing) for _, v in settled]),
    ):
        medians, chances = np.transpose(pairs)
        ends = int(medians.argmin()), int(medians.argmax())
        if medians.min() < 1 < medians.max() and np.ptp(chances[list(ends)]) >= _LEAST_SWING:
            others = " and ".join(
                f"{medians[at]:.2f} ({chances[at]:.0%}) with {settled[at][0]}" for at in ends if at != 0
            )
            sentences.append(
                f"The priors decide whether {question}: {ratio} is {medians[0]:.2f} (a chance of {chances[0]:.0%}), "
                f"but {others}."
            )
    advice = "Report the status as uncertain, unless you can defend your priors. The sheet Sensitivity has each."
    return Notice("prior_decides", " ".join([STATUS_IN_DOUBT, *sentences, advice])) if sentences else None
