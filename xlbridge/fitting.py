"""`fit`: reads a user's data and options, and hands them to the method that assesses them."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from xlbridge.assessment import Assessment
from xlbridge.defaults import (
    CatchabilityForm,
    Control,
    DecimalMark,
    Errors,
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
from xlbridge.inputs.aspic import read_aspic
from xlbridge.inputs.headings import numbered
from xlbridge.inputs.settings import SETTINGS, read_settings
from xlbridge.inputs.stock import read_stock
from xlbridge.inputs.tables import frame_table, on_sheet, read_tables
from xlbridge.methods import assess, assess_aspic_file, settled
from xlbridge.options import check_choice

if TYPE_CHECKING:
    import pandas as pd

Headings = str | Sequence[str] | None


def fit(
    data: "PathLike | pd.DataFrame",
    *,
    method: Method | None = None,
    model: ModelName | None = None,
    p: float | None = None,
    b0: InitialBiomass | None = None,
    timing: Timing | None = None,
    q: CatchabilityForm | None = None,
    q_breaks: Sequence[int] | str | None = None,
    errors: Errors | None = None,
    weights: Sequence[float] | str | None = None,
    extra_se: float | None = None,
    fix: Mapping[str, float] | str | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | str | None = None,
    priors: Mapping[str, str] | str | None = None,
    draws: int | None = None,
    loss: Loss | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    bootstrap: int | None = None,
    seed: int | None = None,
    diagnostics: bool | None = None,
    peels: int | None = None,
    horizon: int | None = None,
    project: Control | None = None,
    levels: Sequence[float] | str | None = None,
    limit: float | str | None = None,
    future_qinc: float | None = None,
    creep: float | None = None,
    sheet: str | None = None,
    year_column: str | None = None,
    catch_column: str | None = None,
    index_column: Headings = None,
    effort_column: str | None = None,
    biomass_column: Headings = None,
    se_column: Headings = None,
    decimal: DecimalMark | None = None,
    progress: Progress = no_progress,
) -> Assessment:
    """Fits a surplus production model to a table of year, catch, and indices or effort, or to an ASPIC input file.

    An option that is not given comes from the file's own settings, if it has any, or else has its default.
    Raises InputError for bad data or options, and NoOptimumError where no fit can be trusted.
    """
    arguments = dict(locals())
    arguments["diagnostics"] = ("no", "yes")[diagnostics] if isinstance(diagnostics, bool) else diagnostics
    given = _checked({name: arguments[name] for name in SETTINGS if arguments[name] is not None})
    chosen = _chosen(
        {kind: arguments[f"{kind}_column"] for kind in ("year", "catch", "effort", "index", "biomass", "se")}
    )
    check_choice("decimal", decimal, (None, *get_args(DecimalMark)))
    if isinstance(data, str | os.PathLike):
        path, source = Path(data), str(Path(data))
        if aspic := read_aspic(path):
            others = (
                given | {f"{role}-column": name for role, name in chosen.items()} | ({"sheet": sheet} if sheet else {})
            )
            others |= {"creep": creep} if creep else {}
            return Assessment(assess_aspic_file(aspic, source, others, progress), path, source)
        tables = read_tables(path, chosen.values())
    elif hasattr(data, "columns") and hasattr(data, "notna"):
        path, source, tables = None, "the DataFrame", [frame_table(data)]
    else:
        raise InputError(f"The data must be a path or a pandas DataFrame, not {type(data).__name__}.")
    options = settled(read_settings(tables), ({"weights": "se"} if "se" in chosen else {}) | given)
    stock = read_stock(on_sheet(tables, sheet, source), source, chosen, decimal, with_errors=options["weights"] == "se")
    stock = stock if creep is None else stock.without_creep(creep)
    try:
        return Assessment(assess(stock, options, progress), path, stock.source)
    except NoOptimumError as error:
        raise NoOptimumError(
            str(error) if stock.source in str(error) else f"{stock.source}: {error}", error.warnings
        ) from None


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return {name: SETTINGS[name].value(name, value) for name, value in given.items()}
    except ValueError as error:
        raise InputError(str(error)) from None


def _chosen(columns: Mapping[str, Headings]) -> dict[str, str]:
    """By role."""
    chosen: dict[str, str] = {}
    for kind, given in columns.items():
        names = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
        if len(names) > 1 and kind in ("year", "catch", "effort"):
            raise InputError(f"Name one {kind} column, not {len(names)}.")
        chosen |= {numbered(kind, at): str(name) for at, name in enumerate(names)}
    return chosen
