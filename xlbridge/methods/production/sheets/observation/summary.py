"""The first sheet of a stock's workbook, and the sheet of further charts. All of it is live."""

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Trace
from xlbridge.layout.checks import Checks
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, NAVY, ORANGE, Role, axis_format
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.observation.diagnostics import Diagnostics
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.run.observation import Case
from xlbridge.methods.production.sheets.data_columns import words_of
from xlbridge.methods.production.sheets.interval_rows import NORMAL_CURVE, band, statistic
from xlbridge.methods.production.sheets.model_table import tidy_heading
from xlbridge.methods.production.sheets.observation.likelihood_sheet import SIDES, check_limit
from xlbridge.methods.production.sheets.observation.model_sheet import tolerances
from xlbridge.methods.production.sheets.quantities import Quantity, further_keys, quantities, reported
from xlbridge.methods.production.sheets.samples import check_counts, status_counts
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

_LIMITS = {
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "corrected_lower": "Lower 95%, bias-corrected",
    "corrected_upper": "Upper 95%, bias-corrected",
}


def summary_sheet(
    book: Workbook, sheet: Sheet, model: Sheet, samples: Sheet | None, profiles: Sheet | None, plots: Plots, case: Case
) -> None:
    """Lays out Summary. Its limits are from the bootstrap's `samples`, or else from any `profiles`."""
    outcome, run = case.fit.outcome, case.run
    listed = [quantity for quantity in reported(case.model) if quantity.key not in further_keys(case.model)]
    summary_head(sheet, book.about)
    lines = [_line(quantity, model, samples, profiles, case) for quantity in listed]
    errors = "residuals" if case.model.normal else "log residuals"
    lines += (
        Line("Sigma", f"Standard deviation of the {errors}", model["sigma"]),
        Line("Log-likelihood", "Equation 11.25", model["log_likelihood"]),
    )
    headings = ["Estimate"]
    if samples:
        headings += _LIMITS.values()
    elif profiles:
        headings += "Lower 95%, by profile", "Upper 95%, by profile"
    row = results_table(sheet, lines, headings, words_of(case.stock).biomass_unit)
    # The last two quantities are B/Bmsy and F/Fmsy.
    status_line(sheet, sheet["estimates"][len(listed) - 2], sheet["estimates"][len(listed) - 1])

    # These are the cells that people read, so a slip in one of them must show.
    estimates = [float(quantity.python(outcome)) for quantity in listed]
    estimates += float(outcome.sigma), float(outcome.log_likelihood)
    tolerance = tolerances(outcome).residuals
    book.checks.compare_range("Summary: estimates", sheet["estimates"], estimates, tolerance, each=True)
    if run and samples:
        intervals = [run.interval(quantity.python(run.outcome)) for quantity in listed]
        limits = [[getattr(interval, key) for key in _LIMITS] for interval in intervals]
        shown = shown_limits(sheet, 0, len(listed), len(_LIMITS))
        book.checks.compare_range("Summary: limits", shown, limits, NORMAL_CURVE, each=True)
        status_counts(sheet, [f"{column}{row}" for column in "DFH"], samples.title)
        sheet.text(f"A{row}:B{row}", "Bootstrap replicates", Role.LABEL)
        check_counts(book.checks, sheet, run)
    else:
        advice = "For 95% limits on every result, run xlbridge fit with --bootstrap 1000."
        sheet.text(f"A{row}:H{row}", advice, Role.NOTE)
        if case.diagnostics:
            _check_profile_limits(book.checks, sheet, listed, case.diagnostics)
    place_plots(sheet, row + 2, _four_plots(model, samples, plots, case))


def _line(quantity: Quantity, model: Sheet, samples: Sheet | None, profiles: Sheet | None, case: Case) -> Line:
    estimate = Block.covering(model[quantity.key].area, "", quantity.number_format(case.fit.outcome))
    if samples:
        limits = [statistic(samples, key, quantity.key) for key in _LIMITS]
    elif profiles and f"lower_{quantity.key}" in profiles.blocks:
        limits = [profiles[f"{side}_{quantity.key}"] for side in SIDES]
    else:
        limits = []
    return Line(quantity.label, quantity.meaning, estimate, limits)


