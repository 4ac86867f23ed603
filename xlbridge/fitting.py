"""`fit`: from a user's data and options to the method that assesses them."""

import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from xlbridge.assessment import Assessment
from xlbridge.books import stock as stock_book
from xlbridge.books.assessing import assess
from xlbridge.books.continuous import book as continuous_book
from xlbridge.books.continuous import case as continuous
from xlbridge.books.estimates import Estimates
from xlbridge.books.linear import equilibrium, regression
from xlbridge.defaults import (
    MAX_REPLICATES,
    CatchabilityForm,
    DecimalMark,
    InitialBiomass,
    Loss,
    Method,
    ModelName,
    Progress,
    Timing,
    no_progress,
)
from xlbridge.errors import InputError, NoOptimumError
from xlbridge.files import PathLike
from xlbridge.inputs.aspic import USUAL_LEVEL, AspicFile, read_aspic
from xlbridge.inputs.settings import SETTINGS, read_settings
from xlbridge.inputs.stock import Stock, read_stock
from xlbridge.inputs.tables import frame_table, on_sheet, read_tables
from xlbridge.models.continuous.fitting import default_bounds
from xlbridge.models.continuous.model import Model, Survey
from xlbridge.models.observation import Form
from xlbridge.models.search import BOUNDS
from xlbridge.options import check_choice, check_whole

if TYPE_CHECKING:
    import pandas as pd

_LAST_YEAR = 9999
# For each method, the options that it cannot vary freely, with the values that it takes.
_NO_OBSERVATION_MODEL: dict[str, tuple[object, ...]] = {
    "b0": ("free",),
    "timing": (None, "start"),
    "q": ("constant",),
    "loss": ("sse",),
    "bootstrap": (0,),
}
_TAKES: dict[str, dict[str, tuple[object, ...]]] = {
    "observation": {"loss": ("sse",)},
    "aspic": {"model": ("schaefer",), "b0": ("free", "k"), "q": ("constant",)},
    "equilibrium": _NO_OBSERVATION_MODEL,
    "regression": {"model": ("schaefer",), **_NO_OBSERVATION_MODEL},
}


def fit(
    data: "PathLike | pd.DataFrame",
    *,
    method: Method | None = None,
    model: ModelName | None = None,
    p: float | None = None,
    b0: InitialBiomass | None = None,
    timing: Timing | None = None,
    q: CatchabilityForm | None = None,
    loss: Loss | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    bootstrap: int | None = None,
    seed: int | None = None,
    sheet: str | None = None,
    year_column: str | None = None,
    catch_column: str | None = None,
    index_column: str | None = None,
    effort_column: str | None = None,
    decimal: DecimalMark | None = None,
    progress: Progress = no_progress,
) -> Assessment:
    """Fits a surplus production model to a table of year, catch, and CPUE or effort, or to an ASPIC input file.

    An option that is not given comes from the file's own settings, if it has any, or else has its default.
    Raises InputError for bad data or options, and NoOptimumError where no fit can be trusted.
    """
    choices = {"method": method, "model": model, "p": p, "b0": b0, "timing": timing, "q": q, "loss": loss}
    given = _given(choices | {"first_year": first_year, "last_year": last_year, "bootstrap": bootstrap, "seed": seed})
    chosen = _given({"year": year_column, "catch": catch_column, "index": index_column, "effort": effort_column})
    chosen = {role: str(name) for role, name in chosen.items()}
    _check(given, chosen, decimal)
    if isinstance(data, str | os.PathLike):
        path, source = Path(data), str(Path(data))
        if aspic := read_aspic(path):
            others = given | {f"{role}-column": name for role, name in chosen.items()} | _given({"sheet": sheet})
            return Assessment(_from_aspic_file(aspic, source, others, progress), path, source)
        tables = read_tables(path, chosen.values())
    elif hasattr(data, "columns") and hasattr(data, "notna"):
        path, source, tables = None, "the DataFrame", [frame_table(data)]
    else:
        raise InputError(f"The data must be a path or a pandas DataFrame, not {type(data).__name__}.")
    options: dict[str, Any] = {name: setting.default for name, setting in SETTINGS.items()} | read_settings(tables)
    # The sheet's p belongs to the sheet's model.
    options |= ({"p": None} if model not in (None, "pella") else {}) | given
    stock = read_stock(on_sheet(tables, sheet, source), source, chosen, decimal)
    stock = stock.within(options["first_year"] or 0, options["last_year"] or _LAST_YEAR)
    _check_the_method_takes(options)
    try:
        return Assessment(_assess(stock, options, progress), path, stock.source)
    except NoOptimumError as error:
        raise NoOptimumError(
            str(error) if stock.source in str(error) else f"{stock.source}: {error}", error.warnings
        ) from None


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _check(given: Mapping[str, Any], chosen: Mapping[str, str], decimal: DecimalMark | None) -> None:
    for name, value in given.items():
        if words := SETTINGS[name].words:
            check_choice(name, value, words)
    check_whole("bootstrap", given.get("bootstrap", 0), MAX_REPLICATES)
    check_whole("seed", given.get("seed", 0))
    for name in ("first_year", "last_year"):
        check_whole(name, given.get(name, 0), _LAST_YEAR)
    check_choice("decimal", decimal, (None, *get_args(DecimalMark)))
    least, most = BOUNDS["p"]
    if "p" in given and not (isinstance(given["p"], Real) and least <= float(given["p"]) <= most):
        raise InputError(f"p must be from {least:g} to {most:g}, not {given['p']}. For p = 0, choose the fox model.")
    if chosen.keys() >= {"index", "effort"}:
        raise InputError("Name an index column or an effort column, not both.")


