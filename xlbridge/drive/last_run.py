"""A workbook of format 1 as it was when Python last ran, by the copies of its inputs on the sheet Record."""

import re
from collections.abc import Collection
from dataclasses import replace

from xlbridge.layout.verdicts import RECORD, area_named_in
from xlbridge.xlsx.address import Area, Cell
from xlbridge.xlsx.book import Book, Value

_KIND, _THEN, _NOW, _CHANGES = 3, 4, 5, 6
_COPY = re.compile(r"<>(\$[A-Z]+\$\d+:\$[A-Z]+\$\d+)")


def as_last_run(book: Book, added_rows: Collection[Area]) -> Book | None:
    """Returns a copy with the recorded inputs, and without the rows typed under its tables.

    It is None if a table has had rows inserted or deleted, since its formulas can then no longer be put right.
    """
    values, formulas = dict(book.values), dict(book.formulas)
    kinds = (cell for cell, value in book.values.items() if value == "input" and cell[::2] == (RECORD, _KIND))
    for kind in kinds:
        watching, comparing = (book.formulas.get(kind._replace(column=column)) for column in (_NOW, _CHANGES))
        area = area_named_in(watching.text) if watching else None
        copied = _COPY.search(comparing.text) if comparing else None
        copy = Area.parse(RECORD, copied[1]) if copied else kind._replace(column=_THEN).area
        if area is None or area.shape != copy.shape:
            return None
        for cell, source in zip(area.cells(), copy.cells(), strict=True):
            values[cell] = book.values.get(source)
            formulas.pop(cell, None)
    typed: set[Cell] = {cell for area in added_rows for cell in area.cells() if cell not in formulas}
    kept: dict[Cell, Value] = {cell: value for cell, value in values.items() if value is not None and cell not in typed}
    return replace(book, values=kept, formulas=formulas)
