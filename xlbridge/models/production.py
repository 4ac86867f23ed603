"""Stock dynamics. Each parameter is one number, or an array that holds a batch of stocks."""

from dataclasses import dataclass

import numpy as np

from xlbridge.models.series import Floats

Batch = float | Floats

# A spreadsheet may keep only 15 significant digits of a number.
_ROUNDING = 1e-14
# Each step cuts the error to under a third.
_F01_STEPS = 30


@dataclass(frozen=True, eq=False)
class Parameters:
    """p = 1 is Schaefer's model and p = 0 is Fox's."""

    r: Batch
    k: Batch
    b0: Batch
    p: Batch

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(self.r, self.k, self.b0, self.p).shape

    @property
    def bmsy(self) -> Batch:
        """K (p+1)^(-1/p), where Equation 11.18 peaks."""
        return self.k * (np.exp(-1.0) if _is(self.p, 0) else np.exp(-np.log1p(self.p) / self.p))

    @property
    def fmsy(self) -> Batch:
        """The yearly harvest rate at MSY: Equation 11.29, for any p."""
        return self.r / (1 + self.p)

    @property
    def msy(self) -> Batch:
        """Equation 11.13."""
        return self.fmsy * self.bmsy

    @property
    def f01(self) -> Batch:
        """The harvest rate at which equilibrium yield rises a tenth as fast as at first. For p = 1, 90% of Fmsy."""
        share: Batch = 1.0
        for _ in range(_F01_STEPS):
            fished = share / (1 + self.p)
            log_depletion = -fished if _is(self.p, 0) else np.log1p(-self.p * fished) / self.p
            share = 1 - 0.1 * np.exp((self.p - 1) * log_depletion)
        return share * self.fmsy


def _is(p: Batch, value: float) -> bool:
    return not isinstance(p, np.ndarray) and p == value


def _crowding(depletion: Batch, p: Batch) -> Batch:
    """(1 - depletion^p) / p, without the loss of digits that form suffers near p = 0."""
    if _is(p, 1):
        return 1 - depletion
    log_depletion = np.log(depletion)
    return -log_depletion if _is(p, 0) else np.expm1(p * log_depletion) / -p


def surplus(biomass: Batch, parameters: Parameters) -> Batch:
    """Equations 11.16 to 11.18."""
    return parameters.r * biomass * _crowding(biomass / parameters.k, parameters.p)


def next_biomass(biomass: Batch, catch: Batch, parameters: Parameters, floor: Batch) -> Floats:
    """Equation 11.19, held at or above the floor."""
    return np.asarray(np.maximum(biomass + surplus(biomass, parameters) - catch, floor))


def trajectory(parameters: Parameters, catch: Floats, floor: float) -> Floats:
    """Biomass at the start of each year and the end of the last. Years run along the first axis."""
    shape = parameters.shape
    biomass = np.empty((len(catch) + 1, *(shape or (1,))))
    biomass[0] = parameters.b0
    # `next_biomass`, with nothing allocated or converted in the loop: a search spends most of its time here.
    r, k, p, one, least = (np.asarray(value, float) for value in (parameters.r, parameters.k, parameters.p, 1, floor))
    schaefer, fox, crowding, rows = _is(parameters.p, 1), _is(parameters.p, 0), np.empty_like(biomass[0]), list(biomass)
    rate, minus_p = -r if fox else r, -p
    for before, after, removed in zip(rows, rows[1:], catch.tolist(), strict=False):
        np.divide(before, k, crowding)
        if schaefer:
            np.subtract(one, crowding, crowding)
        elif fox:
            np.log(crowding, crowding)
        else:
            np.divide(np.expm1(p * np.log(crowding)), minus_p, crowding)
        np.multiply(rate, before, after)
        after *= crowding
        after += before
        after -= removed
        np.maximum(after, least, out=after)
    return biomass.reshape(len(biomass), *shape)


def sensitivities(parameters: Parameters, biomass: Floats, floor: float, names: tuple[str, ...]) -> Floats:
    """Derivatives of a trajectory by the logs of r, K, p, and B0/K or B0, as years by `names` by batch."""
    r, p = parameters.r, parameters.p
    start = biomass[:-1]
    crowding = _crowding(start / parameters.k, p)
    power = 1 - p * crowding
    alive = biomass[1:] > floor
    carried = (1 + r * (crowding - power)) * alive
    growth = r * start * alive

    slopes = np.zeros((len(biomass), len(names), *parameters.shape))
    for column, name in enumerate(names):
        if name in ("B0", "B0/K") or (name == "K" and "B0" not in names):
            slopes[0, column] = biomass[0]
        if name == "r":
            slopes[1:, column] = growth * crowding
        elif name == "K":
            slopes[1:, column] = growth * power
        elif name == "p":
            slopes[1:, column] = -growth * (crowding + power * np.log(start / parameters.k))
    rows = list(slopes)
    for before, after, share in zip(rows, rows[1:], carried, strict=False):
        after += share * before
    return slopes


def rounding_error(parameters: Parameters, biomass: Floats, floor: float) -> float:
    """A bound on the relative error that rounding can leave in a trajectory, or in any of a batch.

    Equation 11.19 as written loses digits when p is small, and a depleted stock magnifies each year's error.
    """
    r, p = parameters.r, parameters.p
    crowding = _crowding(biomass / parameters.k, p)
    carried = np.abs(1 + r * (crowding - 1 + p * crowding))
    fresh = _ROUNDING * biomass * (1 + (r if _is(p, 0) else r / p))
    errors = fresh.copy()
    for year in range(1, len(biomass)):
        errors[year] = (carried[year - 1] * errors[year - 1] + fresh[year - 1]) * (biomass[year] > floor)
    return float(np.nanmax(errors / biomass))
