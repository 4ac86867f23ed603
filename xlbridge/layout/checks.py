"""The Checks sheet, which sets Python's results beside the formulas', and the Record sheet behind it."""

from copy import copy
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlbridge.layout.blocks import Block, Template
from xlbridge.layout.record import Record
from xlbridge.layout.sheet import Highlight, Sheet
from xlbridge.layout.styles import BAD, DOUBTFUL, GENERAL, GOOD, WHOLE, Role, decimals, fitting
from xlbridge.layout.verdicts import CHECKS, FAIL, PASS, STALE, VERDICT_CELL, VERDICT_HEADING
from xlbridge.xlsx.address import Area

_HEADINGS = "Quantity", "Cells", "Python", "Live formula", "Difference", "Tolerance", VERDICT_HEADING, "Printed", "Note"
_HEADING_ROW = 5
_ABSOLUTE = "The difference is absolute."
_ABSOLUTE_DIFFERENCE = "=ABS({live}-{python})"
_RELATIVE_DIFFERENCE = "=IFERROR(ABS({live}/{python}-1),ABS({live}))"
_SINGLE_DIFFERENCES = _ABSOLUTE_DIFFERENCE, _RELATIVE_DIFFERENCE
_DIGITS_SHOWN = 7
_COLOURS = {PASS: GOOD, FAIL: BAD, STALE: DOUBTFUL}
_EXPLANATION = (
    "Each result is worked out twice: by Python, and by this workbook's formulas. Differences are relative "
    "unless the note says otherwise; for a range, the two values shown are its largest. STALE means that an "
    "input has been edited since Python ran: the formulas follow the edit, but Python's results do not. "
    "FAIL means that the two disagree on the same inputs."
)


# The verdict of the rows of Checks, as an expression for any sheet.
VERDICT_OF_THE_CHECKS = (
    f'IF({{{CHECKS}!edited}}>0,"{STALE}",'
    f'IF(COUNTIF({{{CHECKS}!verdicts:all}},"{PASS}")=ROWS({{{CHECKS}!verdicts:all}}),"{PASS}","{FAIL}"))'
)


class Gap(Enum):
    """A difference that is relative where that means something. Its formula is the same whatever the data."""

    UNLESS_ZERO = "IFERROR({live}/{python}-1,{live})"
    ABOVE_ONE = "({live}-{python})/MAX(ABS({python}),1)"


class Tolerance(NamedTuple):
    """The largest difference that passes. A limit wider than the default needs its reason."""

    limit: float = 1e-9
    reason: str = ""


TIGHT = Tolerance()


@dataclass(frozen=True)
class Check:
    """One row of the Checks sheet. In `difference`, {python} and {live} stand for the row's own two cells."""

    label: str
    where: str
    python: float | str
    live: str
    difference: str
    number_format: str
    tolerance: Tolerance
    printed: str | None = None
    note: str = ""


