"""What an .ods file itself holds. Its formulas are read through LibreOffice, which may recalculate."""

import math

from xlbridge.errors import InputError
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Value
from xlbridge.xlsx.package import Element, Package
from xlbridge.xlsx.reader import MAX_CELLS

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def ods_numbers(package: Package) -> list[dict[tuple[int, int], float]]:
    """Each sheet's saved numbers, by row and column. Raises InputError past the limit on cells."""
    sheets, count = [], 0
    try:
        for table in package.xml("content.xml").iterfind(f"{{*}}body/{{*}}spreadsheet/{_TABLE}table"):
            numbers: dict[tuple[int, int], float] = {}
            top = 1
            for row in table.iter(f"{_TABLE}table-row"):
                rows, left = range(top, top := top + _repeats(row, "rows")), 1
                for cell in row:
                    columns = range(left, left := left + _repeats(cell, "columns"))
                    # A few bytes can repeat a cell a billion times.
                    count += len(rows) * len(columns) * bool(len(cell) or cell.get(f"{_OFFICE}value-type"))
                    if count > MAX_CELLS:
                        raise InputError(f"{package.label} has more than {MAX_CELLS:,} cells in use.")
                    if (text := cell.get(f"{_OFFICE}value")) and math.isfinite(number := float(text)):
                        numbers.update({(down, across): number for down in rows for across in columns})
            sheets.append(numbers)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{package.label} is damaged: {error}.") from error
    return sheets


def by_cell(numbers: list[dict[tuple[int, int], float]], sheets: list[str]) -> dict[Cell, Value]:
    """Sheets go by their order, since conversion may shorten their names."""
    pairs = zip(sheets, numbers, strict=False)
    return {Cell(sheet, *place): number for sheet, found in pairs for place, number in found.items()}


def _repeats(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}-repeated", 1))
