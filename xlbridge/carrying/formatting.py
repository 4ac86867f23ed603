"""Carries the formatting that a user gave our cells, such as a highlight, italics or a number format."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from functools import cache

from xlbridge.carrying.looks import HEADINGS, appearance_of, changed_parts
from xlbridge.carrying.move import Move
from xlbridge.layout.styles import GENERAL, Role
from xlbridge.xlsx.address import Cell, rectangles
from xlbridge.xlsx.cell_styles import Appearance
from xlbridge.xlsx.reader import is_on

# The formats that we choose from the size of the numbers, and which new data may therefore change.
_FITTED = re.compile(r"General|0|#,##0(\.0+)?|0\.0+E\+00")
# Formats such as we use, by which one is known where the new layout has no cell to compare with.
_PLAIN = re.compile(r"General|@|[-+;#,0.%E]+( ?\(\w+\))?|\[.*")


def carry_formatting(move: Move) -> None:
    looks = move.placing.matches.old_looks
    usual = _usual_formats(move)
    blend = cache(move.styles.blend)
    homeless = []
    for cell in move.old.cells:
        if cell in move.placing.matches.users_cells and cell not in move.placing.replacing:
            continue
        if cell not in looks.roles and not _shows(looks.appearance(cell)):
            continue
        place = move.placing(cell)
        if not (parts := _changes(move, cell, place, usual)):
            continue
        move.log.has_work = True
        if place is None or move.new is None:
            homeless += [cell] if cell in move.book.values or cell in move.book.formulas else []
        elif (element := move.new.cells.get(place)) is None:
            move.new.put(place, move.new.new("c", s=str(looks.numbers[cell])))
        else:
            element.set("s", str(blend(int(element.get("s", 0)), looks.numbers[cell], parts)))
    for area in rectangles(homeless):
        move.lose(f"Your formatting of {area}", area.first)
    _carry_whole_rows(move)


def _shows(appearance: Appearance) -> bool:
    """Whether a style can be seen in an empty cell. openpyxl copies our own rule along a merged range."""
    return bool(appearance.fill or appearance.border - appearance_of(Role.FORMULA).border)


def _changes(move: Move, cell: Cell, place: Cell | None, usual: dict[Hashable, str]) -> frozenset[str]:
    matches = move.placing.matches
    appearance, role = matches.old_looks.appearance(cell), matches.old_looks.roles.get(cell)
    new_role = matches.new_looks.roles.get(place) if place else None
    if role is None:
        # Next year's data may be typed in plain cells, which then take our look.
        return frozenset(part for part in ("fill", "border") if getattr(appearance, part))
    if cell not in move.book.values and cell not in move.book.formulas and new_role is None:
        # Programs give the hidden cells of a merged range whatever style they like.
        return changed_parts(appearance) & {"fill"}
    parts, theirs = changed_parts(appearance, new_role), appearance.number_format
    if place is None or new_role is None:
        is_theirs = not (_PLAIN.fullmatch(theirs) or role in HEADINGS or theirs in matches.new_looks.number_formats)
    else:
        ours = matches.new_looks.appearance(place).number_format
        if _FITTED.fullmatch(theirs) and _FITTED.fullmatch(ours):
            # Only a cell that stands out from a column that we format alike is known to be the user's doing.
            old_usual, new_usual = usual.get(_column(move, cell)), usual.get(_column(move, place, old=False))
            stands_out = old_usual not in (None, theirs) and new_usual is not None
            is_theirs = theirs != ours and stands_out and theirs != GENERAL
        else:
            is_theirs = theirs != ours and (role is new_role or bool(parts)) and cell not in move.placing.replacing
    return parts | {"number_format"} if is_theirs else parts


def _column(move: Move, cell: Cell, old: bool = True) -> Hashable:
    pair = move.placing.matches.sheets[move.old.title]
    table = (pair.old if old else pair.new).table_at.get(cell[1:])
    return (table, cell.column) if table and table.top != cell.row else None


def _usual_formats(move: Move) -> dict[Hashable, str]:
    """Returns the format of most cells in each old column of a table, and that of each new column that has only one."""
    matches = move.placing.matches
    if (pair := matches.sheets.get(move.old.title)) is None:
        return {}
    usual: dict[Hashable, str] = {}
    for outline, looks in ((pair.old, matches.old_looks), (pair.new, matches.new_looks)):
        counts: dict[Hashable, Counter[str]] = defaultdict(Counter)
        for spot, table in outline.table_at.items():
            if spot[0] != table.top and spot in outline.page.roles:
                counts[table, spot[1]][looks.appearance(outline.page.cell(spot)).number_format] += 1
        for column, found in counts.items():
            if outline is pair.old or len(found) == 1:
                usual[column] = found.most_common(1)[0][0]
    return usual


def _carry_whole_rows(move: Move) -> None:
    """A row that was highlighted as a whole has a style of its own, for the cells that hold nothing."""
    appearances = move.placing.matches.old_looks.styles.appearances
    for number, row in move.old.rows.items():
        style = int(row.get("s", 0))
        if is_on(row, "customFormat") and style < len(appearances) and _shows(appearances[style]):
            place = move.placing.wanted(Cell(move.old.title, number, 1))
            if place and move.new:
                move.log.has_work = True
                move.new.row(place.row).attrib.update({"s": str(style), "customFormat": "1"})
