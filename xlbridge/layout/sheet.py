"""A sheet under construction. Cells are placed by address once, and referred to by key after that."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlbridge.layout.blocks import Block, Finder, Shape, Template
from xlbridge.layout.charts import Chart
from xlbridge.layout.styles import COLUMN_WIDTH, GENERAL, Role
from xlbridge.layout.verdicts import input_name
from xlbridge.xlsx.address import Area, Cell, column_number
from xlbridge.xlsx.solver import SolverModel

Constant = float | str | None
Place = str | Area

_GAP_WIDTH = 3


@dataclass(frozen=True)
class ArrayFormula:
    template: Template


@dataclass(frozen=True)
class DataTable:
    """A Data Table over `area`. Its formulas and trial values are in the row above and the column to the left."""

    area: Area
    column_input: Cell
    row_input: Cell | None = None


class Entry(NamedTuple):
    """What one cell holds, and how it looks."""

    content: Constant | Template | ArrayFormula | DataTable
    role: Role
    number_format: str = GENERAL


# Makes an Entry from a tuple, three times as quickly as the class's own constructor.
_as_entry = partial(tuple.__new__, Entry)


class Allowed(NamedTuple):
    """What may be typed in a cell: a number within limits, or one of a few words."""

    least: float = 0
    most: float = 0
    whole: bool = False
    words: tuple[str, ...] = ()


class Highlight(NamedTuple):
    """A rule that colours the cells of a block where a formula, written for its first cell, is true."""

    condition: Template
    fill: str | None
    colour: str = "000000"
    bold: bool = False


class Sheet:
    """The cells, charts and print set-up of one sheet.

    Most methods that write cells take a `place`, a `key` by which formulas refer to the block (or "" for none) and a
    `label`. The label of a single cell or row is written to its left, if that cell is free.
    """

    def __init__(self, title: str, purpose: str) -> None:
        self.title, self.purpose = title, purpose
        # The titles that the sheets named in its formulas really have.
        self.aliases: Mapping[str, str] = {}
        self.entries: dict[Cell, Entry] = {}
        self.blocks: dict[str, Block] = {}
        # Inputs whose editing makes Python's results stale, and the results that Python stored.
        self.watched: list[Block] = []
        self.stored: list[Block] = []
        # The settings, or a file as it was given. An edit makes the results stale, though no formula uses them.
        self.source: Block | None = None
        self.holds_a_file = False
        # Any other cells whose contents depend on the inputs, and which `refresh` therefore rewrites.
        self.rewritten: list[Area] = []
        # Formulas that other data would have put in a cell, and which `refresh` therefore accepts there too.
        self.other_formulas: dict[Cell, list[str]] = {}
        self.merged: list[Area] = []
        self.charts: list[Chart] = []
        self.allowed: dict[Area, Allowed] = {}
        self.highlights: list[Highlight] = []
        self.colour_scales: dict[Area, tuple[tuple[float | Template, str], ...]] = {}
        self.widths: dict[int, float] = {}
        self.solver: SolverModel | None = None
        # Hidden names for the whole workbook.
        self.bookmarks: dict[str, Area] = {}
        self.hidden = False
        # A table, with its headings, that has Excel's buttons to sort and filter it.
        self.filtered: Area | None = None
        self.frozen_at: str | None = None
        # The column at the left of the window.
        self.opens_at: str | None = None
        # Points added to each row of wrapped text.
        self.padding = 0
        self.print_areas: list[str] = []
        # A sheet with a repeated heading row runs over pages; any other is shrunk to fit.
        self.repeated_row: int | None = None
        self.upright = False
        # The rows after which a new page starts.
        self.page_breaks: list[int] = []

    def __getitem__(self, key: str) -> Block:
        return self.blocks[key]

    def __setitem__(self, key: str, block: Block) -> None:
        if key in self.blocks:
            raise ValueError(f"{self.title} already has a block {key!r}")
        self.blocks[key] = block

    def area(self, place: Place) -> Area:
        return Area.parse(self.title, place) if isinstance(place, str) else place

    def set_widths(self, **widths: float) -> None:
        self.widths.update({column_number(letters): width for letters, width in widths.items()})

    def width(self, area: Area) -> float:
        return sum(self.widths.get(column, COLUMN_WIDTH) for column in range(area.left, area.right + 1))

    def extent(self, charts: bool = True) -> Area:
        """Returns the area from A1 to the last row and column in use."""
        bottom = max(self.entries).row
        right = max(map(attrgetter("column"), self.entries))
        if charts:
            for chart in self.charts:
                bottom, right = max(bottom, chart.area.bottom), max(right, chart.area.right)
        return Area(self.title, 1, 1, bottom, right)

    def text(self, place: Place, text: str, role: Role = Role.TEXT) -> None:
        """Writes text, which is never taken for a formula, whatever it starts with. A range is merged."""
        area = self.area(place)
        self._fill_first(area, Entry(text, role))
        if not area.is_cell:
            self.merged.append(area)

    def input(
        self, place: Place, key: str, label: str, value: ArrayLike, number_format: str, watched: bool = True
    ) -> Block:
        """Writes values that the user may change. If they are `watched`, an edit makes Python's results stale."""
        block = self._labelled(self.constants(place, value, Role.INPUT, number_format), key, label)
        if watched:
            self.watched.append(block)
        return block

    def optimum(self, place: Place, key: str, label: str, value: float, number_format: str) -> Block:
        """Writes a result from Python that the user may type over or hand to Solver."""
        block = self._labelled(self.constants(place, value, Role.PYTHON, number_format), key, label)
        self.watched.append(block)
        return block

    def python(self, place: Place, key: str, label: str, value: ArrayLike, number_format: str) -> Block:
        """Writes results from Python. The checks fail if they are altered."""
        block = self._labelled(self.constants(place, value, Role.PYTHON, number_format), key, label)
        self.stored.append(block)
        return block

    def formula(
        self,
        place: Place,
        key: str,
        label: str,
        formula: str,
        number_format: str | Sequence[str],
        first: str | None = None,
        role: Role = Role.FORMULA,
    ) -> Block:
        """Fills cells with a formula. `first` replaces it in a column's top cell, or else in the left-hand cells."""
        area = self.area(place)
        formats = _each_column(number_format, area)
        usual, leading = Template(formula, area), Template(first or formula, area)
        is_column = area.left == area.right
        entries = []
        for _, row, column in area.cells():
            leads = row == area.top if is_column else column == area.left
            entries.append(Entry(leading if leads else usual, role, formats[column - area.left]))
        self._fill(area, entries)
        return self._labelled(Block.covering(area, "", formats[0]), key, label)

    def sentence(self, place: Place, formula: str, role: Role) -> Block:
        """Writes a formula that gives text, merged across a range."""
        area = self.area(place)
        self.text(area, "", role)
        self.entries[area.first] = Entry(Template(formula, area.first.area), role)
        return Block.covering(area)

    def link(self, key: str, formula: str) -> None:
        """Replaces an input with a formula, so that it follows other cells."""
        block = self[key]
        self.watched = [other for other in self.watched if other.area != block.area]
        self.entries |= dict.fromkeys(
            block.area.cells(), Entry(Template(formula, block.area), Role.FORMULA, block.number_format)
        )

    def clear(self, key: str) -> Area:
        """Empties a block, so that something else can go there."""
        area = self[key].area
        self.watched = [other for other in self.watched if other.area != area]
        for cell in area.cells():
            self.entries.pop(cell, None)
        return area

    def freeze_inputs(self) -> None:
        """Turns the watched inputs into Python's cells, so that `refresh` puts back any that are changed."""
        for block in self.watched:
            for cell in block.area.cells():
                self.entries[cell] = self.entries[cell]._replace(role=Role.PYTHON)

    def array(self, place: Place, key: str, label: str, formula: str, number_format: str) -> Block:
        """Writes one array formula over all the cells of `place`."""
        area = self.area(place)
        return self._labelled(self._spread(area, ArrayFormula(Template(formula, area)), number_format), key, label)

    def data_table(
        self, place: Place, key: str, number_format: str, column_input: Block, row_input: Block | None = None
    ) -> Block:
        area = self.area(place)
        table = DataTable(area, column_input.area.first, row_input.area.first if row_input else None)
        return self._labelled(self._spread(area, table, number_format), key, "")

    def constants(self, place: Place, value: ArrayLike, role: Role, number_format: str | Sequence[str]) -> Block:
        """Writes plain values, which no check watches. NaN leaves a cell empty."""
        area = self.area(place)
        formats = _each_column(number_format, area) * area.shape[0]
        values = np.asarray(value).ravel().tolist()
        contents = [None if isinstance(each, float) and not math.isfinite(each) else each for each in values]
        self._fill(area, list(map(_as_entry, zip(contents, repeat(role, len(contents)), formats, strict=True))))
        return Block.covering(area, "", formats[0])

    def anchors(self) -> dict[str, Area]:
        """Returns the hidden names by which `refresh` finds inputs and Python's cells after they have moved."""
        areas = [block.area for block in (*self.watched, *self.stored)] + self.rewritten
        watched = {block.area for block in self.watched}
        by_address = {f"xlb_at_{area.first.address}": area for area in areas}
        by_key = {input_name(key): block.area for key, block in self.blocks.items() if block.area in watched}
        return by_address | by_key

    def name(self, key: str, name: str) -> None:
        """Gives a block a defined name, which formulas on this sheet then use in place of its address."""
        self.blocks[key] = replace(self[key], name=name)

    def table(self, at: str, rows: int, headings: bool = True) -> "Table":
        """Starts a table. `at` is its first heading, or without headings its first cell."""
        corner = Cell.parse(self.title, at)
        top = corner.row + 1 if headings else corner.row
        return Table(self, top, corner.column, rows, headings)

    def next_table(self, row: int, rows: int) -> "Table":
        """Starts a table to the right of everything from `row` down, with a narrow column between."""
        gap = max((cell.column + 1 for cell in self.entries if cell.row >= row), default=0)
        if gap:
            self.widths[gap] = _GAP_WIDTH
        return Table(self, row + 1, gap + 1, rows, headings=True)

    def _spread(self, area: Area, content: ArrayFormula | DataTable, number_format: str) -> Block:
        self._fill_first(area, Entry(content, Role.FORMULA, number_format))
        return Block.covering(area, "", number_format)

    def _labelled(self, block: Block, key: str, label: str) -> Block:
        """Labels a block, in the cell to its left if there is room, and keeps it under its key."""
        area = block.area
        left = area.first._replace(column=area.left - 1)
        if label and area.shape[0] == 1 and left.column and left not in self.entries:
            self.text(left.area, label, Role.LABEL)
        block = block.labelled(label)
        if key:
            self[key] = block
        return block

    def _fill_first(self, area: Area, entry: Entry) -> None:
        """Puts an entry in an area's first cell, and leaves the others empty but in the same style."""
        height, width = area.shape
        empty = Entry(None, entry.role, entry.number_format)
        self._fill(area, [entry] + [empty] * (height * width - 1))

    def _fill(self, area: Area, entries: list[Entry]) -> None:
        cells = list(area.cells())
        if not self.entries.keys().isdisjoint(cells):
            raise ValueError(f"{area} is already in use")
        self.entries.update(zip(cells, entries, strict=True))


