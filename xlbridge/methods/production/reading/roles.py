"""Gives each column of a stock's tables its role, and accounts for those that have none."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from xlbridge.methods.production.reading.catch_columns import CatchColumns, catch_columns
from xlbridge.methods.production.reading.headings import kind_of
from xlbridge.methods.production.reading.index_columns import Measure, measures_in
from xlbridge.methods.production.reading.joining import Pages, is_of_effort
from xlbridge.methods.production.reading.limits import Limits, limits_among
from xlbridge.methods.production.reading.notes import Notes, quoted
from xlbridge.methods.production.reading.pages import Column, Page
from xlbridge.methods.production.reading.vocabulary import (
    is_an_aside,
    names_a_label,
    names_a_season,
    names_a_stock,
    names_errors,
    names_the_year,
    stand_in_rank,
    tidy,
)

_NOT_DIFFERENT = "the year, the catch and each index must be different columns."


@dataclass(frozen=True)
class Roles:
    """The columns of a stock. `named` are those that the user named, and `limits` are by the column that they hold."""

    pages: Pages
    catch: CatchColumns
    measures: list[Measure]
    named: Mapping[str, Column]
    limits: Mapping[Column, Limits]


def roles_in(pages: Pages, chosen: Mapping[str, str], notes: Notes) -> Roles:
    """Finds the catch and the measures. `chosen` has the headings that the user named, by role."""
    first = pages.of_data[0]
    every = [*pages.of_data, *pages.of_errors]
    if "year" in chosen and not any(tidy(page.heading_at(page.clocks[0])) == tidy(chosen["year"]) for page in every):
        raise first.lacks("year")
    named = {role: _named(role, heading, pages) for role, heading in chosen.items() if role != "year"}
    # Indices may share a column of standard errors.
    uses = {((column.page, column.title), "se" if kind_of(role) == "se" else role) for role, column in named.items()}
    if len({column for column, _ in uses}) < len(uses):
        raise first.error(_NOT_DIFFERENT)
    limits = {column: pair for page in pages.of_data for column, pair in limits_among(page.columns).items()}

    spoken_for = [*named.values(), *(column for pair in limits.values() for column in pair)]
    taken = {(column.page, column.position, column.heading) for column in spoken_for}
    columns = [column for page in pages.of_data for column in page.columns]
    free = [column for column in columns if (column.page, column.position, column.heading) not in taken]
    free = [column for column in free if not column.is_a_lone_value]
    catch = catch_columns(pages, free, [column for role, column in named.items() if kind_of(role) == "catch"], notes)
    free = [column for column in free if column not in (*catch.added, *catch.in_reserve, *catch.left)]
    free = [column for column in free if not _is_of_another_catch(column, catch)]
    return Roles(pages, catch, measures_in(pages, free, named, limits, notes), named, limits)


def _is_of_another_catch(column: Column, catch: CatchColumns) -> bool:
    """Returns whether a table has a series for each column of catches, and this one's catch was not chosen."""
    headings = {tidy(other.heading) for other in column.page.columns}
    is_paired = all(part.page is not column.page and tidy(part.heading) in headings for part in catch.added)
    return is_paired and any(tidy(left.heading) == tidy(column.heading) for left in catch.left)


def _named(role: str, heading: str, pages: Pages) -> Column:
    """Returns the column with this heading. A fleet's may be in each table, and the role says which is meant."""
    by_kind = {"catch": [pages.of_catch], "se": [pages.of_errors, pages.of_data]}
    for searched in by_kind.get(kind_of(role), [pages.of_indices, pages.of_catch]):
        wholes = [column for page in searched for column in page.columns]
        found = [column for column in wholes if column.is_named(heading)]
        found = found or [part for column in wholes for part in column.by_label() if part.is_named(heading)]
        if len(found) > 1:
            names = " and ".join(repr(column.heading) for column in found)
            raise found[1].page.error(f"{names} could each be the {kind_of(role)}. Give each its own heading.")
        if found:
            return found[0]
    page = (pages.of_catch if kind_of(role) == "catch" else pages.of_data)[-1]
    is_the_year = any(tidy(page.heading_at(clock)) == tidy(heading) for clock in page.clocks)
    raise page.error(_NOT_DIFFERENT) if is_the_year else page.lacks(role)


