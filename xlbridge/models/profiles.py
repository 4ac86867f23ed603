"""The likelihood around an optimum: true profiles, and the two-parameter slice of Box 11.5."""

from dataclasses import dataclass, replace

import numpy as np
from contourpy import LineType, contour_generator
from scipy.optimize import brentq

from xlbridge.models.fitting import Fit, likelihood_drop
from xlbridge.models.observation import Model, Outcome
from xlbridge.models.production import Parameters
from xlbridge.models.series import Floats

_STARTS = 4
_BRACKET_STEP = 0.25
_MARGIN = 0.2


@dataclass(frozen=True, eq=False)
class Profile:
    """Each has the other parameters refitted. A limit that the data do not set is the parameter's bound."""

    curve: Outcome
    limits: Outcome


def profile(fit: Fit, name: str, points: int) -> Profile:
    column = fit.search.names.index(name)
    lower, upper = _limit(fit, column, -_BRACKET_STEP), _limit(fit, column, _BRACKET_STEP)
    margin = _MARGIN * (upper - lower)
    ends = np.clip([lower - margin, upper + margin], fit.search.lower[column], fit.search.upper[column])
    return Profile(_refitted(fit, column, np.linspace(*ends, points)), _refitted(fit, column, np.array([lower, upper])))


def _refitted(fit: Fit, column: int, values: Floats) -> Outcome:
    """The optimum with one value moved may crash the stock and give a false limit, so it is one start of many."""
    search = fit.search
    held = np.arange(len(search.names)) == column
    starts = np.array(
        [
            [np.where(held, value, fit.point), *search.starts({search.names[column]: value})[:_STARTS]]
            for value in values
        ]
    )
    found = search.run(starts.reshape(-1, len(held)), held=held)
    best = found.ssq.reshape(starts.shape[:2]).argmin(axis=1)
    return fit.model.outcome(search.parameters(found.points.reshape(starts.shape)[np.arange(len(values)), best]))


def _limit(fit: Fit, column: int, step: float) -> float:
    threshold = float(fit.outcome.log_likelihood) - likelihood_drop(1)

    def excess(value: float) -> float:
        return float(_refitted(fit, column, np.array([value])).log_likelihood[0]) - threshold

    inside = float(fit.point[column])
    while True:
        outside = float(np.clip(inside + step, fit.search.lower[column], fit.search.upper[column]))
        if outside == inside:
            return inside
        if excess(outside) < 0:
            return float(brentq(excess, inside, outside, xtol=1e-10))
        inside = outside


def likelihood_slice(model: Model, parameters: Parameters, r: Floats, k: Floats) -> Floats:
    """The log-likelihood for each r (down) and K (across), with B0 and p held."""
    return model.outcome(replace(parameters, r=r[:, None], k=k[None, :])).log_likelihood


def contour(across: Floats, down: Floats, heights: Floats, level: float) -> list[Floats]:
    """The lines at one level, each as rows of (across, down)."""
    lines = contour_generator(across, down, heights, line_type=LineType.Separate).lines(level)
    return [np.asarray(line, dtype=float) for line in lines]
