"""The two methods of IMARES report C032/07 that are straight lines: at equilibrium, and Walters and Hilborn's."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from xlbridge.errors import NoOptimumError, Notice
from xlbridge.methods.production.model.cautions import b0_far_above_k
from xlbridge.methods.production.model.linear.line import fit_equilibrium
from xlbridge.methods.production.model.series import Series
from xlbridge.numerics.arrays import Floats, Integers

P_BOUNDS = 0.01, 10.0

_SHAPES_SCANNED = 61
# These two are relative: how near p must be to a bound to be on it, and the least range of a series that varies.
_ON_BOUND = 1e-4
_LEAST_RANGE = 1e-9
# This keeps a divisor from being zero.
_TINY = 1e-300
_OVERESTIMATES = Notice(
    "equilibrium",
    "The equilibrium method takes every catch to have been sustainable, so it overestimates the yield of a stock that "
    "was being fished down. Use it for comparison, and never to set a quota.",
)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """An equilibrium fit: CPUE to the power p is a + b × effort. For p = 0, Fox's model, its logarithm is."""

    effort: Floats
    cpue: Floats
    p: float
    a: float
    b: float

    @classmethod
    def at_shape(cls, effort: Floats, cpue: Floats, p: float) -> "Equilibrium":
        line = fit_equilibrium(effort, _straightened(cpue, p))
        return cls(effort, cpue, p, line.intercept, line.slope)

    def expected(self, effort: Floats) -> Floats:
        """Returns the CPUE at equilibrium with each effort."""
        line = self.a + self.b * effort
        return np.maximum(line, 0) ** (1 / self.p) if self.p else np.exp(line)

    @property
    def emsy(self) -> float:
        return -self.a * self.p / (self.b * (self.p + 1)) if self.p else -1 / self.b

    @property
    def msy(self) -> float:
        return self.emsy * float(self.expected(np.array(self.emsy)))

    @property
    def ssq(self) -> float:
        return float(((self.cpue - self.expected(self.effort)) ** 2).sum())

    @property
    def r_squared(self) -> float:
        """The share of the variance that the straight line explains."""
        return float(np.corrcoef(self.effort, _straightened(self.cpue, self.p))[0, 1] ** 2)


def _straightened(cpue: Floats, p: float) -> Floats:
    """Returns CPUE on the scale on which it is a straight line in effort."""
    return cpue**p if p else np.log(cpue)


def equilibrium(effort: Floats, cpue: Floats, p: float | None) -> tuple[Equilibrium, tuple[Notice, ...]]:
    """Returns the equilibrium fit and its warnings, or raises NoOptimumError. Without `p`, the best one is used."""
    if np.ptp(effort) <= _LEAST_RANGE * effort.max() or np.ptp(cpue) <= _LEAST_RANGE * cpue.max():
        raise NoOptimumError("Effort or CPUE is the same in every year, so there is no line to fit.")
    warnings = [_OVERESTIMATES]
    if p is None:
        p = _best_shape(effort, cpue)
        if p in P_BOUNDS:
            message = f"p stopped on its bound of {p:g}, so the data do not fix the curve's shape."
            warnings.append(Notice("bound", message))
    fit = Equilibrium.at_shape(effort, cpue, p)
    if fit.b >= 0:
        raise NoOptimumError("CPUE does not fall as effort rises, so the equilibrium yield has no maximum.")
    if fit.emsy > effort.max():
        warnings.append(Notice("extrapolated", "The effort that gives MSY is more than any that has been seen."))
    return fit, tuple(warnings)


def _best_shape(effort: Floats, cpue: Floats) -> float:
    """Returns the p whose line leaves the least sum of squares in CPUE, or the bound that it all but reaches."""

    def ssq(p: float) -> float:
        return Equilibrium.at_shape(effort, cpue, p).ssq

    shapes = np.geomspace(*P_BOUNDS, _SHAPES_SCANNED)
    best = int(np.argmin([ssq(shape) for shape in shapes]))
    around = shapes[max(best - 1, 0)], shapes[min(best + 1, len(shapes) - 1)]
    p = float(minimize_scalar(ssq, bounds=around, options={"xatol": 1e-10}).x)
    return next((bound for bound in P_BOUNDS if abs(p / bound - 1) < _ON_BOUND), p)


