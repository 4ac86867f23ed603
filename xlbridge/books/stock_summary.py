"""The first sheet of a stock's workbook: results, warnings and charts, all live."""

import numpy as np

from xlbridge.books.interval_rows import NORMAL_CURVE, band, statistic
from xlbridge.books.model_table import Words, index_chart, step_growth, year_axis
from xlbridge.books.quantities import reported
from xlbridge.books.samples import check_counts, status_counts
from xlbridge.layout.about import NO_WARNINGS, About, warnings_text
from xlbridge.layout.blocks import Block, Template
from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.checks import Checks, Tolerance, show_verdict
from xlbridge.layout.sheet import Highlight, Sheet
from xlbridge.layout.styles import GENERAL, GREEN, GREY, NAVY, ORANGE, WHOLE, Role, axis_format, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.models.bootstrap import Bootstrap
from xlbridge.models.fitting import Fit
from xlbridge.models.observation import Model
from xlbridge.xlsx.address import Area

_LIMITS = {
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "corrected_lower": "Lower 95%, bias-corrected",
    "corrected_upper": "Upper 95%, bias-corrected",
}
_CHART_ROWS = 16
_LAST_COLUMN = 8
_CURVE_SHARES = np.array([1e-6, *np.arange(1, 41) / 40])


def describe(model: Model) -> str:
    form = model.form
    shapes = {1.0: "Schaefer model", 0.0: "Fox model", None: "Pella-Tomlinson model, p estimated"}
    parts = (
        shapes.get(form.p) or f"Pella-Tomlinson model, p = {form.p:g}",
        {"free": "B0 estimated", "k": "B0 = K", "index": "B0 = first index / q"}[form.b0],
        {"start": "index at the start of the year", "mid": "index at mid-year"}[form.timing],
        {
            "constant": "constant q",
            "add": "q changing by an amount a year",
            "creep": "q changing by a factor a year",
        }[form.q],
    )
    return "; ".join(parts) + "."


def summary_sheet(
    book: Workbook, sheet: Sheet, model_sheet: Sheet, samples: Sheet | None, fit: Fit, words: Words
) -> None:
    summary_head(sheet, book.about, words.biomass_unit)
    row = _results(sheet, 6, model_sheet, samples, fit)
    if samples:
        status_counts(sheet, [f"{column}{row + 1}" for column in "DFH"], samples.title)
        sheet.text(f"A{row + 1}:B{row + 1}", "Bootstrap replicates", Role.LABEL)
    else:
        sheet.text(_across(sheet, row + 1), "For 95% limits, run xlbridge fit with --bootstrap 1000.", Role.NOTE)
    lines = book.sheet("Chart lines", "The production curve and the reference lines in the charts.")
    _chart_lines(lines, model_sheet, fit, words)
    places = [
        Area(sheet.title, top, left, top + _CHART_ROWS - 1, right)
        for top in range(row + 3, row + 3 + 3 * _CHART_ROWS, _CHART_ROWS)
        for left, right in ((1, 4), (5, 8))
    ]
    sheet.charts += _charts(places, model_sheet, samples, lines, fit, words)


def summary_head(sheet: Sheet, about: About, unit: str) -> None:
    """Rows 1 to 5: the title, the verdict and the warnings."""
    sheet.set_widths(A=21, B=15, C=15, D=15, E=14, F=14, G=19, H=19)
    sheet.upright = True
    sheet.text("A1", about.title, Role.TITLE)
    sheet.text("A2:H2", about.summary)
    sheet.text("A5:H5", f"Biomass and MSY are in {unit}.", Role.NOTE)
    show_verdict(sheet, "B3")
    stale = '=IF({Checks!verdict}="STALE","An input was edited, so this is out of date. Run xlbridge refresh.","")'
    sheet.formula("C3", "", "", stale, GENERAL, role=Role.SIDE_LABEL)
    sheet.text("A4:H4", warnings_text(about.warnings), Role.ROW_LABEL)
    sheet.rewritten += sheet.area("A2"), sheet.area("A4")
    sheet.highlights.append(Highlight(Template(f'$A$4<>"{NO_WARNINGS}"', sheet.area("A4:H4")), "FCE4D6", "7F3F00"))


def check_summary(checks: Checks, sheet: Sheet, fit: Fit, run: Bootstrap | None, tolerance: Tolerance) -> None:
    """These are the cells that people read, so a slip in one of them must show."""
    listed, outcome = reported(fit.model), fit.outcome
    estimates = [*(float(item.python(outcome)) for item in listed), float(outcome.sigma), float(outcome.log_likelihood)]
    checks.compare_range("Summary: estimates", sheet["estimates"], estimates, tolerance, each=True)
    if run:
        limits = [[getattr(run.interval(item.python(run.outcome)), key) for key in _LIMITS] for item in listed]
        checks.compare_range("Summary: limits", sheet["limits"], limits, NORMAL_CURVE, each=True)
        check_counts(checks, sheet, run)


def _across(sheet: Sheet, row: int) -> Area:
    return Area(sheet.title, row, 1, row, _LAST_COLUMN)


