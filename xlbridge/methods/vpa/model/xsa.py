"""Extended survivors analysis: Shepherd (1999), ICES Journal of Marine Science 56.

Catchability is independent of the stock's size at every age.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlbridge.errors import NoOptimumError
from xlbridge.methods.shared.model.survey import Survey
from xlbridge.methods.vpa.model.cohorts import Catches, Population, Terminal, cohort_analysis
from xlbridge.numerics.arrays import Floats, Integers

_FIRST_F, _ROUNDS, _SETTLED = 0.65, 5000, 1e-11
FEWEST_FOR_Q = 3
# Survivors that are this many times the largest catch are on their way to infinity.
_RUNAWAY = 1e12


class Tuning(NamedTuple):
    """The options of XSA.

    From the position `plateau` among the ages, catchability stays level. No standard error is below `least_se`. Each
    cohort's last F is drawn towards a mean of earlier years or younger ages, as by an index of error `shrink_se`.
    """

    plateau: int
    shrink_se: float = 0.5
    shrink_years: int = 5
    shrink_ages: int = 5
    least_se: float = 0.3
    taper: int = 20

    def time_weights(self, years: int) -> Floats:
        """Returns each year's weight, which is tricubic over the last `taper` years. With no taper, all count alike."""
        years_ago = np.arange(years)[::-1]
        return np.asarray(np.maximum(1 - (years_ago / (self.taper or np.inf)) ** 3, 0) ** 3)


class FleetFit(NamedTuple):
    """How one fleet's index fits. `log_q` and `se` are by true age, and the rest by year and true age."""

    log_q: Floats
    se: Floats
    residuals: Floats
    weights: Floats


class Survivors(NamedTuple):
    """Each cohort's numbers at the end of its last year, in the order of `ends_of_cohorts`, with their errors.

    They are a weighted mean of several `estimates`, of which the shrinkage may be one. `shrinkage` is its weight. The
    standard errors are of logs (Darby and Flatman 1994): `internal` follows from each estimate's own error, and
    `external` from their scatter, so it is NaN where there is only one.
    """

    numbers: Floats
    internal: Floats
    external: Floats
    estimates: Floats
    shrinkage: Floats
    share_from_shrinkage: Floats


@dataclass(frozen=True, eq=False)
class Tuned:
    """What XSA settled on, and how many rounds that took."""

    population: Population
    terminal: Terminal
    fleets: Sequence[FleetFit]
    rounds: int
    survivors: Survivors

    @property
    def last_survivors(self) -> Survivors:
        """The survivors from the last year alone, by true age."""
        ages = self.population.catches.true_ages
        return Survivors(*(values[: -ages - 1 : -1] for values in self.survivors))


def usable_part(fleet: Survey, tuning: Tuning) -> Survey | None:
    """Returns a fleet up to its first age that has too few values, once years are weighted; None if every age has."""
    counts = tuning.time_weights(len(fleet.values)) @ ~np.isnan(fleet.values)
    columns = np.flatnonzero(counts > FEWEST_FOR_Q - 1)
    if not len(columns):
        return None
    unbroken = int((columns - columns[0] == np.arange(len(columns))).sum())
    covered = range(columns[0], columns[0] + unbroken)
    return replace(fleet, values=np.where(np.isin(np.arange(len(counts)), covered), fleet.values, np.nan), ages=covered)


def cohorts_seen(catches: Catches, fleets: Sequence[Survey], tuning: Tuning) -> list[int]:
    """Returns the positions of the last year's ages whose cohorts some fleet has a value for, in a year that counts."""
    years, ages = len(catches.years), catches.true_ages
    counted = sum(~np.isnan(fleet.values[:, :ages]) for fleet in fleets) * tuning.time_weights(years)[:, None]
    return np.flatnonzero(by_cohort(counted)[: -ages - 1 : -1]).tolist()


def by_cohort(values: Floats) -> Floats:
    """Sums a table of years by true ages along each cohort, in the order of `ends_of_cohorts`."""
    years, ages = values.shape
    cohorts = np.arange(years)[:, None] - np.arange(ages) + ages - 1
    return np.asarray(np.bincount(cohorts.ravel(), values.ravel()), dtype=float)


def ends_of_cohorts(catches: Catches) -> tuple[Integers, Integers]:
    """Returns the year and age of each cohort's last cell: down the oldest true age, then back along the last year."""
    years, ages = len(catches.years), catches.true_ages
    return (
        np.concatenate([np.arange(years), np.full(ages - 1, years - 1)]),
        np.concatenate([np.full(years, ages - 1), np.arange(ages - 2, -1, -1)]),
    )


def plateau_of(fleet: Survey, tuning: Tuning) -> int:
    """Returns where a fleet's catchability levels off. One that starts beyond the plateau has it at its first age."""
    return max(tuning.plateau, fleet.ages.start)


def _fit(fleet: Survey, population: Population, later_f: Floats, tuning: Tuning) -> FleetFit:
    """Estimates a fleet's catchability and error at each age, and the weight of each of its values."""
    ages = population.catches.true_ages
    alive = (population.n * np.exp(-fleet.timing * (population.f + population.catches.m)))[:, :ages]
    logs = np.log(fleet.values[:, :ages] / alive)
    recent = tuning.time_weights(len(logs))[:, None] * ~np.isnan(logs)
    counts = recent.sum(axis=0)
    log_q = (np.nansum(recent * logs, axis=0) / counts)[np.minimum(np.arange(ages), plateau_of(fleet, tuning))]
    residuals = logs - log_q
    se = np.maximum(
        np.sqrt(np.nansum(recent * residuals**2, axis=0) / (counts - 1) * (1 + 1 / counts)), tuning.least_se
    )
    return FleetFit(log_q, se, residuals, np.where(np.isnan(residuals), 0, recent * np.exp(-later_f) / se**2))


