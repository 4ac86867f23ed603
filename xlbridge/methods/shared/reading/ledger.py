"""Keeps track of the tables by year and age that a run opens, so that it can account for every part of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from xlbridge.errors import Notice
from xlbridge.inputs.account import Account, Unused, Used
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeFile, AgeTable, Leftover, named_span, runs, span
from xlbridge.methods.shared.reading.contents import WORDS


@dataclass
class _Entry:
    """One table. If it is never used, `fate` says why. `years` and `ages` are those already accounted for."""

    table: AgeTable
    fate: Leftover
    is_used: bool = False
    years: set[int] = field(default_factory=set)
    ages: set[int] = field(default_factory=set)


class Ledger:
    """What a run has opened, and what became of it.

    The readers enter each file here, and their caller says with `use` what it took. Any table that is neither used nor
    set aside ends as unused, with a warning. Wherever there is a `code`, it is that of a warning.
    """

    def __init__(self) -> None:
        self._entries: dict[tuple[str, bytes], _Entry] = {}
        self._used: list[Used] = []
        self._leftovers: list[Leftover] = []
        self._notices: list[Notice] = []
        # The labels of sheets that a reader of another kind has taken, and accounts for.
        self.taken_elsewhere: set[str] = set()

    def enter(self, file: AgeFile, only_for: str | None = None) -> None:
        """Notes all that a file holds. If it was given `only_for` one thing, its other tables bring no warning."""
        self._leftovers += file.leftovers
        self._notices += file.warnings
        for table in file.tables:
            entry = self._entry(table)
            if only_for and entry.fate.code:
                entry.fate = table.leftover("", f"Only {only_for} is taken from this file.")

    def _entry(self, table: AgeTable) -> _Entry:
        fate = table.leftover("", f"It holds {WORDS[table.content]}, and nothing here takes it.", UNUSED_DATA)
        # Every DataFrame has the same label.
        return self._entries.setdefault((table.label, table.values.tobytes()), _Entry(table, fate))

    def use(self, table: AgeTable, use: str, years: range | None = None, ages: range | None = None) -> None:
        """Notes that a table, as it was read, is used in these years and at these ages, or else in all."""
        years, ages = years or table.years, ages or table.ages
        self._entry(table).is_used = True
        extent = f"{named_span('year', _part(table.years, years))}, {named_span('age', _part(table.ages, ages))}"
        self._used.append(Used(table.source, table.heading(extent), use))
        self.leave_years(table, set(table.years) - set(years), f"The years in use are {span(years)}.")
        self.leave_ages(table, set(table.ages) - set(ages), f"The ages in use are {span(ages)}.")
        self._leftovers += table.leftovers
        self._notices += table.warnings

    def leave_years(self, table: AgeTable, years: Iterable[int], reason: str, code: str | None = None) -> None:
        """Notes why these years of a table are not used. Call it before `use`, which gives a general reason."""
        filled = np.array(table.years)[~np.isnan(table.values).all(axis=1)]
        self._leave(table, "year", set(years) & set(filled.tolist()), self._entry(table).years, reason, code)

    def leave_ages(self, table: AgeTable, ages: Iterable[int], reason: str, code: str | None = None) -> None:
        """Does for ages what `leave_years` does for years."""
        filled = np.array(table.ages)[~np.isnan(table.values).all(axis=0)]
        self._leave(table, "age", set(ages) & set(filled.tolist()), self._entry(table).ages, reason, code)

    def _leave(self, table: AgeTable, noun: str, left: set[int], done: set[int], reason: str, code: str | None) -> None:
        self._leftovers += [table.leftover(named_span(noun, run), reason, code) for run in runs(left - done)]
        done |= left

    def set_aside(self, table: AgeTable, reason: str, code: str | None = None) -> None:
        """Notes why a whole table is not used."""
        self._entry(table).fate = table.leftover("", reason, code)

    def note(self, leftover: Leftover) -> None:
        self._leftovers.append(leftover)

    def _all_leftovers(self) -> Iterator[Leftover]:
        # A sheet that one option passes over may be read for another.
        opened = {entry.table.source for entry in self._entries.values()}
        leftovers = [item for item in self._leftovers if item.heading or item.source not in opened]
        leftovers += [entry.fate for entry in self._entries.values() if not entry.is_used]
        return (item for item in leftovers if item.source not in self.taken_elsewhere)

    @property
    def account(self) -> Account:
        unused = (Unused(item.source, item.heading, item.reason) for item in self._all_leftovers())
        return Account() + Account(tuple(self._used), tuple(unused))

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The doubts about the tables that are used, and a warning of all that is not and could change the answer."""
        headings: dict[tuple[str, str, str], dict[str, None]] = {}
        for item in self._all_leftovers():
            if item.code:
                headings.setdefault((item.code, item.source, item.reason), {})[item.heading] = None
        unused = [
            Notice(code, f"{source}: not used: {'; '.join(parts)}. {reason}")
            if any(parts)
            else Notice(code, f"{source} is not used. {reason}")
            for (code, source, reason), parts in headings.items()
        ]
        return tuple(dict.fromkeys([*self._notices, *unused]))


def _part(whole: range, wanted: range) -> range:
    """Returns as much of what is wanted as a table has."""
    return range(max(whole.start, wanted.start), min(whole.stop, wanted.stop)) or whole
