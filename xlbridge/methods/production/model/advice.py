"""Next year's catch under each scenario, and the tables of chances that look further ahead.

Here F is always a year's catch as a share of its opening biomass.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlbridge.methods.production.model.dynamics import Batch
from xlbridge.methods.production.model.projection import (
    RECENT_YEARS,
    Plan,
    Policy,
    Start,
    after_a_catch,
    chance_above,
    effort_by_creep,
    project,
    usual_levels,
)
from xlbridge.numerics.arrays import Floats, Integers

# The ICES rule for production models (ICES 2025, doi:10.17895/ices.pub.28506179), as SPiCT 1.3.9 sets it out.
# The trigger and the cut-off are multiples of Bmsy.
ICES_TRIGGER, ICES_CUT_OFF, ICES_PERCENTILE = 0.5, 0.3, 0.35


class Scenario(NamedTuple):
    """A catch in the year of the advice, and what follows from it. Whatever cannot be given is NaN.

    `change` is from the year before, as a share. `b_over_bmsy` and `below_limit` are for the start of the year after.
    """

    name: str
    catch: float
    change: float
    f_over_fmsy: float
    b_over_bmsy: float
    below_limit: float


class IcesRule(NamedTuple):
    """The steps of the rule: the median B/Bmsy, the share of Fmsy that this allows, and the catch at all of Fmsy."""

    b_over_bmsy: float
    share: float
    catch_at_fmsy: float

    @property
    def catch(self) -> float:
        return self.share * self.catch_at_fmsy


def ices_rule(sample: Start) -> IcesRule:
    """Applies the rule to a sample of stocks at the start of the year of the advice."""
    status = float(np.median(sample.biomass / sample.parameters.bmsy))
    share = 0.0 if status < ICES_CUT_OFF else min(1.0, status / ICES_TRIGGER)
    return IcesRule(status, share, float(np.quantile(sample.parameters.fmsy * sample.biomass, ICES_PERCENTILE)))


@dataclass(frozen=True, eq=False)
class Advice:
    """All that follows from a fitted stock. There is a `best` fit, or a `sample` of stocks, or both.

    The estimate of anything is its value in the best fit, or without one its median in the sample. `biomass` is that
    estimate for the start of each year and the end of the last, and `sample_biomass` has a column for each stock.
    `interim_shock` is each sampled stock's process error, in logs, at the end of an interim year.
    """

    plan: Plan
    years: Integers
    catch: Floats
    biomass: Floats
    best: Start | None
    sample: Start | None = None
    sample_biomass: Floats | None = None
    interim_shock: Floats | None = None

    @property
    def last_year(self) -> int:
        """The year of the last catch."""
        return int(self.years[-1])

    @property
    def recent_catch(self) -> float:
        return float(self.catch[-RECENT_YEARS:].mean())

    @property
    def recent_f(self) -> float:
        return float((self.catch / self.biomass[:-1])[-RECENT_YEARS:].mean())

    @property
    def interim_catch(self) -> float | None:
        asked = self.plan.questions.interim_catch
        return self.recent_catch if isinstance(asked, str) else asked

    @property
    def year(self) -> int:
        """The year of the advice."""
        return self.last_year + (1 if self.interim_catch is None else 2)

    @property
    def years_ahead(self) -> range:
        return range(self.year, self.year + self.plan.horizon + 1)

    @property
    def previous_catch(self) -> float:
        """The catch in the year before the advice."""
        return float(self.catch[-1]) if self.interim_catch is None else self.interim_catch

    @property
    def reference_year(self) -> int:
        chosen = self.plan.questions.reference_year
        return self.last_year if chosen is None else chosen

    @cached_property
    def opening_sample(self) -> Start:
        """The sample at the start of the year of the advice."""
        assert self.sample
        return self._after_any_interim(self.sample)

    @cached_property
    def opening(self) -> Start:
        """The best fit, or else the sample, at the start of the year of the advice."""
        return self._after_any_interim(self.best) if self.best else self.opening_sample

    def _after_any_interim(self, start: Start) -> Start:
        if self.interim_catch is None:
            return start
        shocks = None if self.interim_shock is None else self.interim_shock[None]
        return replace(after_a_catch(replace(start, shocks=shocks), self.interim_catch), shocks=start.shocks)

    @property
    def opening_biomass(self) -> float:
        return _estimate(self.opening.biomass)

    @property
    def fmsy(self) -> float:
        return _estimate(self.opening.parameters.fmsy)

    @property
    def msy(self) -> float:
        return _estimate(self.opening.parameters.msy)

    @property
    def interim_empties_the_stock(self) -> bool:
        at_the_floor = _estimate(self.opening.biomass / self.opening.floor) <= 1
        return bool(self.interim_catch) and at_the_floor

    @cached_property
    def ices(self) -> IcesRule | None:
        """The rule needs a percentile, so there is none without a sample."""
        return ices_rule(self.opening_sample) if self.sample else None

    @property
    def chance_overfished(self) -> float:
        """The share of the sample that the last catch leaves below Bmsy."""
        return float(np.mean(self.sample.biomass < self.sample.parameters.bmsy)) if self.sample else math.nan

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        own = self.plan.questions.own_catch
        catches = {
            "zero": 0.0,
            "recent_catch": self.recent_catch,
            "recent_f": self.recent_f * self.opening_biomass,
            "fmsy": self.fmsy * self.opening_biomass,
            "ices": self.ices.catch if self.ices else math.nan,
            "own": math.nan if own is None else own,
        }
        return {name: self._scenario(name, catch) for name, catch in catches.items()}

    def _scenario(self, name: str, catch: float) -> Scenario:
        if math.isnan(catch):
            return Scenario(name, *[math.nan] * 5)
        below_limit = math.nan
        if self.sample:
            left = after_a_catch(self.opening_sample, catch).biomass
            below_limit = float(np.mean(left < self.plan.limit_for(self.sample)))
        return Scenario(
            name=name,
            catch=catch,
            change=catch / self.previous_catch - 1 if self.previous_catch else math.nan,
            f_over_fmsy=catch / self.opening_biomass / self.fmsy,
            b_over_bmsy=_estimate(after_a_catch(self.opening, catch).biomass / self.opening.parameters.bmsy),
            below_limit=below_limit,
        )

    @property
    def catches(self) -> tuple[float, ...]:
        """The steady catches of the tables: the plan's, if its levels are catches."""
        if self.plan.control == "catch":
            return self.plan.levels
        return usual_levels(self.recent_catch or self.msy)

    @property
    def efforts(self) -> tuple[float, ...]:
        """The plan's efforts, or else multiples of the effort that gives the recent F at the last q."""
        if self.plan.control == "effort":
            return self.plan.levels
        return usual_levels((self.recent_f or self.fmsy) / abs(_estimate(self.opening.q)))

    def kobe_matrix(self) -> Floats:
        """Returns the chance that B is above Bmsy and F is below Fmsy, as catches by years."""
        stocks = self.opening_sample.parameters
        rows = []
        for catch in self.catches:
            biomass = project(self.opening_sample, _steady(catch), len(self.years_ahead)).biomass
            rows.append(((biomass > stocks.bmsy) & (catch / biomass < stocks.fmsy)).mean(axis=1))
        return np.array(rows)

    @property
    def reference(self) -> Floats:
        """Each sampled stock's biomass at the start of the reference year."""
        assert self.sample_biomass is not None
        return np.asarray(self.sample_biomass[self.reference_year - int(self.years[0])])

    def above_reference(self) -> Floats:
        """Returns the chance that biomass is above that of the reference year, as catches by years."""
        years = len(self.years_ahead)
        return np.array(
            [chance_above(self.opening_sample, _steady(catch), self.reference, years) for catch in self.catches]
        )

    def effort_by_creep(self) -> Floats:
        """Returns that chance in the last year ahead, as efforts by creeps. q creeps in an interim year too."""
        interim_years = self.year - self.last_year - 1
        return effort_by_creep(self.opening_sample, self.efforts, self.reference, self.plan.horizon, interim_years)

    def _at_set_f(self, start: Start) -> Floats:
        """Returns the biomass of each stock at each multiple of its own Fmsy, as multiples by years by stocks."""
        paths = []
        for level in self.plan.questions.f_levels:
            path = [start]
            for _ in range(self.plan.horizon):
                path.append(after_a_catch(path[-1], level * start.parameters.fmsy * path[-1].biomass))
            paths.append([np.atleast_1d(year.biomass) for year in path])
        return np.array(paths)

    def catch_at_set_f(self) -> Floats:
        """Returns the estimate of the catch, as multiples of Fmsy by years."""
        at_fmsy = np.median(self._at_set_f(self.opening) * self.opening.parameters.fmsy, axis=-1)
        return np.asarray(np.array(self.plan.questions.f_levels)[:, None] * at_fmsy)

    def status_at_set_f(self) -> Floats:
        """Returns the estimate of B/Bmsy, as multiples of Fmsy by years."""
        return np.asarray(np.median(self._at_set_f(self.opening) / self.opening.parameters.bmsy, axis=-1))

    def risk_at_set_f(self) -> Floats:
        """Returns the chance of being below the limit, as multiples of Fmsy by years."""
        below = self._at_set_f(self.opening_sample) < self.plan.limit_for(self.opening_sample)
        return np.asarray(below.mean(axis=-1))


def _estimate(values: Batch) -> float:
    """Returns the median of a sample's values, or the one value of the best fit."""
    return float(np.median(values))


def _steady(catch: float) -> Policy:
    return Policy(catch, 1.0, set_effort=False)
