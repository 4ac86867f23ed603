"""Finds, for a cell on one of our sheets, the cell with the same year or quantity in a new layout.

It goes by what a reader sees: the row's label, the column's heading and the section's title. Where those leave any
doubt, a cell has no match.
"""

from collections import Counter
from collections.abc import Collection, Hashable

from xlbridge.calc.embedded import EmbeddedEngine
from xlbridge.calc.graph import Graph
from xlbridge.carrying.labels import (
    Label,
    Years,
    pair_between,
    pair_labels,
    pair_the_rest,
    pair_unique,
    without_numbers,
    without_years,
)
from xlbridge.carrying.looks import HEADINGS, INPUTS, LABELS, PROSE, ROW_LABELS, Looks
from xlbridge.carrying.outline import Entry, Outline, Page, Spot, pages_of
from xlbridge.carrying.tables import TablePair, is_year_heading, pair_tables
from xlbridge.layout.styles import Role
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Book, Value
from xlbridge.xlsx.package import Package

_WORDED = HEADINGS | LABELS | ROW_LABELS | PROSE | {Role.REMARK}
_FIRST_CALENDAR_YEAR = 1800


class SheetPair:
    """One sheet in both layouts. `spots` has the new place of each old cell that has one."""

    def __init__(self, old: Outline, new: Outline, years: Years) -> None:
        self.old, self.new, self._years = old, new, years
        self.tables = {pair.old: pair for pair in pair_tables(old.tables, new.tables, years)}
        self.spots: dict[Spot, Spot] = {}
        for pair in self.tables.values():
            columns = pair.columns.items()
            self.spots |= {(row, at): (new_row, to) for row, new_row in pair.rows.items() for at, to in columns}
        self._match_entries()
        self._match_words()

    def table_pair(self, spot: Spot) -> TablePair | None:
        table = self.old.table_at.get(spot)
        return self.tables.get(table) if table else None

    def _match_entries(self) -> None:
        old, new = self.old.entries, self.new.entries
        labels, new_labels = self._entry_labels(self.old), self._entry_labels(self.new)
        pairs = pair_labels(labels, new_labels, self._years)
        # A label that is repeated belongs to its block, or else to the table in its column.
        pair_the_rest(pairs, *(self._labels_in_blocks(side) for side in (self.old, self.new)))
        near = [self.old.table_near(entry.values[0]) for entry in old]
        tables = [self.tables[table].new if table in self.tables else None for table in near]
        keys = [(label, table) if table else None for label, table in zip(labels, tables, strict=True)]
        new_tables = [self.new.table_near(entry.values[0]) for entry in new]
        pair_the_rest(pairs, keys, list(zip(new_labels, new_tables, strict=True)))
        pair_between(pairs, labels, len(new), lambda at, to: old[at].values[0] in self.old.page.values)
        for at, to in pairs.items():
            self.spots[old[at].label] = new[to].label
            self.spots.update(self._match_values(old[at], new[to]))

    @staticmethod
    def _entry_labels(outline: Outline) -> list[Label]:
        labels = ((entry.section, outline.page.label(entry.label)) for entry in outline.entries)
        return [label and f"{section}|{label}" for section, label in labels]

    @staticmethod
    def _labels_in_blocks(outline: Outline) -> list[Hashable]:
        label = outline.page.label
        return [label(entry.label) and (label(entry.label), label(entry.block[0].label)) for entry in outline.entries]

    def _match_values(self, old: Entry, new: Entry) -> dict[Spot, Spot]:
        """A row of several values takes its headings from a row of its own block, or else from the nearest table."""
        was = [spot for spot in old.values if spot in self.old.page.values] or old.values[:1]
        now = [spot for spot in new.values if spot in self.new.page.values] or new.values[:1]
        if len(was) == len(now) == 1:
            return {was[0]: now[0]}
        old_row, new_row = _heading_row(old, self.old.page), _heading_row(new, self.new.page)
        if old_row and new_row:
            labels = [self.old.page.label(spot) for spot in old_row], [self.new.page.label(spot) for spot in new_row]
            columns = {old_row[at][1]: new_row[to][1] for at, to in pair_labels(*labels, self._years).items()}
        else:
            table = self.old.table_near(was[0])
            columns = self.tables[table].columns if table in self.tables else {}
        old_columns, new_columns = ({column for _, column in entry.values} for entry in (old, new))
        # If the values have not moved with those headings, they are not theirs.
        if any((at in old_columns) != (to in new_columns) for at, to in columns.items()):
            return {}
        return {spot: (new.label[0], columns[spot[1]]) for spot in old.values if spot[1] in columns}

    def _match_words(self) -> None:
        old, new = self.old, self.new
        labels, new_labels = ([side.page.label(spot) for spot in side.words] for side in (old, new))
        pairs = pair_labels(labels, new_labels, self._years)
        pair_the_rest(pairs, *(self._shapes(side) for side in (old, new)))
        pair_the_rest(pairs, *(self._places(side) for side in (old, new)))
        roles = old.page.roles, new.page.roles
        pair_between(pairs, labels, len(new.words), lambda at, to: roles[0][old.words[at]] is roles[1][new.words[to]])
        self.spots |= {old.words[at]: new.words[to] for at, to in pairs.items()}

    @staticmethod
    def _shapes(outline: Outline) -> list[Hashable]:
        """A sentence is the same sentence when only its figures have changed."""
        page = outline.page
        return [
            without_numbers(page.label(spot) or "") if page.roles[spot] in (Role.TEXT, Role.NOTE) else None
            for spot in outline.words
        ]

    @staticmethod
    def _places(outline: Outline) -> list[Hashable]:
        """A sheet's title, and a sentence that a formula words, may read otherwise and still be the same thing."""
        page = outline.page
        counts = Counter(page.roles[spot] for spot in outline.words)
        keys: list[Hashable] = []
        for spot in outline.words:
            role = page.roles[spot]
            if role in (Role.TITLE, Role.STATUS) and counts[role] == 1:
                keys.append(role)
            else:
                keys.append((role, spot) if spot in page.calculated else None)
        return keys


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
            self.users_cells = {cell for cell in filled if _looks_like_users(old, cell, self.old_looks)}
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
        old_outlines = {was: Outline(old_pages[was], outlines[now].neighbours()) for was, now in titles.items()}
        years = Years(_last_years(old_outlines.values()), _last_years(outlines.values()))
        self.sheets = {was: SheetPair(old_outlines[was], outlines[now], years) for was, now in titles.items()}
        self.new_outlines = outlines
        for cell in typed:
            place = self(cell)
            if place and new.values.get(place) == old.values[cell]:
                self.users_cells.discard(cell)
            else:
                del old_pages[cell.sheet].values[cell[1:]]

    def __call__(self, cell: Cell) -> Cell | None:
        pair = self.sheets.get(cell.sheet)
        spot = pair.spots.get(cell[1:]) if pair else None
        return pair.new.page.cell(spot) if pair and spot else None

    def new_title(self, sheet: str) -> str | None:
        return self.sheets[sheet].new.page.title if sheet in self.sheets else None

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


def _heading_row(entry: Entry, page: Page) -> list[Spot]:
    """Returns the cells of the row in an entry's block that holds years or names, if there is one."""
    for other in entry.block:
        named = all(isinstance(page.values.get(spot), str) and page.values[spot] for spot in other.values)
        if len(other.values) > 1 and (named or is_year_heading(page.label(other.label))):
            return other.values
    return []


def _filled_cells(book: Book, sheets: list[str]) -> set[Cell]:
    arrays = (cell for formula in book.formulas.values() if formula.array for cell in formula.array.cells())
    titles = set(sheets)
    return {cell for cell in (*book.values, *book.formulas, *book.what_ifs, *arrays) if cell.sheet in titles}


def _looks_like_users(book: Book, cell: Cell, looks: Looks) -> bool:
    role = looks.roles.get(cell)
    if role in INPUTS:
        return cell in book.formulas
    return role is None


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
