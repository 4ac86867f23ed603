"""A stand-in for Excel, registered as an xlwings engine, so that real xlwings code runs above it.

It behaves as xlwings' Windows engine does: tuples of rows, whole numbers for errors, Decimals for currency, and
stale values while calculation is manual. The embedded engine does its arithmetic.
"""

from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import xlwings

from xlbridge.calc.embedded import EmbeddedEngine
from xlbridge.calc.graph import Graph
from xlbridge.xlsx.address import Area, sheet_prefix
from xlbridge.xlsx.book import ErrorValue, Formula
from xlbridge.xlsx.graft import graft_sheet
from xlbridge.xlsx.package import Package
from xlbridge.xlsx.patch import patch_values
from xlbridge.xlsx.reader import read_book

ERRORS = {"#DIV/0!": -2146826281, "#N/A": -2146826246, "#NUM!": -2146826252, "#VALUE!": -2146826273}


class Collection(list):
    def __call__(self, key):
        return self[key - 1] if isinstance(key, int) else {item.name: item for item in self}[key]


class Range:
    max_cells_per_read = max_cells_per_write = None

    def __init__(self, sheet, area):
        self.sheet, self.area, self.book = sheet, area, sheet.book
        self.row, self.column, self.shape, self.coords = area.top, area.left, area.shape, area
        self.row_height = 15.0

    def _block(self, item):
        items, width = [item(at) for at in self.area.cells()], self.shape[1]
        return (
            items[0] if len(items) == 1 else tuple(tuple(items[at : at + width]) for at in range(0, len(items), width))
        )

    def _raw(self, at):
        value = self.book.value(at)
        return ERRORS.get(value.code, ERRORS["#VALUE!"]) if isinstance(value, ErrorValue) else value

    @property
    def api(self):
        return (
            SimpleNamespace(Value2=None) if not self.book.currency else SimpleNamespace(Value2=self._block(self._raw))
        )

    @property
    def raw_value(self):
        self.book.app.calls += 1
        return self._block(lambda at: round(Decimal(self._raw(at)), 4) if at in self.book.currency else self._raw(at))

    @raw_value.setter
    def raw_value(self, rows):
        self.book.app.calls += 1
        items = [item for row in rows for item in row] if isinstance(rows, list) else [rows]
        self.book.enter(dict(zip(self.area.cells(), items, strict=True)))

    @property
    def formula(self):
        return self._block(self.book.formula_text)

    def __call__(self, row, column):
        return self.sheet.range((self.row + row - 1, self.column + column - 1))

    def __len__(self):
        return self.shape[0] * self.shape[1]


class Sheet:
    def __init__(self, book, name):
        self.book, self.name = book, name

    def range(self, first, last=None):
        if isinstance(first, Range):
            first, last = (first.row, first.column), last.area[3:]
        return Range(self, Area(self.name, *first, *(last or first)))

    @property
    def used_range(self):
        cells = [at for at in (*self.book.content.values, *self.book.content.formulas) if at.sheet == self.name]
        return self.range((1, 1), (max(at.row for at in cells), max(at.column for at in cells)))

    def copy(self, before, after):
        after.book.flush()
        graft_sheet(after.book.package, self.book.package)
        after.book.load()


class Book:
    def __init__(self, app, fullname):
        self.app, self.fullname, self.name = app, fullname, Path(fullname).name
        self.package, self.currency, self.entered = Package(Path(fullname).read_bytes(), self.name), set(), {}
        self.load()

    def load(self):
        self.content = read_book(self.package)
        self.graph = Graph(self.content)
        self.sheets = Collection(Sheet(self, name) for name in self.content.sheets)
        self.sheets.active = self.sheets(self.content.active)
        self.names = Collection(
            SimpleNamespace(name=(sheet_prefix(scope) if scope else "") + name, refers_to=f"={text}")
            for (scope, name), text in self.content.names.items()
        )
        self.names.snapshot = lambda: [(item.name, item) for item in self.names]
        self.engine, self.waiting = EmbeddedEngine(self.graph), {}

    def formula_text(self, at):
        anchor = self.graph.anchors.get(at)
        if anchor in self.content.formulas:
            assert self.content.formulas[anchor].origin == anchor, "this stand-in cannot spell a shared formula"
            return f"={self.content.formulas[anchor].text}"
        return "=TABLE(,)" if anchor else str(self.content.values.get(at, ""))

    def value(self, at):
        return self.engine.read([at])[0] if at in self.graph.anchors else self.content.values.get(at)

    def enter(self, entries):
        rewired = False
        for at, item in entries.items():
            rewired |= self.content.formulas.pop(at, None) is not None
            if isinstance(item, str) and item.startswith("="):
                self.content.formulas[at], rewired = Formula(item[1:], at), True
                continue
            value = None if item == "" else item.removeprefix("'") if isinstance(item, str) else item
            self.content.values[at] = self.waiting[at] = self.entered[at] = value
        if rewired:
            self.graph = Graph(self.content)
            self.engine = EmbeddedEngine(self.graph)
        if self.app.calculation != "manual":
            self.calculate()

    def calculate(self):
        self.engine.write({at: value for at, value in self.waiting.items() if at not in self.graph.anchors})
        self.waiting = {}

    def flush(self):
        patch_values(self.package, self.entered | {at: self.value(at) for at in self.graph.anchors})

    def save(self, path, password):
        self.saved_as_manual = self.app.calculation == "manual"
        self.fullname = path or self.fullname
        self.flush()
        Path(self.fullname).write_bytes(self.package.to_bytes())

    def close(self):
        self.app.books.remove(self)


class Books(Collection):
    def open(self, fullname, *settings):
        self.append(Book(self.app, fullname))
        return self[-1]


class App:
    pid, calculation, screen_updating, enable_events, display_alerts = 1, "automatic", True, True, True

    def __init__(self, engine):
        self.engine, self.books, self.calls, self.alerts = engine, Books(), 0, []
        self.books.app = self
        self.api = SimpleNamespace(CalculateFull=self.calculate)

    def calculate(self):
        for book in self.books:
            book.calculate()

    def alert(self, prompt, *settings, **more):
        self.alerts.append(prompt)


class Engine:
    name, type = "stand-in", "desktop"

    def __init__(self):
        self.apps = [App(self)]

    @staticmethod
    def prepare_xl_data_element(item, options):
        return "" if item is None else item

    @staticmethod
    def clean_value_data(rows, dates, empty, numbers, err_to_str):
        codes = {number: code if err_to_str else None for code, number in ERRORS.items()}
        return [
            [empty if item in ("", None) else codes[item] if type(item) is int else item for item in row]
            for row in rows
        ]


def install(monkeypatch):
    """Returns the stand-in's application."""
    engine = xlwings.Engine(impl=Engine())
    monkeypatch.setitem(xlwings.engines.engines_by_name, engine.name, engine)
    monkeypatch.setattr(xlwings.engines, "active", engine)
    return engine.impl.apps[0]
