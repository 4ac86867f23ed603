"""A table of years as its columns, each with the column of times that it goes by."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.cells import MISSING_CODES
from xlbridge.inputs.numbers import is_missing, proven_mark
from xlbridge.inputs.tables import Table
from xlbridge.methods.production.reading import catch_words
from xlbridge.methods.production.reading.headings import Headings, any_number, kind_of, looks_like_a_year
from xlbridge.methods.production.reading.vocabulary import (
    Guess,
    guess,
    guesses,
    names_a_label,
    names_a_season,
    names_just_values,
    spict_name,
    tidy,
    units_in,
    words_for,
    words_in,
)
from xlbridge.wording import span

_LONGEST_LIST = 300
_FEWEST_YEARS = 5
_WORDS_FOR_TIME = words_for("year") | {"time"}
_STOCK_IN_A_LABEL = re.compile(r", stock .*")


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under one heading. In a long table they may be those of one `label`, such as a fleet."""

    page: "Page"
    position: int
    heading: str
    rows: tuple[int, ...]
    label: str = ""

    @property
    def title(self) -> str:
        return f"{self.heading}: {self.label}" if self.label else self.heading

    @property
    def source(self) -> str:
        return self.page.table.label

    @cached_property
    def likeness(self) -> Guess | None:
        is_as_typed = self.heading == self.page.headings.texts.get(self.position)
        return self.page.likenesses.get(self.position) if is_as_typed else guess(self.heading)

    def is_like(self, role: str) -> bool:
        return self.likeness is not None and self.likeness.role == role

    def is_named(self, heading: str) -> bool:
        return tidy(heading) in (tidy(self.heading), tidy(self.title))

    @cached_property
    def numbers(self) -> dict[int, float]:
        """Its numbers by row, read leniently. They serve to choose among columns, and are never fitted."""
        return {number: value for number, value in self._typed.items() if value not in self.missing_codes}

    @cached_property
    def missing_codes(self) -> tuple[float, ...]:
        """The numbers that stand for no value. One -1 or -9 may be a slip, but several, with no other, are a code."""
        negative = [value for value in self._typed.values() if value < 0 and value not in MISSING_CODES]
        is_a_code = len(negative) > 1 and set(negative) in ({-1.0}, {-9.0})
        return (*MISSING_CODES, negative[0]) if is_a_code else MISSING_CODES

    @cached_property
    def _typed(self) -> dict[int, float]:
        cells = self.page.table.rows
        found = {number: any_number(cells[number].get(self.position), self.page.mark) for number in self.rows}
        return {number: value for number, value in found.items() if value is not None}

    @cached_property
    def clock(self) -> int:
        """The position of the column that says when each of its values is of."""
        return self.page.clock_of(self)

    @cached_property
    def yearly(self) -> dict[int, float]:
        """The sum of its `numbers` in each year."""
        sums: dict[int, float] = defaultdict(float)
        for number, value in self.numbers.items():
            if (year := self.page.rough_year(number, self.clock)) is not None:
                sums[year] += value
        return dict(sums)

    @property
    def units(self) -> str:
        """Its units, from its heading or from a row of units under that."""
        headings = self.page.headings
        below = headings.table.rows[headings.data_rows[0]] if headings.data_rows else {}
        is_of_units = all(any_number(cell) is None for cell in below.values())
        typed = units_in(self.heading) or (str(below.get(self.position, "")) if is_of_units else "")
        return catch_words.unit_of(typed, self.heading)

    @property
    def counts_the_rows(self) -> bool:
        """Whether it only numbers the rows, as the column that pandas calls "index" does."""
        values = list(self.numbers.values())
        return len(values) > 2 and any(values == list(range(first, first + len(values))) for first in (0, 1))

    @property
    def is_a_lone_value(self) -> bool:
        """Whether it is one number beside its name, under years that run across, as DLMtool lists a stock's traits."""
        rows = self.page.headings.data_rows
        nearest = rows[:1] if rows and rows[0] > self.page.headings.row else rows[-1:]
        if not self.page.table.turned or len(rows) < _FEWEST_YEARS or list(self.numbers) != nearest:
            return False
        return catch_words.kind_of_catch(self.heading) in (None, catch_words.CatchKind.UNCLEAR)

    def in_the_rows_of(self, other: "Column") -> "Column":
        """Returns the part of this column that goes with another, which may be one series of a long table."""
        if other.page is self.page:
            return replace(self, rows=other.rows)
        return next((part for part in self.by_label() if tidy(part.label) == tidy(other.label)), self)

    def by_label(self) -> list["Column"]:
        """Returns a column for each label of a long table that has numbers here, or else just this one."""
        if self.label:
            return [self]
        columns = [replace(self, rows=rows, label=label) for label, rows in self.page.groups.items()]
        return [column for column in columns if column.numbers and set(column.rows) <= set(self.rows)] or [self]


