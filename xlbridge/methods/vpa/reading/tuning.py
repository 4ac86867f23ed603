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
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeTable, overlap, span
from xlbridge.methods.shared.reading.surveys import chosen_surveys, note_timing_given
from xlbridge.methods.vpa.model.cohorts import Catches, Terminal
from xlbridge.methods.vpa.model.xsa import FEWEST_FOR_Q, Tuning, cohorts_seen, usable_part
from xlbridge.methods.vpa.options import CohortMethod, VpaOptions
from xlbridge.methods.vpa.reading.catches import CatchData, check_the_last_year, read_catches, read_terminal_f

_MOST_FLEETS = 20
MID_YEAR = 0.5


class TuningFleets(NamedTuple):
    """`fleets` have the values that XSA can use with this tuning, and `whole` those that it might with another."""

    fleets: list[Survey]
    tuning: Tuning
    whole: list[Survey]


class VpaData(NamedTuple):
    """All that `vpa` reads. XSA ends its cohorts by tuning fleets, and the other methods by a terminal F."""

    catch_data: CatchData
    method: CohortMethod
    ending: Terminal | TuningFleets


def read_catches_and_fleets(options: VpaOptions) -> VpaData:
    data = read_catches(options)
    indices = [
        table
        for source in options.tuning
        for table in read_age_tables(source, decimal=options.decimal, ledger=data.ledger)
    ]
    beside = [
        table
        for table in data.tables
        if table.content in ("numbers", "spare_fleet", "biomass_index") and table.label != data.label
    ]
    if indices:
        for table in beside:
            data.ledger.set_aside(table, "--tuning gives the indices instead.")
    elif any(table.content == "numbers" for table in beside):
        indices = beside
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
    for table in data.tables:
        if table.content == "f":
            data.ledger.set_aside(table, "XSA estimates F. To start from this table, give --method baranov.")
    chosen = _chosen(indices, options, data)
    whole = [_on_the_catches_grid(table, data) for table in chosen]
    fleets = _usable(chosen, whole, tuning, options, data)
    check_the_last_year(data, cohorts_seen(data.catches, fleets, tuning))
    return VpaData(data, method, TuningFleets(fleets, tuning, whole))


def _tuning(catches: Catches, options: VpaOptions) -> Tuning:
    youngest, oldest = int(catches.ages[0]), int(catches.ages[catches.true_ages - 1])
    q_age = oldest - 1 if options.q_age is None else options.q_age
    check_whole("q_age", q_age, most=oldest, least=youngest)
    shrinkage = options.shrink_se, options.shrink_years, options.shrink_ages
    return Tuning(q_age - youngest, *shrinkage, options.least_se, options.taper)


def _chosen(tables: Sequence[AgeTable], options: VpaOptions, data: CatchData) -> list[AgeTable]:
    """Returns the chosen fleets, with any timing that the options give."""
    with naming("--fleet" if options.fleets else None):
        chosen = chosen_surveys(tables, options.fleets, _MOST_FLEETS, data.ledger, "--fleet")
    timings = options.timing or ()
    if len(timings) not in (0, 1, len(chosen)):
        raise InputError(
            f"timing must be a share of the year, from 0 to 1, for each of the {len(chosen)} fleets. "
            f"It has {len(timings)} numbers."
        )
    if timings:
        note_timing_given(chosen, data.ledger)
        chosen = [replace(table, timing=timing) for table, timing in zip(chosen, cycle(timings), strict=False)]
    return chosen


def _grid(catches: Catches) -> tuple[range, range]:
    return range(catches.years[0], catches.years[-1] + 1), range(catches.ages[0], catches.ages[-1] + 1)


def _on_the_catches_grid(table: AgeTable, data: CatchData) -> Survey:
    """Keeps a fleet's values above zero, in the catches' years and at true ages."""
    years, ages = _grid(data.catches)
    true_ages = ages[: data.catches.true_ages]
    data.ledger.leave_ages(table, set(table.ages) - set(true_ages), f"The catch's true ages are {span(true_ages)}.")
    if table.has_plus_group:
        data.ledger.leave_ages(table, table.ages[-1:], "A plus group mixes cohorts.")
        true_ages = overlap(true_ages, table.ages[:-1])
    values = table.on(years, ages)
    usable = (values > 0) & np.isin(ages, true_ages)
    if table.timing is None:
        data.warnings.append(Notice("timing_assumed", f"{table.title} is taken to fish at mid-year. Give --timing."))
    timing = MID_YEAR if table.timing is None else table.timing
    return Survey(table.title, np.where(usable, values, np.nan), timing, range(data.catches.true_ages))


def _usable(
    chosen: list[AgeTable], whole: list[Survey], tuning: Tuning, options: VpaOptions, data: CatchData
) -> list[Survey]:
    """Returns the part of each fleet that XSA can use. One that has none is left out, unless the user named it."""
    too_short = (
        f"has no age from {span(_grid(data.catches)[1])} with {FEWEST_FOR_Q} values above zero in the years that count."
    )
    fleets = []
    parts = [usable_part(fleet, tuning) for fleet in whole]
    for table, part in zip(chosen, parts, strict=True):
        if part:
            fleets.append(part)
            _enter(table, part, tuning, options, data)
        elif options.fleets or not any(parts):
            raise InputError(f"{table.label} {too_short} Leave it out, or give a longer --taper, or 0 for none.")
        else:
            data.ledger.set_aside(table, f"It {too_short} A longer --taper may bring it in.", UNUSED_DATA)
    return fleets


def _enter(table: AgeTable, fleet: Survey, tuning: Tuning, options: VpaOptions, data: CatchData) -> None:
    """Accounts for a table, of which `fleet` is the part that XSA can use."""
    (years, ages), ledger = _grid(data.catches), data.ledger
    covered = ages[fleet.ages.start : fleet.ages.stop]
    if zeros := int((table.on(years, covered) == 0).sum()):
        data.warnings.append(Notice("zero_index", f"{table.title}: {zeros} of its values are zero, and are left out."))
    reason = f"A fleet is used only over a run of ages that each have {FEWEST_FOR_Q} values in the years that count."
    ledger.leave_ages(table, set(ages) - set(covered), reason, UNUSED_DATA)
    if options.years is None:
        later = range(years.stop, table.years.stop)
        ledger.leave_years(table, later, f"XSA ends with the last catch, in {years[-1]}.", UNUSED_DATA)
    weighted = years[int((tuning.time_weights(len(years)) == 0).sum()) :]
    ledger.leave_years(table, range(years.start, weighted.start), f"--taper {tuning.taper} gives no weight to them.")
    ledger.use(table, "a tuning fleet", weighted, covered)
