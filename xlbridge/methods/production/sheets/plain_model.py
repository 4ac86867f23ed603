"""The model in a layout of our own: for a user's stock, and for working copies that rebuild a stored fit."""

from collections.abc import Callable, Mapping

from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Allowed, Sheet, Table
from xlbridge.layout.styles import GENERAL, WHOLE, Role, decimals, fitting
from xlbridge.methods.production.model.dynamics import Batch
from xlbridge.methods.production.model.observation.model import LEAST_SIGMA, Outcome
from xlbridge.methods.production.model.series import Series
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.closed_forms import catchability_cells, further_q
from xlbridge.methods.production.sheets.data_columns import DataCells
from xlbridge.methods.production.sheets.model_table import (
    LOG_LIKELIHOOD,
    Words,
    index_heading,
    index_years,
    model_columns,
    seen_by,
    step_forward,
    where_observed,
)
from xlbridge.methods.production.sheets.quantities import quantities
from xlbridge.xlsx.address import Area

_F01_STEPS = 5


def plain_model(data: DataCells, table: Table, outcome: Outcome, words: Words) -> None:
    """Lays out seven rows of cells, and the rest of a table that has its year, catch and first index.

    The caller supplies r, K, B0 and p at the top of column B, and the floor at the top of column H.
    """
    sheet, model = data.sheet, outcome.model
    model_columns(table, model, outcome, words, gaps=True)
    data.effort(table)
    if model.normal:
        table.formula("residual", "Residual", where_observed("{index}-{expected}"), fitting(outcome.residuals))
    else:
        table.formula("residual", "Log residual", where_observed("LN({index}/{expected})"), decimals(4))
    if model.series.is_weighted:
        _weighted_indices(data, table, outcome)
    catchability_cells(data, table, outcome)
    if model.series.has_own_times:
        _own_times(data, table, words)
    _likelihood(sheet, data.top, outcome)
    biomass = sheet["biomass"]
    row = biomass.area.bottom + 1
    sheet.formula(f"A{row}", "closing_year", "", "={year:last}+1", WHOLE)
    closing = step_forward(model.form, "{biomass:last}", "{catch:last}")
    sheet.formula(f"D{row}", "closing", "", f"={closing}", biomass.number_format)
    sheet["all_years"] = sheet["year"].through(sheet["closing_year"])
    sheet["all_biomass"] = biomass.through(sheet["closing"])
    if model.series.runs_ahead:
        _year_ahead(sheet, model.series)
    sheet.set_widths(A=16, B=14, C=14, D=16, E=14, F=13, G=18, H=14)


def _own_times(data: DataCells, table: Table, words: Words) -> None:
    """Lays out each index's time of year, and the biomass then, which is on a line between the year's two ends."""
    sheet, series = data.sheet, data.series
    names, *columns = data.panel(len(series.indices) + 1)
    sheet.text(names[1].area, "Time of year", Role.LABEL)
    for position, (index, column) in enumerate(zip(series.indices, columns, strict=True)):
        time, name = numbered("time", position), index_heading("Index", position, series)
        sheet.text(column[0].area, name, Role.HEADING)
        cell = data.setting(column[1].area, time, f"Time of year of {name.lower()}", index.time or 0.0, GENERAL)
        if not data.origin:
            sheet.allowed[cell.area] = Allowed(0, 1)
        heading = f"Biomass seen by {name.lower()} ({words.biomass_unit})"
        formula = f"=(1-{{{time}}})*{{biomass}}+{{{time}}}*{{biomass:next}}"
        with table.of_length(len(series)):
            table.formula(numbered("seen", position), heading, formula, sheet["biomass"].number_format)


def _year_ahead(sheet: Sheet, series: Series) -> None:
    """Completes the row of the year after the last catch, in which every index sees the opening biomass."""
    keys = ["mid_biomass", *(numbered("seen", position) for position in range(len(series.indices)))]
    for block in (sheet[key] for key in keys if key in sheet.blocks):
        row = block.area.bottom + 1
        sheet.formula(block.area._replace(top=row, bottom=row), "", "", "={closing}", block.number_format)
    # The results and the projections take their q from the last year that has a catch.
    sheet["index_q"] = sheet["yearly_q"]
    sheet.blocks["yearly_q"] = sheet["index_q"][:-1]


