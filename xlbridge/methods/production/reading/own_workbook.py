"""Reads the arguments of `fit` back from the cells of one of its workbooks."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, held_table
from xlbridge.layout.given import Given
from xlbridge.layout.saved import Saved
from xlbridge.methods.production.model.names import BOUNDS, RiskLimit
from xlbridge.methods.production.model.series import Index
from xlbridge.methods.production.options import LAST_YEAR
from xlbridge.methods.production.options.recipes import RECIPES
from xlbridge.methods.production.reading.headings import MAX_INDICES, numbered
from xlbridge.methods.production.reading.saved import (
    breaks_in,
    form_in,
    plan_in,
    priors_in,
    questions_in,
    shape_in,
    stock_in,
)
from xlbridge.methods.production.reading.saved_aspic import aspic_file_in, needs_an_aspic_file
from xlbridge.methods.production.reading.stock import Creep
from xlbridge.methods.recipes import Recipe, Recovered, recipe_in
from xlbridge.xlsx.address import Area, Cell

MODEL = "Model"

_COLUMN_KEY = re.compile(r"year|catch|effort|(?:index|se)\d*")
# Format 1 did not record the creep, except in this warning.
_CREEP_WARNING = r"Warning: .* by ([\d.]+) for each year after (\d+), for creep\."
_NO_CREEP = "It has no record of any --creep, so its index is taken to be as it was measured."
_OWN_LEVELS = "The projections keep their levels, even if xlbridge first chose them from the data."
_OWN_PRIORS = "The priors stay as they are, even those that xlbridge first chose from the data."


def recover(saved: Saved) -> Recovered:
    recipe = recipe_in(saved.book, RECIPES[saved.kind])
    table = _Table(saved)
    if saved.kind == "aspic" and needs_an_aspic_file(saved.given, recipe):
        titles = [table.heading(numbered("index", at)) for at in range(len(recipe["moments"]))]
        file = aspic_file_in(saved.given, recipe, _stock_name(saved), titles)
        beside = {"seed": saved.given.seed, "bootstrap": recipe["replicates"]} | _of_the_diagnostics(recipe)
        return Recovered({"data": (file,), **beside, **_of_the_projections(saved.given, recipe)}, {})
    arguments = _options(saved, recipe)
    indices = table.indices()
    creep = _creep(saved, recipe)
    arguments |= table.arguments(indices, creep) | _of_the_indices(indices, arguments)
    if saved.given.has(MODEL, "time"):
        times = (saved.given.number(MODEL, numbered("time", at), 0, 0, 1) for at in range(len(indices)))
        arguments |= {"index_time": tuple(times), "timing": None}
    assumed = {"levels": _OWN_LEVELS} if arguments.get("levels") else {}
    assumed |= {"priors": _OWN_PRIORS} if arguments.get("priors") else {}
    assumed |= {"creep": _NO_CREEP} if saved.format == 1 and not creep else {}
    return Recovered(arguments, assumed if saved.format == 1 else {})


def _stock_name(saved: Saved) -> str:
    found = saved.find("Summary", r"Stock assessment: (.+)")
    return re.sub(r"[/\\:]", "-", found[1][1]) if found else "data"


def _creep(saved: Saved, recipe: Recipe) -> Creep | None:
    if recipe["creep"]:
        return Creep(recipe["creep"][0], int(recipe["creep"][1]))
    found = saved.find("About", _CREEP_WARNING)
    return Creep(float(found[1][1]), int(found[1][2])) if found else None


class _Table:
    """The table on Model, with any rows that were typed under it."""

    def __init__(self, saved: Saved) -> None:
        self._saved = saved
        years, _ = saved.needed(MODEL, "year"), saved.needed(MODEL, "catch")
        self._last_saved_rows = {key: area.bottom for (sheet, key), area in saved.inputs.items() if sheet == MODEL}
        keys = [key for sheet, key in saved.inputs if sheet == MODEL and _COLUMN_KEY.fullmatch(key)]
        self._rows = saved.run_on(MODEL, keys, labels=[years.left])
        self._columns: dict[str, Area] = {key: saved.needed(MODEL, key) for key in keys}
        self._refuse_numbers_beside_added_years()
        closing = Cell(MODEL, years.bottom + 1, years.left)
        if closing in saved.book.formulas and type(last := saved.value(closing.moved(-1, 0))) is float:
            # The closing year is our own formula, whose value is not always to hand.
            saved.book.values.setdefault(closing, last + 1)

    def _refuse_numbers_beside_added_years(self) -> None:
        read, book = {area.left for area in self._columns.values()}, self._saved.book
        for cell, value in sorted(item for item in book.values.items() if item[0].sheet == MODEL):
            is_added = self._last_saved_rows["year"] < cell.row <= self._rows[-1]
            if is_added and cell.column < max(read) and cell.column not in read and self._is_typed(cell, value):
                headings = ", ".join(
                    repr(self._shown(key)) for key in sorted(self._columns, key=self._columns.__getitem__)
                )
                raise InputError(
                    f"{book.label}: the number in {cell} would not be used. Type each new year in the next free row, "
                    f"under the headings {headings}."
                )

    def _is_typed(self, cell: Cell, value: object) -> bool:
        return type(value) is float and cell not in self._saved.book.formulas

    def _shown(self, key: str) -> str:
        """Returns the heading over a column, which an inserted row may have parted from it."""
        first = self._columns[key].first
        above = (self._saved.value(first._replace(row=row)) for row in range(first.row - 1, 0, -1))
        return next((text for text in above if isinstance(text, str)), key)

    def heading(self, key: str) -> str:
        """Returns the heading that a column had in the data, so that it can be found in next year's too."""
        saved = self._saved
        if key.startswith("index") and saved.given.has(MODEL, title := key.replace("index", "title")):
            return saved.given.text(MODEL, title, key)
        listed = dict(re.findall(r"(\w+) from “(.*?)”", str(saved.beside("About", "Columns"))))
        return listed.get(key, self._shown(key)) if key.startswith("se") else self._shown(key)

    def indices(self) -> tuple[Index, ...]:
        """Checks the table, and returns its indices with their own weights and q."""
        given = self._saved.given
        if self._saved.kind == "equilibrium":
            # It holds only the years that have an index.
            given.numbers(MODEL, "year", np.empty(0), 0, LAST_YEAR)
            given.numbers(MODEL, "catch", np.empty(0), least=0)
            return (Index(given.with_gaps(MODEL, "index"), ""),)
        indices = stock_in(given, MODEL).series.indices
        if self._saved.kind != "aspic":
            return indices
        return tuple(
            replace(index, weight=given.number(MODEL, f"weight{at}", 1, least=0)) for at, index in enumerate(indices)
        )

    def arguments(self, indices: tuple[Index, ...], creep: Creep | None) -> dict[str, Any]:
        """Returns the data, with any creep put back as it was measured, and the options that name their columns."""
        measures = [numbered("index", at) for at in range(len(indices))]
        if "effort" in self._columns:
            measures[0] = "effort"
        errors = [key for key in (numbered("se", at) for at in range(len(indices))) if key in self._columns]
        keys = ["year", "catch", *measures, *errors]
        headings = dict(zip(keys, _distinct(map(self.heading, keys)), strict=True))
        columns = {key: list(self._saved.cells(MODEL, key).values()) for key in keys}
        if creep:
            columns[measures[0]] = list(self._as_measured(columns["year"], columns[measures[0]], measures[0], creep))
        lines: list[Any] = [list(headings.values()), *zip(*columns.values(), strict=True)]
        data: HeldFile = held_table(f"{_stock_name(self._saved)}.csv", lines)
        absolute = measures[_first_absolute(indices) :]
        return {
            "data": (data,),
            "catch_column": None if headings["catch"] == "Catch" else (headings["catch"],),
            "effort_column": headings.get("effort"),
            "index_column": tuple(headings[key] for key in measures if key not in ("effort", *absolute)) or None,
            "biomass_column": tuple(headings[key] for key in absolute) or None,
            "se_column": tuple(headings[key] for key in errors) or None,
            "creep": creep and creep.multiplier,
            "creep_from": creep.since if creep and creep.since != columns["year"][0] else None,
        }

    def _as_measured(self, years: list[Any], values: list[Any], key: str, creep: Creep) -> Iterator[float | None]:
        """The years that were added are typed as they were measured."""
        for row, year, value in zip(self._rows, years, values, strict=True):
            factor = creep.multiplier ** (year - creep.since) if row <= self._last_saved_rows[key] else 1
            yield value and float(f"{value / factor if key == 'effort' else value * factor:.15g}")


