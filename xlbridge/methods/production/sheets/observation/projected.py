"""The stocks that are projected, in Python and as cells of the workbook."""

from xlbridge.methods.production.model.projection import Start
from xlbridge.methods.production.run.observation import Case
from xlbridge.methods.production.sheets.stock_formulas import Stocks


def projected_stocks(case: Case) -> tuple[Stocks, Stocks | None]:
    """Returns the best fit, and the sample of any bootstrap."""
    form = case.model.form
    cells = {key: f"{{Model!{key}}}" for key in ("r", "K", "bmsy", "floor")}
    if form.p != 0:
        cells["p"] = "{Model!p}"
    if case.model.series.has_own_times:
        cells["time"] = "{Model!time}"
    best = Stocks(Start.after(case.fit.outcome), cells | {"q": "{Model!yearly_q:last}", "biomass": "{Model!closing}"})
    if not case.run:
        return best, None
    stored = {
        "r": "r",
        "K": "K",
        "bmsy": "bmsy",
        "biomass": "biomass_now",
        "q": "q" if form.q == "constant" else "last_q",
    }
    if form.p is None:
        stored["p"] = "p"
    sampled = {key: f"{{Replicates!sample_{name}}}" for key, name in stored.items()}
    kept = case.run.kept
    return best, Stocks(Start.after(case.run.outcome).only(kept), cells | sampled, kept)
