"""`escape`: what the deaths of fish that pass through the gear do to an assessment."""

from typing import Literal

from xlbridge.defaults import DecimalMark
from xlbridge.inputs.arguments import Source
from xlbridge.layout.verdicts import REPORT
from xlbridge.methods.contract import Method
from xlbridge.methods.escape.options import EscapeOptions, ExactOrPope
from xlbridge.methods.escape.reading.escapes import read_escapes
from xlbridge.methods.escape.reading.saved import recover
from xlbridge.methods.escape.report import report
from xlbridge.methods.escape.run import analyse
from xlbridge.methods.escape.sheets.book import workbook
from xlbridge.methods.options import ByAge, Numbers, Span
from xlbridge.methods.results import Analysis
from xlbridge.system.resources import resource

METHOD = Method(
    name="escape",
    options=EscapeOptions,
    read=read_escapes,
    run=analyse,
    report=report,
    lay_out=workbook,
    result=Analysis,
    example={"catch": resource("data", "simulated_catch.csv"), "m": 0.2, "terminal_f": "0.12,0.43,0.7,0.78"},
    blank="catch",
    recovers={f"{REPORT}escape": recover},
)


def escape(
    catch: Source,
    *,
    m: ByAge = None,
    terminal_f: ByAge = None,
    oldest_f: float | None = None,
    gear: Numbers = None,
    landed: Numbers = None,
    escape_survival: Numbers = None,
    discard_survival: Numbers = None,
    new_gear: Numbers = None,
    discards: "Source | None" = None,
    landings_only: bool = False,
    method: ExactOrPope = "baranov",
    weights: ByAge = None,
    maturity: ByAge = None,
    catch_weights: ByAge = None,
    f_before_spawning: ByAge = None,
    m_before_spawning: ByAge = None,
    ages: Span = None,
    years: Span = None,
    plus_group: int | Literal["none"] | None = None,
    f_ages: Span = None,
    reference_years: Span = None,
    decimal: DecimalMark | None = None,
) -> Analysis:
    """Cohort analysis with and without the deaths of escaping fish. An ogive is its age at 50%, and its range."""
    return METHOD.apply(
        catch=catch,
        m=m,
        terminal_f=terminal_f,
        oldest_f=oldest_f,
        gear=gear,
        landed=landed,
        escape_survival=escape_survival,
        discard_survival=discard_survival,
        new_gear=new_gear,
        discards=discards,
        landings_only=landings_only,
        method=method,
        weights=weights,
        maturity=maturity,
        catch_weights=catch_weights,
        f_before_spawning=f_before_spawning,
        m_before_spawning=m_before_spawning,
        ages=ages,
        years=years,
        plus_group=plus_group,
        f_ages=f_ages,
        reference_years=reference_years,
        decimal=decimal,
    )
