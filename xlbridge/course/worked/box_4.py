"""Box 11.4's questions."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlbridge.course.lesson import Exercise
from xlbridge.course.stocks import Stock
from xlbridge.course.worked import searches
from xlbridge.course.worked.answer import Answer, Figures, change
from xlbridge.errors import NoOptimumError
from xlbridge.examples.boxes import prawn
from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import SCIENTIFIC, THOUSANDS, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.observation.fitting import fit_model
from xlbridge.methods.production.model.observation.model import Model, Outcome
from xlbridge.methods.production.model.optima import likelihood_drop
from xlbridge.xlsx.solver import Goal

_KEYS = "r", "K", "B0", "log_likelihood", "msy", "last_depletion"
_COLUMNS = searches.COLUMNS | {"B1998/K": decimals(3)}
_RECENT = 5


def answers(exercise: Exercise, stock: Stock) -> list[Answer]:
    book, model = exercise.book, exercise.sheet()
    return [
        _p_free(book, model, stock),
        _catchability(book, model, stock),
        _starts(stock),
        _first_biomass(book, model, stock),
        _status(stock),
        Answer(
            "No. With n fixed, the log-likelihood falls whenever the sum of squares rises, so both have their best at "
            "one point.",
            [searches.both_objectives(stock)],
        ),
        _normal_errors(book, model, stock),
    ]


def _refit(stock: Stock, **changes: Any) -> Outcome:
    """Returns the optimum of the stock's model with these changes to its form."""
    return fit_model(Model(stock.series, replace(stock.fit.model.form, **changes))).outcome


def _copy(book: Workbook, title: str, purpose: str, outcome: Outcome, lognormal: bool = True) -> Sheet:
    """Adds a copy of Model at another outcome, for a question to change."""
    sheet = book.sheet(title, purpose)
    prawn.prawn_sheet(sheet, outcome, optimum=True)
    prawn.fit_chart(sheet, "A39:H56", outcome.model)
    sheet.upright = True
    book.checks.compare_range(f"{title}: Fitted CPUE", sheet["expected"], outcome.expected, prawn.NOISY)
    book.checks.compare(f"{title}: MSY", sheet["msy"], outcome.parameters.msy, prawn.NOISY)
    if lognormal:
        book.checks.compare(f"{title}: Log-likelihood", sheet["log_likelihood"], outcome.log_likelihood, prawn.NOISY)
    return sheet


def _live(sheet: Sheet) -> list[Block]:
    return [sheet[key] for key in _KEYS]


def _relabel(sheet: Sheet, **labels: str) -> None:
    """Replaces the text at each address, and keeps its style."""
    for address, text in labels.items():
        cell = sheet.area(address).first
        sheet.entries[cell] = sheet.entries[cell]._replace(content=text)


def _as_clause(sentence: str) -> str:
    """Returns a sentence without its capital or its full stop."""
    return sentence[0].lower() + sentence[1:-1]


def _depletion(outcome: Outcome) -> float:
    return float(outcome.biomass[-2] / outcome.parameters.k)


