"""XSA's workings as live formulas. They confirm that Python's survivors are the ones that the fleets point to."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.shared.model.survey import Survey
from xlbridge.methods.shared.sheets.grids import RESIDUAL_COLOURS, part
from xlbridge.methods.vpa.model.xsa import Tuned, Tuning, ends_of_cohorts, plateau_of
from xlbridge.methods.vpa.sheets.cohort_sheets import THREE, CohortSheets, stack_on
from xlbridge.xlsx.address import Cell

_SETTLED = Tolerance(
    1e-8, "XSA is repeated until no cohort's survivors move by 1E-11, and a cohort's sum adds rounding."
)


def tuning_sheets(
    book: Workbook, data: Sheet, cohorts: CohortSheets, fleets: Sequence[Survey], tuned: Tuned, tuning: Tuning
) -> tuple[Sheet, list[Sheet]]:
    """Lays out Survivors and a sheet for each fleet, and returns them."""
    catches = tuned.population.catches
    sheet = book.sheet(
        "Survivors", "For each cohort: how far the fleets and the shrinkage would still move its survivors."
    )
    stack = stack_on(sheet, "XSA's survivors", catches, len(catches.years) + catches.true_ages + 9)
    sheet.input("C3", "least_se", "Least s.e.", tuning.least_se, decimals(2))
    sheet.input("C4", "shrink_se", "Shrinkage s.e.", tuning.shrink_se, decimals(2))
    true_ages = range(catches.true_ages)
    sheet.input("F3", "taper", "Taper", tuning.taper, WHOLE)
    later = Block.covering(stack.grid("F from this age to the cohort's last", true_ages))
    sheet["year"] = stack.years
    place = later.area._replace(left=len(catches.ages) + 2, right=len(catches.ages) + 2)
    sheet.text(place.first.moved(-1, 0).area, "Year's weight", Role.HEADING)
    sheet.formula(place, "recent", "", "=IF({taper}>0,MAX(1-(({year:last}-{year})/{taper})^3,0)^3,1)", THREE)
    sheet["f"] = part(cohorts.f, columns=slice(true_ages.stop))
    sheet["later"] = part(later, slice(1, None), slice(1, None))
    sheet.formula(part(later, slice(-1), slice(-1)).area, "", "", "={f}+{later}", THREE)
    # Cohorts end in the last row and the last column, where there is no later F to add.
    for name, rows, columns in (("row", slice(-1, None), slice(None)), ("column", slice(-1), slice(-1, None))):
        sheet[name] = part(sheet["f"], rows, columns)
        sheet.formula(part(later, rows, columns).area, "", "", f"={{{name}}}", THREE)
    pages = [_fleet_sheet(book, data, cohorts, later, fleet, tuned, tuning, at) for at, fleet in enumerate(fleets)]
    _cohorts(book, sheet, pages, tuned, tuning)
    return sheet, pages


def along_cohort(fleets: Sequence[Sheet], *terms: str) -> str:
    """Returns a formula that sums the product of these terms along the row's cohort, over all the fleets.

    A term names the blocks of a fleet's sheet in braces.
    """
    sums = []
    for page in fleets:
        product = ",".join(term.format_map(page.blocks) for term in terms)
        sums.append(f"SUMPRODUCT(--({page['year']}-{page['age']}={{cohort}}),{product})")
    return "+".join(sums)


def _fleet_sheet(
    book: Workbook,
    data: Sheet,
    cohorts: CohortSheets,
    later: Block,
    fleet: Survey,
    tuned: Tuned,
    tuning: Tuning,
    at: int,
) -> Sheet:
    sheet = book.sheet(f"Fleet {at + 1}", f"{fleet.title}: its index, catchability, residuals and weights.")
    stack = stack_on(sheet, fleet.title, tuned.population.catches, 5)
    columns = slice(fleet.ages.start, fleet.ages.stop)
    sheet.input("B3", "timing", "Timing", fleet.timing, THREE)
    for key, grid in (("n", cohorts.n), ("f", cohorts.f), ("m", data["m"]), ("later", later)):
        sheet[key] = part(grid, columns=columns)
    rows = Block.covering(stack.headings("Catchability", "", 2, fleet.ages))
    sheet["age"] = stack.ages
    values = fleet.values[:, columns]
    sheet.input(stack.grid("Index", fleet.ages), "index", f"Fleet {at + 1}'s index", values, fitting(values))
    formula = '=IF(ISNUMBER({index}),LN({index}/{n})+{timing}*({f}+{m}),"")'
    logs = sheet.formula(
        stack.grid("Ln of the index over the stock that it saw", fleet.ages), "logs", "", formula, THREE
    )
    level = min(plateau_of(fleet, tuning), fleet.ages[-1]) - fleet.ages.start + 1
    # Beyond the plateau, an age takes the column of the plateau's age.
    position = f"MIN({{age}}-{{age:first}}+1,{level})"
    sheet["counted"] = Block.covering(stack.grid("The weight of each value's year", fleet.ages))
    sheet.formula(sheet["counted"].area, "", "", "=IF(ISNUMBER({logs}),{Survivors!recent},0)", THREE)
    weights = f"INDEX({{counted:all}},0,{position})"
    mean = f"=SUMPRODUCT(INDEX({logs.area.absolute},0,{position}),{weights})/SUM({weights})"
    log_q = sheet.formula(rows.row(0).area, "log_q", "", mean, THREE)
    residuals = sheet.formula(
        stack.grid("Log residuals", fleet.ages), "residuals", "", '=IF(ISNUMBER({logs}),{logs}-{log_q},"")', "0.00"
    )
    sheet.colour_scales[residuals.area] = RESIDUAL_COLOURS
    count = "SUM({counted:down})"
    squares = "SUMPRODUCT({residuals:down},{residuals:down},{counted:down})"
    error = f"=MAX(SQRT({squares}/({count}-1)*(1+1/{count})),{{Survivors!least_se}})"
    se = sheet.formula(rows.row(1).area, "se", "", error, THREE)
    for block, label in ((log_q, "Ln q"), (se, "s.e.")):
        sheet.text(block.area._replace(left=1, right=1), label, Role.LABEL)
    sheet.formula(stack.grid("Weights", fleet.ages), "weights", "", "={counted}*EXP(-{later})/{se}^2", THREE)
    sheet["year"] = stack.years
    book.checks.compare_range(f"{fleet.title}: Ln q", log_q, tuned.fleets[at].log_q[columns], absolute=True)
    book.checks.compare_range(f"{fleet.title}: s.e.", se, tuned.fleets[at].se[columns])
    return sheet


def _cohorts(book: Workbook, sheet: Sheet, fleets: list[Sheet], tuned: Tuned, tuning: Tuning) -> None:
    """Lays out a row for each cohort, which shows that XSA's next round would not move its survivors."""
    catches, f = tuned.population.catches, sheet["f"]
    rows, columns = ends_of_cohorts(catches)
    table = sheet.table("A6", len(rows))
    table.constants("cohort", "Born in", catches.years[rows] - catches.ages[columns], WHOLE, Role.FORMULA)
    last_f, mean = table.blank_columns("Last F", "Mean F, for shrinkage")
    sheet["own"], sheet["mean"] = last_f, mean
    for at, (row, column) in enumerate(zip(rows.tolist(), columns.tolist(), strict=True)):
        if column == catches.true_ages - 1:
            around = part(f, slice(row, row + 1), slice(max(column - tuning.shrink_ages, 0), column))
        else:
            around = part(f, slice(max(row - tuning.shrink_years, 0), row), slice(column, column + 1))
        last = Cell(f.area.sheet, f.area.top + row, f.area.left + column)
        sheet.formula(last_f[at].area, "", "", f"={last}", THREE)
        sheet.formula(mean[at].area, "", "", f"=AVERAGE({around})", THREE)

    total = partial(along_cohort, fleets)
    table.formula("weight", "Weight of the fleets", f"={total('{weights}')}", THREE)
    if not tuned.survivors.shrinkage.all():
        # A mean F has no weight for a cohort whose last catch is zero, nor where it is zero itself.
        shrunk = "({own}*{mean}>0)/{shrink_se}^2"
        gap = "IF({own}*{mean}>0,LN((EXP({own})-1)/(EXP({mean})-1)),0)"
        share, pull = f"={shrunk}/({{weight}}+{shrunk})", f"{gap}/{{shrink_se}}^2"
    else:
        shrunk, share = "1/{shrink_se}^2", "=1/(1+{weight}*{shrink_se}^2)"
        pull = "LN((EXP({own})-1)/(EXP({mean})-1))/{shrink_se}^2"
    table.formula("share", "Share from shrinkage", share, "0%")
    pulls = f"{total('{weights}', '{residuals}')}+{pull}"
    moves = table.formula("", "Next move, in logs", f"=({pulls})/({{weight}}+{shrunk})", "0.0E+00")
    book.checks.compare_range("XSA has settled", moves, np.zeros(len(rows)), _SETTLED, absolute=True)