def _results(sheet: Sheet, top: int, model_sheet: Sheet, samples: Sheet | None, fit: Fit) -> int:
    """Returns the first free row."""
    listed = reported(fit.model)
    headings = ["Quantity", "Estimate", *(_LIMITS.values() if samples else ())]
    sheet.table(f"A{top}", 0).blank_columns(*headings, text=(0,))
    meaning = Area(sheet.title, top, len(headings) + 1, top, _LAST_COLUMN)
    sheet.text(meaning, "Meaning", Role.TEXT_HEADING)
    for row, item in enumerate(listed, start=top + 1):
        number_format = item.number_format(fit.outcome)
        sheet.text(f"A{row}", item.label, Role.ROW_LABEL)
        sheet.formula(f"B{row}", "", "", f"={model_sheet[item.key]}", number_format, role=Role.RESULT)
        for column, key in zip("CDEF", _LIMITS, strict=True):
            if samples:
                limit = statistic(samples, key, item.key)
                sheet.formula(f"{column}{row}", "", "", f"={limit}", limit.number_format)
        sheet.text(meaning._replace(top=row, bottom=row), item.meaning, Role.REMARK)
    row = top + len(listed) + 1
    for key, text in (
        ("sigma", "Standard deviation of the log residuals"),
        ("log_likelihood", "Equation 11.25"),
    ):
        sheet.text(f"A{row}", model_sheet[key].label, Role.ROW_LABEL)
        sheet.formula(f"B{row}", "", "", f"={model_sheet[key]}", decimals(4))
        sheet.text(meaning._replace(top=row, bottom=row), text, Role.REMARK)
        row += 1
    sheet["estimates"] = Block.covering(sheet.area(f"B{top + 1}:B{row - 1}"))
    sheet["limits"] = Block.covering(sheet.area(f"C{top + 1}:F{top + len(listed)}"))
    return row


def _chart_lines(sheet: Sheet, model_sheet: Sheet, fit: Fit, words: Words) -> None:
    sheet.text("A1", "Lines for the charts on Summary", Role.TITLE)
    for place, key in (("B3", "r"), ("B4", "K"), *([("B5", "p")] if fit.model.form.p != 0 else [])):
        sheet.formula(place, key, key, f"={model_sheet[key]}", model_sheet[key].number_format)
    size, caught = model_sheet["biomass"].number_format, model_sheet["msy"].number_format
    table = sheet.table("A7", len(_CURVE_SHARES))
    table.input("share", "Share of K", _CURVE_SHARES, decimals(3), watched=False)
    table.formula("biomass", words.biomass, "={share}*{K}", size)
    table.formula("surplus", "Surplus production", f"={step_growth(fit.model.form, '{biomass}')}", caught)
    table = sheet.table("E7", 2)
    table.formula("ends", "Year", f"={model_sheet['closing_year']}", WHOLE, first="={Model!year:first}")
    table.formula("bmsy", "Bmsy", "={Model!bmsy}", size)
    table.formula("msy", "MSY", "={Model!msy}", caught)
    table.formula("one", "At MSY", "={bmsy}/{Model!bmsy}", WHOLE)
    sheet.set_widths(B=14, C=14, D=3, F=14, G=14)
    sheet.upright, sheet.frozen_at = True, "A8"


def _charts(
    places: list[Area], model: Sheet, samples: Sheet | None, lines: Sheet, fit: Fit, words: Words
) -> list[Chart]:
    years, ends, across = model["year"], lines["ends"], year_axis(fit.model, 1)
    biomass = Axis(words.biomass, axis_format(fit.outcome.biomass), 0)
    catch = Axis(words.catch, axis_format(fit.model.series.catch), 0)
    stock = [
        Trace("Fitted", model["all_years"], model["all_biomass"], colour=NAVY),
        *(band(samples, model["all_years"]) if samples else ()),
        Trace("Bmsy", ends, lines["bmsy"], Stroke.DASHED, GREEN),
    ]
    catches = [
        Trace("Catch", years, model["catch"], Stroke.JOINED, ORANGE),
        Trace("MSY", ends, lines["msy"], Stroke.DASHED, GREEN),
    ]
    status = [
        Trace("B/Bmsy", years, model["relative_biomass"], colour=NAVY),
        Trace("F/Fmsy", years, model["relative_rate"], colour=ORANGE),
        Trace("At MSY", ends, lines["one"], Stroke.DASHED, GREY),
    ]
    production = [
        Trace("Surplus production", lines["biomass"], lines["surplus"]),
        Trace("Each year's catch", model["biomass"], model["catch"], Stroke.JOINED, ORANGE),
    ]
    residuals = [Trace("Log residual", years, model["residual"], Stroke.BARS)]
    return [
        index_chart(model, places[0], "The index and its fit", fit.model, words),
        Chart(places[1], "Residuals", Axis("Year", WHOLE), Axis("Ln (observed / fitted)"), residuals),
        Chart(places[2], "Biomass", across, biomass, stock),
        Chart(places[3], "Catch", across, catch, catches),
        Chart(places[4], "Status against MSY", across, Axis("Ratio", GENERAL, 0), status),
        Chart(places[5], "Production and catch", biomass, catch, production),
    ]
