"""The sheet Refits. Each row is a fit that the diagnostics use, with the model run again on it by formulas."""

from collections.abc import Mapping, Sequence

import numpy as np

from xlbridge.layout.blocks import Block, Shape
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import GENERAL, WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.observation.model import LEAST_SIGMA, Model, Outcome
from xlbridge.methods.production.model.observation.refits import Refit
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.run.observation import Case
from xlbridge.methods.production.sheets.diagnosis.peel_cells import REFITS, fitted
from xlbridge.methods.production.sheets.model_table import growth
from xlbridge.methods.production.sheets.observation.model_sheet import tolerances
from xlbridge.methods.production.sheets.quantities import catchability_keys, further_keys, quantities
from xlbridge.xlsx.address import Area


def refit_sheet(book: Workbook, origin: Sheet, case: Case, groups: Mapping[str, Sequence[Refit]]) -> Sheet:
    """Adds the sheet Refits. A group's rows of any column are the block `group_key`, such as `peel_msy`."""
    model = case.model
    sheet = book.sheet(REFITS, "Every fit behind the diagnostics, run again by formulas.")
    refits = [refit for group in groups.values() for refit in group]
    sheet.text("A1", "The fits behind the diagnostics", Role.TITLE)
    # This leaves room for the rows of data, of which each index has three.
    top = 9 + 3 * len(model.series.indices)
    table = sheet.table(f"A{top}", len(refits))
    table.names("For", [name.replace("_", " ") for name, group in groups.items() for _ in group])
    table.python("last", "Index used to", [refit.last_year for refit in refits], WHOLE, "Refits: last year")
    _parameters(table, case, refits)
    _results(table, origin, model)
    _against_python(table, origin, refits)
    step = f"MAX({{biomass:prev}}+{_any_growth('{biomass:prev}')}-{{catch:prev}},{{Model!floor}})"
    years = [f"B{year}" for year in range(model.series.years[0], model.series.years[-1] + 2)]
    biomass = table.formula("biomass", years, fitted(step), origin["biomass"].number_format, fitted("{B0}"))
    if model.series.runs_ahead:
        # The catch of the last year of the index is not known, so the stock is held as it was at that year's start.
        sheet["last_biomass"] = Block(biomass[-1].area, Shape.COLUMN)
        held = table.formula("", f"{years[-1]}, held", "={last_biomass}", biomass.number_format)
        biomass = biomass.through(held)
    sheet["opening"], sheet["closing"] = (Block(part.area, Shape.GRID) for part in (biomass[:-1], biomass[1:]))
    _data_rows(sheet, sheet["opening"].area, model)

    _name_the_groups(sheet, table.top, groups)
    wrong = sheet.formula("C3", "", "Rows that disagree with Python", "=SUM({differs:all})", WHOLE, role=Role.RESULT)
    book.checks.compare("Refits whose log-likelihood or MSY differs", wrong, 0.0, absolute=True)
    sheet.set_widths(A=20)
    sheet.repeated_row, sheet.frozen_at = top, "B1"
    sheet.print_areas = [sheet["differs"].area._replace(top=top, left=1).address]
    return sheet


def _name_the_groups(sheet: Sheet, top: int, groups: Mapping[str, Sequence[Refit]]) -> None:
    """Names each group's rows of every column that starts in the row `top`."""
    columns = {key: block for key, block in sheet.blocks.items() if block.area.top == top}
    first = top
    for name, group in groups.items():
        if not group:
            continue
        for key, block in columns.items():
            area = block.area._replace(top=first, bottom=first + len(group) - 1)
            sheet[f"{name}_{key}"] = Block(area, block.shape, block.label, block.number_format)
        first += len(group)


def _any_growth(biomass: str) -> str:
    """Returns the formula for surplus production in rows that may be of Fox's model or not."""
    return f"IF({{p}}=0,{growth(biomass, p=None)},{growth(biomass)})"


