"""The workbook as a whole, and what it says about itself."""

import json

from xlbridge.layout.about import About
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.advise.reading.saved import RULE
from xlbridge.methods.advise.run.case import Case
from xlbridge.methods.advise.sheets.data_sheets import classes_sheet, lengths_sheet, years_sheet
from xlbridge.methods.advise.sheets.rule_sheet import fill_rule_sheet
from xlbridge.methods.advise.sheets.summary import fill_summary
from xlbridge.methods.provenance import Provenance

KIND = "advise"

_RULES = {
    "rb": "The rb rule multiplies the previous advice by r, the trend in a biomass index. It has no target, so its "
    "usual multiplier of 0.5 lowers the catch each time unless the index doubles. It is applied every second year.",
    "rfb": "The rfb rule multiplies the previous advice by r, the trend in a biomass index, and by f, the mean length "
    "in the catch over that expected when F equals M. It is applied every second year.",
    "chr": "The chr rule multiplies the latest biomass index by a target harvest rate, which is a catch for each unit "
    "of that index. It is applied every year.",
}
_IN_EVERY_RULE = (
    "The safeguard b cuts the catch in proportion when the index is below its trigger, and m is a precautionary "
    "multiplier. The change from the previous advice is usually capped, except while b is below 1.",
    "No model is fitted, so the advice has no confidence limits, and says nothing of the size of the stock.",
)
_STEPS = (
    "Read the advice on Summary, and follow it step by step on Rule.",
    "Change a blue cell to see what it does to the advice. To keep the change, run xlbridge refresh.",
)
_SOURCE = (
    "ICES (2025), Advice rules for stocks in category 2 and 3, version 3, doi:10.17895/ices.pub.28506179, as set out "
    "in the R package cat3advice by S. H. Fischer."
)


def lay_out(case: Case, provenance: Provenance) -> Workbook:
    rule = case.options.rule
    about = About(
        f"Catch advice by the {rule} rule{', on simulated data' if case.is_simulated else ''}",
        "An ICES rule for stocks in category 3, which works from a biomass index and fits no model.",
        [_RULES[rule], *_IN_EVERY_RULE],
        _STEPS,
        provenance.sources,
        _SOURCE,
        warnings=provenance.warnings,
    )
    book = Workbook(KIND, about, _recipe(case))
    book.sheet("Summary", "The advice, its factors, and charts.")
    steps = book.sheet(RULE, "Every step from the data to the advice.")
    fill_rule_sheet(book, steps, years_sheet(book, case), case)
    if case.indicator and case.indicator.records:
        lengths_sheet(book, case, case.indicator.records)
        classes_sheet(book, case, case.indicator, case.indicator.records)
    fill_summary({sheet.title: sheet for sheet in book.added}, about, case)
    return book


def _recipe(case: Case) -> str:
    """Records which columns came from one table, and the inputs that were assumed and not given."""
    options = case.options
    return json.dumps(
        {
            "tables": ";".join(",".join(roles) for roles in case.tables),
            "multiplier": case.m if options.multiplier is None else None,
            "mk": case.indicator.mk if case.indicator and options.mk is None else None,
        }
    )
