"""Prior distributions of positive quantities."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from xlbridge.numerics.arrays import Floats

Family = Literal["lognormal", "gamma", "uniform", "loguniform"]
FLAT_FAMILIES = "uniform", "loguniform"
# The range of r for each of FishBase's classes of resilience, as JABBA has them.
RESILIENCE = {"verylow": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
_FAR_IN_THE_TAIL = 0.01
# Beyond this many times the reciprocal of its rate, a gamma density falls steeply.
_DECAYED = 3


@dataclass(frozen=True)
class Prior:
    """A prior distribution, cut off outside `least` to `most`.

    `a` and `b` are the mean and s.d. of the logarithm, or a gamma's shape and rate. The flat families use neither, and
    must give both limits.
    """

    family: Family
    a: float = 0.0
    b: float = 0.0
    least: float = 0.0
    most: float = math.inf

    @classmethod
    def about(cls, median: float, cv: float) -> "Prior":
        """Returns the lognormal prior with this median and coefficient of variation."""
        return cls("lognormal", _rounded(math.log(median)), _rounded(math.sqrt(math.log1p(cv**2))))

    @classmethod
    def spanning(cls, low: float, high: float) -> "Prior":
        """Returns the lognormal prior that has these ends two standard deviations from its middle, so 95% within."""
        return cls("lognormal", _rounded(math.log(low * high) / 2), _rounded(math.log(high / low) / 4))

    def of_precision(self) -> "Prior":
        """Returns the prior on 1/x² that follows from this one on x. Raises ValueError if no family holds it."""
        if self.family not in ("lognormal", "loguniform"):
            raise ValueError(f"an s.d. takes a median, a range, lognormal or loguniform, not {self.family}.")
        least, most = self.most**-2, self.least**-2 if self.least else math.inf
        return Prior(self.family, *map(_rounded, (0 - 2 * self.a, 2 * self.b, least, most)))

    def log_density(self, x: float | Floats) -> Floats:
        """Returns the log density of x itself.

        It has the family's constant, but is not scaled up for what the limits cut off.
        """
        x = np.asarray(x, dtype=float)
        inside = (x > 0) & (x >= self.least) & (x <= self.most)
        x = np.where(inside, x, 1.0)
        logs = np.log(x)
        if self.family == "lognormal":
            density = -0.5 * ((logs - self.a) / self.b) ** 2 - logs - math.log(self.b * math.sqrt(2 * math.pi))
        elif self.family == "gamma":
            density = self.a * math.log(self.b) - math.lgamma(self.a) + (self.a - 1) * logs - self.b * x
        elif self.family == "uniform":
            density = np.full_like(x, -math.log(self.most - self.least))
        else:
            density = -logs - math.log(math.log(self.most / self.least))
        return np.where(inside, density, -np.inf)

    def cdf(self, x: float | Floats) -> Floats:
        """Returns the cumulative probability at x, of the distribution as cut off."""
        first, last = self._cumulative(self.least), self._cumulative(self.most)
        return np.asarray(np.abs((self._cumulative(np.clip(x, self.least, self.most)) - first) / (last - first)))

    @property
    def mass(self) -> float:
        """The integral of `log_density`'s density: the share that the limits leave."""
        if self.family in FLAT_FAMILIES:
            return 1.0
        return float(abs(self._cumulative(self.most) - self._cumulative(self.least)))

    @property
    def log_sd(self) -> float:
        """The standard deviation of ln x. Limits are left out of it, unless they are all that the prior has."""
        if self.family == "lognormal":
            return self.b
        if self.family == "gamma":
            return math.sqrt(special.polygamma(1, self.a))
        low, _, high = self._flat_spread()
        return (high - low) / 2

    def moved(self, step: float) -> "Prior":
        """Returns the prior with ln x moved by `step`, within the same limits. A flat one becomes lognormal."""
        if self.family == "lognormal":
            return replace(self, a=_rounded(self.a + step))
        if self.family == "gamma":
            return replace(self, b=_rounded(self.b / math.exp(step)))
        return replace(self, family="lognormal", a=_rounded(self._flat_spread()[1] + step), b=_rounded(self.log_sd))

    def holds_back(self, lower: float, median: float, upper: float) -> bool:
        """Returns whether a posterior with these limits is far in this prior's tail, and is pressed by it.

        A flat or very vague prior has nearly all its mass in values that nobody means. It presses only where it ends.
        """
        share = float(self.cdf(median))
        if min(share, 1 - share) >= _FAR_IN_THE_TAIL:
            return False
        if self.family == "lognormal" or (self.family == "gamma" and self.a >= 1):
            return True
        width, is_in_decay = upper / lower, self.family == "gamma" and self.b * median > _DECAYED
        return is_in_decay or lower / width < self.least or upper * width > self.most

    def _flat_spread(self) -> list[float]:
        """Returns the logs of the 16th, 50th and 84th percentiles of a flat prior."""
        shares, ends = [0.16, 0.5, 0.84], [self.least, self.most]
        if self.family == "uniform":
            return [math.log(value) for value in np.interp(shares, [0, 1], ends)]
        return [float(value) for value in np.interp(shares, [0, 1], np.log(ends))]

    def __str__(self) -> str:
        numbers = [] if self.family in FLAT_FAMILIES else [self.a, self.b]
        if self.least > 0 or self.most < math.inf:
            numbers += [self.least, self.most]
        return f"{self.family}({', '.join(f'{number:.12g}' for number in numbers)})"

    def _cumulative(self, x: float | Floats) -> Floats:
        """Returns a linear function of the cdf.

        Limits in the upper tail are measured from above, which keeps their digits.
        """
        if self.family == "uniform":
            return np.asarray(x)
        if self.family == "gamma":
            tail = special.gammaincc if self.least > self.a / self.b else special.gammainc
            return np.asarray(tail(self.a, self.b * x))
        with np.errstate(divide="ignore"):
            logs = np.log(x)
            if self.family == "loguniform":
                return np.asarray(logs)
            side = -1 if np.log(self.least) > self.a else 1
        return np.asarray(special.ndtr(side * (logs - self.a) / self.b))


def _rounded(number: float) -> float:
    """Returns a number that reads back the same from a prior's text."""
    return float(f"{number:.7g}")


def has_a_and_b(family: str) -> bool:
    """Whether a family has two parameters besides its limits."""
    return family not in ("uniform", "loguniform")
