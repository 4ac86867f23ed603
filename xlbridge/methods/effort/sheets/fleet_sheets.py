"""Partial F, and each fleet's catchability and its trend."""

from collections.abc import Sequence

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.checks import TIGHT, Tolerance
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, NAVY, ORANGE, PALETTE, WHOLE, Role, axis_format, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.effort.model.fleets import FleetCatches, StockCatches
from xlbridge.methods.shared.sheets.axes import years_axis
from xlbridge.methods.shared.sheets.grids import Stack, part
from xlbridge.methods.shared.sheets.summary_page import Line, Plot, place_plots

_FOUR, _SMALL = decimals(4), "0.000E+00"
_ON_A_PAGE = 6
_T_QUANTILE = Tolerance(1e-7, "Programs find the quantile of t by iteration, and stop at different points.")


def fleet_sheets(book: Workbook, fleets: Sequence[FleetCatches]) -> tuple[list[Line], list[Plot]]:
    """Lays out Fleets, Charts, Partial F and Stock, and returns the summary's lines and charts."""
    sheet = _results_sheet(book, fleets)
    charts = book.sheet("Charts", "For each fleet, partial F against effort, and catchability by year.")
    columns = _columns_by_fleet(_partial_sheet(book, fleets), fleets)
    lines = [_fleet_row(book, sheet, at, fleet, columns[at]) for at, fleet in enumerate(fleets)]
    _fill_charts(charts, fleets, columns)

    # The summary leaves out the quarters, unless they are all that there is.
    whole = [at for at, fleet in enumerate(fleets) if ", quarter " not in fleet.title] or list(range(len(fleets)))
    years = years_axis(np.unique(np.concatenate([fleet.years for fleet in fleets])))

    def together(title: str, key: str, axis: Axis) -> Plot:
        traces = [
            Trace(fleets[at].title, columns[at]["year"], columns[at][key], Stroke.JOINED, colour)
            for at, colour in zip(whole, PALETTE, strict=False)
        ]
        return Plot(title, years, axis, traces)

    return [lines[at] for at in whole], [
        together("Partial F (Figure A2.7)", "mean_f", Axis("Mean partial F", GENERAL, 0)),
        together("Residuals from a constant catchability (Figure A2.9)", "residual", Axis("Partial F less fitted")),
    ]


def _results_sheet(book: Workbook, fleets: Sequence[FleetCatches]) -> Sheet:
    """Starts the sheet Fleets, with a row for each fleet that `_fleet_row` then fills."""
    sheet = book.sheet("Fleets", "Each fleet's catchability, and how fast it changes.")
    sheet.text("A1", "Catchability and its trend", Role.TITLE)
    note = (
        "Catchability is the slope of partial F on effort, through the origin. Creep is its yearly multiplier, from "
        "a line through its logarithms. The limits take the years as independent, so runs of residuals make them too "
        "narrow."
    )
    sheet.text("A2:G2", note, Role.NOTE)
    sheet.set_widths(A=30)
    table = sheet.table("A4", len(fleets))
    table.names("Fleet", [fleet.title for fleet in fleets])
    headings = {
        "count": "Years",
        "q": "Catchability",
        "creep": "Creep",
        "low": "Lower 95%",
        "high": "Upper 95%",
        "error": "s.e. of log creep",
    }
    for key, column in zip(headings, table.blank_columns(*headings.values()), strict=True):
        sheet[key] = column
    return sheet


def _columns_by_fleet(sheet: Sheet, fleets: Sequence[FleetCatches]) -> list[dict[str, Block]]:
    """Returns each fleet's own rows of the single columns on Partial F, by key."""
    columns = {key: block for key, block in sheet.blocks.items() if block.area.shape[1] == 1}
    ends = np.cumsum([len(fleet.years) for fleet in fleets])
    return [
        {key: block[end - len(fleet.years) : end] for key, block in columns.items()}
        for fleet, end in zip(fleets, ends, strict=True)
    ]


def _fill_charts(sheet: Sheet, fleets: Sequence[FleetCatches], columns: Sequence[dict[str, Block]]) -> None:
    sheet.text("A1", "Fleet by fleet", Role.TITLE)
    plots = [
        plot for fleet, its_columns in zip(fleets, columns, strict=True) for plot in _fleet_plots(fleet, its_columns)
    ]
    bottom = place_plots(sheet, 3, plots, columns=5)
    rows_on_a_page = (bottom - 3) // len(fleets) * _ON_A_PAGE // 2
    sheet.upright, sheet.repeated_row = True, 1
    sheet.page_breaks = list(range(2 + rows_on_a_page, bottom - 1, rows_on_a_page))


def _fleet_row(book: Workbook, sheet: Sheet, at: int, fleet: FleetCatches, columns: dict[str, Block]) -> Line:
    """Fills in one fleet's catchability and creep, and returns its line for the summary."""

    def cell(key: str) -> str:
        return sheet[key][at].area.address

    def result(
        key: str, label: str, formula: str, python: float, role: Role = Role.FORMULA, tolerance: Tolerance = TIGHT
    ) -> Block:
        live = sheet.formula(sheet[key][at].area, "", "", formula, _SMALL if key == "q" else _FOUR, role=role)
        book.checks.compare(f"{fleet.title}: {label}", live, python, tolerance)
        return live

    years, effort = columns["year"], columns["effort"]
    points = f"{columns['log_q']},{years}"
    reach = f"TINV(0.05,{cell('count')}-2)*{cell('error')}"
    sheet.formula(sheet["count"][at].area, "", "", f"=COUNT({years})", WHOLE)
    sheet.formula(sheet["error"][at].area, "", "", f"=STEYX({points})/SQRT(DEVSQ({years}))", _FOUR)
    result("q", "catchability", f"=SUMPRODUCT({effort},{columns['mean_f']})/SUMSQ({effort})", fleet.q, Role.RESULT)
    creep = result("creep", "creep", f"=EXP(SLOPE({points}))", fleet.creep[0], Role.RESULT)
    low = result("low", "lower limit", f"={cell('creep')}/EXP({reach})", fleet.creep[1], tolerance=_T_QUANTILE)
    high = result("high", "upper limit", f"={cell('creep')}*EXP({reach})", fleet.creep[2], tolerance=_T_QUANTILE)
    return Line(fleet.title, "Creep: the yearly multiplier of its catchability", creep, [low, high])


