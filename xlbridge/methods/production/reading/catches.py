"""Adds up a stock's catch from its parts and seasons, and finds the run of years in which it is known."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlbridge.errors import InputError
from xlbridge.methods.production.reading.notes import Notes, quoted, runs_of, years_heading, years_in_words
from xlbridge.methods.production.reading.rows import Entry, Yearly
from xlbridge.methods.production.reading.vocabulary import are_a_years_seasons
from xlbridge.numerics.arrays import Floats, Integers

MAX_YEARS = 500

_UNKNOWN_IS_NOT_ZERO = (
    "An unknown catch is not a zero: give your best estimate, or fit only the years on one side of it, with "
    "--first-year or --last-year."
)


class Part(NamedTuple):
    """One part of a catch, year by year, with NaN where it adds nothing."""

    title: str
    values: Floats


class Catches(NamedTuple):
    """The catch of each year, with the columns that it came from and the row of the first that has each year."""

    years: Integers
    total: Floats
    parts: tuple[Part, ...]
    rows: tuple[int, ...]
    places: tuple[str, ...]


def catches_of(
    added: list[Yearly], in_reserve: list[Yearly], wanted: range, notes: Notes, may_skip: bool = False
) -> Catches:
    """Returns the catches, or raises InputError if one in the `wanted` years is missing between two that are known.

    With `may_skip`, for a method that takes each year by itself, a year may have no row. It then has no catch.
    """
    every, page = [*added, *in_reserve], added[0].column.page
    listed = sorted({year for part in every for year in part.entries})
    if not listed:
        raise page.error("there are no rows of data under these headings.")
    sources = {year: added if any(part.values_in(year) for part in added) else in_reserve for year in listed}
    known = {year for year, parts in sources.items() if any(part.values_in(year) for part in parts)}
    known -= _short_of_seasons(added, known, notes)
    known -= _ends_without_a_season(added, known)
    known -= _without_their_main_part(added, known)
    skipped = set(range(min(known), max(known))).difference(listed) if may_skip and known else set()
    years = _unbroken(sorted(known | skipped), every, wanted)
    for first, last in runs_of(year for part in every for year in part.years if year not in years):
        reason = "The catch of these years is incomplete, or is cut off by a gap from the years that were asked for."
        for part in every:
            notes.leave(part.column.source, years_heading(first, last), reason)
        if not all(year < wanted.start or year >= wanted.stop for year in range(first, last + 1)):
            when = years_in_words(range(first, last + 1))
            notes.warn("partial_catch", f"The catch of {when} lacks a season or its main part, so it is left out.")

    parts = [
        Part(
            part.column.title,
            np.array([part.total(year) if part in sources.get(year, ()) else np.nan for year in years]),
        )
        for part in every
    ]
    total = np.nansum([part.values for part in parts], axis=0)
    if not total.any():
        raise InputError(f"{page.table.label}: every catch is zero, so nothing sets the size of the stock.")
    _say_what_was_added(added, in_reserve, {year: sources[year] for year in years if year in known}, notes)
    # A skipped year is placed at the row before it.
    placed = [max(other for other in listed if other <= year) if year in skipped else year for year in years]
    holders = [_holder(every, year) for year in placed]
    return Catches(
        np.array(years),
        total,
        tuple(part for position, part in enumerate(parts) if position < len(added) or not np.isnan(part.values).all()),
        tuple(holder.row(year) for holder, year in zip(holders, placed, strict=True)),
        tuple(holder.place(year) for holder, year in zip(holders, placed, strict=True)),
    )


def _holder(parts: Sequence[Yearly], year: int) -> Yearly:
    return next(part for part in parts if year in part.entries)


def _season(entry: Entry) -> tuple[float, str]:
    return entry.share, entry.season


def _short_of_seasons(parts: list[Yearly], known: set[int], notes: Notes) -> set[int]:
    """Returns the years whose catch lacks a season that most have: as an empty cell, or at an end of the series.

    Another year may have no row for a season in which nothing was caught, which is only a warning.
    """
    if not any(part.is_seasonal for part in parts):
        return set()
    entries = {year: [entry for part in parts for entry in part.entries.get(year, ())] for year in known}
    filled = {year: {_season(entry) for entry in entries[year] if not math.isnan(entry.value)} for year in known}
    counts = Counter(season for seasons in filled.values() for season in seasons)
    usual = {season for season, count in counts.items() if 2 * count > len(known)}
    lacking = {year: usual - filled[year] for year in known if usual - filled[year]}
    unknown = {year for year in lacking if lacking[year] & set(map(_season, entries[year]))}
    unknown |= lacking.keys() & {min(known), max(known)}
    notes.warn("seasons_added", "The catches of each year's seasons were added.")
    if doubtful := lacking.keys() - unknown:
        message = (
            f"A season has no row in {years_in_words(doubtful)}. If anything was caught then, the catch is too low."
        )
        notes.warn("missing_season", message)
    return unknown


def _ends_without_a_season(parts: list[Yearly], known: set[int]) -> set[int]:
    """Returns the first or last year if the parts are seasons, and it lacks one that most years have."""
    if not known or not are_a_years_seasons([part.column.heading for part in parts]):
        return set()
    usual = [part for part in parts if 2 * len(part.years) > len(known)]
    return {year for year in (min(known), max(known)) if not all(part.values_in(year) for part in usual)}


def _without_their_main_part(parts: list[Yearly], known: set[int]) -> set[int]:
    """Returns the years in which a part is blank that was most of the catch just before, unless its fleet has left.

    In the same way, a series does not start before the part that is most of the catch in all its years.
    """
    unknown = set()
    for part in parts if len(parts) > 1 else ():
        years = part.years
        leads = {year: 2 * part.total(year) > np.nansum([other.total(year) for other in parts]) for year in years}
        is_always_main = bool(years) and all(leads.values()) and 2 * len(years) > len(known)
        for year in known.difference(years):
            before = max((earlier for earlier in years if earlier < year), default=None)
            is_a_gap = before is not None and year in part.entries and (year < years[-1] or years[-1] + 1 == max(known))
            if (is_a_gap and before is not None and leads[before]) or (is_always_main and before is not None):
                unknown.add(year)
    return unknown


def _unbroken(known: list[int], parts: list[Yearly], wanted: range) -> list[int]:
    """Returns the run of years with a catch that the `wanted` years fall in."""
    runs = runs_of(known)
    if not runs:
        year = min(year for part in parts for year in part.entries)
        holder = _holder(parts, year)
        raise holder.column.page.table.error(holder.row(year), f"the catch for {year} is missing, as are all the rest.")
    runs = [(first, last) for first, last in runs if first < wanted.stop and last >= wanted.start] or runs[:1]
    if len(runs) > 1:
        raise _gap(parts, runs[0][1], runs[1][0])
    years = list(range(runs[0][0], runs[0][1] + 1))
    if len(years) > MAX_YEARS:
        holder = _holder(parts, years[MAX_YEARS])
        problem = f"there are {len(years)} years, and the limit is {MAX_YEARS}."
        raise holder.column.page.table.error(holder.row(years[MAX_YEARS]), problem)
    return years


def _gap(parts: list[Yearly], before: int, after: int) -> InputError:
    first, last = before + 1, after - 1
    if holders := [part for part in parts if first in part.entries]:
        blanks = ((part, entry) for part in holders for entry in part.entries[first] if math.isnan(entry.value))
        holder, entry = next(blanks, (holders[0], holders[0].entries[first][0]))
        which = f" from {holder.column.title!r}" if len(parts) > 1 else ""
        problem = f"the catch for {first} is missing{which}. {_UNKNOWN_IS_NOT_ZERO}"
        return holder.column.page.table.error(entry.row, problem)
    gap = f"the year {first} is" if first == last else f"the years {first} to {last} are"
    holder = _holder(parts, after)
    problem = f"{gap} missing, between {before} ({_holder(parts, before).place(before)}) and {after}."
    advice = f"Every year needs its catch; its index may be blank. {_UNKNOWN_IS_NOT_ZERO}"
    return holder.column.page.table.error(holder.row(after), f"{problem} {advice}")


def _say_what_was_added(
    added: list[Yearly], in_reserve: list[Yearly], sources: dict[int, list[Yearly]], notes: Notes
) -> None:
    def names(parts: list[Yearly]) -> str:
        return quoted(part.column.title for part in parts)

    if len(added) > 1:
        notes.warn("catch_parts", f"The catch is the sum of {names(added)}. To choose others, give --catch-column.")
    if filled_in := [year for year, parts in sources.items() if parts is in_reserve]:
        message = f"{names(added)} is blank in {years_in_words(filled_in)}, so the catch there is {names(in_reserve)}."
        notes.warn("catch_parts", message)
    blanks = {
        part.column.title: [year for year, parts in sources.items() if part in parts and not part.values_in(year)]
        for part in (*added, *in_reserve)
    }
    if gaps := [f"{title!r} in {years_in_words(years)}" for title, years in blanks.items() if years]:
        message = f"Some parts of the catch are blank, and add nothing: {'; '.join(gaps[:12])}."
        notes.warn("blank_catch_part", f"{message} If they are unknown, and not nil, those years' catches are too low.")
