"""The columns that trials of fishing gear have in common: the haul, the length, and the share that was measured."""

import re
from collections.abc import Sequence

import numpy as np

from xlbridge.inputs.records import Records
from xlbridge.numerics.arrays import Floats

# The headings by which each column is known.
LENGTH = "length lengths len lenclass lengthclass lengthcm size tl lgth lngt lengthmm midlength midlengths"
HAUL = "haul hauls haulno haulnumber haulid tow towno townumber set towid haulnr pairid"

_LOOKS_LIKE_SAMPLING = re.compile(r"frac|rais|factor|scal|sampl(?:e$|ed|ing|erat)|subsampl|^[sr]f|[sr]f\d?$")
_FRACTION = re.compile(r"0[.,]\d+|1(?:[.,]0*)?")


def measured_fractions(records: Records, name: str) -> Floats:
    """Returns the share of each row's catch that was measured. No column, or an empty cell, means all of it."""
    if name not in records:
        return np.ones(len(records))
    values = np.nan_to_num(records.numbers(name, gaps=True), nan=1)
    records.refuse(
        (values == 0) | (values > 1), f"the fraction under {records.heading(name)!r} must be above 0, and at most 1."
    )
    return values


def set_aside_the_rest(records: Records, hauls: Sequence[str], nets: tuple[str, str], of_a_haul: str) -> None:
    """Says why the columns that have not been read are not used. `hauls` has each record's.

    One that looks meant to raise the counts brings a warning. One that only describes the hauls has the reason given.
    """
    remedy = " and ".join(f"{net}_fraction" for net in nets)
    for name in records.unread:
        words = records.glance_at(name)
        is_by_haul = len(set(zip(hauls, words, strict=True))) == len(set(hauls))
        distinct = set(words) - {""}
        holds_fractions = is_by_haul and distinct != {"1"} and all(map(_FRACTION.fullmatch, distinct))
        if holds_fractions or _LOOKS_LIKE_SAMPLING.search(name):
            records.set_aside(name, f"For subsampling, only {remedy} are read.", warn=True)
        elif is_by_haul:
            records.set_aside(name, of_a_haul)
