"""The main results of a workbook, which an update sets beside its own."""

from collections.abc import Mapping, Sequence
from itertools import count, takewhile
from typing import Any, NamedTuple

from xlbridge.layout.sheet import Sheet
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Value

SUMMARY, QUANTITY = "Summary", "Quantity"


class Trend(NamedTuple):
    """Where a workbook's main series is. `along` is the heading of the cells `x`, and `title` that of `y`."""

    along: str
    title: str
    x: Area
    y: Area


class Headline(NamedTuple):
    """`figures` has the label and the value of each result on Summary. `series` has the main series, as pairs."""

    figures: list[tuple[str, float | None]]
    along: str
    title: str
    series: list[tuple[float, float]]

    @classmethod
    def from_json(cls, saved: list[Any]) -> "Headline":
        figures, along, title, series = saved
        return cls(
            [(str(label), _number(value)) for label, value in figures],
            str(along),
            str(title),
            [(float(x), float(y)) for x, y in series],
        )


def first_trend(sheets: Sequence[Sheet]) -> Trend | None:
    """Returns the first series on Summary's charts that has one value for each of its points along the axis."""
    by_title = {sheet.title: sheet for sheet in sheets}
    for chart in by_title[SUMMARY].charts if SUMMARY in by_title else ():
        for trace in chart.traces:
            if trace.x.area.shape == trace.y.area.shape and not trace.x.area.is_cell:
                named = isinstance(trace.label, str) and trace.label not in ("", chart.title)
                title = f"{chart.title}: {trace.label}" if named else chart.title
                return Trend(chart.x.title, title, trace.x.area, trace.y.area)
    return None


def figure_labels(values: Mapping[Cell, Value]) -> list[Cell]:
    """Returns the cell of each label in Summary's table of results. Its value is to its right."""
    top = min((cell for cell, value in values.items() if value == QUANTITY and cell.sheet == SUMMARY), default=None)
    return list(takewhile(values.get, (top.moved(down, 0) for down in count(1)))) if top else []


def headline_of(values: Mapping[Cell, Value], trend: Trend | None) -> Headline:
    """Reads the main results from a workbook's calculated values."""
    figures = [(str(values[cell]), _number(values.get(cell.moved(0, 1)))) for cell in figure_labels(values)]
    if trend is None:
        return Headline(figures, "", "", [])
    pairs = [(values.get(x), values.get(y)) for x, y in zip(trend.x.cells(), trend.y.cells(), strict=True)]
    series = [(x, y) for x, y in pairs if type(x) is float and type(y) is float]
    has_one_value_each = len(dict(series)) == len(series)
    return Headline(figures, trend.along, trend.title, series if has_one_value_each else [])


def _number(value: object) -> float | None:
    return value if type(value) is float else None
