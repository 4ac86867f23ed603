"""Catches at age, with what cohort analysis needs beside them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError, Notice
from xlbridge.methods.options import ByAge
from xlbridge.methods.shared.reading.age_files import read_age_tables
from xlbridge.methods.shared.reading.age_table import AgeTable, Content, overlap, span
from xlbridge.methods.shared.reading.biology import (
    STOCK_NAMES,
    biology,
    by_age,
    check_there_is_a_stock,
    from_youngest,
    is_numbers,
    only_table,
)
from xlbridge.methods.vpa.model.cohorts import BeforeSpawning, Catches, Terminal
from xlbridge.methods.vpa.options import LEAST_F, MOST_F, CatchOptions
from xlbridge.numerics.arrays import Floats

MOST_YEARS, MOST_AGES = 150, 40
LEAST_M = 1e-4

USUAL_MEAN_AGES = range(2, 7)


@dataclass(frozen=True, eq=False)
class CatchData:
    """The catches as they were read, with their provenance.

    The catch includes the `discards`, if those were given apart. `stock` names the sum over ages. `tables` are all that
    the catch's file holds. `sources` and `warnings` grow as the rest of the data are read.
    """

    tables: list[AgeTable]
    catches: Catches
    discards: Floats | None
    only_landings: bool
    stock: str
    sources: list[tuple[str, str]]
    warnings: list[Notice]


def read_catches(options: CatchOptions) -> CatchData:
    tables = read_age_tables(options.catch, decimal=options.decimal)
    main = _main_table(tables)
    if options.discards is None:
        discards = _table_of("discards", tables)
    else:
        discards = only_table("discards", options.discards, options.decimal)
    years, ages, plus = _extent(main, options)
    # These go on through the ages that a plus group takes in.
    oldest_caught = max(table.held[1][-1] for table in (main, discards) if table)
    all_ages = range(ages.start, oldest_caught + 1) if plus else ages
    parts = [_complete(table, years, all_ages) for table in (main, discards) if table]
    catch = np.sum(parts, axis=0)

    kind = "Landings" if discards or main.content == "landings" else "Catch"
    sources = [(kind, f"{main.label}: {span(years)}, ages {span(ages)}{'+' if plus else ''}")]
    if discards:
        sources.append(("Discards", f"{discards.label}, added to the landings"))
    warnings = list(main.warnings)
    known: dict[Content, Floats] = {}
    for content, label, source in _biology_sources(tables, options):
        table = biology(content, source, years, ages, options.decimal)
        known[content] = table.values
        if content == "weight" and len(all_ages) > len(ages):
            known[content] = _with_plus_weight(table.values, source, catch, years, all_ages, options.decimal)
        sources.append((label, table.source))
        warnings += table.warnings
    m = _checked_m(known.get("m"))

    catches = Catches(
        years=np.array(years),
        ages=np.array(ages),
        catch=_folded(catch, len(ages)),
        m=m,
        weight=known.get("weight", np.ones(m.shape)),
        maturity=known.get("maturity", np.ones(m.shape)),
        plus=plus,
        mean_ages=mean_ages(options.f_ages, ages, plus),
        catch_weight=known.get("catch_weight"),
        before_spawning=BeforeSpawning(known.get("f_before_spawning", 0 * m), known.get("m_before_spawning", 0 * m))
        if "f_before_spawning" in known or "m_before_spawning" in known
        else None,
    )
    _check_ends(catches, main.label)
    check_there_is_a_stock(catches.weight, catches.maturity, years, ages)
    return CatchData(
        tables=tables,
        catches=catches,
        discards=_folded(parts[1], len(ages)) if discards else None,
        only_landings=main.content == "landings" and not discards,
        stock=STOCK_NAMES[2 * ("weight" in known) + ("maturity" in known)],
        sources=sources,
        warnings=warnings,
    )


def _table_of(content: Content, tables: list[AgeTable]) -> AgeTable | None:
    return next((table for table in tables if table.content == content), None)


def _main_table(tables: list[AgeTable]) -> AgeTable:
    """Returns the table of catches or of landings, or else the only table of numbers if it is not a fleet's."""
    if named := _table_of("catch", tables) or _table_of("landings", tables):
        return named
    plain = [table for table in tables if table.content == "numbers"]
    if len(plain) == 1 and plain[0].effort is None:
        return plain[0]
    raise InputError(f"{tables[0].label} should hold one table of catches at age, or a sheet called Catch.")


def _biology_sources(tables: list[AgeTable], options: CatchOptions) -> Iterator[tuple[Content, str, Any]]:
    """Yields the content, label and source of M, weights and maturity, if the options or the catch's file has them."""
    in_options: list[tuple[Content, str, Any]] = [
        ("m", "M", options.m),
        ("weight", "Weights", options.weights),
        ("maturity", "Maturity", options.maturity),
        ("catch_weight", "Catch weights", options.catch_weights),
        ("f_before_spawning", "F before spawning", options.f_before_spawning),
        ("m_before_spawning", "M before spawning", options.m_before_spawning),
    ]
    for content, label, option in in_options:
        source = _table_of(content, tables) if option is None else option
        if source is not None:
            yield content, label, source


