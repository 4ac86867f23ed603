"""The first screen of the sheet Advice, and the workings behind its catches."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from xlbridge.layout.blocks import Block, Template
from xlbridge.layout.checks import Checks, Gap, show_verdict
from xlbridge.layout.sheet import Allowed, Highlight, Sheet
from xlbridge.layout.styles import GENERAL, GREY, SHARE, WHOLE, Role, decimals, fitting
from xlbridge.methods.production.model.advice import ICES_CUT_OFF, ICES_PERCENTILE, ICES_TRIGGER
from xlbridge.methods.production.model.projection import RECENT_YEARS
from xlbridge.methods.production.sheets.advice.basis import Basis
from xlbridge.methods.production.sheets.advice.outcomes import OUTCOMES
from xlbridge.methods.production.sheets.advice.words import LABELS, cautions, paragraph
from xlbridge.methods.production.sheets.stock_formulas import a_year_on, every, fmsy_of, one_sample

# The second of the two rows of the table's headings.
_TOP = 9
_LARGEST_CATCH = 1e30
_MEANINGS = {
    "zero": "The fishery is closed",
    "recent_catch": f"The mean catch of the last {RECENT_YEARS} years of data",
    "recent_f": "The mean F of those years, times the opening biomass",
    "fmsy": "Fmsy times the opening biomass, with no allowance for uncertainty",
    "ices": "The 35th percentile of the catch at Fmsy, cut back if the stock is low",
    "own": "The catch that is typed above",
}
_CATCHES = {
    "zero": "=0",
    "recent_catch": "={recent_catch}",
    "recent_f": "={recent_f}*{opening}",
    "fmsy": "={fmsy}*{opening}",
    "ices": "={ices_share}*{ices_percentile}",
    "own": '=IF(ISNUMBER({own_catch}),{own_catch},"")',
}
_STALE = "An input was edited. Green cells and the paragraph are out of date until you run xlbridge refresh."


class _Step(NamedTuple):
    """One line of the workings, with Python's value for it, which is NaN where the formula gives no number."""

    key: str
    label: str
    formula: str
    python: float
    number_format: str
    meaning: str


def first_screen(checks: Checks, sheet: Sheet, basis: Basis) -> int:
    """Lays out the paragraph, the two inputs and the table of scenarios. Returns the first free row."""
    sheet.text("A1", "Catch advice", Role.TITLE)
    show_verdict(sheet, "B2")
    sheet.formula("C2", "", "", f'=IF({{Checks!verdict}}="STALE","{_STALE}","")', GENERAL, role=Role.SIDE_LABEL)
    sheet.text("A3:L3", paragraph(basis), Role.LEAD)
    sheet.highlights.append(Highlight(Template('$B$2="STALE"', sheet.area("A3:L3")), None, GREY))
    _inputs(sheet, basis)
    _table(sheet, basis)
    _check_the_table(checks, sheet, basis)
    row = _TOP + len(LABELS) + 1
    estimate = "the best fit" if basis.best else "the medians of the draws"
    note = f"F is a year's catch as a share of its opening biomass. F/Fmsy and B/Bmsy are from {estimate}."
    if basis.advice.opening.continuous:
        note += " On Summary, F is an instantaneous rate, so its F/Fmsy is not quite the same measure."
    sheet.text(f"A{row}:L{row}", "\n".join([*cautions(basis), note]), Role.TEXT)
    sheet.rewritten += sheet.area("A3"), sheet.area(f"A{row}")
    return row + 2


def _inputs(sheet: Sheet, basis: Basis) -> None:
    advice, questions = basis.advice, basis.advice.plan.questions
    interim, own = (math.nan if asked is None else asked for asked in (questions.interim_catch, questions.own_catch))
    sheet.input("B5", "interim_catch", "Interim catch", interim, GENERAL)
    sheet.text(
        "C5",
        f"To advise for {advice.last_year + 2}, type the catch that is expected in {advice.last_year + 1}, or the word "
        f"recent. If it is empty, the advice is for {advice.last_year + 1}.",
        Role.KEY,
    )
    typed = sheet.input("B6", "own_catch", "Your own catch", own, GENERAL)
    sheet.allowed[typed.area] = Allowed(0, _LARGEST_CATCH)
    sheet.text("C6", "Type any catch, in the units of the data, and the last row of the table follows.", Role.KEY)


