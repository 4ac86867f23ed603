"""Pairs the rows of a file as it was given, where no heading or label says what each row is."""

from collections import Counter, defaultdict

from xlbridge.carrying.looks import HEADINGS, INPUTS
from xlbridge.carrying.outline import Page

Row = tuple[tuple[int, object], ...]

# Beyond this many rows that have changed, looking for each one's revision would take too long.
_MOST_REVISED = 300


def pair_plain_rows(old: Page, new: Page) -> dict[int, int]:
    """Returns the new number of each row that is known by its contents. It is empty unless the sheet is all data."""
    if not all(page.roles.get(spot) in INPUTS | HEADINGS for page in (old, new) for spot in page.values):
        return {}
    before, after = _rows(old), _rows(new)
    if before == after:
        return {number: number for number in before}
    counts = Counter(before.values()), Counter(after.values())
    places = {row: number for number, row in after.items()}
    pairs = {number: places[row] for number, row in before.items() if counts[0][row] == counts[1][row] == 1}
    revised = {number: set(row) for number, row in before.items() if row not in counts[1]}
    fresh = {number: set(row) for number, row in after.items() if row not in counts[0]}
    if max(len(revised), len(fresh)) > _MOST_REVISED:
        return pairs
    alike = [(was, now) for was, row in revised.items() for now in fresh if _is_revision(row, fresh[now])]
    sides = Counter(was for was, _ in alike), Counter(now for _, now in alike)
    pairs |= {was: now for was, now in alike if sides[0][was] == sides[1][now] == 1}
    # A short row is known by its first cell, such as a year, and by the row above it.
    for was in sorted(revised.keys() - pairs.keys()):
        now = pairs.get(was - 1, -1) + 1
        if now in fresh and now not in pairs.values() and before[was][0] == after[now][0]:
            pairs[was] = now
    return pairs


def _is_revision(old: set[tuple[int, object]], new: set[tuple[int, object]]) -> bool:
    """Zeros, ones and gaps are common to many rows, so only other values tell that two rows are one."""
    shared = [value for _, value in old & new if value not in (0, 1, -1, "NA")]
    return len(shared) >= 2 and 3 * len(old & new) >= 2 * max(len(old), len(new))


def _rows(page: Page) -> dict[int, Row]:
    rows = defaultdict(list)
    for (row, column), value in sorted(page.values.items()):
        # Programs save a number to different lengths.
        rows[row].append((column, float(f"{value:.12g}") if type(value) is float else value))
    return {number: tuple(cells) for number, cells in rows.items()}
