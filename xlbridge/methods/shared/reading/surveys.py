"""Picks the surveys that the user named from among the tables that were read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlbridge.errors import InputError
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeTable
from xlbridge.methods.shared.reading.ledger import Ledger

_OF_BIOMASS = "is an index of biomass, and this method takes only indices by age"


def chosen_surveys(
    tables: Sequence[AgeTable], names: Sequence[str], most: int, ledger: Ledger, flag: str
) -> list[AgeTable]:
    """Returns the surveys with these names, or all of them if there are no names. A fit takes at `most` so many.

    The rest are set aside in the `ledger`. `flag` is the option that names a survey.
    """
    indices = _with_distinct_titles(
        [table for table in tables if table.content in ("numbers", "spare_fleet", "biomass_index")]
    )
    surveys = [table for table in indices if table.content == "numbers"]
    if not surveys and not (names and indices):
        if not tables:
            raise InputError("No survey was given: indices cannot be empty.")
        if indices:
            raise InputError(f"{indices[0].label} {_OF_BIOMASS}.")
        raise InputError(f"{tables[0].label} holds no survey's indices.")
    by_title = {table.title.casefold(): table for table in indices}
    for name in names:
        if name.casefold() not in by_title:
            titles = ", ".join(survey.title for survey in indices)
            raise InputError(f"There is no survey called {name!r}. The surveys are: {titles}.")
        if by_title[name.casefold()].content == "biomass_index":
            raise InputError(f"{by_title[name.casefold()].label} {_OF_BIOMASS}.")
    chosen = [by_title[name] for name in dict.fromkeys(name.casefold() for name in names)] or surveys
    if len(chosen) > most:
        raise InputError(f"There are {len(chosen)} surveys, and a fit takes {most}. Choose among them with {flag}.")
    for position, table in enumerate(chosen):
        for other in chosen[:position]:
            if np.array_equal(other.values, table.values, equal_nan=True):
                raise InputError(f"{table.label} has the same values as {other.label}, which would count them twice.")
    for table in indices:
        if names:
            ledger.set_aside(table, f"It was not chosen with {flag}.")
        elif table.content == "biomass_index":
            ledger.set_aside(table, f"It {_OF_BIOMASS}.", UNUSED_DATA)
        elif table.content == "spare_fleet":
            reason = f"The file's second line states fewer fleets. Correct that number, or choose fleets with {flag}."
            ledger.set_aside(table, reason, "unused_fleets")
    return chosen


def note_timing_given(tables: Sequence[AgeTable], ledger: Ledger) -> None:
    """Notes that the timing in these surveys' files is not used."""
    for table in tables:
        if table.timing is not None:
            ledger.note(table.leftover("timing", "--timing is used instead."))


def _with_distinct_titles(surveys: list[AgeTable]) -> list[AgeTable]:
    """Numbers the surveys that share a title, as they do when two files have one name."""
    totals = Counter(survey.title.casefold() for survey in surveys)
    # A spare copy of a survey does not change that survey's title.
    in_use = Counter(survey.title.casefold() for survey in surveys if survey.content != "spare_fleet")
    seen: Counter[str] = Counter()
    distinct = []
    for survey in surveys:
        title = survey.title.casefold()
        seen[title] += 1
        is_shared = (totals if survey.content == "spare_fleet" else in_use)[title] > 1
        distinct.append(replace(survey, title=f"{survey.title} {seen[title]}") if is_shared else survey)
    return distinct
