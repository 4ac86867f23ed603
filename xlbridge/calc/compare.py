"""Compares recalculated values with saved ones, and finds the cells where a real difference starts.

Two engines may round the last digit differently, and a formula that subtracts near-equal numbers magnifies
that. So a cell that differs is tried alone, on the values around it: if both its values follow from their own
precedents, within the rounding noise measured there, the difference came from elsewhere.
"""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from xlbridge.calc.embedded import EmbeddedEngine, beyond_reach
from xlbridge.calc.graph import Graph
from xlbridge.calc.ironcalc_model import ENGINE_ERRORS, SCRATCH, IronCalcModel
from xlbridge.calc.tree import Call, Node, rewrite
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import ErrorValue, Value

RELATIVE_TOLERANCE = 1e-9

_NOISE_TRIALS = 4
_NOISE_MARGIN = 8
# LibreOffice saves 15 significant digits.
_SAVED_ROUNDING = 5e-15
_LAST_DIGIT = 2.0**-52
_INEXACT = frozenset({"^", "POWER", "EXP", "LN", "LOG", "LOG10", "SQRT"})
_ARITHMETIC = frozenset({"+", "-", "*", "/"})
_SMOOTH = _INEXACT | _ARITHMETIC | {"neg", "ABS", "IFERROR"}


@dataclass(frozen=True)
class Comparison:
    """Each calculated cell is in at most one of these; the rest agree."""

    mismatched: list[Cell]
    # They differ, but only as their precedents do, or by rounding.
    following: list[Cell]
    unverifiable: dict[Cell, str]
    unsaved: list[Cell]


def _is_count(value: float) -> bool:
    """Whole by nature, not just too large to show its decimals."""
    return float(value).is_integer() and abs(value) < 1e9


def agree(first: Value, second: Value, noise: float = 0.0) -> bool:
    if isinstance(first, float | bool) and isinstance(second, float | bool):
        if _is_count(first) and _is_count(second):
            noise = 0.0
        return abs(first - second) <= RELATIVE_TOLERANCE * max(abs(first), abs(second)) + noise
    # Programs name the same fault differently.
    return first == second or (isinstance(first, ErrorValue) and isinstance(second, ErrorValue))


def compare(graph: Graph, fresh: Mapping[Cell, Value], embedded: bool) -> Comparison:
    """`fresh` holds every calculated cell, from the embedded engine or another."""
    saved = graph.book.values
    unverifiable = _unverifiable(graph, fresh, embedded)
    unsaved = [cell for cell in fresh if cell not in saved and cell not in unverifiable]
    differing = [
        cell for cell in fresh if cell in saved and cell not in unverifiable and not agree(saved[cell], fresh[cell])
    ]
    within_reach = graph.trees.keys() - beyond_reach(graph).keys()
    formulas = [cell for cell in differing if graph.anchors[cell] in within_reach]
    explained = _follow_from(graph, formulas, {**fresh, **saved})
    if not embedded:
        explained &= _follow_from(graph, formulas, {**saved, **fresh})
    mismatched = [cell for cell in differing if cell not in explained and cell not in graph.what_ifs]
    inherited = graph.downstream(mismatched) if mismatched else set()
    mismatched += _table_mismatches(graph, [c for c in differing if c in graph.what_ifs and c not in inherited], fresh)
    return Comparison(mismatched, sorted(set(differing) - set(mismatched)), unverifiable, unsaved)


def _unverifiable(graph: Graph, fresh: Mapping[Cell, Value], embedded: bool) -> dict[Cell, str]:
    reasons = dict.fromkeys(graph.changing, "changes at each recalculation")
    reasons |= dict.fromkeys(graph.downstream(reasons), "depends on a random number or the clock") | reasons
    if embedded:
        reasons |= beyond_reach(graph)
        limits = [cell for cell, value in fresh.items() if value in ENGINE_ERRORS]
        reasons |= dict.fromkeys([*graph.downstream(limits), *limits], "is beyond the embedded engine")
        loops = graph.loop_breaks
        reasons |= dict.fromkeys([*graph.downstream(loops), *loops], "depends on an iterative calculation")
    else:
        reasons |= {cell: why for cell, why in graph.unreadable.items() if why == "reads another file"}
    return {cell: reasons[anchor] for cell, anchor in graph.anchors.items() if anchor in reasons}


