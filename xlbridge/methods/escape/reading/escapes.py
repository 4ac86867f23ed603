"""Reads the catches for `escape`, and sets the ogives beside them."""

from dataclasses import replace
from typing import NamedTuple

from xlbridge.errors import InputError, Notice
from xlbridge.methods.escape.model import Escapes, Ogive, Ogives
from xlbridge.methods.escape.options import EscapeOptions
from xlbridge.methods.options import flag_of
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.shared.reading.age_table import overlap, span
from xlbridge.methods.vpa.model.cohorts import Catches
from xlbridge.methods.vpa.reading.catches import read_catches, read_terminal_f

# The last years depend on the terminal F, so the means stop short of them.
_UNSETTLED_YEARS, _REFERENCE_YEARS = 5, 10
_LEAST_RETAINED = 1e-4
_LEAST_RANGE = 1e-30
# Most escapes are young, so F is averaged over these ages unless the user says otherwise.
USUAL_MEAN_AGES = range(1, 4)
NEW_GEAR_DELAY = 0.5


class EscapeData(NamedTuple):
    """All that `escape` reads.

    With `only_landings`, the catch was raised from the landings. `stock` names the sum over ages.
    """

    escapes: Escapes
    new_gear: Ogive
    stock: str
    only_landings: bool
    provenance: Provenance


def read_escapes(options: EscapeOptions) -> EscapeData:
    data = read_catches(options, yield_of="landings")
    ogives = _ogives(options, data.warnings)
    new_gear = _ogive("new_gear", options.new_gear, Ogive(ogives.gear.a50 + NEW_GEAR_DELAY, ogives.gear.span))
    catches = data.catches
    only_landings = data.discards is None and (options.landings_only or data.only_landings)
    _check_the_youngest(catches, ogives.gear, "gear retains")
    _check_the_youngest(catches, new_gear, "new gear retains")
    if only_landings:
        _check_the_youngest(catches, ogives.landed, "fleet lands")
        catches = replace(catches, catch=catches.catch / ogives.landed.at(catches.ages))
    elif data.discards is None and ogives.landed.at(catches.ages)[-1] < _LEAST_RETAINED:
        raise InputError(f"By --landed, next to none are landed even at age {catches.ages[-1]}, so there is no yield.")
    young = overlap(USUAL_MEAN_AGES, range(catches.ages[0], catches.ages[-1] + 1))
    if options.f_ages is None and young:
        catches = replace(catches, mean_ages=range(young.start - catches.ages[0], young.stop - catches.ages[0]))
    terminal = read_terminal_f(data, options)
    reference = reference_years(range(catches.years[0], catches.years[-1] + 1), options.reference_years)
    escapes = Escapes(catches, data.discards, ogives, terminal, options.method == "baranov", reference)
    return EscapeData(escapes, new_gear, data.stock, only_landings, data.provenance)


def _ogives(options: EscapeOptions, warnings: list[Notice]) -> Ogives:
    """Takes the report's ogives for any that the user did not give, and warns of that."""
    given = {
        "gear": options.gear,
        "landed": options.landed,
        "escape_survival": options.escape_survival,
        "discard_survival": options.discard_survival,
    }
    if assumed := [flag_of(name) for name, pair in given.items() if pair is None]:
        message = f"The results rest on the report's rough values for North Sea haddock, for {', '.join(assumed)}."
        warnings.append(Notice("report_ogives", message))
    return Ogives(*(_ogive(name, pair, usual) for (name, pair), usual in zip(given.items(), Ogives(), strict=True)))


def _ogive(name: str, pair: tuple[float, ...] | None, usual: Ogive) -> Ogive:
    ogive = usual if pair is None else Ogive(*pair)
    if ogive.span < _LEAST_RANGE:
        raise InputError(f"{name} must have a range above 0, and at least {_LEAST_RANGE:g}, not {ogive.span:g}.")
    return ogive


def _check_the_youngest(catches: Catches, ogive: Ogive, what: str) -> None:
    if ogive.at(catches.ages)[0] < _LEAST_RETAINED:
        raise InputError(
            f"The {what} next to none of age {catches.ages[0]}, so its deaths cannot be worked out. Give older --ages."
        )


def reference_years(years: range, chosen: range | None) -> range:
    """Returns the positions of the years that are averaged."""
    count = len(years)
    if chosen is None:
        end = max(count - _UNSETTLED_YEARS, (count + 1) // 2)
        return range(max(end - _REFERENCE_YEARS, 0), end)
    if overlap(chosen, years) != chosen:
        raise InputError(f"The reference years must be within {span(years)}, not {span(chosen)}.")
    return range(chosen.start - years.start, chosen.stop - years.start)
