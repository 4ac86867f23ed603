"""A rival is a second answer that the data allow nearly as well as the reported one, and that gives another status."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from xlbridge.errors import Notice

Kind = Literal["optimum", "bound", "unsettled", "mode", "chains"]

# A warning that has these words keeps the status on Summary from being green.
STATUS_IN_DOUBT = "The status is in doubt."
# Two values of B/Bmsy, or of F/Fmsy, within this ratio give one status, even if 1 lies between them.
_SAME_STATUS = 1.02
_SUBJECTS = {
    "optimum": "Another optimum",
    "bound": "A fit with a parameter on its bound",
    "unsettled": "Another fit, at which the search did not settle,",
}


class Standing(NamedTuple):
    """The figures by which one answer is set beside another."""

    msy: float
    k: float
    b_over_bmsy: float
    f_over_fmsy: float

    def __str__(self) -> str:
        msy = f"{self.msy:,.0f}" if self.msy >= 1000 else f"{self.msy:.4g}"
        return f"B/Bmsy {self.b_over_bmsy:.2f}, F/Fmsy {self.f_over_fmsy:.2f} and MSY {msy}"

    def has_another_status(self, other: "Standing") -> bool:
        """Tells whether the two are on different sides of Bmsy, or of Fmsy."""
        pairs = sorted((self.b_over_bmsy, other.b_over_bmsy)), sorted((self.f_over_fmsy, other.f_over_fmsy))
        return any(low < 1 <= high and high > _SAME_STATUS * low for low, high in pairs)


class Rival(NamedTuple):
    """A rival's figures. `support` says how well the data bear it out, by JSON key, and `account` says all in words."""

    kind: Kind
    standing: Standing
    support: Mapping[str, float]
    account: str

    @property
    def warning(self) -> Notice:
        return Notice("rival_optimum", f"{STATUS_IN_DOUBT} {self.account}")

    def to_dict(self) -> dict[str, object]:
        msy, k, biomass, fishing = self.standing
        return {"kind": self.kind, "msy": msy, "K": k, "b_over_bmsy": biomass, "f_over_fmsy": fishing, **self.support}


class End(NamedTuple):
    """Where one search ended. It has an `objective` if its method reports one, and is then judged by that."""

    standing: Standing
    log_likelihood: float
    objective: float | None = None
    converged: bool = True
    on_bound: bool = False


def rival_among(ends: Iterable[End], reported: End) -> Rival | None:
    """Returns the first of these ends that gives another status, if any does. One that converged is preferred.

    The ends are those that fit nearly as well as the reported one, best first.
    """
    others = [end for end in ends if end.standing.has_another_status(reported.standing)]
    if not others:
        return None
    rival = next((end for end in others if end.converged), others[0])
    kind: Kind = "unsettled" if not rival.converged else "bound" if rival.on_bound else "optimum"
    support = {"log_likelihood": rival.log_likelihood}
    if rival.objective is None or reported.objective is None:
        is_better = rival.log_likelihood > reported.log_likelihood
        scores = f"log-likelihood {rival.log_likelihood:.2f}, against {reported.log_likelihood:.2f}"
    else:
        support["objective"] = rival.objective
        is_better = rival.objective < reported.objective
        scores = f"objective {rival.objective:.5g}, against {reported.objective:.5g}"
    account = (
        f"{_SUBJECTS[kind]} fits {'better' if is_better else 'almost as well'} ({scores}). It gives {rival.standing}, "
        f"where the reported fit gives {reported.standing}."
    )
    return Rival(kind, rival.standing, support, account)