class Checks:
    """A workbook's checks, which are gathered while its sheets are laid out."""

    def __init__(self) -> None:
        self.rows: list[Check] = []
        self._record = Record()
        self._prefix = ""

    def part(self, name: str) -> "Checks":
        """Returns a view of the same checks that puts `name` before each label."""
        view = copy(self)
        view._prefix = f"{name}. "
        return view

    def compare_if_any(
        self,
        label: str,
        live: Block,
        python: float,
        tolerance: Tolerance = TIGHT,
        relative: bool = False,
        gap: Gap | None = None,
    ) -> None:
        """Adds a check on a result that may not exist, in which case it is NaN in Python and text in the cell.

        `gap` takes the place of `relative`, for a result that may be zero or near it.
        """
        between = gap.value if gap else "{live}/{python}-1" if relative else "{live}-{python}"
        difference = f"=IF(ISNUMBER({{python}}),ABS({between}),IF(ISNUMBER({{live}}),1,0))"
        self.rows.append(
            Check(
                label=self._prefix + label,
                where=str(live.area),
                python=python,
                live=f"={live}",
                difference=difference,
                number_format=live.number_format,
                tolerance=tolerance,
                note="" if relative or gap else _ABSOLUTE,
            )
        )

    def compare(
        self,
        label: str,
        live: Block,
        python: float | Block | np.ndarray,
        tolerance: Tolerance = TIGHT,
        *,
        printed: str | None = None,
        note: str = "",
        absolute: bool = False,
    ) -> None:
        """Adds a check on one cell.

        `python` may be a cell that holds a stored result. `printed` has the digits that the source shows.
        """
        value = f"={python}" if isinstance(python, Block) else float(python)
        if absolute:
            note = f"{note} {_ABSOLUTE}" if note else _ABSOLUTE
        self.rows.append(
            Check(
                label=self._prefix + label,
                where=str(live.area),
                python=value,
                live=f"={live}",
                difference=_ABSOLUTE_DIFFERENCE if absolute else _RELATIVE_DIFFERENCE,
                number_format=live.number_format if isinstance(value, str) else fitting(value, _DIGITS_SHOWN),
                tolerance=tolerance,
                printed=printed,
                note=note,
            )
        )

    def compare_range(
        self,
        label: str,
        live: Block,
        python: ArrayLike | Block,
        tolerance: Tolerance = TIGHT,
        each: bool = False,
        gaps: bool = False,
        absolute: bool = False,
    ) -> None:
        """Adds a check on a range, by the root mean square difference as a share of the values' size.

        With `each`, which suits values of unlike sizes, the worst relative difference is used, and with `absolute` the
        worst absolute one. `gaps` allows cells that hold empty text.
        """
        label = self._prefix + label
        if isinstance(python, Block):
            stored, number_format = python, live.number_format
        else:
            values = np.asarray(python, dtype=float).reshape(live.area.shape)
            stored = self._record.keep(label, live, values)
            number_format = fitting(np.nanmax(values), _DIGITS_SHOWN)
        if absolute:
            difference = f"=SUMPRODUCT(MAX(ABS({live}-{stored})))"
        elif each:
            difference = f"=SUMPRODUCT(MAX(ABS({live}-{stored})/(ABS({stored})+(SIGN({stored})=0))))"
        elif gaps:
            # LibreOffice's SUMXMY2 refuses the empty text in a gap. These two ratios are 1 only if all agree.
            sums = f"SUMPRODUCT({live},{stored})", f"SUMSQ({live})"
            difference = "=" + "+".join(f"ABS({total}/SUMSQ({stored})-1)" for total in sums)
        else:
            difference = f"=SQRT(SUMXMY2({live},{stored})/SUMSQ({stored}))"
        self.rows.append(
            Check(
                label=label,
                where=str(live.area),
                python=f"=MAX({stored})",
                live=f"=MAX({live})",
                difference=difference,
                number_format=number_format,
                tolerance=tolerance,
                note=_ABSOLUTE if absolute else "",
            )
        )

    def write(self, sheets: list[Sheet], scope: str) -> tuple[Sheet, Sheet]:
        """Lays out the Checks sheet, with `scope` as its title, and the Record sheet that watches `sheets`.

        The verdict on the whole workbook is left to the caller, since it may also depend on the guard.
        """
        edited, altered = self._record.write(sheets)
        rows = [
            _must_be_zero("Inputs edited since Python ran", edited, "The Record sheet shows which."),
            _must_be_zero("Blocks of Python's results altered", altered, "Each block is summed on the Record sheet."),
            *self.rows,
        ]
        return _checks_sheet(rows, scope), self._record.sheet


def _must_be_zero(label: str, count: Block, note: str) -> Check:
    return Check(label, str(count.area), 0.0, f"={count}", _ABSOLUTE_DIFFERENCE, WHOLE, Tolerance(0), note=note)


