"""Where the cells that we wrote have got to, after a user has inserted or deleted rows and columns."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from difflib import SequenceMatcher

from xlbridge.errors import InputError
from xlbridge.layout.blueprint import Blueprint
from xlbridge.layout.saved import named_area
from xlbridge.layout.verdicts import input_name
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Book, Value


def has_its_shape(blueprint: Blueprint, book: Book) -> bool:
    """Returns whether the workbook has the blueprint's hidden names and no others, each over as many cells."""
    ours = {(sheet, name) for sheet, name in book.names if sheet in blueprint.sheets and name.startswith("xlb_")}
    places = ((area, named_area(book, sheet, name)) for (sheet, name), area in blueprint.anchors.items())
    return len(ours) == len(blueprint.anchors) and all(now and now.shape == was.shape for was, now in places)


class Moves:
    """It goes by the hidden names that moved with the cells, and by the labels that stand once on a sheet.

    Only a table of inputs may have gained or lost rows. Raises InputError, which ends with `advice`, for anything else.
    """

    def __init__(self, blueprint: Blueprint, book: Book, advice: str) -> None:
        if missing := [title for title in blueprint.sheets if title not in book.sheets]:
            raise InputError(f"{book.label}: the sheet {missing[0]} is missing or has been renamed.")
        self._blueprint, self._book, self._advice = blueprint, book, advice
        self._anchored: dict[Cell, Cell] = {}
        self._deleted: set[tuple[str, int]] = set()
        # The rows that were inserted in a table, across that table.
        self.inserted: list[Area] = []
        # The tables that have gained or lost rows, where they are now.
        self.resized: list[Area] = []
        known = defaultdict[str, list[tuple[Cell, Cell]]](list)
        for was, now in self._known_pairs():
            known[was.sheet].append((was, now))
        self._lines = {
            title: (
                _Lines((was.row, now.row) for was, now in pairs),
                _Lines((was.column, now.column) for was, now in pairs),
            )
            for title, pairs in known.items()
        }
        shifted = any(lines.have_moved for both in self._lines.values() for lines in both)
        self.any_moved = shifted or bool(self._anchored or self.resized)

    def cell(self, was: Cell) -> Cell:
        """Returns where a cell is now. One whose row was deleted gives a neighbour."""
        if not self.any_moved or was in self._anchored or was.sheet not in self._lines:
            return self._anchored.get(was, was)
        rows, columns = self._lines[was.sheet]
        return Cell(was.sheet, rows.now(was.row), columns.now(was.column))

    def area(self, was: Area) -> Area:
        first, last = self.cell(was.first), self.cell(Cell(was.sheet, was.bottom, was.right))
        return Area(was.sheet, first.row, first.column, last.row, last.column)

    def is_deleted(self, was: Cell) -> bool:
        return (was.sheet, was.row) in self._deleted

    def _known_pairs(self) -> Iterator[tuple[Cell, Cell]]:
        places = {(name, was): self._area(sheet, name) for (sheet, name), was in self._blueprint.anchors.items()}
        tables = set[tuple[str, int, int]]()
        for (name, was), now in sorted(places.items(), key=lambda place: place[0][1]):
            table = was.sheet, was.top, was.bottom
            is_of_rows = name.startswith(input_name("")) and was.shape[1] == now.shape[1]
            if was.shape != now.shape and is_of_rows and table not in tables:
                tables.add(table)
                yield from self._rows_of_a_table(was, now)
        for (_, was), now in places.items():
            if was.shape == now.shape:
                pairs = list(zip(was.cells(), now.cells(), strict=True)) if was != now else []
                self._anchored.update(pairs)
                yield from pairs or [(corner, corner) for corner in (was.first, Cell(was.sheet, was.bottom, was.right))]
            elif was.shape[1] != now.shape[1] or not any(_overlaps(was, table) for table in tables):
                raise InputError(
                    f"{self._book.label}: rows or columns were added or removed inside {now}. {self._advice}"
                )
        ours = _single_labels(self._blueprint.values)
        theirs = _single_labels({cell: v for cell, v in self._book.values.items() if cell not in self._book.formulas})
        yield from ((cell, theirs[label]) for label, cell in ours.items() if label in theirs)

    def _area(self, sheet: str, name: str) -> Area:
        if area := named_area(self._book, sheet, name):
            return area
        if (sheet, name.casefold()) in self._book.names:
            raise InputError(f"{self._book.label}: cells that Python needs have been deleted from sheet {sheet}.")
        raise InputError(f"{self._book.label}: the sheet {sheet} has been rearranged. {self._advice}")

    def _rows_of_a_table(self, was: Area, now: Area) -> Iterator[tuple[Cell, Cell]]:
        """Pairs the rows of a table that has gained or lost some, by what its first input held in each."""
        self.resized.append(now)
        old, new = _row_contents(was, self._blueprint.values), _row_contents(now, self._book.values)
        for _, start, stop, new_start, new_stop in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
            kept = min(stop - start, new_stop - new_start)
            yield from ((was.first.moved(start + at, 0), now.first.moved(new_start + at, 0)) for at in range(kept))
            self._deleted |= {(was.sheet, was.top + at) for at in range(start + kept, stop)}
            if new_start + kept < new_stop:
                self.inserted.append(now._replace(top=now.top + new_start + kept, bottom=now.top + new_stop - 1))
        yield was.first.moved(-1, 0), now.first.moved(-1, 0)
        yield Cell(was.sheet, was.bottom + 1, was.left), Cell(now.sheet, now.bottom + 1, now.left)


def _overlaps(area: Area, table: tuple[str, int, int]) -> bool:
    sheet, top, bottom = table
    return area.sheet == sheet and area.top <= bottom and top <= area.bottom


def _row_contents(area: Area, values: Mapping[Cell, Value]) -> list[str]:
    def rounded(value: Value) -> object:
        return f"{value:.9g}" if type(value) is float else value

    rows = (area._replace(top=row, bottom=row) for row in range(area.top, area.bottom + 1))
    return [repr([rounded(values.get(cell)) for cell in row.cells()]) for row in rows]


class _Lines:
    """Where the rows, or the columns, of one sheet are now. A line has moved as far as the last known one before it."""

    def __init__(self, known: Iterable[tuple[int, int]]) -> None:
        votes: dict[int, Counter[int]] = defaultdict(Counter)
        for was, now in known:
            votes[was][now - was] += 1
        self._starts = sorted(votes)
        self._shifts = [votes[start].most_common(1)[0][0] for start in self._starts]
        self.have_moved = any(self._shifts)

    def now(self, line: int) -> int:
        return line + self._shifts[max(bisect_right(self._starts, line) - 1, 0)]


def _single_labels(values: Mapping[Cell, Value]) -> dict[tuple[str, str], Cell]:
    """Returns the cell of each text that stands only once on its sheet, by the sheet and the text.

    A label with a number in it, such as a year, may stand for another cell after an edit, and is left out.
    """
    places = defaultdict(list)
    for cell, content in values.items():
        if content and isinstance(content, str) and not any(map(str.isdigit, content)):
            places[cell.sheet, content].append(cell)
    return {label: cells[0] for label, cells in places.items() if len(cells) == 1}
