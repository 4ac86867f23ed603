"""Fits with the last years left out: Mohn's (1999) rho, and hindcast skill as in Kell and others (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlbridge.errors import Notice
from xlbridge.methods.production.model.series import Series
from xlbridge.numerics.arrays import Floats

RHO_NAMES = "biomass", "b_over_bmsy", "f_over_fmsy", "msy"
# The range of Hurtado-Ferro and others (2015), for longer-lived species.
USUAL_RHO = -0.15, 0.20
CONVERGED, ON_A_BOUND, NO_OPTIMUM, TOO_FEW = "converged", "on a bound", "did not converge", "too few points"


class Track(NamedTuple):
    """What one fit, by any method, says of each year from the first. A peel's goes at least a year past its last.

    `pressure` is F/Fmsy for each unit of catch. The catch is the same in every fit, so this stands for F/Fmsy in any
    ratio of two fits, and spares a zero catch. `fitted` has the values of each index.
    """

    biomass: Floats
    b_over_bmsy: Floats
    pressure: Floats
    msy: float
    fitted: Sequence[Floats]

    def in_year(self, position: int) -> Floats:
        """Returns the values of RHO_NAMES in one year."""
        return np.array([self.biomass[position], self.b_over_bmsy[position], self.pressure[position], self.msy])


class Peel(NamedTuple):
    """A fit without the indices after `last_year`. Without a track, `status` says why there is none."""

    last_year: int
    track: Track | None
    status: str = CONVERGED


def last_years(series: Series, peels: int) -> list[int]:
    """Returns the last year of each peel. They count back from the last year with an index."""
    positions = np.maximum(series.observed.max() - 1 - np.arange(peels), 0)
    return [int(year) for year in series.years[positions]]


@dataclass(frozen=True, eq=False)
class Retrospective:
    """The full fit, and the peels. `breaks` are the years in which the first index's q begins a new block.

    A peel that has no fit counts for nothing. What cannot be worked out is NaN.
    """

    series: Series
    full: Track
    peels: Sequence[Peel]
    breaks: Sequence[int] = ()

    @cached_property
    def rho(self) -> dict[str, float]:
        """The mean relative difference from the full fit, in each peel's last year."""
        ratios = [track.in_year(last) / self.full.in_year(last) for track, last in self._tracks]
        means = np.mean(ratios, axis=0) - 1 if ratios else np.full(len(RHO_NAMES), np.nan)
        return dict(zip(RHO_NAMES, means.tolist(), strict=True))

    @cached_property
    def mase(self) -> list[float]:
        """For each index, the error in forecasting its next year, over that of repeating its last value."""
        totals = (np.abs(self._forecast_errors(position)).sum(axis=0) for position in range(len(self.series.indices)))
        return [float(ours / naive) if naive else np.nan for ours, naive in totals]

    @property
    def warnings(self) -> list[Notice]:
        notices = []
        rho = self.rho["biomass"]
        if failed := [str(peel.last_year) for peel in self.peels if not peel.track]:
            message = f"With the data cut at {' or '.join(failed)}, the model has no fit: it leans on the last years."
            notices.append(Notice("peel_failed", message))
        if rho < USUAL_RHO[0] or rho > USUAL_RHO[1]:
            notices.append(
                Notice(
                    "retrospective",
                    f"Fits to earlier data put the biomass {abs(rho):.0%} {'higher' if rho > 0 else 'lower'}, on "
                    "average, than this one does (Mohn's rho). The latest estimate may be revised in the same way.",
                )
            )
        return notices

    def block_start(self, position: int, year: int) -> int:
        """Returns the first year of the block of an index's q that holds this year."""
        breaks = self.breaks if position == 0 else ()
        return max((first for first in breaks if first <= year), default=int(self.series.years[0]))

    @property
    def _tracks(self) -> list[tuple[Track, int]]:
        """The track of each peel that has one, with the position of its last year."""
        return [(peel.track, peel.last_year - int(self.series.years[0])) for peel in self.peels if peel.track]

    def _forecast_errors(self, position: int) -> Floats:
        """Returns an index's log errors, with a row for each peel: the model's, and that of repeating the last value.

        A block's first value has no forecast, since its q is not yet known.
        """
        index, first_year = self.series.indices[position], int(self.series.years[0])
        values, observed = index.values, index.observed
        errors = []
        for track, last in self._tracks:
            start = self.block_start(position, first_year + last + 1) - first_year
            earlier = observed[(observed >= start) & (observed <= last)]
            if len(earlier) and not np.isnan(values[last + 1]):
                forecasts = abs(track.fitted[position][last + 1]), values[earlier[-1]]
                errors.append(np.log(values[last + 1] / np.array(forecasts)))
        return np.reshape(errors, (-1, 2))
