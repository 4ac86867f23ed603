"""Adds and removes a package's parts, with the links and content types that go with them."""

import posixpath
from collections.abc import Collection, Iterable
from itertools import count

from lxml import etree

from xlbridge.xlsx.package import Package, namespace, relationships_part

RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
LINK_ID = f"{{{RELATIONSHIPS}}}id"
CONTENT_TYPES = "[Content_Types].xml"

_NO_LINKS = b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>'


def add_link(package: Package, source: str, kind: str, target: str, external: bool = False) -> str:
    """Makes one part refer to another, or to something `external`, and returns the link's id. `kind` is a full URI."""
    part = relationships_part(source)
    package.parts.setdefault(part, _NO_LINKS)
    links = package.xml(part)
    taken = {link.get("Id") for link in links}
    name = next(f"rId{number}" for number in count(len(taken) + 1) if f"rId{number}" not in taken)
    link = etree.SubElement(links, f"{namespace(links)}Relationship", Id=name, Type=kind)
    link.attrib.update({"Target": target, "TargetMode": "External"} if external else {"Target": f"/{target}"})
    package.set_xml(part, links)
    return name


def copy_link(package: Package, source: str, name: str, other: str) -> str:
    """Gives the part `other` the link that `source` has under this id, and returns its id there."""
    for link in package.xml(relationships_part(source)):
        if link.get("Id") == name:
            target = link.get("Target", "")
            if link.get("TargetMode") == "External":
                return add_link(package, other, link.get("Type", ""), target, external=True)
            copied = add_link(package, other, link.get("Type", ""), package.related(source)[name][1])
            if target.startswith("#"):
                _set_target(package, other, copied, target)
            return copied
    return ""


def _set_target(package: Package, source: str, name: str, target: str) -> None:
    links = package.xml(relationships_part(source))
    next(link for link in links if link.get("Id") == name).set("Target", target)
    package.set_xml(relationships_part(source), links)


def remove_links(package: Package, source: str, names: Collection[str]) -> None:
    links = package.xml(relationships_part(source))
    links[:] = [link for link in links if link.get("Id") not in names]
    package.set_xml(relationships_part(source), links)


def add_part(package: Package, like: str, content: bytes, kind: str) -> str:
    """Adds a part of this content type, under a free name that differs from `like` only in its number."""
    stem, suffix = posixpath.splitext(like)
    taken = {name.casefold() for name in package.parts}
    candidates = (f"{stem.rstrip('0123456789')}{number}{suffix}" for number in count(1))
    part = next(name for name in candidates if name.casefold() not in taken)
    package.parts[part] = content
    types = package.xml(CONTENT_TYPES)
    types[:] = [entry for entry in types if entry.get("PartName", "").casefold() != f"/{part}".casefold()]
    etree.SubElement(types, f"{namespace(types)}Override", PartName=f"/{part}", ContentType=kind)
    package.set_xml(CONTENT_TYPES, types)
    return part


def copy_part(host: Package, donor: Package, source: str) -> str:
    """Copies a part and all that it refers to, under names that are free, and returns its new name."""
    kinds = (
        entry.get("ContentType", "") for entry in donor.xml(CONTENT_TYPES) if entry.get("PartName") == f"/{source}"
    )
    part = add_part(host, source, donor.parts[source], next(kinds))
    if related := donor.related(source):
        links = donor.xml(relationships_part(source))
        for link in links:
            _, target = related[link.get("Id", "")]
            link.set("Target", "/" + copy_part(host, donor, target))
        host.set_xml(relationships_part(part), links)
    return part


def reachable(package: Package, starts: Iterable[str]) -> set[str]:
    """Returns these parts and all that they refer to, at any remove. The package itself is ""."""
    found, pending = set(), list(starts)
    while pending:
        part = pending.pop()
        if part not in found and (not part or part in package.parts):
            found.add(part)
            pending += [path for _, path in package.related(part).values() if path]
    return found


def remove_unused(package: Package, candidates: Iterable[str]) -> None:
    """Removes those of these parts that nothing refers to any longer."""
    unused = set(candidates) - reachable(package, [""])
    for part in unused:
        package.parts.pop(part, None)
        package.parts.pop(relationships_part(part), None)
    names = {f"/{part}".casefold() for gone in unused for part in (gone, relationships_part(gone))}
    types = package.xml(CONTENT_TYPES)
    types[:] = [entry for entry in types if entry.get("PartName", "").casefold() not in names]
    package.set_xml(CONTENT_TYPES, types)
