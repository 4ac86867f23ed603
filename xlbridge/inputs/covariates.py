"""The columns that a linear model's terms name."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlbridge.inputs.records import Records, plain
from xlbridge.numerics.terms import Term, Variable, parse_terms


def terms_in(records: Records, text: str, numbers_are: str) -> list[Term]:
    """Parses a model's terms. `numbers_are` is the kind of a column of numbers that has no function around it."""

    def resolve(given: str, kind: str | None) -> Variable:
        name = records.name_of(plain(given))
        return Variable(name, kind or (numbers_are if records.is_numeric(name) else "factor"))

    return parse_terms(text, resolve)


def variables_of(terms: Iterable[Term]) -> list[Variable]:
    return list(dict.fromkeys(variable for term in terms for variable in term))


def column_of(records: Records, variable: Variable, gaps: bool = False) -> NDArray[Any]:
    """Returns a variable's words, numbers or logarithms. With `gaps`, a missing value is NaN or empty."""
    records.use_as(variable.name, "a term of the model")
    if variable.kind == "factor":
        return np.array(records.words(variable.name, gaps))
    values = records.numbers(variable.name, gaps, signed=True)
    if variable.kind == "linear":
        return values
    records.refuse(
        values <= 0, f"the value under {records.heading(variable.name)!r} is not above 0, and has no logarithm."
    )
    return np.log(values)
