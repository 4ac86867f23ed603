"""The sheet Retrospective: Mohn's rho, and the skill of forecasts a year ahead."""

from xlbridge.layout.charts import Axis, Trace
from xlbridge.layout.checks import Checks
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, NAVY, PALETTE, WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.diagnosis.retrospective import RHO_NAMES, USUAL_RHO, Retrospective
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.diagnosis.peel_cells import LAST_PLACE, REFITS, PeelCells, fitted
from xlbridge.methods.production.sheets.model_table import tidy_heading
from xlbridge.methods.production.sheets.status_plots import Plots
from xlbridge.methods.shared.sheets.summary_page import Plot, place_plots

_LABELS = "Biomass", "B/Bmsy", "F/Fmsy", "MSY"
_SIGNED = "+0.000;-0.000;0.000"


def retrospective_sheet(
    book: Workbook, refits: Sheet, model: Sheet, plots: Plots, cells: PeelCells, retrospective: Retrospective
) -> None:
    sheet = book.sheet("Retrospective", "Fits without the last years: Mohn's rho, and hindcast skill.")
    sheet.text("A1", "Retrospective", Role.TITLE)
    sheet.text(
        "A2:H2",
        "Each peel is fitted without the years after its own. A difference is the peel's value in its last year, over "
        f"the full fit's, less 1; Mohn's rho is their mean. For biomass, {USUAL_RHO[0]} to {USUAL_RHO[1]} is usual."
        f" {cells.remark}".rstrip(),
        Role.NOTE,
    )
    rho_row = _peels(book.checks, sheet, cells, retrospective)
    row = place_plots(sheet, rho_row + 2, _plots(refits, model, plots, cells, retrospective))
    sheet.text(f"A{row + 1}", "Hindcast skill", Role.SECTION)
    sheet.text(
        f"A{row + 2}:H{row + 2}",
        "Each peel forecasts the next year's index from the known catch. MASE is the mean size of its error in logs, "
        "over that of repeating the last value. Under 1, the model forecasts better than that does.",
        Role.NOTE,
    )
    _hindcasts(book.checks, sheet, row + 3, cells, retrospective)
    sheet.widths |= {1: 22, 2: 17, **dict.fromkeys(range(3, 8), 14), 8: 24}
    sheet.upright, sheet.repeated_row = True, 1


def _peels(checks: Checks, sheet: Sheet, cells: PeelCells, retrospective: Retrospective) -> int:
    """Lays out how each peel differs from the full fit, with Mohn's rho underneath. Returns the row of rho."""
    table = sheet.table("A4", len(retrospective.peels))
    size, marker = cells.biomass.number_format, f"{{{REFITS}!{cells.marker}}}"
    table.formula("last", "Last year", "={Refits!peel_last}", WHOLE)
    table.words("", "Outcome", [peel.status for peel in retrospective.peels])
    table.formula("biomass", "Its biomass", fitted(f"INDEX({{Refits!peel_biomass:across}},{LAST_PLACE})", marker), size)
    table.formula("full", "The full fit's", f"=INDEX({cells.biomass},{LAST_PLACE})", size)
    for label, ratio, name in zip(_LABELS, cells.ratios, RHO_NAMES, strict=True):
        heading = f"Difference in {label.replace('Biomass', 'biomass')}"
        area = table.formula("", heading, fitted(f"{ratio}-1", marker), _SIGNED).area
        formula = f'=IFERROR(AVERAGE({area.absolute}),"none")'
        place = area._replace(top=area.bottom + 1, bottom=area.bottom + 1)
        rho = sheet.formula(place, "", "Mohn's rho", formula, _SIGNED, role=Role.RESULT)
        checks.compare_if_any(f"Mohn's rho: {label}", rho, retrospective.rho[name], cells.tolerance)
    return place.top


def _plots(refits: Sheet, model: Sheet, plots: Plots, cells: PeelCells, retrospective: Retrospective) -> list[Plot]:
    """Returns the plots of biomass and of B/Bmsy, with a line for each peel.

    A peel's line stands still after its last year. One without a fit is a point on the full fit's.
    """
    biomass = [Trace("All years", model["year"], cells.biomass, colour=NAVY)]
    status = [Trace("All years", model["year"], cells.status, colour=NAVY)]
    table = plots.table(len(retrospective.series))
    for position in range(len(retrospective.peels)):
        last, has_a_fit = refits["peel_last"][position], f"ISNUMBER({refits[cells.marker][position]})"
        year, size = plots.key(), plots.key()
        x = table.formula(year, "Year", f"=IF({has_a_fit},MIN({{Model!year}},{last}),{{Model!year:first}})", WHOLE)
        path, place = refits["peel_biomass"].row(position), f"{{{year}}}-{{Model!year:first}}+1"
        formula = f"=IF({has_a_fit},INDEX({path},{place}),{cells.first_biomass})"
        y = table.formula(size, f"Peel {position + 1}", formula, cells.biomass.number_format)
        ratio = table.formula("", "B/Bmsy", "=" + cells.charted_status(position, f"{{{size}}}", place), decimals(3))
        biomass.append(Trace(last, x, y, colour=PALETTE[position]))
        status.append(Trace(last, x, ratio, colour=PALETTE[position]))
    return [
        Plot("Biomass, by the last year of data", plots.across, plots.biomass, biomass[::-1]),
        Plot("B/Bmsy, by the last year of data", plots.across, Axis("B/Bmsy", GENERAL, 0), status[::-1]),
    ]


def _hindcasts(checks: Checks, sheet: Sheet, top: int, cells: PeelCells, retrospective: Retrospective) -> None:
    """Lays out a table of each index's forecasts, with its MASE underneath."""
    count, tolerance = len(retrospective.peels), cells.tolerance._replace(limit=1e3 * cells.tolerance.limit)
    for position, (index, terms) in enumerate(zip(retrospective.series.indices, cells.hindcasts, strict=True)):
        observed, forecast, naive, error, miss = (
            numbered(key, position) for key in ("observed", "forecast", "naive", "error", "miss")
        )
        usable = f"ISNUMBER({{{REFITS}!{cells.marker}}}),{terms.usable}"
        table = sheet.table(f"A{top + position * (count + 3)}", count)
        shown = fitting(index.values)
        table.formula("", tidy_heading(index.title), "={last}+1", WHOLE)
        table.formula(observed, "Observed", f'=IF(AND({usable}),{terms.observed},"")', shown)
        for key, heading, formula, number_format in (
            (forecast, "Forecast", terms.forecast, shown),
            (naive, "Last value", terms.last_value, shown),
            (error, "Forecast's error", f"ABS(LN(ABS({{{observed}}}/{{{forecast}}})))", decimals(3)),
            (miss, "Last value's error", f"ABS(LN({{{observed}}}/{{{naive}}}))", decimals(3)),
        ):
            area = table.formula(key, heading, fitted(formula, f"{{{observed}}}"), number_format).area
        formula = f'=IFERROR(SUM({{{error}:all}})/SUM({{{miss}:all}}),"none")'
        place = area._replace(top=area.bottom + 1, bottom=area.bottom + 1)
        mase = sheet.formula(place, "", "MASE", formula, decimals(2), role=Role.RESULT)
        checks.compare_if_any(f"MASE of index {position + 1}", mase, retrospective.mase[position], tolerance)
