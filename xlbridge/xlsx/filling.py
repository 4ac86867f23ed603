"""Text whose rows and columns follow the cell that it is filled to."""

import re

from xlbridge.xlsx.address import MAX_COLUMN, MAX_ROW, column_letters

# XML cannot hold these control characters, so no formula does.
_MARK = re.compile("\x01([rc])(-?[0-9]+)\x02")


def row_mark(offset: int) -> str:
    """Stands for the number of the row that lies this far below the cell."""
    return f"\x01r{offset}\x02"


def column_mark(offset: int) -> str:
    """Stands for the letters of the column that lies this far to the right of the cell."""
    return f"\x01c{offset}\x02"


class FilledText:
    """Prepared once from text with marks, since it is spelled out for thousands of cells."""

    def __init__(self, marked: str) -> None:
        marks = sorted({(kind, int(offset)) for kind, offset in _MARK.findall(marked)})
        self._columns, self._rows = ([offset - 1 for kind, offset in marks if kind == wanted] for wanted in "cr")
        plain = marked.replace("{", "{{").replace("}", "}}")
        self._format = _MARK.sub(lambda mark: f"{{{marks.index((mark[1], int(mark[2])))}}}", plain).format

    def at(self, row: int, column: int) -> str:
        """As in Excel, a reference that leaves the sheet comes back at its other edge."""
        return self._format(
            *[column_letters((column + offset) % MAX_COLUMN + 1) for offset in self._columns],
            *[str((row + offset) % MAX_ROW + 1) for offset in self._rows],
        )
