"""`advise`: a catch by one of the ICES rules for stocks in category 3."""

from collections.abc import Sequence

from xlbridge.defaults import DecimalMark
from xlbridge.inputs.arguments import Source
from xlbridge.methods.advise.options import AdviseOptions, Cap, Rule
from xlbridge.methods.advise.reading.saved import recover
from xlbridge.methods.advise.reading.tables import read_data
from xlbridge.methods.advise.report import report
from xlbridge.methods.advise.run.advising import analyse
from xlbridge.methods.advise.sheets.book import KIND, lay_out
from xlbridge.methods.contract import Method
from xlbridge.methods.options import Span
from xlbridge.methods.results import Analysis
from xlbridge.system.resources import resource

METHOD = Method(
    name="advise",
    options=AdviseOptions,
    read=read_data,
    run=analyse,
    report=report,
    lay_out=lay_out,
    result=Analysis,
    example={
        "data": resource("data", "simulated_advice.csv"),
        "rule": "rfb",
        "lengths": resource("data", "simulated_lengths.csv"),
        "linf": 60,
        "k": 0.15,
    },
    recovers={KIND: recover},
)


def advise(
    data: "Source | Sequence[Source]",
    *,
    rule: Rule,
    previous: float | None = None,
    previous_years: Span = None,
    last_year: int | None = None,
    recent_years: int = 2,
    earlier_years: int = 3,
    index_years: int = 1,
    trigger: float | None = None,
    iloss: float | None = None,
    iloss_year: int | None = None,
    trigger_multiple: float = 1.4,
    k: float | None = None,
    multiplier: float | None = None,
    lengths: "Source | None" = None,
    length_step: float | None = None,
    lc: float | None = None,
    lc_years: Span = None,
    mean_from: float | None = None,
    linf: float | None = None,
    mk: float | None = None,
    reference_length: float | None = None,
    harvest_rate: float | None = None,
    harvest_years: Span = None,
    cap: Cap = "conditional",
    max_rise: float = 0.2,
    max_fall: float = 0.3,
    discard_rate: float | None = None,
    discard_years: Span = None,
    discard_survival: float | None = None,
    index_column: str | None = None,
    catch_column: str | None = None,
    discards_column: str | None = None,
    advice_column: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> Analysis:
    """Advises a catch by the rb, rfb or chr rule. Several tables of data are joined by year."""
    return METHOD.apply(
        data=data,
        rule=rule,
        previous=previous,
        previous_years=previous_years,
        last_year=last_year,
        recent_years=recent_years,
        earlier_years=earlier_years,
        index_years=index_years,
        trigger=trigger,
        iloss=iloss,
        iloss_year=iloss_year,
        trigger_multiple=trigger_multiple,
        k=k,
        multiplier=multiplier,
        lengths=lengths,
        length_step=length_step,
        lc=lc,
        lc_years=lc_years,
        mean_from=mean_from,
        linf=linf,
        mk=mk,
        reference_length=reference_length,
        harvest_rate=harvest_rate,
        harvest_years=harvest_years,
        cap=cap,
        max_rise=max_rise,
        max_fall=max_fall,
        discard_rate=discard_rate,
        discard_years=discard_years,
        discard_survival=discard_survival,
        index_column=index_column,
        catch_column=catch_column,
        discards_column=discards_column,
        advice_column=advice_column,
        sheet=sheet,
        decimal=decimal,
    )
