"""What to try when the observation-error model has no fit. docs/fitting.md counts how often each step has worked."""

from collections.abc import Iterator, Mapping

from xlbridge.methods.production.model.observation.model import Form

_HOLD_R = "hold r at a value that suits the species, as with --fix r=0.3"
_HOLD_START = "say how depleted the stock was in the first year, as with --fix B0/K=0.5, or --b0 k if it was unfished"
_HOLD_BOTH = "hold both, as with --fix r=0.3 --fix B0/K=0.5"
_NO_MARK = "The catches have left no mark on the index, so the data do not say how large the stock is."
_BAYES = (
    "--method bayes nearly always gives an answer, since it allows for chance in the stock's growth and has priors. "
    "Say what you know of r and B0/K with --priors, and see how far the priors decide the result."
)
_WITHOUT_A_MODEL = "For catch advice without a model, use xlbridge advise."


def next_steps(form: Form, sides: Mapping[str, str]) -> str:
    """Returns the advice. `sides` says which bound, lower or upper, holds each parameter of the closest fit."""
    limited = {limit.name for limit in form.limits}
    steps = [_HOLD_R] if "r" not in limited else []
    if form.b0 == "free" and not limited & {"B0", "B0/K"}:
        steps.insert(len(steps) if "r" in sides else 0, _HOLD_START)
    if len(steps) > 1:
        steps.append(_HOLD_BOTH)
    if form.p is None or form.q != "constant":
        steps.insert(0, "fit a simpler model, with a fixed shape and a constant q")
    if sides.get("K") == "upper":
        sentences = [_NO_MARK, _BAYES, "Give it a prior on K, if you can.", *_trying("sometimes", steps)]
    else:
        sentences = [*_trying("often", steps), _BAYES]
    return " ".join([*sentences, _WITHOUT_A_MODEL])


def _trying(how_often: str, steps: list[str]) -> Iterator[str]:
    if steps:
        yield f"What {how_often} works: {'; or else '.join(steps)}."
    if {_HOLD_R, _HOLD_START} & set(steps):
        yield "What you hold then shapes the result, so try several values."
