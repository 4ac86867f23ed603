"""Carries the cells that a user filled on our sheets: notes, formulas and reworded labels."""

from xlbridge.calc.spelling import filled_text
from xlbridge.carrying.labels import without_years
from xlbridge.carrying.log import quoted
from xlbridge.carrying.move import Move
from xlbridge.carrying.parts import unshare
from xlbridge.carrying.sheet_xml import SheetXml, areas_in
from xlbridge.wording import shown
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.package import Element
from xlbridge.xlsx.reader import is_on


def carry_notes(move: Move, cells: list[Cell]) -> None:
    """Writes each of the user's cells at its new place, with its formatting, or lists it."""
    for cell in cells:
        move.log.has_work = True
        place, source = move.placing.places.get(cell), move.old.cells.get(cell)
        if source is None:
            continue
        if place is None or move.new is None or cell in move.book.what_ifs:
            move.lose(_described(move, cell), cell)
            continue
        ours = move.new.cells.get(place)
        element = move.new.put(place, source)
        if cell in move.placing.replacing and ours is not None:
            element.set("s", ours.get("s", "0"))
            _remark_on_year(move, cell, place)
        if cell in move.book.formulas:
            _rewrite_formula(move, cell, place, element)
        if cell in move.placing.displaced:
            sentence = "What you had in {} could not go to the same place, and is now in "
            move.log.remark(f"{sentence}column {place.address.rstrip('0123456789')} of {place.sheet}.", cell)
    if move.new and cells:
        _carry_merges(move, move.new)
        _carry_widths(move, move.new, cells)


def _described(move: Move, cell: Cell) -> str:
    if formula := move.book.formulas.get(cell):
        return f"Your formula {filled_text(formula, cell)} in {cell}"
    value = move.book.values.get(cell)
    return f"Your note {quoted(value) if isinstance(value, str) else shown(value, 15)} in {cell}"


def _remark_on_year(move: Move, cell: Cell, place: Cell) -> None:
    ours = move.placing.matches.new_outlines[place.sheet].page.values.get(place[1:])
    if isinstance(ours, str) and without_years(ours) != ours and cell not in move.book.formulas:
        move.log.remark(f"Your wording stands in {{}}, where the label would now read {quoted(ours)}.", place)


def _rewrite_formula(move: Move, cell: Cell, place: Cell, element: Element) -> None:
    """Each cell of a shared formula gets its own, since they may no longer lie alike."""
    formula, holder = move.book.formulas[cell], next(element.iterfind("{*}f"))
    holder.text = move.references.rewritten(filled_text(formula, cell)[1:], cell.sheet, "formula", cell)
    if formula.array:
        height, width = formula.array.shape
        area = Area(*place, place.row + height - 1, place.column + width - 1)
        holder.set("ref", area.address)
    else:
        unshare(holder)


def _carry_merges(move: Move, new: SheetXml) -> None:
    placing = move.placing
    filled = set(placing.places.values())
    for merge in move.old.root.iterfind("{*}mergeCells/{*}mergeCell"):
        (area,) = areas_in(move.old.title, merge.get("ref", ""))
        first = placing.places.get(area.first)
        if first is None or area.first in placing.replacing:
            continue
        height, width = area.shape
        moved = Area(*first, first.row + height - 1, first.column + width - 1)
        others = [cell for cell in moved.cells() if cell != first]
        if any(placing.is_taken(cell) or cell in filled for cell in others):
            move.log.lose(f"The cells {area} are no longer merged, because the new workbook has no room for that.")
        else:
            filled.update(others)
            new.append_to("mergeCells", new.new("mergeCell", ref=moved.address))


def _carry_widths(move: Move, new: SheetXml, cells: list[Cell]) -> None:
    """A column beyond ours keeps the width that the user gave it, and a row of their own keeps its height."""
    places = {cell: place for cell in cells if (place := move.placing.places.get(cell))}
    ours = max((int(column.get("max", 0)) for column in new.root.iterfind("{*}cols/{*}col")), default=0)
    sources = {place.column: cell.column for cell, place in places.items() if place.column > ours}
    for target, source in sorted(sources.items()):
        for column in move.old.root.iterfind("{*}cols/{*}col"):
            if int(column.get("min", 0)) <= source <= int(column.get("max", 0)) and (width := column.get("width")):
                new.append_to("cols", new.new("col", min=str(target), max=str(target), width=width, customWidth="1"))
    for row, target in {cell.row: place.row for cell, place in places.items()}.items():
        old = move.old.rows.get(row)
        height = old.get("ht", "0") if old is not None and is_on(old, "customHeight") else "0"
        if float(height) > float(new.row(target).get("ht", 0)) + 1:
            new.row(target).attrib.update({"ht": height, "customHeight": "1"})
