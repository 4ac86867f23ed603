"""The observation-error model: from parameters to catchability, residuals and likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlbridge.methods.production.model.dynamics import Parameters, sensitivities, trajectory
from xlbridge.methods.production.model.names import CatchabilityForm, Errors, InitialBiomass, Timing
from xlbridge.methods.production.model.observation.catchability import Catchability
from xlbridge.methods.production.model.series import Series
from xlbridge.numerics.arrays import Floats

# Keeps the logarithms finite while a search tries a stock that crashes, in any units.
FLOOR_SHARE_OF_LARGEST_CATCH = 1e-4
# Data without noise leave only rounding error, which one program makes zero and another does not.
LEAST_SIGMA = 1e-12


class Limit(NamedTuple):
    """A user's own bounds on a parameter. Equal ones fix it."""

    name: str
    least: float | None
    most: float | None

    def __str__(self) -> str:
        """Returns the bounds as a user gives them, such as r=0.1:0.6."""
        least, most = ("" if end is None else repr(float(end)).removesuffix(".0") for end in (self.least, self.most))
        return f"{self.name}={least}:{most}"

    @property
    def fixes(self) -> bool:
        return self.least is not None and self.least == self.most


@dataclass(frozen=True)
class Form:
    """The options that define a model. `p` is None when it is estimated.

    `q` and `breaks`, the years in which later blocks begin, are for the first index; any other has a constant q.
    """

    p: float | None = 1.0
    b0: InitialBiomass = "free"
    timing: Timing = "start"
    q: CatchabilityForm = "constant"
    errors: Errors = "lognormal"
    breaks: tuple[int, ...] = ()
    limits: tuple[Limit, ...] = ()
    floor: float | None = None
    # Box 11.3 takes q from the year's closing biomass, though it predicts CPUE at mid-year.
    q_from_year_end: bool = False

    @property
    def searched(self) -> tuple[str, ...]:
        """The names of a point's parameters. Fixed ones are among them. q is not, as it follows from the others."""
        names = ["r", "K"]
        if self.b0 != "k":
            names.append("B0" if any(limit.name == "B0" for limit in self.limits) else "B0/K")
        if self.p is None:
            names.append("p")
        return tuple(names)


