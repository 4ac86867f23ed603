"""`surba`: trends in a stock from survey indices at age, without catches."""

from collections.abc import Sequence

from xlbridge.defaults import (
    DEFAULT_SEED,
    DecimalMark,
    Progress,
    no_progress,
)
from xlbridge.inputs.arguments import Source
from xlbridge.methods.contract import Method
from xlbridge.methods.options import AgeNumbers, ByAge, Span
from xlbridge.methods.surba.options import Fill, SurbaOptions, SurveyMethod
from xlbridge.methods.surba.reading.indices import read_surveys
from xlbridge.methods.surba.reading.saved import recover
from xlbridge.methods.surba.report import SurveyAssessment, report
from xlbridge.methods.surba.run import analyse
from xlbridge.methods.surba.sheets.book import KIND, lay_out
from xlbridge.system.resources import resource

METHOD = Method(
    name="surba",
    options=SurbaOptions,
    read=read_surveys,
    run=analyse,
    report=report,
    lay_out=lay_out,
    result=SurveyAssessment,
    example={"indices": resource("data", "simulated_survey.csv"), "method": "ml", "variants": False},
    blank="survey",
    no_fit={"converged": False, **dict.fromkeys(("error_sd", "deviance", "pd", "dic", "max_rhat", "min_ess"))},
    was_always_refreshed=True,
    recovers={KIND: recover},
)


def surba(
    indices: "Source | Sequence[Source]",
    *,
    method: SurveyMethod | None = None,
    surveys: Sequence[str] = (),
    ages: Span = None,
    years: Span = None,
    fill: Fill | None = None,
    timing: str | float | Sequence[float] | None = None,
    weights: ByAge = None,
    maturity: ByAge = None,
    m: ByAge = None,
    catchability: AgeNumbers = None,
    split_year: int | None = None,
    random_walk: str | float | None = None,
    m_cv: str | float | None = None,
    q_cv: str | float | None = None,
    f_ages: Span = None,
    variants: bool = True,
    draws: int | None = None,
    seed: int = DEFAULT_SEED,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    progress: Progress = no_progress,
) -> SurveyAssessment:
    """Fits one survey or several. Raises InputError, or NoOptimumError where the data cannot support the model."""
    return METHOD.apply(
        indices=indices,
        method=method,
        surveys=surveys,
        ages=ages,
        years=years,
        fill=fill,
        timing=timing,
        weights=weights,
        maturity=maturity,
        m=m,
        catchability=catchability,
        split_year=split_year,
        random_walk=random_walk,
        m_cv=m_cv,
        q_cv=q_cv,
        f_ages=f_ages,
        variants=variants,
        draws=draws,
        seed=seed,
        sheet=sheet,
        decimal=decimal,
        progress=progress,
    )
