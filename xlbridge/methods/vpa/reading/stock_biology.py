"""M, weights, maturity and the time of spawning, from the options or else from the catch's own file."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from xlbridge.errors import InputError, Notice
from xlbridge.methods.options import flag_of
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeTable
from xlbridge.methods.shared.reading.biology import STOCK_NAMES, biology, is_numbers, only_table, option_or_table
from xlbridge.methods.shared.reading.contents import WORDS, Content
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.methods.vpa.model.cohorts import BeforeSpawning
from xlbridge.methods.vpa.options import CatchOptions
from xlbridge.numerics.arrays import Floats

# The fish that the catch weights are to weigh.
YieldOf = Literal["catch", "landings"]

LEAST_M = 1e-4

# The option that gives each content, and its label on About.
_OPTIONS: dict[Content, tuple[str, str]] = {
    "m": ("m", "M"),
    "weight": ("weights", "Weights"),
    "maturity": ("maturity", "Maturity"),
    "catch_weight": ("catch_weights", "Catch weights"),
    "f_before_spawning": ("f_before_spawning", "F before spawning"),
    "m_before_spawning": ("m_before_spawning", "M before spawning"),
}
_NOT_NEEDED = "tonnage", "stock_numbers", "discards_weight", "landings_weight", "catch_weight", "landed_share"


class StockBiology(NamedTuple):
    """Tables by year and age, with lines for About. `stock` names the sum over ages."""

    m: Floats
    weight: Floats
    maturity: Floats
    catch_weight: Floats | None
    before_spawning: BeforeSpawning | None
    stock: str
    sources: list[tuple[str, str]]
    warnings: list[Notice]


def read_biology(
    tables: list[AgeTable],
    options: CatchOptions,
    catch: Floats,
    years: range,
    ages: range,
    ledger: Ledger,
    yield_of: YieldOf,
) -> StockBiology:
    """Reads each table for these years and ages. The `catch` goes on through the ages that a plus group takes in."""
    for table in tables:
        if table.content in _NOT_NEEDED:
            ledger.set_aside(table, f"It holds {WORDS[table.content]}, which no result here depends on.")
    known: dict[Content, Floats] = {}
    sources = []
    warnings: list[Notice] = []
    for content, (name, label) in _OPTIONS.items():
        option = getattr(options, name)
        has_landings_weights = any(table.content == "landings_weight" for table in tables)
        is_of_landings = content == "catch_weight" and yield_of == "landings" and has_landings_weights
        given = option_or_table("landings_weight" if is_of_landings else content, option, tables, ledger)
        if given is None:
            continue
        if not (isinstance(given, AgeTable) or is_numbers(given)):
            given = only_table(content, given, options.decimal, ledger)
        try:
            known[content], source, doubts = _values(content, given, catch, years, ages, ledger)
        except InputError as error:
            # Nobody asked for these weights, and the stock's size does not need them.
            if content != "catch_weight" or option is not None:
                raise
            ledger.set_aside(given, str(error), UNUSED_DATA)
            continue
        sources.append((label, source))
        warnings += doubts
    m = _checked_m(known.get("m"))
    return StockBiology(
        m=m,
        weight=known.get("weight", np.ones(m.shape)),
        maturity=known.get("maturity", np.ones(m.shape)),
        catch_weight=known.get("catch_weight"),
        before_spawning=_before_spawning(known, warnings),
        stock=STOCK_NAMES[2 * ("weight" in known) + ("maturity" in known)],
        sources=sources,
        warnings=warnings,
    )


def _values(
    content: Content, given: Any, catch: Floats, years: range, ages: range, ledger: Ledger
) -> tuple[Floats, str, tuple[Notice, ...]]:
    """Returns one table, with its source and any warnings.

    A plus group has the mean weight of its ages, weighted by their catches, if there are weights for them all.
    """
    all_ages = range(ages.start, ages.start + catch.shape[1])
    table = given if isinstance(given, AgeTable) else None
    if table and content == "catch_weight":
        given = _filled_where_none_were_caught(table, catch, years, all_ages)
    found = biology(content, given, years, ages)
    values, used_ages = found.values, ages
    if content in ("weight", "catch_weight") and all_ages != ages:
        with suppress(InputError):
            older = biology(content, given, years, all_ages).values[:, len(ages) - 1 :]
            numbers = catch[:, len(ages) - 1 :]
            totals = numbers.sum(axis=1)
            mean = np.divide((older * numbers).sum(axis=1), totals, out=values[:, -1].copy(), where=totals > 0)
            values, used_ages = np.column_stack([values[:, :-1], mean]), all_ages
    found._replace(table=table).enter(ledger, content, years, used_ages)
    return values, found.source, found.warnings


def _filled_where_none_were_caught(table: AgeTable, catch: Floats, years: range, ages: range) -> AgeTable:
    """Gives the mean weight for their age to fish that were not caught, and so were not weighed."""
    caught = replace(table, years=years, ages=ages, values=catch).on(table.years, table.ages)
    counts = np.maximum((~np.isnan(table.values)).sum(axis=0), 1)
    means = np.nansum(table.values, axis=0) / counts
    return replace(table, values=np.where(np.isnan(table.values) & (caught == 0), means, table.values))


def _checked_m(m: Floats | None) -> Floats:
    if m is None:
        raise InputError("Cohort analysis needs natural mortality. Give --m, such as 0.2, or a table by year and age.")
    if m.min() < LEAST_M:
        raise InputError(f"Natural mortality must be at least {LEAST_M:g} at every age, not {m.min():g}. See --m.")
    return m


def _before_spawning(known: dict[Content, Floats], warnings: list[Notice]) -> BeforeSpawning | None:
    contents: list[Content] = ["f_before_spawning", "m_before_spawning"]
    lacking = [content for content in contents if content not in known]
    if lacking == contents:
        return None
    for content in lacking:
        message = (
            f"Nothing gives {WORDS[content]}, so it is taken to be 0, which makes the spawners too many if it is not."
        )
        warnings.append(Notice("spawning_assumed", f"{message} Give {flag_of(content)}."))
    return BeforeSpawning(*(known.get(content, np.zeros(known["m"].shape)) for content in contents))
