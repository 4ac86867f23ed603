"""The About sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from xlbridge.errors import Notice
from xlbridge.layout.checks import show_verdict
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import Role
from xlbridge.version import FORMAT_VERSION, __version__

REPORT_SUMS = "This report's sums"
NO_WARNINGS = "There are no warnings."

_TO_FILL = "For you", Role.TO_FILL, "To be filled in, as the steps say."
_COLOUR_KEY = (
    ("Input", Role.INPUT, "Data and settings. Change them, and the formulas follow."),
    ("Formula", Role.FORMULA, "Calculated by the spreadsheet."),
    ("Key result", Role.RESULT, "A formula that holds a main answer."),
    (
        "From Python",
        Role.PYTHON,
        "A plain number that Python worked out. It stays as it is when inputs change.",
    ),
)


@dataclass(frozen=True)
class About:
    title: str
    summary: str
    method: Sequence[str]
    steps: Sequence[str]
    inputs: Sequence[tuple[str, str]]
    source: str
    seed: int | None = None
    warnings: Sequence[Notice] = ()
    # A report on another workbook, whose own checks and lack of warnings must not be taken for a verdict on that.
    is_report: bool = False
    # For a student to fill in. It has no Checks sheet.
    is_handout: bool = False

    def warning_of(self, warnings: Sequence[Notice]) -> "About":
        return replace(self, warnings=warnings)


def warnings_text(warnings: Sequence[Notice]) -> str:
    """In one cell, so that their number can change without moving anything."""
    return "\n".join(f"Warning: {warning.message}" for warning in warnings) or NO_WARNINGS


def about_sheet(about: About, others: Sequence[Sheet]) -> Sheet:
    sheet = Sheet("About", "")
    sheet.upright = True
    sheet.set_widths(A=16, B=12, C=80)
    sheet.text("A1", about.title, Role.TITLE)
    sheet.text("A2:C2", about.summary)
    sheet.rewritten.append(sheet.area("A2"))
    if not about.is_handout:
        show_verdict(sheet, "B3", REPORT_SUMS if about.is_report else "Checks")
    seed = "Nothing here is random." if about.seed is None else str(about.seed)
    sections: dict[str, Sequence[str | tuple[str, str] | tuple[str, Role, str]]] = {
        "Method" if about.method else "Source": [*about.method, "Source: " * bool(about.method) + about.source],
        "Warnings": [warnings_text(about.warnings)],
        "How to use it": [f"{number}. {step}" for number, step in enumerate(about.steps, start=1)],
        "Sheets": [(other.title, other.purpose) for other in others],
        "Colours": [*[_TO_FILL] * about.is_handout, *_COLOUR_KEY],
        "Made from": [
            *about.inputs,
            ("Seed", seed),
            ("Program", f"xlbridge {__version__}, workbook format {FORMAT_VERSION}"),
        ],
    }
    if about.is_report:
        del sections["Colours"]
    if (about.is_report or about.is_handout) and not about.warnings:
        del sections["Warnings"]
    row = 3
    for heading, lines in sections.items():
        row += 2
        sheet.text(f"A{row}", heading, Role.SECTION)
        for line in lines:
            row += 1
            if isinstance(line, str):
                sheet.text(f"A{row}:C{row}", line)
                sheet.rewritten += [sheet.area(f"A{row}")] if heading == "Warnings" else []
            else:
                sheet.text(f"A{row}", line[0], line[1] if len(line) == 3 else Role.TERM)
                sheet.text(f"B{row}:C{row}", line[-1], Role.REMARK if len(line) == 3 else Role.TEXT)
    return sheet
