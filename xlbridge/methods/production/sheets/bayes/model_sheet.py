"""The sheet Model: the data, and the log posterior of any one draw, by formulas."""

from xlbridge.layout.checks import Checks, Tolerance
from xlbridge.layout.sheet import Allowed, Sheet, Table
from xlbridge.layout.styles import GENERAL, WHOLE, Role, decimals, fitting
from xlbridge.methods.production.model.bayes.model import LEAST_DEPLETION
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.run.bayes import Case
from xlbridge.methods.production.sheets.data_columns import DataCells, words_of
from xlbridge.methods.production.sheets.model_table import growth, index_heading, where_observed
from xlbridge.xlsx.address import Area

_MANY_TERMS = Tolerance(1e-7, "A log density is a sum of many terms, each of which divides by a small variance.")


def _drawn(key: str) -> str:
    """Returns the formula that looks up a quantity in the chosen draw."""
    return f"=INDEX({{Draws!sample_{key}:all}},{{row}})"


def _normal(residual: str, variance: str) -> str:
    """Returns the formula for the log density of a normal residual."""
    return f"-(LN(2*PI()*({variance}))+{residual}^2/({variance}))/2"


def model_sheet(checks: Checks, sheet: Sheet, case: Case) -> None:
    _chosen_draw(sheet, case)
    data = DataCells(sheet, 1, case.model.series, words_of(case.stock))
    table = data.table()
    _process(data, table, case)
    _observations(data, table, case)
    _further_parameters(checks, data, case)
    _log_posterior(checks, sheet, case)
    _results(checks, sheet, case)
    sheet.set_widths(A=18, B=14, D=20, E=14, F=14, G=14, H=14, J=20)
    sheet.frozen_at, sheet.repeated_row = "B9", 8


def _chosen_draw(sheet: Sheet, case: Case) -> None:
    """Lays out the cell in which a draw is chosen, and that draw's parameters of the stock."""
    count = len(case.draws.r)
    chosen = sheet.input("B1", "chosen", "Draw", 1, WHOLE, watched=False)
    sheet.allowed[chosen.area] = Allowed(1, count, whole=True)
    # Those after the first four belong to an index, and go in its panel.
    for row, quantity in enumerate(case.sampled[:4], start=2):
        shown = fitting(quantity.values)
        sheet.formula(f"B{row}", quantity.key, quantity.label, _drawn(quantity.key), shown, role=Role.PYTHON)
    if case.model.p is None:
        sheet.formula("B6", "p", "p", _drawn("p"), decimals(4), role=Role.PYTHON)
    elif case.model.p:
        sheet.input("B6", "p", "p", case.model.p, GENERAL)
    sheet.optimum("B7", "least", "Least B/K", LEAST_DEPLETION, GENERAL)
    sheet.formula("E7", "row", "Row among the draws", f"=MAX(1,MIN({count},INT(N({{chosen}}))))", WHOLE)


def _log_posterior(checks: Checks, sheet: Sheet, case: Case) -> None:
    totals = [f"{{{numbered('total', position)}}}" for position in range(len(case.model.series.indices))]
    sheet.formula("E1", "part1", "Log prior", "=SUM({Priors!density:all})", decimals(4))
    sheet.formula("E2", "part2", "Log process density", "=SUM({process:all})", decimals(4))
    sheet.formula("E3", "part3", "Log likelihood", "=" + "+".join(totals), decimals(4))
    live = sheet.formula("E4", "", "Log posterior", "={part1}+{part2}+{part3}", decimals(4), role=Role.RESULT)
    stored = "=SUM(INDEX({Draws!parts:all},{row},0))"
    python = sheet.formula("E5", "", "Python's", stored, decimals(4), role=Role.PYTHON)
    checks.compare("Chosen draw: log posterior", live, python, _MANY_TERMS, absolute=True)


def _results(checks: Checks, sheet: Sheet, case: Case) -> None:
    """Lays out the chosen draw's reference points by formula, beside Python's."""
    listed = [quantity for quantity in case.derived if quantity.key != "B0"]
    for row, quantity in enumerate(listed, start=1):
        shown = fitting(quantity.values)
        live = sheet.formula(f"G{row}", quantity.key, quantity.label, str(quantity.formula), shown)
        python = sheet.formula(f"H{row}", "", "", _drawn(quantity.key), shown, role=Role.PYTHON)
        checks.compare(f"Chosen draw: {quantity.label}", live, python)


def _process(data: DataCells, table: Table, case: Case) -> None:
    """Adds the columns of the stock's path, which have one more row, for the end of the last year."""
    sheet = data.sheet

    def column(heading: str) -> Area:
        area = table.next(heading)
        return area._replace(bottom=area.bottom + 1)

    grown = growth("{state:prev}", k="1", p=None if case.model.p == 0 else "{p}")
    drawn = "=INDEX({Draws!states:all},{row},{years}-{year:first}+1)"
    expected = f"=MAX({{state:prev}}+{grown}-{{catch:prev}}/{{K}},{{least}})"
    density = "=" + _normal("LN({state}/{mean})", "{process_variance}")
    biomass = sheet.formula(column(data.words.biomass), "biomass", "", "={state}*{K}", fitting(case.biomass))
    sheet.formula(column("B/K, as drawn"), "state", "", drawn, decimals(4), role=Role.PYTHON)
    sheet.formula(column("B/K, as expected"), "mean", "", expected, decimals(4), first="={first_share}")
    sheet.formula(column("Log process density"), "process", "", density, decimals(3))
    closing_year = sheet.formula(f"A{biomass.area.bottom}", "", "", "={year:last}+1", WHOLE)
    sheet["years"] = sheet["year"].through(closing_year)
    sheet["opening"] = biomass[:-1]


