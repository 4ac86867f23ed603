"""The sheet Catch parts, which shows how a catch that came in parts was added up."""

import numpy as np

from xlbridge.layout.styles import WHOLE, Role, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.run.fitting import CatchParts
from xlbridge.methods.production.sheets.model_table import tidy_heading

TITLE = "Catch parts"


def catch_parts_sheet(book: Workbook, catch: CatchParts) -> None:
    """Adds the sheet, and a check that its sums are the catches that were fitted."""
    sheet = book.sheet(TITLE, "Each part of the catch as it was read, and their sum.")
    sheet.text("A1", "The catch, from its parts", Role.TITLE)
    sheet.text(
        "A2:F2",
        "These parts were added to give the catch on Model. An empty cell adds nothing. They are a record of what was "
        "read, so Model does not follow them: to change one, edit the data and run xlbridge refresh.",
        Role.NOTE,
    )
    shown = fitting(catch.total)
    table = sheet.table("A4", len(catch.years))
    table.python("year", "Year", catch.years, WHOLE, f"{TITLE}: years")
    headings = [tidy_heading(part.title) for part in catch.parts]
    values = np.column_stack([part.values for part in catch.parts])
    grid = table.python("parts", headings, values, shown, TITLE)
    total = table.formula("total", "Total catch", "=SUM({parts:across})", shown, role=Role.RESULT)
    book.checks.compare_range("Sum of the parts of the catch, every year", total, catch.total)
    sheet.widths.update(dict.fromkeys(range(grid.area.left, total.area.right + 1), 16))
    sheet.frozen_at, sheet.repeated_row, sheet.upright = "B5", 4, len(headings) < 5
