"""The options of `fit`. Most may also be given on the Settings sheet of the input."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, NamedTuple, Self

from xlbridge.defaults import (
    DEFAULT_DRAWS,
    DEFAULT_SEED,
    LARGEST_SEED,
    LEAST_DRAWS,
    MAX_REPLICATES,
    MOST_DRAWS,
)
from xlbridge.errors import InputError
from xlbridge.inputs.arguments import Source
from xlbridge.methods.option_kinds import (
    Kind,
    ListOf,
    Number,
    OneOf,
    Parsed,
    SeveralNumbers,
    Switch,
    Table,
    Text,
    WholeNumber,
)
from xlbridge.methods.options import Decimal, Option, Options, SheetName, Years
from xlbridge.methods.production.model.names import (
    BOUNDS,
    USUAL_F_LEVELS,
    CatchabilityForm,
    Control,
    DefaultPriors,
    Errors,
    FitMethod,
    InitialBiomass,
    Loss,
    ModelName,
    RiskLimit,
    Timing,
)
from xlbridge.system.files import Parcel

if TYPE_CHECKING:
    from xlbridge.inputs import tables
    from xlbridge.methods.production.model.bayes.priors import Prior
    from xlbridge.methods.production.model.observation.model import Limit

LAST_YEAR = 9999

_DATA = (
    "A CSV, xlsx, xls or ods table of year, catch, and indices or effort; several, to be joined by year; "
    "an ASPIC file; or a folder."
)
_HALF_OF_BMSY = RiskLimit(0.5, "bmsy")
_setting = partial(Option, on_settings_sheet=True)


class OneOfMany(NamedTuple):
    """The data of one stock in a batch: its part of a table, or its whole file, or why that could not be read."""

    name: str
    source: str
    contents: "list[tables.Table] | Parcel | InputError"


def _parse(parser: str, given: object) -> object:
    """The parsers need NumPy, so they are loaded only when one is used."""
    return resolve_name(f"{__name__}.values:{parser}")(given)


def _parsed_by(parser: str, may_be_repeated: bool = False) -> Kind:
    return Parsed(partial(_parse, parser), may_be_repeated)


def _one_heading(role: str, given: object) -> str | None:
    headings = list(given) if isinstance(given, list | tuple) else [given]
    if len(headings) > 1:
        raise ValueError(f"name one {role} column, not {len(headings)}.")
    return Text().checked(f"{role}_column", headings[0]) if headings else None


@dataclass(frozen=True, kw_only=True)
class FitOptions(Options):
    """Fit a surplus production model to a stock's catches and indices.

    An option that is not given comes from DATA's Settings sheet, if it has one, or else has its default.
    Several stocks, in one table, on several sheets or in a folder, give a workbook for each and a summary.
    """

    takes_many: ClassVar[bool] = True

    data: Annotated[
        "tuple[Source | OneOfMany, ...]",
        Option(ListOf(Table(), may_be_empty=False), _DATA, "DATA...", is_argument=True),
    ]

    method: Annotated[
        FitMethod,
        _setting(
            OneOf(FitMethod), "observation (yearly steps), aspic (continuous time), equilibrium, regression or bayes."
        ),
    ] = "observation"
    model: Annotated[ModelName, _setting(OneOf(ModelName), "The production curve: schaefer, fox or pella.")] = (
        "schaefer"
    )
    p: Annotated[
        float | None,
        _setting(Number(*BOUNDS["p"]), "Fixes the shape of the pella curve. Leave it empty to have it estimated."),
    ] = None
    b0: Annotated[
        InitialBiomass | None,
        _setting(
            OneOf(InitialBiomass), "The first biomass: estimated (free, if empty), K (k), or first index / q (index)."
        ),
    ] = None
    timing: Annotated[
        Timing | None,
        _setting(OneOf(Timing), "When the index sees the stock: start or mid. If empty, start; or for aspic, mid."),
    ] = None
    q: Annotated[
        CatchabilityForm,
        _setting(
            OneOf(CatchabilityForm),
            "The first index's catchability: constant, changing by an amount (add) or a factor (creep), or in blocks.",
        ),
    ] = "constant"
    q_breaks: Annotated[
        tuple[int, ...] | None,
        _setting(_parsed_by("breaks"), "The years in which q's later blocks begin, such as 1990, 2005.", "Y,Y"),
    ] = None
    errors: Annotated[Errors, _setting(OneOf(Errors), "The scatter in the index: lognormal or normal.")] = "lognormal"
    weights: Annotated[
        str | tuple[float, ...] | None,
        _setting(
            _parsed_by("weights"),
            "equal; se, for the standard errors; or a number for each index, such as 2, 1.",
            "W,W",
        ),
    ] = None
    extra_se: Annotated[float | None, _setting(Number(0.0, 3.0), "Added in quadrature to every standard error.")] = None
    se_weights: Annotated[
        tuple[float, ...] | None,
        _setting(
            SeveralNumbers("a number above 0 for each index, such as 2, 1", least=1e-30),
            "With standard errors, a further weight for each index, such as 2, 1.",
            "W,W",
        ),
    ] = None
    fix: Annotated[
        Mapping[str, float] | None,
        _setting(_parsed_by("fixed", may_be_repeated=True), "Parameters to hold, such as r=0.3; B0/K=0.8.", "NAME=X"),
    ] = None
    bounds: Annotated[
        "tuple[Limit, ...] | None",
        _setting(
            _parsed_by("bounded", may_be_repeated=True),
            "Your own bounds, such as r=0.1:0.6; K=:50000.",
            "NAME=LOW:HIGH",
        ),
    ] = None
    priors: Annotated[
        "Mapping[str, Prior] | None",
        _setting(
            _parsed_by("priors", may_be_repeated=True),
            "For bayes, such as r=low; K=range(1000, 9000); B0/K=median(0.9, cv=0.2).",
            "NAME=PRIOR",
        ),
    ] = None
    default_priors: Annotated[
        DefaultPriors,
        _setting(OneOf(DefaultPriors), "For bayes: the set that fills in the other priors, wide or narrow."),
    ] = "wide"
    observation_error: Annotated[
        tuple[float, ...] | None,
        _setting(
            SeveralNumbers("a standard deviation from 0 to 3, or one for each index", least=0, most=3),
            "For bayes: fixes the s.d. of the log of every index, or of each. Any standard errors add to it.",
        ),
    ] = None
    autocorrelation: Annotated[
        bool, _setting(Switch(), "For bayes: estimate how far an index's errors carry into the next year: yes or no.")
    ] = False
    draws: Annotated[int, _setting(WholeNumber(LEAST_DRAWS, MOST_DRAWS), "For bayes: how many draws to keep.")] = (
        DEFAULT_DRAWS
    )
    loss: Annotated[Loss, _setting(OneOf(Loss), "For aspic: least squares (sse), or least absolute values (lav).")] = (
        "sse"
    )
    first_year: Annotated[
        int | None, _setting(WholeNumber(0, LAST_YEAR), "Leave out the years before this.", "YEAR")
    ] = None
    last_year: Annotated[int | None, _setting(WholeNumber(0, LAST_YEAR), "Leave out the years after this.", "YEAR")] = (
        None
    )
    bootstrap: Annotated[
        int,
        _setting(
            WholeNumber(0, MAX_REPLICATES),
            "Replicates for 95% limits; 1000 is usual.",
            flags=("--bootstrap", "--replicates", "-n"),
        ),
    ] = 0
    seed: Annotated[int, _setting(WholeNumber(0, LARGEST_SEED), "For anything random.")] = DEFAULT_SEED
    diagnostics: Annotated[
        bool, _setting(Switch(), "Runs tests, a retrospective, and further tests of the fit: yes or no.")
    ] = True
    peels: Annotated[int, _setting(WholeNumber(0, 10), "Years to leave out, one by one, in the retrospective.")] = 5
    horizon: Annotated[int, _setting(WholeNumber(0, 50), "Years to project; 0 for none.")] = 10
    project: Annotated[Control, _setting(OneOf(Control), "What the projections hold steady: catch or effort.")] = (
        "catch"
    )
    levels: Annotated[
        tuple[float, ...] | None,
        _setting(
            _parsed_by("levels"), "The catches or efforts to project. If empty, multiples of the recent level.", "X,X"
        ),
    ] = None
    limit: Annotated[
        RiskLimit, _setting(_parsed_by("limit"), "For the risk table: such as 0.5Bmsy, 0.2K, or a biomass.", "X")
    ] = _HALF_OF_BMSY
    future_qinc: Annotated[
        float, _setting(Number(0.5, 2.0), "The yearly multiplier of q in projections of effort.")
    ] = 1.0
    interim_catch: Annotated[
        float | Literal["recent"] | None,
        _setting(
            _parsed_by("interim_catch"),
            "The catch in the year after the data, or recent. The advice is then for the year after that.",
            "C|recent",
            is_for_one_year=True,
        ),
    ] = None
    own_catch: Annotated[float | None, _setting(Number(0.0), "A catch to set beside the advice's scenarios.", "C")] = (
        None
    )
    f_levels: Annotated[
        tuple[float, ...], _setting(_parsed_by("f_levels"), "The multiples of Fmsy that the advice projects.", "X,X")
    ] = USUAL_F_LEVELS
    reference_year: Annotated[
        int | None,
        _setting(
            WholeNumber(0, LAST_YEAR),
            "The advice gives the chance of exceeding this year's biomass. If empty, the last year with a catch.",
            "YEAR",
        ),
    ] = None

    creep: Annotated[
        float | None,
        Option(
            Number(0.5, 1.5, "a yearly multiplier of q, from 0.5 to 1.5, such as 1.02"),
            "A known yearly multiplier of q, to take out of the index.",
        ),
    ] = None
    creep_from: Annotated[
        int | None,
        Option(WholeNumber(0, LAST_YEAR), "The year that --creep is counted from, if not the data's first.", "YEAR"),
    ] = None
    index_time: Annotated[
        tuple[float, ...] | None,
        Option(
            SeveralNumbers("a share of the year for each index, from 0 to 1", least=0, most=1),
            "How far through the year each index sees the stock, such as 0.1, 0.75. It takes the place of --timing.",
        ),
    ] = None
    years: Years = None
    sheet: SheetName = None
    stock: Annotated[str | None, Option(Text(), "Of several stocks, fit only this one.", "NAME")] = None
    stock_column: Annotated[str | None, Option(Text(), "The column that names each row's stock.", "HEADING")] = None
    year_column: Annotated[
        str | None, Option(Parsed(partial(_one_heading, "year")), "The column of years.", "HEADING")
    ] = None
    catch_column: Annotated[
        tuple[str, ...], Option(ListOf(Text()), "The column of catches. Repeat it for parts to be added.", "HEADING")
    ] = ()
    effort_column: Annotated[
        str | None, Option(Parsed(partial(_one_heading, "effort")), "The column of effort.", "HEADING")
    ] = None
    index_column: Annotated[
        tuple[str, ...], Option(ListOf(Text()), "The column of an index. Repeat it for several.", "HEADING")
    ] = ()
    biomass_column: Annotated[
        tuple[str, ...], Option(ListOf(Text()), "A column of estimates of absolute biomass.", "HEADING")
    ] = ()
    se_column: Annotated[
        tuple[str, ...], Option(ListOf(Text()), "The column of standard errors, once for each index.", "HEADING")
    ] = ()
    se_file: Annotated[
        "Source | None", Option(Table(), "A table of standard errors by year, headed as the indices are.")
    ] = None
    decimal: Decimal = None

    def reconciled(self) -> Self:
        if self.index_time is not None and self.timing is not None:
            raise InputError("Give --timing or --index-time, not both.")
        if self.years is None:
            return self
        if "first_year" in self.given or "last_year" in self.given:
            raise InputError("Give --years, or --first-year and --last-year, not both.")
        return replace(
            self,
            first_year=self.kind_of("first_year").checked("years", self.years[0]),
            last_year=self.kind_of("last_year").checked("years", self.years[-1]),
            given=(*self.given, "first_year", "last_year"),
        )

    @property
    def files(self) -> list[Path]:
        first = self.data[0]
        return [Path(first.source)] if isinstance(first, OneOfMany) else super().files


OPTIONS = FitOptions