def _check_profile_limits(checks: Checks, sheet: Sheet, listed: list[Quantity], diagnostics: Diagnostics) -> None:
    for position, quantity in enumerate(listed):
        if quantity.key in diagnostics.profiles:
            cells = shown_limits(sheet, position, 1, len(SIDES))
            for side, word in enumerate(SIDES):
                check_limit(checks, f"Summary: {word} {quantity.label}", cells[side], diagnostics, quantity.key, side)


def _four_plots(model: Sheet, samples: Sheet | None, plots: Plots, case: Case) -> list[Plot]:
    indices = case.model.series.indices
    fitted = Trace("Fitted", model["all_years"], model["all_biomass"], colour=NAVY)
    if len(indices) == 1:
        index_plot = _index_fit(model, plots, case, 0)[0]._replace(title="The index and its fit")
    else:
        titles = [tidy_heading(index.title) for index in indices]
        first_q = "index_q" if case.model.series.runs_ahead else "yearly_q"
        divisors = [f"/INDEX({{Model!{first_q}:all}},#)", *(f"/{{Model!{key}}}" for key in further_keys(case.model))]
        seen = model.blocks.get("mid_biomass", model["biomass"])
        index_plot = plots.indices(titles, divisors, fitted._replace(x=model["year"], y=seen))
    kobe = _kobe(model, samples, plots, case)
    curve = plots.curve("Surplus production", model["r"], model["K"], str(model["p"]) if "p" in model.blocks else None)
    limits = band(samples, model["all_years"]) if samples else []
    biomass = plots.stock([fitted, *limits], model["bmsy"])
    return [index_plot, biomass, kobe, plots.production(curve, model["biomass"])]


def _kobe(model: Sheet, samples: Sheet | None, plots: Plots, case: Case) -> Plot:
    outcome, run = case.fit.outcome, case.run
    biomass = outcome.biomass / outcome.parameters.bmsy
    fishing = case.model.series.catch / outcome.biomass[:-1] / outcome.parameters.fmsy
    if run:
        known = quantities(case.model)
        biomass = np.append(biomass, run.interval(known["b_over_bmsy"].python(run.outcome)).upper)
        fishing = np.append(fishing, run.interval(known["f_over_fmsy"].python(run.outcome)).upper)
    return plots.kobe(
        path=(model["relative_biomass"], model["relative_rate"]),
        now=(model["b_over_bmsy"], model["f_over_fmsy"]),
        cloud=(samples["sample_b_over_bmsy"], samples["sample_f_over_fmsy"]) if samples else None,
        sizes=(biomass, fishing),
    )


def _index_fit(model: Sheet, plots: Plots, case: Case, position: int) -> list[Plot]:
    index = case.model.series.indices[position]
    fitted, residuals = model[numbered("expected", position)], model[numbered("residual", position)]
    return plots.index_fit(position, tidy_heading(index.title), index.values, fitted, residuals)


def charts_sheet(sheet: Sheet, model: Sheet, plots: Plots, case: Case) -> None:
    years = model["year"]
    rates = [
        Trace("As a share of biomass (Equation 11.28)", years, model["harvest_rate"], colour=ORANGE),
        Trace("As an instantaneous rate (Equation 11.27)", years, model["instant_rate"], colour=NAVY),
        plots.level("Fmsy, as a share", model["fmsy"]),
    ]
    up = Axis("q", axis_format(case.fit.outcome.q), 0)
    listed = [
        plots.catches(model["msy"]),
        plots.status(model["relative_biomass"], model["relative_rate"]),
        Plot("Fishing mortality", plots.across, Axis("F, a year", GENERAL, 0), rates),
        Plot("Catchability", plots.across, up, [Trace("q", years, model["yearly_q"])]),
    ]
    for position in range(len(case.model.series.indices)):
        listed += _index_fit(model, plots, case, position)
    charts_page(sheet, listed)
