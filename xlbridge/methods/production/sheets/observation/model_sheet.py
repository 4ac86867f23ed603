"""The sheet Model: the data, the parameters and all that follows from them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.checks import TIGHT, Checks, Tolerance
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import GENERAL, Role, decimals, fitting
from xlbridge.methods.production.model.dynamics import rounding_error
from xlbridge.methods.production.model.names import BOUNDS
from xlbridge.methods.production.model.observation.model import Limit, Outcome
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.reading.saved import limit_key
from xlbridge.methods.production.run.observation import Case
from xlbridge.methods.production.sheets.data_columns import DataCells, words_of
from xlbridge.methods.production.sheets.model_table import check_series, seen_biomass
from xlbridge.methods.production.sheets.plain_model import f01_steps, plain_model
from xlbridge.methods.production.sheets.quantities import (
    REFERENCE_POINTS,
    catchability_keys,
    further_keys,
    quantities,
)
from xlbridge.xlsx.solver import Constraint, Goal, Relation, SolverModel

_MAGNIFIED = (
    "This is 1E-09 unless a depleted stock, a small p or a very close fit magnifies rounding in the last digit. "
    "It is then the most that rounding could come to."
)


class Tolerances(NamedTuple):
    """A fit's two tolerances: for biomass and what is in proportion to it, and for what follows from the residuals."""

    biomass: Tolerance
    residuals: Tolerance


def model_sheet(sheet: Sheet, case: Case) -> None:
    model, outcome, words = case.model, case.fit.outcome, words_of(case.stock)
    data = DataCells(sheet, 1, model.series, words)
    _parameters(sheet, outcome)
    sheet.optimum("H1", "floor", "Biomass floor", model.floor, fitting(model.floor))
    f01_cell, emsy_cell = f01_steps(data, outcome)
    table = data.table()
    plain_model(data, table, outcome, words)
    with table.of_length(len(model.series)):
        last = _status_columns(table, outcome)
    _reference_points(sheet, outcome, elsewhere={"f01": f01_cell, "emsy": emsy_cell})
    _solver(data, outcome)
    sheet.frozen_at, sheet.repeated_row = "B9", 8
    right = max(last.area.right, data.left - 2)
    sheet.print_areas = [last.area._replace(top=1, left=1, bottom=last.area.bottom + 1, right=right).address]


def _status_columns(table: Table, outcome: Outcome) -> Block:
    """Adds each year's status and fishing mortality, and returns the last column."""
    seen = seen_biomass(outcome.model.form)
    table.formula("relative_biomass", "B/Bmsy", "={biomass}/{bmsy}", decimals(3))
    table.formula("relative_rate", "F/Fmsy", "={catch}/{biomass}/{fmsy}", decimals(3))
    table.formula("harvest_rate", "F as a share (11.28)", f"={{catch}}/{seen}", decimals(4))
    taken = "2*{catch}/({biomass}+{biomass:next})"
    return table.formula("instant_rate", "F as a rate (11.27)", f'=IF({taken}<1,-LN(1-{taken}),"")', decimals(4))


def _reference_points(sheet: Sheet, outcome: Outcome, elsewhere: dict[str, Block]) -> None:
    """Writes the reference points down column E, but for those that have a cell `elsewhere`."""
    known = quantities(outcome.model)
    rows = itertools.count(1)
    for key in REFERENCE_POINTS:
        quantity = known[key]
        place = elsewhere[key].area if key in elsewhere else f"E{next(rows)}"
        role = Role.RESULT if key == "msy" else Role.FORMULA
        sheet.formula(place, key, quantity.label, str(quantity.formula), quantity.number_format(outcome), role=role)


def _parameters(sheet: Sheet, outcome: Outcome) -> None:
    form, known = outcome.model.form, quantities(outcome.model)
    for row, key in enumerate(("r", "K", "B0", "p"), start=1):
        place, value = f"B{row}", float(known[key].python(outcome))
        number_format = fitting(value, 6)
        if key == "B0" and form.b0 == "k":
            sheet.formula(place, key, key, "={K}", number_format)
        elif key == "p" and form.p == 0:
            sheet.text("A4", "p", Role.LABEL)
            sheet.text(place, "0 (Fox)", Role.FORMULA)
        elif key == "p" and form.p is not None:
            sheet.input(place, key, key, value, GENERAL)
        else:
            sheet.optimum(place, key, key, value, number_format)


def _solver(data: DataCells, outcome: Outcome) -> None:
    """Fills in Solver's dialog, with the parameters that have no closed form."""
    sheet, form = data.sheet, outcome.model.form
    keys = ["r", "K"]
    constraints = []
    if form.b0 != "k":
        keys.append("B0")
    if form.p is None:
        keys.append("p")
        constraints.append(Constraint(sheet["p"].area, Relation.AT_LEAST, BOUNDS["p"][0]))
    if outcome.model.normal and form.q == "creep":
        keys.append("qinc")
    if form.limits:
        constraints += _limits(data, form.limits)
    changing = [sheet[key].area for key in keys]
    joined = changing[0]._replace(bottom=changing[-1].bottom)
    areas = (joined,) if joined.shape[0] == len(changing) else tuple(changing)
    sheet.solver = SolverModel(sheet["log_likelihood"].area.first, Goal.MAXIMISE, areas, tuple(constraints))