def seen_between(model: Model, position: int, opening: str, closing: str) -> str:
    """Returns the formula for the biomass that an index sees, from those for the two ends of the year."""
    if model.series.has_own_times:
        time = f"{{Model!{numbered('time', position)}}}"
        return f"((1-{time})*{opening}+{time}*{closing})"
    return opening if model.form.timing == "start" else f"({opening}+{closing})/2"


def q_formula(model: Model, position: int, step: str, block: str, prefix: str = "") -> str:
    """Returns the formula for an index's q in the year with this `step` and `block`. `prefix` starts each key."""
    if position:
        return f"{{{prefix}{numbered('q', position)}}}"
    if model.form.breaks:
        terms = [f"{{{prefix}{key}}}*({block}={number})" for number, key in enumerate(catchability_keys(model), 1)]
        return f"({'+'.join(terms)})"
    return f"({{{prefix}q}}+{{{prefix}qadd}}*{step})*{{{prefix}qinc}}^{step}"


def _parameters(table: Table, case: Case, refits: Sequence[Refit]) -> None:
    model, known = case.model, quantities(case.model)
    keys = ["r", "K", "B0", "p", *(catchability_keys(model) if model.form.breaks else ["q", "qadd", "qinc"])]
    rows = [_values(refit.outcome, case.fit.outcome) if refit.outcome else {} for refit in refits]
    for key in (*keys, *further_keys(model)):
        values = [row.get(key, np.nan) for row in rows]
        label = known[key].label if key in known else key
        table.python(key, label, values, fitting(values), f"Refits: {label}")


def _values(outcome: Outcome, main: Outcome) -> dict[str, float]:
    """Returns a refit's parameters by key.

    Where a peel leaves no value to set a q, the main fit's stands in, and plays no part.
    """
    stock, model = outcome.parameters, outcome.model
    values = {"r": stock.r, "K": stock.k, "B0": stock.b0, "p": stock.p, "qadd": 0.0, "qinc": 1.0}
    if main.model.form.breaks:
        values |= dict.fromkeys(catchability_keys(main.model), outcome.q[0])
    keys_by_index = [catchability_keys(model), *([key] for key in further_keys(model))]
    for position, keys in enumerate(keys_by_index):
        catchability = model.catchabilities[position]
        for term, key in enumerate(keys):
            is_set = catchability.design[catchability.index.observed, term].any()
            source = outcome if is_set else main
            values[key] = source.coefficients(position)[term]
    return {key: float(value) for key, value in values.items()}


def _results(table: Table, origin: Sheet, model: Model) -> None:
    """Adds the columns that work out each row's likelihood and reference points."""
    used = "({year:all}<={last})"
    catches = "COUNT({catch:all})" if model.series.runs_ahead else "COUNT({year:all})"
    terms = []
    for position in range(len(model.series.indices)):
        value, weight = (f"{{{numbered(key, position)}:all}}" for key in ("value", "weight"))
        seen = seen_between(model, position, "{opening:across}", "{closing:across}")
        expected = f"{q_formula(model, position, '{step:all}', '{block:all}')}*{seen}"
        error = f"({value}-{expected})" if model.normal else f"LN(ABS({value}/({expected})))"
        terms.append(f"SUMPRODUCT({used}*{weight}*{error}^2)")
    least_sigma = f"{LEAST_SIGMA:.0E}"
    if model.normal:
        least_sigma += "*AVERAGE({Model!index:all})"
    variance = f"MAX({{ssq}}/{{n}},({least_sigma})^2*EXP({{logs_used}}/{{n}}))"
    for key, heading, formula, shown in (
        ("n", "n", f"SUMPRODUCT({used}*{{count:all}})", WHOLE),
        ("logs_used", "Sum of ln weights", f"SUMPRODUCT({used}*{{logs:all}})", decimals(2)),
        ("ssq", "Weighted squares", "+".join(terms), origin["ssq"].number_format),
        ("log_likelihood", "Log-likelihood", f"{{logs_used}}/2-({{n}}/2)*(LN(2*PI()*{variance})+1)", decimals(4)),
        ("msy", "MSY", "{bmsy}*{fmsy}", origin["msy"].number_format),
        ("bmsy", "Bmsy", "IF({p}=0,{K}/EXP(1),{K}*({p}+1)^(-1/{p}))", origin["bmsy"].number_format),
        ("fmsy", "Fmsy", "{r}/(1+{p})", origin["fmsy"].number_format),
        ("b_over_bmsy", "B/Bmsy", f"INDEX({{closing:across}},{catches})/{{bmsy}}", decimals(3)),
        ("f_over_fmsy", "F/Fmsy", f"{{catch:last}}/INDEX({{opening:across}},{catches})/{{fmsy}}", decimals(3)),
    ):
        table.formula(key, heading, fitted(formula), shown)


