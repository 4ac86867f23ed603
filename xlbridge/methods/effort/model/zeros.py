"""Indices that count the records which caught nothing: the delta-lognormal and the quasi-Poisson.

Maunder and Punt (2004, Fisheries Research 70, 141-159) review both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from xlbridge.errors import NoOptimumError
from xlbridge.methods.effort.model.contrasts import Contrasts, companions, levels_of
from xlbridge.numerics.arrays import Flags, Floats, Integers
from xlbridge.numerics.glm import BINOMIAL, NORMAL, POISSON, Glm
from xlbridge.numerics.terms import Data, Design, Term, Variable, cells_of

# A prediction that has no finite predictor counts as an end of its range if it is this near to it.
_NEARLY = 1e-4
# A ratio whose logarithm has a larger standard error than this has limits that no sheet can show.
_LARGEST_ERROR = 100
# The share of zeros drifts if chance alone would do as much this seldom, and it moves the index by this factor.
_SELDOM, _MATERIAL = 0.01, 1.1


class Part(NamedTuple):
    """One of the models whose predictions, multiplied together, are the expected CPUE."""

    fit: Glm
    dispersion: float

    def factors(self, rows: sparse.csr_array) -> Floats:
        """Returns its factors. The lognormal's lack exp(variance / 2), which cancels from every ratio."""
        return np.exp(self.fit.predicted(rows)) if self.fit.family is NORMAL else self.fit.predicted(rows)

    def slopes(self, rows: sparse.csr_array) -> Floats:
        """Returns the derivative of each factor's logarithm by its predictor."""
        return 1 - self.fit.predicted(rows) if self.fit.family is BINOMIAL else np.ones(rows.shape[0])

    def reaches(self, end: int, rows: sparse.csr_array) -> Flags:
        """Returns which rows separation takes to this end of the range."""
        if end not in self.fit.family.ends:
            return np.zeros(rows.shape[0], dtype=bool)
        is_near = np.abs(self.fit.predicted(rows) - end) < _NEARLY * self.fit.scale
        return is_near & self.fit.is_estimable(rows) & ~self.fit.is_finite(rows)

    @property
    def errors(self) -> Floats:
        """The coefficients' standard errors. That of one which is left out, or has no finite estimate, is NaN."""
        columns = np.eye(len(self.fit.coefficients))
        return np.where(self.fit.has_estimate, np.sqrt(self.dispersion * self.fit.variances(columns)), np.nan)


class Mean(NamedTuple):
    """The expected CPUE, averaged over a mix of conditions, with the derivatives of its logarithm for each part."""

    label: str
    mix: Data
    value: float
    gradients: list[Floats]


class _Ratios(NamedTuple):
    """Some means, and contrasts whose rows weight their logarithms."""

    means: list[Mean]
    contrasts: Contrasts


