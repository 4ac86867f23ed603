"""All that one run of `advise` works out."""

from dataclasses import dataclass
from typing import NamedTuple

from xlbridge.methods.advise.model import Lengths, Series
from xlbridge.methods.advise.options import AdviseOptions
from xlbridge.numerics.arrays import Floats


class Figure(NamedTuple):
    """A number, and the years of the data that it is taken from. It has none if it was given."""

    value: float
    years: list[int]


class Safeguard(NamedTuple):
    """The biomass safeguard, from the latest index. There is no Iloss if the trigger was given."""

    latest: Figure
    iloss: Figure | None
    trigger: float
    b: float


class Trend(NamedTuple):
    recent: Figure
    earlier: Figure

    @property
    def r(self) -> float:
        return self.recent.value / self.earlier.value


@dataclass(frozen=True, eq=False)
class Indicator:
    """The mean lengths by year, against the reference length.

    They are of the `records` from the length `shortest` up. There are no records if the means were given.
    """

    records: Lengths | None
    shortest: float
    lc: Figure | None
    mk: float | None
    reference: float
    means: Floats
    latest: Figure

    @property
    def f(self) -> float:
        return self.latest.value / self.reference


@dataclass(frozen=True, eq=False)
class Case:
    """A part that the rule lacks is None. `tables` has the roles of the columns that came from each table."""

    options: AdviseOptions
    is_simulated: bool
    series: Series
    tables: list[list[str]]
    previous: Figure
    trend: Trend | None
    safeguard: Safeguard
    indicator: Indicator | None
    harvest_rates: Floats
    target: Figure | None
    discard_rate: Figure | None
    survival: float | None
    m: float
    uncapped: float
    advice: float

    @property
    def f(self) -> float | None:
        return self.indicator.f if self.indicator and self.options.rule == "rfb" else None

    @property
    def change(self) -> float:
        return self.advice / self.previous.value - 1

    @property
    def years(self) -> list[int]:
        """The years that the advice is for, which are known only from a column of advice."""
        if self.options.previous_years or not self.previous.years:
            return []
        first = self.previous.years[0] + 1
        return [first] if self.options.rule == "chr" else [first, first + 1]

    @property
    def discards(self) -> float | None:
        return self.advice * self.discard_rate.value if self.discard_rate else None

    @property
    def landings(self) -> float | None:
        return None if self.discards is None else self.advice - self.discards

    @property
    def opening_words(self) -> str:
        """The start of the sentence that gives the advice, which the catch follows."""
        years = " and ".join(map(str, self.years))
        catch = f"catch in {'each of ' if len(self.years) > 1 else ''}{years}" if years else "yearly catch"
        return f"By the {self.options.rule} rule, the {catch} should be no more than "
