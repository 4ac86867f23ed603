"""Histograms, counted by formulas from stored samples."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import WHOLE, decimals, fitting
from xlbridge.xlsx.address import Area, Cell

_BINS = 21
_SHOWN = 0.005, 0.25, 0.75, 0.995
_FENCE = 5
_CHART_ROWS, _CHART_COLUMNS = 16, 6
# Samples that agree more closely than this are one value, as far as a histogram can tell.
_LEAST_SPREAD = 1e-4


class Distribution(NamedTuple):
    label: str
    meaning: str
    column: Block
    values: NDArray[np.float64]


def bins(samples: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """The centres and the width. Centres fall on round numbers, so that edges avoid a parameter's bounds."""
    low, lower, upper, high = np.quantile(samples, _SHOWN)
    # A long tail would squeeze the rest into one bar.
    low, high = max(low, lower - _FENCE * (upper - lower)), min(high, upper + _FENCE * (upper - lower))
    needed = max(high - low, _LEAST_SPREAD * (abs(high) or 1)) / (_BINS - 1)
    unit = 10.0 ** math.floor(math.log10(needed))
    width = next(unit * step for step in (1, 1.5, 2, 2.5, 3, 5, 6, 7.5, 10, 15) if unit * step >= needed)
    first = round((low + high) / 2 / width) - _BINS // 2
    return (np.arange(_BINS) + (max(first, 0) if low >= 0 else first)) * width, width


def histograms(sheet: Sheet, at: Cell, distributions: Sequence[Distribution]) -> list[tuple[Block, NDArray[np.int64]]]:
    """Charts two abreast, with their tables beneath. Returns each one's counts, by formula and by NumPy."""
    top = at.row + 1 + _CHART_ROWS * math.ceil(len(distributions) / 2)
    results = []
    for key, (label, meaning, column, values) in enumerate(distributions):
        centres, width = bins(values)
        places = max(0, -math.floor(math.log10(width)) + (f"{width:e}"[2] != "0"))
        shown = decimals(places) if places < 7 and abs(centres).max() < 1e9 else fitting(centres, 3)
        left = at.column + 3 * key
        sheet.python(Cell(sheet.title, top, left + 1).area, f"width{key}", "Bin width", width, shown)
        outside = f"=COUNT({column})-SUM({{count{key}:all}})"
        sheet.formula(Cell(sheet.title, top + 1, left + 1).area, "", "Off the chart", outside, WHOLE)
        table = sheet.table(Cell(sheet.title, top + 2, left).address, _BINS)
        middle = table.python(f"centre{key}", label, centres, shown, f"Histogram bins: {label}")
        under = [f'COUNTIF({column},"<"&({{centre{key}}}{sign}{{width{key}}}/2))' for sign in "+-"]
        counts = table.formula(f"count{key}", "Samples", "=" + "-".join(under), WHOLE)
        results.append((counts, np.histogram(values, np.append(centres - width / 2, centres[-1] + width / 2))[0]))

        row, first = at.row + key // 2 * _CHART_ROWS, at.column + key % 2 * _CHART_COLUMNS
        area = Area(sheet.title, row, first, row + _CHART_ROWS - 1, first + _CHART_COLUMNS - 1)
        trace = Trace("Samples", middle, counts, Stroke.BARS)
        sheet.charts.append(Chart(area, label, Axis(meaning, shown), Axis("Samples", WHOLE), [trace]))
    return results
