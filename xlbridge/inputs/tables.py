"""A text file, a workbook or a DataFrame as rows of cells, with no meaning given to them yet."""

import codecs
import csv
import io
import math
import re
from collections import defaultdict
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from xlbridge.calc.embedded import EmbeddedEngine
from xlbridge.calc.graph import Graph
from xlbridge.errors import InputError
from xlbridge.files import read_file
from xlbridge.xlsx.book import Book
from xlbridge.xlsx.package import COMPOUND_FILE_SIGNATURE, ZIP_SIGNATURE, Package
from xlbridge.xlsx.reader import read_book

if TYPE_CHECKING:
    import pandas as pd

# An empty cell is "".
Item = float | str

_DELIMITERS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[\r\n]+')
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Table:
    """Rows by the number that the user sees, and in each the cells that hold something, by position."""

    label: str
    rows: dict[int, dict[int, Item]]
    delimiter: str | None = None

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.label}{f', row {row}' if row else ''}: {problem}")


def read_tables(path: Path, sheet: str | None = None) -> list[Table]:
    """Each way to read the file: one for each sheet of a workbook, or for each delimiter of a text."""
    data = read_file(path)
    if data.startswith((ZIP_SIGNATURE, COMPOUND_FILE_SIGNATURE)):
        return _sheets(read_book(Package(data, str(path))), sheet)
    if sheet is not None:
        raise InputError(f"{path} is a text file, so it has no sheet {sheet!r}.")
    text = _decode(data, path)
    if not text.strip():
        raise InputError(f"{path} is empty.")
    stated = _SEPARATOR_LINE.match(text)
    delimiters = stated[1] if stated else [mark for mark in _DELIMITERS if mark in text]
    return [_split(text, mark, str(path)) for mark in delimiters or " "]


def frame_table(frame: "pd.DataFrame") -> Table:
    """Rows are numbered from 1, as `iloc` plus one. A named index counts as a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[str(column) for column in frame.columns], *cells]
    return Table("the DataFrame", {number: _filled(row) for number, row in enumerate(rows)})


def _filled(row: list[str] | list[object]) -> dict[int, Item]:
    return {position: item for position, value in enumerate(row) if (item := _item(value)) != ""}


def _item(value: object) -> Item:
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    return str(value).strip().strip("\u200b\ufeff\x1a")


def _decode(data: bytes, path: Path) -> str:
    encodings = [encoding for mark, encoding in _MARKED_ENCODINGS if data.startswith(mark)][:1]
    if not encodings and data[:200].count(0) > len(data[:200]) // 3:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # Only headings can hold letters, so a wrong guess among the 8-bit encodings cannot change a number.
    for encoding in encodings or ["utf-8-sig", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{path} is neither a text table nor an .xlsx workbook.")


def _split(text: str, delimiter: str, label: str) -> Table:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, dict[int, Item]] = {}
    try:
        for number, row in enumerate(reader, start=1):
            if any("\n" in cell or "\r" in cell for cell in row) and _swallows_rows(row, delimiter):
                raise InputError(f"{label}, row {number}: a quotation mark is opened and not closed.")
            if filled := _filled(row):
                rows[number] = filled
    except csv.Error as error:
        raise InputError(f"{label}, row {reader.line_num}: this is not a table ({error}).") from error
    return Table(label, rows, delimiter)


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """A quoted cell may hold several lines, but not lines that look like data."""
    data_line = re.compile(rf"[\r\n]\d+{re.escape(delimiter)}[\d.]")
    return any(data_line.search(cell) for cell in row)


def _sheets(book: Book, chosen: str | None) -> list[Table]:
    names = book.sheets
    if chosen is not None:
        found = book.find_sheet(chosen)
        if found is None:
            raise InputError(f"{book.label} has no sheet {chosen!r}. Its sheets are: {', '.join(names)}.")
        names = [found]
    values = dict(book.values)
    if unsaved := [cell for cell in book.formulas if cell not in book.values]:
        values.update(zip(unsaved, EmbeddedEngine(Graph(book), unsaved).read(unsaved), strict=True))
    rows: dict[str, dict[int, dict[int, Item]]] = defaultdict(lambda: defaultdict(dict))
    for cell in sorted(values):
        if (item := _item(values[cell])) != "":
            rows[cell.sheet][cell.row][cell.column] = item
    return [Table(f"{book.label}, sheet {name}", dict(rows[name])) for name in names]
