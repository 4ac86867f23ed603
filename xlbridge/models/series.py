"""A stock's yearly catches and index of abundance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Series:
    """One entry a year. The index is NaN in a year without an observation."""

    years: Integers
    catch: Floats
    index: Floats
    effort: Floats | None = None

    def __len__(self) -> int:
        return len(self.years)

    @cached_property
    def observed(self) -> Integers:
        """Positions of the years that have an index."""
        return np.flatnonzero(~np.isnan(self.index))

    def spread(self, observed_values: Floats) -> Floats:
        """Values for the observed years laid out over all years, with NaN between them."""
        values = np.full((len(self), *observed_values.shape[1:]), np.nan)
        values[self.observed] = observed_values
        return values
