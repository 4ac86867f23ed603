"""The tables of the sheet Advice that look past next year: at set catches, at set F, and at set effort."""

from xlbridge.layout.blocks import Block
from xlbridge.layout.checks import Checks
from xlbridge.layout.sheet import Allowed, Sheet, Table
from xlbridge.layout.styles import WHOLE, Role, decimals, fitting
from xlbridge.methods.production.model.names import MOST_F_OVER_FMSY
from xlbridge.methods.production.sheets.advice.basis import Basis
from xlbridge.methods.production.sheets.advice.words import FOR_SAMPLES, TOO_SURE, limit_in_words
from xlbridge.methods.production.sheets.chance_grid import CHANCE_COLOURS, chance_grid
from xlbridge.methods.production.sheets.projections import RISK_COLOURS, STATUS_COLOURS
from xlbridge.methods.production.sheets.stock_formulas import a_year_on
from xlbridge.numerics.arrays import Floats

_PERCENT = "0%"
_KOBE_COLOURS = (0.0, "F4B183"), (0.5, "FFFFFF"), (1.0, "A9D08E")


def years_ahead(checks: Checks, sheet: Sheet, row: int, basis: Basis) -> int:
    """Lays out the tables from the row given, and returns the first free row."""
    if not basis.sample:
        row = _at_set_f(checks, sheet, row, basis)
        note = (
            "The Kobe II matrix, the risk at a set F, the chance of exceeding a chosen year's biomass and the grid of "
            f"effort by creep all need samples. {FOR_SAMPLES}"
        )
        sheet.text(f"A{row}:L{row}", note)
        return row + 2
    row = _kobe_matrix(sheet, row, basis)
    row = _at_set_f(checks, sheet, row, basis)
    row = _risk_at_set_f(sheet, row, basis)
    row = _above_reference(sheet, row, basis)
    return _effort_by_creep(sheet, row, basis)


def _heading(sheet: Sheet, row: int, title: str, note: str) -> None:
    sheet.text(f"A{row}", title, Role.SECTION)
    sheet.text(f"A{row + 1}:L{row + 1}", note, Role.NOTE)


def _of_chances(basis: Basis, note: str) -> str:
    return f"{note} {TOO_SURE}" if basis.is_bootstrap else note


def _stored(table: Table, key: str, label: str, basis: Basis, values: Floats, shown: str = _PERCENT) -> Block:
    """Adds a grid from Python. Its years are plain text, so that they stay with it when an input is edited."""
    return table.python(key, [str(year) for year in basis.advice.years_ahead], values, shown, f"Advice: {label}")


def _kobe_matrix(sheet: Sheet, row: int, basis: Basis) -> int:
    advice = basis.advice
    note = f"Each catch is taken every year from {advice.year} on. Biomass is at the start of the year."
    title = "Kobe II matrix: the chance that biomass is above Bmsy and F is below Fmsy"
    _heading(sheet, row, title, _of_chances(basis, note))
    table = sheet.table(f"A{row + 2}", len(advice.catches))
    table.python("catches", "Catch, a year", advice.catches, fitting(advice.catches), "Advice: catches")
    grid = _stored(table, "kobe", "Kobe II matrix", basis, advice.kobe_matrix())
    sheet.colour_scales[grid.area] = _KOBE_COLOURS
    return grid.area.bottom + 2


