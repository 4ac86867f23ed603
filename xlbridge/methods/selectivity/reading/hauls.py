"""Selectivity trials: counts at length for each haul, or curves that have already been fitted."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.record_files import RecordFiles
from xlbridge.inputs.records import Records, find_records, first_repeat, no_records
from xlbridge.methods.selectivity.model.hauls import Counts, HaulFit
from xlbridge.methods.shared.reading.hauls import HAUL, LENGTH, measured_fractions, set_aside_the_rest
from xlbridge.numerics.arrays import Floats

MOST_HAULS, MOST_ROWS = 300, 30_000

_NOT_A_TERM = "It describes the hauls, and neither --fixed nor --random names it."
_COUNTS = {
    "haul": HAUL,
    "length": LENGTH,
    "codend": "codend ncodend test ntest nwide retained",
    "cover": "cover ncover",
    "control": "control ncontrol nfine",
    "codend_fraction": "codendfraction testfraction qcodend qtest samplingtest samplingcodend",
    "cover_fraction": "coverfraction controlfraction qcover qcontrol samplingcover samplingcontrol",
    "codend_raising": "codrf codendrf codendraisingfactor testrf",
    "cover_raising": "covrf coverrf coverraisingfactor controlrf",
}
_FITTED = {
    "haul": HAUL,
    "l50": "l50",
    "log_sr": "logsr lnsr",
    "var_l50": "varl50",
    "var_log_sr": "varlogsr varlnsr",
    "cov": "cov covariance",
}


@dataclass(frozen=True, eq=False)
class Haul:
    """One haul's counts, or its curve if that was given. `rows` are its positions among the records."""

    name: str
    rows: list[int]
    given: Counts | HaulFit


@dataclass(frozen=True, eq=False)
class Trials:
    records: Records
    hauls: list[Haul]
    paired: bool
    warnings: list[Notice]

    def per_haul(self, name: str, values: np.ndarray, hauls: list[Haul]) -> np.ndarray:
        """Returns one value of a column for each haul. Raises InputError if it changes within a haul."""
        for haul in hauls:
            if odd := [row for row in haul.rows if values[row] != values[haul.rows[0]]]:
                raise self.records.error(odd[0], f"{self.records.heading(name)!r} changes within haul {haul.name}.")
        return values[[haul.rows[0] for haul in hauls]]


def read_trials(
    files: RecordFiles, source: Any, paired: bool, sheet: str | None, decimal: DecimalMark | None
) -> Trials:
    tables = files.open(source, sheet)
    for other in ("cover", "control"):
        if records := find_records(tables, _COUNTS, ("length", "codend", other), decimal):
            return _counted(files.take(records), other, paired or other == "control")
    if records := find_records(tables, _FITTED, ("l50", "log_sr", "var_l50", "var_log_sr"), decimal):
        return _fitted(files.take(records))
    raise no_records(
        source,
        tables,
        "the headings length, codend, and cover or control; nor under l50, log_sr, var_l50 and var_log_sr",
    )


def _fractions(records: Records, side: str) -> Floats:
    """Returns the fraction measured on one side, from any raising factor. An empty cell means all the fish."""
    if f"{side}_raising" in records and f"{side}_fraction" not in records:
        values = np.nan_to_num(records.numbers(f"{side}_raising", gaps=True), nan=1)
        records.refuse(
            values < 1,
            f"the {side}'s raising factor must be 1 or more. For a fraction, head the column {side}_fraction.",
        )
        return 1 / values
    return measured_fractions(records, f"{side}_fraction")


def _counted(records: Records, other: str, paired: bool) -> Trials:
    if len(records) > MOST_ROWS:
        raise InputError(f"{records.label} has more than {MOST_ROWS:,} rows.")
    columns = Counts(
        length=records.numbers("length"),
        codend=records.numbers("codend"),
        other=records.numbers(other),
        codend_fraction=_fractions(records, "codend"),
        other_fraction=_fractions(records, "cover"),
    )
    names, warnings = _names(records, columns.length)
    set_aside_the_rest(records, names, ("codend", "cover"), _NOT_A_TERM)
    records.leave_out(columns.codend + columns.other == 0, "There are no fish at these lengths.")
    rows = defaultdict(list)
    for position, name in enumerate(names):
        rows[name].append(position)
    hauls = []
    for name, its_rows in rows.items():
        with_fish = [row for row in its_rows if columns.codend[row] + columns.other[row]]
        with_fish.sort(key=lambda row: columns.length[row])
        hauls.append(Haul(name, its_rows, Counts(*(column[with_fish] for column in columns))))
    return _within_limit(Trials(records, hauls, paired, warnings))


def _names(records: Records, lengths: Floats) -> tuple[list[str], list[Notice]]:
    """Returns the name of each row's haul, and any warning about the names.

    Where haul numbers repeat between gears or trips, the column that tells them apart is part of the name.
    """
    hauls = records.words("haul") if "haul" in records else ["1"] * len(records)
    if len(set(zip(hauls, lengths, strict=True))) == len(hauls):
        return hauls, []
    columns = {name: records.glance_at(name) for name in records.others}
    for name in sorted(columns, key=lambda name: len(set(columns[name]))):
        words = columns[name]
        ends_the_repeats = len(set(zip(words, hauls, lengths, strict=True))) == len(hauls)
        leaves_several_lengths = len(hauls) > 2 * len(set(zip(words, hauls, strict=True)))
        if ends_the_repeats and leaves_several_lengths:
            records.use_as(name, "part of each haul's name")
            names = [f"{word} {haul}" for word, haul in zip(words, hauls, strict=True)]
            message = f"Haul numbers repeat, so each haul goes by its {records.heading(name)!r} too."
            return names, [Notice("haul_names", message)]
    repeat = first_repeat(zip(hauls, lengths, strict=True)) or 0
    raise records.error(
        repeat,
        f"length {lengths[repeat]:g} is given twice for haul {hauls[repeat]}. Give each haul its own name, under Haul.",
    )


def _fitted(records: Records) -> Trials:
    l50, log_sr = records.numbers("l50"), records.numbers("log_sr", signed=True)
    var_l50, var_log_sr = records.numbers("var_l50"), records.numbers("var_log_sr")
    cov = records.numbers("cov", signed=True) if "cov" in records else np.zeros(len(records))
    records.refuse(
        var_l50 * var_log_sr <= cov**2, "the variances must be above 0, with a correlation between -1 and 1."
    )
    records.refuse(np.abs(log_sr) > 7, "log SR is too large to be a logarithm.")
    names = records.words("haul") if "haul" in records else [str(number) for number in range(1, len(records) + 1)]
    for name in records.unread:
        if name.startswith(("cov", "cor")):
            records.set_aside(name, "If it is the covariance of l50 and log SR, head it cov.", warn=True)
        else:
            records.set_aside(name, _NOT_A_TERM)
    hauls = []
    for row, name in enumerate(names):
        covariance = np.array([[var_l50[row], cov[row]], [cov[row], var_log_sr[row]]])
        hauls.append(Haul(name, [row], HaulFit(l50[row], log_sr[row], covariance)))
    return _within_limit(Trials(records, hauls, paired=False, warnings=[]))


def _within_limit(trials: Trials) -> Trials:
    if len(trials.hauls) > MOST_HAULS:
        raise InputError(f"{trials.records.label} has {len(trials.hauls):,} hauls, and the most is {MOST_HAULS}.")
    return trials
