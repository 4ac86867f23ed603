"""The Settings sheet of an input workbook, which stands in for the options of `fit`."""

from typing import Any, NamedTuple, get_args

from xlbridge.defaults import (
    DEFAULT_SEED,
    MAX_REPLICATES,
    CatchabilityForm,
    InitialBiomass,
    Loss,
    Method,
    ModelName,
    Timing,
)
from xlbridge.inputs.tables import Table
from xlbridge.models.search import BOUNDS
from xlbridge.options import LARGEST_SEED

SETTINGS_SHEET, NAME_HEADING, VALUE_HEADING = "Settings", "Setting", "Value"


class Setting(NamedTuple):
    """One of some words, or a number within limits, which is whole if they are."""

    default: str | int | None
    meaning: str
    words: tuple[str, ...] = ()
    limits: tuple[float, float] = (0, 0)

    @property
    def whole(self) -> bool:
        return isinstance(self.limits[0], int)


SETTINGS = {
    "method": Setting(
        "observation",
        "observation (yearly steps), aspic (continuous time), equilibrium or regression.",
        get_args(Method),
    ),
    "model": Setting("schaefer", "The production curve: schaefer, fox or pella.", get_args(ModelName)),
    "p": Setting(None, "Fixes the shape of the pella curve. Leave it empty to have it estimated.", limits=BOUNDS["p"]),
    "b0": Setting("free", "The first biomass: estimated (free), K (k), or first index / q.", get_args(InitialBiomass)),
    "timing": Setting(
        None, "When the index sees the stock: start or mid. If empty, start; or for aspic, mid.", get_args(Timing)
    ),
    "q": Setting(
        "constant",
        "Catchability: constant, or changing by an amount (add) or a factor (creep).",
        get_args(CatchabilityForm),
    ),
    "loss": Setting("sse", "For aspic: least squares (sse), or least absolute values (lav).", get_args(Loss)),
    "first_year": Setting(None, "Leave out the years before this.", limits=(0, 9999)),
    "last_year": Setting(None, "Leave out the years after this.", limits=(0, 9999)),
    "bootstrap": Setting(0, "Replicates for 95% limits; 1000 is usual.", limits=(0, MAX_REPLICATES)),
    "seed": Setting(DEFAULT_SEED, "For the bootstrap's random draws.", limits=(0, LARGEST_SEED)),
}


def read_settings(tables: list[Table]) -> dict[str, Any]:
    """Those that are filled in. Only a sheet with the template's name and headings counts."""
    found: dict[str, Any] = {}
    for table in (table for table in tables if (table.sheet or "").casefold() == SETTINGS_SHEET.casefold()):
        tops = (
            (number, column)
            for number, row in table.rows.items()
            for column, item in row.items()
            if (item, row.get(column + 1)) == (NAME_HEADING, VALUE_HEADING)
        )
        top, column = next(tops, (max(table.rows, default=0), 0))
        for number, row in table.rows.items():
            if number > top and column + 1 in row:
                name = str(row.get(column, "")).casefold()
                if name not in SETTINGS or name in found:
                    raise table.error(number, f"{name!r} is repeated, or is not one of: {', '.join(SETTINGS)}.")
                found[name] = _value(table, number, name, row[column + 1])
    return found


def _value(table: Table, number: int, name: str, item: float | str) -> float | str:
    setting = SETTINGS[name]
    least, most = setting.limits
    if setting.words and str(item).casefold() in setting.words:
        return str(item).casefold()
    if (
        not setting.words
        and isinstance(item, float)
        and least <= item <= most
        and (item.is_integer() or not setting.whole)
    ):
        return int(item) if setting.whole else item
    wanted = " or ".join(setting.words) or f"a{' whole' * setting.whole} number from {least:,} to {most:,}"
    raise table.error(number, f"{name} must be {wanted}, not {item!r}.")