def finder(sheets: Sequence[Sheet], home: Sheet) -> Finder:
    """Returns the function that finds the blocks for the placeholders in the formulas of `home`."""
    by_title = {sheet.title: sheet for sheet in sheets}
    return lambda sheet, key: by_title[home.aliases.get(sheet, sheet)][key]


class Table:
    """A table whose columns are added from left to right. A list of headings makes a grid of that many columns."""

    def __init__(self, sheet: Sheet, top: int, column: int, rows: int, headings: bool) -> None:
        self._sheet = sheet
        # The first row under the headings.
        self.top = top
        # Where the next column goes.
        self._column = column
        self._rows = rows
        self._has_headings = headings

    def input(self, key: str, heading: str, values: ArrayLike, number_format: str, watched: bool = True) -> Block:
        block = self.constants(key, heading, values, number_format, Role.INPUT)
        if watched:
            self._sheet.watched.append(block)
        return block

    def python(
        self, key: str, heading: str | Sequence[str], values: ArrayLike, number_format: str, label: str = ""
    ) -> Block:
        block = self.constants(key, heading, values, number_format, Role.PYTHON)
        self._sheet.stored.append(block.labelled(label or block.label))
        return block

    def constants(
        self, key: str, heading: str | Sequence[str], values: ArrayLike, number_format: str, role: Role
    ) -> Block:
        return self._keep(key, heading, self._sheet.constants(self.next(heading), values, role, number_format))

    def formula(
        self,
        key: str,
        heading: str | Sequence[str],
        formula: str,
        number_format: str,
        first: str | None = None,
        role: Role = Role.FORMULA,
    ) -> Block:
        block = self._sheet.formula(self.next(heading), "", "", formula, number_format, first, role)
        return self._keep(key, heading, block)

    def words(self, key: str, heading: str, values: Sequence[str]) -> Block:
        """Adds a column of text from Python."""
        block = self.constants(key, heading, values, GENERAL, Role.PYTHON)
        self._sheet.rewritten.append(block.area)
        return block

    def names(self, heading: str, values: Sequence[str], key: str = "") -> Block:
        """Adds a column of labels for the rows. With a key, they are Python's, and `refresh` rewrites them."""
        block = self._sheet.constants(self.next(heading, Role.TEXT_HEADING), values, Role.ROW_LABEL, GENERAL)
        if key:
            self._sheet.rewritten.append(block.area)
        return self._keep(key, heading, block)

    def blank_columns(self, *headings: str, text: Collection[int] = ()) -> list[Block]:
        """Adds columns for the caller to fill row by row. `text` has the positions of those that will hold words."""
        return [
            Block(self.next(heading, Role.TEXT_HEADING if position in text else Role.HEADING), Shape.COLUMN)
            for position, heading in enumerate(headings)
        ]

    @contextmanager
    def of_length(self, rows: int) -> Iterator[None]:
        """The columns that are added in the block have this many rows."""
        usual, self._rows = self._rows, rows
        try:
            yield
        finally:
            self._rows = usual

    def skip(self, columns: int = 1) -> None:
        self._column += columns

    def next(self, heading: str | Sequence[str], role: Role = Role.HEADING) -> Area:
        """Writes the heading, and leaves the cells under it to the caller."""
        left = self._column
        headings = [heading] if isinstance(heading, str) else heading
        for text in headings:
            if self._has_headings:
                self._sheet.text(Cell(self._sheet.title, self.top - 1, self._column).area, text, role)
            self._column += 1
        return Area(self._sheet.title, self.top, left, self.top + self._rows - 1, self._column - 1)

    def _keep(self, key: str, heading: str | Sequence[str], block: Block) -> Block:
        if isinstance(heading, str):
            block = replace(block, shape=Shape.COLUMN, label=str(heading))
        else:
            block = replace(block, shape=Shape.GRID, label=key)
        if key:
            self._sheet[key] = block
        return block


def _each_column(number_format: str | Sequence[str], area: Area) -> list[str]:
    return [number_format] * area.shape[1] if isinstance(number_format, str) else list(number_format)
