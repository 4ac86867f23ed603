"""Cells and rectangles of cells. Rows and columns count from 1."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import product
from typing import NamedTuple

MAX_ROW, MAX_COLUMN = 1_048_576, 16_384

_CORNER = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]{1,7})")
_PLAIN_SHEET = re.compile(r"(?![A-Za-z]{1,3}\d+$|[RrCc](?:\d|$)|[Rr][Cc])[A-Za-z_][A-Za-z0-9_]*")


@cache
def column_letters(column: int) -> str:
    rest, last = divmod(column - 1, 26)
    return (column_letters(rest) if rest else "") + chr(ord("A") + last)


@cache
def column_number(letters: str) -> int:
    return (column_number(letters[:-1]) * 26 if letters[:-1] else 0) + ord(letters[-1].upper()) - ord("A") + 1


@cache
def sheet_prefix(sheet: str) -> str:
    return f"{sheet}!" if _PLAIN_SHEET.fullmatch(sheet) else "'" + sheet.replace("'", "''") + "'!"


class Cell(NamedTuple):
    sheet: str
    row: int
    column: int

    @classmethod
    def parse(cls, sheet: str, text: str) -> "Cell":
        match = _CORNER.fullmatch(text)
        if not match or not 0 < int(match[2]) <= MAX_ROW or column_number(match[1]) > MAX_COLUMN:
            raise ValueError(f"{text!r} is not a cell address")
        return cls(sheet, int(match[2]), column_number(match[1]))

    @property
    def address(self) -> str:
        return f"{column_letters(self.column)}{self.row}"

    @property
    def area(self) -> "Area":
        return Area(self.sheet, self.row, self.column, self.row, self.column)

    def moved(self, down: int, across: int) -> "Cell":
        return Cell(self.sheet, self.row + down, self.column + across)

    def seen_from(self, sheet: str) -> str:
        return self.address if sheet == self.sheet else str(self)

    def __str__(self) -> str:
        return sheet_prefix(self.sheet) + self.address


# Three times as quick as the class's own constructor.
_as_cell = partial(tuple.__new__, Cell)


class Area(NamedTuple):
    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, sheet: str, text: str) -> "Area":
        first, colon, last = text.partition(":")
        corners = Cell.parse(sheet, first), Cell.parse(sheet, last if colon else first)
        top, bottom = sorted(corner.row for corner in corners)
        left, right = sorted(corner.column for corner in corners)
        return cls(sheet, top, left, bottom, right)

    @property
    def first(self) -> Cell:
        return Cell(self.sheet, self.top, self.left)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top + 1, self.right - self.left + 1

    @property
    def is_cell(self) -> bool:
        return self.top == self.bottom and self.left == self.right

    @property
    def address(self) -> str:
        return self._text("")

    @property
    def absolute(self) -> str:
        return self._text("$")

    @property
    def qualified(self) -> str:
        """Absolute and with its sheet, as names and charts want it."""
        return sheet_prefix(self.sheet) + self.absolute

    def cells(self) -> Iterator[Cell]:
        """Row by row."""
        sheet, top, left, bottom, right = self
        return map(_as_cell, product([sheet], range(top, bottom + 1), range(left, right + 1)))

    def holds(self, cell: Cell) -> bool:
        sheet, row, column = cell
        return sheet == self.sheet and self.top <= row <= self.bottom and self.left <= column <= self.right

    def _text(self, fix: str) -> str:
        first = f"{fix}{column_letters(self.left)}{fix}{self.top}"
        return first if self.is_cell else f"{first}:{fix}{column_letters(self.right)}{fix}{self.bottom}"

    def __str__(self) -> str:
        return sheet_prefix(self.sheet) + self.address


def rectangles(cells: Iterable[Cell]) -> list[Area]:
    """Areas that hold exactly these cells: runs down columns, joined where they lie side by side."""
    runs: list[Area] = []
    for sheet, column, row in sorted({(sheet, column, row) for sheet, row, column in cells}):
        joins = bool(runs) and (runs[-1].sheet, runs[-1].left, runs[-1].bottom + 1) == (sheet, column, row)
        runs.append(Area(sheet, runs.pop().top if joins else row, column, row, column))
    areas: list[Area] = []
    for sheet, top, bottom, column in sorted((run.sheet, run.top, run.bottom, run.left) for run in runs):
        joins = bool(areas) and areas[-1]._replace(left=0) == (sheet, top, 0, bottom, column - 1)
        areas.append(Area(sheet, top, areas.pop().left if joins else column, bottom, column))
    return sorted(areas)


def enclosing(cells: Iterable[Cell]) -> Area:
    """Of cells on one sheet."""
    sheets, rows, columns = zip(*cells, strict=True)
    return Area(sheets[0], min(rows), min(columns), max(rows), max(columns))