def _checked_m(m: Floats | None) -> Floats:
    if m is None:
        raise InputError("Cohort analysis needs natural mortality. Give --m, such as 0.2, or a table by year and age.")
    if m.min() < LEAST_M:
        raise InputError(f"Natural mortality must be at least {LEAST_M:g} at every age, not {m.min():g}. See --m.")
    return m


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


def _extent(table: AgeTable, options: CatchOptions) -> tuple[range, range, bool]:
    """Returns the years and the ages to use, and whether the last age is a plus group."""
    held_years, held_ages = table.held
    years = overlap(held_years, options.years or held_years)
    ages = overlap(held_ages, options.ages or held_ages)
    chosen = options.plus_group if isinstance(options.plus_group, int) else None
    if chosen is not None and chosen not in ages:
        raise InputError(f"The plus group must be among the ages of {table.label}, not {options.plus_group}.")
    ages = ages if chosen is None else range(ages.start, chosen + 1)
    plus = chosen is not None or (options.plus_group is None and table.has_plus_group and table.ages[-1] in ages)
    true_ages = len(ages) - 1 if plus else len(ages)
    if not (3 <= len(years) <= MOST_YEARS and 3 <= true_ages <= MOST_AGES):
        raise InputError(
            f"{table.label} covers {span(held_years)} at ages {span(held_ages)}. Cohort analysis takes 3 to "
            f"{MOST_YEARS} years and 3 to {MOST_AGES} ages below any plus group, and has {len(years)} and {true_ages}."
        )
    return years, ages, plus


def _complete(table: AgeTable, years: range, ages: range) -> Floats:
    """Returns the numbers for these years and ages, and refuses a gap.

    A column that is empty from top to bottom, beyond the last age with any fish, is no catch.
    """
    values = table.on(years, ages)
    last_filled = np.flatnonzero(~np.isnan(table.values).all(axis=0))[-1]
    values[:, np.array(ages) > table.ages[last_filled]] = 0
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(
            f"{table.label}: the number for {years[row]} at age {ages[column]} is missing. Type 0 for none."
        )
    return values


def _with_plus_weight(
    weights: Floats, source: Any, catch: Floats, years: range, ages: range, decimal: DecimalMark | None
) -> Floats:
    """Gives the plus group the mean weight of its ages, weighted by their catches, if the table has them all."""
    try:
        older = biology("weight", source, years, ages, decimal).values[:, weights.shape[1] - 1 :]
    except InputError:
        return weights
    numbers = catch[:, weights.shape[1] - 1 :]
    totals = numbers.sum(axis=1)
    mean = np.divide((older * numbers).sum(axis=1), totals, out=weights[:, -1].copy(), where=totals > 0)
    return np.column_stack([weights[:, :-1], mean])


def _check_ends(catches: Catches, label: str) -> None:
    """Refuses a cohort whose last catch is zero."""
    catch = catches.catch[:, : catches.true_ages]
    is_end = np.zeros(catch.shape, dtype=bool)
    is_end[-1] = is_end[:, -1] = True
    empty_ends = np.argwhere(is_end & (catch == 0))
    if len(empty_ends):
        row, column = empty_ends[0]
        raise InputError(
            f"{label}: the catch for {catches.years[row]} at age {catches.ages[column]} is zero, and it is that "
            "cohort's last, so nothing sets the cohort's size. Give a younger --plus-group, or other --ages."
        )


def read_terminal_f(data: CatchData, options: CatchOptions) -> Terminal:
    """Takes the terminal F from the options, or else from a table of F beside the catch, and notes its source."""
    given: ByAge | AgeTable = options.terminal_f
    if given is None:
        given = _table_of("f", data.tables)
    if given is None:
        raise InputError("Cohort analysis starts from the last year's F. Give --terminal-f, such as 0.2,0.9.")
    terminal, source = _terminal_from(given, options.oldest_f, data.catches, options.decimal, data.warnings)
    data.sources.append(("Terminal F", source))
    return terminal


def _terminal_from(
    given: Any, oldest: float | None, catches: Catches, decimal: DecimalMark | None, warnings: list[Notice]
) -> tuple[Terminal, str]:
    """Returns the terminal F, from numbers by age or a table's last row and oldest true age, and says its source."""
    years = range(catches.years[0], catches.years[-1] + 1)
    ages = range(catches.ages[0], catches.ages[0] + catches.true_ages)
    averaged = min(3, len(ages) - 1)
    if is_numbers(given):
        numbers, doubts = from_youngest(given, ages, "terminal_f")
        warnings += doubts
        terminal = Terminal(by_age(numbers, ages, "terminal_f"), averaged=averaged)
        source = ", ".join(f"{number:g}" for number in numbers) + f" in {years[-1]}"
    else:
        table = given if isinstance(given, AgeTable) else only_table("f", given, decimal)
        values, source = table.on(years, ages), table.label
        oldest_age = None if np.isnan(values[:-1, -1]).all() else values[:-1, -1]
        terminal = Terminal(values[-1], oldest_age, averaged)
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
