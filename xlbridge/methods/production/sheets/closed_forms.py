"""Catchability by formulas, as in Appendix 11.2: a mean or a line, through the implied q or its logarithm.

With normal errors, least squares gives the same means and lines, weighted by the square of the biomass.
"""

from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Table
from xlbridge.layout.styles import WHOLE, Role, decimals, fitting
from xlbridge.methods.production.model.observation.model import Model, Outcome
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.data_columns import DataCells
from xlbridge.methods.production.sheets.model_table import seen_by
from xlbridge.methods.production.sheets.quantities import catchability_keys
from xlbridge.xlsx.address import Area

_IMPLIED, _STEPS = "{implied:all}", "{step:all}"
_OBSERVED = '({implied:all}<>"")'


def catchability_cells(data: DataCells, table: Table, outcome: Outcome) -> None:
    """Lays out the q of the first index, and its trend or its blocks."""
    sheet, top, model = data.sheet, data.top, outcome.model
    form, known_q = model.form, model.series.indices[0].q
    weights = _weights(table, outcome)
    start, slope = _start_and_slope(model, weights)
    q_format = fitting(outcome.q[0])
    name = "q" if form.q == "constant" else "q0"

    if _in_logs(model):
        sheet.formula(f"H{top + 4}", "start", f"Ln {name}", f"={start}", decimals(4))
    else:
        sheet.formula(f"H{top + 4}", "start", "Intercept", f"={start}", q_format)
    if known_q is None:
        sheet.formula(f"B{top + 4}", "q", name, "=EXP({start})" if _in_logs(model) else "={start}", q_format)
    else:
        data.setting(f"B{top + 4}", "q", f"{name} (known)", known_q, q_format)
    if form.q == "blocks":
        _blocks(data, table, outcome, weights or _OBSERVED)
    elif form.q == "add":
        sheet.formula(f"B{top + 5}", "qadd", "qadd", f"={slope}", fitting(outcome.q_trend, 5))
    elif _has_line(model):
        sheet.formula(f"H{top + 5}", "slope", "Ln qinc", f"={slope}", decimals(4))
        sheet.formula(f"B{top + 5}", "qinc", "qinc", "=EXP({slope})", fitting(outcome.q_trend, 5))
    elif form.q == "creep":
        # With normal errors it has no closed form.
        data.optimum(f"B{top + 5}", "qinc", "qinc", float(outcome.q_trend), fitting(outcome.q_trend, 6))


def _in_logs(model: Model) -> bool:
    """Tells whether the mean or the line goes through the logarithm of the implied q."""
    return not model.normal and model.form.q != "add"


def _has_line(model: Model) -> bool:
    """Tells whether the trend in q is a straight line through the implied q or its logarithm."""
    return model.form.q == "add" or (model.form.q == "creep" and not model.normal)


def _start_and_slope(model: Model, weights: str | None) -> tuple[str, str | None]:
    """Returns the formulas for the mean or the line in the first year, and for the slope of any line."""
    form, q_is_known = model.form, model.series.indices[0].q is not None
    if q_is_known or form.b0 == "index":
        first_q = "{q}" if q_is_known else "{index:first}/{B0}"
        levers = f"{weights or _OBSERVED}*{_STEPS}"
        slope = f"(SUMPRODUCT({_IMPLIED},{levers})-{{start}}*SUMPRODUCT({levers}))/SUMPRODUCT({levers}*{_STEPS})"
        return (f"LN({first_q})" if _in_logs(model) else first_q), slope
    if _has_line(model) and weights:
        middle = f"SUMPRODUCT({weights},{_STEPS})/SUM({weights})"
        slope = f"SUMPRODUCT({_IMPLIED},{weights}*({_STEPS}-{middle}))/SUMPRODUCT({weights}*({_STEPS}-{middle})^2)"
        slope_cell = "{slope}" if _in_logs(model) else "{qadd}"
        return f"{_mean(weights)}-{slope_cell}*{middle}", slope
    if _has_line(model):
        return f"INTERCEPT({_IMPLIED},{_STEPS})", f"SLOPE({_IMPLIED},{_STEPS})"
    if form.q == "creep":
        return f"SUMPRODUCT({_IMPLIED},{weights}/{{qinc}}^{_STEPS})/SUM({weights})", None
    return _mean(f"{weights or _OBSERVED}*({{block:all}}=1)" if form.breaks else weights), None


def further_q(data: DataCells, place: Area, position: int, outcome: Outcome) -> None:
    """Writes the q of an index after the first: by formula, or as an input if it is known."""
    key, index = numbered("q", position), outcome.model.series.indices[position]
    shown = fitting(outcome.coefficients(position))
    implied = f"{{{numbered('implied', position)}:all}}"
    if index.q is None:
        mean = _mean(None if index.se is None else f"{{{numbered('weight', position)}:all}}", implied)
        data.sheet.formula(place, key, key, f"=EXP({mean})", shown)
    else:
        data.setting(place, key, key, index.q, shown)


def _mean(weights: str | None, values: str = _IMPLIED) -> str:
    return f"SUMPRODUCT({values},{weights})/SUMPRODUCT({weights})" if weights else f"AVERAGE({values})"


def _weights(table: Table, outcome: Outcome) -> str | None:
    """Returns the placeholder for the weights of each year's implied q, or None if they are all the same.

    With normal errors, it adds their column to the table.
    """
    model = outcome.model
    if not model.normal:
        return None if model.series.indices[0].se is None else "{weight:all}"
    lever = f"{seen_by(model, 0)}/{{K}}"
    if model.form.q == "creep":
        lever += "*{qinc}^{step}"
    table.formula("q_weight", "Weight for q", f"=IF(ISNUMBER({{index}}),({lever})^2,0)", decimals(4))
    return "{q_weight:all}"


def _blocks(data: DataCells, table: Table, outcome: Outcome, weights: str) -> None:
    """Lays out a panel of each block's first year and its q, and adds each year's block to the table."""
    sheet, breaks, shown = data.sheet, outcome.model.form.breaks, fitting(outcome.q)
    years, values = data.panel(2)
    sheet.text(years[0].area, "Block from", Role.HEADING)
    sheet.text(values[0].area, "q", Role.HEADING)
    sheet.formula(years[1].area, "", "", "={year:first}", WHOLE)
    sheet.formula(values[1].area, "", "", "={q}", shown)
    data.setting(years[2 : 2 + len(breaks)].area, "breaks", "Years in which q changes", breaks, WHOLE)
    for number, key in enumerate(catchability_keys(outcome.model)[1:], start=2):
        mean = _mean(f"{weights}*({{block:all}}={number})")
        sheet.formula(values[number].area, key, "", f"=EXP({mean})" if _in_logs(outcome.model) else f"={mean}", shown)
    sheet["block_q"] = Block.covering(values[1 : 2 + len(breaks)].area)
    table.formula("block", "Block", "=1+SUMPRODUCT(--({breaks:all}<={year}))", WHOLE)
