"""Checks on the arguments of the public functions."""

from collections.abc import Collection
from numbers import Integral

from xlbridge.errors import InputError

# A seed is kept in a cell, and must fit there whole.
LARGEST_SEED = 10**11 - 1


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        listed = ", ".join(repr(choice) for choice in choices if choice is not None)
        raise InputError(f"{name} must be one of {listed}, not {value!r}.")


def check_whole(name: str, value: object, most: int = LARGEST_SEED, least: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
