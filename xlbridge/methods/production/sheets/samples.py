"""A bootstrap's stored samples, and the sheets that rebuild any one of them by formulas."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.checks import Checks, Tolerance
from xlbridge.layout.printing import first_rows
from xlbridge.layout.sheet import Allowed, Sheet, Table
from xlbridge.layout.styles import GENERAL, WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.observation.bootstrap import Bootstrap
from xlbridge.methods.production.model.series import Series
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.model_table import Words, index_chart, index_heading, where_observed
from xlbridge.methods.production.sheets.plain_model import chart_columns, working_copy
from xlbridge.methods.production.sheets.quantities import Quantity
from xlbridge.numerics.resampling import Status
from xlbridge.xlsx.address import Area


def sample_numbers(table: Table, run: Bootstrap) -> None:
    table.constants("sample_number", "Replicate", np.arange(run.replicates + 1), WHOLE, Role.PYTHON)


def sample_quantities(table: Table, run: Bootstrap, listed: Sequence[Quantity]) -> None:
    """Adds a column of samples for each quantity.

    A failed replicate's row is left empty, which keeps it out of every formula over the column.
    """
    for quantity in listed:
        values = run.blanked(quantity.python(run.outcome))
        label = f"Replicates: {quantity.label}"
        table.python(f"sample_{quantity.key}", quantity.label, values, quantity.number_format(run.outcome), label)


def sample_biomass(table: Table, run: Bootstrap, years: range) -> None:
    """Adds the grid of each replicate's biomass in these years."""
    first = int(run.fit.model.series.years[0])
    biomass = run.blanked(run.outcome.biomass[years.start - first : years.stop - first])
    table.python(
        "sample_biomass",
        [f"B{year}" for year in years],
        biomass.T,
        fitting(biomass),
        "Replicates: biomass",
    )


def sample_status(table: Table, run: Bootstrap) -> None:
    table.words("sample_status", "Outcome", run.status.tolist())


def status_counts(sheet: Sheet, places: Sequence[str], samples: str) -> None:
    """Writes how many replicates ended in each way. `samples` is the title of the sheet that holds them."""
    labels = {Status.CONVERGED: "Interior", Status.BOUND: "On a bound", Status.FAILED: "Failed"}
    for place, (status, label) in zip(places, labels.items(), strict=True):
        sheet.formula(
            place,
            f"count_{status.name}",
            label,
            f'=COUNTIF({{{samples}!sample_status:all}},"{status}")',
            "#,##0",
        )


def check_counts(checks: Checks, sheet: Sheet, run: Bootstrap) -> None:
    for status in (Status.CONVERGED, Status.BOUND, Status.FAILED):
        live = sheet[f"count_{status.name}"]
        checks.compare(f"Replicates: {live.label.lower()}", live, run.count(status))


def rebuild_sheets(
    book: Workbook,
    model_sheet: Sheet,
    samples: Sheet,
    run: Bootstrap,
    listed: Sequence[Quantity],
    first_stored_year: int,
    words: Words,
    tolerance: Tolerance,
) -> None:
    """Adds the sheet Replicate, which rebuilds any one replicate by formulas, and the sheet Draws that it reads.

    The draws pick from the kept ratios on `model_sheet` if it has them, and else from its live residuals.
    """
    model, series = run.fit.model, run.fit.model.series
    sheet = book.sheet("Replicate", "Type a replicate's number, and formulas rebuild it from its draws.")
    draws = _draws_sheet(book, run)
    _selector(sheet, samples, run)
    stored = {quantity.key: f"=INDEX({samples[f'sample_{quantity.key}']},{{position}})" for quantity in listed}
    gaps = "ratio" not in model_sheet.blocks
    table = working_copy(sheet, 6, model_sheet, stored, partial(_resampled, model_sheet, run), run.fit.outcome, words)
    _drawn_rows(table, draws["draws"], series)

    column = table.next(f"Stored biomass ({words.biomass_unit})")
    skipped = first_stored_year - int(series.years[0])
    _stored_biomass(book.checks, sheet, column, samples["sample_biomass"], skipped, tolerance)
    if "sample_index" in samples.blocks:
        formula = where_observed(f"INDEX({samples['sample_index']},{{position}},{{step}}+1)", gaps)
        column = table.next("Stored index")
        index_row = sheet.formula(column, "", "", formula, sheet["index"].number_format, role=Role.PYTHON)
        book.checks.compare_range("Chosen replicate: resampled index", sheet["index"], index_row)

    if gaps:
        column = chart_columns(sheet, table).area
    left = column.right + 2
    bottom = _side_by_side(book, sheet, left, listed, stored, run, tolerance)
    chart_area = Area(sheet.title, bottom + 2, left, bottom + 18, left + 4)
    sheet.charts.append(index_chart(sheet, chart_area, "The replicate's data and its fit", model, words))
    sheet.frozen_at = "A5"


