"""The sheet Variants: the same stock under other assumptions."""

from xlbridge.layout.blocks import Template
from xlbridge.layout.charts import Axis, Trace
from xlbridge.layout.checks import Checks, Tolerance
from xlbridge.layout.sheet import Highlight, Sheet
from xlbridge.layout.styles import GENERAL, PALETTE, WHOLE, Role, decimals
from xlbridge.methods.production.model.observation.variants import SHAPES, Variant
from xlbridge.methods.production.sheets.diagnosis.peel_cells import fitted
from xlbridge.methods.production.sheets.model_table import growth
from xlbridge.methods.production.sheets.observation.model_sheet import tolerances
from xlbridge.methods.production.sheets.status_plots import CURVE_SHARES, Plots
from xlbridge.methods.shared.sheets.summary_page import Plot, place_plots

_FITTED = "{Refits!variant_r}"
_STEEP = Tolerance(1e-3, "Where two fits are almost equally good, the p-value magnifies rounding in their difference.")


def variant_sheet(
    checks: Checks, sheet: Sheet, refits: Sheet, model: Sheet, plots: Plots, variants: list[Variant]
) -> None:
    sheet.text("A1", "The same stock under other assumptions", Role.TITLE)
    sheet.text(
        "A2:L2",
        "Each row changes one thing. A lower AIC is better, and a gap under 2 means little. Where one model holds the "
        "other, the p-value is of a likelihood-ratio test against the first row: a small one favours the larger model.",
        Role.NOTE,
    )
    table = sheet.table("A4", len(variants))
    table.names("Variant", [variant.label for variant in variants])
    table.words("", "Outcome", [variant.refit.status for variant in variants])
    table.python("count", "Parameters", [variant.parameters for variant in variants], WHOLE, "Variants: parameters")
    table.formula("score", "Log-likelihood", "={Refits!variant_log_likelihood}", decimals(3))
    aic = table.formula("aic", "AIC", fitted("2*{count}-2*{score}", _FITTED), decimals(2))
    gap = table.formula(
        "gap", "Above the least", fitted("{aic}-MIN({aic:all})", _FITTED), decimals(2), role=Role.RESULT
    )
    table.python("freedom", "Degrees of freedom", [variant.freedom for variant in variants], "0;;", "Variants: freedom")
    test = "CHIDIST(MAX(2*({score}-{score:first})*SIGN({count}-{count:first}),0),{freedom})"
    chance = table.formula("", "p-value", fitted(f'IF({{freedom}}>0,{test},"")', _FITTED), decimals(4))
    for key in ("msy", "bmsy", "b_over_bmsy", "f_over_fmsy"):
        table.formula("", model[key].label, f"={{Refits!variant_{key}}}", refits[key].number_format)
    sheet.highlights.append(Highlight(Template("{gap}=0", gap.area), "C6EFCE", bold=True))

    tolerance = max(tolerances(variant.refit.outcome).residuals for variant in variants if variant.refit.outcome)
    checks.compare_range("Variants: AIC", aic, [variant.aic for variant in variants], tolerance, gaps=True)
    for row, variant in enumerate(variants[1:], start=1):
        checks.compare_if_any(
            f"Variants: p-value of row {row + 1}", chance[row], variant.chance(variants[0]), max(_STEEP, tolerance)
        )
    charts = [_production_plot(refits, model, plots), _status_plot(refits, model, plots, variants)]
    place_plots(sheet, aic.area.bottom + 2, charts, columns=6)
    sheet.set_widths(A=31, B=16, D=14, G=14, H=14, I=16, J=16, K=16, L=16)


def _production_plot(refits: Sheet, model: Sheet, plots: Plots) -> Plot:
    """Returns the plot of each shape's production curve. One without a fit is a point at the origin."""
    table, share = plots.table(len(CURVE_SHARES)), plots.key()
    table.input(share, "Share of K", CURVE_SHARES, decimals(3), watched=False)
    curves = []
    for row, (label, shape) in enumerate(SHAPES.items(), start=1):
        r, k, p = (str(refits[f"variant_{key}"][row]) for key in ("r", "K", "p"))
        biomass = plots.key()
        x = table.formula(biomass, "Biomass", f"={{{share}}}*N({k})", model["biomass"].number_format)
        surplus = growth(f"{{{biomass}}}", r, k, None if shape == 0 else p)
        y = table.formula("", label, f"=IF(ISNUMBER({r}),{surplus},0)", model["msy"].number_format)
        curves.append(Trace(_short(label), x, y, colour=PALETTE[row]))
    up = plots.catch._replace(title="Surplus production")
    return Plot("The production curve, by shape", plots.biomass, up, curves)


def _status_plot(refits: Sheet, model: Sheet, plots: Plots, variants: list[Variant]) -> Plot:
    """Returns the plot of each variant's B/Bmsy. One without a fit is a point on the first year of the main fit."""
    table = plots.table(model["year"].area.shape[0])
    paths = []
    for row, variant in enumerate(variants):
        r, bmsy = refits["variant_r"][row], refits["variant_bmsy"][row]
        biomass = refits["variant_biomass"].row(row)
        x = table.formula("", "Year", f"=IF(ISNUMBER({r}),{{Model!year}},{{Model!year:first}})", WHOLE)
        formula = f"=IF(ISNUMBER({r}),INDEX({biomass},{{Model!step}}+1)/{bmsy},{{Model!relative_biomass:first}})"
        y = table.formula("", variant.label, formula, decimals(3))
        paths.append(Trace(_short(variant.label), x, y, colour=PALETTE[row]))
    return Plot("B/Bmsy, by variant", plots.across, Axis("B/Bmsy", GENERAL, 0), paths)


def _short(label: str) -> str:
    return label.replace("Pella-Tomlinson, ", "")
