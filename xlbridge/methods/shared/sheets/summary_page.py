"""The parts of an assessment's first sheet, which prints as one page."""

from collections.abc import Sequence
from typing import NamedTuple

from xlbridge.layout.about import NO_WARNINGS, About, warnings_text
from xlbridge.layout.blocks import Block, Template
from xlbridge.layout.charts import Axis, Chart, Trace
from xlbridge.layout.checks import show_verdict
from xlbridge.layout.sheet import Highlight, Sheet
from xlbridge.layout.styles import BAD, DOUBTFUL, GENERAL, GOOD, Role
from xlbridge.xlsx.address import Area

PLOTS_ON_A_PAGE = 6
REFRESH = "Run xlbridge refresh."
# The row of the results' headings, and the last column of the page.
_TOP, _LAST_COLUMN = 7, 8
_CHART_ROWS = 18
_STATUS = "A5:H5"


class Line(NamedTuple):
    """A row of results. The cells that it repeats give it their number formats."""

    label: str
    meaning: str
    estimate: Block
    limits: Sequence[Block] = ()


class Plot(NamedTuple):
    """A chart that has no place yet."""

    title: str
    x: Axis
    y: Axis
    traces: Sequence[Trace]
    right: Axis | None = None


def summary_head(sheet: Sheet, about: About, remedy: str = REFRESH) -> None:
    """Lays out rows 1 to 4: the title, the verdict and the warnings."""
    sheet.set_widths(A=21, B=15, C=15, D=15, E=14, F=14, G=19, H=19)
    sheet.upright = True
    sheet.text("A1", about.title, Role.TITLE)
    sheet.text("A2:H2", about.summary)
    show_verdict(sheet, "B3")
    stale = f'=IF({{Checks!verdict}}="STALE","An input was edited, so this is out of date. {remedy}","")'
    sheet.formula("C3", "", "", stale, GENERAL, role=Role.SIDE_LABEL)
    sheet.text("A4:H4", warnings_text(about.warnings), Role.ROW_LABEL)
    sheet.rewritten += sheet.area("A2"), sheet.area("A4")
    sheet.highlights.append(Highlight(Template(f'$A$4<>"{NO_WARNINGS}"', sheet.area("A4:H4")), "FCE4D6", "7F3F00"))


def status_line(sheet: Sheet, biomass: Block, fishing: Block) -> None:
    """Writes the stock's status in row 5, from the cells of B/Bmsy and F/Fmsy on this sheet."""
    low, high = f"{biomass.area.absolute}<1", f"{fishing.area.absolute}>1"
    words = (
        f'="Status: biomass is "&IF({low},"below Bmsy (overfished)","above Bmsy")&", and fishing is "'
        f'&IF({high},"above Fmsy (overfishing).","below Fmsy.")'
    )
    area = sheet.sentence(_STATUS, words, Role.STATUS).area
    for count, colours in enumerate((GOOD, DOUBTFUL, BAD)):
        sheet.highlights.append(Highlight(Template(f"({low})+({high})={count}", area), *colours))


def doubt_the_status(sheet: Sheet, phrases: Sequence[str]) -> None:
    """Makes the status line say that it is in doubt, and never be green, while a warning has one of these phrases."""
    area = sheet.area(_STATUS)
    in_doubt = "OR(" + ",".join(f'ISNUMBER(FIND("{phrase}",$A$4))' for phrase in phrases) + ")"
    entry = sheet.entries[area.first]
    assert isinstance(entry.content, Template)
    words = f'{entry.content.text}&IF({in_doubt}," In doubt: see above.","")'
    sheet.entries[area.first] = entry._replace(content=Template(words, entry.content.area))
    rules = [at for at, rule in enumerate(sheet.highlights) if rule.condition.area == area]
    good, doubtful, _ = (sheet.highlights[at] for at in rules)
    is_good, is_doubtful = good.condition.text, doubtful.condition.text
    sheet.highlights[rules[0]] = Highlight(Template(f"AND({is_good},NOT({in_doubt}))", area), *GOOD)
    sheet.highlights[rules[1]] = Highlight(Template(f"OR({is_doubtful},AND({is_good},{in_doubt}))", area), *DOUBTFUL)


def results_table(sheet: Sheet, lines: Sequence[Line], headings: Sequence[str], unit: str, note: str = "") -> int:
    """Lays out the results, and returns the first free row.

    `headings` are those of the estimate and its limits. The column of estimates is named `estimates`.
    """
    sheet.text(f"A{_TOP - 1}:H{_TOP - 1}", note or f"Biomass and MSY are in {unit}.", Role.NOTE)
    columns = sheet.table(f"A{_TOP}", len(lines)).blank_columns("Quantity", *headings, text=(0,))
    meaning = Area(sheet.title, _TOP, len(columns) + 1, _TOP, _LAST_COLUMN)
    sheet.text(meaning, "Meaning", Role.TEXT_HEADING)
    for position, line in enumerate(lines):
        shown, row = line.estimate.number_format, _TOP + 1 + position
        sheet.text(columns[0][position].area, line.label, Role.ROW_LABEL)
        sheet.formula(columns[1][position].area, "", "", f"={line.estimate}", shown, role=Role.RESULT)
        for side, column in enumerate(columns[2:]):
            if line.limits:
                sheet.formula(column[position].area, "", "", f"={line.limits[side]}", shown)
            else:
                sheet.text(column[position].area, "", Role.FORMULA)
        sheet.text(meaning._replace(top=row, bottom=row), line.meaning, Role.REMARK)
    sheet["estimates"] = columns[1]
    return _TOP + len(lines) + 1


def shown_limits(sheet: Sheet, first: int, count: int, width: int) -> Block:
    """Returns `width` columns of the limits in the table of results, for `count` lines from the one at `first`."""
    return Block.covering(Area(sheet.title, _TOP + 1 + first, 3, _TOP + first + count, 2 + width))


def place_pages(sheet: Sheet, top: int, plots: Sequence[Plot]) -> None:
    """Places charts on an upright sheet of ten columns, so that none is split between pages."""
    second_page = place_plots(sheet, top, plots[:PLOTS_ON_A_PAGE], columns=5)
    bottom = place_plots(sheet, second_page, plots[PLOTS_ON_A_PAGE:], columns=5)
    sheet.upright, sheet.repeated_row = True, 1
    sheet.page_breaks = list(range(second_page - 1, bottom - 1, second_page - top))


def place_plots(sheet: Sheet, top: int, plots: Sequence[Plot], columns: int = 4, left: int = 1) -> int:
    """Places charts two abreast, each over this many columns. Returns the first free row."""
    for position, plot in enumerate(plots):
        row, column = top + position // 2 * _CHART_ROWS, left + position % 2 * columns
        sheet.charts.append(Chart(Area(sheet.title, row, column, row + _CHART_ROWS - 1, column + columns - 1), *plot))
    return top + (len(plots) + 1) // 2 * _CHART_ROWS
