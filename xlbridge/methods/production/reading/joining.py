"""Chooses, among a stock's files and sheets, the tables that are to be joined by year, and says what each is for."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.tables import Table
from xlbridge.methods.production.reading.catch_words import CatchKind, kind_of_catch, names_discards
from xlbridge.methods.production.reading.extent import holds_numbers, leave_rows, trimmed
from xlbridge.methods.production.reading.headings import MEASURES, Headings, best_headings
from xlbridge.methods.production.reading.notes import Notes
from xlbridge.methods.production.reading.pages import Page, name_of
from xlbridge.methods.production.reading.stacking import unstacked
from xlbridge.methods.production.reading.vocabulary import guess, names_errors, stand_in_rank, tidy, words_in
from xlbridge.methods.settings_sheet import is_settings_sheet


class File(NamedTuple):
    """Each way to read a text, or each sheet of a workbook, and what messages call them together."""

    tables: list[Table]
    source: str


class Pages(NamedTuple):
    """The tables of one stock. Those `of_indices` hold no catch, and those `of_errors` only standard errors."""

    of_catch: list[Page]
    of_indices: list[Page]
    of_errors: list[Page]

    @property
    def of_data(self) -> list[Page]:
        return [*self.of_catch, *self.of_indices]


def pages_in(
    files: Sequence[File], errors: File | None, chosen: Mapping[str, str], decimal: DecimalMark | None, notes: Notes
) -> Pages:
    """Returns the tables to use. `errors` is a file that was given as one of standard errors."""

    def pages_of(file: File) -> list[Page]:
        parts = (part for headings in _to_be_used(file, chosen, notes) for part in unstacked(headings))
        return [Page(trimmed(part, notes), decimal) for part in parts]

    pages = [page for file in files for page in pages_of(file)]
    of_errors = [page for page in pages if _repeats_as_errors(page.headings, [other.headings for other in pages])]
    pages = [page for page in pages if page not in of_errors]
    of_catch = [page for page in pages if _has_a_catch(page)]
    of_catch = of_catch or [min(pages, key=lambda page: _role_by_name(page.table) in MEASURES)]
    if "catch" in chosen:
        # A table of indices may be headed by the same fleets as that of their catches.
        likeliest = min(of_catch, key=lambda page: _role_by_name(page.table) != "catch")
        fleets = {tidy(column.heading) for column in likeliest.columns if not column.is_like("catch")}
        repeating = [page for page in of_catch if any(tidy(column.heading) in fleets for column in page.columns)]
        of_catch = [page for page in of_catch if page is likeliest or page not in repeating]
    of_indices = [page for page in pages if page not in of_catch]
    return Pages(of_catch, of_indices, pages_of(errors) + of_errors if errors else of_errors)


def _to_be_used(file: File, chosen: Mapping[str, str], notes: Notes) -> list[Headings]:
    """Returns the headings of the file's tables that bear on the fit, and accounts for its other sheets."""
    tables = [table for table in file.tables if not is_settings_sheet(table)] or file.tables
    found = {headings: table for table in tables if (headings := best_headings(table, chosen))}
    if not found:
        raise InputError(f"{file.source} is empty.")
    best = max(found, key=lambda headings: headings.rank)
    kept = _sheets_to_join(list(found), best, file.source) if best.table.sheet else [best]
    for headings, table in found.items():
        if headings in kept and headings.table.turned:
            lines = {line for cells in headings.table.rows.values() for line in cells}
            leave_rows(table, table.rows.keys() - lines, "It is outside the table of years.", notes)
        elif headings not in kept and table.sheet and any(map(holds_numbers, table.rows.values())):
            _leave_sheet(headings, notes)
    return kept


def _sheets_to_join(sheets: list[Headings], best: Headings, source: str) -> list[Headings]:
    """A sheet that has both catch and index stands alone, but for its standard errors and any columns named."""
    complete = [sheet.table.sheet or "" for sheet in sheets if sheet.is_complete]
    if len(complete) > 1:
        raise InputError(
            f"{source} has a table of catches on several sheets ({', '.join(complete)}). Choose one with --sheet; "
            "or to fit each as a stock, give -o a folder."
        )
    dated = [sheet for sheet in sheets if sheet.has_years]
    lacking = set(map(tidy, best.chosen.values())) - set(map(tidy, best.texts.values()))

    def is_wanted(sheet: Headings) -> bool:
        if _repeats_as_errors(sheet, dated):
            return True
        if complete:
            return not lacking.isdisjoint(map(tidy, sheet.texts.values()))
        return sheet.score > 1 or len(dated) <= 2 or _role_by_name(sheet.table) is not None

    return [sheet for sheet in sheets if sheet is best or (sheet in dated and is_wanted(sheet))]


def _leave_sheet(headings: Headings, notes: Notes) -> None:
    label = headings.table.label
    if not headings.has_years:
        notes.leave(label, "", "It has no table of years.")
        return
    notes.leave(label, "", "The catch and the index were found on other sheets.")
    advice = "To join it, name each column to fit with --catch-column or --index-column."
    notes.warn("unused_sheet", f"{label} has a table of years, and is not used. {advice}")


def _role_by_name(table: Table) -> str | None:
    """Returns "catch", "index" or "effort", if the name of the sheet or the file says so."""
    name = name_of(table)
    if (likeness := guess(name)) and likeness.role != "year":
        return likeness.role
    if any(stand_in_rank(word) == 0 or word == "surveys" for word in words_in(name)):
        return "index"
    return "catch" if names_discards(name) else None


def _repeats_as_errors(headings: Headings, others: list[Headings]) -> bool:
    """Returns whether the table's name speaks of errors, and its headings are those of another's series."""

    def series_in(found: Headings) -> set[str]:
        return {tidy(text) for column, text in found.texts.items() if found.kinds.get(column) != "year"}

    plain = [other for other in others if not names_errors(name_of(other.table))]
    is_named_so = names_errors(name_of(headings.table)) and "catch" not in headings.kinds.values()
    return is_named_so and any(series_in(headings) & series_in(other) for other in plain)


def _has_a_catch(page: Page) -> bool:
    """A gear or a sector alone may as well be the name of an index."""
    named = {heading for role, heading in page.headings.chosen.items() if role.startswith("catch")}
    if named:
        return any(
            part.is_named(name) for name in named for whole in page.columns for part in (whole, *whole.by_label())
        )
    kinds = {kind_of_catch(column.heading) for column in page.columns if names_discards(column.heading)}
    is_headed_so = CatchKind.BEYOND_LANDINGS in kinds or any(column.is_like("catch") for column in page.columns)
    return is_headed_so or (_role_by_name(page.table) == "catch" and not has_a_measure(page))


def is_of_effort(page: Page) -> bool:
    """Returns whether the table's name says that it holds effort, so that a column with any other heading does."""
    return _role_by_name(page.table) == "effort"


def has_a_measure(page: Page) -> bool:
    return any(column.is_like("index") or column.is_like("effort") for column in page.columns)
