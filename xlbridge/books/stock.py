"""The workbook for a user's own stock."""

import json
import math
import re
from dataclasses import replace

import numpy as np

from xlbridge.books.assessing import assess
from xlbridge.books.estimates import Estimates, Figure
from xlbridge.books.given import Given
from xlbridge.books.histograms import histogram_sheet
from xlbridge.books.interval_rows import interval_rows
from xlbridge.books.model_table import Words, check_series, index_chart, where_observed
from xlbridge.books.plain_model import chart_columns, plain_model
from xlbridge.books.published import CHAPTER
from xlbridge.books.quantities import REFERENCE_POINTS, parameters_of, quantities, reported
from xlbridge.books.samples import (
    first_rows,
    rebuild_sheets,
    sample_biomass,
    sample_numbers,
    sample_quantities,
    sample_status,
)
from xlbridge.books.stock_summary import check_summary, describe, summary_sheet
from xlbridge.errors import Notice
from xlbridge.inputs.headings import units_in
from xlbridge.inputs.stock import Stock
from xlbridge.layout.about import About
from xlbridge.layout.checks import TIGHT, Checks, Tolerance
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.models.bootstrap import Bootstrap
from xlbridge.models.fitting import Fit
from xlbridge.models.observation import Form, Model, Outcome
from xlbridge.models.production import rounding_error
from xlbridge.models.search import BOUNDS
from xlbridge.resampling import Status
from xlbridge.xlsx.solver import Constraint, Goal, Relation, SolverModel

SETTINGS = re.compile(
    r'{"p": "(estimated|fox|typed)", "b0": "(free|k|index)", "timing": "(start|mid)", "q": "(constant|add|creep)", '
    r'"replicates": \d{1,5}}'
)

_LONGEST_HEADING = 60
_MAGNIFIED = (
    "This is 1E-09 unless a depleted stock, a small p or a very close fit magnifies rounding in the last digit. "
    "It is then the most that rounding could come to."
)


def workbook(stock: Stock, title: str, fit: Fit, run: Bootstrap | None, warnings: tuple[Notice, ...]) -> Workbook:
    words = _words(stock)
    book = Workbook("stock", _about(stock, title, fit.model, run, warnings), _settings(fit.model, run))
    summary = book.sheet("Summary", "The results, any warnings, and the charts.")
    sheet = book.sheet("Model", "The data and the fitted model, as live formulas. Solver's dialog is filled in.")
    _model(sheet, stock, fit, words)
    _check(book.checks, sheet, fit)
    samples = _bootstrap(book, sheet, run, words) if run else None
    summary_sheet(book, summary, sheet, samples, fit, words)
    check_summary(book.checks, summary, fit, run, _tolerances(fit.model, fit.outcome)[1])
    return book


def estimates(stock: Stock, fit: Fit, run: Bootstrap | None, warnings: tuple[Notice, ...]) -> Estimates:
    model, outcome, series = fit.model, fit.outcome, stock.series
    parameters, figures = {item.key for item in parameters_of(model)}, []
    for item in reported(model):
        found = run.interval(item.python(run.outcome)) if run else None
        limits = (found.lower, found.upper) if found else None
        figures.append(Figure(item.key, item.label, float(item.python(outcome)), item.key in parameters, limits))
    return Estimates(
        description=describe(model),
        coverage=stock.coverage,
        columns=stock.headings,
        figures=figures,
        log_likelihood=float(outcome.log_likelihood),
        sigma=float(outcome.sigma),
        biomass=dict(enumerate(outcome.biomass.tolist(), start=int(series.years[0]))),
        statuses=list(map(Status, run.status)) if run else (),
        seed=run.seed if run else None,
        warnings=warnings,
        workbook=lambda title, source: workbook(replace(stock, source=source), title, fit, run, warnings),
    )


def _settings(model: Model, run: Bootstrap | None) -> str:
    """What the cells cannot say."""
    form = model.form
    shape = "estimated" if form.p is None else "fox" if form.p == 0 else "typed"
    return json.dumps(
        {"p": shape, "b0": form.b0, "timing": form.timing, "q": form.q, "replicates": run.replicates if run else 0}
    )


