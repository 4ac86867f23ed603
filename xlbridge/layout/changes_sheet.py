"""The sheet Changes, which sets the results of an update beside the last ones."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.headline import Headline
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, NAVY, ORANGE, WHOLE, Role, axis_format, fitting
from xlbridge.numerics.arrays import Floats
from xlbridge.xlsx.address import Area

CHANGES = "Changes"

_YEAR = re.compile(r"(?<!\d)[12]\d{3}(?!\d)")
_PER_CENT = "+0.0%;-0.0%;0.0%"
_TOP, _CHART_ROWS = 5, 20
_NOTE = "These are plain numbers, as they stood at the update. They do not follow later edits."

_Figure = tuple[str, float | None]


def changes_sheet(title: str, last: Headline, now: Headline, causes: Sequence[str]) -> Sheet:
    """`causes` are sentences that say what was changed."""
    sheet = Sheet(title, "The results of the last update, beside those before it.")
    sheet.set_widths(A=34, B=14, C=14, D=14, E=12, F=3)
    sheet.text("A1", "What the update changed", Role.TITLE)
    sheet.text("A2:L2", " ".join([*causes, *_other_years(last, now)]))
    sheet.text("A3:L3", _NOTE, Role.NOTE)
    rows = [row for row in _paired(last.figures, now.figures) if row[1:] != (None, None)]
    table = sheet.table(f"A{_TOP}", len(rows))
    columns = table.blank_columns("Quantity", "Before", "Now", "Change", "Change (%)", text=(0,))
    for position, (label, before, after) in enumerate(rows):
        pair = np.array([before, after], dtype=float)
        sheet.text(columns[0][position].area, label, Role.ROW_LABEL)
        shown = fitting(pair)
        numbers = *pair, pair[1] - pair[0], _share(pair[:1], pair[1:])[0]
        for column, number, style in zip(columns[1:], numbers, (shown, shown, shown, _PER_CENT), strict=True):
            sheet.constants(column[position].area, number, Role.PYTHON, style)
    if last.series and now.series and last.title == now.title:
        _series(sheet, _TOP + len(rows) + 2, last, now)
    sheet.repeated_row = 1
    return sheet


def _other_years(last: Headline, now: Headline) -> Iterator[str]:
    if last.along == now.along == "Year" and last.series and now.series:
        (first, final), (start, end) = ((min(both.series)[0], max(both.series)[0]) for both in (last, now))
        if (first, final) != (start, end):
            yield f"The years now run from {start:g} to {end:g}, where they ran from {first:g} to {final:g}."


def _paired(last: list[_Figure], now: list[_Figure]) -> Iterator[tuple[str, float | None, float | None]]:
    """Yields each result with its two values. A label that differs only in its year is the same result, a year on."""
    before = dict(zip(_keys(last), last, strict=True))
    for key, (label, value) in zip(_keys(now), now, strict=True):
        old_label, old_value = before.pop(key, (label, None))
        yield label if old_label == label else f"{label} (before: {old_label})", old_value, value
    yield from ((label, value, None) for label, value in before.values())


def _keys(figures: list[_Figure]) -> Iterator[tuple[str, int]]:
    seen: Counter[str] = Counter()
    for label, _ in figures:
        seen[key := _YEAR.sub("#", label)] += 1
        yield key, seen[key]


def _share(before: Floats, after: Floats) -> Floats:
    """Returns the change as a share of the earlier size, or NaN where that was zero."""
    return (after - before) / np.where(before == 0, np.nan, np.abs(before))


def _series(sheet: Sheet, row: int, last: Headline, now: Headline) -> None:
    both = dict(last.series), dict(now.series)
    along = np.array(sorted(both[0].keys() | both[1].keys()))
    before, after = (np.array([series.get(x, np.nan) for x in along]) for series in both)
    shown, steps = fitting([before, after]), GENERAL if (along % 1).any() else WHOLE
    sheet.text(f"A{row}", now.title, Role.SECTION)
    table = sheet.table(f"A{row + 1}", len(along))
    x = table.constants("", now.along, along, steps, Role.PYTHON)
    old = table.constants("", "Before", before, shown, Role.PYTHON)
    new = table.constants("", "Now", after, shown, Role.PYTHON)
    table.constants("", "Change", after - before, shown, Role.PYTHON)
    table.constants("", "Change (%)", _share(before, after), _PER_CENT, Role.PYTHON)
    traces = [Trace("Now", x, new, colour=NAVY), Trace("Before", x, old, Stroke.DASHED, ORANGE)]
    across = Axis(now.along, steps, float(np.floor(along[0])), float(np.ceil(along[-1])))
    up = Axis(now.title, axis_format([before, after]), 0 if np.nanmin([before, after]) >= 0 else None)
    area = Area(sheet.title, _TOP, 7, _TOP + _CHART_ROWS - 1, 12)
    sheet.charts.append(Chart(area, "Before and after the update", across, up, traces))
