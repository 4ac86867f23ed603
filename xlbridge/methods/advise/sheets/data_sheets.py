"""The sheets of data, and of what follows from them for each year and for each length."""

from collections.abc import Collection

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Entry, Sheet, Table
from xlbridge.layout.styles import GENERAL, SHARE, WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.advise.model import CLASS_DECIMALS, CLASS_SLACK, DECIMALS, HALF, Lengths, ratios
from xlbridge.methods.advise.reading.saved import LENGTHS, YEARS
from xlbridge.methods.advise.run.case import Case, Indicator
from xlbridge.numerics.arrays import Floats, Integers

CLASSES = "Classes"
RATIO = decimals(3)

_HEADING_ROW = 4


def _table(sheet: Sheet, title: str, note: str, rows: int) -> Table:
    sheet.text("A1", title, Role.TITLE)
    sheet.text("A2:G2", note, Role.NOTE)
    sheet.frozen_at, sheet.repeated_row = f"B{_HEADING_ROW + 1}", _HEADING_ROW
    return sheet.table(f"A{_HEADING_ROW}", rows)


def _labels(sheet: Sheet, table: Table, key: str, heading: str, values: Floats | Integers) -> None:
    sheet.rewritten.append(table.constants(key, heading, values, GENERAL, Role.PYTHON).area)


class _Years:
    """The sheet with a row for each year. A formula stands only in the years for which it has a value."""

    def __init__(self, book: Workbook, case: Case) -> None:
        self.book, self.series = book, case.series
        self.sheet = book.sheet(YEARS, "The data by year, and the series that follow from them.")
        note = "Type a new year in the first free row, and run xlbridge refresh. An empty cell has no value."
        self.table = _table(self.sheet, "The data by year", note, len(case.series.years))
        self.sheet.upright = True
        _labels(self.sheet, self.table, "year", "Year", case.series.years)
        for role, values in case.series.columns.items():
            self.table.input(role, role.replace("_", " ").capitalize(), values, fitting(values))

    def column(self, key: str, heading: str, formula: str, number_format: str, years: Collection[int]) -> Block:
        block = self.table.formula(key, heading, formula, number_format)
        for year, cell in zip(self.series.years.tolist(), block.area.cells(), strict=True):
            if year not in years:
                self.sheet.entries[cell] = Entry(None, Role.FORMULA, number_format)
        return block

    def checked(self, key: str, heading: str, formula: str, values: Floats, number_format: str = "") -> None:
        """Adds a column that Python has worked out too, unless no year has a value."""
        if years := self.series.years_with(values):
            block = self.column(key, heading, formula, number_format or fitting(values), years)
            if np.nanmax(values) > 0:
                self.book.checks.compare_range(f"{heading}, by year", block, values, gaps=True)


def years_sheet(book: Workbook, case: Case) -> Sheet:
    page, series = _Years(book, case), case.series
    discards = "discards" in series
    if "catch" not in series:
        page.checked("catch", "Catch", "={landings}+{discards}" if discards else "={landings}", series.catch)
    if case.options.discard_years:
        rates = ratios(series["discards"], series.catch)
        page.checked("discard_rate", "Discard rate", "={discards}/{catch}", rates, SHARE)
    dead = "({catch}-{discards}*{Rule!discard_survival})" if discards and case.survival is not None else "{catch}"
    page.checked("rate", "Harvest rate", f"={dead}/{{index}}", case.harvest_rates)
    if case.indicator:
        _length_columns(page, case, case.indicator)
    # The rest are the lines on the charts.
    shown, indexed = fitting(series["index"]), series.years_with(series["index"])
    page.column("trigger", "Itrigger", "={Rule!trigger}", shown, range(indexed[0], indexed[-1] + 1))
    if case.trend:
        page.column("earlier", "Earlier index", "={Rule!earlier}", shown, case.trend.earlier.years)
        page.column("recent", "Recent index", "={Rule!recent}", shown, case.trend.recent.years)
    if case.target and (rated := series.years_with(case.harvest_rates)):
        span = range(rated[0], rated[-1] + 1)
        page.column("target", "Target harvest rate", "={Rule!harvest_rate}", fitting(case.target.value), span)
    return page.sheet


