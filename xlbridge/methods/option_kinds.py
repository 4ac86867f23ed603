"""The kinds of value that an option may have. Each kind checks a value, and says how the command line takes one.

Nothing here loads NumPy, so that `--help` is quick.
"""

import math
import os
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ClassVar, cast, get_args

from xlbridge.errors import InputError
from xlbridge.inputs.arguments import joined
from xlbridge.inputs.numbers import numbers_in

_SPAN = re.compile(r"\s*(\d{1,4})\s*(?:(?:[-:–]|to)\s*(\d{1,4})\s*)?")
_LARGEST = 1e30
# The length of a range must fit in one of the machine's own integers.
_LONGEST_SPAN = sys.maxsize - 1


class Kind(ABC):
    # What stands for the value in the command's help, unless the option says otherwise.
    metavar: ClassVar[str | None] = None

    @property
    def flag_type(self) -> Any:
        """The type that the command line gives the value."""
        return str

    @abstractmethod
    def checked(self, name: str, given: Any) -> Any:
        """Returns the value in the form that a method works with. Raises InputError, which names the option."""

    def files(self, value: Any) -> list[Path]:
        """Returns the files that a checked value may name."""
        return []


def as_text(value: object) -> str:
    """Writes a checked value as a user would type it, so that it is read back as the same."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, range):
        return f"{value[0]}-{value[-1]}"
    if isinstance(value, Mapping):
        return "; ".join(f"{name}={as_text(item)}" for name, item in value.items())
    if type(value) in (tuple, list):
        return ",".join(map(as_text, cast("Iterable[object]", value)))
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def _refusal(name: str, wanted: str, given: object) -> InputError:
    shown = "a table" if is_frame(given) else repr(given)
    advice = " A dict or a set is not read as a list." if isinstance(given, Mapping | set | frozenset) else ""
    return InputError(f"{name} must be {wanted}, not {shown}.{advice}")


def is_frame(given: object) -> bool:
    return hasattr(given, "columns") and hasattr(given, "notna")


def _is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def _numbers(given: object) -> list[float] | None:
    try:
        return None if isinstance(given, bool) else numbers_in(given)
    except (TypeError, ValueError, OverflowError):
        return None


@dataclass(frozen=True)
class OneOf(Kind):
    """One of the words of a Literal type, in upper or lower case."""

    literal: Any

    @property
    def words(self) -> tuple[str, ...]:
        return get_args(self.literal)

    @property
    def flag_type(self) -> Any:
        return self.literal

    def checked(self, name: str, given: Any) -> str:
        if isinstance(given, str) and given.casefold() in self.words:
            return given.casefold()
        listed = ", ".join(word if word.isalnum() else repr(word) for word in self.words)
        raise _refusal(name, f"one of {listed}", given)


@dataclass(frozen=True)
class Switch(Kind):
    """On or off. A sheet says yes or no."""

    words = "yes", "no"

    @property
    def flag_type(self) -> Any:
        return bool

    def checked(self, name: str, given: Any) -> bool:
        if isinstance(given, str):
            if given.casefold() in self.words:
                return given.casefold() == "yes"
        elif getattr(given, "ndim", 0) == 0 and given in (True, False):
            return bool(given)
        raise _refusal(name, "one of yes, no, True, False", given)


@dataclass(frozen=True)
class WholeNumber(Kind):
    least: int
    most: int
    metavar = "N"

    @property
    def flag_type(self) -> Any:
        return int

    def checked(self, name: str, given: Any) -> int:
        # A sheet holds every number as a float.
        is_number = isinstance(given, Real) and not isinstance(given, bool)
        if is_number and self.least <= given <= self.most and given == int(given):
            return int(given)
        raise _refusal(name, f"a whole number from {self.least:,} to {self.most:,}", given)


@dataclass(frozen=True)
class Number(Kind):
    """`wanted` says what a refusal asks for, where the limits alone would not."""

    least: float
    most: float = math.inf
    wanted: str | None = None
    metavar = "X"

    @property
    def flag_type(self) -> Any:
        return float

    def checked(self, name: str, given: Any) -> float:
        match _numbers(given):
            case [number] if self.least <= number <= min(self.most, _LARGEST):
                return number
        raise _refusal(name, self.wanted or f"from {self.least:g} to {self.most:g}", given)


@dataclass(frozen=True)
class SeveralNumbers(Kind):
    """Numbers in a list, or in text with commas between. With `counts`, there must be one of those many."""

    wanted: str
    counts: Collection[int] | None = None
    least: float = -_LARGEST
    most: float = _LARGEST
    metavar = "X,X"

    def checked(self, name: str, given: Any) -> tuple[float, ...]:
        numbers = _numbers(given)
        if (
            numbers is None
            or (self.counts and len(numbers) not in self.counts)
            or not all(self.least <= number <= self.most for number in numbers)
        ):
            raise _refusal(name, self.wanted, given)
        return tuple(numbers)


@dataclass(frozen=True)
class FirstToLast(Kind):
    """A span of years, ages or lengths, as a pair or as text such as the `example`."""

    example: str
    metavar = "FIRST-LAST"

    def checked(self, name: str, given: Any) -> range:
        ends = (given[0], given[-1]) if isinstance(given, range) and given and given.step == 1 else given
        if isinstance(given, str) and (found := _SPAN.fullmatch(given)):
            ends = int(found[1]), int(found[2] or found[1])
        match ends:
            case [Integral(), Integral()] if 0 <= ends[0] <= ends[1] <= _LONGEST_SPAN:
                return range(ends[0], ends[1] + 1)
        raise _refusal(name, f"a first and a last, such as {self.example}", given)


@dataclass(frozen=True)
class Text(Kind):
    """A name or a heading. One that is a number, such as a stock's code, may be given as a number."""

    def checked(self, name: str, given: Any) -> str:
        if isinstance(given, str | Real):
            return str(given)
        raise _refusal(name, "text", given)


