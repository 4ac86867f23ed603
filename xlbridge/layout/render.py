"""Turns laid-out sheets into an .xlsx file whose formulas have no saved values yet."""

import io
import textwrap
from copy import copy
from typing import Any

import openpyxl
from openpyxl.cell import Cell as NativeCell
from openpyxl.formatting.rule import ColorScale, FormatObject, Rule
from openpyxl.packaging.custom import StringProperty
from openpyxl.styles import Alignment, Border, Color, Font, PatternFill, Side
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet import formula as native_formula
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from xlbridge.layout.blocks import Block, Finder, Template, resolve
from xlbridge.layout.charts import native_chart
from xlbridge.layout.sheet import Allowed, ArrayFormula, DataTable, Entry, Sheet
from xlbridge.layout.styles import COLUMN_WIDTH, RULE, Role
from xlbridge.layout.verdicts import FORMAT_PROPERTY, KIND_PROPERTY
from xlbridge.version import FORMAT_VERSION, __version__
from xlbridge.xlsx.address import Area, Cell, column_letters
from xlbridge.xlsx.package import Package, escape
from xlbridge.xlsx.solver import solver_names

FONT = "Calibri"

_ROW_HEIGHT, _LINE_SPACING, _TALLEST_ROW = 15.0, 1.3, 409.0
# A column's width counts digits of 11-point type; prose of that size runs a little narrower.
_LETTERS_PER_WIDTH = 11.6
_SCHEMA_FONT_ORDER = (
    "b",
    "i",
    "strike",
    "u",
    "vertAlign",
    "sz",
    "color",
    "name",
    "family",
    "charset",
    "scheme",
)


def render(sheets: list[Sheet], kind: str, title: str) -> bytes:
    """The file opens at the second sheet, the first being About."""
    by_title = {sheet.title: sheet for sheet in sheets}

    def find(sheet: str, key: str) -> Block:
        return by_title[sheet][key]

    native = openpyxl.Workbook()
    native.remove(native.worksheets[0])
    for sheet in sheets:
        page = native.create_sheet(sheet.title)
        _write_cells(sheet, page, find)
        _write_sizes(sheet, page)
        _write_rules(sheet, page, find)
        _write_names(sheet, page, native)
        _write_page_setup(sheet, page, title)
        for chart in sheet.charts:
            page.add_chart(native_chart(chart))
        page.sheet_view.tabSelected = sheet is sheets[1]
    native.active = 1
    native.properties.title, native.properties.creator = escape(title), f"xlbridge {__version__}"
    for name, value in ((KIND_PROPERTY, kind), (FORMAT_PROPERTY, str(FORMAT_VERSION))):
        native.custom_doc_props.append(StringProperty(name=name, value=value))  # type: ignore[attr-defined]
    buffer = io.BytesIO()
    native.save(buffer)
    return buffer.getvalue()


def order_fonts(package: Package) -> None:
    """openpyxl writes a font's properties in an order that the schema rejects."""
    part = package.find(package.workbook_part, "styles")
    assert part
    styles = package.xml(part)
    for font in styles.iter("{*}font"):
        font[:] = sorted(font, key=lambda item: _SCHEMA_FONT_ORDER.index(str(item.tag).rpartition("}")[2]))
    package.set_xml(part, styles)


def _write_cells(sheet: Sheet, page: Worksheet, find: Finder) -> None:
    # Styling a cell property by property costs more than all the rest, so each style is made once.
    styles: dict[tuple[str, str], Any] = {}
    for area in sheet.merged:
        page.merge_cells(area.address)
    for cell, (content, role, number_format) in sheet.entries.items():
        target: Any = page.cell(cell.row, cell.column)
        if style := styles.get((role._name_, number_format)):
            target._style = copy(style)
        else:
            _style(target, role, number_format)
            styles[role._name_, number_format] = target._style
        if isinstance(content, str):
            if content:
                target.value = escape(content)
                target.data_type = "s"
        elif content is not None:
            target.value = _content(content, cell, find)


def _content(content: float | Template | ArrayFormula | DataTable, cell: Cell, find: Finder) -> object:
    if isinstance(content, Template):
        return resolve(content, cell, find)
    if isinstance(content, ArrayFormula):
        return native_formula.ArrayFormula(
            content.template.area.address, resolve(content.template, cell, find)
        )
    if isinstance(content, DataTable):
        inputs: dict[str, Any] = {"r1": content.column_input.address}
        if content.row_input:
            inputs = {"dt2D": "1", "dtr": "1", "r1": content.row_input.address, "r2": inputs["r1"]}
        return native_formula.DataTableFormula(content.area.address, **inputs)
    return content


def _style(cell: NativeCell, role: Role, number_format: str) -> None:
    look = role.value
    cell.font = Font(name=FONT, size=look.size, bold=look.bold, color=f"FF{look.colour}")
    cell.alignment = Alignment(
        horizontal=look.horizontal, vertical=look.vertical, wrap_text=look.wrap, indent=look.indent
    )
    cell.number_format = number_format
    if look.fill:
        cell.fill = PatternFill("solid", f"FF{look.fill}")
    if look.ruled:
        cell.border = Border(bottom=Side("thin", f"FF{RULE}"))