@dataclass(frozen=True, eq=False)
class Page:
    """A table that has been trimmed to its headings and its data."""

    headings: Headings
    decimal: DecimalMark | None

    @property
    def table(self) -> Table:
        return self.headings.table

    @property
    def name(self) -> str:
        return name_of(self.table)

    def error(self, problem: str) -> InputError:
        return self.table.error(self.headings.row, problem)

    def lacks(self, role: str) -> InputError:
        """Returns the error for a role that no column plays."""
        chosen, kind = self.headings.chosen, kind_of(role)
        wanted = "CPUE, index or effort" if role == "index" else role
        advice = f"Name the column with --{kind}-column."
        if role in chosen:
            wanted = repr(chosen[role])
        elif chosen:
            wanted += ", other than one already in use"
            flags = dict.fromkeys(f"--{kind_of(other)}-column" for other in chosen)
            advice += f" It cannot be one that is named by {' or '.join(flags)}."
        if role in ("catch", "index") and role not in chosen:
            advice += " If it is in another file, give that file too."
        listed = ", ".join(map(repr, self.headings.texts.values()))[:_LONGEST_LIST]
        return self.error(f"no column is headed {wanted}. The headings are {listed}. {advice}")

    def heading_at(self, position: int) -> str:
        """Returns the heading as it was typed, or words such as "column E" where there is none."""
        return self.headings.texts.get(position) or span("row" if self.table.turned else "column", position, position)

    @cached_property
    def mark(self) -> str:
        cells = (cell for row in self.table.rows.values() for cell in row.values() if isinstance(cell, str))
        return self.decimal or proven_mark(cells) or "."

    @cached_property
    def likenesses(self) -> dict[int, Guess]:
        return guesses(self.headings.texts)

    def whole_column(self, position: int) -> Column:
        return Column(self, position, self.heading_at(position), tuple(self.headings.data_rows))

    @cached_property
    def columns(self) -> list[Column]:
        """Every column with a heading, but those of times, seasons and labels."""
        found = []
        for position in sorted(self.headings.texts.keys() - {*self.clocks, *self.labels, self.season}):
            column = self.whole_column(position)
            if self.groups and names_just_values(column.heading):
                found += [replace(part, heading=part.label, label="") for part in column.by_label()]
            elif not (tidy(column.heading) == "index" and column.counts_the_rows and not self._is_chosen(position)):
                found.append(column)
        return found

    def rough_year(self, row: int, clock: int) -> int | None:
        cell = self.table.rows[row].get(clock)
        number = float(str(cell)[:4]) if looks_like_a_year(cell) else any_number(cell)
        return None if number is None or not 0 <= number < 10_000 else int(number)

    @cached_property
    def clocks(self) -> list[int]:
        """The columns of years or times. The first is the table's own, and any others are those of some series."""
        main = self._main_clock()
        return [
            main,
            *(position for position in self.headings.texts if position != main and self._is_a_clock(position)),
        ]

    def clock_of(self, column: Column) -> int:
        """Returns the column's clock. One that only repeats the table's own gives way to that."""
        main, clock = self.clocks[0], self._paired_with(column)
        rows = (self.table.rows[number] for number in self.headings.data_rows)
        return clock if clock != main and any(row.get(clock) != row.get(main) for row in rows) else main

    def _paired_with(self, column: Column) -> int:
        """Returns the clock that is named after the column, as timeI2 is after obsI2; or else the one beside it."""
        main, *others = self.clocks
        texts, own, words = self.headings.texts, spict_name(column.heading), words_in(column.heading)
        for clock in self.clocks:
            rest = [word for word in words_in(texts[clock]) if word not in _WORDS_FOR_TIME]
            if (own and spict_name(texts[clock]) == own._replace(is_time=True)) or (rest and rest == words):
                return clock
        kinds = self.headings.kinds
        is_catch = kinds.get(column.position) == "catch" or catch_words.kind_of_catch(column.heading)
        of_measures = [] if is_catch else [clock for clock in others if self._is_only_for_measures(clock)]
        indices = [position for position, kind in kinds.items() if kind == "index" and position not in others]
        if len(of_measures) == 1 and indices == [column.position]:
            return of_measures[0]
        if max(texts) in of_measures:
            # The times come after their values.
            return column.position + 1 if column.position + 1 in of_measures else main
        usable = [clock for clock in self.clocks if not (is_catch and self._is_only_for_measures(clock))]
        return max((clock for clock in usable if clock < column.position), default=main)

    @cached_property
    def season(self) -> int | None:
        """The column of quarters or months, where a year has several rows."""
        seasons = [position for position, text in self.headings.texts.items() if names_a_season(text)]
        varied = [position for position in seasons if position not in self.clocks and self._varies_in_a_year(position)]
        return max(varied, key=lambda position: len(set(self._entries(position).values())), default=None)

    @cached_property
    def labels(self) -> list[int]:
        """The columns that say which fleet or series each row is of, where a year has several rows."""

        def is_of_names(position: int) -> bool:
            may_be_numbered = not self.likenesses.get(position)
            return may_be_numbered or not self.whole_column(position).numbers

        named = [position for position, text in self.headings.texts.items() if names_a_label(text)]
        free = [position for position in named if not self._is_chosen(position) and is_of_names(position)]
        return [position for position in free if self._varies_in_a_year(position)]

    @cached_property
    def groups(self) -> dict[str, tuple[int, ...]]:
        """The rows of each label. It is empty unless this is a long table."""
        entries = [self._entries(position) for position in self.labels]
        spellings: dict[str, str] = {}
        rows = defaultdict(list)
        for number in self.headings.data_rows if entries else ():
            label = ", ".join(column.get(number, "unnamed") for column in entries)
            rows[spellings.setdefault(tidy(label), label)].append(number)
        return {label: tuple(numbers) for label, numbers in rows.items()}

    def _entries(self, position: int) -> dict[int, str]:
        cells = {number: self.table.rows[number].get(position, "") for number in self.headings.data_rows}
        return {number: str(cell).removesuffix(".0") for number, cell in cells.items() if cell != ""}

    def _varies_in_a_year(self, position: int) -> bool:
        seen = defaultdict(set)
        for number, entry in self._entries(position).items():
            seen[self.rough_year(number, self.clocks[0])].add(tidy(entry))
        return any(len(entries) > 1 for year, entries in seen.items() if year is not None)

    def _is_chosen(self, position: int) -> bool:
        return tidy(self.headings.texts[position]) in map(tidy, self.headings.chosen.values())

    def _holds_years(self, position: int) -> bool:
        entries = [entry for entry in self._entries(position).values() if not is_missing(entry)]
        years = list(filter(looks_like_a_year, entries))
        return 2 * len(years) > len(entries) and (len(set(years)) > 1 or len(years) == 1)

    def _main_clock(self) -> int:
        texts, chosen = self.headings.texts, self.headings.chosen
        if named := _positions_of(texts, chosen.get("year")):
            return named[0]
        like = [position for position, kind in self.headings.kinds.items() if kind == "year"]
        exact = [position for position in like if self.likenesses[position].exact]
        candidates = list(filter(self._holds_years, exact or like)) or exact or like
        if not candidates:
            raise self.lacks("year")
        if len(candidates) > 1 and not all(map(self._is_a_clock, candidates)):
            names = " and ".join(repr(texts[position]) for position in candidates)[:_LONGEST_LIST]
            raise self.error(f"{names} could each be the year. Choose one with --year-column.")
        return candidates[0]

    def _is_a_clock(self, position: int) -> bool:
        """Returns whether a column holds some series' own years. With --year-column, only SPiCT's names do."""
        texts = self.headings.texts
        if name := spict_name(texts[position]):
            return name.is_time
        words = set(words_in(texts[position]))
        for_its_series = {*words_for("index"), *words_for("catch"), *words_in(texts.get(position + 1, ""))}
        is_named_so = words & _WORDS_FOR_TIME and all(
            word.isdecimal() for word in words - _WORDS_FOR_TIME - for_its_series
        )
        return bool(is_named_so) and "year" not in self.headings.chosen and self._holds_years(position)

    def _is_only_for_measures(self, clock: int) -> bool:
        name = spict_name(self.headings.texts[clock])
        return name.role != "catch" if name else not words_for("index").isdisjoint(words_in(self.headings.texts[clock]))


def name_of(table: Table) -> str:
    """Returns the name of a table's sheet, or else of its file, which may say what it holds."""
    return table.sheet or PurePath(_STOCK_IN_A_LABEL.sub("", table.label)).stem


def _positions_of(texts: Mapping[int, str], heading: str | None) -> list[int]:
    return [position for position, text in texts.items() if heading is not None and tidy(text) == tidy(heading)]