def _check_the_method_takes(options: Mapping[str, Any]) -> None:
    method, model = options["method"], options["model"]
    if options["p"] is not None and model != "pella":
        raise InputError(f"p belongs to the pella model; the {model} model fixes it.")
    for name, values in _TAKES[method].items():
        if options[name] not in values:
            raise InputError(f"The {method} method does not take --{name} {options[name]}.")


def _assess(stock: Stock, options: Mapping[str, Any], progress: Progress) -> Estimates:
    shape = {"schaefer": 1.0, "fox": 0.0, "pella": options["p"] and float(options["p"])}[options["model"]]
    match options["method"]:
        case "aspic":
            return _in_continuous_time(stock, options, progress)
        case "equilibrium":
            return equilibrium.assess(stock, shape)
        case "regression":
            return regression.assess(stock)
    form = Form(shape, options["b0"], options["timing"] or "start", options["q"])
    return stock_book.estimates(stock, *assess(stock, form, int(options["bootstrap"]), int(options["seed"]), progress))


def _in_continuous_time(stock: Stock, options: Mapping[str, Any], progress: Progress) -> Estimates:
    series = stock.series
    survey = Survey(
        stock.headings.get("index", "CPUE"), series.index, "start" if options["timing"] == "start" else "mean"
    )
    model = Model(
        series.years, series.catch, (survey,), default_bounds(series.catch, options["b0"] == "k"), options["loss"]
    )
    settings = int(options["bootstrap"]), int(options["seed"]), USUAL_LEVEL
    return continuous_book.estimates(
        continuous.assess(model, stock.source, *settings, stock.warnings, progress), stock.headings
    )


def _from_aspic_file(file: AspicFile, source: str, given: Mapping[str, Any], progress: Progress) -> Estimates:
    for name in (
        name for name in given if name not in ("bootstrap", "seed") and (name, given[name]) != ("method", "aspic")
    ):
        raise InputError(
            f"{source} is an ASPIC file, which brings its own settings, so --{name.replace('_', '-')} cannot be given."
        )
    settings = int(given.get("bootstrap", file.replicates)), int(given.get("seed", file.seed)), file.level
    case = continuous.assess(file.model, source, *settings, file.warnings, progress)
    return continuous_book.estimates(case, {f"index {at}": item.title for at, item in enumerate(file.model.surveys, 1)})