def account_for_the_rest(roles: Roles, used: list[Column], notes: Notes) -> None:
    """Notes why each other column that holds numbers is not used, and warns of those that might have been."""
    doubts: dict[str, list[str]] = {"unused_index": [], "unused_column": []}
    for page in (*roles.pages.of_data, *roles.pages.of_errors):
        for column in _unused_on(page, used):
            reason, code = _reason_for(column, roles)
            notes.leave(page.table.label, column.page.heading_at(column.position), _of_which_rows(column) + reason)
            if code:
                doubts[code].append(column.title)
    if titles := doubts["unused_index"]:
        listed = ", ".join(map(repr, titles))
        notes.warn("unused_index", f"Not used: {listed}. To fit several indices, give --index-column for each.")
    if titles := doubts["unused_column"]:
        advice = "If any is a part of the catch or an index, name each column with --catch-column or --index-column."
        notes.warn("unused_column", f"Not used, as the heading does not say what it holds: {quoted(titles)}. {advice}")


def _of_which_rows(column: Column) -> str:
    is_part = len(column.rows) < len(column.page.headings.data_rows)
    return f"In the rows of {column.label or column.heading!r}: " if is_part else ""


def _unused_on(page: Page, used: list[Column]) -> Iterator[Column]:
    """Yields the columns that hold numbers and are not used; or in a long table, each such part of one."""
    own = [column for column in used if column.page is page]
    guides = {*(column.clock for column in own), *page.labels, page.season} if own else set()
    for position in sorted({position for row in page.table.rows.values() for position in row} - guides):
        rows = {row for column in own if column.position == position for row in column.rows}
        for whole in [column for column in page.columns if column.position == position] or [
            page.whole_column(position)
        ]:
            parts = whole.by_label() if rows else [whole]
            yield from (part for part in parts if part.numbers and rows.isdisjoint(part.numbers))


def _reason_for(column: Column, roles: Roles) -> tuple[str, str | None]:
    """Returns why a column is not used, and the code of a warning if it might have been."""
    heading, page = column.heading, column.page
    are_indices_named = "index" in roles.named or "effort" in roles.named
    for left, reason in roles.catch.left.items():
        if (left.page, left.position, left.title) == (page, column.position, column.title):
            return reason, None
    for measure in roles.measures:
        errors = measure.errors if isinstance(measure.errors, Limits) else [measure.errors]
        if any(other and (other.page, other.position) == (page, column.position) for other in errors):
            return f"It would give the standard errors of {measure.title!r}, with --weights se.", None
    for held, limits in roles.limits.items():
        if column in limits:
            return f"It is a limit of {held.heading!r}.", None
    if column.position in page.clocks:
        return "No series that is used needs its times.", None
    if page in roles.pages.of_errors or names_errors(heading):
        return "It holds the errors of no index that is used.", None
    if column.is_a_lone_value:
        return "It is one number, and not a series.", None
    if _is_of_another_catch(column, roles.catch):
        return "The catch that has the same heading is not used.", "unused_index"
    if column.counts_the_rows:
        return "It only numbers the rows.", None
    if column.position not in page.headings.texts:
        return "It has no heading.", None
    if column.is_like("index"):
        if are_indices_named:
            return "It was not named with --index-column.", None
        if column.label:
            return "It repeats the index that is used.", None
        return "Another column has a plainer name for an index.", "unused_index"
    if page in roles.pages.of_indices and are_indices_named:
        return "It was not named with --index-column.", None
    if column.is_like("effort") or (is_of_effort(page) and not column.likeness):
        return "Effort is used only where there is no index, or with --effort-column.", None
    if stand_in_rank(heading) and any(stand_in_rank(measure.title) for measure in roles.measures):
        return "Another measure of the stock's size is the index.", None
    if names_the_year(heading):
        return "Another column gives the years.", None
    is_a_guide = any(names(heading) for names in (names_a_season, names_a_stock, names_a_label))
    if is_a_guide or is_an_aside(heading):
        return "It is neither a catch nor an index.", None
    is_all_named = are_indices_named and "catch" in roles.named
    is_constant = len(column.numbers) > 2 and len(set(column.numbers.values())) == 1
    return "Its heading is not that of a catch or an index.", None if is_all_named or is_constant else "unused_column"
