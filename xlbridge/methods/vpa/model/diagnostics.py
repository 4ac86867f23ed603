"""XSA run again: without its last years, as in Mohn (1999), and with other shrinkages and tapers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from xlbridge.errors import NoOptimumError
from xlbridge.methods.shared.model.survey import Survey
from xlbridge.methods.vpa.model.cohorts import Catches, Population
from xlbridge.methods.vpa.model.xsa import Tuning, usable_part, xsa
from xlbridge.numerics.arrays import Floats

PEELS = 5
# The series that are compared between runs, by their keys.
TRENDS: dict[str, Callable[[Population], Floats]] = {
    "recruitment": lambda population: population.n[:, 0],
    "ssb": lambda population: population.ssb,
    "mean_f": lambda population: population.mean_f,
}

_FEWEST_YEARS = 5
# FLXSA's defaults, beside weak shrinkage and no taper.
_SHRINKAGES, _TAPERS = (0.5, 2.0), (20, 0)
# These runs are only shown, and no formula has to confirm that they have settled.
_SETTLED = 1e-7


class Peel(NamedTuple):
    """XSA on the data up to `last_year`. There is no population if it did not settle."""

    last_year: int
    population: Population | None


class Variant(NamedTuple):
    """XSA with another shrinkage or taper. There is no population if it did not settle."""

    tuning: Tuning
    population: Population | None

    @property
    def label(self) -> str:
        taper = f"taper {self.tuning.taper}" if self.tuning.taper else "no taper"
        return f"Shrinkage s.e. {self.tuning.shrink_se:g}, {taper}"


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The other runs, beside the user's own `population`."""

    population: Population
    peels: Sequence[Peel]
    variants: Sequence[Variant]

    def gap(self, other: Population | None, key: str) -> float:
        """Returns how far another run's last value is above the user's for that year, as a share. It may be NaN."""
        if other is None:
            return np.nan
        values = TRENDS[key](other)
        own = TRENDS[key](self.population)[len(values) - 1]
        return float(values[-1] / own - 1) if own else np.nan

    def rho(self, key: str) -> float:
        """Returns Mohn's rho, which is the mean gap of the peels, or NaN if none settled."""
        gaps = [gap for peel in self.peels if not np.isnan(gap := self.gap(peel.population, key))]
        return float(np.mean(gaps)) if gaps else np.nan

    @property
    def furthest(self) -> Variant | None:
        """The variant whose last stock is furthest from the user's, by their ratio either way up."""
        settled = [variant for variant in self.variants if variant.population]
        return max(settled, key=lambda variant: abs(np.log1p(self.gap(variant.population, "ssb"))), default=None)


def diagnose(population: Population, fleets: Sequence[Survey], tuning: Tuning) -> Diagnostics:
    """The `fleets` have all their values, of which each run takes those that it can use."""
    catches = population.catches
    counts = range(len(catches.years) - 1, _FEWEST_YEARS - 1, -1)[:PEELS]
    peels = [Peel(int(catches.years[count - 1]), _run(catches.first_years(count), fleets, tuning)) for count in counts]
    pairs = product(dict.fromkeys((tuning.shrink_se, *_SHRINKAGES)), dict.fromkeys((tuning.taper, *_TAPERS)))
    others = [tuning._replace(shrink_se=shrink_se, taper=taper) for shrink_se, taper in pairs][1:]
    return Diagnostics(population, peels, [Variant(other, _run(catches, fleets, other)) for other in others])


def _run(catches: Catches, fleets: Sequence[Survey], tuning: Tuning) -> Population | None:
    shortened = (replace(fleet, values=fleet.values[: len(catches.years)]) for fleet in fleets)
    if usable := [part for fleet in shortened if (part := usable_part(fleet, tuning))]:
        with suppress(NoOptimumError):
            return xsa(catches, usable, tuning, _SETTLED).population
    return None
