"""The sheet Retrospective: Mohn's rho, and the skill of forecasts a year ahead."""

from xlbridge.layout.charts import Axis, Trace
from xlbridge.layout.checks import Checks, Tolerance
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, NAVY, PALETTE, WHOLE, Role, decimals, fitting
from xlbridge.methods.production.model.observation.retrospective import RHO_NAMES, USUAL_RHO, Retrospective
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.run.observation import Case
from xlbridge.methods.production.sheets.model_table import tidy_heading
from xlbridge.methods.production.sheets.observation.model_sheet import tolerances
from xlbridge.methods.production.sheets.observation.refit_sheet import fitted, q_formula, seen_between
from xlbridge.methods.production.sheets.status_plots import Plots
from xlbridge.methods.shared.sheets.summary_page import Plot, place_plots

_FITTED = "{Refits!peel_r}"
_ROW = "{last}-{Model!year:first}+1"
_SIGNED = "+0.000;-0.000;0.000"


def retrospective_sheet(
    checks: Checks, sheet: Sheet, refits: Sheet, model: Sheet, plots: Plots, case: Case, retrospective: Retrospective
) -> None:
    outcomes = [case.fit.outcome, *(peel.outcome for peel in retrospective.peels if peel.outcome)]
    tolerance = max(tolerances(outcome).residuals for outcome in outcomes)
    sheet.text("A1", "Retrospective", Role.TITLE)
    sheet.text(
        "A2:H2",
        "Each peel is fitted without the years after its own. A difference is the peel's value in its last year, over "
        f"the full fit's, less 1; Mohn's rho is their mean. For biomass, {USUAL_RHO[0]} to {USUAL_RHO[1]} is usual.",
        Role.NOTE,
    )
    rho_row = _peels(checks, sheet, model, retrospective, tolerance)
    row = place_plots(sheet, rho_row + 2, _plots(refits, model, plots, case, len(retrospective.peels)))
    sheet.text(f"A{row + 1}", "Hindcast skill", Role.SECTION)
    sheet.text(
        f"A{row + 2}:H{row + 2}",
        "Each peel forecasts the next year's index from the known catch. MASE is the mean size of its error in logs, "
        "over that of repeating the last value. Under 1, the model forecasts better than that does.",
        Role.NOTE,
    )
    _hindcasts(checks, sheet, row + 3, case, retrospective, tolerance)
    sheet.widths |= {1: 22, 2: 17, **dict.fromkeys(range(3, 8), 14), 8: 24}
    sheet.upright, sheet.repeated_row = True, 1


def _peels(checks: Checks, sheet: Sheet, model: Sheet, retrospective: Retrospective, tolerance: Tolerance) -> int:
    """Lays out how each peel differs from the full fit, with Mohn's rho underneath. Returns the row of rho."""
    table = sheet.table("A4", len(retrospective.peels))
    size = model["biomass"].number_format
    table.formula("last", "Last year", "={Refits!peel_last}", WHOLE)
    table.words("", "Outcome", [peel.status for peel in retrospective.peels])
    table.formula("biomass", "Its biomass", fitted(f"INDEX({{Refits!peel_biomass:across}},{_ROW})", _FITTED), size)
    table.formula("full", "The full fit's", f"=INDEX({{Model!biomass:all}},{_ROW})", size)
    ratios = {
        "Biomass": "{biomass}/{full}",
        "B/Bmsy": "{biomass}/{full}*{Model!bmsy}/{Refits!peel_bmsy}",
        "F/Fmsy": "{full}/{biomass}*{Model!fmsy}/{Refits!peel_fmsy}",
        "MSY": "{Refits!peel_msy}/{Model!msy}",
    }
    for (label, ratio), name in zip(ratios.items(), RHO_NAMES, strict=True):
        heading = f"Difference in {label.replace('Biomass', 'biomass')}"
        area = table.formula("", heading, fitted(f"{ratio}-1", _FITTED), _SIGNED).area
        formula = f'=IFERROR(AVERAGE({area.absolute}),"none")'
        place = area._replace(top=area.bottom + 1, bottom=area.bottom + 1)
        rho = sheet.formula(place, "", "Mohn's rho", formula, _SIGNED, role=Role.RESULT)
        checks.compare_if_any(f"Mohn's rho: {label}", rho, retrospective.rho[name], tolerance)
    return place.top


