"""The tests of a state-space fit: those of every method, its process deviations, and a posterior predictive check.

The definitions are those of JABBA (Winker and others 2018), and of Carvalho and others (2021).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import Notice
from xlbridge.methods.production.model.bayes.model import LEAST_DEPLETION, Posterior
from xlbridge.methods.production.model.bayes.peels import fitted_index, peel, track_of
from xlbridge.methods.production.model.diagnosis.appraisal import SIGNIFICANT, Appraisal, of_indices
from xlbridge.methods.production.model.diagnosis.retrospective import Peel, Retrospective, last_years
from xlbridge.methods.production.model.dynamics import Parameters, next_biomass
from xlbridge.numerics.arrays import Floats

RECENT_YEARS = 5
# The predictive check takes at most this many of the draws, evenly spaced.
_MOST_CHECKED = 1000


@dataclass(frozen=True, eq=False)
class Diagnostics:
    posterior: Posterior
    peels: list[Peel]

    @cached_property
    def appraisal(self) -> Appraisal:
        """A residual is the log of a value over its median fit."""
        model = self.posterior.model
        full = track_of(model, self.posterior.draws)
        pairs = zip(model.series.indices, full.fitted, strict=True)
        residuals = [np.log(index.observations / fitted[index.observed]) for index, fitted in pairs]
        breaks = [change.since for change in model.q_changes if change.since is not None]
        retrospective = Retrospective(model.series, full, self.peels, breaks)
        return Appraisal(residuals, retrospective, allows_runs=model.autocorrelation is not None)

    @cached_property
    def deviations(self) -> Floats:
        """The log of each year's closing biomass over that which its growth and catch would leave: years by draws."""
        model, draws = self.posterior.model, self.posterior.draws
        stock = Parameters(draws.r, 1.0, draws.first_share, model.p_in(draws))
        expected = next_biomass(draws.depletion[:-1], model.series.catch[:, None] / draws.k, stock, LEAST_DEPLETION)
        return np.asarray(np.log(draws.depletion[1:] / expected))

    @property
    def chance_of_recent_shortfall(self) -> float:
        """The share of the draws in which the last years' deviations add up to less than nothing."""
        return float((self.deviations[-RECENT_YEARS:].sum(axis=0) < 0).mean())

    @property
    def checked_draws(self) -> range:
        """The positions of the draws that the predictive check takes."""
        count = len(self.posterior.draws.r)
        return range(0, count, -(-count // _MOST_CHECKED))

    @cached_property
    def discrepancies(self) -> Floats:
        """The sum of the squares of each index's standardised errors, as indices by checked draws.

        Of an autocorrelated error, only the part that is new counts.
        """
        model, draws = self.posterior.model, self.posterior.draws
        sums = []
        for position, index in enumerate(model.series.indices):
            fitted = fitted_index(model, draws, position)[index.observed]
            errors = np.log(index.observations[:, None] / fitted) / np.sqrt(model.variance(draws, position))
            if model.autocorrelation:
                carried = draws.further["autocorrelation"] ** np.diff(index.observed)[:, None]
                errors[1:] = (errors[1:] - carried * errors[:-1]) / np.sqrt(1 - carried**2)
            sums.append((errors**2).sum(axis=0))
        return np.array(sums)[:, self.checked_draws]

    @cached_property
    def predictive_chances(self) -> list[float]:
        """The chance that data from the model would scatter more than the real ones: for each index, and then for all.

        The discrepancy of such data has a chi-squared distribution, so none need be simulated.
        """
        counts = [len(index.observed) for index in self.posterior.model.series.indices]
        sums = np.vstack([self.discrepancies, self.discrepancies.sum(axis=0)])
        return [float(chdtrc(count, row).mean()) for count, row in zip([*counts, sum(counts)], sums, strict=True)]

    @property
    def warnings(self) -> list[Notice]:
        notices = self.appraisal.warnings
        if any(failed := [chance < SIGNIFICANT for chance in self.predictive_chances[:-1]]):
            message = (
                f"The values{of_indices(self.posterior.model.series, failed) or ' of the index'} scatter more than "
                "the model allows, so its limits are too narrow. Allow a larger observation error."
            )
            notices.append(Notice("predictive_check", message))
        shortfall = self.chance_of_recent_shortfall
        if min(shortfall, 1 - shortfall) < SIGNIFICANT / 2:
            grown, future = ("less", "hopeful") if shortfall > 1 / 2 else ("more", "gloomy")
            message = (
                f"In the last {RECENT_YEARS} years the stock grew {grown} than the model expects. Projections take "
                f"its growth to return to normal, so they may be too {future}."
            )
            notices.append(Notice("process_trend", message))
        return notices


def diagnose(posterior: Posterior, peels: int, progress: Progress = no_progress) -> Diagnostics:
    earlier = []
    for done, last_year in enumerate(last_years(posterior.model.series, peels)):
        progress("Running diagnostics", done, peels)
        earlier.append(peel(posterior.model, last_year, posterior.seed))
    return Diagnostics(posterior, earlier)
