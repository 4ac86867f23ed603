"""One future year of the logistic model in continuous time, under a set F or a set catch. Both have closed forms."""

import numpy as np
from scipy.special import exprel

from xlbridge.methods.production.model.dynamics import Batch
from xlbridge.numerics.arrays import Floats

# The floor under a projected stock, as a share of K.
LEAST_SHARE = 1e-6
# A catch of exactly MSY is taken to differ from it by this share, so that nothing is divided by zero.
LEAST_GAP = 1e-12


def under_a_rate(biomass: Batch, rate: Batch, r: Batch, k: Batch) -> tuple[Floats, Floats]:
    """Returns the closing biomass and the catch of a year that is fished at the instantaneous `rate`."""
    crowding = r / k * biomass * exprel(r - rate)
    return np.asarray(biomass * np.exp(r - rate) / (1 + crowding)), np.asarray(rate * k / r * np.log1p(crowding))


def under_a_catch(biomass: Batch, catch: Batch, r: Batch, k: Batch) -> Floats:
    """Returns the closing biomass of a year whose catch is taken evenly through it, or 0 if the stock runs out.

    With x = B/Bmsy - 1 and s = 1 - catch/MSY, the model is dx/dt = (r/2)(s - x^2). The stock settles at the root of
    s where that is positive, and otherwise falls along a tangent.
    """
    x, spare = 2 * biomass / k - 1, 1 - 4 * catch / (r * k)
    root = np.sqrt(np.maximum(np.abs(spare), LEAST_GAP))
    pace = np.tanh(r / 2 * root)
    with np.errstate(all="ignore"):
        settling = np.where(root + x * pace > 0, root * (x + root * pace) / (root + x * pace), -1)
    falling = root * np.tan(np.maximum(np.arctan(x / root) - r / 2 * root, -np.pi / 2))
    return np.asarray(k / 2 * np.maximum(1 + np.where(spare > 0, settling, falling), 0))
