"""Re-points every formula in the parts that stay: the user's sheets, with their charts, rules, links and tables."""

import re

from xlbridge.calc.spelling import filled_text
from xlbridge.carrying.log import Log, Where
from xlbridge.carrying.references import References
from xlbridge.carrying.sheet_xml import SheetXml, areas_in, local_name
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Book
from xlbridge.xlsx.package import Element, Package, relationships_part

_HOLD_FORMULAS = "f", "formula", "formula1", "formula2", "calculatedColumnFormula", "totalsRowFormula"
_FORMULA_ATTRIBUTES = "location", "textlink", "fmlaLink", "fmlaRange", "fmlaTxbx", "linkedCell", "listFillRange"
_CONTROL_FORMULA = re.compile(rb"(<x:Fmla(?:Link|Range|Txbx)>)([^<]*)")
_RULES = {"conditionalFormatting": "conditional format", "dataValidation": "validation", "hyperlink": "hyperlink"}
_KINDS = {"chartSpace": "chart", "table": "table", "wsDr": "drawing", "formControlPr": "control"}


def rewrite_sheet(sheet: SheetXml, book: Book, references: References) -> set[Cell]:
    """Rewrites one of the user's own sheets if it needs it, and returns the cells whose formulas have changed."""
    changed: set[Cell] = set()
    formulas = {
        cell: holder
        for cell, element in sheet.cells.items()
        if cell in book.formulas and (holder := element.find("{*}f")) is not None
    }
    texts = {}
    for cell in formulas:
        if references.may_change(book.formulas[cell].text):
            before = filled_text(book.formulas[cell], cell)[1:]
            texts[cell] = references.rewritten(before, sheet.title, "formula", cell)
            changed |= {cell} if texts[cell] != before else set()
    # If one cell of a shared formula changes, each gets its own.
    origins = {book.formulas[cell].origin for cell in changed}
    for cell, text in texts.items():
        if book.formulas[cell].origin in origins:
            formulas[cell].text = text
            if formulas[cell].get("t") == "shared":
                unshare(formulas[cell])
    where = f"the sheet {sheet.title}"
    others = [child for child in sheet.root if local_name(child) != "sheetData"]
    if sum(rewrite_element(child, references, sheet.title, "formula", where) for child in others) or changed:
        sheet.save()
    return changed


def unshare(formula: Element) -> None:
    for attribute in ("t", "si", "ref"):
        formula.attrib.pop(attribute, "")


def rewrite_element(element: Element, references: References, home: str | None, what: str, where: Where) -> bool:
    """Rewrites the formulas in an element and all within it, and returns whether any changed."""
    changed = False
    for inner in element.iter("{*}*"):
        name = local_name(inner)
        keys = [key for key in _FORMULA_ATTRIBUTES if inner.get(key)]
        keys += ["val"] if name == "cfvo" and inner.get("val") else []
        if not keys and not (name in _HOLD_FORMULAS and inner.text):
            continue
        rule, cells = _rule_of(inner, home or "")
        sweep = max(cell.bottom for cell in cells) - cells[0].top if cells else 0
        across = max(cell.right for cell in cells) - cells[0].left if cells else 0
        reach = (0, 0) if rule == "hyperlink" else (sweep, across)
        place = cells[0].first if cells else where
        for key in keys or [""]:
            before = inner.get(key, "") if key else inner.text or ""
            after = references.rewritten(before, home, rule or what, place, reach)
            changed |= after != before
            if key:
                inner.set(key, after)
            else:
                inner.text = after
    return changed


def _rule_of(element: Element, sheet: str) -> tuple[str, list[Area]]:
    """Returns the kind of rule that an element is part of, and the cells to which that applies."""
    for outer in (element, *element.iterancestors()):
        if rule := _RULES.get(local_name(outer)):
            return rule, areas_in(sheet, outer.get("sqref") or outer.get("ref") or outer.findtext("{*}sqref") or "")
    return "", []


def rewrite_part(package: Package, part: str, references: References, sheet: str, log: Log) -> None:
    """Rewrites a chart, a table, a pivot table's source or the like, which belongs to one of the user's sheets."""
    where = f"the sheet {sheet}"
    if part.endswith(".vml"):
        package.parts[part] = _CONTROL_FORMULA.sub(
            lambda found: found[1] + references.rewritten(found[2].decode(), None, "control", where).encode(),
            package.parts[part],
        )
    elif part.endswith(".xml") and re.search(rb"!|worksheetSource", package.parts[part]):
        root = package.xml(part)
        changed = rewrite_element(root, references, None, _KINDS.get(local_name(root), "formula"), where)
        for source in root.iter("{*}worksheetSource"):
            changed |= _rewrite_pivot_source(source, references, where, log)
        if changed:
            package.set_xml(part, root)
    rewrite_links(package, part, references, where)


def rewrite_links(package: Package, part: str, references: References, where: str) -> None:
    """A shape's hyperlink to a cell is kept among its part's links, as "#Sheet!A1"."""
    if b'"#' not in package.parts.get(relationships_part(part), b""):
        return
    links, changed = package.xml(relationships_part(part)), False
    for link in links:
        if (target := link.get("Target", "")).startswith("#"):
            link.set("Target", "#" + references.rewritten(target[1:], None, "hyperlink", where))
            changed |= link.get("Target") != target
    if changed:
        package.set_xml(relationships_part(part), links)


def _rewrite_pivot_source(source: Element, references: References, where: str, log: Log) -> bool:
    sheet, cells = source.get("sheet"), source.get("ref")
    if sheet is None or any(key.endswith("}id") for key in source.attrib):
        return False
    title, before = references.new_title(sheet), dict(source.items())
    if sheet in references.ours and cells:
        moved = references.moved(areas_in(sheet, cells)[0]).area
        if moved is None:
            # Excel gives an error for a sheet that is not there, and does not read other cells in its place.
            title = f"{sheet[:21]} (removed)"
            log.lose(f"The pivot table on {where} read {sheet}!{cells}, which the new workbook does not have.")
        else:
            source.set("ref", moved.address)
            log.remark("The pivot table on {} shows the old figures. Check its source, and refresh it.", where)
    source.set("sheet", title or sheet)
    return dict(source.items()) != before
