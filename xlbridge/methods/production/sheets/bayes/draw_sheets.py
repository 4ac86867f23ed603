"""The sheet of draws under their quantiles, and the sheet of credible bands."""

import numpy as np

from xlbridge.layout.blocks import Block, Shape
from xlbridge.layout.checks import Checks
from xlbridge.layout.printing import first_rows
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import WHOLE, Role, decimals, fitting
from xlbridge.methods.production.model.bayes.density import log_posterior
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.run.bayes import TAILS, Case

HEADINGS = {"median": "Median", "lower": "Lower 95%", "upper": "Upper 95%"}


def draws_sheet(checks: Checks, sheet: Sheet, case: Case) -> None:
    """Lays out every draw under the formulas for its quantiles. A quantity's three are the block `quantiles_key`."""
    listed = [*case.sampled, *case.derived]
    years, count = case.model.series.years, len(case.draws.r)
    sheet.text("A1", "Draws from the posterior", Role.TITLE)
    sheet.text("A3", "Seed", Role.HEADING)
    sheet.input("A4", "seed", "Seed", case.posterior.seed, WHOLE)
    table = sheet.table("A9", count)
    numbers = table.constants("", "Draw", np.arange(1, count + 1), WHOLE, Role.PYTHON)
    blocks = [
        table.python(
            f"sample_{quantity.key}",
            quantity.label,
            quantity.values,
            fitting(quantity.values),
            f"Draws: {quantity.label}",
        )
        for quantity in listed
    ]
    parts = np.transpose(log_posterior(case.model, case.draws))
    last = table.python(
        "parts", ["Log prior", "Log process density", "Log likelihood"], parts, decimals(3), "Draws: log densities"
    )
    headings = [f"B{year}/K" for year in range(years[0], years[-1] + 2)]
    table.python("states", headings, case.draws.depletion.T, decimals(4), "Draws: B/K")

    sheet["samples"] = Block(blocks[0].through(blocks[-1]).area, Shape.GRID)
    formats = [block.number_format for block in blocks]
    for row, (key, tail) in enumerate(TAILS.items(), start=5):
        area = sheet["samples"].area._replace(top=row, bottom=row)
        live = sheet.formula(area, key, HEADINGS[key], f"=PERCENTILE({{samples:down}},{tail})", formats)
        quantiles = [np.quantile(quantity.values, tail) for quantity in listed]
        checks.compare_range(f"{HEADINGS[key]}, every column", live, quantiles, each=True)
    for quantity, block in zip(listed, blocks, strict=True):
        sheet[f"quantiles_{quantity.key}"] = Block.covering(
            block.area._replace(top=5, bottom=7), "", block.number_format
        )
    sheet.set_widths(A=14)
    sheet.frozen_at, sheet.print_areas = "B10", [first_rows(numbers.through(last).area)]


def bands_sheet(checks: Checks, sheet: Sheet, case: Case) -> None:
    """Lays out each year's quantiles. A series' columns are the blocks `median_key`, `lower_key` and `upper_key`."""
    sheet.text("A1", "Medians and 95% credible limits, year by year", Role.TITLE)
    table = sheet.table("A4", len(case.model.series) + 1)
    years = table.formula("year", "Year", "={year:prev}+1", WHOLE, first="={Model!year:first}")
    for key, (label, values) in _yearly_formulas(case).items():
        python = np.quantile(case.yearly[key], list(TAILS.values()), axis=1).T
        shown = decimals(3) if key in ("relative_biomass", "relative_rate") else fitting(python)
        blocks = []
        for name, tail in TAILS.items():
            column = table.next(HEADINGS[name])
            area = column._replace(bottom=column.top + len(python) - 1)
            blocks.append(sheet.formula(area, f"{name}_{key}", "", f"=SUMPRODUCT(PERCENTILE({values},{tail}))", shown))
        grid = blocks[0].through(blocks[-1])
        sheet.text(grid.area._replace(top=3, bottom=3), label, Role.TEXT_HEADING)
        checks.compare_range(f"Bands: {label}", grid, python)
    sheet["catch_years"] = years[:-1]
    sheet.frozen_at, sheet.repeated_row = "B5", 4


def _yearly_formulas(case: Case) -> dict[str, tuple[str, str]]:
    """Returns, for each key of `case.yearly`, its label and the formula for a year's value in every draw."""

    def state(later: int) -> str:
        return f"INDEX({{Draws!states:all}},0,{{year}}-{{year:first}}+{1 + later})"

    biomass = f"{state(0)}*{{Draws!sample_K:all}}"
    seen = biomass if case.model.timing == "start" else f"({state(0)}+{state(1)})/2*{{Draws!sample_K:all}}"
    formulas = {
        "biomass": ("Biomass", biomass),
        "relative_biomass": ("B/Bmsy", f"{biomass}/{{Draws!sample_bmsy:all}}"),
        "relative_rate": ("F/Fmsy", f"{{Model!catch}}/({biomass})/{{Draws!sample_fmsy:all}}"),
    }
    for position in range(len(case.draws.q)):
        q = f"{{Draws!sample_{numbered('q', position)}:all}}"
        if position == 0:
            q += "".join(f"*{{Draws!sample_{name}:all}}^{{Model!power_{name}}}" for name in case.model.q_change_names)
        formulas[numbered("expected", position)] = f"Fitted index {position + 1}", f"{seen}*{q}"
    return formulas
