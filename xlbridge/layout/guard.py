"""The Guard sheet, whose formulas notice a number typed over any formula, or under any table of inputs.

It is laid out from the finished sheets, so no sheet can be left out of it. It counts formulas, compares cells with
one another and adds up constants, so no program's rounding of a result can set it off.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, takewhile
from typing import NamedTuple

from xlbridge.layout.blocks import Template
from xlbridge.layout.checks import VERDICT_OF_THE_CHECKS
from xlbridge.layout.sheet import ArrayFormula, Highlight, Sheet
from xlbridge.layout.styles import BAD, GENERAL, WHOLE, Role
from xlbridge.layout.verdicts import (
    CHECKS,
    FAIL,
    FORMULAS_KEPT,
    GUARD,
    NOTHING_ABOVE,
    NOTHING_UNDER,
    NUMBERS_KEPT,
    REPEAT_AGREES,
    STALE,
    VERDICT_CELL,
)
from xlbridge.xlsx.address import Area, Cell, rectangles

_HEADING_ROW = 9
# The first row under a table may hold a closing value, and so look taken.
_ROWS_WATCHED_UNDER = 2
_FEWEST_ROWS_IN_A_TABLE = 3
_PLAIN_LINK = re.compile(r"=(?:\w+|'[^']+')!\$[A-Z]+\$\d+")
_SHOWS_THE_VERDICT = re.compile(rf"\{{(?:{CHECKS}!verdict|{GUARD}!)")
_EXPLANATION = (
    "A number that is typed or pasted over a formula no longer follows the data, so this sheet counts the formulas on "
    "all the others. A row that is not 0 shows where to look. Undo the change, or make the workbook again."
)


class _Row(NamedTuple):
    """One test. `faults` is a formula that gives 0 while all is well; in it, {expected} is the row's own number."""

    test: str
    area: Area
    expected: float | None
    faults: str


class _FormulaCells(NamedTuple):
    """A sheet's formulas in three parts: its workings, those just under a table of inputs, and the verdict's."""

    sheet: Sheet
    workings: list[Cell]
    closing: list[Cell]
    verdicts: list[Cell]


def new_guard_sheet() -> Sheet:
    """Returns the sheet while it is still empty, since About lists it and is itself guarded."""
    return Sheet(GUARD, "Counts the formulas on every sheet, so that none can be typed over unnoticed.")


def write_guard(sheet: Sheet, sheets: Sequence[Sheet], checks: Sheet) -> None:
    """Lays out on `sheet` the guard over `sheets`, and writes on `checks` the verdict that depends on it."""
    _show_on_checks(checks)
    visible = [other for other in sheets if not other.hidden]
    formulas = [_formula_cells(other) for other in visible]
    # The cells that show the verdict cannot also feed it, so they are counted apart, for Checks!B1 alone.
    groups = {
        "altered": [
            *(row for cells in formulas for row in _formula_counts(cells.sheet, cells.workings)),
            *(row for cells in formulas for row in _closing_counts(cells.closing)),
            *_repeats(visible),
            *(row for other in visible for row in _fixed_numbers(other)),
        ],
        "under": list(_under_tables(visible)),
        "verdicts": [row for cells in formulas for row in _formula_counts(cells.sheet, cells.verdicts)],
    }
    sheet.set_widths(A=46, B=32, C=11, D=11)
    sheet.text("A1", "Is every formula still there?", Role.TITLE)
    sheet.text("A2:D2", _EXPLANATION, Role.NOTE)
    totals = _write_rows(sheet, groups)
    sheet.formula("B4", "altered", "Faults in formulas and fixed numbers", totals["altered"], WHOLE)
    sheet.formula("B5", "under", "Numbers typed under a table", totals["under"], WHOLE)
    sheet.formula("B6", "verdicts", "Copies of the verdict typed over", totals["verdicts"], WHOLE)
    verdict = f'=IF({{altered}}<>0,"{FAIL}",IF({{under}}<>0,"{STALE}",{VERDICT_OF_THE_CHECKS}))'
    checks["verdict"] = sheet.formula("B7", "verdict", "The verdict that other sheets show", verdict, GENERAL)
    sheet.frozen_at = f"A{_HEADING_ROW + 1}"
    sheet.repeated_row, sheet.upright = _HEADING_ROW, True


