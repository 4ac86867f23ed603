"""Catches at age, with what cohort analysis needs beside them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError, Notice
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.shared.reading.age_files import read_age_tables
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeTable, overlap, span
from xlbridge.methods.shared.reading.biology import (
    by_age,
    check_there_is_a_stock,
    from_youngest,
    is_numbers,
    only_table,
    option_or_table,
)
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.methods.vpa.model.cohorts import Catches, Terminal
from xlbridge.methods.vpa.options import LEAST_F, MOST_F, CatchOptions
from xlbridge.methods.vpa.reading.catch_tables import catch_tables, without_gaps
from xlbridge.methods.vpa.reading.neighbours import note_neighbours
from xlbridge.methods.vpa.reading.stock_biology import YieldOf, read_biology
from xlbridge.numerics.arrays import Floats

MOST_YEARS, MOST_AGES = 150, 40
_FEWEST_AGES = 3

USUAL_MEAN_AGES = range(2, 7)


@dataclass(frozen=True, eq=False)
class CatchData:
    """The catches as they were read, with their provenance.

    The catch includes the `discards`, if those were given apart. `stock` names the sum over ages. `tables` are all that
    the catch's file holds. `sources`, `warnings` and the `ledger` grow as the rest of the data are read.
    """

    tables: list[AgeTable]
    label: str
    catches: Catches
    discards: Floats | None
    only_landings: bool
    stock: str
    sources: list[tuple[str, str]]
    warnings: list[Notice]
    ledger: Ledger

    @property
    def provenance(self) -> Provenance:
        """All that has been read so far, with its account."""
        return Provenance(self.sources, (*self.warnings, *self.ledger.warnings), account=self.ledger.account)


def read_catches(options: CatchOptions, ledger: Ledger | None = None, yield_of: YieldOf = "catch") -> CatchData:
    """Reads the catches and the biology, and enters them in the `ledger`. Catch weights are for the `yield_of`."""
    ledger = ledger or Ledger()
    tables = read_age_tables(options.catch, decimal=options.decimal, ledger=ledger)
    main, discards = catch_tables(tables, options, ledger, needs_landings=yield_of == "landings")
    years, ages, plus = _extent(main, options)
    # These go on through the ages that a plus group takes in.
    oldest_caught = max(ages_caught(table)[-1] for table in (main, discards) if table)
    all_ages = range(ages.start, max(oldest_caught + 1, ages.stop)) if plus else ages
    parts = [without_gaps(table, years, all_ages) for table in (main, discards) if table]
    catch = np.sum(parts, axis=0)
    warnings = []
    if plus and main.is_lowestoft and options.plus_group is None:
        ages, warning = _assumed_plus_group(catch, ages, main.label)
        warnings.append(warning)
    elif main.is_lowestoft and options.plus_group is None and ages[-1] == oldest_caught:
        message = (
            f"{main.label}: its last age, {ages[-1]}, is taken to be a true age, since a plus group would leave too "
            "few. If it holds older fish, the stock is overstated. Give --plus-group none to confirm that it does not."
        )
        warnings.append(Notice("plus_group_assumed", message))

    kind = "Landings" if discards or main.content == "landings" else "Catch"
    sources = [(kind, f"{main.label}: {span(years)}, ages {span(ages)}{'+' if plus else ''}")]
    _enter(main, f"the {kind.lower()}", years, all_ages, options, ledger)
    if discards:
        sources.append(("Discards", f"{discards.label}, added to the landings"))
        _enter(discards, "the discards", years, all_ages, options, ledger)
    # The original format has one code for the weights of whatever was caught, which FLCore keeps for the landings.
    if not discards and (kind == "Landings" or not any(table.content == "catch_weight" for table in tables)):
        yield_of = "landings"
    known = read_biology(tables, options, catch, years, ages, ledger, yield_of)
    catches = Catches(
        years=np.array(years),
        ages=np.array(ages),
        catch=_folded(catch, len(ages)),
        m=known.m,
        weight=known.weight,
        maturity=known.maturity,
        plus=plus,
        mean_ages=mean_ages(options.f_ages, ages, plus),
        catch_weight=known.catch_weight,
        before_spawning=known.before_spawning,
    )
    _check_the_oldest_age(catches, main.label)
    check_there_is_a_stock(catches.weight, catches.maturity, years, ages)
    if main.is_lowestoft and len(tables) == 1:
        note_neighbours(options, ledger)
    return CatchData(
        tables=tables,
        label=main.label,
        catches=catches,
        discards=_folded(parts[1], len(ages)) if discards else None,
        only_landings=main.content == "landings" and not discards,
        stock=known.stock,
        sources=[*sources, *known.sources],
        warnings=[*warnings, *known.warnings],
        ledger=ledger,
    )


def _enter(table: AgeTable, use: str, years: range, ages: range, options: CatchOptions, ledger: Ledger) -> None:
    """Notes the part of a table of fish that is used, and warns of fish that the stock then lacks."""
    caught = ages_caught(table)
    reason = "The stock therefore lacks its older fish. To keep them, give --plus-group."
    ledger.leave_ages(table, range(ages.stop, caught.stop), reason, UNUSED_DATA)
    if options.ages is None:
        ledger.leave_ages(table, range(ages.start), f"The landings start at age {ages.start}.", UNUSED_DATA)
    if options.years is None:
        others = set(table.years) - set(years)
        ledger.leave_years(table, others, f"The landings cover only {span(years)}.", UNUSED_DATA)
    ledger.use(table, use, years, ages)


def mean_ages(given: range | None, ages: range, plus: bool) -> range:
    """Returns the positions of the ages that F is averaged over."""
    true_ages = ages[:-1] if plus else ages
    chosen = given or overlap(USUAL_MEAN_AGES, true_ages) or true_ages
    if overlap(chosen, ages) != chosen:
        raise InputError(
            f"Mean F cannot be over ages {span(chosen)}, since the ages are {span(ages)}. Give other --f-ages."
        )
    return range(chosen.start - ages.start, chosen.stop - ages.start)


def _folded(numbers: Floats, columns: int) -> Floats:
    """Returns the table with this many columns, of which the last takes in all the older ages."""
    return np.column_stack([numbers[:, : columns - 1], numbers[:, columns - 1 :].sum(axis=1)])


def ages_caught(table: AgeTable) -> range:
    """Returns the ages that have values. A Lowestoft file may be padded with zeros beyond its plus group."""
    ages = table.held[1]
    with_fish = np.flatnonzero((table.values > 0).any(axis=0))
    return range(ages.start, table.ages[with_fish[-1]] + 1) if table.is_lowestoft and len(with_fish) else ages


def _extent(table: AgeTable, options: CatchOptions) -> tuple[range, range, bool]:
    """Returns the years and the ages to use, and whether the last age is a plus group."""
    held_years, held_ages = table.held[0], ages_caught(table)
    years = overlap(held_years, options.years or held_years)
    ages = overlap(held_ages, options.ages or held_ages)
    if isinstance(options.plus_group, int):
        if options.plus_group not in ages:
            raise InputError(f"The plus group must be among the ages of {table.label}, not {options.plus_group}.")
        ages, plus = range(ages.start, options.plus_group + 1), True
    elif table.is_lowestoft:
        plus = options.plus_group is None and held_ages[-1] in ages and len(ages) > _FEWEST_AGES
    else:
        plus = options.plus_group is None and table.has_plus_group and table.ages[-1] in ages
    true_ages = len(ages) - 1 if plus else len(ages)
    if not (3 <= len(years) <= MOST_YEARS and _FEWEST_AGES <= true_ages <= MOST_AGES):
        raise InputError(
            f"{table.label} covers {span(held_years)} at ages {span(held_ages)}. Cohort analysis takes 3 to "
            f"{MOST_YEARS} years and 3 to {MOST_AGES} ages below any plus group, and has {len(years)} and {true_ages}."
        )
    return years, ages, plus


def _oldest_plus_group(catch: Floats, true_ages: int) -> int | None:
    """Returns the position of the oldest plus group that has, just below it, a true age with a catch in every year."""
    return max((at + 1 for at in range(2, true_ages) if (catch[:, at] > 0).all()), default=None)


def last_age_warning(age: int, label: str) -> Notice:
    message = (
        f"its last age, {age}, is taken to be a plus group, as is usual in a Lowestoft file. Give "
        f"--plus-group {age} to confirm that, or --plus-group none if it has no older fish in it."
    )
    return Notice("plus_group_assumed", f"{label}: {message}")


def _assumed_plus_group(catch: Floats, ages: range, label: str) -> tuple[range, Notice]:
    """Returns the ages up to the plus group of a Lowestoft file, with a warning that says what was assumed."""
    kept = ages[: (_oldest_plus_group(catch, len(ages) - 1) or len(ages)) + 1]
    if kept == ages:
        return kept, last_age_warning(ages[-1], label)
    message = (
        f"ages {kept[-1]} to {ages[-1]} are added up as a plus group, since a cohort must end with a catch, and "
        f"some years have none at age {kept[-1]}. Give --plus-group {kept[-1]} to confirm that, or a younger one."
    )
    return kept, Notice("plus_group_assumed", f"{label}: {message}")


def _check_the_oldest_age(catches: Catches, label: str) -> None:
    """Refuses a cohort that has no catch at the oldest true age, and names the oldest plus group that would serve."""
    has_fish = catches.catch[:, : catches.true_ages] > 0
    if has_fish[:, -1].all():
        return
    plus_group = _oldest_plus_group(catches.catch, catches.true_ages)
    advice = f"--plus-group {catches.ages[plus_group]}" if plus_group else "other --years or --ages"
    year, age = catches.years[has_fish[:, -1].argmin()], catches.ages[catches.true_ages - 1]
    raise InputError(
        f"{label}: the catch for {year} at age {age} is zero, and it is that cohort's last, so nothing sets the "
        f"cohort's size. Give {advice}."
    )


def check_the_last_year(data: CatchData, indexed: Collection[int] = ()) -> None:
    """Refuses a cohort that has no catch in the last year, unless its position among the ages is `indexed`."""
    catches = data.catches
    for age in np.flatnonzero(catches.catch[-1, : catches.true_ages] == 0)[::-1]:
        if age not in indexed:
            raise InputError(
                f"{data.label}: the catch for {catches.years[-1]} at age {catches.ages[age]} is zero, and it is that "
                "cohort's last, so nothing sets the cohort's size. Give XSA an index that has the cohort, with "
                f"--tuning; or leave it out, with --ages {catches.ages[age] + 1}-{catches.ages[-1]} or earlier --years."
            )


def read_terminal_f(data: CatchData, options: CatchOptions) -> Terminal:
    """Takes the terminal F from the options, or else from a table of F beside the catch, and notes its source."""
    given = option_or_table("f", options.terminal_f, data.tables, data.ledger)
    if given is None:
        raise InputError("Cohort analysis starts from the last year's F. Give --terminal-f, such as 0.2,0.9.")
    check_the_last_year(data)
    for table in data.tables:
        if table.content in ("numbers", "spare_fleet", "biomass_index"):
            data.ledger.set_aside(
                table, "It is taken for an index, and a run from a terminal F takes none.", UNUSED_DATA
            )
    terminal, source = _terminal_from(given, options.oldest_f, data, options.decimal)
    data.sources.append(("Terminal F", source))
    return terminal


def _terminal_from(
    given: Any, oldest: float | None, data: CatchData, decimal: DecimalMark | None
) -> tuple[Terminal, str]:
    """Returns the terminal F, from numbers by age or a table's last row and oldest true age, and says its source."""
    catches, ledger = data.catches, data.ledger
    years = range(catches.years[0], catches.years[-1] + 1)
    ages = range(catches.ages[0], catches.ages[0] + catches.true_ages)
    averaged = min(3, len(ages) - 1)
    if is_numbers(given):
        numbers, doubts = from_youngest(given, ages, "terminal_f")
        data.warnings.extend(doubts)
        terminal = Terminal(by_age(numbers, ages, "terminal_f"), averaged=averaged)
        source = ", ".join(f"{number:g}" for number in numbers) + f" in {years[-1]}"
    else:
        table = given if isinstance(given, AgeTable) else only_table("f", given, decimal, ledger)
        values, source = table.on(years, ages), table.label
        oldest_age = None if np.isnan(values[:-1, -1]).all() else values[:-1, -1]
        terminal = Terminal(values[-1], oldest_age, averaged)
        if oldest is None and oldest_age is not None:
            ledger.use(table, "the terminal F", years, ages)
            inner = f"years {span(years[:-1])} at ages {span(ages[:-1])}"
            ledger.note(table.leftover(inner, "Only the last year and the oldest true age end a cohort."))
        else:
            ledger.use(table, "the terminal F", years[-1:], ages)
    if oldest is not None:
        terminal = terminal._replace(oldest_age=np.full(len(years) - 1, oldest))
    for f in (terminal.last_year, terminal.oldest_age):
        if f is not None and not ((f >= LEAST_F) & (f <= MOST_F)).all():
            raise InputError(
                f"{source}: the terminal F must be above 0 and at most {MOST_F:g}, in {years[-1]} at ages "
                f"{span(ages)}, and at age {ages[-1]} in every year or in none."
            )
    rule = f"the mean of the {averaged} ages below" if terminal.oldest_age is None else "as given"
    return terminal, f"{source}; at age {ages[-1]}, {rule}"
