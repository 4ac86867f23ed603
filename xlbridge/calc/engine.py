"""What every formula engine offers. None of them changes the file."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Value

_BAND_ROWS = 2000


class Engine(Protocol):
    def write(self, values: Mapping[Cell, Value]) -> None:
        """Puts constants in cells."""

    def read(self, cells: Sequence[Cell]) -> list[Value]:
        """Calculates whatever is out of date first. No saved value is trusted."""

    def close(self) -> None: ...


class Restorable(Engine, Protocol):
    """An engine that is costly to start, and so is used for one job after another."""

    def restore(self) -> None:
        """Undoes every write."""


def bands(cells: Iterable[Cell]) -> list[Area]:
    """A few rectangles that hold all these cells, for a program that is slow to answer but quick to list."""
    groups: dict[tuple[str, int], list[Cell]] = defaultdict(list)
    for cell in cells:
        groups[cell.sheet, cell.row // _BAND_ROWS].append(cell)
    areas = []
    for (sheet, _), group in groups.items():
        rows, columns = [cell.row for cell in group], [cell.column for cell in group]
        areas.append(Area(sheet, min(rows), min(columns), max(rows), max(columns)))
    return areas
