"""Every table by year and age in a file, whatever its format."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.files import PathLike, read_file
from xlbridge.inputs.at_age.grids import find_layout, read_grid
from xlbridge.inputs.at_age.lowestoft import read_lowestoft
from xlbridge.inputs.at_age.table import AgeTable, Content
from xlbridge.inputs.tables import Table, frame_table, on_sheet, read_tables
from xlbridge.xlsx.package import COMPOUND_FILE_SIGNATURE, ZIP_SIGNATURE

if TYPE_CHECKING:
    import pandas as pd

_SHEETS: dict[Content, re.Pattern[str]] = {
    "weight": re.compile(r"(?:stock|mean)?[ _]?(?:weights?|wt|west)(?:[ _]at[ _]age)?"),
    "maturity": re.compile(r"mat(?:urity|prop)?(?:[ _]at[ _]age| ogive)?"),
    "m": re.compile(r"m|natural[ _]mortality|natmor"),
}


def read_age_tables(
    source: "PathLike | pd.DataFrame", sheet: str | None = None, decimal: DecimalMark | None = None
) -> list[AgeTable]:
    """In a workbook, a sheet called Weights, Maturity or M holds that. One with no values is passed over."""
    if hasattr(source, "columns"):
        found, label = _from_tables([frame_table(source)], "Survey", decimal), "The DataFrame"  # type: ignore[arg-type]
    else:
        path, label = Path(source), str(source)
        is_text = not read_file(path).startswith((ZIP_SIGNATURE, COMPOUND_FILE_SIGNATURE))
        if is_text and sheet is None and (listed := read_lowestoft(path)) is not None:
            return listed
        tables = on_sheet(read_tables(path), sheet, label)
        if is_text:
            found = _from_tables(tables, path.stem, decimal)
        else:
            found = [item for table in tables for item in _from_sheet(table, path.stem, decimal)]
    if not (filled := [table for table in found if not np.isnan(table.values).all()]):
        raise InputError(
            f"{label} has no values by year and age. It needs a column of years beside columns headed by age, such as "
            "1, 2, 3 or age1, age2; or the columns year, age and value; or the Lowestoft format."
        )
    return filled


def _from_tables(tables: list[Table], title: str, decimal: DecimalMark | None) -> list[AgeTable]:
    layout = find_layout(tables)
    return read_grid(layout, title, decimal) if layout else []


def _from_sheet(table: Table, stem: str, decimal: DecimalMark | None) -> list[AgeTable]:
    name = table.sheet or ""
    content: Content = next(
        (content for content, pattern in _SHEETS.items() if pattern.fullmatch(name.casefold())), "numbers"
    )
    title = stem if re.fullmatch(r"sheet ?\d*", name.casefold()) else name
    return [replace(item, content=content) for item in _from_tables([table], title, decimal)]
