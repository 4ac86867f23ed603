"""Box 11.3's questions."""

from dataclasses import replace

import numpy as np

from xlbridge.course.lesson import Exercise
from xlbridge.course.stocks import Stock
from xlbridge.course.usable import SLACK
from xlbridge.course.worked import searches
from xlbridge.course.worked.answer import Answer, Figures, change
from xlbridge.examples.boxes import box_11_3
from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import THOUSANDS, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.dynamics import Batch, Parameters, trajectory
from xlbridge.methods.production.model.observation.fitting import fit_model
from xlbridge.methods.production.model.observation.model import Model, Outcome
from xlbridge.methods.production.model.optima import likelihood_drop
from xlbridge.methods.production.sheets.model_table import step_growth
from xlbridge.xlsx.solver import Goal

_POOR_STARTS = Parameters(0.05, 1.5e6, 1.5e6, 1.0), Parameters(0.5, 3.5e6, 1e6, 1.0)
_KEYS = "r", "K", "B0", "log_likelihood", "msy"
_AS_FITTED = "As on Model"


def answers(exercise: Exercise, stock: Stock) -> list[Answer]:
    book, model = exercise.book, exercise.sheet()
    scaling_text, scaling_table = searches.solver_options(stock)
    return [
        Answer(
            "No. With n fixed, the log-likelihood falls whenever the sum of squared logs rises, so both have their "
            "best at one point.",
            [searches.both_objectives(stock)],
        ),
        _normal_errors(book, model, stock),
        _poor_starts(stock),
        Answer(scaling_text, [scaling_table]),
        _without_max(book, model, stock),
        _q_direct(book, model, stock),
        _p_free(book, model, stock),
    ]


def _copy(book: Workbook, title: str, purpose: str, outcome: Outcome) -> Sheet:
    """Adds a copy of Model at another outcome, for a question to change."""
    sheet = book.sheet(title, purpose)
    box_11_3.lay_out(sheet, outcome.model, outcome.parameters, optimum=True)
    for key, value in (("log_likelihood", outcome.log_likelihood), ("msy", outcome.parameters.msy)):
        book.checks.compare(f"{title}: {sheet[key].label}", sheet[key], value)
    return sheet


def _live(sheet: Sheet, *more: str) -> list[Block]:
    return [sheet[key] for key in (*_KEYS, *more)]


def _also_changing(sheet: Sheet, key: str, value: float, number_format: str) -> None:
    """Puts Python's optimum in a cell, and adds the cell to those that Solver changes."""
    block = sheet.optimum(sheet.clear(key), "", key, value, number_format)
    assert sheet.solver is not None
    searches.change_solver(sheet, changing=(*sheet.solver.changing, block.area))


def _normal_errors(book: Workbook, model: Sheet, stock: Stock) -> Answer:
    best, normal = stock.fit.outcome, searches.with_normal_errors(stock.fit)
    sheet = _copy(book, "Normal errors", "Question B: Model, with E6 at its least.", normal)
    searches.change_solver(sheet, objective=sheet["normal_ssq"].area.first, goal=Goal.MINIMISE)
    ssq = ((stock.series.index - normal.expected) ** 2).sum()
    book.checks.compare("Normal errors: their sum of squares", sheet["normal_ssq"], ssq)
    new, old = normal.parameters, best.parameters
    return Answer(
        f"A long way: r is {change(new.r, old.r)}, K is {change(new.k, old.k)} and MSY is {change(new.msy, old.msy)}. "
        "Normal errors give the years of high CPUE more weight. Yet the log-likelihood falls by only "
        f"{best.log_likelihood - normal.log_likelihood:.2f}. These data lie on a long, flat ridge, so a small change "
        "of assumption moves the answer far along it.",
        [
            Figures(
                "Errors",
                searches.COLUMNS | {"E6": THOUSANDS},
                {"Lognormal": _live(model, "normal_ssq"), "Normal (sheet Normal errors)": _live(sheet, "normal_ssq")},
            )
        ],
    )


