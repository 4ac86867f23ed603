"""Experiments on a survey trawl's efficiency, and an assessment's likelihood for its catchability."""

from typing import Any

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.record_files import RecordFiles
from xlbridge.inputs.records import Records, find_records, first_repeat, no_records
from xlbridge.inputs.tables import Table
from xlbridge.methods.efficiency.model.trawl import SHAPES, Herding, NetTrial
from xlbridge.methods.efficiency.model.updating import Profile
from xlbridge.methods.shared.reading.hauls import HAUL, LENGTH, measured_fractions, set_aside_the_rest

MOST_TOWS, MOST_LENGTHS, MOST_GRID_POINTS = 1000, 300, 10_201

_NET = {
    "tow": HAUL,
    "length": LENGTH,
    "trawl": "trawl ntrawl codend main mainnet",
    "auxiliary": "auxiliary auxiliarynet aux naux underbag bag",
    "trawl_fraction": "trawlfraction codendfraction",
    "auxiliary_fraction": "auxiliaryfraction auxfraction",
}
_HERDING = {
    "block": "block site station",
    "net_width": "netwidth wingspread wingwidth wn",
    "door_width": "doorwidth doorspread trawlwidth wd",
    "distance": "distance towlength towdistance",
    "catch": "catch number count n",
}
_PROFILE = {
    "q": "q catchability",
    "m": "m naturalmortality",
    "height": "loglikelihood loglik ll",
    "depth": "negativeloglikelihood nll",
}


def net_trial(
    files: RecordFiles, tables: list[Table], lengths: range | None, shape: int | None, decimal: DecimalMark | None
) -> tuple[NetTrial, str] | None:
    """Returns the counts and their source, or None if no table has them. Subsamples are raised."""
    if (records := find_records(tables, _NET, ("length", "trawl", "auxiliary"), decimal)) is None:
        return None
    files.take(records)
    sizes = records.numbers("length")
    names = records.words("tow") if "tow" in records else [""] * len(records)
    records.refuse(sizes == 0, "the length must be above 0.")
    if (repeat := first_repeat(zip(names, sizes, strict=True))) is not None:
        raise records.error(repeat, f"length {sizes[repeat]:g} is given twice. Give each tow its own name, under Tow.")
    counts = np.array(
        [records.numbers(net) / measured_fractions(records, f"{net}_fraction") for net in ("trawl", "auxiliary")]
    )
    used = counts.sum(axis=0) > 0
    records.leave_out(~used, "There are no fish at these lengths.")
    if lengths:
        outside = used & ((sizes < lengths[0]) | (sizes > lengths[-1]))
        records.leave_out(outside, f"These lengths are outside --lengths {lengths[0]}-{lengths[-1]}.")
        used &= ~outside
    set_aside_the_rest(records, names, ("trawl", "auxiliary"), "It describes the tows, and one curve serves for all.")
    tows, rows = np.unique(np.array(names)[used], return_inverse=True)
    classes, columns = np.unique(sizes[used], return_inverse=True)
    if not len(SHAPES) < len(classes) <= MOST_LENGTHS or len(tows) > MOST_TOWS:
        raise InputError(
            f"{records.label} has fish at {len(classes):,} lengths in {len(tows):,} tows. It needs {len(SHAPES) + 1} "
            f"to {MOST_LENGTHS} lengths, and at most {MOST_TOWS:,} tows."
        )
    grids = np.zeros((2, len(tows), len(classes)))
    grids[:, rows, columns] = counts[:, used]
    source = f"{records.label}: {len(tows)} {'tows' if len(tows) > 1 else 'tow'}, {grids.sum():,.0f} fish"
    return NetTrial(classes, grids[0], grids[1], shape), source


def herding_trial(
    files: RecordFiles, tables: list[Table], decimal: DecimalMark | None
) -> tuple[Herding, list[str], str] | None:
    """Returns the tows, the user's name for each one's block, and their source; or None if no table has them."""
    if (records := find_records(tables, _HERDING, ("block", "net_width", "door_width", "catch"), decimal)) is None:
        return None
    files.take(records)
    net, doors, catch = records.numbers("net_width"), records.numbers("door_width"), records.numbers("catch")
    distance = records.numbers("distance") if "distance" in records else np.ones(len(records))
    records.refuse((net == 0) | (distance == 0), "the net's width and the distance must be above 0.")
    records.refuse(doors <= net, "the width between the doors must be more than the net's.")
    names = np.array(records.words("block"))
    used = np.isin(names, names[catch > 0])
    records.leave_out(~used, "A block with no fish says nothing of herding.")
    for name in set(records.unread).intersection(HAUL.split()):
        records.set_aside(name, "It names the tows.")
    codes = {name: at for at, name in enumerate(dict.fromkeys(names[used]))}
    if not len(codes) + 2 <= used.sum() <= MOST_TOWS:
        raise InputError(
            f"{records.label} has {used.sum():,} tows in {len(codes):,} blocks with fish. It needs at least two more "
            f"tows than blocks, and at most {MOST_TOWS:,}."
        )
    blocks = np.array([codes[name] for name in names[used]])
    herding = Herding(blocks, net[used], doors[used], distance[used], catch[used])
    return herding, names[used].tolist(), f"{records.label}: {used.sum()} tows in {len(codes)} blocks with fish"


def read_profile(files: RecordFiles, source: Any, decimal: DecimalMark | None) -> tuple[Profile, str]:
    """Returns a table of log-likelihoods, or of their negatives, as a grid; and its source."""
    tables = files.open(source)
    for role, sign in (("height", 1), ("depth", -1)):
        if records := find_records(tables, _PROFILE, ("q", role), decimal):
            files.take(records).use_as(role, "the log-likelihood" if sign > 0 else "the negative log-likelihood")
            return _profile(records, sign * records.numbers(role, signed=True, missing=())), records.label
    raise no_records(source, tables, "the columns q and log_likelihood, with M if it was varied too")


def _profile(records: Records, heights: np.ndarray) -> Profile:
    columns = [records.numbers(role) for role in ("q", "m") if role in records]
    if (repeat := first_repeat(zip(*columns, strict=True))) is not None:
        raise records.error(repeat, "this point is given twice.")
    axes, places = zip(*(np.unique(column, return_inverse=True) for column in columns), strict=True)
    shape = tuple(map(len, axes))
    if min(shape) < 5 or np.prod(shape) != len(heights) or len(heights) > MOST_GRID_POINTS:
        raise InputError(
            f"{records.label} must have five values or more of each parameter, in every combination, and at most "
            f"{MOST_GRID_POINTS:,} points. It has {len(heights):,} points, on {' by '.join(map(str, shape))} values."
        )
    grid = np.zeros(shape)
    grid[places] = heights
    return Profile(axes, grid)
