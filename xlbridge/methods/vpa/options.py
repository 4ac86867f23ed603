"""The options of `vpa`. Those about the catches are shared with `escape` and `effort`."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from xlbridge.errors import InputError
from xlbridge.inputs.arguments import Source
from xlbridge.methods.option_kinds import (
    ListOf,
    Number,
    OneOf,
    SeveralNumbers,
    Switch,
    Table,
    Text,
    WholeNumber,
)
from xlbridge.methods.options import ByAge, Decimal, Option, Options, Years
from xlbridge.methods.shared.numbers_by_age import OLDEST_AGE
from xlbridge.methods.shared.options import BY_AGE, TABLE_OR_BY_AGE, Ages, Maturity, MeanAges, Weights

CohortMethod = Literal["baranov", "pope", "xsa"]
LEAST_F, MOST_F = 1e-6, 10.0
NO_PLUS_GROUP = "none"


@dataclass(frozen=True)
class AgeOrNone(WholeNumber):
    """An age, or the word none."""

    @property
    def flag_type(self) -> Any:
        return str

    def checked(self, name: str, given: Any) -> Any:
        word = given.strip().casefold() if isinstance(given, str) else ""
        if word == NO_PLUS_GROUP:
            return word
        try:
            return super().checked(name, int(word.removesuffix("+")) if word else given)
        except (ValueError, InputError):
            wanted = f"a whole number from {self.least} to {self.most}, or {NO_PLUS_GROUP}"
            raise InputError(f"{name} must be {wanted}, not {given!r}.") from None


NaturalMortality = Annotated[ByAge, Option(TABLE_OR_BY_AGE, f"Natural mortality. {BY_AGE}.")]
TerminalF = Annotated[ByAge, Option(TABLE_OR_BY_AGE, f"F in the last year. {BY_AGE}.", is_for_one_year=True)]
PlusGroup = Annotated[
    int | Literal["none"] | None,
    Option(
        AgeOrNone(0, OLDEST_AGE), "Add all older fish to this age. With none, the last age is a true age.", "AGE|none"
    ),
]


@dataclass(frozen=True, kw_only=True)
class CatchOptions(Options):
    """What a cohort analysis is given."""

    catch: Annotated[
        Source, Option(Table(), "Numbers by year and age, or a Lowestoft index file.", "CATCH", is_argument=True)
    ]
    m: NaturalMortality = None
    terminal_f: TerminalF = None
    oldest_f: Annotated[
        float | None,
        Option(Number(LEAST_F, MOST_F), "F at the oldest true age. Without it, the mean of the three ages below."),
    ] = None
    discards: Annotated["Source | None", Option(Table(), "Discards at age, if CATCH has only the landings.")] = None
    weights: Weights = None
    maturity: Maturity = None
    catch_weights: Annotated[ByAge, Option(TABLE_OR_BY_AGE, f"Mean weights in the catch, for the yield. {BY_AGE}.")] = (
        None
    )
    f_before_spawning: Annotated[
        ByAge, Option(TABLE_OR_BY_AGE, f"The share of a year's F that comes before spawning. {BY_AGE}.")
    ] = None
    m_before_spawning: Annotated[
        ByAge, Option(TABLE_OR_BY_AGE, f"The share of a year's M that comes before spawning. {BY_AGE}.")
    ] = None
    ages: Ages = None
    years: Years = None
    plus_group: PlusGroup = None
    f_ages: MeanAges = None
    decimal: Decimal = None


@dataclass(frozen=True, kw_only=True)
class VpaOptions(CatchOptions):
    """Find numbers and F at age from catches: by cohort analysis, or tuned by XSA."""

    method: Annotated[
        CohortMethod | None,
        Option(OneOf(CohortMethod), "Without it, xsa if there are tuning indices, or else baranov."),
    ] = None
    tuning: Annotated[
        "tuple[Source, ...]", Option(ListOf(Table()), "For XSA: indices by year and age. It may be repeated.")
    ] = ()
    fleets: Annotated[
        tuple[str, ...],
        Option(ListOf(Text()), "For XSA: use this fleet. It may be repeated.", "NAME", flags=("--fleet",)),
    ] = ()
    timing: Annotated[
        tuple[float, ...] | None,
        Option(
            SeveralNumbers("a share of the year, from 0 to 1, for each fleet", least=0, most=1),
            "For XSA: when each fleet fishes, as a share of the year.",
        ),
    ] = None
    q_age: Annotated[
        int | None, Option(WholeNumber(0, OLDEST_AGE), "For XSA: catchability is the same from this age up.", "AGE")
    ] = None
    shrink_se: Annotated[
        float,
        Option(
            Number(0.01, wanted="a standard error above 0, such as 0.5"),
            "For XSA: the standard error of the mean F that estimates are shrunk to.",
        ),
    ] = 0.5
    least_se: Annotated[
        float,
        Option(
            Number(0.01, wanted="a standard error above 0, such as 0.3"),
            "For XSA: the least standard error that a fleet's index is given at any age.",
        ),
    ] = 0.3
    shrink_years: Annotated[int, Option(WholeNumber(1, 50), "For XSA: the years in that mean.")] = 5
    shrink_ages: Annotated[int, Option(WholeNumber(1, 50), "For XSA: the ages in that mean.")] = 5
    taper: Annotated[int, Option(WholeNumber(0, 200), "For XSA: the years over which weights fade; 0 for never.")] = 20
    diagnostics: Annotated[
        bool, Option(Switch(), "For XSA: also run the retrospective, and other shrinkages and tapers.")
    ] = True


OPTIONS = VpaOptions
