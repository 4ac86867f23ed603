"""Makes a workbook of `surba` again, from its Data sheet and its recipe."""

import numpy as np

from xlbridge.defaults import MOST_DRAWS
from xlbridge.layout.given import Given
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.option_kinds import ListOf, SeveralNumbers, WholeNumber
from xlbridge.methods.recipes import Recipe, Remake
from xlbridge.methods.shared.reading.biology import STOCK_NAMES
from xlbridge.methods.surba.options import SurbaOptions
from xlbridge.methods.surba.reading.indices import SurveyData
from xlbridge.methods.surba.run import assess
from xlbridge.methods.surba.sheets.book import KIND, workbook
from xlbridge.methods.surba.sheets.data_sheet import data_in

# The start and the stop of a range of years, of ages, or of positions among the ages.
_RANGE = SeveralNumbers("a start and a stop", counts=[2], least=0, most=10_000)


def _remake(given: Given, recipe: Recipe) -> Workbook:
    def range_of(ends: tuple[float, float]) -> range:
        return range(int(ends[0]), int(ends[1]))

    years, ages = np.array(range_of(recipe["years"])), np.array(range_of(recipe["ages"]))
    covered = [range_of(ends) for ends in recipe["surveys"]]
    data, form = data_in(given, years, ages, covered, range_of(recipe["mean"]))
    # The lines on About that say where the data came from are kept as they are, so only their number matters.
    labels = [*(f"Survey {number}" for number in range(1, len(covered) + 1)), "Weights", "Maturity", "M"]
    survey = SurveyData(data, STOCK_NAMES[recipe["stock"]], [(label, "") for label in labels], ())
    return workbook(assess(survey, form, recipe["draws"], given.seed, recipe["variants"]), "")


REMAKES = {
    KIND: Remake(
        {
            "years": _RANGE,
            "ages": _RANGE,
            "surveys": ListOf(_RANGE, may_be_empty=False),
            "mean": _RANGE,
            "stock": WholeNumber(0, len(STOCK_NAMES) - 1),
            # A fit by maximum likelihood has none.
            "draws": WholeNumber(0, MOST_DRAWS),
            "variants": SurbaOptions.kind_of("variants"),
        },
        _remake,
    )
}
