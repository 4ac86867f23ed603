"""Reads the catch and the F of the whole stock, which each fleet is set beside."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlbridge.errors import InputError, Notice
from xlbridge.inputs.arguments import Source
from xlbridge.methods.effort.model.fleets import StockCatches
from xlbridge.methods.effort.options import EffortOptions
from xlbridge.methods.shared.reading.age_table import AgeTable, overlap, span
from xlbridge.methods.shared.reading.biology import only_table
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.methods.vpa.model.cohorts import Catches, Terminal
from xlbridge.methods.vpa.options import CatchOptions
from xlbridge.methods.vpa.reading.catches import (
    USUAL_MEAN_AGES,
    ages_caught,
    last_age_warning,
    read_catches,
    read_terminal_f,
)
from xlbridge.numerics.arrays import Floats


class KnownF(NamedTuple):
    """The stock's catch, with its F as it was given or worked out."""

    catch: AgeTable
    f: AgeTable


class UnknownF(NamedTuple):
    """What a cohort analysis needs to find the stock's F."""

    catches: Catches
    terminal: Terminal


def read_whole_stock(
    catch: "Source | None",
    options: EffortOptions,
    ledger: Ledger,
    sources: list[tuple[str, str]],
    warnings: list[Notice],
) -> KnownF | UnknownF:
    """Reads the stock's catch, with its F or with what a cohort analysis needs, and notes their sources."""
    by_cohort_analysis = options.m is not None or options.terminal_f is not None
    if catch is None or (options.f is not None and by_cohort_analysis):
        raise InputError("Partial F needs the stock's --catch at age, with either its --f, or --m and --terminal-f.")
    if by_cohort_analysis:
        of_cohorts = CatchOptions(
            catch=catch,
            m=options.m,
            terminal_f=options.terminal_f,
            years=options.years,
            plus_group=options.plus_group,
            f_ages=options.f_ages,
            decimal=options.decimal,
        )
        data = read_catches(of_cohorts, ledger)
        terminal = read_terminal_f(data, of_cohorts)
        sources += data.sources
        warnings += data.warnings
        return UnknownF(data.catches, terminal)
    total = only_table("catch", catch, options.decimal, ledger)
    rates = only_table("f", catch if options.f is None else options.f, options.decimal, ledger)
    if options.f is None and rates.content != "f":
        raise InputError("Partial F needs the stock's --f at age, or --m and --terminal-f from which to find it.")
    sources += [("Catch", total.label), ("F", rates.label)]
    if total.is_lowestoft and options.plus_group is None:
        total = replace(total, has_plus_group=True)
        last = ages_caught(total)[-1]
        if last in rates.ages[: len(rates.ages) - rates.has_plus_group]:
            warnings.append(last_age_warning(last, total.label))
    return KnownF(total, rates)


def on_one_grid(stock: KnownF, options: EffortOptions) -> StockCatches:
    """Keeps the years and the ages that both tables have, and leaves out any plus group."""
    total, rates = stock
    shared_years, ages = (overlap(*pair) for pair in zip(total.held, rates.held, strict=True))
    shared_years = overlap(shared_years, options.years or shared_years)
    # A Lowestoft file may have columns of zeros beyond its plus group.
    caught = ages_caught(total) if total.is_lowestoft and total.has_plus_group else total.ages
    ages = range(ages.start, min(ages.stop, caught.stop - total.has_plus_group, rates.ages.stop - rates.has_plus_group))
    ages = overlap(ages, range(options.plus_group)) if isinstance(options.plus_group, int) else ages
    chosen = options.f_ages or overlap(USUAL_MEAN_AGES, ages) or ages
    if not shared_years or not ages or overlap(chosen, ages) != chosen:
        raise InputError(
            f"The catch is for {span(total.years)} at ages {span(total.ages)}, and F for {span(rates.years)} at ages "
            f"{span(rates.ages)}. Both must cover the years and ages to be used, apart from any plus group. "
            "See --years, --f-ages and --plus-group."
        )
    return StockCatches(
        years=shared_years,
        ages=ages,
        catch=_without_gaps(total, shared_years, ages),
        f=_without_gaps(rates, shared_years, ages),
        mean_ages=range(chosen.start - ages.start, chosen.stop - ages.start),
    )


def enter_what_is_used(stock: KnownF, grid: StockCatches, options: EffortOptions, ledger: Ledger) -> None:
    """Notes the part of each of the two tables that is on their one grid."""
    for table, use in ((stock.catch, "the stock's catch"), (stock.f, "the stock's F")):
        others = set(table.years).intersection(options.years or table.years) - set(grid.years)
        ledger.leave_years(table, others, f"The catch and F have only {span(grid.years)} in common.")
        ledger.use(table, use, grid.years, grid.ages)


def _without_gaps(table: AgeTable, years: range, ages: range) -> Floats:
    values = table.on(years, ages)
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(f"{table.label}: the value for {years[row]} at age {ages[column]} is missing.")
    return values
