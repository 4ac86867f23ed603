"""Projections under set catches or efforts, and the chance of falling below a limit."""

import math
from dataclasses import replace
from typing import cast, get_args

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Trace
from xlbridge.layout.checks import Checks
from xlbridge.layout.printing import first_rows
from xlbridge.layout.sheet import Allowed, Sheet, Table
from xlbridge.layout.styles import GENERAL, PALETTE, WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.names import Basis, Control
from xlbridge.methods.production.model.projection import Plan, Start
from xlbridge.methods.production.reading.saved import PROJECTIONS
from xlbridge.methods.production.sheets.stock_formulas import (
    NEAR_COLLAPSE,
    Stocks,
    by_catch_or_effort,
    every,
    one_sample,
)
from xlbridge.methods.shared.sheets.summary_page import Plot, place_plots
from xlbridge.numerics.arrays import Flags
from xlbridge.xlsx.address import Area

STATUS_COLOURS = (0.0, "F4B183"), (1.0, "FFFFFF"), (2.0, "9DC3E6")
RISK_COLOURS = (0.0, "FFFFFF"), (0.5, "F8CBAD"), (1.0, "E9896A")

_BASES: dict[str, Basis] = {"Bmsy": "bmsy", "K": "k", "biomass": "biomass"}
_PERCENT = "0%"


def projection_results(plan: Plan, first_year: int, best: Stocks | None, sample: Stocks | None) -> dict[str, object]:
    """Returns the projections as they appear in JSON."""
    years = _years(plan, first_year)
    risk = plan.risk(sample.start).tolist() if sample else None
    paths = _central(plan, best, sample).tolist()
    return {
        "control": plan.control,
        "limit": plan.limit,
        "limit_basis": plan.basis,
        "levels": [
            {
                "level": level,
                "b_over_bmsy": dict(zip(years, path, strict=True)),
                "below_limit": dict(zip(years, risk[row][:-1], strict=True)) if risk else None,
                "ever_below_limit": risk[row][-1] if risk else None,
            }
            for row, (level, path) in enumerate(zip(plan.levels, paths, strict=True))
        ],
    }


def _years(plan: Plan, first_year: int) -> list[str]:
    return [str(year) for year in range(first_year, first_year + plan.horizon + 1)]


def _central(plan: Plan, best: Stocks | None, sample: Stocks | None) -> np.ndarray:
    """Returns B/Bmsy by level and year: that of the best fit, or else the sample's median."""
    start = cast("Stocks", best or sample).start
    ratios = plan.biomass(start) / start.parameters.bmsy
    return np.asarray(ratios if best else np.median(ratios, axis=-1))


def projection_sheets(book: Workbook, plan: Plan, first_year: int, best: Stocks | None, sample: Stocks | None) -> None:
    """Adds the sheet Projections. With a `sample`, that has a table of risks, and the sheet Futures follows it."""
    with_risk = ", and the risk of each" if sample else ""
    sheet = book.sheet(PROJECTIONS, f"The stock under set catches or efforts{with_risk}.")
    years = _years(plan, first_year)
    _plan_cells(sheet, plan, years[0], with_limit=sample is not None)
    path = _biomass_table(book.checks, sheet, plan, years, best, sample)
    plots = [_plot(sheet, "Projected biomass", Axis("B/Bmsy", GENERAL, 0), path, first_year)]
    row = sheet["year"].area.top + 2
    if sample:
        risk = _risk_table(sheet, row, plan, years, sample)
        chance = Axis("Chance of being below the limit", _PERCENT, 0, 1, 0.25)
        plots.append(_plot(sheet, "Risk", chance, risk, first_year))
        row = risk.area.bottom + 2
        _futures(book, sheet, plan, years, sample, median=not best)
    else:
        sheet.text(f"A{row}:L{row}", "For the chance of falling below a limit, fit with --bootstrap 1000.", Role.NOTE)
        row += 2
    place_plots(sheet, row, plots, columns=7 if sample else 9)
    sheet.widths |= {1: 20, **dict.fromkeys(range(2, max(len(years) + 3, 15)), 10), 8: 10, 14: 20}
    sheet.upright = plan.horizon <= 15


