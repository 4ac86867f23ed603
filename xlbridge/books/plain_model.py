"""The model in a layout of our own: for a user's stock, and for working copies that rebuild a stored fit."""

from xlbridge.books.model_table import Words, fit_cells, model_columns, step_forward
from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import WHOLE, decimals, fitting
from xlbridge.models.observation import Model, Outcome

_OBSERVED_STEPS = '({implied:all}<>"")*{step:all}'


def plain_model(sheet: Sheet, top: int, table: Table, model: Model, outcome: Outcome, words: Words) -> None:
    """Seven rows of cells from row `top`, and the rest of a table that has its year, catch and index.

    The caller supplies r, K, B0 and p at the top of column B, and the floor at the top of column H.
    """
    model_columns(table, model, outcome, words, gaps=True)
    _catchability(sheet, top, model, outcome)
    fit_cells(sheet, f"H{top + 1}", f"H{top + 2}", f"H{top + 3}", f"B{top + 6}", guarded=True)
    biomass = sheet["biomass"]
    row = biomass.area.bottom + 1
    sheet.formula(f"A{row}", "closing_year", "", "={year:last}+1", WHOLE)
    closing = step_forward(model.form, "{biomass:last}", "{catch:last}")
    sheet.formula(f"D{row}", "closing", "", f"={closing}", biomass.number_format)
    sheet["all_years"] = sheet["year"].through(sheet["closing_year"])
    sheet["all_biomass"] = biomass.through(sheet["closing"])
    sheet.set_widths(A=16, B=14, C=14, D=16, E=14, F=13, G=18, H=14)


def chart_columns(sheet: Sheet, table: Table) -> Block:
    """Excel draws empty text as zero, so for a chart, a year without an index repeats the point before."""
    first = '=SUMPRODUCT(MIN({year:all}+({implied:all}="")*ROWS({year:all})))'
    table.formula("chart_year", "Year, for charts", "=IF(ISNUMBER({index}),{year},{chart_year:prev})", WHOLE, first)
    formula = "=INDEX({index:all},{chart_year}-{year:first}+1)"
    return table.formula("chart_index", "Index, for charts", formula, sheet["index"].number_format)


def _catchability(sheet: Sheet, top: int, model: Model, outcome: Outcome) -> None:
    """The closed forms of Appendix 11.2: a mean or a line, through the implied q or its logarithm."""
    form = model.form
    additive, constant = form.q == "add", form.q == "constant"
    if form.b0 == "index":
        start = "={index:first}/{B0}" if additive else "=LN({index:first}/{B0})"
        rise = f"SUMPRODUCT({{implied:all}},{{step:all}})-{{start}}*SUMPRODUCT({_OBSERVED_STEPS})"
        slope = f"=({rise})/SUMPRODUCT({_OBSERVED_STEPS}^2)"
    else:
        start = "=AVERAGE({implied:all})" if constant else "=INTERCEPT({implied:all},{step:all})"
        slope = "=SLOPE({implied:all},{step:all})"
    q_format, trend_format = fitting(outcome.q[0]), fitting(outcome.q_trend, 5)
    name = "q" if constant else "q0"
    sheet.formula(
        f"H{top + 4}",
        "start",
        "Intercept" if additive else f"Ln {name}",
        start,
        q_format if additive else decimals(4),
    )
    sheet.formula(f"B{top + 4}", "q", name, "={start}" if additive else "=EXP({start})", q_format)
    if additive:
        sheet.formula(f"B{top + 5}", "qadd", "qadd", slope, trend_format)
    elif not constant:
        sheet.formula(f"H{top + 5}", "slope", "Ln qinc", slope, decimals(4))
        sheet.formula(f"B{top + 5}", "qinc", "qinc", "=EXP({slope})", trend_format)


def working_copy(
    sheet: Sheet,
    top: int,
    origin: Sheet,
    parameters: dict[str, str],
    index: str,
    model: Model,
    outcome: Outcome,
    words: Words,
) -> Table:
    """The model of `origin` again, with these formulas for its index and for some of its parameters."""
    keys = ("r", "K", "B0") if model.form.p == 0 else ("r", "K", "B0", "p")
    for row, key in enumerate(keys, start=top):
        formula = parameters.get(key, f"={origin[key]}")
        sheet.formula(f"B{row}", key, key, formula, origin[key].number_format)
    sheet.formula(f"H{top}", "floor", "Biomass floor", f"={origin['floor']}", origin["floor"].number_format)
    table = sheet.table(f"A{top + 7}", len(model.series))
    table.formula("year", "Year", f"={{{origin.title}!year}}", WHOLE)
    table.formula("catch", words.catch, f"={{{origin.title}!catch}}", origin["catch"].number_format)
    table.formula("index", words.index, index, origin["index"].number_format)
    plain_model(sheet, top, table, model, outcome, words)
    return table