def _weighted_indices(data: DataCells, table: Table, outcome: Outcome) -> None:
    """Lays out the columns and the panel of every index, and then their weighted residuals side by side."""
    sheet, series = data.sheet, outcome.model.series
    panel = data.index_panel(("Weight", "q", "n", "Weighted squares", "Sum of ln weights"))
    for position, (share_cell, q_cell, count_cell, squares_cell, logs_cell) in enumerate(panel):
        if position == 0:
            sheet.formula(q_cell, "", "", "={q}", fitting(outcome.q[0]))
        else:
            _further_index(data, table, outcome, position, q_cell)
        data.errors(table, position)
        _weight_column(table, series, position)
        share = series.indices[position].weight
        data.setting(share_cell, numbered("share", position), f"Weight of index {position + 1}", share, GENERAL)
        weights, residuals = (f"{{{numbered(key, position)}:all}}" for key in ("weight", "residual"))
        squares = f"=SUMPRODUCT({weights},{residuals},{residuals})"
        logs = f"=SUMPRODUCT(LN({weights}+({weights}=0)))"
        sheet.formula(count_cell, numbered("count", position), "", f"=COUNT({residuals})", WHOLE)
        sheet.formula(squares_cell, numbered("squares", position), "", squares, decimals(4))
        sheet.formula(logs_cell, numbered("logs", position), "", logs, decimals(3))
    weighted = [_weighted_residuals(table, series, position) for position in range(len(series.indices))]
    sheet["all_weighted"] = weighted[0].through(weighted[-1])


def _further_index(data: DataCells, table: Table, outcome: Outcome, position: int, q_cell: Area) -> None:
    """Lays out an index after the first: its values, its fit, its residuals and its q."""
    seen, number = seen_by(outcome.model, position), position + 1
    index, expected, q, implied, residual = (
        numbered(key, position) for key in ("index", "expected", "q", "implied", "residual")
    )
    shown = fitting(outcome.model.series.indices[position].values)
    data.index(table, position)
    table.formula(expected, f"Fitted {number}", f"={{{q}}}*{seen}", shown)
    formula = where_observed(f"LN({{{index}}}/{seen})", index=index)
    table.formula(implied, f"Ln implied q {number}", formula, decimals(4))
    formula = where_observed(f"LN({{{index}}}/{{{expected}}})", index=index)
    table.formula(residual, f"Log residual {number}", formula, decimals(4))
    further_q(data, q_cell, position, outcome)


def _weight_column(table: Table, series: Series, position: int) -> None:
    index = series.indices[position]
    value, weight, se = (f"{{{numbered(key, position)}}}" for key in ("index", "share", "se"))
    if index.se is not None:
        weight += f"/({se}^2+{{extra_se}}^2)"
    heading = index_heading("Weight", position, series)
    table.formula(numbered("weight", position), heading, f"=IF(ISNUMBER({value}),{weight},0)", fitting(index.weights))


def _weighted_residuals(table: Table, series: Series, position: int) -> Block:
    index, residual, weight = (numbered(key, position) for key in ("index", "residual", "weight"))
    formula = where_observed(f"{{{residual}}}*SQRT({{{weight}}}/{{mean_weight}})", index=index)
    heading = index_heading("Weighted residual", position, series)
    return table.formula(numbered("weighted", position), heading, formula, decimals(4))


