"""The frame of a workbook for one of the methods in the ICES study group's report."""

from collections.abc import Sequence
from dataclasses import replace

from xlbridge.layout.about import About
from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Stroke, Trace
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import NAVY
from xlbridge.layout.verdicts import REPORT
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.shared.sheets.summary_page import (
    PLOTS_ON_A_PAGE,
    REFRESH,
    Line,
    Plot,
    place_plots,
    results_table,
    summary_head,
)
from xlbridge.methods.text import LIMITS

STUDY_GROUP = "ICES CM 1998/B:6, Study Group on the Use of Selectivity and Effort Measurements in Stock Assessment"

_PLOTS_ON_THE_FIRST_PAGE = 4


def start_workbook(command: str, about: About, provenance: Provenance) -> tuple[Workbook, Sheet]:
    """Returns a new workbook, and its Summary with the heading done.

    The title says so if any of the data are simulated.
    """
    simulated = any(text.casefold().startswith("simulated") for _, text in provenance.sources)
    again = "Edit an input, and the formulas follow, but Checks says STALE. To refit, run xlbridge refresh."
    about = replace(
        about,
        title=f"{about.title} (simulated data)" if simulated else about.title,
        steps=[*about.steps, again],
        inputs=provenance.sources,
        warnings=provenance.warnings,
    )
    book = Workbook(REPORT + command, about)
    book.format = provenance.format
    sheet = book.sheet("Summary", "The main results, any warnings, and the charts.")
    summary_head(sheet, about, f"Run xlbridge {command} again." if book.format == 1 else REFRESH)
    return book, sheet


def summarise(sheet: Sheet, note: str, lines: Sequence[Line], plots: Sequence[Plot]) -> None:
    """Lays out the results and the charts: four on the first page, and six on each after that."""
    headings = LIMITS if any(line.limits for line in lines) else LIMITS[:1]
    row = results_table(sheet, lines, headings, "", note) + 1
    row = place_plots(sheet, row, plots[:_PLOTS_ON_THE_FIRST_PAGE])
    for first in range(_PLOTS_ON_THE_FIRST_PAGE, len(plots), PLOTS_ON_A_PAGE):
        sheet.page_breaks.append(row - 1)
        row = place_plots(sheet, row, plots[first : first + PLOTS_ON_A_PAGE])
    sheet.repeated_row = 1 if sheet.page_breaks else None


def with_limits(label: str, along: Block, centre: Block, low: Block, high: Block) -> list[Trace]:
    """Returns the line of an estimate, and the dashed lines of its 95% limits."""
    limits = [Trace(name, along, side, Stroke.DASHED) for name, side in (("95% limits", low), ("", high))]
    return [Trace(label, along, centre, colour=NAVY), *limits]
