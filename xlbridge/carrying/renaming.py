"""Notices a series of data that has only changed its name, as one does that is named after its file."""

import re
from collections.abc import Iterable, Mapping

from xlbridge.carrying.labels import Years, pair_unique
from xlbridge.carrying.looks import INPUTS
from xlbridge.carrying.outline import Page, Table
from xlbridge.carrying.sheet_pair import SheetPair
from xlbridge.carrying.tables import pair_cells

_FEWEST_NUMBERS = 5


def renamed_series(sheets: Iterable[SheetPair]) -> dict[str, str]:
    """Returns the new name of each table of inputs titled like "Index: NAME" whose numbers are mostly as they were."""
    renamed = {}
    for sheet in sheets:
        paired = {pair.new for pair in sheet.tables.values()}
        old = [table for table in sheet.old.tables if table not in sheet.tables and ": " in (table.title or "")]
        new = [table for table in sheet.new.tables if table not in paired and ": " in (table.title or "")]
        old_titles, new_titles = ([(table.title or "").split(": ", 1) for table in side] for side in (old, new))
        for at, to in pair_unique([kind for kind, _ in old_titles], [kind for kind, _ in new_titles]).items():
            if _has_the_same_inputs(old[at], new[to]):
                renamed[old_titles[at][1]] = new_titles[to][1]
    return renamed


def _has_the_same_inputs(old: Table, new: Table) -> bool:
    pair = pair_cells(old, new, Years())
    same = [
        old.page.values.get((row, column)) == new.page.values[new_row, new_column]
        for row, new_row in pair.rows.items()
        for column, new_column in pair.columns.items()
        if new.page.roles.get((new_row, new_column)) in INPUTS and (new_row, new_column) in new.page.values
    ]
    return sum(same) >= max(len(same) / 2, _FEWEST_NUMBERS)


def relabel(pages: Iterable[Page], renamed: Mapping[str, str]) -> None:
    """Puts the new names in the labels that are one of the old names, or end with one."""
    names = re.compile(rf"(?:^|(?<=[:,] ))(?:{'|'.join(map(re.escape, renamed))})$")
    for page in pages:
        for spot, value in page.values.items():
            if isinstance(value, str):
                page.values[spot] = names.sub(lambda found: renamed[found[0]], value)
