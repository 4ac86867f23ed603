"""The workbook of `effort`."""

from typing import NamedTuple

from xlbridge.layout.about import About
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.effort.model.zeros import ZerosModel
from xlbridge.methods.effort.run import Case
from xlbridge.methods.effort.sheets.cpue_sheets import cpue_sheets
from xlbridge.methods.effort.sheets.fleet_sheets import fleet_sheets
from xlbridge.methods.effort.sheets.trip_sheets import trip_sheets
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.shared.sheets.study_group import STUDY_GROUP, start_workbook, summarise


class _Topic(NamedTuple):
    """What About says of one part of the workbook."""

    subject: str
    method: str
    step: str


_FLEETS = _Topic(
    "each fleet's catchability",
    "A fleet's partial F is the stock's F times its share of the catch, age by age. If catchability is constant, mean "
    "partial F is in proportion to effort. The latest years' F is the least sure, and so is the trend at its end.",
    "To take a fleet's creep out of its CPUE, run: xlbridge fit STOCK --creep X",
)
_CPUE = _Topic(
    "standardised CPUE",
    "Log CPUE is fitted by least squares. A year's index is the model's prediction for that year, with the same mix of "
    "everything else in every year.",
    "To fit a production model to the index, type the stock's catches on Index, save, and run: xlbridge fit THIS-FILE "
    "--sheet Index",
)
_SAME_MIX = (
    "A year's index is the mean CPUE that is predicted for it, over the same mix of everything else in every year."
)
_DELTA = _CPUE._replace(
    subject="standardised CPUE, by a delta-lognormal model",
    method="The chance of a catch is fitted by logistic regression, and log CPUE by least squares in the records that "
    f"have one. The two are multiplied. {_SAME_MIX}",
)
_POISSON = _CPUE._replace(
    subject="standardised CPUE, by a quasi-Poisson model",
    method=f"A record's mean catch is in proportion to its effort, and its variance to its mean. {_SAME_MIX}",
)
_TRIPS = _Topic(
    "effort by area",
    "A trip that fished several areas has its effort shared among them by the value of what it landed from each.",
    "Areas has the effort in each area, and Trips shows where it came from.",
)


def workbook(case: Case, provenance: Provenance) -> Workbook:
    of_cpue = _CPUE
    if case.cpue and isinstance(case.cpue.model, ZerosModel):
        of_cpue = _DELTA if case.cpue.model.is_delta else _POISSON
    topics = [topic for topic, given in ((_FLEETS, case.fleets), (of_cpue, case.cpue), (_TRIPS, case.trips)) if given]
    subjects = "; ".join(topic.subject for topic in topics)
    about = About(
        title="Fishing effort",
        summary=f"{subjects[:1].upper()}{subjects[1:]}.",
        method=[topic.method for topic in topics],
        steps=[topic.step for topic in topics],
        inputs=(),
        source=f"{STUDY_GROUP}, section 5 and Annex 2.",
    )
    book, summary = start_workbook("effort", about, provenance)
    parts = []
    if case.fleets:
        parts.append(fleet_sheets(book, case.fleets))
    if case.cpue:
        parts.append(cpue_sheets(book, case.cpue))
    if case.trips:
        parts.append(trip_sheets(book, case.trips))
    lines = [line for its_lines, _ in parts for line in its_lines]
    plots = [plot for _, its_plots in parts for plot in its_plots]
    summarise(summary, "Effort is in the data's units.", lines, plots)
    book.move_to_the_end("Stock", "Trips", "Weights", "Mix", "Strata")
    return book
