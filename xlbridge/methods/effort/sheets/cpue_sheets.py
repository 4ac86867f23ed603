"""The index, the groups, and the model of log CPUE, whose fit the formulas confirm from its cross-products."""

from typing import NamedTuple

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import GENERAL, ORANGE, SHARE, THOUSANDS, WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.effort.model.contrasts import Contrasts
from xlbridge.methods.effort.model.cpue import CpueModel
from xlbridge.methods.effort.model.standardised import Standardised
from xlbridge.methods.effort.sheets.zeros_sheets import means_sheet, zeros_model_sheets
from xlbridge.methods.shared.sheets.axes import years_axis
from xlbridge.methods.shared.sheets.study_group import with_limits
from xlbridge.methods.shared.sheets.summary_page import Line, Plot
from xlbridge.xlsx.address import Area

_MOST_SHOWN, _MOST_LINES = 400, 8
_THREE, _FOUR, _CHANGE = decimals(3), decimals(4), "+0.0%;-0.0%;0.0%"
_CANCELS = Tolerance(1e-7, "It is the small difference of sums over all the records.")


class _Weights(NamedTuple):
    """The table on Weights, to which each result adds a column, and the placeholder of what those columns weight."""

    table: Table
    weighted: str


def cpue_sheets(book: Workbook, cpue: Standardised) -> tuple[list[Line], list[Plot]]:
    """Lays out the index, any groups and the model behind them, and returns the summary's lines and chart."""
    model, index = cpue.model, cpue.index
    sheet = book.sheet("Index", "The standardised CPUE for each year, laid out for xlbridge fit.")
    groups = book.sheet("Groups", "The differences in CPUE between groups of vessels.") if cpue.differences else None
    if isinstance(model, CpueModel):
        of_the_fit = _model_sheet(book, model)
        columns, raw_name = _Weights(_weights_table(book, model), "{CPUE model!beta:all}"), "Raw geometric mean"
    else:
        of_the_fit = zeros_model_sheets(book, model)
        columns, raw_name = _Weights(means_sheet(book, model, cpue.means), "{Weights!terms:all}"), "Raw mean"

    sheet.text("A1", "Standardised CPUE", Role.TITLE)
    note = "Its geometric mean is 1. The catch is only that of these records: type in the stock's before you fit it."
    sheet.text("A2:I2", note, Role.NOTE)
    years, table = np.array(index.labels, dtype=int), sheet.table("A4", len(index.labels))
    table.constants("year", "Year", years, WHOLE, Role.FORMULA)
    table.input("", "Catch", cpue.catches, fitting(cpue.catches), watched=False)
    live = table.formula("index", "Index", "=EXP({log})", _THREE, role=Role.RESULT)
    book.checks.compare_range("The index", live, np.exp(index.values), each=True)
    _with_errors(table, sheet, columns, index, "Index se", "EXP({})", _THREE)
    _check_limits(book, sheet, np.exp(_limits(index)))
    table.python("", "Records", cpue.records, THOUSANDS)
    raw = table.python("", "Raw mean", np.exp(cpue.raw - cpue.raw.mean()), _THREE)
    if not isinstance(model, CpueModel):
        table.python("", "Share of zeros", cpue.zero_shares, SHARE)
        sheet.set_widths(J=16)
    sheet.upright, sheet.repeated_row = True, 4
    traces = [
        Trace(raw_name, sheet["year"], raw, Stroke.POINTS, ORANGE),
        *with_limits("Standardised", sheet["year"], live, sheet["low"], sheet["high"]),
    ]
    plots = [Plot("Standardised CPUE", years_axis(years), Axis("Relative to the mean", GENERAL, 0), traces)]
    lines = [
        Line(
            f"Index, {years[-1]}",
            "Against the geometric mean of all years",
            live[-1],
            [sheet["low"][-1], sheet["high"][-1]],
        ),
        *of_the_fit,
    ]
    if groups and cpue.differences:
        lines += _group_sheet(book, groups, columns, cpue.differences)[-_MOST_LINES:]
    return lines, plots


def _weights_table(book: Workbook, model: CpueModel) -> Table:
    """Starts the sheet Weights, and returns its table, to which each result adds a column."""
    sheet = book.sheet("Weights", "How much each coefficient counts in each year's index and each difference.")
    sheet.text("A1", "Each result as a sum of the coefficients", Role.TITLE)
    sheet.set_widths(A=36)
    table = sheet.table("A3", len(model.coefficients))
    table.names("Coefficient", model.labels)
    sheet.frozen_at, sheet.repeated_row = "B4", 3
    sheet.print_areas = ["A1:I40"]
    return table


def _with_errors(
    table: Table, sheet: Sheet, weights: _Weights, contrasts: Contrasts, heading: str, back: str, shown: str
) -> None:
    """Adds the blocks `error`, `low`, `high` and `log`. `back` undoes the logarithm."""
    table.python("error", heading, contrasts.errors, _FOUR)
    for key, limit, sign in (("low", "Lower 95%", "-"), ("high", "Upper 95%", "+")):
        table.formula(key, limit, "=" + back.format(f"{{log}}{sign}1.96*{{error}}"), shown)
    (logs,) = table.blank_columns("Log scale")
    sheet["log"] = logs
    for at, (label, row) in enumerate(zip(contrasts.labels, contrasts.rows, strict=True)):
        column = weights.table.python("", label, row, "0.000;-0.000;")
        sheet.formula(logs[at].area, "", "", f"=SUMPRODUCT({column},{weights.weighted})", _FOUR)


