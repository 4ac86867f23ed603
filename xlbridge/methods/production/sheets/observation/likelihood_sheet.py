"""The sheet Profiles: how well the data fix the main results, and where the search's starts ended."""

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.checks import Checks
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GREEN, ORANGE, WHOLE, Role, axis_format, decimals
from xlbridge.methods.production.model.observation.diagnostics import ENDINGS, Diagnostics
from xlbridge.methods.production.model.observation.model import Outcome
from xlbridge.methods.production.model.optima import likelihood_drop
from xlbridge.methods.production.sheets.observation.model_sheet import tolerances
from xlbridge.methods.production.sheets.quantities import quantities
from xlbridge.methods.production.sheets.status_plots import Plots
from xlbridge.methods.shared.sheets.summary_page import Plot, place_plots

SIDES = "lower", "upper"

# A limit is where the log-likelihood is this close to the threshold.
_AT_THRESHOLD = 0.03


def likelihood_sheet(
    checks: Checks, sheet: Sheet, refits: Sheet, model: Sheet, plots: Plots, diagnostics: Diagnostics
) -> None:
    sheet.text("A1", "Profile likelihoods", Role.TITLE)
    sheet.text(
        "A2:H2",
        "At each value of a quantity, the parameters are fitted again. Its 95% limits are where the log-likelihood "
        "falls to the threshold. None is found where the data allow any value up to a bound, or where a search did "
        "not settle.",
        Role.NOTE,
    )
    _threshold(checks, sheet, diagnostics.fit.outcome)
    estimates = _limits_table(checks, sheet, refits, model, diagnostics)
    curves = [
        _profile_plot(refits, model, plots, diagnostics, name, sheet["cut"], estimate)
        for name, estimate in estimates.items()
    ]
    row = place_plots(sheet, 11, curves)
    _starts(sheet, row + 1, refits, diagnostics)
    sheet.widths |= {1: 25, **dict.fromkeys(range(2, 5), 13), **dict.fromkeys(range(5, 9), 16)}
    sheet.upright = True


def _threshold(checks: Checks, sheet: Sheet, outcome: Outcome) -> None:
    cut = sheet.formula("B3", "cut", "Threshold", "={Model!log_likelihood}-CHIINV(0.05,1)/2", decimals(4))
    tolerance = tolerances(outcome).residuals
    tolerance = tolerance._replace(limit=max(tolerance.limit, 1e-8))
    python = float(outcome.log_likelihood) - likelihood_drop(1)
    checks.compare("Profiles: threshold", cut, python, tolerance, absolute=True)


def _limits_table(
    checks: Checks, sheet: Sheet, refits: Sheet, model: Sheet, diagnostics: Diagnostics
) -> dict[str, Block]:
    """Lays out each quantity's estimate and limits. Returns the cell of each estimate, by the quantity's key."""
    profiles, known = diagnostics.profiles, quantities(diagnostics.fit.model)
    table = sheet.table("A5", len(profiles))
    table.names("Quantity", [known[name].label for name in profiles])
    estimate_column, *limit_columns = table.blank_columns("Estimate", "Lower 95%", "Upper 95%")
    were_found = [profile.found.astype(int) for profile in profiles.values()]
    flags = table.python("", ["Lower found", "Upper found"], were_found, WHOLE, "Profiles: limits found")
    estimates = {}
    for row, name in enumerate(profiles):
        shown = known[name].number_format(diagnostics.fit.outcome)
        estimates[name] = sheet.formula(estimate_column[row].area, "", "", f"={model[name]}", shown)
        for side, word in enumerate(SIDES):
            value = refits[f"limit_{name}_{name}"][side]
            height = refits[f"limit_{name}_log_likelihood"][side]
            holds = f"AND({flags.row(row)[side].area.absolute}=1,ABS({height}-{{cut}})<{_AT_THRESHOLD})"
            formula = f'=IF({holds},{value},"none found")'
            limit = sheet.formula(limit_columns[side][row].area, f"{word}_{name}", "", formula, shown, role=Role.RESULT)
            check_limit(checks, f"Profiles: {word} {known[name].label}", limit, diagnostics, name, side)
    return estimates


def _profile_plot(
    refits: Sheet, model: Sheet, plots: Plots, diagnostics: Diagnostics, name: str, cut: Block, estimate: Block
) -> Plot:
    label = quantities(diagnostics.fit.model)[name].label
    values = refits[f"profile_{name}_{name}"]
    ends = plots.table(2)
    x = ends.formula("", label, f"=MAX({values})", estimate.number_format, first=f"=MIN({values})")
    y = ends.formula("", "Threshold", f"={cut}", decimals(4))
    traces = [
        Trace("Profile", values, refits[f"profile_{name}_log_likelihood"]),
        Trace("95% threshold", x, y, Stroke.DASHED, GREEN),
        Trace("Estimate", estimate, model["log_likelihood"], Stroke.MARK, ORANGE),
    ]
    best = float(diagnostics.fit.outcome.log_likelihood)
    across = Axis(label, axis_format(diagnostics.profiles[name].values))
    up = Axis("Log-likelihood", WHOLE, float(np.floor(best - 5)), float(np.ceil(best + 0.2)), 1)
    return Plot(f"Profile of {'B/Bmsy' if name == 'b_over_bmsy' else label}", across, up, traces)


def check_limit(checks: Checks, label: str, cell: Block, diagnostics: Diagnostics, name: str, side: int) -> None:
    """Compares a cell with one limit of the profile of `name`, if Python found it. `side` is its place in SIDES."""
    profile = diagnostics.profiles[name]
    python = float(profile.values[side]) if profile.found[side] else np.nan
    checks.compare_if_any(label, cell, python, tolerances(profile.limits).biomass, relative=True)


def _starts(sheet: Sheet, row: int, refits: Sheet, diagnostics: Diagnostics) -> None:
    sheet.text(f"A{row}", "Starts from many points", Role.SECTION)
    note = "The search starts all over the parameters' ranges, and on each bound. Each row shows the best of its kind."
    sheet.text(f"A{row + 1}:H{row + 1}", note, Role.NOTE)
    table = sheet.table(f"A{row + 2}", len(ENDINGS))
    table.names("Where they ended", ENDINGS)
    table.python("", "Starts", [ending.starts for ending in diagnostics.endings], WHOLE)
    for key in ("log_likelihood", "r", "K", "msy", "b_over_bmsy"):
        shown = refits[key].number_format
        table.formula("", refits[key].label, f'=IF(ISNUMBER({{Refits!ending_r}}),{{Refits!ending_{key}}},"")', shown)
