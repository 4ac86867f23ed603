"""Each trip's effort, shared among the areas that it fished."""

import numpy as np

from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import WHOLE, Role, axis_format, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.effort.model.trips import Trips
from xlbridge.methods.shared.sheets.summary_page import Line, Plot
from xlbridge.numerics.arrays import Floats, Integers

MOST_ROWS = 5000


def trip_sheets(book: Workbook, trips: Trips) -> tuple[list[Line], list[Plot]]:
    """Lays out Areas and Trips, and returns the summary's line and chart."""
    areas, places, totals = trips.by_area()
    area_sheet = book.sheet("Areas", "The effort in each area.")
    _trip_sheet(book, trips, places)
    return _fill_areas(book, area_sheet, trips, areas, totals)


def _is_cut_short(trips: Trips) -> bool:
    return len(trips.codes) > MOST_ROWS


def _trip_sheet(book: Workbook, trips: Trips, places: Integers) -> None:
    """Lays out the records trip by trip, or as many whole trips as fit. `places` has each record's row on Areas."""
    sheet = book.sheet("Trips", "Each trip's effort, shared by the value that it landed from each area.")
    sheet.text("A1", "Effort shared by value", Role.TITLE)
    order = np.argsort(trips.codes, kind="stable")
    if _is_cut_short(trips):
        order = order[trips.codes[order] < max(trips.codes[order[MOST_ROWS]], 1)]
        sheet.text("A2:G2", f"The first {len(order):,} of {len(places):,} records. Areas has them all.", Role.NOTE)
    sheet.set_widths(A=20)
    table, codes = sheet.table("A4", len(order)), trips.codes[order]
    table.names("Trip", [trips.names[code] for code in codes])
    table.names("Area", trips.areas[order].tolist())
    table.input("area", "Its row on Areas", places[order] + 1, WHOLE)
    table.input("effort", "The trip's effort", trips.effort[order], fitting(trips.effort, 3))
    value = table.input("value", "Value", trips.value[order], fitting(trips.value, 3))
    (shares,) = table.blank_columns("Share of the trip's value")
    sheet["share"] = shares
    _, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    for first, count in zip(firsts, counts, strict=True):
        whole_trip = value[first : first + count].area
        for at in range(first, first + count):
            sheet.formula(shares[at].area, "", "", f"={value[at].area.address}/SUM({whole_trip.absolute})", "0.0%")
    shared = table.formula("shared", "Effort in this area", "={effort}*{share}", decimals(2), role=Role.RESULT)
    book.checks.compare_range("Effort, shared by value", shared, trips.shared[order])
    sheet.frozen_at, sheet.repeated_row, sheet.upright = "B5", 4, True
    sheet.print_areas = [f"A1:G{min(len(order), 50) + 4}"]


def _fill_areas(
    book: Workbook, sheet: Sheet, trips: Trips, areas: list[str], totals: Floats
) -> tuple[list[Line], list[Plot]]:
    """Sums each area's effort from Trips, or stores Python's sums if Trips does not show every record."""
    sheet.text("A1", "Effort by area", Role.TITLE)
    sheet.set_widths(A=20)
    sheet.upright, sheet.repeated_row = True, 4
    table = sheet.table("A4", len(areas))
    names = table.names("Area", areas)
    table.constants("row", "Row", np.arange(1, len(areas) + 1), WHOLE, Role.FORMULA)
    if _is_cut_short(trips):
        effort = table.python("effort", "Effort", totals, fitting(totals))
    else:
        effort = table.formula("effort", "Effort", "=SUMIF({Trips!area:all},{row},{Trips!shared:all})", fitting(totals))
        book.checks.compare_range("Effort by area", effort, totals)
    total = sheet.formula("C2", "", "All areas", "=SUM({effort:all})", fitting(totals.sum()), role=Role.RESULT)
    book.checks.compare("The areas add up to the trips", total, trips.total)
    plot = Plot(
        "Effort by area",
        Axis("Area"),
        Axis("Effort", axis_format(totals), 0),
        [Trace("Effort", names, effort, Stroke.BARS)],
    )
    return [Line("Total effort", f"Of {len(trips.names):,} trips, shared among {len(areas):,} areas", total)], [plot]