def _table(sheet: Sheet, basis: Basis) -> None:
    table = sheet.table(f"A{_TOP + 1}", len(LABELS), headings=False)
    names = table.names("", list(LABELS.values()))
    keys = "catch", "change", "f_over_fmsy", "b_over_bmsy", "below_limit"
    for key, column in zip(keys, table.blank_columns(*keys), strict=True):
        sheet[key] = column
    sheet.text(f"A{_TOP - 1}:A{_TOP}", "Scenario", Role.TEXT_HEADING)
    for letter, (heading, when) in zip("BCDEF", _headings(basis).items(), strict=True):
        sheet.text(f"{letter}{_TOP - 1}", heading, Role.HEADING)
        sheet.formula(f"{letter}{_TOP}", "", "", when, GENERAL, role=Role.HEADING)
    sheet.text(f"G{_TOP - 1}:L{_TOP}", "How the catch is set", Role.TEXT_HEADING)
    formats = fitting(basis.advice.catch), "+0%;-0%;0%", decimals(2), decimals(2), SHARE
    for position, name in enumerate(LABELS):
        row, is_missing = names.area.top + position, name == "ices" and not basis.sample
        meaning = "Not given: a percentile needs samples" if is_missing else _MEANINGS[name]
        sheet.text(f"G{row}:L{row}", meaning, Role.REMARK)
        formulas = [None] * len(keys) if is_missing else _formulas(basis, name, position, f"$B{row}")
        for key, formula, shown in zip(keys, formulas, formats, strict=True):
            if formula is None:
                sheet.text(sheet[key][position].area, "-", Role.FORMULA)
            else:
                role = Role.RESULT if name == "ices" else Role.FORMULA
                sheet.formula(sheet[key][position].area, "", "", formula, shown, role=role)


def _headings(basis: Basis) -> dict[str, str]:
    """Returns each column's heading, with the formula for its second line."""
    limit = '{Projections!limit}&IF({Projections!basis}="biomass",""," "&{Projections!basis})'
    return {
        "Catch": '="in "&{year}',
        "Change": '="from "&({year}-1)',
        "F/Fmsy": '="in "&{year}',
        "B/Bmsy at the start": '="of "&({year}+1)',
        "Chance then below": f"={limit}" if basis.sample else '="the limit"',
    }


def _formulas(basis: Basis, name: str, position: int, catch: str) -> list[str | None]:
    """Returns the formulas of one scenario's row, whose catch is at the address `catch`."""

    def given_a_catch(formula: str) -> str:
        return f'=IF(ISNUMBER({catch}),{formula},"")'

    if basis.best:
        status = f"{a_year_on(basis.best, '{opening}', catch)}/{basis.best.cells['bmsy']}"
    else:
        status = f"INDEX({{{OUTCOMES}!next_status:all}},{position + 1})"
    return [
        _CATCHES[name],
        given_a_catch(f'IF(SIGN({{previous}})=1,{catch}/{{previous}}-1,"")'),
        given_a_catch(f"{catch}/{{opening}}/{{fmsy}}"),
        given_a_catch(status),
        given_a_catch(f"INDEX({{{OUTCOMES}!next_risk:all}},{position + 1})") if basis.sample else None,
    ]


def _check_the_table(checks: Checks, sheet: Sheet, basis: Basis) -> None:
    for position, (name, scenario) in enumerate(basis.advice.scenarios.items()):
        if name == "ices" and not basis.sample:
            continue
        label = f"Advice, {LABELS[name]}"
        # A relative difference means nothing at zero, nor for a change that is near zero.
        for key, words, gap in (
            ("catch", "catch", Gap.UNLESS_ZERO),
            ("change", "change", Gap.ABOVE_ONE),
            ("f_over_fmsy", "F/Fmsy", Gap.UNLESS_ZERO),
            ("b_over_bmsy", "B/Bmsy", None),
        ):
            live, python = sheet[key][position], getattr(scenario, key)
            checks.compare_if_any(f"{label}: {words}", live, python, basis.tolerance, gap=gap)
        if basis.sample:
            live = sheet["below_limit"][position]
            checks.compare_if_any(f"{label}: chance", live, scenario.below_limit, one_sample(basis.sample))


