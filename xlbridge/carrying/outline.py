"""One of our sheets as a reader sees it: its tables, and the labelled values and the words between them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, field
from itertools import pairwise

from xlbridge.carrying.labels import Label, as_label, without_years
from xlbridge.carrying.looks import HEADINGS, LABELS, PROSE, ROW_LABELS
from xlbridge.layout.styles import Role
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Value

# The row and the column of a cell.
Spot = tuple[int, int]

_ENDS_A_TABLE = HEADINGS | {Role.TITLE, Role.SECTION}
# How many columns a user may have inserted in a table, and how far above it its title may be.
_WIDEST_INSERTION, _FURTHEST_TITLE = 6, 4


@dataclass
class Page:
    """Our cells on one sheet. `values` has those with content, and `roles` those with one of our looks."""

    title: str
    values: dict[Spot, Value] = field(default_factory=dict)
    roles: dict[Spot, Role] = field(default_factory=dict)
    calculated: set[Spot] = field(default_factory=set)
    # Cells that look like ours, but in which the user has put something.
    overwritten: set[Spot] = field(default_factory=set)

    def label(self, spot: Spot) -> Label:
        return None if spot in self.overwritten else as_label(self.values.get(spot))

    def cell(self, spot: Spot) -> Cell:
        return Cell(self.title, *spot)


@dataclass(eq=False)
class Table:
    """`top` is the row of the headings. The first of the columns may have none, if it holds the rows' labels."""

    page: Page
    top: int
    columns: list[int]
    rows: list[int] = field(default_factory=list)
    title: Label = ""

    @property
    def headings(self) -> list[Label]:
        page = self.page
        return [page.label((self.top, at)) if page.roles.get((self.top, at)) in HEADINGS else "" for at in self.columns]

    @property
    def area(self) -> Area:
        bottom = self.rows[-1] if self.rows else self.top
        return Area(self.page.title, self.top, self.columns[0], bottom, self.columns[-1])

    def spots(self) -> Iterator[Spot]:
        return ((row, column) for row in (self.top, *self.rows) for column in self.columns)


@dataclass(eq=False)
class Entry:
    """A label outside any table, and the values that follow it in its row."""

    label: Spot
    values: list[Spot]
    section: str
    # The entries that stand one under another with this one, itself included.
    block: list["Entry"] = field(default_factory=list)


