"""The sheet Priors: each prior as an input, the sampler's diagnostics, and prior against posterior."""

import math
import re
from typing import get_args

import numpy as np

from xlbridge.layout.blocks import Template
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.checks import Checks, Tolerance
from xlbridge.layout.sheet import Allowed, Highlight, Sheet
from xlbridge.layout.styles import BAD, GENERAL, NAVY, ORANGE, THOUSANDS, Role, axis_format, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.bayes.priors import Family, has_a_and_b
from xlbridge.methods.production.run.bayes import Case
from xlbridge.methods.production.run.bayes_model import NamedPrior
from xlbridge.methods.production.sheets.status_plots import Plots
from xlbridge.methods.shared.sheets.summary_page import Plot, place_pages
from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.sampling import GREATEST_RHAT, LEAST_ESS

_BINS = 24
_GAMMA_FUNCTION = Tolerance(1e-7, "Programs agree on the gamma function to about ten digits.")


def _density(x: str, family: str, a: str, b: str, least: str, most: str) -> str:
    """Returns the formula for a prior's log density at `x`, before allowing for what its limits cut off."""
    return (
        f'IF({family}="lognormal",-(((LN({x})-{a})/{b})^2)/2-LN({x}*{b}*SQRT(2*PI())),'
        f'IF({family}="gamma",{a}*LN({b})-GAMMALN({a})+({a}-1)*LN({x})-{b}*{x},'
        f'IF({family}="uniform",-LN({most}-{least}),-LN({x}*LN({most}/{least})))))'
    )


def prior_sheet(sheet: Sheet, case: Case) -> None:
    listed, posterior = case.priors, case.posterior
    sheet.text("A1", "Priors, and how well the chains mixed", Role.TITLE)
    sheet.text(
        "A2:J2",
        "For lognormal, a and b are the mean and s.d. of the logarithm; for gamma, the shape and the rate. Uniform and "
        f"loguniform need only the limits. R-hat should be at most {GREATEST_RHAT}, "
        f"and the effective draws at least {LEAST_ESS}.",
        Role.NOTE,
    )
    table = sheet.table("A4", len(listed))
    priors = [named.prior for named in listed]
    table.names("Quantity", [named.meaning for named in listed])
    families = table.input("family", "Family", [prior.family for prior in priors], GENERAL)
    sheet.allowed[families.area] = Allowed(words=get_args(Family))
    for key in ("a", "b"):
        numbers = [getattr(prior, key) if has_a_and_b(prior.family) else math.nan for prior in priors]
        table.input(key, key, numbers, GENERAL)
    table.input("least", "Lower limit", [prior.least for prior in priors], GENERAL)
    table.input("most", "Upper limit", [prior.most for prior in priors], GENERAL)
    (values,) = table.blank_columns("In the draw on Model")
    for position, named in enumerate(listed):
        sheet.formula(values[position].area, "", "", "=" + named.formula.replace("{", "{Model!"), fitting(named.values))
    sheet["value"] = values
    density = _density("{value}", "{family}", "{a}", "{b}", "{least}", "{most}")
    table.formula("density", "Its log density", f"={density}", decimals(4))
    rhat = table.python("rhat", "R-hat", [posterior.rhat[named.sampled] for named in listed], decimals(3))
    ess = table.python("ess", "Effective draws", [posterior.ess[named.sampled] for named in listed], THOUSANDS)
    for block, test in ((rhat, f"{{rhat}}>{GREATEST_RHAT}"), (ess, f"{{ess}}<{LEAST_ESS}")):
        sheet.highlights.append(Highlight(Template(test, block.area), *BAD))
    sheet.set_widths(A=26, C=10, D=10, E=10, G=14, H=14, I=13, J=14, F=17)


def prior_plots(book: Workbook, sheet: Sheet, plots: Plots, case: Case) -> None:
    """Places a plot of each prior against its posterior under the table of priors."""
    listed = [
        _against_posterior(book.checks, sheet, plots, position, named) for position, named in enumerate(case.priors)
    ]
    place_pages(sheet, sheet["family"].area.bottom + 2, listed)


def _against_posterior(checks: Checks, sheet: Sheet, plots: Plots, position: int, named: NamedPrior) -> Plot:
    """Lays out and checks the two curves for the prior at this position on `sheet`, and returns their plot."""
    meaning = named.meaning
    edges = _bin_edges(named)
    step = edges[1] - edges[0]
    middles = (edges[:-1] + edges[1:]) / 2
    shown = fitting(named.values)
    table = plots.table(1)
    width = table.python("", "Bin width", step, shown, f"Bin width: {meaning}")
    mass = table.python("", "Prior within its limits", named.prior.mass, decimals(4), f"Mass of the prior: {meaning}")

    table, key = plots.table(_BINS), plots.key()
    centres = table.python(key, meaning, middles, shown, f"Bins: {meaning}")
    x = f"{{{key}}}"
    drawn = re.sub(r"\{(\w+)\}", r"{Draws!sample_\1:all}", named.formula)
    count = f"=SUMPRODUCT(--(ABS({drawn}-{x})<{width}/2))/ROWS({{Draws!sample_r:all}})/{width}"
    posterior = table.formula("", "Posterior", count, GENERAL)
    cells = {name: str(sheet[name][position]) for name in ("family", "a", "b", "least", "most")}
    prior = table.formula("", "Prior", f"=EXP({_density(x, **cells)})/{mass}", GENERAL)

    expected = np.histogram(named.values, edges)[0] / len(named.values) / step
    checks.compare_range(f"Posterior of {meaning}", posterior, expected)
    heights = np.exp(named.prior.log_density(middles)) / named.prior.mass
    checks.compare_range(f"Prior of {meaning}", prior, heights, _GAMMA_FUNCTION, each=True)
    traces = [
        Trace("Prior", centres, prior, Stroke.DASHED, ORANGE),
        Trace("Posterior", centres, posterior, colour=NAVY),
    ]
    return Plot(meaning, Axis(meaning, axis_format(edges)), Axis("Density", axis_format(expected), 0), traces)


def _bin_edges(named: NamedPrior) -> Floats:
    """Returns edges that span nearly all the draws, with a margin on each side as far as the prior's limits allow."""
    low, high = np.quantile(named.values, [0.002, 0.995])
    margin = (high - low) / 4
    return np.linspace(max(low - margin, named.prior.least), min(high + margin, named.prior.most), _BINS + 1)
