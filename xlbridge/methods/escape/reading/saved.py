"""Reads the arguments of `escape` back from one of its workbooks."""

from xlbridge.layout.given import SMALLEST
from xlbridge.layout.saved import Saved
from xlbridge.methods.escape.model import EFFORTS, Ogive, Ogives
from xlbridge.methods.escape.options import EscapeOptions
from xlbridge.methods.escape.reading.escapes import NEW_GEAR_DELAY, USUAL_MEAN_AGES, reference_years
from xlbridge.methods.option_kinds import as_text
from xlbridge.methods.options import flag_of
from xlbridge.methods.recipes import Recovered
from xlbridge.methods.saved_options import as_typed, recovered
from xlbridge.methods.shared.reading.age_table import overlap
from xlbridge.methods.shared.reading.saved_grids import DATA
from xlbridge.methods.vpa.reading.saved_catches import SavedCatches

_OGIVES, _PER_RECRUIT = "Ogives", "Per recruit"
# The option that gives each ogive, by the ogive's key.
_OPTIONS = {"gear": "gear", "landed": "landed", "escape": "escape_survival", "discard": "discard_survival"}


def recover(saved: Saved) -> Recovered:
    key = "landings" if saved.area(DATA, "landings") else "catch"
    catches = SavedCatches(saved, key)
    has_discards = saved.area(DATA, "discards") is not None
    _refuse_what_no_option_sets(saved, catches)
    arguments = {
        "catch": catches.table(key),
        "discards": catches.table("discards", "discards") if has_discards else None,
        "landings_only": key == "landings" and not has_discards,
        **catches.biology(),
        **catches.terminal(),
        **_ogives(saved),
        "f_ages": catches.f_ages(overlap(USUAL_MEAN_AGES, catches.ages)),
        "method": "baranov" if catches.is_exact else "pope",
        "reference_years": _reference_years(saved, catches.years_before),
    }
    return recovered(EscapeOptions, arguments, catches.assumed)._replace(for_new_data=catches.shape)


def _ogives(saved: Saved) -> dict[str, object]:
    """The report's ogives are left out if they were only assumed, so that the warning of that stays."""

    def ogive(key: str) -> Ogive:
        a50, span = (saved.needed(_OGIVES, f"{key}_{part}").first for part in ("a50", "span"))
        return Ogive(saved.number(a50), saved.number(span, SMALLEST))

    gear, mesh = ogive("gear"), ogive("mesh")
    arguments: dict[str, object] = {}
    for key, name in _OPTIONS.items():
        if not (ogive(key) == getattr(Ogives(), key) and saved.warns(f" {flag_of(name)}")):
            arguments[name] = as_typed(ogive(key))
    return arguments | {"new_gear": None if mesh == (gear.a50 + NEW_GEAR_DELAY, gear.span) else as_typed(mesh)}


def _reference_years(saved: Saved, years: range) -> str | None:
    """The usual ones are left out, and so move on when a year is added."""
    first, last = map(int, saved.wording("Summary", r"Means are over (\d+) to (\d+)", "the reference years").groups())
    chosen, usual = range(first, last + 1), reference_years(years, None)
    return None if chosen == years[usual.start : usual.stop] else as_text(chosen)


def _refuse_what_no_option_sets(saved: Saved, catches: SavedCatches) -> None:
    ages = sum(value is not None for value in saved.cells(_PER_RECRUIT, "plus").values())
    marks = [0.0] * (ages - 1) + [float(catches.plus)]
    saved.refuse_changes(_PER_RECRUIT, "plus", marks, "the catches say whether the last age is a plus group")
    saved.refuse_changes(_PER_RECRUIT, "effort", EFFORTS.tolist(), "the curves are always drawn at the same multiples")
