"""Finds the catch, or the landings and the discards, among the tables that a file holds."""

import numpy as np

from xlbridge.errors import InputError
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeTable, span
from xlbridge.methods.shared.reading.biology import only_table, option_or_table
from xlbridge.methods.shared.reading.contents import WORDS, Content, content_named
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.methods.vpa.options import CatchOptions
from xlbridge.numerics.arrays import Floats

# Landings and discards that were rounded add up to the catch this nearly.
_ROUNDING = 0.005


def catch_tables(
    tables: list[AgeTable], options: CatchOptions, ledger: Ledger, needs_landings: bool
) -> tuple[AgeTable, AgeTable | None]:
    """Returns the table of the catch, or that of the landings with any table of discards to add to it.

    Where the method `needs_landings` apart from the catch, passing over either part brings a warning.
    """
    code = UNUSED_DATA if needs_landings else None
    catch, landings = (_the_one(content, tables, ledger) for content in ("catch", "landings"))
    discards = option_or_table("discards", options.discards, tables, ledger)
    if options.discards is not None:
        discards = only_table("discards", options.discards, options.decimal, ledger)
    if catch and discards and not landings and catch.is_whole_catch and options.discards is None:
        ledger.set_aside(
            discards, f"By its code, {catch.label} is the whole catch, which has the discards in it.", code
        )
        return catch, None
    if catch and landings:
        if discards and (options.discards is not None or _add_up(landings, discards, catch)):
            ledger.set_aside(catch, "The landings and the discards are used instead.")
            return landings, discards
        reason = f"{catch.label} is taken to be the whole catch."
        ledger.set_aside(landings, reason, code)
        if discards:
            ledger.set_aside(discards, f"{reason} The landings and the discards do not add up to it.", UNUSED_DATA)
        return catch, None
    main = catch or landings or _only_numbers(tables)
    if main.timing is not None:
        ledger.note(main.leftover("timing", "A catch is taken through the whole year."))
    return main, discards


def _the_one(content: Content, tables: list[AgeTable], ledger: Ledger) -> AgeTable | None:
    found = [table for table in tables if table.content == content]
    if len(found) > 1 and found[0].source == found[1].source:
        raise InputError(
            f"{found[0].source} has {WORDS[content]} of several fleets, and cohort analysis needs the whole stock's. "
            "Add them up, in a table with one row for each year."
        )
    table: AgeTable | None = option_or_table(content, None, tables, ledger)
    return table


def _add_up(landings: AgeTable, discards: AgeTable, catch: AgeTable) -> bool:
    extent = catch.years, catch.ages
    total = landings.on(*extent) + discards.on(*extent)
    return bool(np.allclose(total, catch.values, rtol=_ROUNDING, equal_nan=True))


def _only_numbers(tables: list[AgeTable]) -> AgeTable:
    """Returns the only table of numbers, if it is not a fleet's. A Lowestoft file's name outweighs its code."""
    plain = [table for table in tables if table.content == "numbers" and not (table.is_lowestoft and table.part)]
    if len(plain) == 1 and plain[0].effort is None:
        return plain[0]
    first = tables[0]
    if len(tables) > 1 or not first.is_lowestoft or first.part:
        raise InputError(f"{first.label} should hold one table of catches at age, or a sheet called Catch.")
    if first.content == "other" or (first.content != "tonnage" and content_named(first.title) == "catch"):
        return first
    raise InputError(
        f"{first.label} should hold catches at age, but the code on its second line says that it holds "
        f"{WORDS[first.content]}. If it is the catch in numbers, make that line 1 2."
    )


def without_gaps(table: AgeTable, years: range, ages: range) -> Floats:
    """Returns the numbers for these years and ages, and refuses a gap.

    A column that is empty from top to bottom, beyond the last age with any fish, is no catch.
    """
    values = table.on(years, ages)
    is_beyond = np.array(ages) > table.held[1][-1]
    values[:, is_beyond] = 0
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    row, column = np.argwhere(gaps)[0]
    later = years[np.flatnonzero(gaps.any(axis=1))[-1] + 1 :]
    shorter = f", or start after the gap with --years {span(later).replace(' to ', '-')}" if len(later) > 2 else ""
    if gaps[row, ~is_beyond].all():
        raise InputError(
            f"{table.label}: the numbers for {years[row]} are missing. An unknown catch is not a zero, and cohort "
            "analysis cannot pass over a year. Fill in an estimate, such as that year's catch in weight shared out by "
            f"the ages of the years around it{shorter}."
        )
    raise InputError(
        f"{table.label}: the number for {years[row]} at age {ages[column]} is missing. An unknown catch is not a zero, "
        f"so 0 is right only if none were caught. Otherwise fill in an estimate{shorter}."
    )
