"""Reads the continuous-time model back from the cells of its workbook."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, Line, held_table
from xlbridge.layout.given import Given
from xlbridge.methods.production.model.aspic.fitting import default_bounds
from xlbridge.methods.production.model.aspic.model import Model, Survey
from xlbridge.methods.production.options import LAST_YEAR
from xlbridge.methods.production.reading.aspic import USUAL_LEVEL, AspicFile
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.recipes import Recipe

# The keys of the cells that hold MSY, K and B0/K.
PARAMETER_KEYS = "msy", "K", "share"

_NONE = np.empty(0)
_USUAL_LARGEST_RATE = 8
_KINDS = {"start": "I0", "mean": "I1", "end": "I2"}
_FLAGS = "## 1 to estimate B0/K, MSY, K and each q"
_MOMENTS: dict[str, Literal["start", "mean", "end"]] = {"s": "start", "m": "mean", "e": "end"}


def needs_an_aspic_file(given: Given, recipe: Recipe) -> bool:
    """Returns whether the workbook has anything that only an ASPIC file can ask for, and no option can."""
    saved = _aspic_in(given, recipe)
    model = saved.model
    has_a_known_q = any(survey.q not in (None, 1) or not survey.weight for survey in model.surveys)
    is_b0_fixed_elsewhere = not model.free[2] and model.bounds[2, 0] != 1
    is_usual = (model.penalty, model.largest_rate, saved.level) == (0, _USUAL_LARGEST_RATE, USUAL_LEVEL)
    return model.own_bounds or has_a_known_q or is_b0_fixed_elsewhere or not is_usual


def aspic_file_in(given: Given, recipe: Recipe, name: str, titles: Sequence[str]) -> HeldFile:
    """Returns an ASPIC file of the model that the workbook holds, which starts from the values that it has."""
    saved = _aspic_in(given, recipe)
    model = saved.model
    series: list[tuple[str, Survey | None]] = list(zip(titles, model.surveys, strict=True))
    # The catch must go with a series that sees the year's mean biomass.
    with_catch = next((at for at, survey in enumerate(model.surveys) if survey.moment == "mean"), len(series))
    if with_catch == len(series):
        series.append(("Catch", None))
    msy, k, share = (
        float(np.clip(given.number("Model", key, 0), *model.bounds[at])) for at, key in enumerate(PARAMETER_KEYS)
    )
    free_msy, free_k, free_share = map(float, model.free)
    lines: list[Line] = [
        ["BOT" if saved.replicates else "FIT"],
        [_quoted(name)],
        [f"LOGISTIC YLD {model.loss.upper()}"],
        [2, "## The next line has the bootstrap's trials and level. xlbridge does not use the four after it."],
        [saved.replicates, saved.level],
        *([0] for _ in range(4)),
        [model.largest_rate, "## the largest F"],
        [model.penalty, "## the penalty on B0 > K"],
        [len(series), "## the number of series"],
        [*(survey.weight if survey else 0 for _, survey in series), "## their weights"],
        [share, "## B0/K to start from"],
        [msy, "## MSY to start from"],
        [k, "## K to start from"],
        [*((survey.q or 1) if survey else 1 for _, survey in series), "## each q, if it is not estimated"],
        [free_share, free_msy, free_k, *(float(not survey or survey.q is None) for _, survey in series), _FLAGS],
        [*model.bounds[0], "## the bounds on MSY"],
        [*model.bounds[1], "## the bounds on K"],
        [saved.seed, "## the seed"],
        [len(model.years), "## the number of years"],
    ]
    for at, (title, survey) in enumerate(series):
        index = np.nan_to_num(survey.index, nan=-1) if survey else np.full(len(model.years), -1)
        columns = (model.years, index, model.catch) if at == with_catch else (model.years, index)
        kind = "CC" if at == with_catch or not survey else _KINDS[survey.moment]
        lines += [[_quoted(title)], [kind], *np.column_stack(columns).tolist()]
    return held_table(f"{name}.inp", lines, delimiter=" ")


def _quoted(title: str) -> str:
    return '"' + title.replace('"', "'") + '"'


def _aspic_in(given: Given, recipe: Recipe) -> AspicFile:
    """Returns what the workbook holds as an ASPIC file would give it. Its indices have no titles but their numbers."""
    years, catch = given.numbers("Model", "year", _NONE, 0, LAST_YEAR), given.numbers("Model", "catch", _NONE, least=0)
    if not catch.any() or not np.array_equal(years, round(years[0]) + np.arange(len(years))):
        raise InputError(f"{given.label}, sheet Model: the years must rise by one, and there must be some catch.")
    bounds = default_bounds(catch, False)
    for at, key in enumerate(PARAMETER_KEYS):
        # A parameter that has no cell for its bounds was fixed.
        if not given.has("Model", f"least_{key}"):
            bounds[at] = given.number("Model", key, 0)
        elif recipe["own_bounds"]:
            least = given.number("Model", f"least_{key}", 0)
            bounds[at] = least, given.number("Model", f"most_{key}", 0, least=least * 1.001)
    surveys = tuple(
        Survey(
            f"index {at + 1}",
            given.with_gaps("Model", numbered("index", at)),
            _MOMENTS[letter],
            given.number("Model", f"weight{at}", 1, least=0),
            given.number("Model", numbered("q", at), 0) or None,
        )
        for at, letter in enumerate(recipe["moments"])
    )
    model = Model(
        years.astype(int),
        catch,
        surveys,
        bounds,
        loss=recipe["loss"],
        penalty=given.number("Model", "penalty", 0, least=0),
        largest_rate=given.number("Model", "largest_rate", _USUAL_LARGEST_RATE),
        own_bounds=recipe["own_bounds"],
    )
    level = given.number("Summary", "level", USUAL_LEVEL, 1, 99)
    return AspicFile(model, recipe["replicates"], level, given.seed, ())
