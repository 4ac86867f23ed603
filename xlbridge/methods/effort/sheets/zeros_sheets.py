"""The delta-lognormal and quasi-Poisson models: their score equations, and the mean CPUE that they predict."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import GENERAL, SHARE, THOUSANDS, WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.effort.model.zeros import Mean, ZerosModel
from xlbridge.methods.shared.sheets.summary_page import Line
from xlbridge.numerics.terms import Data, Term, term_name

# The most rows that Strata and Mix may each have, and the most strata times coefficients that formulas may sum.
MOST_ROWS, _MOST_SUMMED = 10_000, 2_000_000
_ROWS_PRINTED = 24
_FOUR = decimals(4)
_SEPARATED = Tolerance(1e-8, "A coefficient that has no finite estimate is followed only to nine places of the fit.")


class _Words(NamedTuple):
    """How the sheets show one part of a model. `mean` and `factor` are formulas of its predictor."""

    key: str
    name: str
    size: str
    total: str
    mean: str
    factor: str


_LOGISTIC = "EXP(MIN({0},0))/(1+EXP(-ABS({0})))"
_DELTA = (
    _Words("chance", "Chance of a catch", "Records", "Records with a catch", _LOGISTIC, _LOGISTIC),
    _Words("amount", "Log CPUE, given a catch", "Records for log CPUE", "Sum of log CPUE", "{0}", "EXP({0})"),
)
_POISSON = (_Words("rate", "Catch for a unit of effort", "Effort", "Catch", "EXP({0})", "EXP({0})"),)


def _words(model: ZerosModel) -> Sequence[_Words]:
    return _DELTA if model.is_delta else _POISSON


def zeros_model_sheets(book: Workbook, model: ZerosModel) -> list[Line]:
    """Lays out the coefficients and the strata that confirm them, and returns the summary's lines."""
    sheet = book.sheet("CPUE model", "The coefficients, and the sums that show them to be the best.")
    sheet.text("A1", f"The {'delta-lognormal' if model.is_delta else 'quasi-Poisson'} model", Role.TITLE)
    sheet.set_widths(A=36, E=15, I=15)
    sheet.python("B2", "", "Records", model.count, THOUSANDS)
    lines = _scatter(sheet, model)
    strata, count = model.design.whole.shape
    is_confirmed = strata <= MOST_ROWS and strata * count <= _MOST_SUMMED
    proof = "At the optimum, each coefficient's strata have the same total in the fit as in the data."
    too_large = f"With {strata:,} strata and {count:,} coefficients, the score equations are too large to show."
    without = "A coefficient with no s.e. is a base level, at 0, or else has no finite estimate."
    sheet.text("A5:E5", f"{proof if is_confirmed else too_large} {without}", Role.NOTE)
    table = sheet.table("A8", count)
    table.names("Coefficient", model.design.labels)
    table.constants("row", "Row", np.arange(1, count + 1), WHOLE, Role.FORMULA)
    if is_confirmed:
        _strata_sheet(book, model)
    for words, part in zip(_words(model), model.parts, strict=True):
        estimates = table.python(words.key, "Estimate", part.fit.coefficients, _FOUR, f"{words.name}: estimates")
        sheet.text(estimates.area.first._replace(row=7).area, words.name, Role.SIDE_LABEL)
        table.python("", "s.e.", part.errors, _FOUR, f"{words.name}: s.e.")
        if is_confirmed:
            observed = _sums(sheet, table, model, "Observed total", f"{words.key}_total")
            fitted = _sums(sheet, table, model, "Fitted total", f"{words.key}_fitted")
            book.checks.compare_range(f"{words.name}: the score equations hold", fitted, observed, _SEPARATED)
    sheet.frozen_at, sheet.repeated_row = "B9", 8
    return lines


def _scatter(sheet: Sheet, model: ZerosModel) -> list[Line]:
    """Writes the measures of scatter about the model, and returns the summary's lines for them."""
    if not model.is_delta:
        dispersion = model.parts[0].dispersion
        cell = sheet.python("B3", "", "Dispersion", dispersion, fitting(dispersion))
        return [Line("Dispersion", "The variance of a record's catch, over its mean", cell)]
    sigma = sheet.python("B3", "", "Residual s.d.", model.sigma, decimals(3))
    explained = sheet.python("B4", "", "R²", model.explained, SHARE)
    return [
        Line("Residual s.d.", "Of log CPUE, in the records with a catch", sigma),
        Line("R²", "The share of the variance of that log CPUE explained", explained),
    ]


def _is_measured(term: Term) -> bool:
    return any(variable.kind != "factor" for variable in term)


def _sums(sheet: Sheet, table: Table, model: ZerosModel, heading: str, key: str) -> Block:
    """Adds a column that sums the block `key` of Strata, times each coefficient's column of the design."""
    (sums,) = table.blank_columns(heading)
    totals, shown = f"{{Strata!{key}:all}}", decimals(1)
    columns, _ = model.design.entries(model.strata, model.design.whole.shape[0])
    for at, term in enumerate(model.design.terms):
        rows = f"{{Strata!row{at}:all}}"
        for column in np.unique(columns[at]).tolist():
            row = sheet["row"][column].area.address
            if not term:
                formula = f"=SUM({totals})"
            elif _is_measured(term):
                formula = f"=SUMPRODUCT(({rows}={row})*{{Strata!value{at}:all}}*{totals})"
            else:
                formula = f"=SUMIF({rows},{row},{totals})"
            sheet.formula(sums[column].area, "", "", formula, shown)
    return sums


