"""`effort`: how fishing effort relates to fishing mortality and to catch rates."""

from collections.abc import Sequence
from typing import Literal

from xlbridge.defaults import (
    DecimalMark,
)
from xlbridge.inputs.arguments import Source, Texts
from xlbridge.layout.verdicts import REPORT
from xlbridge.methods.contract import Method
from xlbridge.methods.effort.options import EffortOptions, Zeros
from xlbridge.methods.effort.reading.saved import recover
from xlbridge.methods.effort.reading.tables import read_effort
from xlbridge.methods.effort.report import report
from xlbridge.methods.effort.run import analyse
from xlbridge.methods.effort.sheets.book import workbook
from xlbridge.methods.options import ByAge, Span
from xlbridge.methods.results import Analysis
from xlbridge.system.resources import resource

METHOD = Method(
    name="effort",
    options=EffortOptions,
    read=read_effort,
    run=analyse,
    report=report,
    lay_out=workbook,
    result=Analysis,
    example={"data": resource("data", "simulated_logbook.csv"), "terms": "year + month + area"},
    blank="effort",
    recovers={f"{REPORT}effort": recover},
)


def effort(
    data: "Source | Sequence[Source]",
    *,
    catch: "Source | None" = None,
    f: "Source | None" = None,
    m: ByAge = None,
    terminal_f: ByAge = None,
    plus_group: int | Literal["none"] | None = None,
    years: Span = None,
    f_ages: Span = None,
    terms: Texts | None = None,
    group: str | None = None,
    zeros: Zeros = "drop",
    share: bool = True,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> Analysis:
    """Partial F and catchability from fleets' catches at age; a standardised index and effort by area from records."""
    return METHOD.apply(
        data=data,
        catch=catch,
        f=f,
        m=m,
        terminal_f=terminal_f,
        plus_group=plus_group,
        years=years,
        f_ages=f_ages,
        terms=terms,
        group=group,
        zeros=zeros,
        share=share,
        sheet=sheet,
        decimal=decimal,
    )
