"""The advice, as JSON and as the terminal shows it."""

import math
import textwrap

from xlbridge.methods.production.model.advice import Advice, Scenario
from xlbridge.methods.production.model.projection import CREEPS
from xlbridge.methods.production.sheets.advice.basis import Basis
from xlbridge.methods.production.sheets.advice.words import (
    LABELS,
    TOO_SURE,
    amount,
    cautions,
    limit_in_words,
    paragraph,
)
from xlbridge.methods.text import text_table
from xlbridge.numerics.arrays import Floats

_LINE_WIDTH = 100


def advice_keys(basis: Basis) -> dict[str, object]:
    advice = basis.advice
    return {
        "year": advice.year,
        "interim_catch": advice.interim_catch,
        "scenarios": [scenario._asdict() for scenario in _scenarios(advice)],
        "summary": paragraph(basis),
        "cautions": cautions(basis),
        "set_f": _set_f(advice),
        "reference_year": advice.reference_year,
        "set_catch": _set_catch(advice) if advice.sample else None,
        "effort_by_creep": _effort_by_creep(advice) if advice.sample else None,
    }


def _scenarios(advice: Advice) -> list[Scenario]:
    """Leaves out the user's own catch if none was given."""
    has_own = advice.plan.questions.own_catch is not None
    return [scenario for name, scenario in advice.scenarios.items() if has_own or name != "own"]


def _by_year(advice: Advice, values: Floats) -> dict[int, float]:
    return dict(zip(advice.years_ahead, values.tolist(), strict=True))


def _set_f(advice: Advice) -> list[dict[str, object]]:
    catch, status = advice.catch_at_set_f(), advice.status_at_set_f()
    risk = advice.risk_at_set_f() if advice.sample else None
    return [
        {
            "f_over_fmsy": level,
            "catch": _by_year(advice, catch[row]),
            "b_over_bmsy": _by_year(advice, status[row]),
            "below_limit": None if risk is None else _by_year(advice, risk[row]),
        }
        for row, level in enumerate(advice.plan.questions.f_levels)
    ]


def _set_catch(advice: Advice) -> list[dict[str, object]]:
    return [
        {"catch": catch, "kobe_green": _by_year(advice, green), "above_reference": _by_year(advice, above)}
        for catch, green, above in zip(advice.catches, advice.kobe_matrix(), advice.above_reference(), strict=True)
    ]


def _effort_by_creep(advice: Advice) -> dict[str, object]:
    chances = advice.effort_by_creep()
    return {"year": advice.years_ahead[-1], "efforts": advice.efforts, "creeps": CREEPS, "above_reference": chances}


def advice_text(basis: Basis) -> str:
    advice = basis.advice
    headings = [
        f"Advice for {advice.year}",
        "Catch",
        f"Change from {advice.year - 1}",
        "F/Fmsy",
        f"B{advice.year + 1}/Bmsy",
        f"Chance below {limit_in_words(advice)}",
    ]
    table = text_table(headings, [_row(scenario) for scenario in _scenarios(advice)])
    return "\n".join([table, *map(_wrapped, cautions(basis, TOO_SURE)), "", _wrapped(paragraph(basis))])


def _row(scenario: Scenario) -> list[str]:
    def shown(value: float, form: str) -> str:
        return "-" if math.isnan(value) else format(value, form)

    return [
        LABELS[scenario.name],
        "-" if math.isnan(scenario.catch) else amount(scenario.catch),
        shown(scenario.change, "+z,.0%"),
        shown(scenario.f_over_fmsy, ",.2f"),
        shown(scenario.b_over_bmsy, ".2f"),
        shown(scenario.below_limit, ".1%"),
    ]


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE_WIDTH, break_on_hyphens=False)