def rebuilt(given: Given, settings: str) -> Workbook:
    """The same workbook again, from the data and the settings that its cells now hold."""
    saved = json.loads(settings)
    p = given.number("Model", "p", 1.0, *BOUNDS["p"]) if saved["p"] == "typed" else 0.0 if saved["p"] == "fox" else None
    stock, form = given.stock("Model"), Form(p, saved["b0"], saved["timing"], saved["q"])
    fit, run, warnings = assess(stock, form, saved["replicates"], given.seed)
    return workbook(stock, "", fit, run, warnings)


def _words(stock: Stock) -> Words:
    headings = {role: " ".join(text.split())[:_LONGEST_HEADING] for role, text in stock.headings.items()}
    plain = {"catch": "Catch", "cpue": "CPUE", "index": "Index"}
    catch, index = (plain.get(text, text) for text in (headings["catch"], headings.get("index", "cpue")))
    return Words(catch, index, units_in(catch) or "units of catch")


def _about(stock: Stock, title: str, model: Model, run: Bootstrap | None, warnings: tuple[Notice, ...]) -> About:
    years = model.series.years
    method = [
        "Biomass is carried forward through the catches (Equation 11.19), and the index is taken to be q times "
        "biomass with lognormal error. Python maximised the likelihood (Equation 11.25) from many starting "
        "points; q has a closed form. Biomass and MSY are in the units of the catch.",
        "F is the year's catch as a share of its opening biomass. The floor, a ten-thousandth of the largest "
        "catch, only keeps logarithms finite while a search tries a stock that collapses.",
    ]
    steps = [
        "Read Summary first, and any warnings on it.",
        "On Model, edit the data or the parameters and the formulas follow. Checks then says STALE, because "
        "Python's results are for the old values. To fit again, run xlbridge refresh on this file.",
    ]
    if run:
        method.append(
            "Each bootstrap replicate multiplies the fitted index by residual ratios drawn with replacement "
            "(Equation 11.35) and is fitted to convergence. The limits show only the scatter in the index, "
            "given this model; they leave out any doubt about the model or the catches."
        )
        steps.append("On Replicate, type a replicate's number to rebuild it and confirm its likelihood.")
    return About(
        title=title,
        summary=describe(model),
        method=method,
        steps=steps,
        inputs=[
            ("Data", stock.source),
            ("Years", f"{years[0]} to {years[-1]}, with an index in {len(model.series.observed)} of them"),
            (
                "Columns",
                "; ".join(f"{role} from “{text[:_LONGEST_HEADING]}”" for role, text in stock.headings.items()),
            ),
            ("Replicates", f"{run.replicates:,}" if run else "None"),
        ],
        source=f"{CHAPTER}.",
        seed=run.seed if run else None,
        warnings=warnings,
    )


def _model(sheet: Sheet, stock: Stock, fit: Fit, words: Words) -> None:
    model, outcome, series = fit.model, fit.outcome, stock.series
    _parameters(sheet, model, outcome)
    sheet.optimum("H1", "floor", "Biomass floor", model.floor, fitting(model.floor))
    table = sheet.table("A8", len(series))
    table.input("year", "Year", series.years, WHOLE)
    table.input("catch", words.catch, series.catch, fitting(series.catch))
    if series.effort is None:
        table.input("index", words.index, series.index, fitting(series.index))
    else:
        cpue = '=IF(SIGN(N({effort}))*SIGN({catch})>0,{catch}/{effort},"")'
        table.formula("index", words.index, cpue, fitting(series.index))
    plain_model(sheet, 1, table, model, outcome, words)
    if series.effort is not None:
        heading = stock.headings["effort"][:_LONGEST_HEADING]
        table.input("effort", "Effort" if heading == "effort" else heading, series.effort, fitting(series.effort))
    table.formula("residual", "Log residual", where_observed("LN({index}/{expected})", gaps=True), decimals(4))
    table.formula("relative_biomass", "B/Bmsy", "={biomass}/{bmsy}", decimals(3))
    last = table.formula("relative_rate", "F/Fmsy", "={catch}/{biomass}/{fmsy}", decimals(3))

    known = quantities(model)
    for row, key in enumerate(REFERENCE_POINTS, start=1):
        item = known[key]
        role = Role.RESULT if key == "msy" else Role.FORMULA
        sheet.formula(f"E{row}", key, item.label, str(item.formula), item.number_format(outcome), role=role)
    left = chart_columns(sheet, table).area.right + 2
    sheet.widths[left - 1] = 3
    area = last.area._replace(left=left, right=left + 5, bottom=last.area.top + 18)
    sheet.charts.append(index_chart(sheet, area, "The index and its fit", model, words))
    sheet.frozen_at, sheet.repeated_row = "A9", 8
    sheet.print_areas = [last.area._replace(top=1, left=1, bottom=last.area.bottom + 1).address]


