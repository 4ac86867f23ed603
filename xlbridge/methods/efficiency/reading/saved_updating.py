"""Reads a prior and a likelihood back from a workbook of `efficiency`."""

from xlbridge.inputs.held import HeldFile, Line
from xlbridge.layout.given import SMALLEST
from xlbridge.layout.saved import Saved
from xlbridge.methods.saved_options import as_typed, table_named
from xlbridge.methods.shared.reading.saved_records import SavedRecords
from xlbridge.xlsx.address import Cell

_POSTERIOR, _GRID = "Posterior", "Grid"
# The least and the greatest value of each figure of a normal distribution, in the order that the options take them.
_FIGURES = {"mean0": (0, 1e6), "sd0": (SMALLEST, 1e6), "mean1": (0, 1e6), "sd1": (SMALLEST, 1e6), "r": (-0.999, 0.999)}


def prior_and_likelihood(saved: Saved) -> dict[str, object]:
    """Returns those two arguments, or neither if the workbook has no posterior."""
    if _POSTERIOR not in saved.book.sheets:
        return {}
    likelihood: object = _normal(saved, "likelihood")
    if likelihood is None:
        likelihood = _surface(saved) if saved.area(_GRID, "axis1") else _profile(saved)
    else:
        saved.refuse_edits(_GRID, ("axis0", "axis1"), "the grid of a normal likelihood is placed around the posterior")
    return {"prior": _normal(saved, "prior"), "likelihood": likelihood}


def _normal(saved: Saved, name: str) -> float | str | None:
    """A prior that follows the experiments has no inputs, and nor has a likelihood that is a table."""
    areas = {key: saved.area(_POSTERIOR, f"{name}_{key}") for key in _FIGURES}
    numbers = [saved.number(area.first, *_FIGURES[key]) for key, area in areas.items() if area]
    return as_typed(numbers) if numbers else None


def _profile(saved: Saved) -> HeldFile:
    table = SavedRecords(saved, _GRID, ("axis0", "given"))
    lines = [[table.number(row, "axis0"), saved.number(table.cell(row, "given"))] for row in table.rows]
    return table_named(saved, "likelihood", [["q", "Log-likelihood"], *lines])


def _surface(saved: Saved) -> HeldFile:
    """The table of log-likelihoods stands far below its values of q, so the two are matched row by row."""
    area = saved.needed(_GRID, "given")
    saved.run_on(_GRID, ["axis0"])
    q, m = (
        {cell: saved.number(cell, 0) for cell, value in saved.cells(_GRID, key).items() if value is not None}
        for key in ("axis0", "axis1")
    )
    rows = [
        row for row in saved.run_on(_GRID, ["given"]) if any(saved.value(at._replace(row=row)) is not None for at in m)
    ]
    columns = {cell.column for cell in m}
    for cell, value in saved.cells(_GRID, "given").items():
        if cell.column not in columns and isinstance(value, float):
            raise saved.refusal(saved.needed(_GRID, "axis1").first._replace(column=cell.column), "a value of M")
    if len(rows) != len(q):
        raise saved.cannot_keep(area, f"it has {len(rows)} rows, for the {len(q)} values of q at the top of the sheet")
    lines: list[Line] = [
        [catchability, mortality, saved.number(Cell(_GRID, row, cell.column))]
        for row, catchability in zip(rows, q.values(), strict=True)
        for cell, mortality in m.items()
    ]
    return table_named(saved, "likelihood", [["q", "M", "Log-likelihood"], *lines])
