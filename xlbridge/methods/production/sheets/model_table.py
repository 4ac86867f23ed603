"""The observation-error model as formulas: the one biomass table that the boxes and a user's stock share.

A sheet that uses it supplies the cells r, K, B0, p, floor, q and any qinc or qadd, and the columns year,
catch and index.
"""

from dataclasses import dataclass

from xlbridge.layout.charts import Axis, Chart, Stroke, Trace
from xlbridge.layout.checks import Checks, Tolerance
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import ORANGE, WHOLE, Role, axis_format, decimals, fitting
from xlbridge.methods.production.model.observation.model import Form, Model, Outcome
from xlbridge.methods.production.model.series import Series
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.shared.sheets.axes import years_axis
from xlbridge.xlsx.address import Area

CHAPTER = "Haddon, M., Modelling and Quantitative Methods in Fisheries, chapter 11"

LOG_LIKELIHOOD = "=-({n}/2)*(LN(2*PI())+2*LN({sigma})+1)"

LONGEST_HEADING = 60


@dataclass(frozen=True)
class Words:
    """The words for a stock's catch, index and effort, and its unit of biomass, as a sheet shows them."""

    catch: str
    index: str
    biomass_unit: str
    effort: str = "Effort"

    @property
    def biomass(self) -> str:
        return f"Biomass ({self.biomass_unit})"


def tidy_heading(heading: str) -> str:
    """Returns a user's heading on one line and cut to length. The usual ones are given their capitals."""
    text = " ".join(heading.split())[:LONGEST_HEADING]
    return {"catch": "Catch", "cpue": "CPUE", "index": "Index", "effort": "Effort"}.get(text, text)


def index_heading(heading: str, position: int, series: Series) -> str:
    """Returns the heading for a column of one index, with that index's number if there are several."""
    return f"{heading} {position + 1}" if len(series.indices) > 1 else heading


def shape_in_recipe(p: float | None) -> str:
    """Returns the recipe's word for where p comes from. It is None if it is estimated, and 0 for Fox's model."""
    if p is None:
        return "estimated"
    return "fox" if p == 0 else "typed"


def growth(biomass: str, r: str = "{r}", k: str = "{K}", p: str | None = "{p}") -> str:
    """Returns the formula for surplus production, by Equations 11.16 to 11.18. Fox's model has no p."""
    return f"{biomass}*({r}/{p})*(1-({biomass}/{k})^{p})" if p else f"{biomass}*{r}*LN({k}/{biomass})"


def step_growth(form: Form, biomass: str, r: str = "{r}", k: str = "{K}") -> str:
    """Returns the formula for surplus production with the shape of `form`."""
    return growth(biomass, r, k, None if form.p == 0 else "{p}")


def step_forward(form: Form, biomass: str, catch: str, r: str = "{r}", k: str = "{K}") -> str:
    """Returns Equation 11.19 as a formula: the next year's biomass, from a biomass and the catch taken from it.

    MAX keeps a search's logarithms finite.
    """
    return f"MAX({biomass}+{step_growth(form, biomass, r, k)}-{catch},{{floor}})"


def where_observed(expression: str, gaps: bool = True, index: str = "index") -> str:
    """Returns a formula for `expression`. With `gaps`, it gives empty text in a year without a value of `index`."""
    return f'=IF(ISNUMBER({{{index}}}),{expression},"")' if gaps else f"={expression}"


def seen_biomass(form: Form) -> str:
    """Returns the placeholder for the biomass that the index measures: at the start of the year, or at its middle."""
    return "{biomass}" if form.timing == "start" else "{mid_biomass}"


def seen_by(model: Model, position: int) -> str:
    """Returns the placeholder for the biomass that one index measures, which may have its own time of year."""
    return f"{{{numbered('seen', position)}}}" if model.series.has_own_times else seen_biomass(model.form)


