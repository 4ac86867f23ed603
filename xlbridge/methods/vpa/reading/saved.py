"""Reads the arguments of `vpa` back from one of its workbooks."""

import re

from xlbridge.errors import InputError
from xlbridge.layout.saved import Saved
from xlbridge.methods.recipes import Recovered
from xlbridge.methods.saved_options import as_typed, option_in, recovered
from xlbridge.methods.shared.reading.saved_grids import grid_in, indices_table
from xlbridge.methods.vpa.options import VpaOptions
from xlbridge.methods.vpa.reading.saved_catches import SavedCatches
from xlbridge.methods.vpa.reading.tuning import MID_YEAR

_SURVIVORS = "Survivors"
_TUNING = r"Catchability level from age (\d+); F shrunk to the mean of (\d+) years or (\d+) ages"


def recover(saved: Saved) -> Recovered:
    catches = SavedCatches(saved, "catch")
    arguments = {"catch": catches.table("catch"), **catches.biology(), "f_ages": catches.f_ages()}
    if saved.area(_SURVIVORS, "taper"):
        arguments |= _fleets(saved) | _tuning(saved, catches.true_ages)
    else:
        arguments |= catches.terminal() | {"method": None if catches.is_exact else "pope"}
    return recovered(VpaOptions, arguments, catches.assumed)._replace(for_new_data=catches.shape)


def _fleets(saved: Saved) -> dict[str, object]:
    """Timings that were only assumed are left out, so that the warning of that stays."""
    sheets = sorted(
        (sheet for sheet, key in saved.inputs if key == "index" and re.fullmatch(r"Fleet \d+", sheet)),
        key=lambda sheet: int(sheet.split()[-1]),
    )
    if not sheets:
        raise InputError(f"{saved.label}: the fleets' sheets are missing.")
    indices = [(_title(saved, sheet), grid_in(saved, sheet, "index", has_gaps=True)) for sheet in sheets]
    timings = [saved.number(saved.needed(sheet, "timing").first, 0, 1) for sheet in sheets]
    were_assumed = all(saved.warns(f"{title} is taken to fish at mid-year") for title, _ in indices)
    timings = timings if len(set(timings)) > 1 else timings[:1]
    return {
        "tuning": indices_table(saved, "tuning", "Fleet", indices),
        "timing": None if were_assumed and set(timings) == {MID_YEAR} else as_typed(timings),
    }


def _title(saved: Saved, sheet: str) -> str:
    """About has the title too, where no note of the user's can be taken for it."""
    purpose = re.fullmatch(r"(.*): its index, .*", str(saved.beside("About", sheet)))
    return purpose[1] if purpose else next(iter(saved.texts(sheet)), sheet)


def _tuning(saved: Saved, true_ages: range) -> dict[str, object]:
    q_age, years, ages = map(int, saved.wording("About", _TUNING, "XSA's options").groups())
    return {
        "q_age": None if q_age == true_ages[-1] - 1 else q_age,
        "shrink_years": years,
        "shrink_ages": ages,
        # The first format had neither sheet, and gains both.
        "diagnostics": "Sensitivity" in saved.book.sheets or "Standard errors" not in saved.book.sheets,
        **{name: option_in(saved, _SURVIVORS, name, VpaOptions, name) for name in ("shrink_se", "least_se", "taper")},
    }
