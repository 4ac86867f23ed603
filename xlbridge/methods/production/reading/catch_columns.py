"""Chooses the columns that make up a stock's catch: one that is the whole of it, or parts to be added."""

from collections.abc import Collection, Iterator
from itertools import combinations, permutations
from typing import NamedTuple

from xlbridge.errors import InputError
from xlbridge.methods.production.reading.catch_words import (
    CatchKind,
    kind_of_catch,
    labels_fleets,
    may_hold,
    names_a_fleet,
    names_a_total,
    names_discards,
)
from xlbridge.methods.production.reading.joining import Pages, has_a_measure
from xlbridge.methods.production.reading.notes import Notes, quoted, years_in_words
from xlbridge.methods.production.reading.pages import Column
from xlbridge.methods.production.reading.vocabulary import (
    are_a_years_seasons,
    describes_another,
    guess,
    is_an_aside,
    stand_in_rank,
    tidy,
    words_in,
)

# A total may differ from the sum of its parts by this share, or by their rounding; and by more in a few years.
_CLOSE, _SHARE_OF_YEARS = 0.002, 0.8
_FEWEST_YEARS = 3
# Among more columns than this, only some sets of them are tried as the parts of a total.
_MOST_TO_COMBINE = 8
_MOST_FLAGS = 40


class CatchColumns(NamedTuple):
    """`added` make up the catch. In a year when they have nothing, the sum of `in_reserve` stands in."""

    added: list[Column]
    in_reserve: list[Column]
    # The reason for each column that was considered and left.
    left: dict[Column, str]


def catch_columns(pages: Pages, free: list[Column], named: list[Column], notes: Notes) -> CatchColumns:
    """Returns the catch's columns: those `named`, or else the right ones among those that are `free`."""
    return _Chooser(pages, free, notes).as_named(named) if named else _Chooser(pages, free, notes).by_headings()


def _agrees(total: Column, parts: Collection[Column], year: int) -> bool:
    values = [part.yearly.get(year, 0.0) for part in parts]
    whole = total.yearly[year]
    rounding = min(len(values) / 2, 0.02 * whole) if all(value.is_integer() for value in values) else 0.0
    return abs(sum(values) - whole) <= max(_CLOSE * whole, rounding)


def _is_the_sum(total: Column, parts: Collection[Column]) -> bool:
    """Every part must count in some year in which the sum holds."""
    years = [year for year, whole in total.yearly.items() if whole and any(year in part.yearly for part in parts)]
    agreeing = [year for year in years if _agrees(total, parts, year)]
    is_enough = len(agreeing) >= max(_SHARE_OF_YEARS * len(years), min(_FEWEST_YEARS, len(total.yearly)), 1)
    return is_enough and all(any(part.yearly.get(year) for year in agreeing) for part in parts)


def _exceeds(column: Column, other: Column) -> list[int]:
    """Returns the years in which the first column is clearly the larger."""
    return [year for year, value in column.yearly.items() if value > (1 + _CLOSE) * other.yearly.get(year, value)]


def _sums_up(index: Column, seasons: list[Column]) -> bool:
    """Returns whether the index seems to be the sum or a mean of these columns, which are then no catches."""
    values = {year: [part.yearly[year] for part in seasons if year in part.yearly] for year in index.yearly}
    amid = [year for year, own in values.items() if own and min(own) <= index.yearly[year] <= max(own)]
    return len(amid) >= _SHARE_OF_YEARS * len(values) > 0 or _is_the_sum(index, seasons)


def _size(column: Column) -> float:
    return sum(column.yearly.values()) / max(len(column.yearly), 1)


