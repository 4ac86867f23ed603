"""Reads what ends each cohort: a terminal F, or the fleets that XSA estimates it from."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from xlbridge.errors import InputError, Notice
from xlbridge.inputs.arguments import check_whole, naming
from xlbridge.methods.shared.model.survey import Survey
from xlbridge.methods.shared.reading.age_files import read_age_tables
from xlbridge.methods.shared.reading.age_table import AgeTable, span
from xlbridge.methods.shared.reading.surveys import chosen_surveys
from xlbridge.methods.vpa.model.cohorts import Catches, Terminal
from xlbridge.methods.vpa.model.xsa import Tuning
from xlbridge.methods.vpa.options import CohortMethod, VpaOptions
from xlbridge.methods.vpa.reading.catches import CatchData, read_catches, read_terminal_f
from xlbridge.numerics.arrays import Floats

_MOST_FLEETS, _FEWEST_FOR_Q = 20, 3
MID_YEAR = 0.5


class TuningFleets(NamedTuple):
    fleets: list[Survey]
    tuning: Tuning


class VpaData(NamedTuple):
    """All that `vpa` reads. XSA ends its cohorts by tuning fleets, and the other methods by a terminal F."""

    catch_data: CatchData
    method: CohortMethod
    ending: Terminal | TuningFleets


def read_catches_and_fleets(options: VpaOptions) -> VpaData:
    data = read_catches(options)
    indices = [table for source in options.tuning for table in read_age_tables(source, decimal=options.decimal)]
    if not indices and any(table.content in ("catch", "landings") for table in data.tables):
        indices = [table for table in data.tables if table.content == "numbers"]
    method = options.method or ("xsa" if indices and options.terminal_f is None else "baranov")
    if method != "xsa":
        if options.tuning or options.fleets:
            raise InputError("Tuning indices are for --method xsa, which takes no terminal F. So is --fleet.")
        if options.terminal_f is None and not any(table.content == "f" for table in data.tables):
            raise InputError(
                "Cohort analysis starts from the last year's F. Give --terminal-f, such as 0.2,0.9; or give --tuning, "
                "for --method xsa to estimate it."
            )
        return VpaData(data, method, read_terminal_f(data, options))
    if not indices or options.terminal_f is not None or options.oldest_f is not None:
        raise InputError(
            "XSA estimates the terminal F from indices. For --method xsa, give --tuning, and neither --terminal-f nor "
            "--oldest-f."
        )
    tuning = _tuning(data.catches, options)
    recent = tuning.time_weights(len(data.catches.years))
    fleets = _fleets(indices, options, data.catches, recent, data.warnings)
    return VpaData(data, method, TuningFleets(fleets, tuning))


def _tuning(catches: Catches, options: VpaOptions) -> Tuning:
    youngest, oldest = int(catches.ages[0]), int(catches.ages[catches.true_ages - 1])
    q_age = oldest - 1 if options.q_age is None else options.q_age
    check_whole("q_age", q_age, most=oldest, least=youngest)
    shrinkage = options.shrink_se, options.shrink_years, options.shrink_ages
    return Tuning(q_age - youngest, *shrinkage, options.least_se, options.taper)


def _fleets(
    tables: Sequence[AgeTable], options: VpaOptions, catches: Catches, recent: Floats, warnings: list[Notice]
) -> list[Survey]:
    """Sets the chosen fleets on the catches' years and ages. `recent` has the weight of each year."""
    with naming("--fleet" if options.fleets else None):
        chosen = chosen_surveys(tables, options.fleets, _MOST_FLEETS)
    timings = options.timing or ()
    if len(timings) not in (0, 1, len(chosen)):
        raise InputError(
            f"timing must be a share of the year, from 0 to 1, for each of the {len(chosen)} fleets. "
            f"It has {len(timings)} numbers."
        )
    if timings:
        chosen = [replace(table, timing=timing) for table, timing in zip(chosen, cycle(timings), strict=False)]
    return [_fleet(table, catches, recent, warnings) for table in chosen]


def _fleet(table: AgeTable, catches: Catches, recent: Floats, warnings: list[Notice]) -> Survey:
    """Keeps the values that XSA can use. An age needs about three of them, weighted by `recent`."""
    years = range(catches.years[0], catches.years[-1] + 1)
    ages = range(catches.ages[0], catches.ages[-1] + 1)
    values = table.on(years, ages)
    usable = (values > 0) & (np.arange(len(ages)) < catches.true_ages)
    if table.has_plus_group:
        usable[:, np.array(ages) == table.ages[-1]] = False
    columns = np.flatnonzero(recent @ usable > _FEWEST_FOR_Q - 1)
    if not len(columns):
        raise InputError(
            f"{table.label} has no age from {span(ages)} with {_FEWEST_FOR_Q} values above zero in the years that "
            "count. Leave it out, or give a longer --taper, or 0 for none."
        )
    # The fleet stops at the first age that is too sparse.
    unbroken = int((columns - columns[0] == np.arange(len(columns))).sum())
    covered = range(columns[0], columns[0] + unbroken)
    usable &= np.isin(np.arange(len(ages)), covered)
    warnings += table.warnings
    if zeros := int((values[:, covered] == 0).sum()):
        warnings.append(Notice("zero_index", f"{table.title}: {zeros} of its values are zero, and are left out."))
    if table.timing is None:
        warnings.append(Notice("timing_assumed", f"{table.title} is taken to fish at mid-year. Give --timing."))
    timing = MID_YEAR if table.timing is None else table.timing
    return Survey(table.title, np.where(usable, values, np.nan), timing, covered)
