"""Gives the formulas of a newly written file their saved values."""

from xlbridge.calc.embedded import EmbeddedEngine
from xlbridge.calc.graph import Graph
from xlbridge.defaults import DEFAULT_SEED
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Book, Value
from xlbridge.xlsx.package import Package
from xlbridge.xlsx.patch import patch_values
from xlbridge.xlsx.reader import read_book


def calculate(package: Package, seed: int = DEFAULT_SEED) -> tuple[Book, dict[Cell, Value]]:
    """The values come from the formulas as the file holds them, not from anything that made the file."""
    graph = Graph(read_book(package))
    graph.fix_draws(graph.changing, seed)
    cells = list(graph.anchors)
    values = dict(zip(cells, EmbeddedEngine(graph).read(cells), strict=True))
    patch_values(package, values)
    return graph.book, values
