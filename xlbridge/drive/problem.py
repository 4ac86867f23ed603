"""A Solver model as numbers: cells to vary within bounds, an objective, and constraints on formula cells."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xlbridge.calc.fast.operations import Numbers
from xlbridge.calc.graph import Graph
from xlbridge.errors import InputError, Notice, UnsupportedModelError
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Value
from xlbridge.xlsx.solver import Constraint, Goal, Relation, SolverModel

MAX_CHANGING_CELLS = 500


@dataclass(frozen=True, eq=False)
class Problem:
    """A constraint is a row of `coefficients` times the `steering` cells, plus an offset: zero, or at most zero."""

    varied: list[Cell]
    start: Numbers
    lower: Numbers
    upper: Numbers
    goal: Goal
    target: float
    # The objective, then the cells in constraints.
    steering: list[Cell]
    coefficients: Numbers
    offsets: Numbers
    equalities: np.ndarray
    descriptions: list[str]
    warnings: tuple[Notice, ...]

    def violations(self, steering: Numbers) -> Numbers:
        excess = steering @ self.coefficients.T + self.offsets
        return np.asarray(np.where(self.equalities, np.abs(excess), np.maximum(excess, 0)))


def changing_cells(model: SolverModel, graph: Graph) -> list[Cell]:
    label = graph.book.label
    if sum(math.prod(area.shape) for area in model.changing) > MAX_CHANGING_CELLS:
        raise UnsupportedModelError(f"{label}: there are more than {MAX_CHANGING_CELLS} changing cells.")
    cells = list(dict.fromkeys(cell for area in model.changing for cell in area.cells()))
    for cell in cells:
        check_is_number(graph, cell, "a changing cell")
    return cells


def check_is_number(graph: Graph, cell: Cell, role: str) -> None:
    """An empty cell counts as zero."""
    if cell in graph.anchors:
        raise InputError(f"{graph.book.label}: {cell} holds a formula, so it cannot be {role}.")
    if not isinstance(value := graph.book.values.get(cell), float | None):
        raise InputError(f"{graph.book.label}: {cell} holds {str(value)[:40]!r}, so it cannot be {role}.")


def make_problem(
    model: SolverModel, graph: Graph, read: Callable[[Sequence[Cell]], list[Value]], given: Sequence[Cell] = ()
) -> Problem:
    """`given` cells are set by the caller, so they neither vary nor count as constants."""
    label, values = graph.book.label, graph.book.values
    cells = [cell for cell in changing_cells(model, graph) if cell not in given]
    if model.objective not in graph.anchors and model.objective not in (*cells, *given):
        raise InputError(f"{label}: the objective, {model.objective}, holds no formula.")
    moving = graph.downstream([*cells, *given]) | {*cells, *given} | graph.hidden_readers
    sides = [side for constraint in model.constraints for side in _cell_by_cell(constraint, label)]
    fixed = sorted({side for left, _, right in sides for side in (left, right) if isinstance(side, Cell)} - moving)
    constants = dict(zip(fixed, read(fixed), strict=True))
    for cell, value in constants.items():
        if not isinstance(value, float | bool | None):
            raise InputError(f"{label}: a constraint uses {cell}, which holds {str(value)[:40]!r} and not a number.")

    lower, upper = dict.fromkeys(cells, -math.inf), dict.fromkeys(cells, math.inf)
    general = []
    for left, relation, right in sides:
        limit = float(constants[right] or 0) if isinstance(right, Cell) and right in constants else right  # type: ignore[arg-type]
        if left in lower and isinstance(limit, float):
            lower[left] = lower[left] if relation is Relation.AT_MOST else max(lower[left], limit)
            upper[left] = upper[left] if relation is Relation.AT_LEAST else min(upper[left], limit)
        else:
            general.append((left, relation, limit))
    for cell in cells:
        # As in Excel, the non-negative option spares a cell that has a lower bound of its own.
        lower[cell] = 0.0 if model.non_negative and lower[cell] == -math.inf else lower[cell]
        if lower[cell] > upper[cell]:
            raise InputError(f"{label}: {cell} must be at least {lower[cell]:g} and at most {upper[cell]:g}.")

    constrained = [side for left, _, right in general for side in (left, right) if isinstance(side, Cell)]
    steering = list(dict.fromkeys([model.objective, *constrained]))
    coefficients, offsets = np.zeros((len(general), len(steering))), np.zeros(len(general))
    for row, (left, relation, limit) in enumerate(general):
        sign = -1 if relation is Relation.AT_LEAST else 1
        coefficients[row, steering.index(left)] += sign
        if isinstance(limit, Cell):
            coefficients[row, steering.index(limit)] -= sign
        else:
            offsets[row] = -sign * limit

    reached = graph.upstream(steering)
    start = {cell: float(values.get(cell) or 0) for cell in cells}  # type: ignore[arg-type]
    opaque = not reached.isdisjoint(graph.hidden_readers)
    dead = [cell for cell in cells if cell not in reached and not opaque and lower[cell] <= start[cell] <= upper[cell]]
    varied = [cell for cell in cells if cell not in dead]
    if not varied:
        raise InputError(f"{label}: no changing cell leads to the objective, {model.objective}.")
    message = f"Left as they were, since the objective does not depend on them: {', '.join(map(str, dead))}."
    return Problem(
        varied=varied,
        start=np.array([start[cell] for cell in varied]),
        lower=np.array([lower[cell] for cell in varied]),
        upper=np.array([upper[cell] for cell in varied]),
        goal=model.goal,
        target=model.target,
        steering=steering,
        coefficients=coefficients,
        offsets=offsets,
        equalities=np.array([relation is Relation.EQUAL for _, relation, _ in general], dtype=bool),
        descriptions=[f"{left} {relation.symbol} {limit}" for left, relation, limit in general],
        warnings=(Notice("dead_cells", message),) if dead else (),
    )


def _cell_by_cell(constraint: Constraint, label: str) -> list[tuple[Cell, Relation, Cell | float]]:
    left, right = constraint.left, constraint.right
    count = math.prod(left.shape)
    if count > 20 * MAX_CHANGING_CELLS:
        raise UnsupportedModelError(f"{label}: the constraint on {left} covers too many cells.")
    if isinstance(right, Area) and math.prod(right.shape) not in (1, count):
        raise InputError(f"{label}: a constraint compares {left} with {right}, which is another size.")
    rights: list[Cell | float] = list(right.cells()) if isinstance(right, Area) else [right]
    return [(cell, constraint.relation, rights[index % len(rights)]) for index, cell in enumerate(left.cells())]
