"""Finds, for a cell on one of our sheets, the cell with the same year or quantity in a new layout.

It goes by what a reader sees: the row's label, the column's heading and the section's title. Where those leave any
doubt, a cell has no match.
"""

from collections.abc import Collection, Hashable, Mapping
from itertools import count, takewhile

from xlbridge.calc.embedded import EmbeddedEngine
from xlbridge.calc.graph import Graph
from xlbridge.carrying.labels import (
    Label,
    Years,
    as_label,
    pair_the_rest,
    pair_unique,
    without_years,
)
from xlbridge.carrying.looks import HEADINGS, INPUTS, LABELS, PROSE, ROW_LABELS, Looks
from xlbridge.carrying.outline import Outline, Page, pages_of
from xlbridge.carrying.renaming import relabel, renamed_series
from xlbridge.carrying.sheet_pair import SheetPair
from xlbridge.carrying.tables import is_year_heading
from xlbridge.layout.styles import Role
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Book, Value
from xlbridge.xlsx.package import Package

_WORDED = HEADINGS | LABELS | ROW_LABELS | PROSE | {Role.REMARK}
_FIRST_CALENDAR_YEAR = 1800


class Matches:
    """Call it with a cell of the old workbook, to get its cell in the new one or None.

    `users_cells` are those on our sheets that hold the user's content, as given or as judged by their looks.
    """

    def __init__(
        self,
        old: Book,
        new: Book,
        looks: tuple[Looks, Looks],
        our_sheets: list[str],
        users_cells: Collection[Cell] | None,
    ) -> None:
        self.old_looks, self.new_looks = looks
        self.our_sheets = our_sheets
        filled = _filled_cells(old, our_sheets)
        if users_cells is None:
            self.users_cells = _judged_users_cells(old, new, filled, self.old_looks.roles)
        else:
            self.users_cells = filled.intersection(users_cells)
        # What was typed under a table may be data. It is, if the new layout has it too.
        typed = {cell for cell in self.users_cells if users_cells is None and cell not in old.formulas}
        typed -= self.old_looks.roles.keys()
        old_pages = self._old_pages(old, filled - (self.users_cells - typed))
        new_pages = pages_of(new.values, self.new_looks.roles, new.sheets)
        for cell in new.formulas:
            new_pages[cell.sheet].calculated.add(cell[1:])
        outlines = {title: Outline(page) for title, page in new_pages.items()}
        titles = _pair_sheets(old_pages, new_pages)
        self.new_outlines = outlines
        self.sheets = self._paired(old_pages, titles)
        if renamed := renamed_series(self.sheets.values()):
            relabel(old_pages.values(), renamed)
            self.sheets = self._paired(old_pages, titles)
        for cell in typed:
            place = self(cell)
            if place and as_label(new.values.get(place)) == as_label(old.values[cell]):
                self.users_cells.discard(cell)
            else:
                del old_pages[cell.sheet].values[cell[1:]]

    def __call__(self, cell: Cell) -> Cell | None:
        pair = self.sheets.get(cell.sheet)
        spot = pair.spots.get(cell[1:]) if pair else None
        return pair.new.page.cell(spot) if pair and spot else None

    def new_title(self, sheet: str) -> str | None:
        return self.sheets[sheet].new.page.title if sheet in self.sheets else None

    def _paired(self, pages: dict[str, Page], titles: dict[str, str]) -> dict[str, SheetPair]:
        new = self.new_outlines
        old = {was: Outline(pages[was], new[now].neighbours()) for was, now in titles.items()}
        years = Years(_last_years(old.values()), _last_years(new.values()))
        return {was: SheetPair(old[was], new[now], years) for was, now in titles.items()}

    def _old_pages(self, old: Book, ours: set[Cell]) -> dict[str, Page]:
        roles = self.old_looks.roles
        values: dict[Cell, Value] = {cell: old.values.get(cell) for cell in ours}
        # A formula of the user's may give an input that says what its row is.
        values |= {
            cell: old.values.get(cell)
            for cell in self.users_cells
            if roles.get(cell) in INPUTS and cell in old.formulas
        }
        values |= _calculated_labels(old, [cell for cell, value in values.items() if value is None], roles)
        pages = pages_of(values, roles, self.our_sheets)
        for cell in self.users_cells:
            if roles.get(cell) in _WORDED:
                pages[cell.sheet].overwritten.add(cell[1:])
        for cell in ours.intersection(old.formulas):
            pages[cell.sheet].calculated.add(cell[1:])
        return pages


