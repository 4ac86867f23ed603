"""True profiles of r and K for Box 11.5. Formulas run the model again at every stored point."""

import numpy as np

from xlbridge.examples.boxes import prawn
from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, GREEN, ORANGE, THOUSANDS, WHOLE, Role, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.observation.fitting import Fit
from xlbridge.methods.production.model.observation.profiles import Profile, profiles
from xlbridge.methods.production.model.optima import likelihood_drop
from xlbridge.methods.production.sheets.model_table import step_forward

_POINTS = 19
# Each profile's rows are its curve's points, and then its lower and upper limits.
_ROWS_EACH = _POINTS + 2
# Each profiled parameter's axis, and the place of its chart.
_PROFILED = {"r": (Axis("r", decimals(1)), "H8:M27"), "K": (Axis("K (t)", THOUSANDS), "H29:M48")}
_WORKINGS = "Profile workings"


def true_profiles(fit: Fit) -> dict[str, Profile]:
    return profiles(fit, tuple(_PROFILED), _POINTS)


def profile_sheet(book: Workbook, model_sheet: Sheet, fit: Fit) -> None:
    """Adds the sheet Profiles, and the sheet of workings that confirms each of its points."""
    sheet = book.sheet("Profiles", "True 95% profiles of r and of K, with the other parameters refitted.")
    by_name = true_profiles(fit)
    parts = [part for profile in by_name.values() for part in (profile.curve, profile.limits)]
    roles = []
    for name in _PROFILED:
        roles += [f"{name} held"] * _POINTS + [f"lower {name}", f"upper {name}"]
    python = np.concatenate([part.log_likelihood for part in parts])

    sheet.text("A1", "Profile likelihoods", Role.TITLE)
    table = sheet.table("A7", len(roles))
    table.constants("role", "Point", roles, GENERAL, Role.PYTHON)
    for key, field in (("r", "r"), ("K", "k"), ("B0", "b0")):
        values = np.concatenate([getattr(part.parameters, field) for part in parts])
        table.python(key, key, values, model_sheet[key].number_format, f"Profiles: {key}")
    live = table.formula("", "Log-likelihood", f"={{{_WORKINGS}!log_likelihood}}", decimals(4))
    level = table.formula("", "95% threshold", "={cut}", decimals(4))
    cut = f"={model_sheet['log_likelihood']}-CHIINV(0.05,1)/2"
    threshold = sheet.formula("B5", "cut", "Threshold", cut, decimals(4))
    _workings(book, model_sheet, fit, len(roles))

    expected = fit.outcome.log_likelihood - likelihood_drop(1)
    book.checks.compare("Profiles: threshold", threshold, expected, prawn.NOISY)
    book.checks.compare_range("Profiles: every point's log-likelihood", live, python, prawn.NOISIER)
    up = Axis("Log-likelihood", WHOLE, float(np.floor(python.min())), float(np.ceil(python.max())), 1)
    for position, (name, (across, place)) in enumerate(_PROFILED.items()):
        start = position * _ROWS_EACH
        curve = slice(start, start + _POINTS)
        limits = slice(start + _POINTS, start + _ROWS_EACH)
        for column, side, point in (("B", "Lower", limits.start), ("E", "Upper", limits.start + 1)):
            value = sheet[name][point]
            label = f"{side} 95% {name}"
            formula = f"={value.area.absolute}"
            shown = sheet.formula(f"{column}{3 + position}", "", label, formula, value.number_format, role=Role.RESULT)
            book.checks.compare(f"Profiles: {label}", shown, by_name[name].values[point - limits.start])
            book.checks.compare(
                f"Profiles: log-likelihood at the {side.lower()} {name}", live[point], expected, prawn.NOISIER
            )
        traces = [
            Trace("Profile", sheet[name][curve], live[curve]),
            Trace("95% threshold", sheet[name][curve], level[curve], Stroke.DASHED, GREEN),
            Trace("Limits", sheet[name][limits], live[limits], Stroke.MARK, ORANGE),
        ]
        sheet.charts.append(Chart(sheet.area(place), f"Profile of {name}", across, up, traces))
    sheet.set_widths(A=15, D=15, E=15, F=15, G=3)
    sheet.frozen_at = "A8"
    sheet.upright = True


def _workings(book: Workbook, model_sheet: Sheet, fit: Fit, points: int) -> None:
    """Adds the sheet that runs the model at each point of the profiles: a row for each, with the years across."""
    years = fit.model.series.years
    sheet = book.sheet(_WORKINGS, "The model at every point of the profiles, by formulas.")
    sheet.text("A1", "The model at each point of the profiles", Role.TITLE)
    for place, key in (("B3", "p"), ("B4", "floor"), ("B5", "n")):
        sheet.formula(place, key, model_sheet[key].label, f"={model_sheet[key]}", model_sheet[key].number_format)
    table = sheet.table("A7", points)
    for key in ("r", "K"):
        table.formula(key, key, f"={{Profiles!{key}}}", model_sheet[key].number_format)
    # The residuals are those of the line through the logs of implied q, so STEYX gives their size.
    table.formula("ssq", "Sum of squares", "=STEYX({implied:across},{step:all})^2*({n}-2)", decimals(4))
    table.formula("log_likelihood", "Log-likelihood", "=-({n}/2)*(LN(2*PI()*{ssq}/{n})+1)", decimals(4))
    step = step_forward(fit.model.form, "{biomass:prev}", "{catch:prev}")
    biomass = table.formula("biomass", [f"B{year}" for year in years], f"={step}", THOUSANDS, "={Profiles!B0}")
    implied = table.formula("implied", [f"Ln q {year}" for year in years], "=LN({index}/{biomass})", decimals(3))

    above = biomass.area._replace(top=3, bottom=3)
    sheet.formula(above, "step", "Years from the first", "={step:prev}+1", WHOLE, first="=0")
    for row, key in ((4, "catch"), (5, "index")):
        source = model_sheet[key]
        formula = f"=INDEX({source},{{step}}+1)"
        sheet.formula(above._replace(top=row, bottom=row), key, source.label, formula, source.number_format)
    sheet.set_widths(A=18, C=15, D=20)
    sheet.frozen_at = "E8"
    sheet.print_areas = [implied.area._replace(top=1, left=1, right=biomass.area.left + 10).address]