def _length_columns(page: _Years, case: Case, indicator: Indicator) -> None:
    series, means = case.series, indicator.means
    if indicator.records:
        total, count = (f"SUMIF({{Lengths!year:all}},{{year}},{{Lengths!{key}:all}})" for key in ("total", "counted"))
        page.checked("mean_length", "Mean length", f"={total}/{count}", means)
    measured = series.years_with(means)
    span = range(measured[0], measured[-1] + 1)
    page.column("reference", "Reference length", "={Rule!reference_length}", fitting(means), span)
    page.checked("f", "Mean over reference", "={mean_length}/{reference}", means / indicator.reference, RATIO)
    if case.target:
        last = case.options.last_year
        years = series.years_with(means * case.harvest_rates, None if last is None else range(last + 1))
        formula = f'=IF(ROUND({{f}},{DECIMALS})>=1,{{rate}},"")'
        page.column("light", "Rate for the target", formula, fitting(case.harvest_rates), years)


def lengths_sheet(book: Workbook, case: Case, records: Lengths) -> None:
    sheet = book.sheet(LENGTHS, "The catch at length, with a row for each record.")
    note = "Rows of the same year and length are summed. Type new rows under the last, and run xlbridge refresh."
    table = _table(sheet, "The catch at length", note, len(records.years))
    sheet.upright = True
    sheet.set_widths(C=15, D=15, E=15, F=15)
    _labels(sheet, table, "year", "Year", records.years)
    _labels(sheet, table, "length", "Length", records.lengths)
    shown = fitting(records.numbers)
    table.input("numbers", "Numbers", records.numbers, shown)
    if case.options.length_step is None:
        sheet["class"] = sheet["length"]
    else:
        step = "{Rule!length_step}"
        table.formula(
            "class", "Class", f"=ROUND(INT({{length}}/{step}+{CLASS_SLACK:G})*{step},{CLASS_DECIMALS})", GENERAL
        )
    shortest = "{Rule!lc}" if case.options.mean_from is None else "{Rule!mean_from}"
    table.formula("counted", "Numbers in the mean", f"=IF({{class}}>={shortest},{{numbers}},0)", shown)
    table.formula("total", "Their total length", "={class}*{counted}", fitting(records.numbers * records.lengths))


def classes_sheet(book: Workbook, case: Case, indicator: Indicator, records: Lengths) -> None:
    sheet = book.sheet(CLASSES, "The numbers in each length class, for Lc and for the chart of the last year.")
    classed = records.in_classes(case.options.length_step)
    note = "Lc is the first class with at least half the fish of the fullest, unless it was given."
    table = _table(sheet, "The length classes", note, len(classed.classes))
    sheet.upright = True
    _labels(sheet, table, "class", "Length", classed.classes)
    in_class = "=SUMIFS({Lengths!numbers:all},{Lengths!class:all},{class},{Lengths!year:all},"
    (year,) = indicator.latest.years
    numbers = classed.pooled(year, year)
    latest = table.formula("latest", "Numbers in the last year", in_class + "{Rule!length_year})", fitting(numbers))
    book.checks.compare_range("Numbers at length in the last year", latest, numbers)
    if indicator.lc and indicator.lc.years:
        numbers = classed.pooled(indicator.lc.years[0], indicator.lc.years[-1])
        formula = in_class + '">="&{Rule!lc_first},{Lengths!year:all},"<="&{Rule!lc_last})'
        book.checks.compare_range(
            "Pooled numbers at length", table.formula("pooled", "Pooled numbers", formula, fitting(numbers)), numbers
        )
        formula = f'=IF(ROUND({{pooled}}/MAX({{pooled:all}}),{DECIMALS})>={HALF},{{class}},"")'
        table.formula("full", "Length, if half the fullest", formula, GENERAL)
    marks = sheet.next_table(_HEADING_ROW, 2)
    marks.formula("height", "Line on the chart", "=MAX({latest:all})", WHOLE, first="=MIN({latest:all})")
    shown = fitting(indicator.means)
    for key, heading in (("lc", "Lc"), ("mean_length", "Mean length"), ("reference_length", "Reference length")):
        if key != "lc" or indicator.lc:
            marks.formula(key, heading, f"={{Rule!{key}}}", shown)