def _write_sizes(sheet: Sheet, page: Worksheet) -> None:
    """Neither program fits a row to merged text by itself, so heights are estimated here."""
    page.sheet_format.defaultRowHeight = _ROW_HEIGHT
    last = max([cell.column for cell in sheet.entries] + [chart.area.right for chart in sheet.charts])
    for column in range(1, last + 1):
        page.column_dimensions[column_letters(column)].width = sheet.widths.get(column, COLUMN_WIDTH)
    spans = {area.first: area for area in sheet.merged}
    heights: dict[int, float] = {}
    for cell, entry in sheet.entries.items():
        if isinstance(entry.content, str) and (area := spans.get(cell, cell.area)).top == area.bottom:
            heights[cell.row] = max(heights.get(cell.row, _ROW_HEIGHT), _height(entry, sheet.width(area)))
    charted = [row for chart in sheet.charts for row in range(chart.area.top, chart.area.bottom + 1)]
    for row, height in (dict.fromkeys(charted, _ROW_HEIGHT) | heights).items():
        page.row_dimensions[row].height = min(height, _TALLEST_ROW)


def _height(entry: Entry, width: float) -> float:
    look = entry.role.value
    letters = max(int(width * _LETTERS_PER_WIDTH / look.size * (0.94 if look.bold else 1)) - 1, 1)
    lines = len(textwrap.wrap(str(entry.content), letters)) if look.wrap else 1
    return round(lines * look.size * _LINE_SPACING + 2)


def _write_rules(sheet: Sheet, page: Worksheet, find: Finder) -> None:
    for condition, fill, colour, bold in sheet.highlights:
        shade = PatternFill(bgColor=f"FF{fill}") if fill else None
        look = DifferentialStyle(font=Font(color=f"FF{colour}", bold=bold or None), fill=shade)
        rule = Rule("expression", formula=[resolve(condition, condition.area.first, find)], dxf=look)
        page.conditional_formatting.add(condition.area.address, rule)
    for area, stops in sheet.colour_scales.items():
        levels = [
            FormatObject("formula", resolve(level, area.first, find))
            if isinstance(level, Template)
            else FormatObject("num", level)
            for level, _ in stops
        ]
        scale = ColorScale(levels, [Color(f"FF{colour}") for _, colour in stops])
        page.conditional_formatting.add(area.address, Rule("colorScale", colorScale=scale))
    for area, allowed in sheet.allowed.items():
        page.add_data_validation(_validation(area, allowed))


def _validation(area: Area, allowed: Allowed) -> DataValidation:
    validation = DataValidation(sqref=area.address, showErrorMessage=True)
    if allowed.words:
        validation.type, validation.formula1 = "list", '"' + ",".join(allowed.words) + '"'
        validation.error = f"Type {' or '.join(allowed.words)}."
    else:
        validation.type, validation.operator = "whole" if allowed.whole else "decimal", "between"
        validation.formula1, validation.formula2 = f"{allowed.least:G}", f"{allowed.most:G}"
        validation.error = (
            f"Type a{' whole' if allowed.whole else ''} number from {allowed.least:G} to {allowed.most:G}."
        )
    return validation


def _write_names(sheet: Sheet, page: Worksheet, native: openpyxl.Workbook) -> None:
    """The first sheet to use a name gets it for the workbook; later ones get their own."""
    for block in sheet.blocks.values():
        if block.name and block.area.sheet == sheet.title:
            scope = page.defined_names if block.name in native.defined_names else native.defined_names
            scope[block.name] = DefinedName(block.name, attr_text=str(block))
    for name, text in solver_names(sheet.solver).items() if sheet.solver else ():
        page.defined_names[name] = DefinedName(name, attr_text=text, hidden=True)


def _write_page_setup(sheet: Sheet, page: Worksheet, title: str) -> None:
    page.sheet_view.showGridLines = False
    page.freeze_panes = sheet.frozen_at
    page.page_setup.orientation = "portrait" if sheet.upright else "landscape"
    page.page_setup.paperSize = page.PAPERSIZE_A4
    page.page_setup.fitToHeight = 0 if sheet.repeated_row else max(len(sheet.print_areas), 1)
    page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    page.page_margins = PageMargins(left=0.5, right=0.5, top=0.75, bottom=0.75, header=0.35, footer=0.35)
    areas = [sheet.area(area) for area in sheet.print_areas] or [_used(sheet)]
    page.print_area = [area.address for area in areas]
    if sheet.repeated_row:
        page.print_title_rows = f"{sheet.repeated_row}:{sheet.repeated_row}"
    assert page.oddHeader is not None
    assert page.oddFooter is not None
    page.oddHeader.left.text = escape(title[:100]).replace("&", "&&")
    page.oddHeader.right.text = "&A"
    page.oddFooter.right.text = "Page &P of &N"


def _used(sheet: Sheet) -> Area:
    corners = [(cell.row, cell.column) for cell in sheet.entries]
    corners += [(chart.area.bottom, chart.area.right) for chart in sheet.charts]
    return Area(sheet.title, 1, 1, max(row for row, _ in corners), max(column for _, column in corners))
