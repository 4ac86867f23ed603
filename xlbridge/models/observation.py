"""The observation-error model: from parameters to catchability, residuals and likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlbridge.defaults import CatchabilityForm, InitialBiomass, Timing
from xlbridge.models.production import Parameters, sensitivities, trajectory
from xlbridge.models.series import Floats, Series

# Keeps the logarithms finite while a search tries a stock that crashes, in any units.
FLOOR_SHARE_OF_LARGEST_CATCH = 1e-4


# Data without noise leave only rounding error, which one program makes zero and another does not.
LEAST_SIGMA = 1e-12


@dataclass(frozen=True)
class Form:
    """The choices that define a model. `p` is None when it is estimated."""

    p: float | None = 1.0
    b0: InitialBiomass = "free"
    timing: Timing = "start"
    q: CatchabilityForm = "constant"
    floor: float | None = None
    # Box 11.3 takes q from the year's closing biomass, though it predicts CPUE at mid-year.
    q_from_year_end: bool = False

    @property
    def estimated(self) -> tuple[str, ...]:
        """What the search varies; q has a closed form."""
        return ("r", "K") + (() if self.b0 == "k" else ("B0/K",)) + (("p",) if self.p is None else ())

    @property
    def parameter_count(self) -> int:
        return len(self.estimated) + (self.b0 != "index") + (self.q != "constant")


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that follows from one set of parameters, or a batch. Years run along the first axis."""

    parameters: Parameters
    biomass: Floats  # at the start of each year, and the end of the last
    implied_q: Floats  # index over biomass, in the observed years
    q: Floats
    q_trend: Floats  # the yearly multiplier under creep, the yearly addition under add
    expected: Floats
    residuals: Floats  # of the logs, in the observed years

    @property
    def ssq(self) -> Floats:
        return np.asarray((self.residuals**2).sum(axis=0))

    @property
    def sigma(self) -> Floats:
        """Equation 11.22."""
        return np.sqrt(self.ssq / len(self.residuals))

    @property
    def log_likelihood(self) -> Floats:
        return log_likelihood(self.ssq, len(self.residuals))


def log_likelihood(ssq: Floats, count: int) -> Floats:
    """Equation 11.25."""
    return np.asarray(-count / 2 * (np.log(2 * np.pi * np.maximum(ssq / count, LEAST_SIGMA**2)) + 1))


@dataclass(frozen=True, eq=False)
class Model:
    """A form applied to a stock's data."""

    series: Series
    form: Form

    @cached_property
    def floor(self) -> float:
        if self.form.floor is not None:
            return self.form.floor
        return FLOOR_SHARE_OF_LARGEST_CATCH * float(self.series.catch.max())

    def outcome(self, parameters: Parameters, index: Floats | None = None) -> Outcome:
        """`index`, as observed years by batch, stands in for the data."""
        with np.errstate(all="ignore"):
            biomass = trajectory(parameters, self.series.catch, self.floor)
            if index is None:
                index = self.series.index[self.series.observed].reshape(-1, *[1] * len(parameters.shape))
            implied = self._index_for_q(index) / self._biomass_for_q(biomass)
            additive = self.form.q == "add"
            line = _product(self._regression, implied if additive else np.log(implied))
            q, trend = _product(self._design, line), line[1]
            if not additive:
                q, trend = np.exp(q), np.exp(trend)
            expected = q * self.indexed_biomass(biomass)
            residuals = np.log(index / expected[self.series.observed])
        return Outcome(parameters, biomass, implied[: len(index)], q, trend, expected, residuals)

    def jacobian(self, outcome: Outcome, index: Floats) -> Floats:
        """Derivatives of a batch's residuals by the logs of `form.estimated`: years by names by batch."""
        observed, biomass = self.series.observed, outcome.biomass
        with np.errstate(all="ignore"):
            slopes = sensitivities(outcome.parameters, biomass, self.floor, self.form.estimated)
            basis = self._biomass_for_q(biomass)
            basis_slopes = self._biomass_for_q(slopes) / basis[:, None]
            if self.form.q == "add":
                implied = self._index_for_q(index) / basis
                q_fall = _product(self._smoother, basis_slopes * implied[:, None])
                q_fall /= outcome.q[observed, None]
            else:
                q_fall = _product(self._smoother, basis_slopes)
            if not self.form.q_from_year_end:
                return q_fall - basis_slopes[: len(observed)]
            indexed = self.indexed_biomass(biomass)[observed, None]
            return q_fall - self.indexed_biomass(slopes)[observed] / indexed

    def indexed_biomass(self, biomass: Floats) -> Floats:
        """The biomass that each year's index sees: Equation 11.20."""
        return biomass[:-1] if self.form.timing == "start" else (biomass[:-1] + biomass[1:]) / 2

    # When B0 is tied to the first index, q starts at I0/B0. That pair follows the observations as one more.
    def _biomass_for_q(self, biomass: Floats) -> Floats:
        yearly = biomass[1:] if self.form.q_from_year_end else self.indexed_biomass(biomass)
        basis = yearly[self.series.observed]
        return np.concatenate([basis, biomass[:1]]) if self.form.b0 == "index" else basis

    def _index_for_q(self, index: Floats) -> Floats:
        return np.concatenate([index, index[:1]]) if self.form.b0 == "index" else index

    @cached_property
    def _design(self) -> Floats:
        years = len(self.series)
        return np.column_stack([np.ones(years), np.arange(years) * (self.form.q != "constant")])

    @cached_property
    def _regression(self) -> Floats:
        """Takes each year's implied q to the intercept and slope of its line: Appendix 11.2."""
        design = self._design[self.series.observed]
        if self.form.b0 != "index":
            return np.linalg.pinv(design).astype(float)
        slope = np.linalg.pinv(design[:, 1:])[0]
        return np.array([[0.0] * len(slope) + [1.0], [*slope, -slope.sum()]])

    @cached_property
    def _smoother(self) -> Floats:
        return self._design[self.series.observed] @ self._regression


def _product(matrix: Floats, values: Floats) -> Floats:
    return (matrix @ values.reshape(len(values), -1)).reshape(len(matrix), *values.shape[1:])
