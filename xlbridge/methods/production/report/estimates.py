"""What any method of assessment reports, in the one form that `Assessment` shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from xlbridge.methods.production.model.rivals import Rival
from xlbridge.numerics.resampling import Status


class Figure(NamedTuple):
    """One reported number, with its 95% limits if it has them."""

    key: str
    label: str
    value: float
    is_parameter: bool
    limits: tuple[float, float] | None


@dataclass(frozen=True)
class Estimates:
    """The results of one fit, by any method.

    `biomass` is by year, `statuses` say how the fit and each replicate ended, and `more` has further JSON keys.
    """

    description: str
    coverage: str
    figures: Sequence[Figure]
    log_likelihood: float | None
    sigma: float | None
    biomass: Mapping[int, float]
    statuses: Sequence[Status]
    seed: int | None
    more: Mapping[str, object] = field(default_factory=dict)
    # Further lines for the terminal.
    notes: Sequence[str] = ()
    # The heading over the figures' values.
    centre: str = "Estimate"
    rival: Rival | None = None
