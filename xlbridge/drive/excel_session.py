"""Working on a workbook that is open in Excel: results appear in its cells, and Excel confirms them."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import xlwings

from xlbridge.calc.engine import Engine
from xlbridge.calc.excel import ExcelEngine, copy_in_excel, open_in_excel, reporting_excel
from xlbridge.calc.graph import Graph
from xlbridge.drive.session import Session
from xlbridge.errors import InputError
from xlbridge.layout.charts import Chart
from xlbridge.layout.saving import saving_by_another_program
from xlbridge.system.destinations import check_destination
from xlbridge.system.files import read_file
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Book, Formula, Value
from xlbridge.xlsx.package import Package
from xlbridge.xlsx.reader import read_book

_MOST_CELLS = 5_000_000


class ExcelSession(Session):
    def __init__(self, book: Path | xlwings.Book, output: Path | None, in_place: bool, stack: ExitStack) -> None:
        stack.enter_context(reporting_excel(str(book) if isinstance(book, Path) else book.name))
        self._open = open_in_excel(book) if isinstance(book, Path) else book
        if output:
            path = Path(self._open.fullname)
            check_destination(output, path, suffix=".xlsm" if path.suffix.lower() == ".xlsm" else ".xlsx")
        self._output, self._in_place = output, in_place
        self._engine = stack.enter_context(closing(ExcelEngine(self._open)))
        self._heights: Mapping[Cell, float] = {}
        super().__init__(Graph(_read_open_book(self._open, self._engine)), "excel", stack)

    @property
    def folder(self) -> Path | None:
        path = Path(self._open.fullname)
        return path.parent if path.is_file() else None

    def protect(self, inputs: Iterable[Path]) -> None:
        if self._output:
            check_destination(self._output, *inputs, suffix=self._output.suffix.lower())

    def package(self) -> Package:
        raise InputError(
            f"{self.book.label} needs its sheets laid out afresh, which cannot be done while it is open in Excel. "
            "Save it, close it, and run xlbridge refresh on the file, without --engine excel."
        )

    def start_again(self, package: Package) -> None:
        self.package()

    def outside_engine(self) -> Engine:
        self._engine.restore()
        return self._engine

    def restyle(self, heights: Mapping[Cell, float], charts: Sequence[Chart]) -> None:
        """Keeps the heights for the commit. Excel redraws charts by itself."""
        self._heights = {**self._heights, **heights}

    def commit(self, values: Mapping[Cell, Value], new_sheet: Package | None = None) -> str | None:
        self.outside_engine().write(
            {cell: value for cell, value in values.items() if value != self.book.values.get(cell)}
        )
        if new_sheet:
            with copy_in_excel(new_sheet.to_bytes()) as donor:
                donor.sheets[0].copy(after=self._open.sheets[-1])
        for cell, height in self._heights.items():
            row = self._engine.range(cell.area)
            row.row_height = max(row.row_height or 0, height)
        self._engine.keep()
        # The calculation mode is saved with the file, so it must be the user's again first.
        self._engine.close()
        if self._output:
            with saving_by_another_program(self._output, Path(self._open.fullname)) as kept:
                self._open.save(str(self._output.resolve()))
            self.warnings += kept
        elif self._in_place:
            self._open.save()
        return self._open.fullname if self._output or self._in_place else None


def _read_open_book(source: xlwings.Book, engine: ExcelEngine) -> Book:
    """Reads a workbook as it stands in Excel. Only the saved file can say which formulas are arrays or Data Tables."""
    saved = Book("", [])
    with suppress(InputError):
        saved = read_book(Package(read_file(Path(source.fullname)), source.name))
    book = Book(
        source.name, [sheet.name for sheet in source.sheets], properties=saved.properties, iterates=saved.iterates
    )
    with suppress(Exception):
        # A chart sheet can be the active one, and xlwings then fails.
        book.active = source.sheets.active.name
    if book.active not in book.sheets:
        book.active = book.sheets[0]
    for name in source.names:
        scope, _, short = name.name.rpartition("!")
        owner = scope.removeprefix("'").removesuffix("'").replace("''", "'") or None
        book.names[owner, short.casefold()] = str(name.refers_to).removeprefix("=")

    engine.calculate()
    texts: dict[Cell, str] = {}
    for sheet in source.sheets:
        used = sheet.used_range
        area = Area(sheet.name, used.row, used.column, used.row + used.shape[0] - 1, used.column + used.shape[1] - 1)
        if used.shape[0] * used.shape[1] > _MOST_CELLS:
            raise InputError(f"{source.name}: sheet {sheet.name} uses more than {_MOST_CELLS:,} cells.")
        values, formulas = engine.values_in(area), engine.formulas_in(area)
        book.values |= {cell: value for cell, value in values.items() if value is not None}
        texts |= {cell: text[1:] for cell, text in formulas.items() if text.startswith("=") and text != values[cell]}
    for cell in texts:
        book.values.setdefault(cell, "")
    _enter_formulas(book, texts, saved)
    return book


def _enter_formulas(book: Book, texts: dict[Cell, str], saved: Book) -> None:
    """Enters each cell's formula, as an array or a Data Table where the saved file still agrees that it is one."""
    for cell, formula in saved.formulas.items():
        if formula.array and _has_one_formula(formula.array, texts):
            book.formulas[cell] = Formula(texts[cell], cell, formula.array)
            for member in formula.array.cells():
                del texts[member]
    for cell, text in texts.items():
        if text.startswith("TABLE(") and cell in saved.what_ifs:
            book.what_ifs[cell] = saved.what_ifs[cell]
        else:
            book.formulas[cell] = Formula(text, cell)


def _has_one_formula(area: Area, texts: Mapping[Cell, str]) -> bool:
    distinct = {texts.get(cell) for cell in area.cells()}
    return len(distinct) == 1 and None not in distinct
