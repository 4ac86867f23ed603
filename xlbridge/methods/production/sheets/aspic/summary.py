"""The first sheet of a continuous-time fit, and the sheet of replicates that its limits come from."""

from dataclasses import replace

import numpy as np

from xlbridge.layout.charts import Trace
from xlbridge.layout.checks import Checks
from xlbridge.layout.intervals import interval_rows
from xlbridge.layout.printing import first_rows
from xlbridge.layout.sheet import Allowed, Sheet
from xlbridge.layout.styles import GENERAL, NAVY, WHOLE, Role, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.run.aspic import Case
from xlbridge.methods.production.sheets.aspic.model_sheets import tolerance_of
from xlbridge.methods.production.sheets.interval_rows import NORMAL_CURVE
from xlbridge.methods.production.sheets.samples import status_counts
from xlbridge.methods.production.sheets.status_plots import Plots, charts_page
from xlbridge.methods.shared.sheets.summary_page import (
    Line,
    place_plots,
    results_table,
    shown_limits,
    status_line,
    summary_head,
)
from xlbridge.numerics.resampling import Status

_LIMITS = {
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "corrected_lower": "Lower, bias-corrected",
    "corrected_upper": "Upper, bias-corrected",
}


def replicates_sheet(checks: Checks, sheet: Sheet, case: Case) -> None:
    assert case.run
    table = sheet.table("A13", len(case.run.statuses))
    table.constants("", "Replicate", np.arange(len(case.run.statuses)), WHOLE, Role.PYTHON)
    blocks = [
        table.python(f"sample_{quantity.key}", quantity.label, case.samples(quantity), fitting(case.estimate(quantity)))
        for quantity in case.quantities
    ]
    last = table.words("sample_status", "Outcome", case.run.statuses)
    formats = [block.number_format for block in blocks]
    interval_rows(sheet, blocks[0].through(blocks[-1]), formats, "NORMSINV(1/2+{Summary!level}/200)")
    limits = list(map(case.limits, case.quantities))
    for key in ("mean", "median", "bias_percent"):
        values = [getattr(interval, key) for interval in limits]
        is_bias = key == "bias_percent"
        label = f"{sheet[key].label}, every column"
        checks.compare_range(label, sheet[key], values, each=not is_bias, absolute=is_bias)
    sheet.frozen_at, sheet.print_areas = "B14", [first_rows(last.area._replace(left=1))]


def summary_sheet(book: Workbook, sheet: Sheet, model: Sheet, samples: Sheet | None, case: Case) -> Plots:
    """Lays out Summary, adds the sheet Charts, and returns the maker of their charts."""
    summary_head(sheet, book.about)
    outcome, count = case.fit.outcome, len(case.quantities)
    lines = [
        Line(
            quantity.label,
            quantity.meaning,
            replace(model[quantity.key], number_format=fitting(case.estimate(quantity))),
            [samples[key][position] for key in _LIMITS] if samples else (),
        )
        for position, quantity in enumerate(case.quantities)
    ]
    lines += (
        Line("Objective", "What the fit minimised", model["objective"]),
        Line("Log-likelihood", "Equation 11.25", model["log_likelihood"]),
    )
    row = results_table(sheet, lines, ["Estimate", *(_LIMITS.values() if samples else ())], "the units of the catch")
    # The last two quantities are B/Bmsy and F/Fmsy.
    status_line(sheet, sheet["estimates"][count - 2], sheet["estimates"][count - 1])
    estimates = [*map(case.estimate, case.quantities), outcome.objective[0], case.model.log_likelihood(outcome)[0]]
    book.checks.compare_range("Summary: estimates", sheet["estimates"], estimates, tolerance_of(case), each=True)
    if samples:
        _bootstrap_rows(book.checks, sheet, row, samples, case)
    else:
        sheet.text(f"A{row}:H{row}", "For limits, run xlbridge fit with --bootstrap 1000.", Role.NOTE)
    return _charts(book, sheet, row + 3, model, samples, case)


def _bootstrap_rows(checks: Checks, sheet: Sheet, row: int, samples: Sheet, case: Case) -> None:
    """Lays out the bootstrap's level, counts and seed under the results, and checks the limits that are shown."""
    assert case.run
    level = sheet.input(f"B{row}", "level", "Corrected level (%)", case.level, GENERAL)
    sheet.allowed[level.area] = Allowed(1, 99)
    status_counts(sheet, [f"{column}{row}" for column in "DFH"], samples.title)
    for status in (Status.CONVERGED, Status.BOUND, Status.FAILED):
        live = sheet[f"count_{status.name}"]
        checks.compare(f"Replicates: {live.label.lower()}", live, case.run.statuses.count(status))
    sheet.input(f"B{row + 1}", "seed", "Seed", case.run.seed, WHOLE)
    limits = [[getattr(case.limits(quantity), key) for key in _LIMITS] for quantity in case.quantities]
    shown = shown_limits(sheet, 0, len(case.quantities), len(_LIMITS))
    checks.compare_range("Summary: limits", shown, limits, NORMAL_CURVE, each=True)


def _charts(book: Workbook, sheet: Sheet, top: int, model: Sheet, samples: Sheet | None, case: Case) -> Plots:
    """Places four charts on Summary from the row `top`, and adds the sheet Charts for the rest."""
    outcome, surveys = case.fit.outcome, case.model.surveys
    charts = book.sheet("Charts", "Catch and status over time; the fit to each index.")
    plots = Plots(book, model, case.model.years, case.model.catch, outcome.path.biomass, "units of catch")
    fits = [
        plot
        for position, survey in enumerate(surveys)
        for plot in plots.index_fit(
            position, survey.title, survey.index, model[f"expected{position}"], model[f"residual{position}"]
        )
    ]
    stock = Trace("Fitted", model["year"], model["biomass"], colour=NAVY)
    if len(surveys) == 1:
        index = fits[0]._replace(title="The index and its fit")
    else:
        divisors = [f"/{model[numbered('q', position)]}" for position in range(len(surveys))]
        index = plots.indices([survey.title for survey in surveys], divisors, stock._replace(y=model["mean"]))
    ratios = model["relative_biomass"], model["relative_rate"]
    kobe = plots.kobe(
        path=ratios,
        now=(model["b_over_bmsy"], model["f_over_fmsy"]),
        cloud=(samples["sample_b_over_bmsy"], samples["sample_f_over_fmsy"]) if samples else None,
        sizes=(2 * outcome.path.biomass / outcome.k, 2 * outcome.path.rate / outcome.r),
    )
    production = plots.production(plots.curve("Surplus production", model["r"], model["K"], "1"), model["mean"])
    place_plots(sheet, top, [index, plots.stock([stock], model["bmsy"]), kobe, production])
    charts_page(charts, [plots.catches(model["msy"]), plots.status(*ratios), *fits])
    return plots
