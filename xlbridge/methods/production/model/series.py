"""A stock's yearly catches and indices of abundance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlbridge.numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Index:
    """An index of abundance, with one entry a year, which is NaN without an observation.

    `q` is the catchability where that is known: 1, for estimates of absolute biomass. `se` is on the log scale.
    `extra_se` is added to it in quadrature, for the scatter that a survey's own standard errors leave out.
    `time` is how far through the year it sees the stock, from 0 to 1, where it has a time of its own.
    """

    values: Floats
    title: str = "Index"
    weight: float = 1.0
    se: Floats | None = None
    q: float | None = None
    extra_se: float = 0.0
    time: float | None = None

    @cached_property
    def observed(self) -> Integers:
        """The positions of the years that have a value."""
        return np.flatnonzero(~np.isnan(self.values))

    @property
    def observations(self) -> Floats:
        return self.values[self.observed]

    @property
    def weights(self) -> Floats:
        """The weight of each observation."""
        if self.se is None:
            return np.full(len(self.observed), self.weight)
        return self.weight / (self.se[self.observed] ** 2 + self.extra_se**2)

    def part(self, kept: slice) -> "Index":
        return replace(self, values=self.values[kept], se=None if self.se is None else self.se[kept])


@dataclass(frozen=True, eq=False)
class Series:
    """A stock's catches and indices, year by year.

    `effort` is what the first index was worked out from. Observations are listed one index after another.
    The indices may all have one more entry than the catches, for the year after the last.
    """

    years: Integers
    catch: Floats
    indices: tuple[Index, ...]
    effort: Floats | None = None

    @classmethod
    def single(cls, years: Integers, catch: Floats, index: Floats, effort: Floats | None = None) -> "Series":
        return cls(years, catch, (Index(index),), effort)

    def __len__(self) -> int:
        return len(self.years)

    @property
    def runs_ahead(self) -> bool:
        """Whether the indices have an entry for the year after the last catch."""
        return len(self.index) > len(self.years)

    @property
    def index_years(self) -> Integers:
        return np.append(self.years, self.years[-1] + 1) if self.runs_ahead else self.years

    @property
    def has_own_times(self) -> bool:
        return any(index.time is not None for index in self.indices)

    @property
    def index(self) -> Floats:
        """The values of the first index."""
        return self.indices[0].values

    @cached_property
    def observed(self) -> Integers:
        """The position of each observation's year."""
        return np.concatenate([index.observed for index in self.indices])

    @cached_property
    def observations(self) -> Floats:
        return np.concatenate([index.observations for index in self.indices])

    @cached_property
    def parts(self) -> list[slice]:
        """Each index's share of the observations."""
        ends = np.cumsum([len(index.observed) for index in self.indices]).tolist()
        return [slice(end - len(index.observed), end) for index, end in zip(self.indices, ends, strict=True)]

    @cached_property
    def weights(self) -> Floats:
        """The observations' weights. Their geometric mean is 1, which leaves Equation 11.25 a true likelihood."""
        given = np.concatenate([index.weights for index in self.indices])
        return np.asarray(given / np.exp(np.log(given).mean()))

    @property
    def is_weighted(self) -> bool:
        return len(self.indices) > 1 or self.indices[0].se is not None

    def spread(self, observed_values: Floats, position: int = 0) -> Floats:
        """Lays out over all years, with NaN between, one index's share of values for all the observations."""
        values = np.full((len(self.index), *observed_values.shape[1:]), np.nan)
        values[self.indices[position].observed] = observed_values[self.parts[position]]
        return values

    def part(self, kept: slice) -> "Series":
        """Returns the series for a slice of its years."""
        effort = None if self.effort is None else self.effort[kept]
        indices = tuple(index.part(kept) for index in self.indices)
        return Series(self.years[kept], self.catch[kept], indices, effort).trimmed()

    def trimmed(self) -> "Series":
        """Returns the series without the year after the last catch, unless some index has a value in it."""
        if not self.runs_ahead or len(self) in self.observed:
            return self
        return replace(self, indices=tuple(index.part(slice(len(self))) for index in self.indices))
