"""Works back from the columns of a mixed model's design to the covariates that made them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from xlbridge.layout.saved import Saved
from xlbridge.numerics.terms import in_order
from xlbridge.xlsx.address import Cell

# By name, a measurement's number or a category's level.
Covariates = dict[str, float | str]

# A group's name gives its measurements to six digits.
_AS_NAMED = 2e-5


class Part(NamedTuple):
    """One factor of a column: a measurement, its logarithm, or whether a category has a `level`."""

    name: str
    level: str | None = None
    is_log: bool = False

    @classmethod
    def labelled(cls, label: str) -> "Part":
        name, _, level = label.partition(" ")
        is_log = name.startswith("log(")
        return cls(name[4:-1] if is_log else name, level or None, is_log)

    def value(self, covariates: Mapping[str, float | str]) -> float:
        given = covariates[self.name]
        if self.level is not None:
            return float((given if isinstance(given, str) else f"{given:.15g}") == self.level)
        number = float(given)
        return (math.log(number) if number > 0 else math.nan) if self.is_log else number

    def source(self, value: float) -> float:
        """Returns the measurement that gives this value, without the rounding that its logarithm adds."""
        return float(f"{math.exp(min(value, 700)):.13g}") if self.is_log else value


class Entry(NamedTuple):
    """A cell of the design, which holds the product of its parts. It has no value if it is empty."""

    cell: Cell
    parts: tuple[Part, ...]
    value: float | None
    is_edited: bool

    def fits(self, covariates: Mapping[str, float | str], within: float) -> bool:
        made = math.prod(part.value(covariates) for part in self.parts)
        return self.value is None or math.isclose(made, self.value, rel_tol=within, abs_tol=within * 1e-3)


def parts_of(label: str) -> tuple[Part, ...]:
    return () if label == "Intercept" else tuple(map(Part.labelled, label.split(" × ")))


class Decoder:
    """Finds the covariates of a row of the design, given all its columns' `parts`.

    A category's first level has no column, so it is taken from the `groups` that the fleet's table names. `made_up`
    has the categories for which those do not show it.
    """

    def __init__(self, saved: Saved, parts: Iterable[Part], groups: Sequence[Covariates]) -> None:
        self._saved, self._groups = saved, groups
        self._levels: dict[str, list[str]] = {}
        self._measured: set[str] = set()
        for part in parts:
            levels = self._levels.setdefault(part.name, [])
            if part.level is None:
                self._measured.add(part.name)
            elif part.level not in levels:
                levels.append(part.level)
        self.names = list(self._levels)
        self.made_up: dict[str, str] = {}

    def covariates(self, entries: Sequence[Entry], named: Covariates | None = None) -> Covariates:
        """`named` are the covariates that the row's own name gives.

        A covariate may be in several cells, and an edit of one serves for the rest. Raises InputError where cells
        contradict one another.
        """
        edited = [entry for entry in entries if entry.is_edited and entry.value is not None]
        overruled = {part.name for entry in edited if len(entry.parts) == 1 for part in entry.parts}
        others = [entry for entry in entries if not entry.is_edited]
        for kept in (others, [entry for entry in others if overruled.isdisjoint(part.name for part in entry.parts)]):
            if (found := self._solved([*edited, *kept], named)) is not None:
                return found
        empty = [entry.cell for entry in entries if entry.value is None and entry.parts]
        if empty and not edited:
            raise self._saved.refusal(empty[0], "a number")
        cells = [entry.cell for entry in edited or entries]
        raise self._saved.refusal((empty or cells)[0], "a value that one net can have, with the others in its row")

    def _solved(self, entries: Sequence[Entry], named: Covariates | None) -> Covariates | None:
        known = self._shown(entries)
        unknown = [name for name in self.names if name not in known]
        is_filled = {part.name for entry in entries if entry.value is not None for part in entry.parts}
        if not named and not set(unknown) <= is_filled:
            return None
        within = _AS_NAMED if self._measured.intersection(unknown) else 1e-9
        for guess in self._guesses(unknown, named):
            if all(entry.fits(guess | known, within) for entry in entries):
                self.made_up |= {name: str(guess[name]) for name in unknown if not self._is_named(name, guess[name])}
                return {name: (guess | known)[name] for name in self.names}
        return None

    def _shown(self, entries: Sequence[Entry]) -> Covariates:
        """Returns the levels whose columns are not zero, and the measurements that follow by division."""
        known: Covariates = {}
        filled = sorted((entry for entry in entries if entry.value is not None), key=lambda entry: len(entry.parts))
        for entry in filled:
            levels = {part.name: part.level for part in entry.parts if part.level and part.name not in self._measured}
            known = {**levels, **known} if entry.value else known
        for entry in filled:
            lacking = [part for part in entry.parts if part.name not in known]
            others = math.prod(part.value(known) for part in entry.parts if part.name in known)
            if len(lacking) == 1 and lacking[0].level is None and others and entry.value is not None:
                known[lacking[0].name] = lacking[0].source(entry.value / others)
        return known

    def _guesses(self, names: Sequence[str], named: Covariates | None) -> Iterator[Covariates]:
        """Yields values for these names: those of one group, and then any mixture of the groups' values."""
        groups = [group for group in (named, *self._groups) if group and group.keys() >= set(names)]
        yield from ({name: group[name] for name in names} for group in groups)
        choices = [
            [
                *dict.fromkeys(group[name] for group in groups),
                *([] if name in self._measured else [self._first_level(name)]),
            ]
            for name in names
        ]
        yield from (dict(zip(names, values, strict=True)) for values in product(*choices))

    def _is_named(self, name: str, value: float | str) -> bool:
        return any(group.get(name) == value for group in self._groups)

    def _first_level(self, name: str) -> str:
        """Returns a name that sorts before a category's other levels, and that is a number if they are."""
        lowest, word = min(map(in_order, self._levels[name] or ["none"]))
        return "(first)" if word else f"{math.ceil(lowest) - 1}"
