"""Finds a place in the new layout for what a user put on our sheets: beside the same row, or under the same table."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from xlbridge.calc.graph import Graph
from xlbridge.carrying.looks import INPUTS, LABELS, PROSE
from xlbridge.carrying.matching import Matches
from xlbridge.carrying.outline import Spot, Table
from xlbridge.carrying.sheet_pair import SheetPair
from xlbridge.layout.verdicts import CHECKS, GUARD, VERDICT_HEADING
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Book

# How far under a table of inputs the sheet Guard looks for numbers.
_ROWS_OF_NEW_DATA = 2


class Anchor(NamedTuple):
    """Where a cell belongs in the new layout. `by` is what it goes with, and `sure` is False if that is a guess."""

    spot: Spot
    by: Hashable = None
    sure: bool = True


class SheetPlaces:
    """Carries any position on one sheet over to the new layout, by the cells of ours that are near it."""

    def __init__(self, pair: SheetPair) -> None:
        self._pair = pair
        page = pair.old.page
        self._lines: dict[int, list[int]] = defaultdict(list)
        for row, column in sorted(pair.spots.keys() | page.values.keys()):
            self._lines[row].append(column)
        self._rows = sorted({row for row, _ in pair.spots})

    def anchor(self, spot: Spot) -> Anchor | None:
        """Returns None for a position beside a year or a quantity that the new layout does not have."""
        row, column = spot
        line = self._lines.get(row, [])
        beside = (row, line[max(bisect_left(line, column + 1) - 1, 0)]) if line else None
        over = self._table_over(spot)
        if beside is None or (over and beside[1] < over.columns[0] and beside in self._pair.old.table_at):
            return self._under(spot, over)
        if pair := self._pair.table_pair(beside):
            new_row = pair.rows.get(row)
            return Anchor((new_row, self._column(pair.old, column)), pair.old) if new_row else None
        if place := self._pair.spots.get(beside):
            return Anchor((place[0], max(column + place[1] - beside[1], 1)))
        if self._pair.old.page.roles.get(beside) in PROSE or beside in self._pair.old.words:
            return self._under(spot, over)._replace(sure=False)
        # A value with no label of its own may still have one further along its row.
        labelled = [at for at in line if (row, at) in self._pair.spots]
        unlabelled = self._pair.old.page.roles.get(beside) not in LABELS and beside not in self._pair.old.table_at
        if labelled and unlabelled and not any(beside in entry.values for entry in self._pair.old.entries):
            return Anchor((self._pair.spots[row, labelled[0]][0], column))
        return None

    def nearest(self, spot: Spot) -> Spot:
        """Returns a place for something that floats over the cells, and so need not be lost with any one row."""
        return (self.anchor(spot) or self._under(spot, self._table_over(spot))).spot

    def _table_over(self, spot: Spot) -> Table | None:
        """Returns the nearest paired table that has this column and ends above this row."""
        row, column = spot
        tables = (table for table in self._pair.tables if table.columns[0] <= column <= table.columns[-1])
        return max((table for table in tables if self._bottom(table) < row), key=self._bottom, default=None)

    def _bottom(self, table: Table) -> int:
        """Words of the user's straight under a table were taken for its rows, and are left out here."""
        values = table.page.values
        filled = (row for row in reversed(table.rows) if any((row, column) in values for column in table.columns))
        return next(filled, table.top)

    def _under(self, spot: Spot, over: Table | None) -> Anchor:
        row, column = spot
        above = bisect_left(self._rows, row)
        if not above:
            return Anchor(spot)
        last = self._rows[above - 1]
        matched = [at for at in self._lines[last] if (last, at) in self._pair.spots]
        nearest = last, matched[max(bisect_left(matched, column + 1) - 1, 0)]
        table = self._pair.old.table_at.get(nearest)
        if over and table and (self._bottom(over) >= last or table.columns[-1] < over.columns[0]):
            table = over
        if table is None:
            return Anchor((self._pair.spots[nearest][0] + row - last, column))
        pair, bottom = self._pair.tables[table], self._bottom(table)
        if row < bottom:
            # The user inserted a row in the table, and the new layout has none there.
            return Anchor((pair.rows[last], self._column(table, column)), table, sure=False)
        return Anchor((pair.new.rows[-1] + row - bottom, self._column(table, column)), table)

    def _column(self, table: Table, column: int) -> int:
        pair = self._pair.tables[table]
        if column in pair.columns:
            return pair.columns[column]
        edge = -1 if column > table.columns[-1] else 0
        return max(column + pair.new.columns[edge] - table.columns[edge], 1)