def _distinct(headings: Iterator[str]) -> Iterator[str]:
    seen: list[str] = []
    for heading in headings:
        seen.append(heading.casefold())
        yield heading if (count := seen.count(heading.casefold())) == 1 else f"{heading} {count}"


def _first_absolute(indices: tuple[Index, ...]) -> int:
    """Returns the position from which every index is an estimate of biomass itself, since those are read last."""
    return max((at + 1 for at, index in enumerate(indices) if index.q != 1), default=0)


def _of_the_indices(indices: tuple[Index, ...], options: dict[str, Any]) -> dict[str, Any]:
    weights = tuple(index.weight for index in indices)
    has_errors = indices[0].se is not None
    fixed = {numbered("q", at): index.q for at, index in enumerate(indices[: _first_absolute(indices)]) if index.q}
    return {
        "se_weights" if has_errors else "weights": weights if set(weights) != {1} else None,
        "extra_se": indices[0].extra_se or None,
        "fix": {**(options.get("fix") or {}), **fixed} or None,
    }


def _options(saved: Saved, recipe: Recipe) -> dict[str, Any]:
    given, kind = saved.given, saved.kind
    options: dict[str, Any] = {"method": "observation" if kind == "stock" else kind, "seed": given.seed}
    if kind == "stock":
        options |= _of_the_observation_model(given, recipe)
    elif kind == "bayes":
        options |= _of_the_state_space_model(saved, recipe)
    elif kind == "aspic":
        options |= {"loss": recipe["loss"], "bootstrap": recipe["replicates"]} | _of_the_projections(given, recipe)
        options["timing"] = "start" if recipe["moments"].startswith("s") else "mid"
        # A parameter that has no cell for its bounds was fixed.
        options["b0"] = "free" if given.has(MODEL, "least_share") else "k"
    elif kind == "equilibrium":
        options |= _of_the_shape(shape_in(given, recipe))
    return options | _of_the_diagnostics(recipe) if "peels" in recipe else options


