"""A standardised index, by whichever model of CPUE."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlbridge.methods.effort.model.contrasts import Contrasts
from xlbridge.methods.effort.model.cpue import CpueModel
from xlbridge.methods.effort.model.zeros import Mean, ZerosModel
from xlbridge.numerics.arrays import Floats
from xlbridge.numerics.terms import term_name


@dataclass(frozen=True, eq=False)
class Standardised:
    """The model of CPUE, its index, any differences between groups, and some figures by year.

    With a model that counts zeros, the rows of the contrasts weight `means`. `catches` are those of all the records,
    and NaN if there are none. `raw` is the mean log CPUE, or with zeros the logarithm of the mean CPUE.
    """

    model: CpueModel | ZerosModel
    index: Contrasts
    differences: Contrasts | None
    means: Sequence[Mean]
    catches: Floats
    raw: Floats
    records: Floats
    zero_shares: Floats

    @property
    def terms(self) -> str:
        return " + ".join(map(term_name, self.model.design.terms[1:]))
