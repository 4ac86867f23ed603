"""Records on a tape the formulas that lead from some input cells to some output cells."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from inspect import signature

from xlbridge.calc.embedded import EmbeddedEngine
from xlbridge.calc.fast.range_functions import UNCOMPILED, WHOLE, Criterion
from xlbridge.calc.fast.scalar_functions import GENERAL, NUMERIC
from xlbridge.calc.fast.tape import Tape, Term
from xlbridge.calc.fast.values import (
    Grid,
    Live,
    Operand,
    Scalar,
    UnsupportedError,
    as_grid,
    each,
    number,
    settled,
    single,
)
from xlbridge.calc.graph import Graph
from xlbridge.calc.ironcalc_model import ENGINE_ERRORS, IronCalcModel, knows
from xlbridge.calc.tree import COMPARISONS, Call, Matrix, Node
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import ErrorValue, Value

_CRITERION = re.compile(r"(<=|>=|<>|<|>|=|)(.*)", re.DOTALL)
_LARGEST_RANGE = 1_000_000


class _NotYetError(Exception):
    def __init__(self, cells: list[Cell]) -> None:
        self.cells = cells


def compile_cells(graph: Graph, inputs: Sequence[Cell], outputs: Sequence[Cell]) -> tuple[Tape, list[Term], list[Term]]:
    """The tape, with the terms for the inputs and the outputs. An output that is not a number is NaN.

    Raises UnsupportedError, with a message that names the cell.
    """
    compiler = _Compiler(graph, inputs, outputs)
    results = [compiler.value_of(cell) for cell in outputs]
    terms = [number(compiler.tape, ErrorValue("#VALUE!") if isinstance(item, str) else item) for item in results]
    return compiler.tape, compiler.inputs, terms


class _Compiler:
    def __init__(self, graph: Graph, inputs: Sequence[Cell], outputs: Sequence[Cell]) -> None:
        self.tape, self._graph = Tape(), graph
        self.inputs = [self.tape.new_input() for _ in inputs]
        needed = graph.upstream(outputs)
        held = {cell for cell, anchor in graph.anchors.items() if anchor in graph.changing}
        self._live = (graph.downstream(inputs) & needed) - held
        # Whatever no input reaches is a constant, and the embedded engine supplies it.
        fixed = [cell for cell in needed - self._live if cell in graph.anchors]
        self._values: dict[Cell, Scalar] = {cell: graph.book.values.get(cell) for cell in needed - self._live}
        self._values.update(zip(fixed, EmbeddedEngine(graph, fixed).read(fixed), strict=True))
        self._values.update({cell: Live(term) for cell, term in zip(inputs, self.inputs, strict=True)})

    def value_of(self, wanted: Cell) -> Scalar:
        """With a stack of its own, since a chain of formulas can be far deeper than Python's."""
        pending, waiting = [wanted], set[Cell]()
        while pending:
            cell = pending[-1]
            if cell in self._values or cell not in self._live:
                waiting.discard(pending.pop())
                continue
            try:
                self._compile(self._graph.anchors[cell])
            except _NotYetError as missing:
                waiting.add(cell)
                if not waiting.isdisjoint(missing.cells):
                    raise UnsupportedError(f"{cell} is part of a circular reference") from None
                pending += reversed(missing.cells)
            except UnsupportedError as error:
                raise UnsupportedError(f"{cell} {error}") from None
        return self._read(wanted)

    def _compile(self, anchor: Cell) -> None:
        if anchor not in self._graph.trees:
            raise UnsupportedError("is in a Data Table")
        if "OFFSET" not in self._graph.functions[anchor]:
            self._require(*self._graph.reads(anchor))
        result, area = as_grid(self._evaluate(self._graph.trees[anchor])), self._graph.area_of(anchor)
        for cell in area.cells():
            value = result.at(cell.row - area.top, cell.column - area.left)
            self._values[cell] = 0.0 if value is None else value

    def _require(self, *areas: Area) -> None:
        cells = (cell for area in areas for cell in ([area.first] if area.is_cell else self._graph.used_cells(area)))
        if missing := [cell for cell in cells if cell in self._live and cell not in self._values]:
            raise _NotYetError(missing)

    def _read(self, cell: Cell) -> Scalar:
        value = self._values.get(cell)
        if value is UNCOMPILED:
            raise UnsupportedError("reads LINEST's further statistics")
        return value

    def _evaluate(self, node: Node) -> Operand:
        if isinstance(node, Area):
            if math.prod(node.shape) > _LARGEST_RANGE:
                raise UnsupportedError(f"reads more than {_LARGEST_RANGE:,} cells")
            self._require(node)
            columns = range(node.left, node.right + 1)
            rows = range(node.top, node.bottom + 1)
            return Grid([[self._read(Cell(node.sheet, row, column)) for column in columns] for row in rows])
        if isinstance(node, Matrix):
            return Grid(node.rows)
        if isinstance(node, Call):
            return self._call(*node)
        assert not isinstance(node, tuple)
        return node

    def _call(self, name: str, nodes: tuple[Node, ...]) -> Operand:
        match name, nodes:
            case "OFFSET", (Area() as area, *moves):
                return self._evaluate(self._offset(area, moves))
            case "ROWS" | "COLUMNS", (Area() as area,):
                return float(area.shape[name == "COLUMNS"])
            case "ROW" | "COLUMN", (Area() as area,):
                rows = [[float(row)] for row in range(area.top, area.bottom + 1)]
                return Grid(rows if name == "ROW" else [[float(column) for column in range(area.left, area.right + 1)]])
            case "COUNTIF" | "SUMIF", (tested, criterion, *summed) if len(summed) <= (name == "SUMIF"):
                return WHOLE[name](
                    self.tape, self._evaluate(tested), self._criterion(criterion), *map(self._evaluate, summed)
                )
            case "IF", (test, *branches) if 1 <= len(branches) <= 2:
                # A branch that is never taken need not be one that can be compiled.
                known = as_grid(self._evaluate(test))
                if known.shape == (1, 1) and isinstance(taken := known.at(0, 0), bool | float):
                    branch = (*branches, False)[0 if taken else 1]
                    return 0.0 if branch is None else self._evaluate(branch)
        operands = [self._evaluate(node) for node in nodes]
        if name != "INDEX" and any(isinstance(item, Grid) and item.rows[-1][-1] is UNCOMPILED for item in operands):
            raise UnsupportedError("reads LINEST's further statistics")
        if name in NUMERIC and _takes(NUMERIC[name], len(operands)):
            return each(partial(self._numeric, NUMERIC[name]), *operands)
        if name in GENERAL and _takes(GENERAL[name], len(operands) + 1):
            return each(partial(GENERAL[name], self.tape), *operands)
        if name in WHOLE and name not in ("COUNTIF", "SUMIF") and _takes(WHOLE[name], len(operands) + 1):
            try:
                return WHOLE[name](self.tape, *operands)
            except UnsupportedError:
                if any(isinstance(entry, Live) for operand in operands for entry in as_grid(operand).entries()):
                    raise
        return _by_engine(name, operands)

    def _numeric(self, function: Callable[..., Term], *values: Scalar) -> Scalar:
        return settled(function(*[number(self.tape, value) for value in values]))

    def _offset(self, area: Area, nodes: Sequence[Node]) -> Area | ErrorValue:
        moves = [None if node is None else number(self.tape, single(self._evaluate(node))) for node in nodes]
        given = [None if move is None else move.constant for move in moves]
        if any(move is not None and move.constant is None for move in moves):
            raise UnsupportedError("uses OFFSET by a varying amount")
        if any(value is not None and math.isnan(value) for value in given):
            return ErrorValue("#VALUE!")
        down, across, height, width = (
            default if value is None else int(value)
            for default, value in zip((0, 0, *area.shape), [*given, *[None] * 4], strict=False)
        )
        top, left = area.top + down, area.left + across
        if min(top, left, height, width) < 1:
            return ErrorValue("#REF!")
        return Area(area.sheet, top, left, top + height - 1, left + width - 1)

    def _criterion(self, node: Node) -> Criterion:
        match node:
            case Call("&", (str() as operator, other)) if operator in COMPARISONS:
                return Criterion(operator, single(self._evaluate(other)))
        value = single(self._evaluate(node))
        if not isinstance(value, str) or not (parts := _CRITERION.fullmatch(value)):
            return Criterion("=", value)
        rest = parts[2]
        return Criterion(parts[1] or "=", rest if rest.isalpha() or not rest else settled(number(self.tape, rest)))


