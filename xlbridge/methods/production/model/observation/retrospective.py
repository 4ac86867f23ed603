"""Fits with the last years left out: Mohn's (1999) rho, and hindcast skill as in Kell and others (2021)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlbridge.errors import Notice
from xlbridge.methods.production.model.observation.fitting import Fit
from xlbridge.methods.production.model.observation.model import Model, Outcome
from xlbridge.methods.production.model.observation.refits import Refit, refit
from xlbridge.numerics.arrays import Floats

RHO_NAMES = "biomass", "b_over_bmsy", "f_over_fmsy", "msy"
# The range of Hurtado-Ferro and others (2015), for longer-lived species.
USUAL_RHO = -0.15, 0.20


@dataclass(frozen=True, eq=False)
class Retrospective:
    """The peels: fits with one more year left out of each.

    A peel that has no fit counts for nothing. What cannot be worked out is NaN.
    """

    fit: Fit
    peels: list[Refit]

    @cached_property
    def rho(self) -> dict[str, float]:
        """The mean relative difference from the full fit, in each peel's last year."""
        ratios = [
            _terminal(peel.outcome, last) / _terminal(self.fit.outcome, last)
            for peel, last in self._positions
            if peel.outcome
        ]
        means = np.mean(ratios, axis=0) - 1 if ratios else np.full(len(RHO_NAMES), np.nan)
        return dict(zip(RHO_NAMES, means.tolist(), strict=True))

    @cached_property
    def mase(self) -> list[float]:
        """For each index, the error in forecasting its next year, over that of repeating its last value."""
        positions = range(len(self.fit.model.series.indices))
        totals = (np.abs(self._forecast_errors(position)).sum(axis=0) for position in positions)
        return [float(ours / naive) if naive else np.nan for ours, naive in totals]

    @property
    def warnings(self) -> list[Notice]:
        notices = []
        rho = self.rho["biomass"]
        if failed := [str(peel.last_year) for peel in self.peels if not peel.outcome]:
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

    @property
    def _positions(self) -> list[tuple[Refit, int]]:
        """Each peel, with the position of its last year."""
        return [(peel, peel.last_year - int(self.fit.model.series.years[0])) for peel in self.peels]

    def _forecast_errors(self, position: int) -> Floats:
        """Returns an index's log errors, with a row for each peel: the model's, and that of repeating the last value.

        A block's first value has no forecast, since its q is not yet known.
        """
        catchability = self.fit.model.catchabilities[position]
        values, observed = catchability.index.values, catchability.index.observed
        errors = []
        for peel, last in self._positions:
            start = max((first for first in catchability.breaks if first <= last + 1), default=0)
            earlier = observed[(observed >= start) & (observed <= last)]
            if peel.outcome and len(earlier) and not np.isnan(values[last + 1]):
                forecasts = abs(peel.outcome.fitted(position)[last + 1]), values[earlier[-1]]
                errors.append(np.log(values[last + 1] / np.array(forecasts)))
        return np.reshape(errors, (-1, 2))


def retrospective(fit: Fit, peels: int) -> Retrospective:
    """Peels off one year after another, back from the last year with an index."""
    series = fit.model.series
    last_positions = np.maximum(series.observed.max() - 1 - np.arange(peels), 0)
    return Retrospective(fit, [_peel(fit.model, last_year) for last_year in series.years[last_positions].tolist()])


def _peel(model: Model, last_year: int) -> Refit:
    """Fits the indices up to `last_year`. Later catches have no bearing on a fit, and stay in for the forecasts."""
    later = model.series.index_years > last_year
    indices = tuple(replace(index, values=np.where(later, np.nan, index.values)) for index in model.series.indices)
    peeled = Model(replace(model.series, indices=indices), model.form)
    return replace(refit(peeled), last_year=last_year)


def _terminal(outcome: Outcome, position: int) -> Floats:
    """Returns the values of RHO_NAMES in one year.

    The catch is the same in every fit, so it is left out of F, which spares a zero catch.
    """
    stock, biomass = outcome.parameters, outcome.biomass[position]
    return np.array([biomass, biomass / stock.bmsy, 1 / biomass / stock.fmsy, stock.msy])
