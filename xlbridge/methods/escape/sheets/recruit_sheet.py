"""Yield per recruit, with and without escape deaths, for the gear in use and for a new one."""

from functools import partial
from itertools import count

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.checks import Checks, Tolerance
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import GENERAL, PALETTE, WHOLE, Role, decimals, fitting
from xlbridge.methods.escape.model import EFFORTS, SLOPE_STEP
from xlbridge.methods.escape.run import POINTS, Case
from xlbridge.methods.shared.sheets.summary_page import Line, Plot
from xlbridge.methods.vpa.model.cohorts import Catches
from xlbridge.methods.vpa.sheets.book import mean_f_label
from xlbridge.methods.vpa.sheets.cohort_sheets import THREE

# The label of each of the two analyses, by the key of its blocks.
RUNS = {"dying": "With escape deaths", "living": "Without them"}

# Yields above this, as weights in grams give, are checked as a share of their size, since rounding grows with it.
_LARGE_YIELD = 1000
_MEANINGS = {"Fmax": "Gives the most yield per recruit", "F0.1": "Where that yield rises a tenth as fast as at first"}
_POINT_ROWS = "multiple of F", "slope", "mean F"
_CHANGE = "+0.0%;-0.0%;0.0%"
_SLOPE = Tolerance(1e-6, "A slope is a difference between nearly equal yields, which loses about five digits.")


def _per_recruit(catches: Catches, name: str, effort: str, spawners: bool = False) -> str:
    """Returns a formula for the yield or the spawners per recruit, from the rows whose keys end in `name`.

    The plus group's fish stay in it, year after year.
    """
    z = f"({effort}*{{f_{name}:all}}+{{Ogives!m:all}})"
    weight = "weight" if spawners or catches.catch_weight is None else "catch_weights"
    alive = f"EXP(-{effort}*{{before_{name}:all}}-{{before_m:all}})/(1-{{plus:all}}*EXP(-{z}))*{{Ogives!{weight}:all}}"
    rest = "{Ogives!maturity:all}" if spawners else f"{effort}*{{landing_{name}:all}}/{z}*(1-EXP(-{z}))"
    if spawners and catches.before_spawning:
        fished = f"{effort}*{{f_{name}:all}}*{{Ogives!f_before_spawning:all}}"
        rest += f"*EXP(-{fished}-{{Ogives!m:all}}*{{Ogives!m_before_spawning:all}})"
    return f"SUMPRODUCT({alive}*{rest})"


def recruit_sheet(checks: Checks, sheet: Sheet, case: Case) -> tuple[list[Line], Plot]:
    """Lays out the sheet, and returns the summary's lines and chart for it."""
    sheet.text("A1", "Yield and spawners per recruit", Role.TITLE)
    sheet.set_widths(A=38)
    sheet.upright = True
    free_row = _rows_by_age(sheet, case.escapes.catches)
    runs = [_Run(checks, sheet, case, key) for key in RUNS]
    shown = fitting([recruit.landings(1) for run in runs for recruit in (run.now, run.new)])

    labels = [f"{point}: {what}" for point in POINTS for what in _POINT_ROWS]
    labels += ["New gear: change in yield", "New gear: change in spawners"]
    results = sheet.table("A3", len(labels))
    results.names("", labels)
    curves = sheet.table(f"A{free_row + 1}", len(EFFORTS))
    curves.input("effort", "Multiple of the reference F", EFFORTS, decimals(2))
    lines, traces = [], []
    for run, colour in zip(runs, PALETTE, strict=False):
        (column,) = results.blank_columns(run.label)
        lines += run.reference_points(column)
        lines += run.changes(column)
        traces += run.yield_curves(curves, shown, colour)
    across = Axis(f"{mean_f_label(case.escapes.catches)}, with the gear in use", GENERAL, 0)
    up = Axis("Landed per recruit", GENERAL, 0)
    return lines, Plot("Yield per recruit (Figures A3.5 and A3.6)", across, up, traces)


def _rows_by_age(sheet: Sheet, catches: Catches) -> int:
    """Lays out mortality at age for each analysis and each gear, and returns the first free row."""
    ages = catches.ages
    sheet.text("A14", "Age", Role.HEADING)
    across = sheet.constants(sheet.area("B14")._replace(right=len(ages) + 1), ages, Role.HEADING, WHOLE).area
    areas = (across._replace(top=row, bottom=row) for row in count(across.top + 1))

    def add(key: str, label: str, formula: str, first: str | None = None) -> None:
        sheet.formula(next(areas), key, label, formula, THREE, first)

    def add_gear(name: str, label: str, f: str, landed: str) -> None:
        add(f"f_{name}", f"{label}: F", f)
        add(f"landing_{name}", "of it, landed", landed)
        add(f"before_{name}", "F before this age", f"={{before_{name}:prev}}+{{f_{name}:prev}}", "=0")

    sheet.input(next(areas), "plus", "Plus group", (ages == ages[-1]) * float(catches.plus), WHOLE)
    add("before_m", "M before this age", "={before_m:prev}+{Ogives!m:prev}", "=0")
    kept = "{Ogives!mesh}/{Ogives!gear}"
    for key, label in RUNS.items():
        f, landed = f"{{Ogives!f_{key}}}", f"{{Ogives!landings_{key}}}"
        add_gear(key, label, f"=({f})", f"={landed}")
        if key == "dying":
            # The new gear's escape deaths take the place of the old one's.
            f += "+{Ogives!catch_dying}*((1-{Ogives!mesh})*(1-{Ogives!escape})/{Ogives!mesh}-{Ogives!unseen})"
        add_gear(f"{key}_new", f"{label}, new gear", f"={kept}*({f})", f"={kept}*{landed}")
    return next(areas).top


