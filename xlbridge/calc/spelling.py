"""Changes the references in a formula's text, and leaves the rest as its author typed it."""

import re
from collections.abc import Callable

from xlbridge.calc.parser import TOKEN, parse_reference
from xlbridge.calc.tree import Corner, Reference
from xlbridge.xlsx.address import MAX_COLUMN, MAX_ROW, Area, Cell, column_letters
from xlbridge.xlsx.book import Formula

Corners = tuple[Corner, Corner]


def filled_text(formula: Formula, cell: Cell) -> str:
    """The formula as it reads when filled to a cell, with its "="."""
    down, across = cell.row - formula.origin.row, cell.column - formula.origin.column

    def moved(corner: Corner) -> Corner:
        row, column, row_fixed, column_fixed = corner
        return corner._replace(
            row=row if row is None or row_fixed else row + down,
            column=column if column is None or column_fixed else column + across,
        )

    if not down and not across:
        return f"={formula.text}"
    return "=" + with_references(formula.text, lambda _, first, last: (moved(first), moved(last)))


def anchored_text(text: str, target: Cell) -> str:
    """With a $ on both parts of each reference to one cell."""
    fixed = Corner(target.row, target.column, True, True)
    return with_references(text, lambda _, *ends: (fixed, fixed) if ends[0][:2] == ends[1][:2] == fixed[:2] else ends)


def with_range(text: str, old: Area, new: Area) -> str:
    def change(_: str | None, first: Corner, last: Corner) -> Corners:
        if (*first[:2], *last[:2]) != old[1:]:
            return first, last
        return first._replace(row=new.top, column=new.left), last._replace(row=new.bottom, column=new.right)

    return with_references(text, change)


def with_references(text: str, change: Callable[[str | None, Corner, Corner], Corners]) -> str:
    """`change` is given each reference's sheet, as written, and corners. One that leaves the sheet becomes #REF!."""
    brackets = 0

    def replaced(token: re.Match[str]) -> str:
        nonlocal brackets
        brackets += (token["symbol"] == "[") - (token["symbol"] == "]")
        written = token["reference"]
        if brackets or not written or not isinstance(reference := parse_reference(None, written), Reference):
            return token[0]
        ends = [_spelled(corner) for corner in change(token["sheet"], reference.first, reference.last)]
        spelling = ":".join(ends) if ":" in written or ends[0] != ends[1] else ends[0]
        return token[0].removesuffix(written) + (spelling if all(ends) else "#REF!")

    return TOKEN.sub(replaced, text.rstrip())


def _spelled(corner: Corner) -> str:
    row, column, row_fixed, column_fixed = corner
    if not ((row is None or 0 < row <= MAX_ROW) and (column is None or 0 < column <= MAX_COLUMN)):
        return ""
    return ("$" * column_fixed + column_letters(column) if column else "") + (f"{'$' * row_fixed}{row}" if row else "")
