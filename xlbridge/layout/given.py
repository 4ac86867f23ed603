"""Where a workbook's inputs come from: the published values, or the cells of a copy that a user has edited."""

from collections.abc import Callable

import numpy as np

from xlbridge.defaults import DEFAULT_SEED, LARGEST_SEED
from xlbridge.errors import InputError
from xlbridge.numerics.arrays import Floats
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Value

# Finds an input's cells, given its sheet's title and its key. There are none if the workbook has no such input.
Typed = Callable[[str, str], dict[Cell, Value]]

SMALLEST, LARGEST = 1e-30, 1e30


class Given:
    """The inputs typed in a workbook, each found by its sheet and key, and checked as it is read.

    An input that the workbook does not have takes the caller's default. `label` names the workbook in messages.
    """

    def __init__(self, seed: int = DEFAULT_SEED, typed: Typed = lambda sheet, key: {}, label: str = "") -> None:
        self.cells, self.label = typed, label
        home = "Summary" if self.has("Summary", "seed") else "Draws"
        number = self.number(home, "seed", seed, 0, LARGEST_SEED)
        self.seed = int(number)
        if self.seed != number:
            raise InputError(f"{label}: the seed on the sheet {home} must be a whole number.")

    def numbers(self, sheet: str, key: str, default: Floats, least: float = SMALLEST, most: float = LARGEST) -> Floats:
        cells = self.cells(sheet, key)
        for cell, value in cells.items():
            if not (isinstance(value, float) and least <= value <= most):
                shown = "empty" if value is None else value
                raise InputError(f"{self.label}: {cell} must be a number {_range_in_words(least, most)}, not {shown}.")
        return np.array(list(cells.values())) if cells else default

    def number(self, sheet: str, key: str, default: float, least: float = SMALLEST, most: float = LARGEST) -> float:
        return float(self.numbers(sheet, key, np.array([default]), least, most)[0])

    def has(self, sheet: str, key: str) -> bool:
        return bool(self.cells(sheet, key))

    def with_gaps(self, sheet: str, key: str) -> Floats:
        """Returns a series of positive numbers, with NaN where a cell is empty or zero."""
        cells = self.cells(sheet, key)
        for cell, value in cells.items():
            if value and not (isinstance(value, float) and SMALLEST <= value <= LARGEST):
                raise InputError(f"{self.label}: {cell} must be empty or a number above 0, not {value}.")
        if not any(cells.values()):
            raise InputError(f"{self.label}: the index that starts at {min(cells)} has no value.")
        return np.array([value or np.nan for value in cells.values()], dtype=float)

    def optional(self, sheet: str, key: str, least: float) -> list[float | None]:
        """Returns the number in each cell, or None where it is empty."""
        cells = self.cells(sheet, key)
        for cell, value in cells.items():
            if value is not None and not (isinstance(value, float) and least <= value <= LARGEST):
                raise InputError(f"{self.label}: {cell} must be empty or a number, not {value}.")
        return [value if isinstance(value, float) else None for value in cells.values()]

    def words(self, sheet: str, key: str, choices: tuple[str, ...]) -> list[str]:
        """Returns the word in each cell, in lower case. Each must be one of `choices`."""
        cells = self.cells(sheet, key)
        for cell, value in cells.items():
            if str(value).lower() not in choices:
                raise InputError(f"{self.label}: {cell} must be {' or '.join(choices)}.")
        return [str(value).lower() for value in cells.values()]

    def text(self, sheet: str, key: str, default: str) -> str:
        return str(next(iter(self.cells(sheet, key).values()), None) or default)

    def word(self, sheet: str, key: str, choices: tuple[str, ...]) -> str:
        """Returns the word in a cell, or the first of `choices` if the workbook has no such input."""
        return next(iter(self.words(sheet, key, choices)), choices[0])


def _range_in_words(least: float, most: float) -> str:
    if most < LARGEST:
        return f"from {least:g} to {most:g}"
    return "above 0" if least else "of 0 or more"


AS_PUBLISHED = Given()