def _against_python(table: Table, origin: Sheet, refits: Sequence[Refit]) -> None:
    """Adds Python's log-likelihood and MSY for each row, and a flag for any row whose formulas differ from them."""
    outcomes = [refit.outcome for refit in refits]
    likelihoods = [outcome.log_likelihood if outcome else np.nan for outcome in outcomes]
    msys = [outcome.parameters.msy if outcome else np.nan for outcome in outcomes]
    limits = [tolerances(outcome).residuals.limit if outcome else np.nan for outcome in outcomes]
    table.python("python", "Python's log-likelihood", np.array(likelihoods), decimals(4), "Refits: log-likelihood")
    table.python("python_msy", "Python's MSY", np.array(msys), origin["msy"].number_format, "Refits: MSY")
    table.python("tolerance", "Tolerance", limits, "0E+00", "Refits: tolerance")
    gap = "MAX(ABS({log_likelihood}-{python}),ABS({msy}/{python_msy}-1))"
    table.formula("differs", "Differs", f"=IF(ISNUMBER({{r}}),IF(IFERROR({gap}<={{tolerance}},FALSE),0,1),0)", WHOLE)


def _data_rows(sheet: Sheet, across: Area, model: Model) -> None:
    """Lays out Model's columns as rows above the years. A gap has no weight, and a value of 1 to keep LN finite."""
    rows = iter(range(2, across.top - 1))

    def add(key: str, label: str, formula: str, shown: str = GENERAL, first: str | None = None) -> None:
        row = next(rows)
        right = across.left + len(model.series) - 1 if key == "catch" else across.right
        sheet.formula(across._replace(top=row, bottom=row, right=right), key, label, formula, shown, first)

    def from_model(key: str) -> str:
        return f"INDEX({{Model!{key}:all}},{{step}}+1)"

    add("step", "Years from the first", "={step:prev}+1", WHOLE, "=0")
    add("year", "Year", f"={from_model('all_years' if model.series.runs_ahead else 'year')}", WHOLE)
    add("catch", "Catch", f"={from_model('catch')}")
    weights = [f"{{{numbered('weight', position)}}}" for position in range(len(model.series.indices))]
    add("count", "Values", "=" + "+".join(f"SIGN({weight})" for weight in weights), WHOLE)
    add("logs", "Sum of ln weights", "=" + "+".join(f"LN({weight}+({weight}=0))" for weight in weights), decimals(2))
    add("block", "Block", f"={from_model('block')}" if model.form.breaks else "=1", WHOLE)
    for position, weight in enumerate(weights):
        index, value, latest = (
            from_model(numbered("index", position)),
            numbered("value", position),
            numbered("latest", position),
        )
        given = from_model(numbered("weight", position)) if model.series.is_weighted else f"IF(ISNUMBER({index}),1,0)"
        add(numbered("weight", position), f"Weight {position + 1}", f"={given}")
        add(value, f"Index {position + 1}", f"=IF({weight}>0,{index},1)")
        before = f"{{{latest}:prev}}"
        if position == 0:
            before += "*({block}={block:prev})"
        add(latest, "Its latest value", f"=IF({weight}>0,{{{value}}},{before})", first=f"=IF({weight}>0,{{{value}}},0)")
