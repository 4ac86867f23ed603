"""The advice in words, which the sheet and the terminal share."""

import math
from collections.abc import Iterator

from xlbridge.methods.production.model.advice import ICES_CUT_OFF, ICES_TRIGGER, Advice, Scenario
from xlbridge.methods.production.model.cautions import LEFT_OUT_OF_RISKS
from xlbridge.methods.production.sheets.advice.basis import Basis
from xlbridge.methods.text import figure

LABELS = {
    "zero": "No catch",
    "recent_catch": "Recent catch",
    "recent_f": "Recent F",
    "fmsy": "Fmsy",
    "ices": "ICES rule",
    "own": "Your own catch",
}
FOR_SAMPLES = "To get them, run xlbridge fit again with --bootstrap 1000, or with --method bayes."
# For a table that stands below the full account of what the bootstrap leaves out.
TOO_SURE = "The bootstrap leaves out process error, so these chances are too sure."

# What a warning means for the advice, from the gravest to the least grave. After one of the first group, the fit is no
# ground for a catch.
_GRAVE_DOUBTS = {
    "rhat": "the sampler did not settle, so another run may give other figures",
    "floor": "the fitted stock could not have supplied some of the catches, so the model does not suit the data",
    "rival_optimum": "another fit is nearly as good, and gives the stock another status",
    "weak_signal": "the data fit a stock that never changes almost as well, so they say little of its size",
    "knife_edge": "the fit is on the edge of a collapse, where the least change gives another answer",
    "ridge": "very different sizes of stock fit the data almost equally well",
}
_DOUBTS = _GRAVE_DOUBTS | {
    "zero_last_catch": "the last catch is zero, and may be only unknown",
    "prior_decides": "a prior decides the status, and another that is as reasonable would change it",
    "status_uncertain": "another form of the model fits as well, and puts the stock on the other side of Bmsy",
    "second_optimum": "another fit is nearly as good, and gives another sustainable yield",
    "prior_led": "the data say little, so the answer rests largely on the priors",
    "prior_conflict": "the data disagree with one of the priors",
    "retrospective": "the estimates have shifted the same way as each year was added, and may do so again",
    "process_trend": "the stock has lately kept straying one way from the model, and may go on doing so",
    "predictive_check": "the index scatters more than the model can explain",
    "b0_above_k": "the fit needs the stock to have begun far above its unfished size",
    "better_variant": "another form of the model fits the data clearly better",
    "one_way_trip": "the stock has only moved one way, which says little of how fast it can grow",
    "residual_runs": "the model misses the index for years on end, so it is less sure than it seems",
    "b0_assumed": "the stock had to be taken as unfished in the first year",
    "late_start": "the index starts well after the catches, so the stock's early size is poorly known",
    "bootstrap_second_optimum": "some of the bootstrap's replicates have a better fit than the one that was used",
    "bootstrap_failed": "some of the bootstrap's replicates could not be fitted, and are left out of the chances",
    "bootstrap_few": "the chances and the ICES catch rest on few replicates",
}


def paragraph(basis: Basis) -> str:
    """Returns the status, the advice and the chief doubt, for a reader who will see nothing else."""
    figures, doubt = [*_status(basis), *_advice(basis.advice)], f"The chief doubt is that {_chief_doubt(basis)}."
    if _has_a_grave_warning(basis) or basis.advice.interim_empties_the_stock:
        return " ".join(["Do not set a catch from this assessment as it stands.", doubt, *figures])
    return " ".join([*figures, doubt])


def _has_a_grave_warning(basis: Basis) -> bool:
    return any(warning.code in _GRAVE_DOUBTS for warning in basis.warnings)


def cautions(basis: Basis, of_a_bootstrap: str = LEFT_OUT_OF_RISKS) -> list[str]:
    """Returns what must be read with the table of scenarios."""
    advice, lines = basis.advice, []
    if _has_a_grave_warning(basis):
        lines.append(
            "These figures are too doubtful to set a catch by. Where no model fits, xlbridge advise has the ICES "
            "rules that need none."
        )
    if not basis.sample:
        lines.append(f"There are no samples, so the chances and the ICES catch cannot be given. {FOR_SAMPLES}")
    elif basis.is_bootstrap:
        lines.append(of_a_bootstrap)
    if round(advice.scenarios["ices"].f_over_fmsy, 2) > 1:
        lines.append(
            "The ICES catch is above the catch at Fmsy, because most samples are more hopeful than the estimate. The "
            "lower of the two is the safer."
        )
    if basis.index_runs_ahead and advice.interim_catch is None:
        lines.append(
            f"The index runs to {advice.year}, a year past the last catch. If that year's fishing is under way, give "
            f"--interim-catch with its expected catch, and the advice will be for {advice.year + 1}."
        )
    return lines