def _likelihood(sheet: Sheet, top: int, outcome: Outcome) -> None:
    model = outcome.model

    def over_the_indices(key: str) -> str:
        last = sheet[numbered(key, len(model.series.indices) - 1)]
        return f"SUM({sheet[key].through(last).area.absolute})"

    def shown(value: Batch) -> str:
        return fitting(value, 5) if model.normal else decimals(4)

    if model.series.is_weighted:
        ssq = f"={over_the_indices('squares')}/{{mean_weight}}"
        count = f"={over_the_indices('count')}"
        typical = f"=EXP({over_the_indices('logs')}/{{n}})"
        weight_format = fitting(model.series.indices[0].weights[:1] / model.series.weights[:1])
        sheet.formula(f"H{top + 6}", "mean_weight", "Typical weight", typical, weight_format)
    else:
        ssq, count = "=SUM({squared:all})", "=COUNT({squared:all})"
    sheet.formula(f"H{top + 1}", "ssq", "Sum of squares", ssq, shown(outcome.ssq))
    sheet.formula(f"H{top + 2}", "n", "n", count, WHOLE)
    sheet.formula(f"H{top + 3}", "sigma", "Sigma", "=SQRT({ssq}/{n})", shown(outcome.sigma))
    # Data without noise would leave nothing to take the logarithm of.
    least = f"{LEAST_SIGMA:.0E}"
    if model.normal:
        least += "*AVERAGE({index:all})"
    formula = LOG_LIKELIHOOD.replace("{sigma}", f"MAX({{sigma}},{least})")
    sheet.formula(f"B{top + 6}", "log_likelihood", "Log-likelihood", formula, decimals(4), role=Role.RESULT)


def f01_steps(data: DataCells, outcome: Outcome) -> list[Block]:
    """Lays out the steps of Newton's method that find F0.1 over Fmsy. Returns the two free cells above them."""
    column = data.panel(2)[1]
    share = "{f01_share:prev}"
    if outcome.model.form.p == 0:
        rise, bend = f"0.1*EXP({share})", "1"
    else:
        left = f"(1-{{p}}*{share}/(1+{{p}}))"
        rise, bend = f"0.1*{left}^(1-1/{{p}})", f"(1-{{p}})/(1+{{p}})/{left}"
    steps = column[2 : 2 + _F01_STEPS].area
    data.sheet.text(steps.first._replace(column=steps.left - 1).area, "F0.1/Fmsy, by steps", Role.LABEL)
    step = f"={share}-({share}-1+{rise})/(1+{rise}*{bend})"
    data.sheet.formula(steps, "f01_share", "", step, decimals(6), first="=0.9")
    return [column[0], column[1]]


def chart_columns(sheet: Sheet, table: Table) -> Block:
    """Adds the year and the index as a chart needs them, and returns the second.

    Excel draws empty text as zero, so a year without an index repeats the point before.
    """
    years = f"{{{index_years(sheet)}:all}}"
    first = f'=SUMPRODUCT(MIN({years}+({{implied:all}}="")*ROWS({years})))'
    table.formula("chart_year", "Year, for charts", "=IF(ISNUMBER({index}),{year},{chart_year:prev})", WHOLE, first)
    formula = "=INDEX({index:all},{chart_year}-{year:first}+1)"
    return table.formula("chart_index", "Index, for charts", formula, sheet["index"].number_format)


def working_copy(
    sheet: Sheet,
    top: int,
    origin: Sheet,
    parameters: Mapping[str, str],
    index: Callable[[int], str],
    outcome: Outcome,
    words: Words,
) -> Table:
    """Lays out the model of `origin` again, with these formulas for each index and for some of its parameters."""
    model = outcome.model
    data = DataCells(sheet, top, model.series, words, origin=origin, resampled=index, stored=parameters)
    keys = ("r", "K", "B0") if model.form.p == 0 else ("r", "K", "B0", "p")
    for row, key in enumerate(keys, start=top):
        formula = parameters.get(key, f"={origin[key]}")
        sheet.formula(f"B{row}", key, quantities(model)[key].label, formula, origin[key].number_format)
    sheet.formula(f"H{top}", "floor", "Biomass floor", f"={origin['floor']}", origin["floor"].number_format)
    table = data.table()
    plain_model(data, table, outcome, words)
    if "f01" in parameters:
        f01_steps(data, outcome)
    return table
