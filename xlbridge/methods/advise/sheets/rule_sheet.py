"""The sheet Rule, with a row for each step from the data to the advice."""

from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Allowed, Sheet
from xlbridge.layout.styles import GENERAL, SHARE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.advise.model import DECIMALS, MEDIUM_K, MEDIUM_MULTIPLIER, SLOW_K, SLOW_MULTIPLIER
from xlbridge.methods.advise.run.case import Case, Figure, Indicator, Trend
from xlbridge.methods.advise.sheets.data_sheets import RATIO
from xlbridge.methods.advise.words import years_in_words
from xlbridge.methods.option_kinds import Number

_AS_GIVEN = "As it was given."


class _Steps:
    """Writes the rows, one under another. The key of an input is the name of its option."""

    def __init__(self, book: Workbook, sheet: Sheet, years: Sheet, case: Case) -> None:
        self.book, self.sheet, self.years, self.case = book, sheet, years, case
        self._row = 2

    def section(self, title: str) -> None:
        self._row += 2
        self.sheet.text(f"A{self._row}", title, Role.SECTION)

    def _place(self, label: str, meaning: str) -> str:
        self._row += 1
        self.sheet.text(f"A{self._row}", label, Role.ROW_LABEL)
        self.sheet.text(f"C{self._row}", meaning, Role.REMARK)
        self.sheet.rewritten.append(self.sheet.area(f"C{self._row}"))
        return f"B{self._row}"

    def input(self, key: str, label: str, value: float, meaning: str = _AS_GIVEN, shown: str = GENERAL) -> None:
        block = self.sheet.input(self._place(label, meaning), key, label, value, shown)
        if isinstance(kind := self.case.options.kind_of(key), Number):
            self.sheet.allowed[block.area] = Allowed(kind.least, kind.most)

    def setting(self, key: str, label: str, value: float, meaning: str) -> None:
        """Writes a number that decides the layout, and so is changed only on Settings."""
        self.sheet.python(self._place(label, meaning), key, label, value, GENERAL)

    def formula(
        self, key: str, label: str, formula: str, value: float, meaning: str, shown: str = "", role: Role = Role.FORMULA
    ) -> None:
        # Adding a little keeps the decimals of a value that happens to be whole.
        shown = shown or fitting(value * (1 + 1e-9))
        block = self.sheet.formula(self._place(label, meaning), key, label, formula, shown, role=role)
        self.book.checks.compare(label, block, value, absolute=shown == SHARE)

    def factor(self, key: str, label: str, formula: str, value: float, meaning: str) -> None:
        self.formula(key, label, formula, value, meaning, RATIO, Role.RESULT)

    def cells(self, column: str, years: list[int]) -> Block:
        """Returns a column of the sheet Years, from the first of these years to the last."""
        start = int(self.case.series.years[0])
        return self.years[column][years[0] - start : years[-1] - start + 1]

    def figure(self, key: str, label: str, figure: Figure, column: str, noun: str, shown: str = "") -> None:
        """Writes an input if the figure was given, and otherwise takes it from a column of the sheet Years."""
        if not figure.years:
            self.input(key, label, figure.value, shown=shown or GENERAL)
            return
        cells, when = self.cells(column, figure.years), years_in_words(figure.years)
        if len(figure.years) == 1:
            self.formula(key, label, f"={cells}", figure.value, f"The {noun} of {when}.", shown)
        else:
            self.formula(key, label, f"=AVERAGE({cells})", figure.value, f"The mean {noun} of {when}.", shown)


