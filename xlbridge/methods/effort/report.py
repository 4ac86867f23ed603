"""What `effort` prints: as JSON, and as text."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from xlbridge.methods.effort.model.contrasts import Contrasts
from xlbridge.methods.effort.model.cpue import CpueModel
from xlbridge.methods.effort.model.standardised import Standardised
from xlbridge.methods.effort.model.trips import Trips
from xlbridge.methods.effort.model.zeros import Part, ZerosModel
from xlbridge.methods.effort.run import Case
from xlbridge.methods.results import Report
from xlbridge.methods.text import LIMITS, text_table
from xlbridge.numerics.arrays import Floats

_LISTED = 30


def report(case: Case) -> Report:
    return Report(_keys(case), _text(case))


def _limited(contrasts: Contrasts) -> np.ndarray:
    """Returns a row for each contrast as a ratio: its estimate, and its lower and upper 95% limits."""
    return np.exp(contrasts.values[:, None] + np.outer(contrasts.errors, [0, -1.96, 1.96]))


def _effort_by_area(trips: Trips) -> dict[str, float]:
    areas, _, efforts = trips.by_area()
    return dict(zip(areas, efforts, strict=True))


def _coefficients(labels: Iterable[str], values: Floats, errors: Floats) -> dict[str, dict[str, float]]:
    return {label: {"estimate": value, "se": error} for label, value, error in zip(labels, values, errors, strict=True)}


def _part_keys(model: ZerosModel, part: Part) -> dict[str, dict[str, float]]:
    """Returns a part's coefficients. One that has no finite estimate is NaN."""
    kept, errors = part.fit.kept, part.errors
    values = np.where(np.isnan(errors), np.nan, part.fit.coefficients)
    return _coefficients((model.design.labels[column] for column in kept), values[kept], errors[kept])


def _model_keys(model: CpueModel | ZerosModel) -> dict[str, Any]:
    """Returns the keys that depend on the way in which zeros are treated."""
    keys: dict[str, Any] = {"zeros": "drop", "dispersion": None, "chance_coefficients": None}
    if isinstance(model, CpueModel):
        errors = np.sqrt(np.diag(model.covariance))
        return keys | {"coefficients": _coefficients(model.labels, model.coefficients, errors)}
    keys["coefficients"] = _part_keys(model, model.parts[-1])
    if model.is_delta:
        return keys | {"zeros": "delta", "chance_coefficients": _part_keys(model, model.parts[0])}
    return keys | {"zeros": "poisson", "dispersion": model.parts[0].dispersion}


def _cpue_keys(cpue: Standardised) -> dict[str, Any]:
    model, index, differences = cpue.model, cpue.index, cpue.differences
    compared = zip(differences.labels, 100 * (_limited(differences) - 1), strict=True) if differences else ()
    return {
        "terms": cpue.terms,
        "records": model.count,
        "error_sd": model.sigma,
        "r_squared": model.explained,
        **_model_keys(model),
        "years": list(map(int, index.labels)),
        "index": np.exp(index.values),
        "se": index.errors,
        "zero_share": cpue.zero_shares,
        "differences": [{"name": name, "percent": row[0], "interval": row[1:]} for name, row in compared],
    }


def _keys(case: Case) -> dict[str, Any]:
    fleets = [
        {
            "title": fleet.title,
            "years": fleet.years,
            "ages": list(fleet.stock.ages),
            "partial_f": fleet.partial_f,
            "mean_f": fleet.mean_f,
            "q": fleet.q,
            "residuals": fleet.residuals,
            "creep": fleet.creep[0],
            "creep_interval": fleet.creep[1:],
        }
        for fleet in case.fleets
    ]
    trips = case.trips
    return {
        "fleets": fleets,
        "cpue": _cpue_keys(case.cpue) if case.cpue else None,
        "shared_effort": {"by_area": _effort_by_area(trips), "by_record": trips.shared} if trips else None,
    }


def _text(case: Case) -> str:
    parts = []
    if case.fleets:
        rows = [(fleet.title, len(fleet.years), fleet.q, *fleet.creep) for fleet in case.fleets]
        parts.append(text_table(("Fleet", "Years", "Catchability", "Creep", *LIMITS[1:]), rows))
    if cpue := case.cpue:
        index = cpue.index
        parts.append(
            text_table(("Year", "Index", *LIMITS[1:]), list(zip(index.labels, *_limited(index).T, strict=True)))
        )
        if gaps := cpue.differences:
            percentages = list(zip(gaps.labels, *(100 * (_limited(gaps).T - 1)), strict=True))
            parts.append(text_table(("Difference in CPUE", "Per cent", *LIMITS[1:]), percentages))
    if case.trips:
        areas = list(_effort_by_area(case.trips).items())
        more = f"\nand {len(areas) - _LISTED:,} more" if len(areas) > _LISTED else ""
        parts.append(text_table(("Area", "Effort"), areas[:_LISTED]) + more)
    return "\n\n".join(parts)