def _poor_starts(stock: Stock) -> Answer:
    fit = stock.fit
    arrived = 0
    rows: dict[str, list[Batch]] = {}
    for name, start in zip(("First", "Second"), _POOR_STARTS, strict=True):
        end = searches.from_start(stock, start)
        rows |= {
            f"{name} start": searches.row(fit.model.outcome(start)),
            f"{name} start: where it ends": searches.row(end),
        }
        if end.log_likelihood >= fit.outcome.log_likelihood - SLACK:
            arrived += 1
    how_many = {0: "neither", 1: "one", 2: "both"}[arrived]
    reached, ends = searches.from_many_starts(stock)
    return Answer(
        f"Not always. Python's search reaches the optimum from {how_many} of the book's "
        f"starts, though the first has the stock on its floor. It does so from {reached} of {searches.STARTS} random "
        f"starts within a factor of {searches.SPREAD} of the optimum. A search can stall where the stock sits on the "
        "floor, since changing a parameter there changes almost nothing. So start with a K that is too large, and "
        "try several starts.",
        [Figures("", searches.COLUMNS, rows), ends],
    )


def _without_max(book: Workbook, model: Sheet, stock: Stock) -> Answer:
    outcome = stock.fit.outcome
    sheet = _copy(book, "Without MAX", "Question E: Model, with no floor in column D.", outcome)
    first, rest = (
        f"={start}+{step_growth(outcome.model.form, start)}-{{catch}}" for start in ("{B0}", "{biomass:prev}")
    )
    sheet.formula(sheet.clear("biomass"), "", "", rest, THOUSANDS, first)
    with np.errstate(all="ignore"):
        biomass = trajectory(_POOR_STARTS[0], stock.series.catch, -np.inf)[1:]
    first_negative = int(np.argmax(biomass < 0))
    year = stock.series.years[first_negative]
    return Answer(
        "Not at the optimum, where the stock never nears the floor and every number is the same. It matters on the "
        f"way there. From question C's first start, the biomass at the end of {year} is "
        f"{biomass[first_negative]:,.0f}. Its logarithm is #NUM!, so E7 is an error and Solver stops. Type "
        "that start into the sheet Without MAX to see it.",
        [Figures("", searches.COLUMNS, {_AS_FITTED: _live(model), "The sheet Without MAX": _live(sheet)})],
    )


def _q_direct(book: Workbook, model: Sheet, stock: Stock) -> Answer:
    best = stock.fit.outcome
    direct = fit_model(Model(stock.series, replace(best.model.form, q_from_year_end=False))).outcome
    sheet = _copy(book, "q direct", "Question F: Model, with q as a fourth parameter.", direct)
    _also_changing(sheet, "q", float(direct.q[0]), decimals(6))
    return Answer(
        f"Nearly: q is {change(direct.q[0], best.q[0])}, MSY is {change(direct.parameters.msy, best.parameters.msy)}, "
        f"and the log-likelihood is {direct.log_likelihood - best.log_likelihood:.3f} better. The closed form would be "
        "exact if it used the biomass that the fitted CPUE uses. In this box it uses the year's closing biomass, while "
        "the fitted CPUE uses the mid-year one.",
        [
            Figures(
                "q",
                searches.COLUMNS | {"q": decimals(6)},
                {"By its closed form": _live(model, "q"), "By Solver (sheet q direct)": _live(sheet, "q")},
            )
        ],
    )


def _p_free(book: Workbook, model: Sheet, stock: Stock) -> Answer:
    best = stock.fit.outcome
    positive = fit_model(Model(stock.series, replace(best.model.form, p=None))).outcome
    negative = searches.with_any_p(stock.fit)
    rows = {"p = 1": _live(model, "p")}
    for title, outcome in (("p above 0", positive), ("p of any sign", negative)):
        sheet = _copy(book, title, f"Question G: Model, with {title} as a fourth parameter.", outcome)
        _also_changing(sheet, "p", float(outcome.parameters.p), decimals(3))
        searches.change_solver(sheet, non_negative=outcome is positive)
        rows[f"The sheet {title}"] = _live(sheet, "p")
    low, wild = positive.parameters, negative.parameters
    return Answer(
        "Model already has p in its formulas, so only Solver's changing cells need B5. Kept above zero, p runs down "
        f"to its bound of {low.p:g}, which is Fox's model, and MSY is {change(low.msy, best.parameters.msy)}. Left "
        f"free, it goes to {wild.p:.2f}. The surplus then peaks at {wild.bmsy / wild.k:.0%} of K, so a stock that is "
        "all but gone would be at its most productive, which is not believable. The log-likelihood gains only "
        f"{negative.log_likelihood - best.log_likelihood:.2f}, where {likelihood_drop(1):.2f} would justify another "
        "parameter. These data cannot tell the curve's shape.",
        [Figures("", searches.COLUMNS | {"p": decimals(3)}, rows)],
    )
