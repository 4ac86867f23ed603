"""Excel as an engine, through xlwings, on a workbook that is open. Cells move in whole ranges."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

import xlwings

from xlbridge.calc.engine import bands
from xlbridge.errors import InputError, XlbridgeError
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import DAY_ZERO, EXCEL_ERRORS, ErrorValue, Value


@contextmanager
def reporting_excel(label: str) -> Iterator[None]:
    """COM and AppleScript raise errors of their own, whose classes exist only on their own systems."""
    try:
        yield
    except XlbridgeError:
        raise
    except Exception as error:
        if type(error).__module__.partition(".")[0] not in ("pywintypes", "appscript", "aem", "xlwings"):
            raise
        raise InputError(f"Excel failed on {label}: {error}. Is a cell being edited, or a sheet protected?") from error


def open_in_excel(path: Path) -> xlwings.Book:
    """The workbook that Excel has open under this path, or else it is opened, with events and links off."""
    if xlwings.engines.active is None or xlwings.engines.active.impl.type != "desktop":
        raise InputError(
            "The excel engine needs Excel, on Windows or macOS. Use the embedded or the libreoffice engine."
        )
    wanted = str(path.resolve()).casefold()
    for app in xlwings.apps:
        for book in app.books:
            if book.fullname.casefold() == wanted:
                return book
    if not path.is_file():
        raise InputError(f"{path} does not exist.")
    app = xlwings.apps.active or xlwings.App()
    with app.properties(enable_events=False):
        return app.books.open(str(path), update_links=False)


@contextmanager
def copy_in_excel(data: bytes, suffix: str = ".xlsx") -> Iterator[xlwings.Book]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # Excel will not open two workbooks of one name.
        path = Path(folder) / f"xlbridge {Path(folder).name}{suffix}"
        path.write_bytes(data)
        book = open_in_excel(path)
        try:
            yield book
        finally:
            book.close()


class ExcelEngine:
    """Until it is closed, Excel calculates only when asked, and neither redraws nor runs event macros."""

    def __init__(self, book: xlwings.Book, from_nothing: bool = False) -> None:
        self._book, self._app = book, book.app
        self._originals: dict[Cell, tuple[Value, str]] = {}
        self._out_of_date = True
        with ExitStack() as stack:
            for setting, value in (("screen_updating", False), ("enable_events", False), ("calculation", "manual")):
                stack.callback(setattr, self._app, setting, getattr(self._app, setting))
                setattr(self._app, setting, value)
            if from_nothing:
                api = self._app.api
                (api.CalculateFull if hasattr(api, "CalculateFull") else api.calculate_full)()
            self._stack = stack.pop_all()

    def range(self, area: Area) -> xlwings.Range:
        return self._book.sheets[area.sheet].range((area.top, area.left), (area.bottom, area.right))

    def values_in(self, area: Area) -> dict[Cell, Value]:
        cells = self.range(area)
        rows = cells.options(ndim=2, err_to_str=True).value
        if any(isinstance(item, Decimal) for row in rows for item in row):
            # On Windows, a cell formatted as currency comes rounded to four decimals.
            exact = _flat(cells.api.Value2)
            rows = [[raw if isinstance(item, Decimal) else item for item, raw in zip(_flat(rows), exact, strict=True)]]
        return dict(zip(area.cells(), map(_value, _flat(rows)), strict=True))

    def formulas_in(self, area: Area) -> dict[Cell, str]:
        """What the formula bar shows, for every cell."""
        return dict(zip(area.cells(), map(str, _flat(self.range(area).formula)), strict=True))

    def write(self, values: Mapping[Cell, Value]) -> None:
        for area in rectangles(cell for cell in values if cell not in self._originals):
            formulas = self.formulas_in(area)
            self._originals |= {cell: (value, formulas[cell]) for cell, value in self.values_in(area).items()}
        self._put({cell: _typed(value) for cell, value in values.items()})

    def read(self, cells: Sequence[Cell]) -> list[Value]:
        """Empty text comes back as an empty cell."""
        self.calculate()
        found = {cell: value for area in bands(cells) for cell, value in self.values_in(area).items()}
        return [found[cell] for cell in cells]

    def calculate(self) -> None:
        if self._out_of_date:
            self._app.calculate()
            self._out_of_date = False

    def restore(self) -> None:
        originals, self._originals = self._originals, {}
        self._put(
            {
                cell: text if text.startswith("=") and text != value else _typed(value)
                for cell, (value, text) in originals.items()
            }
        )

    def keep(self) -> None:
        """What has been written stays."""
        self._originals = {}

    def close(self) -> None:
        with self._stack:
            self.restore()
            self.calculate()

    def _put(self, entries: Mapping[Cell, object]) -> None:
        for area in rectangles(entries):
            self._out_of_date = True
            items, width = [entries[cell] for cell in area.cells()], area.shape[1]
            self.range(area).value = [items[start : start + width] for start in range(0, len(items), width)]


def rectangles(cells: Iterable[Cell]) -> list[Area]:
    """Covers exactly these cells: runs along each row, joined downwards where they line up."""
    runs: dict[tuple[str, int, int], list[int]] = defaultdict(list)
    for (sheet, row, _), run in groupby(
        enumerate(sorted(cells)), lambda item: (*item[1][:2], item[1].column - item[0])
    ):
        columns = [cell.column for _, cell in run]
        runs[sheet, columns[0], columns[-1]].append(row)
    areas = []
    for (sheet, left, right), rows in runs.items():
        for _, stack in groupby(enumerate(rows), lambda item: item[1] - item[0]):
            numbers = [row for _, row in stack]
            areas.append(Area(sheet, numbers[0], left, numbers[-1], right))
    return areas


def _flat(block: Any) -> list[Any]:
    """Windows gives tuples of rows, macOS lists, and both give a lone cell bare."""
    return [item for part in block for item in _flat(part)] if isinstance(block, list | tuple) else [block]


def _value(item: Any) -> Value:
    if isinstance(item, datetime):
        return (item.replace(tzinfo=None) - DAY_ZERO) / timedelta(days=1)
    if isinstance(item, str):
        return ErrorValue(item) if item in EXCEL_ERRORS else item
    # Windows gives a whole number only for an error that xlwings does not know, such as #SPILL!.
    if type(item) is int and item < -2_146_000_000:
        return ErrorValue("#VALUE!")
    return item if item is None or isinstance(item, bool) else float(item)


def _typed(value: Value) -> object:
    """As it would be typed. The apostrophe keeps text from becoming a number or a formula."""
    return value.code if isinstance(value, ErrorValue) else f"'{value}" if isinstance(value, str) and value else value