def fill_rule_sheet(book: Workbook, sheet: Sheet, years: Sheet, case: Case) -> None:
    sheet.set_widths(A=30, B=15, C=68)
    sheet.upright = True
    sheet.text("A1", f"The {case.options.rule} rule, step by step", Role.TITLE)
    sheet.text("A2:C2", "The formulas follow any blue cell. The rule and its years are chosen on Settings.", Role.NOTE)
    steps = _Steps(book, sheet, years, case)
    steps.section("The catch to start from")
    column = "catch" if case.options.previous_years else "advice"
    steps.figure("previous", "A, the previous advice", case.previous, column, column)
    if case.trend:
        _trend(steps, case.trend)
    if case.indicator:
        _lengths(steps, case.indicator)
    if case.discard_rate or case.survival is not None:
        _discards(steps)
    if case.target:
        _target(steps, case.target)
    _safeguard(steps)
    _multiplier(steps)
    _advice(steps)


def _trend(steps: _Steps, trend: Trend) -> None:
    steps.section("The trend in the index")
    steps.figure("recent", "Recent index", trend.recent, "index", "index")
    steps.figure("earlier", "Earlier index", trend.earlier, "index", "index")
    steps.factor("r", "r, the trend in the index", "={recent}/{earlier}", trend.r, "The recent index over the earlier.")


def _lengths(steps: _Steps, indicator: Indicator) -> None:
    options, lc = steps.case.options, indicator.lc
    steps.section("The lengths in the catch")
    if indicator.records and options.length_step is not None:
        steps.setting("length_step", "Width of a class", options.length_step, "Each length is rounded down to a class.")
    if lc and lc.years:
        steps.setting("lc_first", "First year for Lc", lc.years[0], "The lengths are pooled from this year.")
        steps.setting("lc_last", "Last year for Lc", lc.years[-1], "They are pooled up to this one.")
        meaning = "The first class with at least half the fish of the fullest."
        steps.formula("lc", "Lc, the length at first capture", "=MIN({Classes!full:all})", lc.value, meaning, GENERAL)
    elif lc:
        steps.input("lc", "Lc, the length at first capture", lc.value)
    if indicator.records:
        if options.mean_from is not None:
            steps.input("mean_from", "Least length in the mean", options.mean_from, "Shorter fish are left out of it.")
        steps.setting("length_year", "Last year of lengths", indicator.latest.years[0], "Summary charts this year.")
    steps.figure("mean_length", "Mean length", indicator.latest, "mean_length", "mean length")
    if indicator.mk is None or options.linf is None:
        steps.input("reference_length", "Reference length", indicator.reference)
    else:
        steps.input("linf", "Linf", options.linf, "Von Bertalanffy's asymptotic length.")
        steps.input("mk", "M/k", indicator.mk, "Natural mortality over von Bertalanffy's k.")
        formula, meaning = "=({linf}+2*{mk}*{lc})/(1+2*{mk})", "The mean length that is expected when F equals M."
        steps.formula("reference_length", "Reference length", formula, indicator.reference, meaning)
    if steps.case.f is not None:
        meaning = "The mean length over the reference length. Below 1, fishing is too heavy."
        steps.factor("f", "f, the length indicator", "={mean_length}/{reference_length}", steps.case.f, meaning)


def _discards(steps: _Steps) -> None:
    case = steps.case
    steps.section("Discards")
    if case.discard_rate:
        steps.figure("discard_rate", "Discard rate", case.discard_rate, "discard_rate", "discard rate", SHARE)
    if case.survival is not None:
        meaning = "The share of discards that live. Harvest rates count only the dead."
        steps.input("discard_survival", "Discard survival", case.survival, meaning, SHARE)


def _target(steps: _Steps, target: Figure) -> None:
    steps.section("The harvest rate")
    if steps.case.indicator:
        meaning = "The mean of catch over index, in the years when the mean length reached the reference."
        steps.formula("harvest_rate", "Target harvest rate", "=AVERAGE({Years!light:all})", target.value, meaning)
    else:
        steps.figure("harvest_rate", "Target harvest rate", target, "rate", "harvest rate")


