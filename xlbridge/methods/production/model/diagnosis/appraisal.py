"""The diagnostics that every method has: each index's residuals with their runs test, and the retrospective."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from xlbridge.errors import Notice
from xlbridge.methods.production.model.diagnosis.retrospective import Retrospective
from xlbridge.methods.production.model.series import Series
from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.runs import Runs, runs

SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False)
class Appraisal:
    """`residuals` has, for each index, one for each of its values, free of units.

    `allows_runs` says whether the model takes an index's errors to be autocorrelated.
    """

    residuals: Sequence[Floats]
    retrospective: Retrospective
    allows_runs: bool = False

    @property
    def series(self) -> Series:
        return self.retrospective.series

    @cached_property
    def runs(self) -> list[Runs]:
        """The runs test of each index's residuals."""
        return [runs(residuals) for residuals in self.residuals]

    @property
    def warnings(self) -> list[Notice]:
        return [*self.patterns, *self.retrospective.warnings]

    @property
    def patterns(self) -> list[Notice]:
        """The warning of residuals that have too few runs, if any have."""
        failed = [test.chance < SIGNIFICANT for test in self.runs]
        if not any(failed):
            return []
        meaning = "The model misses something, and its limits are likely to be too narrow."
        if self.allows_runs:
            meaning = "The limits allow for autocorrelation, but not for indices that conflict or a q that has changed."
        message = f"The residuals{of_indices(self.series, failed)} run above or below the fit for years on end."
        return [Notice("residual_runs", f"{message} {meaning}")]


def of_indices(series: Series, chosen: Sequence[bool]) -> str:
    """Returns words that name the chosen indices, such as ' of “Survey”'. A lone index needs none."""
    titles = [f"“{index.title}”" for index, is_chosen in zip(series.indices, chosen, strict=True) if is_chosen]
    return f" of {', '.join(titles)}" if len(series.indices) > 1 else ""