def _checks_sheet(rows: list[Check], scope: str) -> Sheet:
    sheet = Sheet(CHECKS, "Python's results beside the live formulas, with a verdict on each.")
    sheet.set_widths(A=42, B=24, C=14, D=14, E=11, F=10, G=8, H=12, I=50)
    sheet.text("A3:I3", _EXPLANATION, Role.NOTE)
    table = sheet.table(f"A{_HEADING_ROW}", len(rows))
    columns = table.blank_columns(*_HEADINGS, text=(0, 1, 8))
    reasons: dict[str, int] = {}
    for position, check in enumerate(rows):
        _write_row(sheet, [column[position].area for column in columns], check, reasons)
    _, _, python, live, difference, tolerance, verdicts, _, _ = columns
    sheet.rewritten += python.area, tolerance.area
    sheet["difference"] = difference
    sheet["tolerance"] = tolerance
    # The first check counts the edited inputs.
    sheet["edited"] = live[0]
    verdict = f'=IF({{edited}}>0,"{STALE}",IF(IFERROR({{difference}}<={{tolerance}},FALSE),"{PASS}","{FAIL}"))'
    sheet.formula(verdicts.area, "verdicts", "", verdict, GENERAL)
    sheet.text("A1", scope, Role.TITLE)
    colour_verdicts(sheet, Block.covering(sheet.area(VERDICT_CELL)))
    colour_verdicts(sheet, sheet["verdicts"])
    for reason, number in reasons.items():
        row = _HEADING_ROW + len(rows) + 1 + number
        sheet.text(Area(CHECKS, row, 1, row, len(_HEADINGS)), f"Tolerance note {number}. {reason}", Role.NOTE)
    sheet.frozen_at = f"A{_HEADING_ROW + 1}"
    sheet.repeated_row = _HEADING_ROW
    return sheet


def _write_row(sheet: Sheet, cells: list[Area], check: Check, reasons: dict[str, int]) -> None:
    """Writes one check. A new reason for a tolerance is added to `reasons`, with the number of its note."""
    label, where, python, live, difference, tolerance, _, printed, note = cells
    sheet.text(label, check.label, Role.ROW_LABEL)
    sheet.text(where, check.where, Role.ROW_LABEL)
    if isinstance(check.python, str):
        sheet.formula(python, "", "", check.python, check.number_format, role=Role.PYTHON)
    else:
        sheet.constants(python, check.python, Role.PYTHON, check.number_format)
    sheet.formula(live, "", "", check.live, check.number_format)
    sheet.formula(difference, "", "", check.difference.format(python=python.address, live=live.address), "0.0E+00")
    if check.difference in _SINGLE_DIFFERENCES:
        # An exact fit makes some differences absolute.
        sheet.other_formulas[difference.first] = [
            form.format(python=python.address, live=live.address).removeprefix("=") for form in _SINGLE_DIFFERENCES
        ]
    sheet.constants(tolerance, check.tolerance.limit, Role.FORMULA, "0E+00;;0")
    if check.printed is None:
        sheet.text(printed, "", Role.FORMULA)
    else:
        digits = decimals(len(check.printed.partition(".")[2]))
        sheet.constants(printed, float(check.printed.replace(",", "")), Role.PRINTED, digits)
    remarks = [check.note]
    if reason := check.tolerance.reason:
        remarks.append(f"See tolerance note {reasons.setdefault(reason, len(reasons) + 1)}.")
    sheet.text(note, " ".join(filter(None, remarks)), Role.REMARK)


def colour_verdicts(sheet: Sheet, block: Block) -> None:
    for verdict, (fill, colour) in _COLOURS.items():
        condition = Template(f'{block.area.first.address}="{verdict}"', block.area)
        sheet.highlights.append(Highlight(condition, fill, colour))


def show_verdict(sheet: Sheet, place: str, label: str = "Checks") -> None:
    """Repeats the workbook's verdict on another sheet."""
    formula = f"={{{CHECKS}!verdict}}"
    colour_verdicts(sheet, sheet.formula(place, "", label, formula, GENERAL, role=Role.RESULT))
