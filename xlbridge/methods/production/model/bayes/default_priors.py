"""Weakly informative priors that follow the data's units.

A workbook records the name of its set of defaults. So better defaults need a new name, and these must stay as they are.
"""

import math

import numpy as np

from xlbridge.methods.production.model.bayes.model import CatchabilityPrior, QChange, StateSpace
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.names import BOUNDS, DefaultPriors, Timing
from xlbridge.methods.production.model.series import Index, Series

_R = Prior("lognormal", -1.2, 0.7)
_FIRST_SHARE = Prior("lognormal", -0.5, 0.5)
_NEARLY_UNFISHED = Prior("lognormal", -0.05, 0.2)
# A series starts with the fishery if the mean catch of this many first years is under this share of the largest.
_FIRST_YEARS, _SMALL_CATCH = 3, 0.2
# The narrow ones are Meyer and Millar's, which put the errors' standard deviations near 0.05 and 0.08.
# The wide ones put them near 0.08 and 0.17.
_PROCESS = {"narrow": Prior("gamma", 3.79, 0.0102), "wide": Prior("gamma", 2, 0.01)}
_OBSERVATION = {"narrow": Prior("gamma", 1.71, 0.0086), "wide": Prior("gamma", 1, 0.02)}
# Its median lies between Fox's curve and Schaefer's, and 95% of it has Bmsy from 0.38 K to 0.65 K.
_SHAPE = Prior("lognormal", -0.7, 1, *BOUNDS["p"])
_CREEP = Prior("lognormal", 0, 0.03)
_BLOCK = Prior("lognormal", 0, 1)
AUTOCORRELATION = Prior("uniform", least=0, most=0.9)
# A Schaefer stock with the median r yields about a thirteenth of K at MSY, and the largest catch is often above that.
_K_IN_LARGEST_CATCHES = 10


def default_model(
    series: Series, p: float | None, timing: Timing, free_first_share: bool, defaults: DefaultPriors = "wide"
) -> StateSpace:
    """Returns the model with a default prior on every parameter. `p` is None if it is to be estimated."""
    first_share = _NEARLY_UNFISHED if defaults == "wide" and _starts_with_the_fishery(series) else _FIRST_SHARE
    return StateSpace(
        series,
        p,
        timing,
        r=_R,
        k=_about(_K_IN_LARGEST_CATCHES * _catch_scale(series)),
        first_share=first_share if free_first_share else None,
        catchability=tuple(_catchability(index) for index in series.indices),
        process=_PROCESS[defaults],
        observation=(_OBSERVATION[defaults],) * len(series.indices),
        shape=_SHAPE if p is None else None,
    )


def default_q_changes(has_creep: bool, breaks: tuple[int, ...]) -> tuple[QChange, ...]:
    """Returns the multiplier for creep, or one for each block that begins in a year of `breaks`."""
    return (QChange(_CREEP),) if has_creep else tuple(QChange(_BLOCK, year) for year in breaks)


def _starts_with_the_fishery(series: Series) -> bool:
    return bool(series.catch[:_FIRST_YEARS].mean() < _SMALL_CATCH * series.catch.max())


def _catch_scale(series: Series) -> float:
    """Returns the largest catch. Without any catch, only an index of known q can tell the units of biomass."""
    absolute = [index.observations.max() / index.q for index in series.indices if index.q is not None]
    return float(series.catch.max() or max(absolute, default=1.0) / _K_IN_LARGEST_CATCHES)


def _catchability(index: Index) -> CatchabilityPrior | None:
    """Returns a prior on qK, or None if q is known.

    qK is the index of an unfished stock: twice its geometric mean, if the stock has been near half of K.
    """
    if index.q is not None:
        return None
    return CatchabilityPrior("qK", _about(2 * math.exp(np.log(index.observations).mean())))


def _about(median: float) -> Prior:
    """Returns a lognormal prior that has 95% of its mass within a factor of seven of the median."""
    return Prior("lognormal", round(math.log(median), 4), 1.0)
