"""The sheet Outcomes: every sample under each scenario, and under any one row of the tables of chances."""

from collections.abc import Callable

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.checks import Checks
from xlbridge.layout.printing import first_rows
from xlbridge.layout.sheet import Allowed, Sheet, Table
from xlbridge.layout.styles import GENERAL, SHARE, WHOLE, Role, decimals, fitting
from xlbridge.methods.production.model.projection import CREEPS
from xlbridge.methods.production.options.values import MAX_LEVELS
from xlbridge.methods.production.sheets.advice.basis import Basis
from xlbridge.methods.production.sheets.advice.words import LABELS
from xlbridge.methods.production.sheets.stock_formulas import (
    Stocks,
    a_year_on,
    by_catch_or_effort,
    every,
    fmsy_of,
    one_sample,
)
from xlbridge.xlsx.address import Area

OUTCOMES = "Outcomes"

# The row of the samples' headings. The rows above it hold what is worked out from them.
_TOP = 20
_FIRST_RESULT = 7
_NOTE = (
    "On the left, formulas carry every sample through the year of the advice under each scenario. On the right, they "
    "carry it to the horizon under one row of the tables on Advice, and so confirm Python's figures in that row. "
    "Choose catch, F or effort, and the number of the row; for effort, also the number of the column. The tables "
    "of the other two kinds then show zeros here."
)

# Makes the formula for one sample's cell, which is left empty for a replicate that failed.
Guard = Callable[[str], str]


def outcomes_sheet(checks: Checks, sheet: Sheet, advice: Sheet, futures: Sheet, basis: Basis) -> None:
    sample = basis.sample
    assert sample
    assert sample.kept is not None

    def guarded(formula: str) -> str:
        return f'=IF(ISNUMBER({sample.cells["r"]}),{formula},"")' if basis.best else f"={formula}"

    sheet.text("A1", "Every sample's outcome", Role.TITLE)
    sheet.text("A2:P2", _NOTE, Role.NOTE)
    _choice(sheet)
    table = sheet.table(f"A{_TOP}", len(sample.kept))
    _opening(table, basis, sample, guarded)
    if "shock" in futures.blocks:
        sheet["first_shock"] = futures["shock"][0]
    _scenarios(sheet, table, advice, basis, sample, guarded)
    _chosen_row(sheet, table, basis, sample, guarded)
    _confirm(checks, sheet, basis, sample)
    sheet.set_widths(A=22, C=13, E=14)
    sheet.print_areas = [first_rows(sheet["opening"].through(sheet["biomass"]).area)]


def _choice(sheet: Sheet) -> None:
    """Lays out the cells that choose a row of a table, and those that look up its level."""
    held = sheet.input("B3", "held", "Held steady", "catch", GENERAL, watched=False)
    sheet.allowed[held.area] = Allowed(words=("catch", "F", "effort"))
    for place, key, label, value, most in (
        ("D3", "chosen_row", "Row", 4, MAX_LEVELS),
        ("F3", "chosen_column", "Column", 5, len(CREEPS)),
    ):
        chosen = sheet.input(place, key, label, value, WHOLE, watched=False)
        sheet.allowed[chosen.area] = Allowed(1, most, whole=True)

    def by_kind(form: str) -> str:
        """In `form`, # stands for the levels of whatever is held steady."""
        catches, rates, efforts = (
            form.replace("#", f"{{Advice!{key}:all}}") for key in ("catches", "f_levels", "efforts")
        )
        return f'IF({{held}}="F",{rates},IF({{held}}="effort",{efforts},{catches}))'

    sheet.formula("B4", "level", "Its level", f"={by_kind('INDEX(#,{row})')}", GENERAL)
    sheet.formula("D4", "row", "Row used", f"=MAX(1,MIN({by_kind('ROWS(#)')},INT(N({{chosen_row}}))))", WHOLE)
    sheet.formula("F4", "column", "Column used", f"=MAX(1,MIN({len(CREEPS)},INT(N({{chosen_column}}))))", WHOLE)
    sheet.formula("H4", "creep", "Its creep", "=INDEX({Advice!creeps:all},{column})", decimals(3))
    sheet.formula("B5", "set_f", "As a multiple of Fmsy", '=IF({held}="F",{level},0)', GENERAL)
    sheet.formula("D5", "set_catch", "As a catch", '=IF({held}="F",0,{level})', GENERAL)