def _biomass_table(
    checks: Checks, sheet: Sheet, plan: Plan, years: list[str], best: Stocks | None, sample: Stocks | None
) -> Block:
    """Lays out B/Bmsy by level and year, with a row of the years under it. Returns the grid."""
    central = _central(plan, best, sample)
    sheet.text("A8", f"B/Bmsy at the start of each year: {'the best fit' if best else 'the median'}", Role.SECTION)
    table = sheet.table("A9", len(plan.levels))
    table.input("level", "Level, a year", plan.levels, fitting(plan.levels))
    if best:
        bmsy = best.cells["bmsy"]
        step = _step(best, f"({{path:prev}}*{bmsy})", "{level}", "")
        path = table.formula("path", years, f"={step}/{bmsy}", decimals(2), first=f"={best.cells['biomass']}/{bmsy}")
        checks.compare_range("Projections: B/Bmsy", path, central, NEAR_COLLAPSE)
    else:
        path = table.python("path", years, central, decimals(2), "Projections: median B/Bmsy")
    below = path.area._replace(top=path.area.bottom + 1, bottom=path.area.bottom + 1)
    sheet.formula(below, "year", "Year", "={year:prev}+1", WHOLE, first="={Model!year:last}+1")
    sheet.colour_scales[path.area] = STATUS_COLOURS
    return path


def _risk_table(sheet: Sheet, row: int, plan: Plan, years: list[str], sample: Stocks) -> Block:
    sheet.text(f"A{row}", "The chance that biomass is below the limit", Role.SECTION)
    table = sheet.table(f"A{row + 1}", len(plan.levels))
    table.formula("", "Level, a year", "={level}", sheet["level"].number_format)
    risk = table.python("risk", [*years, "In any year ahead"], plan.risk(sample.start), _PERCENT, "Risk table")
    sheet.colour_scales[risk.area] = RISK_COLOURS
    return risk


def _plan_cells(sheet: Sheet, plan: Plan, first_year: str, with_limit: bool) -> None:
    sheet.text("A1", PROJECTIONS, Role.TITLE)
    sheet.text(
        "A2:L2",
        f"Each level is held from {first_year} on. Effort is in units of catch over the first index, and works on that "
        "index's last q, times the yearly multiplier. A catch that the stock cannot supply leaves it on its floor.",
        Role.NOTE,
    )
    control = sheet.input("B4", "control", "Levels are of", plan.control, GENERAL)
    sheet.allowed[control.area] = Allowed(words=get_args(Control))
    qinc = sheet.input("B5", "qinc", "Yearly multiplier of q", plan.qinc, decimals(3))
    sheet.allowed[qinc.area] = Allowed(0.5, 2)
    if with_limit:
        sheet.input("B6", "limit", "Limit", plan.limit, GENERAL)
        word = next(word for word, name in _BASES.items() if name == plan.basis)
        basis = sheet.input("D6", "basis", "times", word, GENERAL)
        sheet.allowed[basis.area] = Allowed(words=tuple(_BASES))


def _step(stocks: Stocks, biomass: str, level: str, prefix: str) -> str:
    """Returns the formula for the biomass a year on. `prefix` is what names the sheet of the plan's cells."""
    rate = f"{stocks.cells['q']}*{{{prefix}qinc}}^({{year}}-{{year:first}})*{level}"
    return by_catch_or_effort(stocks, biomass, f'{{{prefix}control}}="catch"', level, rate)


def _plot(sheet: Sheet, title: str, up: Axis, grid: Block, first_year: int) -> Plot:
    years = sheet["year"]
    width = years.area.shape[1]
    traces = [
        Trace(sheet["level"][row], years, grid.row(row)[:width], colour=PALETTE[row])
        for row in range(grid.area.shape[0])
    ]
    return Plot(title, Axis("Year", WHOLE, first_year, first_year + width - 1, math.ceil(width / 7)), up, traces)


