"""All that Python works out for a survey-based assessment."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import InputError, NoOptimumError, Notice
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.surba.model.doubts import doubts
from xlbridge.methods.surba.model.model import Form, Model
from xlbridge.methods.surba.model.results import Result, Variant, fit_surveys, variants_of
from xlbridge.methods.surba.options import SurbaOptions
from xlbridge.methods.surba.reading.indices import SurveyData
from xlbridge.numerics import sampling

# A variant needs only its medians and its DIC, which settle sooner than the tails do.
_VARIANT_ITERATIONS, _VARIANT_DRAWS = 750, 1000
_MOST_CELLS = 1_000_000
_CLEARLY_BETTER = 7.0
_NO_BAYES = Notice("no_bayes", f"This fit is by maximum likelihood. For the Bayesian one, {sampling.HOW_TO_INSTALL}")


@dataclass(frozen=True, eq=False)
class Case:
    """All that one run of `surba` worked out. A variant that could not be fitted has no result."""

    survey: SurveyData
    result: Result
    variants: tuple[tuple[Variant, Result | None], ...]
    seed: int
    warnings: tuple[Notice, ...]

    @property
    def model(self) -> Model:
        return self.result.model

    @property
    def draws(self) -> int:
        return len(self.result.posterior.deviances) if self.result.posterior else 0

    @property
    def criterion(self) -> str:
        return "DIC" if self.draws else "AIC"

    @property
    def mean_f(self) -> str:
        """The label for mean F, which names its ages."""
        ages = self.model.data.ages[self.model.data.mean_ages]
        return f"Mean F, ages {ages[0]} to {ages[-1]}" if len(ages) > 1 else f"F at age {ages[0]}"

    @property
    def description(self) -> str:
        form, count = self.model.form, len(self.model.counts)
        parts = [f"Separable model of {count} surveys" if count > 1 else "Separable model of one survey"]
        if form.split:
            parts.append(f"a second selectivity from {form.split}")
        named = (
            ("a random walk in the year effect", form.walk),
            ("a prior on M", form.m_cv),
            ("a prior on catchability", form.q_cv),
        )
        parts += [f"{name} (c.v. {100 * cv:g}%)" for name, cv in named if cv]
        return f"{'; '.join(parts)}. {'Bayesian' if self.draws else 'Maximum likelihood'}."

    @property
    def with_free_q(self) -> Result | None:
        """The fit that has a prior on the first survey's catchability, which Table 2 comes from."""
        if self.model.form.q_cv:
            return self.result
        return next((result for variant, result in self.variants if variant.key == "q"), None)


def analyse(survey: SurveyData, options: SurbaOptions, progress: Progress) -> tuple[Case, Provenance]:
    """Draws from the posterior, unless maximum likelihood was asked for or the sampler is not installed."""
    draws = 0 if options.method == "ml" else options.draws
    if options.method is None and not options.given_for_bayes and not sampling.is_available():
        survey = replace(survey, warnings=(*survey.warnings, _NO_BAYES))
        draws = 0
    form = Form(options.split_year, options.random_walk, options.m_cv, options.q_cv)
    case = assess(survey, form, draws, options.seed, options.variants, progress)
    return case, Provenance(survey.sources, case.warnings, case.seed if draws else None, survey.account)


def assess(
    survey: SurveyData, form: Form, draws: int, seed: int, with_variants: bool, progress: Progress = no_progress
) -> Case:
    """Fits the model, and any variants of it. Without draws, it does so by maximum likelihood."""
    model = Model(survey.data, form)
    _check(model, draws)
    if draws:
        progress("Loading the sampler", 0, 0)
        sampling.require()
    variants = list(variants_of(model, bayesian=bool(draws))) if with_variants else []
    fits = len(variants) + 1
    progress("Fitting", 0, fits)
    result = fit_surveys(model, seed, draws)
    fitted = []
    for done, variant in enumerate(variants, start=1):
        progress("Fitting", done, fits)
        is_the_users = variant.same_data and variant.model.form == form
        fitted.append((variant, result if is_the_users else _fit_variant(variant, seed, draws)))
    progress("Fitting", fits, fits)
    warnings = (*survey.warnings, *doubts(result), *_better_variant(result, fitted))
    return Case(survey, result, tuple(fitted), seed, warnings)


def _fit_variant(variant: Variant, seed: int, draws: int) -> Result | None:
    with suppress(NoOptimumError):
        return fit_surveys(variant.model, seed, min(draws, _VARIANT_DRAWS), _VARIANT_ITERATIONS)
    return None


def _better_variant(result: Result, fitted: Sequence[tuple[Variant, Result | None]]) -> Iterator[Notice]:
    rivals = [(other.criterion, variant.label) for variant, other in fitted if other and variant.same_data]
    if not rivals:
        return
    criterion, label = min(rivals)
    if criterion < result.criterion - _CLEARLY_BETTER:
        figures = f"{'DIC' if result.posterior else 'AIC'} {criterion:.0f}, against {result.criterion:.0f}"
        yield Notice("better_variant", f"The variant “{label}” fits clearly better ({figures}).")


def _check(model: Model, draws: int) -> None:
    """Refuses a split year too near either end, and more draws than a workbook can hold."""
    data, form = model.data, model.form
    years, ages = model.shape
    if form.split is not None and not data.years[3] <= form.split <= data.years[-2]:
        raise InputError(
            f"The split year must be from {data.years[3]} to {data.years[-2]}, so that each period has two years of "
            f"mortality, not {form.split}."
        )
    m_shifts = years * (ages - 1) if form.m_cv else 0
    columns = 4 * years + len(model.q_slots) + m_shifts
    if columns * draws > _MOST_CELLS:
        raise InputError(
            f"{draws:,} draws of {columns:,} quantities are too many for a workbook. Give --draws "
            f"{_MOST_CELLS // columns}."
        )
