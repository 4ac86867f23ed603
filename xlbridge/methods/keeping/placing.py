"""Makes in a user's data, as they were given, the edits that were made to a table which was read from them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from typing import NamedTuple

from xlbridge.inputs.held import HeldFile, Rows
from xlbridge.inputs.tables import Item

Row = dict[int, Item]


class _Edit(NamedTuple):
    """One row's change. A deleted row has no `after`. An added one has no `before`, and goes under `position`."""

    position: int
    before: Row | None
    after: Row | None


def same_cells(first: HeldFile, second: HeldFile) -> bool:
    return [[_key(row) for row in rows.values()] for rows in first.sheets.values()] == [
        [_key(row) for row in rows.values()] for rows in second.sheets.values()
    ]


def placed(files: Sequence[HeldFile], before: HeldFile, after: HeldFile) -> dict[HeldFile, HeldFile] | None:
    """Returns the edited copy of each file that must change, or None if the edits have no sure place in them."""
    if before.sheets.keys() != after.sheets.keys():
        return None
    current = {file: file for file in files}
    for title in before.sheets:
        old, new = list(before.sheets[title].values()), list(after.sheets[title].values())
        if edits := list(_edits(old, new)):
            sheets = {(file, own): rows for file, copy in current.items() for own, rows in copy.sheets.items()}
            found = {place: edited for place, rows in sheets.items() if (edited := _in_a_table(rows, old, edits))}
            found = found or _by_value(sheets, edits)
            if len(found) != 1:
                return None
            (((file, own), rows),) = found.items()
            current[file] = replace(current[file], sheets={**current[file].sheets, own: rows})
    return {file: copy for file, copy in current.items() if copy is not file}


def _rounded(item: Item | None) -> object:
    """A table that was read from the data may differ from them by rounding."""
    return float(f"{item:.11g}") if isinstance(item, float) else item


def _key(row: Row) -> tuple[object, ...]:
    return tuple((column, _rounded(item)) for column, item in sorted(row.items()))


def _edits(old: list[Row], new: list[Row]) -> Iterator[_Edit]:
    matcher = SequenceMatcher(None, list(map(_key, old)), list(map(_key, new)), autojunk=False)
    for change, start, stop, new_start, new_stop in matcher.get_opcodes():
        if change != "equal":
            revised = min(stop - start, new_stop - new_start)
            yield from (_Edit(start + at, old[start + at], new[new_start + at]) for at in range(revised))
            yield from (_Edit(at, old[at], None) for at in range(start + revised, stop))
            yield from (_Edit(stop - 1, None, row) for row in new[new_start + revised : new_stop])


def _changed_columns(before: Row, after: Row) -> list[int]:
    return [at for at in before.keys() | after.keys() if _rounded(before.get(at)) != _rounded(after.get(at))]


def _in_a_table(rows: Rows, table: list[Row], edits: list[_Edit]) -> Rows | None:
    """Makes the edits if `rows` hold the records of `table`, whose first row has its headings."""
    columns = _columns(rows, table[1:])
    numbers = _row_numbers(rows, table, columns)
    if numbers is None:
        return None
    under: dict[int, list[Row]] = defaultdict(list)
    edited: dict[int, Row | None] = {number: dict(row) for number, row in rows.items()}
    for position, before, after in edits:
        needed = _changed_columns(before or {}, after) if after is not None else []
        if (before is not None and position == 0) or not columns.keys() >= set(needed):
            return None
        if after is None:
            edited[numbers[position]] = None
        elif before is None:
            above = numbers[position] if position else numbers[1] - 1
            under[above].append(_constant_cells(rows, numbers) | {columns[at]: after[at] for at in needed})
        else:
            row = rows[numbers[position]] | {columns[at]: after.get(at, "") for at in needed}
            edited[numbers[position]] = {at: item for at, item in row.items() if item != ""}
    lines = [line for number in range(1, max(rows) + 1) for line in (edited.get(number, {}), *under[number])]
    return {number: line for number, line in enumerate((line for line in lines if line is not None), start=1) if line}


def _constant_cells(rows: Rows, numbers: dict[int, int]) -> Row:
    """Returns the text that every record has, such as the name of what was measured, for a new record to have too."""
    first, *others = (rows[number] for number in numbers.values())
    return {at: item for at, item in first.items() if isinstance(item, str) and all(o.get(at) == item for o in others)}


def _columns(rows: Rows, records: list[Row]) -> dict[int, int]:
    """Returns, for each column of the records, the only column of `rows` that has all its values, if there is one."""

    def counts(lines: Sequence[Row]) -> dict[int, Counter[object]]:
        found: dict[int, Counter[object]] = defaultdict(Counter)
        for line in lines:
            for column, item in line.items():
                found[column][_rounded(item)] += 1
        return found

    given = counts(list(rows.values()))
    holders = {at: [column for column in given if values <= given[column]] for at, values in counts(records).items()}
    return {at: columns[0] for at, columns in holders.items() if len(columns) == 1}


def _row_numbers(rows: Rows, table: list[Row], columns: dict[int, int]) -> dict[int, int] | None:
    """Returns the row that holds each record of the table, by its position there. It is None unless all are found."""
    whole = [at for at in columns if all(at in record for record in table[1:])]
    if 1 not in whole or len(columns) < 2:
        return None
    by_key: dict[object, list[int]] = defaultdict(list)
    for number, row in reversed(rows.items()):
        by_key[tuple(_rounded(row.get(columns[at])) for at in whole)].append(number)
    numbers = {}
    for position, record in enumerate(table[1:], start=1):
        candidates = by_key[tuple(_rounded(record[at]) for at in whole)]
        if not candidates:
            return None
        numbers[position] = candidates.pop()
        row = rows[numbers[position]]
        if any(_rounded(row.get(columns[at])) != _rounded(record[at]) for at in columns if at in record):
            return None
    return numbers


def _by_value(sheets: dict[tuple[HeldFile, str], Rows], edits: list[_Edit]) -> dict[tuple[HeldFile, str], Rows]:
    """Revises numbers in files of any layout, if each stood just once in all of them, beside another of its row."""
    places = defaultdict(list)
    for place, rows in sheets.items():
        for number, row in rows.items():
            for column, item in row.items():
                places[_rounded(item)].append((place, number, column))
    edited: dict[tuple[HeldFile, str], Rows] = {}
    for _, before, after in edits:
        if before is None or after is None:
            return {}
        for at in _changed_columns(before, after):
            if at not in after or not isinstance(before.get(at), float) or len(places[_rounded(before[at])]) != 1:
                return {}
            ((place, number, column),) = places[_rounded(before[at])]
            if len(set(map(_rounded, before.values())) & set(map(_rounded, sheets[place][number].values()))) < 2:
                return {}
            rows = edited.setdefault(place, dict(sheets[place]))
            rows[number] = rows[number] | {column: after[at]}
    return edited