def index_years(sheet: Sheet) -> str:
    """Returns the key of the years beside a sheet's indices, which may run a year past its catches."""
    runs_ahead = "index" in sheet.blocks and sheet["index"].area.shape[0] > sheet["year"].area.shape[0]
    return "all_years" if runs_ahead else "year"


def model_columns(table: Table, model: Model, outcome: Outcome, words: Words, gaps: bool) -> None:
    """Adds columns D to I of Box 11.4 to the table. `outcome` only sets the number formats."""
    form = model.form
    size = fitting(outcome.biomass)
    seen = seen_by(model, 0)
    step = step_forward(form, "{biomass:prev}", "{catch:prev}")
    with table.of_length(len(model.series)):
        table.formula("biomass", words.biomass, f"={step}", size, first="={B0}")
    table.formula("expected", "Fitted index", f"={seen}*{{yearly_q}}", fitting(model.series.index))
    if form.q == "add" or model.normal:
        table.formula("implied", "Implied q", where_observed(f"{{index}}/{seen}", gaps), fitting(outcome.q))
    else:
        table.formula("implied", "Ln implied q", where_observed(f"LN({{index}}/{seen})", gaps), decimals(3))
    if model.normal:
        squared = where_observed("({index}-{expected})^2", gaps)
        table.formula("squared", "Squared residual", squared, fitting(outcome.residuals**2))
    else:
        squared = where_observed("(LN({index})-LN({expected}))^2", gaps)
        table.formula("squared", "Squared log residual", squared, decimals(4))
    later_q = {
        "constant": "={q}",
        "add": "={yearly_q:prev}+{qadd}",
        "creep": "={yearly_q:prev}*{qinc}",
        "blocks": "=INDEX({block_q:all},{block})",
    }[form.q]
    table.formula("yearly_q", "Catchability q", later_q, fitting(outcome.q), first="={q}")
    table.formula("step", "Years from the first", "={year}-{year:first}", WHOLE)
    if form.timing == "mid":
        heading = f"Mid-year biomass ({words.biomass_unit})"
        with table.of_length(len(model.series)):
            table.formula("mid_biomass", heading, "=({biomass}+{biomass:next})/2", size)


def fit_cells(sheet: Sheet, ssq: str, count: str, sigma: str, log_likelihood: str) -> None:
    """Writes the sum of squares, n, sigma and the log-likelihood at these four addresses."""
    sheet.formula(ssq, "ssq", "Sum of squares", "=SUM({squared:all})", decimals(4))
    sheet.formula(count, "n", "n", "=COUNT({squared:all})", WHOLE)
    sheet.formula(sigma, "sigma", "Sigma", "=SQRT(AVERAGE({squared:all}))", decimals(4))
    sheet.formula(log_likelihood, "log_likelihood", "Log-likelihood", LOG_LIKELIHOOD, decimals(4), role=Role.RESULT)


def check_series(checks: Checks, sheet: Sheet, outcome: Outcome, tolerance: Tolerance, prefix: str = "") -> None:
    """Compares each year's biomass and fitted index with Python's."""
    checks.compare_range(f"{prefix}Biomass, every year", sheet["biomass"], outcome.biomass[:-1], tolerance)
    checks.compare_range(f"{prefix}Fitted index, every year", sheet["expected"], outcome.fitted(0), tolerance)


def year_axis(model: Model, years_after: int = 0) -> Axis:
    return years_axis(model.series.years, years_after)


def index_chart(sheet: Sheet, area: Area, title: str, model: Model, words: Words) -> Chart:
    """Returns a chart of the observed index against the fitted one, from the model on `sheet`."""
    if "chart_year" in sheet.blocks:
        years, index = sheet["chart_year"], sheet["chart_index"]
    else:
        years, index = sheet["year"], sheet["index"]
    traces = [
        Trace("Observed", years, index, Stroke.JOINED, ORANGE),
        Trace("Fitted", sheet[index_years(sheet)], sheet["expected"]),
    ]
    return Chart(area, title, year_axis(model), Axis(words.index, axis_format(model.series.index), 0), traces)
