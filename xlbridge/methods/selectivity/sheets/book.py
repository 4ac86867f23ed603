"""The workbook of `selectivity`."""

from collections.abc import Sequence

import numpy as np

from xlbridge.layout.about import About
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import GENERAL, GREEN, GREY, ORANGE, WHOLE, Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.selectivity.model.fleet import ScaledCurve
from xlbridge.methods.selectivity.model.mixed import RESPONSES
from xlbridge.methods.selectivity.run.combining import Combined
from xlbridge.methods.selectivity.run.fitting import Case
from xlbridge.methods.selectivity.sheets.fleet_sheets import QUARTILE_NAMES, FleetSheet, node_sheet, scaled_curve_sheet
from xlbridge.methods.selectivity.sheets.haul_sheets import SPAN, haul_sheets, rows_of_hauls
from xlbridge.methods.selectivity.sheets.mixed_sheet import dot, mixed_sheets
from xlbridge.methods.shared.sheets.study_group import STUDY_GROUP, start_workbook, summarise, with_limits
from xlbridge.methods.shared.sheets.summary_page import Line, Plot

_HAULS_DRAWN, _POINTS = 6, 41
_RETAINED = Axis("Share retained", GENERAL, 0, 1)
_HAUL_METHOD = (
    "Each haul has a logistic curve, fitted by maximum likelihood to the fish that were measured, with any subsampling "
    "allowed for. SR is the span of lengths from 25% to 75% retained."
)
_FLEET_METHOD = (
    "The mixed model explains the hauls' l50 and log SR by fixed effects and nested random ones, by REML, with each "
    "haul's own covariance taken as known. The fleet's curve is the catch-weighted mean of each group's expected "
    "curve, over all the random effects. Its limits allow for doubt about the fixed effects, but not about the "
    "variances or the shares."
)


def workbook(case: Case, provenance: Provenance) -> Workbook:
    subject = f"Selection curves for {len(case.fits)} {'hauls' if len(case.fits) > 1 else 'haul'}"
    about = About(
        title="Gear selectivity",
        summary=f"{subject}, and for the fleet." if case.combined else f"{subject}.",
        method=[_HAUL_METHOD, _FLEET_METHOD] if case.combined else [_HAUL_METHOD],
        steps=["Read Summary, and then look on Hauls for one that stands apart, or has a dispersion well above 1."],
        inputs=(),
        source=f"{STUDY_GROUP}, section 3 and Annex 1.",
    )
    book, summary = start_workbook("selectivity", about, provenance)
    hauls = haul_sheets(book, case.names, case.fits, case.counts)
    if case.combined:
        lines, plots = _fleet(book, hauls, case, case.combined)
    else:
        lines, plots = _haul_lines(hauls, case.names), []
    if case.scaled:
        from_trials = plots[0].traces if case.combined else []
        scaled_lines, scaled_plot = _from_f(book, case.scaled, from_trials)
        lines += scaled_lines
        plots.insert(1, scaled_plot)
    if case.counts:
        plots += _haul_plots(book, hauls, case)
    if case.left_out:
        _left_out_sheet(book, case.left_out)
    summarise(summary, "Lengths are in the data's units.", lines, plots)
    book.move_to_the_end("Counts", "Curves", "Nodes")
    return book


def _haul_lines(hauls: Sheet, names: Sequence[str]) -> list[Line]:
    lines = []
    for at, name in enumerate(names):
        limits = [hauls["low"][at], hauls["high"][at]]
        lines.append(Line(f"Haul {name}: l50", "The length at which half are retained", hauls["l50"][at], limits))
        lines.append(Line(f"Haul {name}: SR", "From 25% to 75% retained", hauls["sr"][at]))
    return lines


def _quartile_line(sheet: Sheet, at: int, label: str, meaning: str) -> Line:
    return Line(label, meaning, sheet["quartile"][at], [sheet["low"][at], sheet["high"][at]])


def _from_f(book: Workbook, curve: ScaledCurve, from_trials: Sequence[Trace]) -> tuple[list[Line], Plot]:
    """Lays out Cook and Reeves' curve, and returns the summary's lines and chart for it."""
    sheet = book.sheet("Cook and Reeves", "The fleet's curve from F and mean length at age.")
    scaled_curve_sheet(book, sheet, curve)
    lines = [
        _quartile_line(sheet, at, f"{name}, from F", "By Cook and Reeves' method")
        for at, name in enumerate(QUARTILE_NAMES)
    ]
    traces = [
        Trace("F / K", sheet["length"], sheet["share"], Stroke.POINTS, ORANGE),
        Trace("From F", sheet["along"], sheet["curve"], colour=ORANGE),
        *from_trials,
    ]
    title = "From F, and from trials (Figures 3.2 and 3.3)"
    return lines, Plot(title, Axis("Length"), _RETAINED._replace(most=None), traces)


def _left_out_sheet(book: Workbook, left_out: Sequence[tuple[str, str]]) -> None:
    sheet = book.sheet("Left out", "The hauls that could not be fitted, and why.")
    sheet.text("A1", "Hauls that were left out", Role.TITLE)
    sheet.set_widths(A=24, B=80)
    table = sheet.table("A3", len(left_out))
    table.names("Haul", [name for name, _ in left_out])
    table.names("Why", [f"{why[0].upper()}{why[1:]}." for _, why in left_out])


