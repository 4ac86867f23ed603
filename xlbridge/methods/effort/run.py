"""Finds each fleet's partial F, and fits the model of CPUE."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import Progress
from xlbridge.errors import NoOptimumError, Notice
from xlbridge.inputs.account import Account
from xlbridge.methods.effort.model.contrasts import YEAR_FACTOR, Contrasts, levels_of
from xlbridge.methods.effort.model.cpue import CpueModel
from xlbridge.methods.effort.model.fleets import FleetCatches
from xlbridge.methods.effort.model.standardised import Standardised
from xlbridge.methods.effort.model.trips import Trips
from xlbridge.methods.effort.model.zeros import Mean, ZeroCounts, ZerosModel
from xlbridge.methods.effort.options import EffortOptions, Zeros
from xlbridge.methods.effort.reading.fleets import beside_the_stock, enter_tuning_file, unused_of
from xlbridge.methods.effort.reading.logbooks import CatchRates
from xlbridge.methods.effort.reading.stock import KnownF, UnknownF, enter_what_is_used, on_one_grid
from xlbridge.methods.effort.reading.tables import EffortData
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.shared.reading.age_table import AgeTable
from xlbridge.methods.vpa.run import population_of
from xlbridge.wording import listed

# What About says of each way to count zeros. It starts with the option's value, by which it can be read back.
_COUNTED = {
    "delta": "delta: the chance of a catch, times the lognormal CPUE of the records that have one",
    "poisson": "poisson: quasi-Poisson catches, in proportion to effort",
}


class Case(NamedTuple):
    """All that one run of `effort` worked out. Each part is there only if the data allow it."""

    fleets: Sequence[FleetCatches]
    cpue: Standardised | None
    trips: Trips | None


def analyse(data: EffortData, options: EffortOptions, progress: Progress) -> tuple[Case, Provenance]:
    sources = list(data.provenance.sources)
    warnings: list[Notice] = []
    fleets, cpue, of_fleets = [], None, Account()
    if data.stock:
        stock = data.stock if isinstance(data.stock, KnownF) else _by_cohort_analysis(data.stock)
        grid = on_one_grid(stock, options)
        if isinstance(data.stock, KnownF):
            enter_what_is_used(stock, grid, options, data.ledger)
        fleets = beside_the_stock(data.fleets, grid, warnings)
        enter_tuning_file(data.tuning_tables, fleets, data.ledger)
        of_fleets = Account(unused=tuple(unused_of(data.fleets, fleets, grid)))
    warnings += data.provenance.warnings
    if data.rates:
        cpue = _standardised(data.rates, options.zeros, warnings)
        sources.append(("Model", f"log CPUE ~ {cpue.terms}"))
        if options.zeros in _COUNTED:
            sources.append(("Zeros", _COUNTED[options.zeros]))
    account, of_the_unused = data.files.account(data.ledger.account)
    warnings += (*of_the_unused, *data.ledger.warnings)
    return Case(fleets, cpue, data.trips), Provenance(sources, tuple(warnings), account=account + of_fleets)


def _by_cohort_analysis(stock: UnknownF) -> KnownF:
    catches, true_ages = stock.catches, stock.catches.true_ages
    f = population_of(catches, stock.terminal, exact=True).f
    years = range(catches.years[0], catches.years[-1] + 1)
    ages = range(catches.ages[0], catches.ages[0] + true_ages)
    return KnownF(
        catch=AgeTable("", "The stock", years, ages, catches.catch[:, :true_ages]),
        f=AgeTable("", "The stock", years, ages, f[:, :true_ages]),
    )


def _standardised(rates: CatchRates, zeros: Zeros, warnings: list[Notice]) -> Standardised:
    group = rates.group if rates.group and len(levels_of(rates.columns, rates.group)) > 1 else None
    _, places = np.unique(rates.columns[YEAR_FACTOR].astype(int), return_inverse=True)
    counts, cpue = np.bincount(places).astype(float), rates.catch / rates.effort
    model: CpueModel | ZerosModel
    means: list[Mean] = []
    if zeros == "drop":
        model = CpueModel(rates.terms, rates.columns, np.log(cpue))
        index, differences = model.index(YEAR_FACTOR), model.differences(group, YEAR_FACTOR) if group else None
        raw = np.bincount(places, np.log(cpue)) / counts
    else:
        model = ZerosModel(rates.terms, rates.columns, rates.catch, rates.effort, is_delta=zeros == "delta")
        means, index, differences = model.results(YEAR_FACTOR, group)
        raw = np.log(np.bincount(places, cpue) / counts)
        warnings += _separation(model)
    if differences and not differences.labels:
        message = f"The groups of {group} cannot be told apart from the other terms, and are not compared."
        warnings.append(Notice("groups_confounded", message))
        differences = None
    shares = rates.zeros.shares
    found = Standardised(model, index, differences, means, rates.catches, raw, counts, shares[shares < 1])
    if np.isnan(index.values).any():
        cause = "the years cannot be told apart from the rest"
        if isinstance(model, ZerosModel) and model.separated_levels(caught=False):
            cause += ", or in some year the model predicts no catch at all"
        raise NoOptimumError(f"With the terms {found.terms}, {cause}. Give fewer --terms.", tuple(warnings))
    if zeros == "drop" and rates.zeros.drifts:
        warnings.append(_drift(rates.zeros, index))
    return found


def _drift(zeros: ZeroCounts, index: Contrasts) -> Notice:
    """Warns that the share of zeros changes, and says how far that moves the index between the two extreme years."""
    early, late = sorted((zeros.shares.argmin(), zeros.shares.argmax()))
    (first, last), (before, after) = zeros.years[[early, late]], zeros.shares[[early, late]]
    message = (
        f"The share of records that caught nothing goes from {before:.0%} in {first} to {after:.0%} in {last}, so an "
        "index without them is biased. "
    )
    if max(before, after) < 1:
        logs = dict(zip(map(int, index.labels), index.values, strict=True))
        ratio = np.exp(logs[last] - logs[first])
        counted = ratio * (1 - after) / (1 - before)
        message += f"It puts {last} at {ratio:.3g} of {first}; with them, that would be about {counted:.2g}. "
    return Notice("zeros_drift", f"{message}Give --zeros delta or --zeros poisson.")


def _separation(model: ZerosModel) -> Iterator[Notice]:
    """Warns of levels whose records all caught something, or all nothing. Data with no zeros need no such warning."""
    fit = model.parts[0].fit
    if model.is_delta and (fit.totals == fit.sizes).all():
        return
    for caught, what, chance in ((True, "Every record caught something", 1), (False, "No record caught anything", 0)):
        if levels := model.separated_levels(caught):
            yield Notice(
                "separation",
                f"{what} in {listed(levels)}. The model takes the chance of a catch there to be {chance}, and the "
                "limits allow for no doubt of that. If those records are few, merge levels or give fewer --terms.",
            )
