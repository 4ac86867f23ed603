"""The sheets that `table` and `bootstrap` add to a workbook."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlbridge.calc.fast.operations import Numbers
from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.draft import Draft
from xlbridge.layout.histograms import Distribution, histograms
from xlbridge.layout.intervals import interval_rows
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, WHOLE, Role, fitting
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Book
from xlbridge.xlsx.package import Package

_MOST_HISTOGRAMS = 8
_LONGEST_LABEL = 24


class Column(NamedTuple):
    heading: str
    values: Numbers


def heading_for(book: Book, cell: Cell, sheet: str) -> str:
    """The address, and the text beside it if there is any."""
    label = book.label_beside(cell)
    return f"{label[:_LONGEST_LABEL]} ({cell.seen_from(sheet)})" if label else cell.seen_from(sheet)


def _packaged(sheet: Sheet) -> Package:
    draft = Draft([sheet], "sheet", sheet.purpose)
    draft.calculate()
    return draft.package()


def bootstrap_sheet(title: str, description: str, columns: Sequence[Column], outcomes: Sequence[str]) -> Package:
    """The first value of each column is the original fit's. A failed replicate's are NaN."""
    sheet = Sheet(title, "Bootstrap")
    table = sheet.table("A13", len(outcomes))
    table.constants("", "Replicate", np.arange(len(outcomes)), WHOLE, Role.PYTHON)
    blocks = [table.python("", heading, values, fitting(values, 5)) for heading, values in columns]
    left = table.constants("", "Outcome", list(outcomes), GENERAL, Role.PYTHON).area.right + 2
    interval_rows(sheet, blocks[0].through(blocks[-1]), [block.number_format for block in blocks])
    sheet.widths |= dict.fromkeys(range(2, left), 14.0) | {left - 1: 3}
    sheet.text(Area(title, 1, left, 1, left + 11), "Bootstrap", Role.SECTION)
    sheet.text(Area(title, 2, left, 6, left + 11), description)
    distributions = [
        Distribution(heading, heading, block, values[~np.isnan(values)])
        for (heading, values), block in zip(columns[:_MOST_HISTOGRAMS], blocks, strict=False)
    ]
    histograms(sheet, Cell(title, 15, left), distributions)
    sheet.frozen_at, sheet.repeated_row = "B14", 13
    return _packaged(sheet)


def table_sheet(
    title: str, description: str, down: Column, across: Column | None, results: Sequence[Column]
) -> Package:
    """The first result is the cell tabulated; any others are the cells that were solved for."""
    sheet = Sheet(title, "Table")
    sheet.text(
        "A1", f"{results[0].heading} by {down.heading}" + (f" and {across.heading}" if across else ""), Role.TITLE
    )
    sheet.text("A2:H2", description, Role.NOTE)
    if across is None:
        table = sheet.table("A4", len(down.values))
        x, y, *_ = (table.python("", heading, values, fitting(values, 6)) for heading, values in (down, *results))
        left = len(results) + 3
        sheet.widths |= dict.fromkeys(range(1, left), 16.0) | {left - 1: 3}
        axes = Axis(down.heading, GENERAL, down.values.min(), down.values.max()), Axis(results[0].heading)
        trace = Trace(results[0].heading, x, y, Stroke.JOINED)
        if len(set(down.values)) > 1:
            sheet.charts.append(Chart(Area(title, 5, left, 24, left + 5), results[0].heading, *axes, [trace]))
        sheet.frozen_at, sheet.repeated_row = "A5", 4
        return _packaged(sheet)

    height, width = len(down.values), len(across.values)
    for position, (heading, values) in enumerate(results):
        top = 4 + position * (height + 3)
        sheet.text(f"A{top}", heading, Role.TEXT_HEADING)
        sheet.text(Area(title, top, 2, top, width + 1), across.heading, Role.TEXT_HEADING)
        sheet.text(f"A{top + 1}", down.heading, Role.HEADING)
        sheet.constants(
            Area(title, top + 1, 2, top + 1, width + 1), across.values, Role.HEADING, fitting(across.values)
        )
        sheet.constants(Area(title, top + 2, 1, top + 1 + height, 1), down.values, Role.HEADING, fitting(down.values))
        grid = sheet.constants(
            Area(title, top + 2, 2, top + 1 + height, width + 1), values, Role.PYTHON, fitting(values, 5)
        )
        if np.isfinite(values).any():
            levels = np.nanquantile(values, [0.05, 0.5, 1]).tolist()
            sheet.colour_scales[grid.area] = tuple(zip(levels, ("FFFFFF", "DDEBF7", "5B9BD5"), strict=True))
    sheet.set_widths(A=22)
    return _packaged(sheet)
