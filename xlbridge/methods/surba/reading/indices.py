"""Survey indices at age, checked and set on one grid of years and ages for the model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xlbridge.errors import InputError, Notice
from xlbridge.inputs.account import Account
from xlbridge.methods.shared.model.survey import Survey
from xlbridge.methods.shared.reading.age_files import read_age_tables
from xlbridge.methods.shared.reading.age_table import AgeTable, overlap, span
from xlbridge.methods.shared.reading.biology import (
    STOCK_NAMES,
    Biology,
    biology,
    by_age,
    check_there_is_a_stock,
    from_youngest,
    option_or_table,
)
from xlbridge.methods.shared.reading.contents import WORDS, Content
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.methods.shared.reading.surveys import chosen_surveys, note_timing_given
from xlbridge.methods.surba.model.model import Surveyed
from xlbridge.methods.surba.options import SurbaOptions

MOST_SURVEYS, MOST_YEARS, MOST_AGES = 6, 100, 25
DEFAULT_M, ZERO_AS = 0.1, 0.1

_FEWEST_YEARS, _FEWEST_SHARED = 4, 2
MID_YEAR = 0.5
_USUAL_MEAN_AGES = range(2, 7)
_LONGEST_TITLE = 40


@dataclass(frozen=True, eq=False)
class SurveyData:
    """The surveys as they were read, with their provenance.

    `stock` names the sum over ages, which is spawning biomass only with both weights and maturity. `sources` are lines
    for the About sheet.
    """

    data: Surveyed
    stock: str
    sources: Sequence[tuple[str, str]]
    warnings: tuple[Notice, ...]
    account: Account = field(default_factory=Account)


def read_surveys(options: SurbaOptions) -> SurveyData:
    ledger = Ledger()
    tables = [
        table
        for source in options.indices
        for table in read_age_tables(source, options.sheet, options.decimal, ledger=ledger)
    ]
    for table in tables:
        if table.content not in ("numbers", "weight", "maturity", "m", "other"):
            ledger.set_aside(table, f"It holds {WORDS[table.content]}, which a survey-based assessment does not take.")
    warnings: list[Notice] = []
    whole = chosen_surveys(tables, options.surveys, MOST_SURVEYS, ledger, "--survey")
    if options.timing is not None:
        note_timing_given(whole, ledger)
    chosen = [_trimmed(table, options, warnings, ledger) for table in whole]
    years = _covering([table.years for table in chosen])
    ages = _covering([table.ages for table in chosen])
    _check_size(chosen, years, ages)
    surveys = []
    for table, timing in zip(chosen, _timings(chosen, options.timing, warnings), strict=True):
        covered = range(table.ages.start - ages.start, table.ages.stop - ages.start)
        surveys.append(Survey(table.title[:_LONGEST_TITLE], table.on(years, ages), timing, covered))

    given = _given_biology(tables, options, years, ages, ledger)
    warnings += [warning for table in given.values() for warning in table.warnings]
    ones = np.ones((len(years), len(ages)))
    weight = given.get("weight", Biology(ones, "None"))
    maturity = given.get("maturity", Biology(ones, "None"))
    check_there_is_a_stock(weight.values, maturity.values, years, ages)
    m = given.get("m", Biology(DEFAULT_M * ones, f"{DEFAULT_M:g}, as in the report"))
    catchability, doubts = from_youngest(options.catchability, ages, "catchability")
    warnings += doubts
    data = Surveyed(
        years=np.array(years),
        ages=np.array(ages),
        surveys=tuple(surveys),
        m=m.values,
        weight=weight.values,
        maturity=maturity.values,
        catchability=by_age(catchability, ages, "catchability"),
        mean_ages=mean_ages(options.f_ages, ages),
    )
    sources = [
        (f"Survey {number}", f"{table.label}: {span(table.years)}, ages {span(table.ages)}")
        for number, table in enumerate(chosen, 1)
    ]
    sources += [("Weights", weight.source), ("Maturity", maturity.source), ("M", m.source)]
    stock = STOCK_NAMES[2 * ("weight" in given) + ("maturity" in given)]
    return SurveyData(data, stock, sources, (*ledger.warnings, *warnings), ledger.account)


def _covering(spans: Sequence[range]) -> range:
    return range(min(part.start for part in spans), max(part.stop for part in spans))


def _given_biology(
    tables: Sequence[AgeTable], options: SurbaOptions, years: range, ages: range, ledger: Ledger
) -> dict[Content, Biology]:
    """Returns whichever of weight, maturity and M the options give, or else the surveys' files hold."""
    in_options: dict[Content, Any] = {"weight": options.weights, "maturity": options.maturity, "m": options.m}
    given = {}
    for content, source in in_options.items():
        if (chosen := option_or_table(content, source, tables, ledger)) is not None:
            given[content] = biology(content, chosen, years, ages, options.decimal, ledger)
            given[content].enter(ledger, content, years, ages)
    return given


