"""The diagnostics that every method has, as JSON and as lines for the terminal."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from xlbridge.methods.production.model.diagnosis.appraisal import Appraisal


def or_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def in_a_row(values: Iterable[float], digits: str) -> str:
    return ", ".join("none" if math.isnan(value) else format(value, digits) for value in values)


def appraisal_keys(appraisal: Appraisal) -> dict[str, Any]:
    retrospective, series = appraisal.retrospective, appraisal.series
    by_index = zip(series.indices, appraisal.runs, retrospective.mase, appraisal.residuals, strict=True)
    return {
        "indices": [
            {
                "title": index.title,
                "runs": test.runs,
                "runs_p_value": or_none(test.chance),
                "mase": or_none(mase),
                "residuals": dict(zip(map(str, series.index_years[index.observed]), residuals.tolist(), strict=True)),
            }
            for index, test, mase, residuals in by_index
        ],
        "mohns_rho": {name: or_none(rho) for name, rho in retrospective.rho.items()},
        "peels": [
            {"last_year": peel.last_year, "converged": bool(peel.track), "msy": peel.track.msy if peel.track else None}
            for peel in retrospective.peels
        ],
    }


def appraisal_notes(appraisal: Appraisal) -> Iterator[str]:
    retrospective = appraisal.retrospective
    yield f"Runs test, p-value: {in_a_row([test.chance for test in appraisal.runs], '.3f')}."
    if retrospective.peels:
        used = sum(bool(peel.track) for peel in retrospective.peels)
        rho = in_a_row([retrospective.rho["biomass"]], "+.3f")
        yield f"Mohn's rho for biomass: {rho}, from {used} of {len(retrospective.peels)} peels."
        yield f"Hindcast MASE: {in_a_row(retrospective.mase, '.2f')}. Under 1 beats repeating the last value."
