"""Carries comments: the older kind, with the boxes that show them, and threads."""

import re

from lxml import etree

from xlbridge.carrying.log import quoted
from xlbridge.carrying.move import Move
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.links import LINK_ID, copy_link
from xlbridge.xlsx.package import Element, relationship_id, unescape

_KINDS = {"comments": "comment", "threadedComment": "threadedComment"}
# Excel writes this tag of HTML's in a drawing that is otherwise XML.
_OPEN_BREAK = re.compile(rb"<br>(?!</br>)")


def carry_comments(move: Move) -> None:
    """The parts that hold the comments are kept, given their new addresses, and linked to the new sheet."""
    package, title = move.old.package, move.old.title
    related = package.related(move.old.part)
    parts = {name: (kind, path) for name, (kind, path) in related.items() if kind in _KINDS and path in package.parts}
    roots = {name: package.xml(path) for name, (_, path) in parts.items()}
    found = {name: list(roots[name].iter(f"{{*}}{_KINDS[kind]}")) for name, (kind, _) in parts.items()}
    # A thread comes with an older comment that only repeats it, so the thread's words are those to quote.
    words: dict[Cell, str] = {}
    for name in sorted(parts, key=lambda name: parts[name][0]):
        texts: dict[Cell, list[str]] = {}
        for comment in found[name]:
            texts.setdefault(_cell(title, comment), []).append(_text(comment))
        words |= {cell: " / ".join(text) for cell, text in texts.items()}
    places = _places(move, words)
    for name, comments in found.items():
        for comment in comments:
            if place := places.get(_cell(title, comment)):
                comment.set("ref", place.address)
            else:
                _remove(comment)
        if move.new and any(comment.getparent() is not None for comment in comments):
            package.set_xml(parts[name][1], roots[name])
            copy_link(package, move.old.part, name, move.new.part)
    for drawing in move.old.root.iterfind("{*}legacyDrawing"):
        _carry_boxes(move, relationship_id(drawing), places)


def _cell(sheet: str, comment: Element) -> Cell:
    return Cell.parse(sheet, comment.get("ref", "A1").partition(":")[0])


def _text(comment: Element) -> str:
    return unescape("".join(piece for text in comment.iterfind("{*}text") for piece in map(str, text.itertext())))


def _remove(element: Element) -> None:
    if (parent := element.getparent()) is not None:
        parent.remove(element)


def _places(move: Move, words: dict[Cell, str]) -> dict[Cell, Cell]:
    """A comment on an empty cell whose place is now taken goes to the nearest free cell to the right."""
    matches = move.placing.matches
    places = {cell: place for cell in words if (place := move.placing(cell))}
    places = {cell: place for place, cell in {place: cell for cell, place in places.items()}.items()}
    used = set(places.values()) | set(move.placing.places.values())
    for cell, text in words.items():
        move.log.has_work = True
        if cell in places:
            continue
        is_empty = cell not in move.book.values and cell not in move.book.formulas
        place = (matches(cell) or move.placing.wanted(cell)) if is_empty else None
        if place is None:
            move.lose(f"Your comment {quoted(text)} on {cell}", cell)
            continue
        while place in used or move.placing.is_taken(place):
            place = place.moved(0, 1)
        places[cell] = place
        used.add(place)
        move.log.remark(f"Your comment on {{}} could not go to the same place, and is now on {place}.", cell)
    return places


def _carry_boxes(move: Move, link: str, places: dict[Cell, Cell]) -> None:
    """Moves each comment's box. Anything else in the same drawing is a control, such as a button, and is listed."""
    package, title = move.old.package, move.old.title
    _, part = package.related(move.old.part).get(link, ("", ""))
    parser = etree.XMLParser(resolve_entities=False, recover=True)
    root = etree.fromstring(_OPEN_BREAK.sub(b"<br/>", package.parts.get(part) or b"<xml/>"), parser)
    for shape in list(root.iterfind("{*}shape")):
        data = shape.find("{*}ClientData")
        if data is None or data.get("ObjectType") != "Note":
            kind = "shape" if data is None else data.get("ObjectType", "").lower()
            move.log.lose(f"A control or embedded object ({kind}) on the sheet {title} was not carried.")
            root.remove(shape)
            continue
        cell = Cell(title, int(data.findtext("{*}Row") or 0) + 1, int(data.findtext("{*}Column") or 0) + 1)
        if place := places.get(cell):
            _move_box(data, cell, place)
        else:
            root.remove(shape)
    if move.new and places and part in package.parts:
        package.parts[part] = etree.tostring(root)
        drawing = move.new.child("legacyDrawing")
        drawing.set(LINK_ID, copy_link(package, move.old.part, link, move.new.part))


def _move_box(data: Element, cell: Cell, place: Cell) -> None:
    for name, number in (("Row", place.row), ("Column", place.column)):
        for element in data.iterfind(f"{{*}}{name}"):
            element.text = str(number - 1)
    # Each of the box's corners is a column, an offset, a row and an offset.
    steps = (place.column - cell.column, 0, place.row - cell.row, 0) * 2
    for anchor in data.iterfind("{*}Anchor"):
        numbers = re.findall(r"-?\d+", anchor.text or "")
        if len(numbers) == len(steps):
            anchor.text = ", ".join(str(max(int(at) + step, 0)) for at, step in zip(numbers, steps, strict=True))
