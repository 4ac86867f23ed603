"""A reader's account of all that holds numbers in a user's files: what was used, and what was not and why."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple


class Used(NamedTuple):
    """A column, a run of rows or the like, and what it was used as.

    `source` is its table's label, which starts with the file and names any sheet.
    """

    source: str
    heading: str
    use: str


class Unused(NamedTuple):
    """A part of a file that no result depends on. `heading` is empty where that is a whole sheet or a whole file."""

    source: str
    heading: str
    reason: str


@dataclass(frozen=True)
class Account:
    """Accounts are joined with +, and say nothing twice."""

    used: tuple[Used, ...] = ()
    unused: tuple[Unused, ...] = ()

    def __add__(self, other: "Account") -> "Account":
        return Account(tuple(dict.fromkeys(self.used + other.used)), tuple(dict.fromkeys(self.unused + other.unused)))

    def reworded(self, change: Callable[[str], str]) -> "Account":
        """Returns the account with a change made to every source and reason, such as leaving out a folder."""
        used = (item._replace(source=change(item.source)) for item in self.used)
        unused = (item._replace(source=change(item.source), reason=change(item.reason)) for item in self.unused)
        return replace(self, used=tuple(used), unused=tuple(unused))

    def to_dict(self) -> dict[str, list[dict[str, str]]]:
        return {"used": [item._asdict() for item in self.used], "unused": [item._asdict() for item in self.unused]}

    @property
    def used_in_words(self) -> str:
        """A line for each source, which lists its parts with their uses."""
        return _by_source([(item.source, f"{item.heading} as {item.use}".strip()) for item in self.used])

    @property
    def unused_in_words(self) -> str:
        parts = [(item.source, f"{item.heading or 'all of it'} ({item.reason.rstrip('.')})") for item in self.unused]
        return _by_source(parts) or "Every number in the data was used."


def _by_source(parts: list[tuple[str, str]]) -> str:
    sources = dict.fromkeys(source for source, _ in parts)
    return "\n".join(f"{one}: {'; '.join(text for source, text in parts if source == one)}." for one in sources)
