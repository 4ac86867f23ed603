"""Finds the pairs of columns that are the lower and upper limits of another."""

import re
from statistics import NormalDist
from typing import NamedTuple

from xlbridge.methods.production.reading.pages import Column
from xlbridge.methods.production.reading.vocabulary import limit_side

_USUAL_LEVEL = 95
_STATED_LEVEL = re.compile(r"(?<!\d)(?<!\d\.)(80|90|99)(?![\d.])")
_FIFTH_PERCENTILE = re.compile(r"(?<!\d)(?<!\d\.)(?:0\.05|[pqx]0?5|0?5 ?%)(?!\d)", re.IGNORECASE)
# Rounding, or a slip, may put a few values outside their limits.
_SHARE_WITHIN = 0.8


class Limits(NamedTuple):
    lower: Column
    upper: Column

    @property
    def level(self) -> int:
        """The confidence level, in per cent, that the headings state or else the usual one."""
        if _FIFTH_PERCENTILE.search(self.lower.heading):
            return 90
        stated = _STATED_LEVEL.search(self.lower.heading)
        return int(stated[1]) if stated else _USUAL_LEVEL

    @property
    def errors_apart(self) -> float:
        """How many standard errors lie between the two."""
        return 2 * NormalDist().inv_cdf(0.5 + self.level / 200)

    def hold(self, column: Column) -> bool:
        lower, upper = self.lower.numbers, self.upper.numbers
        rows = lower.keys() & upper.keys() & column.numbers.keys()
        within = sum(lower[row] <= column.numbers[row] <= upper[row] for row in rows)
        return bool(rows) and within >= _SHARE_WITHIN * len(rows)


def limits_among(columns: list[Column]) -> dict[Column, Limits]:
    """Returns the limits of each column that has them. They must be headed alike, and its values lie between them."""
    sides = {column: found_side for column in columns if column.numbers and (found_side := limit_side(column.heading))}
    found: dict[Column, Limits] = {}
    taken: set[Column] = set()
    for upper, (side, words) in sides.items():
        lowers = [column for column in sides if sides[column] == ("lower", words) and column not in taken]
        if side == "lower" or not lowers:
            continue
        # A lower limit usually comes just before its upper one.
        limits = Limits(min(lowers, key=lambda lower: abs(lower.position + 0.5 - upper.position)), upper)
        between = [column for column in columns if column not in (*taken, *limits, *found) and limits.hold(column)]
        if between:
            first = min(limits.lower.position, upper.position)
            found[min(between, key=lambda column: abs(column.position + 0.25 - first))] = limits
            taken.update(limits)
    return found
