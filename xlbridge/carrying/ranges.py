"""Finds the range in the new layout that holds what a range on one of our sheets held."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from xlbridge.carrying.outline import Spot
from xlbridge.carrying.placing import Placing
from xlbridge.carrying.sheet_pair import SheetPair
from xlbridge.xlsx.address import MAX_COLUMN, MAX_ROW, Area

# Each of these completes "The range ...".
SHRUNK = "has lost the rows or columns that the new workbook does not have"
GROWN = "now takes in rows that it did not before"
RESHAPED = "has its cells at other distances from one another"
SHORT = "covers a whole column or row of the table as it was, and does not take in what has been added to it"


class Moved(NamedTuple):
    """`area` is None if no range holds the same things."""

    area: Area | None
    remarks: tuple[str, ...] = ()


class _Run(NamedTuple):
    """Cells, one under another, that have all moved alike. `shift` is None if they have no new place.

    `table` is the table in the new layout that they belong to, if any.
    """

    top: int
    bottom: int
    column: int
    shift: Spot | None
    table: object


class _Runs:
    """A sheet's cells as runs down each column, so that a range costs no more than the runs that it crosses."""

    def __init__(self, cells: Iterable[tuple[Spot, Spot | None, object]]) -> None:
        self._runs: dict[int, list[_Run]] = defaultdict(list)
        for (row, column), place, table in sorted(cells, key=lambda cell: cell[0]):
            shift = place and (place[0] - row, place[1] - column)
            runs = self._runs[column]
            if runs and runs[-1][1:] == (row - 1, column, shift, table):
                runs[-1] = runs[-1]._replace(bottom=row)
            else:
                runs.append(_Run(row, row, column, shift, table))
        self._columns = sorted(self._runs)

    def within(self, area: Area) -> Iterator[_Run]:
        for column in self._columns[bisect_left(self._columns, area.left) : bisect_right(self._columns, area.right)]:
            runs = self._runs[column]
            first = bisect_left(runs, area.top, key=lambda run: run.bottom)
            for run in runs[first : bisect_right(runs, area.bottom, key=lambda run: run.top)]:
                yield run._replace(top=max(run.top, area.top), bottom=min(run.bottom, area.bottom))


