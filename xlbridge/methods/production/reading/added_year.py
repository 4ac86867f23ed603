"""Finds a catch typed under the table of one of our workbooks, where no formula or check would notice it."""

from xlbridge.calc.graph import Graph
from xlbridge.layout.saved import named_area
from xlbridge.layout.verdicts import input_name
from xlbridge.xlsx.address import Cell


def added_year(graph: Graph) -> Cell | None:
    for sheet in ("Model", "Data"):
        if catches := named_area(graph.book, sheet, input_name("catch")):
            # The first row under the catches may hold only the closing biomass, and so look taken.
            for below in (Cell(sheet, catches.bottom + down, catches.right) for down in (1, 2)):
                if below not in graph.anchors and isinstance(graph.book.values.get(below), float):
                    return below
    return None
