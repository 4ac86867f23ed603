"""Pairs the tables of two layouts of a sheet, and the rows and columns of each pair."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

from xlbridge.carrying.labels import (
    Label,
    Years,
    pair_between,
    pair_labels,
    pair_the_rest,
    without_years,
)
from xlbridge.carrying.looks import HEADINGS, INPUTS, LABELS, ROW_LABELS
from xlbridge.carrying.outline import Table

_YEAR_HEADINGS = frozenset({"year", "years", "yr"})
_MOST_KEY_COLUMNS = 5


class TablePair(NamedTuple):
    """A table in both layouts, with the new number of each old row and column that has one."""

    old: Table
    new: Table
    rows: dict[int, int]
    columns: dict[int, int]


def is_year_heading(heading: Label) -> bool:
    return (heading or "").casefold() in _YEAR_HEADINGS


def pair_tables(old: Sequence[Table], new: Sequence[Table], years: Years) -> list[TablePair]:
    old_names, new_names = list(map(_name, old)), list(map(_name, new))
    pairs = pair_labels(old_names, new_names, years)
    # Tables with the same title and first heading are told apart by their other headings.
    pair_the_rest(pairs, list(map(_whole_name, old)), list(map(_whole_name, new)))
    pair_between(pairs, old_names, len(new), lambda at, to: bool(set(old[at].headings) & set(new[to].headings)))
    if len(old) == len(new) == 1 and old[0].title == new[0].title:
        # The only table on a sheet may have its columns in another order.
        shared = set(old[0].headings) & set(new[0].headings)
        pairs |= {0: 0} if len(shared) > len(old[0].columns) / 2 else {}
    found: list[TablePair] = []
    for at, to in sorted(pairs.items()):
        found.append(pair_cells(old[at], new[to], years, found))
    return found


def pair_cells(old: Table, new: Table, years: Years, beside: Sequence[TablePair] = ()) -> TablePair:
    """Pairs the rows and columns of two layouts of a table. `beside` are the tables that have been paired before it."""
    columns = _pair_columns(old, new, years)
    rows = _rows_of_neighbour(old, new, beside) or _pair_rows(old, new, columns, years)
    return TablePair(old, new, rows | {old.top: new.top}, columns)


def _name(table: Table) -> Label:
    first = table.headings[0]
    if table.title is None or first is None:
        return None
    return f"{table.title}|{first if any(map(str.isalpha, first)) else ''}|"


def _whole_name(table: Table) -> Hashable:
    return table.title, tuple(dict.fromkeys(without_years(heading or "") for heading in table.headings))


def _pair_columns(old: Table, new: Table, years: Years) -> dict[int, int]:
    old_headings, new_headings = _full_headings(old), _full_headings(new)
    pairs = pair_labels(old_headings, new_headings, years)
    if old_headings[0] == new_headings[0] == "":
        pairs[0] = 0
    pair_the_rest(pairs, _with_neighbours(old_headings), _with_neighbours(new_headings))
    # A column that the user inserted holds nothing of ours, and is no reworded column.
    ours = [
        at
        for at, column in enumerate(old.columns)
        if at in pairs or any((row, column) in old.page.values for row in old.rows)
    ]
    packed = {place: pairs[at] for place, at in enumerate(ours) if at in pairs}
    pair_between(packed, [old_headings[at] for at in ours], len(new_headings), lambda at, to: True)
    return {old.columns[ours[place]]: new.columns[to] for place, to in packed.items()}


def _full_headings(table: Table) -> list[Label]:
    """Returns the headings, each after any title that stands over its group of columns."""
    page, headings = table.page, table.headings
    over = [(table.top - 1, column) for column in table.columns]
    titles = [page.label(spot) if page.roles.get(spot) in HEADINGS else "" for spot in over]
    group, full = "", []
    for title, heading in zip(titles, headings, strict=True):
        group = title or group
        full.append(f"{group}: {heading}" if heading and group else heading)
    return full


def _with_neighbours(headings: Sequence[Label]) -> list[Hashable]:
    """Returns a key for each repeated label: itself, and the nearest on either side that are not repeated."""
    counts = Counter(headings)

    def last_unique(ordered: Sequence[Label]) -> list[Label]:
        found: list[Label] = [""]
        for heading in ordered:
            found.append(heading if counts[heading] == 1 else found[-1])
        return found[1:]

    sides = zip(last_unique(headings), headings, last_unique(headings[::-1])[::-1], strict=True)
    return [key if key[1] and counts[key[1]] > 1 else None for key in sides]


def _year_column(table: Table) -> int | None:
    headed = zip(table.columns, table.headings, strict=True)
    return next((column for column, heading in headed if is_year_heading(heading)), None)


def _is_worded(table: Table) -> bool:
    """Whether a table's rows have words for their labels."""
    first = table.columns[0]
    return table.page.roles.get((table.rows[0], first)) in LABELS | ROW_LABELS or _is_text(table, first)


