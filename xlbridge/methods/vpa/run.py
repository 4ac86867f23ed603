"""Runs a cohort analysis from its terminal F, or tunes it by XSA."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from xlbridge.defaults import Progress
from xlbridge.errors import InputError, NoOptimumError, Notice
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.shared.model.survey import Survey
from xlbridge.methods.vpa.model.cohorts import Catches, Population, Terminal, cohort_analysis
from xlbridge.methods.vpa.model.diagnostics import Diagnostics, diagnose
from xlbridge.methods.vpa.model.xsa import Tuned, Tuning, xsa
from xlbridge.methods.vpa.options import CohortMethod, VpaOptions
from xlbridge.methods.vpa.reading.tuning import TuningFleets, VpaData
from xlbridge.wording import listed

# Fleets disagree if, one at a time, they put the last year's stock further apart than this share.
_DISAGREEMENT = 0.2
# The shrinkage and the taper decide the result if others put it further away than this share.
_SENSITIVE = 0.2
# The usual limits of Mohn's rho, for fish that are not short-lived.
_LEAST_RHO, _MOST_RHO = -0.15, 0.2


@dataclass(frozen=True, eq=False)
class Case:
    """All that one run of `vpa` worked out. The fields from `fleets` on are XSA's.

    `alone` has the analysis tuned to each fleet by itself, or None where that did not settle.
    """

    method: CohortMethod
    population: Population
    terminal: Terminal
    stock: str
    fleets: Sequence[Survey] = ()
    tuned: Tuned | None = None
    tuning: Tuning | None = None
    alone: Mapping[str, Population | None] = field(default_factory=dict)
    diagnostics: Diagnostics | None = None


def analyse(data: VpaData, options: VpaOptions, progress: Progress) -> tuple[Case, Provenance]:
    read, catches = data.catch_data, data.catch_data.catches
    if not isinstance(data.ending, TuningFleets):
        population = population_of(catches, data.ending, exact=data.method == "baranov")
        return Case(data.method, population, data.ending, read.stock), read.provenance
    fleets, tuning, whole = data.ending
    tuned = xsa(catches, fleets, tuning)
    alone = _one_fleet_at_a_time(tuned, fleets, tuning)
    diagnostics = diagnose(tuned.population, whole, tuning) if options.diagnostics else None
    case = Case("xsa", tuned.population, tuned.terminal, read.stock, fleets, tuned, tuning, alone, diagnostics)
    provenance = read.provenance
    sources = [*read.sources, *_tuning_sources(catches, fleets, tuning)]
    warnings = [*provenance.warnings, *_disagreement(catches, alone)]
    if diagnostics:
        warnings += [*_sensitivity(diagnostics), *_retrospective_pattern(diagnostics), *_unsettled(diagnostics)]
    return case, provenance._replace(sources=sources, warnings=tuple(warnings))


def population_of(catches: Catches, terminal: Terminal, exact: bool) -> Population:
    """Follows each cohort back, by the Baranov equation if `exact`. Raises InputError if one cannot be."""
    with np.errstate(all="ignore"), suppress(ValueError):
        population = cohort_analysis(catches, terminal, exact)
        if np.isfinite(population.n).all():
            return population
    raise InputError("In some year the ages below the oldest have no catch, so they give it no F. Give --oldest-f.")


def _one_fleet_at_a_time(tuned: Tuned, fleets: list[Survey], tuning: Tuning) -> dict[str, Population | None]:
    alone: dict[str, Population | None] = {}
    if len(fleets) > 1:
        for fleet in fleets:
            try:
                alone[fleet.title] = xsa(tuned.population.catches, [fleet], tuning, known=tuned.survivors).population
            except NoOptimumError:
                alone[fleet.title] = None
    return alone


def _tuning_sources(catches: Catches, fleets: list[Survey], tuning: Tuning) -> Iterator[tuple[str, str]]:
    for number, fleet in enumerate(fleets, start=1):
        yield f"Fleet {number}", f"{fleet.title}, ages {catches.ages[fleet.ages[0]]} to {catches.ages[fleet.ages[-1]]}"
    taper = f"tricubic taper over {tuning.taper} years" if tuning.taper else "no taper"
    description = (
        f"Catchability level from age {catches.ages[tuning.plateau]}; F shrunk to the mean of {tuning.shrink_years} "
        f"years or {tuning.shrink_ages} ages, with s.e. {tuning.shrink_se:g}; least s.e. {tuning.least_se:g}; {taper}"
    )
    yield "XSA", description


def _disagreement(catches: Catches, alone: Mapping[str, Population | None]) -> Iterator[Notice]:
    last = [float(population.ssb[-1]) for population in alone.values() if population]
    if last and max(last) > (1 + _DISAGREEMENT) * min(last):
        message = (
            f"One fleet at a time, the stock in {catches.years[-1]} differs by up to {max(last) / min(last) - 1:.0%}."
        )
        yield Notice("fleets_disagree", f"{message} Look for a trend in each fleet's residuals.")


def _higher_or_lower(share: float) -> str:
    return f"{abs(share):.0%} {'higher' if share > 0 else 'lower'}"


def _sensitivity(diagnostics: Diagnostics) -> Iterator[Notice]:
    furthest = diagnostics.furthest
    gap = diagnostics.gap(furthest.population, "ssb") if furthest else 0.0
    if furthest and max(1 + gap, 1 / (1 + gap)) > 1 + _SENSITIVE:
        year = diagnostics.population.catches.years[-1]
        yield Notice(
            "settings_decide",
            f"With {furthest.label.lower()}, the stock in {year} is {_higher_or_lower(gap)}, so these settings decide "
            "the result. Strong shrinkage hides a recent change in F. Choose --shrink-se and --taper for a reason, "
            "and report the range.",
        )


def _retrospective_pattern(diagnostics: Diagnostics) -> Iterator[Notice]:
    rho = diagnostics.rho("ssb")
    if rho < _LEAST_RHO or rho > _MOST_RHO:
        yield Notice(
            "retrospective",
            f"Runs that stop in earlier years put their last year's stock {_higher_or_lower(rho)}, on average, than "
            "this one does (Mohn's rho). The latest estimate may be revised in the same way.",
        )


def _unsettled(diagnostics: Diagnostics) -> Iterator[Notice]:
    runs = [f"the data up to {peel.last_year}" for peel in diagnostics.peels if not peel.population]
    runs += [f"“{variant.label.lower()}”" for variant in diagnostics.variants if not variant.population]
    if runs:
        message = f"XSA found no answer with {listed(runs)}, so this one may be less sure than the other runs suggest."
        yield Notice("rerun_failed", message)
