"""What each cell means, by the keys that the layout gave its blocks. The matching never sees these."""

import re

from xlbridge.layout.styles import Role

_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_NAMES_A_ROW = {"Year", "Age", "Length", "Haul", "Fleet", "Replicate", "Born in", "Trip", "Area", "Coefficient"}


def meanings(workbook, values):
    """By cell: the keys of its blocks, the heading over it, and the year or the like to its left in the same table."""
    found = {}
    for sheet in workbook.sheets:
        headings = {cell: entry.content for cell, entry in sheet.entries.items() if entry.role in _HEADINGS}
        for key, block in sheet.blocks.items():
            if block.area.sheet != sheet.title or sheet.title in ("Checks", "Record", "Guard"):
                continue
            for cell in block.area.cells():
                top = cell._replace(row=block.area.top - 1)
                heading = str(headings.get(top, ""))
                if block.area.shape[1] == 1:
                    heading = _YEAR.sub("", heading)
                row = _row_names(cell, top, headings, values) if block.area.shape[0] > 1 else ()
                found.setdefault(cell, set()).add((key, heading, row))
    return found


_HEADINGS = Role.HEADING, Role.TEXT_HEADING


def _row_names(cell, top, headings, values):
    names = {}
    while top in headings:
        if headings[top] in _NAMES_A_ROW:
            names.setdefault(headings[top], values.get(cell._replace(column=top.column)))
        top = top.moved(0, -1)
    return tuple(names.items())
