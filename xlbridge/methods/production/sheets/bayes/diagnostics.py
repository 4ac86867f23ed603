"""The diagnostics that the Bayesian model shares with the other methods, and the sheet of its peels' medians."""

import numpy as np

from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.checks import TIGHT
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.bayes.diagnostics import Diagnostics
from xlbridge.methods.production.model.bayes.peels import SHORT_RUNS
from xlbridge.methods.production.model.diagnosis.appraisal import Appraisal
from xlbridge.methods.production.model.diagnosis.retrospective import Retrospective
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.bayes.predictive_sheet import predictive_sheet
from xlbridge.methods.production.sheets.bayes.process_sheet import process_sheet
from xlbridge.methods.production.sheets.diagnosis.peel_cells import LAST_PLACE, REFITS, PeelCells, latest_values
from xlbridge.methods.production.sheets.diagnosis.retrospective_sheet import retrospective_sheet
from xlbridge.methods.production.sheets.diagnosis.runs_sheet import runs_sheet
from xlbridge.methods.production.sheets.model_table import index_heading, tidy_heading
from xlbridge.methods.production.sheets.status_plots import Plots
from xlbridge.methods.shared.sheets.summary_page import Plot


def diagnostic_sheets(book: Workbook, model: Sheet, bands: Sheet, plots: Plots, diagnostics: Diagnostics) -> list[Plot]:
    """Adds the sheets of the diagnostics. Returns the plots of the residuals, for the sheet Charts."""
    residual_plots = _residuals(book, model, diagnostics.appraisal)
    process_sheet(book, plots, diagnostics)
    predictive_sheet(book, diagnostics)
    if diagnostics.peels:
        _retrospective(book, model, bands, plots, diagnostics.appraisal.retrospective)
    return residual_plots


def _residuals(book: Workbook, model: Sheet, appraisal: Appraisal) -> list[Plot]:
    """Adds the sheet Residuals, with the residuals themselves to the right of their signs."""
    series = appraisal.series
    keys = [numbered("residual", position) for position in range(len(series.indices))]
    sheet = runs_sheet(book, appraisal, [f"{{{key}}}" for key in keys])
    signs = sheet[numbered("side", len(keys) - 1)].area
    table = Table(sheet, signs.top, signs.right + 1, len(series), headings=True)
    listed = []
    for position, (key, index) in enumerate(zip(keys, series.indices, strict=True)):
        value, fit = f"{{Model!{numbered('index', position)}}}", f"{{Bands!median_{numbered('expected', position)}}}"
        formula = f'=IF(ISNUMBER({value}),LN({value}/{fit}),"")'
        column = table.formula(key, index_heading("Log residual", position, series), formula, decimals(3))
        bars = [Trace("Residual", model["year"], column, Stroke.BARS)]
        listed.append(Plot(f"Residuals: {tidy_heading(index.title)}", Axis("Year", WHOLE), Axis("Log residual"), bars))
    return listed


def _retrospective(book: Workbook, model: Sheet, bands: Sheet, plots: Plots, retrospective: Retrospective) -> None:
    refits = book.sheet(REFITS, "The medians of each peel of the retrospective.")
    table = _refit_sheet(refits, retrospective)
    status = bands["median_relative_biomass"]

    def charted_status(position: int, _: str, place: str) -> str:
        path = refits["peel_status"].row(position)
        return f"IF(ISNUMBER({refits['msy'][position]}),INDEX({path},{place}),{status[0]})"

    states = f"INDEX({{Draws!states:all}},0,{LAST_PLACE})"
    pressure = f"SUMPRODUCT(MEDIAN(1/{states}/{{Draws!sample_K:all}}/{{Draws!sample_fmsy:all}}))"
    cells = PeelCells(
        marker="msy",
        biomass=bands["median_biomass"][:-1],
        status=status,
        first_biomass=str(bands["median_biomass"][0]),
        ratios=(
            "{biomass}/{full}",
            f"INDEX({{Refits!peel_status:across}},{LAST_PLACE})/INDEX({status},{LAST_PLACE})",
            f"{{Refits!pressure}}/{pressure}",
            "{Refits!msy}/{Draws!quantiles_msy:first}",
        ),
        charted_status=charted_status,
        hindcasts=latest_values(table, retrospective),
        tolerance=TIGHT,
        remark=f"Every value is a median. {SHORT_RUNS} So a difference of 0.03 or so may be chance.",
    )
    retrospective_sheet(book, refits, model, plots, cells, retrospective)


def _refit_sheet(sheet: Sheet, retrospective: Retrospective) -> Table:
    """Lays out a row for each peel, and returns the table."""
    series, peels = retrospective.series, retrospective.peels
    sheet.text("A1", "The fits behind the retrospective", Role.TITLE)
    sheet.text("A2:H2", f"{SHORT_RUNS} Its draws are not kept, so no formula confirms these medians.", Role.NOTE)
    msy, pressure = np.full((2, len(peels)), np.nan)
    forecasts = np.full((len(series.indices), len(peels)), np.nan)
    biomass, status = np.full((2, len(peels), len(series)), np.nan)
    for row, (last_year, track, _) in enumerate(peels):
        if track:
            count = last_year - int(series.years[0]) + 1
            msy[row], pressure[row] = track.msy, track.pressure[count - 1]
            forecasts[:, row] = [fitted[count] for fitted in track.fitted]
            biomass[row, :count], status[row, :count] = track.biomass[:count], track.b_over_bmsy[:count]
    table = sheet.table("A4", len(peels))
    table.python("peel_last", "Data used to", [peel.last_year for peel in peels], WHOLE, "Refits: last year")
    table.python("msy", "MSY", msy, fitting(msy), "Refits: MSY")
    table.python("pressure", "F/Fmsy for a unit of catch", pressure, fitting(pressure), "Refits: F/Fmsy")
    for position, values in enumerate(forecasts):
        heading = index_heading("Forecast", position, series)
        table.python(numbered("peel_forecast", position), heading, values, fitting(values), f"Refits: {heading}")
    years = series.years.tolist()
    table.python("peel_biomass", [f"B{year}" for year in years], biomass, fitting(biomass), "Refits: biomass")
    table.python("peel_status", [f"B{year}/Bmsy" for year in years], status, decimals(3), "Refits: B/Bmsy")
    sheet.frozen_at, sheet.print_areas = "B1", [f"A1:H{table.top + len(peels)}"]
    return table
