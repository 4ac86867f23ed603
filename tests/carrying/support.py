"""Workbooks of one year and the next, and the edits that a user makes between them. All the data are simulated."""

import io
from functools import cache

import openpyxl

import xlbridge
from tests.helpers import simulated_frame
from xlbridge.carrying.transplant import carry
from xlbridge.methods.results import workbook_of
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.package import Package
from xlbridge.xlsx.reader import read_book


@cache
def fitted(first=1990, last=2017, model="schaefer"):
    """The file of a fit to these years."""
    frame = simulated_frame().query(f"{first} <= year <= {last}")
    return with_one_chart(xlbridge.fit(frame, model=model, bootstrap=0, diagnostics=False, horizon=2)).to_bytes()


def with_one_chart(result):
    """A result's workbook. openpyxl is slow to write and read charts, so it keeps only its first."""
    workbook = workbook_of(result)
    first, *others = [sheet for sheet in workbook.added if sheet.charts]
    del first.charts[1:]
    for sheet in others:
        sheet.charts.clear()
    return workbook


def opened(data, **options):
    return openpyxl.load_workbook(io.BytesIO(data if isinstance(data, bytes) else data.to_bytes()), **options)


def saved(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def carried(old, new, users_cells=None, ours=None):
    """`old` is a file or openpyxl's workbook. Unless `ours` says otherwise, our sheets are those that `new` has."""
    old = Package(old if isinstance(old, bytes) else saved(old), "old.xlsx")
    new = Package(new, "new.xlsx")
    cells = users_cells and [Cell.parse(*text.split("!")) for text in users_cells]
    return carry(old, new, ours or list(new.sheets()), cells)


def find(sheet, label, heading=None):
    """The cell to the right of a label, or that in its row under a heading, as a reader would look it up."""
    cells = [cell for row in sheet.iter_rows() for cell in row]
    if heading is None:
        return next(cell for cell in cells if cell.value == label).offset(0, 1)
    top = next(cell for cell in cells if str(cell.value).startswith(heading) and cell.font.color.rgb == "FFFFFFFF")
    row = next(cell.row for cell in cells if cell.value == label and cell.column == 1 and cell.row > top.row)
    return sheet.cell(row, top.column)


def value(package, sheet, address):
    return read_book(package).values.get(Cell.parse(sheet, address))
