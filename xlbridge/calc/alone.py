"""Evaluates formulas each on its own, on given values of the cells that it reads."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from xlbridge.calc.graph import Graph, areas_read
from xlbridge.calc.ironcalc_model import SCRATCH, IronCalcModel
from xlbridge.calc.tree import Node
from xlbridge.xlsx.address import MAX_ROW, Area, Cell
from xlbridge.xlsx.book import Value


class Trial(NamedTuple):
    """A bound formula, and the rows and columns that it fills if it is an array formula."""

    tree: Node
    array: tuple[int, int] | None = None


def evaluate_alone(graph: Graph, trials: Sequence[Trial], value_of: Callable[[Cell], Value]) -> list[list[Value]]:
    """Each trial's values, row by row."""
    model = IronCalcModel([*graph.book.sheets, SCRATCH])
    for source in _sources(graph, (trial.tree for trial in trials)):
        model.set_value(source, value_of(source))
    places, row, column, widest = [], 1, 1, 0
    for tree, array in trials:
        height, width = array or (1, 1)
        if row + height > MAX_ROW:
            row, column = 1, column + widest
        places.append(Area(SCRATCH, row, column, row + height - 1, column + width - 1))
        model.set_formula(places[-1], tree, array is not None)
        row, widest = row + height, max(widest, width)
    return [[model.value(cell) for cell in place.cells()] for place in places]


def _sources(graph: Graph, trees: Iterable[Node]) -> list[Cell]:
    take = graph.in_use.once_each()
    return sorted(
        cell for area in {area for tree in trees for area in areas_read(graph.book, tree)} for cell in take(area)
    )