def _plots(refits: Sheet, model: Sheet, plots: Plots, case: Case, peels: int) -> list[Plot]:
    """Returns the plots of biomass and of B/Bmsy, with a line for each peel.

    A peel's line stands still after its last year. One without a fit is a point on the full fit's.
    """
    biomass = [Trace("All years", model["year"], model["biomass"], colour=NAVY)]
    status = [Trace("All years", model["year"], model["relative_biomass"], colour=NAVY)]
    table = plots.table(len(case.model.series))
    for position in range(peels):
        last, r, bmsy = (refits[f"peel_{key}"][position] for key in ("last", "r", "bmsy"))
        year, size = plots.key(), plots.key()
        x = table.formula(year, "Year", f"=IF(ISNUMBER({r}),MIN({{Model!year}},{last}),{{Model!year:first}})", WHOLE)
        path = refits["peel_biomass"].row(position)
        formula = f"=IF(ISNUMBER({r}),INDEX({path},{{{year}}}-{{Model!year:first}}+1),{{Model!B0}})"
        y = table.formula(size, f"Peel {position + 1}", formula, model["biomass"].number_format)
        ratio = table.formula("", "B/Bmsy", f"={{{size}}}/IF(ISNUMBER({r}),{bmsy},{{Model!bmsy}})", decimals(3))
        biomass.append(Trace(last, x, y, colour=PALETTE[position]))
        status.append(Trace(last, x, ratio, colour=PALETTE[position]))
    return [
        Plot("Biomass, by the last year of data", plots.across, plots.biomass, biomass[::-1]),
        Plot("B/Bmsy, by the last year of data", plots.across, Axis("B/Bmsy", GENERAL, 0), status[::-1]),
    ]


def _hindcasts(
    checks: Checks, sheet: Sheet, top: int, case: Case, retrospective: Retrospective, tolerance: Tolerance
) -> None:
    """Lays out a table of each index's forecasts, with its MASE underneath."""
    model, count = case.model, len(retrospective.peels)

    def at_year(key: str, later: int = 1) -> str:
        """Returns the formula that looks up `key` on Refits, `later` years after a peel's last."""
        return f"INDEX({{Refits!{key}}},{_ROW}+{later})" if later else f"INDEX({{Refits!{key}}},{_ROW})"

    opening, closing = at_year("peel_opening:across"), at_year("peel_closing:across")
    for position, index in enumerate(model.series.indices):
        value, weight, latest = (f"{numbered(key, position)}:all" for key in ("value", "weight", "latest"))
        observed, forecast, naive, error, miss = (
            numbered(key, position) for key in ("observed", "forecast", "naive", "error", "miss")
        )
        usable = f"ISNUMBER({_FITTED}),{at_year(weight)}>0,{at_year(latest, 0)}>0"
        if position == 0 and model.form.breaks:
            usable += f",{at_year('block:all')}={at_year('block:all', 0)}"
        q = q_formula(model, position, at_year("step:all"), at_year("block:all"), "Refits!peel_")
        seen = seen_between(model, position, opening, closing)
        table = sheet.table(f"A{top + position * (count + 3)}", count)
        shown = fitting(index.values)
        table.formula("", tidy_heading(index.title), "={last}+1", WHOLE)
        table.formula(observed, "Observed", f'=IF(AND({usable}),{at_year(value)},"")', shown)
        for key, heading, formula, number_format in (
            (forecast, "Forecast", f"{q}*{seen}", shown),
            (naive, "Last value", at_year(latest, 0), shown),
            (error, "Forecast's error", f"ABS(LN(ABS({{{observed}}}/{{{forecast}}})))", decimals(3)),
            (miss, "Last value's error", f"ABS(LN({{{observed}}}/{{{naive}}}))", decimals(3)),
        ):
            area = table.formula(key, heading, fitted(formula, f"{{{observed}}}"), number_format).area
        formula = f'=IFERROR(SUM({{{error}:all}})/SUM({{{miss}:all}}),"none")'
        place = area._replace(top=area.bottom + 1, bottom=area.bottom + 1)
        mase = sheet.formula(place, "", "MASE", formula, decimals(2), role=Role.RESULT)
        checks.compare_if_any(
            f"MASE of index {position + 1}",
            mase,
            retrospective.mase[position],
            tolerance._replace(limit=1e3 * tolerance.limit),
        )