def _limits(data: DataCells, limits: tuple[Limit, ...]) -> list[Constraint]:
    """Lays out a panel of the user's bounds, and returns them as constraints for Solver."""
    sheet = data.sheet
    columns = data.panel(4)
    constraints = []
    for column, heading in zip(columns, ("Your bounds", "Value", "Lower", "Upper"), strict=True):
        sheet.text(column[0].area, heading, Role.HEADING)
    for row, (name, *ends) in enumerate(limits, start=1):
        if name == "B0/K":
            formula, shown = "={B0}/{K}", decimals(4)
        else:
            formula, shown = f"={{{name}}}", sheet[name].number_format
        value = sheet.formula(columns[1][row].area, limit_key(name, "value"), name, formula, shown)
        sides = zip(columns[2:], ("least", "most"), ends, (Relation.AT_LEAST, Relation.AT_MOST), strict=True)
        for column, side, end, relation in sides:
            if end is not None:
                bound = sheet.input(column[row].area, limit_key(name, side), f"{name}, {side}", end, GENERAL)
                constraints.append(Constraint(sheet.blocks.get(name, value).area, relation, bound.area))
    return constraints


def tolerances(outcome: Outcome) -> Tolerances:
    """Returns the tolerances for a fit's checks, which are wider where the fit magnifies rounding."""
    model = outcome.model
    error = rounding_error(outcome.parameters, outcome.biomass, model.floor)
    sigma = max(float(np.nanmin(outcome.sigma)) / model.unit, 1e-300)
    magnified = error * float(np.sqrt(model.series.weights).sum()) / sigma
    return Tolerances(biomass=_allowing(2 * error), residuals=_allowing(max(magnified, 2 * error)))


def _allowing(error: float) -> Tolerance:
    """Returns the next power of ten from `error` up, as a tolerance that is no tighter than the usual one."""
    power = 10.0 ** math.ceil(math.log10(min(error, 1e300)))
    return Tolerance(max(power, TIGHT.limit), _MAGNIFIED)


def fishing_rates(outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """Returns each year's F as a share (Equation 11.28) and as a rate (Equation 11.27).

    The rate is NaN where the catch is more than the mid-year biomass.
    """
    catch, biomass = outcome.model.series.catch, outcome.biomass
    left = 1 - 2 * catch / (biomass[:-1] + biomass[1:])
    return catch / outcome.model.indexed_biomass(biomass), np.log(1 / np.where(left > 0, left, np.nan))


def check_model(checks: Checks, sheet: Sheet, outcome: Outcome) -> None:
    """Compares the results and the columns of the sheet Model with Python's."""
    model, known = outcome.model, quantities(outcome.model)
    tolerance = tolerances(outcome)
    likelihood = sheet["log_likelihood"]
    checks.compare("Log-likelihood", likelihood, outcome.log_likelihood, tolerance.residuals, absolute=True)
    checks.compare("Sum of squares", sheet["ssq"], outcome.ssq, tolerance.residuals)
    checks.compare("Sigma", sheet["sigma"], outcome.sigma, tolerance.residuals)
    for key in (*catchability_keys(model), *further_keys(model), *REFERENCE_POINTS):
        if key not in ("qadd", "qinc"):
            checks.compare(known[key].label, sheet[key], known[key].python(outcome), tolerance.biomass)
    if bounded := sheet.blocks.get(limit_key("B0/K", "value")):
        checks.compare("B0/K", bounded, outcome.parameters.b0 / outcome.parameters.k, tolerance.biomass)
    _check_the_years(checks, sheet, outcome, tolerance)
    if model.series.is_weighted:
        _check_weighted_indices(checks, sheet, outcome, tolerance)
    else:
        residuals = model.series.spread(outcome.residuals)
        checks.compare_range("Residuals", sheet["residual"], residuals, tolerance.residuals, gaps=True)


def _check_the_years(checks: Checks, sheet: Sheet, outcome: Outcome, tolerance: Tolerances) -> None:
    series, stock, biomass = outcome.model.series, outcome.parameters, outcome.biomass[:-1]
    check_series(checks, sheet, outcome, tolerance.biomass)
    share, rate = fishing_rates(outcome)
    for key, values in (
        ("relative_biomass", biomass / stock.bmsy),
        ("relative_rate", series.catch / biomass / stock.fmsy),
        ("harvest_rate", share),
        ("index_q" if series.runs_ahead else "yearly_q", outcome.model.catchabilities[0].yearly(outcome.lines[0])),
        ("step", series.index_years - series.years[0]),
    ):
        checks.compare_range(f"{sheet[key].label}, every year", sheet[key], values, tolerance.biomass)
    rates = sheet["instant_rate"]
    checks.compare_range(f"{rates.label}, every year", rates, rate, tolerance.residuals, gaps=True)


def _check_weighted_indices(checks: Checks, sheet: Sheet, outcome: Outcome, tolerance: Tolerances) -> None:
    model, series = outcome.model, outcome.model.series

    def compare_observed(label: str, key: str, values: np.ndarray) -> None:
        checks.compare_range(label, sheet[key], values, tolerance.residuals, gaps=True)

    weighted = model.standardised(outcome.residuals)
    grid = np.column_stack([series.spread(weighted, position) for position in range(len(series.indices))])
    compare_observed("Weighted residuals", "all_weighted", grid)
    compare_observed("Squared residuals of the first index", "squared", series.spread(outcome.residuals) ** 2)
    for position in range(1, len(series.indices)):
        label, expected = f"Fitted index {position + 1}, every year", sheet[numbered("expected", position)]
        checks.compare_range(label, expected, outcome.fitted(position), tolerance.biomass)
        implied = np.log(series.indices[position].values / model.seen_by(position, outcome.biomass))
        compare_observed(f"Ln implied q {position + 1}", numbered("implied", position), implied)