def _show_on_checks(checks: Sheet) -> None:
    final = f'=IF({{{GUARD}!verdicts}}<>0,"{FAIL}",{{{GUARD}!verdict}})'
    checks.formula(VERDICT_CELL, "", "", final, GENERAL, role=Role.RESULT)
    why = (
        f'=IF({{{GUARD}!altered}}<>0,"A cell was typed over or changed. The sheet {GUARD} shows where.",'
        f'IF({{{GUARD}!under}}<>0,"No result uses a number that was typed under a table. The sheet {GUARD} shows '
        'where.",""))'
    )
    checks.sentence("A2:I2", why, Role.SIDE_LABEL)


def _formula_cells(sheet: Sheet) -> _FormulaCells:
    """Excel lets nobody type over part of an array, so its first cell stands for it.

    A Data Table is left out, since Checks compares each of its cells with Python.
    """
    by_formula: dict[Template, list[Cell]] = {}
    for cell, (content, _, _) in sheet.entries.items():
        if isinstance(content, Template):
            by_formula.setdefault(content, []).append(cell)
        elif isinstance(content, ArrayFormula):
            by_formula[content.template] = [cell]
    closing = {cell.moved(1, 0) for cell in _last_cells(sheet)}
    found = _FormulaCells(sheet, [], [], [])
    for formula, cells in by_formula.items():
        if not _SHOWS_THE_VERDICT.search(formula.text):
            found.workings.extend(cell for cell in cells if cell not in closing)
            found.closing.extend(closing.intersection(cells))
        elif cells != [Cell.parse(CHECKS, VERDICT_CELL)]:
            found.verdicts.extend(cells)
    return found


def _formula_counts(sheet: Sheet, cells: Sequence[Cell]) -> Iterator[_Row]:
    """A user may insert formulas among ours, so only a count that is too low is a fault."""
    counts = {}
    if sortable := sheet.filtered:
        # Sorting moves formulas about within the table, so that is counted as a whole.
        counts[sortable] = sum(map(sortable.holds, cells))
        cells = [cell for cell in cells if not sortable.holds(cell)]
    counts |= {area: math.prod(area.shape) for area in rectangles(cells)}
    for area, count in counts.items():
        if count:
            yield _Row(FORMULAS_KEPT, area, count, f"MAX({{expected}}-{_count_formulas(area)},0)")


def _closing_counts(cells: Sequence[Cell]) -> Iterator[_Row]:
    """A closing year stands where the next one is typed. A number there makes the results stale, and is no fault."""
    for area in rectangles(cells):
        kept = _count_formulas(area)
        yield _Row(
            FORMULAS_KEPT, area, math.prod(area.shape), f"MAX({{expected}}-MAX({kept},COUNT({area.qualified})),0)"
        )


def _fixed_numbers(sheet: Sheet) -> Iterator[_Row]:
    """Adds up the numbers that are no input and that Record does not hold, such as years and printed values."""
    held = [block.area for block in (*sheet.watched, *sheet.stored)] + sheet.rewritten
    if sheet.filtered:
        held.append(sheet.filtered)
    numbers = {
        cell: content
        for cell, (content, role, _) in sheet.entries.items()
        if isinstance(content, int | float) and role not in (Role.INPUT, Role.TYPED_TEXT)
    }
    loose = numbers.keys() - chain.from_iterable(area.cells() for area in held)
    for area in rectangles(loose):
        cells = area.qualified
        faults = f"IF(ABS(SUM({cells})-{{expected}})>{{{{Record!tolerance}}}}*SQRT(SUMSQ({cells})*COUNT({cells})),1,0)"
        yield _Row(NUMBERS_KEPT, area, math.fsum(numbers[cell] for cell in area.cells()), faults)


