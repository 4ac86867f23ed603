"""The blank input workbook. `python -m xlbridge.books.template PATH` writes the copy in templates/."""

import sys
from pathlib import Path

import numpy as np

from xlbridge.inputs.settings import NAME_HEADING, SETTINGS, SETTINGS_SHEET, VALUE_HEADING
from xlbridge.layout.render import render
from xlbridge.layout.sheet import Allowed, Sheet
from xlbridge.layout.styles import GENERAL, WHOLE, Role
from xlbridge.layout.verdicts import TEMPLATE

_ROWS = 100
_LARGEST = 1e15
_STEPS = (
    "1. On Data, type a row for each year, with no year left out. More rows may follow the shaded ones.",
    "2. Give every year its catch: 0 if nothing was caught. Results come in the units of the catch.",
    "3. Fill in either CPUE or effort. Leave it empty for a year in which it is not known. A further "
    "index goes under Index 2, or in a new column headed Index 3. Standard errors are optional, and on the log scale.",
    "4. On Settings, choose the model. An option on the command line takes the place of its setting.",
    "5. Save the file, and run: xlbridge fit THIS-FILE.xlsx -o assessment.xlsx",
)


def template() -> bytes:
    about, data, settings = Sheet("About", ""), Sheet("Data", ""), Sheet(SETTINGS_SHEET, "")
    about.set_widths(A=95)
    about.text("A1", "A stock's catches and index, for xlbridge fit", Role.TITLE)
    for row, step in enumerate(_STEPS, start=3):
        about.text(f"A{row}", step)

    table, empty = data.table("A1", _ROWS), np.full(_ROWS, np.nan)
    data.allowed[table.constants("", "Year", empty, WHOLE, Role.INPUT).area] = Allowed(0, 9999, whole=True)
    for heading in ("Catch", "CPUE", "CPUE se", "Effort", "Index 2", "Index 2 se"):
        data.allowed[table.constants("", heading, empty, GENERAL, Role.INPUT).area] = Allowed(0, _LARGEST)
    data.set_widths(B=16, C=16, E=16, F=16)
    data.frozen_at, data.repeated_row = "A2", 1

    settings.set_widths(A=14, B=30, C=70)
    names, values, meanings = settings.table("A1", len(SETTINGS)).blank_columns(
        NAME_HEADING, VALUE_HEADING, "Meaning", text=(0, 2)
    )
    for at, (name, setting) in enumerate(SETTINGS.items()):
        settings.text(names[at].area, name, Role.ROW_LABEL)
        settings.constants(values[at].area, np.nan if setting.default is None else setting.default, Role.INPUT, GENERAL)
        if not setting.parse:
            settings.allowed[values[at].area] = Allowed(*setting.limits, setting.whole, setting.words)
        settings.text(meanings[at].area, setting.meaning, Role.REMARK)
    about.upright = data.upright = settings.upright = True
    return render([about, data, settings], TEMPLATE, "Stock data").to_bytes()


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(template())
