"""Weights, maturity or natural mortality for the years and ages of a model: from numbers, or from a table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.numbers import numbers_in
from xlbridge.methods.options import flag_of
from xlbridge.methods.shared.numbers_by_age import NumbersByAge
from xlbridge.methods.shared.reading.age_files import read_age_tables
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeTable, overlap, span
from xlbridge.methods.shared.reading.contents import WORDS, Content, content_named
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.numerics.arrays import Floats
from xlbridge.wording import listed

# What the sum over ages is called, given neither weights nor maturity, maturity alone, weights alone, or both.
STOCK_NAMES = "Total numbers", "Mature numbers", "Total biomass", "Spawning biomass"

_NAMES: dict[Content, str] = {
    "weight": "weight",
    "maturity": "maturity",
    "m": "natural mortality",
    "f": "F",
    "catch_weight": "catch weight",
    "f_before_spawning": "share of F before spawning",
    "m_before_spawning": "share of M before spawning",
}
_OPTIONS: dict[Content, str] = {
    "weight": "weights",
    "maturity": "maturity",
    "m": "m",
    "catch_weight": "catch_weights",
    "f_before_spawning": "f_before_spawning",
    "m_before_spawning": "m_before_spawning",
}
_MOST: dict[Content, float] = {
    "weight": 1e9,
    "maturity": 1.0,
    "m": 10.0,
    "f": 20.0,
    "catch_weight": 1e9,
    "f_before_spawning": 1.0,
    "m_before_spawning": 1.0,
}
# Much less than this, and the squares that a workbook's checks take would be zero.
_LEAST_MATURE_WEIGHT = 1e-60
# A survey often runs a year or two past the last weights.
_YEARS_CARRIED = 3


class Biology(NamedTuple):
    """Values by year and age, with the words that say where they came from, and the `table` if there was one."""

    values: Floats
    source: str
    warnings: tuple[Notice, ...] = ()
    table: AgeTable | None = None

    def enter(self, ledger: Ledger, content: Content, years: range, ages: range) -> None:
        """Notes that these years and ages are used. A table of one year serves for all."""
        if self.table:
            ledger.use(self.table, WORDS[content], years if len(self.table.years) > 1 else None, ages)


def by_age(numbers: Sequence[float], ages: range, option: str) -> Floats:
    """Returns a value for each age, from the youngest up. The last number serves for the older ages."""
    if len(numbers) > len(ages):
        raise InputError(
            f"{option} has {len(numbers)} values, but there are only {len(ages)} ages, from {span(ages)}. Give fewer, "
            "or change any --ages or --plus-group that cuts them short."
        )
    return np.array([*numbers, *[numbers[-1]] * (len(ages) - len(numbers))], dtype=float)


def is_numbers(given: object) -> bool:
    """Returns whether an option holds numbers, and not a table or the name of a file."""
    return isinstance(given, NumbersByAge) or (not isinstance(given, AgeTable) and numbers_in(given) is not None)


def from_youngest(given: Any, ages: range, option: str) -> tuple[list[float], tuple[Notice, ...]]:
    """Returns an option's numbers in order from the youngest of these ages, with any warning."""
    if not isinstance(given, NumbersByAge):
        return numbers_in(given) or [], ()
    if given.may_be_positions and ages.start > 0:
        return _by_position(list(given.numbers.values()), ages, option)
    oldest = max(given.numbers)
    if given.has_plus_group and oldest < ages.start:
        return [given.numbers[oldest]], ()
    needed = overlap(ages, range(oldest + 1))
    if missing := [age for age in needed or ages if age not in given.numbers]:
        raise InputError(f"{option} has no value for age {listed(missing)}. The ages in use are {span(ages)}.")
    numbers = [given.numbers[age] for age in needed]
    if needed == ages or given.has_plus_group:
        return numbers, ()
    message = (
        f"{option} has no value above age {oldest}, so that age's {numbers[-1]:g} is used up to age {ages[-1]}. If "
        f"that is meant, write the age as '{oldest}+'."
    )
    return numbers, (Notice("carried_biology", message),)


def _by_position(numbers: list[float], ages: range, option: str) -> tuple[list[float], tuple[Notice, ...]]:
    """Reads a Series whose index only counts from 0 as a list, where the youngest age is not 0."""
    seen = f"{option} is a Series whose index counts from 0, and the ages in use are {span(ages)}"
    advice = "If its index holds ages, name it with rename_axis('age'); if not, give a list."
    if len(numbers) > len(ages):
        raise InputError(f"{seen}, which are fewer than its {len(numbers)} values. {advice}")
    message = f"{seen}, so its first value is taken for age {ages[0]}. {advice}"
    return numbers, (Notice("ages_assumed", message),) if len(numbers) > 1 else ()


