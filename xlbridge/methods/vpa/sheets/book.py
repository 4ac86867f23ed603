"""The workbook of a cohort analysis, tuned or not."""

import numpy as np

from xlbridge.layout.about import About
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.checks import Checks
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import GENERAL, NAVY, PALETTE, WHOLE, Role, axis_format, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.shared.sheets.axes import years_axis
from xlbridge.methods.shared.sheets.grids import part
from xlbridge.methods.shared.sheets.study_group import STUDY_GROUP, start_workbook, summarise
from xlbridge.methods.shared.sheets.summary_page import Line, Plot
from xlbridge.methods.vpa.model.cohorts import Catches, Population
from xlbridge.methods.vpa.run import Case
from xlbridge.methods.vpa.sheets.cohort_sheets import THREE, CohortSheets, data_sheet
from xlbridge.methods.vpa.sheets.error_sheet import error_sheet
from xlbridge.methods.vpa.sheets.rerun_sheets import CHANGE, retrospective_sheet, sensitivity_sheet
from xlbridge.methods.vpa.sheets.tuning_sheets import tuning_sheets

DESCRIPTIONS = {
    "baranov": "Cohort analysis by the Baranov equation",
    "pope": "Cohort analysis by Pope's approximation",
    "xsa": "Cohort analysis by Pope's approximation, tuned by XSA",
}
COHORT_METHOD = (
    "Each cohort is followed back from its last F. A plus group has the F of the oldest true age. The further back, "
    "the less a cohort's numbers depend on its last F; the latest years depend on it almost wholly."
)
_XSA = (
    "XSA (Shepherd 1999) sets each cohort's survivors to a weighted mean of what each fleet's index implies at each "
    "age, and of what a recent mean F implies. It takes each fleet's catchability to be the same in every year, so a "
    "fleet that is getting better at fishing makes the stock look larger. The runs with one fleet at a time show "
    "that."
)


def mean_f_label(catches: Catches) -> str:
    ages = catches.ages[catches.mean_ages]
    return f"Mean F, ages {ages[0]} to {ages[-1]}"


def stock_label(stock: str, catches: Catches) -> str:
    """Returns the name of the sum over ages, with the time of year at which it is taken."""
    return f"{stock} at spawning time" if catches.before_spawning else f"{stock} on 1 January"


def stock_heading(book: Workbook, stock: str, catches: Catches) -> str:
    """Returns a workbook's label for the sum over ages. The first format gave no time of year."""
    return stock if book.format == 1 and not catches.before_spawning else stock_label(stock, catches)


def trend_columns(
    checks: Checks,
    sheet: Sheet,
    table: Table,
    data: Sheet,
    cohorts: CohortSheets,
    population: Population,
    stock: str,
    suffix: str = "",
) -> None:
    """Adds the blocks `recruits`, `ssb` and `mean_f` to the table. Each key ends in the suffix, with _ for a space."""
    catches, word = population.catches, suffix.replace(" ", "_")
    sheet[f"n{word}"], sheet[f"weight{word}"], sheet[f"maturity{word}"] = cohorts.n, data["weight"], data["maturity"]
    sheet[f"youngest{word}"] = part(cohorts.n, columns=slice(1))
    sheet[f"averaged{word}"] = part(cohorts.f, columns=slice(catches.mean_ages.start, catches.mean_ages.stop))
    spawners = f"{{n{word}:across}},{{weight{word}:across}},{{maturity{word}:across}}"
    if catches.before_spawning:
        sheet[f"f{word}"] = cohorts.f
        before = (
            f"{{Data!f_before_spawning:across}}*{{f{word}:across}}+{{Data!m_before_spawning:across}}*{{Data!m:across}}"
        )
        spawners += f",EXP(-({before}))"
    columns = (
        ("recruits", f"Recruits at age {catches.ages[0]}", f"={{youngest{word}}}", population.n[:, 0]),
        ("ssb", stock, f"=SUMPRODUCT({spawners})", population.ssb),
        ("mean_f", mean_f_label(catches), f"=AVERAGE({{averaged{word}:across}})", population.mean_f),
    )
    for key, label, formula, python in columns:
        live = table.formula(key + word, label + suffix, formula, THREE if key == "mean_f" else fitting(python))
        checks.compare_range(label + suffix, live, python)


def trend_sheet(book: Workbook, catches: Catches) -> tuple[Sheet, Table]:
    """Starts the sheet Trends, and returns it with its table, which has only the years so far."""
    sheet = book.sheet("Trends", "Recruitment, the stock and mean F, year by year.")
    sheet.text("A1", "Trends", Role.TITLE)
    table = sheet.table("A3", len(catches.years))
    table.constants("year", "Year", catches.years, WHOLE, Role.FORMULA)
    sheet.widths |= dict.fromkeys(range(2, 60), 15.0)
    sheet.frozen_at, sheet.repeated_row, sheet.upright = "B4", 3, True
    return sheet, table


