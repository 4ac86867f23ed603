"""What the reader of a stock notes as it goes: its warnings, and its account of every number."""

from collections.abc import Iterable
from itertools import groupby

from xlbridge.errors import Notice
from xlbridge.inputs.account import Account, Unused, Used
from xlbridge.wording import listed


class Notes:
    def __init__(self) -> None:
        self.account = Account()
        self.warnings: list[Notice] = []

    def use(self, source: str, heading: str, use: str) -> None:
        self.account += Account(used=(Used(source, heading, use),))

    def leave(self, source: str, heading: str, reason: str) -> None:
        self.account += Account(unused=(Unused(source, heading, reason),))

    def warn(self, code: str, message: str) -> None:
        if Notice(code, message) not in self.warnings:
            self.warnings.append(Notice(code, message))


def runs_of(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """Returns the first and the last of each run of consecutive numbers."""
    groups = groupby(enumerate(sorted(set(numbers))), key=lambda pair: pair[1] - pair[0])
    runs = ([number for _, number in group] for _, group in groups)
    return [(run[0], run[-1]) for run in runs]


def years_in_words(years: Iterable[int]) -> str:
    """Returns words such as "1950 to 1960 and 1972"."""
    return listed(str(first) if first == last else f"{first} to {last}" for first, last in runs_of(years))


def years_heading(first: int, last: int) -> str:
    """Returns what the account calls a run of years."""
    return f"year {first}" if first == last else f"years {first} to {last}"


def quoted(headings: Iterable[str]) -> str:
    return listed(map(repr, headings), most=12)
