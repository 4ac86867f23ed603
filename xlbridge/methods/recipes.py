"""The recipe that is stamped on a workbook: what its cells cannot say of how it was made."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile
from xlbridge.layout.verdicts import RECIPE_PROPERTY
from xlbridge.methods.option_kinds import Kind
from xlbridge.xlsx.book import Book

Recipe = Mapping[str, Any]


class Resumed(NamedTuple):
    """The arguments for a run on one of a method's own workbooks, and sentences on what became of its options."""

    arguments: Mapping[str, Any]
    remarks: Sequence[str]


class Recovered(NamedTuple):
    """The arguments that would make a workbook again with the inputs that its cells now hold.

    Each table among them is a HeldFile. `assumed` has a sentence for each option that the cells do not show, such as
    "The fixed effects are taken to be those of l50." If they do not hold the main data, that argument is None,
    and `in_part` has any of its tables that they do hold.
    """

    arguments: Mapping[str, Any]
    assumed: Mapping[str, str]
    in_part: Sequence[HeldFile] = ()
    # Options that the tables do not need, but that new data do if they are to be cut to the same shape.
    for_new_data: Mapping[str, Any] = MappingProxyType({})


def recipe_in(book: Book, entries: Mapping[str, Kind]) -> Recipe:
    """Reads the recipe that is stamped on a workbook. An entry that may be None may be absent. Raises InputError."""
    damaged = InputError(f"{book.label}: its document property {RECIPE_PROPERTY} is missing or damaged.")
    try:
        saved = json.loads(book.properties.get(RECIPE_PROPERTY, ""))
        if not isinstance(saved, dict) or not saved.keys() <= entries.keys():
            raise damaged
        return {name: kind.checked(name, saved.get(name)) for name, kind in entries.items()}
    except (ValueError, RecursionError, InputError):
        raise damaged from None


@dataclass(frozen=True)
class OrNone(Kind):
    """A value of another kind, or None for a step that was left out."""

    kind: Kind

    def checked(self, name: str, given: Any) -> Any:
        return None if given is None else self.kind.checked(name, given)


@dataclass(frozen=True)
class Matching(Kind):
    """Text that a regular expression describes."""

    pattern: str

    def checked(self, name: str, given: Any) -> str:
        if not (isinstance(given, str) and re.fullmatch(self.pattern, given)):
            raise InputError(f"{name} cannot be {given!r}.")
        return given
