"""The first sheet of a continuous-time fit, and the sheet of replicates that its limits come from."""

import numpy as np

from xlbridge.books.continuous.case import Case
from xlbridge.books.continuous.model_sheets import tolerance_of
from xlbridge.books.interval_rows import NORMAL_CURVE
from xlbridge.books.model_table import years_axis
from xlbridge.books.samples import first_rows, status_counts
from xlbridge.books.stock_summary import summary_head
from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.checks import Checks
from xlbridge.layout.intervals import interval_rows
from xlbridge.layout.sheet import Allowed, Sheet
from xlbridge.layout.styles import GENERAL, GREY, NAVY, ORANGE, WHOLE, Role, axis_format, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.resampling import Status
from xlbridge.xlsx.address import Area

_LIMITS = {
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "corrected_lower": "Lower, bias-corrected",
    "corrected_upper": "Upper, bias-corrected",
}
_TOP, _CHART_ROWS = 6, 16


def replicates_sheet(checks: Checks, sheet: Sheet, case: Case) -> None:
    assert case.run
    table = sheet.table("A13", len(case.run.statuses))
    table.constants("", "Replicate", np.arange(len(case.run.statuses)), WHOLE, Role.PYTHON)
    blocks = [
        table.python(f"sample_{item.key}", item.label, case.samples(item), fitting(case.estimate(item)))
        for item in case.quantities
    ]
    last = table.words("sample_status", "Outcome", case.run.statuses)
    formats = [block.number_format for block in blocks]
    interval_rows(sheet, blocks[0].through(blocks[-1]), formats, "NORMSINV(1/2+{Summary!level}/200)")
    limits = list(map(case.limits, case.quantities))
    for key in ("mean", "median", "bias_percent"):
        values, share = [getattr(item, key) for item in limits], key == "bias_percent"
        checks.compare_range(f"{sheet[key].label}, every column", sheet[key], values, each=not share, absolute=share)
    sheet.frozen_at, sheet.print_areas = "B14", [first_rows(last.area._replace(left=1))]


def summary_sheet(book: Workbook, sheet: Sheet, model: Sheet, samples: Sheet | None, case: Case) -> None:
    summary_head(sheet, book.about, "the units of the catch")
    headings = ["Quantity", "Estimate", *(_LIMITS.values() if samples else ())]
    sheet.table(f"A{_TOP}", 0).blank_columns(*headings, text=(0,))
    meaning = Area(sheet.title, _TOP, len(headings) + 1, _TOP, 8)
    sheet.text(meaning, "Meaning", Role.TEXT_HEADING)
    rows = [(item.key, item.label, item.meaning) for item in case.quantities]
    rows += [
        ("objective", "Objective", "What the fit minimised"),
        ("log_likelihood", "Log-likelihood", "Equation 11.25"),
    ]
    for row, (key, label, text) in enumerate(rows, start=_TOP + 1):
        sheet.text(f"A{row}", label, Role.ROW_LABEL)
        shown = (
            fitting(case.estimate(case.quantities[at]))
            if (at := row - _TOP - 1) < len(case.quantities)
            else decimals(4)
        )
        sheet.formula(f"B{row}", "", "", f"={model[key]}", shown, role=Role.RESULT)
        for column, limit in zip("CDEF", _LIMITS, strict=True):
            if samples and at < len(case.quantities):
                sheet.formula(f"{column}{row}", "", "", f"={samples[limit][at]}", shown)
        sheet.text(meaning._replace(top=row, bottom=row), text, Role.REMARK)
    outcome, row = case.fit.outcome, _TOP + len(rows) + 2
    estimates = [*map(case.estimate, case.quantities), outcome.objective[0], case.model.log_likelihood(outcome)[0]]
    shown_estimates = Block.covering(sheet.area(f"B{_TOP + 1}:B{_TOP + len(rows)}"))
    book.checks.compare_range("Summary: estimates", shown_estimates, estimates, tolerance_of(case), each=True)
    if samples and case.run:
        sheet.allowed[sheet.input(f"B{row}", "level", "Corrected level (%)", case.level, GENERAL).area] = Allowed(1, 99)
        status_counts(sheet, [f"{column}{row}" for column in "DFH"], samples.title)
        for status in (Status.CONVERGED, Status.BOUND, Status.FAILED):
            live = sheet[f"count_{status.name}"]
            book.checks.compare(f"Replicates: {live.label.lower()}", live, case.run.statuses.count(status))
        sheet.input(f"B{row + 1}", "seed", "Seed", case.run.seed, WHOLE)
        limits = [[getattr(case.limits(item), key) for key in _LIMITS] for item in case.quantities]
        shown_limits = Block.covering(sheet.area(f"C{_TOP + 1}:F{_TOP + len(limits)}"))
        book.checks.compare_range("Summary: limits", shown_limits, limits, NORMAL_CURVE, each=True)
    else:
        sheet.text(f"A{row}:H{row}", "For limits, run xlbridge fit with --bootstrap 1000.", Role.NOTE)
    _charts(sheet, row + 3, model, case)


def _charts(sheet: Sheet, top: int, model: Sheet, case: Case) -> None:
    years, across = model["year"], years_axis(case.model.years)
    status = [
        Trace("B/Bmsy", years, model["relative_biomass"], colour=NAVY),
        Trace("F/Fmsy", years, model["relative_rate"], colour=ORANGE),
        Trace("At MSY", years, model["one"], Stroke.DASHED, GREY),
    ]
    stock, catch = (
        Trace("Biomass", years, model["biomass"], colour=NAVY),
        Trace("Catch", years, model["catch"], Stroke.JOINED, ORANGE),
    )
    charts = [
        ("Biomass", across, Axis("Units of catch", axis_format(case.fit.outcome.path.biomass), 0), [stock]),
        ("Catch", across, Axis("Catch", axis_format(case.model.catch), 0), [catch]),
        ("Status against MSY", across, Axis("Ratio", GENERAL, 0), status),
    ]
    for at, survey in enumerate(case.model.surveys):
        fit = [
            Trace("Observed", years, model[f"index{at}"], Stroke.POINTS, ORANGE),
            Trace("Fitted", years, model[f"expected{at}"]),
        ]
        charts.append((survey.title, across, Axis("Index", axis_format(survey.index), 0), fit))
    if len(charts) % 2:
        residuals = [Trace("Log residual", years, model["residual0"], Stroke.BARS)]
        charts.append(
            (
                f"Residuals: {case.model.surveys[0].title}",
                Axis("Year", WHOLE),
                Axis("Ln (observed / fitted)"),
                residuals,
            )
        )
    for at, chart in enumerate(charts):
        row, left = top + at // 2 * _CHART_ROWS, 1 + at % 2 * 4
        sheet.charts.append(Chart(Area(sheet.title, row, left, row + _CHART_ROWS - 1, left + 3), *chart))
