"""Carrying a fitted stock, or a batch of bootstrap stocks, past the end of the data."""

from dataclasses import dataclass

import numpy as np

from xlbridge.models.bootstrap import Bootstrap
from xlbridge.models.observation import Outcome
from xlbridge.models.production import next_biomass
from xlbridge.models.series import Floats


@dataclass(frozen=True)
class Policy:
    """A yearly effort, or a yearly catch, and the yearly multiplier of q that managers allow."""

    level: float
    qinc: float
    set_effort: bool = True


@dataclass(frozen=True, eq=False)
class Projection:
    """Future years run along the first axis; biomass is at the start of each."""

    biomass: Floats
    catch: Floats
    q: Floats


def project(outcome: Outcome, policy: Policy, years: int, floor: float) -> Projection:
    """Equations 11.38 and 11.39."""
    biomass, catch, q = np.empty((3, years, *outcome.parameters.shape))
    stock = outcome.biomass[-1]
    for year in range(years):
        biomass[year] = stock
        q[year] = outcome.q[-1] * policy.qinc ** (year + 1)
        catch[year] = q[year] * policy.level * stock if policy.set_effort else policy.level
        stock = next_biomass(stock, catch[year], outcome.parameters, floor)
    return Projection(biomass, catch, q)


def chance_of_growth(run: Bootstrap, policy: Policy, years: int) -> Floats:
    """For each future year, the share of the samples that are larger than in the last year of the data."""
    future = project(run.outcome, policy, years, run.fit.model.floor)
    return np.asarray((future.biomass > run.outcome.biomass[-2])[:, run.kept].mean(axis=1))
