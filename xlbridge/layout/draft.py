"""Turns laid-out sheets into an .xlsx file."""

import re
import sys
from collections.abc import Sequence

from xlbridge.calc.embedded import EmbeddedEngine
from xlbridge.calc.graph import Graph
from xlbridge.defaults import DEFAULT_SEED
from xlbridge.layout.blocks import Template, resolve, spelling
from xlbridge.layout.cell_xml import sheet_data
from xlbridge.layout.frame import frame, row_heights
from xlbridge.layout.seal import seal
from xlbridge.layout.sheet import ArrayFormula, DataTable, Sheet, finder
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Formula, Value
from xlbridge.xlsx.filling import FilledText
from xlbridge.xlsx.package import Package
from xlbridge.xlsx.reader import read_book

_NUMBERS = float, int
_SHEET_DATA = re.compile("<sheetData ?/>|<sheetData>.*</sheetData>", re.DOTALL)
_DIMENSION = re.compile('<dimension ref="[^"]*"')


class Draft:
    """Sheets on their way to a file. `book` is what it will hold; its formulas have no values until calculated."""

    def __init__(self, sheets: list[Sheet], kind: str, title: str, recipe: str = "{}") -> None:
        self._sheets = sheets
        self._frame, self._style = frame(sheets, kind, title, recipe)
        self.book = read_book(self._frame)
        for sheet in sheets:
            self._enter(sheet)

    def calculate(self, seed: int = DEFAULT_SEED) -> dict[Cell, Value]:
        """Calculates every formula, saves the values in `book` and returns them.

        The engine sees only the text of the formulas and the constants, as any reader of the file would.
        """
        graph = Graph(self.book)
        graph.fix_draws(graph.changing, seed)
        cells = list(graph.anchors)
        values = {
            cell: _as_excel_keeps(value) if type(value) is float else value
            for cell, value in zip(cells, EmbeddedEngine(graph).read(cells), strict=True)
        }
        self.book.values.update(values)
        return values

    def fill(self, sheet: Sheet) -> None:
        """Puts a sheet of plain cells, which no formula reads, in place of the one of that title."""
        self._sheets = [sheet if other.title == sheet.title else other for other in self._sheets]
        self._enter(sheet)

    def package(self, sealed: bool = True) -> Package:
        """Returns the finished file: the frame with the cells written in. Seal none that holds a user's edits."""
        package = self._frame
        for sheet, part in zip(self._sheets, package.sheets().values(), strict=True):
            assert part
            before, after = _SHEET_DATA.split(package.parts[part].decode())
            before = _DIMENSION.sub(f'<dimension ref="{sheet.extent(charts=False).address}"', before)
            cells = sheet_data(sheet, self.book, row_heights(sheet), self._style)
            package.parts[part] = (before + cells + after).encode()
        if sealed:
            seal(package)
        return package

    def _enter(self, sheet: Sheet) -> None:
        """Copies a sheet's constants and formulas into `book`."""
        values = self.book.values
        self.book.formulas.update(formulas_of(sheet, self._sheets))
        for cell, (content, _, _) in sheet.entries.items():
            if isinstance(content, _NUMBERS):
                values[cell] = _as_excel_keeps(float(content))
            elif isinstance(content, DataTable):
                self.book.add_data_table(content.area, content.row_input, content.column_input)
            elif content and isinstance(content, str):
                values[cell] = content


def formulas_of(sheet: Sheet, sheets: Sequence[Sheet]) -> dict[Cell, Formula]:
    """Returns the formulas of one of a workbook's `sheets`, with addresses in place of their placeholders."""
    find, formulas = finder(sheets, sheet), {}
    spellings: dict[Template, FilledText] = {}
    for cell, (content, _, _) in sheet.entries.items():
        if isinstance(content, Template):
            text = spellings.get(content)
            if text is None:
                text = spellings[content] = spelling(content, find)
            formulas[cell] = Formula(text.at(cell.row, cell.column).removeprefix("="), cell)
        elif isinstance(content, ArrayFormula):
            formulas[cell] = Formula(resolve(content.template, find).removeprefix("="), cell, content.template.area)
    return formulas


def _as_excel_keeps(number: float) -> float:
    """Excel turns a denormal number into 0, so the file holds none."""
    return 0.0 if 0 < abs(number) < sys.float_info.min else number
