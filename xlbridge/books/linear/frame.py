"""What the two workbooks share: a Summary of checked results, and the estimates that `fit` returns."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from xlbridge.books.estimates import Estimates, Figure
from xlbridge.books.stock_summary import summary_head
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.stock import Stock
from xlbridge.layout.about import About
from xlbridge.layout.charts import Axis, Chart, Trace
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import Role, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.xlsx.address import Area

LINEST = Tolerance(
    1e-6, "Programs solve a regression in different ways, and lose digits where its terms vary together."
)

_REPORT = "Machiels, Kraak, Borges and Bogaards (2007), IMARES report C032/07"
_TOP, _CHART_ROWS = 6, 17


class Result(NamedTuple):
    """`formula` is for the sheet Model; without one, that sheet has its own cell."""

    key: str
    label: str
    meaning: str
    value: float
    formula: str | None = None
    is_parameter: bool = False
    # Nothing but rounding error, as is the standard error of an exact fit.
    is_rounding: bool = False


def check_enough(stock: Stock, count: int, needed: int, what: str) -> None:
    if count < needed:
        raise InputError(f"{stock.source}: too few points. There are {count} {what}, and this method needs {needed}.")


def about(title: str, source: str, description: str, method: Sequence[str], warnings: Sequence[Notice]) -> About:
    steps = [
        "Read Summary first, and the warnings on it.",
        "On Model, edit the data and every result follows, since LINEST needs no Solver. Checks then says STALE until "
        "xlbridge refresh has checked the new results.",
    ]
    return About(title, description, method, steps, [("Data", source)], f"{_REPORT}.", warnings=warnings)


def summarise(
    book: Workbook,
    summary: Sheet,
    model: Sheet,
    results: Sequence[Result],
    column: str,
    charts: Callable[[], Sequence[tuple[str, Axis, Axis, list[Trace]]]],
) -> None:
    """Writes the results down a column of Model, repeats them on Summary, and checks them there."""
    summary_head(summary, book.about, "the units of the catch")
    summary.table(f"A{_TOP}", 0).blank_columns("Quantity", "Estimate", text=(0,))
    summary.text(f"C{_TOP}:H{_TOP}", "Meaning", Role.TEXT_HEADING)
    for row, item in enumerate((item for item in results if item.formula), start=1):
        model.formula(f"{column}{row}", item.key, item.label, str(item.formula), fitting(item.value, 5))
    for row, item in enumerate(results, start=_TOP + 1):
        summary.text(f"A{row}", item.label, Role.ROW_LABEL)
        shown = summary.formula(f"B{row}", "", "", f"={model[item.key]}", fitting(item.value), role=Role.RESULT)
        summary.text(f"C{row}:H{row}", item.meaning, Role.REMARK)
        book.checks.compare(item.label, shown, item.value, LINEST, absolute=item.is_rounding)
    for at, chart in enumerate(charts()):
        top, left = _TOP + len(results) + 2 + at // 2 * _CHART_ROWS, 1 + at % 2 * 4
        summary.charts.append(Chart(Area(summary.title, top, left, top + _CHART_ROWS - 1, left + 3), *chart))


def estimates(
    stock: Stock,
    description: str,
    results: Sequence[Result],
    biomass: dict[int, float],
    warnings: tuple[Notice, ...],
    workbook: Callable[[str, str], Workbook],
) -> Estimates:
    figures = [Figure(item.key, item.label, item.value, item.is_parameter, None) for item in results]
    return Estimates(
        description, stock.coverage, stock.headings, figures, None, None, biomass, (), None, warnings, workbook
    )
