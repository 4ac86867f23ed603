"""Carries the rest of what a user may give one of our sheets: conditional formats, validations, links and settings."""

import re
from collections.abc import Collection, Hashable, Iterable
from copy import deepcopy

from xlbridge.carrying.move import Move
from xlbridge.carrying.parts import rewrite_element
from xlbridge.carrying.sheet_xml import SheetXml, areas_in, local_name
from xlbridge.layout.styles import BAD, DOUBTFUL, GOOD
from xlbridge.wording import span
from xlbridge.xlsx.address import MAX_ROW, Area, rectangles
from xlbridge.xlsx.cell_styles import Styles, colour_of
from xlbridge.xlsx.links import LINK_ID, copy_link
from xlbridge.xlsx.package import Element, Package, relationship_id
from xlbridge.xlsx.reader import is_on

_CELLS_AND_NUMBERS = re.compile(r"(?:(?:'[^']+'|\w+)!)?\$?[A-Z]{1,3}\$?\d+|[\d.]+(?:E[-+]?\d+)?|\s|\(\)")
_OUR_ADVICE = re.compile(r"Type .+\.")
_NOT_CARRIED = {
    "tableParts": "A table",
    "scenarios": "A scenario",
    "protectedRanges": "A range that may be edited",
    "picture": "The background picture",
    "legacyDrawingHF": "A picture in the header or footer",
    "sparklineGroups": "A sparkline",
    "slicerList": "A slicer",
    "pivotTable": "A pivot table",
    "queryTable": "A query",
}


def our_rule_shapes(package: Package, styles: Styles) -> set[Hashable]:
    """Returns the shapes of the conditional formats in a workbook that we have just laid out."""
    parts = (part for part in package.sheets().values() if part and b"<cfRule" in package.parts[part])
    return {_shape(rule, styles) for part in parts for rule in package.xml(part).iter("{*}cfRule")}


def _shape(rule: Element, styles: Styles) -> Hashable:
    """Returns what is the same in one of our rules from year to year: its colours, and its formula but for cells."""
    if rule.get("type") == "colorScale":
        return tuple(map(colour_of, rule.iter("{*}color")))
    formula = _CELLS_AND_NUMBERS.sub("", rule.findtext("{*}formula") or "")
    return rule.get("type"), styles.rule_colours(int(rule.get("dxfId", 1 << 30))), formula


def carry_rules(move: Move, ours: Collection[Hashable]) -> None:
    """`ours` has the shapes of our own conditional formats."""
    root, groups = move.old.root, []
    for group in root.iterfind("{*}conditionalFormatting"):
        theirs = [rule for rule in group.iterfind("{*}cfRule") if not _is_ours(move, group, rule, ours)]
        if theirs:
            copy = deepcopy(group)
            copy[:] = [_without_extensions(rule) for rule in theirs]
            if _readdress(move, copy, "sqref", "conditional format"):
                groups.append(copy)
    if move.new and groups:
        _put_first(move.new, groups)
    for validation in root.iterfind("{*}dataValidations/{*}dataValidation"):
        if not _OUR_ADVICE.fullmatch(validation.get("error", "")):
            copy = deepcopy(validation)
            if _readdress(move, copy, "sqref", "validation") and move.new:
                _add_validation(move.new, copy)
    for link in root.iterfind("{*}hyperlinks/{*}hyperlink"):
        copy = deepcopy(link)
        if _readdress(move, copy, "ref", "hyperlink") and move.new:
            if name := relationship_id(link):
                copy.set(LINK_ID, copy_link(move.old.package, move.old.part, name, move.new.part))
            move.new.append_to("hyperlinks", copy)
    _carry_tab(move)
    _list_the_rest(move)


def _is_ours(move: Move, group: Element, rule: Element, ours: Collection[Hashable]) -> bool:
    if _shape(rule, move.styles) in ours:
        return True
    # One of ours may have gone with its sheet or its table, and is then known only by its colours and its cells.
    if rule.get("type") == "colorScale":
        looks_ours = "FFFFFF" in map(colour_of, rule.iter("{*}color")) and all(
            level.get("type") in ("num", "formula") for level in rule.iter("{*}cfvo")
        )
    else:
        fill, _ = move.styles.rule_colours(int(rule.get("dxfId", 1 << 30)))
        looks_ours = rule.get("type") == "expression" and fill in (GOOD[0], BAD[0], DOUBTFUL[0])
    areas = areas_in(move.old.title, group.get("sqref", ""))
    return looks_ours and not any(move.placing(area.first) for area in areas)


