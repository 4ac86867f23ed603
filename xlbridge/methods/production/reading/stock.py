"""Reads a stock's catch and index series from whatever tables hold them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.account import Account, Unused
from xlbridge.inputs.tables import Table
from xlbridge.methods.production.model.series import Series
from xlbridge.methods.production.options import LAST_YEAR
from xlbridge.methods.production.reading.catches import MAX_YEARS as MAX_YEARS
from xlbridge.methods.production.reading.catches import Catches, Part, catches_of
from xlbridge.methods.production.reading.extent import leave_rows
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.reading.index_columns import Measure
from xlbridge.methods.production.reading.indices import Measured, check_distinct, index_of
from xlbridge.methods.production.reading.joining import File, pages_in
from xlbridge.methods.production.reading.layout_faults import check_layout, refuse_split_numbers
from xlbridge.methods.production.reading.limits import Limits
from xlbridge.methods.production.reading.notes import Notes, runs_of, years_heading
from xlbridge.methods.production.reading.pages import Column
from xlbridge.methods.production.reading.roles import Roles, account_for_the_rest, roles_in
from xlbridge.methods.production.reading.rows import RowReader, Yearly
from xlbridge.methods.production.reading.vocabulary import spict_name, tidy
from xlbridge.wording import listed


class Creep(NamedTuple):
    """A known yearly multiplier of q that is taken out of the first index, counting from the year `since`."""

    multiplier: float
    since: int


@dataclass(frozen=True)
class Stock:
    """A stock's series, and where they were read from. `headings` has the user's own words for each role."""

    series: Series
    source: str
    headings: dict[str, str]
    rows: tuple[int, ...]
    # The rows as the user would name them, such as "row 5" or "column E".
    places: tuple[str, ...]
    warnings: tuple[Notice, ...] = ()
    # The headings of any standard errors that were not asked for.
    spare_errors: tuple[str, ...] = ()
    # What has been taken out of the first index, if anything.
    creep: Creep | None = None
    # The parts that were added to give the catch, if it has several.
    parts: tuple[Part, ...] = ()
    account: Account = field(default_factory=Account)

    @property
    def columns(self) -> str:
        return ", ".join(f"{role} = {text!r}" for role, text in self.headings.items())

    @property
    def coverage(self) -> str:
        years, count, indices = self.series.years, len(self.series.observed), len(self.series.indices)
        held = f"an index in {count} years" if indices == 1 else f"{count} values of {indices} indices"
        ahead = f", up to {years[-1] + 1}" if self.series.runs_ahead else ""
        return f"{years[0]} to {years[-1]}, with {held}{ahead}"

    def warned(self, code: str, message: str) -> "Stock":
        return replace(self, warnings=(*self.warnings, Notice(code, message)))

    def leaving_out(self, what: str, reason: str, role: str | None = None) -> "Stock":
        """Returns the stock with `what` noted as unused, in every table or in that of the column with this role."""
        used = [item for item in self.account.used if role is None or item.heading == self.headings.get(role)]
        return replace(
            self, account=self.account + Account(unused=tuple(Unused(item.source, what, reason) for item in used))
        )

    def leaving_out_years(self, years: Iterable[int], reason: str) -> "Stock":
        stock = self
        for first, last in runs_of(years):
            stock = stock.leaving_out(years_heading(first, last), reason)
        return stock

    def check_every_block_has_a_value(self, breaks: tuple[int, ...]) -> None:
        """Raises InputError unless each block of q holds a value of the first index."""
        years = self.series.index_years
        seen, edges = years[self.series.indices[0].observed].tolist(), [int(years[0]), *breaks, int(years[-1]) + 1]
        if not all(any(start <= year < end for year in seen) for start, end in pairwise(edges)):
            raise InputError(
                f"{self.source}: q cannot change in {', '.join(map(str, breaks))}. The years must rise, and every "
                "block needs a value of the first index. Give other --q-breaks."
            )

    def check_every_index_has_values(self) -> None:
        years = self.series.years
        for index in self.series.indices:
            if not len(index.observed):
                raise InputError(f"{self.source}: {index.title!r} has no value from {years[0]} to {years[-1]}.")

    def without_creep(self, creep: Creep) -> "Stock":
        """Returns the stock with its first index as if the fleet had always fished as it did when the creep began."""
        first, *others = self.series.indices
        years = self.series.index_years
        factors = creep.multiplier ** (years - creep.since)
        effort = None if self.series.effort is None else self.series.effort * factors[: len(self.series)]
        series = replace(self.series, indices=(replace(first, values=first.values / factors), *others), effort=effort)
        change = "The effort was multiplied" if effort is not None else f"{first.title!r} was divided"
        message = (
            f"{change} by {creep.multiplier:g} for each year after {creep.since}, for creep. "
            "The workbook holds the result."
        )
        return replace(self, series=series, warnings=(*self.warnings, Notice("creep", message)), creep=creep)

    def within(self, first: int, last: int, reason: str = "They are outside the years that were asked for.") -> "Stock":
        """Returns the stock cut down to the years from `first` to `last`. The account gives the others this reason."""
        series, start = self.series, int(self.series.years[0])
        kept = slice(max(first - start, 0), max(last + 1 - start, 0))
        if not series.catch[kept].any():
            raise InputError(
                f"{self.source} has no catch from {first} to {last}. It runs from {self.coverage}. Give other --years, "
                "or another --first-year or --last-year."
            )
        parts = tuple(part._replace(values=part.values[kept]) for part in self.parts)
        stock = replace(self, series=series.part(kept), rows=self.rows[kept], places=self.places[kept], parts=parts)
        return stock.leaving_out_years(
            (year for year in series.index_years.tolist() if not first <= year <= last), reason
        )


def read_stock(
    tables: list[Table],
    source: str,
    chosen: Mapping[str, str],
    decimal: DecimalMark | None = None,
    with_errors: bool = False,
    *,
    more: Sequence[File] = (),
    errors: File | None = None,
    years: range = range(LAST_YEAR + 1),
    may_skip: bool = False,
) -> Stock:
    """Reads the one stock that the tables hold, with any `more` files joined by year, or raises InputError.

    `chosen` has the headings that the user named, by role. `with_errors` asks for standard errors too, which may be in
    the file `errors`. A gap in the catches is no fault if it lies outside `years`, or if whole rows are
    missing and the method `may_skip` them.
    """
    notes = Notes()
    roles = roles_in(pages_in([File(tables, source), *more], errors, chosen, decimal, notes), chosen, notes)
    errors_of = [_error_columns(measure) if with_errors or "se" in chosen else [] for measure in roles.measures]
    read = _read_columns(roles, errors_of, notes)
    catches = catches_of(
        [read[column] for column in roles.catch.added],
        [read[column] for column in roles.catch.in_reserve],
        years,
        notes,
        may_skip,
    )
    parts = [column for column in read if column.title in (part.title for part in catches.parts)]
    parts = [column for column in parts if column in (*roles.catch.added, *roles.catch.in_reserve)]
    catch_clocks = {(column.page, column.clock) for column in parts}
    measured = [
        Measured(
            measure,
            read[measure.column],
            [read[column] for column in columns],
            has_its_own_times=(measure.column.page, measure.column.clock) not in catch_clocks,
        )
        for measure, columns in zip(roles.measures, errors_of, strict=True)
    ]
    indices, given = zip(*(index_of(one, catches, len(measured) == 1, notes) for one in measured), strict=True)
    if "index" not in chosen:
        check_distinct(roles.measures, indices)
    effort = given[0][:-1] if roles.measures[0].kind == "effort" else None
    series = Series(catches.years, catches.total, indices, effort).trimmed()
    _warn_of_a_closing_zero(catches, notes)
    _warn_of_blank_years(read[parts[0]], catches, read.values(), notes)

    uses = list(_uses(parts, measured))
    for _, column, use in uses:
        notes.use(column.source, column.page.heading_at(column.position), use)
    _note_the_guides([column for _, column, _ in uses], notes)
    account_for_the_rest(roles, [column for _, column, _ in uses], notes)
    spare = [column for measure in roles.measures if measure.errors for column in _error_columns(measure)]
    return Stock(
        series=series,
        source=listed(dict.fromkeys(column.source for _, column, _ in uses), most=12),
        headings=_headings(uses, measured, series),
        rows=catches.rows,
        places=catches.places,
        warnings=tuple(notes.warnings),
        spare_errors=() if any(errors_of) else tuple(column.heading for column in spare),
        parts=catches.parts if len(catches.parts) > 1 else (),
        account=notes.account,
    )


def _error_columns(measure: Measure) -> list[Column]:
    if measure.errors is None:
        problem = f"no column holds the standard errors of {measure.title!r}."
        advice = "Name one for each index with --se-column, give them in --se-file, or give other --weights."
        raise measure.column.page.error(f"{problem} {advice}")
    return list(measure.errors) if isinstance(measure.errors, Limits) else [measure.errors]


def _read_columns(roles: Roles, errors_of: list[list[Column]], notes: Notes) -> dict[Column, Yearly]:
    """Reads each column that may be needed, and checks the layout of its table."""
    catches = [*roles.catch.added, *roles.catch.in_reserve]
    wanted = dict.fromkeys(catches, "catch") | {measure.column: measure.kind for measure in roles.measures}
    for columns in errors_of:
        wanted |= dict.fromkeys(columns, "limit" if len(columns) > 1 else "standard error")
    read: dict[Column, Yearly] = {}
    for page in dict.fromkeys(column.page for column in wanted):
        own = [column for column in wanted if column.page is page]
        refuse_split_numbers(page, notes)
        reader = RowReader(page, own, catches)
        if years := reader.years:
            check_layout(page, own, years, notes)
        read |= {column: reader.read(column, wanted[column]) for column in own}
        dated = {entry.row for column in own for entries in read[column].entries.values() for entry in entries}
        others = (row for column in own for row in column.numbers if row not in dated)
        undated = (row for row in page.headings.data_rows if page.rough_year(row, page.clocks[0]) is None)
        leave_rows(page.table, {*others, *undated} - dated, "It is a total or a note.", notes)
    return read


def _warn_of_a_closing_zero(catches: Catches, notes: Notes) -> None:
    if not catches.total[-1] and catches.total[-2]:
        notes.warn(
            "zero_last_catch",
            f"The catch of {catches.years[-1]} ({catches.places[-1]}) is 0, so F is 0 and the stock is taken to grow "
            "unfished. If that catch is unknown, and not zero, leave its cell empty; the year's index is still used.",
        )


def _warn_of_blank_years(catch: Yearly, catches: Catches, every: Iterable[Yearly], notes: Notes) -> None:
    """A year still to be filled in may close the table, as it does on our own Model sheet."""
    filled = {year for column in every for year in column.years}
    first, last = int(catches.years[0]), int(catches.years[-1])
    blank = [year for year in sorted(catch.entries) if year not in filled and not first <= year <= last]
    for start, end in runs_of(blank):
        notes.leave(catch.column.source, years_heading(start, end), "These years have no catch and no index.")
    if later := [year for year in blank if year > last]:
        where = f"{later[0]} ({catch.place(later[0])})"
        notes.warn("blank_year", f"{where} has no catch and no index, so the series ends before it.")
    if earlier := [year for year in blank if year < first]:
        where = f"{earlier[-1]} ({catch.place(earlier[-1])})"
        notes.warn("blank_year", f"{where} has no catch and no index, so the series starts after it.")


def _uses(parts: list[Column], measured: list[Measured]) -> Iterator[tuple[str, Column, str]]:
    """Yields each column that is used, between its role and that role in words."""
    for position, column in enumerate(parts):
        yield numbered("catch", position), column, "a part of the catch" if len(parts) > 1 else "the catch"
    kinds = [one.measure.kind for one in measured]
    words = {"effort": "the effort", "index": "an index", "biomass": "absolute biomass"}
    for position, (kind, one) in enumerate(zip(kinds, measured, strict=True)):
        yield numbered(kind, kinds[:position].count(kind)), one.measure.column, words[kind]
    for position, one in enumerate(measured):
        for kind, errors in zip(("lower", "upper") if len(one.errors) > 1 else ("se",), one.errors, strict=False):
            what = "the standard errors" if kind == "se" else f"the {kind} limit"
            yield numbered(kind, position), errors.column, f"{what} of {one.measure.title!r}"


def _note_the_guides(used: list[Column], notes: Notes) -> None:
    """Notes the columns that say which year, season and fleet each row is of, and which series has its own."""
    for column in used:
        page = column.page
        notes.use(column.source, page.heading_at(column.clock), "the year")
        if page.season:
            notes.use(column.source, page.heading_at(page.season), "the season")
        for position in page.labels:
            notes.use(column.source, page.heading_at(position), "the name of each row's series")
        clock = page.heading_at(column.clock)
        is_plainly_its_own = spict_name(clock) or tidy(column.heading) in tidy(clock)
        if column.clock != page.clocks[0] and not is_plainly_its_own:
            message = f"{column.heading!r} goes by the years in {clock!r}."
            notes.warn("own_years", f"{message} If every column goes by the same years, give --year-column.")


def _headings(uses: list[tuple[str, Column, str]], measured: list[Measured], series: Series) -> dict[str, str]:
    """Returns the user's words for each role. An index has a "time" if its times add to what "year" says."""
    first = uses[0][1]
    titles = {one.measure.column: one.measure.title for one in measured}
    found = {"year": first.page.heading_at(first.clock)}
    found |= {role: titles.get(column, column.title) for role, column, _ in uses}
    for position, one in enumerate(measured):
        column = one.measure.column
        heading = column.page.heading_at(column.clock)
        if one.has_its_own_times and (tidy(heading) != tidy(found["year"]) or series.indices[position].time):
            found[numbered("time", position)] = heading
    return found
