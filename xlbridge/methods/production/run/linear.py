"""Fits a stock by either of the two methods that are straight lines."""

from dataclasses import dataclass, replace

import numpy as np

from xlbridge.errors import Notice, TooFewPointsError
from xlbridge.inputs.account import Account
from xlbridge.methods.production.model.linear.fitting import (
    Equilibrium,
    Regression,
    consecutive,
    equilibrium,
    regression,
)
from xlbridge.methods.production.model.names import FitMethod
from xlbridge.methods.production.reading.stock import Stock
from xlbridge.numerics.arrays import Floats, Integers

_FEWEST_YEARS, _FEWEST_PAIRS = 4, 6


@dataclass(frozen=True, eq=False)
class EquilibriumCase:
    """All that one run of the equilibrium method worked out.

    `years` and `catch` are those that have an index. `coverage` says how much of the stock's data that is.
    """

    years: Integers
    catch: Floats
    fit: Equilibrium
    p_is_estimated: bool
    warnings: tuple[Notice, ...]
    coverage: str = ""


@dataclass(frozen=True, eq=False)
class RegressionCase:
    """All that one run of Walters and Hilborn's regression worked out."""

    stock: Stock
    fit: Regression
    warnings: tuple[Notice, ...]


def at_equilibrium(stock: Stock, p: float | None) -> EquilibriumCase:
    """Fits the equilibrium method to the years that have an index. Without `p`, the shape is estimated too."""
    series, known = stock.series, stock.series.observed
    needed = _FEWEST_YEARS + 1 if p is None else _FEWEST_YEARS
    _check_enough(stock, len(known), needed, "years with an index")
    case = equilibrium_of(series.years[known], series.catch[known], series.index[known], p)
    return replace(case, warnings=stock.warnings + case.warnings, coverage=stock.coverage)


def equilibrium_of(years: Integers, catch: Floats, cpue: Floats, p: float | None) -> EquilibriumCase:
    fit, warnings = equilibrium(catch / cpue, cpue, p)
    return EquilibriumCase(years, catch, fit, p is None, warnings)


def by_regression(stock: Stock) -> RegressionCase:
    """Fits Walters and Hilborn's regression. Years before the first index play no part."""
    series = stock.series
    _check_enough(stock, len(consecutive(series)), _FEWEST_PAIRS, "pairs of consecutive years with an index")
    stock = stock.within(int(series.years[series.observed[0]]), int(series.years[-1]))
    fit, warnings = regression(stock.series)
    return RegressionCase(stock, fit, stock.warnings + warnings)


def account_of(stock: Stock, method: FitMethod) -> Account:
    """Returns the stock's account, with any years that one of these two methods has no use for."""
    series = stock.series
    if method == "equilibrium":
        used, reason = series.observed, "The equilibrium method uses only the years that have an index."
    elif method == "regression":
        used = consecutive(series)
        reason = "The regression uses a year's catch only if it and the next year have an index."
    else:
        return stock.account
    return stock.leaving_out_years(np.delete(series.years, used).tolist(), reason).account


def _check_enough(stock: Stock, count: int, needed: int, what: str) -> None:
    if count < needed:
        raise TooFewPointsError(
            f"{stock.source}: too few points. There are {count} {what}, and this method needs {needed}."
        )
