"""Writes a sheet's cells as XML. openpyxl writes the rest of the file, but takes ten times as long over
the cells, and rounds their numbers to 16 digits."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from html import escape as escape_markup

from xlbridge.layout.blocks import Finder, Template, resolve
from xlbridge.layout.sheet import ArrayFormula, DataTable, Sheet
from xlbridge.layout.styles import Role
from xlbridge.xlsx.address import Cell, column_letters
from xlbridge.xlsx.package import escape


def sheet_data(sheet: Sheet, heights: Mapping[int, float], style: Callable[[Role, str], int], find: Finder) -> str:
    rows: dict[int, list[str]] = defaultdict(list, {row: [] for row in heights})
    for cell in sorted(sheet.entries):
        content, role, number_format = sheet.entries[cell]
        start = f'<c r="{column_letters(cell.column)}{cell.row}" s="{style(role, number_format)}"'
        if content is None or content == "":
            rest = "/>"
        elif isinstance(content, float | int):
            rest = f"><v>{repr(content).removesuffix('.0')}</v></c>"
        elif isinstance(content, str):
            text = escape_markup(escape(content), quote=False)
            rest = f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
        else:
            rest = f">{_formula(content, cell, find)}</c>"
        rows[cell.row].append(start + rest)
    parts = ["<sheetData>"]
    for row in sorted(rows):
        height = f' ht="{heights[row]:g}" customHeight="1"' if row in heights else ""
        parts += f'<row r="{row}"{height}>', *rows[row], "</row>"
    return "".join([*parts, "</sheetData>"])


def _formula(content: Template | ArrayFormula | DataTable, cell: Cell, find: Finder) -> str:
    if isinstance(content, DataTable):
        inputs = f'r1="{content.column_input.address}"'
        if content.row_input:
            inputs = f'dt2D="1" dtr="1" r1="{content.row_input.address}" r2="{content.column_input.address}"'
        return f'<f t="dataTable" ref="{content.area.address}" {inputs}/>'
    template = content.template if isinstance(content, ArrayFormula) else content
    kind = f' t="array" ref="{template.area.address}"' if isinstance(content, ArrayFormula) else ""
    return f"<f{kind}>{escape_markup(resolve(template, cell, find).removeprefix('='), quote=False)}</f>"
