"""Reads the arguments of `selectivity` back from one of its workbooks."""

import math
from collections.abc import Iterator, Sequence

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, Line
from xlbridge.layout.given import LARGEST
from xlbridge.layout.saved import Saved
from xlbridge.methods.recipes import Recovered
from xlbridge.methods.saved_options import as_typed, option_in, recovered, table_named
from xlbridge.methods.selectivity.options import SelectivityOptions
from xlbridge.methods.selectivity.reading.saved_model import SavedModel
from xlbridge.methods.shared.reading.saved_records import SavedRecords

_COUNTS, _HAULS, _AGES, _FROM_F = "Counts", "Hauls", "Ages", "Cook and Reeves"
_CURVES = {"l50": 0, "log_sr": -LARGEST, "var_l50": 0, "var_log_sr": 0, "cov": -LARGEST}
_NOT_ON_THE_CURVE = "the mean lengths follow von Bertalanffy's curve, which the option growth sets"


def recover(saved: Saved) -> Recovered:
    assumed: dict[str, str] = {}
    arguments: dict[str, object] = {}
    headings, records = _counts(saved) if _COUNTS in saved.book.sheets else _curves(saved)
    lines: list[Line] = [["Haul", *headings], *([name, *numbers] for name, numbers in records)]
    if "Effects" in saved.book.sheets:
        model = SavedModel(saved, assumed)
        covariates = model.of_hauls([name for name, _ in records], one_row_each=_COUNTS not in saved.book.sheets)
        lines = [[line[0], *more, *line[1:]] for line, more in zip(lines, covariates, strict=True)]
        arguments |= model.arguments()
    if saved.area(_AGES, "cv"):
        arguments["growth"] = _growth(saved)
        arguments["length_cv"] = option_in(saved, _AGES, "cv", SelectivityOptions, "length_cv")
    if _FROM_F in saved.book.sheets:
        arguments["f_at_length"] = _f_at_length(saved)
    if "Left out" in saved.book.sheets:
        left_out = "The hauls that could not be fitted are not in the workbook, and stay left out."
        assumed["hauls"] = " ".join(filter(None, (assumed.get("hauls"), left_out)))
    return recovered(SelectivityOptions, {"hauls": table_named(saved, "hauls", lines), **arguments}, assumed)


def _counts(saved: Saved) -> tuple[list[str], list[tuple[str, Line]]]:
    """Returns the headings of the counts, and each row's haul and numbers. An empty fraction means all the fish."""
    counts, fractions = ("length", "codend", "other"), ("codend_fraction", "other_fraction")
    table = SavedRecords(saved, _COUNTS, (*counts, *fractions), ["Haul"])
    other = "Control" if saved.area(_HAULS, "split") else "Cover"

    def numbers(row: int) -> Line:
        measured = [None if table.optional(row, key) is None else table.positive(row, key, 1) for key in fractions]
        return [*(table.number(row, key) for key in counts), *measured]

    headings = ["Length", "Codend", other, "Codend fraction", f"{other} fraction"]
    return headings, [(table.word(row, "Haul"), numbers(row)) for row in table.rows]


def _curves(saved: Saved) -> tuple[list[str], list[tuple[str, Line]]]:
    table = SavedRecords(saved, _HAULS, list(_CURVES), ["Haul"])
    return list(_CURVES), [
        (table.word(row, "Haul"), [table.number(row, key, least) for key, least in _CURVES.items()])
        for row in table.rows
    ]


def _f_at_length(saved: Saved) -> HeldFile:
    table = SavedRecords(saved, _FROM_F, ("length", "f"))
    lines = [[table.positive(row, "length"), table.number(row, "f")] for row in table.rows]
    return table_named(saved, "f_at_length", [["Mean length", "F"], *lines])


def _growth(saved: Saved) -> float | str:
    """Returns the Linf, K and t0 that give the mean lengths, with as few decimals as will do."""
    table = SavedRecords(saved, _AGES, ["mean"], ["Age"])
    points = [(table.number(row, "Age"), table.positive(row, "mean")) for row in table.rows]
    saved.refuse_edits(_AGES, ["mean"], _NOT_ON_THE_CURVE)

    def misses(curve: Sequence[float], within: float) -> list[int]:
        longest, rate, start = curve
        lengths = [longest * -math.expm1(min(-rate * (age - start), 1)) for age, _ in points]
        return [
            row
            for row, length, (_, given) in zip(table.rows, lengths, points, strict=True)
            if not math.isclose(length, given, rel_tol=within)
        ]

    best = min(_curves_through(points), key=lambda curve: len(misses(curve, 1e-7)), default=None)
    if best is None:
        raise InputError(f"{saved.label}: Linf, K and t0 cannot be worked out from {saved.needed(_AGES, 'mean')}.")
    if rows := misses(best, 1e-7):
        raise saved.cannot_keep(table.cell(rows[0], "mean"), _NOT_ON_THE_CURVE)
    rounded = ([round(number, decimals) for number in best] for decimals in range(12))
    return as_typed(next((curve for curve in rounded if not misses(curve, 1e-12)), best))


def _curves_through(points: Sequence[tuple[float, float]]) -> Iterator[list[float]]:
    """Yields von Bertalanffy's curve through each three ages in a row. Each year's growth is exp(-K) of the last."""
    for (age, first), (_, second), (_, third) in zip(points, points[1:], points[2:], strict=False):
        if 0 < third - second < second - first:
            ratio = (third - second) / (second - first)
            longest, rate = first + (second - first) / (1 - ratio), -math.log(ratio)
            yield [longest, rate, age + math.log1p(-first / longest) / rate]
