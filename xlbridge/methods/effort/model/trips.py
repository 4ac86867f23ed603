"""Shares each trip's effort among the areas that it fished."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlbridge.numerics.arrays import Floats, Integers
from xlbridge.numerics.terms import in_order


@dataclass(frozen=True, eq=False)
class Trips:
    """What trips landed from each area, with a row for each record.

    `codes` are positions among the trips' `names`, and `effort` is the whole trip's.
    """

    names: list[str]
    codes: Integers
    areas: np.ndarray
    effort: Floats
    value: Floats

    @cached_property
    def shared(self) -> Floats:
        """Each record's part of its trip's effort, in proportion to the value landed."""
        return np.asarray(self.effort * self.value / np.bincount(self.codes, self.value)[self.codes])

    @property
    def total(self) -> float:
        """The effort of all the trips, each counted once."""
        _, first_rows = np.unique(self.codes, return_index=True)
        return float(self.effort[first_rows].sum())

    def by_area(self) -> tuple[list[str], Integers, Floats]:
        """Returns the areas, each record's position among them, and their efforts."""
        areas = {area: at for at, area in enumerate(sorted(set(self.areas.tolist()), key=in_order))}
        places = np.array([areas[area] for area in self.areas.tolist()])
        return list(areas), places, np.bincount(places, self.shared).astype(float)