def match_cells(
    old: Book,
    new: Book,
    old_package: Package,
    new_package: Package,
    our_sheets: Collection[str],
    users_cells: Collection[Cell] | None = None,
) -> Matches:
    """Returns a function that gives, for a cell on one of `our_sheets`, its cell in the new layout or None.

    The books are those of the two packages, whose styles tell headings and labels from values.
    """
    titles = [title for title, part in old_package.sheets().items() if part and title in our_sheets]
    return Matches(old, new, (Looks(old_package, titles), Looks(new_package, new.sheets)), titles, users_cells)


def _filled_cells(book: Book, sheets: list[str]) -> set[Cell]:
    arrays = (cell for formula in book.formulas.values() if formula.array for cell in formula.array.cells())
    titles = set(sheets)
    return {cell for cell in (*book.values, *book.formulas, *book.what_ifs, *arrays) if cell.sheet in titles}


def _judged_users_cells(old: Book, new: Book, filled: set[Cell], roles: Mapping[Cell, Role]) -> set[Cell]:
    """Returns the cells that have none of our looks, or hold what we never put in a cell with theirs.

    A row or column that the user inserts takes the looks of its neighbour.
    """
    our_words = {value for value in new.values.values() if isinstance(value, str)}
    calculated = old.formulas.keys() | old.what_ifs.keys()
    calculated |= {cell for formula in old.formulas.values() if formula.array for cell in formula.array.cells()}
    theirs = {cell for cell in filled if cell not in roles or (roles[cell] in INPUTS and cell in old.formulas)}
    strange = [
        cell
        for cell in filled - theirs - calculated
        if isinstance(text := old.values[cell], str) and text not in our_words
    ]
    for cell in strange:
        above = cell.moved(-1, 0)
        among_numbers = isinstance(old.values.get(above), float) and roles.get(above) is roles[cell] is Role.INPUT
        if among_numbers or roles[cell] in (Role.FORMULA, Role.RESULT):
            theirs.add(cell)
    for heading in (cell for cell in strange if roles[cell] is Role.HEADING):
        column = takewhile(roles.__contains__, (heading.moved(down, 0) for down in count(1)))
        if (under := filled.intersection(column)) and under <= theirs:
            theirs.add(heading)
    return theirs


def _calculated_labels(book: Book, unsaved: list[Cell], roles: dict[Cell, Role]) -> dict[Cell, Value]:
    """Calculates the formulas that were saved without values, since some give years and labels."""
    if not unsaved:
        return {}
    graph = Graph(book)
    # Data Tables are slow to fill, and label nothing.
    cells = [cell for cell in unsaved if cell in graph.anchors and cell not in graph.what_ifs and cell in roles]
    engine = EmbeddedEngine(graph, cells, held=graph.what_ifs.keys())
    return dict(zip(cells, engine.read(cells), strict=True))


def _pair_sheets(old: dict[str, Page], new: dict[str, Page]) -> dict[str, str]:
    """A sheet with a number in its title is known by its own heading, since the numbers may have moved up."""
    old_keys, new_keys = ([_sheet_key(page, pages) for page in pages.values()] for pages in (old, new))
    pairs = pair_unique(old_keys, new_keys)
    old_titles, new_titles = list(old), list(new)
    unreadable = [title if _heading(page) is None else None for title, page in old.items()]
    pair_the_rest(pairs, unreadable, new_titles)
    # A title may come from a file's name, which may hold the year.
    pair_the_rest(
        pairs, *([without_years(title) != title and without_years(title) for title in pages] for pages in (old, new))
    )
    return {old_titles[at]: new_titles[to] for at, to in pairs.items()}


def _heading(page: Page) -> Label:
    spot = min((spot for spot, role in page.roles.items() if role is Role.TITLE), default=None)
    return page.label(spot) if spot else ""


def _sheet_key(page: Page, pages: dict[str, Page]) -> Hashable:
    stem, _, number = page.title.rpartition(" ")
    if not (stem and number.isdecimal() and f"{stem} 1" in pages) or (heading := _heading(page)) == "":
        return page.title
    return heading and (stem, without_years(heading))


def _last_years(outlines: Collection[Outline]) -> set[int]:
    """Returns the last year of each table whose years are not the calendar's, and the years on either side."""
    found = set()
    for table in (table for outline in outlines for table in outline.tables):
        last = table.page.values.get((table.rows[-1], table.columns[0]))
        if is_year_heading(table.headings[0]) and isinstance(last, float) and last < _FIRST_CALENDAR_YEAR:
            found |= {int(last), int(last) + 1}
    return found
