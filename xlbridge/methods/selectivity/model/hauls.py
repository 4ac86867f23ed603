"""A logistic selection curve for one haul, from a covered codend or from paired gears (Millar and Fryer 1999)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from xlbridge.numerics.arrays import Floats

# The logit runs over this from 25% to 75%.
SPAN = 2 * np.log(3)
FEWEST_FISH = 5

_ITERATIONS, _HALVINGS, _SETTLED = 500, 40, 1e-18
# Of log SR. Beyond this the estimates are nothing like normal, as the mixed model takes them to be.
_LARGEST_ERROR = 1.0


class Counts(NamedTuple):
    """The fish measured at each length, and their fractions of the catch. `other` is the cover or control."""

    length: Floats
    codend: Floats
    other: Floats
    codend_fraction: Floats
    other_fraction: Floats


@dataclass(frozen=True, eq=False)
class HaulFit:
    """One haul's curve.

    `covariance` is of l50 and log SR. `split` is the share of the fish that enter the test gear of a pair.
    """

    l50: float
    log_sr: float
    covariance: Floats
    split: float | None = None
    log_likelihood: float = np.nan
    dispersion: float = np.nan

    @property
    def sr(self) -> float:
        return float(np.exp(self.log_sr))


def _logits(counts: Counts, point: Floats) -> tuple[Floats, Floats]:
    """Returns the logits of the share measured that is in the codend, and their slopes by each part of the point.

    The point is l50, log SR and, for paired gears, the logit of the split.
    """
    eta = SPAN * (counts.length - point[0]) / np.exp(point[1])
    slopes = np.column_stack([np.full(len(eta), -SPAN / np.exp(point[1])), -eta])
    offset = np.log(counts.codend_fraction / counts.other_fraction)
    if len(point) == 2:
        return eta + offset, slopes
    return log_expit(eta) + point[2] + offset, np.column_stack([slopes * expit(-eta)[:, None], np.ones(len(eta))])


def _log_likelihood(counts: Counts, point: Floats) -> float:
    logits = _logits(counts, point)[0]
    return float(counts.codend @ log_expit(logits) + counts.other @ log_expit(-logits))


def _scored(counts: Counts, point: Floats) -> tuple[Floats, Floats] | None:
    """Returns the optimum and its covariance by Fisher's scoring, or None if that does not settle."""
    fish = counts.codend + counts.other
    for iteration in range(2 * _ITERATIONS):
        logits, slopes = _logits(counts, point)
        score = slopes.T @ (counts.codend - fish * expit(logits))
        information = slopes.T * (fish * expit(logits) * expit(-logits)) @ slopes
        if not np.isfinite(information).all() or np.linalg.cond(information) > 1e13:
            return None
        step = np.linalg.solve(information, score)
        if step @ score < _SETTLED:
            return point, np.asarray(np.linalg.inv(information), dtype=float)
        least = _log_likelihood(counts, point) - 1e-10
        # On few or scattered fish, whole steps can leap to and fro across the optimum, so later ones are quartered.
        fewest_halvings = 0 if iteration < _ITERATIONS else 2
        trials = (point + step / 2**halving for halving in range(fewest_halvings, _HALVINGS))
        point = next((trial for trial in trials if _log_likelihood(counts, trial) >= least), point)
    return None


def fit_haul(counts: Counts, paired: bool) -> HaulFit | str:
    """Returns the haul's curve, or else a clause that says why it has none."""
    length = counts.length
    other = "control" if paired else "cover"
    # Paired gears have one more parameter, the logit of the split, which starts at an even one.
    split_start = [0.0] if paired else []
    for name, fish in (("codend", counts.codend), (other, counts.other)):
        if fish.sum() < FEWEST_FISH:
            return f"its {name} has under {FEWEST_FISH} fish"
    if len(set(length)) <= 2 + len(split_start):
        return "it has too few lengths"
    if length[counts.other > 0].max() <= length[counts.codend > 0].min():
        return f"the lengths in its codend and its {other} do not overlap, so nothing fixes SR"
    with np.errstate(all="ignore"):
        log_sr = np.log(np.ptp(length) / 4)
        starts = [np.array([l50, log_sr, *split_start]) for l50 in np.quantile(length, (0.25, 0.5, 0.75))]
        ends = [end for start in starts if (end := _scored(counts, start))]
    if not ends:
        return "its retention does not rise with length as a logistic curve does"
    point, covariance = max(ends, key=lambda end: _log_likelihood(counts, end[0]))
    if not length.min() <= point[0] <= length.max():
        return f"its l50 of {point[0]:.3g} lies outside the lengths caught"
    if covariance[1, 1] > _LARGEST_ERROR**2:
        return "its fish hardly fix SR"
    return HaulFit(
        l50=float(point[0]),
        log_sr=float(point[1]),
        covariance=covariance[:2, :2],
        split=float(expit(point[2])) if paired else None,
        log_likelihood=_log_likelihood(counts, point),
        dispersion=_dispersion(counts, point),
    )


def _dispersion(counts: Counts, point: Floats) -> float:
    """Returns Pearson's statistic over its degrees of freedom, or NaN if it has none."""
    fish, shares = counts.codend + counts.other, expit(_logits(counts, point)[0])
    # Lengths at which next to nothing is expected on one side would swamp Pearson's statistic.
    used = fish * np.minimum(shares, 1 - shares) >= 1
    pearson = ((counts.codend - fish * shares)[used] ** 2 / (fish * shares * (1 - shares))[used]).sum()
    return float(pearson / (used.sum() - len(point))) if used.sum() > len(point) else np.nan
