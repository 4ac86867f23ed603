"""Puts the new sheets among the user's, in the workbook's own list of them, and brings its properties up to date."""

import re
from collections.abc import Collection, Mapping
from copy import deepcopy
from itertools import count

from xlbridge.carrying.log import Log
from xlbridge.layout.seal import SEAL_PROPERTY
from xlbridge.xlsx.graft import list_sheet
from xlbridge.xlsx.links import add_link, copy_part, remove_links
from xlbridge.xlsx.package import Element, Package, escape, relationship_id, unescape
from xlbridge.xlsx.reader import is_on

_LONGEST_TITLE = 31
_OUR_PROPERTIES = "xlbridge."
_CUSTOM_PROPERTIES = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/custom-properties"
_FIRST_PROPERTY = 2
_TYPED_PROPERTIES = "subject", "keywords", "description", "category"
_LINKED_WORK = "vbaProject", "externalLink", "connections"
_VIEW = re.compile(rb"<sheetView ")


def free_titles(theirs: Collection[str], needed: Collection[str], old: Collection[str]) -> dict[str, str]:
    """Returns a new title for each of the user's sheets that has one which the new layout needs."""
    ours = {title.casefold() for title in needed}
    taken, renamed = ours | {title.casefold() for title in old}, {}
    for title in theirs:
        if title.casefold() in ours:
            endings = (" (yours)" if number == 1 else f" (yours {number})" for number in count(1))
            titles = (title[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
            renamed[title] = next(other for other in titles if other.casefold() not in taken)
            taken.add(renamed[title].casefold())
    return renamed


def tab_order(old: list[str], new: list[str], titles: Mapping[str, str | None], theirs: Collection[str]) -> list[str]:
    """Our sheets keep the new layout's order. Each of the user's follows the sheet that it followed before.

    `titles` has the new title of each old sheet, or None. Those that were last of all stay last.
    """
    last_of_ours = max((place for place, title in enumerate(old) if title not in theirs), default=-1)
    followers: dict[str | None, list[str]] = {}
    leader = None
    for place, title in enumerate(old):
        if title not in theirs:
            leader = titles[title] or leader
        else:
            followers.setdefault(new[-1] if place > last_of_ours else leader, []).append(titles[title] or title)
    return followers.get(None, []) + [title for ours in new for title in (ours, *followers.get(ours, []))]


def list_sheets(
    host: Package,
    workbook: Element,
    donor: Package,
    parts: Mapping[str, str],
    titles: Mapping[str, str | None],
    ours: Collection[str],
    order: list[str],
    log: Log,
) -> None:
    """Lists the new sheets, whose `parts` are in the host already, in place of `ours`."""
    holder = next(workbook.iterfind("{*}sheets"))
    old = {unescape(entry.get("name", "")): entry for entry in holder}
    views = workbook.findall("{*}bookViews/{*}workbookView")
    active = list(old)[min(int(views[0].get("activeTab", 0)) if views else 0, len(old) - 1)]
    states = {
        unescape(entry.get("name", "")): entry.get("state", "visible")
        for entry in donor.xml(donor.workbook_part).iterfind("{*}sheets/{*}sheet")
    }
    entries = {title: list_sheet(host, workbook, title, part) for title, part in parts.items()}
    for title, entry in entries.items():
        entry.set("state", states[title])
    for was, entry in old.items():
        now = titles[was]
        if now and was not in ours:
            entry.set("name", escape(now))
            entries[now] = entry
        elif now:
            entries[now].set("sheetId", entry.get("sheetId", ""))
            if entry.get("state") == "hidden" and states[now] == "visible":
                entries[now].set("state", "hidden")
                log.has_work = True
    remove_links(host, host.workbook_part, [relationship_id(old[title]) for title in ours])
    holder[:] = [entries[title] for title in order]
    shown = [title for title in order if entries[title].get("state", "visible") == "visible"]
    opening = next((title for title in shown if title == titles[active]), shown[0])
    for view in views:
        view.attrib.update({"activeTab": str(order.index(opening)), "firstSheet": "0"})
    if opening in parts:
        host.parts[parts[opening]] = _VIEW.sub(b'<sheetView tabSelected="1" ', host.parts[parts[opening]], count=1)
    if order != list(old):
        _forget_titles(host)


def recalculate_on_opening(host: Package, workbook: Element) -> None:
    """Drops the order of calculation and the mark of the program that last calculated. We write neither."""
    related = host.related(host.workbook_part)
    remove_links(host, host.workbook_part, [name for name, (kind, _) in related.items() if kind == "calcChain"])
    for settings in workbook.findall("{*}calcPr"):
        for name in ("calcId", "fullCalcOnLoad"):
            settings.attrib.pop(name, "")
        chosen = settings.get("calcMode", "auto") != "auto" or settings.get("fullPrecision") in ("0", "false")
        if not (chosen or is_on(settings, "iterate")):
            workbook.remove(settings)


def _forget_titles(host: Package) -> None:
    """Excel keeps a list of the sheets' titles among the properties, and writes it again when it saves."""
    if (part := host.find("", "extended-properties")) and b"TitlesOfParts" in host.parts.get(part, b""):
        root = host.xml(part)
        for stale in (*root.findall("{*}HeadingPairs"), *root.findall("{*}TitlesOfParts")):
            root.remove(stale)
        host.set_xml(part, root)


def has_own_properties(package: Package) -> bool:
    """Whether a user has given the file properties, macros or links to other files."""
    core = package.find("", "core-properties")
    typed = core in package.parts and any(
        package.xml(core or "").findtext(f"{{*}}{name}") for name in _TYPED_PROPERTIES
    )
    linked = any(kind in _LINKED_WORK for kind, _ in package.related(package.workbook_part).values())
    return typed or linked or any(not name.startswith(_OUR_PROPERTIES) for name in package.properties())


def restamp(host: Package, donor: Package) -> None:
    """Gives the host the donor's stamps in place of its own, but no seal, since it holds someone's work."""
    source = donor.find("", "custom-properties") or ""
    part = host.find("", "custom-properties")
    if part is None:
        part = copy_part(host, donor, source)
        add_link(host, "", _CUSTOM_PROPERTIES, part)
    root = host.xml(part)
    stamps = [deepcopy(entry) for entry in donor.xml(source) if entry.get("name") != SEAL_PROPERTY]
    root[:] = [*(entry for entry in root if not entry.get("name", "").startswith(_OUR_PROPERTIES)), *stamps]
    for number, entry in enumerate(root, start=_FIRST_PROPERTY):
        entry.set("pid", str(number))
    host.set_xml(part, root)
