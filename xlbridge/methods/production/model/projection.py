"""Carries a fitted stock, or a batch of stocks, past the end of the data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlbridge.methods.production.model.aspic.future import under_a_catch, under_a_rate
from xlbridge.methods.production.model.dynamics import Batch, Parameters, next_biomass, surplus
from xlbridge.methods.production.model.names import Basis, Control, Questions
from xlbridge.methods.production.model.observation.bootstrap import Bootstrap
from xlbridge.methods.production.model.observation.model import Outcome
from xlbridge.numerics.arrays import Flags, Floats

RECENT_YEARS = 3
# The yearly multipliers of q in a grid of effort by creep.
CREEPS = np.arange(200, 211) / 200

_USUAL_MULTIPLES = np.array([0, 0.5, 0.75, 1, 1.25, 1.5])


@dataclass(frozen=True)
class Policy:
    """A yearly effort, or a yearly catch, and the yearly multiplier of q that managers allow."""

    level: float
    qinc: float
    set_effort: bool = True


@dataclass(frozen=True, eq=False)
class Start:
    """A stock as the data leave it. With `mid`, effort works on the mean of a year's opening and closing biomass.

    `shocks` has the process error, in logs, at the end of each future year. Where the first index has its own `time`
    of year, effort works on the biomass at that time. A `continuous` stock grows and is fished all through the year,
    as in the aspic method, so that its Fmsy is r/2 and q times effort is an instantaneous F.
    """

    parameters: Parameters
    biomass: Floats
    q: Floats
    floor: Batch
    mid: bool = False
    shocks: Floats | None = None
    time: float | None = None
    continuous: bool = False

    def only(self, kept: Flags) -> "Start":
        """Returns those of a batch that were kept. A parameter that is one number for all of them stays so."""
        values = {name: value[kept] for name, value in vars(self.parameters).items() if isinstance(value, np.ndarray)}
        return replace(self, parameters=replace(self.parameters, **values), biomass=self.biomass[kept], q=self.q[kept])

    @classmethod
    def after(cls, outcome: Outcome) -> "Start":
        model = outcome.model
        is_mid, time = model.form.timing == "mid", model.series.indices[0].time
        return cls(outcome.parameters, outcome.biomass[-1], outcome.q[-1], model.floor, is_mid, time=time)


@dataclass(frozen=True, eq=False)
class Projection:
    """A stock's future. Years run along the first axis, and biomass is at the start of each."""

    biomass: Floats
    catch: Floats
    q: Floats


def project(start: Start, policy: Policy, years: int) -> Projection:
    """Carries the stock forward under the policy, by Equations 11.38 and 11.39."""
    biomass, catch, q = np.empty((3, years, *start.parameters.shape))
    stock = start.biomass
    for year in range(years):
        biomass[year] = stock
        q[year] = start.q * policy.qinc ** (year + 1)
        rate = q[year] * policy.level
        if start.continuous:
            stock, catch[year] = _continuous_year(start, stock, policy, rate)
            continue
        fished = (2 * stock + surplus(stock, start.parameters)) / (2 + rate) if start.mid else stock
        if start.time is not None:
            fished = (stock + start.time * surplus(stock, start.parameters)) / (1 + start.time * rate)
        catch[year] = rate * fished if policy.set_effort else policy.level
        stock = next_biomass(stock, catch[year], start.parameters, start.floor)
        if start.shocks is not None and year < len(start.shocks):
            stock = stock * np.exp(start.shocks[year])
    return Projection(biomass, catch, q)


def _continuous_year(start: Start, stock: Floats, policy: Policy, rate: Floats) -> tuple[Floats, Batch]:
    """Returns the closing biomass and the catch."""
    r, k = start.parameters.r, start.parameters.k
    if policy.set_effort:
        closing, catch = under_a_rate(stock, rate, r, k)
        return np.maximum(closing, start.floor), catch
    return np.maximum(under_a_catch(stock, policy.level, r, k), start.floor), policy.level