def _stock_sheet(book: Workbook, stock: StockCatches) -> None:
    sheet = book.sheet("Stock", "The whole stock's F and catch at age.")
    sheet.text("A1", "All the fleets together", Role.TITLE)
    stack = Stack(sheet, 3, np.array(stock.years), np.array(stock.ages))
    for key, title, values in (("f", "Fishing mortality", stock.f), ("catch", "Catch in numbers", stock.catch)):
        sheet.input(stack.grid(title), key, title, values, decimals(3) if key == "f" else fitting(values, 3))
    sheet["years"] = stack.years


def _partial_sheet(book: Workbook, fleets: Sequence[FleetCatches]) -> Sheet:
    sheet = book.sheet("Partial F", "Each fleet's catch and partial F, by year and age.")
    stock = fleets[0].stock
    _stock_sheet(book, stock)
    sheet.text("A1", "Partial F: the stock's F, times the fleet's share of the catch", Role.TITLE)
    sheet.set_widths(A=26)
    sizes, means = [len(fleet.years) for fleet in fleets], stock.mean_ages

    def stacked(name: str) -> np.ndarray:
        return np.concatenate([getattr(fleet, name) for fleet in fleets])

    table = sheet.table("A3", sum(sizes))
    table.names("Fleet", np.repeat([fleet.title for fleet in fleets], sizes).tolist())
    table.input("year", "Year", stacked("years"), WHOLE)
    table.input("effort", "Effort", stacked("effort"), fitting(stacked("effort")))
    heading = f"Mean partial F, ages {stock.ages[means[0]]} to {stock.ages[means[-1]]}"
    mean_f = table.formula("mean_f", heading, "=AVERAGE({averaged:across})", _FOUR, role=Role.RESULT)
    table.formula("q", "Catchability", "={mean_f}/{effort}", _SMALL)
    table.formula("fitted", "Fitted partial F", "={effort}*INDEX({Fleets!q:all},{fleet})", _FOUR)
    residuals = table.formula("residual", "Residual", "={mean_f}-{fitted}", _FOUR)
    table.formula("log_q", "Log of catchability", "=LN({q})", decimals(3))
    mean_log_q, mean_year = (f"AVERAGEIF({{fleet:all}},{{fleet}},{{{key}:all}})" for key in ("log_q", "year"))
    trend = f"=EXP({mean_log_q})*INDEX({{Fleets!creep:all}},{{fleet}})^({{year}}-{mean_year})"
    table.formula("trend", "Its trend", trend, _SMALL)
    table.constants("fleet", "Its row on Fleets", np.repeat(np.arange(1, len(fleets) + 1), sizes), WHOLE, Role.FORMULA)
    table.formula("row", "Its row on Stock", "=MATCH({year},{Stock!years:all},0)", WHOLE)
    f, total = (f"INDEX({{Stock!{key}:down}},{{row}})" for key in ("f", "catch"))
    formula = f'=IF(ISNUMBER({{catch}}),IF({total}>0,{f}*{{catch}}/{total},0),"")'
    partial = table.formula("partial", [f"Partial F, age {age}" for age in stock.ages], formula, _FOUR)
    catches = table.constants(
        "catch", [f"Catch, age {age}" for age in stock.ages], stacked("catch"), fitting(stacked("catch"), 3), Role.INPUT
    )
    sheet.watched.append(catches)
    sheet["averaged"] = part(partial, columns=slice(means.start, means.stop))
    book.checks.compare_range("Partial F at age", partial, stacked("partial_f"), gaps=True)
    book.checks.compare_range("Mean partial F", mean_f, stacked("mean_f"), each=True)
    book.checks.compare_range("Residuals", residuals, stacked("residuals"), absolute=True)
    sheet.frozen_at, sheet.repeated_row, sheet.upright = "C4", 3, True
    sheet.print_areas = [f"A1:I{sum(sizes) + 3}"]
    return sheet


def _fleet_plots(fleet: FleetCatches, columns: dict[str, Block]) -> list[Plot]:
    def traces(along: str, seen: str, fitted: str, label: str, stroke: Stroke) -> list[Trace]:
        return [
            Trace("Years", columns[along], columns[seen], stroke, ORANGE),
            Trace(label, columns[along], columns[fitted], colour=NAVY),
        ]

    effort, q = Axis("Effort", axis_format(fleet.effort), 0), Axis("Partial F / effort", axis_format(fleet.q), 0)
    return [
        Plot(
            f"{fleet.title}: partial F",
            effort,
            Axis("Mean partial F", GENERAL, 0),
            traces("effort", "mean_f", "fitted", "Through the origin", Stroke.POINTS),
        ),
        Plot(
            f"{fleet.title}: catchability",
            years_axis(fleet.years),
            q,
            traces("year", "q", "trend", "Trend", Stroke.JOINED),
        ),
    ]
