"""Settles when each index sees the stock, as far as the method of fitting can follow the data."""

from dataclasses import replace

from xlbridge.errors import InputError
from xlbridge.methods.production.model.names import Timing
from xlbridge.methods.production.options import FitOptions
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.reading.stock import Stock

_TIMES: dict[Timing, float] = {"start": 0.0, "mid": 0.5}


def timed(stock: Stock, options: FitOptions) -> tuple[Stock, FitOptions]:
    """Returns the stock with only the times and years that the method can use, and the options with their timing."""
    if options.index_time is not None:
        stock = _without_times(stock, "--index-time is used in its place.")
        stock, options = _with_times(stock, options.index_time), replace(options, timing=None)
    elif options.timing is not None:
        stock = _without_times(stock, "--timing is used in its place.")
    if stock.series.has_own_times:
        stock, options = _as_the_method_can(stock, options)
    if stock.series.runs_ahead:
        stock = _with_the_year_ahead(stock, options)
    return stock, options


def _with_times(stock: Stock, times: tuple[float | None, ...]) -> Stock:
    indices = stock.series.indices
    if len(times) != len(indices):
        titles = ", ".join(repr(index.title) for index in indices)
        raise InputError(f"{stock.source}: --index-time has {len(times)} numbers, but the indices are: {titles}.")
    own = tuple(replace(index, time=time) for index, time in zip(indices, times, strict=True))
    return replace(stock, series=replace(stock.series, indices=own))


def _without_times(stock: Stock, reason: str) -> Stock:
    for position, index in enumerate(stock.series.indices):
        role = numbered("time", position)
        if index.time is not None and role in stock.headings:
            stock = stock.leaving_out(stock.headings[role], f"Only its whole years are used. {reason}", role)
    return _with_times(stock, (None,) * len(stock.series.indices))


def _as_the_method_can(stock: Stock, options: FitOptions) -> tuple[Stock, FitOptions]:
    """Only the default method has a time for each index. Others take the nearer of the start and the middle."""
    method, series = options.method, stock.series
    usual = _TIMES["mid" if method == "aspic" else "start"]
    times = tuple(usual if index.time is None else index.time for index in series.indices)
    has_a_timing = method in ("observation", "aspic", "bayes")
    nearest = min(_TIMES, key=lambda name: abs(_TIMES[name] - sum(times) / len(times))) if has_a_timing else "start"
    if set(times) == {_TIMES[nearest]}:
        return _with_times(stock, (None,) * len(times)), replace(options, timing=nearest)
    if method == "observation":
        return _with_times(stock, times), options
    reason = f"The {method} method has no time of year for each index."
    when = f", so all are taken at the {'middle' if nearest == 'mid' else 'start'} of the year" if has_a_timing else ""
    listed = ", ".join(f"{time:.3g}" for time in times)
    message = f"The {method} method cannot place an index at its own time of year ({listed}){when}."
    stock = _without_times(stock, reason).warned("unused_time", f"{message} The default method can.")
    return stock, replace(options, timing=nearest)


def _with_the_year_ahead(stock: Stock, options: FitOptions) -> Stock:
    series = stock.series
    year = int(series.index_years[-1])
    if options.method != "observation":
        reason = f"The {options.method} method cannot use an index in a year whose catch is not known."
        message = f"The index of {year} is not used. {reason} The default method can."
        return stock.within(int(series.years[0]), year - 1, reason).warned("index_without_catch", message)
    is_mid = options.timing == "mid"
    if any(is_mid or index.time for index in series.indices if len(series) in index.observed):
        message = (
            f"The catch of {year} is not known, so that year's index is compared with the biomass at its start, "
            "though it was measured later."
        )
        return stock.warned("index_ahead", message)
    return stock