def _pair_rows(old: Table, new: Table, columns: dict[int, int], years: Years) -> dict[int, int]:
    """Rows are known by their labels or years, and by as many more columns as it takes to tell them apart."""
    sources = {to: at for at, to in columns.items()}
    first, year, worded = new.columns[0], _year_column(new), _is_worded(new)
    keys = [first] if worded or (year is None and _is_in_order(new, first)) else []
    keys += [year] if year and year not in keys else []
    if len(old.rows) == len(new.rows) == 1 and not worded and year is None:
        return {old.rows[0]: new.rows[0]}
    # A row of data with no label is known only by all that it holds.
    keys = keys or [column for column in new.columns if new.page.roles.get((new.rows[0], column)) in INPUTS]
    if not keys or not all(column in sources for column in keys):
        return {}
    pairs: dict[int, int] = {}
    if keys == [first] and worded:
        pairs = _pair_by_words(old, new, sources[first], years)
    _add_keys(old, new, keys, sources)
    old_keys, new_keys = _keys(old, [sources[column] for column in keys]), _keys(new, keys)
    if len(keys) > 1 or not worded:
        pair_the_rest(pairs, old_keys, new_keys)
    _pair_twins(pairs, old, new, old_keys, new_keys, sources)
    return {old.rows[at]: new.rows[to] for at, to in pairs.items()}


def _pair_by_words(old: Table, new: Table, column: int, years: Years) -> dict[int, int]:
    labels, new_labels = _column(old, column), _column(new, new.columns[0])
    pairs = pair_labels(labels, new_labels, years)
    if new.page.roles.get((new.rows[0], new.columns[0])) in LABELS:
        pair_the_rest(pairs, _with_neighbours(labels), _with_neighbours(new_labels))
    pair_between(pairs, labels, len(new.rows), lambda at, to: True)
    return pairs


def _column(table: Table, column: int) -> list[Label]:
    return [table.page.label((row, column)) for row in table.rows]


def _values(table: Table, column: int) -> list[object]:
    values = (table.page.values.get((row, column)) for row in table.rows)
    return [value for value in values if value not in (None, "")]


def _is_text(table: Table, column: int) -> bool:
    values = _values(table, column)
    return bool(values) and all(isinstance(value, str) for value in values)


def _is_in_order(table: Table, column: int) -> bool:
    """Whether a column rises or falls all the way, as one of lengths or of replicates does."""
    values = _values(table, column)
    numbers = [value for value in values if isinstance(value, float)]
    steps = [after - before for before, after in pairwise(numbers)]
    return bool(values) and (all(step >= 0 for step in steps) or all(step < 0 for step in steps))


def _can_be_key(table: Table, column: int) -> bool:
    """Whether a column holds words, whole numbers or inputs, and so no result that new data would change."""
    if table.page.roles.get((table.rows[0], column)) in INPUTS:
        return True
    return all(
        isinstance(value, str) or (isinstance(value, float) and value.is_integer()) for value in _values(table, column)
    )


def _keys(table: Table, columns: Sequence[int]) -> list[Hashable]:
    rows = zip(*(_column(table, column) for column in columns), strict=True)
    return [row if row[0] and None not in row else None for row in rows]


def _add_keys(old: Table, new: Table, keys: list[int], sources: dict[int, int]) -> None:
    """Adds columns to the keys, words first, until they tell the rows apart in both layouts."""

    def repeats(columns: list[int]) -> int:
        both = _keys(old, [sources[column] for column in columns]), _keys(new, columns)
        known = [[key for key in found if key] for found in both]
        return sum(map(len, known)) - sum(len(set(found)) for found in known)

    left = repeats(keys)
    for column in sorted(new.columns, key=lambda column: not _is_text(new, column)):
        if not left or len(keys) >= _MOST_KEY_COLUMNS:
            return
        usable = column in sources and column not in keys and _can_be_key(new, column)
        if usable and (fewer := repeats([*keys, column])) < left:
            keys.append(column)
            left = fewer


def _pair_twins(
    pairs: dict[int, int],
    old: Table,
    new: Table,
    old_keys: list[Hashable],
    new_keys: list[Hashable],
    sources: dict[int, int],
) -> None:
    """Rows with the same key are paired in order, if there are as many as before and their constants are the same."""
    groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, keys in enumerate((old_keys, new_keys)):
        for place, key in enumerate(keys):
            groups[key][side].append(place)

    def alike(at: int, to: int) -> bool:
        spots = (((old.rows[at], source), (new.rows[to], column)) for column, source in sources.items())
        return all(old.page.label(was) == new.page.label(now) for was, now in spots if now not in new.page.calculated)

    for key, (olds, news) in groups.items():
        if key and len(olds) == len(news) > 1 and all(map(alike, olds, news)):
            pairs |= dict(zip(olds, news, strict=True))


def _rows_of_neighbour(old: Table, new: Table, paired: Sequence[TablePair]) -> dict[int, int]:
    """A table with no labels for its rows takes the years or labels of one to its left that has the same rows."""

    def alongside(table: Table, other: Table) -> bool:
        # The other may have a closing row.
        return table.top == other.top and table.rows in (other.rows, other.rows[:-1])

    first = new.columns[0]
    has_own = _is_in_order(new, first) and new.page.roles.get((new.rows[0], first)) not in INPUTS
    if has_own or _is_worded(new) or _year_column(new):
        return {}
    for other in reversed(paired):
        if (
            alongside(old, other.old)
            and alongside(new, other.new)
            and (_year_column(other.new) or _is_worded(other.new))
        ):
            return {row: other.rows[row] for row in old.rows if other.rows.get(row, new.rows[-1] + 1) <= new.rows[-1]}
    return {}
