"""A sheet of histograms, counted by formulas from stored samples."""

import math
from collections.abc import Sequence

import numpy as np

from xlbridge.books.quantities import Quantity
from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.models.bootstrap import Bootstrap
from xlbridge.models.series import Floats
from xlbridge.xlsx.address import Area, Cell

_BINS = 24
_SHOWN = 0.005, 0.995
_CHART_ROWS, _CHART_COLUMNS = 16, 6
# Samples that agree more closely than this are one value, as far as a histogram can tell.
_LEAST_SPREAD = 1e-4


def bins(samples: Floats) -> tuple[Floats, float]:
    """The centres and the width. Centres fall on round numbers, so that edges avoid a parameter's bounds."""
    low, high = np.quantile(samples, _SHOWN)
    needed = max(high - low, _LEAST_SPREAD * (abs(high) or 1)) / (_BINS - 2)
    unit = 10.0 ** math.floor(math.log10(needed))
    width = next(unit * step for step in (1, 2, 2.5, 4, 5, 10) if unit * step >= needed)
    first, last = round(low / width), round(high / width)
    return np.arange(first, max(last, first + 4) + 1) * width, width


def histogram_sheet(book: Workbook, samples: Sheet, run: Bootstrap, listed: Sequence[Quantity], title: str) -> None:
    """For four quantities."""
    sheet = book.sheet("Histograms", "The spread of the replicates, counted by formulas.")
    sheet.text("A1", title, Role.TITLE)
    top = 4 + 2 * _CHART_ROWS
    for position, item in enumerate(listed):
        values = run.blanked(item.python(run.outcome))[run.kept]
        centres, width = bins(values)
        places = max(0, -math.floor(math.log10(width)) + (f"{width:e}"[2] != "0"))
        shown = decimals(places) if places < 7 and abs(centres).max() < 1e9 else fitting(centres, 3)
        key, column, left = item.key, samples[f"sample_{item.key}"], 1 + 3 * position
        sheet.python(Cell(sheet.title, top, left + 1).area, f"width_{key}", "Bin width", width, shown)
        outside = f"=COUNT({column})-SUM({{count_{key}:all}})"
        sheet.formula(Cell(sheet.title, top + 1, left + 1).area, "", "Off the chart", outside, WHOLE)
        table = sheet.table(Cell(sheet.title, top + 2, left).address, len(centres))
        middle = table.python(f"centre_{key}", item.label, centres, shown, f"Histogram bins: {item.label}")
        under = [f'COUNTIF({column},"<"&({{centre_{key}}}{sign}{{width_{key}}}/2))' for sign in "+-"]
        counts = table.formula(f"count_{key}", "Samples", "=" + "-".join(under), WHOLE)
        expected = np.histogram(values, np.append(centres - width / 2, centres[-1] + width / 2))[0]
        book.checks.compare_range(f"Histogram of {item.label}", counts, expected)

        down, across = divmod(position, 2)
        row, first = 3 + down * _CHART_ROWS, 1 + across * _CHART_COLUMNS
        area = Area(sheet.title, row, first, row + _CHART_ROWS - 1, first + _CHART_COLUMNS - 1)
        trace = Trace("Samples", middle, counts, Stroke.BARS)
        sheet.charts.append(Chart(area, item.label, Axis(item.meaning, shown), Axis("Samples", WHOLE), [trace]))
    sheet.upright = True
