"""The first sheet of a Bayesian assessment, and the sheet of further charts."""

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.checks import Checks
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import BLUE, GENERAL, GREY, NAVY, ORANGE, THOUSANDS, Role, axis_format, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.run.bayes import TAILS, Case, Quantity
from xlbridge.methods.production.sheets.bayes.draw_sheets import HEADINGS
from xlbridge.methods.production.sheets.data_columns import words_of
from xlbridge.methods.production.sheets.model_table import tidy_heading
from xlbridge.methods.production.sheets.status_plots import Plots, charts_page
from xlbridge.methods.shared.sheets.summary_page import (
    Line,
    Plot,
    place_plots,
    results_table,
    shown_limits,
    status_line,
    summary_head,
)
from xlbridge.numerics.arrays import Floats

_SHOWN = "r", "K", "q", "process_variance", "observation_variance"


def summary_sheet(book: Workbook, sheet: Sheet, draws: Sheet, bands: Sheet, plots: Plots, case: Case) -> None:
    sampled = {quantity.key: quantity for quantity in case.sampled}
    listed = [*(sampled[key] for key in _SHOWN), *case.further, *case.derived]
    summary_head(sheet, book.about)
    lines = [_line(draws, quantity) for quantity in listed]
    row = results_table(sheet, lines, list(HEADINGS.values()), words_of(case.stock).biomass_unit)
    # The last two quantities are B/Bmsy and F/Fmsy.
    status_line(sheet, sheet["estimates"][-2], sheet["estimates"][-1])
    shown = sheet["estimates"].through(shown_limits(sheet, 0, len(listed), 2))
    quantiles = [np.quantile(quantity.values, list(TAILS.values())) for quantity in listed]
    book.checks.compare_range("Summary: medians and limits", shown, quantiles, each=True)
    _chances(book.checks, sheet, row, draws, biomass=listed[-2], fishing=listed[-1])
    _mixing(sheet, row + 1, case)
    place_plots(sheet, row + 3, _four_plots(draws, bands, plots, case))


def _line(draws: Sheet, quantity: Quantity) -> Line:
    cells = draws[f"quantiles_{quantity.key}"]
    return Line(quantity.label, quantity.meaning, estimate=cells[0], limits=[cells[1], cells[2]])


def _chances(checks: Checks, sheet: Sheet, row: int, draws: Sheet, biomass: Quantity, fishing: Quantity) -> None:
    """Lays out the share of the draws in which the stock is overfished, and the share with overfishing."""

    def chance(place: str, label: str, quantity: Quantity, test: str, python: float) -> None:
        values = draws[f"sample_{quantity.key}"]
        live = sheet.formula(place, "", label, f'=COUNTIF({values},"{test}")/COUNT({values})', "0%", role=Role.RESULT)
        checks.compare(label, live, python, absolute=True)

    chance(f"B{row}", "Chance overfished", biomass, "<1", float((biomass.values < 1).mean()))
    sheet.text(f"C{row}:D{row}", "Chance of overfishing", Role.LABEL)
    chance(f"E{row}", "Chance of overfishing", fishing, ">1", float((fishing.values > 1).mean()))


def _mixing(sheet: Sheet, row: int, case: Case) -> None:
    """Lays out how well the chains mixed."""
    posterior = case.posterior
    sheet.python(f"B{row}", "", "Greatest R-hat", max(posterior.rhat.values()), decimals(3))
    sheet.text(f"C{row}:D{row}", "Least effective draws", Role.LABEL)
    sheet.python(f"E{row}", "", "Least effective draws", min(posterior.ess.values()), THOUSANDS)
    sheet.python(f"H{row}", "", "Divergences", posterior.divergences, THOUSANDS)


def band(bands: Sheet, key: str, label: str, colour: str = NAVY, edge: str = BLUE) -> list[Trace]:
    """Returns the lines of a series on Bands: its median, and its two limits."""
    years = bands["year" if key == "biomass" else "catch_years"]
    return [
        Trace(label, years, bands[f"median_{key}"], colour=colour),
        Trace("95% limits", years, bands[f"lower_{key}"], Stroke.DASHED, edge),
        Trace("", years, bands[f"upper_{key}"], Stroke.DASHED, edge),
    ]


def _index_plot(bands: Sheet, plots: Plots, case: Case, position: int) -> Plot:
    index = case.model.series.indices[position]
    traces = [plots.observed(position, "Observed"), *band(bands, numbered("expected", position), "Fitted")]
    title = tidy_heading(index.title)
    return Plot(title, plots.across, Axis(title, axis_format(index.values), 0), traces)


def _four_plots(draws: Sheet, bands: Sheet, plots: Plots, case: Case) -> list[Plot]:
    def median(key: str) -> Block:
        return draws[f"quantiles_{key}"][0]

    def sizes(key: str, now: Quantity) -> Floats:
        """Returns what an axis of the Kobe plot must show: each year's median, and the upper limit now."""
        return np.append(np.median(case.yearly[key], axis=1), np.quantile(now.values, TAILS["upper"]))

    indices = case.model.series.indices
    stock = band(bands, "biomass", "Median")
    if len(indices) == 1:
        index_plot = _index_plot(bands, plots, case, 0)._replace(title="The index and its fit")
    else:
        divisors = [f"/{median(numbered('q', position))}" for position in range(len(indices))]
        for name in case.model.q_change_names:
            divisors[0] += f"/{median(name)}^INDEX({{Model!power_{name}:all}},#)"
        index_plot = plots.indices([tidy_heading(index.title) for index in indices], divisors, stock[0])
    *_, b_over_bmsy, f_over_fmsy = case.derived
    kobe = plots.kobe(
        path=(bands["median_relative_biomass"], bands["median_relative_rate"]),
        now=(median("b_over_bmsy"), median("f_over_fmsy")),
        cloud=(draws["sample_b_over_bmsy"], draws["sample_f_over_fmsy"]),
        sizes=(sizes("relative_biomass", b_over_bmsy), sizes("relative_rate", f_over_fmsy)),
    )
    p = str(median("p")) if case.model.p is None else "{Model!p}"
    curve = plots.curve("Surplus, at median r and K", median("r"), median("K"), None if case.model.p == 0 else p)
    return [index_plot, plots.stock(stock, median("bmsy")), kobe, plots.production(curve, bands["median_biomass"][:-1])]


def charts_sheet(sheet: Sheet, draws: Sheet, bands: Sheet, plots: Plots, case: Case, residuals: list[Plot]) -> None:
    """Lays out Charts. Each index's fit has its plot of `residuals` beside it, if there are any."""
    ratios = [*band(bands, "relative_biomass", "B/Bmsy"), *band(bands, "relative_rate", "F/Fmsy", ORANGE, ORANGE)]
    status = Plot(
        "Status against MSY", plots.across, Axis("Ratio", GENERAL, 0), [*ratios, plots.level("At MSY", None, GREY)]
    )
    # The catches' lines come before the indices', as format 1 has them.
    catches = plots.catches(draws["quantiles_msy"][0])
    fits: list[Plot] = []
    for position in range(len(case.model.series.indices)):
        fits += _index_plot(bands, plots, case, position), *residuals[position : position + 1]
    charts_page(sheet, [catches, status, *fits])
