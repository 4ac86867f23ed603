"""95% intervals from bootstrap samples, the first of which is the original estimate."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from xlbridge.models.series import Floats

LOWER_TAIL, UPPER_TAIL = 0.025, 0.975
# Equation 11.37 rounds the normal quantile.
NORMAL_QUANTILE = 1.96


@dataclass(frozen=True)
class Interval:
    estimate: float
    mean: float
    median: float
    lower: float
    upper: float
    corrected_lower: float
    corrected_upper: float

    @property
    def bias_percent(self) -> float:
        return 100 * (self.mean - self.estimate) / self.estimate if self.estimate else 0.0


def corrected_tails(share_below: float) -> tuple[float, float]:
    """Equations 11.36 and 11.37."""
    z = ndtri(share_below)
    return float(ndtr(2 * z - NORMAL_QUANTILE)), float(ndtr(2 * z + NORMAL_QUANTILE))


def interval(samples: Floats) -> Interval:
    estimate = samples[0]
    below = max(int((samples < estimate).sum()), 1)
    tails = (0.5, LOWER_TAIL, UPPER_TAIL, *corrected_tails(below / len(samples)))
    return Interval(float(estimate), float(samples.mean()), *np.quantile(samples, tails).tolist())
