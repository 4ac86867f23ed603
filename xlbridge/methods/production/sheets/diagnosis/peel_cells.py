"""What a method must say of its sheet Refits, so that the sheet Retrospective can be laid out from it.

Refits has a row for each peel, with the blocks `peel_last` and `peel_biomass`, which is a grid of the years.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from xlbridge.layout.blocks import Block
from xlbridge.layout.checks import Tolerance
from xlbridge.layout.sheet import Table
from xlbridge.layout.styles import WHOLE
from xlbridge.methods.production.model.diagnosis.retrospective import Retrospective
from xlbridge.methods.production.reading.headings import numbered

REFITS = "Refits"
# The place of a peel's last year among all the years, on either sheet.
LAST_PLACE = "{last}-{Model!year:first}+1"


class Hindcast(NamedTuple):
    """The terms of one index's forecasts. `usable` has the conditions, between commas, on which a peel has one."""

    usable: str
    observed: str
    forecast: str
    last_value: str


class PeelCells(NamedTuple):
    """Terms for formulas on Retrospective, where {last} is a peel's last year.

    `marker` is the key of a column on Refits that holds a number only where the peel has a fit. `biomass` and
    `status` are the full fit's columns, and `first_biomass` its first. `ratios` has a peel's value over the full fit's
    for each of RHO_NAMES; in them {biomass} and {full} are the two biomasses. `charted_status` gives B/Bmsy on a
    peel's line from the peel's position, the biomass there, and the place of the year.
    """

    marker: str
    biomass: Block
    status: Block
    first_biomass: str
    ratios: Sequence[str]
    charted_status: Callable[[int, str, str], str]
    hindcasts: Sequence[Hindcast]
    tolerance: Tolerance
    remark: str = ""


def fitted(formula: str, r: str = "{r}") -> str:
    """Returns `formula`, made to give empty text in a row without a fit, which has no `r`."""
    return f'=IF(ISNUMBER({r}),{formula},"")'


def latest_values(table: Table, retrospective: Retrospective) -> list[Hindcast]:
    """Adds to the peels' table the place of each index's latest value, and returns the terms of the hindcasts.

    The table must also have the columns peel_forecast, peel_forecast2 and so on.
    """
    hindcasts = []
    for position in range(len(retrospective.series.indices)):
        values, latest = f"{{Model!{numbered('index', position)}:all}}", numbered("peel_latest", position)
        counted = f"ISNUMBER({values})*({{Model!year:all}}<={{peel_last}})"
        if position == 0 and retrospective.breaks:
            starts = [retrospective.block_start(0, peel.last_year + 1) for peel in retrospective.peels]
            table.python("block_start", "The forecast's block of q begins", starts, WHOLE)
            counted += "*({Model!year:all}>={block_start})"
        formula = f"=SUMPRODUCT(MAX({counted}*({{Model!year:all}}-{{Model!year:first}}+1)))"
        table.formula(latest, f"Row of index {position + 1}'s latest value", formula, WHOLE)
        observed, place = f"INDEX({values},{LAST_PLACE}+1)", f"{{{REFITS}!{latest}}}"
        forecast = f"{{{REFITS}!{numbered('peel_forecast', position)}}}"
        hindcasts.append(Hindcast(f"ISNUMBER({observed}),{place}>0", observed, forecast, f"INDEX({values},{place})"))
    return hindcasts
