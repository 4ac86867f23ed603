"""Finds the heading row of a table, and which column holds what."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice, pairwise

from xlbridge.errors import InputError
from xlbridge.inputs.tables import ROWS_SEARCHED, Table, turned

_NAMES = {
    "index": (
        *(
            "catch per unit effort",
            "catch per unit of effort",
            "catch per effort",
            "catch rate",
            "catch rates",
        ),
        *("cpue", "lpue", "index", "abundance", "survey"),
    ),
    "catch": (
        "catch",
        "catches",
        "landings",
        "landing",
        "yield",
        "harvest",
        "removals",
        "captura",
        "capturas",
        "captures",
    ),
    "effort": ("effort", "esfuerzo", "esforço"),
    "year": ("year", "years", "yr", "season", "año", "ano", "année", "jahr"),
}
# A column that describes another, such as "CPUE se", is not that column; nor is a "catch limit" a catch.
_QUALIFIERS = frozenset(
    re.findall(
        r"\w+",
        """se sd cv var variance error lower upper log ln note notes fitted predicted expected limit quota tac
        allowable advice by discard discards price value cumulative""",
    )
)
# These add nothing to a heading.
_FILLERS = frozenset({"total", "annual", "fishing", "standardised", "standardized", "t", "kg", "kt", "tonnes", "days"})
_UNITS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_LONGEST_LIST = 300


@dataclass(frozen=True)
class Headings:
    """`columns` has year, catch, and one of index and effort."""

    table: Table
    row: int
    columns: dict[str, int]
    # The roles whose heading is only like a known one.
    guessed: tuple[str, ...]
    # Columns of effort that give way to the index.
    spare_effort: tuple[int, ...]

    @property
    def data_rows(self) -> list[int]:
        """Years across the columns may have their names to the right."""
        after = [number for number in self.table.rows if number > self.row]
        return after if after or not self.table.turned else [number for number in self.table.rows if number < self.row]

    def text(self, role: str) -> str:
        return str(self.table.rows[self.row][self.columns[role]])


def units_in(heading: str) -> str:
    found = _UNITS.search(heading)
    return found[1].strip() if found else ""


def find_headings(tables: list[Table], chosen: Mapping[str, str], source: str) -> Headings:
    """`chosen` has the headings that the user named, by role."""
    tables = [_upright(table, chosen) for table in tables]
    best = [max(_readings(table, chosen), key=lambda item: _score(item[1]), default=None) for table in tables]
    readings = [(table, *reading) for table, reading in zip(tables, best, strict=True) if reading]
    if not readings:
        raise InputError(f"{source} is empty.")
    complete = [table for table, _, found in readings if _score(found) == 3]
    if len(complete) > 1 and complete[0].delimiter is None:
        sheets = ", ".join(table.label.removeprefix(f"{source}, sheet ") for table in complete)
        raise InputError(f"{source} has a table of catches on several sheets ({sheets}). Choose one with --sheet.")
    table, row, found = max(readings, key=lambda reading: _score(reading[2]))
    # A template has a column for each, and one is left empty.
    indexed = any(column in cells for at, cells in table.rows.items() if at > row for column in found.get("index", ()))
    by_effort = "effort" in chosen or ("effort" in found and not indexed and "index" not in chosen)
    roles = "year", "catch", "effort" if by_effort else "index"
    listed = ", ".join(repr(str(item)) for item in table.rows[row].values())[:_LONGEST_LIST]
    for role in roles:
        if role not in found:
            wanted = repr(chosen[role]) if role in chosen else "CPUE, index or effort" if role == "index" else role
            wanted = f"{wanted}, other than one already in use" if role not in chosen and chosen else wanted
            raise table.error(
                row,
                f"no column is headed {wanted}. The headings are {listed}. Name the column with --{role}-column.",
            )
        if len(found[role]) > 1:
            names = " and ".join(repr(str(table.rows[row][column])) for column in found[role])[:_LONGEST_LIST]
            raise table.error(row, f"{names} could each be the {role}. Choose one with --{role}-column.")
    if len({found[role][0] for role in roles}) < len(roles):
        raise table.error(row, f"the {roles[0]}, the {roles[1]} and the {roles[2]} must be different columns.")
    columns = {role: found[role][0] for role in roles}
    guessed = (
        role for role in roles[1:] if role not in chosen and _guess(str(table.rows[row][columns[role]])) != (role, True)
    )
    return Headings(table, row, columns, tuple(guessed), () if by_effort else tuple(found.get("effort", ())))


def _upright(table: Table, chosen: Mapping[str, str]) -> Table:
    """Turned, if its years run across the columns."""
    choices = (table, other) if (other := turned(table)) else (table,)
    return max(choices, key=lambda choice: max((_score(found) for _, found in _readings(choice, chosen)), default=0))


def _score(found: Mapping[str, list[int]]) -> int:
    return ("year" in found) + ("catch" in found) + ("index" in found or "effort" in found)


def _readings(table: Table, chosen: Mapping[str, str]) -> list[tuple[int, dict[str, list[int]]]]:
    """For each early row, the columns that it would give to each role if it were the headings."""
    readings = []
    for number, row in islice(table.rows.items(), ROWS_SEARCHED):
        matches: dict[str, dict[int, bool]] = {}
        for column, item in row.items():
            named = [role for role, name in chosen.items() if _tidy(name) == _tidy(str(item))]
            for role in named:
                matches.setdefault(role, {})[column] = True
            if (
                not named
                and not _numbers_the_rows(table, number, column)
                and (guess := _guess(str(item)))
                and guess[0] not in chosen
            ):
                matches.setdefault(guess[0], {})[column] = guess[1]
        found = {
            role: [column for column, exact in columns.items() if exact or not any(columns.values())]
            for role, columns in matches.items()
        }
        readings.append((number, found))
    # A title may name them all, as "Catch, effort, year by year" does; real headings have numbers below.
    above_numbers = {
        number
        for number, below in islice(pairwise(table.rows), ROWS_SEARCHED)
        if any(isinstance(item, float) or item.isdecimal() for item in table.rows[below].values())
    }
    return sorted(readings, key=lambda reading: reading[0] not in above_numbers)


def _numbers_the_rows(table: Table, row: int, column: int) -> bool:
    """As the column that pandas calls "index" does."""
    if _tidy(str(table.rows[row][column])) != "index":
        return False
    below = [str(cells.get(column)).removesuffix(".0") for number, cells in table.rows.items() if number > row]
    return len(below) > 2 and any(below == [str(first + step) for step in range(len(below))] for first in (0, 1))


def _tidy(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def _guess(heading: str) -> tuple[str, bool] | None:
    """The role, and whether the heading is that name and nothing more."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    words = re.findall(r"[^\W\d_]+|\d+", _UNITS.sub(" ", _tidy(spaced)))
    if _QUALIFIERS.intersection([*words, _tidy(units_in(heading))]):
        return None
    phrase = f" {' '.join(word for word in words if word not in _FILLERS)} "
    roles = [role for role, names in _NAMES.items() if any(f" {name} " in phrase for name in names)]
    if exact := [role for role in roles if phrase.strip() in _NAMES[role]]:
        return exact[0], True
    # "Catch per day" and "kg/effort" are rates, but "catch per year" is a catch.
    if {"catch", "effort"} & set(roles) and re.search(r"(?: per |/)\s*(?!y|annum|\s)", _UNITS.sub(" ", _tidy(heading))):
        return "index", False
    if not roles or " rate " in phrase or {"index", "effort"} <= set(roles):
        return None
    return roles[0], False