@dataclass(frozen=True, eq=False)
class Regression:
    """Walters and Hilborn's regression: I[t+1]/I[t] - 1 = r - (r/qK) I[t] - q E[t].

    `pairs` has each t. `line` and `errors` have the coefficients and their standard errors, in that order of terms.
    """

    series: Series
    pairs: Integers
    line: Floats
    errors: Floats
    r_squared: float
    # The standard error of K by the delta method, as a share of K.
    k_error: float

    @property
    def r(self) -> float:
        return float(self.line[0])

    @property
    def q(self) -> float:
        return float(-self.line[2])

    @property
    def k(self) -> float:
        return float(self.line[0] / (self.line[1] * self.line[2]))

    def biomass(self) -> Floats:
        """Returns the stock as reconstructed from the first index.

        It is fished by each year's effort, as in the report, or where that is unknown by the year's catch.
        """
        series = self.series
        biomass = [series.index[0] / self.q]
        for catch, index in zip(series.catch, series.index, strict=True):
            now = biomass[-1]
            removed = catch if np.isnan(index) else self.q * catch / index * now
            biomass.append(max(now + self.r * now * (1 - now / self.k) - removed, 0))
        return np.array(biomass)


def consecutive(series: Series) -> Integers:
    """Returns the position of each year that has an index and is followed by another that has one."""
    return np.flatnonzero(np.isfinite(series.index[:-1] * series.index[1:]))


def regression(series: Series) -> tuple[Regression, tuple[Notice, ...]]:
    """Returns the regression and its warnings, or raises NoOptimumError. The series must start with an index."""
    pairs = consecutive(series)
    index = series.index[pairs]
    change = series.index[pairs + 1] / index - 1
    design = np.column_stack([np.ones(len(pairs)), index, series.catch[pairs] / index])
    # Each term is scaled by its largest value, so that the rank does not depend on the units.
    sizes = np.maximum(np.abs(design).max(axis=0), _TINY)
    scaled = design / sizes
    line, _, rank, _ = np.linalg.lstsq(scaled, change, rcond=1e-7)
    if rank < len(line) or not np.ptp(change):
        raise NoOptimumError("The index and the effort do not vary apart, so the regression has no answer.")
    ssq = float(((change - scaled @ line) ** 2).sum())
    spread = np.sqrt(ssq / (len(pairs) - len(line))) * np.linalg.pinv(scaled)
    errors = np.linalg.norm(spread, axis=1)
    r_squared = 1 - ssq / float(((change - change.mean()) ** 2).sum())
    with np.errstate(all="ignore"):
        k_error = float(np.linalg.norm([1, -1, -1] / line @ spread))
    fit = Regression(series, pairs, line / sizes, errors / sizes, r_squared, k_error)
    if not (fit.r > 0 and fit.q > 0 and fit.line[1] < 0):
        message = (
            f"The estimates are impossible: r = {fit.r:.4g}, q = {fit.q:.4g} and K = {fit.k:.4g} must all be above 0."
        )
        raise NoOptimumError(f"{message} This method often fails so; try another.", (Notice("impossible", message),))
    return fit, _regression_warnings(fit, t_ratios=np.abs(line) / (errors + _TINY))


def _regression_warnings(fit: Regression, t_ratios: Floats) -> tuple[Notice, ...]:
    warnings = []
    if vague := [name for name, ratio in zip(("r", "K", "q"), t_ratios, strict=True) if ratio < 2]:
        message = (
            f"For {', '.join(vague)}, the term is within two standard errors of zero, so these estimates mean little."
        )
        warnings.append(Notice("weak_signal", message))
    if start := b0_far_above_k(float(fit.biomass()[0]) / fit.k, "a fit by another method"):
        warnings.append(start)
    if not fit.biomass().all():
        warnings.append(Notice("floor", "The reconstructed stock runs out, so it says nothing of the stock's status."))
    return tuple(warnings)
