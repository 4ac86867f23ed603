"""Writes new results into the cells of one of our workbooks, wherever its user has moved them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from xlbridge.defaults import Progress
from xlbridge.drive.altered_formulas import refuse_altered_formulas
from xlbridge.drive.edits import Edits, is_same, with_inputs_calculated
from xlbridge.drive.moves import Moves
from xlbridge.drive.session import Session
from xlbridge.errors import CheckFailedError, InputError, Notice
from xlbridge.layout.blueprint import Blueprint, blueprint_of
from xlbridge.layout.frame import row_heights
from xlbridge.layout.given import Given
from xlbridge.layout.saved import Saved, named_area
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import Role
from xlbridge.layout.verdicts import (
    CHECKS,
    GUARD,
    KIND_PROPERTY,
    PASS,
    RECORD,
    format_of,
    guard_findings,
    read_verdicts,
)
from xlbridge.layout.workbook import Workbook
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Book, Value

_ADDED_SHEET = re.compile(r"(?:Bootstrap|Table)(?: \d+)?")
_NUMBER = re.compile(r"\d(?:[\d,.]*\d)?")
_MOST_CHECKS_NAMED = 5


@dataclass(frozen=True)
class RefreshResult:
    """What a refresh did. `changed` counts cells, and `written` is the path of the file, if one was written.

    `results` is what the method's own command prints with --json. An example from the book has none.
    """

    kind: str
    verdict: str
    changed: int
    engine: str
    seed: int | None
    written: str | None
    warnings: tuple[Notice, ...]
    results: dict[str, Any] | None = None
    _summary: str = field(default="", repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Returns what `xlbridge refresh --json` prints."""
        keys = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {**keys, "warnings": [warning.to_dict() for warning in self.warnings]}

    def __str__(self) -> str:
        outcome = f"Python ran again and changed {self.changed:,} cells. Checks: {self.verdict}."
        return f"{self._summary}\n\n{outcome}" if self._summary else outcome


def write_again(
    session: Session, remake: Callable[[Given], Workbook], seed: int | None, if_resized: str, progress: Progress
) -> RefreshResult:
    """Refreshes a workbook whose layout is fixed. `remake` lays it out from the inputs that it now holds.

    `seed` replaces the one in it. `if_resized` tells the user what to do where a table has grown or shrunk.
    """
    book = with_inputs_calculated(session)
    saved = Saved(book)
    if seed is not None:
        book.values |= {
            cell: float(seed) for sheet, key in saved.inputs if key == "seed" for cell in saved.cells(sheet, key)
        }
    progress("Running Python again", 0, 0)
    remade = remake(saved.given)
    remade.format = format_of(book) or remade.format
    session.warnings += remade.about.warnings
    adopt_inputs(remade.added, book, lambda ours, typed: True)
    blueprint = replace(blueprint_of(remade.sheets), is_exact=False)
    edits = Edits(blueprint, book, Moves(blueprint, book, if_resized))
    if edits.moves.resized:
        raise InputError(f"{book.label}: rows were added or removed inside {edits.moves.resized[0]}. {if_resized}")
    refuse_formulas_over_results(edits)
    refuse_altered_formulas(blueprint, session.graph, edits.moves)
    warn_of_added_sheets(session)
    progress("Checking the results", 0, 0)
    changes = new_contents(session, edits, remade.sheets)
    confirm(session, changes, if_resized)
    written = session.commit(changes)
    return RefreshResult(
        kind=book.properties[KIND_PROPERTY],
        verdict=PASS,
        changed=len(changes),
        engine=session.engine_name,
        seed=remade.about.seed,
        written=written,
        warnings=tuple(session.warnings),
    )


