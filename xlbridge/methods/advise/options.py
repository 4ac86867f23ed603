"""The options of `advise`."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from xlbridge.errors import InputError
from xlbridge.inputs.arguments import Source
from xlbridge.methods.option_kinds import FirstToLast, ListOf, Number, OneOf, Table, Text, WholeNumber
from xlbridge.methods.options import Decimal, Option, Options, SheetName, flag_of

Rule = Literal["rb", "rfb", "chr"]
Cap = Literal["conditional", "always", "never"]
# The columns whose headings have options of their own.
NAMED_ROLES = "index", "catch", "discards", "advice"

_DATA = "Tables by year, of a biomass index and any of catch, landings, discards, advice and mean length."
_AMOUNT = Number(1e-12, 1e15, "a number above 0")
_LENGTH = Number(1e-3, 1e5, "a length above 0")
_SHARE = Number(0, 0.99, "a share from 0 to 0.99, such as 0.27 for 27%")
_WHOLE_SHARE = Number(0, 1, "a share from 0 to 1, such as 0.3 for 30%")
_YEAR, _COUNT, _YEARS = WholeNumber(0, 9999), WholeNumber(1, 20), FirstToLast("2017-2021")
# The options in each group are different ways to give one thing.
_RIVALS = (
    ("previous", "previous_years"),
    ("trigger", "iloss", "iloss_year"),
    ("lc", "lc_years"),
    ("reference_length", "linf"),
    ("harvest_rate", "harvest_years"),
    ("discard_rate", "discard_years"),
)


@dataclass(frozen=True, kw_only=True)
class AdviseOptions(Options):
    """Advise a catch by the ICES rb, rfb or chr rule, for a stock that no model fits."""

    data: Annotated[tuple[Source, ...], Option(ListOf(Table(), may_be_empty=False), _DATA, "DATA...", is_argument=True)]
    rule: Annotated[Rule, Option(OneOf(Rule), "The rule to apply.")]
    previous: Annotated[
        float | None,
        Option(
            _AMOUNT, "The previous advice. Otherwise it is the last in the column advice.", "A", is_for_one_year=True
        ),
    ] = None
    previous_years: Annotated[
        range | None, Option(_YEARS, "Start from the mean catch of these years, in place of the previous advice.")
    ] = None
    last_year: Annotated[int | None, Option(_YEAR, "The last year of the index and the lengths to use.", "YEAR")] = None
    recent_years: Annotated[int, Option(_COUNT, "The number of years above the line in the index ratio r.")] = 2
    earlier_years: Annotated[int, Option(_COUNT, "The number of years before those, below the line in r.")] = 3
    index_years: Annotated[int, Option(_COUNT, "The number of last years whose mean is the latest index.")] = 1
    trigger: Annotated[float | None, Option(_AMOUNT, "Itrigger, the index below which the safeguard acts.")] = None
    iloss: Annotated[float | None, Option(_AMOUNT, "Iloss. Otherwise it is the lowest value of the index.")] = None
    iloss_year: Annotated[int | None, Option(_YEAR, "The year whose index is Iloss.", "YEAR")] = None
    trigger_multiple: Annotated[float, Option(Number(0.1, 100), "Itrigger as a multiple of Iloss.")] = 1.4
    k: Annotated[float | None, Option(Number(0.001, 10), "Von Bertalanffy's k, which sets the rfb multiplier.")] = None
    multiplier: Annotated[float | None, Option(Number(0.01, 10), "The multiplier m, in place of the rule's own.")] = (
        None
    )
    lengths: Annotated["Source | None", Option(Table(), "The catch at length: year, length and numbers.")] = None
    length_step: Annotated[float | None, Option(_LENGTH, "Round the lengths down into classes this wide.")] = None
    lc: Annotated[float | None, Option(_LENGTH, "The length at first capture. Otherwise the lengths give it.")] = None
    lc_years: Annotated[range | None, Option(_YEARS, "The years to pool for Lc. Otherwise the last five.")] = None
    mean_from: Annotated[float | None, Option(_LENGTH, "The least length in the mean length, if it is not Lc.")] = None
    linf: Annotated[float | None, Option(_LENGTH, "Von Bertalanffy's Linf, in the units of the lengths.")] = None
    mk: Annotated[float | None, Option(Number(0.1, 10), "Natural mortality over k. Otherwise 1.5 is assumed.")] = None
    reference_length: Annotated[
        float | None, Option(_LENGTH, "The mean length when F equals M, in place of Linf and M/k.")
    ] = None
    harvest_rate: Annotated[float | None, Option(_AMOUNT, "The chr rule's target, as catch over index.")] = None
    harvest_years: Annotated[range | None, Option(_YEARS, "The years whose mean harvest rate is the target.")] = None
    cap: Annotated[Cap, Option(OneOf(Cap), "When change is capped. Conditional is only while b is 1.")] = "conditional"
    max_rise: Annotated[float, Option(_WHOLE_SHARE, "The largest rise under the cap, as a share.")] = 0.2
    max_fall: Annotated[float, Option(_WHOLE_SHARE, "The largest fall under the cap, as a share.")] = 0.3
    discard_rate: Annotated[float | None, Option(_SHARE, "The share of the catch that is discarded.")] = None
    discard_years: Annotated[range | None, Option(_YEARS, "The years whose mean gives the discard rate.")] = None
    discard_survival: Annotated[
        float | None, Option(_WHOLE_SHARE, "The share of discards that live. The chr rule then works on dead catch.")
    ] = None
    index_column: Annotated[str | None, Option(Text(), "The heading of the index.", "HEADING")] = None
    catch_column: Annotated[str | None, Option(Text(), "The heading of the catch.", "HEADING")] = None
    discards_column: Annotated[str | None, Option(Text(), "The heading of the discards.", "HEADING")] = None
    advice_column: Annotated[str | None, Option(Text(), "The heading of the past advice.", "HEADING")] = None
    sheet: SheetName = None
    decimal: Decimal = None

    def reconciled(self) -> Self:
        for names in _RIVALS:
            if len(given := [name for name in names if getattr(self, name) is not None]) > 1:
                raise InputError(f"{flag_of(given[0])} and {flag_of(given[1])} set the same thing. Give only one.")
        return self

    @property
    def chosen_columns(self) -> dict[str, str]:
        """The headings that the user named, by their roles."""
        named = {role: getattr(self, f"{role}_column") for role in NAMED_ROLES}
        return {role: heading for role, heading in named.items() if heading is not None}

    @property
    def needs_lengths(self) -> bool:
        """Whether the rule rests on mean lengths. The chr rule does only in order to find its target."""
        return self.rule == "rfb" or (self.rule == "chr" and self.harvest_rate is None and self.harvest_years is None)


OPTIONS = AdviseOptions
