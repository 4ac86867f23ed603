"""Reads the fleets and the whole stock back from a workbook of `effort`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, Line
from xlbridge.inputs.numbers import numbers_in
from xlbridge.layout.saved import Saved
from xlbridge.methods.option_kinds import as_text
from xlbridge.methods.saved_options import table_named
from xlbridge.methods.shared.reading.age_table import overlap
from xlbridge.methods.shared.reading.biology import by_age
from xlbridge.methods.shared.reading.saved_grids import Grid, from_youngest_up, grid_in
from xlbridge.methods.shared.reading.saved_records import SavedRecords
from xlbridge.methods.vpa.model.cohorts import Catches, Terminal, cohort_analysis
from xlbridge.methods.vpa.reading.catches import USUAL_MEAN_AGES
from xlbridge.numerics.arrays import Floats

PARTIAL_F, _STOCK = "Partial F", "Stock"

_CATCH_AT_AGE = re.compile(r"Catch, age (\d+)")
_M = re.compile(r"(.+?)(?:, from age \d+ up)?")
_TERMINAL_F = re.compile(r"(.+) in (\d+); at age \d+, the mean of the (\d) ages below")
_QUARTER = re.compile(r"(.+), quarter ([1-4])")
_KEYS = "year", "effort", "catch"
_LAST_YEAR, _MOST_F = 9999, 20


class _Period(NamedTuple):
    """A row of Partial F. Its `quarter` is 0 for a whole year, and an unknown catch is None."""

    title: str
    fleet: str
    quarter: int
    year: float
    effort: float
    catch: list[float | None]
    is_edited: bool

    @property
    def numbers(self) -> Floats:
        return np.array([self.effort, *self.catch], dtype=float)


def fleets_and_stock(saved: Saved, assumed: dict[str, str]) -> tuple[HeldFile, dict[str, object]]:
    """Returns the table of fleets, and the arguments that describe the whole stock."""
    catch, f = grid_in(saved, _STOCK, "catch"), grid_in(saved, _STOCK, "f", most=_MOST_F)
    ages = range(catch.ages[0], catch.ages[-1] + 1)
    first, last = saved.wording(PARTIAL_F, r"Mean partial F, ages (\d+) to (\d+)", "the ages of mean F").groups()
    mean_ages = range(int(first), int(last) + 1)
    return _fleets(saved, assumed), {
        "catch": table_named(saved, "catch", catch.lines()),
        **(_cohort_analysis(saved, catch, f, assumed) or {"f": table_named(saved, "fishing_mortality", f.lines())}),
        "f_ages": None if mean_ages == (overlap(USUAL_MEAN_AGES, ages) or ages) else as_text(mean_ages),
    }


def _fleets(saved: Saved, assumed: dict[str, str]) -> HeldFile:
    table = SavedRecords(saved, PARTIAL_F, _KEYS, ["Fleet"])
    ages = {text: match[1] for text in table.headings.values() if (match := _CATCH_AT_AGE.fullmatch(text))}
    if not ages:
        raise InputError(f"{saved.label}: the headings of the catches at age are missing from {PARTIAL_F}.")
    # One column of catches could not be told from a logbook's, unless the age is beside it.
    beside = list(ages.values()) if len(ages) == 1 else []
    edited = {cell.row for key in _KEYS for cell in saved.edits(PARTIAL_F, key) or ()}
    periods = [_period(table, row, list(ages), row in edited) for row in table.rows]
    headings = ["Effort", *(["Age", "Catch"] if beside else ages.values())]
    lines: list[Line]
    if _follow_their_quarters(periods):
        lines = [["Fleet", "Year", "Quarter", *headings]]
        lines += [
            [each.fleet, each.year, each.quarter, each.effort, *beside, *each.catch] for each in periods if each.quarter
        ]
    else:
        lines = [["Fleet", "Year", *headings]]
        lines += [[each.title, each.year, each.effort, *beside, *each.catch] for each in periods]
        if any(each.quarter for each in periods):
            assumed["data"] = "A fleet's whole years are taken as they stand, and not summed again from its quarters."
    return table_named(saved, "fleets", lines)


def _period(table: SavedRecords, row: int, catches: Sequence[str], is_edited: bool) -> _Period:
    title, year = table.word(row, "Fleet"), table.number(row, "year", 0, _LAST_YEAR)
    if not year.is_integer():
        raise table.saved.refusal(table.cell(row, "year"), "a year")
    fleet, quarter = found.groups() if (found := _QUARTER.fullmatch(title)) else (title, "0")
    catch = [table.optional(row, heading) for heading in catches]
    return _Period(title, fleet, int(quarter), year, table.number(row, "effort"), catch, is_edited)


def _follow_their_quarters(periods: Sequence[_Period]) -> bool:
    """Returns whether every fleet is by quarter, and each whole year is their sum, or was until one was edited."""
    for fleet in {period.fleet for period in periods}:
        own = [period for period in periods if period.fleet == fleet]
        count = len({period.quarter for period in own} - {0})
        for whole in (period for period in own if not period.quarter):
            parts = [period for period in own if period.quarter and period.year == whole.year]
            if count < 2 or len(parts) != count:
                return False
            total = np.sum([part.numbers for part in parts], axis=0)
            is_their_sum = np.allclose(whole.numbers, total, rtol=1e-12, atol=0, equal_nan=True)
            if not is_their_sum and (whole.is_edited or not any(part.is_edited for part in parts)):
                return False
    return True


def _cohort_analysis(saved: Saved, catch: Grid, f: Grid, assumed: dict[str, str]) -> dict[str, object]:
    """Returns M and the terminal F, if About gives them in numbers and the stock's F is still what they gave."""
    if not saved.made_from("Terminal F"):
        return {}
    given_m, given_f = _M.fullmatch(saved.made_from("M")), _TERMINAL_F.fullmatch(saved.made_from("Terminal F"))
    if given_m and given_f and (m := numbers_in(given_m[1])) and (last_f := numbers_in(given_f[1])):
        only_the_catch_changed = saved.edits(_STOCK, "f") == [] and saved.edits(_STOCK, "catch")
        if only_the_catch_changed or _gives(catch, m, last_f, int(given_f[3]), f):
            if (last := max(catch.numbers)) != int(given_f[2]):
                assumed["terminal_f"] = f"The terminal F of {given_f[2]} is taken to be that of {last}."
            return {
                name: from_youngest_up(dict(zip(catch.ages, numbers, strict=False)), catch.ages)
                for name, numbers in (("m", m), ("terminal_f", last_f))
            }
    assumed["f"] = "The stock's F is taken as it stands on the sheet Stock, and is not found again by cohort analysis."
    return {}


def _gives(catch: Grid, m: list[float], last_f: list[float], averaged: int, f: Grid) -> bool:
    """Returns whether a cohort analysis of these catches has this F."""
    ages = range(catch.ages[0], catch.ages[-1] + 1)
    caught, known = (np.array([list(row.values()) for row in grid.numbers.values()]) for grid in (catch, f))
    ones = np.ones(caught.shape)
    with np.errstate(all="ignore"), suppress(ValueError, InputError):
        catches = Catches(
            years=np.array(list(catch.numbers)),
            ages=np.array(ages),
            catch=caught,
            m=ones * by_age(m[: len(ages)], ages, "m"),
            weight=ones,
            maturity=ones,
            plus=False,
            mean_ages=range(len(ages)),
        )
        found = cohort_analysis(catches, Terminal(by_age(last_f, ages, "terminal_f"), averaged=averaged), exact=True).f
        return found.shape == known.shape and bool(np.allclose(found, known, rtol=1e-9, atol=0))
    return False