class Outline:
    """The tables of a sheet, the entries outside them, and the words that label nothing.

    `neighbours` has the pairs of headings that are side by side in the new layout. A gap between two such headings is
    a column that the user inserted, and does not end the table.
    """

    def __init__(self, page: Page, neighbours: Set[tuple[str, str]] = frozenset()) -> None:
        self.page = page
        self._lines: dict[int, list[int]] = defaultdict(list)
        for row, column in sorted(page.values.keys() | page.roles.keys()):
            self._lines[row].append(column)
        self._rows = list(self._lines)
        self._sections = sorted(spot for spot in page.values if page.roles.get(spot) is Role.SECTION)
        self.tables = [Table(page, row, run) for row in self._rows for run in self._heading_runs(row, neighbours)]
        self.tables = self.tables or self._plain_table()
        self.table_at: dict[Spot, Table] = {}
        for table in self.tables:
            self._add_rows(table)
        self.tables = [table for table in self.tables if table.rows and not self._is_only_labels(table)]
        for table in self.tables:
            self.table_at |= dict.fromkeys(table.spots(), table)
        for table in self.tables:
            table.title = self._title(table)
        self.entries = self._entries()
        used = {spot for entry in self.entries for spot in (entry.label, *entry.values)}
        self.words = sorted(
            spot
            for spot in (page.values.keys() | page.overwritten) - self.table_at.keys() - used
            if spot in page.roles and (page.roles[spot] in PROSE | LABELS or isinstance(page.values.get(spot), str))
        )

    def neighbours(self) -> set[tuple[str, str]]:
        headings = ([without_years(heading or "") for heading in table.headings] for table in self.tables)
        return {pair for row in headings for pair in pairwise(row)}

    def table_near(self, spot: Spot) -> Table | None:
        """Returns the nearest table that has this cell's column, above the cell or below it."""
        row, column = spot
        spanning = [table for table in self.tables if table.columns[0] <= column <= table.columns[-1]]
        return min(spanning, key=lambda table: max(table.top - row, row - table.rows[-1] - 0.5), default=None)

    def _is_only_labels(self, table: Table) -> bool:
        """A block of labels and values may have a heading over it, and is still no table."""
        return len(table.columns) == 1 and self.page.roles.get((table.rows[0], table.columns[0])) in LABELS

    def _heading_runs(self, row: int, neighbours: Set[tuple[str, str]]) -> list[list[int]]:
        page = self.page
        runs: list[list[int]] = []
        reach = 0
        for column in self._lines[row]:
            if page.roles.get((row, column)) not in HEADINGS:
                continue
            heading = page.label((row, column))
            if heading != "":
                words = [without_years(page.label((row, at)) or "") for at in (runs[-1][-1] if runs else 0, column)]
                joined = column == reach + 1 or (column - reach <= _WIDEST_INSERTION and tuple(words) in neighbours)
                # Tables may stand side by side with no gap, each with its own column of years.
                if not runs or not joined or (heading and heading == page.label((row, runs[-1][0]))):
                    runs.append([])
                runs[-1].append(column)
            if heading != "" or column == reach + 1:
                reach = column
        return runs

    def _plain_table(self) -> list[Table]:
        """A table as the user gave it is all inputs. Its headings are in the first row of several cells."""
        page = self.page
        if any(role in PROSE | LABELS for role in page.roles.values()):
            return []
        for row, line in self._lines.items():
            columns = [column for column in line if (row, column) in page.values]
            if len(columns) > 1:
                if not isinstance(page.values[row, columns[0]], str):
                    break
                page.roles |= {(row, column): Role.HEADING for column in columns}
                return [Table(page, row, columns)]
        return []

    def _add_rows(self, table: Table) -> None:
        page = self.page
        left, right = table.columns[0], table.columns[-1]
        first_role = None
        for row in self._rows[bisect_left(self._rows, table.top + 1) :]:
            line = self._lines[row]
            spots = [(row, column) for column in line[bisect_left(line, left) : bisect_left(line, right + 1)]]
            filled = [spot for spot in spots if spot in page.values]
            if any(page.roles.get(spot) in _ENDS_A_TABLE for spot in filled):
                break
            if not filled and not (spots and (row, left - 1) in page.values and not table.rows):
                continue
            role = page.roles.get((row, table.columns[0]))
            if not table.rows:
                beside = page.roles.get((row, left - 1))
                headed = page.roles.get((table.top, left - 1)) in HEADINGS and (table.top, left - 1) in page.values
                if beside in LABELS | ROW_LABELS | HEADINGS and not headed:
                    table.columns.insert(0, left - 1)
                role = first_role = page.roles.get((row, table.columns[0]))
            first_filled = page.roles.get(filled[0]) if filled else None
            if first_filled in PROSE or (first_filled in LABELS and first_role not in LABELS):
                break
            follows = row == (table.rows[-1] if table.rows else table.top) + 1
            if table.rows and not follows and (role is None or (role in LABELS) != (first_role in LABELS)):
                break
            table.rows.append(row)

    def _title(self, table: Table) -> Label:
        """Returns the section's title that stands over a table, with no other table between."""
        left, right = table.columns[0], table.columns[-1]
        for row in range(table.top - 1, max(table.top - 1 - _FURTHEST_TITLE, 0), -1):
            for column in self._lines.get(row, []):
                if (row, column) in self.table_at and left <= column <= right:
                    return ""
                over = column in (left, left - 1) and (row, column) not in self.table_at
                if over and self.page.roles.get((row, column)) is Role.SECTION:
                    return self.page.label((row, column))
        return ""

    def _entries(self) -> list[Entry]:
        page = self.page
        entries: list[Entry] = []
        for row, line in self._lines.items():
            entry = None
            for spot in ((row, column) for column in line):
                role = page.roles.get(spot)
                filled = spot in page.values or spot in page.overwritten
                if role is Role.TITLE and page.roles.get((row, spot[1] + 1)) is Role.RESULT:
                    role = Role.LABEL
                if spot in self.table_at:
                    entry = None
                elif role in LABELS | ROW_LABELS and filled and not (entry and not entry.values and role in ROW_LABELS):
                    above = self._sections[: bisect_left(self._sections, spot)]
                    entry = Entry(spot, [], as_label(page.values[above[-1]]) if above else "")
                    entries.append(entry)
                elif entry and role and (role not in PROSE | LABELS or (filled and not entry.values)):
                    entry.values.append(spot)
        # Down each column in turn, so that an entry's neighbours are those of its own block.
        entries = sorted((entry for entry in entries if entry.values), key=lambda entry: entry.label[::-1])
        for above_it, entry in pairwise([None, *entries]):
            assert entry
            if above_it and above_it.label == (entry.label[0] - 1, entry.label[1]):
                entry.block = above_it.block
            entry.block.append(entry)
        return entries


def pages_of(values: Mapping[Cell, Value], roles: Mapping[Cell, Role], titles: list[str]) -> dict[str, Page]:
    pages = {title: Page(title) for title in titles}
    for (title, row, column), value in values.items():
        if title in pages:
            pages[title].values[row, column] = value
    for (title, row, column), role in roles.items():
        pages[title].roles[row, column] = role
    return pages
