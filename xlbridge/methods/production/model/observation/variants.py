"""The same stock under other assumptions, compared by AIC and by likelihood-ratio tests."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from xlbridge.errors import Notice
from xlbridge.methods.production.model.observation.fitting import Fit
from xlbridge.methods.production.model.observation.model import Form, Model
from xlbridge.methods.production.model.observation.refits import Refit, as_refit, refit
from xlbridge.methods.production.model.rivals import STATUS_IN_DOUBT

SHAPES = {"Fox": 0.0, "Schaefer": 1.0, "Pella-Tomlinson, p = 2": 2.0, "Pella-Tomlinson, p estimated": None}
# Burnham and Anderson (2002): within 2 of the least AIC a model has substantial support, and from 4 much less.
_AS_GOOD, _CLEARLY_BETTER = 2.0, 4.0


@dataclass(frozen=True, eq=False)
class Variant:
    """The fit under one other assumption.

    `parameters` counts sigma. `freedom` is the test's degrees of freedom, or 0 if neither model holds the other.
    """

    label: str
    refit: Refit
    parameters: int
    freedom: int = 0

    @property
    def log_likelihood(self) -> float:
        return float(self.refit.outcome.log_likelihood) if self.refit.outcome else np.nan

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    def chance(self, main: "Variant") -> float:
        """Returns the test's p-value: the chance that the larger model would gain so much if the smaller were true."""
        gain = (self.log_likelihood - main.log_likelihood) * np.sign(self.parameters - main.parameters)
        return float(chdtrc(self.freedom, 2 * max(gain, 0))) if self.freedom and self.refit.outcome else np.nan


def variants(fit: Fit) -> list[Variant]:
    """Returns the fit itself, and then variants that each change one thing: each of SHAPES, then B0, then q."""
    model, form = fit.model, fit.model.form

    def changed(label: str, other: Form, nested: bool) -> Variant:
        rival = Model(model.series, other)
        result = as_refit(fit) if other == form else refit(rival)
        freedom = abs(rival.parameter_count - model.parameter_count) if nested else 0
        return Variant(label, result, rival.parameter_count + 1, freedom)

    def without(*names: str) -> Form:
        """Returns the form without the user's bounds on these parameters."""
        return replace(form, limits=tuple(limit for limit in form.limits if limit.name not in names))

    listed = [changed("As fitted", form, nested=False)]
    for label, p in SHAPES.items():
        other = form if p == form.p else replace(without("p"), p=p)
        listed.append(changed(label, other, nested=None in (p, form.p) and without("p") == form))
    if form.b0 == "free":
        unbounded = without("B0", "B0/K")
        listed.append(changed("B0 = K", replace(unbounded, b0="k"), nested=unbounded == form))
    else:
        listed.append(changed("B0 estimated", replace(form, b0="free"), nested=True))
    if form.q == "constant":
        listed.append(changed("q changing by a factor a year", replace(form, q="creep"), nested=True))
    else:
        listed.append(changed("Constant q", replace(form, q="constant", breaks=()), nested=True))
    return listed


def variant_warnings(listed: list[Variant]) -> list[Notice]:
    """Warns if a variant fits clearly better, or fits as well and puts the stock on the other side of Bmsy."""
    main, *others = listed
    notices = []
    fitted = [variant for variant in others if variant.refit.outcome]
    best = min(fitted, key=lambda variant: variant.aic, default=main)
    if best.aic < main.aic - _CLEARLY_BETTER:
        message = f"The variant “{best.label}” fits clearly better (AIC {best.aic:.1f}, against {main.aic:.1f})."
        notices.append(Notice("better_variant", f"{message} Compare its results before you rely on these."))
    # A trend in q can mimic one in biomass in almost any stock, so the last variant would always be a rival.
    as_good = (variant for variant in others[:-1] if variant.aic <= main.aic + _AS_GOOD)
    rivals = [variant for variant in as_good if _is_overfished(variant) != _is_overfished(main)]
    if rivals:
        side = "below" if _is_overfished(rivals[0]) else "above"
        message = (
            f"{STATUS_IN_DOUBT} It hangs on an assumption: “{rivals[0].label}” fits as well, and puts the stock "
            f"{side} Bmsy."
        )
        notices.append(Notice("status_uncertain", message))
    return notices


def _is_overfished(variant: Variant) -> bool:
    outcome = variant.refit.outcome
    return bool(outcome and outcome.biomass[-1] < outcome.parameters.bmsy)
