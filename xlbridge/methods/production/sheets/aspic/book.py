"""The workbook of the continuous-time model: its sheets in order, its About sheet and its recipe."""

import json
from dataclasses import replace

from xlbridge.layout.about import About
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.aspic.model import Model
from xlbridge.methods.production.run.aspic import Case
from xlbridge.methods.production.sheets.aspic.diagnostics import diagnostic_sheets
from xlbridge.methods.production.sheets.aspic.model_sheets import RATES, live_model, tolerance_of
from xlbridge.methods.production.sheets.aspic.projected import projected_stocks
from xlbridge.methods.production.sheets.aspic.summary import replicates_sheet, summary_sheet
from xlbridge.methods.production.sheets.model_table import tidy_heading
from xlbridge.methods.production.sheets.projections import projection_sheets

KIND = "aspic"

_SOURCE = (
    "Prager, M. H. (1994), A suite of extensions to a nonequilibrium surplus-production model, Fishery Bulletin 92"
)


def coverage(model: Model) -> str:
    """Returns, in words, the years of the data and how many index values they have."""
    return (
        f"{model.years[0]} to {model.years[-1]}, with {model.observations} index values in {len(model.surveys)} series"
    )


def workbook(case: Case, title: str, source: str, catch_heading: str = "catch") -> Workbook:
    case = _with_tidy_titles(case)
    model = case.model
    replicates = case.run.replicates if case.run else 0
    moments = "".join(survey.moment[0] for survey in model.surveys)
    recipe = {"loss": model.loss, "own_bounds": model.own_bounds, "moments": moments, "replicates": replicates}
    if case.plan:
        recipe["horizon"] = case.plan.horizon
    if case.diagnostics:
        recipe["peels"] = len(case.diagnostics.refits)
    book = Workbook(KIND, _about(case, title, source), json.dumps(recipe))
    summary = book.sheet("Summary", "The results, any warnings, and the charts.")
    sheet = live_model(book, case, tidy_heading(catch_heading))
    if case.plan:
        projection_sheets(book, case.plan, int(model.years[-1]) + 1, *projected_stocks(case))
    samples = None
    if replicates:
        samples = book.sheet("Replicates", "Every bootstrap replicate, under the formulas for the limits.")
        replicates_sheet(book.checks, samples, case)
    plots = summary_sheet(book, summary, sheet, samples, case)
    if case.diagnostics:
        diagnostic_sheets(book, sheet, plots, case.diagnostics, tolerance_of(case))
        book.move_to_the_end(RATES, "Replicates", "Refits", plots.lines.title)
    book.move_to_the_end("Futures")
    return book


def _with_tidy_titles(case: Case) -> Case:
    surveys = tuple(replace(survey, title=tidy_heading(survey.title) or "Index") for survey in case.model.surveys)
    return replace(case, fit=replace(case.fit, model=replace(case.model, surveys=surveys)))


def _about(case: Case, title: str, source: str) -> About:
    moments = {"start": "at the start of the year", "mean": "averaged over the year", "end": "at the end of the year"}
    method = [
        "Within each year the stock grows by the logistic equation and is fished at a steady rate F, which is the rate "
        "that takes the year's catch. Each index is q times biomass. Python minimised the weighted loss of the log "
        "residuals from many starting points; each q is their mean, or for absolute values their median."
    ]
    if case.run:
        method.append(
            "Each bootstrap replicate draws every series' log residuals from among its own, widens them for the number "
            "of parameters, and is fitted to convergence. The limits show only the scatter in the indices, given this "
            "model. The level of the bias-corrected limits is an input on Summary."
        )
    if case.plan:
        method.append(
            "In the projections, a set effort times the first series' q is the year's F, and a set catch is taken "
            "evenly through the year. A stock that cannot supply it is left at a millionth of K."
        )
    return About(
        title=title,
        summary=case.description,
        method=method,
        steps=[
            "Read Summary first, and any warnings on it.",
            "On Model, edit the data, the weights or the parameters and the formulas follow. Checks then says STALE. "
            "To fit again, run xlbridge refresh on this file.",
        ],
        inputs=[
            ("Data", source),
            ("Years", coverage(case.model)),
            *(
                (f"Series {number}", f"“{survey.title}” sees the stock {moments[survey.moment]}.")
                for number, survey in enumerate(case.model.surveys, 1)
            ),
        ],
        source=f"{_SOURCE}.",
        seed=case.run.seed if case.run else None,
        warnings=case.warnings,
    )