def workbook(case: Case, provenance: Provenance) -> Workbook:
    population, catches = case.population, case.population.catches
    about = About(
        title="Cohort analysis",
        summary=f"{DESCRIPTIONS[case.method]}.",
        method=[COHORT_METHOD, _XSA] if case.tuned else [COHORT_METHOD],
        steps=["F and N are live: change a catch, M or a terminal F on Data, and they follow."],
        inputs=(),
        source=f"{STUDY_GROUP}, Annexes 2 and 3; Pope (1972), ICNAF Research Bulletin 9.",
    )
    book, summary = start_workbook("vpa", about, provenance)
    trends, table = trend_sheet(book, catches)
    data = book.sheet("Data", "Catches, M, weights, maturity and each cohort's last F.")
    data_sheet(data, catches, {"catch": ("Catch in numbers", catches.catch)}, case.terminal, tuned=bool(case.tuned))
    exact = case.method == "baranov"
    cohorts = CohortSheets(book, data, data["catch"], population, case.terminal.averaged, exact)
    stock = stock_heading(book, case.stock, catches)
    trend_columns(book.checks, trends, table, data, cohorts, population, stock)
    workings = (
        tuning_sheets(book, data, cohorts, case.fleets, case.tuned, case.tuning) if case.tuned and case.tuning else None
    )

    lines, plots = [], []
    for key, name, unit, values in (
        ("ssb", "Stock", "Weight" if "biomass" in case.stock else "Numbers", population.ssb),
        ("mean_f", "Mean F", "F", population.mean_f),
        ("recruits", "Recruits", "Numbers", population.n[:, 0]),
    ):
        series = trends[key]
        lines.append(Line(f"{name}, {catches.years[-1]}", series.label, series[-1]))
        trace = Trace(series.label, trends["year"], series, colour=NAVY)
        plots.append(Plot(series.label, years_axis(catches.years), Axis(unit, axis_format(values), 0), [trace]))
    plots.append(_pattern_plot(catches, data, cohorts))
    if case.alone:
        fleet_lines, traces = _fleets_alone(book.checks, trends, table, case)
        lines += fleet_lines
        plots.insert(1, plots[0]._replace(title=f"{stock}, one fleet at a time", traces=traces))
    if (caught := catches.in_weight) is not None:
        formula = "=SUMPRODUCT({Data!catch:across},{Data!catch_weights:across})"
        live = table.formula("caught", "Catch in weight", formula, fitting(caught))
        book.checks.compare_range(live.label, live, caught, absolute=not caught.any())
        lines.append(Line(f"Catch, {catches.years[-1]}", "The numbers caught, times the catch weights", live[-1]))
    # The first format had none of XSA's diagnostics.
    if workings and case.tuned and book.format > 1:
        error_sheet(book, data, cohorts, *workings, case.tuned)
        if diagnostics := case.diagnostics:
            lines += sensitivity_sheet(book, trends, diagnostics)
            lines += [retrospective_sheet(book, trends, diagnostics)] if diagnostics.peels else []
    summarise(summary, "Numbers are in the catch's units, and biomass in those times the weights'.", lines, plots)
    return book


def _pattern_plot(catches: Catches, data: Sheet, cohorts: CohortSheets) -> Plot:
    last_three = range(len(catches.years))[-3:]
    traces = [
        Trace(str(catches.years[row]), data["ages"], part(cohorts.f, slice(row, row + 1)), colour=colour)
        for row, colour in zip(last_three, PALETTE, strict=False)
    ]
    ages = Axis("Age", WHOLE, int(catches.ages[0]), int(catches.ages[-1]))
    return Plot("F at age in the last three years", ages, Axis("F", GENERAL, 0), traces)


def _fleets_alone(checks: Checks, trends: Sheet, table: Table, case: Case) -> tuple[list[Line], list[Trace]]:
    """Adds to Trends the stock by each fleet alone, and returns the summary's lines and traces for them."""
    stock, last = case.population.ssb, case.population.catches.years[-1]
    years, all_fleets = trends["year"], trends["ssb"]
    trends.text("C2:D2", f"In {last}, against all the fleets", Role.LABEL)
    lines, traces = [], [Trace("All fleets", years, all_fleets, colour=NAVY)]
    for at, (title, alone) in enumerate(case.alone.items()):
        values = alone.ssb if alone else np.full(len(stock), np.nan)
        column = table.python("", f"Stock, by {title} alone", values, all_fleets.number_format)
        if alone:
            traces.append(Trace(title, years, column, Stroke.DASHED, PALETTE[at % len(PALETTE)]))
        gap = f'=IF(ISNUMBER({column[-1]}),{column[-1]}/{all_fleets[-1]}-1,"")'
        cell = trends.formula(column.area._replace(top=2, bottom=2), "", "", gap, CHANGE)
        checks.compare_if_any(f"{title} alone", cell, values[-1] / stock[-1] - 1)
        meaning = f"The stock in {last} by {title} alone, against all the fleets"
        lines.append(Line(f"Fleet {at + 1} alone", meaning, cell))
    return lines, traces
