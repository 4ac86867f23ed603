"""`vpa`: from catches at age to numbers and fishing mortality."""

from collections.abc import Sequence
from typing import Literal

from xlbridge.defaults import (
    DecimalMark,
)
from xlbridge.inputs.arguments import Source
from xlbridge.layout.verdicts import REPORT
from xlbridge.methods.contract import Method
from xlbridge.methods.options import ByAge, Numbers, Span
from xlbridge.methods.results import Analysis
from xlbridge.methods.vpa.options import CohortMethod, VpaOptions
from xlbridge.methods.vpa.reading.saved import recover
from xlbridge.methods.vpa.reading.tuning import read_catches_and_fleets
from xlbridge.methods.vpa.report import report
from xlbridge.methods.vpa.run import analyse
from xlbridge.methods.vpa.sheets.book import workbook
from xlbridge.system.resources import resource

METHOD = Method(
    name="vpa",
    options=VpaOptions,
    read=read_catches_and_fleets,
    run=analyse,
    report=report,
    lay_out=workbook,
    result=Analysis,
    example={"catch": resource("data", "simulated_catch.csv"), "m": 0.2, "terminal_f": "0.12,0.43,0.7,0.78"},
    blank="catch",
    recovers={f"{REPORT}vpa": recover},
)


def vpa(
    catch: Source,
    *,
    m: ByAge = None,
    terminal_f: ByAge = None,
    oldest_f: float | None = None,
    method: CohortMethod | None = None,
    tuning: "Source | Sequence[Source] | None" = None,
    fleets: Sequence[str] = (),
    timing: Numbers = None,
    q_age: int | None = None,
    shrink_se: float = 0.5,
    shrink_years: int = 5,
    shrink_ages: int = 5,
    taper: int = 20,
    least_se: float = 0.3,
    diagnostics: bool = True,
    discards: "Source | None" = None,
    weights: ByAge = None,
    maturity: ByAge = None,
    catch_weights: ByAge = None,
    f_before_spawning: ByAge = None,
    m_before_spawning: ByAge = None,
    ages: Span = None,
    years: Span = None,
    plus_group: int | Literal["none"] | None = None,
    f_ages: Span = None,
    decimal: DecimalMark | None = None,
) -> Analysis:
    """Cohort analysis from a terminal F, or tuned to indices by XSA."""
    return METHOD.apply(
        catch=catch,
        m=m,
        terminal_f=terminal_f,
        oldest_f=oldest_f,
        method=method,
        tuning=tuning,
        fleets=fleets,
        timing=timing,
        q_age=q_age,
        shrink_se=shrink_se,
        shrink_years=shrink_years,
        shrink_ages=shrink_ages,
        taper=taper,
        least_se=least_se,
        diagnostics=diagnostics,
        discards=discards,
        weights=weights,
        maturity=maturity,
        catch_weights=catch_weights,
        f_before_spawning=f_before_spawning,
        m_before_spawning=m_before_spawning,
        ages=ages,
        years=years,
        plus_group=plus_group,
        f_ages=f_ages,
        decimal=decimal,
    )