class ZerosModel:
    """A model of all the records, which are gathered into `strata` that are alike in every term."""

    def __init__(self, terms: Sequence[Term], data: Data, catch: Floats, effort: Floats, is_delta: bool) -> None:
        self.data, self.count, self.is_delta = data, len(catch), is_delta
        ranks = np.column_stack([np.unique(values, return_inverse=True)[1] for values in data.values()])
        _, firsts, places = np.unique(ranks, axis=0, return_index=True, return_inverse=True)
        codes = places.ravel()
        self.strata: Data = {variable: values[firsts] for variable, values in data.items()}
        self.design = Design(terms, self.strata, len(firsts))
        # Of log CPUE, in the delta model's records that caught something.
        self.sigma = self.explained = np.nan
        self.parts = self._delta(codes, catch, effort) if is_delta else [self._poisson(codes, catch, effort)]

    def _delta(self, codes: Integers, catch: Floats, effort: Floats) -> list[Part]:
        caught = catch > 0
        logs = np.log(np.where(caught, catch / effort, 1))
        _refuse_all_alike(logs[caught])
        records, successes, sums = (_totals(codes, values) for values in (np.ones(self.count), caught, logs))
        amount = Glm(NORMAL, self.design.whole, successes, sums)
        residuals = (logs - amount.predicted(self.design.whole)[codes])[caught]
        self.sigma = float(np.sqrt(residuals @ residuals / _freedom(amount, len(residuals), "records with a catch")))
        self.explained = float(1 - residuals.var() / logs[caught].var())
        return [Part(Glm(BINOMIAL, self.design.whole, records, successes), 1.0), Part(amount, self.sigma**2)]

    def _poisson(self, codes: Integers, catch: Floats, effort: Floats) -> Part:
        _refuse_all_alike(catch / effort)
        fit = Glm(POISSON, self.design.whole, _totals(codes, effort), _totals(codes, catch))
        fitted = effort * fit.predicted(self.design.whole)[codes]
        pearson = ((catch - fitted) ** 2 / np.where(fitted > 0, fitted, np.inf)).sum()
        return Part(fit, float(pearson / _freedom(fit, self.count, "records")))

    def separated_levels(self, caught: bool) -> list[str]:
        """Returns the widest cells of the terms in which every record caught something, or else in which none did."""
        fit, labels = self.parts[0].fit, []
        separated = fit.separated & ((fit.totals > 0) == caught)
        unnamed = separated.copy()
        for columns in self.design.entries(self.strata, len(separated))[0]:
            whole = np.setdiff1d(columns[unnamed], columns[~separated])
            labels += [self.design.labels[column] for column in whole]
            unnamed &= ~np.isin(columns, whole)
        return labels + ["some combinations of the terms"] * bool(unnamed.any())

    def results(self, year: Variable, group: Variable | None) -> tuple[list[Mean], Contrasts, Contrasts | None]:
        """Returns some means, with the index and any differences between groups as sums of their logarithms."""
        of_years, index = self._index(year)
        if group is None:
            return of_years, index, None
        of_groups, differences = self._differences(group, year)
        return (
            of_years + of_groups,
            index._replace(rows=np.pad(index.rows, ((0, 0), (0, len(of_groups))))),
            differences._replace(rows=np.pad(differences.rows, ((0, 0), (len(of_years), 0)))),
        )

    def _index(self, year: Variable) -> _Ratios:
        """Returns each year against the geometric mean of all. They are NaN if no mix can be predicted in them all."""
        years = levels_of(self.data, year)
        means = self._means(year, dict(zip(years, years, strict=True)), {})
        if not means:
            return _Ratios([], Contrasts(years, np.zeros((len(years), 0)), *np.full((2, len(years)), np.nan)))
        return self._ratios(years, means, np.eye(len(years)) - 1 / len(years))

    def _differences(self, group: Variable, year: Variable) -> _Ratios:
        """Returns the first group against each other one that the data allow, year by year if the terms cross them."""
        first, *others = levels_of(self.data, group)
        by_year = year in companions(self.design.terms, group)
        periods = [{year: level} for level in levels_of(self.data, year)] if by_year else [{}]
        labels, means = [], []
        for other in others:
            for fixed in periods:
                label = ", ".join((f"{first} against {other}", *fixed.values()))
                if pair := self._means(group, {level: f"{label}: {level}" for level in (first, other)}, fixed):
                    labels.append(label)
                    means += pair
        return self._ratios(labels, means, np.kron(np.eye(len(labels)), [1, -1]).astype(float))

    def _ratios(self, labels: list[str], means: list[Mean], weights: Floats) -> _Ratios:
        """Returns these sums of the means' logarithms, with standard errors by the delta method."""
        variances = np.zeros(len(labels))
        for at, part in enumerate(self.parts if means else ()):
            variances += part.dispersion * part.fit.variances(weights @ [mean.gradients[at] for mean in means])
        if (variances > _LARGEST_ERROR**2).any():
            raise NoOptimumError(
                "The records with a catch are too few to fix a model of these terms. Give fewer --terms."
            )
        values = weights @ np.log([mean.value for mean in means])
        return _Ratios(means, Contrasts(labels, weights, values, np.sqrt(variances)))

    def _means(self, factor: Variable, labels: dict[str, str], fixed: dict[Variable, str]) -> list[Mean]:
        """Returns the mean for each level in `labels`, over one mix; or none, if there is no mix or a mean is 0.

        The mix has each combination of the other factors that occurs, once, if it can be predicted at every level.
        """
        mix, count = self._combinations(factor, fixed)
        mixes = [{**mix, factor: np.full(count, level)} for level in labels]
        with np.errstate(over="ignore", invalid="ignore"):
            known, is_nothing = np.swapaxes([self._what_is_known(each, count) for each in mixes], 0, 1)
        kept = np.flatnonzero(known.all(axis=0) & ~is_nothing.all(axis=0))
        if is_nothing[:, kept].all(axis=1).any():
            return []
        if not self.is_delta and all(len(term) == 1 for term in self.design.terms if factor in term):
            # The ratios are then the same in every combination, so one will do.
            kept = kept[:1]
        return [
            self._mean(label, {variable: values[kept] for variable, values in each.items()}, len(kept))
            for label, each in zip(labels.values(), mixes, strict=True)
        ]

    def _combinations(self, factor: Variable, fixed: dict[Variable, str]) -> tuple[Data, int]:
        """Returns those of the other factors that occur, with each measurement at its mean; and their number."""
        others = [other for other in self.data if other.kind == "factor" and other != factor and other not in fixed]
        _, codes = cells_of(self.strata, others, self.design.whole.shape[0])
        _, firsts = np.unique(codes, return_index=True)
        held = {variable: values.mean() for variable, values in self.data.items() if variable.kind != "factor"} | fixed
        mix = {variable: np.full(len(firsts), value) for variable, value in held.items()}
        return mix | {other: self.strata[other][firsts] for other in others}, len(firsts)

    def _what_is_known(self, mix: Data, count: int) -> tuple[Flags, Flags]:
        """Returns where the data fix the expected CPUE, and where they fix it at 0."""
        rows = self.design.matrix(mix, count)
        is_seen = (self.design.entries(mix, count)[0] >= 0).all(axis=0)
        is_nothing = self.parts[0].reaches(0, rows)
        is_something = np.all([part.fit.is_finite(rows) | part.reaches(1, rows) for part in self.parts], axis=0)
        is_a_number = np.isfinite(np.prod([part.factors(rows) for part in self.parts], axis=0))
        return is_seen & is_a_number & (is_nothing | is_something), is_nothing

    def _mean(self, label: str, mix: Data, count: int) -> Mean:
        rows = self.design.matrix(mix, count)
        expected = np.prod([part.factors(rows) for part in self.parts], axis=0)
        gradients = [rows.T @ (expected * part.slopes(rows)) / expected.sum() for part in self.parts]
        return Mean(label, mix, float(expected.mean()), gradients)


