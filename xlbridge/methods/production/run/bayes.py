"""Fits a stock by the bayes method, and lists the quantities that it reports."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import Notice, TooFewPointsError
from xlbridge.methods.production.model.bayes.diagnostics import Diagnostics, diagnose
from xlbridge.methods.production.model.bayes.fitting import sample, warnings_of
from xlbridge.methods.production.model.bayes.model import (
    LEAST_DEPLETION,
    Draws,
    Posterior,
    StateSpace,
)
from xlbridge.methods.production.model.bayes.peels import FEWEST_VALUES
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.bayes.rival import rival_in
from xlbridge.methods.production.model.bayes.sensitivity import Alternative
from xlbridge.methods.production.model.cautions import b0_far_above_k
from xlbridge.methods.production.model.dynamics import Parameters, next_biomass
from xlbridge.methods.production.model.names import shape_name
from xlbridge.methods.production.model.projection import Plan
from xlbridge.methods.production.model.rivals import Rival
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.reading.stock import Stock
from xlbridge.methods.production.run.bayes_model import NamedPrior, named_priors, numbered_label
from xlbridge.methods.production.run.size import check_size
from xlbridge.numerics.arrays import Floats

TAILS = {"median": 0.5, "lower": 0.025, "upper": 0.975}

# A warning is given if more than this share of the draws cannot supply a catch,
_ON_THE_FLOOR = 0.05
# or if more than this share of a prior lies within the posterior's limits.
_HARDLY_NARROWED = 0.85


class Quantity(NamedTuple):
    """One result, with its value in every draw.

    `sampled` is its name among the sampler's diagnostics. Without a formula, the sheet Model has a cell for it.
    """

    key: str
    label: str
    meaning: str
    values: Floats
    sampled: str = ""
    formula: str | None = None


@dataclass(frozen=True, eq=False)
class Case:
    """All that one run of the bayes method worked out."""

    stock: Stock
    posterior: Posterior
    plan: Plan | None = None
    warnings: tuple[Notice, ...] = ()
    diagnostics: Diagnostics | None = None
    sensitivity: tuple[Alternative, ...] = ()

    @property
    def model(self) -> StateSpace:
        return self.posterior.model

    @property
    def draws(self) -> Draws:
        return self.posterior.draws

    @property
    def parameters(self) -> Parameters:
        draws = self.draws
        return Parameters(draws.r, draws.k, draws.k * draws.depletion[0], self.model.p_in(draws))

    @property
    def last_q(self) -> Floats:
        """The first index's q in the last year, which projections of effort start from."""
        return np.asarray(self.model.yearly_q(self.draws, 0)[-1])

    @property
    def biomass(self) -> Floats:
        return self.draws.depletion * self.draws.k

    @property
    def description(self) -> str:
        model, count = self.model, len(self.model.series.indices)
        parts = [
            f"Bayesian state-space {shape_name(model.p)}",
            "B0 estimated" if model.first_share else "B0 = K, but for process error",
            "index at the start of the year" if model.timing == "start" else "index at mid-year",
        ]
        if count > 1:
            parts.append(f"{count} indices")
        if model.series.indices[0].se is not None:
            parts.append("with standard errors")
        if model.q_changes:
            years = ", ".join(str(change.since) for change in model.q_changes if change.since is not None)
            parts.append(f"q changing in {years}" if years else "q changing by a factor a year")
        if not isinstance(model.observation[0], Prior):
            parts.append("observation error fixed")
        if model.autocorrelation:
            parts.append("autocorrelated errors")
        return "; ".join(parts) + "."

    @cached_property
    def sampled(self) -> list[Quantity]:
        """Returns the parameters: the stock's four, each index's q and observation variance, and any further."""
        draws, indices = self.draws, self.model.series.indices
        listed = [
            Quantity("r", "r", "Intrinsic rate of growth, a year", draws.r, "r"),
            Quantity("K", "K", "Unfished biomass", draws.k, "K"),
            Quantity(
                "first_share", "Expected B0/K", "Before the first year's process error", draws.first_share, "B0/K"
            ),
            Quantity(
                "process_variance", "Process variance", "Of ln biomass, in a year", draws.process_variance, "process"
            ),
        ]
        for position, index in enumerate(indices):
            q = numbered("q", position)
            listed.append(Quantity(q, q, f"Catchability of {index.title}", draws.q[position], f"q{position + 1}"))
            listed.append(
                Quantity(
                    key=numbered("observation_variance", position),
                    label=numbered_label("Observation variance", position),
                    meaning=f"Of ln {index.title}",
                    values=draws.observation_variance[position],
                    sampled=f"observation{position + 1}",
                )
            )
        return listed + self.further

    @cached_property
    def further(self) -> list[Quantity]:
        """Returns the parameters that only some models have, with the last q if q changes."""
        model = self.model
        meanings = {
            "p": "Shape of the production curve",
            "autocorrelation": "Of an index's errors, from year to year",
        }
        for name, change in zip(model.q_change_names, model.q_changes, strict=True):
            is_creep = change.since is None
            meanings[name] = "Yearly multiplier of q" if is_creep else f"q from {change.since}, over the first q"
        listed = [Quantity(name, name, meanings[name], values, name) for name, values in self.draws.further.items()]
        if model.q_changes:
            label, meaning = f"q in {model.series.years[-1]}", "Catchability in the last year"
            listed.append(Quantity("last_q", label, meaning, self.last_q, formula="={yearly_q:last}"))
        return listed

    @cached_property
    def derived(self) -> list[Quantity]:
        """Returns what follows from the parameters: B0 first, and B/Bmsy and F/Fmsy last."""
        stock, biomass, series = self.parameters, self.biomass, self.model.series
        first, last = int(series.years[0]), int(series.years[-1])
        fox = self.model.p == 0
        rows = (
            ("B0", "B0", f"Biomass at the start of {first}", biomass[0], "={biomass:first}"),
            ("msy", "MSY", "Maximum sustainable yield, a year", stock.msy, "={bmsy}*{fmsy}"),
            ("bmsy", "Bmsy", "Biomass that gives MSY", stock.bmsy, "={K}/EXP(1)" if fox else "={K}*({p}+1)^(-1/{p})"),
            (
                "fmsy",
                "Fmsy",
                "Share of the biomass caught each year at MSY",
                stock.fmsy,
                "={r}" if fox else "={r}/(1+{p})",
            ),
            ("biomass_now", f"B{last + 1}", f"Biomass at the start of {last + 1}", biomass[-1], "={biomass:last}"),
            (
                "depletion",
                f"B{last + 1}/K",
                "That biomass as a share of the unfished",
                self.draws.depletion[-1],
                "={biomass:last}/{K}",
            ),
            (
                "b_over_bmsy",
                f"B{last + 1}/Bmsy",
                "Biomass over Bmsy; under 1 is overfished",
                biomass[-1] / stock.bmsy,
                "={biomass:last}/{bmsy}",
            ),
            (
                "f_over_fmsy",
                f"F{last}/Fmsy",
                "Fishing rate over Fmsy; over 1 is overfishing",
                self.yearly["relative_rate"][-1],
                "={catch:last}/{opening:last}/{fmsy}",
            ),
        )
        return [
            Quantity(key, label, meaning, np.asarray(values), formula=formula)
            for key, label, meaning, values, formula in rows
        ]

    @cached_property
    def yearly(self) -> dict[str, Floats]:
        """Returns biomass, the two ratios and each fitted index, as arrays of years by draws."""
        stock, biomass = self.parameters, self.biomass
        seen = biomass[:-1] if self.model.timing == "start" else (biomass[:-1] + biomass[1:]) / 2
        return {
            "biomass": biomass,
            "relative_biomass": biomass[:-1] / stock.bmsy,
            "relative_rate": self.model.series.catch[:, None] / biomass[:-1] / stock.fmsy,
            **{
                numbered("expected", position): self.model.yearly_q(self.draws, position) * seen
                for position in range(len(self.draws.q))
            },
        }

    @cached_property
    def rival(self) -> Rival | None:
        """Returns a chain, or a second mode, that gives another status."""
        biomass, fishing = (quantity.values for quantity in self.derived[-2:])
        return rival_in(np.asarray(self.parameters.msy), self.draws.k, biomass, fishing, self.posterior.chains)

    @cached_property
    def priors(self) -> list[NamedPrior]:
        return named_priors(self.model, self.draws)


