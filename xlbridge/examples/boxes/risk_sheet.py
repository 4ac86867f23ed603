"""Box 11.8's grid: the chance that the stock grows, by effort and by creep in catchability."""

import numpy as np

from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.contours import contour_lines
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import (
    BLUE,
    GREEN,
    GREY,
    NAVY,
    ORANGE,
    PURPLE,
    RED,
    THOUSANDS,
    WHOLE,
    Role,
    decimals,
)
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.observation.bootstrap import Bootstrap
from xlbridge.methods.production.model.projection import (
    CREEPS,
    Policy,
    chance_of_growth,
    effort_by_creep,
    kept_replicates,
)
from xlbridge.methods.production.sheets.chance_grid import chance_grid
from xlbridge.numerics.arrays import Floats

_EFFORTS = np.arange(11_000.0, 16_001, 500)
_CURVE_EFFORTS = _EFFORTS[:-1:2]
_CURVE_COLOURS = GREEN, BLUE, PURPLE, ORANGE, RED
_LEVELS = (
    ("10%", 0.1, RED),
    ("25%", 0.25, ORANGE),
    ("50%", 0.5, NAVY),
    ("75%", 0.75, BLUE),
    ("90%", 0.9, GREEN),
)
# The projected year that the grid is for, counted from 0.
_TARGET_YEAR = 3
_PERCENT = "0%"


def one_sample(run: Bootstrap) -> Tolerance:
    """Returns the tolerance for a chance, which allows for a sample that rounding has tipped."""
    reason = "Rounding can tip a sample that is almost exactly level with the last year from one side to the other."
    return Tolerance(2 / run.replicates, reason)


def risk_sheet(book: Workbook, model_sheet: Sheet, run: Bootstrap, policy: Policy, years: int) -> None:
    """Adds the sheet Risk, and the sheet of points for its contour lines."""
    last = _last_year(run)
    target = last + 1 + _TARGET_YEAR
    sheet = book.sheet("Risk", "The chance of growth by effort and qinc, with Figures 11.10 and 11.11.")
    sheet.text("A1", f"The chance that the biomass in {target} is above that in {last}", Role.TITLE)
    sample, last_biomass = kept_replicates(run)
    chances = effort_by_creep(sample, _EFFORTS.tolist(), last_biomass, _TARGET_YEAR)
    _grid(book, sheet, model_sheet, run, chances)
    _year_by_year(book, sheet, model_sheet, run, policy, years)
    _contours(book, sheet, chances, f"The chance that {target} is above {last} (Figure 11.10)")
    sheet.widths.update(dict.fromkeys(range(2, 13), 8.5))
    sheet.set_widths(A=14)
    sheet.upright = True


def _last_year(run: Bootstrap) -> int:
    return int(run.fit.model.series.years[-1])


def _grid(book: Workbook, sheet: Sheet, model_sheet: Sheet, run: Bootstrap, chances: Floats) -> None:
    """Lays out Python's chances by effort and qinc, and checks the one that Model's formulas also work out."""
    efforts, creeps = chance_grid(sheet, 2, ("Effort (days)", "Managed qinc"), _EFFORTS.tolist(), chances)
    live = model_sheet["chance"][_TARGET_YEAR]
    place = f"MATCH({{Model!level}},{efforts},0),MATCH({{Model!managed}},{creeps},0)"
    looked_up = f'=IFERROR(IF({{Model!control}}="effort",INDEX({{grid:all}},{place}),{live}),{live})'
    chosen = sheet.formula("L16", "", "At Model's settings", looked_up, _PERCENT, role=Role.RESULT)
    note = "When the settings are not in the grid, this compares nothing."
    book.checks.compare("Risk grid, at Model's settings", live, chosen, one_sample(run), note=note, absolute=True)


def _year_by_year(book: Workbook, sheet: Sheet, model_sheet: Sheet, run: Bootstrap, policy: Policy, years: int) -> None:
    """Lays out and draws each year's chance, for several efforts and for the policy on Model."""
    last = _last_year(run)
    sheet.text("A16", f"Year by year, with qinc at {policy.qinc:g}", Role.SECTION)
    table = sheet.table("A17", years)
    year = table.formula("year", "Year", "={Model!future_year}", WHOLE)
    traces = []
    for effort, colour in zip(_CURVE_EFFORTS, _CURVE_COLOURS, strict=True):
        label = f"{effort:,.0f} days"
        curve = chance_of_growth(run, Policy(effort, policy.qinc), years)
        traces.append(Trace(label, year, table.python("", label, curve, _PERCENT, f"Risk at {label}"), colour=colour))
    live = table.formula("", "As set on Model", f"=INDEX({model_sheet['chance']},{{year}}-{{year:first}}+1)", _PERCENT)
    expected = chance_of_growth(run, policy, years)
    book.checks.compare_range("Risk, as set on Model", live, expected, one_sample(run), absolute=True)
    traces.append(Trace("As set on Model", year, live, Stroke.JOINED, GREY))
    axes = (
        Axis("Year", WHOLE, last + 1, last + years, 1),
        Axis(f"Chance of being above {last}", _PERCENT, 0, 1, 0.25),
    )
    sheet.charts.append(Chart(sheet.area("A48:L68"), "The chance of growth, by year (Figure 11.11)", *axes, traces))


def _contours(book: Workbook, sheet: Sheet, chances: Floats, title: str) -> None:
    lines = book.sheet("Contours", "The points of the contour lines.")
    lines.text("A1", "Contour lines of the chance of growth", Role.TITLE)
    traces = contour_lines(lines, "A3", _EFFORTS, CREEPS, chances.T, _LEVELS, ("Effort", "qinc"), rows=40)
    axes = (
        Axis("Effort (days)", THOUSANDS, _EFFORTS[0], _EFFORTS[-1], 1000),
        Axis("Managed qinc", decimals(2), CREEPS[0], CREEPS[-1], 0.01),
    )
    sheet.charts.append(Chart(sheet.area("A26:L46"), title, *axes, traces))
