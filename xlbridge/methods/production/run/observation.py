"""Fits the observation-error model to a stock, with its bootstrap, its diagnostics and its projections."""

from dataclasses import dataclass

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import InputError, NoOptimumError, Notice, TooFewPointsError
from xlbridge.methods.production.model.cautions import b0_far_above_k
from xlbridge.methods.production.model.names import shape_name
from xlbridge.methods.production.model.observation.bootstrap import Bootstrap, bootstrap
from xlbridge.methods.production.model.observation.diagnostics import Diagnostics, diagnose
from xlbridge.methods.production.model.observation.fitting import Fit, NoInteriorFitError, fit_model
from xlbridge.methods.production.model.observation.model import Form, Model
from xlbridge.methods.production.model.observation.next_steps import next_steps
from xlbridge.methods.production.model.observation.refits import SPARE_OBSERVATIONS
from xlbridge.methods.production.model.observation.rival import rival_of
from xlbridge.methods.production.model.projection import Plan
from xlbridge.methods.production.model.rivals import Rival
from xlbridge.methods.production.reading.stock import Stock
from xlbridge.methods.production.run.size import check_size

_FEWEST_FOR_A_TREND = 3
# The ratio of the greatest weight to the least at which a warning is given.
_UNEVEN = 1000


@dataclass(frozen=True)
class Request:
    """What is wanted besides the fit. `peels` is None for no diagnostics, and `plan` for no projections."""

    replicates: int
    seed: int
    peels: int | None
    plan: Plan | None


@dataclass(frozen=True, eq=False)
class Case:
    """All that one run of the observation-error model worked out. `run` is its bootstrap."""

    stock: Stock
    fit: Fit
    run: Bootstrap | None
    diagnostics: Diagnostics | None
    plan: Plan | None
    warnings: tuple[Notice, ...]
    rival: Rival | None = None

    @property
    def model(self) -> Model:
        return self.fit.model

    @property
    def description(self) -> str:
        form, indices = self.model.form, self.model.series.indices
        catchability = {
            "constant": "constant q",
            "add": "q changing by an amount a year",
            "creep": "q changing by a factor a year",
            "blocks": f"q changing in {', '.join(map(str, form.breaks))}",
        }
        several = len(indices) > 1
        whose = " for the first index" if several and form.q != "constant" else ""
        parts = [
            shape_name(form.p),
            {"free": "B0 estimated", "k": "B0 = K", "index": "B0 = first index / q"}[form.b0],
            _when(self.model),
            catchability[form.q] + whose,
        ]
        if self.model.normal:
            parts.append("normal errors")
        if several:
            parts.append(f"{len(indices)} indices")
        if indices[0].se is not None:
            parts.append("weighted by standard errors")
        for limit in form.limits:
            parts.append(f"{limit.name} fixed at {limit.least:g}" if limit.fixes else f"{limit.name} bounded")
        for number, index in enumerate(indices, start=1):
            if index.q:
                parts.append(f"q = {index.q:g} for index {number}" if several else f"q = {index.q:g}")
        return "; ".join(parts) + "."


def _when(model: Model) -> str:
    if not model.series.has_own_times:
        return {"start": "index at the start of the year", "mid": "index at mid-year"}[model.form.timing]
    times = [f"{index.time:.3g}" for index in model.series.indices]
    return f"{'indices' if len(times) > 1 else 'index'} at {', '.join(times)} of the way through the year"


def assess(stock: Stock, form: Form, request: Request, progress: Progress = no_progress) -> Case:
    """Fits the model, and does all else that was requested. Raises InputError or NoOptimumError."""
    model = Model(stock.series, form)
    _check_the_data_serve(stock, model)
    check_size(stock, request.replicates, request.plan, "replicates", grids=len(stock.series.indices))
    try:
        fit = fit_model(model)
    except NoOptimumError as error:
        account = f"{error.account} {next_steps(form, error.sides)}" if isinstance(error, NoInteriorFitError) else error
        raise NoOptimumError(f"{stock.source} ({stock.columns}): {account}", stock.warnings + error.warnings) from None
    run = bootstrap(fit, request.replicates, request.seed, progress) if request.replicates else None
    diagnostics = None if request.peels is None else diagnose(fit, request.peels, progress)
    plan = request.plan
    if plan:
        outcome, best = fit.outcome, fit.outcome.parameters
        emsy = float(best.fmsy / outcome.q[-1])
        plan = plan.with_levels(stock.series.catch, outcome.expected, float(best.msy), emsy)
    rival = rival_of(fit)
    warnings = (
        *stock.warnings,
        *([rival.warning] if rival else ()),
        *(warning for part in (fit, diagnostics, run) if part for warning in part.warnings),
        *_high_start(fit),
        *_uneven_weights(model),
    )
    return Case(stock, fit, run, diagnostics, plan, warnings, rival)


def _high_start(fit: Fit) -> list[Notice]:
    """Warns of a B0 far above K, unless the user fixed that ratio."""
    if any(limit.name == "B0/K" and limit.fixes for limit in fit.model.form.limits):
        return []
    stock = fit.outcome.parameters
    notice = b0_far_above_k(float(stock.b0 / stock.k), "a fit with --b0 k")
    return [notice] if notice else []


def _uneven_weights(model: Model) -> list[Notice]:
    weights = model.series.weights
    if model.series.indices[0].se is None or weights.max() < _UNEVEN * weights.min():
        return []
    message = (
        f"The standard errors give one value {weights.max() / weights.min():,.0f} times the weight of another, so a "
        "few values decide the fit. An extra error, such as --extra-se 0.2, evens them out."
    )
    return [Notice("uneven_weights", message)]


def _check_the_data_serve(stock: Stock, model: Model) -> None:
    """Raises InputError if the stock's data cannot support the model that was asked for."""
    series, form, first = stock.series, model.form, stock.series.indices[0]
    seen = series.index_years[first.observed]
    if form.breaks:
        stock.check_every_block_has_a_value(form.breaks)
    count, parameters = len(series.observed), model.parameter_count
    if count < parameters + SPARE_OBSERVATIONS:
        held = (
            f"The index has a value in {count} years"
            if len(series.indices) == 1
            else f"The indices have {count} values"
        )
        raise TooFewPointsError(
            f"{stock.source}, {stock.places[0]} to {stock.places[-1]}: too few points. {held}, and a model with "
            f"{parameters} parameters needs at least {parameters + SPARE_OBSERVATIONS}."
        )
    stock.check_every_index_has_values()
    if form.q in ("add", "creep") and len(seen) < _FEWEST_FOR_A_TREND:
        raise InputError(f"{stock.source}: a trend in q needs {_FEWEST_FOR_A_TREND} values of the first index.")
    if form.b0 == "index" and first.q is not None:
        raise InputError("B0 cannot come from an index whose q is known. Fix B0 itself, with --fix.")
    if form.b0 == "index" and first.observed[0] != 0:
        raise InputError(
            f"{stock.source}, {stock.places[0]}: B0 cannot come from the index, which is missing in the first "
            f"year, {series.years[0]}."
        )
    if model.normal and series.is_weighted:
        raise InputError("Normal errors take one index, without standard errors, since they are in its own units.")
