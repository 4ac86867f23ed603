"""The arithmetic of the rb, rfb and chr rules (ICES 2025, Advice rules for stocks in category 2 and 3)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlbridge.numerics.arrays import Floats, Integers

# Von Bertalanffy's k decides between the two multipliers of the rfb rule, and between that rule and the chr rule.
SLOW_K, MEDIUM_K, FAST_K = 0.2, 0.32, 0.45
SLOW_MULTIPLIER, MEDIUM_MULTIPLIER, HALF = 0.95, 0.9, 0.5
USUAL_MK = 1.5
# A ratio is rounded to this many decimals before it is compared with 1, so that rounding error decides nothing.
DECIMALS = 12
# A length that falls short of a class by less than this share of a step is in that class.
CLASS_SLACK, CLASS_DECIMALS = 1e-9, 6


@dataclass(frozen=True, eq=False)
class Series:
    """Columns by their roles, over years that run on without a break. NaN is a year without a value."""

    years: Integers
    columns: Mapping[str, Floats]

    def __getitem__(self, role: str) -> Floats:
        return self.columns.get(role, np.full(len(self.years), np.nan))

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    @property
    def catch(self) -> Floats:
        """The catch as it was given, or else the landings with any discards."""
        return self["catch"] if "catch" in self else self["landings"] + np.nan_to_num(self["discards"])

    def years_with(self, values: Floats, span: range | None = None) -> list[int]:
        """Returns the years that have a value, among those of the span if there is one."""
        return [year for year in self.years[~np.isnan(values)].tolist() if span is None or year in span]

    def mean(self, values: Floats, years: list[int]) -> float:
        return float(values[np.isin(self.years, years)].mean())


@dataclass(frozen=True, eq=False)
class Lengths:
    """Records of the numbers caught at a length in a year. There may be several for one length and year."""

    years: Integers
    lengths: Floats
    numbers: Floats

    def in_classes(self, step: float | None) -> "Lengths":
        """Returns the records with each length rounded down to a multiple of the step."""
        if step is None:
            return self
        classes = np.floor(self.lengths / step + CLASS_SLACK) * step
        return Lengths(self.years, classes.round(CLASS_DECIMALS), self.numbers)

    @property
    def classes(self) -> Floats:
        return np.unique(self.lengths)

    def pooled(self, first: int, last: int) -> Floats:
        """Returns the numbers in each class, summed over these years."""
        numbers = np.where((self.years >= first) & (self.years <= last), self.numbers, 0)
        return np.asarray(np.bincount(np.searchsorted(self.classes, self.lengths), numbers), dtype=float)

    def first_capture(self, first: int, last: int) -> float:
        """Returns Lc, which is the first class with at least half the fish of the fullest."""
        pooled = self.pooled(first, last)
        return float(self.classes[(pooled / pooled.max()).round(DECIMALS) >= HALF][0])

    def means(self, years: Integers, shortest: float) -> Floats:
        """Returns each year's mean length of the fish from `shortest` up, or NaN if it has none."""
        counted = np.where((self.years == years[:, None]) & (self.lengths >= shortest), self.numbers, 0)
        return ratios(counted @ self.lengths, counted.sum(axis=1))


def ratios(above: Floats, below: Floats) -> Floats:
    """Divides, and gives NaN where the divisor is zero or missing."""
    return np.asarray(np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0))


def reference_length(lc: float, linf: float, mk: float) -> float:
    """Returns the mean length above Lc that is expected when F equals M (Beverton and Holt's equation)."""
    return (linf + 2 * mk * lc) / (1 + 2 * mk)


def rfb_multiplier(k: float) -> float:
    return SLOW_MULTIPLIER if k < SLOW_K else MEDIUM_MULTIPLIER


def safeguard(index: float, trigger: float) -> float:
    return min(1.0, round(index / trigger, DECIMALS))


def within_cap(uncapped: float, previous: float, rise: float, fall: float) -> float:
    return min(max(uncapped, previous * (1 - fall)), previous * (1 + rise))
