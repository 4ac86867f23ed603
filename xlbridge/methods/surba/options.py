"""The options of `surba`."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from xlbridge.defaults import DEFAULT_DRAWS, DEFAULT_SEED, LEAST_DRAWS, MOST_DRAWS
from xlbridge.errors import InputError
from xlbridge.inputs.arguments import Source
from xlbridge.methods.option_kinds import (
    ListOf,
    OneOf,
    Parsed,
    SeveralNumbers,
    Switch,
    Table,
    Text,
    WholeNumber,
)
from xlbridge.methods.options import ByAge, Decimal, Option, Options, Seed, SheetName, Years, flag_of
from xlbridge.methods.shared.numbers_by_age import NumbersByAge, OrByAge
from xlbridge.methods.shared.options import BY_AGE, TABLE_OR_BY_AGE, Ages, Maturity, MeanAges, Weights

SurveyMethod = Literal["bayes", "ml"]
Fill = Literal["mean"]
LEAST_CV, MOST_CV = 0.001, 5.0
LEAST_CATCHABILITY, MOST_CATCHABILITY = 1e-6, 1e6

_INDICES = "Tables of indices by year and age, or Lowestoft files."
_TIMING = SeveralNumbers("a share of the year, from 0 to 1, for each survey", least=0, most=1)
_CATCHABILITY = SeveralNumbers(
    "numbers above 0, by age, such as 0.5,0.8,1", least=LEAST_CATCHABILITY, most=MOST_CATCHABILITY
)


def _cv(given: object) -> float:
    """Reads a coefficient of variation, as a share or in per cent."""
    text = str(given)
    try:
        value = float(text.removesuffix("%")) / 100 if text.endswith("%") else float(text)
    except ValueError:
        value = math.nan
    if not LEAST_CV <= value <= MOST_CV:
        raise ValueError(f"it must be a c.v. from {LEAST_CV:g} to {MOST_CV:g}, such as 0.1 or 10%, not {given!r}.")
    return value


@dataclass(frozen=True, kw_only=True)
class SurbaOptions(Options):
    """Find trends in recruitment, spawning biomass and F from survey indices at age, without catches."""

    indices: Annotated["tuple[Source, ...]", Option(ListOf(Table()), _INDICES, "INDEX...", is_argument=True)]
    surveys: Annotated[
        tuple[str, ...],
        Option(ListOf(Text()), "Use this survey. Repeat it; the first sets the scale.", "NAME", flags=("--survey",)),
    ] = ()
    ages: Ages = None
    years: Years = None
    fill: Annotated[Fill | None, Option(OneOf(Fill), "Fill gaps with the age's mean, and make zeros 0.1.")] = None
    timing: Annotated[
        tuple[float, ...] | None, Option(_TIMING, "When each survey is made, as a share of the year.")
    ] = None
    weights: Weights = None
    maturity: Maturity = None
    m: Annotated[ByAge, Option(TABLE_OR_BY_AGE, f"Natural mortality; 0.1 if the data have none. {BY_AGE}.")] = None
    sheet: SheetName = None
    decimal: Decimal = None
    method: Annotated[SurveyMethod | None, Option(OneOf(SurveyMethod), "bayes samples the posterior; ml is quick.")] = (
        None
    )
    catchability: Annotated[
        tuple[float, ...] | NumbersByAge,
        Option(OrByAge(_CATCHABILITY), "The first survey's catchability, from the youngest age up."),
    ] = (1.0,)
    split_year: Annotated[
        int | None, Option(WholeNumber(0, 9999), "The first year of a second selectivity.", "YEAR")
    ] = None
    random_walk: Annotated[
        float | None, Option(Parsed(_cv), "Smooth the year effect, with this c.v. for its steps.", "CV")
    ] = None
    m_cv: Annotated[float | None, Option(Parsed(_cv), "A lognormal prior on M, by year and age.", "CV")] = None
    q_cv: Annotated[
        float | None, Option(Parsed(_cv), "A lognormal prior on the first survey's catchability.", "CV")
    ] = None
    f_ages: MeanAges = None
    variants: Annotated[bool, Option(Switch(), "Also fit the report's other models, and draw its figures.")] = True
    draws: Annotated[int, Option(WholeNumber(LEAST_DRAWS, MOST_DRAWS), "The draws to keep.")] = DEFAULT_DRAWS
    seed: Seed = DEFAULT_SEED

    @property
    def given_for_bayes(self) -> list[str]:
        """The options that were given and that only the Bayesian fit has."""
        return [name for name in ("m_cv", "q_cv", "draws") if name in self.given]

    def recorded(self) -> dict[str, Any]:
        """The usual number of draws is left out, since giving it asks for the Bayesian fit."""
        return super().recorded() | ({"draws": None} if self.draws == DEFAULT_DRAWS else {})

    def reconciled(self) -> Self:
        if self.method == "ml" and self.given_for_bayes:
            flag = flag_of(self.given_for_bayes[0])
            raise InputError(f"{flag} is for the Bayesian fit, and means nothing with --method ml.")
        return self


OPTIONS = SurbaOptions
