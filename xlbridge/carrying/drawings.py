"""Tells our charts from the user's own charts, pictures and text boxes, and carries theirs."""

from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from itertools import count
from typing import NamedTuple

from xlbridge.carrying.labels import without_numbers
from xlbridge.carrying.move import Move
from xlbridge.carrying.parts import rewrite_element
from xlbridge.carrying.sheet_xml import SheetXml
from xlbridge.layout.styles import NAVY, RULE
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.links import LINK_ID, RELATIONSHIPS, add_link, add_part, copy_link
from xlbridge.xlsx.package import Element, Package, relationship_id

_EMPTY = b'<wsDr xmlns="http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing"/>'
_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.drawing+xml"
# The size of a usual cell, in the drawing's own units.
_CELL_WIDTH, _CELL_HEIGHT = 609_600, 190_500


class Drawn(NamedTuple):
    """One thing on a sheet's drawing. `title` is a chart's, and `is_ours` says whether it has our charts' look."""

    anchor: Element
    area: Area
    kind: str
    title: str
    is_ours: bool


def drawn_on(package: Package, sheet: str, part: str) -> list[Drawn]:
    drawing = package.find(part, "drawing")
    if drawing is None or drawing not in package.parts:
        return []
    related, found = package.related(drawing), []
    for anchor in package.xml(drawing).iterchildren("{*}*"):
        links = [related.get(relationship_id(chart), ("", "")) for chart in anchor.iter("{*}chart")]
        charts = [package.xml(path) for _, path in links if path in package.parts]
        kind = "chart" if charts else "picture" if anchor.find(".//{*}pic") is not None else "shape or text box"
        title = "".join(run.text or "" for chart in charts for run in chart.iterfind("{*}chart/{*}title//{*}t"))
        found.append(Drawn(anchor, _area(sheet, anchor), kind, title, len(charts) == 1 and _has_our_look(charts[0])))
    return found


def _has_our_look(chart: Element) -> bool:
    def colours(path: str) -> set[str]:
        return {colour.get("val", "").upper() for colour in chart.iterfind(f"{path}//{{*}}srgbClr")}

    return NAVY in colours("{*}chart/{*}title") and RULE in colours(".//{*}majorGridlines")


def _area(sheet: str, anchor: Element) -> Area:
    def number(path: str) -> int:
        return int(anchor.findtext(f".//{path}") or 0)

    top, left = number("{*}from/{*}row") + 1, number("{*}from/{*}col") + 1
    if anchor.find(".//{*}to") is not None:
        bottom = number("{*}to/{*}row") + bool(number("{*}to/{*}rowOff"))
        right = number("{*}to/{*}col") + bool(number("{*}to/{*}colOff"))
        return Area(sheet, top, left, max(bottom, top), max(right, left))
    size = next(anchor.iterfind("{*}ext"), anchor)
    return Area(
        sheet, top, left, top + int(size.get("cy", 0)) // _CELL_HEIGHT, left + int(size.get("cx", 0)) // _CELL_WIDTH
    )


def users_drawings(old: list[Drawn], new: list[Drawn]) -> Iterator[Drawn]:
    """A chart is ours if it has our look or our title. A copy of one, beyond those that we draw, is the user's."""
    ours = {drawn.title for drawn in new}
    shapes = {without_numbers(title) for title in ours}
    spare = Counter(drawn.title for drawn in new)
    for drawn in old:
        spare[drawn.title] -= drawn.kind == "chart"
        is_copy = drawn.title in ours and spare[drawn.title] < 0
        has_our_title = bool(drawn.title) and without_numbers(drawn.title) in shapes
        # A user may well title a chart as we do, so a title counts only if no chart with our look has it.
        restyled = has_our_title and not any(other.is_ours and other.title == drawn.title for other in old)
        if not (drawn.is_ours or restyled) or (is_copy and sum(o.is_ours and o.title == drawn.title for o in old) > 1):
            yield drawn


def carry_drawings(move: Move, theirs: list[Drawn]) -> None:
    """Adds the user's things to the new sheet's drawing. The parts that they show stay where they are."""
    if not theirs:
        return
    move.log.has_work = True
    if move.new is None:
        for drawn in theirs:
            move.lose(f"Your {drawn.kind} at {drawn.area.first}", drawn.area.first)
        return
    package = move.old.package
    source, target = package.find(move.old.part, "drawing") or "", _drawing_of(move.new)
    root = package.xml(target)
    numbers = count(max((int(item.get("id", 0)) for item in root.iter("{*}cNvPr")), default=0) + 1)
    renumbered: dict[str, str] = {}
    for drawn in theirs:
        anchor = deepcopy(drawn.anchor)
        _shift(anchor, *_steps(move, drawn))
        for element in anchor.iter("{*}*"):
            for key, value in element.items():
                if key.startswith(f"{{{RELATIONSHIPS}}}") and value:
                    element.set(key, copy_link(package, source, value, target))
        for item in anchor.iter("{*}cNvPr"):
            renumbered[item.get("id", "")] = number = str(next(numbers))
            item.set("id", number)
        rewrite_element(anchor, move.references, move.old.title, drawn.kind, f"the sheet {move.old.title}")
        root.append(anchor)
    for end in root.iter("{*}stCxn", "{*}endCxn"):
        end.set("id", renumbered.get(end.get("id", ""), "0"))
    package.set_xml(target, root)


def _drawing_of(sheet: SheetXml) -> str:
    part = sheet.package.find(sheet.part, "drawing")
    if part is None:
        part = add_part(sheet.package, "xl/drawings/drawing1.xml", _EMPTY, _CONTENT_TYPE)
        sheet.child("drawing").set(LINK_ID, add_link(sheet.package, sheet.part, f"{RELATIONSHIPS}/drawing", part))
    return part


def _steps(move: Move, drawn: Drawn) -> tuple[int, int]:
    """Returns how far down and across a thing moves. One that hid nothing of ours is kept clear of our cells."""
    assert move.new
    area, placing = drawn.area, move.placing
    row, column = placing.sheets[area.sheet].nearest(area.first[1:])
    old = placing.matches.sheets[area.sheet].old.page.values
    down, across = row - area.top, column - area.left
    if not any(cell[1:] in old or placing.was_covered(cell) for cell in area.cells()):
        title, start = move.new.title, across
        while any(placing.is_taken(Cell(title, at + down, to + across)) for _, at, to in area.cells()):
            across += 1
        if across != start:
            move.log.remark(f"Your {drawn.kind} at {{}} was moved to the right, to keep it clear.", area.first)
    return down, across


def _shift(anchor: Element, down: int, across: int) -> None:
    for corner in anchor.iter("{*}from", "{*}to"):
        for name, step in (("row", down), ("col", across)):
            for line in corner.iterfind(f"{{*}}{name}"):
                line.text = str(max(int(line.text or 0) + step, 0))
