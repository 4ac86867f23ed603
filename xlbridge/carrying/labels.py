"""Pairs the labels of one layout with those of the next: those of rows, of columns, of tables or of sheets."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import NamedTuple

from xlbridge.xlsx.book import Value

_NUMBER = re.compile(r"(?<![\d.])\d+(?!\.?\d)")
_CALENDAR_YEARS = range(1800, 2200)
# A number after one of these words is a measure. After any other it may only count, as in "Group 2".
_MEASURE = re.compile(r"\b(?:age|year|length|month|quarter)s? #", re.IGNORECASE)
_DIGITS_KEPT = 10

# None is a label that cannot be read, as when the user has reworded it.
Label = str | None


class Years(NamedTuple):
    """The numbers that stand for a last year in the old labels and in the new, where years are counted from 1."""

    old: Collection[int] = ()
    new: Collection[int] = ()


def as_label(value: Value) -> str:
    """Returns a value as text that is the same whichever program saved it, or empty text if it labels nothing."""
    if isinstance(value, str):
        return " ".join(value.split())
    return f"{value + 0.0:.{_DIGITS_KEPT}g}" if isinstance(value, float) else ""


def without_numbers(label: str) -> str:
    return _NUMBER.sub("#", label)


def without_years(label: str, others: Collection[int] = ()) -> str:
    return _NUMBER.sub(
        lambda found: "#" if int(found[0]) in _CALENDAR_YEARS or int(found[0]) in others else found[0], label
    )


def pair_unique(old: Sequence[Hashable], new: Sequence[Hashable]) -> dict[int, int]:
    """Pairs, by their positions, the keys that are once in each list. An empty key pairs with nothing."""
    old_counts, new_counts = Counter(old), Counter(new)
    places = {key: place for place, key in enumerate(new) if key and new_counts[key] == 1}
    return {place: places[key] for place, key in enumerate(old) if key in places and old_counts[key] == 1}


def pair_labels(old: Sequence[Label], new: Sequence[Label], years: Years) -> dict[int, int]:
    """Pairs labels by their positions.

    One of a run such as "B2001, B2002" goes with the same year. One that stands alone, such as "B2024/K", is a result
    for the last year, and goes with the same result for the next.
    """
    old_keys, new_keys = _keys(old, years.old), _keys(new, years.new)
    pairs = pair_unique(old_keys, new_keys)
    taken = set(pairs.values())
    same_words = pair_unique(
        [None if place in pairs else label for place, label in enumerate(old)],
        [None if place in taken else label for place, label in enumerate(new)],
    )
    old_counts, new_counts = Counter(old), Counter(new)
    pairs |= {at: to for at, to in same_words.items() if old_counts[old[at]] == new_counts[new[to]] == 1}
    old_series, new_series = _counting(old), _counting(new)
    recounted = {shape for shape, size in old_series.items() if new_series.get(shape, size) != size}
    return {at: to for at, to in pairs.items() if without_numbers(old[at] or "") not in recounted}


def pair_the_rest(pairs: dict[int, int], old: Sequence[Hashable], new: Sequence[Hashable]) -> None:
    """Adds the pairs that a second kind of key gives, among the positions that have none yet."""
    taken = set(pairs.values())
    pairs |= {at: to for at, to in pair_unique(old, new).items() if at not in pairs and to not in taken}


def pair_between(pairs: dict[int, int], old: Sequence[Label], size: int, fits: Callable[[int, int], bool]) -> None:
    """Adds pairs for unreadable labels that exactly fill the gap between two paired neighbours, if each one `fits`.

    `size` is the length of the new list.
    """
    taken, before = set(pairs.values()), (-1, -1)
    for after in [*sorted(pairs.items()), (len(old), size)]:
        gap, other_gap = range(before[0] + 1, after[0]), range(before[1] + 1, after[1])
        if len(gap) == len(other_gap) and all(old[at] is None for at in gap) and taken.isdisjoint(other_gap):
            pairs |= {at: to for at, to in zip(gap, other_gap, strict=True) if fits(at, to)}
        before = after


def _keys(labels: Sequence[Label], years: Collection[int]) -> list[Hashable]:
    shapes = [without_numbers(label or "") for label in labels]
    keys: list[Hashable] = []
    for place, label in enumerate(labels):
        in_a_run = shapes[max(place - 1, 0) : place + 2].count(shapes[place]) > 1
        if not label:
            keys.append(None)
        elif in_a_run or not any(map(str.isalpha, label)):
            keys.append(("run", label))
        else:
            keys.append(("alone", without_years(label, years)))
    return keys


def _counting(labels: Sequence[Label]) -> dict[str, int]:
    """Returns the size of each series such as "Group 1, Group 2". If that changes, so may the meaning of a number."""
    series = defaultdict(list)
    for label in labels:
        if label and len(numbers := _NUMBER.findall(label)) == 1 and any(map(str.isalpha, label)):
            series[without_numbers(label)].append(int(numbers[0]))
    return {
        shape: len(numbers)
        for shape, numbers in series.items()
        if numbers == list(range(1, len(numbers) + 1)) and not _MEASURE.search(shape) and " #" in shape
    }