def _limits(contrasts: Contrasts) -> np.ndarray:
    return np.asarray(contrasts.values[:, None] + np.outer(contrasts.errors, [-1.96, 1.96]))


def _check_limits(book: Workbook, sheet: Sheet, limits: np.ndarray) -> None:
    book.checks.compare_range(f"{sheet.title}: 95% limits", sheet["low"].through(sheet["high"]), limits, each=True)


def _group_sheet(book: Workbook, sheet: Sheet, weights: _Weights, contrasts: Contrasts) -> list[Line]:
    sheet.text("A1", "Differences in CPUE between groups", Role.TITLE)
    sheet.text("A2:F2", "With all else alike. Above zero, the first group catches more for its effort.", Role.NOTE)
    sheet.set_widths(A=36)
    table = sheet.table("A4", len(contrasts.labels))
    table.names("Comparison", contrasts.labels)
    live = table.formula("", "Difference", "=EXP({log})-1", _CHANGE, role=Role.RESULT)
    _with_errors(table, sheet, weights, contrasts, "s.e., log scale", "EXP({})-1", _CHANGE)
    _check_limits(book, sheet, np.expm1(_limits(contrasts)))
    book.checks.compare_range("The differences between groups", live, np.expm1(contrasts.values), absolute=True)
    sheet.upright, sheet.repeated_row = True, 4
    return [
        Line(label, "The difference in CPUE, with all else alike", live[at], [sheet["low"][at], sheet["high"][at]])
        for at, label in enumerate(contrasts.labels)
    ]


def _model_sheet(book: Workbook, model: CpueModel) -> list[Line]:
    """Lays out the coefficients, and returns the summary's lines."""
    sheet = book.sheet("CPUE model", "The coefficients, and the sums that show them to be the best.")
    count = len(model.coefficients)
    sheet.text("A1", "The model of log CPUE", Role.TITLE)
    sheet.set_widths(A=36, B=14, D=14, E=14)
    table = sheet.table("A8", count)
    table.names("Coefficient", model.labels)
    table.python("beta", "Estimate", model.coefficients, _FOUR)
    table.python("", "s.e.", np.sqrt(np.diag(model.covariance)), _FOUR)
    table.python("sums", "Its column times log CPUE", model.sums, decimals(1))
    sheet.python("B2", "count", "Records", model.count, THOUSANDS)
    sheet.python("B3", "squares", "Sum of squares of log CPUE", model.squares, decimals(1))
    left = "({squares}-SUMPRODUCT({beta:all},{sums:all}))"
    sigma = sheet.formula(
        "B4", "sigma", "Residual s.d.", f"=SQRT(MAX({left},0)/({{count}}-ROWS({{beta:all}})))", _THREE
    )
    explained = sheet.formula("B5", "explained", "R²", f"=1-{left}/({{squares}}-{{sums:first}}^2/{{count}})", SHARE)
    book.checks.compare("The residual s.d.", sigma, model.sigma, _CANCELS._replace(limit=1e-5), absolute=True)
    book.checks.compare("R²", explained, model.explained, _CANCELS, absolute=True)
    sheet.frozen_at, sheet.repeated_row, sheet.upright = "B9", 8, True
    sheet.print_areas = [f"A1:E{count + 8}"]
    if count > _MOST_SHOWN:
        sheet.text("A6:E6", f"With more than {_MOST_SHOWN} coefficients, the cross-products are not shown.", Role.NOTE)
    else:
        _normal_equations(book, sheet, table, model)
    return [
        Line("Residual s.d.", "Of log CPUE, about the model", sigma),
        Line("R²", "The share of the variance of log CPUE explained", explained),
    ]


def _normal_equations(book: Workbook, sheet: Sheet, table: Table, model: CpueModel) -> None:
    """Adds the cross-products to the table, and checks by them that the coefficients are the best."""
    count = len(model.coefficients)
    sheet.text(
        "A6:E6", "At the optimum, each column has the same sum with the fitted values as with the data.", Role.NOTE
    )
    (fitted,) = table.blank_columns("Its column times the fitted values")
    table.skip()
    area: Area = table.next([f"Cross-product {at + 1}" for at in range(count)])
    products = sheet.python(
        area, "", "", np.where(model.products == 0, np.nan, model.products), fitting(model.products)
    )
    for at in range(count):
        # The table is symmetric, so a column serves for a row.
        column = Block.covering(products.area._replace(left=area.left + at, right=area.left + at))
        sheet.formula(fitted[at].area, "", "", f"=SUMPRODUCT({column.area.absolute},{{beta:all}})", decimals(1))
    book.checks.compare_range("The normal equations hold", fitted, sheet["sums"])
