"""The workbook of `escape`: the ogives, two cohort analyses, escape mortality, and yield per recruit."""

import numpy as np

from xlbridge.layout.about import About
from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Trace
from xlbridge.layout.checks import Checks
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, PALETTE, WHOLE, Role, axis_format, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.escape.model import TABLE_AGES, TABLE_RANGES, Escapes, Ogive, Ogives
from xlbridge.methods.escape.run import Case
from xlbridge.methods.escape.sheets.recruit_sheet import RUNS, recruit_sheet
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.shared.sheets.axes import years_axis
from xlbridge.methods.shared.sheets.grids import part
from xlbridge.methods.shared.sheets.study_group import STUDY_GROUP, start_workbook, summarise
from xlbridge.methods.shared.sheets.summary_page import Line, Plot
from xlbridge.methods.vpa.sheets.book import COHORT_METHOD, mean_f_label, stock_heading, trend_columns, trend_sheet
from xlbridge.methods.vpa.sheets.cohort_sheets import THREE, CohortSheets, data_sheet, optional_tables, stack_on

_NAMES = {
    "gear": "Retained by the gear",
    "landed": "Landed",
    "escape": "Escapes that live",
    "discard": "Discards that live",
    "mesh": "Retained by the new gear",
}
_WITHOUT = " without"
# Table 6.2.1, for North Sea haddock.
_PRINTED = (
    ((0.196, 0.200, 0.202), (0.270, 0.254, 0.244), (0.315, 0.293, 0.277)),
    ((0.798, 0.78, 0.785), (0.831, 0.814, 0.804), (0.841, 0.828, 0.817)),
)
_ABOUT = About(
    title="Escape mortality",
    summary="What the assessment would say if some of the fish that pass through the gear die.",
    method=[
        "The removals are the landings, the discards that die, and the escapes that die (Equations 6.2.1 and 6.2.2). "
        "Annex 3's Equations 7 and 8 misprint the share landed as the share retained; this workbook follows section "
        "6.2.",
        f"{COHORT_METHOD} One analysis is of the removals, and the other, “without”, lets every escape live. Escape "
        "mortality is the escapes' share of the first one's F (Equation 6.2.4), not the gap between the two.",
        "Yield per recruit is the weight landed, at the reference years' mean F at age, M and weights. A new gear "
        "meets as many fish as the old, and retains another share of them.",
    ],
    steps=["On Ogives, change any of the curves. The removals, both analyses and the tables all follow."],
    inputs=(),
    source=f"{STUDY_GROUP}, section 6.2 and Annex 3.",
)


def workbook(case: Case, provenance: Provenance) -> Workbook:
    escapes, catches = case.escapes, case.escapes.catches
    book, summary = start_workbook("escape", _ABOUT, provenance)
    ogives = book.sheet("Ogives", "The ogives, the correction U, mortality at age, and Table 6.2.1.")
    recruits = book.sheet("Per recruit", "Yield and spawners per recruit, Fmax and F0.1, and the new gear's effect.")
    trends, table = trend_sheet(book, catches)
    data = book.sheet("Data", "The numbers caught, M, weights, maturity and each cohort's last F.")
    data_sheet(data, catches, _given_numbers(case), escapes.terminal, tuned=False)
    _ogives(book.checks, ogives, escapes, case.new_gear)
    removals = _removals(book, data, escapes)
    stock = stock_heading(book, case.stock, catches)
    runs = []
    for key, population, suffix in (
        ("dying", escapes.runs.with_deaths, ""),
        ("living", escapes.runs.without, _WITHOUT),
    ):
        cohorts = CohortSheets(book, data, removals[key], population, escapes.terminal.averaged, escapes.exact, suffix)
        trend_columns(book.checks, trends, table, data, cohorts, population, stock, suffix)
        runs.append(cohorts)
    _mortality(book.checks, ogives, removals, runs, data, escapes)
    _table(book.checks, ogives, case)
    recruit_lines, recruit_plot = recruit_sheet(book.checks, recruits, case)

    lines = [
        Line("Escape mortality", f"{mean_f_label(catches)}, from escapes alone", ogives["mean_escape"]),
        Line("Total F", "The same, from all the removals", ogives["mean_dying"]),
        Line("Total F without", "The same, if every escape lived", ogives["mean_living"]),
        *recruit_lines,
    ]
    years = catches.years[escapes.reference]
    plots = [*_plots(ogives, trends, escapes), recruit_plot]
    summarise(summary, f"Means are over {years[0]} to {years[-1]}.", lines, plots)
    return book


