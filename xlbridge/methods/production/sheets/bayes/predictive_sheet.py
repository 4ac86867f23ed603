"""The sheet Predictive check: whether the indices scatter as much as data from the model would."""

from xlbridge.layout.blocks import Template
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.printing import first_rows
from xlbridge.layout.sheet import Highlight
from xlbridge.layout.styles import BAD, GENERAL, WHOLE, Role, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.bayes.diagnostics import Diagnostics
from xlbridge.methods.production.model.diagnosis.appraisal import SIGNIFICANT
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.model_table import tidy_heading

_CHI_SQUARED = Tolerance(1e-6, "Programs agree on the chi-squared distribution to about eight digits.")
_TOO_MUCH = "more scatter than allowed"


def predictive_sheet(book: Workbook, diagnostics: Diagnostics) -> None:
    sheet = book.sheet("Predictive check", "Whether the indices scatter as much as the model expects.")
    indices = diagnostics.posterior.model.series.indices
    sheet.text("A1", "Posterior predictive check", Role.TITLE)
    sheet.text(
        "A2:F2",
        "In each draw, an index's discrepancy is the sum of its squared log errors, each over its variance. The "
        "p-value is the chance that data from the model would have a greater one, averaged over the draws. About 0.5 "
        "is as expected. An estimated observation error grows to fit the scatter, so this is a weak test of such a "
        "model: see Residuals and Retrospective too.",
        Role.NOTE,
    )
    # A lone index needs no row for all of them.
    names = [tidy_heading(index.title) for index in indices] + ["All the indices"] * (len(indices) > 1)
    table = sheet.table("A4", len(names))
    table.names("Index", names)
    counts, sheet["chance"] = table.blank_columns("Values", "p-value")
    otherwise = f'IF({{chance}}>{1 - SIGNIFICANT},"less scatter than allowed","as expected")'
    finding = f'=IF({{chance}}<{SIGNIFICANT},"{_TOO_MUCH}",{otherwise})'
    shown = table.formula("finding", "Finding", finding, GENERAL)
    sheet.highlights.append(Highlight(Template(f'{{finding}}="{_TOO_MUCH}"', shown.area), *BAD))

    draws = sheet.table(f"A{len(names) + 7}", len(diagnostics.checked_draws))
    numbers = draws.constants("", "Draw", [at + 1 for at in diagnostics.checked_draws], WHOLE, Role.PYTHON)
    sums, values = [], []
    for position, discrepancies in enumerate(diagnostics.discrepancies):
        draws.python(numbered("sum", position), f"Discrepancy {position + 1}", discrepancies, decimals(2))
        sums.append(f"{{{numbered('sum', position)}}}")
        values.append(f"{{Model!{numbered('index', position)}:all}}")
    sums.append("+".join(sums))
    values.append(",".join(values))
    for row, name in enumerate(names):
        count = sheet.formula(counts[row].area, "", "", f"=COUNT({values[row]})", WHOLE)
        heading = f"Chance of more, {row + 1 if row < len(indices) else 'all'}"
        chances = draws.formula("", heading, f"=CHIDIST({sums[row]},{count.area.absolute})", decimals(3))
        mean = f"=AVERAGE({chances.area.absolute})"
        live = sheet.formula(sheet["chance"][row].area, "", "", mean, decimals(3), role=Role.RESULT)
        python = diagnostics.predictive_chances[row]
        book.checks.compare(f"Predictive check: {name}", live, python, _CHI_SQUARED, absolute=True)
    sheet.set_widths(A=24, B=14, C=14, D=24, E=14, F=14)
    printed = numbers.through(chances).area
    sheet.upright, sheet.print_areas = True, [first_rows(printed._replace(right=max(printed.right, 6)))]