def _repeats(sheets: Sequence[Sheet]) -> Iterator[_Row]:
    """A result on Summary is checked where it is worked out, so here it must equal that cell."""
    for sheet in sheets:
        if sheet.title == "Summary":
            for cell, (content, _, _) in sheet.entries.items():
                if isinstance(content, Template) and _PLAIN_LINK.fullmatch(content.text):
                    yield _Row(REPEAT_AGREES, cell.area, None, f"IF({cell.area.qualified}{content.text},0,1)")


def _tables(sheet: Sheet) -> list[Area]:
    return [block.area for block in sheet.watched if block.area.shape[0] >= _FEWEST_ROWS_IN_A_TABLE]


def _last_cells(sheet: Sheet) -> list[Cell]:
    return [cell for area in _tables(sheet) for cell in area._replace(top=area.bottom).cells()]


def _under_tables(sheets: Sequence[Sheet]) -> Iterator[_Row]:
    """The range starts in the table's last row, so that it also takes in a row that is inserted below that."""
    for sheet in sheets:
        tables = _tables(sheet)
        for first in rectangles(
            cell for area in tables if area.top > 1 for cell in area._replace(bottom=area.top).cells()
        ):
            # A row that is inserted under the headings falls outside the table, but inside this range.
            headings, both = first._replace(top=first.top - 1, bottom=first.top - 1), first._replace(top=first.top - 1)
            faults = f"COUNT({both.qualified})-COUNT({headings.qualified})-COUNT({first.qualified})"
            yield _Row(NOTHING_ABOVE, first, None, faults)
        room = {cell: _free_rows_under(sheet, cell) for cell in _last_cells(sheet)}
        for rows in range(1, _ROWS_WATCHED_UNDER + 1):
            for last in rectangles(cell for cell, free in room.items() if free == rows):
                under = last._replace(bottom=last.bottom + rows)
                faults = f"MAX({_count_typed_numbers(under)}-({_count_typed_numbers(last)}),0)"
                yield _Row(NOTHING_UNDER, under._replace(top=last.bottom + 1), None, faults)


def _free_rows_under(sheet: Sheet, cell: Cell) -> int:
    """Counts the cells under this one that are empty or hold a formula, and so belong to no other table."""
    below = (sheet.entries.get(cell.moved(down, 0)) for down in range(1, _ROWS_WATCHED_UNDER + 1))
    return len(list(takewhile(lambda entry: entry is None or isinstance(entry.content, Template), below)))


def _count_formulas(area: Area) -> str:
    return f"SUMPRODUCT(--_xlfn.ISFORMULA({area.qualified}))"


def _count_typed_numbers(area: Area) -> str:
    return f"COUNT({area.qualified})-{_count_formulas(area)}"


def _write_rows(sheet: Sheet, groups: dict[str, list[_Row]]) -> dict[str, str]:
    """Writes the groups one under another, and returns a formula for the faults in each."""
    rows = [row for group in groups.values() for row in group]
    table = sheet.table(f"A{_HEADING_ROW}", len(rows))
    tests, places, expectations, faults = table.blank_columns("Test", "Cells", "Expected", "Faults", text=(0, 1))
    for position, row in enumerate(rows):
        expected = expectations[position].area
        sheet.text(tests[position].area, row.test, Role.ROW_LABEL)
        sheet.text(places[position].area, str(row.area), Role.ROW_LABEL)
        if row.expected is None:
            sheet.text(expected, "", Role.FORMULA)
        else:
            sheet.constants(expected, row.expected, Role.PYTHON, GENERAL)
        sheet.formula(
            faults[position].area, "", "", f"=IFERROR({row.faults.format(expected=expected.address)},1)", WHOLE
        )
    sheet["faults"] = faults
    sheet.highlights.append(Highlight(Template("{faults}<>0", faults.area), *BAD))
    totals, start = {}, 0
    for name, group in groups.items():
        totals[name] = f"=SUM({faults[start : start + len(group)].area.absolute})" if group else "=0"
        start += len(group)
    return totals
