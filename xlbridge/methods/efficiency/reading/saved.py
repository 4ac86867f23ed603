"""Reads the arguments of `efficiency` back from one of its workbooks."""

import math
import re
from fractions import Fraction

from xlbridge.defaults import DEFAULT_DRAWS
from xlbridge.inputs.held import HeldFile, Line
from xlbridge.layout.given import SMALLEST
from xlbridge.layout.saved import Saved
from xlbridge.methods.efficiency.options import EfficiencyOptions
from xlbridge.methods.efficiency.reading.saved_updating import prior_and_likelihood
from xlbridge.methods.recipes import Recovered
from xlbridge.methods.saved_options import as_typed, option_in, recovered, table_named
from xlbridge.methods.shared.reading.saved_records import SavedRecords

_NET, _HERDING, _TRAWL = "Net", "Herding", "Trawl"
_COUNTS = "length", "trawl", "lost"
_TOWS = "net_width", "door_width", "distance", "catch"
# Up to a twentieth of the replicates may fail without a warning, and most users ask for a multiple of this.
_ROUND_REPLICATES, _LEAST_KEPT = 50, 0.95
_WIDEST_DOORS = 1000


def recover(saved: Saved) -> Recovered:
    assumed: dict[str, str] = {}
    arguments = prior_and_likelihood(saved)
    if _NET in saved.book.sheets or not arguments:
        arguments = _net(saved, assumed) | _bridles(saved) | arguments
    return recovered(EfficiencyOptions, arguments, assumed)


def _net(saved: Saved, assumed: dict[str, str]) -> dict[str, object]:
    asked = saved.find("Shapes", r"Each is .* The (\w+) curve is used: it was asked for")
    seed = saved.made_from("Seed")
    if not seed.isdecimal():
        assumed["seed"] = "The seed is taken to be the usual one."
    return {
        "net": _counts(saved, assumed),
        "shape": asked[1][1] if asked else None,
        "length_power": option_in(saved, _NET, "power", EfficiencyOptions, "length_power"),
        "bootstrap": _replicates(saved, assumed),
        "seed": int(seed) if seed.isdecimal() else None,
    }


def _counts(saved: Saved, assumed: dict[str, str]) -> HeldFile | None:
    """The sheet has the sums over the tows, which are the data only if there was one tow."""
    table = SavedRecords(saved, _NET, _COUNTS)
    lines = [
        [table.positive(row, "length"), table.number(row, "trawl"), table.number(row, "lost")] for row in table.rows
    ]
    if re.search(r": 1 tow, [\d,]+ fish$", saved.made_from("Net")):
        return table_named(saved, "net", [["Length", "Trawl", "Auxiliary"], *lines])
    saved.refuse_edits(_NET, _COUNTS, "that table holds sums over the tows, and the bootstrap needs each tow's counts")
    assumed["net"] = "The workbook holds only the sums over the tows, and the bootstrap needs each tow's counts."
    assumed["lengths"] = f"Every length is taken to be used. The last run had {lines[0][0]:g} to {lines[-1][0]:g}."
    return None


def _replicates(saved: Saved, assumed: dict[str, str]) -> int:
    """The sheet has only the replicates that had an optimum."""
    if found := saved.find("About", r"Warning: .* of ([\d,]+) replicates had no optimum"):
        return int(found[1][1].replace(",", ""))
    kept = max((area.shape[0] for area in saved.marked("Replicates")), default=0)
    if kept and kept % _ROUND_REPLICATES == 0:
        return kept
    rounded = math.ceil(kept / _ROUND_REPLICATES) * _ROUND_REPLICATES
    asked = (rounded if kept >= _LEAST_KEPT * rounded else kept) or DEFAULT_DRAWS
    assumed["bootstrap"] = f"The workbook has {kept:,} replicates with an optimum, so {asked:,} are drawn."
    return asked


def _bridles(saved: Saved) -> dict[str, object]:
    if (area := saved.area(_TRAWL, "share")) is None:
        return {}
    share = saved.number(area.first, SMALLEST, 1)
    if share == 1:
        raise saved.refusal(area.first, "less than 1")
    if saved.area(_TRAWL, "bridle"):
        known = [saved.number(saved.needed(_TRAWL, key).first, 0, 1) for key in ("bridle", "error")]
        return {"bridle": as_typed(known), "widths": _widths(share)}
    table = SavedRecords(saved, _HERDING, ("block", *_TOWS), ["Block"])
    tows = [[*(table.positive(row, key) for key in _TOWS[:-1]), table.number(row, "catch")] for row in table.rows]
    lines: list[Line] = [[block, *tow] for block, tow in zip(_blocks(table), tows, strict=True)]
    mean_share = math.fsum(tow[0] for tow in tows) / math.fsum(tow[1] for tow in tows)
    is_as_it_was = math.isclose(share, mean_share, rel_tol=1e-12) or saved.edits(_TRAWL, "share") == []
    return {
        "herding": table_named(saved, "herding", [["Block", "Net width", "Door width", "Distance", "Catch"], *lines]),
        "widths": None if is_as_it_was and saved.warns("the means of the herding tows") else _widths(share),
    }


def _blocks(table: SavedRecords) -> list[str]:
    """Names each tow's block. The formulas go by its number, so a tow whose number was edited moves to that block."""
    edited = table.saved.retyped(_HERDING, "block")
    names: dict[float, str] = {}
    blocks = {}
    for row in sorted(table.rows, key=lambda row: table.cell(row, "block") in edited):
        name, number, cell = table.word(row, "Block"), table.optional(row, "block"), table.cell(row, "block")
        if number is not None and cell in edited:
            name = names.setdefault(number, f"{name}, number {number:g}" if name in names.values() else name)
        elif number is not None and names.setdefault(number, name) != name:
            raise table.saved.refusal(cell, f"empty, or the number of block {name}")
        blocks[row] = name
    return [blocks[row] for row in table.rows]


def _widths(share: float) -> str:
    """Only the ratio of the two widths is used, so any pair that has it will do."""
    ratio = Fraction(share).limit_denominator(_WIDEST_DOORS)
    is_exact = math.isclose(ratio, share, rel_tol=1e-14)
    return str(as_typed([ratio.numerator, ratio.denominator] if is_exact else [share, 1]))
