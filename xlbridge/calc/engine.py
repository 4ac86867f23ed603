"""What every formula engine offers. None of them changes the file."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Value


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