def _opening(table: Table, basis: Basis, sample: Stocks, guarded: Guard) -> None:
    """Adds each sample's state at the start of the year of the advice."""
    now, shock = sample.cells["biomass"], basis.advice.interim_shock
    step = a_year_on(sample, now, "{Advice!interim}") + ("" if shock is None else "*EXP({interim_shock})")
    opening = guarded(f"IF(ISNUMBER({{Advice!interim}}),{step},{now})")
    table.formula("opening", "Opening biomass", opening, fitting(sample.start.biomass))
    table.formula("status", "B/Bmsy", guarded(f"{{opening}}/{sample.cells['bmsy']}"), decimals(3))
    table.formula("at_fmsy", "Catch at Fmsy", guarded(f"{{opening}}*{fmsy_of(sample)}"), fitting(basis.advice.catch))
    if shock is not None:
        table.python("interim_shock", "Process error, interim year", shock, decimals(4))


def _in_row(block: Block, row: int) -> Area:
    return block.area._replace(top=row, bottom=row)


def _share(grid: str, test: str) -> str:
    """Returns the formula for the share of the samples in a column of `grid` that pass a test, such as <{limit}."""
    return f"SUMPRODUCT(ISNUMBER({{opening:all}})*({{{grid}:down}}{test}))/COUNT({{opening:all}})"


def _labelled(sheet: Sheet, area: Area, label: str) -> Area:
    """Writes a label over the two cells to the left of an area, and returns the area."""
    sheet.text(area._replace(left=area.left - 2, right=area.left - 1), label, Role.LABEL)
    return area


def _scenarios(sheet: Sheet, table: Table, advice: Sheet, basis: Basis, sample: Stocks, guarded: Guard) -> None:
    step = a_year_on(sample, "{opening}", "{catch}") + ("*EXP({first_shock})" if "first_shock" in sheet.blocks else "")
    headings = [f"A year on: {label}" for label in LABELS.values()]
    after = table.formula("next", headings, guarded(step), sheet["opening"].number_format)
    catches = Block.covering(_labelled(sheet, _in_row(after, _FIRST_RESULT), "Catch"))
    for position in range(len(LABELS)):
        catch = f"=N({advice['catch'][position]})"
        sheet.formula(catches[position].area, "", "", catch, fitting(basis.advice.catch))
    sheet["catch"] = catches
    place = _labelled(sheet, _in_row(after, _FIRST_RESULT + 1), "Below the limit")
    sheet.formula(place, "next_risk", "", f"={_share('next', '<{Futures!limit:all}')}", SHARE)
    if not basis.best:
        place = _labelled(sheet, _in_row(after, _FIRST_RESULT + 2), "Median B/Bmsy")
        median = f"=SUMPRODUCT(MEDIAN({{next:down}}/{every(sample.cells['bmsy'])}))"
        sheet.formula(place, "next_status", "", median, decimals(3))


def _chosen_row(sheet: Sheet, table: Table, basis: Basis, sample: Stocks, guarded: Guard) -> None:
    """Adds each sample's biomass in every year ahead, after the two biomasses that it is compared with."""
    size, cells, fmsy = sheet["opening"].number_format, sample.cells, fmsy_of(sample)
    _reference(sheet, table, basis, sample, guarded)
    # F is below Fmsy once biomass is above the catch over Fmsy.
    table.formula("green", "Least biomass for Kobe green", guarded(f"MAX({cells['bmsy']},{{level}}/({fmsy}))"), size)
    before = "{biomass:prev}"
    taken, rate = f"({{set_catch}}+{{set_f}}*{fmsy}*{before})", f"{cells['q']}*{{effort:prev}}"
    step = by_catch_or_effort(sample, before, '{held}<>"effort"', taken, rate)
    if "first_shock" in sheet.blocks:
        step += "*EXP({Futures!shock:prev})"
    headings = ["Biomass"] * len(basis.advice.years_ahead)
    biomass = table.formula("biomass", headings, guarded(step), size, first="={opening}")
    years = _labelled(sheet, _in_row(biomass, _TOP - 1), "At the start of")
    sheet.formula(years, "year", "", "={year:prev}+1", WHOLE, first="={Advice!year}")
    effort = '=IF({held}="effort",{level}*{creep}^({year}-{Projections!year:first}+1),0)'
    sheet.formula(_labelled(sheet, _in_row(biomass, _TOP - 2), "Effort, with its creep"), "effort", "", effort, GENERAL)


