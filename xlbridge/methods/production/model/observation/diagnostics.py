"""All the tests of a fit, and the warnings that they give."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import Notice
from xlbridge.methods.production.model.cautions import second_optimum
from xlbridge.methods.production.model.diagnosis.appraisal import Appraisal
from xlbridge.methods.production.model.observation.fitting import Fit
from xlbridge.methods.production.model.observation.profiles import NAMES, Profile, profiles
from xlbridge.methods.production.model.observation.refits import Refit
from xlbridge.methods.production.model.observation.retrospective import peeled, retrospective
from xlbridge.methods.production.model.observation.variants import Variant, variant_warnings, variants
from xlbridge.methods.production.model.optima import nearly_as_likely

PROFILE_POINTS = 13
ENDINGS = "At the reported optimum", "At another optimum", "On a bound", "With the stock run out", "Not settled"
_REPORTED, _ANOTHER, _ON_BOUND, _CRASHED, _UNSETTLED = range(len(ENDINGS))
# Two points are the same if the logs of their parameters are all this close.
_SAME_POINT = 0.02


class Ending(NamedTuple):
    """How many of the search's starts ended in one way, and the best of those ends."""

    starts: int
    best: Refit


@dataclass(frozen=True, eq=False)
class Diagnostics:
    fit: Fit
    peels: list[Refit]
    variants: list[Variant]
    profiles: dict[str, Profile]

    @cached_property
    def appraisal(self) -> Appraisal:
        model = self.fit.model
        residuals = [self.fit.outcome.residuals[part] / model.unit for part in model.series.parts]
        return Appraisal(residuals, retrospective(self.fit, self.peels))

    @cached_property
    def endings(self) -> list[Ending]:
        """How the search's starts ended, with one entry for each of ENDINGS."""
        fit, search, ends = self.fit, self.fit.search, self.fit.ends
        # The first test that an end passes gives its kind.
        tests = {
            _REPORTED: np.abs(ends.points - fit.point).max(axis=1) < _SAME_POINT,
            _CRASHED: search.crashed(ends.points),
            _ON_BOUND: search.on_edge(ends.points),
            _ANOTHER: ends.converged,
        }
        kinds = np.select(list(tests.values()), list(tests), _UNSETTLED)
        endings = []
        for kind in range(len(ENDINGS)):
            rows = search.ranked(ends, (kinds == kind) & np.isfinite(ends.ssq))
            best = None
            if kind == _REPORTED:
                best = fit.outcome
            elif len(rows):
                best = fit.model.outcome(search.parameters(ends.points[rows[0]]))
            endings.append(Ending(len(rows), Refit.of(best, fit.model, "" if len(rows) else "none")))
        return endings

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return (
            *self.appraisal.patterns,
            *self._second_optimum(),
            *self.appraisal.retrospective.warnings,
            *variant_warnings(self.variants),
        )

    def _second_optimum(self) -> list[Notice]:
        main, other = self.fit.outcome, self.endings[_ANOTHER].best.outcome
        if other is None or not nearly_as_likely(other.log_likelihood, float(main.log_likelihood)):
            return []
        notice = second_optimum(float(other.parameters.msy), float(main.parameters.msy))
        return [notice] if notice else []


def diagnose(fit: Fit, peels: int, progress: Progress = no_progress) -> Diagnostics:
    progress("Running diagnostics", 0, 3)
    earlier = peeled(fit, peels)
    progress("Running diagnostics", 1, 3)
    others = variants(fit)
    progress("Running diagnostics", 2, 3)
    return Diagnostics(fit, earlier, others, profiles(fit, NAMES, PROFILE_POINTS))
