"""Every table by year and age in a file, whatever its format."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.tables import Table, frame_table, on_sheet, read_tables
from xlbridge.methods.shared.reading.age_grids import find_layout, read_grid
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeFile, AgeTable, Leftover
from xlbridge.methods.shared.reading.contents import WORDS, Content, content_named
from xlbridge.methods.shared.reading.grid_leftovers import count_numbers
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.methods.shared.reading.lowestoft import read_lowestoft
from xlbridge.methods.shared.reading.lowestoft_index import read_lowestoft_file
from xlbridge.methods.shared.reading.lowestoft_lines import Lines
from xlbridge.system.files import PathLike, read_file
from xlbridge.xlsx.package import COMPOUND_FILE_SIGNATURE, ZIP_SIGNATURE

if TYPE_CHECKING:
    import pandas as pd

_FORMS = (
    "They go in a row for each year, under the ages, such as 1, 2, 3 or age1, age2; or in the columns year, age and "
    "value; or in the Lowestoft format."
)


def read_age_tables(
    source: "PathLike | pd.DataFrame",
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    content: Content | None = None,
    ledger: Ledger | None = None,
) -> list[AgeTable]:
    """Returns every table by year and age in a file or a DataFrame, and enters all that it holds in the `ledger`.

    A table with no values is passed over. In a workbook, a sheet called Catch, Weights, M or the like holds that. With
    `content`, a workbook that has a sheet for it gives only that sheet.
    """
    if hasattr(source, "columns"):
        label = "The DataFrame"
        file = AgeFile(_from_tables([frame_table(source)], "Survey", decimal, content))  # type: ignore[arg-type]
    else:
        path, label = Path(source), str(source)
        if not _is_text(path):
            file = _from_workbook(path, sheet, decimal, content)
        elif sheet is not None or (lowestoft := read_lowestoft_file(path, decimal)) is None:
            file = AgeFile(_from_tables(on_sheet(read_tables(path), sheet, label), path.stem, decimal, content))
        else:
            file = lowestoft
    tables = _entered(file, ledger, content)
    if not tables:
        raise InputError(f"{label} has no values by year and age. {_FORMS}")
    return tables


def lowestoft_tables(path: Path, ledger: Ledger | None = None) -> list[AgeTable] | None:
    """Returns the tables of a text file in the Lowestoft format, or None for a file of any other kind."""
    file = read_lowestoft_file(path, None) if _is_text(path) else None
    return None if file is None else _entered(file, ledger, None)


def _entered(file: AgeFile, ledger: Ledger | None, content: Content | None) -> list[AgeTable]:
    """Returns the tables that have values, once the file is in the ledger."""
    filled = [table for table in file.tables if not np.isnan(table.values).all()]
    # A fleet has no values if it has no effort.
    unread = [item for table in file.tables if table not in filled for item in table.leftovers]
    if ledger:
        only_for = content and f"the table of {WORDS[content].removeprefix('the ')}"
        ledger.enter(AgeFile(filled, (*file.leftovers, *unread), file.warnings), only_for)
    return filled


def _is_text(path: Path) -> bool:
    return not read_file(path).startswith((ZIP_SIGNATURE, COMPOUND_FILE_SIGNATURE))


def _from_tables(
    tables: list[Table], title: str, decimal: DecimalMark | None, content: Content | None
) -> list[AgeTable]:
    layout = find_layout(tables)
    if layout and content not in (None, "numbers"):
        layout = layout.without("effort", "timing")
    return read_grid(layout, title, decimal) if layout else []


def _from_workbook(path: Path, sheet: str | None, decimal: DecimalMark | None, content: Content | None) -> AgeFile:
    sheets = read_tables(path)
    chosen = on_sheet(sheets, sheet, str(path))
    chosen = [table for table in chosen if content and content_named(table.sheet or "") == content] or chosen
    files = [
        _from_sheet(table, path.stem, decimal, content) if table in chosen else _unread(table, "Another sheet is used.")
        for table in sheets
    ]
    return AgeFile(
        [table for file in files for table in file.tables],
        tuple(item for file in files for item in file.leftovers),
        tuple(warning for file in files for warning in file.warnings),
    )


def _unread(table: Table, reason: str, code: str | None = None) -> AgeFile:
    """Returns the account of a sheet that gives no table. A lone number is too little to warn of."""
    count = sum(count_numbers(row.values()) for row in table.rows.values())
    is_named = content_named(table.sheet or "") is not None
    return AgeFile([], (Leftover(table.label, "", reason, code if count > 1 or is_named else None),) if count else ())


def _from_sheet(table: Table, stem: str, decimal: DecimalMark | None, wanted: Content | None) -> AgeFile:
    name = table.sheet or ""
    title = stem if re.fullmatch(r"sheet ?\d*", name.casefold()) else name
    named = content_named(name)
    if pasted := read_lowestoft(Lines.of_sheet(table, decimal), title):
        tables = [replace(one, content=named) if named and not one.part else one for one in pasted.tables]
        return pasted._replace(tables=tables)
    if grids := _from_tables([table], title, decimal, named or wanted):
        return AgeFile([replace(grid, content=named or "numbers") for grid in grids])
    # A blank input's sheet has only its headings.
    if (layout := find_layout([table])) and not any(
        count_numbers(layout.table.rows[row].values()) for row in layout.rows
    ):
        return AgeFile([])
    return _unread(table, f"No values by year and age were found on it. {_FORMS}", UNUSED_DATA)