def _p_free(book: Workbook, model: Sheet, stock: Stock) -> Answer:
    best, positive, negative = stock.fit.outcome, _refit(stock, p=None), searches.with_any_p(stock.fit)
    sheet = _copy(book, "p free", "Question A: Model, with p of any sign as a fourth parameter.", negative)
    wild = negative.parameters
    # At its true size, since a billion times p would now be far from Solver's other cells.
    sheet.optimum(sheet.clear("scaled_p"), "", "p", float(wild.p), decimals(4))
    sheet.formula(sheet.clear("p"), "", "", "={scaled_p}", decimals(4))
    searches.change_solver(sheet, changing=(sheet["scaled_r"].through(sheet["scaled_p"]).area,), non_negative=False)
    keys = "r", "K", "p", "first_depletion", "qinc", "log_likelihood", "msy"
    rows = {label: [page[key] for key in keys] for label, page in (("As on Model", model), ("The sheet p free", sheet))}
    columns = {"r": decimals(4), "K": THOUSANDS, "p": decimals(3), "B0/K": decimals(2), "qinc": decimals(4)}
    return Answer(
        "Kept above zero, p stays as near zero as it is allowed, and MSY is still about "
        f"{np.round(positive.parameters.msy, -1):,.0f} t. Left free, it goes to {wild.p:.2f}. The surplus then peaks "
        f"at {wild.bmsy / wild.k:.0%} of K, the fleet improves by {negative.q_trend - 1:.0%} a year, and the stock "
        f"starts at {wild.b0 / wild.k:.1f} times its unfished size. None of that is believable, and the "
        f"log-likelihood gains {negative.log_likelihood - best.log_likelihood:.2f}, short of the "
        f"{likelihood_drop(1):.2f} that would justify another parameter. So keep p above zero. Even then B0 is "
        f"{best.parameters.b0 / best.parameters.k:.2f} times K, which needs an unusually good start.",
        [Figures("", columns | {"Log-likelihood": decimals(4), "MSY": THOUSANDS}, rows)],
    )


def _catchability(book: Workbook, model: Sheet, stock: Stock) -> Answer:
    best, constant, added = stock.fit.outcome, _refit(stock, q="constant"), _refit(stock, q="add")
    flat = _copy(book, "Constant q", "Question B: Model, with one q for all years.", constant)
    flat.clear("line")
    flat.clear("qinc")
    flat.formula(flat["intercept"].area, "", "", "=AVERAGE({implied:all})", decimals(4))
    _relabel(flat, A5="", A6="")
    rising = _copy(book, "Additive q", "Question B: Model, with q rising by a fixed amount each year.", added)
    rising.array(rising.clear("line"), "", "", "=LINEST({implied:all},{step:all},TRUE,FALSE)", SCIENTIFIC)
    rising["qadd"] = rising.formula(rising.clear("qinc"), "", "", "={slope}", SCIENTIFIC)
    rising.formula(rising.clear("q"), "", "", "={intercept}", SCIENTIFIC)
    _relabel(rising, A5="Slope", A6="qadd", D5="← Intercept")
    try:
        shaped = f"p goes to {_refit(stock, q='constant', p=None).parameters.p:.2f}"
    except NoOptimumError as refusal:
        message = refusal.warnings[0].message
        shaped = f"there is no optimum at all: {_as_clause(message)}"
    rows = {
        "Proportional, as on Model": _live(model),
        "The sheet Additive q": _live(rising),
        "The sheet Constant q": _live(flat),
    }
    return Answer(
        f"More than on anything else. The 1998 stock is at {_depletion(best):.0%} of K with proportional creep, "
        f"{_depletion(added):.0%} with additive creep, and {_depletion(constant):.0%} with none, when MSY is "
        f"{change(constant.parameters.msy, best.parameters.msy)}. Constant q fits worse by "
        f"{best.log_likelihood - constant.log_likelihood:.2f}, which is significant. Additive q fits worse by only "
        f"{best.log_likelihood - added.log_likelihood:.2f}, so the data say that q rose but hardly how. With constant "
        f"q and p free, {shaped}.",
        [Figures("Catchability", _COLUMNS, rows)],
    )


def _starts(stock: Stock) -> Answer:
    reached, ends = searches.from_many_starts(stock)
    scaling_text, scaling_table = searches.solver_options(stock)
    return Answer(
        f"Yes. Of {searches.STARTS} random starts within a factor of {searches.SPREAD} of the optimum, {reached} "
        "reach it. In a false optimum on the floor, the stock is held at 100 t and the trend in q does all the "
        f"fitting. No option rescues a search from there; only another start does. {scaling_text} That "
        "is why the box scales its parameters by hand.",
        [ends, scaling_table],
    )