def after_a_catch(start: Start, catch: Batch) -> Start:
    """Returns the stocks a year on, each having given its own catch, with the process errors that are left."""
    stocks = start.parameters
    if start.continuous:
        return replace(start, biomass=np.maximum(under_a_catch(start.biomass, catch, stocks.r, stocks.k), start.floor))
    biomass = next_biomass(start.biomass, catch, stocks, start.floor)
    if start.shocks is None or not len(start.shocks):
        return replace(start, biomass=biomass)
    return replace(start, biomass=biomass * np.exp(start.shocks[0]), shocks=start.shocks[1:])


def chance_above(sample: Start, policy: Policy, reference: Floats, years: int) -> Floats:
    """Returns, for each future year, the share of a sample that is above its own `reference` biomass."""
    return np.asarray((project(sample, policy, years).biomass > reference).mean(axis=1))


def effort_by_creep(
    sample: Start, efforts: Sequence[float], reference: Floats, years: int, head_start: int = 0
) -> Floats:
    """Returns that chance after this many years of fishing, as efforts by `CREEPS`.

    q has already been creeping for `head_start` years when the first of them begins.
    """
    policies = [[Policy(effort * creep**head_start, creep) for creep in CREEPS.tolist()] for effort in efforts]
    return np.array([[chance_above(sample, policy, reference, years + 1)[-1] for policy in row] for row in policies])


def kept_replicates(run: Bootstrap) -> tuple[Start, Floats]:
    """Returns the replicates that were kept, and the biomass of each at the start of the last year of the data."""
    return Start.after(run.outcome).only(run.kept), run.outcome.biomass[-2][run.kept]


def chance_of_growth(run: Bootstrap, policy: Policy, years: int) -> Floats:
    """Returns, for each future year, the share of the samples that are larger than in the last year of the data."""
    sample, last = kept_replicates(run)
    return chance_above(sample, policy, last, years)


def usual_levels(recent: float) -> tuple[float, ...]:
    """Returns catches or efforts from none to half as much again as the recent one, to three digits."""
    return tuple(float(f"{level:.3g}") for level in _USUAL_MULTIPLES * recent)


@dataclass(frozen=True)
class Plan:
    """The yearly catches or efforts to compare, for `horizon` years. The limit is a multiple of its `basis`."""

    control: Control
    levels: tuple[float, ...]
    horizon: int
    limit: float
    basis: Basis
    qinc: float = 1.0
    questions: Questions = field(default_factory=Questions)

    def with_levels(self, catch: Floats, index: Floats, msy: float, emsy: float) -> "Plan":
        """Returns the plan with levels filled in, if it has none.

        They are multiples of the recent catch or effort, or where that is zero of the level at MSY.
        """
        if self.control == "catch":
            history, at_msy = catch, msy
        else:
            history, at_msy = catch / np.abs(index), abs(emsy)
        return replace(self, levels=self.levels or usual_levels(history[-RECENT_YEARS:].mean() or at_msy))

    def limit_for(self, start: Start) -> Batch:
        """Returns the limit as a biomass, for each stock."""
        units: dict[Basis, Batch] = {"bmsy": start.parameters.bmsy, "k": start.parameters.k, "biomass": 1.0}
        return self.limit * units[self.basis]

    def biomass(self, start: Start) -> Floats:
        """Returns the biomass as levels by years by batch.

        The first year is the one after the data, before any of these catches.
        """
        policies = (Policy(level, self.qinc, set_effort=self.control == "effort") for level in self.levels)
        with np.errstate(all="ignore"):
            return np.array([project(start, policy, self.horizon + 1).biomass for policy in policies])

    def risk(self, start: Start) -> Floats:
        """Returns the share of a batch that is below the limit, as levels by years.

        One more column has the share that is below it in any year after the first.
        """
        below = self.biomass(start) < self.limit_for(start)
        return np.column_stack([below.mean(axis=-1), below[:, 1:].any(axis=1).mean(axis=-1)])
