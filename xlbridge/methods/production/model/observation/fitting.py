"""Finds a model's best fit without starting values, and judges whether it can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlbridge.errors import NoOptimumError, Notice
from xlbridge.methods.production.model.cautions import WIDE_LOG_ERROR, one_way_trip
from xlbridge.methods.production.model.observation.anchored import settle
from xlbridge.methods.production.model.observation.model import Model, Outcome
from xlbridge.methods.production.model.observation.search import Search
from xlbridge.methods.production.model.optima import likelihood_drop
from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.least_squares import Race, Solutions

# Years from the first catch to the first index, after which the data say little of B0.
LATE_START = 5

# This many starts are tried along each bound, and this many that lead without converging get the anchored search.
_EDGE_STARTS = 3
_SETTLED_STARTS = 6
# Below this the residuals are rounding error, and likelihoods cannot be compared.
_EXACT_SIGMA = 1e-7
# The residuals' least slope, as a share of their greatest, that rounding can tell from none.
_FLAT_SLOPE = 1e-11
_ADVICE = "Try a simpler model, another choice of B0, or a longer series with a rise and a fall in the index."


class NoInteriorFitError(NoOptimumError):
    """The search found nothing to report. `sides` says which bound holds each parameter of the closest fit."""

    # The message, without its advice.
    account: str
    sides: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Fit:
    """A model's optimum, with the search that found it."""

    search: Search
    point: Floats
    # Where the search from each start came to rest.
    ends: Solutions
    warnings: tuple[Notice, ...] = ()

    @property
    def model(self) -> Model:
        return self.search.model

    @cached_property
    def outcome(self) -> Outcome:
        return self.model.outcome(self.search.parameters(self.point))


def fit_model(model: Model) -> Fit:
    """Returns the best fit inside the bounds. Raises NoOptimumError where there is none worth reporting."""
    indices = (index for index in model.series.indices if len(index.observed))
    if all(index.q is None and np.ptp(index.observations) <= 1e-12 * index.observations.max() for index in indices):
        raise NoOptimumError("The index is the same in every year, so it says nothing about the stock's size.")
    search = Search(model)
    ends = _explore(search)
    score = scores(model, ends.ssq)
    on_edge = search.on_edge(ends.points)
    crashed = search.crashed(ends.points)

    top = search.ranked(ends, np.ones(len(score), dtype=bool))[0]
    for best in search.ranked(ends, ends.converged & ~on_edge & ~crashed):
        errors = _log_standard_errors(search, ends.points[best])
        if errors is not None:
            break
    else:
        raise _refusal(search, ends.points[top], bool(crashed[top]), "There is no optimum")
    if score[top] - score[best] > _drop_for_all(search):
        lead = f"The data reject the only optimum (log-likelihood {score[best]:.2f}, against {score[top]:.2f})"
        raise _refusal(search, ends.points[top], bool(crashed[top]), lead)

    fit = Fit(search, ends.points[best], ends)
    others = search.ranked(ends, (on_edge | ~ends.converged) & ~crashed)
    ridge = _ridge(search, ends.points[others[0]], score[others[0]], score[best]) if len(others) else None
    tests = _weak_signal, _p_on_bound, _own_bound, _floor, _negative_q, _late_start, _one_way_trip
    notices = [ridge or _loose(search, errors), *(test(fit) for test in tests)]
    return replace(fit, warnings=tuple(notice for notice in notices if notice))


def scores(model: Model, ssq: Floats) -> Floats:
    """Returns the log-likelihoods by which searches are compared. All exact fits have the same."""
    return model.log_likelihood(np.maximum(ssq, len(model.series.observed) * _EXACT_SIGMA**2))


def _drop_for_all(search: Search) -> float:
    """Returns the likelihood drop for all the parameters that are not fixed."""
    return likelihood_drop(max(int((~search.fixed).sum()), 1))


