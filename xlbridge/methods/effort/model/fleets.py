"""A fleet's partial F, its catchability and its creep."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from xlbridge.numerics.arrays import Floats, Integers
from xlbridge.numerics.resampling import UPPER_TAIL


class StockCatches(NamedTuple):
    """The catch and the F of all the fleets together, by year and age. `mean_ages` are positions among the ages."""

    years: range
    ages: range
    catch: Floats
    f: Floats
    mean_ages: range


@dataclass(frozen=True, eq=False)
class FleetCatches:
    """One fleet's effort and catch at age, for whole years or for one quarter of each. An unknown catch is NaN."""

    title: str
    years: Integers
    effort: Floats
    catch: Floats
    stock: StockCatches

    @property
    def rows(self) -> Integers:
        """The positions of the fleet's years in the stock's tables."""
        return self.years - self.stock.years.start

    @cached_property
    def partial_f(self) -> Floats:
        """The stock's F times the fleet's share of the catch, by year and age."""
        total = self.stock.catch[self.rows]
        return np.asarray(self.stock.f[self.rows] * self.catch / np.where(total > 0, total, np.inf))

    @cached_property
    def mean_f(self) -> Floats:
        return np.asarray(self.partial_f[:, self.stock.mean_ages].mean(axis=1))

    @property
    def q(self) -> float:
        """The catchability, which is the slope of mean partial F on effort, through the origin."""
        return float(self.effort @ self.mean_f / (self.effort @ self.effort))

    @property
    def residuals(self) -> Floats:
        return self.mean_f - self.q * self.effort

    @cached_property
    def creep(self) -> Floats:
        """The yearly multiplier of catchability and its 95% limits, from a line through the logs of Equation 5.1.2."""
        years = self.years - self.years.mean()
        logs = np.log(self.mean_f / self.effort)
        slope = years @ logs / (years @ years)
        freedom = len(years) - 2
        error = np.sqrt(((logs - logs.mean() - slope * years) ** 2).sum() / freedom / (years @ years))
        return np.asarray(np.exp(slope + np.array([0, -1, 1]) * special.stdtrit(freedom, UPPER_TAIL) * error))
