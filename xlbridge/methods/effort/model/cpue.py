"""Annex 2's model of log CPUE, in the records that caught something."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from xlbridge.errors import NoOptimumError
from xlbridge.methods.effort.model.contrasts import Contrasts, companions, levels_of
from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.terms import Data, Design, Term, Variable, cells_of


class CpueModel:
    """A least-squares fit to log CPUE. It works from the cross-products, so the records never make a dense table."""

    def __init__(self, terms: Sequence[Term], data: Data, logs: Floats) -> None:
        self.data, self.count = data, len(logs)
        self.design = design = Design(terms, data, len(logs))
        self.freedom = len(logs) - len(design.kept)
        if self.freedom < 1:
            raise NoOptimumError(f"The model has as many coefficients as the {len(logs):,} records. Give fewer terms.")
        self.labels = [design.labels[column] for column in design.kept]
        matrix = design.whole[:, design.kept]
        if not np.ptp(logs):
            raise NoOptimumError("Every record has the same CPUE, so there is nothing to fit.")
        self.products = design.products[np.ix_(design.kept, design.kept)]
        self.sums = matrix.T @ logs
        self.squares = float(logs @ logs)
        factor = linalg.cho_factor(self.products)
        self.coefficients: Floats = linalg.cho_solve(factor, self.sums)
        self.residuals = logs - matrix @ self.coefficients
        self.sigma = float(np.sqrt(self.residuals @ self.residuals / self.freedom))
        self.covariance = self.sigma**2 * linalg.cho_solve(factor, np.eye(len(design.kept)))
        self.explained = float(1 - self.residuals.var() / logs.var())

    def _averages(self, factor: Variable, levels: Sequence[str], fixed: dict[Variable, str]) -> Floats:
        """Returns each level's mean row of the design, among the records that have the `fixed` levels.

        The mean is over the cells of the factor's companions that all the levels have, weighted by their records.
        """
        others = [other for other in companions(self.design.terms, factor) if other not in fixed]
        cells, codes = cells_of(self.data, others, self.count)
        within = np.ones(self.count, dtype=bool)
        for variable, level in fixed.items():
            within &= self.data[variable] == level
        counts = np.array(
            [np.bincount(codes[within & (self.data[factor] == level)], minlength=len(cells)) for level in levels]
        )
        weights = counts.sum(axis=0) * (counts > 0).all(axis=0)
        if not weights.any():
            return np.full((len(levels), len(self.design.labels)), np.nan)
        typical = {
            key: np.full(len(cells), values[0] if key.kind == "factor" else values.mean())
            for key, values in self.data.items()
        }
        typical |= {other: np.array(column) for other, column in zip(others, zip(*cells, strict=True), strict=True)}
        rows = []
        for level in levels:
            held = {variable: np.full(len(cells), word) for variable, word in (fixed | {factor: level}).items()}
            rows.append(weights / weights.sum() @ self.design.matrix(typical | held, len(cells)))
        return np.array(rows)

    def _contrasts(self, labels: list[str], rows: Floats) -> Contrasts:
        rows = np.where(np.abs(rows) < 1e-12, 0, rows)
        sound = ~np.isnan(rows).any(axis=1) & self.design.estimable(np.nan_to_num(rows))
        kept = np.where(sound[:, None], rows[:, self.design.kept], np.nan)
        return Contrasts(labels, kept, kept @ self.coefficients, np.sqrt(((kept @ self.covariance) * kept).sum(axis=1)))

    def index(self, year: Variable) -> Contrasts:
        """Returns each year against the mean of all, with everything else held alike."""
        years = levels_of(self.data, year)
        rows = self._averages(year, years, {})
        return self._contrasts(years, rows - rows.mean(axis=0))

    def differences(self, group: Variable, year: Variable) -> Contrasts:
        """Returns the first group against each other one, less any comparison that the data do not fix.

        They are compared year by year, if the model lets them differ so.
        """
        first, *others = levels_of(self.data, group)
        periods = (
            [{year: level} for level in levels_of(self.data, year)]
            if year in companions(self.design.terms, group)
            else [{}]
        )
        labels = [", ".join((f"{first} against {other}", *fixed.values())) for other in others for fixed in periods]
        rows = [
            -np.diff(self._averages(group, (first, other), fixed), axis=0)[0] for other in others for fixed in periods
        ]
        every = self._contrasts(labels, np.reshape(rows, (len(labels), -1)))
        kept = np.flatnonzero(~np.isnan(every.values))
        return Contrasts([labels[at] for at in kept], every.rows[kept], every.values[kept], every.errors[kept])