def assess(
    stock: Stock, model: StateSpace, draws: int, seed: int, plan: Plan | None, progress: Progress = no_progress
) -> Case:
    """Draws from the posterior, and sets the levels of any plan. Raises InputError or NoOptimumError."""
    count = len(stock.series.observed)
    if count < FEWEST_VALUES:
        raise TooFewPointsError(
            f"{stock.source}: too few points. There are {count} values of the index, "
            f"and this method needs {FEWEST_VALUES}."
        )
    check_size(stock, draws, plan, "draws", grids=1)
    case = Case(stock, sample(model, seed, draws, progress))
    if plan:
        index = np.median(case.yearly["expected"], axis=1)
        msy = float(np.median(case.parameters.msy))
        emsy = float(np.median(case.parameters.fmsy / case.last_q))
        plan = plan.with_levels(stock.series.catch, index, msy, emsy)
    warnings = (
        *stock.warnings,
        *_doubts(case),
        *warnings_of(case.posterior),
        *_floor_warnings(case),
        *_prior_warnings(case),
    )
    return replace(case, plan=plan, warnings=warnings)


def with_diagnostics(case: Case, peels: int, progress: Progress = no_progress) -> Case:
    diagnostics = diagnose(case.posterior, peels, progress)
    return replace(case, diagnostics=diagnostics, warnings=(*case.warnings, *diagnostics.warnings))


def _doubts(case: Case) -> Iterator[Notice]:
    if case.rival:
        yield case.rival.warning
    remedy = "a fit with --b0 k" if case.model.first_share else "a fit with a prior that allows less process error"
    if start := b0_far_above_k(float(np.median(case.draws.depletion[0])), remedy):
        yield start


def _floor_warnings(case: Case) -> Iterator[Notice]:
    expected = next_biomass(case.biomass[:-1], case.model.series.catch[:, None], case.parameters, 0.0)
    share = (expected <= LEAST_DEPLETION * case.draws.k).any(axis=0).mean()
    if share > _ON_THE_FLOOR:
        message = f"In {share:.0%} of the draws the stock cannot supply a catch. The prior on K may be too low."
        yield Notice("floor", message)


def _prior_warnings(case: Case) -> Iterator[Notice]:
    for named in case.priors:
        middle, lower, upper = np.quantile(named.values, list(TAILS.values())).tolist()
        if named.prior.holds_back(lower, middle, upper):
            message = f"The data push {named.meaning} far into the tail of its prior, which holds it back. Check it."
            yield Notice("prior_conflict", message)
        elif named.name in ("r", "K") and named.prior.cdf(upper) - named.prior.cdf(lower) > _HARDLY_NARROWED:
            yield Notice(
                "prior_led", f"The data hardly narrow the prior on {named.name}, so it sets much of the result."
            )