def _fleet(book: Workbook, hauls: Sheet, case: Case, combined: Combined) -> tuple[list[Line], list[Plot]]:
    """Lays out the mixed model and the fleet's curve, and returns the summary's lines and charts for them."""
    model = mixed_sheets(book, case.names, combined.fit, combined.labels, combined.tests)
    sheet = book.sheet("Fleet", "Each group's expected curve, and their catch-weighted mean.")
    sheet.text("A1", "The fleet's selection curve", Role.TITLE)
    curve = FleetSheet(book, sheet, combined.fleet, combined.groups, lambda table: _predictions(table, model, combined))
    node_sheet(book)
    lines = [
        _quartile_line(sheet, at, f"Fleet {name}", f"The length at which the fleet retains {share}%")
        for at, (name, share) in enumerate(zip(QUARTILE_NAMES, (25, 50, 75), strict=True))
    ]
    lines.append(Line("Fleet SR", "Wider than one net's, since nets and hauls differ", sheet["sr"]))
    lengths = Axis("Length", GENERAL, float(np.floor(curve.lengths[0])))
    plots = [
        Plot("The fleet's curve (Figure 3.1)", lengths, _RETAINED, _banded(sheet, "length", "fleet", "From trials")),
        _l50_plot(book, hauls, case),
    ]
    if case.growth:
        ages = book.sheet("Ages", "The fleet's curve, converted from length to age.")
        curve.at_age(ages, case.growth)
        traces = _banded(ages, "age", "retained", "Retained")
        plots.append(Plot("The fleet's curve at age", Axis("Age", WHOLE, step=1), _RETAINED, traces))
    return lines, plots


def _predictions(table: Table, model: Sheet, combined: Combined) -> None:
    """Adds each group's covariates to the table, with the means and variances that the mixed model gives it."""
    for response, (key, rows) in enumerate(zip(("l50", "log_sr"), combined.rows, strict=True)):
        keys = [f"x{response}_{at}" for at in range(rows.shape[1])]
        for name, label, values in zip(keys, combined.labels[response], rows.T, strict=True):
            table.input(name, f"{RESPONSES[response]}: {label}", values, fitting(values))
        table.formula(key, f"Mean {RESPONSES[response]}", "=" + dot(keys, response, model), decimals(3))
    multipliers = []
    for at, component in enumerate(combined.fit.model.components):
        if (combined.sizes[:, at] != 1).any():
            table.input(f"size{at}", f"{component.name}: multiplier", combined.sizes[:, at], GENERAL)
            multipliers.append(f"*{{size{at}}}^2")
        else:
            multipliers.append("")
    for key, heading in (("v0", "Variance of l50"), ("v1", "Variance of log SR"), ("v01", "Covariance")):
        total = "+".join(f"{model[key][at]}{multiplier}" for at, multiplier in enumerate(multipliers))
        table.formula(key, heading, f"={total}", decimals(4))


def _sheet_called(book: Workbook, title: str) -> Sheet:
    return next(sheet for sheet in book.added if sheet.title == title)


def _l50_plot(book: Workbook, hauls: Sheet, case: Case) -> Plot:
    predicted = _sheet_called(book, "Effects")["fixed0"]
    l50 = [float(fit.l50) for fit in case.fits]
    axis = Axis("", GENERAL, float(np.floor(min(l50) - 1)), float(np.ceil(max(l50) + 1)))
    traces = [
        Trace("Hauls", predicted, hauls["l50"], Stroke.POINTS, ORANGE),
        Trace("As predicted", predicted, predicted, colour=GREY),
    ]
    return Plot("Each haul's l50", axis._replace(title="From the fixed effects"), axis._replace(title="l50"), traces)


def _banded(sheet: Sheet, along: str, key: str, label: str) -> list[Trace]:
    return with_limits(label, sheet[along], sheet[key], sheet["lower"], sheet["upper"])


def _haul_plots(book: Workbook, hauls: Sheet, case: Case) -> list[Plot]:
    """Returns a chart of each haul, or of those that fit worst where there are too many to draw."""
    counts, haul_rows = _sheet_called(book, "Counts"), rows_of_hauls(case.counts)
    worst = np.argsort([-np.nan_to_num(fit.dispersion) for fit in case.fits], kind="stable")[:_HAULS_DRAWN]
    sheet = book.sheet("Curves", "The lines in the hauls' charts.")
    sheet.text("A1", "Fitted curves, for the hauls with the greatest dispersion", Role.TITLE)
    table = sheet.table("A3", _POINTS)
    plots = []
    for at in worst.tolist():
        lengths, name, rows = case.counts[at].length, case.names[at], haul_rows[at]
        along = table.python(
            f"length{at}", f"Haul {name}: length", np.linspace(lengths[0], lengths[-1], _POINTS), decimals(1)
        )
        retained = f"(1+TANH({SPAN}*({{length{at}}}-{hauls['l50'][at]})/{hauls['sr'][at]}/2))/2"
        split = hauls["split"][at] if "split" in hauls.blocks else None
        share = f"=1-(1-{split})/(1-{split}+{split}*{retained})" if split else f"={retained}"
        fitted = table.formula("", "Share in the codend", share, decimals(3))
        traces = [
            Trace("Observed", counts["length"][rows], counts["seen"][rows], Stroke.POINTS, ORANGE),
            Trace("Fitted", along, fitted, colour=GREEN),
        ]
        across = Axis("Length", GENERAL, float(lengths[0] // 5 * 5))
        plots.append(Plot(f"Haul {name}", across, Axis("Share in the codend", GENERAL, 0, 1), traces))
    return plots