def biology(
    content: Content,
    given: Any,
    years: range,
    ages: range,
    decimal: DecimalMark | None = None,
    ledger: Ledger | None = None,
) -> Biology:
    """Returns the `content` for these years and ages.

    `given` is a table that has been read, a file or a DataFrame, or numbers by age. A file is entered in the `ledger`.
    """
    name, most = _NAMES[content], _MOST[content]
    if isinstance(given, AgeTable):
        result = _from_table(given, name, years, ages)
    elif is_numbers(given):
        result = _from_numbers(given, _OPTIONS[content], years, ages)
    else:
        result = _from_table(only_table(content, given, decimal, ledger), name, years, ages)
    in_range = (result.values >= 0) & (result.values <= most)
    if not in_range.all():
        row, column = np.argwhere(~in_range)[0]
        source = f"{flag_of(_OPTIONS[content])} {result.source}" if is_numbers(given) else result.source
        raise InputError(
            f"{source}: the {name} for {years[row]} at age {ages[column]} is {result.values[row, column]:g}, "
            f"and should be from 0 to {most:g}."
        )
    return result


def option_or_table(content: Content, option: Any, tables: Sequence[AgeTable], ledger: Ledger) -> Any:
    """Returns an option's value, or else the first of the tables with this content, or None. It sets aside the rest."""
    found = [table for table in tables if table.content == content]
    for table in found:
        if option is not None:
            ledger.set_aside(table, f"An option gives {WORDS[content]} instead.")
        else:
            ledger.set_aside(table, f"{found[0].label} comes first, and is used as {WORDS[content]}.", UNUSED_DATA)
    return next(iter(found), None) if option is None else option


def check_there_is_a_stock(weight: Floats, maturity: Floats, years: range, ages: range) -> None:
    """Refuses a year in which no fish would count towards the stock, since results are shown as shares of it."""
    has_stock = (weight * maturity >= _LEAST_MATURE_WEIGHT).any(axis=1)
    if not has_stock.all():
        raise InputError(
            f"In {years[int(has_stock.argmin())]}, no age from {span(ages)} has a weight and a maturity above zero, so "
            "the stock would be next to nothing. Correct --weights or --maturity, or leave them out to count all fish."
        )


def _from_numbers(given: Any, option: str, years: range, ages: range) -> Biology:
    numbers, warnings = from_youngest(given, ages, option)
    values = np.tile(by_age(numbers, ages, option), (len(years), 1))
    source = ", ".join(f"{number:g}" for number in numbers)
    if len(numbers) > 1:
        source += f", from age {ages[0]} up"
    return Biology(values, source, warnings)


def only_table(content: Content, source: Any, decimal: DecimalMark | None, ledger: Ledger | None = None) -> AgeTable:
    """Returns the one table that a file holds, or the one on the sheet that is named for `content`.

    The file is entered in the `ledger`, and the caller says there what it uses of the table.
    """
    tables = read_age_tables(source, decimal=decimal, content=content, ledger=ledger)
    candidates = [table for table in tables if table.content == content]
    if content == "catch_weight":
        candidates = candidates or [table for table in tables if table.content == "landings_weight"]
    candidates = candidates or [
        table for table in tables if table.content in ("numbers", "other") and table.timing is None
    ]
    if not candidates and len(tables) == 1 and tables[0].is_lowestoft and not tables[0].part:
        # SAM does not read the code, so in its files that is often wrong.
        (table,) = tables
        is_weights = content.endswith("weight") and table.content.endswith("weight")
        message = f"{table.label} is used as {WORDS[content]}, but its code says that it holds {WORDS[table.content]}."
        is_named_so = content_named(table.title) == content
        return table if is_named_so or is_weights else table.warning("other_code", f"{message} Is it the right file?")
    if len(candidates) != 1:
        raise InputError(
            f"{tables[0].label} should hold one table of {_NAMES.get(content, content)}, and has {len(candidates)}."
        )
    return candidates[0]


def _from_table(table: AgeTable, name: str, years: range, ages: range) -> Biology:
    """Returns the table's values for these years and ages. A table of one year serves for all."""
    is_by_year = len(table.years) > 1
    shared = overlap(years, table.years) if is_by_year else table.years
    lacks_ages = overlap(ages, table.ages) != ages
    lacks_years = not shared or (is_by_year and len(years) - len(shared) > _YEARS_CARRIED)
    if lacks_ages or lacks_years:
        raise InputError(
            f"{table.label} has the {name} for {span(table.years)} at ages {span(table.ages)}, but it is needed for "
            f"{span(years)} at ages {span(ages)}. Narrow those with --years or --ages, or extend the table."
        )
    values = table.on(shared, ages)
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(f"{table.label}: the {name} for {shared[row]} at age {ages[column]} is missing.")
    warnings = []
    if is_by_year and shared != years:
        message = (
            f"{table.label} covers only {span(table.years)}, so the {name} of its nearest year is used beyond that."
        )
        warnings.append(Notice("carried_biology", message))
    nearest_rows = np.clip(np.array(years) - shared.start, 0, len(shared) - 1)
    return Biology(values[nearest_rows], table.label, tuple(warnings), table)
