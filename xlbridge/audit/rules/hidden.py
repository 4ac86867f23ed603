"""Hidden sheets, rows and columns that hold something."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from xlbridge.audit.findings import Suspicion, Weight
from xlbridge.audit.subject import Subject
from xlbridge.layout.blueprint import is_the_blueprint
from xlbridge.wording import counted, listed, span
from xlbridge.xlsx.address import MAX_COLUMN, MAX_ROW, Area, Cell, enclosing


def find(subject: Subject) -> Iterator[Suspicion]:
    features = subject.features
    for sheet, deeply in features.hidden_sheets.items():
        if is_the_blueprint(subject.graph.book, sheet):
            continue
        cells = list(subject.graph.used_cells(Area(sheet, 1, 1, MAX_ROW, MAX_COLUMN)))
        how = ", so that Excel's Unhide does not list it" if deeply else ""
        message = f"The sheet {sheet} is hidden{how}. It has {counted(len(cells), 'cell')} in use."
        yield Suspicion("hidden_sheet", Weight.NOTABLE if deeply and cells else Weight.POSSIBLE, sheet, message, cells)
    yield from _hidden_lines(subject, "row", features.hidden_rows)
    yield from _hidden_lines(subject, "column", features.hidden_columns)


def _hidden_lines(subject: Subject, noun: str, areas: Iterable[Area]) -> Iterator[Suspicion]:
    """Yields one suspicion for each sheet's hidden rows, or for its hidden columns."""
    by_sheet: dict[str, dict[Area, list[Cell]]] = defaultdict(dict)
    for area in areas:
        if cells := list(subject.graph.used_cells(area)):
            by_sheet[area.sheet][area] = cells
    for in_use in by_sheet.values():
        cells = [cell for inside in in_use.values() for cell in inside]
        ends = [(area.top, area.bottom) if noun == "row" else (area.left, area.right) for area in in_use]
        spans = listed(span(noun, first, last) for first, last in ends)
        message = f"Hidden, with {counted(len(cells), 'cell')} in use: {spans}."
        first_stretch = next(iter(in_use.values()))
        yield Suspicion(f"hidden_{noun}s", Weight.POSSIBLE, enclosing(first_stretch), message, cells)
