"""Fits each haul; and with three or more, the mixed model and the curve of the fleet."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlbridge.defaults import Progress
from xlbridge.errors import InputError, NoOptimumError, Notice
from xlbridge.inputs.arguments import Source
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.selectivity.model.fleet import Growth, ScaledCurve, cook_and_reeves
from xlbridge.methods.selectivity.model.hauls import Counts, HaulFit, fit_haul
from xlbridge.methods.selectivity.options import SelectivityOptions
from xlbridge.methods.selectivity.reading.hauls import Haul
from xlbridge.methods.selectivity.reading.tables import SelectivityData
from xlbridge.methods.selectivity.run.combining import Combined, Combiner

_FEWEST_HAULS = 3
_OVERDISPERSED = 3.0
_LISTED = 6


@dataclass(frozen=True, eq=False)
class Case:
    """All that one run of `selectivity` worked out.

    `names`, `fits` and `counts` are those of the hauls that were fitted. `left_out` has the others, and why.
    """

    names: Sequence[str]
    fits: Sequence[HaulFit]
    counts: Sequence[Counts]
    left_out: Sequence[tuple[str, str]]
    combined: Combined | None
    growth: Growth | None
    scaled: ScaledCurve | None


def analyse(data: SelectivityData, options: SelectivityOptions, progress: Progress) -> tuple[Case, Provenance]:
    trials = data.trials
    kept: list[Haul] = []
    fits: list[HaulFit] = []
    left_out: list[tuple[str, str]] = []
    for haul in trials.hauls:
        fit = fit_haul(haul.given, trials.paired) if isinstance(haul.given, Counts) else haul.given
        if isinstance(fit, HaulFit):
            kept.append(haul)
            fits.append(fit)
        else:
            left_out.append((haul.name, fit))
            trials.records.leave_out(haul.rows, f"It cannot be fitted, since {fit}.", f"haul {haul.name}")
    warnings = (*trials.warnings, *_doubts(kept, fits, left_out))
    if not fits:
        name, reason = left_out[0]
        raise NoOptimumError(f"No haul could be fitted. In haul {name}, {reason}.", warnings)
    counts = [haul.given for haul in kept if isinstance(haul.given, Counts)]
    if trials.paired:
        kind = "paired gears"
    elif counts:
        kind = "covered codend"
    else:
        kind = "fitted curves"
    sources = [("Hauls", f"{trials.records.label}: {len(fits)} of {len(trials.hauls)} used; {kind}")]
    combined = None
    if len(fits) >= _FEWEST_HAULS:
        combined = Combiner(trials, kept, fits, options).combined(data.fleet, options.decimal)
        sources += [("Model", _model_described(combined, options)), ("Fleet", _fleet_described(options.fleet))]
    elif options.fixed != "1" or options.sr_fixed or options.random_slopes or data.fleet or data.growth:
        raise InputError(
            f"The mixed model and the fleet's curve need {_FEWEST_HAULS} fitted hauls, and there are {len(fits)}."
        )
    scaled = cook_and_reeves(*data.f_at_length) if data.f_at_length else None
    case = Case([haul.name for haul in kept], fits, counts, left_out, combined, data.growth, scaled)
    account, of_the_unused = data.files.account()
    return case, Provenance(sources, (*warnings, *of_the_unused), account=account)


def _model_described(combined: Combined, options: SelectivityOptions) -> str:
    effects = ", ".join(component.name for component in combined.fit.model.components)
    how = "separately" if options.separate else "jointly"
    return f"l50 ~ {options.fixed}; log SR ~ {options.sr_fixed or options.fixed}; random: {effects}; {how}"


def _fleet_described(source: "Source | None") -> str:
    if source is None:
        return "The trials' own nets, by their number of hauls"
    return "A DataFrame" if hasattr(source, "columns") else str(source)


def _doubts(hauls: Sequence[Haul], fits: Sequence[HaulFit], left_out: Sequence[tuple[str, str]]) -> list[Notice]:
    notices = []
    if left_out:
        listed = "; ".join(f"{name} ({why})" for name, why in left_out[:_LISTED])
        if len(left_out) > _LISTED:
            listed += "; and more"
        notices.append(Notice("hauls_left_out", f"Left out, of {len(fits) + len(left_out)} hauls: {listed}."))
    if noisy := [haul.name for haul, fit in zip(hauls, fits, strict=True) if fit.dispersion > _OVERDISPERSED]:
        listed = ", ".join(noisy[: 2 * _LISTED])
        if len(noisy) > 2 * _LISTED:
            listed += " and more"
        message = f"In haul {listed}, the dispersion is over {_OVERDISPERSED:g}, so the s.e. are too small."
        notices.append(Notice("overdispersed", f"{message} Raised counts, given as if measured, do that."))
    return notices
