"""The warnings on a fitted stock that several methods share."""

import numpy as np

from xlbridge.errors import Notice
from xlbridge.numerics.arrays import Floats

# A log standard error of this size puts the 95% limits a factor of ten either side.
WIDE_LOG_ERROR = np.log(10) / 1.96
# A trip is one-way if the stock turns back by less than this share of its main move.
_ONE_WAY_COUNTER_MOVE = 0.15
# A second optimum is worth a warning if its MSY differs by this share.
_OTHER_MSY = 0.1
# B0 is far above K from this multiple of it.
_FAR_ABOVE_K = 1.5

_LEFT_OUT = (
    "only the scatter in the index. They leave out process error (chance in the stock's growth), autocorrelation in "
    "the index, and any doubt about the model or the catches"
)
_TO_INCLUDE = (
    "To include the first two, run this on your table of data: xlbridge fit DATA --method bayes --autocorrelation"
)
LEFT_OUT_OF_LIMITS = f"These limits show {_LEFT_OUT}, so they are often too narrow. {_TO_INCLUDE}"
LEFT_OUT_OF_RISKS = f"These risks show {_LEFT_OUT}, so a small risk is often understated. {_TO_INCLUDE}"
LEFT_OUT_OF_BOTH = f"The bootstrap's limits and risks show {_LEFT_OUT}, so they are often too sure. {_TO_INCLUDE}"


def one_way_trip(biomass: Floats) -> Notice | None:
    """Warns if the biomass only falls, or only rises, and barely turns back."""
    rise = (biomass - np.minimum.accumulate(biomass)).max()
    fall = (np.maximum.accumulate(biomass) - biomass).max()
    if min(rise, fall) >= _ONE_WAY_COUNTER_MOVE * max(rise, fall):
        return None
    return Notice(
        "one_way_trip",
        f"This is a one-way trip: the fitted stock {'falls' if fall > rise else 'rises'} and barely turns "
        "back. Such data hardly tell a large, slow-growing stock from a small, fast-growing one.",
    )


def second_optimum(other_msy: float, msy: float) -> Notice | None:
    """Warns if another optimum, which fits almost as well, has a clearly different MSY."""
    if abs(other_msy / msy - 1) < _OTHER_MSY:
        return None
    shown = f"{other_msy:,.0f}" if other_msy >= 1000 else f"{other_msy:.4g}"
    return Notice("second_optimum", f"A second optimum, with an MSY of {shown}, fits almost as well.")


def b0_far_above_k(first_share: float, remedy: str) -> Notice | None:
    """Warns if the estimate of B0/K is more than an unfished stock could be. `remedy` names another fit to try."""
    if not first_share > _FAR_ABOVE_K:
        return None
    return Notice(
        "b0_above_k",
        f"B0 is {first_share:.2f} times K, far more than an unfished stock would hold. The model puts an early fall in "
        f"the index down to that surplus dying off, so K and the status may be wrong. Compare {remedy}.",
    )
