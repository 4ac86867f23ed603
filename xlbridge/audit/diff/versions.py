"""Two versions of a workbook, and which cell of the second each cell of the first became."""

import hashlib
from collections import defaultdict
from collections.abc import Hashable
from functools import cached_property
from pathlib import Path

from xlbridge.audit.diff.alignment import UNMOVED, Contents, Lines, align
from xlbridge.audit.runs import shapes_of
from xlbridge.calc.compare import compare, recalculate
from xlbridge.calc.graph import Graph
from xlbridge.calc.loading import load
from xlbridge.calc.parser import parse
from xlbridge.calc.spelling import filled_text
from xlbridge.calc.tree import Call, Name, Node, Reference, UnreadableError, walk
from xlbridge.layout.blueprint import is_the_blueprint
from xlbridge.layout.verdicts import BLUEPRINT
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Formula
from xlbridge.xlsx.reader import read_book

# Sheets of different names are the same sheet if they share this much of what they hold.
_RENAMED = 0.5
_FEW_FORMULAS = 10


class Version:
    """One of the two workbooks. `stale` has the cells whose saved values are not what their formulas give."""

    def __init__(self, path: Path) -> None:
        loaded = load(path)
        self.sha256 = hashlib.sha256(loaded.original).hexdigest()
        self.features = loaded.features()
        self.book = read_book(loaded.package)
        if is_the_blueprint(self.book, BLUEPRINT):
            # It only repeats, in code, what the other sheets hold.
            self.book.values = {cell: value for cell, value in self.book.values.items() if cell.sheet != BLUEPRINT}
        self.graph = Graph(self.book)
        self.shapes = shapes_of(self.graph)
        fresh = recalculate(self.graph)
        # As saved, or recalculated where nothing was.
        self.values = fresh | self.book.values
        self.stale = compare(self.graph, fresh, embedded=True).mismatched

    @cached_property
    def contents(self) -> dict[str, Contents]:
        """Gives what each sheet holds, in a form that stays the same when rows or columns move."""
        sheets: dict[str, dict[tuple[int, int], Hashable]] = defaultdict(dict, {name: {} for name in self.book.sheets})
        for cell in self.book.values.keys() | self.graph.anchors.keys():
            content: Hashable
            if anchor := self.graph.anchors.get(cell):
                content = self.graph.functions.get(anchor), len(self.graph.reads(anchor))
            else:
                content = self.book.values[cell]
            sheets[cell.sheet][cell.row, cell.column] = content
        return dict(sheets)

    def text_of(self, cell: Cell) -> str | None:
        """Returns the cell's formula, if it has one."""
        if what_if := self.graph.what_ifs.get(cell):
            return f"=TABLE({','.join(changed.address for changed, _ in what_if.swaps)})"
        anchor = self.graph.anchors.get(cell)
        return filled_text(self.book.formulas[anchor], anchor) if anchor else None


class Matching:
    """Where the sheets and lines of `first` are in `second`. Without `first`, every cell stays where it is."""

    def __init__(self, second: Version, first: Version | None = None) -> None:
        self._book = (first or second).book
        self.sheets = _matched_sheets(first, second) if first else {sheet: sheet for sheet in second.book.sheets}
        self.lines: dict[str, tuple[Lines, Lines]] = {
            old: _aligned(first, old, second, new) if first else (UNMOVED, UNMOVED) for old, new in self.sheets.items()
        }

    def cell(self, cell: Cell) -> Cell | None:
        """Returns where a cell now is, or None if it was deleted."""
        if cell.sheet not in self.sheets:
            return None
        rows, columns = self.lines[cell.sheet]
        row, column = rows.to(cell.row), columns.to(cell.column)
        return Cell(self.sheets[cell.sheet], row, column) if row and column else None

    def meaning(self, formula: Formula, cell: Cell) -> Hashable:
        """Returns a key that is equal for formulas that say the same of the same cells, wherever those have moved."""
        try:
            return tuple(self._term(node, formula.origin, cell) for node in walk(parse(formula.text)))
        except UnreadableError:
            return filled_text(formula, cell)

    def _term(self, node: Node, origin: Cell, cell: Cell) -> Hashable:
        if isinstance(node, Call):
            return node.name, len(node.arguments)
        if not isinstance(node, Reference):
            return node.name.casefold() if isinstance(node, Name) else repr(node)
        sheet = self._book.find_sheet(node.sheet or cell.sheet)
        if sheet is None or sheet not in self.sheets:
            return None
        rows, columns = self.lines[sheet]
        corners = node.first, node.last
        return (
            self.sheets[sheet],
            _moved_span(rows, [(end.row, end.row_fixed) for end in corners], cell.row - origin.row),
            _moved_span(columns, [(end.column, end.column_fixed) for end in corners], cell.column - origin.column),
        )


def _moved_span(lines: Lines, ends: list[tuple[int | None, bool]], shift: int) -> tuple[int, int] | None:
    """Returns where a reference's rows or columns now are. Filling has moved each end without a $ by `shift`."""
    filled = [line if fixed else line + shift for line, fixed in ends if line is not None]
    return lines.span(min(filled), max(filled)) if filled else None


def _aligned(first: Version, old: str, second: Version, new: str) -> tuple[Lines, Lines]:
    """Matches the rows and the columns of one sheet."""
    before, after = _formula_places(first, old), _formula_places(second, new)
    # Where every formula has kept its place, the data have slid along and no line has moved.
    if len(before) > _FEW_FORMULAS and before == after:
        return UNMOVED, UNMOVED
    return align(first.contents[old], second.contents[new])


def _formula_places(version: Version, sheet: str) -> set[tuple[int, int]]:
    return {(cell.row, cell.column) for cell in version.graph.anchors if cell.sheet == sheet}


def _matched_sheets(first: Version, second: Version) -> dict[str, str]:
    """Matches sheets by name, and the rest by what they hold."""
    matched = {sheet: same for sheet in first.book.sheets if (same := second.book.find_sheet(sheet))}
    for sheet in first.book.sheets:
        if sheet in matched:
            continue
        held = set(first.contents[sheet].values())
        shares = {
            other: _share_in_common(held, set(second.contents[other].values()))
            for other in second.book.sheets
            if other not in matched.values()
        }
        if shares and max(shares.values()) >= _RENAMED:
            matched[sheet] = max(shares, key=lambda other: shares[other])
    return matched


def _share_in_common(first: set[Hashable], second: set[Hashable]) -> float:
    return len(first & second) / len(first | second) if first or second else 1