def _of_the_diagnostics(recipe: Recipe) -> dict[str, Any]:
    return {"diagnostics": False} if recipe["peels"] is None else {"diagnostics": True, "peels": recipe["peels"]}


def _of_the_shape(p: float | None) -> dict[str, Any]:
    if p in (0, 1):
        return {"model": "schaefer" if p else "fox"}
    return {"model": "pella", "p": p}


def _of_the_projections(given: Given, recipe: Recipe) -> dict[str, Any]:
    if not recipe["horizon"]:
        return {"horizon": 0}
    plan = plan_in(given, recipe["horizon"])
    return {
        "horizon": plan.horizon,
        "project": plan.control,
        "levels": plan.levels,
        "limit": RiskLimit(plan.limit, plan.basis),
        "future_qinc": plan.qinc,
        **questions_in(given),
    }


def _of_the_state_space_model(saved: Saved, recipe: Recipe) -> dict[str, Any]:
    given = saved.given
    priors = priors_in(given, recipe["priors"].split())
    options = _of_the_shape(None if "p" in priors else given.number(MODEL, "p", 0, *BOUNDS["p"]))
    options |= _of_the_projections(given, recipe)
    options |= {"timing": recipe["timing"], "draws": recipe["draws"], "priors": priors}
    options["b0"] = "free" if "B0/K" in priors else "k"
    options["q"], options["q_breaks"] = "creep" if "qinc" in priors else None, breaks_in(given) or None
    options["autocorrelation"] = "autocorrelation" in priors
    keys = (numbered("fixed_error", at) for at in range(MAX_INDICES))
    errors = tuple(given.number(MODEL, key, 0, 0, 3) for key in keys if given.has(MODEL, key))
    options["observation_error"] = errors or None
    # An index that is added to a workbook of format 1 gets the priors that it would have had then.
    options["default_priors"] = "narrow" if saved.format == 1 else None
    return options


def _of_the_observation_model(given: Given, recipe: Recipe) -> dict[str, Any]:
    form = form_in(given, recipe)
    options = _of_the_shape(form.p) | _of_the_projections(given, recipe)
    # An estimated B0 is the default, which falls back on K where the index starts too late to give one.
    options["b0"] = None if form.b0 == "free" else form.b0
    options |= {"timing": form.timing, "q": form.q, "errors": form.errors}
    options["q_breaks"] = form.breaks or None
    options["fix"] = {limit.name: limit.least for limit in form.limits if limit.fixes} or None
    options["bounds"] = tuple(limit for limit in form.limits if not limit.fixes) or None
    options["bootstrap"] = recipe["replicates"]
    return options