def _safeguard(steps: _Steps) -> None:
    options, series, (index, iloss, trigger, b) = steps.case.options, steps.case.series, steps.case.safeguard
    steps.section("The biomass safeguard")
    steps.figure("index", "I, the latest index", index, "index", "index")
    if iloss is None:
        steps.input("trigger", "Itrigger", trigger)
    else:
        if iloss.years and options.iloss_year is None:
            cells = steps.cells("index", [series.years_with(series["index"])[0], index.years[-1]])
            steps.formula("iloss", "Iloss", f"=MIN({cells})", iloss.value, "The lowest value of the index.")
        else:
            steps.figure("iloss", "Iloss", iloss, "index", "index")
        steps.input("trigger_multiple", "Multiple of Iloss", options.trigger_multiple, "ICES's usual value is 1.4.")
        steps.formula("trigger", "Itrigger", "={iloss}*{trigger_multiple}", trigger, "Iloss times that multiple.")
    formula = f"=MIN(1,ROUND({{index}}/{{trigger}},{DECIMALS}))"
    steps.factor("b", "b, the biomass safeguard", formula, b, "The latest index over its trigger, and at most 1.")


def _multiplier(steps: _Steps) -> None:
    options, label = steps.case.options, "m, the multiplier"
    steps.section("The precautionary multiplier")
    if options.rule == "rfb" and options.multiplier is None and options.k is not None:
        steps.input("k", "k", options.k, f"Von Bertalanffy's rate of growth. The rule is for k below {MEDIUM_K}.")
        formula = f"=IF({{k}}<{SLOW_K},{SLOW_MULTIPLIER},IF({{k}}<{MEDIUM_K},{MEDIUM_MULTIPLIER},NA()))"
        meaning = f"It is {SLOW_MULTIPLIER} for k below {SLOW_K}, and otherwise {MEDIUM_MULTIPLIER}."
        steps.factor("multiplier", label, formula, steps.case.m, meaning)
    else:
        steps.input(
            "multiplier", label, steps.case.m, "It keeps the risk to the stock low in the long run.", decimals(2)
        )


def _advice(steps: _Steps) -> None:
    case, options = steps.case, steps.case.options
    steps.section("The advice")
    formula, meaning = {
        "rb": ("={previous}*{r}*{b}*{multiplier}", "A × r × b × m"),
        "rfb": ("={previous}*{r}*{f}*{b}*{multiplier}", "A × r × f × b × m"),
        "chr": ("={index}*{harvest_rate}*{b}*{multiplier}", "I × the target harvest rate × b × m"),
    }[options.rule]
    if case.discard_rate and case.survival is not None:
        formula, meaning = f"{formula}/(1-{{discard_rate}}*{{discard_survival}})", f"{meaning}, plus live discards"
    steps.formula("uncapped", "Catch before the cap", formula, case.uncapped, f"{meaning}.")
    formula, meaning = "={uncapped}", "The option cap turns off the cap on change."
    if options.cap != "never":
        steps.input("max_rise", "Largest rise", options.max_rise, "ICES's usual value is 20%.", SHARE)
        steps.input("max_fall", "Largest fall", options.max_fall, "ICES's usual value is 30%.", SHARE)
        capped = "MIN(MAX({uncapped},{previous}*(1-{max_fall})),{previous}*(1+{max_rise}))"
        if options.cap == "always":
            formula, meaning = f"={capped}", "Held within those limits of A, even if b is below 1."
        else:
            formula, meaning = (
                f"=IF({{b}}<1,{{uncapped}},{capped})",
                "Held within those limits of A, unless b is below 1.",
            )
    steps.formula("advice", "Advice", formula, case.advice, meaning, role=Role.RESULT)
    steps.formula("change", "Change", "={advice}/{previous}-1", case.change, "The advice against A.", SHARE)
    if case.landings is not None and case.discards is not None:
        shown = steps.sheet["advice"].number_format
        formula = "={advice}*(1-{discard_rate})"
        steps.formula("landings", "Landings", formula, case.landings, "The part of the advice that is landed.", shown)
        formula = "={advice}*{discard_rate}"
        steps.formula("discards", "Discards", formula, case.discards, "The part that is discarded.", shown)
