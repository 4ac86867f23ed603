"""A user's file as rows of cells that a sheet can hold, and those rows as the file again."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import openpyxl

from xlbridge.defaults import DecimalMark
from xlbridge.inputs.decoding import decodings
from xlbridge.inputs.numbers import proven_mark, reads_two_ways, to_number
from xlbridge.inputs.tables import Item, Table, frame_table, workbook_tables
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.package import COMPOUND_FILE_SIGNATURE, ZIP_SIGNATURE, Package
from xlbridge.xlsx.patch import patch_values

if TYPE_CHECKING:
    import pandas as pd

# The cells that are not empty, by their row and then their column, both counted from 1.
Rows = dict[int, dict[int, Item]]
Line = Sequence[float | str | None]

_DELIMITERS = ",;\t| "
# With any other delimiter, quotation marks stay in their cells, since some formats need them.
_QUOTED = ",;|"
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[\r\n]')
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_CODE = re.compile(r"[-+]?0\d|\d{16}")
_GAP = "NA"
_LINES_SAMPLED = 300


@dataclass(frozen=True, eq=False)
class HeldFile:
    """A file's cells, by the title of their sheet, which is empty for text and for a DataFrame.

    It serves as the path `name` while `system.files.holding` has its contents. `delimiter` and `mark` are a text's.
    """

    name: str
    form: Literal["text", "workbook", "frame"]
    sheets: Mapping[str, Rows]
    delimiter: str = ","
    mark: DecimalMark = "."

    def __fspath__(self) -> str:
        return self.name

    def __str__(self) -> str:
        return self.name

    def contents(self) -> bytes:
        """Returns a file that is read as the one that these cells came from."""
        if self.form == "workbook":
            return _workbook(self.sheets)
        return _text(self.sheets[""], self.delimiter, self.mark).encode()

    def frame(self) -> "pd.DataFrame":
        """Returns the rows under the first as a DataFrame."""
        import pandas as pd

        headings, *rows = self.sheets[""].values() or [{}]
        columns = range(1, max(max(row, default=0) for row in (headings, *rows)) + 1)
        cells = [[row.get(column) for column in columns] for row in rows]
        return pd.DataFrame(cells, columns=[_spelled(headings.get(column, ""), ".") for column in columns])


def held_table(name: str, lines: Iterable[Line], delimiter: str = ",") -> HeldFile:
    """Returns a text file of these lines. None and NaN are empty cells."""
    return HeldFile(name, "text", {"": _rows(lines)}, delimiter)


def held_workbook(name: str, sheets: Mapping[str, Iterable[Line]]) -> HeldFile:
    return HeldFile(name, "workbook", {title: _rows(lines) for title, lines in sheets.items()})


def held_frame(name: str, frame: "pd.DataFrame") -> HeldFile:
    return HeldFile(name, "frame", {"": {number + 1: row for number, row in frame_table(frame).rows.items() if row}})


def held_part(name: str, table: Table) -> HeldFile:
    """Returns a file of just this table, which may have been cut out of a longer one."""
    rows = dict(enumerate(table.rows.values(), start=1))
    if table.delimiter is None:
        return HeldFile(name, "workbook", {table.sheet or "Sheet1": rows})
    texts = {number: {column: str(item) for column, item in row.items()} for number, row in rows.items()}
    return _with_numbers(name, texts, table.delimiter, None)


def held_file(name: str, data: bytes, mark: DecimalMark | None = None, headings: Collection[str] = ()) -> HeldFile:
    """Splits a file into cells. `mark` is its decimal mark, and `headings` settle its encoding, if they are known."""
    if data.startswith((ZIP_SIGNATURE, COMPOUND_FILE_SIGNATURE)):
        return HeldFile(name, "workbook", {table.sheet or "": table.rows for table in workbook_tables(data, name)})
    texts = decodings(data) or [""]
    text = max(texts, key=lambda text: sum(heading.casefold() in text.casefold() for heading in headings))
    delimiter = _delimiter_of(text)
    rows = _split(text, delimiter)
    return _with_numbers(name, _with_prose_joined(rows) if delimiter == " " else rows, delimiter, mark)


def _rows(lines: Iterable[Line]) -> Rows:
    def cells(line: Line) -> dict[int, Item]:
        filled = ((at, item) for at, item in enumerate(line, start=1) if item is not None and item == item != "")
        return {at: item if isinstance(item, str) else float(item) for at, item in filled}

    return {number: row for number, line in enumerate(lines, start=1) if (row := cells(line))}


def _is_number(text: str) -> bool:
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def _delimiter_of(text: str) -> str:
    """Returns the delimiter that leaves the fewest digits in cells that are no numbers, and then the fewest rows
    of an unusual length."""
    if stated := _STATED_DELIMITER.match(text):
        return stated[1]
    sample = "\n".join(text.splitlines()[:_LINES_SAMPLED])

    def fit(delimiter: str) -> tuple[int, int]:
        rows = _split(sample, delimiter).values()
        digits = sum(sum(map(str.isdigit, cell)) for row in rows for cell in row.values() if _is_number(cell))
        lengths = Counter(max(row) for row in rows if max(row) > 1)
        return digits, max(lengths.values(), default=0)

    return max((delimiter for delimiter in _DELIMITERS if delimiter in sample), key=fit, default=",")


def _split(text: str, delimiter: str) -> dict[int, dict[int, str]]:
    lines: Iterable[list[str]]
    if delimiter in _QUOTED:
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    else:
        split = _WORD.findall if delimiter == " " else lambda line: line.split(delimiter)
        lines = map(split, re.split(r"\r\n|\r|\n", text))
    try:
        rows = [{at: kept for at, cell in enumerate(line, start=1) if (kept := cell.strip(" \x1a"))} for line in lines]
    except csv.Error:
        return {}
    return {number: row for number, row in enumerate(rows, start=1) if row}


def _with_prose_joined(rows: dict[int, dict[int, str]]) -> dict[int, dict[int, str]]:
    """Gives a title or a comment one cell, where spaces would give it one for each word."""
    lengths = Counter(len(row) for row in rows.values() if any(map(_is_number, row.values())))
    usual = max(lengths, key=lambda length: lengths[length], default=0)
    joined = {}
    for number, row in rows.items():
        words = list(row.values())
        prose = next((at for at, word in enumerate(words) if not (_is_number(word) or word == _GAP)), len(words))
        if prose < len(words) and len(words) not in (usual - 1, usual):
            words[prose:] = [" ".join(words[prose:])]
        joined[number] = dict(enumerate(words, start=1))
    return joined


def _with_numbers(name: str, rows: dict[int, dict[int, str]], delimiter: str, mark: DecimalMark | None) -> HeldFile:
    """Turns text into numbers where that loses nothing. A code such as 007, or 1.10 beside 1.1, stays text."""
    spellings = {(column, text) for row in rows.values() for column, text in row.items()}
    texts = sorted({text for _, text in spellings})
    mark = mark or proven_mark(texts) or "."
    plain = re.compile(rf"-?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,2}})?", re.ASCII)
    numbers = {text: float(text.replace(",", ".")) for text in texts if plain.fullmatch(text) and not _CODE.match(text)}
    ways = Counter((column, numbers[text]) for column, text in spellings if text in numbers and not _is_whole(text))

    def item(column: int, text: str) -> Item:
        return numbers[text] if text in numbers and ways[column, numbers[text]] < 2 else text

    cells = {number: {column: item(column, text) for column, text in row.items()} for number, row in rows.items()}
    return HeldFile(name, "text", {"": cells}, delimiter, mark)


def _is_whole(text: str) -> bool:
    return text.rstrip("0").endswith((".", ",")) or text.lstrip("-").isdigit()


def _spelled(item: Item, mark: DecimalMark) -> str:
    if isinstance(item, str):
        return item
    text = repr(item).removesuffix(".0").replace(".", mark)
    # With a fourth decimal, the mark cannot be taken to separate thousands.
    return f"{text}0" if reads_two_ways(text) else text


def _text(rows: Rows, delimiter: str, mark: DecimalMark) -> str:
    gap = _GAP if delimiter == " " else ""
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    for number in range(1, max(rows, default=0) + 1):
        row = rows.get(number, {})
        cells = [_spelled(row.get(column, gap), mark) for column in range(1, max(row, default=0) + 1)]
        if delimiter in _QUOTED:
            writer.writerow(cells)
        else:
            stream.write(delimiter.join(cells) + "\n")
    return stream.getvalue()


def _workbook(sheets: Mapping[str, Rows]) -> bytes:
    """openpyxl makes the empty sheets. It would round the numbers, and take some text for formulas."""
    native = openpyxl.Workbook()
    native.remove(native.worksheets[0])
    for title in sheets:
        native.create_sheet(title)
    native.save(stream := io.BytesIO())
    package = Package(stream.getvalue(), "")
    cells = {
        Cell(title, number, column): item
        for title, rows in sheets.items()
        for number, row in rows.items()
        for column, item in row.items()
    }
    patch_values(package, cells)
    return package.to_bytes()