def _trimmed(table: AgeTable, options: SurbaOptions, warnings: list[Notice], ledger: Ledger) -> AgeTable:
    """Cuts a survey to the chosen years and ages, less any empty ones at the edges, and deals with zeros and gaps."""
    years = overlap(table.years, options.years or table.years)
    ages = overlap(table.ages, options.ages or table.ages)
    if table.has_plus_group and table.ages[-1] in ages:
        message = f"{table.title}: age {ages[-1]}+ is left out, since a plus group mixes cohorts."
        warnings.append(Notice("plus_group", message))
        ledger.leave_ages(table, ages[-1:], "A plus group mixes cohorts.")
        ages = ages[:-1]
    values = table.on(years, ages)
    zeros = int((values == 0).sum())
    if zeros and not options.fill:
        message = f"{table.title}: {zeros} of its values are zero, which has no logarithm, and are left out."
        warnings.append(
            Notice("zero_index", f"{message} That understates mortality where fish are scarce; see --fill.")
        )
    values = np.where(values == 0, ZERO_AS if options.fill else np.nan, values)
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    columns = np.flatnonzero(~np.isnan(values).all(axis=0))
    if not len(rows):
        raise InputError(
            f"{table.label} has no value above zero in the chosen years and ages. It covers {span(table.years)}, at "
            f"ages {span(table.ages)}."
        )
    values = values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    gaps = np.isnan(values) & ~np.isnan(values).all(axis=0)
    if options.fill and gaps.any():
        means = np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)
        values = np.where(gaps, means, values)
        message = f"{table.title}: {gaps.sum()} gaps were filled with the mean for their age, and now count as data."
        warnings.append(Notice("filled", message))
    years, ages = years[rows[0] : rows[-1] + 1], ages[columns[0] : columns[-1] + 1]
    ledger.use(table, "a survey", years, ages)
    return replace(table, years=years, ages=ages, values=values)


def _check_size(tables: Sequence[AgeTable], years: range, ages: range) -> None:
    first = tables[0]
    if len(years) > MOST_YEARS or len(ages) > MOST_AGES:
        raise InputError(
            f"The surveys cover {span(years)} and ages {span(ages)}. A fit takes {MOST_YEARS} years and {MOST_AGES} "
            "ages: choose them with --years and --ages."
        )
    if len(first.years) < _FEWEST_YEARS or len(first.ages) < 2:
        raise InputError(
            f"{first.label} covers {span(first.years)} at ages {span(first.ages)}. To follow cohorts, the first survey "
            f"needs {_FEWEST_YEARS} years and 2 ages."
        )
    for other in tables[1:]:
        if len(overlap(first.years, other.years)) < _FEWEST_SHARED or not overlap(first.ages, other.ages):
            raise InputError(
                f"{other.label} must share {_FEWEST_SHARED} years and an age with {first.title}, or its catchability "
                "cannot be told from the stock's size. Put the survey that covers most first."
            )


def _timings(tables: Sequence[AgeTable], given: tuple[float, ...] | None, warnings: list[Notice]) -> list[float]:
    """Returns when each survey is made: as the options say, or its file, or else another survey's, or at mid-year."""
    if given is not None:
        if len(given) not in (1, len(tables)):
            raise InputError(
                f"timing must be a share of the year, from 0 to 1, for each of the {len(tables)} surveys. "
                f"It has {len(given)} numbers."
            )
        return list(given) * (len(tables) // len(given))
    usual = next((table.timing for table in tables if table.timing is not None), MID_YEAR)
    untimed = [table.title for table in tables if table.timing is None]
    if len(tables) > 1 and untimed:
        message = (
            f"No timing was given for {', '.join(untimed)}, so it is taken to be {usual:g} of the way through the year."
        )
        warnings.append(Notice("timing_assumed", f"{message} Give --timing."))
    return [usual if table.timing is None else table.timing for table in tables]


def mean_ages(given: range | None, ages: range) -> range:
    """Returns the positions of the ages that F is averaged over."""
    fished = ages[1:]
    if given and overlap(given, fished) != given:
        raise InputError(
            f"Mean F cannot be over ages {span(given)}, since F is estimated only for ages {span(fished)}. "
            "Give other --f-ages."
        )
    chosen = given or overlap(_USUAL_MEAN_AGES, fished) or fished
    return range(chosen.start - ages.start, chosen.stop - ages.start)