def workings(checks: Checks, sheet: Sheet, row: int, basis: Basis, catch: Block, biomass: Block) -> None:
    """Lays out the steps to the catches, from the row given. `catch` and `biomass` are the stock's past."""
    sheet.text(f"A{row}", "Workings", Role.SECTION)
    recent = slice(len(basis.advice.years) - RECENT_YEARS, len(basis.advice.years))
    steps = [*_steps(basis, catch[recent], biomass[recent]), *_steps_from_the_sample(basis)]
    for at, step in enumerate(steps, start=row + 1):
        sheet.text(f"A{at}", step.label, Role.ROW_LABEL)
        live = sheet.formula(f"B{at}", step.key, "", step.formula, step.number_format)
        sheet.text(f"C{at}:L{at}", step.meaning, Role.REMARK)
        if step.key == "overfished" and basis.sample:
            checks.compare_if_any(f"Advice: {step.label}", live, step.python, one_sample(basis.sample))
        else:
            checks.compare_if_any(f"Advice: {step.label}", live, step.python, basis.tolerance, gap=Gap.UNLESS_ZERO)


def _steps(basis: Basis, catch: Block, biomass: Block) -> Iterator[_Step]:
    advice, shown = basis.advice, fitting(basis.advice.catch)
    yield _Step(
        "recent_catch",
        "Recent catch",
        f"=AVERAGE({catch})",
        advice.recent_catch,
        shown,
        f"The mean of the last {RECENT_YEARS} years of data",
    )
    yield _Step(
        "recent_f",
        "Recent F",
        f"=SUMPRODUCT({catch}/{biomass})/ROWS({catch})",
        advice.recent_f,
        decimals(4),
        "The mean, over those years, of the catch as a share of the opening biomass",
    )
    yield _Step(
        "interim",
        "Interim catch",
        '=IF(ISNUMBER({interim_catch}),{interim_catch},IF({interim_catch}="recent",{recent_catch},"none"))',
        math.nan if advice.interim_catch is None else advice.interim_catch,
        shown,
        "The catch in the year between the data and the advice, if there is such a year",
    )
    yield _Step(
        "year",
        "Year of the advice",
        "={Projections!year:first}+IF(ISNUMBER({interim}),1,0)",
        advice.year,
        WHOLE,
        "The year after the last catch, or after the interim year",
    )
    yield _Step(
        "previous",
        "Catch in the year before",
        "=IF(ISNUMBER({interim}),{interim},{Model!catch:last})",
        advice.previous_catch,
        shown,
        "The changes are measured from this",
    )
    if basis.best:
        now = basis.best.cells["biomass"]
        opening = f"=IF(ISNUMBER({{interim}}),{a_year_on(basis.best, now, '{interim}')},{now})"
        fmsy, whose = f"={fmsy_of(basis.best)}", "In the best fit"
    else:
        assert basis.sample
        opening = f"=MEDIAN({{{OUTCOMES}!opening:all}})"
        fmsy, whose = f"=SUMPRODUCT(MEDIAN({every(fmsy_of(basis.sample))}))", "The median of the draws"
    meaning = f"{whose}, at the start of the year of the advice"
    yield _Step("opening", "Opening biomass", opening, advice.opening_biomass, fitting(advice.biomass), meaning)
    yield _Step("fmsy", "Fmsy", fmsy, advice.fmsy, decimals(4), whose)


def _steps_from_the_sample(basis: Basis) -> Iterator[_Step]:
    rule, sample = basis.advice.ices, basis.sample
    if not (rule and sample):
        return
    biomass, bmsy = every(sample.cells["biomass"]), every(sample.cells["bmsy"])
    yield _Step(
        "overfished",
        "Chance below Bmsy",
        f"=SUMPRODUCT(ISNUMBER({bmsy})*({biomass}<{bmsy}))/COUNT({bmsy})",
        basis.advice.chance_overfished,
        SHARE,
        "At the start of the year after the last catch",
    )
    yield _Step(
        "ices_status",
        "ICES: median B/Bmsy",
        f"=MEDIAN({{{OUTCOMES}!status:all}})",
        rule.b_over_bmsy,
        decimals(3),
        "Over the samples, at the start of the year of the advice",
    )
    yield _Step(
        "ices_share",
        "ICES: share of Fmsy",
        f"=IF({{ices_status}}<{ICES_CUT_OFF},0,MIN(1,{{ices_status}}/{ICES_TRIGGER}))",
        rule.share,
        decimals(3),
        f"All of it from {ICES_TRIGGER} Bmsy up, in proportion below that, and none below {ICES_CUT_OFF} Bmsy",
    )
    yield _Step(
        "ices_percentile",
        "ICES: catch at Fmsy",
        f"=PERCENTILE({{{OUTCOMES}!at_fmsy:all}},{ICES_PERCENTILE})",
        rule.catch_at_fmsy,
        fitting(basis.advice.catch),
        "The 35th percentile, over the samples, of Fmsy times the opening biomass. The advice is this times the share",
    )