def _at_set_f(checks: Checks, sheet: Sheet, row: int, basis: Basis) -> int:
    """Lays out the catch and B/Bmsy at each multiple of Fmsy: by formulas for a best fit, or else Python's medians."""
    advice, best = basis.advice, basis.best
    levels, catch, status = advice.plan.questions.f_levels, advice.catch_at_set_f(), advice.status_at_set_f()
    whose = "the best fit" if best else "the median of the draws' own catches, so it may differ from the scenario"
    _heading(sheet, row, "At a set F: the catch", f"F is held from the year of the advice on. This is {whose}.")
    lower = row + len(levels) + 4
    sheet.text(f"A{lower}", "At a set F: B/Bmsy at the start of each year", Role.SECTION)
    catches, statuses = sheet.table(f"A{row + 2}", len(levels)), sheet.table(f"A{lower + 1}", len(levels))
    typed = catches.input("f_levels", "F/Fmsy", levels, decimals(2))
    sheet.allowed[typed.area] = Allowed(0, MOST_F_OVER_FMSY)
    repeated = statuses.formula("", "F/Fmsy", "={f_levels}", decimals(2))
    if best:
        bmsy = best.cells["bmsy"]
        taken = _live_years(sheet, typed, "f_years", len(advice.years_ahead))
        left = _live_years(sheet, repeated, "f_status_years", len(advice.years_ahead))
        sheet.formula(taken.area, "f_catch", "", f"={{f_levels}}*{{fmsy}}*{{f_status}}*{bmsy}", fitting(advice.catch))
        step = a_year_on(best, f"({{f_status:prev}}*{bmsy})", "{f_catch:prev}")
        sheet.formula(left.area, "f_status", "", f"={step}/{bmsy}", decimals(2), first=f"={{opening}}/{bmsy}")
        checks.compare_range("Advice: B/Bmsy at a set F", sheet["f_status"], status, basis.tolerance)
        tolerance = basis.tolerance
        checks.compare_range("Advice: catch at a set F", sheet["f_catch"], catch, tolerance, absolute=not catch.any())
    else:
        _stored(catches, "f_catch", "median catch at a set F", basis, catch, fitting(advice.catch))
        _stored(statuses, "f_status", "median B/Bmsy at a set F", basis, status, decimals(2))
    sheet.colour_scales[sheet["f_status"].area] = STATUS_COLOURS
    return sheet["f_status"].area.bottom + 2


def _live_years(sheet: Sheet, levels: Block, key: str, count: int) -> Block:
    """Heads the columns beside `levels` with years that follow the year of the advice. Returns the cells under them."""
    cells = levels.area._replace(left=2, right=1 + count)
    headings = cells._replace(top=cells.top - 1, bottom=cells.top - 1)
    sheet.formula(headings, key, "", f"={{{key}:prev}}+1", WHOLE, first="={year}", role=Role.HEADING)
    return Block.covering(cells)


def _risk_at_set_f(sheet: Sheet, row: int, basis: Basis) -> int:
    advice = basis.advice
    levels = advice.plan.questions.f_levels
    note = "Each sample is fished at that multiple of its own Fmsy, as if its biomass were known every year."
    title = f"At a set F: the chance that biomass is below {limit_in_words(advice)}"
    _heading(sheet, row, title, _of_chances(basis, note))
    table = sheet.table(f"A{row + 2}", len(levels))
    table.python("", "F/Fmsy", levels, decimals(2), "Advice: multiples of Fmsy")
    grid = _stored(table, "f_risk", "risk at a set F", basis, advice.risk_at_set_f())
    sheet.colour_scales[grid.area] = RISK_COLOURS
    return grid.area.bottom + 2


def _above_reference(sheet: Sheet, row: int, basis: Basis) -> int:
    advice = basis.advice
    chosen = advice.plan.questions.reference_year
    title = f"The chance that biomass is above that of {advice.reference_year}"
    _heading(sheet, row, title, _of_chances(basis, "Each sample is compared with its own biomass in that year."))
    year = sheet.input(f"B{row + 2}", "reference_year", "Year to compare with", chosen or float("nan"), WHOLE)
    sheet.allowed[year.area] = Allowed(int(advice.years[0]), advice.last_year, whole=True)
    sheet.text(f"C{row + 2}", "If it is empty, it is the year of the last catch.", Role.KEY)
    table = sheet.table(f"A{row + 3}", len(advice.catches))
    table.formula("", "Catch, a year", "={catches}", sheet["catches"].number_format)
    grid = _stored(table, "above", "chance of exceeding a year", basis, advice.above_reference())
    sheet.colour_scales[grid.area] = CHANCE_COLOURS
    return grid.area.bottom + 2


def _effort_by_creep(sheet: Sheet, row: int, basis: Basis) -> int:
    advice = basis.advice
    title = (
        f"Effort by creep: the chance that biomass in {advice.years_ahead[-1]} is above that of {advice.reference_year}"
    )
    note = (
        f"Each effort is held from {advice.year} on, in units of catch over the first index. That index's q grows by "
        f"the multiplier in every year after {advice.last_year}."
    )
    _heading(sheet, row, title, _of_chances(basis, note))
    headings = "Effort, a year", "Yearly multiplier of q"
    sheet["efforts"], sheet["creeps"] = chance_grid(sheet, row + 2, headings, advice.efforts, advice.effort_by_creep())
    return sheet["grid"].area.bottom + 2
