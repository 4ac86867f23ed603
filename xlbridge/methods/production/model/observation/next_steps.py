"""What to try when the observation-error model has no fit. docs/fitting.md counts how often each step has worked."""

from collections.abc import Mapping

from xlbridge.methods.production.model.observation.model import Form

_HOLD_R = "hold r at a value that suits the species, as with --fix r=0.3"
_HOLD_START = "say how depleted the stock was in the first year, as with --fix B0/K=0.5, or --b0 k if it was unfished"
_HOLD_BOTH = "hold both, as with --fix r=0.3 --fix B0/K=0.5"
_NO_MARK = (
    "The catches have left no mark on the index, so the data do not say how large the stock is, and holding another "
    "parameter seldom helps."
)
_BAYES = (
    "--method bayes nearly always gives an answer, since it allows for chance in the stock's growth and has priors; "
    "see how far those decide it."
)
_WITHOUT_A_MODEL = "For catch advice without a model, use xlbridge advise."


def next_steps(form: Form, sides: Mapping[str, str]) -> str:
    """Returns the advice. `sides` says which bound, lower or upper, holds each parameter of the closest fit."""
    limited = {limit.name for limit in form.limits}
    if sides.get("K") == "upper":
        return f"{_NO_MARK} {_BAYES} Give it a prior on K, if you can. {_WITHOUT_A_MODEL}"
    steps = [_HOLD_R] if "r" not in limited else []
    if form.b0 == "free" and not limited & {"B0", "B0/K"}:
        steps.insert(len(steps) if "r" in sides else 0, _HOLD_START)
    if len(steps) > 1:
        steps.append(_HOLD_BOTH)
    if form.p is None or form.q != "constant":
        steps.insert(0, "fit a simpler model, with a fixed shape and a constant q")
    holding = f"What often works: {'; or else '.join(steps)}. " if steps else ""
    if {_HOLD_R, _HOLD_START} & set(steps):
        holding += "What you hold then shapes the result, so try several values. "
    return f"{holding}{_BAYES} {_WITHOUT_A_MODEL}"
