"""The sheet Residuals: a runs test of each index."""

from collections.abc import Sequence

from xlbridge.layout.blocks import Template
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.sheet import Highlight, Sheet, Table
from xlbridge.layout.styles import BAD, GENERAL, WHOLE, Role, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.diagnosis.appraisal import SIGNIFICANT, Appraisal
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.model_table import tidy_heading
from xlbridge.numerics.runs import SIGN_DECIMALS

_SIGN = "+0;-0;"
_NORMAL_CURVE = Tolerance(1e-7, "Programs agree on the normal distribution to about ten digits.")


def runs_sheet(book: Workbook, appraisal: Appraisal, residuals: Sequence[str], divisor: str = "") -> Sheet:
    """Adds the sheet. `residuals` has a placeholder for each index's, and `divisor` ends a term to free it of units."""
    sheet, series, tests = book.sheet("Residuals", "A runs test of each index."), appraisal.series, appraisal.runs
    sheet.text("A1", "Runs test of the residuals", Role.TITLE)
    sheet.text(
        "A2:H2",
        "A run is a stretch of values on one side of the fit. Too few runs mean that the model misses a trend or a "
        "cycle. The p-value is one-sided, by the normal approximation. The residuals are drawn on Charts.",
        Role.NOTE,
    )
    table = sheet.table("A4", len(tests))
    table.names("Index", [tidy_heading(index.title) for index in series.indices])
    sheet["above"], sheet["below"], sheet["runs"] = table.blank_columns("Above the fit", "Below it", "Runs")
    table.formula("expected", "Runs expected", "=IFERROR(2*{above}*{below}/({above}+{below})+1,0)", decimals(1))
    spread = "SQRT(({expected}-1)*({expected}-2)/({above}+{below}-1))"
    p_value = f'=IF(2*{{above}}*{{below}}>{{above}}+{{below}},NORMSDIST(({{runs}}-{{expected}})/{spread}),"none")'
    chance = table.formula("chance", "p-value", p_value, decimals(4), role=Role.RESULT)
    verdict = (
        f'=IF(ISNUMBER({{chance}}),IF({{chance}}<{SIGNIFICANT},"too few runs","no pattern found"),"cannot be tested")'
    )
    shown = table.formula("verdict", "Finding", verdict, GENERAL)
    sheet.highlights.append(Highlight(Template('{verdict}="too few runs"', shown.area), *BAD))

    signs = sheet.table(f"A{len(tests) + 7}", len(series.index_years))
    signs.formula("", "Year", "={Model!year}", WHOLE)
    for position, test in enumerate(tests):
        _count_the_runs(sheet, signs, position, residuals[position], divisor)
        book.checks.compare_if_any(f"Runs test of index {position + 1}", chance[position], test.chance, _NORMAL_CURVE)
    sheet.set_widths(A=24, B=13, E=14, G=17)
    sheet.upright = True
    return sheet


def _count_the_runs(sheet: Sheet, signs: Table, position: int, residual: str, divisor: str) -> None:
    """Adds the signs of an index's residuals to `signs`, and fills in that index's three counts above."""
    sign, side = numbered("sign", position), numbered("side", position)
    formula = f"=IF(ISNUMBER({residual}),SIGN(ROUND({residual}{divisor},{SIGN_DECIMALS})),0)"
    signs.formula(sign, f"Sign {position + 1}", formula, _SIGN)
    formula = f"=IF({{{sign}}}=0,{{{side}:prev}},{{{sign}}})"
    latest = signs.formula(side, "Latest sign", formula, _SIGN, first=f"={{{sign}}}")
    counts = {
        "above": f"=COUNTIF({{{sign}:all}},1)",
        "below": f"=COUNTIF({{{sign}:all}},-1)",
        "runs": f"=ABS({{{side}:first}})+SUMPRODUCT(--({latest[1:].area.absolute}<>{latest[:-1].area.absolute}))",
    }
    for key, count in counts.items():
        sheet.formula(sheet[key][position].area, "", "", count, WHOLE)
