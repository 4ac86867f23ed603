"""Puts a new layout in place of our sheets in a user's workbook, and carries the user's work into it."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from xlbridge.carrying.matching import match_cells
from xlbridge.carrying.transplant import carry
from xlbridge.drive.edits import Edits
from xlbridge.drive.session import Session
from xlbridge.layout.changes_sheet import CHANGES
from xlbridge.layout.draft import Draft
from xlbridge.layout.saved import Saved
from xlbridge.layout.verdicts import CHECKS, RECORD
from xlbridge.wording import listed, shown
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Book, Value
from xlbridge.xlsx.package import Package
from xlbridge.xlsx.reader import read_book

_ABOUT = "About"


class Rebuilt(NamedTuple):
    """`lost` has a sentence for each thing that was not carried, and `remarks` for each that is worth a look."""

    package: Package
    has_work: bool
    lost: list[str]
    remarks: list[str]


def rebuild(session: Session, new: Draft, ours: Collection[str], edits: Edits | None, saved: Saved) -> Rebuilt:
    """`ours` are the sheets to be replaced. Without `edits`, the user's cells on them are known by their looks."""
    # It holds the user's data, perhaps their only copy, so it must not pass for a file that can be made again.
    old, package = session.package(), new.package(sealed=False)
    cells, lost = None, list[str]()
    if edits:
        cells = _additions(edits, saved)
        lost += _not_carried(edits)
        if edits.blueprint.is_exact:
            cells += edits.reworded_labels().values()
        if links := _links(edits, saved):
            match = match_cells(session.book, new.book, old, package, ours, [*cells, *links])
            for cell in links:
                if (to := match(cell)) is None or new.book.values.get(to) == edits.book.values.get(cell):
                    cells.append(cell)
                else:
                    lost.append(f"Your formula in {cell} is now a number, since the data give another value there.")
    carried = carry(old, package, ours, cells)
    if edits is None:
        lost += _words_that_are_gone(saved, ours, read_book(carried.package))
    remarks = list(carried.remarks)
    if gone := [title for title in ours if title not in new.book.sheets]:
        remarks.append(f"These sheets of xlbridge's are not part of the new results: {listed(gone, len(gone))}.")
    return Rebuilt(carried.package, carried.has_work, [*lost, *carried.lost], remarks)


def _additions(edits: Edits, saved: Saved) -> list[Cell]:
    inputs = {cell for area in saved.inputs.values() for cell in area.cells()}
    cells = [cell for cell in edits.additions([*saved.added, *edits.moves.inserted]) if cell not in inputs]
    if edits.blueprint.is_exact:
        return cells
    # About has a line for each file that was read, and the blueprint was made from other files.
    found = saved.find(_ABOUT, r"xlbridge \S+, workbook format")
    last = found[0].row if found else 0
    return [cell for cell in cells if cell.sheet != _ABOUT or cell.row > last or cell.column > 3]


def _links(edits: Edits, saved: Saved) -> list[Cell]:
    """Returns the user's formulas among the inputs, in rows that were added too."""
    added = (cell for area in saved.inputs.values() for cell in area.cells() if cell in edits.book.formulas)
    ours = set(map(edits.moves.cell, edits.blueprint.formulas))
    return list(dict.fromkeys([*edits.formulas_in_inputs(), *(cell for cell in added if cell not in ours)]))


def _not_carried(edits: Edits) -> Iterator[str]:
    values = edits.book.values
    for cell in edits.views():
        yield f"{cell} held {shown(values.get(cell))}, which only chose what is shown. It has its usual value again."
    for cell in edits.text_over_results():
        yield f"{cell} held {shown(values.get(cell))}, where Python writes. It has been written again."
    if not edits.blueprint.is_exact:
        labels = [
            now
            for was, now in edits.reworded_labels().items()
            if now.sheet not in (_ABOUT, CHECKS, RECORD) and _words(values[now]) - _words(edits.blueprint.values[was])
        ]
        if labels:
            yield f"The labels in {listed(labels)} are not worded as xlbridge now words them, and were replaced."


def _words_that_are_gone(saved: Saved, ours: Collection[str], new: Book) -> Iterator[str]:
    """Without a blueprint, a note that has the looks of one of our labels is known only by its words."""
    sheets = set(ours).intersection(new.sheets) - {_ABOUT, CHECKS, RECORD}
    texts = {text for cell, text in new.values.items() if isinstance(text, str) and not cell.sheet.startswith(CHANGES)}
    known = set().union(*map(_words, texts))
    results = [area for sheet in sheets for area in saved.marked(sheet)]
    for cell, text in sorted(item for item in saved.book.values.items() if item[0].sheet in sheets):
        is_plain = isinstance(text, str) and cell not in saved.book.formulas
        if is_plain and _words(text) - known and not any(area.holds(cell) for area in results):
            yield f"{cell} held {shown(text)}, which is not in the new workbook. If it was your note, type it again."


def _words(label: Value) -> set[str]:
    """A later version may add words to a label, and new data may change its year."""
    return set(re.findall(r"[^\W\d]+", str(label).casefold()))
