"""Reads all that `selectivity` is given: the hauls, and any fleet, growth and F at length."""

from typing import NamedTuple

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.arguments import Source
from xlbridge.inputs.record_files import RecordFiles
from xlbridge.inputs.records import read_records
from xlbridge.inputs.tables import Table
from xlbridge.methods.selectivity.model.fleet import Growth
from xlbridge.methods.selectivity.options import SelectivityOptions
from xlbridge.methods.selectivity.reading.hauls import Trials, read_trials
from xlbridge.methods.shared.reading.hauls import LENGTH
from xlbridge.numerics.arrays import Floats

_OLDEST_AGE, _FEWEST_LENGTHS = 12, 5
_F_AT_LENGTH = {"length": f"meanlength {LENGTH}", "f": "f fishingmortality partialf"}


class FleetTables(NamedTuple):
    """The file of the fleet's nets. Which of its columns are needed is known only once the model is set up."""

    source: Source
    tables: list[Table]
    files: RecordFiles


class SelectivityData(NamedTuple):
    trials: Trials
    fleet: FleetTables | None
    growth: Growth | None
    # Mean lengths, and the F at each.
    f_at_length: tuple[Floats, Floats] | None
    files: RecordFiles


def read_selectivity(options: SelectivityOptions) -> SelectivityData:
    files = RecordFiles()
    return SelectivityData(
        trials=read_trials(files, options.hauls, options.paired, options.sheet, options.decimal),
        fleet=None if options.fleet is None else FleetTables(options.fleet, files.open(options.fleet), files),
        growth=None if options.growth is None else _growth(options.growth, options.length_cv),
        f_at_length=None if options.f_at_length is None else _f_at_length(files, options.f_at_length, options.decimal),
        files=files,
    )


def _growth(parameters: tuple[float, ...], cv: float) -> Growth:
    """Returns the mean lengths at age, from von Bertalanffy's Linf, K and t0."""
    longest, rate, start = parameters
    if not (longest > 0 and rate > 0 and -20 < start < _OLDEST_AGE - 2):
        raise InputError(f"growth needs an Linf and a K above 0, and a t0 between -20 and {_OLDEST_AGE - 2}.")
    ages = [age for age in range(_OLDEST_AGE + 1) if age > start]
    return Growth(ages, longest * -np.expm1(-rate * (np.array(ages) - start)), cv)


def _f_at_length(files: RecordFiles, source: Source, decimal: DecimalMark | None) -> tuple[Floats, Floats]:
    records = files.take(read_records(source, files.open(source), _F_AT_LENGTH, decimal))
    lengths, f = records.numbers("length"), records.numbers("f")
    if "age" in records:
        records.set_aside("age", "The curve is fitted to the lengths.")
    records.refuse(lengths == 0, "the length must be above 0.")
    if len(set(lengths)) < _FEWEST_LENGTHS or not f.any():
        raise InputError(f"{records.label}: Cook and Reeves' curve needs F at five lengths or more.")
    return lengths, f
