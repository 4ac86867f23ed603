"""Named blocks of cells, and the placeholders by which formulas refer to them.

`{key}` or `{Sheet!key}` broadcasts as in NumPy: a single cell is the same for the whole formula block, a
column gives the entry in the same row, a row the entry in the same column. After a colon:

- `prev`, `next`: the entry before or after, along a column or else along the row;
- `first`, `last`, `all`: the ends of the block, or the whole of it;
- `down`, `across`: the column or the row of a grid that is in line with the formula.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from xlbridge.xlsx.address import Area, column_letters, sheet_prefix
from xlbridge.xlsx.filling import FilledText, column_mark, row_mark

_PLACEHOLDER = re.compile(r"\{(?:([^{}!]+)!)?(\w+)(?::(\w+))?\}")


class Shape(Enum):
    CELL = auto()
    COLUMN = auto()
    ROW = auto()
    GRID = auto()


@dataclass(frozen=True)
class Block:
    area: Area
    shape: Shape
    label: str = ""
    number_format: str = "General"
    name: str | None = None

    @classmethod
    def covering(cls, area: Area, label: str = "", number_format: str = "General") -> "Block":
        height, width = area.shape
        shapes = (Shape.CELL, Shape.ROW), (Shape.COLUMN, Shape.GRID)
        return cls(area, shapes[height > 1][width > 1], label, number_format)

    def __getitem__(self, entries: int | slice) -> "Block":
        """Entries of a row or a column; columns of a grid."""
        area = self.area
        down = self.shape is Shape.COLUMN
        picked = (range(area.top, area.bottom + 1) if down else range(area.left, area.right + 1))[entries]
        first, last = (picked, picked) if isinstance(picked, int) else (picked[0], picked[-1])
        part = area._replace(top=first, bottom=last) if down else area._replace(left=first, right=last)
        return Block.covering(part, self.label, self.number_format)

    def row(self, index: int) -> "Block":
        top = self.area.top + index
        return Block.covering(self.area._replace(top=top, bottom=top), self.label, self.number_format)

    def through(self, other: "Block") -> "Block":
        """From this block's first cell to the other's last."""
        area = self.area._replace(bottom=other.area.bottom, right=other.area.right)
        return Block.covering(area, self.label, self.number_format)

    def labelled(self, label: str) -> "Block":
        return replace(self, label=label)

    def __str__(self) -> str:
        """For use in a formula on any sheet."""
        return self.area.qualified


Finder = Callable[[str, str], Block]


@dataclass(frozen=True)
class Template:
    """A formula with placeholders, for every cell of `area`."""

    text: str
    area: Area


def resolve(template: Template, find: Finder) -> str:
    """For the first cell of its area."""
    return spelling(template, find).at(template.area.top, template.area.left)


def spelling(template: Template, find: Finder) -> FilledText:
    sheet, found = template.area.sheet, dict[str, str]()

    def reference(match: re.Match[str]) -> str:
        if match[0] not in found:
            block = find(match[1] or sheet, match[2])
            local = block.area.sheet == sheet
            address = (local and block.name) or _address(block, match[3], template.area)
            found[match[0]] = address if local else sheet_prefix(block.area.sheet) + address
        return found[match[0]]

    return FilledText(_PLACEHOLDER.sub(reference, template.text))


def _address(block: Block, part: str | None, home: Area) -> str:
    area, shape = block.area, block.shape
    if shape is Shape.CELL or part == "all":
        return area.absolute
    if part in ("first", "last"):
        return block[0 if part == "first" else -1].area.absolute
    down, across = area.top - home.top, area.left - home.left
    if part == "down":
        return f"{column_mark(across)}${area.top}:{column_mark(across)}${area.bottom}"
    if part == "across":
        return f"${column_letters(area.left)}{row_mark(down)}:${column_letters(area.right)}{row_mark(down)}"
    back = {None: 0, "prev": 1, "next": -1}[part]
    if shape is Shape.COLUMN:
        return f"{'$' if home.right > home.left else ''}{column_letters(area.left)}{row_mark(down - back)}"
    if shape is Shape.ROW:
        return f"{column_mark(across - back)}{'$' if home.bottom > home.top else ''}{area.top}"
    return f"{column_mark(across - back)}{row_mark(down)}"
