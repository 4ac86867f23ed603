"""The sheet Sensitivity: the status under other priors. The sheet Weights has what its formulas need."""

import math

import numpy as np

from xlbridge.layout.blocks import Template
from xlbridge.layout.printing import first_rows
from xlbridge.layout.sheet import Highlight, Sheet
from xlbridge.layout.styles import BAD, GENERAL, THOUSANDS, WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.option_kinds import as_text
from xlbridge.methods.production.model.bayes.sensitivity import Alternative, Verdict, effective_draws
from xlbridge.methods.production.run.bayes import Case

WEIGHTS = "Weights"
_PERCENT = "0%"
_NO_VERDICT = Verdict(*[math.nan] * len(Verdict._fields))


def sensitivity_sheets(book: Workbook, case: Case) -> None:
    sheet = book.sheet("Sensitivity", "The status under other reasonable priors.")
    weights = book.sheet(WEIGHTS, "How much each draw counts under each of those priors.")
    _weights_sheet(book, weights, case)
    tried = case.sensitivity
    sheet.text("A1", "Do the priors decide the status?", Role.TITLE)
    sheet.text(
        "A2:I2",
        "Each row moves one kind of prior by one of its own standard deviations, or changes the form of the priors on "
        "q. The draws are weighted to suit; where too few would count, Python sampled again.",
        Role.NOTE,
    )
    table = sheet.table("A4", len(tried))
    table.names("With", [each.label for each in tried], "label")
    table.words("", "Found by", [_way(each) for each in tried])
    msy, biomass, fishing, overfished, overfishing = np.transpose([each.verdict or _NO_VERDICT for each in tried])
    *_, b_over_bmsy, f_over_fmsy = case.derived
    table.python("", "MSY", msy, fitting(msy), "Sensitivity: MSY")
    table.python("biomass", b_over_bmsy.label, biomass, decimals(2), "Sensitivity: B/Bmsy")
    table.python("fishing", f_over_fmsy.label, fishing, decimals(2), "Sensitivity: F/Fmsy")
    table.python("", "Chance overfished", overfished, _PERCENT, "Sensitivity: chance overfished")
    table.python("", "Chance of overfishing", overfishing, _PERCENT, "Sensitivity: chance of overfishing")
    is_same = "AND(({biomass}<1)=({biomass:first}<1),({fishing}>1)=({fishing:first}>1))"
    formula = f'=IF(ISNUMBER({{biomass}}),IF({is_same},"the same","different"),"not known")'
    status = table.formula("status", "Status", formula, GENERAL, role=Role.RESULT)
    sheet.highlights.append(Highlight(Template('{status}="different"', status.area), *BAD))
    _how_to_repeat(sheet, status.area.bottom + 2, tried[1:])
    sheet.set_widths(A=30, B=20, C=13, D=14, E=14, F=14, G=14, H=13)


def _way(alternative: Alternative) -> str:
    if alternative.weights is not None:
        return "weights" if alternative.priors else "the draws"
    return "sampling again" if alternative.verdict else "chains that disagree"


def _how_to_repeat(sheet: Sheet, row: int, tried: tuple[Alternative, ...]) -> None:
    """Lists the priors that each row changes, as they would be typed."""
    sheet.text(f"A{row}", "To fit in full with one of these, give its line in --priors", Role.SECTION)
    for at, each in enumerate(tried, start=row + 1):
        sheet.text(f"A{at}", each.label, Role.ROW_LABEL)
        sheet.text(f"B{at}:I{at}", as_text(each.priors), Role.NOTE)


def _weights_sheet(book: Workbook, sheet: Sheet, case: Case) -> None:
    """Lays out each draw's weights, under formulas that work out again the chances that they give."""
    weighted = [(each.label, each.verdict, each.weights) for each in case.sensitivity if each.weights is not None]
    labels, verdicts, weights = zip(*weighted, strict=True)
    count = len(case.draws.r)
    sheet.text("A1", "Each draw's weight: the other prior's density over that of this fit's", Role.TITLE)
    table = sheet.table("A9", count)
    numbers = table.constants("", "Draw", np.arange(1, count + 1), WHOLE, Role.PYTHON)
    grid = table.python("weights", labels, np.transpose(weights) * count, decimals(3), "Weights of the draws")

    def share(key: str, test: str) -> str:
        return f"=SUMPRODUCT({{weights:down}}*({{Draws!sample_{key}:all}}{test}))/SUM({{weights:down}})"

    rows = (
        ("Chance overfished", share("b_over_bmsy", "<1"), _PERCENT, [verdict.overfished for verdict in verdicts]),
        ("Chance of overfishing", share("f_over_fmsy", ">1"), _PERCENT, [verdict.overfishing for verdict in verdicts]),
        (
            "Effective draws",
            "=SUM({weights:down})^2/SUMSQ({weights:down})",
            THOUSANDS,
            [*map(effective_draws, weights)],
        ),
    )
    for row, (label, formula, shown, python) in enumerate(rows, start=5):
        live = sheet.formula(grid.area._replace(top=row, bottom=row), "", label, formula, shown, role=Role.RESULT)
        book.checks.compare_range(f"Other priors: {label.lower()}", live, python, absolute=shown == _PERCENT)
    sheet.widths |= {1: 22, **dict.fromkeys(range(2, grid.area.right + 1), 16)}
    sheet.frozen_at, sheet.print_areas = "B10", [first_rows(numbers.through(grid).area)]
