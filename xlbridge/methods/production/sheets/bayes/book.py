"""The workbook of the Bayesian model: its sheets in order, its About sheet and its recipe."""

import json
from typing import NamedTuple

from xlbridge.layout.about import About
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.run.bayes import Case
from xlbridge.methods.production.sheets.bayes.diagnostics import diagnostic_sheets
from xlbridge.methods.production.sheets.bayes.draw_sheets import bands_sheet, draws_sheet
from xlbridge.methods.production.sheets.bayes.model_sheet import model_sheet
from xlbridge.methods.production.sheets.bayes.prior_sheet import prior_plots, prior_sheet
from xlbridge.methods.production.sheets.bayes.projected import projected_stocks
from xlbridge.methods.production.sheets.bayes.sensitivity_sheet import WEIGHTS, sensitivity_sheets
from xlbridge.methods.production.sheets.bayes.summary import charts_sheet, summary_sheet
from xlbridge.methods.production.sheets.data_columns import data_lines, words_of
from xlbridge.methods.production.sheets.projections import projection_sheets
from xlbridge.methods.production.sheets.status_plots import Plots

KIND = "bayes"
SOURCE = "Meyer and Millar (1999), Canadian Journal of Fisheries and Aquatic Sciences 56"
METHOD = (
    "Each year's B/K is the last year's, plus surplus production, less the catch, times a lognormal process error. "
    "Each index is q times biomass, times a lognormal observation error. Python drew from the posterior with the "
    "No-U-Turn sampler, in four chains. Every result is a median over the draws, with 95% credible limits."
)


class Sheets(NamedTuple):
    """The four sheets that hold the model, its priors and its draws."""

    model: Sheet
    priors: Sheet
    bands: Sheet
    draws: Sheet


def workbook(case: Case, title: str) -> Workbook:
    series, plan = case.model.series, case.plan
    recipe = {
        "timing": case.model.timing,
        "priors": " ".join(prior.name for prior in case.priors),
        "draws": len(case.draws.r),
        "horizon": plan.horizon if plan else 0,
    }
    if case.diagnostics:
        recipe["peels"] = len(case.diagnostics.peels)
    book = Workbook(KIND, _about(case, title), json.dumps(recipe))
    summary = book.sheet("Summary", "The status, the results, any warnings, and four charts, on one page.")
    charts = book.sheet("Charts", "Catch and status over time; the fit to each index.")
    sheets = live_model(book, case)
    plots = Plots(book, sheets.model, series.years, series.catch, case.biomass, words_of(case.stock).biomass_unit)
    residuals = diagnostic_sheets(book, sheets.model, sheets.bands, plots, case.diagnostics) if case.diagnostics else []
    if plan:
        projection_sheets(book, plan, int(series.years[-1]) + 1, None, projected_stocks(case, plan.horizon))
    summary_sheet(book, summary, sheets.draws, sheets.bands, plots, case)
    charts_sheet(charts, sheets.draws, sheets.bands, plots, case, residuals)
    prior_plots(book, sheets.priors, plots, case)
    if case.sensitivity:
        sensitivity_sheets(book, case)
    book.move_to_the_end("Draws", WEIGHTS, "Futures", "Refits", plots.lines.title)
    return book


def live_model(book: Workbook, case: Case) -> Sheets:
    """Adds the sheets Model, Priors, Bands and Draws, with their checks."""
    sheets = Sheets(
        book.sheet("Model", "The data. Type a draw's number, and formulas work out its log posterior."),
        book.sheet("Priors", "The priors, and how well the chains mixed."),
        book.sheet("Bands", "Each year's median and credible limits, by formulas."),
        book.sheet("Draws", "Every draw, under the formulas for the medians and the limits."),
    )
    model_sheet(book.checks, sheets.model, case)
    prior_sheet(sheets.priors, case)
    bands_sheet(book.checks, sheets.bands, case)
    draws_sheet(book.checks, sheets.draws, case)
    return sheets


def _about(case: Case, title: str) -> About:
    return About(
        title=title,
        summary=case.description,
        method=[
            METHOD,
            "An index's variance is its observation variance over its weight, plus the square of any standard error. "
            "F is the year's catch as a share of its opening biomass. Projections carry each draw on, with new process "
            "errors of that draw's size.",
        ],
        steps=[
            "Read Summary first, and any warnings on it. Then see on Priors how far the data have moved each prior.",
            "On Model, type a draw's number to confirm its log posterior.",
            "Edit the data or the priors, and Checks says STALE. To sample again, run xlbridge refresh on this file.",
        ],
        inputs=[*data_lines(case.stock), ("Draws", f"{len(case.draws.r):,}")],
        source=f"{SOURCE}.",
        seed=case.posterior.seed,
        warnings=case.warnings,
    )
