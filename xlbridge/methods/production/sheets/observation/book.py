"""The workbook of the observation-error model: its sheets in order, its About sheet and its recipe."""

import json

from xlbridge.layout.about import About
from xlbridge.layout.printing import first_rows
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.observation.bootstrap import Bootstrap
from xlbridge.methods.production.model.observation.diagnostics import Diagnostics
from xlbridge.methods.production.model.observation.refits import Refit, one_of
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.run.observation import Case
from xlbridge.methods.production.sheets.data_columns import data_lines, words_of
from xlbridge.methods.production.sheets.diagnosis.retrospective_sheet import retrospective_sheet
from xlbridge.methods.production.sheets.diagnosis.runs_sheet import runs_sheet
from xlbridge.methods.production.sheets.histograms import histogram_sheet
from xlbridge.methods.production.sheets.interval_rows import interval_rows
from xlbridge.methods.production.sheets.model_table import CHAPTER, shape_in_recipe
from xlbridge.methods.production.sheets.observation.likelihood_sheet import likelihood_sheet
from xlbridge.methods.production.sheets.observation.model_sheet import check_model, model_sheet, tolerances
from xlbridge.methods.production.sheets.observation.peels import peel_cells
from xlbridge.methods.production.sheets.observation.projected import projected_stocks
from xlbridge.methods.production.sheets.observation.refit_sheet import refit_sheet
from xlbridge.methods.production.sheets.observation.summary import charts_sheet, summary_sheet
from xlbridge.methods.production.sheets.observation.variant_sheet import variant_sheet
from xlbridge.methods.production.sheets.projections import projection_sheets
from xlbridge.methods.production.sheets.quantities import quantities, reported
from xlbridge.methods.production.sheets.samples import (
    rebuild_sheets,
    sample_biomass,
    sample_numbers,
    sample_quantities,
    sample_status,
)
from xlbridge.methods.production.sheets.status_plots import Plots

KIND = "stock"


def workbook(case: Case, title: str) -> Workbook:
    series = case.model.series
    book = Workbook(KIND, _about(case, title), _recipe(case))
    summary = book.sheet("Summary", "The status, the results, any warnings, and four charts, on one page.")
    sheet = book.sheet("Model", "The data and the fitted model, as live formulas. Solver's dialog is filled in.")
    model_sheet(sheet, case)
    check_model(book.checks, sheet, case.fit.outcome)
    charts = book.sheet("Charts", "Catch, fishing mortality and status over time; the fit to each index.")
    plots = Plots(book, sheet, series.years, series.catch, case.fit.outcome.biomass, words_of(case.stock).biomass_unit)
    profiles = _diagnostics(book, sheet, plots, case, case.diagnostics) if case.diagnostics else None
    if case.plan:
        projection_sheets(book, case.plan, int(series.years[-1]) + 1, *projected_stocks(case))
    samples = _bootstrap(book, sheet, case, case.run) if case.run else None
    summary_sheet(book, summary, sheet, samples, profiles, plots, case)
    charts_sheet(charts, sheet, plots, case)
    book.move_to_the_end("Futures", "Refits", plots.lines.title)
    return book


def _recipe(case: Case) -> str:
    """Returns, as JSON, what `refresh` must know and the cells cannot say."""
    form = case.model.form
    return json.dumps(
        {
            "p": shape_in_recipe(form.p),
            "b0": form.b0,
            "timing": form.timing,
            "q": form.q,
            "errors": form.errors,
            "replicates": case.run.replicates if case.run else 0,
            "peels": len(case.diagnostics.peels) if case.diagnostics else None,
            "horizon": case.plan.horizon if case.plan else 0,
        }
    )


