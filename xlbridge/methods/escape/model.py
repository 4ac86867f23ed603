"""Deaths of fish that pass through the gear: section 6.2 and Annex 3 of ICES CM 1998/B:6."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from xlbridge.methods.vpa.model.cohorts import BeforeSpawning, Catches, Population, Terminal, cohort_analysis
from xlbridge.numerics.arrays import Floats, Integers

TABLE_AGES = TABLE_RANGES = (2.0, 3.0, 4.0)
# Effort is in multiples of the reference years' F.
MOST_EFFORT = 20.0
SLOPE_STEP = 1e-5
# The multiples of the reference F at which the curves of yield are drawn.
EFFORTS = np.arange(41) / 20


class Ogive(NamedTuple):
    """A logistic curve in age, as in Equations 13 to 16: its age at 50%, and its span of ages from 25% to 75%."""

    a50: float
    span: float

    def at(self, ages: Integers) -> Floats:
        return np.asarray(expit(2 * np.log(3) * (ages - self.a50) / self.span))


class Ogives(NamedTuple):
    """The shares that are retained, are landed, survive escape and survive discarding.

    The defaults are Table A3.1's, for North Sea haddock.
    """

    gear: Ogive = Ogive(2, 3)
    landed: Ogive = Ogive(2, 1)
    escape: Ogive = Ogive(2.7, 3)
    discard: Ogive = Ogive(20, 1)


class Recruit(NamedTuple):
    """One recruit's prospects. `dying` is F from all fishing deaths, and `landing` the part that is landed.

    The yield has the `catch_weight`, and the spawners the stock's `weight`.
    """

    dying: Floats
    landing: Floats
    m: Floats
    weight: Floats
    maturity: Floats
    plus: bool
    catch_weight: Floats
    before_spawning: BeforeSpawning | None = None

    def _alive(self, effort: float) -> tuple[Floats, Floats]:
        """Returns the share alive at the start of each age, and the total mortality at that age."""
        z = effort * self.dying + self.m
        alive = np.exp(z - np.cumsum(z))
        if self.plus:
            alive[-1] /= -np.expm1(-z[-1])
        return alive, z

    def landings(self, effort: float) -> float:
        alive, z = self._alive(effort)
        return float((alive * effort * self.landing / z * -np.expm1(-z) * self.catch_weight).sum())

    def spawners(self, effort: float) -> float:
        alive, _ = self._alive(effort)
        if self.before_spawning:
            alive *= self.before_spawning.survival(effort * self.dying, self.m)
        return float((alive * self.weight * self.maturity).sum())

    def slope(self, effort: float) -> float:
        """Returns the slope of the landings by effort, as a share of its value with no fishing."""
        rise = self.landings(effort + SLOPE_STEP) - self.landings(effort - SLOPE_STEP)
        first = self.landings(SLOPE_STEP) - self.landings(-SLOPE_STEP)
        return rise / first if first else np.nan

    def effort_at(self, slope: float) -> float:
        """Returns the least effort at which the slope has fallen to this, or NaN if it never does."""
        trials = np.concatenate([[0], np.geomspace(0.01, MOST_EFFORT, 80)])
        beyond = next((at for at, effort in enumerate(trials) if self.slope(effort) < slope), None)
        if not beyond:
            return np.nan
        return float(brentq(lambda effort: self.slope(effort) - slope, trials[beyond - 1], trials[beyond]))


class Runs(NamedTuple):
    """The two cohort analyses that are compared."""

    with_deaths: Population
    without: Population


@dataclass(frozen=True, eq=False)
class Escapes:
    """A stock's catches and ogives, and the deaths that they imply.

    `catches` has the fish brought on deck. Without `discards`, the ogive says what share of them is landed. `reference`
    has the positions of the years that are averaged.
    """

    catches: Catches
    discards: Floats | None
    ogives: Ogives
    terminal: Terminal
    exact: bool
    reference: range

    def unseen(self, gear: Ogive | None = None) -> Floats:
        """Returns the escaping fish that die for each that is brought on deck, by age."""
        retained = (gear or self.ogives.gear).at(self.catches.ages)
        return (1 - retained) * (1 - self.ogives.escape.at(self.catches.ages)) / retained

    @property
    def correction(self) -> Floats:
        """The factor U of Equation 6.2.1, by age."""
        ages = self.catches.ages
        return 1 - self.ogives.discard.at(ages) * (1 - self.ogives.landed.at(ages)) + self.unseen()

    @cached_property
    def landings(self) -> Floats:
        catch = self.catches.catch
        return catch * self.ogives.landed.at(self.catches.ages) if self.discards is None else catch - self.discards

    def removals(self, dying: bool) -> Floats:
        """Returns the fish that die, by Equation 6.2.2. Without `dying`, every fish that escapes is taken to live."""
        catch = self.catches.catch
        on_deck = catch - (catch - self.landings) * self.ogives.discard.at(self.catches.ages)
        return on_deck + catch * self.unseen() if dying else on_deck

    @cached_property
    def runs(self) -> Runs:
        def run(dying: bool) -> Population:
            return cohort_analysis(replace(self.catches, catch=self.removals(dying)), self.terminal, self.exact)

        return Runs(with_deaths=run(True), without=run(False))

    def population(self, dying: bool) -> Population:
        return self.runs.with_deaths if dying else self.runs.without

    def part_of_f(self, run: Population, numbers: Floats) -> Floats:
        """Returns the F of any part of the removals (Equation 6.2.4), by age, as a mean over the reference years."""
        removals = run.catches.catch
        return np.asarray((run.f * numbers / np.where(removals > 0, removals, 1))[self.reference].mean(axis=0))

    @property
    def escape_f(self) -> Floats:
        return self.part_of_f(self.runs.with_deaths, self.catches.catch * self.unseen())

    def over_ages(self, values: Floats) -> float:
        """Returns the mean over the ages in mean F."""
        return float(values[self.catches.mean_ages].mean())

    def table(self) -> tuple[Floats, Floats]:
        """Returns Table 6.2.1: escape mortality and the total, by EA50 (down) and ESR (across)."""
        cells = [
            replace(self, ogives=self.ogives._replace(escape=Ogive(age, span)))
            for age in TABLE_AGES
            for span in TABLE_RANGES
        ]
        escape_f = [cell.over_ages(cell.escape_f) for cell in cells]
        total_f = [cell.over_ages(cell.recruit(dying=True).dying) for cell in cells]
        shape = len(TABLE_AGES), len(TABLE_RANGES)
        return np.reshape(escape_f, shape), np.reshape(total_f, shape)

    def recruit(self, dying: bool, gear: Ogive | None = None) -> Recruit:
        """Returns a recruit's prospects in the reference years, with or without escape deaths.

        With another `gear`, as many fish enter the net as before, but another share of them stays in it.
        """
        run, catches = self.population(dying), self.catches
        on_deck = self.part_of_f(run, self.removals(dying=False))
        landing = self.part_of_f(run, self.landings)
        kept = (gear or self.ogives.gear).at(catches.ages) / self.ogives.gear.at(catches.ages)
        escaping = self.part_of_f(run, catches.catch) * self.unseen(gear) if dying else 0.0

        def usual(table: Floats) -> Floats:
            return np.asarray(table[self.reference].mean(axis=0))

        spawning = catches.before_spawning
        return Recruit(
            dying=kept * (on_deck + escaping),
            landing=kept * landing,
            m=usual(catches.m),
            weight=usual(catches.weight),
            maturity=usual(catches.maturity),
            plus=catches.plus,
            catch_weight=usual(catches.weight if catches.catch_weight is None else catches.catch_weight),
            before_spawning=spawning and BeforeSpawning(usual(spawning.f), usual(spawning.m)),
        )