def _predictors(table: Table, model: ZerosModel, data: Data, count: int) -> None:
    """Adds the levels, each term's row on CPUE model and any measurement, and each part's predictor under its key."""
    for variable in model.data:
        if variable.kind == "factor":
            table.names(variable.name.capitalize(), data[variable].tolist())
    columns, values = model.design.entries(data, count)
    pieces = ["{{CPUE model!{0}:first}}"]
    for at, term in enumerate(model.design.terms[1:], start=1):
        table.python(f"row{at}", f"Row for {term_name(term)}", columns[at] + 1, WHOLE)
        piece = f"INDEX({{{{CPUE model!{{0}}:all}}}},{{{{row{at}}}}})"
        if _is_measured(term):
            table.python(f"value{at}", f"Value of {term_name(term)}", values[at], fitting(values[at]))
            piece += f"*{{{{value{at}}}}}"
        pieces.append(piece)
    for words in _words(model):
        table.formula(words.key, f"{words.name}: predictor", "=" + "+".join(pieces).format(words.key), _FOUR)


def _long_table(sheet: Sheet, title: str, note: str, count: int) -> Table:
    sheet.text("A1", title, Role.TITLE)
    sheet.text("A2:H2", f"{note} A row is that of a coefficient on CPUE model.", Role.NOTE)
    sheet.frozen_at, sheet.repeated_row = "A5", 4
    return sheet.table("A4", count)


def _print_the_top(sheet: Sheet) -> None:
    whole = sheet.extent()
    sheet.print_areas = [whole._replace(bottom=min(whole.bottom, _ROWS_PRINTED)).address]


def _strata_sheet(book: Workbook, model: ZerosModel) -> None:
    sheet = book.sheet("Strata", "The totals of the records that are alike in every term, and the model's for them.")
    count = model.design.whole.shape[0]
    table = _long_table(sheet, "The records, in strata", "A stratum's records are alike in every term.", count)
    _predictors(table, model, model.strata, count)
    for words, part in zip(_words(model), model.parts, strict=True):
        key, shown = words.key, fitting(part.fit.totals)
        table.python(f"{key}_size", words.size, part.fit.sizes, GENERAL if model.is_delta else fitting(part.fit.sizes))
        table.python(f"{key}_total", words.total, part.fit.totals, shown)
        fitted = f"={{{key}_size}}*" + words.mean.format(f"{{{key}}}")
        table.formula(f"{key}_fitted", f"{words.total}, fitted", fitted, shown)
    _print_the_top(sheet)


def means_sheet(book: Workbook, model: ZerosModel, means: Sequence[Mean]) -> Table:
    """Starts the sheet Weights with the means, whose logarithms are its block `terms`, and returns its table."""
    sheet = book.sheet("Weights", "The mean CPUE that the model predicts, and how much each mean counts in a result.")
    sheet.text("A1", "Each result as a sum of the logarithms of mean CPUE", Role.TITLE)
    sheet.set_widths(A=36)
    table = sheet.table("A4", len(means))
    table.names("Mean", [mean.label for mean in means])
    values, counts = np.array([mean.value for mean in means]), [len(next(iter(mean.mix.values()))) for mean in means]
    if sum(counts) > MOST_ROWS:
        note = f"These are Python's means of {sum(counts):,} predictions, which are too many to show."
        table.python("mean", "Mean CPUE", values, fitting(values))
    else:
        note = "Each is the mean of its rows on Mix."
        _mix_sheet(book, model, means, counts)
        table.constants("number", "Number", np.arange(1, len(means) + 1), WHOLE, Role.FORMULA)
        formula = "=AVERAGEIF({Mix!number:all},{number},{Mix!expected:all})"
        live = table.formula("mean", "Mean CPUE", formula, fitting(values))
        book.checks.compare_range("The mean CPUE that the coefficients give", live, values, each=True)
    sheet.text("A2:F2", note, Role.NOTE)
    table.formula("terms", "Its logarithm", "=LN({mean})", _FOUR)
    sheet.frozen_at, sheet.repeated_row = "B5", 4
    sheet.print_areas = ["A1:I40"]
    return table


def _mix_sheet(book: Workbook, model: ZerosModel, means: Sequence[Mean], counts: list[int]) -> None:
    sheet = book.sheet("Mix", "What the coefficients predict for the same mix of conditions in each year or group.")
    note = "Means that are compared have the same mix of conditions, with each measurement at its mean."
    table = _long_table(sheet, "The CPUE that the model predicts", note, sum(counts))
    mixes = {variable: np.concatenate([mean.mix[variable] for mean in means]) for variable in model.data}
    _predictors(table, model, mixes, sum(counts))
    table.python("number", "Its mean on Weights", np.repeat(np.arange(1, len(means) + 1), counts), WHOLE)
    product = "*".join(words.factor.format(f"{{{words.key}}}") for words in _words(model))
    table.formula("expected", "CPUE", f"={product}", fitting([mean.value for mean in means]))
    _print_the_top(sheet)