@cache
def _takes(function: Callable[..., object], count: int) -> bool:
    try:
        signature(function).bind(*range(count))
    except TypeError:
        return False
    return True


def _by_engine(name: str, operands: Sequence[Operand]) -> Value:
    """Any other function, so long as its arguments are the same for the whole batch and it gives one value."""
    grids = [as_grid(operand) for operand in operands]
    if not knows(name) or any(isinstance(entry, Live) for grid in grids for entry in grid.entries()):
        raise UnsupportedError(f"uses {name} on a value that varies")
    model, row = IronCalcModel(["arguments", "result"]), 1
    arguments: list[Node] = []
    for operand, grid in zip(operands, grids, strict=True):
        area = Area("arguments", row, 1, row + grid.shape[0] - 1, grid.shape[1])
        for cell, entry in zip(area.cells(), grid.entries(), strict=True):
            assert not isinstance(entry, Live)
            model.set_value(cell, entry)
        arguments.append(area if isinstance(operand, Grid | Live) else operand)
        row = area.bottom + 1
    first = Cell("result", 1, 1)
    model.set_formula(first.area, Call(name, tuple(arguments)))
    value = model.value(first)
    if value in ENGINE_ERRORS or any(
        model.value(cell) is not None for cell in (Cell("result", 1, 2), Cell("result", 2, 1))
    ):
        raise UnsupportedError(f"uses {name} on an array")
    return value
