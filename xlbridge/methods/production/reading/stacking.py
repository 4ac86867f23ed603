"""Parts a table of catches from tables of indices that stand above or below it, in one text or on one sheet."""

from dataclasses import replace

from xlbridge.methods.production.reading.extent import holds_numbers
from xlbridge.methods.production.reading.headings import MEASURES, Headings


def unstacked(found: Headings) -> list[Headings]:
    """Returns the headings of each table, if just one has a catch and each other has an index or an effort.

    Otherwise later headings may be those of more years, or of another stock, and all is left as one table.
    """
    table, rows = found.table, _rows_of_headings(found)
    if table.turned or len(rows) < 2:
        return [found]
    parts = []
    for row, start, stop in zip(rows, [0, *rows[1:]], [*rows[1:], max(table.rows) + 1], strict=True):
        own = {number: cells for number, cells in table.rows.items() if start <= number < stop}
        parts.append(Headings(replace(table, rows=own), row, found.chosen))
    others = [part for part in parts if "catch" not in part.kinds.values()]
    are_measures = all(not set(MEASURES).isdisjoint(part.kinds.values()) for part in others)
    is_stacked = len(others) == len(parts) - 1 and are_measures and all(part.has_years for part in parts)
    return parts if is_stacked else [found]


def _rows_of_headings(found: Headings) -> list[int]:
    """Returns the rows that name the year, and are the last to do so before some numbers."""
    rows: list[int] = []
    latest = None
    for number, cells in found.table.rows.items():
        if holds_numbers(cells):
            rows += [] if latest is None else [latest]
            latest = None
        elif len(cells) > 1 and "year" in replace(found, row=number).kinds.values():
            latest = number
    return rows