def _follow_from(graph: Graph, cells: list[Cell], values: Mapping[Cell, Value]) -> set[Cell]:
    """The cells whose value is what their formula gives when every other cell holds its entry in `values`."""
    if not cells:
        return set()
    plain = _evaluate_alone(graph, cells, values, None)
    doubtful = [cell for cell in cells if not agree(values[cell], plain[cell])]
    trials = [_evaluate_alone(graph, doubtful, values, random.Random(trial)) for trial in range(_NOISE_TRIALS)]
    return set(cells) - {cell for cell in doubtful if not agree(values[cell], plain[cell], _noise(cell, plain, trials))}


def _evaluate_alone(
    graph: Graph, cells: list[Cell], values: Mapping[Cell, Value], jitter: random.Random | None
) -> dict[Cell, Value]:
    model = IronCalcModel([*graph.book.sheets, SCRATCH])
    anchors = sorted({graph.anchors[cell] for cell in cells})
    for source in sorted(
        {c for area in {a for anchor in anchors for a in graph.reads(anchor)} for c in graph.used_cells(area)}
    ):
        value = values.get(source)
        if jitter and isinstance(value, float) and not _is_count(value):
            value *= _saved_rounding(jitter)
        model.set_value(source, value)
    copies: dict[Cell, Cell] = {}
    row = 1
    for anchor in anchors:
        area, tree = graph.area_of(anchor), graph.trees[anchor]
        height, width = area.shape
        copy = Area(SCRATCH, row, 1, row + height - 1, width)
        if jitter:
            tree = rewrite(tree, _last_digit_moved(jitter, operands=graph.functions[anchor] <= _SMOOTH))
        model.set_formula(copy, tree, bool(graph.book.formulas[anchor].array))
        copies.update(zip(area.cells(), copy.cells(), strict=True))
        row += height
    return {cell: model.value(copies[cell]) for cell in cells}


def _table_mismatches(graph: Graph, cells: list[Cell], fresh: Mapping[Cell, Value]) -> list[Cell]:
    """A Data Table saves none of its workings, so its noise is measured over the whole calculation."""
    if not cells:
        return []
    changes = [None, *(_last_digit_moved(random.Random(trial)) for trial in range(_NOISE_TRIALS))]
    plain, *trials = (
        dict(zip(cells, EmbeddedEngine(graph, cells, change=change).read(cells), strict=True)) for change in changes
    )
    return [cell for cell in cells if not agree(graph.book.values[cell], fresh[cell], _noise(cell, plain, trials))]


def _saved_rounding(jitter: random.Random) -> float:
    return 1 + jitter.choice((-1, 1)) * jitter.uniform(0.3, 1) * _SAVED_ROUNDING


def _last_digit_moved(jitter: random.Random, operands: bool = False) -> Callable[[Call], Node]:
    """With `operands`, whole numbers move too: 49900 may have been saved for 49900.00000000001."""

    def change(call: Call) -> Node:
        if operands and call.name in _ARITHMETIC:
            moved = (
                Call("*", (item, _saved_rounding(jitter))) if isinstance(item, Area) else item
                for item in call.arguments
            )
            return Call(call.name, tuple(moved))
        return Call("*", (call, 1 + jitter.choice((-1, 1)) * _LAST_DIGIT)) if call.name in _INEXACT else call

    return change


def _noise(cell: Cell, plain: Mapping[Cell, Value], trials: list[dict[Cell, Value]]) -> float:
    centre = plain[cell]
    if not isinstance(centre, float):
        return 0.0
    moved = [value for trial in trials if isinstance(value := trial[cell], float)]
    return _NOISE_MARGIN * max((abs(value - centre) for value in moved), default=0.0)
