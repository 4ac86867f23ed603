"""Adds the advice to the workbook of any method that can project."""

from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.reading.saved import ADVICE
from xlbridge.methods.production.sheets.advice.basis import Basis
from xlbridge.methods.production.sheets.advice.outcomes import OUTCOMES, outcomes_sheet
from xlbridge.methods.production.sheets.advice.scenarios import first_screen, workings
from xlbridge.methods.production.sheets.advice.years_ahead import years_ahead


def add_advice(book: Workbook, basis: Basis) -> None:
    """Adds the sheet Advice after Summary. With a sample, it adds the sheet Outcomes after Futures."""
    others = {sheet.title: sheet for sheet in book.added}
    sheet = book.sheet(ADVICE, "Next year's catch under each scenario, the Kobe II matrix, and the years ahead.")
    book.added.insert(1, book.added.pop())
    row = first_screen(book.checks, sheet, basis)
    row = years_ahead(book.checks, sheet, row, basis)
    title, key = basis.past
    workings(book.checks, sheet, row, basis, others["Model"]["catch"], others[title][key])
    if basis.sample:
        outcomes = book.sheet(OUTCOMES, "Every sample under each scenario. Formulas also redo any row of chances.")
        book.added.insert(book.added.index(others["Futures"]) + 1, book.added.pop())
        outcomes_sheet(book.checks, outcomes, sheet, others["Futures"], basis)
    sheet.widths |= {1: 24, **dict.fromkeys(range(2, max(basis.advice.plan.horizon + 3, 13)), 11)}
    sheet.upright = basis.advice.plan.horizon <= 15