def _about(case: Case, title: str) -> About:
    model, run = case.model, case.run
    method = [
        "Biomass is carried forward through the catches (Equation 11.19), and the index is taken to be q times "
        f"biomass with {model.form.errors} error. Python maximised the likelihood (Equation 11.25) from many starting "
        "points; q follows from the biomass. Biomass and MSY are in the units of the catch.",
        "In F/Fmsy, F is the year's catch as a share of its opening biomass. The floor, a ten-thousandth of the "
        "largest catch, only keeps logarithms finite while a search tries a stock that collapses.",
    ]
    steps = [
        "Read Summary first, and any warnings on it.",
        "On Model, edit the data or the parameters and the formulas follow. Checks then says STALE, because "
        "Python's results are for the old values. To fit again, run xlbridge refresh on this file.",
    ]
    if model.series.is_weighted:
        method.append(
            "A value's variance is sigma squared over its weight. The weights are divided by their geometric mean, so "
            "only their ratios matter."
        )
    if run:
        method.append(
            "Each bootstrap replicate gives the fitted index residuals drawn with replacement (Equation 11.35), and is "
            "fitted to convergence. The limits and the risks show only the scatter in the index, given this model; "
            "they leave out any doubt about the model or the catches, and chance in the stock's growth."
        )
        steps.append("On Replicate, type a replicate's number to rebuild it and confirm its likelihood.")
    return About(
        title=title,
        summary=case.description,
        method=method,
        steps=steps,
        inputs=[*data_lines(case.stock), ("Replicates", f"{run.replicates:,}" if run else "None")],
        source=f"{CHAPTER}.",
        seed=run.seed if run else None,
        warnings=case.warnings,
    )


def _diagnostics(book: Workbook, model: Sheet, plots: Plots, case: Case, diagnostics: Diagnostics) -> Sheet:
    """Adds the sheets Refits, Residuals, Retrospective, Variants and Profiles, and returns the last."""
    groups = {
        "peel": diagnostics.peels,
        "variant": [variant.refit for variant in diagnostics.variants],
        "ending": [ending.best for ending in diagnostics.endings],
    }
    for name, profile in diagnostics.profiles.items():
        for kind, batch in (("limit", profile.limits), ("profile", profile.curve)):
            groups[f"{kind}_{name}"] = [Refit.of(one_of(batch, row), case.model) for row in range(len(batch.ssq))]
    refits = refit_sheet(book, model, case, groups)
    residuals = [f"{{Model!{numbered('residual', position)}}}" for position in range(len(case.model.series.indices))]
    runs_sheet(book, diagnostics.appraisal, residuals, "/AVERAGE({Model!index:all})" if case.model.normal else "")
    if diagnostics.peels:
        cells = peel_cells(refits, model, diagnostics)
        retrospective_sheet(book, refits, model, plots, cells, diagnostics.appraisal.retrospective)
    sheet = book.sheet("Variants", "Other shapes, B0 and q, with AIC and likelihood-ratio tests.")
    variant_sheet(book.checks, sheet, refits, model, plots, diagnostics.variants)
    sheet = book.sheet("Profiles", "Profile likelihoods, and where the search's starts ended.")
    likelihood_sheet(book.checks, sheet, refits, model, plots, diagnostics)
    return sheet


def _bootstrap(book: Workbook, model_sheet: Sheet, case: Case, run: Bootstrap) -> Sheet:
    """Adds the sheets Replicates, Histograms, Replicate and Draws, and returns the first."""
    model, known = case.model, quantities(case.model)
    years = model.series.years
    listed = reported(model)
    if model.form.q != "constant":
        listed.append(known["last_q"])
    listed.append(known["log_likelihood"])
    sheet = book.sheet("Replicates", "Every bootstrap replicate, under the formulas for the intervals.")
    table = sheet.table("A13", run.replicates + 1)
    sample_numbers(table, run)
    sample_quantities(table, run, listed)
    sample_biomass(table, run, range(years[0], years[-1] + 2))
    sample_status(table, run)
    interval_rows(book.checks, sheet, run, listed)
    sheet.frozen_at = "B14"
    sheet.print_areas = [first_rows(sheet["sample_number"].through(sheet["sample_log_likelihood"]).area)]
    shown = [known[key] for key in ("r", "K", "msy", "b_over_bmsy")]
    histogram_sheet(book, sheet, run, shown, "Bootstrap distributions")
    tolerance = tolerances(run.outcome).residuals
    rebuild_sheets(book, model_sheet, sheet, run, listed, int(years[0]), words_of(case.stock), tolerance)
    return sheet