def _explore(search: Search) -> Solutions:
    """Searches from a grid, and along each bound: a ridge can be out of reach of every start inside."""
    starts = [search.starts()]
    held = [np.zeros(starts[0].shape, dtype=bool)]
    for column, name in enumerate(search.names):
        if search.fixed[column]:
            continue
        for bound in (search.lower[column], search.upper[column]):
            starts.append(search.starts({name: bound})[:_EDGE_STARTS])
            held.append(np.broadcast_to(np.arange(len(search.names)) == column, starts[-1].shape))
    was_held = np.vstack(held)
    # Outside the 95% region, an optimum would be rejected and a ridge would not be worth a warning.
    race = Race(np.exp(2 * _drop_for_all(search) / len(search.model.series.observed)))
    first = search.run(np.vstack(starts), held=was_held, race=race)
    edges = was_held.any(axis=1)
    released = search.run(first.points[edges], race=race._replace(record=first.ssq.min())) if edges.any() else first
    ends = Solutions(
        np.vstack([first.points, released.points]),
        np.concatenate([first.ssq, released.ssq]),
        np.concatenate([first.converged & ~edges, released.converged]),
    )
    ahead = ends.ssq < ends.ssq[ends.converged].min(initial=np.inf)
    settle(search, ends, search.ranked(ends, ahead)[:_SETTLED_STARTS])
    return ends


def _log_standard_errors(search: Search, point: Floats) -> Floats | None:
    """Returns the standard errors of the parameters' logs, or None if some change of them moves no residual.

    A parameter on a bound counts as known.
    """
    residuals, jacobian = search.residuals()(point[None], np.arange(1))
    free = ~search.on_bound(point) & ~search.fixed
    errors = np.zeros(len(point))
    if not free.any():
        return errors
    _, slopes, directions = np.linalg.svd(jacobian[:, free, 0], full_matrices=False)
    if slopes[-1] <= _FLAT_SLOPE * slopes[0]:
        return None
    errors[free] = np.sqrt((residuals**2).mean() * ((directions / slopes[:, None]) ** 2).sum(axis=0))
    return errors


def _sides(search: Search, point: Floats) -> dict[str, str]:
    """Returns lower or upper for each parameter that is on one of our bounds, other than p."""
    is_low = point < (search.lower + search.upper) / 2
    on_ours = search.on_bound(point) & ~search.on_own_bound(point)
    each = zip(search.names, is_low, on_ours, strict=True)
    return {name: "lower" if low else "upper" for name, low, hit in each if hit and name != "p"}


def _bounds_reached(search: Search, point: Floats) -> str:
    """Says in words which of those bounds the point is on. The text is empty if it is on none."""
    values = dict(zip(search.names, np.exp(point), strict=True))
    sides = _sides(search, point)
    return " and ".join(f"{name} at its {side} bound of {values[name]:.4g}" for name, side in sides.items())


def _refusal(search: Search, top: Floats, crashed: bool, lead: str) -> NoOptimumError:
    """Returns the error that says why `top`, the closest fit, cannot be reported. `lead` opens its message."""
    if crashed:
        cause = Notice("floor", "the closest fit needs the stock to run out while it is still being fished")
    elif reached := _bounds_reached(search, top):
        cause = Notice("bound", f"the fit keeps improving along a ridge, up to {reached}")
    else:
        cause = Notice("ridge", "the best fits lie along a ridge, too flat or too narrow to settle on one point")
    sentence = Notice(cause.code, f"{cause.message[0].upper()}{cause.message[1:]}.")
    error = NoInteriorFitError(f"{lead}: {cause.message}. {_ADVICE}", (sentence,))
    error.account, error.sides = f"{lead}: {cause.message}.", _sides(search, top)
    return error


def _ridge(search: Search, rival: Floats, rival_score: float, score: float) -> Notice | None:
    """Warns if a point on one of our bounds fits about as well as the optimum."""
    reached = _bounds_reached(search, rival)
    if not reached or rival_score < score - likelihood_drop(1):
        return None
    verdict = "better" if rival_score > score else "almost as well"
    return Notice(
        "ridge",
        f"A ridge in the likelihood, out to {reached}, fits {verdict} (log-likelihood {rival_score:.2f}, "
        f"against {score:.2f}). The interior optimum is reported, but the data do not rule out a very "
        "different stock.",
    )


