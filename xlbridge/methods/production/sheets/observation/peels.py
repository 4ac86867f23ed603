"""The terms by which the sheet Retrospective reads the peels of the observation-error model."""

from xlbridge.layout.sheet import Sheet
from xlbridge.methods.production.model.observation.diagnostics import Diagnostics
from xlbridge.methods.production.model.observation.model import Model
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.diagnosis.peel_cells import LAST_PLACE, Hindcast, PeelCells
from xlbridge.methods.production.sheets.observation.model_sheet import tolerances
from xlbridge.methods.production.sheets.observation.refit_sheet import q_formula, seen_between


def peel_cells(refits: Sheet, model: Sheet, diagnostics: Diagnostics) -> PeelCells:
    fit = diagnostics.fit
    outcomes = [fit.outcome, *(peel.outcome for peel in diagnostics.peels if peel.outcome)]

    def charted_status(position: int, biomass: str, _: str) -> str:
        return f"{biomass}/IF(ISNUMBER({refits['peel_r'][position]}),{refits['peel_bmsy'][position]},{{Model!bmsy}})"

    return PeelCells(
        marker="peel_r",
        biomass=model["biomass"],
        status=model["relative_biomass"],
        first_biomass="{Model!B0}",
        ratios=(
            "{biomass}/{full}",
            "{biomass}/{full}*{Model!bmsy}/{Refits!peel_bmsy}",
            "{full}/{biomass}*{Model!fmsy}/{Refits!peel_fmsy}",
            "{Refits!peel_msy}/{Model!msy}",
        ),
        charted_status=charted_status,
        hindcasts=[_hindcast(fit.model, position) for position in range(len(fit.model.series.indices))],
        tolerance=max(tolerances(outcome).residuals for outcome in outcomes),
    )


def _in_last_year(key: str) -> str:
    return f"INDEX({{Refits!{key}}},{LAST_PLACE})"


def _in_next_year(key: str) -> str:
    return f"INDEX({{Refits!{key}}},{LAST_PLACE}+1)"


def _hindcast(model: Model, position: int) -> Hindcast:
    value, weight, latest = (f"{numbered(key, position)}:all" for key in ("value", "weight", "latest"))
    usable = f"{_in_next_year(weight)}>0,{_in_last_year(latest)}>0"
    if position == 0 and model.form.breaks:
        usable += f",{_in_next_year('block:all')}={_in_last_year('block:all')}"
    q = q_formula(model, position, _in_next_year("step:all"), _in_next_year("block:all"), "Refits!peel_")
    seen = seen_between(model, position, _in_next_year("peel_opening:across"), _in_next_year("peel_closing:across"))
    return Hindcast(usable, _in_next_year(value), f"{q}*{seen}", _in_last_year(latest))
