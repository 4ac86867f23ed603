"""Turns the options of `fit` into a model, and hands that to the method that was asked for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from xlbridge.defaults import Progress
from xlbridge.errors import InputError, NoOptimumError, Notice, TooFewPointsError
from xlbridge.methods.options import flag_of
from xlbridge.methods.production.model.aspic.fitting import default_bounds
from xlbridge.methods.production.model.aspic.model import Model, Survey
from xlbridge.methods.production.model.names import Questions
from xlbridge.methods.production.model.observation.fitting import LATE_START
from xlbridge.methods.production.model.observation.model import Form, Limit
from xlbridge.methods.production.model.projection import Plan
from xlbridge.methods.production.options import FitOptions
from xlbridge.methods.production.options.combinations import settled
from xlbridge.methods.production.reading.aspic import USUAL_LEVEL, AspicFile
from xlbridge.methods.production.reading.catches import Part
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.reading.source import A_DATAFRAME, StockData
from xlbridge.methods.production.reading.stock import Creep, Stock
from xlbridge.methods.production.run import aspic, bayes, linear, observation
from xlbridge.methods.production.run.bayes_model import model_for
from xlbridge.methods.production.run.bayes_sensitivity import with_sensitivity
from xlbridge.methods.production.run.size import check_futures
from xlbridge.methods.production.run.timing import timed
from xlbridge.methods.provenance import Provenance
from xlbridge.numerics.arrays import Floats, Integers

AnyCase = observation.Case | aspic.Case | bayes.Case | linear.EquilibriumCase | linear.RegressionCase

# The parameters that may be fixed or bounded, in the order in which a description lists them.
_LIMITED = "r", "K", "B0", "B0/K", "p"
_MOST_CATCHES_IN_A_STOCK = 1_000_000


class CatchParts(NamedTuple):
    """A catch that came in parts: its years, the parts, and the total that was fitted."""

    years: Integers
    parts: tuple[Part, ...]
    total: Floats


class StockCase(NamedTuple):
    """One stock's case by any method, with the stock's name and the headings of the columns that were used."""

    case: AnyCase
    name: str | None
    columns: Mapping[str, str]
    creep: Creep | None = None
    parts: CatchParts | None = None


def analyse(data: StockData, options: FitOptions, progress: Progress) -> tuple[StockCase, Provenance]:
    case: AnyCase
    parts = None
    if isinstance(data.stock, AspicFile):
        account = data.stock.account
        case = _from_an_aspic_file(data.stock, data.source, options, progress)
        columns = {
            numbered("index", position): survey.title for position, survey in enumerate(data.stock.model.surveys)
        }
    else:
        stock, chosen = timed(data.stock, settled(options, data.saved))
        account = linear.account_of(stock, chosen.method)
        if stock.parts:
            parts = CatchParts(stock.series.years, stock.parts, stock.series.catch)
        try:
            case = _from_a_table(stock, chosen, progress)
        except TooFewPointsError as error:
            is_cut = options.first_year is not None or options.last_year is not None
            advice = " Keep more years, with --years, --first-year or --last-year." if is_cut else ""
            raise InputError(f"{error}{advice}") from None
        except NoOptimumError as error:
            message = str(error) if data.source in str(error) else f"{data.source}: {error}"
            raise NoOptimumError(message, error.warnings) from None
        columns = data.stock.headings
    creep = None if isinstance(data.stock, AspicFile) else data.stock.creep
    source = data.source
    if source.startswith(A_DATAFRAME):
        source = source.replace(A_DATAFRAME, "A DataFrame", 1)
    return StockCase(case, data.name, columns, creep, parts), Provenance(
        [("Data", source)], case.warnings, account=account
    )


def _from_a_table(stock: Stock, options: FitOptions, progress: Progress) -> AnyCase:
    stock = _with_weights_and_fixed_q(stock, options)
    match options.method:
        case "observation":
            return _with_observation_error(stock, options, progress)
        case "aspic":
            return _by_aspic(stock, options, progress)
        case "equilibrium":
            return linear.at_equilibrium(_with_one_index(stock, options), _shape(options))
        case "regression":
            return linear.by_regression(_with_one_index(stock, options))
        case "bayes":
            model = model_for(stock, options, _shape(options))
            case = bayes.assess(stock, model, options.draws, options.seed, _plan(options, stock.series.years), progress)
            if options.diagnostics:
                case = bayes.with_diagnostics(with_sensitivity(case, progress), options.peels, progress)
            return case


def _shape(options: FitOptions) -> float | None:
    """Returns p, which is 0 for Fox's model, or None if it is to be estimated."""
    if options.model == "pella":
        return (options.fix or {}).get("p", options.p)
    return 1.0 if options.model == "schaefer" else 0.0


def _plan(options: FitOptions, years: Integers) -> Plan | None:
    """Raises InputError if what is asked of the advice cannot be answered for a stock with these years of catch."""
    questions = Questions(options.interim_catch, options.own_catch, options.f_levels, options.reference_year)
    if not options.horizon:
        if asked := [name for name, usual in Questions()._asdict().items() if getattr(questions, name) != usual]:
            raise InputError(f"{flag_of(asked[0])} is for the advice, and with --horizon 0 there is none.")
        return None
    if options.reference_year not in (None, *years.tolist()):
        raise InputError(
            f"--reference-year must be a year of catch, from {years[0]} to {years[-1]}, not {options.reference_year}."
        )
    limit, levels = options.limit, options.levels or ()
    return Plan(options.project, levels, options.horizon, limit.size, limit.basis, options.future_qinc, questions)


