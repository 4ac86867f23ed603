"""The standard errors of XSA's survivors from the last year, as live formulas."""

from collections.abc import Sequence
from functools import partial

from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, PALETTE, WHOLE, Role, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.shared.sheets.grids import part
from xlbridge.methods.shared.sheets.summary_page import Plot, place_plots
from xlbridge.methods.vpa.model.xsa import Tuned
from xlbridge.methods.vpa.sheets.cohort_sheets import THREE, CohortSheets
from xlbridge.methods.vpa.sheets.tuning_sheets import along_cohort

_TOP = 5


def error_sheet(
    book: Workbook, data: Sheet, cohorts: CohortSheets, survivors: Sheet, fleets: Sequence[Sheet], tuned: Tuned
) -> None:
    """Lays out a row for each true age. `survivors` and `fleets` are the sheets of XSA's workings."""
    catches, python = tuned.population.catches, tuned.last_survivors
    ages, last = catches.ages[: catches.true_ages], catches.years[-1]
    sheet = book.sheet("Standard errors", f"How well the fish that survive {last} are known, by age.")
    sheet.text("A1", f"Survivors at the end of {last}", Role.TITLE)
    sheet.text(
        "A2:H3",
        "The standard errors are of logs, so 0.2 is about 20%. The internal one follows from each fleet's own error, "
        "and the external one from how far the estimates disagree. Go by the larger. Both take the catches "
        "and M as exact.",
    )
    sheet.widths |= dict.fromkeys(range(1, 12), 13.0)
    table = sheet.table(f"A{_TOP}", len(ages))
    age = table.constants("", f"Age in {last}", ages, WHOLE, Role.FORMULA)
    table.constants("cohort", "Born in", last - ages, WHOLE, Role.FORMULA)
    headings = "Survivors", "Weight of the shrinkage", "Residual of the shrinkage"
    numbers, sheet["shrinkage"], sheet["gap"] = table.blank_columns(*headings)
    for at in range(len(ages)):
        n, f, m = (part(grid, slice(-1, None), slice(at, at + 1)) for grid in (cohorts.n, cohorts.f, data["m"]))
        mean = survivors["mean"][-1 - at]
        sheet.formula(numbers[at].area, "", "", f"={n}*EXP(-{f}-{m})", fitting(python.numbers), role=Role.RESULT)
        sheet.formula(sheet["shrinkage"][at].area, "", "", f"=({f}*{mean}>0)/{{Survivors!shrink_se}}^2", THREE)
        sheet.formula(sheet["gap"][at].area, "", "", f"=IF({f}*{mean}>0,LN((EXP({f})-1)/(EXP({mean})-1)),0)", THREE)

    total = partial(along_cohort, fleets)
    table.formula("weight", "Weight of all", f"={{shrinkage}}+{total('{weights}')}", THREE)
    table.formula("estimates", "Estimates", f"=({{shrinkage}}>0)+{total('--({weights}>0)')}", WHOLE)
    share = table.formula("", "Share from shrinkage", "={shrinkage}/{weight}", "0%")
    formula = f"=SQRT({{shrinkage}}+{total('{weights}', 'EXP(-{later})')})/{{weight}}"
    internal = table.formula("", "Internal s.e.", formula, THREE, role=Role.RESULT)
    squares = f"{{shrinkage}}*{{gap}}^2+{total('{weights}', '{residuals}', '{residuals}')}"
    formula = f'=IF({{estimates}}>1,SQRT(({squares})/{{weight}}/({{estimates}}-1)),"")'
    external = table.formula("", "External s.e.", formula, THREE, role=Role.RESULT)

    book.checks.compare_range("Survivors", numbers, python.numbers, each=True)
    book.checks.compare_range("Survivors: share from shrinkage", share, python.share_from_shrinkage, absolute=True)
    book.checks.compare_range("Survivors: internal s.e.", internal, python.internal)
    for at, value in enumerate(python.external):
        book.checks.compare_if_any(f"Survivors from age {ages[at]}: external s.e.", external[at], value)
    by_age = Axis(age.label, WHOLE, int(ages[0]), int(ages[-1]))
    errors = [
        Trace(column.label, age, column, Stroke.JOINED, colour)
        for column, colour in zip((internal, external), PALETTE, strict=False)
    ]
    plots = [
        Plot("Standard errors of the survivors", by_age, Axis("s.e. of the log", GENERAL, 0), errors),
        Plot(
            share.label,
            by_age,
            Axis("Share of the weight", "0%", 0, 1),
            [Trace(share.label, age, share, Stroke.JOINED)],
        ),
    ]
    place_plots(sheet, _TOP + len(ages) + 2, plots, columns=5)