def _parameters(sheet: Sheet, model: Model, outcome: Outcome) -> None:
    form, known = model.form, quantities(model)
    changing = []
    for row, key in enumerate(("r", "K", "B0", "p"), start=1):
        place, value = f"B{row}", float(known[key].python(outcome))
        number_format = fitting(value, 6)
        if key == "B0" and form.b0 == "k":
            sheet.formula(place, key, key, "={K}", number_format)
        elif key == "p" and form.p == 0:
            sheet.text("A4", "p", Role.LABEL)
            sheet.text(place, "0 (Fox)", Role.FORMULA)
        elif key == "p" and form.p is not None:
            sheet.input(place, key, key, value, "General")
        else:
            changing.append(sheet.optimum(place, key, key, value, number_format).area)
    constraints = [Constraint(sheet["p"].area, Relation.AT_LEAST, BOUNDS["p"][0])] if form.p is None else []
    joined = [changing[0]._replace(bottom=changing[-1].bottom)]
    areas = joined if joined[0].shape[0] == len(changing) else changing
    sheet.solver = SolverModel(sheet.area("B7").first, Goal.MAXIMISE, tuple(areas), tuple(constraints))


def _tolerances(model: Model, outcome: Outcome) -> tuple[Tolerance, Tolerance]:
    """For biomass and what is in proportion to it; and for what follows from the residuals."""
    error = rounding_error(outcome.parameters, outcome.biomass, model.floor)
    magnified = error * len(model.series.observed) / max(float(np.nanmin(outcome.sigma)), 1e-300)
    limits = (
        max(10.0 ** math.ceil(math.log10(bound)), TIGHT.limit) for bound in (2 * error, max(magnified, 2 * error))
    )
    first, second = (Tolerance(limit, _MAGNIFIED) for limit in limits)
    return first, second


def _check(checks: Checks, sheet: Sheet, fit: Fit) -> None:
    model, outcome = fit.model, fit.outcome
    tolerance, for_residuals = _tolerances(model, outcome)
    checks.compare("Log-likelihood", sheet["log_likelihood"], outcome.log_likelihood, for_residuals, absolute=True)
    checks.compare("Sum of squares", sheet["ssq"], outcome.ssq, for_residuals)
    checks.compare("Sigma", sheet["sigma"], outcome.sigma, for_residuals)
    known = quantities(model)
    for item in (known[key] for key in ("q", *REFERENCE_POINTS)):
        checks.compare(item.label, sheet[item.key], item.python(outcome), tolerance)
    check_series(checks, sheet, outcome, tolerance)
    stock, biomass = outcome.parameters, outcome.biomass[:-1]
    checks.compare_range("B/Bmsy, every year", sheet["relative_biomass"], biomass / stock.bmsy, tolerance)
    checks.compare_range(
        "F/Fmsy, every year", sheet["relative_rate"], model.series.catch / biomass / stock.fmsy, tolerance
    )
    checks.compare_range("Catchability, every year", sheet["yearly_q"], outcome.q, tolerance)
    checks.compare_range(
        "Residuals", sheet["residual"], model.series.spread(outcome.residuals), for_residuals, gaps=True
    )


def _bootstrap(book: Workbook, model_sheet: Sheet, run: Bootstrap, words: Words) -> Sheet:
    model, known = run.fit.model, quantities(run.fit.model)
    years = model.series.years
    listed = [*reported(model), known["log_likelihood"]]
    sheet = book.sheet("Replicates", "Every bootstrap replicate, under the formulas for the intervals.")
    table = sheet.table("A13", run.replicates + 1)
    sample_numbers(table, run)
    sample_quantities(table, run, listed)
    sample_biomass(table, run, range(years[0], years[-1] + 2))
    sample_status(table, run)
    interval_rows(book.checks, sheet, run, listed)
    sheet.frozen_at = "B14"
    sheet.print_areas = [first_rows(sheet["sample_number"].through(sheet["sample_log_likelihood"]).area)]
    histogram_sheet(
        book, sheet, run, [known[key] for key in ("r", "K", "msy", "b_over_bmsy")], "Bootstrap distributions"
    )
    rebuild_sheets(book, model_sheet, sheet, run, listed, int(years[0]), words, _tolerances(model, run.outcome)[1])
    return sheet