class Placing:
    """The new place of each of the user's cells on our sheets.

    `covered` has, for the old layout and the new, the areas that lie under our charts.
    """

    def __init__(self, matches: Matches, old: Book, new: Book, covered: tuple[Sequence[Area], Sequence[Area]]) -> None:
        self.matches, self._old, self._new = matches, old, new
        self.sheets = {title: SheetPlaces(pair) for title, pair in matches.sheets.items()}
        self._was_covered, self._covered = ({cell for area in areas for cell in area.cells()} for areas in covered)
        self.places: dict[Cell, Cell] = {}
        # The cells that take the place of one of ours: reworded labels, and formulas in inputs.
        self.replacing: set[Cell] = set()
        # The cells that are not where they belong, because that place is taken or is not known.
        self.displaced: set[Cell] = set()
        self._used: set[Cell] = set()
        self._place_all(sorted(matches.users_cells))

    def __call__(self, cell: Cell) -> Cell | None:
        """Returns the new place of any cell on one of our sheets, be it ours, the user's or empty."""
        if cell in self.places:
            return self.places[cell]
        if cell in self.matches.users_cells or cell.sheet not in self.sheets:
            return None
        if place := self.matches(cell):
            return place
        old = self.matches.sheets[cell.sheet].old
        if cell[1:] in old.page.values or (place := self.wanted(cell)) is None:
            return None
        return None if place in self._used or place in self.matches.new_looks.numbers else place

    def wanted(self, cell: Cell) -> Cell | None:
        """Returns where a cell would go if that place were free."""
        anchor = self.sheets[cell.sheet].anchor(cell[1:]) if cell.sheet in self.sheets else None
        return anchor and self.matches.sheets[cell.sheet].new.page.cell(anchor.spot)

    def was_covered(self, cell: Cell) -> bool:
        return cell in self._was_covered

    def is_taken(self, place: Cell) -> bool:
        """Whether a cell of the new layout is ours, is in one of our tables, or is under one of our charts."""
        outline = self.matches.new_outlines[place.sheet]
        return place in self.matches.new_looks.numbers or place[1:] in outline.table_at or place in self._covered

    def _place_all(self, cells: list[Cell]) -> None:
        """Whatever has its own place free goes first. The rest move right, a column at a time, to keep in line."""
        arrays = {cell: formula.array for cell, formula in self._old.formulas.items() if formula.array}
        within = {cell for anchor in cells if anchor in arrays for cell in arrays[anchor].cells() if cell != anchor}
        waiting: dict[Hashable, dict[Cell, Cell]] = defaultdict(dict)
        for cell in cells:
            if cell in within or cell.sheet not in self.sheets:
                continue
            if (place := self.matches(cell)) and cell not in arrays and self._may_replace(cell, place):
                self.replacing.add(cell)
                self._settle({cell: place})
                continue
            anchor = Anchor(place[1:]) if place else self.sheets[cell.sheet].anchor(cell[1:])
            if anchor is None:
                continue
            first = self.matches.sheets[cell.sheet].new.page.cell(anchor.spot)
            block = arrays.get(cell, cell.area).cells()
            places = {each: first.moved(each.row - cell.row, each.column - cell.column) for each in block}
            if anchor.sure and self._are_free(places):
                self._settle(places)
            elif anchor.sure and cell not in arrays:
                waiting[cell.sheet, cell.column, anchor.by or cell.row] |= places
            else:
                waiting[cell] = places
        for places in sorted(waiting.values(), key=lambda group: min(group)[::-1]):
            self.displaced.update(places)
            while not self._are_free(places):
                places = {cell: place.moved(0, 1) for cell, place in places.items()}
            self._settle(places)

    def _settle(self, places: Mapping[Cell, Cell]) -> None:
        self.places |= places
        self._used.update(places.values())

    def _may_replace(self, cell: Cell, place: Cell) -> bool:
        """A formula may stand for one of our constants, and words for a label on which nothing depends."""
        page = self.matches.new_outlines[place.sheet].page
        role, ours = page.roles.get(place[1:]), page.values.get(place[1:])
        if place[1:] in page.calculated:
            return False
        if cell in self._old.formulas:
            return role in INPUTS or ours is not None
        is_reworded = cell[1:] in self.matches.sheets[cell.sheet].old.page.overwritten
        both_words = isinstance(ours, str) and isinstance(self._old.values.get(cell), str)
        if role in INPUTS or not is_reworded or not both_words:
            return False
        is_sought = place.sheet == GUARD or (place.sheet, ours) == (CHECKS, VERDICT_HEADING)
        # Guard only counts the numbers among its cells, so other words do not disturb it.
        return not is_sought and all(reader.sheet == GUARD for reader, _ in self._new_graph.readers(place))

    @cached_property
    def _new_graph(self) -> Graph:
        return Graph(self._new)

    def _are_free(self, places: Mapping[Cell, Cell]) -> bool:
        return all(self._is_free(cell, place) for cell, place in places.items())

    def _is_free(self, cell: Cell, place: Cell) -> bool:
        if place in self._used:
            return False
        if self.is_taken(place) and not (cell in self._was_covered and place not in self.matches.new_looks.numbers):
            return False
        # A number just under a table of inputs would be taken for next year's data.
        above = (place.moved(-up, 0) for up in range(1, _ROWS_OF_NEW_DATA + 1))
        is_number = isinstance(self._old.values.get(cell), float) and cell not in self._old.formulas
        return not (is_number and any(self.matches.new_looks.roles.get(other) in INPUTS for other in above))