class SheetRanges:
    """Moves the ranges on one sheet."""

    def __init__(self, pair: SheetPair, placing: Placing) -> None:
        self._pair, self._placing = pair, placing
        self._title = pair.new.page.title

    def moved(self, area: Area) -> Moved:
        runs = list(self._forward.within(area))
        if not runs:
            return self._empty(area)
        whole_columns, whole_rows = area.shape[0] == MAX_ROW, area.shape[1] == MAX_COLUMN
        if whole_columns and whole_rows:
            return Moved(area._replace(sheet=self._title))
        if whole_columns or whole_rows:
            return self._whole_lines(area, runs, across=whole_columns)
        kept = [run for run in runs if run.shift]
        if not kept or not self._may_lose(area, [run for run in runs if not run.shift], kept):
            return Moved(None)
        shifts = {run.shift for run in kept if run.shift}
        if not _keeps_order(area, kept) or (area.shape[0] > 1 and len({across for _, across in shifts}) > 1):
            return Moved(None)
        tight = _enclosing(self._title, [_shifted(run) for run in kept])
        for candidate in (_with_margins(tight, area, _enclosing("", runs)), tight):
            others = [run for run in self._backward.within(candidate) if not _comes_from(run, area)]
            columns = {(run.table, _shifted(run).column) for run in kept if run.table}
            if all((run.table, run.column) in columns for run in others):
                remarks = {
                    SHRUNK: len(kept) < len(runs),
                    GROWN: bool(others),
                    RESHAPED: len(shifts) > 1 and len(kept) == len(runs) and not others,
                    SHORT: self._falls_short(area, candidate),
                }
                return Moved(candidate, tuple(remark for remark, applies in remarks.items() if applies))
        return Moved(None)

    @cached_property
    def _places(self) -> dict[Spot, Spot | None]:
        title, pair = self._pair.old.page.title, self._pair
        places: dict[Spot, Spot | None] = dict.fromkeys(pair.old.page.values) | pair.spots
        for cell in self._placing.matches.users_cells:
            if cell.sheet == title:
                place = self._placing.places.get(cell)
                places[cell[1:]] = place and place[1:]
        return places

    @cached_property
    def _forward(self) -> _Runs:
        table_at = self._pair.new.table_at
        return _Runs((spot, place, place and table_at.get(place)) for spot, place in self._places.items())

    @cached_property
    def _backward(self) -> _Runs:
        new = self._pair.new
        sources: dict[Spot, Spot | None] = dict.fromkeys(new.page.values)
        sources |= {place: spot for spot, place in self._places.items() if place}
        return _Runs((place, spot, new.table_at.get(place)) for place, spot in sources.items())

    def _empty(self, area: Area) -> Moved:
        """A range over empty cells must still be over empty cells."""
        first = self._placing.wanted(area.first)
        if first is None:
            return Moved(None)
        down, across = first.row - area.top, first.column - area.left
        down, across = (0 if area.shape[0] == MAX_ROW else down), (0 if area.shape[1] == MAX_COLUMN else across)
        bottom, right = min(area.bottom + down, MAX_ROW), min(area.right + across, MAX_COLUMN)
        moved = Area(self._title, area.top + down, area.left + across, bottom, right)
        return Moved(None if any(self._backward.within(moved)) else moved)

    def _whole_lines(self, area: Area, runs: list[_Run], across: bool) -> Moved:
        """Whole columns or rows follow the tables in them, rather than any loose cells above those."""
        kept = [run for run in runs if run.shift]
        leading = [run for run in kept if run.table] or kept
        steps = {run.shift[across] for run in leading if run.shift}
        tables = {run.column for run in runs if (run.top, run.column) in self._pair.old.table_at}
        if len(steps) != 1 or (across and not tables <= {run.column for run in leading if run.table}):
            return Moved(None)
        (step,) = steps
        if across:
            moved = Area(self._title, 1, area.left + step, MAX_ROW, min(area.right + step, MAX_COLUMN))
        else:
            moved = Area(self._title, area.top + step, 1, min(area.bottom + step, MAX_ROW), MAX_COLUMN)
        if min(moved.top, moved.left) < 1:
            return Moved(None)
        alike = all(run.shift and run.shift[across] == step for run in kept)
        return Moved(moved, () if alike else (RESHAPED,))

    def _may_lose(self, area: Area, gone: list[_Run], kept: list[_Run]) -> bool:
        """A range may lose whole rows, as when a year is deleted, or a single row may lose some years of a table."""
        if area.shape[0] == 1:
            tables = {self._pair.old.table_at.get((run.top, run.column)) for run in (*gone, *kept)}
            return not gone or (len(tables) == 1 and all(self._is_in_a_series(run) for run in gone))
        rows = {row for run in gone for row in range(run.top, run.bottom + 1)}
        ordered = sorted(rows)
        return not any(bisect_left(ordered, run.top) < bisect_right(ordered, run.bottom) for run in kept) and (
            {run.column for run in gone} <= {run.column for run in kept}
        )

    def _is_in_a_series(self, run: _Run) -> bool:
        table = self._pair.old.table_at.get((run.top, run.column))
        return bool(table and any(map(str.isdigit, table.page.label((table.top, run.column)) or "")))

    def _falls_short(self, area: Area, moved: Area) -> bool:
        """Whether a range held all of a table's rows, or all of a row's years, and there are now more."""
        for pair in self._pair.tables.values():
            old, new = pair.old, pair.new
            if area.right < old.columns[0] or area.left > old.columns[-1] or area.top > old.rows[-1]:
                continue
            # The last row may be a closing one, which a range over the years leaves out.
            spare = max(old.rows[-1] - area.bottom, 0)
            if area.top <= old.rows[0] < area.bottom and spare <= 1:
                if moved.top > new.rows[0] or moved.bottom < new.rows[-1] - spare:
                    return True
            elif area.shape[1] > 1 and old.top <= area.top and area.bottom <= old.rows[-1]:
                series = [at for at in old.columns if (old.page.label((old.top, at)) or "").isdecimal()]
                now = [at for at in new.columns if (new.page.label((new.top, at)) or "").isdecimal()]
                if series and now and area.left <= series[0] and series[-1] <= area.right:
                    return moved.left > now[0] or moved.right < now[-1]
        return False


def _shifted(run: _Run) -> _Run:
    down, across = run.shift or (0, 0)
    return run._replace(top=run.top + down, bottom=run.bottom + down, column=run.column + across)


def _comes_from(run: _Run, area: Area) -> bool:
    source = _shifted(run)
    inside = area.top <= source.top and source.bottom <= area.bottom and area.left <= source.column <= area.right
    return bool(run.shift) and inside


def _enclosing(sheet: str, runs: list[_Run]) -> Area:
    columns = [run.column for run in runs]
    return Area(sheet, min(run.top for run in runs), min(columns), max(run.bottom for run in runs), max(columns))


def _with_margins(tight: Area, area: Area, filled: Area) -> Area:
    """Gives the moved cells the same empty margins that the range had around its `filled` part."""
    return Area(
        tight.sheet,
        max(tight.top - (filled.top - area.top), 1),
        max(tight.left - (filled.left - area.left), 1),
        min(tight.bottom + area.bottom - filled.bottom, MAX_ROW),
        min(tight.right + area.right - filled.right, MAX_COLUMN),
    )


def _keeps_order(area: Area, runs: list[_Run]) -> bool:
    """Whether what was in one row still is, and the rows and columns come in the same order."""
    by_row = sorted(runs, key=lambda run: (run.top, run.column))
    reach, down = 0, 0
    for run in by_row:
        step = run.shift[0] if run.shift else 0
        if (run.top <= reach and step != down) or (run.top > reach > 0 and run.top + step <= reach + down):
            return False
        reach, down = max(reach, run.bottom), step
    columns = [_shifted(run).column for run in by_row]
    return area.shape[0] > 1 or columns == sorted(columns)
