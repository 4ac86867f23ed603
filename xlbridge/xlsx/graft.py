"""Adds the sheets of a workbook that we wrote, with their charts and styles, to anybody's workbook."""

import re
from functools import cache

from lxml import etree

from xlbridge.xlsx.cell_styles import Styles, rare_form
from xlbridge.xlsx.links import LINK_ID, RELATIONSHIPS, add_link, copy_part
from xlbridge.xlsx.package import Element, Package, escape, namespace

# In a sheet that we wrote, text has its "<" escaped, so these match nothing but the tags themselves.
_CELL_STYLE = re.compile(rb'(<c r="\w+" s=")(\d+)')
_RULE_LOOK = re.compile(rb'(<cfRule [^>]*?dxfId=")(\d+)')
_SELECTED = re.compile(rb'(<sheetView [^>]*?)tabSelected="\w+" ?')


def graft_sheet(host: Package, donor: Package) -> None:
    """Adds the donor's only sheet to the host, after the host's own sheets."""
    styles = Styles(host)
    ((title, part),) = copy_sheets(host, styles, donor).items()
    styles.save()
    workbook = host.xml(host.workbook_part)
    list_sheet(host, workbook, title, part)
    host.set_xml(host.workbook_part, workbook)


def copy_sheets(host: Package, styles: Styles, donor: Package) -> dict[str, str]:
    """Copies each of the donor's sheets, and returns its part in the host by its title. None is listed or selected.

    `styles` are the host's, and gain those of the donor's that they lack.
    """
    if namespace(host.xml(host.workbook_part)) != namespace(donor.xml(donor.workbook_part)):
        raise rare_form(host)
    donor_styles = Styles(donor)
    cell_style = cache(lambda number: b"%d" % styles.adopt(donor_styles, int(number)))
    rule_look = cache(lambda number: b"%d" % styles.adopt_rule_look(donor_styles, int(number)))
    parts = {}
    for title, source in donor.sheets().items():
        assert source
        parts[title] = part = copy_part(host, donor, source)
        content = _CELL_STYLE.sub(lambda found: found[1] + cell_style(found[2]), host.parts[part])
        content = _RULE_LOOK.sub(lambda found: found[1] + rule_look(found[2]), content)
        host.parts[part] = _SELECTED.sub(rb"\1", content)
    return parts


def list_sheet(host: Package, workbook: Element, title: str, part: str) -> Element:
    """Makes a part the last of the sheets in `workbook`, and returns its entry there."""
    link = add_link(host, host.workbook_part, f"{RELATIONSHIPS}/worksheet", part)
    sheets = next(workbook.iterfind("{*}sheets"))
    number = max((int(sheet.get("sheetId", 0)) for sheet in sheets), default=0) + 1
    attributes = {"name": escape(title), "sheetId": str(number), LINK_ID: link}
    return etree.SubElement(sheets, f"{namespace(workbook)}sheet", attributes)
