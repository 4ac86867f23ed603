"""The engine that needs no spreadsheet program: IronCalc, with Data Tables worked out by a loop."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from xlbridge.calc.graph import Graph
from xlbridge.calc.ironcalc_model import CIRCULAR, IronCalcModel, knows
from xlbridge.calc.tree import Call, Node, rewrite
from xlbridge.defaults import DEFAULT_SEED
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import ErrorValue, Value


def beyond_reach(graph: Graph) -> dict[Cell, str]:
    """The formulas that this engine cannot evaluate, each with a reason that completes "it ..."."""
    reasons = dict(graph.unreadable)
    unknown = {name for name in set[str]().union(*set(graph.functions.values())) if not knows(name)}
    for cell, functions in graph.functions.items() if unknown else ():
        if found := sorted(functions & unknown):
            what = "a range with a calculated end" if found[0] == ":" else found[0]
            reasons[cell] = f"uses {what}, which the embedded engine lacks"
    return reasons


class EmbeddedEngine:
    """Formulas beyond its reach, and random ones, keep their saved values.

    IronCalc recalculates all that it holds, so with `outputs` it is given only what those depend on.
    `change` is applied to every call of every formula.
    """

    def __init__(
        self,
        graph: Graph,
        outputs: Iterable[Cell] | None = None,
        seed: int = DEFAULT_SEED,
        change: Callable[[Call], Node] | None = None,
    ) -> None:
        self._graph, self._seed, self._change = graph, seed, change
        self._model = IronCalcModel(graph.book.sheets)
        self._written: dict[Cell, Value] = {}
        values = graph.book.values
        cells = values.keys() | graph.anchors.keys() if outputs is None else graph.upstream(outputs)
        kept = beyond_reach(graph).keys() | (graph.changing & values.keys())
        for cell in cells:
            anchor = graph.anchors.get(cell)
            if anchor is None:
                self._model.set_value(cell, values.get(cell))
            elif anchor in kept:
                self._model.set_value(cell, values.get(cell, ErrorValue("#N/A")))
            elif cell in graph.trees:
                self._feed(cell)
        self._tables: dict[tuple[Cell, tuple[Cell, ...]], list[Cell]] = defaultdict(list)
        for cell, (target, swaps) in graph.what_ifs.items():
            if cell in cells:
                self._tables[target, tuple(changed for changed, _ in swaps)].append(cell)
        self._tables_out_of_date = True
        self._enclosing: frozenset[Cell] = frozenset()

    def _feed(self, cell: Cell) -> None:
        tree = self._graph.trees[cell]
        if cell in self._graph.changing:
            draws = random.Random(f"{self._seed} {cell}")
            tree = rewrite(tree, lambda call: draws.random() if call.name == "RAND" else call)
        if self._change:
            tree = rewrite(tree, self._change)
        self._model.set_formula(self._graph.area_of(cell), tree, bool(self._graph.book.formulas[cell].array))

    def write(self, values: Mapping[Cell, Value]) -> None:
        self._written.update(values)
        self._tables_out_of_date = True
        for cell, value in values.items():
            self._model.set_value(cell, value)

    def read(self, cells: Sequence[Cell]) -> list[Value]:
        if self._tables_out_of_date:
            self._fill_tables()
            self._tables_out_of_date = False
        return [self._model.value(cell) for cell in cells]

    def close(self) -> None:
        """Holds nothing outside this process."""

    def _fill_tables(self) -> None:
        what_ifs = self._graph.what_ifs
        for (target, inputs), cells in self._tables.items():
            results: list[Value] = [CIRCULAR] * len(cells)
            if target not in self._enclosing:
                sources = sorted({source for cell in cells for _, source in what_ifs[cell].swaps})
                edges = dict(zip(sources, self._inner(target, sources).read(sources), strict=True))
                inner = self._inner(target, [target])
                for position, cell in enumerate(cells):
                    swaps = what_ifs[cell].swaps
                    inner.write(dict(zip(inputs, (edges[source] for _, source in swaps), strict=True)))
                    results[position] = inner.read([target])[0]
            for cell, result in zip(cells, results, strict=True):
                self._model.set_value(cell, 0.0 if result is None else result)

    def _inner(self, target: Cell, outputs: list[Cell]) -> "EmbeddedEngine":
        """An engine of its own fills any table that this one is calculated from."""
        inner = EmbeddedEngine(self._graph, outputs, self._seed, self._change)
        inner._enclosing = self._enclosing | {target}
        inner.write(self._written)
        return inner
