"""What the models of CPUE have in common: the comparison of years, or of groups, with all else alike."""

from collections.abc import Sequence
from typing import NamedTuple

from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.terms import Data, Term, Variable, in_order

YEAR_FACTOR = Variable("year", "factor")


class Contrasts(NamedTuple):
    """Weighted sums of coefficients, or of the logarithms of means. One that the data do not fix is NaN."""

    labels: list[str]
    rows: Floats
    values: Floats
    errors: Floats


def levels_of(data: Data, factor: Variable) -> list[str]:
    return sorted(set(data[factor].tolist()), key=in_order)


def companions(terms: Sequence[Term], factor: Variable) -> list[Variable]:
    """Returns the other factors in the terms that have this one."""
    beside = (other for term in terms if factor in term for other in term)
    return [other for other in dict.fromkeys(beside) if other != factor and other.kind == "factor"]