def log_likelihood(ssq: Floats, count: int, unit: float = 1.0) -> Floats:
    """Returns the log-likelihood of Equation 11.25, from a sum of squares that is measured in `unit`."""
    return np.asarray(-count / 2 * (np.log(2 * np.pi * np.maximum(ssq / count, LEAST_SIGMA**2) * unit**2) + 1))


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

    @cached_property
    def catchabilities(self) -> list[Catchability]:
        form = self.form
        first, *others = self.series.indices
        breaks = tuple(year - int(self.series.years[0]) for year in form.breaks)
        of_first = Catchability(first, form.q, breaks, tied=form.b0 == "index", normal=self.normal)
        return [of_first, *(Catchability(index) for index in others)]

    @property
    def normal(self) -> bool:
        return self.form.errors == "normal"

    @property
    def parameter_count(self) -> int:
        """The number of parameters that are estimated, without sigma."""
        fixed = sum(limit.fixes for limit in self.form.limits)
        return len(self.form.searched) - fixed + sum(q.parameter_count for q in self.catchabilities)

    @cached_property
    def unit(self) -> float:
        """The unit of the residuals that a search sees, so that the index's own unit does not matter."""
        return float(self.series.observations.mean()) if self.normal else 1.0

    def standardised(self, values: Floats) -> Floats:
        """Returns residuals, or their slopes, weighted and scaled as a search sees them."""
        if not (self.normal or self.series.is_weighted):
            return values
        return values * (np.sqrt(self.series.weights) / self.unit).reshape(-1, *[1] * (values.ndim - 1))

    def log_likelihood(self, standardised_ssq: Floats) -> Floats:
        return log_likelihood(standardised_ssq, len(self.series.observed), self.unit)

    def outcome(self, parameters: Parameters, index: Floats | None = None) -> "Outcome":
        """Works out all that follows from the parameters. `index`, as observations by batch, stands in for the data."""
        observed = self.series.observed
        if index is None:
            index = self.series.observations.reshape(-1, *[1] * len(parameters.shape))
        with np.errstate(all="ignore"):
            biomass = trajectory(parameters, self.series.catch, self.floor)
            basis = self.biomass_for_q(biomass)
            fits = [
                catchability.fit(index[part], basis[part], biomass[0])
                for catchability, part in zip(self.catchabilities, self.series.parts, strict=True)
            ]
            residuals = _joined([residuals for _, residuals in fits])
            if self.form.q_from_year_end:
                residuals = residuals + np.log(basis / self.indexed_biomass(biomass)[observed])
        return Outcome(self, parameters, index, biomass, [line for line, _ in fits], residuals)

    def jacobian(self, outcome: "Outcome", slopes: Floats | None = None) -> Floats:
        """Returns a batch's residuals' derivatives by the logs of `form.searched`, as observations by names by batch.

        `slopes` are the trajectory's sensitivities, if they are already known.
        """
        observed, biomass = self.series.observed, outcome.biomass
        with np.errstate(all="ignore"):
            if slopes is None:
                slopes = sensitivities(outcome.parameters, biomass, self.floor, self.form.searched)
            basis = self.biomass_for_q(biomass)
            rises = self.biomass_for_q(slopes) / basis[:, None]
            first_rises = slopes[0] / biomass[0]
            result = _joined(
                [
                    q.slopes(outcome.index[part], basis[part], biomass[0], line, rises[part], first_rises)
                    for q, part, line in zip(self.catchabilities, self.series.parts, outcome.lines, strict=True)
                ]
            )
            if self.form.q_from_year_end:
                result += rises - self.indexed_biomass(slopes)[observed] / self.indexed_biomass(biomass)[observed, None]
        return result

    def indexed_biomass(self, biomass: Floats) -> Floats:
        """Returns each year's biomass at the time that the form gives: Equation 11.20."""
        return biomass[:-1] if self.form.timing == "start" else (biomass[:-1] + biomass[1:]) / 2

    def seen_by(self, position: int, biomass: Floats) -> Floats:
        """Returns the biomass that an index sees in each of its years.

        The catch of the year after the last is not known, so a value of that year sees its opening biomass.
        """
        time = self.series.indices[position].time
        seen = self.indexed_biomass(biomass) if time is None else (1 - time) * biomass[:-1] + time * biomass[1:]
        return np.concatenate([seen, biomass[-1:]]) if self.series.runs_ahead else seen

    @cached_property
    def catches_seen(self) -> int:
        """How many years' catches have a bearing on some observation."""
        is_mid = self.form.timing == "mid"
        ends = (
            int(index.observed.max()) + (is_mid if index.time is None else index.time > 0)
            for index in self.series.indices
            if len(index.observed)
        )
        return min(max(ends), len(self.series))

    def biomass_for_q(self, biomass: Floats) -> Floats:
        """Returns, for each observation, the biomass from which q is worked out."""
        if self.series.runs_ahead or self.series.has_own_times:
            indices = enumerate(self.series.indices)
            return _joined([self.seen_by(position, biomass)[index.observed] for position, index in indices])
        return (biomass[1:] if self.form.q_from_year_end else self.indexed_biomass(biomass))[self.series.observed]


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that follows from one set of parameters, or a batch. Years, or observations, run along the first axis."""

    model: Model
    parameters: Parameters
    index: Floats
    biomass: Floats  # at the start of each year, and the end of the last
    lines: list[Floats]  # of each index's catchability
    residuals: Floats  # of the logs, unless errors are normal

    def coefficients(self, position: int = 0) -> Floats:
        """Returns an index's first q, and then its yearly multiplier or addition, or the q of each later block."""
        with np.errstate(all="ignore"):
            return self.model.catchabilities[position].coefficients(self.lines[position])

    def fitted(self, position: int) -> Floats:
        """Returns an index's fitted value in each of its years."""
        with np.errstate(all="ignore"):
            q = self.model.catchabilities[position].yearly(self.lines[position])
            return q * self.model.seen_by(position, self.biomass)

    @cached_property
    def q(self) -> Floats:
        """The first index's catchability in every year that has a catch."""
        with np.errstate(all="ignore"):
            return self.model.catchabilities[0].yearly(self.lines[0])[: len(self.model.series)]

    @property
    def q_trend(self) -> Floats:
        """The yearly multiplier of the first index's catchability, or the yearly addition to it."""
        return np.asarray(self.coefficients()[1])

    @cached_property
    def expected(self) -> Floats:
        """The first index's fitted value in every year that has a catch."""
        return self.fitted(0)[: len(self.model.series)]

    @property
    def implied_q(self) -> Floats:
        return self.index / self.model.biomass_for_q(self.biomass)

    @property
    def ssq(self) -> Floats:
        """The weighted sum of squares of the residuals."""
        return np.asarray((self.model.standardised(self.residuals) ** 2).sum(axis=0) * self.model.unit**2)

    @property
    def sigma(self) -> Floats:
        """The residuals' standard deviation: Equation 11.22."""
        return np.sqrt(self.ssq / len(self.residuals))

    @property
    def log_likelihood(self) -> Floats:
        return self.model.log_likelihood(self.ssq / self.model.unit**2)


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
