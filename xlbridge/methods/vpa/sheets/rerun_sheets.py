"""XSA's other runs: the retrospective, and other shrinkages and tapers. Formulas compare them with the user's own."""

from collections.abc import Sequence

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import NAVY, PALETTE, WHOLE, Role, axis_format
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.shared.sheets.axes import years_axis
from xlbridge.methods.shared.sheets.summary_page import Line, Plot, place_plots
from xlbridge.methods.vpa.model.cohorts import Population
from xlbridge.methods.vpa.model.diagnostics import TRENDS, Diagnostics

CHANGE = "+0.0%;-0.0%;0.0%"

# The key of each series on the sheet Trends, and what its axis is called.
_ON_TRENDS = {"ssb": ("ssb", "Stock"), "mean_f": ("mean_f", "F"), "recruitment": ("recruits", "Numbers")}
_TOP = 5


class _Reruns:
    """A sheet with a row for each run that compares it with the user's own, then charts, then every run's series.

    `gaps` has the column of comparisons for each of the `keys`.
    """

    def __init__(
        self,
        book: Workbook,
        sheet: Sheet,
        trends: Sheet,
        diagnostics: Diagnostics,
        runs: Sequence[tuple[str, Population | None]],
        keys: Sequence[str],
    ) -> None:
        self._book, self._sheet, self._diagnostics, self._runs = book, sheet, diagnostics, runs
        self._years = diagnostics.population.catches.years
        own = {key: trends[_ON_TRENDS[key][0]] for key in keys}
        sheet.widths |= dict.fromkeys(range(2, 40), 15.0)
        sheet.set_widths(A=28)
        table = sheet.table(f"A{_TOP}", len(runs))
        table.names("Run", [label for label, _ in runs])
        self.gaps = dict(zip(keys, table.blank_columns(*(own[key].label for key in keys)), strict=True))
        self.free_row = _TOP + len(runs) + 1

        first_chart = self.free_row + 2
        # The charts' places do not depend on their traces, which are laid out under them.
        traces: dict[str, list[Trace]] = {key: [] for key in keys}
        plots = [self._plot(key, own[key].label, traces[key]) for key in keys]
        row = place_plots(sheet, first_chart, plots) + 1
        sheet.print_areas = [f"A1:H{row - 2}"]
        for key in keys:
            traces[key] += self._series(row, key, own[key])
            row += len(self._years) + 3

    def _plot(self, key: str, title: str, traces: list[Trace]) -> Plot:
        shown = axis_format(TRENDS[key](self._diagnostics.population))
        return Plot(title, years_axis(self._years), Axis(_ON_TRENDS[key][1], shown, 0), traces)

    def _series(self, row: int, key: str, own: Block) -> list[Trace]:
        """Lays out one series for every run, fills in its column of gaps, and returns its traces."""
        sheet = self._sheet
        sheet.text(f"A{row}", own.label, Role.SECTION)
        table = sheet.table(f"A{row + 1}", len(self._years))
        years = table.constants("", "Year", self._years, WHOLE, Role.FORMULA)
        sheet[f"own_{key}"] = own
        repeated = table.formula("", "This analysis", f"={{own_{key}}}", own.number_format)
        traces = [Trace(repeated.label, years, repeated, colour=NAVY)]
        for at, (label, population) in enumerate(self._runs):
            cell = self.gaps[key][at]
            if population is None:
                sheet.text(cell.area, "Did not settle", Role.FORMULA)
                continue
            values = TRENDS[key](population)
            padded = np.pad(values, (0, len(self._years) - len(values)), constant_values=np.nan)
            column, last = table.python("", label, padded, own.number_format), len(values) - 1
            formula = f'=IF({repeated[last]}>0,{column[last]}/{repeated[last]}-1,"")'
            live = sheet.formula(cell.area, "", "", formula, CHANGE)
            self._book.checks.compare_if_any(f"{label}: {own.label}", live, self._diagnostics.gap(population, key))
            shown = slice(len(values))
            traces.append(Trace(label, years[shown], column[shown], Stroke.DASHED, PALETTE[at % len(PALETTE)]))
        return traces


def retrospective_sheet(book: Workbook, trends: Sheet, diagnostics: Diagnostics) -> Line:
    """Lays out the sheet, and returns the summary's line for it."""
    sheet = book.sheet("Retrospective", "XSA without its last years, and Mohn's rho.")
    sheet.text("A1", "Retrospective", Role.TITLE)
    sheet.text(
        "A2:H3",
        "Each run stops a year sooner. The table shows how far its last year's estimate was above this analysis's for "
        "that year. Mohn's rho is the mean. If it is far from 0, the latest estimate is likely to be revised as well.",
    )
    runs = [(f"Up to {peel.last_year}", peel.population) for peel in diagnostics.peels]
    reruns = _Reruns(book, sheet, trends, diagnostics, runs, list(_ON_TRENDS))
    sheet.text(f"A{reruns.free_row}", "Mohn's rho", Role.ROW_LABEL)
    for key, gaps in reruns.gaps.items():
        place = gaps.area._replace(top=reruns.free_row, bottom=reruns.free_row)
        formula = f'=IF(COUNT({gaps})>0,AVERAGE({gaps}),"none")'
        live = sheet.formula(place, f"rho_{key}", "", formula, CHANGE, role=Role.RESULT)
        book.checks.compare_if_any(f"Mohn's rho: {gaps.label}", live, diagnostics.rho(key))
    return Line("Mohn's rho", "How far earlier runs put the stock above this one; see Retrospective", sheet["rho_ssb"])


def sensitivity_sheet(book: Workbook, trends: Sheet, diagnostics: Diagnostics) -> list[Line]:
    """Lays out the sheet, and returns the summary's line for the run that differs most, if any settled."""
    last = diagnostics.population.catches.years[-1]
    sheet = book.sheet("Sensitivity", "XSA with other shrinkages and tapers.")
    sheet.text("A1", "Sensitivity to shrinkage and taper", Role.TITLE)
    sheet.text(
        "A2:H3",
        f"The table shows how far each run's estimate for {last} is above this analysis's. A smaller shrinkage s.e. "
        "draws the last F harder towards that of the years before it. A taper makes the fleets' old years count less.",
    )
    runs = [(variant.label, variant.population) for variant in diagnostics.variants]
    gaps = _Reruns(book, sheet, trends, diagnostics, runs, ["ssb", "mean_f"]).gaps["ssb"]
    if (furthest := diagnostics.furthest) is None:
        return []
    cell = Block.covering(gaps[diagnostics.variants.index(furthest)].area, "", CHANGE)
    return [Line("Other settings", f"The stock in {last} with {furthest.label.lower()}; see Sensitivity", cell)]
