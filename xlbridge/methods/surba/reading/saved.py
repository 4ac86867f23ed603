"""Reads the arguments of `surba` back from one of its workbooks."""

from xlbridge.defaults import MOST_DRAWS
from xlbridge.layout.saved import Saved
from xlbridge.methods.option_kinds import ListOf, SeveralNumbers, WholeNumber, as_text
from xlbridge.methods.recipes import Recipe, Recovered, recipe_in
from xlbridge.methods.saved_options import as_typed, option_in, recovered, spelled
from xlbridge.methods.shared.reading.biology import STOCK_NAMES
from xlbridge.methods.shared.reading.saved_grids import (
    DATA,
    ages_covered,
    biology_in,
    from_youngest_up,
    grid_in,
    indices_table,
    row_in,
)
from xlbridge.methods.surba.options import LEAST_CATCHABILITY, MOST_CATCHABILITY, SurbaOptions
from xlbridge.methods.surba.reading.indices import DEFAULT_M, MID_YEAR, mean_ages

# The start and the stop of a range of years, of ages, or of positions among the ages.
_RANGE = SeveralNumbers("a start and a stop", counts=[2], least=0, most=10_000)
_RECIPE = {
    "years": _RANGE,
    "ages": _RANGE,
    "surveys": ListOf(_RANGE, may_be_empty=False),
    "mean": _RANGE,
    "stock": WholeNumber(0, len(STOCK_NAMES) - 1),
    # A fit by maximum likelihood has none.
    "draws": WholeNumber(0, MOST_DRAWS),
    "variants": SurbaOptions.kind_of("variants"),
}
# The option that each input of the model's form stands for, by the input's key.
_FORM = {"split": "split_year", "walk": "random_walk", "m_cv": "m_cv", "q_cv": "q_cv"}
_FILLED = "The values that filled gaps in the indices are taken as data, and no new gap is filled."


def recover(saved: Saved) -> Recovered:
    recipe = recipe_in(saved.book, _RECIPE)
    surveys = range(len(recipe["surveys"]))
    indices = [(_title(saved, at), grid_in(saved, DATA, f"index{at}", has_gaps=True)) for at in surveys]
    ages = ages_covered([grid for _, grid in indices])
    biology = biology_in(saved, ages, STOCK_NAMES[recipe["stock"]], least_m=0)
    catchability = row_in(saved, DATA, "catchability", LEAST_CATCHABILITY, MOST_CATCHABILITY)
    if ages[0] not in catchability:
        raise saved.refusal(saved.needed(DATA, "catchability").first, f"the catchability at age {ages[0]}")
    arguments = {
        "indices": indices_table(saved, "indices", "Survey", indices),
        "timing": _timing(saved, surveys),
        **biology,
        "m": None if biology["m"] == DEFAULT_M else biology["m"],
        "catchability": from_youngest_up(catchability, ages),
        **{name: option_in(saved, DATA, key, SurbaOptions, name) for key, name in _FORM.items()},
        "f_ages": _f_ages(recipe, ages),
        "method": "bayes" if recipe["draws"] else "ml",
        "variants": recipe["variants"],
        "draws": recipe["draws"] or None,
        "seed": option_in(saved, "Draws", "seed", SurbaOptions, "seed"),
    }
    assumed = {"fill": _FILLED} if saved.warns("gaps were filled") else {}
    shape = {"ages": as_text(ages), "surveys": [title for title, _ in indices] if len(indices) > 1 else None}
    return recovered(SurbaOptions, arguments, assumed)._replace(for_new_data=shape)


def _title(saved: Saved, at: int) -> str:
    title = saved.value(saved.needed(DATA, f"title{at}").first)
    return f"Survey {at + 1}" if title is None else spelled(title)


def _timing(saved: Saved, surveys: range) -> float | str | None:
    """Timings that were only assumed are left out, so that the warning of that stays."""
    timings = [saved.number(saved.needed(DATA, f"timing{at}").first, 0, 1) for at in surveys]
    is_usual = set(timings) == {MID_YEAR} and (len(timings) == 1 or saved.warns("No timing was given"))
    return None if is_usual else as_typed(timings if len(set(timings)) > 1 else timings[:1])


def _f_ages(recipe: Recipe, ages: range) -> str | None:
    start, stop = (int(recipe["ages"][0] + position) for position in recipe["mean"])
    usual = mean_ages(None, ages)
    return None if ages[usual.start : usual.stop] == range(start, stop) else f"{start}-{stop - 1}"
