"""The peels of the observation-error model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlbridge.methods.production.model.diagnosis.retrospective import Peel, Retrospective, Track, last_years
from xlbridge.methods.production.model.observation.fitting import Fit
from xlbridge.methods.production.model.observation.model import Model, Outcome
from xlbridge.methods.production.model.observation.refits import Refit, refit


def peeled(fit: Fit, peels: int) -> list[Refit]:
    """Fits the model again for each peel."""
    return [_peel(fit.model, last_year) for last_year in last_years(fit.model.series, peels)]


def retrospective(fit: Fit, refits: Sequence[Refit]) -> Retrospective:
    peels = [Peel(each.last_year, _track(each.outcome) if each.outcome else None, each.status) for each in refits]
    return Retrospective(fit.model.series, _track(fit.outcome), peels, fit.model.form.breaks)


def _peel(model: Model, last_year: int) -> Refit:
    """Fits the indices up to `last_year`. Later catches have no bearing on a fit, and stay in for the forecasts."""
    later = model.series.index_years > last_year
    indices = tuple(replace(index, values=np.where(later, np.nan, index.values)) for index in model.series.indices)
    return replace(refit(Model(replace(model.series, indices=indices), model.form)), last_year=last_year)


def _track(outcome: Outcome) -> Track:
    stock, biomass = outcome.parameters, outcome.biomass
    fitted = [outcome.fitted(position) for position in range(len(outcome.model.series.indices))]
    return Track(biomass, biomass / stock.bmsy, 1 / biomass / stock.fmsy, float(stock.msy), fitted)
