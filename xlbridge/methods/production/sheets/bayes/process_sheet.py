"""The sheet Process error: how far each year's biomass strayed from the model, by formulas on the draws."""

import numpy as np

from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.styles import BLUE, GENERAL, NAVY, WHOLE, Role
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.bayes.diagnostics import Diagnostics
from xlbridge.methods.production.run.bayes import TAILS
from xlbridge.methods.production.sheets.bayes.draw_sheets import HEADINGS
from xlbridge.methods.production.sheets.model_table import growth
from xlbridge.methods.production.sheets.status_plots import Plots
from xlbridge.methods.shared.sheets.summary_page import Plot, place_plots

_SIGNED = "+0.000;-0.000;0.000"
_A_DIFFERENCE = Tolerance(1e-7, "A deviation is the small difference between two logarithms.")


def process_sheet(book: Workbook, plots: Plots, diagnostics: Diagnostics) -> None:
    sheet = book.sheet("Process error", "How far the stock strayed, each year, from the model's growth.")
    sheet.text("A1", "Process deviations", Role.TITLE)
    sheet.text(
        "A2:J2",
        "A deviation is the log of the biomass at the end of a year, over what that year's growth and catch should "
        "have left. Years on end below zero mean that the stock grew less than the model expects, or that some catch "
        "was not recorded. Where no index sees the stock, as after the last value, the deviations centre on zero.",
        Role.NOTE,
    )
    table = sheet.table("A4", len(diagnostics.deviations))
    years = table.formula("year", "Year", "={Model!year}", WHOLE)
    deviations = _deviations(diagnostics.posterior.model.p)
    median, lower, upper = (
        table.formula(name, HEADINGS[name], f"=SUMPRODUCT(PERCENTILE({deviations},{tail}))", _SIGNED)
        for name, tail in TAILS.items()
    )
    python = np.quantile(diagnostics.deviations, list(TAILS.values()), axis=1).T
    book.checks.compare_range("Process deviations", median.through(upper), python, _A_DIFFERENCE, absolute=True)
    traces = [
        Trace("Median", years, median, Stroke.JOINED, NAVY),
        Trace("95% limits", years, lower, Stroke.DASHED, BLUE),
        Trace("", years, upper, Stroke.DASHED, BLUE),
    ]
    plot = Plot("Process deviations", plots.across, Axis("Deviation in log biomass", GENERAL), traces)
    place_plots(sheet, 4, [plot], columns=6, left=5)
    sheet.upright = True


def _deviations(p: float | None) -> str:
    """Returns the formula for a year's deviation in every draw. `p` is None if it is estimated."""
    opening, closing = (f"INDEX({{Draws!states:all}},0,{{year}}-{{year:first}}+{later})" for later in (1, 2))
    shape = "{Draws!sample_p:all}" if p is None else "{Model!p}" if p else None
    left = f"{opening}+{growth(opening, '{Draws!sample_r:all}', '1', shape)}-{{Model!catch}}/{{Draws!sample_K:all}}"
    # MAX would take one value from all the draws, so the greater of two is written as half their sum and their gap.
    return f"LN(2*{closing}/({left}+{{Model!least}}+ABS({left}-{{Model!least}})))"
