"""`fit`: a surplus production model of one stock."""

from collections.abc import Mapping, Sequence

from xlbridge.defaults import (
    DecimalMark,
    Progress,
    no_progress,
)
from xlbridge.inputs.arguments import Source
from xlbridge.methods.contract import Many, Method
from xlbridge.methods.options import Span
from xlbridge.methods.production.model.names import (
    CatchabilityForm,
    Control,
    DefaultPriors,
    Errors,
    FitMethod,
    InitialBiomass,
    Loss,
    ModelName,
    Timing,
)
from xlbridge.methods.production.options import FitOptions
from xlbridge.methods.production.options.recipes import RECIPES
from xlbridge.methods.production.reading.own_workbook import recover
from xlbridge.methods.production.reading.resuming import recorded, resumed
from xlbridge.methods.production.reading.source import read_one_stock
from xlbridge.methods.production.report.assessment import NO_FIT, Assessment, report
from xlbridge.methods.production.run.fitting import analyse
from xlbridge.methods.production.sheets.book import lay_out
from xlbridge.methods.production.stocks.finding import holds_stocks
from xlbridge.methods.production.stocks.fitting import fit_many
from xlbridge.system.resources import resource

Headings = str | Sequence[str] | None

METHOD = Method(
    name="fit",
    options=FitOptions,
    read=read_one_stock,
    run=analyse,
    report=report,
    lay_out=lay_out,
    result=Assessment,
    example={
        "data": resource("data", "tiger_prawn.csv"),
        "model": "fox",
        "b0": "k",
        "bootstrap": 20,
        "peels": 1,
        "horizon": 2,
    },
    blank="stock",
    no_fit=NO_FIT,
    recovers=dict.fromkeys(RECIPES, recover),
    was_always_refreshed=True,
    records=recorded,
    resumes=resumed,
    many=Many(applies=holds_stocks, run=fit_many),
)


def fit(
    data: "Source | Sequence[Source]",
    *,
    method: FitMethod | None = None,
    model: ModelName | None = None,
    p: float | None = None,
    b0: InitialBiomass | None = None,
    timing: Timing | None = None,
    q: CatchabilityForm | None = None,
    q_breaks: Sequence[int] | str | None = None,
    errors: Errors | None = None,
    weights: Sequence[float] | str | None = None,
    extra_se: float | None = None,
    se_weights: Sequence[float] | str | None = None,
    fix: Mapping[str, float] | str | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | str | None = None,
    priors: Mapping[str, str] | str | None = None,
    default_priors: DefaultPriors | None = None,
    observation_error: Sequence[float] | float | str | None = None,
    autocorrelation: bool | None = None,
    draws: int | None = None,
    loss: Loss | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    years: Span = None,
    bootstrap: int | None = None,
    seed: int | None = None,
    diagnostics: bool | None = None,
    peels: int | None = None,
    horizon: int | None = None,
    project: Control | None = None,
    levels: Sequence[float] | str | None = None,
    limit: float | str | None = None,
    future_qinc: float | None = None,
    interim_catch: float | str | None = None,
    own_catch: float | None = None,
    f_levels: Sequence[float] | str | None = None,
    reference_year: int | None = None,
    creep: float | None = None,
    creep_from: int | None = None,
    index_time: Sequence[float] | float | str | None = None,
    sheet: str | None = None,
    stock: str | None = None,
    stock_column: str | None = None,
    year_column: str | None = None,
    catch_column: Headings = None,
    index_column: Headings = None,
    effort_column: str | None = None,
    biomass_column: Headings = None,
    se_column: Headings = None,
    se_file: "Source | None" = None,
    decimal: DecimalMark | None = None,
    progress: Progress = no_progress,
) -> Assessment:
    """Fits a surplus production model to a table of year, catch, and indices or effort, or to an ASPIC input file.

    A list of tables of one stock is joined by year.
    An option that is not given comes from the file's own settings, if it has any, or else has its default.
    Raises InputError for bad data or options, and NoOptimumError where no fit can be trusted.
    """
    return METHOD.apply(
        data=data,
        method=method,
        model=model,
        p=p,
        b0=b0,
        timing=timing,
        q=q,
        q_breaks=q_breaks,
        errors=errors,
        weights=weights,
        extra_se=extra_se,
        se_weights=se_weights,
        fix=fix,
        bounds=bounds,
        priors=priors,
        default_priors=default_priors,
        observation_error=observation_error,
        autocorrelation=autocorrelation,
        draws=draws,
        loss=loss,
        first_year=first_year,
        last_year=last_year,
        years=years,
        bootstrap=bootstrap,
        seed=seed,
        diagnostics=diagnostics,
        peels=peels,
        horizon=horizon,
        project=project,
        levels=levels,
        limit=limit,
        future_qinc=future_qinc,
        interim_catch=interim_catch,
        own_catch=own_catch,
        f_levels=f_levels,
        reference_year=reference_year,
        creep=creep,
        creep_from=creep_from,
        index_time=index_time,
        sheet=sheet,
        stock=stock,
        stock_column=stock_column,
        year_column=year_column,
        catch_column=catch_column,
        index_column=index_column,
        effort_column=effort_column,
        biomass_column=biomass_column,
        se_column=se_column,
        se_file=se_file,
        decimal=decimal,
        progress=progress,
    )