def _rows_of_an_index(series: Series) -> str:
    return "ROWS({all_years:all})" if series.runs_ahead else "ROWS({year:all})"


def _drawn_rows(table: Table, draws: Block, series: Series) -> None:
    """Adds, for each index, the column of the rows that the chosen replicate drew."""
    for position in range(len(series.indices)):
        across = "{step}+1"
        if position:
            across += f"+{position}*{_rows_of_an_index(series)}"
        heading = index_heading("Row drawn", position, series)
        table.formula(numbered("draw", position), heading, f"=INDEX({draws},{{position}},{across})", "0;;")


def _stored_biomass(
    checks: Checks, sheet: Sheet, column: Area, grid: Block, skipped: int, tolerance: Tolerance
) -> None:
    """Shows the chosen row of `grid` in `column`, from `skipped` years in, and compares it with the rebuilt one."""
    years = slice(skipped, skipped + grid.area.shape[1])
    rebuilt = sheet["all_biomass"][years]
    sheet["stored_years"] = sheet["all_years"][years]
    place = column._replace(top=rebuilt.area.top, bottom=rebuilt.area.bottom)
    formula = f"=INDEX({grid},{{position}},{{stored_years}}-{{stored_years:first}}+1)"
    stored = sheet.formula(place, "", "", formula, rebuilt.number_format, role=Role.PYTHON)
    checks.compare_range("Chosen replicate: biomass", rebuilt, stored, tolerance)


def _resampled(origin: Sheet, run: Bootstrap, position: int) -> str:
    """Returns the formula for a replicate's index: the fit on `origin`, with the ratio or residual that was drawn."""
    model, name = run.fit.model, origin.title
    draw = f"{{{numbered('draw', position)}}}"
    fitted = f"{{{name}!{numbered('expected', position)}}}"
    if "ratio" in origin.blocks:
        return f"={{{name}!fitted}}*INDEX({origin['ratio']},{draw})"
    error = f"INDEX({origin['residual']},{draw})"
    if model.series.is_weighted:
        rows = _rows_of_an_index(model.series)
        place = f"MOD({draw}-1,{rows})+1,INT(({draw}-1)/{rows})+1"
        weight = f"{{{name}!{numbered('weight', position)}}}/{{{name}!mean_weight}}"
        error = f"INDEX({origin['all_weighted']},{place})/SQRT({weight})"
    value = f"{fitted}+{error}" if model.normal else f"{fitted}*EXP({error})"
    return f'=IF({draw}>0,{value},"")'