@dataclass(frozen=True)
class Terms(Kind):
    """A model's terms: text with `between` them, or a list. An empty list stands for `if_empty`, if there is one."""

    between: str = " + "
    if_empty: str | None = None

    def checked(self, name: str, given: Any) -> str:
        if isinstance(given, str | Real):
            return str(given)
        if text := joined(name, given, self.between) or self.if_empty:
            return text
        raise InputError(f"{name} cannot be empty.")


@dataclass(frozen=True)
class Table(Kind):
    """A file or a DataFrame."""

    metavar = "FILE"

    @property
    def flag_type(self) -> Any:
        return Path

    def checked(self, name: str, given: Any) -> Any:
        if _is_path(given) or is_frame(given):
            return given
        raise InputError(f"{name} must be a path or a pandas DataFrame, not {type(given).__name__}.")

    def files(self, value: Any) -> list[Path]:
        return [Path(value)] if _is_path(value) else []


@dataclass(frozen=True)
class TableOrNumbers(Kind):
    """A file, a DataFrame, or numbers. Text stays as it was given, and the method's reader tells which it is."""

    metavar = "FILE|X,X"

    def checked(self, name: str, given: Any) -> Any:
        if _is_path(given) or is_frame(given):
            return given
        if (numbers := _numbers(given)) is None:
            raise _refusal(name, "numbers, a path or a pandas DataFrame", given)
        return tuple(numbers)

    def files(self, value: Any) -> list[Path]:
        return [Path(value)] if _is_path(value) and _numbers(value) is None else []


@dataclass(frozen=True)
class ListOf(Kind):
    """One value of another kind, or a list of them. On the command line the option is repeated."""

    kind: Kind
    may_be_empty: bool = True

    @property
    def flag_type(self) -> Any:
        return list[self.kind.flag_type]  # type: ignore[name-defined]

    def checked(self, name: str, given: Any) -> tuple[Any, ...]:
        is_one = _is_path(given) or is_frame(given) or isinstance(given, Mapping | bytes)
        is_list = isinstance(given, Iterable) and not is_one and getattr(given, "ndim", 1) > 0
        items = tuple(self.kind.checked(name, item) for item in (given if is_list else [given]))
        if not (items or self.may_be_empty):
            raise InputError(f"{name} cannot be empty.")
        return items

    def files(self, value: Any) -> list[Path]:
        return [file for item in value for file in self.kind.files(item)]


@dataclass(frozen=True)
class Parsed(Kind):
    """A value in a notation of its own. `parse` raises ValueError, with a message for the user."""

    parse: Callable[[Any], object]
    may_be_repeated: bool = False

    @property
    def flag_type(self) -> Any:
        return list[str] if self.may_be_repeated else str

    def checked(self, name: str, given: Any) -> Any:
        try:
            return self.parse(given)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{name}: {error}") from None