def _given_numbers(case: Case) -> dict[str, tuple[str, np.ndarray]]:
    """Returns the title and the numbers of each table of fish that the user gave, by key."""
    escapes = case.escapes
    landings = "Landings in numbers", escapes.landings
    if escapes.discards is not None:
        return {"landings": landings, "discards": ("Discards in numbers", escapes.discards)}
    if case.only_landings:
        return {"landings": landings}
    return {"catch": ("Catch in numbers", escapes.catches.catch)}


def _plots(ogives: Sheet, trends: Sheet, escapes: Escapes) -> list[Plot]:
    def traces(sheet: Sheet, along: str, labels: dict[str, str]) -> list[Trace]:
        return [
            Trace(label, sheet[along], sheet[key], colour=colour)
            for (key, label), colour in zip(labels.items(), PALETTE, strict=False)
        ]

    catches = escapes.catches
    by_age = Axis("Age", WHOLE, int(catches.ages[0]), int(catches.ages[-1]))
    numbers = Axis("Numbers", axis_format(escapes.runs.with_deaths.n[:, 0]), 0)
    shares = traces(ogives, "age", {key: _NAMES[key] for key in Ogives._fields})
    f = traces(ogives, "age", {"f_dying": RUNS["dying"], "f_living": RUNS["living"], "escape_f": "Escape mortality"})
    recruits = traces(trends, "year", {"recruits": RUNS["dying"], "recruits_without": RUNS["living"]})
    return [
        Plot("The ogives (Figure A3.2)", by_age, Axis("Share", GENERAL, 0, 1), shares),
        Plot("F at age (Figure A3.3)", by_age, Axis("F", GENERAL, 0), f),
        Plot(f"{trends['recruits'].label} (Figure A3.4)", years_axis(catches.years), numbers, recruits),
    ]


def _ogives(checks: Checks, sheet: Sheet, escapes: Escapes, new_gear: Ogive) -> None:
    ages = escapes.catches.ages
    sheet.text("A1", "The ogives, and mortality at age", Role.TITLE)
    sheet.set_widths(A=30)
    curves = escapes.ogives._asdict() | {"mesh": new_gear}
    names, middles, spans = sheet.table("A3", len(curves)).blank_columns("Ogive", "Age at 50%", "25% to 75%", text=(0,))
    sheet.text("A10", "Age", Role.HEADING)
    sheet["age"] = sheet.constants(sheet.area("B10")._replace(right=len(ages) + 1), ages, Role.HEADING, WHOLE)
    for at, (key, ogive) in enumerate(curves.items()):
        sheet.text(names[at].area, _NAMES[key], Role.ROW_LABEL)
        sheet.input(middles[at].area, f"{key}_a50", f"{_NAMES[key]}: age at 50%", ogive.a50, decimals(2))
        sheet.input(spans[at].area, f"{key}_span", f"{_NAMES[key]}: range", ogive.span, decimals(2))
        # The limit keeps the power from overflowing, far from a steep ogive.
        live = _row(sheet, key, _NAMES[key], f"=1/(1+3^MIN(2*({{{key}_a50}}-{{age}})/{{{key}_span}},600))")
        checks.compare_range(_NAMES[key], live, ogive.at(ages), absolute=True)
    _row(sheet, "unseen", "Escape deaths per fish caught", "=(1-{gear})*(1-{escape})/{gear}")
    live = _row(sheet, "correction", "U", "=1-{discard}*(1-{landed})+{unseen}", decimals(4), Role.RESULT)
    checks.compare_range("The correction U", live, escapes.correction, each=True)


def _row(sheet: Sheet, key: str, label: str, formula: str, shown: str = THREE, role: Role = Role.FORMULA) -> Block:
    """Adds a row of formulas by age, under all that is on the sheet."""
    row = max(cell.row for cell in sheet.entries) + 1
    return sheet.formula(sheet["age"].area._replace(top=row, bottom=row), key, label, formula, shown, role=role)


def _removals(book: Workbook, data: Sheet, escapes: Escapes) -> Sheet:
    sheet = book.sheet("Removals", "The fish on deck, those landed, and all that die.")
    stack = stack_on(sheet, "From the catch to the removals", escapes.catches)
    if "catch" in data.blocks:
        shown = data["catch"].number_format
        on_deck, landed = "={Data!catch}", "={catch}*{Ogives!landed}"
    else:
        shown = data["landings"].number_format
        landed = "={Data!landings}"
        on_deck = landed + ("+{Data!discards}" if "discards" in data.blocks else "/{Ogives!landed}")
    sheet.formula(stack.grid("Brought on deck"), "catch", "", on_deck, shown)
    sheet.formula(stack.grid("Landed"), "landings", "", landed, shown)
    living = "={landings}+({catch}-{landings})*(1-{Ogives!discard})"
    sheet.formula(stack.grid("Removals, if every escape lived"), "living", "", living, shown)
    sheet.formula(stack.grid("Removals, with escape deaths"), "dying", "", "={living}+{catch}*{Ogives!unseen}", shown)
    book.checks.compare_range("Removals", sheet["dying"], escapes.removals(True), each=True)
    return sheet