def _without_extensions(rule: Element) -> Element:
    """Newer settings of a rule are kept in another element, which is not carried."""
    copy = deepcopy(rule)
    copy[:] = [child for child in copy if local_name(child) != "extLst"]
    return copy


def _readdress(move: Move, element: Element, attribute: str, what: str) -> bool:
    """Points an element at its new cells, and its formulas at theirs. Lists it and returns False if it has none."""
    move.log.has_work = True
    areas = areas_in(move.old.title, element.get(attribute, ""))
    moved = [move.references.moved(area).area for area in areas]
    # A formula is written for the first cell, and would mean another thing if that had gone.
    first = areas and moved[0] and (areas[0].shape[0] == MAX_ROW or move.placing(areas[0].first) in (moved[0].first,))
    has_cells = any(re.search(r"[A-Z]\$?\d", "".join(map(str, child.itertext()))) for child in element)
    if not any(moved) or (has_cells and not first):
        moved = [None] * len(areas)
    for area, place in zip(areas, moved, strict=True):
        if place is None:
            move.lose(f"Your {what} on {area}", area.first)
    if any(moved):
        rewrite_element(element, move.references, move.old.title, what, areas[0].first)
        element.set(attribute, " ".join(area.address for area in moved if area))
    return any(moved)


def _put_first(sheet: SheetXml, groups: list[Element]) -> None:
    """The user's rules take priority over ours, as a rule that is added in Excel does."""
    theirs = sorted((rule for group in groups for rule in group), key=lambda rule: int(rule.get("priority", 0)))
    for priority, rule in enumerate([*theirs, *sheet.root.iter("{*}cfRule")], start=1):
        rule.set("priority", str(priority))
    for group in groups:
        sheet.add(group)


def _add_validation(sheet: SheetXml, validation: Element) -> None:
    """A cell can have only one validation, so ours gives way."""
    theirs = areas_in(sheet.title, validation.get("sqref", ""))
    for other in sheet.root.findall("{*}dataValidations/{*}dataValidation"):
        if _OUR_ADVICE.fullmatch(other.get("error", "")):
            cells = (cell for area in areas_in(sheet.title, other.get("sqref", "")) for cell in area.cells())
            left = rectangles(cell for cell in cells if not any(area.holds(cell) for area in theirs))
            other.set("sqref", " ".join(area.address for area in left))
            if not left:
                sheet.child("dataValidations").remove(other)
    holder = sheet.child("dataValidations")
    holder.append(validation)
    holder.set("count", str(len(holder)))


def _carry_tab(move: Move) -> None:
    """Macros know a sheet by its code name."""
    for settings in move.old.root.iterfind("{*}sheetPr"):
        if move.new and (name := settings.get("codeName")):
            move.new.child("sheetPr").set("codeName", name)
        for colour in settings.iterfind("{*}tabColor"):
            move.log.has_work = True
            if move.new:
                move.new.child("sheetPr").insert(0, deepcopy(colour))


def _list_the_rest(move: Move) -> None:
    root, title = move.old.root, move.old.title
    extensions = [inner for outer in root.iterfind("{*}extLst/{*}ext") for inner in outer]
    kinds = [local_name(element) for element in (*root, *extensions) if len(element) or relationship_id(element)]
    kinds += [kind for kind, _ in move.old.package.related(move.old.part).values()]
    things = [_NOT_CARRIED[kind] for kind in kinds if kind in _NOT_CARRIED]
    for holder in extensions:
        for rule in holder if local_name(holder) in ("conditionalFormattings", "dataValidations") else ():
            if rule.find(".//{*}dataBar") is None:
                kind = "validation" if local_name(rule) == "dataValidation" else "conditional format"
                things.append(f"Your {kind} of a newer kind, in {rule.findtext('{*}sqref')},")
    if any(is_on(protection, "sheet") for protection in root.iterfind("{*}sheetProtection")):
        things.append("The protection")
    if root.find("{*}autoFilter") is not None and not (move.new and move.new.root.find("{*}autoFilter") is not None):
        things.append("The filter")
    for thing in things:
        move.log.lose(f"{thing} on the sheet {title} was not carried.")
    rows = [Area(title, number, 1, number, 1) for number, row in move.old.rows.items() if is_on(row, "hidden")]
    hidden = [span("row", area.top, area.bottom) for area in rectangles(area.first for area in rows)]
    columns: Iterable[Element] = (column for column in root.iterfind("{*}cols/{*}col") if is_on(column, "hidden"))
    hidden += [span("column", int(column.get("min", 1)), int(column.get("max", 1))) for column in columns]
    for lines in hidden:
        move.log.lose(f"The hiding of {lines} on the sheet {title} was not carried.")