def _draws_sheet(book: Workbook, run: Bootstrap) -> Sheet:
    series = run.fit.model.series
    sheet = book.sheet("Draws", "For each replicate and year, the row of the data whose residual was drawn.")
    sheet.text("A1", "The random draws", Role.TITLE)
    further = f" The second index's begin at {len(series.index) + 1}." if len(series.indices) > 1 else ""
    note = f"Replicate 0 is the data. 1 is the residual of {series.years[0]}, 2 the next year's, and so on.{further}"
    sheet.text("A2:T2", note, Role.NOTE)
    sheet.text("A3", "Seed", Role.HEADING)
    sheet.input("A4", "seed", "Seed", run.seed, WHOLE)
    table = sheet.table("A6", run.replicates + 1)
    sample_numbers(table, run)
    rows = np.concatenate(
        [index.observed + position * len(series.index) + 1 for position, index in enumerate(series.indices)]
    )
    values = np.vstack(
        [series.spread(rows[run.draws].astype(float), position) for position in range(len(series.indices))]
    )
    headings = [str(year) for year in series.index_years] * len(series.indices)
    draws = table.python("draws", headings, values.T, WHOLE, "Draws")
    sheet.widths.update(dict.fromkeys(range(2, max(draws.area.right, 20) + 1), 5.5))
    sheet.frozen_at = "B7"
    sheet.print_areas = [first_rows(draws.area._replace(left=1, right=min(max(draws.area.right, 20), 50)))]
    return sheet


def _selector(sheet: Sheet, samples: Sheet, run: Bootstrap) -> None:
    """Lays out the title, the cell in which a replicate is chosen, and that replicate's row among the samples."""
    status = samples["sample_status"]
    sheet.text("A1", "One replicate, rebuilt by formulas", Role.TITLE)
    chosen = sheet.input("B3", "chosen", "Replicate", 1, WHOLE, watched=False)
    sheet.allowed[chosen.area] = Allowed(0, run.replicates, whole=True)
    usable = f'IFERROR(AND({{chosen}}>=0,INDEX({status},{{chosen}}+1)<>"{Status.FAILED}"),FALSE)'
    sheet.formula("H3", "position", "Row among the samples", f"=IF({usable},INT({{chosen}})+1,1)", WHOLE)
    shown = f'=IF({usable},INDEX({status},{{position}}),"none: 0 shown")'
    sheet.formula("E3", "", "How its fit ended", shown, GENERAL)
    sheet.text(
        "A4:I4",
        f"Type a number from 0 to {run.replicates}. The parameters are Python's; the data and all the rest are "
        "recalculated here. A replicate that failed has no parameters, so the original fit is shown in its place.",
        Role.NOTE,
    )


def _side_by_side(
    book: Workbook,
    sheet: Sheet,
    left: int,
    listed: Sequence[Quantity],
    stored: dict[str, str],
    run: Bootstrap,
    tolerance: Tolerance,
) -> int:
    """Lays out each output by formula beside the stored one. Returns the last row used."""
    outputs = [quantity for quantity in listed if quantity.key not in ("r", "K", "B0", "p")]
    sheet.widths.update({left - 1: 3, left: 16, left + 1: 14, left + 2: 14})
    table = sheet.table(Area(sheet.title, 13, left, 13, left).address, len(outputs))
    columns = table.blank_columns("Output", "Rebuilt here", "Stored by Python", text=(0,))
    for position, quantity in enumerate(outputs):
        label, live, python = (column[position].area for column in columns)
        number_format = decimals(6) if quantity.key == "log_likelihood" else quantity.number_format(run.outcome)
        sheet.text(label, quantity.label, Role.ROW_LABEL)
        key, formula = (quantity.key, quantity.formula) if quantity.formula else ("", f"={{{quantity.key}}}")
        rebuilt = sheet.formula(live, key, "", formula, number_format)
        kept = sheet.formula(python, "", "", stored[quantity.key], number_format, role=Role.PYTHON)
        # qadd may be next to zero, where a relative difference means nothing; the likelihood vouches for it.
        if quantity.key != "qadd":
            absolute = quantity.key == "log_likelihood"
            book.checks.compare(f"Chosen replicate: {quantity.label}", rebuilt, kept, tolerance, absolute=absolute)
    return columns[0].area.bottom
