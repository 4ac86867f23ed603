"""Cohort analysis: from each cohort's last F back to its recruitment. Tables are years by ages."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from xlbridge.numerics.arrays import Floats, Integers


class BeforeSpawning(NamedTuple):
    """The shares of a year's F and of its M that come before the fish spawn."""

    f: Floats
    m: Floats

    def survival(self, f: Floats, m: Floats) -> Floats:
        """Returns the share of the fish alive on 1 January that live to spawn."""
        return np.exp(-self.f * f - self.m * m)


@dataclass(frozen=True, eq=False)
class Catches:
    """Catches at age, and the biology that goes with them.

    With `plus`, the last age holds all older fish. `mean_ages` are the positions of the ages in mean F. `weight`
    is that of a fish in the stock. Without `before_spawning`, the spawners are counted on 1 January.
    """

    years: Integers
    ages: Integers
    catch: Floats
    m: Floats
    weight: Floats
    maturity: Floats
    plus: bool
    mean_ages: range
    catch_weight: Floats | None = None
    before_spawning: BeforeSpawning | None = None

    @property
    def true_ages(self) -> int:
        """The number of ages, not counting any plus group."""
        return len(self.ages) - 1 if self.plus else len(self.ages)

    @property
    def in_weight(self) -> Floats | None:
        """Each year's catch in weight, if there are catch weights."""
        return None if self.catch_weight is None else np.asarray((self.catch * self.catch_weight).sum(axis=1))

    def first_years(self, count: int) -> "Catches":
        """Returns the data as they stood after this many years."""
        spawning = self.before_spawning
        return replace(
            self,
            years=self.years[:count],
            catch=self.catch[:count],
            m=self.m[:count],
            weight=self.weight[:count],
            maturity=self.maturity[:count],
            catch_weight=None if self.catch_weight is None else self.catch_weight[:count],
            before_spawning=spawning and BeforeSpawning(spawning.f[:count], spawning.m[:count]),
        )


class Terminal(NamedTuple):
    """The F that each cohort ends with: in the last year by true age, and at the oldest true age by earlier year.

    Without `oldest_age`, each year's is the mean over the `averaged` ages below it. An F says nothing of a cohort
    that has no catch in the last year, so `uncaught` then has its numbers, by true age, with NaN at the other ages.
    """

    last_year: Floats
    oldest_age: Floats | None = None
    averaged: int = 3
    uncaught: Floats | None = None


@dataclass(frozen=True, eq=False)
class Population:
    """The fishing mortality `f`, and the numbers `n` at the start of each year, that account for the catches."""

    catches: Catches
    f: Floats
    n: Floats

    @property
    def mean_f(self) -> Floats:
        return np.asarray(self.f[:, self.catches.mean_ages].mean(axis=1))

    @property
    def ssb(self) -> Floats:
        """The spawning biomass in each year: at spawning time if that is known, and otherwise on 1 January."""
        catches = self.catches
        alive = catches.before_spawning.survival(self.f, catches.m) if catches.before_spawning else 1.0
        return np.asarray((self.n * alive * catches.weight * catches.maturity).sum(axis=1))


def caught_share(f: Floats, m: Floats, exact: bool = True) -> Floats:
    """Returns the share caught of the fish alive at the start of a year.

    It is by the Baranov equation if `exact`, and otherwise by Pope's (1972) approximation.
    """
    return np.asarray(f / (f + m) * -np.expm1(-f - m) if exact else np.exp(-m / 2) * -np.expm1(-f))


def _baranov_f(catch: float, survivors: float, m: float, pope: float) -> float:
    """Returns the F that takes this catch and leaves these survivors. Pope's approximation to it bounds the search."""
    if not catch:
        return 0.0
    return float(
        brentq(lambda f: f / (f + m) * np.expm1(f + m) * survivors - catch, 0, 2 * pope + 1, xtol=1e-300, rtol=1e-14)
    )


def _year_before(catch: Floats, survivors: Floats, m: Floats, exact: bool) -> tuple[Floats, Floats]:
    """Returns the F, and the numbers at the start of the year, of cohorts that end it with these survivors."""
    f = np.log1p(catch * np.exp(-m / 2) / survivors)
    if exact:
        f = np.array([_baranov_f(*cohort) for cohort in zip(catch, survivors, m, f, strict=True)])
    return f, survivors * np.exp(f + m)


def cohort_analysis(catches: Catches, terminal: Terminal, exact: bool) -> Population:
    """Follows each cohort back from its terminal F, by the Baranov equation if `exact` and otherwise by Pope's.

    The plus group has the F of the oldest true age, and its numbers always come from the Baranov equation.
    """
    catch, m, oldest = catches.catch, catches.m, catches.true_ages - 1
    f, n = np.zeros(catch.shape), np.zeros(catch.shape)

    def end_cohorts(cells: tuple[int | slice, int | slice], last_f: Floats | float) -> None:
        f[cells] = last_f
        n[cells] = catch[cells] / caught_share(f[cells], m[cells], exact)

    last_year = np.s_[-1, : oldest + 1]
    end_cohorts(last_year, terminal.last_year)
    if terminal.uncaught is not None:
        n[last_year] = np.where(np.isnan(terminal.uncaught), n[last_year], terminal.uncaught)
    if terminal.oldest_age is None:
        # The oldest age's F comes from the younger ages of its own year, so the years are taken one at a time.
        for year in reversed(range(len(catch) - 1)):
            row = np.s_[year, :oldest]
            f[row], n[row] = _year_before(catch[row], n[year + 1, 1 : oldest + 1], m[row], exact)
            end_cohorts((year, oldest), f[year, max(oldest - terminal.averaged, 0) : oldest].mean())
    else:
        end_cohorts(np.s_[:-1, oldest], terminal.oldest_age)
        for age in reversed(range(oldest)):
            column = np.s_[:-1, age]
            f[column], n[column] = _year_before(catch[column], n[1:, age + 1], m[column], exact)
    if catches.plus:
        f[:, -1] = f[:, -2]
        n[:, -1] = catch[:, -1] / caught_share(f[:, -1], m[:, -1])
    return Population(catches, f, n)
