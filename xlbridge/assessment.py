"""Fitting a stock: the `fit` function, and the Assessment that it returns."""

import os
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from xlbridge.books.assessing import assess
from xlbridge.books.quantities import parameters_of, reported
from xlbridge.books.stock import workbook
from xlbridge.books.stock_summary import describe
from xlbridge.defaults import (
    MAX_REPLICATES,
    CatchabilityForm,
    DecimalMark,
    InitialBiomass,
    ModelName,
    Progress,
    Timing,
    no_progress,
)
from xlbridge.errors import InputError, Notice
from xlbridge.files import PathLike, check_destination, write_file
from xlbridge.inputs.settings import SETTINGS, read_settings
from xlbridge.inputs.stock import Stock, read_stock
from xlbridge.inputs.tables import frame_table, on_sheet, read_tables
from xlbridge.models.bootstrap import Bootstrap
from xlbridge.models.fitting import Fit
from xlbridge.models.observation import Form
from xlbridge.models.search import BOUNDS
from xlbridge.options import check_choice, check_whole
from xlbridge.resampling import Status

if TYPE_CHECKING:
    import pandas as pd


class Assessment:
    """A fitted stock. Biomass and MSY are in the units of the catch."""

    def __init__(
        self, stock: Stock, path: Path | None, fitted: Fit, run: Bootstrap | None, warnings: tuple[Notice, ...]
    ) -> None:
        self._stock, self._path, self._fit, self._run = stock, path, fitted, run
        model, outcome = fitted.model, fitted.outcome
        self._values = {item.key: float(item.python(outcome)) for item in reported(model)}
        self.parameters: dict[str, float] = {item.key: self._values[item.key] for item in parameters_of(model)}
        self.msy, self.bmsy, self.fmsy = (self._values[key] for key in ("msy", "bmsy", "fmsy"))
        self.log_likelihood = float(outcome.log_likelihood)
        self.warnings = warnings
        self.intervals: dict[str, tuple[float, float]] = {}
        if run:
            limits = {item.key: run.interval(item.python(run.outcome)) for item in reported(model)}
            self.intervals = {key: (interval.lower, interval.upper) for key, interval in limits.items()}

    def to_dict(self) -> dict[str, Any]:
        """What `xlbridge fit --json` prints."""
        run, outcome = self._run, self._fit.outcome
        years = self._stock.series.years.tolist()
        return {
            "converged": True,
            "model": describe(self._fit.model),
            "columns": dict(self._stock.headings),
            "parameters": dict(self.parameters),
            **{key: value for key, value in self._values.items() if key not in self.parameters},
            "log_likelihood": self.log_likelihood,
            "sigma": float(outcome.sigma),
            "biomass": dict(zip(map(str, [*years, years[-1] + 1]), outcome.biomass.tolist(), strict=True)),
            "intervals": {key: list(limits) for key, limits in self.intervals.items()},
            "replicates": run.replicates if run else 0,
            "failed": run.count(Status.FAILED) if run else 0,
            "on_bound": run.count(Status.BOUND) if run else 0,
            "seed": run.seed if run else None,
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def save(self, path: PathLike) -> Path:
        """Writes the workbook, once its formulas have been calculated and found to agree with Python."""
        target = Path(path)
        check_destination(target, self._path)
        title = f"Stock assessment: {self._path.stem}" if self._path else "Stock assessment"
        # The workbook may be passed on, so it names the data file without its folder.
        source = self._stock.source.replace(str(self._path), self._path.name, 1) if self._path else "A DataFrame"
        write_file(
            target,
            workbook(replace(self._stock, source=source), title, self._fit, self._run, self.warnings).to_bytes(),
        )
        return target

    def __str__(self) -> str:
        series, run = self._stock.series, self._run
        lines = [
            describe(self._fit.model),
            f"{series.years[0]} to {series.years[-1]}, with an index in {len(series.observed)} years.",
            f"Columns: {self._stock.columns}.",
            "",
            f"{'':<16}{'Estimate':>12}" + (f"{'Lower 95%':>14}{'Upper 95%':>14}" if run else ""),
        ]
        for item in reported(self._fit.model):
            limits = "".join(f"{_figure(limit):>14}" for limit in self.intervals.get(item.key, ()))
            lines.append(f"{item.label:<16}{_figure(self._values[item.key]):>12}{limits}")
        lines.append(f"{'Log-likelihood':<16}{self.log_likelihood:>12.4f}")
        if run:
            ends = f"{run.count(Status.BOUND):,} on a bound, {run.count(Status.FAILED):,} failed"
            lines += ["", f"Replicates: {run.replicates:,} (seed {run.seed}), with {ends}."]
        return "\n".join(lines)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e9 else f"{value:#.4g}"


def fit(
    data: "PathLike | pd.DataFrame",
    *,
    model: ModelName | None = None,
    p: float | None = None,
    b0: InitialBiomass | None = None,
    timing: Timing | None = None,
    q: CatchabilityForm | None = None,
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
    """Fits a surplus production model to a table of year, catch, and CPUE or effort.

    An option that is not given comes from the file's Settings sheet, if it has one, or else has its default.
    Raises InputError for bad data or options, and NoOptimumError where no fit can be trusted.
    """
    check_choice("decimal", decimal, (None, *get_args(DecimalMark)))
    if index_column is not None and effort_column is not None:
        raise InputError("Name an index column or an effort column, not both.")
    named = {"year": year_column, "catch": catch_column, "index": index_column, "effort": effort_column}
    chosen = {role: str(name) for role, name in named.items() if name is not None}
    if isinstance(data, str | os.PathLike):
        path, source = Path(data), str(Path(data))
        tables = read_tables(path, chosen.values())
    elif hasattr(data, "columns") and hasattr(data, "notna"):
        path, source, tables = None, "the DataFrame", [frame_table(data)]
    else:
        raise InputError(f"The data must be a path or a pandas DataFrame, not {type(data).__name__}.")
    given = {"model": model, "p": p, "b0": b0, "timing": timing, "q": q, "bootstrap": bootstrap, "seed": seed}
    options: dict[str, Any] = {name: setting.default for name, setting in SETTINGS.items()} | read_settings(tables)
    # The sheet's p belongs to the sheet's model.
    options |= {"p": None} if model not in (None, "pella") else {}
    options |= {name: value for name, value in given.items() if value is not None}
    replicates, chosen_seed = options.pop("bootstrap"), options.pop("seed")
    form = _form(**options)
    check_whole("bootstrap", replicates, MAX_REPLICATES)
    check_whole("seed", chosen_seed)
    stock = read_stock(on_sheet(tables, sheet, source), source, chosen, decimal)
    return Assessment(stock, path, *assess(stock, form, int(replicates), int(chosen_seed), progress))


def _form(model: ModelName, p: float | None, b0: InitialBiomass, timing: Timing, q: CatchabilityForm) -> Form:
    check_choice("model", model, get_args(ModelName))
    check_choice("b0", b0, get_args(InitialBiomass))
    check_choice("timing", timing, get_args(Timing))
    check_choice("q", q, get_args(CatchabilityForm))
    least, most = BOUNDS["p"]
    if p is not None and model != "pella":
        raise InputError(f"p belongs to the pella model; the {model} model fixes it.")
    if p is not None and not (isinstance(p, Real) and least <= p <= most):
        raise InputError(f"p must be from {least:g} to {most:g}, not {p}. For p = 0, choose the fox model.")
    return Form({"schaefer": 1.0, "fox": 0.0, "pella": None if p is None else float(p)}[model], b0, timing, q)
