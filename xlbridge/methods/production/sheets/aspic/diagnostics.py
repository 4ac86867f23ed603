"""The diagnostics of the continuous-time model, with the sheet Refits, on which formulas run each peel again."""

from collections.abc import Callable

import numpy as np

from xlbridge.layout.checks import Tolerance
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.aspic.diagnostics import Diagnostics
from xlbridge.methods.production.model.aspic.model import Outcome
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.continuous_year import closing_under_a_rate
from xlbridge.methods.production.sheets.diagnosis.peel_cells import (
    LAST_PLACE,
    REFITS,
    PeelCells,
    fitted,
    latest_values,
)
from xlbridge.methods.production.sheets.diagnosis.retrospective_sheet import retrospective_sheet
from xlbridge.methods.production.sheets.diagnosis.runs_sheet import runs_sheet
from xlbridge.methods.production.sheets.status_plots import Plots
from xlbridge.numerics.arrays import Floats

_PLACE = "{peel_last}-{Model!year:first}+1"
_SEEN = {
    "start": f"INDEX({{peel_biomass:across}},{_PLACE}+1)",
    "mean": f"INDEX({{peel_mean:across}},{_PLACE}+1)",
    "end": f"INDEX({{peel_biomass:across}},{_PLACE}+2)",
}
_BY_ITERATION = Tolerance(1e-6, "Each year's F in a peel was found by iteration.")


def diagnostic_sheets(
    book: Workbook, model: Sheet, plots: Plots, diagnostics: Diagnostics, tolerance: Tolerance
) -> None:
    """Adds the sheet Residuals and, if there are peels, Retrospective and Refits. `tolerance` is the full fit's."""
    appraisal = diagnostics.appraisal
    runs_sheet(book, appraisal, [f"{{Model!residual{position}}}" for position in range(len(appraisal.runs))])
    if not diagnostics.refits:
        return
    refits = book.sheet(REFITS, "Every peel of the retrospective, run again by formulas.")
    table = _refit_sheet(book, refits, model, diagnostics)

    def charted_status(position: int, biomass: str, _: str) -> str:
        k = refits["K"][position]
        return f"2*{biomass}/IF(ISNUMBER({k}),{k},{{Model!K}})"

    means = f"INDEX({{Model!mean:all}},{LAST_PLACE})/INDEX({{Refits!peel_mean:across}},{LAST_PLACE})"
    cells = PeelCells(
        marker="r",
        biomass=model["biomass"],
        status=model["relative_biomass"],
        first_biomass="{Model!B0}",
        ratios=(
            "{biomass}/{full}",
            "{biomass}/{full}*{Model!K}/{Refits!K}",
            f"{means}*{{Model!r}}/{{Refits!r}}",
            "{Refits!msy}/{Model!msy}",
        ),
        charted_status=charted_status,
        hindcasts=latest_values(table, appraisal.retrospective),
        tolerance=max(tolerance, _BY_ITERATION),
    )
    retrospective_sheet(book, refits, model, plots, cells, appraisal.retrospective)


def _refit_sheet(book: Workbook, sheet: Sheet, origin: Sheet, diagnostics: Diagnostics) -> Table:
    """Lays out a row for each peel, and returns the table."""
    model, refits = diagnostics.fit.model, diagnostics.refits
    size = origin["biomass"].number_format
    sheet.text("A1", "The fits behind the retrospective", Role.TITLE)
    sheet.text(
        "A2:H2",
        "The parameters and each year's F are Python's. Formulas carry the stock forward from them, to a year past the "
        "peel's last, and confirm that each F takes that year's catch.",
        Role.NOTE,
    )
    table = sheet.table("A6", len(refits))

    def stored(key: str, heading: str, value: Callable[[Outcome], Floats], position: int = 0) -> None:
        values = [value(refit.outcome).flat[position] if refit.outcome else np.nan for refit in refits]
        table.python(key, heading, values, fitting(values), f"Refits: {heading}")

    table.python("peel_last", "Data used to", [refit.last_year for refit in refits], WHOLE, "Refits: last year")
    stored("msy", "MSY", lambda outcome: outcome.msy)
    stored("K", "K", lambda outcome: outcome.k)
    stored("share", "B0/K", lambda outcome: outcome.first_share)
    table.formula("r", "r", fitted("4*{msy}/{K}", "{K}"), decimals(4))
    taken = "SUMPRODUCT(({year:all}<={peel_last})*({catch:all}-{taken:across})^2)"
    missed = table.formula("", "Catch not taken, over MSY", f"=IF(ISNUMBER({{r}}),SQRT({taken})/{{msy}},0)", "0.0E+00")
    for position, survey in enumerate(model.surveys):
        q = numbered("q", position)
        stored(q, q, lambda outcome: outcome.q, position)
        forecast = fitted(f"{{{q}}}*{_SEEN[survey.moment]}", f"{{{q}}}")
        table.formula(numbered("peel_forecast", position), f"Forecast {position + 1}", forecast, fitting(survey.index))

    years = model.years.tolist()
    rates = np.zeros((len(refits), len(years)))
    for row, refit in enumerate(refits):
        if refit.outcome:
            rates[row, : len(refit.outcome.path.rate)] = refit.outcome.path.rate[:, 0]
    table.python("rate", [f"F{year}" for year in years], rates, "0.0000;;", "Refits: F")
    step = closing_under_a_rate("{peel_biomass:prev}", "{rate:prev}", "{r}", "{K}")
    headings = [f"B{year}" for year in (*years, years[-1] + 1)]
    table.formula("peel_biomass", headings, fitted(step), size, first=fitted("{share}*{K}"))
    mean = "{K}/{r}*({r}-{rate}-LN({peel_biomass:next}/{peel_biomass}))"
    table.formula("peel_mean", [f"Mean B{year}" for year in years], fitted(mean), size)
    area = table.formula("taken", [f"Yield {year}" for year in years], fitted("{rate}*{peel_mean}"), size).area
    sheet.formula(area._replace(top=4, bottom=4), "year", "Year", "={year:prev}+1", WHOLE, "={Model!year:first}")
    catch = "=INDEX({Model!catch:all},{year}-{year:first}+1)"
    sheet.formula(area._replace(top=5, bottom=5), "catch", "Catch", catch, origin["catch"].number_format)

    worst = sheet.formula("C4", "", "Most not taken", f"=MAX({missed})", "0.0E+00", role=Role.RESULT)
    book.checks.compare("Refits: catch not taken", worst, 0.0, _BY_ITERATION, absolute=True)
    sheet.set_widths(A=14, B=15, F=16)
    sheet.frozen_at, sheet.print_areas = "B1", [f"A1:H{table.top + len(refits)}"]
    return table
