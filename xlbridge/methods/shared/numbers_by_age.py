"""Numbers that come with their ages, in a dict or a pandas Series. Nothing here loads NumPy."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xlbridge.errors import InputError
from xlbridge.methods.option_kinds import Kind, as_text

OLDEST_AGE = 200

_AGE = re.compile(r"(?:age|a|x)?[ _]?(\d{1,3})(?:\.0)?\s*(\+|plus)?", re.IGNORECASE)
_AGES_AND_NUMBERS = re.compile(r" *\d+\+? *= *[\d.eE+-]+ *(?:[,;] *\d+\+? *= *[\d.eE+-]+ *)*")


@dataclass(frozen=True)
class NumbersByAge:
    """A number for each of some ages.

    With `has_plus_group`, the oldest was written as 8+ is. With `may_be_positions`, they come from a Series whose index
    has no name and counts from 0, as pandas numbers any list, so they may not be ages at all.
    """

    numbers: Mapping[int, float]
    has_plus_group: bool = False
    may_be_positions: bool = False

    def __str__(self) -> str:
        """Returns text such as 1=0.3,2+=0.2. Numbers that count from 0 are the same as a list, and are shown as one."""
        if self.may_be_positions:
            return as_text(tuple(self.numbers.values()))
        plus = {max(self.numbers): "+"} if self.has_plus_group else {}
        return ",".join(f"{age}{plus.get(age, '')}={as_text(number)}" for age, number in self.numbers.items())


@dataclass(frozen=True)
class OrByAge(Kind):
    """A value of a kind that takes several numbers, or else those numbers by age: in a dict, a Series or text."""

    kind: Kind

    @property
    def metavar(self) -> str | None:  # type: ignore[override]
        return self.kind.metavar

    def checked(self, name: str, given: Any) -> Any:
        if isinstance(given, NumbersByAge):
            return given
        is_series = hasattr(given, "items") and getattr(given, "ndim", None) == 1
        if isinstance(given, str) and _AGES_AND_NUMBERS.fullmatch(given):
            pairs = [(age, number) for age, _, number in (pair.partition("=") for pair in re.split("[,;]", given))]
        elif is_series or isinstance(given, Mapping):
            pairs = list(given.items())
        else:
            return self.kind.checked(name, given)
        numbers = self.kind.checked(name, [number for _, number in pairs])
        labels = [_label(name, key) for key, _ in pairs]
        ages = [age for age, _ in labels]
        for age, is_plus_group in labels:
            if ages.count(age) > 1:
                raise InputError(f"{name} has age {age} twice.")
            if is_plus_group and age < max(ages):
                raise InputError(f"{name} has the plus group {age}+, and also the older age {max(ages)}.")
        return NumbersByAge(
            dict(sorted(zip(ages, numbers, strict=True))),
            has_plus_group=any(is_plus_group for _, is_plus_group in labels),
            may_be_positions=is_series and given.index.name is None and list(given.index) == list(range(len(ages))),
        )

    def files(self, value: Any) -> list[Path]:
        return self.kind.files(value)


def _label(name: str, key: object) -> tuple[int, bool]:
    """Returns the age that a key names, and whether it is a plus group."""
    match = _AGE.fullmatch(str(key).strip())
    if not match or int(match[1]) > OLDEST_AGE:
        raise InputError(
            f"{name} is read by age, and {key!r} is not an age such as 1 or '8+'. For numbers from the youngest age "
            "up, give a list; for numbers by year, give a table."
        )
    return int(match[1]), bool(match[2])
