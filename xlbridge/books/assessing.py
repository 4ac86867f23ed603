"""From a user's stock to its fit and bootstrap, for `fit` and for `refresh`."""

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import InputError, NoOptimumError, Notice
from xlbridge.inputs.stock import Stock
from xlbridge.models.bootstrap import Bootstrap, bootstrap
from xlbridge.models.fitting import Fit, fit_model
from xlbridge.models.observation import Form, Model

# Beyond the parameters: one observation for sigma, and two so that the fit can be seen to fail.
SPARE_OBSERVATIONS = 3
_MAX_REPLICATE_YEARS = 500_000


def assess(
    stock: Stock, form: Form, replicates: int, seed: int, progress: Progress = no_progress
) -> tuple[Fit, Bootstrap | None, tuple[Notice, ...]]:
    """With all the warnings. Raises InputError or NoOptimumError."""
    _check_enough(stock, form, replicates)
    try:
        fit = fit_model(Model(stock.series, form))
    except NoOptimumError as error:
        raise NoOptimumError(f"{stock.source} ({stock.columns}): {error}", stock.warnings + error.warnings) from None
    run = bootstrap(fit, replicates, seed, progress) if replicates else None
    return fit, run, stock.warnings + fit.warnings + (run.warnings if run else ())


def _check_enough(stock: Stock, form: Form, replicates: int) -> None:
    series = stock.series
    count, needed = len(series.observed), form.parameter_count + SPARE_OBSERVATIONS
    if count < needed:
        raise InputError(
            f"{stock.source}, {stock.places[0]} to {stock.places[-1]}: too few points. The index has a value "
            f"in {count} years, and a model with {form.parameter_count} parameters needs at least {needed}."
        )
    if form.b0 == "index" and series.observed[0] != 0:
        raise InputError(
            f"{stock.source}, {stock.places[0]}: B0 cannot come from the index, which is missing in the first "
            f"year, {series.years[0]}."
        )
    if replicates * len(series) > _MAX_REPLICATE_YEARS:
        most = _MAX_REPLICATE_YEARS // len(series)
        raise InputError(f"{stock.source}: with {len(series)} years, a workbook holds at most {most:,} replicates.")
