"""The Record sheet: what Python was given and what it found, so that formulas can notice any change."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlbridge.layout.blocks import Block, Shape, Template
from xlbridge.layout.sheet import Highlight, Sheet
from xlbridge.layout.styles import GENERAL, WHOLE, Role, fitting
from xlbridge.layout.verdicts import RECORD
from xlbridge.xlsx.address import MAX_ROW, Area

MOST_CELLS_COPIED = 20_000

_HEADING_ROW = 7
# The rows under a file, and the columns beside it, in which anything new is noticed.
_MARGIN = 10
_FIRST_COPY_COLUMN = 8
# Wider than the rounding of a long sum, or of a file saved with 15 digits.
_SUM_TOLERANCE = 1e-11


class Record:
    """The Record sheet under construction: a row for each watched or stored block, and copies to the right."""

    def __init__(self) -> None:
        self.sheet = Sheet(RECORD, "Copies of the inputs and of Python's results, for the checks. Do not edit it.")
        self._column = _FIRST_COPY_COLUMN

    def keep(self, label: str, like: Block, values: ArrayLike) -> Block:
        """Stores values in the shape of a block, to the right of those stored so far."""
        height, width = like.area.shape
        area = Area(RECORD, _HEADING_ROW + 1, self._column, _HEADING_ROW + height, self._column + width - 1)
        self._column += width
        self.sheet.text(area._replace(top=_HEADING_ROW, bottom=_HEADING_ROW), label, Role.HEADING)
        number_format = like.number_format if like.shape is Shape.COLUMN else GENERAL
        self.sheet.rewritten.append(area)
        return self.sheet.constants(area, values, Role.PYTHON, number_format)

    def write(self, sheets: list[Sheet]) -> tuple[Block, Block]:
        """Lays out the rows, and returns the cells that count the edited inputs and the altered results."""
        sheet = self.sheet
        sheet.set_widths(A=40, B=26, C=10, D=16, E=16, F=10, G=3)
        sheet.text("A1", "What Python was given, and what it found", Role.TITLE)
        sheet.text(
            "A2:F2", "For a range, the values shown are its sum. Whole ranges are copied to the right.", Role.NOTE
        )
        watched = [(owner, block) for owner in sheets for block in owner.watched]
        stored = [(owner, block) for owner in sheets for block in owner.stored]
        sources = [(owner, owner.source) for owner in sheets if owner.source]
        table = sheet.table(f"A{_HEADING_ROW}", len(watched) + len(stored) + len(sources))
        columns = table.blank_columns("What", "Cells", "Kind", "Then", "Now", "Changes", text=(0, 1, 2))
        for position, (owner, block) in enumerate(watched + stored):
            values = [owner.entries[cell].content for cell in block.area.cells()]
            cells = [column[position].area for column in columns]
            self._write_row(cells, block, values, is_input=position < len(watched))
        for position, (owner, block) in enumerate(sources, start=len(watched) + len(stored)):
            self._write_source([column[position].area for column in columns], owner, block)
        _, _, kind, then, _, changes = columns
        sheet.rewritten.append(then.area)
        sheet["kind"], sheet["changes"] = kind, changes
        sheet.highlights.append(Highlight(Template("{changes}>0", changes.area), "FFEB9C"))
        sheet.frozen_at = f"A{_HEADING_ROW + 1}"
        sheet.repeated_row = _HEADING_ROW
        sheet.upright = True
        sheet.print_areas = [f"A1:F{changes.area.bottom}"]
        sheet.input("B5", "tolerance", "Tolerance on a sum", _SUM_TOLERANCE, "0E+00", watched=False)
        return (
            sheet.formula("B3", "", "Inputs edited", '=SUMIF({kind:all},"input",{changes:all})', WHOLE),
            sheet.formula("B4", "", "Results altered", '=SUMIF({kind:all},"result",{changes:all})', WHOLE),
        )

    def _write_row(self, cells: list[Area], block: Block, values: Sequence[object], is_input: bool) -> None:
        _, _, _, then, now, changes = cells
        self._describe(cells, block, values, is_input)
        if not is_input:
            test = _sum_differs(block, then, now)
        elif block.area.is_cell:
            test = f"IF({now.address}={then.address},0,1)"
        else:
            test = self._differences(block, values)
        self.sheet.formula(changes, "", "", f"=IFERROR({test},1)", WHOLE)

    def _write_source(self, cells: list[Area], owner: Sheet, block: Block) -> None:
        """Watches the settings or a file. A file too large to copy is watched by its sum and its count."""
        _, _, _, then, now, changes = cells
        area = block.area
        held = [entry.content for cell, entry in owner.entries.items() if area.holds(cell)]
        self._describe(cells, block, held, is_input=True)
        if math.prod(area.shape) <= MOST_CELLS_COPIED:
            tests = [self._differences(block, [owner.entries[cell].content for cell in area.cells()])]
        else:
            count = sum(content is not None for content in held)
            tests = [_sum_differs(block, then, now), f"ABS(COUNTA({block})-{count})"]
        if owner.holds_a_file:
            around = area._replace(bottom=min(area.bottom + _MARGIN, MAX_ROW), right=area.right + _MARGIN)
            tests.append(f"COUNTA({around.qualified})-COUNTA({block})")
        self.sheet.formula(changes, "", "", f"=IFERROR({'+'.join(tests)},1)", WHOLE)

    def _describe(self, cells: list[Area], block: Block, values: Sequence[object], is_input: bool) -> None:
        sheet = self.sheet
        what, where, kind, then, now, _ = cells
        sheet.text(what, block.label, Role.ROW_LABEL)
        sheet.text(where, str(block.area), Role.ROW_LABEL)
        sheet.text(kind, "input" if is_input else "result", Role.ROW_LABEL)
        total = math.fsum(value for value in values if isinstance(value, int | float))
        single = block.area.is_cell
        sheet.constants(then, np.array(values, dtype=object) if single else total, Role.PYTHON, fitting(total, 7))
        sheet.formula(now, "", "", f"={block}" if single else f"=SUM({block})", fitting(total, 7))

    def _differences(self, block: Block, values: Sequence[object]) -> str:
        """Keeps a copy of a block, and returns an expression for the number of cells that differ from it."""
        copy = self.keep(f"{block.label} ({block.area.sheet})", block, np.array(values, dtype=object)).area.absolute
        return f"SUMPRODUCT(--({block}<>{copy}))+ABS(COUNT({block})-COUNT({copy}))"


def _sum_differs(block: Block, then: Area, now: Area) -> str:
    """Values of both signs can sum to nearly nothing, so the gap is set against their size."""
    size = f"SQRT(SUMSQ({block})*COUNT({block}))"
    return f"IF(ABS({now.address}-{then.address})>{{tolerance}}*{size},1,0)"
