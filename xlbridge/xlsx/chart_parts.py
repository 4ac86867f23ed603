"""Brings charts up to date with their cells: the copy of the data that Excel keeps in each, and fixed axes."""

from collections.abc import Iterator, Mapping

from lxml import etree

from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Value
from xlbridge.xlsx.package import Element, Package, namespace
from xlbridge.xlsx.patch import spelled

# The least and the most that an axis must show.
Limits = tuple[float | None, float | None]


def update_charts(
    package: Package, charts: Mapping[tuple[str, str], tuple[Limits, Limits]], values: Mapping[Cell, Value]
) -> None:
    """Updates only the charts listed, each by its sheet and title, with limits for the axis across and the axis up."""
    for sheet, part in _chart_parts(package, {sheet for sheet, _ in charts}):
        root = package.xml(part)
        title = "".join(run.text or "" for run in root.iterfind("{*}chart/{*}title//{*}t"))
        if (sheet, title) in charts:
            limits_across, limits_up = charts[sheet, title]
            before = etree.tostring(root)
            for reference in root.iter("{*}numRef"):
                refill(reference, values)
            for axis in root.iter("{*}valAx"):
                upright = any(place.get("val") in ("l", "r") for place in axis.iterfind("{*}axPos"))
                _widen(axis, limits_up if upright else limits_across)
            if etree.tostring(root) != before:
                package.set_xml(part, root)


def _chart_parts(package: Package, sheets: set[str]) -> Iterator[tuple[str, str]]:
    """Yields the sheet and the part of each chart on these sheets."""
    if not sheets:
        return
    for sheet, part in package.sheets().items():
        if part and sheet in sheets and (drawing := package.find(part, "drawing")):
            yield from ((sheet, path) for kind, path in package.related(drawing).values() if kind == "chart")


def series_area(reference: Element) -> Area | None:
    """Returns the cells that a part of a chart shows, if they are one plain range."""
    sheet, _, address = (reference.findtext("{*}f") or "").rpartition("!")
    try:
        return Area.parse(sheet.removeprefix("'").removesuffix("'").replace("''", "'"), address)
    except ValueError:
        return None


def refill(reference: Element, values: Mapping[Cell, Value]) -> None:
    """Replaces a series' copy of its data with what its cells now hold: numbers, or in a copy of text any value."""
    area = series_area(reference)
    cache = next((child for child in reference if str(child.tag).endswith(("}numCache", "}strCache"))), None)
    if area is None or cache is None or (count := cache.find("{*}ptCount")) is None:
        return
    for point in cache.findall("{*}pt"):
        cache.remove(point)
    cells, is_text = list(area.cells()), str(cache.tag).endswith("strCache")
    count.set("val", str(len(cells)))
    for position, cell in reversed(list(enumerate(cells))):
        value = values.get(cell)
        if isinstance(value, float) or (is_text and value is not None):
            point = etree.Element(f"{namespace(cache)}pt", idx=str(position))
            etree.SubElement(point, f"{namespace(cache)}v").text = spelled(value)[1] if is_text else repr(value)
            count.addnext(point)


def _widen(axis: Element, limits: Limits) -> None:
    """Moves a fixed end of an axis out to its limit. A range that the user chose stays if it still shows everything."""
    least, most = limits
    for tag, outer, limit in (("min", min, least), ("max", max, most)):
        end = axis.find(f"{{*}}scaling/{{*}}{tag}")
        if end is None or limit is None:
            continue
        old = float(end.get("val", limit))
        if outer(old, limit) != old:
            end.set("val", repr(float(limit)))
