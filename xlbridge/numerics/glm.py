"""Generalised linear models with their usual links, fitted by Newton's method (McCullagh and Nelder 1989, chapter 2).

The records come in strata, within which all have the same row of the design. A stratum has a size and a total, and the
model gives its total for each unit of size.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from xlbridge.errors import NoOptimumError
from xlbridge.numerics.arrays import Flags, Floats
from xlbridge.numerics.terms import independent_columns

_MOST_STEPS, _MOST_HALVINGS = 300, 40
# A predictor has settled once a whole step moves it by less than this.
_SETTLED = 1e-7
# A fitted value has reached the end of its range once it is this near to it.
_AT_THE_END = 1e-9
# This share of the information's diagonal is added to it, so that it can be factored while a coefficient runs off.
_DAMPING = 1e-13
# Far beyond the end of its range, a stratum keeps this much weight for each unit of its size.
_LEAST_WEIGHT = 1e-18


class Family(NamedTuple):
    """Functions of the linear predictor: the cumulant, and its first and second derivatives. `ends` bound the mean."""

    cumulant: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    variance: Callable[[Floats], Floats]
    ends: tuple[float, ...]


NORMAL = Family(lambda eta: eta**2 / 2, lambda eta: eta, np.ones_like, ())
BINOMIAL = Family(
    lambda eta: np.logaddexp(0, eta), special.expit, lambda eta: special.expit(eta) * special.expit(-eta), (0, 1)
)
POISSON = Family(np.exp, np.exp, np.exp, (0,))


class Glm:
    """A fit, with a coefficient for every column. That of a column which is a sum of earlier ones is 0.

    The first column must be the intercept. Where the data are separated, as when a level has nothing but zeros, some
    coefficients have no finite estimate. They are followed until the strata that they govern, which are `separated`,
    are fitted to nine places. What the model predicts is then its limit.
    """

    def __init__(self, family: Family, matrix: sparse.csr_array, sizes: Floats, totals: Floats) -> None:
        self.family, self.sizes, self.totals = family, sizes, totals
        self._matrix = matrix
        products = _products(matrix, (sizes > 0).astype(float))
        self.kept = independent_columns(products)
        # The mean that is usual in these data, against which a small one is judged.
        self.scale = float(totals.sum() / sizes.sum()) if family is POISSON else 1.0
        self.coefficients = np.zeros(matrix.shape[1])
        self.coefficients[0] = np.log(self.scale)
        self._search()
        self.separated = self._at_an_end(matrix @ self.coefficients)
        self._root = self._information_root()
        self._free = _null_space(_products(matrix, ((sizes > 0) & ~self.separated).astype(float)))
        self._unseen = _null_space(products)

    @property
    def fitted(self) -> Floats:
        """Each stratum's fitted total."""
        return self.sizes * self.predicted(self._matrix)

    @property
    def has_estimate(self) -> Flags:
        """Whether each coefficient was kept, and is finite."""
        finite_products = _products(self._matrix, ((self.sizes > 0) & ~self.separated).astype(float))
        changes = _null_space(finite_products[np.ix_(self.kept, self.kept)])
        flags = np.zeros(len(self.coefficients), dtype=bool)
        flags[self.kept] = (np.abs(changes) < 1e-6).all(axis=1)
        return flags

    def predicted(self, rows: sparse.csr_array) -> Floats:
        return self.family.mean(rows @ self.coefficients)

    def is_estimable(self, rows: sparse.csr_array) -> Flags:
        """Returns whether each row is a combination of the strata's rows."""
        return _is_clear_of(rows, self._unseen)

    def is_finite(self, rows: sparse.csr_array) -> Flags:
        """Returns whether the data give each row's predictor one finite value."""
        return _is_clear_of(rows, self._free)

    def variances(self, gradients: Floats) -> Floats:
        """Returns the variance, at a dispersion of 1, of each function that has one of these rows of derivatives."""
        return np.asarray((linalg.solve_triangular(self._root, gradients[:, self.kept].T, lower=True) ** 2).sum(axis=0))

    def _at_an_end(self, predictors: Floats) -> Flags:
        """Returns which strata have data at an end of the mean's range, and a fitted value that has reached it."""
        reached = np.zeros(len(predictors), dtype=bool)
        for end in self.family.ends:
            is_near = np.abs(self.family.mean(predictors) - end) < _AT_THE_END * self.scale
            reached |= is_near & (self.totals == end * self.sizes)
        return reached

    def _information_root(self) -> Floats:
        weights = self.sizes * self.family.variance(self._matrix @ self.coefficients)
        information = _products(self._matrix, weights + _LEAST_WEIGHT * self.scale * self.sizes)
        information += _DAMPING * np.diag(np.diag(information))
        return np.asarray(linalg.cholesky(information[np.ix_(self.kept, self.kept)], lower=True))

    def _search(self) -> None:
        for _ in range(_MOST_STEPS):
            scores = self._matrix.T @ (self.totals - self.fitted)
            step = np.zeros(len(scores))
            step[self.kept] = linalg.cho_solve((self._information_root(), True), scores[self.kept])
            moves = self._matrix @ step
            self.coefficients += step * self._safe_share(moves)
            is_moving = (np.abs(moves) > _SETTLED) & (self.sizes > 0)
            if not (is_moving & ~self._at_an_end(self._matrix @ self.coefficients)).any():
                return
        raise NoOptimumError("The search for the model's coefficients did not settle. Give fewer terms.")

    def _safe_share(self, moves: Floats) -> float:
        """Returns the share of a step that does not lower the likelihood by more than rounding could."""
        predictors, share = self._matrix @ self.coefficients, 1.0
        cumulants = self.sizes * self.family.cumulant(predictors)
        rounding = 1e-13 * (np.abs(cumulants).sum() + np.abs(self.totals * predictors).sum())
        for _ in range(_MOST_HALVINGS):
            with np.errstate(over="ignore"):
                rises = self.sizes * self.family.cumulant(predictors + share * moves) - cumulants
                if (self.totals * share * moves - rises).sum() >= -rounding:
                    break
            share /= 2
        return share


def _products(matrix: sparse.csr_array, weights: Floats) -> Floats:
    return np.asarray((matrix.T @ matrix.multiply(weights[:, None])).toarray())


def _null_space(products: Floats) -> Floats:
    """Returns columns that span the changes to the coefficients which leave every fitted value as it is."""
    kept = np.array(independent_columns(products), dtype=int)
    others = np.setdiff1d(np.arange(len(products)), kept)
    changes = np.eye(len(products))[:, others]
    changes[kept] = -np.linalg.solve(products[np.ix_(kept, kept)], products[np.ix_(kept, others)])
    return changes


def _is_clear_of(rows: sparse.csr_array, changes: Floats) -> Flags:
    """Returns whether each row's predictor stays the same under all these changes to the coefficients."""
    clear = np.ones(rows.shape[0], dtype=bool)
    sizes = abs(rows)
    for change in changes.T:
        clear &= np.abs(rows @ change) <= 1e-6 * np.maximum(sizes @ np.abs(change), 1)
    return clear
