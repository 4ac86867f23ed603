"""Finds the cells in an area, and the areas over a cell, without looking at all of either."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from xlbridge.xlsx.address import Area, Cell


class CellIndex:
    def __init__(self, cells: Iterable[Cell]) -> None:
        self.rows: dict[tuple[str, int], list[int]] = {}
        self._columns: dict[str, list[int]] = defaultdict(list)
        for sheet, row, column in cells:
            self.rows.setdefault((sheet, column), []).append(row)
        for sheet, column in sorted(self.rows):
            self.rows[sheet, column].sort()
            self._columns[sheet].append(column)

    def columns(self, area: Area) -> list[int]:
        columns = self._columns.get(area.sheet, [])
        return columns[bisect_left(columns, area.left) : bisect_right(columns, area.right)]

    def within(self, area: Area) -> Iterator[Cell]:
        for column in self.columns(area):
            rows = self.rows[area.sheet, column]
            for row in rows[bisect_left(rows, area.top) : bisect_right(rows, area.bottom)]:
                yield Cell(area.sheet, row, column)

    def once_each(self) -> Callable[[Area], list[Cell]]:
        """Like `within`, but never gives a cell twice, so that overlapping areas cost no more than their union."""
        remaining: dict[tuple[str, int], list[int]] = {}

        def take(area: Area) -> list[Cell]:
            found = []
            for column in self.columns(area):
                if (key := (area.sheet, column)) not in remaining:
                    remaining[key] = self.rows[key].copy()
                rows = remaining[key]
                span = slice(bisect_left(rows, area.top), bisect_right(rows, area.bottom))
                found += [Cell(area.sheet, row, column) for row in rows[span]]
                del rows[span]
            return found

        return take


class AreaIndex:
    """Each area is filed under the few squares that it touches, in a grid about as coarse as the area is large."""

    def __init__(self, areas: Iterable[Area]) -> None:
        self._grids: dict[str, set[tuple[int, int]]] = defaultdict(set)
        self._squares: dict[tuple[str, int, int, int, int], list[Area]] = defaultdict(list)
        for area in areas:
            sheet, top, left, bottom, right = area
            down, across = (bottom - top).bit_length(), (right - left).bit_length()
            self._grids[sheet].add((down, across))
            for row in {top >> down, bottom >> down}:
                for column in {left >> across, right >> across}:
                    self._squares[sheet, down, across, row, column].append(area)

    def _keys(self, cell: Cell) -> list[tuple[str, int, int, int, int]]:
        sheet, row, column = cell
        keys = [(sheet, down, across, row >> down, column >> across) for down, across in self._grids.get(sheet, ())]
        return [key for key in keys if key in self._squares]

    def over(self, cell: Cell) -> Iterator[Area]:
        return (area for key in self._keys(cell) for area in self._squares[key] if area.holds(cell))

    def once_each(self) -> Callable[[Cell], list[Area]]:
        """Like `over`, but gives an area at most once for each of its squares."""
        remaining: dict[tuple[str, int, int, int, int], list[Area]] = {}

        def take(cell: Cell) -> list[Area]:
            found: list[Area] = []
            for key in self._keys(cell):
                others: list[Area] = []
                for area in remaining.get(key, self._squares[key]):
                    (found if area.holds(cell) else others).append(area)
                remaining[key] = others
            return found

        return take
