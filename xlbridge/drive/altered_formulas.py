"""Finds the formulas of ours that a user has changed or typed over, wherever they have been moved to."""

import re
from collections.abc import Collection
from functools import lru_cache

from xlbridge.calc.graph import Graph
from xlbridge.calc.parser import parse
from xlbridge.calc.spelling import filled_text
from xlbridge.calc.tree import Call, Corner, Name, Node, Reference, UnreadableError
from xlbridge.drive.moves import Moves
from xlbridge.errors import CheckFailedError
from xlbridge.layout.blueprint import Blueprint
from xlbridge.wording import listed
from xlbridge.xlsx.address import Area, Cell, column_number, rectangles
from xlbridge.xlsx.book import Formula
from xlbridge.xlsx.filling import FilledText, column_mark, row_mark

_MOST_AREAS_NAMED = 10
# Quoted text, which is passed over, or one corner of a reference.
_CORNER = re.compile(r""""[^"]*"|'[^']*'|(?<![\w.])(\$?)([A-Z]{1,3})(\$?)(\d+)(?![\w(!])""")


def refuse_altered_formulas(blueprint: Blueprint, graph: Graph, moves: Moves, loose: Collection[Area] = ()) -> None:
    """Raises CheckFailedError, which names the cells, if any formula is not the one that we wrote.

    The rows of `loose` are passed over, since the user has added them to a table or emptied them.
    """
    rows = {(area.sheet, row) for area in loose for row in range(area.top, area.bottom + 1)}
    altered = {cell: what for cell, what in _altered(blueprint, graph, moves).items() if cell[:2] not in rows}
    parts = [
        f"{area} was {what}"
        for what in dict.fromkeys(altered.values())
        for area in rectangles(cell for cell in altered if altered[cell] == what)
    ]
    if parts:
        raise CheckFailedError(
            f"{graph.book.label}: xlbridge's formula in {listed(parts, _MOST_AREAS_NAMED)}. Its results would be "
            "out of step with Python's, so nothing was changed. Put the formulas back, or make the workbook again. If "
            "you meant to alter the model, use solve and bootstrap, which follow the formulas."
        )


def _altered(blueprint: Blueprint, graph: Graph, moves: Moves) -> dict[Cell, str]:
    book, altered = graph.book, {}
    for cell, formula in blueprint.formulas.items():
        if moves.is_deleted(cell):
            continue
        now = moves.cell(cell)
        if now not in book.formulas:
            altered[now] = "typed over" if now in book.values else "deleted"
            continue
        theirs = filled_text(book.formulas[now], now).removeprefix("=")
        ours = [_filling(formula).at(cell.row, cell.column), *blueprint.other_formulas.get(cell, ())]
        if not any(_same(text, theirs, cell.sheet, moves) for text in ours):
            altered[now] = "changed"
    tables = map(moves.cell, blueprint.data_tables)
    return altered | {cell: "typed over" for cell in tables if cell not in graph.anchors}


@lru_cache(maxsize=1024)
def _filling(formula: Formula) -> FilledText:
    """Prepares one of our formulas to be spelled out for many cells. We write no whole row or column."""

    def marked(match: re.Match[str]) -> str:
        column_is_fixed, letters, row_is_fixed, digits = match.groups()
        if not letters:
            return match[0]
        column = f"${letters}" if column_is_fixed else column_mark(column_number(letters) - formula.origin.column)
        return column + (f"${digits}" if row_is_fixed else row_mark(int(digits) - formula.origin.row))

    return FilledText(_CORNER.sub(marked, formula.text))


class _DeletedError(Exception):
    """A formula refers to a row that was deleted, so each program has rewritten it in its own way."""


def _same(ours: str, theirs: str, sheet: str, moves: Moves) -> bool:
    if ours == theirs and not moves.any_moved:
        return True
    try:
        return _meaning(parse(ours), sheet, moves) == _meaning(parse(theirs), sheet, None)
    except _DeletedError:
        return True
    except UnreadableError:
        return False


def _meaning(node: Node, sheet: str, moves: Moves | None) -> object:
    """Returns a formula without what programs spell differently, and with its references where `moves` has put them."""
    match node:
        case Call("TRUE" | "FALSE" as truth, ()):
            return truth == "TRUE"
        case Call(name, arguments):
            return name, [_meaning(argument, sheet, moves) for argument in arguments]
        case Reference(title, first, last):
            return [_corner(title or sheet, corner, moves) for corner in (first, last)]
        case Name(_, name):
            return "name", name.casefold()
        case float():
            return float(f"{node:.15g}")
    return node


def _corner(sheet: str, corner: Corner, moves: Moves | None) -> Cell:
    cell = Cell(sheet, corner.row or 0, corner.column or 0)
    if moves and moves.is_deleted(cell):
        raise _DeletedError
    return moves.cell(cell) if moves else cell
