"""The blank input for `surba`. `python -m xlbridge.books.surba.template PATH` writes the copy in templates/."""

import sys
from pathlib import Path

import numpy as np

from xlbridge.books.surba.grids import AGE
from xlbridge.layout.render import render
from xlbridge.layout.sheet import Allowed, Sheet
from xlbridge.layout.styles import GENERAL, WHOLE, Role
from xlbridge.layout.verdicts import TEMPLATE

_ROWS, _AGES = 45, range(13)
_SURVEYS = "Survey 1", "Survey 2", "Survey 3"
_BIOLOGY = {"Weights": ("Mean weight", 1e9), "Maturity": ("Share mature", 1), "M": ("Natural mortality", 10)}
_STEPS = (
    "1. On Survey 1, type a row for each year, with the index at each age. Leave a cell empty where there is no value, "
    "and a whole column for an age that the survey does not cover.",
    "2. Give its timing, as a share of the year: 0.5 is the start of July.",
    "3. Put any further surveys on the next sheets, and rename the sheets after them. The first sets the scale, and "
    "its catchability is taken to be the same at every age.",
    "4. Weights, Maturity and M are optional. A single row, under any year, serves for all years. Without M, it is "
    "0.1.",
    "5. Save the file, and run: xlbridge surba THIS-FILE.xlsx -o assessment.xlsx",
)


def _table(title: str, heading: str, most: float) -> Sheet:
    sheet = Sheet(title, "")
    sheet.text("A1", heading, Role.TITLE)
    sheet.text("A4", "Year", Role.HEADING)
    ages = sheet.constants(sheet.area("B4")._replace(right=len(_AGES) + 1), list(_AGES), Role.HEADING, AGE).area
    years = sheet.constants(f"A5:A{_ROWS + 4}", np.full(_ROWS, np.nan), Role.INPUT, WHOLE).area
    values = sheet.constants(
        ages._replace(top=5, bottom=years.bottom), np.full((_ROWS, len(_AGES)), np.nan), Role.INPUT, GENERAL
    )
    sheet.allowed |= {years: Allowed(0, 9999, whole=True), values.area: Allowed(0, most)}
    sheet.frozen_at = "B5"
    return sheet


def template() -> bytes:
    about = Sheet("About", "")
    about.set_widths(A=95)
    about.text("A1", "Survey indices at age, for xlbridge surba", Role.TITLE)
    for row, step in enumerate(_STEPS, start=3):
        about.text(f"A{row}", step)
    about.upright = True
    surveys = [_table(title, "Index at age", 1e15) for title in _SURVEYS]
    for sheet in surveys:
        sheet.allowed[sheet.input("B2", "", "Timing", np.nan, GENERAL, watched=False).area] = Allowed(0, 1)
    return render(
        [about, *surveys, *(_table(title, *rest) for title, rest in _BIOLOGY.items())], TEMPLATE, "Survey data"
    ).to_bytes()


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(template())
