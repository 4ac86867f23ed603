"""The first sheet: the advice in a sentence, the factors behind it, and charts."""

from collections.abc import Iterator, Mapping

import numpy as np

from xlbridge.layout.about import About
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import BLUE, GREEN, GREY, ORANGE, RED, Role, axis_format
from xlbridge.methods.advise.reading.saved import RULE, YEARS
from xlbridge.methods.advise.run.case import Case
from xlbridge.methods.advise.sheets.data_sheets import CLASSES
from xlbridge.methods.shared.sheets.axes import years_axis
from xlbridge.methods.shared.sheets.summary_page import Line, Plot, place_plots, results_table, summary_head
from xlbridge.numerics.arrays import Floats

# Each is shown if the sheet Rule has its key.
_LINES = {
    "advice": ("Advice", "The catch that the rule advises, after any cap on change."),
    "change": ("Change", "The advice against the previous advice."),
    "landings": ("Landings", "The part of the advice that is landed, at the discard rate."),
    "discards": ("Discards", "The part of the advice that is discarded."),
    "uncapped": ("Before the cap", "The catch that the factors below give."),
    "previous": ("Previous advice", "The catch that the rule starts from, and that the cap is measured from."),
    "r": ("r", "The trend: the recent index over the earlier."),
    "f": ("f", "The mean length over the reference length. Below 1, fishing is too heavy."),
    "index": ("Latest index", "The biomass index that is set against the trigger."),
    "harvest_rate": ("Target harvest rate", "The catch for each unit of the index that stands in for Fmsy."),
    "trigger": ("Itrigger", "The index below which the safeguard cuts the catch."),
    "b": ("b", "The biomass safeguard: the latest index over its trigger, and at most 1."),
    "multiplier": ("m", "The precautionary multiplier."),
}


def fill_summary(sheets: Mapping[str, Sheet], about: About, case: Case) -> None:
    sheet, rule = sheets["Summary"], sheets[RULE]
    summary_head(sheet, about)
    sheet.sentence("A5:H5", _sentence(case, rule["advice"].number_format), Role.STATUS)
    lines = [Line(label, meaning, rule[key]) for key, (label, meaning) in _LINES.items() if key in rule.blocks]
    note = "Catches are in the units of the previous advice. The sheet Rule has every step."
    bottom = results_table(sheet, lines, ["Value"], "", note)
    place_plots(sheet, bottom + 1, list(_plots(sheets, case)))


def _sentence(case: Case, shown: str) -> str:
    return (
        f'="{case.opening_words}"&TEXT({{Rule!advice}},"{shown}")&" ("&TEXT({{Rule!change}},"+0%;-0%")'
        '&IF({Rule!advice}<>{Rule!uncapped},", held by the cap","")&IF({Rule!b}<1,", index below its trigger","")&")."'
    )


def _plots(sheets: Mapping[str, Sheet], case: Case) -> Iterator[Plot]:
    years, series = sheets[YEARS], case.series

    def by_year(title: str, unit: str, values: Floats, *lines: tuple[str, str, Stroke, str], zero: bool = True) -> Plot:
        """Each line has the key of its column, its label, its stroke and its colour."""
        known = series.years_with(values)
        rows = slice(known[0] - int(series.years[0]), known[-1] - int(series.years[0]) + 1)
        traces = [
            Trace(label, years["year"][rows], years[key][rows], stroke, colour)
            for key, label, stroke, colour in lines
            if key in years.blocks
        ]
        return Plot(title, years_axis(np.array(known), 1), Axis(unit, axis_format(values), 0 if zero else None), traces)

    yield by_year(
        "The index and its trigger",
        "Biomass index",
        series["index"],
        ("index", "Index", Stroke.JOINED, BLUE),
        ("trigger", "Itrigger", Stroke.DASHED, RED),
        ("earlier", "Earlier mean", Stroke.LINE, GREY),
        ("recent", "Recent mean", Stroke.LINE, ORANGE),
    )
    if "rate" in years.blocks:
        rates = ("rate", "Harvest rate", Stroke.JOINED, BLUE), ("target", "Target, before m", Stroke.DASHED, GREEN)
        yield by_year("The harvest rate", "Catch over index", case.harvest_rates, *rates)
    if case.indicator:
        means = ("mean_length", "Mean length", Stroke.JOINED, ORANGE), ("reference", "Reference", Stroke.DASHED, GREEN)
        yield by_year("The mean length in the catch", "Length", case.indicator.means, *means, zero=False)
    if case.indicator and case.indicator.records:
        classes = sheets[CLASSES]
        marks = ("lc", "Lc", GREY), ("mean_length", "Mean", ORANGE), ("reference_length", "Reference", GREEN)
        traces = [Trace("Catch", classes["class"], classes["latest"])] + [
            Trace(label, classes[key], classes["height"], Stroke.DASHED, colour)
            for key, label, colour in marks
            if key in classes.blocks
        ]
        numbers = Axis("Numbers", axis_format(case.indicator.records.numbers), 0)
        yield Plot(f"The catch at length in {case.indicator.latest.years[0]}", Axis("Length"), numbers, traces)
