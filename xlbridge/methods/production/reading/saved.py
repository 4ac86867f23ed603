"""Reads a stock and its model back from the cells of one of our workbooks, as its user has left them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import cast, get_args

import numpy as np

from xlbridge.errors import InputError
from xlbridge.inputs.tables import Item, Table
from xlbridge.layout.given import LARGEST, Given
from xlbridge.methods.production.model.bayes.priors import Family, Prior, has_a_and_b
from xlbridge.methods.production.model.names import BOUNDS, MOST_F_OVER_FMSY, Basis, Control
from xlbridge.methods.production.model.observation.model import Form, Limit, Model
from xlbridge.methods.production.model.projection import Plan
from xlbridge.methods.production.model.series import Index, Series
from xlbridge.methods.production.options import LAST_YEAR
from xlbridge.methods.production.options.values import check_limit, check_prior, interim_catch
from xlbridge.methods.production.reading.headings import MAX_INDICES, kind_of, numbered
from xlbridge.methods.production.reading.stock import Stock, read_stock
from xlbridge.methods.recipes import Recipe

PROJECTIONS, ADVICE = "Projections", "Advice"


def stock_in(given: Given, sheet: str) -> Stock:
    """Reads the sheet's table as a data file is read, so that the same faults get the same messages."""
    count = next(at for at in range(1, MAX_INDICES + 1) if not given.has(sheet, numbered("index", at)))
    keys = {"year": "year", "catch": "catch"}
    if given.has(sheet, "effort"):
        # The first index is worked out from the effort, so the others move up a place.
        keys["effort"] = "effort"
        keys |= {numbered("index", at - 1): numbered("index", at) for at in range(1, count)}
    else:
        keys |= {numbered("index", at): numbered("index", at) for at in range(count)}
    if given.has(sheet, "se"):
        keys |= {numbered("se", at): numbered("se", at) for at in range(count)}
    table = _table(given, sheet, list(keys.values()))
    stock = read_stock([table], table.label, keys)
    rows = list(table.rows)[1:]
    if list(stock.rows) != (rows[:-1] if stock.series.runs_ahead else rows):
        raise InputError(f"{table.label}: every row needs its catch, and the years must run in order.")
    indices = tuple(_with_its_cells(given, sheet, at, index) for at, index in enumerate(stock.series.indices))
    return replace(stock, series=replace(stock.series, indices=indices))


def series_in(given: Given, sheet: str, published: Series) -> Series:
    """Returns the series of a box, whose formulas allow no gap in the index."""
    given.numbers(sheet, "index", published.index)
    return stock_in(given, sheet).series if given.has(sheet, "year") else published


def model_in(given: Given, sheet: str, published: Series, form: Form) -> Model:
    """Returns the model of a box, with the shape and the floor that its sheet holds."""
    p, floor = given.number(sheet, "p", form.p or 0), given.number(sheet, "floor", form.floor or 0)
    return Model(series_in(given, sheet, published), replace(form, p=p, floor=floor))


def form_in(given: Given, recipe: Recipe) -> Form:
    """Reads the form of the observation-error model from a workbook's cells and its recipe."""
    return Form(
        p=shape_in(given, recipe),
        b0=recipe["b0"],
        timing=recipe["timing"],
        q=recipe["q"],
        errors=recipe["errors"],
        breaks=breaks_in(given),
        limits=tuple(_limits_in(given)),
    )


def breaks_in(given: Given) -> tuple[int, ...]:
    """Reads the years in which the later blocks of q begin."""
    breaks = given.numbers("Model", "breaks", np.empty(0), 0, LAST_YEAR)
    if (breaks % 1).any():
        raise InputError(f"{given.label}, sheet Model: a block must begin in a whole year.")
    return tuple(map(int, breaks))


def shape_in(given: Given, recipe: Recipe) -> float | None:
    if recipe["p"] == "typed":
        return given.number("Model", "p", 1.0, *BOUNDS["p"])
    return 0.0 if recipe["p"] == "fox" else None


