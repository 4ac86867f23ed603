"""Contour lines as scatter series, since LibreOffice cannot draw a surface chart."""

from collections.abc import Sequence

import numpy as np
from contourpy import LineType, contour_generator

from xlbridge.layout.charts import Trace
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import fitting
from xlbridge.models.series import Floats
from xlbridge.xlsx.address import Cell

_MOST_POINTS = 120


def contour_lines(
    sheet: Sheet,
    at: str,
    across: Floats,
    down: Floats,
    heights: Floats,
    levels: Sequence[tuple[str, float, str]],
    headings: tuple[str, str],
) -> list[Trace]:
    """Two columns for each level, given as its label, height and colour. An empty row breaks a line."""
    generator = contour_generator(across, down, heights, line_type=LineType.Separate)
    corner = Cell.parse(sheet.title, at)
    traces = []
    for position, (label, level, colour) in enumerate(levels):
        pieces = [_thinned(np.asarray(piece, dtype=float)) for piece in generator.lines(level)]
        if not pieces:
            continue
        points = np.vstack([row for piece in pieces for row in (piece, [[np.nan, np.nan]])])[:-1]
        table = sheet.table(corner._replace(column=corner.column + 2 * position).address, len(points))
        x = table.python("", f"{headings[0]}, {label}", points[:, 0], fitting(across))
        y = table.python("", f"{headings[1]}, {label}", points[:, 1], fitting(down))
        traces.append(Trace(label, x, y, colour=colour))
    return traces


def _thinned(line: Floats) -> Floats:
    """Fewer points, keeping the ends and the farthest reach in each direction."""
    even = np.linspace(0, len(line) - 1, _MOST_POINTS).astype(int)
    return np.asarray(line[np.unique(np.concatenate([even, line.argmin(axis=0), line.argmax(axis=0)]))])
