"""A linear model's terms, as text such as "year + month*area + log(power)", and the columns that they make."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from xlbridge.errors import InputError
from xlbridge.numerics.arrays import Floats, Integers

MOST_COLUMNS = 1000

_VARIABLE = re.compile(r"(?P<function>log|factor|linear)\((?P<inner>.+)\)|(?P<plain>.+)")
_MOST_CROSSED = 5
# A column counts as a sum of earlier ones if less than this share of its sum of squares is its own.
_ALIASED = 1e-9


class Variable(NamedTuple):
    """A column of the data as a model uses it. `kind` is "factor", "linear" or "log"."""

    name: str
    kind: str

    def __str__(self) -> str:
        return f"log({self.name})" if self.kind == "log" else self.name


Term = tuple[Variable, ...]
# A factor's values are words, and the others' are numbers, already logged where they should be.
Data = Mapping[Variable, NDArray[Any]]


def parse_terms(text: str, resolve: Callable[[str, str | None], Variable]) -> list[Term]:
    """Returns the terms that text names, simplest first and without the intercept.

    a*b is a + b + a:b. `resolve` is given a name and any function around it.
    """
    terms: dict[frozenset[Variable], Term] = {}
    _, _, right_side = text.rpartition("~")
    for piece in map(str.strip, right_side.split("+")):
        if piece == "1":
            continue
        parts = []
        for crossed in piece.split("*"):
            matches = [_VARIABLE.fullmatch(name.strip()) for name in crossed.split(":")]
            if not all(matches):
                raise InputError(f"The terms {text!r} have a gap. Write them as, for example, year + month*area.")
            parts.append([resolve(match["inner"] or match["plain"], match["function"]) for match in matches if match])
        if len(parts) > _MOST_CROSSED:
            raise InputError(f"The term {piece!r} crosses more than five columns.")
        for size in range(1, len(parts) + 1):
            for chosen in combinations(parts, size):
                term = tuple(dict.fromkeys(variable for part in chosen for variable in part))
                terms.setdefault(frozenset(term), term)
    return sorted(terms.values(), key=len)


def term_name(term: Term) -> str:
    return " × ".join(map(str, term)) or "Intercept"


def in_order(word: str) -> tuple[float, str]:
    """Returns a key that sorts numbers by their size, and before words."""
    return (float(word), "") if re.fullmatch(r"-?\d+(?:\.\d+)?", word) else (np.inf, word.casefold())


def cells_of(data: Data, factors: Sequence[Variable], count: int) -> tuple[list[tuple[str, ...]], Integers]:
    """Returns the combinations of levels that occur, and the position among them of each record's."""
    seen: dict[tuple[str, ...], int] = {}
    keys = zip(*(data[factor].tolist() for factor in factors), strict=True) if factors else [()] * count
    codes = np.array([seen.setdefault(key, len(seen)) for key in keys])
    return list(seen), codes


def _factors(term: Term) -> list[Variable]:
    return [variable for variable in term if variable.kind == "factor"]


def _first_levels_last(cells: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Returns the cells in order, but with those that have any factor's first level at the end."""
    firsts = [min(levels, key=in_order) for levels in zip(*cells, strict=True)]

    def has_a_first_level(cell: tuple[str, ...]) -> bool:
        return any(level == first for level, first in zip(cell, firsts, strict=True))

    return sorted(cells, key=lambda cell: (has_a_first_level(cell), [in_order(level) for level in cell]))


def _label(term: Term, cell: tuple[str, ...]) -> str:
    levels = dict(zip(_factors(term), cell, strict=True))
    names = [f"{variable} {levels[variable]}" if variable in levels else str(variable) for variable in term]
    return " × ".join(names) or "Intercept"


class Design:
    """A design matrix, with a column for every cell of every term. `kept` are those that are not sums of earlier ones.

    Cells with a factor's first level come last, so that they are dropped, and the rest are differences from it.
    """

    def __init__(self, terms: Sequence[Term], data: Data, count: int) -> None:
        self.terms: list[Term] = [(), *terms]
        # For each term, the column of each of its cells.
        self._places: list[dict[tuple[str, ...], int]] = []
        self.labels: list[str] = []
        for term in self.terms:
            cells, _ = cells_of(data, _factors(term), count)
            cells = _first_levels_last(cells)
            self._places.append({cell: column for column, cell in enumerate(cells, start=len(self.labels))})
            self.labels += [_label(term, cell) for cell in cells]
            if len(self.labels) > MOST_COLUMNS:
                raise InputError(
                    f"With {term_name(term)}, the model has more than {MOST_COLUMNS:,} coefficients. Give fewer "
                    "terms; or, if a column is a measurement and not a category, write linear(name) or log(name)."
                )
        self.whole = self.matrix(data, count)
        self.products: Floats = (self.whole.T @ self.whole).toarray()
        self.kept = independent_columns(self.products)

    def columns_of(self, term: Term) -> list[int]:
        """Returns the positions of a term's columns among those kept."""
        term_columns = set(self._places[self.terms.index(term)].values())
        return [position for position, column in enumerate(self.kept) if column in term_columns]

    def entries(self, data: Data, count: int) -> tuple[Integers, Floats]:
        """Returns, by term and record, the one column that is not 0, and its value. An unseen cell has column -1."""
        columns, values = [], []
        for term, places in zip(self.terms, self._places, strict=True):
            cells, codes = cells_of(data, _factors(term), count)
            columns.append(np.array([places.get(cell, -1) for cell in cells])[codes])
            measurements = [data[variable] for variable in term if variable.kind != "factor"]
            values.append(np.prod([np.ones(count), *measurements], axis=0))
        return np.array(columns), np.array(values)

    def matrix(self, data: Data, count: int) -> sparse.csr_array:
        """Returns the matrix of all the columns for these data. A cell that the design has not seen adds nothing."""
        columns, values = (array.ravel() for array in self.entries(data, count))
        rows = np.tile(np.arange(count), len(self.terms))
        return sparse.csr_array(((columns >= 0) * values, (rows, np.maximum(columns, 0))), (count, len(self.labels)))

    def estimable(self, rows: Floats) -> NDArray[np.bool_]:
        """Returns whether the data fix each of these combinations of all the columns."""
        sizes = np.sqrt(np.diag(self.products))
        scaled = self.products / np.outer(sizes, sizes).clip(min=1e-300)
        given = rows / np.where(sizes > 0, sizes, 1)
        implied = given[:, self.kept] @ np.linalg.solve(scaled[np.ix_(self.kept, self.kept)], scaled[self.kept])
        return np.asarray(np.abs(implied - given).max(axis=1) <= 1e-6 * np.abs(given).max(axis=1))


def independent_columns(products: Floats) -> list[int]:
    """Returns the columns that are not sums of earlier ones, by elimination on their cross-products."""
    left = products.copy()
    kept = []
    for column in range(len(left)):
        if left[column, column] > _ALIASED * products[column, column]:
            kept.append(column)
            left[column:, column:] -= np.outer(left[column:, column], left[column, column:] / left[column, column])
    return kept


def outermost(terms: Sequence[Term]) -> list[Term]:
    """Returns the terms that are part of no other, which are the ones that can be tested."""
    return [term for term in terms if not any(set(term) < set(other) for other in terms)]
