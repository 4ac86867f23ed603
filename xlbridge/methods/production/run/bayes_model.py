"""Turns the options of `fit` into a state-space model, and knows its priors by the names that a user gives them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from xlbridge.errors import InputError
from xlbridge.methods.production.model.bayes.default_priors import AUTOCORRELATION, default_model, default_q_changes
from xlbridge.methods.production.model.bayes.model import CatchabilityPrior, Draws, StateSpace
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.options import FitOptions
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.reading.stock import Stock
from xlbridge.numerics.arrays import Floats

_Q_FORMS: tuple[Literal["q", "qK", "1/q"], ...] = "q", "qK", "1/q"
_LEAST_ERROR = 0.001


class NamedPrior(NamedTuple):
    """A prior under the `name` that the user knows it by, with the draws of the quantity that it is on.

    `formula` gives that quantity from those that are reported, as in {q}*{K}.
    """

    name: str
    meaning: str
    prior: Prior
    formula: str
    values: Floats
    sampled: str


def model_for(stock: Stock, options: FitOptions, p: float | None) -> StateSpace:
    """Returns the model that the options ask for. `p` is None if it is to be estimated. Raises InputError."""
    stock.check_every_index_has_values()
    usual = default_model(stock.series, p, options.timing or "start", options.b0 != "k", options.default_priors)
    model = replace(
        usual,
        observation=_fixed_errors(stock, options.observation_error) if options.observation_error else usual.observation,
        q_changes=default_q_changes(options.q == "creep", options.q_breaks or ()),
        autocorrelation=AUTOCORRELATION if options.autocorrelation else None,
    )
    if options.q_breaks:
        stock.check_every_block_has_a_value(options.q_breaks)
    return with_priors(model, options.priors or {}, stock.source)


def _fixed_errors(stock: Stock, errors: tuple[float, ...]) -> tuple[float, ...]:
    """Returns each index's fixed standard deviation, from one for all or one for each."""
    indices = stock.series.indices
    if len(errors) not in (1, len(indices)):
        titles = ", ".join(repr(index.title) for index in indices)
        raise InputError(
            f"{stock.source}: --observation-error has {len(errors)} numbers, but the indices are: {titles}."
        )
    each = errors * (len(indices) // len(errors))
    for index, error in zip(indices, each, strict=True):
        if index.se is None and error < _LEAST_ERROR:
            raise InputError(
                f"{stock.source}: --observation-error must be {_LEAST_ERROR} or more, unless --weights se gives "
                f"{index.title!r} standard errors. No index is measured without error."
            )
    return each


def with_priors(model: StateSpace, priors: Mapping[str, Prior], source: str) -> StateSpace:
    """Returns the model with these priors, by the user's names, in place of its own. Raises InputError."""
    unused = dict(priors)
    catchability = list(model.catchability)
    for position, own in enumerate(model.catchability):
        form = next((form for form in _Q_FORMS if _of_index(form, position) in unused), None)
        # A known q has no prior, and takes none.
        if own and form:
            catchability[position] = CatchabilityPrior(form, unused.pop(_of_index(form, position)))
    changed = replace(
        model,
        r=unused.pop("r", model.r),
        k=unused.pop("K", model.k),
        first_share=model.first_share and unused.pop("B0/K", model.first_share),
        catchability=tuple(catchability),
        process=unused.pop("process", model.process),
        observation=tuple(
            unused.pop(numbered("observation", position), error) if isinstance(error, Prior) else error
            for position, error in enumerate(model.observation)
        ),
        shape=model.shape and unused.pop("p", model.shape),
        q_changes=tuple(
            change._replace(prior=unused.pop(name, change.prior))
            for name, change in zip(model.q_change_names, model.q_changes, strict=True)
        ),
        autocorrelation=model.autocorrelation and unused.pop("autocorrelation", model.autocorrelation),
    )
    if unused:
        needs = " ".join(dict.fromkeys(map(_what_it_needs, unused)))
        raise InputError(f"{source}: this model has no use for a prior on {', '.join(unused)}. {needs}")
    return changed


def _what_it_needs(name: str) -> str:
    """Returns a sentence on when a model has the prior of this name."""
    return {
        "B0/K": "B0/K takes none with --b0 k.",
        "p": "p is estimated only with --model pella, and without --p.",
        "qinc": "qinc needs --q creep.",
        "block": "Each year in --q-breaks begins a block, and the first of them is block2.",
        "autocorrelation": "That needs --autocorrelation.",
        "observation": "Each index takes one prior on its error, unless --observation-error fixes it.",
    }.get(name.rstrip("0123456789"), "Each estimated q takes one prior.")


def named_priors(model: StateSpace, draws: Draws) -> list[NamedPrior]:
    """Returns all the model's priors, in the order in which a workbook lists them."""
    listed = [
        NamedPrior("r", "r", model.r, "{r}", draws.r, "r"),
        NamedPrior("K", "K", model.k, "{K}", draws.k, "K"),
    ]
    if model.first_share:
        listed.append(
            NamedPrior("B0/K", "Expected B0/K", model.first_share, "{first_share}", draws.first_share, "B0/K")
        )
    for position, catchability in enumerate(model.catchability):
        if catchability:
            listed.append(_prior_on_q(catchability, draws, position))
    listed.append(
        NamedPrior(
            name="process",
            meaning="1 / process variance",
            prior=model.process,
            formula="1/{process_variance}",
            values=1 / draws.process_variance,
            sampled="process",
        )
    )
    listed += [
        NamedPrior(
            name=numbered("observation", position),
            meaning=numbered_label("1 / observation variance", position),
            prior=error,
            formula=f"1/{{{numbered('observation_variance', position)}}}",
            values=1 / draws.observation_variance[position],
            sampled=f"observation{position + 1}",
        )
        for position, error in enumerate(model.observation)
        if isinstance(error, Prior)
    ]
    return listed + [
        NamedPrior(name, name, prior, f"{{{name}}}", draws.further[name], name)
        for name, prior in model.further_priors.items()
    ]


def numbered_label(label: str, position: int) -> str:
    return f"{label} {position + 1}" if position else label


def _of_index(text: str, position: int) -> str:
    """Returns a name or a formula with its q numbered for one index, as qK is q2K for the second."""
    return text.replace("q", numbered("q", position))


def _prior_on_q(catchability: CatchabilityPrior, draws: Draws, position: int) -> NamedPrior:
    q = draws.q[position]
    formula, values = {"q": ("{q}", q), "qK": ("{q}*{K}", q * draws.k), "1/q": ("1/{q}", 1 / q)}[catchability.on]
    name = _of_index(catchability.on, position)
    return NamedPrior(name, name, catchability.prior, _of_index(formula, position), values, f"q{position + 1}")