def _futures(book: Workbook, origin: Sheet, plan: Plan, years: list[str], sample: Stocks, median: bool) -> None:
    """Lays out every stock of the sample under one level, so that formulas can redo any row of the risk table."""
    sheet = book.sheet("Futures", "Type the number of a level, and formulas redo its row of the risk table.")
    kept, cells, count = cast("Flags", sample.kept), sample.cells, len(plan.levels)
    sheet.text("A1", "Every sample's future, under one level", Role.TITLE)
    chosen = sheet.input("B3", "chosen", f"Level, from 1 to {count}", min(count, 4), WHOLE, watched=False)
    sheet.allowed[chosen.area] = Allowed(1, count, whole=True)
    sheet.formula("D3", "row", "Row", f"=MAX(1,MIN({count},INT(N({{chosen}}))))", WHOLE)
    sheet.formula("F3", "level", "Level", f"=INDEX({{{PROJECTIONS}!level:all}},{{row}})", origin["level"].number_format)

    def guarded(formula: str) -> str:
        return f"={formula}" if kept.all() and median else f'=IF(ISNUMBER({cells["r"]}),{formula},"")'

    table = sheet.table("A9", len(kept))
    size = fitting(sample.start.biomass)
    basis = f"{{{PROJECTIONS}!basis}}"
    unit = f'IF({basis}="K",{cells["K"]},IF({basis}="Bmsy",{cells["bmsy"]},1))'
    limit = table.formula("limit", "Limit", guarded(f"{{{PROJECTIONS}!limit}}*{unit}"), size)
    step = _step(sample, "{biomass:prev}", "{level}", f"{PROJECTIONS}!")
    if sample.start.shocks is not None:
        step += "*EXP({shock:prev})"
    biomass = table.formula("biomass", [f"B{year}" for year in years], guarded(step), size, guarded(cells["biomass"]))
    sheet["ahead"] = replace(biomass, area=biomass[1:].area)
    ever = table.formula("ever", "Ever below", guarded("IF(MIN({ahead:across})<{limit},1,0)"), WHOLE)
    _shocks(table, sample.start, years)

    sheet.formula(_above(biomass, 5), "year", "Year", f"={{{PROJECTIONS}!year}}", WHOLE)
    _redo_the_risk(book.checks, sheet, sample)
    if median:
        _redo_the_median(book.checks, sheet, cells["bmsy"])
    sheet.set_widths(A=20)
    sheet.frozen_at, sheet.print_areas = "B10", [first_rows(limit.through(ever).area)]


def _above(block: Block, row: int) -> Area:
    return block.area._replace(top=row, bottom=row)


def _redo_the_risk(checks: Checks, sheet: Sheet, sample: Stocks) -> None:
    """Lays out the share of the futures that is below the limit, and compares it with the risk table's row."""
    share = "=SUMPRODUCT(ISNUMBER({limit:all})*({biomass:down}<{limit:all}))/COUNT({limit:all})"
    yearly = sheet.formula(_above(sheet["biomass"], 6), "", "Below the limit", share, "0.0%", role=Role.RESULT)
    ever = sheet.formula(_above(sheet["ever"], 6), "", "", "=AVERAGE({ever:all})", "0.0%", role=Role.RESULT)
    live = yearly.through(ever)
    formula = f"=INDEX({{{PROJECTIONS}!risk:down}},{{row}})"
    stored = sheet.formula(_above(live, 7), "", "In the risk table", formula, "0.0%", role=Role.PYTHON)
    checks.compare_range("Risk table, at the chosen level", live, stored, one_sample(sample), absolute=True)


def _redo_the_median(checks: Checks, sheet: Sheet, bmsy: str) -> None:
    """Lays out the median B/Bmsy of the futures, and compares it with the row on Projections."""
    formula = f"=SUMPRODUCT(MEDIAN({{biomass:down}}/{every(bmsy)}))"
    live = sheet.formula(_above(sheet["biomass"], 8), "", "Median B/Bmsy", formula, decimals(3))
    formula = f"=INDEX({{{PROJECTIONS}!path:down}},{{row}})"
    stored = sheet.formula(_above(live, 4), "", "Median in the table", formula, decimals(3), role=Role.PYTHON)
    checks.compare_range("Projections: median, at the chosen level", live, stored, NEAR_COLLAPSE)


def _shocks(table: Table, start: Start, years: list[str]) -> None:
    if start.shocks is not None:
        headings = [f"Process error, {year}" for year in years[:-1]]
        table.python("shock", headings, start.shocks.T, decimals(4), "Future process error")
