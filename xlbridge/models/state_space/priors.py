"""Prior distributions of positive quantities."""

import math
from dataclasses import dataclass
from typing import Literal

Family = Literal["lognormal", "gamma", "uniform", "loguniform"]


@dataclass(frozen=True)
class Prior:
    """`a` and `b` are the mean and s.d. of the logarithm, or a gamma's shape and rate. The flat families use neither.

    It is cut off outside `least` to `most`, which a flat family must give.
    """

    family: Family
    a: float = 0.0
    b: float = 0.0
    least: float = 0.0
    most: float = math.inf