def adopt_inputs(sheets: Iterable[Sheet], book: Book, is_wanted: Callable[[Value, Value], bool]) -> None:
    """Copies the user's inputs into new sheets, so that the record is of what was typed, to the last digit.

    `is_wanted` is given what the new sheet has in a cell, and what the user has.
    """
    for sheet in sheets:
        for name, area in sheet.anchors().items():
            now = named_area(book, sheet.title, name)
            if now is None or now.shape != area.shape:
                continue
            for cell, place in zip(area.cells(), now.cells(), strict=True):
                entry, typed = sheet.entries[cell], book.values.get(place)
                if entry.role is Role.INPUT and is_wanted(_as_value(entry.content), typed):
                    sheet.entries[cell] = entry._replace(content=typed if isinstance(typed, float | str) else None)


def refuse_formulas_over_results(edits: Edits) -> None:
    if cells := edits.formulas_over_results():
        raise InputError(f"{edits.book.label}: {cells[0]} holds a formula, where Python's result must go.")


def warn_of_added_sheets(session: Session) -> None:
    for title in filter(_ADDED_SHEET.fullmatch, session.book.sheets):
        session.warn("not_refreshed", f"The sheet {title} was left as it was, and may be out of date. Make it again.")


def new_contents(session: Session, edits: Edits, sheets: Sequence[Sheet]) -> dict[Cell, Value]:
    """Returns the cells that must change for the workbook to hold `sheets`, whose formulas are those that it has.

    It also tells the session of the rows whose text may have grown, and of the charts.
    """
    old, held = edits.blueprint, session.book.values
    contents, heights = dict[Cell, Value](), dict[Cell, float]()
    for sheet in sheets:
        needed = row_heights(sheet)
        areas = [*sheet.anchors().values(), *([sheet.source.area] if sheet.source else [])]
        always = {cell for area in areas for cell in area.cells()}
        emptied = {cell: None for cell in old.values if cell.sheet == sheet.title and cell not in sheet.entries}
        plain = {cell: entry.content for cell, entry in sheet.entries.items() if isinstance(entry.content, _PLAIN)}
        for cell, content in (emptied | plain).items():
            now, value = edits.moves.cell(cell), _as_value(content)
            if now in session.graph.anchors or value == _as_value(held.get(now)):
                continue
            if cell in always or _is_still_ours(old, cell, held.get(now), value):
                contents[now] = value
                if isinstance(value, str) and sheet.entries[cell].role is not Role.PYTHON:
                    heights[now] = needed[cell.row]
    session.restyle(heights, [chart for sheet in sheets for chart in sheet.charts])
    return contents


_PLAIN = float, int, str, type(None)


def _as_value(content: object) -> Value:
    if isinstance(content, int | float):
        return float(content)
    return content if isinstance(content, str) and content else None


def _is_still_ours(old: Blueprint, cell: Cell, held: Value, new: Value) -> bool:
    """Returns whether a label or a fixed number may be rewritten, since the user has not put their own there."""
    if old.is_exact:
        return cell.sheet == RECORD or is_same(old.values.get(cell), held)
    # All that is known is the new label, so it replaces one that differs only in a year or a seed.
    return isinstance(held, str) and isinstance(new, str) and _NUMBER.sub("", held) == _NUMBER.sub("", new)


def confirm(session: Session, changes: dict[Cell, Value], if_resized: str) -> None:
    """Raises CheckFailedError unless the workbook's checks would pass after these changes."""
    cells = [cell for cell in session.graph.anchors if cell.sheet in (session.book.find_sheet(CHECKS), GUARD)]
    engine = session.engine(cells)
    engine.write(changes)
    calculated = dict(zip(cells, engine.read(cells), strict=True))
    _, unused = guard_findings(session.book, calculated)
    if unused:
        raise InputError(f"{session.book.label}: {unused[0]}. {if_resized}")
    verdicts = read_verdicts(session.book, calculated)
    if verdicts.overall != PASS:
        named = "; ".join((verdicts.failed or verdicts.stale)[:_MOST_CHECKS_NAMED])
        raise CheckFailedError(
            f"{session.book.label}: its formulas disagree with Python on: {named}. "
            "Nothing was changed. If you have altered the model, use solve and bootstrap, which follow the formulas."
        )