def _reference(sheet: Sheet, table: Table, basis: Basis, sample: Stocks, guarded: Guard) -> None:
    """Adds each sample's biomass in the chosen year: looked up, if the workbook holds it, or else from Python."""
    heading, size = "Biomass to exceed", sheet["opening"].number_format
    if basis.sample_past is None:
        assert sample.kept is not None
        values = np.full(len(sample.kept), np.nan)
        values[sample.kept] = basis.advice.reference
        table.python("reference", heading, values, size)
        return
    year = "IF(ISNUMBER({Advice!reference_year}),{Advice!reference_year},{Projections!year:first}-1)"
    position = f"=MAX(1,MIN(ROWS({{Model!catch:all}}),{year}-{{Model!year:first}}+1))"
    sheet.formula("B6", "position", "Chosen year's place", position, WHOLE)
    table.formula("reference", heading, guarded(basis.sample_past.replace("#", "{position}")), size)


def _confirm(checks: Checks, sheet: Sheet, basis: Basis, sample: Stocks) -> None:
    """Lays out each figure of the chosen row by formulas, over Python's, and compares the two.

    A table that is not of the chosen kind shows zeros in both.
    """
    above = _share("biomass", ">{reference:all}")
    pairs = [
        ("Kobe II matrix", "catch", _share("biomass", ">{green:all}"), "kobe", SHARE),
        ("Above the chosen year", "catch", above, "above", SHARE),
        ("Risk at a set F", "F", _share("biomass", "<{Futures!limit:all}"), "f_risk", SHARE),
        ("Effort by creep", "effort", above, "grid", SHARE),
    ]
    if not basis.best:
        status = f"SUMPRODUCT(MEDIAN({{biomass:down}}/{every(sample.cells['bmsy'])}))"
        catch = f"{{level}}*SUMPRODUCT(MEDIAN({{biomass:down}}*{every(fmsy_of(sample))}))"
        pairs += (
            ("B/Bmsy at a set F", "F", status, "f_status", decimals(3)),
            ("Catch at a set F", "F", catch, "f_catch", fitting(basis.advice.catch)),
        )
    for position, (label, held, formula, key, shown) in enumerate(pairs):
        row = _FIRST_RESULT - 1 + 2 * position
        places = [
            _labelled(sheet, _in_row(sheet["biomass"], at), text)
            for at, text in ((row, label), (row + 1, "On Advice, from Python"))
        ]
        stored = f"INDEX({{Advice!{key}:down}},{{row}})"
        if key == "grid":
            # The grid is for the last year alone, and a formula that stands under it reads that year's column.
            places = [place._replace(left=place.right) for place in places]
            sheet["last_biomass"] = sheet["biomass"][-1]
            formula = formula.replace("{biomass:down}", "{last_biomass:all}")
            stored = "INDEX({Advice!grid:all},{row},{column})"
        live, python = (
            sheet.formula(place, "", "", f'=IF({{held}}="{held}",{inner},0)', shown, role=role)
            for place, inner, role in zip(places, (formula, stored), (Role.RESULT, Role.PYTHON), strict=True)
        )
        name = f"Advice, at the row chosen on {OUTCOMES}: {label}"
        if shown == SHARE:
            checks.compare_range(name, live, python, one_sample(sample), absolute=True)
        else:
            checks.compare_range(name, live, python, basis.tolerance, each=True)