def _with_weights_and_fixed_q(stock: Stock, options: FitOptions) -> Stock:
    indices, fixed = stock.series.indices, options.fix or {}
    given = options.weights if isinstance(options.weights, tuple) else options.se_weights
    weights = given or [index.weight for index in indices]
    titles = ", ".join(repr(index.title) for index in indices)
    if len(weights) != len(indices):
        flag = "--se-weights" if options.se_weights else "--weights"
        raise InputError(f"{stock.source}: {flag} has {len(weights)} numbers, but the indices are: {titles}.")
    q_names = [numbered("q", position) for position in range(len(indices))]
    if unknown := [name for name in fixed if name not in (*_LIMITED, *q_names)]:
        raise InputError(f"{stock.source}: there is no {unknown[0]} to fix. The indices are: {titles}.")
    indices = tuple(
        replace(
            index,
            weight=weight,
            q=fixed.get(name, index.q),
            extra_se=index.extra_se if options.extra_se is None else options.extra_se,
        )
        for index, weight, name in zip(indices, weights, q_names, strict=True)
    )
    stock = replace(stock, series=replace(stock.series, indices=indices))
    if stock.spare_errors and options.weights is None and options.method in ("observation", "bayes"):
        message = "The standard errors in the data are not used. Give --weights se to use them, or --weights equal."
        stock = replace(stock, warnings=(*stock.warnings, Notice("unused_se", message)))
    return stock


def _with_one_index(stock: Stock, options: FitOptions) -> Stock:
    if len(stock.series.indices) > 1 or stock.series.indices[0].q:
        raise InputError(
            f"{stock.source}: the {options.method} method takes one index of CPUE. Choose it with --index-column."
        )
    return stock


def _check_the_size_of_the_stock(stock: Stock, limits: Mapping[str, Limit]) -> None:
    """Refuses a biomass so far above the catches that their share of it would be lost in rounding."""
    most = _MOST_CATCHES_IN_A_STOCK * float(stock.series.catch.max())
    for name in ("K", "B0"):
        if name in limits and (least := limits[name].least or 0) > most:
            raise InputError(
                f"{stock.source}: --fix or --bounds puts {name} at {least:g} or more, which is over "
                f"{_MOST_CATCHES_IN_A_STOCK:,} times the largest catch. Are the two in the same units?"
            )


def _with_observation_error(stock: Stock, options: FitOptions, progress: Progress) -> observation.Case:
    """Fits the observation-error model. If the index starts late and B0 cannot be estimated, B0 is taken as K."""
    # A fixed p is the model's shape, and so is no limit on an estimate.
    limits = {name: Limit(name, value, value) for name, value in (options.fix or {}).items() if name != "p"}
    limits |= {limit.name: limit for limit in options.bounds or ()}
    _check_the_size_of_the_stock(stock, limits)
    form = Form(
        p=_shape(options),
        b0=options.b0 or "free",
        timing=options.timing or "start",
        q=options.q,
        errors=options.errors,
        breaks=options.q_breaks or (),
        limits=tuple(limits[name] for name in _LIMITED if name in limits),
    )
    peels = options.peels if options.diagnostics else None
    request = observation.Request(options.bootstrap, options.seed, peels, _plan(options, stock.series.years))
    try:
        return observation.assess(stock, form, request, progress)
    except NoOptimumError as error:
        years_without_an_index = stock.series.observed.min()
        if options.b0 or limits.keys() & {"B0", "B0/K"} or years_without_an_index < LATE_START:
            raise
        message = (
            f"The index starts {years_without_an_index} years after the catches, and there is no fit with B0 "
            f"estimated, so the stock is taken to have been unfished in {stock.series.years[0]}. If it was not, give "
            "--fix B0/K=0.5, or such."
        )
        unfished = replace(stock, warnings=(*stock.warnings, Notice("b0_assumed", message)))
        try:
            return observation.assess(unfished, replace(form, b0="k"), request, progress)
        except NoOptimumError:
            raise error from None


def _by_aspic(stock: Stock, options: FitOptions, progress: Progress) -> aspic.Case:
    series = stock.series
    if len(series.indices) > 1:
        stock.check_every_index_has_values()
    surveys = tuple(
        Survey(index.title, index.values, "start" if options.timing == "start" else "mean", index.weight, index.q)
        for index in series.indices
    )
    model = Model(series.years, series.catch, surveys, default_bounds(series.catch, options.b0 == "k"), options.loss)
    file = AspicFile(model, options.bootstrap, USUAL_LEVEL, options.seed, stock.warnings)
    return _from_an_aspic_file(file, stock.source, options, progress)


def _from_an_aspic_file(file: AspicFile, source: str, options: FitOptions, progress: Progress) -> aspic.Case:
    replicates = options.bootstrap if "bootstrap" in options.given else file.replicates
    seed = options.seed if "seed" in options.given else file.seed
    plan = _plan(options, file.model.years)
    check_futures(replicates, plan, "replicates")
    case = aspic.assess(file.model, source, replicates, seed, file.level, file.warnings, progress)
    if options.diagnostics:
        case = aspic.with_diagnostics(case, options.peels, progress)
    return aspic.with_projections(case, plan)
