"""Adds the one sheet of a workbook that we wrote, with its charts and styles, to anybody's workbook."""

import posixpath
from copy import deepcopy
from itertools import count

from lxml import etree

from xlbridge.errors import InputError
from xlbridge.xlsx.package import Element, Package, escape, namespace, relationships_part

_CONTENT_TYPES = "[Content_Types].xml"
_RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_STYLE_ORDER = "numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs"
_FIRST_CUSTOM_FORMAT = 164


def graft_sheet(host: Package, donor: Package) -> None:
    ((title, source),) = donor.sheets().items()
    assert source
    workbook, sheet = host.xml(host.workbook_part), donor.xml(source)
    styles = host.find(host.workbook_part, "styles")
    if namespace(workbook) != namespace(sheet) or styles is None:
        raise InputError(
            f"{host.label} is in a rare form of xlsx. Save it as an ordinary Excel workbook and try again."
        )
    numbers = _merge_styles(host, styles, donor)
    for cell in sheet.iter("{*}c"):
        cell.set("s", numbers[int(cell.get("s", 0))])
    for view in sheet.iter("{*}sheetView"):
        view.attrib.pop("tabSelected", "")
    part = _copy_part(host, donor, source)
    host.set_xml(part, sheet)

    links = host.xml(relationships_part(host.workbook_part))
    taken = {link.get("Id") for link in links}
    link = next(name for number in count(1) if (name := f"rId{number}") not in taken)
    etree.SubElement(
        links, f"{namespace(links)}Relationship", Id=link, Type=f"{_RELATIONSHIPS}/worksheet", Target=f"/{part}"
    )
    host.set_xml(relationships_part(host.workbook_part), links)
    sheets = next(workbook.iterfind("{*}sheets"))
    number = max(int(item.get("sheetId", 0)) for item in sheets) + 1
    attributes = {"name": escape(title), "sheetId": str(number), f"{{{_RELATIONSHIPS}}}id": link}
    etree.SubElement(sheets, f"{namespace(workbook)}sheet", attributes)
    host.set_xml(host.workbook_part, workbook)


def _copy_part(host: Package, donor: Package, source: str) -> str:
    """With all that it refers to, under names that are free. Returns its new name."""
    stem, suffix = posixpath.splitext(source)
    taken = {name.casefold() for name in host.parts}
    part = next(
        name for number in count(1) if (name := f"{stem.rstrip('0123456789')}{number}{suffix}").casefold() not in taken
    )
    host.parts[part] = donor.parts[source]
    types = host.xml(_CONTENT_TYPES)
    kind = next(
        item.get("ContentType", "") for item in donor.xml(_CONTENT_TYPES) if item.get("PartName") == f"/{source}"
    )
    etree.SubElement(types, f"{namespace(types)}Override", PartName=f"/{part}", ContentType=kind)
    host.set_xml(_CONTENT_TYPES, types)
    if related := donor.related(source):
        links = donor.xml(relationships_part(source))
        for link in links:
            link.set("Target", "/" + _copy_part(host, donor, related[link.get("Id", "")][1]))
        host.set_xml(relationships_part(part), links)
    return part


def _merge_styles(host: Package, part: str, donor: Package) -> list[str]:
    """Appends the donor's cell styles, so that the host's keep their numbers. Returns the new numbers."""
    ours, theirs = donor.xml(donor.find(donor.workbook_part, "styles") or ""), host.xml(part)

    def append(section: str, item: Element) -> str:
        holder = theirs.find(f"{{*}}{section}")
        if holder is None:
            holder = etree.Element(namespace(theirs) + section)
            earlier = _STYLE_ORDER[: _STYLE_ORDER.index(section)]
            theirs.insert(sum(theirs.find(f"{{*}}{name}") is not None for name in earlier), holder)
        holder.append(deepcopy(item))
        holder.set("count", str(len(holder)))
        return str(len(holder) - 1)

    moved = {
        attribute: {
            str(number): append(section, item) for number, item in enumerate(ours.iterfind(f"{{*}}{section}/*"))
        }
        for attribute, section in (("fontId", "fonts"), ("fillId", "fills"), ("borderId", "borders"))
    }
    used = max([_FIRST_CUSTOM_FORMAT - 1, *(int(item.get("numFmtId", 0)) for item in theirs.iter("{*}numFmt"))])
    moved["numFmtId"] = {}
    for number, item in enumerate(ours.iterfind("{*}numFmts/*"), start=used + 1):
        moved["numFmtId"][item.get("numFmtId", "")] = str(number)
        item.set("numFmtId", str(number))
        append("numFmts", item)
    numbers = []
    for style in ours.iterfind("{*}cellXfs/*"):
        for attribute, renumbered in moved.items():
            old = style.get(attribute, "0")
            style.set(attribute, renumbered.get(old, old))
        for applied in ("applyNumberFormat", "applyFont", "applyFill", "applyBorder"):
            style.set(applied, "1")
        numbers.append(append("cellXfs", style))
    host.set_xml(part, theirs)
    return numbers
