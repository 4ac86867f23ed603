"""Refuses, before any long work, a run whose samples a workbook could not hold."""

from xlbridge.errors import InputError
from xlbridge.methods.production.model.projection import Plan
from xlbridge.methods.production.reading.stock import Stock

_MAX_STORED, _MAX_FUTURES = 750_000, 150_000


def check_size(stock: Stock, count: int, plan: Plan | None, what: str, grids: int) -> None:
    """Raises InputError if `count` samples are too many. `what` is their name in the message.

    Each is stored with `grids` rows of years, and is carried to the plan's horizon.
    """
    years = len(stock.series)
    if count * years * grids > _MAX_STORED:
        size = f"{years} years and {grids} indices" if grids > 1 else f"{years} years"
        raise InputError(
            f"{stock.source}: with {size}, a workbook holds at most {_MAX_STORED // (years * grids):,} {what}."
        )
    check_futures(count, plan, what)


def check_futures(count: int, plan: Plan | None, what: str) -> None:
    """Raises InputError if `count` samples are too many to carry to the plan's horizon."""
    if plan and count * plan.horizon > _MAX_FUTURES:
        raise InputError(f"With {count:,} {what}, the horizon can be at most {_MAX_FUTURES // count} years.")