def _first_biomass(book: Workbook, model: Sheet, stock: Stock) -> Answer:
    best, unfished, tied = stock.fit.outcome, _refit(stock, b0="k"), _refit(stock, b0="index")
    full = _copy(book, "B0 is K", "Question D: Model, with the stock unfished at the start.", unfished)
    full.link("scaled_B0", "={scaled_K}")
    searches.change_solver(full, changing=(full["scaled_r"].through(full["scaled_K"]).area,))
    first = _copy(book, "B0 from CPUE", "Question D: Model, with q0 × B0 equal to the first CPUE.", tied)
    first.clear("line")
    first.formula(first["intercept"].area, "", "", "={implied:first}", decimals(4))
    slope = "=SUMPRODUCT({implied:all}-{intercept},{step:all})/SUMSQ({step:all})"
    first.formula(first["slope"].area, "", "", slope, decimals(4))
    rows = {
        "Estimated, as on Model": _live(model),
        "The sheet B0 is K": _live(full),
        "The sheet B0 from CPUE": _live(first),
    }
    return Answer(
        f"For MSY, hardly at all: it is {change(unfished.parameters.msy, best.parameters.msy)} with B0 = K. For the "
        f"stock's state, a great deal: B0 = K puts it at {_depletion(unfished):.0%} of K and not "
        f"{_depletion(best):.0%}, with creep of {unfished.q_trend - 1:.1%} a year and not {best.q_trend - 1:.1%}, and "
        f"fits worse by only {best.log_likelihood - unfished.log_likelihood:.2f}. B0 = CPUE / q changes little. Typed "
        "as it stands, it is a circular reference, since q comes from the biomass. The sheet turns it round: q0 is "
        "the first CPUE over B0, and the slope is fitted through that point.",
        [Figures("B0", _COLUMNS, rows)],
    )


def _status(stock: Stock) -> Answer:
    best, catch = stock.fit.outcome, stock.series.catch
    parameters = best.parameters
    below = stock.series.years[np.argmax(best.biomass < parameters.bmsy)]
    return Answer(
        f"That it is overfished. Biomass fell below Bmsy, of {parameters.bmsy:,.0f} t, in {below}, and in 1998 it is "
        f"{best.biomass[-2]:,.0f} t, or {_depletion(best):.0%} of K. The last {_RECENT} catches average "
        f"{catch[-_RECENT:].mean():,.0f} t against an MSY of {parameters.msy:,.0f} t, but that MSY needs a stock "
        f"{parameters.bmsy / best.biomass[-2]:.1f} times as large. CPUE hides the fall, because q rose "
        f"{best.q[-1] / best.q[0]:.1f}-fold. Questions B and D show how much this verdict rests on assumptions."
    )


def _normal_errors(book: Workbook, model: Sheet, stock: Stock) -> Answer:
    best, normal = stock.fit.outcome, searches.with_normal_errors(stock.fit)
    sheet = _copy(
        book, "Normal errors", "Question G: Model, with normal residuals in column G.", normal, lognormal=False
    )
    sheet.formula(sheet.clear("squared"), "", "", "=({index}-{expected})^2", decimals(6))
    _relabel(sheet, G8="Squared residual")
    searches.change_solver(sheet, objective=sheet["ssq"].area.first, goal=Goal.MINIMISE)
    ssq = ((stock.series.index - normal.expected) ** 2).sum()
    book.checks.compare("Normal errors: their sum of squares", sheet["ssq"], ssq, prawn.NOISY)
    columns = {heading: code for heading, code in _COLUMNS.items() if heading != "Log-likelihood"}
    rows = {
        label: [page[key] for key in _KEYS if key != "log_likelihood"]
        for label, page in (("Lognormal, as on Model", model), ("The sheet Normal errors", sheet))
    }
    new, old, index = normal.parameters, best.parameters, stock.series.index
    return Answer(
        f"Not far: r is {change(new.r, old.r)}, K is {change(new.k, old.k)} and MSY is {change(new.msy, old.msy)}. "
        f"CPUE varies only {index.max() / index.min():.1f}-fold, so both kinds of error weigh the years much alike. "
        "The two sheets' log-likelihoods are on different scales, and cannot be compared.",
        [Figures("Errors", columns, rows)],
    )
