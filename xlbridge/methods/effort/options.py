"""The options of `effort`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from xlbridge.inputs.arguments import Source
from xlbridge.methods.option_kinds import ListOf, OneOf, Switch, Table, Terms, Text
from xlbridge.methods.options import Decimal, Option, Options, SheetName, Years
from xlbridge.methods.shared.options import MeanAges
from xlbridge.methods.vpa.options import NaturalMortality, PlusGroup, TerminalF

Zeros = Literal["drop", "delta", "poisson"]

_ZEROS = "Leave out the records that caught nothing, or count them by a delta-lognormal or a quasi-Poisson model."
_DATA = "Fleets' effort and catch at age, or logbook records."


@dataclass(frozen=True, kw_only=True)
class EffortOptions(Options):
    """Relate effort to fishing mortality, standardise CPUE, and share trips' effort among areas."""

    data: Annotated["tuple[Source, ...]", Option(ListOf(Table()), _DATA, "DATA...", is_argument=True)]
    catch: Annotated["Source | None", Option(Table(), "The whole stock's catch, by year and age.")] = None
    f: Annotated["Source | None", Option(Table(), "The whole stock's F: a table, or a workbook from vpa.")] = None
    m: NaturalMortality = None
    terminal_f: TerminalF = None
    plus_group: PlusGroup = None
    years: Years = None
    f_ages: MeanAges = None
    terms: Annotated[str | None, Option(Terms(), "The model of log CPUE, such as 'year + month*area'.", "TERMS")] = None
    group: Annotated[str | None, Option(Text(), "The column of vessel groups to compare.", "HEADING")] = None
    zeros: Annotated[Zeros, Option(OneOf(Zeros), _ZEROS)] = "drop"
    share: Annotated[bool, Option(Switch(), "Share each trip's effort among its rows, by value.")] = True
    sheet: SheetName = None
    decimal: Decimal = None


OPTIONS = EffortOptions
