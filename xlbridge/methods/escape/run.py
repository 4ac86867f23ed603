"""Runs the cohort analyses with and without escape deaths, and finds their reference points."""

from collections.abc import Mapping
from dataclasses import dataclass

from xlbridge.defaults import Progress
from xlbridge.methods.escape.model import Escapes, Ogive
from xlbridge.methods.escape.options import EscapeOptions
from xlbridge.methods.escape.reading.escapes import EscapeData
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.vpa.run import population_of
from xlbridge.numerics.arrays import Floats

# Each reference point is where the slope of yield per recruit has fallen to this share of its first value.
POINTS = {"Fmax": 0.0, "F0.1": 0.1}


@dataclass(frozen=True, eq=False)
class Case:
    """All that one run of `escape` worked out.

    `table` is Table 6.2.1. `multiples` has the multiple of F, by whether escapes die and by reference point.
    """

    escapes: Escapes
    new_gear: Ogive
    stock: str
    only_landings: bool
    table: tuple[Floats, Floats]
    multiples: Mapping[tuple[bool, str], float]


def analyse(data: EscapeData, options: EscapeOptions, progress: Progress) -> tuple[Case, Provenance]:
    escapes = data.escapes
    # This refuses catches whose cohorts cannot be followed back.
    population_of(escapes.catches, escapes.terminal, escapes.exact)
    multiples = {
        (dying, point): escapes.recruit(dying).effort_at(slope)
        for dying in (True, False)
        for point, slope in POINTS.items()
    }
    return Case(escapes, data.new_gear, data.stock, data.only_landings, escapes.table(), multiples), data.provenance
