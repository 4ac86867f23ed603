"""The words and the ranges by which a production model is chosen. The command line reads them without NumPy."""

from typing import Literal, NamedTuple

FitMethod = Literal["observation", "aspic", "equilibrium", "regression", "bayes"]
ModelName = Literal["schaefer", "fox", "pella"]
InitialBiomass = Literal["free", "k", "index"]
Timing = Literal["start", "mid"]
CatchabilityForm = Literal["constant", "add", "creep", "blocks"]
Errors = Literal["lognormal", "normal"]
Control = Literal["catch", "effort"]
Loss = Literal["sse", "lav"]
DefaultPriors = Literal["wide", "narrow"]
Basis = Literal["bmsy", "k", "biomass"]


# The search stays within these. Those of K are multiples of the largest catch.
# Past r = 2 an unfished stock oscillates for ever.
BOUNDS = {"r": (0.001, 2.0), "K": (0.5, 10_000.0), "B0/K": (0.005, 10.0), "p": (0.001, 10.0)}


# The multiples of Fmsy that the advice projects unless others are given, and the greatest that may be given.
USUAL_F_LEVELS, MOST_F_OVER_FMSY = (0.5, 0.75, 1.0, 1.25), 10


class Questions(NamedTuple):
    """What a user may ask of the advice. Each is an option of `fit`, under the same name."""

    interim_catch: float | Literal["recent"] | None = None
    own_catch: float | None = None
    f_levels: tuple[float, ...] = USUAL_F_LEVELS
    reference_year: int | None = None


class RiskLimit(NamedTuple):
    """The biomass that projections should stay above: a share of Bmsy or of K, or a biomass in itself."""

    size: float
    basis: Basis

    def __str__(self) -> str:
        unit = {"bmsy": "Bmsy", "k": "K", "biomass": ""}[self.basis]
        return f"{self.size:.15g}{unit}"


def shape_name(p: float | None) -> str:
    """Returns the name of the model with this shape. `p` is None when it is estimated."""
    shapes = {1.0: "Schaefer model", 0.0: "Fox model", None: "Pella-Tomlinson model, p estimated"}
    return shapes.get(p) or f"Pella-Tomlinson model, p = {p:g}"
