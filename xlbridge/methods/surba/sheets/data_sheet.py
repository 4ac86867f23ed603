"""The Data sheet, and reading it back."""

from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, SHARE, WHOLE, Role, decimals, fitting
from xlbridge.methods.shared.sheets.grids import Stack
from xlbridge.methods.surba.run import Case

DATA = "Data"

# The label and the number format of each field of Form.
_FORM_CELLS = {
    "split": ("Second selectivity from", WHOLE),
    "walk": ("Random walk's c.v.", SHARE),
    "m_cv": ("M's c.v.", SHARE),
    "q_cv": ("Catchability's c.v.", SHARE),
}
# The title of each table, and the greatest value that it may hold.
_TABLES = {"m": ("Natural mortality, by calendar year", 10), "weight": ("Weight", 1e9), "maturity": ("Share mature", 1)}


def data_sheet(sheet: Sheet, case: Case) -> None:
    data, count = case.model.data, len(case.model.counts)
    sheet.text("A1", "The surveys, and what is taken as known", Role.TITLE)
    sheet.set_widths(A=26)
    row = 3
    for key, value in case.model.form._asdict().items():
        if value:
            label, number_format = _FORM_CELLS[key]
            sheet.input(f"B{row}", key, label, value, number_format)
            row += 1
    if row > 3:
        row += 1
    titles, timings, counts, sums = sheet.table(f"A{row}", count).blank_columns(
        "Survey", "Timing", "Values", "Sum of logs"
    )
    stack = Stack(sheet, row + count + 2, data.years, data.ages)
    for at, survey in enumerate(data.surveys):
        sheet.input(titles[at].area, f"title{at}", f"Survey {at + 1}'s name", survey.title, GENERAL)
        sheet.input(timings[at].area, f"timing{at}", f"Survey {at + 1}'s timing", survey.timing, decimals(3))
        values, area = survey.values[:, survey.ages], stack.grid(f"Index: {survey.title}", survey.ages)
        index = sheet.input(area, f"index{at}", f"Survey {at + 1}'s index", values, fitting(values)).area.absolute
        sheet.formula(counts[at].area, f"count{at}", "", f"=COUNT({index})", WHOLE)
        # A gap counts as 1, whose logarithm adds nothing.
        sheet.formula(sums[at].area, f"logs{at}", "", f"=SUMPRODUCT(LN({index}+({index}=0)))", decimals(3))
    area = stack.headings("The first survey's catchability", "", 1)
    sheet.input(area, "catchability", "Relative catchability", data.catchability, decimals(3))
    for key, (title, _) in _TABLES.items():
        values = getattr(data, key)
        sheet.input(stack.grid(title), key, title, values, fitting(values, 3))