def _observations(data: DataCells, table: Table, case: Case) -> None:
    """Lays out each index's panel and its column of log likelihoods."""
    sheet, model, series = data.sheet, case.model, case.model.series
    data.effort(table)
    labels = ["Weight", "q", "Observation variance", "Log likelihood"]
    if not isinstance(model.observation[0], Prior):
        labels.append("Fixed error (s.d.)")
    panel = data.index_panel(labels, with_extra_se=bool(series.indices[0].extra_se))
    for position, (share_cell, q_cell, variance_cell, total_cell, *error_cell) in enumerate(panel):
        index, error = series.indices[position], model.observation[position]
        q, variance, share, density, fixed = (
            numbered(key, position) for key in ("q", "observation_variance", "share", "density", "fixed_error")
        )
        if position:
            data.index(table, position)
        data.errors(table, position)
        data.setting(share_cell, share, f"Weight of index {position + 1}", index.weight, GENERAL)
        if index.q is None:
            sheet.formula(q_cell, q, q, _drawn(q), fitting(case.draws.q[position]), role=Role.PYTHON)
        else:
            data.setting(q_cell, q, q, index.q, GENERAL)
        shown = fitting(case.draws.observation_variance[position])
        if isinstance(error, Prior):
            sheet.formula(variance_cell, variance, "", _drawn(variance), shown, role=Role.PYTHON)
        else:
            data.setting(error_cell[0], fixed, f"Fixed error of index {position + 1}", error, GENERAL)
            sheet.formula(variance_cell, variance, "", f"={{{fixed}}}^2", shown)
        sheet.formula(total_cell, numbered("total", position), "", f"=SUM({{{density}:all}})", decimals(4))
        if position == 0 and model.q_changes:
            _yearly_q(table, case)
            q = "yearly_q"
        _likelihood(table, case, position, q)


def _likelihood(table: Table, case: Case, position: int, q: str) -> None:
    """Adds the column of an index's log likelihoods. `q` is the key of its catchability."""
    series, value = case.model.series, numbered("index", position)
    index = series.indices[position]

    def cell(key: str) -> str:
        return f"{{{numbered(key, position)}}}"

    def column(key: str, heading: str, formula: str, first: str | None = None) -> None:
        heading = index_heading(heading, position, series)
        table.formula(numbered(key, position), heading, formula, decimals(3), first=first)

    seen = "{biomass}" if case.model.timing == "start" else "(({biomass}+{biomass:next})/2)"
    residual, variance = f"LN({{{value}}}/({{{q}}}*{seen}))", f"{cell('observation_variance')}/{cell('share')}"
    if index.se is not None:
        variance += f"+{cell('se')}^2" + ("+{extra_se}^2" if index.extra_se else "")
    density = _normal(residual, variance)
    if case.model.autocorrelation:
        score, carried, kept = (f"{{{numbered(key, position)}:prev}}" for key in ("score", "carried", "kept"))
        column("score", "Error over its s.d.", where_observed(f"{residual}/SQRT({variance})", index=value))
        column(
            "carried", "Expected from the last", f"={{autocorrelation}}*IF(ISNUMBER({score}),{score},{carried})", "=0"
        )
        column("kept", "Correlation with the last", f"={{autocorrelation}}*IF(ISNUMBER({score}),1,{kept})", "=0")
        density = _normal(f"({cell('score')}-{cell('carried')})", f"1-{cell('kept')}^2") + f"-LN({variance})/2"
    column("density", "Log likelihood", where_observed(density, index=value))


def _yearly_q(table: Table, case: Case) -> None:
    """Adds the columns of the power of each multiplier of the first index's q, and of that q in each year."""
    model = case.model
    for name, change in zip(model.q_change_names, model.q_changes, strict=True):
        if change.since is None:
            table.formula(f"power_{name}", "Years from the first", "={year}-{year:first}", WHOLE)
        else:
            earlier_breaks = model.q_change_names.index(name) + 1
            in_block = f"=IF(SUMPRODUCT(--({{breaks:all}}<={{year}}))={earlier_breaks},1,0)"
            table.formula(f"power_{name}", f"In {name}", in_block, WHOLE)
    changes = "".join(f"*{{{name}}}^{{power_{name}}}" for name in model.q_change_names)
    table.formula("yearly_q", "This year's q", f"={{q}}{changes}", fitting(case.last_q))


def _further_parameters(checks: Checks, data: DataCells, case: Case) -> None:
    """Lays out panels of the years in which q changes, and of the chosen draw's further parameters other than p."""
    sheet = data.sheet
    listed = [quantity for quantity in case.further if quantity.key != "p"]
    if not listed:
        return
    labels, values = data.panel(2)
    for row, quantity in enumerate(listed):
        sheet.text(labels[row].area, quantity.label, Role.LABEL)
        place, shown, drawn = values[row].area, fitting(quantity.values), _drawn(quantity.key)
        if quantity.formula:
            live = sheet.formula(place, quantity.key, "", quantity.formula, shown)
            python = sheet.formula(
                place._replace(left=place.left + 1, right=place.left + 1), "", "", drawn, shown, role=Role.PYTHON
            )
            checks.compare(f"Chosen draw: {quantity.label}", live, python)
        else:
            sheet.formula(place, quantity.key, "", drawn, shown, role=Role.PYTHON)
    sheet.widths |= {labels.area.left: 16, values.area.left: 14, values.area.left + 1: 14}
    if breaks := [change.since for change in case.model.q_changes if change.since is not None]:
        (years,) = data.panel(1)
        sheet.text(years[0].area, "q changes in", Role.HEADING)
        data.setting(years[1 : 1 + len(breaks)].area, "breaks", "Years in which q changes", breaks, WHOLE)
