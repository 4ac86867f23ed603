"""A worksheet's XML, open for changes that keep its elements in the order that the schema demands."""

from copy import deepcopy
from functools import cached_property

from lxml import etree

from xlbridge.xlsx.address import MAX_COLUMN, MAX_ROW, Area, Cell, column_number
from xlbridge.xlsx.package import Element, Package, cells_of, namespace, rows_of
from xlbridge.xlsx.patch import insert_in_order

_ORDER = (
    *("sheetPr", "dimension", "sheetViews", "sheetFormatPr", "cols", "sheetData", "sheetCalcPr", "sheetProtection"),
    *("protectedRanges", "scenarios", "autoFilter", "sortState", "dataConsolidate", "customSheetViews", "mergeCells"),
    *("phoneticPr", "conditionalFormatting", "dataValidations", "hyperlinks", "printOptions", "pageMargins"),
    *("pageSetup", "headerFooter", "rowBreaks", "colBreaks", "customProperties", "cellWatches", "ignoredErrors"),
    *("smartTags", "drawing", "legacyDrawing", "legacyDrawingHF", "picture", "oleObjects", "controls"),
    *("webPublishItems", "tableParts", "extLst"),
)


class SheetXml:
    """One sheet of a package. It is parsed when first needed, and `save` writes it back only if it was."""

    def __init__(self, package: Package, title: str, part: str) -> None:
        self.package, self.title, self.part = package, title, part
        self._added: dict[Cell, Element] = {}

    @cached_property
    def root(self) -> Element:
        return self.package.xml(self.part)

    @cached_property
    def rows(self) -> dict[int, Element]:
        return dict(rows_of(self.root))

    @cached_property
    def cells(self) -> dict[Cell, Element]:
        return {cell: found for number, row in self.rows.items() for cell, found in cells_of(self.title, number, row)}

    def new(self, name: str, **attributes: str) -> Element:
        return etree.Element(namespace(self.root) + name, attributes)

    def add(self, element: Element) -> Element:
        """Puts an element in its place among the sheet's own, after any of the same name."""
        earlier = _ORDER[: _ORDER.index(local_name(element)) + 1]
        before = [place for place, child in enumerate(self.root, start=1) if local_name(child) in earlier]
        self.root.insert(max(before, default=0), element)
        return element

    def child(self, name: str) -> Element:
        """Returns the sheet's element of this name, which is added if there is none."""
        found = self.root.find(f"{{*}}{name}")
        return self.add(self.new(name)) if found is None else found

    def append_to(self, name: str, element: Element) -> None:
        holder = self.child(name)
        holder.append(element)
        if "count" in holder.attrib:
            holder.set("count", str(int(holder.get("count", 0)) + 1))

    def put(self, cell: Cell, element: Element) -> Element:
        """Puts a copy of a cell's element at this address, in place of any that is there, and returns it."""
        element = deepcopy(element)
        element.set("r", cell.address)
        element.tail = None
        if (present := self.cells.get(cell)) is not None and (row := present.getparent()) is not None:
            row.replace(present, element)
        else:
            self._added[cell] = element
        self.cells[cell] = element
        return element

    def row(self, number: int) -> Element:
        if number not in self.rows:
            self._add_rows({number})
        return self.rows[number]

    def save(self) -> None:
        if "root" not in vars(self):
            return
        self._add_rows({cell.row for cell in self._added})
        by_row: dict[int, dict[int, Element]] = {}
        for cell, element in self._added.items():
            by_row.setdefault(cell.row, {})[cell.column] = element
        for number, new in by_row.items():
            row = self.rows[number]
            insert_in_order(row, {cell.column: found for cell, found in cells_of(self.title, number, row)}, new)
        if self._added:
            bottom, right = max(cell.row for cell in self.cells), max(cell.column for cell in self.cells)
            self.child("dimension").set("ref", Area(self.title, 1, 1, bottom, right).address)
        self._added = {}
        self.package.set_xml(self.part, self.root)

    def _add_rows(self, numbers: set[int]) -> None:
        new = {number: self.new("row", r=str(number)) for number in numbers if number not in self.rows}
        if new:
            insert_in_order(self.child("sheetData"), self.rows, new)


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def areas_in(sheet: str, text: str) -> list[Area]:
    """Returns the areas in a list such as "A1:B2 D:D"."""
    return [_area(sheet, address.replace("$", "")) for address in text.split()]


def _area(sheet: str, address: str) -> Area:
    first, _, last = address.partition(":")
    if first.isalpha():
        return Area(sheet, 1, column_number(first), MAX_ROW, column_number(last or first))
    if first.isdecimal():
        return Area(sheet, int(first), 1, int(last or first), MAX_COLUMN)
    return Area.parse(sheet, address)