class _Run:
    """Lays out the results of one of the two analyses. `now` and `new` are its recruit with each gear."""

    def __init__(self, checks: Checks, sheet: Sheet, case: Case, key: str) -> None:
        self._checks = checks
        self._sheet = sheet
        self._case = case
        self._key = key
        self._per_recruit = partial(_per_recruit, case.escapes.catches)
        self._dying = key == "dying"
        self.label = RUNS[key]
        self.now = case.escapes.recruit(self._dying)
        self.new = case.escapes.recruit(self._dying, case.new_gear)
        self._suffix = "" if self._dying else " without"
        self._proviso = "" if self._dying else ", if every escape lived"
        ages = case.escapes.catches.mean_ages
        self._mean_f = f"AVERAGE({sheet[f'f_{key}'][ages.start : ages.stop].area.absolute})"

    def reference_points(self, column: Block) -> list[Line]:
        """Stores Python's multiple of F for each point, with formulas for the slope there and for the mean F."""
        sheet, lines = self._sheet, []
        for at, (point, slope) in enumerate(POINTS.items()):
            row, key, label = len(_POINT_ROWS) * at, f"effort{at}_{self._key}", point + self._suffix
            effort, cell = self._case.multiples[self._dying, point], f"{{{key}}}"
            sheet.python(column[row].area, key, label, effort, THREE)

            formula = f'=IF(ISNUMBER({cell}),({self._rise(cell)})/({self._rise("0")}),"none")'
            live = sheet.formula(column[row + 1].area, "", "", formula, "0.000;0.000")
            self._checks.compare_if_any(f"The slope at {label}", live, slope if np.isfinite(effort) else np.nan, _SLOPE)

            formula = f'=IF(ISNUMBER({cell}),{cell}*{self._mean_f},"none")'
            live = sheet.formula(column[row + 2].area, "", "", formula, THREE, role=Role.RESULT)
            self._checks.compare_if_any(label, live, effort * self._case.escapes.over_ages(self.now.dying))
            lines.append(Line(label, _MEANINGS[point] + self._proviso, live))
        return lines

    def _rise(self, effort: str) -> str:
        """Returns a formula for the rise in yield, from a small step below this effort to one above it."""
        above = self._per_recruit(self._key, f"({effort}+{SLOPE_STEP:G})")
        below = self._per_recruit(self._key, f"({effort}-{SLOPE_STEP:G})")
        return f"{above}-{below}"

    def changes(self, column: Block) -> list[Line]:
        """Fills the column's last two cells with the new gear's effect on yield and on spawners."""
        meaning = f"Change per recruit, with a gear that retains half at age {self._case.new_gear.a50:g}{self._proviso}"
        measures = (
            ("Yield", False, self.now.landings(1), self.new.landings(1)),
            ("Spawners", True, self.now.spawners(1), self.new.spawners(1)),
        )
        lines = []
        for row, (what, spawners, now, new) in enumerate(measures, start=len(_POINT_ROWS) * len(POINTS)):
            ratio = "/".join(self._per_recruit(name, "1", spawners) for name in (f"{self._key}_new", self._key))
            live = self._sheet.formula(column[row].area, "", "", f"=IFERROR({ratio}-1,0)", _CHANGE, role=Role.RESULT)
            change = new / now - 1 if now else 0
            self._checks.compare(f"{what} with the new gear{self._suffix}", live, change, absolute=True)
            lines.append(Line(what + self._suffix, meaning, live))
        return lines

    def yield_curves(self, table: Table, shown: str, colour: str) -> list[Trace]:
        """Adds the mean F and each gear's yield to the table of efforts, and returns the two curves."""
        along = table.formula("", f"Mean F {self.label.lower()}", f"={{effort}}*{self._mean_f}", THREE)
        traces = []
        for name, label, suffix, recruit, stroke in (
            (self._key, self.label, "", self.now, Stroke.LINE),
            (f"{self._key}_new", "New gear", self._suffix, self.new, Stroke.DASHED),
        ):
            live = table.formula("", f"Yield: {label.lower()}", f"={self._per_recruit(name, '{effort}')}", shown)
            yields = [recruit.landings(effort) for effort in EFFORTS]
            is_small = max(yields) < _LARGE_YIELD
            self._checks.compare_range(f"Yield per recruit: {label.lower()}{suffix}", live, yields, absolute=is_small)
            traces.append(Trace(label, along, live, stroke, colour))
        return traces