def limit_in_words(advice: Advice) -> str:
    size = advice.plan.limit
    return {"bmsy": f"{size:g} Bmsy", "k": f"{size:g} K", "biomass": f"{size:,.15g}"}[advice.plan.basis]


def amount(catch: float) -> str:
    return figure(catch, largest_in_full=1e12) if catch else "0"


def _ratio(value: float, threshold: float = 1.0) -> str:
    """Gives two decimals, or more where two would hide which side of the threshold it is on."""
    places = next((places for places in (2, 3) if round(value, places) != threshold), 4)
    return f"{value:,.{places}f}"


def _chance(share: float) -> str:
    """No sample is large enough to show that a thing is certain, or impossible."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def _status(basis: Basis) -> Iterator[str]:
    advice = basis.advice
    chance = f" (the chance that it is below Bmsy is {_chance(advice.chance_overfished)})" if basis.sample else ""
    yield (
        f"At the start of {advice.last_year + 1} the stock is estimated to be "
        f"{'overfished' if basis.b_over_bmsy < 1 else 'not overfished'}: it is {_ratio(basis.b_over_bmsy)} times Bmsy, "
        f"the size that gives the greatest lasting yield{chance}."
    )
    yield (
        f"Fishing in {advice.last_year} was {_ratio(basis.f_over_fmsy)} times Fmsy, the rate that gives that yield, "
        f"which is {'overfishing' if basis.f_over_fmsy > 1 else 'not overfishing'}."
    )


def _advice(advice: Advice) -> Iterator[str]:
    if advice.interim_catch is not None:
        yield f"The catch in {advice.year - 1} is taken to be {amount(advice.interim_catch)}."
    rule, scenario = advice.ices, advice.scenarios["ices"]
    if rule is None:
        yield (
            f"Fishing at Fmsy in {advice.year} would take {_catch(advice, advice.scenarios['fmsy'])}. That makes no "
            "allowance for uncertainty or for a depleted stock, so it is not the ICES advice, which this run cannot "
            "give."
        )
        return
    median = f"the median biomass at the start of {advice.year} is"
    if rule.share:
        yield f"The ICES rule advises a catch in {advice.year} of no more than {_catch(advice, scenario)}."
        if scenario.catch > advice.msy:
            yield f"That is more than the greatest lasting yield of {amount(advice.msy)}, so it cannot be kept up."
        if rule.share < 1:
            status = _ratio(rule.b_over_bmsy, ICES_TRIGGER)
            yield f"It cuts fishing back, since {median} {status} Bmsy, below its trigger of {ICES_TRIGGER}."
    else:
        yield (
            f"The ICES rule advises no catch in {advice.year}, since {median} "
            f"{_ratio(rule.b_over_bmsy, ICES_CUT_OFF)} Bmsy, below its cut-off of {ICES_CUT_OFF}."
        )
    yield (
        f"The stock would then start {advice.year + 1} at {_ratio(scenario.b_over_bmsy)} times Bmsy, and the chance of "
        f"its being below the limit of {limit_in_words(advice)} would be {_chance(scenario.below_limit)}."
    )


def _catch(advice: Advice, scenario: Scenario) -> str:
    if math.isnan(scenario.change):
        return amount(scenario.catch)
    change = f"{abs(scenario.change):,.0%}"
    comparison = "about the same as" if change == "0%" else f"{change} {'more' if scenario.change > 0 else 'less'} than"
    return f"{amount(scenario.catch)}, which is {comparison} in {advice.year - 1}"


def _chief_doubt(basis: Basis) -> str:
    if basis.advice.interim_empties_the_stock:
        return f"the fitted stock cannot supply the catch that is assumed for {basis.advice.year - 1}"
    codes = {warning.code for warning in basis.warnings}
    if doubt := next((doubt for code, doubt in _DOUBTS.items() if code in codes), None):
        return doubt
    if not basis.sample:
        return "these figures come from the best fit alone, with no measure of risk"
    if basis.is_bootstrap:
        return "the chances leave out good and bad years in the stock's growth, so the true risk is higher"
    return "the figures rest on the priors and on the shape of the production curve, and other choices may move them"