def _shrunk_f(f: Floats, tuning: Tuning) -> Floats:
    """Returns the mean F that each cohort's last F is shrunk towards, in the order of `ends_of_cohorts`."""
    younger_ages = f[:, max(f.shape[1] - 1 - tuning.shrink_ages, 0) : -1].mean(axis=1)
    earlier_years = f[max(len(f) - 1 - tuning.shrink_years, 0) : -1, -2::-1].mean(axis=0)
    return np.concatenate([younger_ages, earlier_years])


def _later_f(f: Floats) -> Floats:
    """Returns the sum of F along each cohort, from each cell to the cohort's last."""
    later = f.copy()
    for age in reversed(range(f.shape[1] - 1)):
        later[:-1, age] += later[1:, age + 1]
    return later


def _terminal(catches: Catches, survivors: Floats) -> Terminal:
    """Returns the last F of each cohort that, by Pope's approximation, leaves these survivors."""
    ends, ages = ends_of_cohorts(catches), catches.true_ages
    catch, m = catches.catch[ends], catches.m[ends]
    last_f = np.log1p(catch * np.exp(-m / 2) / survivors)
    last_year = slice(None, -ages - 1, -1)
    uncaught = None if catch.all() else np.where(catch == 0, survivors * np.exp(m), np.nan)[last_year]
    return Terminal(last_year=last_f[last_year], oldest_age=last_f[:-ages], uncaught=uncaught)


def xsa(
    catches: Catches,
    fleets: Sequence[Survey],
    tuning: Tuning,
    settled: float = _SETTLED,
    known: Survivors | None = None,
) -> Tuned:
    """Moves each cohort's survivors until the fleets and the shrinkage balance, to within `settled` in logs.

    A mean F says nothing of a cohort whose last catch is zero, nor does a mean F of zero, so there the fleets decide
    alone. If these fleets lack it too, it keeps its `known` size. Raises NoOptimumError if they never balance.
    """
    ages, ends = catches.true_ages, ends_of_cohorts(catches)
    catch = catches.catch[ends]
    survivors = np.where(catch > 0, catch, catches.catch.mean()) * np.exp(-catches.m[ends] / 2) / np.expm1(_FIRST_F)
    if known:
        survivors = np.where(known.shrinkage > 0, survivors, known.numbers)
    for done in range(_ROUNDS):
        with np.errstate(all="ignore"):
            terminal = _terminal(catches, survivors)
            population = cohort_analysis(catches, terminal, exact=False)
            f = population.f[:, :ages]
            later_f, mean_f = _later_f(f), _shrunk_f(f, tuning)
            fits = [_fit(fleet, population, later_f, tuning) for fleet in fleets]
            shrinkage = np.where((catch > 0) & (mean_f > 0), tuning.shrink_se**-2, 0)
            # Survivors are in inverse proportion to exp(F) - 1, and each residual is a log of their ratio.
            gaps = np.where(shrinkage > 0, np.log(np.expm1(f[ends]) / np.expm1(mean_f)), 0)
            pulls = shrinkage * gaps + by_cohort(np.nansum([fit.residuals * fit.weights for fit in fits], axis=0))
            weight = shrinkage + by_cohort(np.sum([fit.weights for fit in fits], axis=0))
            step = np.where(weight == 0, 0 if known else np.nan, pulls / weight)
        if not np.isfinite(step).all():
            break
        if np.abs(step).max() < settled:
            with np.errstate(all="ignore"):
                return Tuned(population, terminal, fits, done, _with_errors(survivors, fits, later_f, shrinkage, gaps))
        survivors = survivors * np.exp(np.minimum(step, np.log(_RUNAWAY)))
        if survivors.max() > _RUNAWAY * catches.catch.max():
            raise NoOptimumError(
                "XSA did not settle: its stock grows without limit. The cohorts fall no faster in the indices than M "
                "alone would make them, so the catches do not set the stock's size. Old fish may be easier to catch "
                "than XSA allows for. Try an older --q-age together with fewer --shrink-ages, and check M."
            )
    raise NoOptimumError(
        "XSA did not settle on the survivors. Shrink F harder, with a smaller --shrink-se, or give a younger --q-age."
    )


def _with_errors(
    numbers: Floats, fits: Sequence[FleetFit], later_f: Floats, shrinkage: Floats, gaps: Floats
) -> Survivors:
    """Finds the standard errors of settled survivors. `gaps` are the residuals of the shrinkage.

    A value's weight is its precision over exp(later F), so its part in the variance of the weighted sum is its weight
    over that again.
    """
    weights = np.array([fit.weights for fit in fits])
    total = by_cohort(weights.sum(axis=0)) + shrinkage
    internal = np.sqrt(by_cohort(weights.sum(axis=0) * np.exp(-later_f)) + shrinkage) / total
    squares = by_cohort(np.nansum([fit.weights * fit.residuals**2 for fit in fits], axis=0)) + shrinkage * gaps**2
    estimates = by_cohort((weights > 0).sum(axis=0)) + (shrinkage > 0)
    external = np.sqrt(squares / total / np.where(estimates > 1, estimates - 1, np.nan))
    return Survivors(numbers, internal, external, estimates, shrinkage, shrinkage / total)
