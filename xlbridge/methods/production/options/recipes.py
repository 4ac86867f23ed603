"""The entries of the recipe that each kind of workbook of `fit` is stamped with."""

from typing import Literal

from xlbridge.methods.option_kinds import Kind, OneOf, SeveralNumbers, Switch
from xlbridge.methods.production.options import LAST_YEAR, FitOptions
from xlbridge.methods.recipes import Matching, OrNone

_SHAPE = OneOf(Literal["estimated", "fox", "typed"])
_PRIOR_NAMES = (
    r"r K( B0/K)?( (1/)?q\d{0,2}K?){0,10} process( observation\d{0,2}){0,10}"
    r"( p)?( qinc|( block\d){1,5})?( autocorrelation)?"
)

# Where a known creep was taken out of the index: its yearly multiplier, and the year that it is counted from.
_ANY_KIND = {"creep": OrNone(SeveralNumbers("a multiplier and a year", counts=[2], least=0, most=LAST_YEAR))}
# This is None, or absent, for a workbook without diagnostics.
_PEELS = {"peels": OrNone(FitOptions.kind_of("peels"))}


def _as_declared(*names: str) -> dict[str, Kind]:
    return {name: FitOptions.kind_of(name) for name in names}


RECIPES: dict[str, dict[str, Kind]] = {
    "stock": {
        **_ANY_KIND,
        **_as_declared("b0", "timing", "q", "errors", "horizon"),
        "p": _SHAPE,
        "replicates": FitOptions.kind_of("bootstrap"),
        **_PEELS,
    },
    "bayes": {**_ANY_KIND, **_PEELS, **_as_declared("timing", "draws", "horizon"), "priors": Matching(_PRIOR_NAMES)},
    "aspic": {
        **_ANY_KIND,
        **_as_declared("loss"),
        # A workbook of format 1 has no projections, and so no such entry.
        "horizon": OrNone(FitOptions.kind_of("horizon")),
        **_PEELS,
        "own_bounds": Switch(),
        "moments": Matching("[sme]{1,10}"),
        "replicates": FitOptions.kind_of("bootstrap"),
    },
    "equilibrium": {**_ANY_KIND, "p": _SHAPE},
    "regression": {**_ANY_KIND},
}