def _loose(search: Search, errors: Floats) -> Notice | None:
    """Warns of parameters whose standard errors are very wide."""
    loose = [name for name, error in zip(search.names, errors, strict=True) if error > WIDE_LOG_ERROR]
    if not loose:
        return None
    return Notice(
        "ridge",
        f"The optimum lies on a nearly flat ridge, along which the data hardly fix {', '.join(loose)}.",
    )


def _weak_signal(fit: Fit) -> Notice | None:
    """Warns if the fit is no better than a stock that never changes, with the same freedom for q."""
    model = fit.model
    misses = []
    for catchability, part in zip(model.catchabilities, model.series.parts, strict=True):
        if count := catchability.index.observations.size:
            free = replace(catchability, tied=False, index=replace(catchability.index, q=None))
            _, residuals = free.fit(model.series.observations[part], biomass=np.ones(count), first_biomass=np.ones(()))
            misses.append(residuals)
    with np.errstate(all="ignore"):
        plain = model.log_likelihood((model.standardised(np.concatenate(misses)) ** 2).sum())
    if not fit.outcome.log_likelihood - plain < _drop_for_all(fit.search):
        return None
    return Notice(
        "weak_signal",
        f"The model fits no better than a stock that never changes, beyond chance (log-likelihood "
        f"{fit.outcome.log_likelihood:.2f}, against {plain:.2f}). These estimates may describe noise.",
    )


def _late_start(fit: Fit) -> Notice | None:
    series, stock = fit.model.series, fit.outcome.parameters
    bounded = any(limit.name in ("B0", "B0/K") for limit in fit.model.form.limits)
    if fit.model.form.b0 != "free" or bounded or series.observed.min() < LATE_START:
        return None
    return Notice(
        "late_start",
        f"The index starts {series.observed.min()} years after the catches, so B0, at {stock.b0 / stock.k:.0%} of K, "
        f"rests on the model alone. If the fishery was new in {series.years[0]}, prefer --b0 k.",
    )


def _negative_q(fit: Fit) -> Notice | None:
    years = fit.model.series.years[fit.outcome.q <= 0]
    if not len(years):
        return None
    message = f"The trend in catchability makes it negative in {years[0]}, which cannot be. Prefer q as creep."
    return Notice("negative_q", message)


def _p_on_bound(fit: Fit) -> Notice | None:
    if not (fit.search.on_bound(fit.point) & ~fit.search.on_own_bound(fit.point)).any():
        return None
    return Notice(
        "bound",
        f"p stopped on its bound of {fit.outcome.parameters.p:.4g}, so the data do not fix the shape of the "
        "production curve. Bmsy and Fmsy depend on that shape; prefer the Schaefer or Fox model.",
    )


def _own_bound(fit: Fit) -> Notice | None:
    held = np.flatnonzero(fit.search.on_own_bound(fit.point))
    if not len(held):
        return None
    listed = " and ".join(f"{fit.search.names[column]} = {np.exp(fit.point[column]):.4g}" for column in held)
    return Notice("own_bound", f"The fit stopped on your bound, at {listed}. That bound shapes every result.")


def _floor(fit: Fit) -> Notice | None:
    exhausted = np.flatnonzero(fit.outcome.biomass <= fit.model.floor)
    if not len(exhausted):
        return None
    return Notice(
        "floor",
        f"The fitted stock cannot supply the catch of {fit.model.series.years[exhausted[0] - 1]}. From then on "
        "its biomass is held on a floor and means nothing, and the same goes for the stock's status.",
    )


def _one_way_trip(fit: Fit) -> Notice | None:
    observed = fit.model.series.observed
    return one_way_trip(fit.outcome.biomass[observed.min() : observed.max() + 1])