class _Chooser:
    def __init__(self, pages: Pages, free: list[Column], notes: Notes) -> None:
        self._pages, self._notes = pages, notes
        self._free = [column for column in free if column.page in pages.of_catch]
        self._left: dict[Column, str] = {}
        self._parts_of: dict[Column, list[Column]] = {}
        self._kinds = {column: kind for column in self._free if (kind := self._kind_of(column))}

    def as_named(self, named: list[Column]) -> CatchColumns:
        for total in named:
            if len(named) > 2 and _is_the_sum(total, [column for column in named if column is not total]):
                problem = f"{total.title!r} is the sum of the other columns named, so it would be counted twice."
                raise total.page.error(f"{problem} Give it alone with --catch-column.")
        others = [column for column in self._kinds if any(column.yearly.values())]
        for column in named:
            self._take_as_total(column, others)
        for column in others:
            if column not in self._left:
                self._left[column] = "It was not named with --catch-column."
                if self._kinds[column] is CatchKind.BEYOND_LANDINGS:
                    self._warn_of(column, named)
        return CatchColumns(self._by_label(named), [], self._left)

    def by_headings(self) -> CatchColumns:
        filled = [column for column in self._kinds if any(column.yearly.values())]
        self._left |= {column: "It holds only zeros." for column in self._kinds if column not in filled}
        standing = self._with_totals(self._from_the_likeliest_tables(filled))
        if not any(map(self._could_stand_alone, standing)):
            empty = [column for column in self._free if column.is_like("catch") and column not in filled]
            return CatchColumns(empty[:1] or self._by_label(self._by_elimination()), [], {})
        added, in_reserve = self._to_add(self._without_repeats(standing))
        if len({column.units for column in added} - {""}) > 1:
            raise self._unclear(added, "seem to be parts of the catch, but their units differ")
        first = added[0]
        if len(added) == 1 and first not in self._parts_of and not (first.likeness and first.likeness.exact):
            message = f"The column {first.heading!r} was taken as the catch. If it is not, give --catch-column."
            self._notes.warn("guessed_column", message)
        if len(added) == 1 and not in_reserve:
            in_reserve = self._parts_of.get(first, [])
        return CatchColumns(self._by_label(added), in_reserve, self._left)

    def _by_elimination(self) -> list[Column]:
        """Returns a lone Total, or a year's seasons, if the table has an index and nothing else could be its catch."""
        rest = [column for column in self._free if any(column.yearly.values()) and self._may_be_a_catch(column)]
        indices = [column for column in self._free if column.is_like("index")]
        is_a_total = len(rest) == 1 and words_in(rest[0].heading) == ["total"]
        is_seasonal = are_a_years_seasons([column.heading for column in rest])
        if not (indices and (is_a_total or is_seasonal)) or any(_sums_up(index, rest) for index in indices):
            raise self._pages.of_catch[0].lacks("catch")
        message = f"No column is headed catch, so it is taken from {quoted(column.heading for column in rest)}."
        self._notes.warn("guessed_column", f"{message} If that is wrong, give --catch-column.")
        return rest

    def _kind_of(self, column: Column) -> CatchKind | None:
        kind = CatchKind.WHOLE if column.likeness == ("catch", True) and not guess(column.heading) else None
        kind = kind or kind_of_catch(column.heading)
        if kind is CatchKind.UNCLEAR and not column.is_like("catch") and not self._may_be_a_catch(column):
            return None
        is_bare = len(self._pages.of_data) > 1 and not has_a_measure(column.page)
        is_bare &= not any(other.is_like("catch") for other in column.page.columns)
        # In a table of catches and nothing else, as JABBA keeps them, each column may be a fleet.
        if is_bare and kind in (None, CatchKind.GEAR) and self._may_be_a_catch(column):
            by_name = kind_of_catch(column.page.name) if len(column.page.columns) == 1 else None
            if by_name in (CatchKind.LANDED, CatchKind.BEYOND_LANDINGS):
                return by_name
            return CatchKind.WHOLE if names_a_total(column.heading) else CatchKind.GEAR
        return kind

    def _may_be_a_catch(self, column: Column) -> bool:
        heading = column.heading
        if column.likeness or column.counts_the_rows or stand_in_rank(heading) is not None:
            return False
        return not is_an_aside(heading) and (names_discards(heading) or not describes_another(heading))

    def _could_stand_alone(self, column: Column) -> bool:
        """Discards alone are no catch, and nor is one gear's name beside an index."""
        kind = self._kinds[column]
        if kind is CatchKind.GEAR:
            return len(self._pages.of_data) > 1 or sum(bool(other.yearly) for other in self._kinds) > 1
        return column.is_like("catch") or kind not in (CatchKind.BEYOND_LANDINGS, CatchKind.UNCLEAR)

    def _from_the_likeliest_tables(self, columns: list[Column]) -> list[Column]:
        """A table of an index may have the catch that it was worked out from. A table of catches alone comes first."""
        beside_an_index = [column for column in columns if any(other.is_like("index") for other in column.page.columns)]
        apart = [column for column in columns if column not in beside_an_index]
        if not any(self._kinds[column] in (CatchKind.WHOLE, CatchKind.LANDED, CatchKind.GEAR) for column in apart):
            return columns
        for column in beside_an_index:
            self._left[column] = f"The catch is taken from {apart[0].source}."
            if not any(column.yearly.items() <= other.yearly.items() for other in apart):
                message = f"{column.heading!r} in {column.source} is not used, as the catch is in {apart[0].source}."
                self._notes.warn("unused_catch", f"{message} If it is a further part, put the two in one table.")
        return apart

    def _with_totals(self, columns: list[Column]) -> list[Column]:
        """Returns the columns with any that add up to another replaced by that one, whatever its heading."""
        unknown = [column for column in self._free if column not in self._kinds and self._may_be_a_catch(column)]
        pool = [column for column in (*columns, *unknown) if any(column.yearly.values())]
        for total in sorted(pool, key=_size, reverse=True):
            parts = self._parts_adding_to(total, [column for column in pool if column is not total])
            known = [part in columns for part in parts]
            is_named_so = names_a_total(total.heading) and (any(known) or not columns)
            is_of_catches = total in columns or all(known) or is_named_so
            if parts and is_of_catches:
                self._note_the_total(total, parts)
                kinds = {self._kinds.get(part) for part in parts}
                is_only_beyond = kinds == {CatchKind.BEYOND_LANDINGS}
                if CatchKind.BEYOND_LANDINGS in kinds and not is_only_beyond:
                    self._kinds[total] = CatchKind.WHOLE
                elif self._kinds.get(total, CatchKind.UNCLEAR) is CatchKind.UNCLEAR:
                    self._kinds[total] = CatchKind.BEYOND_LANDINGS if is_only_beyond else CatchKind.LANDED
        standing = [column for column in self._free if column in columns or column in self._parts_of]
        return [column for column in standing if column not in self._left]

    def _take_as_total(self, total: Column, others: list[Column]) -> None:
        unknown = [column for column in self._free if column not in self._kinds and self._may_be_a_catch(column)]
        for part in self._parts_adding_to(total, [*others, *unknown]):
            self._left[part] = f"It is a part of {total.heading!r}."

    def _parts_adding_to(self, total: Column, others: list[Column]) -> list[Column]:
        slack = (1 - _SHARE_OF_YEARS) * len(total.yearly)
        smaller = [column for column in others if len(_exceeds(column, total)) <= slack and _size(column)]
        smaller.sort(key=self._free.index)

        def sets_to_try() -> Iterator[list[Column]]:
            for count in range(len(smaller), 1, -1):
                if len(smaller) <= _MOST_TO_COMBINE:
                    yield from map(list, combinations(smaller, count))
                else:
                    yield from (smaller[first : first + count] for first in range(len(smaller) - count + 1))
            yield [column for column in smaller if column in self._kinds]

        return next((parts for parts in sets_to_try() if len(parts) > 1 and _is_the_sum(total, parts)), [])

    def _note_the_total(self, total: Column, parts: list[Column]) -> None:
        self._parts_of[total] = parts
        self._left |= dict.fromkeys(parts, f"It is a part of {total.heading!r}.")
        names = quoted(part.heading for part in parts)
        shared = (year for year in total.yearly if any(year in part.yearly for part in parts))
        if differing := [year for year in shared if not _agrees(total, parts, year)]:
            message = f"{total.heading!r} is the sum of {names}, except in {years_in_words(differing)}."
            self._notes.warn("catch_total", f"{message} It is used as it stands.")
        elif not total.is_like("catch") and total not in self._left:
            self._notes.warn("catch_total", f"{total.heading!r} is the sum of {names}, so it is used in their place.")

    def _without_repeats(self, columns: list[Column]) -> list[Column]:
        """Leaves out a plain catch that only repeats another. Two fleets may well have the same catches."""
        plain = [column for column in columns if self._kinds[column] in (CatchKind.WHOLE, CatchKind.LANDED)]
        for first, second in permutations(plain, 2):
            if first not in self._left and second.yearly.items() <= first.yearly.items():
                self._left[second] = f"It repeats {first.heading!r}."
        return [column for column in columns if column not in self._left]

    def _to_add(self, columns: list[Column]) -> tuple[list[Column], list[Column]]:
        """Returns the columns to add, and any that stand in for them in a year when they have nothing."""
        of = {kind: [column for column in columns if self._kinds[column] is kind] for kind in CatchKind}
        whole, landed, beyond = of[CatchKind.WHOLE], of[CatchKind.LANDED], of[CatchKind.BEYOND_LANDINGS]
        unclear = [column for column in of[CatchKind.UNCLEAR] if column.is_like("catch")]
        unclear = [column for column in unclear if not is_an_aside(column.heading)] or unclear
        fleets = of[CatchKind.FLEET] or ([] if unclear else of[CatchKind.GEAR])
        base = whole or landed or [*fleets, *unclear] or beyond[:1]
        if len(base) > 1 and (whole or landed or unclear):
            raise self._unclear(base, "could each be the catch")
        if len(base) > 1 and not any(names_a_fleet(column.heading) for column in base):
            raise self._unclear(base, "may be parts of one catch, or versions of it, or the catches of several stocks")
        beyond, in_reserve = [column for column in beyond if column not in base], []
        if whole and landed:
            if 2 * len(_exceeds(landed[0], whole[0])) > len(whole[0].yearly):
                raise self._unclear([*whole, *landed], "could each be the catch")
            in_reserve, beyond = [*landed[:1], *beyond], []
        elif whole:
            beyond = [column for column in beyond if self._is_outside(column, whole[0])]
        added = [column for column in columns if column in base or column in beyond]
        for first, second in permutations(added, 2):
            are_of_a_kind = self._kinds[first] is self._kinds[second] is not CatchKind.GEAR
            if are_of_a_kind and may_hold(first.heading, second.heading):
                raise self._unclear([first, second], "may be parts of the catch, or one may hold the other")
        within = [column for column in columns if column not in added and not is_an_aside(column.heading)]
        self._left |= dict.fromkeys(within, f"It is taken to be within {quoted(part.heading for part in added)}.")
        if in_reserve:
            message = f"{whole[0].heading!r} is not just the sum of {quoted(part.heading for part in in_reserve)}."
            self._notes.warn("catch_total", f"{message} It is used as it stands; to fit others, give --catch-column.")
        for column in within:
            if column not in in_reserve:
                self._warn_of(column, added)
        return added, in_reserve

    def _is_outside(self, column: Column, whole: Column) -> bool:
        """A column that is headed just "Catch" usually holds the discards, but not the catch of other sectors."""
        if _exceeds(column, whole):
            return True
        return not (names_discards(column.heading) or names_a_total(whole.heading) or self._holds_extras(whole))

    def _holds_extras(self, total: Column) -> bool:
        parts = self._parts_of.get(total, [])
        extras = (part for part in parts if self._kinds.get(part) is CatchKind.BEYOND_LANDINGS)
        return not all(names_discards(part.heading) for part in extras)

    def _by_label(self, columns: list[Column]) -> list[Column]:
        return [part for column in columns for part in self._parts_in_a_long_table(column)]

    def _parts_in_a_long_table(self, column: Column) -> list[Column]:
        """Returns each fleet as a part; or just the rows that are the total of the rest, or that the rest repeat."""
        parts, page = column.by_label(), column.page
        if len(parts) == 1:
            return parts
        whole = next((part for part in parts if self._is_total_of(part, parts)), None)
        longest = max(parts, key=lambda part: len(part.yearly))
        are_alike = all(part.yearly.items() <= longest.yearly.items() for part in parts)
        are_fleets = all(labels_fleets(page.heading_at(position)) for position in page.labels)
        if are_alike and are_fleets:
            raise self._unclear(parts, "are the same in every year, so they may be one catch repeated")
        if whole := whole or (longest if are_alike else None):
            self._left |= {part: f"It is within {whole.title!r}." for part in parts if part is not whole}
            return [whole]
        if not (are_fleets or all(kind_of_catch(part.label) for part in parts)):
            raise self._unclear(parts, "may be parts of one catch, or several stocks, for which give --stock-column")
        return parts

    def _is_total_of(self, part: Column, parts: list[Column]) -> bool:
        others = [other for other in parts if other is not part]
        is_named_so = names_a_total(part.label) or kind_of_catch(part.label) is CatchKind.WHOLE
        return is_named_so or (len(others) > 1 and _is_the_sum(part, others))

    def _warn_of(self, column: Column, used: list[Column]) -> None:
        message = f"The catch is {quoted(part.heading for part in used)}, and {column.heading!r} is not added to it."
        self._notes.warn("unused_catch", f"{message} If it is a further part, give {_flags([*used, column])}.")

    def _unclear(self, columns: list[Column], what: str) -> InputError:
        if len({tidy(column.title) for column in columns}) > 1:
            advice = f"Choose one with --catch-column, or to add them give {_flags(columns)}."
        elif len({column.source for column in columns}) > 1:
            advice = "To fit several stocks, give their folder. If these are parts of one catch, head each differently."
        else:
            advice = "Give each its own heading."
        return columns[0].page.error(f"{quoted(column.title for column in columns)} {what}. {advice}")


def _flags(columns: list[Column]) -> str:
    return " ".join(f'--catch-column "{column.title}"' for column in columns[:_MOST_FLAGS])
