"""True profiles of r and K. A Data Table runs every stored point through the model's formulas."""

import numpy as np

from xlbridge.books.model_table import Words
from xlbridge.books.plain_model import working_copy
from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.sheet import Allowed, Sheet
from xlbridge.layout.styles import GENERAL, GREEN, ORANGE, WHOLE, Role, axis_format, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.models.fitting import Fit, likelihood_drop
from xlbridge.models.profiles import profile

_POINTS = 21
_NAMES = "r", "K"
_CHART_PLACES = "J9:O27", "J29:O47"


def profile_sheet(book: Workbook, origin: Sheet, fit: Fit, words: Words, tolerance: Tolerance) -> None:
    sheet = book.sheet("Profiles", "True 95% profiles of r and of K, with the other parameters refitted.")
    profiles = [profile(fit, name, _POINTS) for name in _NAMES]
    parts = [part for each in profiles for part in (each.curve, each.limits)]
    roles = [
        role for name in _NAMES for role in [f"{name} held"] * _POINTS + [f"lower {name}", f"upper {name}"]
    ]
    python = np.concatenate([part.log_likelihood for part in parts])

    sheet.text("A1", "Profile likelihoods", Role.TITLE)
    table = sheet.table("A7", len(roles))
    table.constants("role", "Point", roles, GENERAL, Role.PYTHON)
    for key, field in (("r", "r"), ("K", "k"), ("B0", "b0")):
        values = np.concatenate([getattr(part.parameters, field) for part in parts])
        table.python(key, key, values, origin[key].number_format, f"Profiles: {key}")
    table.python("python", "Log-likelihood, by Python", python, decimals(4), "Profiles: log-likelihood")
    table.formula("threshold", "95% threshold", "={cut}", decimals(4))
    table.constants("number", "Number", np.arange(1, len(roles) + 1), WHOLE, Role.PYTHON)
    # The heading of a one-input Data Table is the formula that it tabulates.
    heading = '"Log-likelihood, live"'
    sheet.formula("H7", "", "", "={Profile point!log_likelihood}", heading, role=Role.HEADING)
    chosen = sheet.input("H3", "chosen", "Point to show", 1, WHOLE, watched=False)
    sheet.allowed[chosen.area] = Allowed(1, len(roles), whole=True)
    live = sheet.data_table(sheet["number"].area._replace(left=8, right=8), "live", decimals(4), chosen)
    cut = f"={origin['log_likelihood']}-CHIINV({origin['alpha']},1)/2"
    threshold = sheet.formula("H4", "cut", "Threshold", cut, decimals(4), role=Role.RESULT)

    book.checks.compare_range("Profiles: every point's log-likelihood", live, sheet["python"], tolerance)
    book.checks.compare(
        "Profiles: threshold", threshold, fit.outcome.log_likelihood - likelihood_drop(1), tolerance
    )
    for position, name in enumerate(_NAMES):
        start = position * (_POINTS + 2)
        curve, limits = slice(start, start + _POINTS), slice(start + _POINTS, start + _POINTS + 2)
        for column, side, point in (("B", "Lower", limits.start), ("E", "Upper", limits.start + 1)):
            value = sheet[name][point]
            label = f"{side} 95% {name}"
            sheet.formula(
                f"{column}{3 + position}",
                "",
                label,
                f"={value.area.absolute}",
                value.number_format,
                role=Role.RESULT,
            )
            book.checks.compare(
                f"Profiles: log-likelihood at the {side.lower()} {name}",
                live[point],
                python[point],
                tolerance,
            )
        traces = [
            Trace("Profile", sheet[name][curve], live[curve]),
            Trace("95% threshold", sheet[name][curve], sheet["threshold"][curve], Stroke.DASHED, GREEN),
            Trace("Limits", sheet[name][limits], live[limits], Stroke.POINTS, ORANGE),
        ]
        values = (
            profiles[position].curve.parameters.r if name == "r" else profiles[position].curve.parameters.k
        )
        across = Axis("r" if name == "r" else f"K ({words.biomass_unit})", axis_format(values))
        up = Axis("Log-likelihood", GENERAL, float(np.floor(python.min())), float(np.ceil(python.max())))
        sheet.charts.append(
            Chart(sheet.area(_CHART_PLACES[position]), f"Profile of {name}", across, up, traces)
        )
    sheet.set_widths(A=14, D=14, E=14, G=13, H=19, I=3)
    sheet.frozen_at = "A8"

    point = book.sheet(
        "Profile point", "The model at one point of a profile. The Data Table on Profiles drives it."
    )
    point.text("A1", "The model at the point chosen on Profiles", Role.TITLE)
    stored = {key: f"=INDEX({sheet[key]},{chosen})" for key in ("r", "K", "B0")}
    working_copy(point, 3, origin, stored, f"={{{origin.title}!index}}", fit.model, fit.outcome, words)
    point.frozen_at = "A11"
