"""Reads back what we put in a workbook: its stamp, the names of its inputs, and the verdicts on Checks and Guard."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from xlbridge.errors import InputError
from xlbridge.version import FORMAT_VERSION
from xlbridge.xlsx.address import Area, Cell, rectangles
from xlbridge.xlsx.book import Book, Value

CHECKS, VERDICT_CELL, VERDICT_HEADING = "Checks", "B1", "Verdict"
RECORD, GUARD, SETTINGS, BLUEPRINT = "Record", "Guard", "Settings", "Blueprint"
# The tests on that sheet, as its first column names them.
FORMULAS_KEPT = "These cells hold formulas"
REPEAT_AGREES = "This result equals the cell that it repeats"
NUMBERS_KEPT = "These fixed numbers have their first total"
NOTHING_ABOVE = "No row of numbers is inserted above this table"
NOTHING_UNDER = "No number is typed under this table"
PASS, FAIL, STALE = "PASS", "FAIL", "STALE"
KIND_PROPERTY, FORMAT_PROPERTY = "xlbridge.kind", "xlbridge.format"
# The kind of a workbook for a method in the study group's report is this, followed by its command.
REPORT = "report-"
# The property keeps the name that it has in released workbooks.
RECIPE_PROPERTY = "xlbridge.settings"
# The kinds of workbook that hold no result of Python's to check, and so have no Checks sheet.
UNCHECKED = TEMPLATE, HANDOUT, FEEDBACK = "input", "course-handout", "course-feedback"

_REFERENCE = re.compile(r"(?:(?P<plain>\w+)|'(?P<quoted>[^']+)')!(?P<cells>\$?[A-Z]+\$?\d+(?::\$?[A-Z]+\$?\d+)?)")


@dataclass(frozen=True)
class Verdicts:
    """The names of the checks, by their outcome. `overall` is None for a workbook that has none."""

    overall: str | None = None
    passed: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    stale: list[str] = field(default_factory=list)


def input_name(key: str) -> str:
    """Returns the hidden name that marks an input's cells."""
    return f"xlb_in_{key}"


def is_ours(book: Book) -> bool:
    """Returns whether xlbridge wrote the workbook. Raises InputError for one from a later release."""
    stamp = book.properties.get(FORMAT_PROPERTY)
    if stamp is not None and not (stamp.isdecimal() and int(stamp) <= FORMAT_VERSION):
        raise InputError(f"{book.label} has workbook format {stamp}, which needs a newer xlbridge.")
    return stamp is not None


def format_of(book: Book) -> int | None:
    """Returns the format of a workbook that xlbridge wrote, or None for any other."""
    return int(book.properties[FORMAT_PROPERTY]) if is_ours(book) else None


def read_verdicts(book: Book, calculated: Mapping[Cell, Value]) -> Verdicts:
    """Reads the sheets Checks and Guard. Only a calculated verdict counts: one that was typed in is a failure."""
    must_have_checks = is_ours(book) and book.properties.get(KIND_PROPERTY) not in UNCHECKED
    sheet = book.find_sheet(CHECKS)
    heading = min(
        (cell for cell, value in book.values.items() if cell.sheet == sheet and value == VERDICT_HEADING),
        default=None,
    )
    top = Cell.parse(sheet or CHECKS, VERDICT_CELL)
    if heading is None or not (must_have_checks or calculated.get(top) in (PASS, FAIL, STALE)):
        return Verdicts(FAIL, failed=["The Checks sheet is missing"]) if must_have_checks else Verdicts()
    # A row counts if it has a verdict or, to its left, a tolerance.
    cells = {
        cell._replace(column=heading.column)
        for cell in (*book.values, *calculated)
        if cell.sheet == sheet and cell.row > heading.row and cell.column in (heading.column - 1, heading.column)
    }
    passed = []
    failed, stale = guard_findings(book, calculated) if must_have_checks else ([], [])
    for cell in sorted(cells):
        label = str(book.values.get(cell._replace(column=1), cell))
        verdict = calculated.get(cell)
        if verdict == PASS:
            passed.append(label)
        elif verdict == STALE:
            stale.append(label)
        else:
            failed.append(label)
    if failed or stale:
        return Verdicts(FAIL if failed else STALE, passed, failed, stale)
    if calculated.get(top) != PASS or not cells:
        return Verdicts(FAIL, passed, failed=[f"The verdict in {top}"])
    return Verdicts(PASS, passed)


def area_named_in(formula: str) -> Area | None:
    """Returns the first cells on another sheet that one of our formulas refers to, or None if it names none."""
    named = _REFERENCE.search(formula)
    return Area.parse(named["plain"] or named["quoted"], named["cells"]) if named else None


def guard_findings(book: Book, calculated: Mapping[Cell, Value]) -> tuple[list[str], list[str]]:
    """Returns what the sheet Guard has found, in words: the formulas that were altered, and the numbers left unused."""
    altered, unused = [], []
    for cell in sorted(cell for cell, faults in calculated.items() if cell.sheet == GUARD and faults != 0):
        test = book.values.get(cell._replace(column=1))
        if test not in (FORMULAS_KEPT, REPEAT_AGREES, NUMBERS_KEPT, NOTHING_ABOVE, NOTHING_UNDER):
            continue
        # The formula's reference has followed any rows that were inserted, and the text beside it has not.
        area = area_named_in(book.formulas[cell].text) if cell in book.formulas else None
        if area is None:
            altered.append(f"The formulas that were in {book.values.get(cell._replace(column=2))} are deleted")
            continue
        if test == REPEAT_AGREES:
            if area.first in book.formulas:
                altered.append(f"The formula in {area} was changed")
        elif test == NUMBERS_KEPT:
            altered.append(f"A fixed number in {area} was changed")
        elif test == NOTHING_ABOVE:
            unused.append(f"No result uses what was typed in {area._replace(top=area.top + 1, bottom=area.bottom - 1)}")
        elif test == NOTHING_UNDER:
            unused.append(f"No result uses what was typed in {area._replace(top=area.top + 1)}")
        else:
            lacking = [place for place in area.cells() if place not in book.formulas]
            typed = [place for place in lacking if place in book.values]
            what = "typed over" if typed else "deleted"
            altered += [f"The formula in {part} was {what}" for part in rectangles(typed or lacking or [cell])]
    return altered, unused
