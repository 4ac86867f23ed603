"""Reads the arguments of `effort` back from one of its workbooks."""

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, Line
from xlbridge.layout.saved import Saved
from xlbridge.methods.effort.options import EffortOptions
from xlbridge.methods.effort.reading.saved_fleets import PARTIAL_F, fleets_and_stock
from xlbridge.methods.recipes import Recovered
from xlbridge.methods.saved_options import recovered, table_named
from xlbridge.methods.shared.reading.saved_records import SavedRecords
from xlbridge.xlsx.book import Value

_TRIPS, _AREAS, _INDEX = "Trips", "Areas", "Index"
_CROSS = " × "
# The column that is compared, unless the user names another.
_USUAL_GROUP = "group"


def recover(saved: Saved) -> Recovered:
    """The records behind a model of CPUE are not in the workbook, and nor are all of a long table of trips."""
    sheets = saved.book.sheets
    arguments: dict[str, object] = {}
    assumed: dict[str, str] = {}
    tables: list[HeldFile] = []
    if PARTIAL_F in sheets:
        fleets, arguments = fleets_and_stock(saved, assumed)
        tables.append(fleets)
    if _TRIPS in sheets:
        tables.append(_trips(saved))
    if _INDEX in sheets:
        arguments |= _model(saved, assumed) | {"share": _TRIPS in sheets}
        assumed["data"] = "The workbook holds only sums of the logbook's records, and the model of CPUE needs each one."
    elif cut := saved.find(_TRIPS, r"The first ([\d,]+) of ([\d,]+) records"):
        assumed["data"] = f"The workbook holds only {cut[1][1]} of the logbook's {cut[1][2]} records."
    elif tables:
        return recovered(EffortOptions, {"data": tables if len(tables) > 1 else tables[0], **arguments}, assumed)
    else:
        raise InputError(f"{saved.label}: the sheets that hold its data are missing.")
    return recovered(EffortOptions, {"data": None, **arguments}, assumed)._replace(in_part=tables)


def _model(saved: Saved, assumed: dict[str, str]) -> dict[str, object]:
    """About writes a measurement as it does a category, and the coefficients' names tell them apart."""
    terms = saved.wording("About", r"log CPUE ~ (.+)", "the terms of the model")[1].split(" + ")
    parts = {part for label in saved.texts("CPUE model") for part in label.split(_CROSS)}

    def as_given(name: str) -> str:
        return f"linear({name})" if name in parts and not name.startswith("log(") else name

    names = list(dict.fromkeys(name for term in terms for name in term.split(_CROSS)))
    return {
        "terms": " + ".join(":".join(map(as_given, term.split(_CROSS))) for term in terms),
        "group": _group(saved, names, parts, assumed),
        "zeros": saved.made_from("Zeros").partition(":")[0] or None,
    }


def _group(saved: Saved, names: list[str], parts: set[str], assumed: dict[str, str]) -> str | None:
    """Returns the category whose levels the sheet Groups compares, unless it is the usual one."""
    found = saved.find("Groups", r".+ against (.+)")
    # The label of a comparison may end with a year.
    others = (found[1][1], found[1][1].rpartition(", ")[0]) if found else ()
    having = [name for name in names if any(f"{name} {other}" in parts for other in others)]
    if len(having) > 1 and _USUAL_GROUP not in having:
        assumed["group"] = f"The groups that are compared are taken to be those of {having[-1]}."
    return None if _USUAL_GROUP in having or not having else having[-1]


def _trips(saved: Saved) -> HeldFile:
    table = SavedRecords(saved, _TRIPS, ("area", "effort", "value"), ("Trip", "Area"))
    efforts, areas = _efforts(table), _areas(table)
    lines: list[Line] = [["Trip", "Area", "Effort", "Value"]]
    for row in table.rows:
        trip = table.word(row, "Trip")
        lines.append([trip, areas[row], efforts[trip], table.number(row, "value")])
    return table_named(saved, "trips", lines)


def _efforts(table: SavedRecords) -> dict[str, float]:
    """Returns each trip's effort. It stands on each of the trip's rows, and an edit of one serves for all."""
    saved, edited = table.saved, table.saved.retyped(_TRIPS, "effort")
    rows_by_trip: dict[str, list[int]] = {}
    for row in table.rows:
        rows_by_trip.setdefault(table.word(row, "Trip"), []).append(row)
    efforts = {}
    for trip, rows in rows_by_trip.items():
        filled = [row for row in rows if table.optional(row, "effort") is not None] or rows
        first, *others = [row for row in filled if table.cell(row, "effort") in edited] or filled
        efforts[trip] = table.number(first, "effort")
        for row in others:
            if table.number(row, "effort") != efforts[trip]:
                wanted = f"the effort of trip {trip}, which {table.cell(first, 'effort')} gives as {efforts[trip]:g}"
                raise saved.refusal(table.cell(row, "effort"), wanted)
    return efforts


def _areas(table: SavedRecords) -> dict[int, str]:
    """Names each row's area. The formulas go by its row on Areas, so an edit of that moves it to another area."""
    saved = table.saved
    edited = saved.retyped(_TRIPS, "area")
    names = _listed_areas(saved)
    areas = {}
    for row in table.rows:
        name, number, cell = table.word(row, "Area"), table.optional(row, "area"), table.cell(row, "area")
        if number is not None and names.get(number) != name:
            if cell not in edited or number not in names:
                raise saved.refusal(cell, f"empty, or the row of area {name} on {_AREAS}")
            name = str(names[number])
        areas[row] = name
    return areas


def _listed_areas(saved: Saved) -> dict[Value, Value]:
    """Returns the name of each area on the sheet Areas, by the number beside it."""
    names, numbers = saved.find(_AREAS, "Area$"), saved.find(_AREAS, "Row$")
    if not (names and numbers):
        raise InputError(f"{saved.label}: the headings Area and Row are missing from the sheet {_AREAS}.")
    below = range(1, saved.book.extent[0] + 1)
    return {saved.value(numbers[0].moved(down, 0)): saved.value(names[0].moved(down, 0)) for down in below}
