"""The grid of chances by effort and by creep, which Box 11.8 and the sheet Advice both show."""

from collections.abc import Sequence

from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import Role, decimals, fitting
from xlbridge.methods.production.model.projection import CREEPS
from xlbridge.numerics.arrays import Floats
from xlbridge.xlsx.address import Area

# For a chance of something that is wanted.
CHANCE_COLOURS = (0.0, "F4B183"), (0.5, "FFFFFF"), (1.0, "9DC3E6")


def chance_grid(
    sheet: Sheet, top: int, headings: tuple[str, str], efforts: Sequence[float], chances: Floats
) -> tuple[Block, Block]:
    """Lays out Python's chances from the row `top`, as the block `grid`. Returns its efforts and its creeps.

    `headings` are those of the efforts and of the creeps.
    """
    cells = Area(sheet.title, top + 2, 2, top + 1 + len(efforts), 1 + len(CREEPS))
    sheet.text(cells._replace(top=top, bottom=top), headings[1], Role.TEXT_HEADING)
    sheet.text(f"A{top + 1}", headings[0], Role.HEADING)
    across = sheet.constants(cells._replace(top=top + 1, bottom=top + 1), CREEPS, Role.HEADING, decimals(3))
    down = sheet.constants(cells._replace(left=1, right=1), efforts, Role.HEADING, fitting(efforts))
    sheet.stored += across.labelled("Risk grid: qinc"), down.labelled("Risk grid: effort")
    sheet.python(cells, "grid", "Risk grid", chances, "0%")
    sheet.colour_scales[cells] = CHANCE_COLOURS
    return down, across
