"""Pairs the cells of two layouts of one sheet: those in tables, then labelled values, then words."""

from collections import Counter
from collections.abc import Hashable

from xlbridge.carrying.labels import (
    Label,
    Years,
    pair_between,
    pair_labels,
    pair_the_rest,
    without_numbers,
)
from xlbridge.carrying.outline import Entry, Outline, Page, Spot
from xlbridge.carrying.plain_rows import pair_plain_rows
from xlbridge.carrying.tables import TablePair, is_year_heading, pair_tables
from xlbridge.layout.styles import Role


class SheetPair:
    """One sheet in both layouts. `spots` has the new place of each old cell that has one."""

    def __init__(self, old: Outline, new: Outline, years: Years) -> None:
        self.old, self.new, self._years = old, new, years
        self.tables = {pair.old: pair for pair in pair_tables(old.tables, new.tables, years)}
        self.spots: dict[Spot, Spot] = {}
        for pair in self.tables.values():
            columns = pair.columns.items()
            self.spots |= {(row, at): (new_row, to) for row, new_row in pair.rows.items() for at, to in columns}
        self._match_entries()
        self._match_words()
        self._match_plain_rows()

    def table_pair(self, spot: Spot) -> TablePair | None:
        table = self.old.table_at.get(spot)
        return self.tables.get(table) if table else None

    def _match_plain_rows(self) -> None:
        rows = pair_plain_rows(self.old.page, self.new.page)
        labelled, taken = {was: now for (was, _), (now, _) in self.spots.items()}, set(self.spots.values())
        for row, column in self.old.page.values.keys() - self.spots.keys():
            if row in rows and labelled.get(row, rows[row]) == rows[row] and (rows[row], column) not in taken:
                self.spots[row, column] = rows[row], column

    def _match_entries(self) -> None:
        old, new = self.old.entries, self.new.entries
        labels, new_labels = self._entry_labels(self.old), self._entry_labels(self.new)
        pairs = pair_labels(labels, new_labels, self._years)
        # A label that is repeated belongs to its block, or else to the table in its column.
        pair_the_rest(pairs, *(self._labels_in_blocks(side) for side in (self.old, self.new)))
        near = [self.old.table_near(entry.values[0]) for entry in old]
        tables = [self.tables[table].new if table in self.tables else None for table in near]
        keys = [(label, table) if table else None for label, table in zip(labels, tables, strict=True)]
        new_tables = [self.new.table_near(entry.values[0]) for entry in new]
        pair_the_rest(pairs, keys, list(zip(new_labels, new_tables, strict=True)))
        pair_between(pairs, labels, len(new), lambda at, to: old[at].values[0] in self.old.page.values)
        for at, to in pairs.items():
            self.spots[old[at].label] = new[to].label
            self.spots.update(self._match_values(old[at], new[to]))

    @staticmethod
    def _entry_labels(outline: Outline) -> list[Label]:
        labels = ((entry.section, outline.page.label(entry.label)) for entry in outline.entries)
        return [label and f"{section}|{label}" for section, label in labels]

    @staticmethod
    def _labels_in_blocks(outline: Outline) -> list[Hashable]:
        label = outline.page.label
        return [label(entry.label) and (label(entry.label), label(entry.block[0].label)) for entry in outline.entries]

    def _match_values(self, old: Entry, new: Entry) -> dict[Spot, Spot]:
        """A row of several values takes its headings from a row of its own block, or else from the nearest table."""
        was = [spot for spot in old.values if spot in self.old.page.values] or old.values[:1]
        now = [spot for spot in new.values if spot in self.new.page.values] or new.values[:1]
        if len(was) == len(now) == 1:
            return {was[0]: now[0]}
        old_row, new_row = _heading_row(old, self.old.page), _heading_row(new, self.new.page)
        if old_row and new_row:
            labels = [self.old.page.label(spot) for spot in old_row], [self.new.page.label(spot) for spot in new_row]
            columns = {old_row[at][1]: new_row[to][1] for at, to in pair_labels(*labels, self._years).items()}
        else:
            table = self.old.table_near(was[0])
            columns = self.tables[table].columns if table in self.tables else {}
        old_columns, new_columns = ({column for _, column in entry.values} for entry in (old, new))
        # If the values have not moved with those headings, they are not theirs.
        if any((at in old_columns) != (to in new_columns) for at, to in columns.items()):
            return {}
        return {spot: (new.label[0], columns[spot[1]]) for spot in old.values if spot[1] in columns}

    def _match_words(self) -> None:
        old, new = self.old, self.new
        labels, new_labels = ([side.page.label(spot) for spot in side.words] for side in (old, new))
        pairs = pair_labels(labels, new_labels, self._years)
        pair_the_rest(pairs, *(self._shapes(side) for side in (old, new)))
        pair_the_rest(pairs, *(self._places(side) for side in (old, new)))
        roles = old.page.roles, new.page.roles
        pair_between(pairs, labels, len(new.words), lambda at, to: roles[0][old.words[at]] is roles[1][new.words[to]])
        self.spots |= {old.words[at]: new.words[to] for at, to in pairs.items()}

    @staticmethod
    def _shapes(outline: Outline) -> list[Hashable]:
        """A sentence is the same sentence when only its figures have changed."""
        page = outline.page
        return [
            without_numbers(page.label(spot) or "") if page.roles[spot] in (Role.TEXT, Role.NOTE) else None
            for spot in outline.words
        ]

    @staticmethod
    def _places(outline: Outline) -> list[Hashable]:
        """A sheet's title, and a sentence that a formula words, may read otherwise and still be the same thing."""
        page = outline.page
        counts = Counter(page.roles[spot] for spot in outline.words)
        keys: list[Hashable] = []
        for spot in outline.words:
            role = page.roles[spot]
            if role in (Role.TITLE, Role.STATUS) and counts[role] == 1:
                keys.append(role)
            else:
                keys.append((role, spot) if spot in page.calculated else None)
        return keys


def _heading_row(entry: Entry, page: Page) -> list[Spot]:
    """Returns the cells of the row in an entry's block that holds years or names, if there is one."""
    for other in entry.block:
        named = all(isinstance(page.values.get(spot), str) and page.values[spot] for spot in other.values)
        if len(other.values) > 1 and (named or is_year_heading(page.label(other.label))):
            return other.values
    return []
