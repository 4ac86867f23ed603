"""Cuts a table down to its headings and its rows of data, without comments or the sections that follow."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from xlbridge.inputs.numbers import is_missing
from xlbridge.inputs.tables import Item, Table
from xlbridge.methods.production.reading.headings import Headings, any_number, looks_like_a_year, starts_a_comment
from xlbridge.methods.production.reading.notes import Notes, runs_of
from xlbridge.wording import span

Row = Mapping[int, Item]

_CLOSING_COMMENT = re.compile(r"(?<=\d)\s+#.*")
_BETWEEN_NUMBERS = re.compile(r"[\s,;|]+")
_FEWEST_YEARS = 3


def holds_numbers(row: Row) -> bool:
    return any(any_number(cell) is not None for cell in row.values())


def leave_rows(table: Table, rows: Iterable[int], reason: str, notes: Notes) -> None:
    """Accounts for those of these rows that hold numbers."""
    for first, last in runs_of(number for number in rows if holds_numbers(table.rows[number])):
        notes.leave(table.label, span("column" if table.turned else "row", first, last), reason)


def trimmed(headings: Headings, notes: Notes) -> Headings:
    """Returns the headings on a table that holds only them and the rows of data, each under its own heading."""
    table, row = headings.table, headings.row
    outside = table.rows.keys() - {row, *headings.data_rows}
    leave_rows(table, outside, "It comes before the headings.", notes)
    _warn_of_years(table, outside, notes)

    rows = {number: table.rows[number] for number in headings.data_rows}
    comments = [number for number, cells in rows.items() if cells and starts_a_comment(cells[min(cells)])]
    leave_rows(table, comments, "It is a comment.", notes)
    for number in comments:
        del rows[number]
    if table.delimiter:
        rows = {number: _without_comment(cells) for number, cells in rows.items()}

    _refuse_unsplit_rows(headings, rows)
    if later := _later_sections(headings, rows):
        leave_rows(table, later, "It is in another section, after the table of years.", notes)
        _warn_of_years(table, later, notes)
        rows = {number: cells for number, cells in rows.items() if number < later[0]}
    lines = {row: _in_line(headings, list(rows.values())), **rows}
    return replace(headings, table=replace(table, rows=dict(sorted(lines.items()))))


def _without_comment(cells: Row) -> dict[int, Item]:
    kept: dict[int, Item] = {}
    for column, cell in cells.items():
        if starts_a_comment(cell):
            break
        kept[column] = _CLOSING_COMMENT.sub("", cell) if isinstance(cell, str) else cell
    return kept


def _refuse_unsplit_rows(headings: Headings, rows: Mapping[int, Row]) -> None:
    """Refuses a row whose year shares a cell with other numbers, since it would pass for a note."""
    clocks = [column for column, kind in headings.kinds.items() if kind == "year"]
    dated = {number for number, cells in rows.items() if any(any_number(cells.get(clock)) for clock in clocks)}
    for number in sorted(rows.keys() - dated) if dated else ():
        for cell in rows[number].values():
            words = _BETWEEN_NUMBERS.split(str(cell))
            are_values = all(any_number(word) is not None or is_missing(word) for word in words)
            if len(words) > 1 and are_values and any(map(looks_like_a_year, words)) and any_number(cell) is None:
                problem = f"{str(cell)[:60]!r} is several numbers in one cell."
                raise headings.table.error(number, f"{problem} Part them as those of the other rows are parted.")


def _later_sections(headings: Headings, rows: Mapping[int, Row]) -> list[int]:
    """Returns the rows from a title on, if years come before it and what follows does not start with one."""
    clocks = [column for column, kind in headings.kinds.items() if kind == "year"]
    has_years, title = False, None
    for number, cells in rows.items():
        if any(looks_like_a_year(cells.get(column)) for column in clocks):
            has_years, title = True, None
        elif has_years and title is None and len(cells) == 1 and not holds_numbers(cells):
            title = number
        elif title is not None and holds_numbers(cells):
            return [later for later in rows if later >= title]
    return []


def _warn_of_years(table: Table, rows: Iterable[int], notes: Notes) -> None:
    """Warns of rows outside the table that start with a year, since they may belong in it."""
    starts = {number: list(table.rows[number].values())[:2] for number in sorted(rows)}
    dated = [
        number
        for number, cells in starts.items()
        if len(cells) > 1 and looks_like_a_year(cells[0]) and any_number(cells[1]) is not None
    ]
    if dated:
        where = span("column" if table.turned else "row", dated[0], dated[-1])
        message = f"{table.label} has years and numbers outside its table, in {where}, and they are not used."
        notes.warn(
            "unused_rows", f"{message} If they are catches or indices, give them a sheet or a file of their own."
        )


def _in_line(headings: Headings, rows: list[dict[int, Item]]) -> dict[int, Item]:
    """Returns the headings, moved over their columns if a mark of comment or R's names of rows put them out by one.

    A first column of years that has no heading is given one.
    """
    cells, filled = dict(headings.table.rows[headings.row]), [row for row in rows if holds_numbers(row)]
    if not cells or len(filled) < _FEWEST_YEARS:
        return cells
    firsts = [row.get(1) for row in filled]
    are_years = "year" not in headings.kinds.values() and all(map(looks_like_a_year, firsts))
    if headings.table.delimiter:
        ((width, count),) = Counter(map(max, filled)).most_common(1)
        are_numbered = [any_number(first) for first in firsts] == list(range(1, len(filled) + 1))
        if cells.get(1) == "#" and width == max(cells) - 1 and not are_numbered:
            cells = {column - 1: cell for column, cell in cells.items() if column > 1}
        elif 1 in cells and (width, count) == (max(cells) + 1, len(filled)):
            is_a_year = [looks_like_a_year(row.get(2)) for row in filled]
            if are_years or (are_numbered and headings.kinds.get(1) == "year" and all(is_a_year)):
                cells = {column + 1: cell for column, cell in cells.items()}
    return {1: "year", **cells} if are_years else cells