def _totals(codes: Integers, values: np.ndarray) -> Floats:
    return np.bincount(codes, values).astype(float)


def _refuse_all_alike(rates: Floats) -> None:
    if not np.ptp(rates):
        raise NoOptimumError("Every record with a catch has the same CPUE, so there is nothing to fit.")


def _freedom(fit: Glm, count: int, what: str) -> int:
    if count <= len(fit.kept):
        raise NoOptimumError(f"The model has as many coefficients as the {count:,} {what}. Give fewer terms.")
    return count - len(fit.kept)


class ZeroCounts(NamedTuple):
    """For each year, its complete records and those of them that caught nothing."""

    years: Integers
    records: Floats
    zeros: Floats

    @property
    def shares(self) -> Floats:
        return self.zeros / self.records

    @property
    def drifts(self) -> bool:
        """Whether the share of zeros changes enough to matter, and by more than chance.

        The tests are Pearson's for any difference among the years, and Cochran and Armitage's for a trend.
        """
        caught = 1 - self.shares
        if caught.max() <= _MATERIAL * caught.min():
            return False
        overall = self.zeros.sum() / self.records.sum()
        excess, variances = self.zeros - overall * self.records, overall * (1 - overall) * self.records
        times = self.years - np.average(self.years, weights=self.records)
        any_difference = special.chdtrc(len(times) - 1, (excess**2 / variances).sum())
        trend = special.chdtrc(1, (times @ excess) ** 2 / (times**2 @ variances))
        return bool(min(any_difference, trend) < _SELDOM)