def _limits_in(given: Given) -> Iterator[Limit]:
    for name in ("r", "K", "B0", "B0/K", "p"):
        least, most = (given.number("Model", limit_key(name, side), 0) or None for side in ("least", "most"))
        if least or most:
            try:
                yield check_limit(Limit(name, least, most))
            except ValueError as error:
                raise InputError(f"{given.label}, sheet Model: {error}") from None


def limit_key(name: str, side: str) -> str:
    """Returns the key of the cell for a bounded parameter's `side`, which is least, most or value."""
    return f"{side}_{name.replace('/', '_')}"


def plan_in(given: Given, horizon: int) -> Plan:
    """Reads the plan back from a workbook's cells."""
    basis = given.word(PROJECTIONS, "basis", get_args(Basis))
    return Plan(
        cast("Control", given.word(PROJECTIONS, "control", get_args(Control))),
        tuple(given.numbers(PROJECTIONS, "level", np.empty(0), least=0).tolist()),
        horizon,
        given.number(PROJECTIONS, "limit", 1),
        cast("Basis", basis),
        given.number(PROJECTIONS, "qinc", 1, 0.5, 2),
    )


def questions_in(given: Given) -> dict[str, object]:
    """Reads back the options that have cells on the sheet Advice. An empty cell gives None."""
    if not given.has(ADVICE, "interim_catch"):
        return {}
    ((cell, typed),) = given.cells(ADVICE, "interim_catch").items()
    try:
        interim = None if typed is None else interim_catch(typed)
    except ValueError:
        raise InputError(f"{given.label}: {cell} must be empty, a catch, or the word recent, not {typed}.") from None
    options: dict[str, object] = {
        "interim_catch": interim,
        "own_catch": given.optional(ADVICE, "own_catch", 0)[0],
        "f_levels": tuple(given.numbers(ADVICE, "f_levels", np.empty(0), 0, MOST_F_OVER_FMSY).tolist()),
    }
    for cell, year in given.cells(ADVICE, "reference_year").items():
        if not (year is None or (isinstance(year, float) and year.is_integer() and 0 <= year <= LAST_YEAR)):
            raise InputError(f"{given.label}: {cell} must be empty or a year, not {year}.")
        options["reference_year"] = None if year is None else int(year)
    return options


def priors_in(given: Given, names: list[str]) -> dict[str, Prior]:
    """Reads the priors back from a workbook's cells, where they stand in the order of `names`."""
    families = given.words("Priors", "family", get_args(Family))
    columns = (given.optional("Priors", key, -LARGEST) for key in ("a", "b", "least", "most"))
    priors = {}
    for name, family, a, b, least, most in zip(names, families, *columns, strict=True):
        try:
            if has_a_and_b(family) and None in (a, b):
                raise ValueError("a and b are both needed.")
            priors[name] = check_prior(
                name, Prior(cast("Family", family), a or 0, b or 0, least or 0, math.inf if most is None else most)
            )
        except ValueError as error:
            raise InputError(f"{given.label}, sheet Priors, the prior on {name}: {error}") from None
    return priors


def _table(given: Given, sheet: str, keys: list[str]) -> Table:
    rows: dict[int, dict[int, Item]] = {0: dict(enumerate(keys))}
    for column, key in enumerate(keys):
        for cell, value in given.cells(sheet, key).items():
            if not isinstance(value, float | None) or (value is None and key == "year") or (value or 0) < 0:
                held = "nothing" if value is None else value
                raise InputError(f"{given.label}: {cell} must hold the {kind_of(key)}, not {held}.")
            if value == 0 and kind_of(key) == "index":
                raise InputError(f"{given.label}: {cell} is zero, which has no logarithm. Leave it empty.")
            row = rows.setdefault(cell.row, {})
            if value is not None:
                row[column] = value
    return Table(f"{given.label}, sheet {sheet}", rows)


def _with_its_cells(given: Given, sheet: str, position: int, index: Index) -> Index:
    return replace(
        index,
        title=given.text(sheet, numbered("title", position), index.title),
        weight=given.number(sheet, numbered("share", position), 1),
        q=given.number(sheet, numbered("q", position), 0) or None,
        extra_se=given.number(sheet, "extra_se", 0, 0, 3),
    )