def _mortality(
    checks: Checks, sheet: Sheet, removals: Sheet, runs: list[CohortSheets], data: Sheet, escapes: Escapes
) -> None:
    """Lays out F and its parts by age, as means over the reference years, and then their means over the ages."""
    rows, chosen = slice(escapes.reference.start, escapes.reference.stop), escapes.catches.mean_ages
    for key in ("catch", "landings", "living", "dying"):
        sheet[f"all_{key}"] = part(removals[key], rows)
    for (key, label), cohorts, population in zip(RUNS.items(), runs, escapes.runs, strict=True):
        sheet[f"all_f_{key}"] = part(cohorts.f, rows)
        live = _row(sheet, f"f_{key}", f"F {label.lower()}", f"=AVERAGE({{all_f_{key}:down}})")
        checks.compare_range(live.label, live, population.f[rows].mean(axis=0), absolute=True)
        for name, words in (("catch", "on deck"), ("landings", "landed")):
            whole = f"{{all_{key}:down}}"
            mean = f"=SUMPRODUCT({{all_f_{key}:down}}*{{all_{name}:down}}/({whole}+({whole}=0)))/ROWS({whole})"
            _row(sheet, f"{name}_{key}", f"of it, {words}", mean)
    live = _row(sheet, "escape_f", "Escape mortality", "={catch_dying}*{unseen}", role=Role.RESULT)
    checks.compare_range("Escape mortality at age", live, escapes.escape_f, absolute=True)
    optional = [(key, title) for key, (title, _) in optional_tables(escapes.catches).items()]
    for key, label in (("m", "M"), ("weight", "Weight"), ("maturity", "Share mature"), *optional):
        sheet[f"all_{key}"] = part(data[key], rows)
        _row(sheet, key, label, f"=AVERAGE({{all_{key}:down}})")
    means = (
        ("escape", "escape_f", "Escape F", escapes.escape_f),
        ("dying", "f_dying", "Total F", escapes.recruit(dying=True).dying),
        ("living", "f_living", "F without", escapes.recruit(dying=False).dying),
    )
    sheet.text("E3:F3", mean_f_label(escapes.catches), Role.HEADING)
    for row, (key, source, label, python) in enumerate(means, start=4):
        averaged = sheet[source][chosen.start : chosen.stop].area.absolute
        live = sheet.formula(f"F{row}", f"mean_{key}", label, f"=AVERAGE({averaged})", THREE, role=Role.RESULT)
        checks.compare(label, live, escapes.over_ages(python), absolute=True)


def _table(checks: Checks, sheet: Sheet, case: Case) -> None:
    """Lays out Table 6.2.1 as two data tables, beside the printed one if the ogives are the report's."""
    top = max(cell.row for cell in sheet.entries) + 2
    titles = "Escape mortality", "Total F"
    for at, (key, title, python) in enumerate(zip(("mean_escape", "mean_dying"), titles, case.table, strict=True)):
        row = top + 6 * at
        sheet.text(
            f"A{row}",
            f"{title}, by the age at which half of the escapes live (down) and its range (across)",
            Role.SECTION,
        )
        sheet.formula(f"A{row + 1}", "", "", f"={{{key}}}", THREE)
        sheet.constants(f"B{row + 1}:D{row + 1}", TABLE_RANGES, Role.HEADING, GENERAL)
        sheet.constants(f"A{row + 2}:A{row + 4}", TABLE_AGES, Role.HEADING, GENERAL)
        live = sheet.data_table(f"B{row + 2}:D{row + 4}", "", THREE, sheet["escape_a50"], sheet["escape_span"])
        checks.compare_range(f"{title}, by EA50 and ESR", live, python, absolute=True)
        if case.escapes.ogives == Ogives():
            sheet.text(f"F{row + 1}:H{row + 1}", "Table 6.2.1, for North Sea haddock", Role.TEXT_HEADING)
            sheet.constants(f"F{row + 2}:H{row + 4}", np.array(_PRINTED[at]), Role.PRINTED, THREE)
