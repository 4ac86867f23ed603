"""`fit_stocks`: a run of `fit` for each stock, and then the summary of them all."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from xlbridge.defaults import DEFAULT_MEGABYTES, FITTING_SECONDS, Progress, no_progress
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.arguments import Source
from xlbridge.jobs.journal import Journal
from xlbridge.jobs.running import Limits
from xlbridge.jobs.workers import Workers
from xlbridge.layout.saving import save_workbooks
from xlbridge.methods.batches import Ending, run_many
from xlbridge.methods.production.options import FitOptions, OneOfMany
from xlbridge.methods.production.stocks.finding import Found, data_files, find_stocks, unused_by_any
from xlbridge.methods.production.stocks.outcome import StockFit, StocksReport
from xlbridge.methods.production.stocks.summary import summary_workbook
from xlbridge.system.destinations import check_destinations
from xlbridge.system.files import Parcel, PathLike, file_names, is_folder
from xlbridge.system.folder_lock import sole_use_of
from xlbridge.wording import counted, listed

_SUMMARY = "summary"
_ERRORS_LISTED = 10


class _Places(NamedTuple):
    """Where a batch is written: the summary's own path, and the folder of the stocks' workbooks."""

    summary: Path
    folder: Path


def fit_stocks(
    data: Source,
    output: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: int = FITTING_SECONDS,
    memory_limit: int = DEFAULT_MEGABYTES,
    progress: Progress = no_progress,
    **options: Any,
) -> StocksReport:
    """Fits each stock in a table with a stock column, or in a folder, with the `options` of `fit`.

    `output` is a folder, for a workbook for each stock and summary.xlsx; or else the summary's own name. A stock
    that fails is listed, and the rest go on. If none has usable data, InputError is raised.
    """
    for name in options:
        if name == "stock" or name not in FitOptions.declared():
            raise TypeError(f"fit_stocks() got an unexpected keyword argument {name!r}")
    return fit_many(
        FitOptions.checked(data=data, **options),
        None if output is None else Path(output),
        Workers(jobs, scheduler),
        Limits(time_limit, memory_limit).check(),
        progress,
    )


def fit_many(
    options: FitOptions, output: Path | None, workers: Workers, limits: Limits, progress: Progress
) -> StocksReport:
    """Fits every stock in the data, and writes their workbooks and the summary if there is an `output`."""
    if len(options.data) > 1 or options.se_file is not None:
        raise InputError("Several files, or --se-file, make one stock. For a batch, give one table or one folder.")
    places = None if output is None else _places(output)
    found = find_stocks(options, places or ())
    targets = _targets(found, places, data_files(options)) if places else []
    with sole_use_of(places.folder if places else None):
        return _fit_each(found, options, places, targets, workers, limits, progress)


def _fit_each(
    found: list[Found],
    options: FitOptions,
    places: _Places | None,
    targets: list[Path],
    workers: Workers,
    limits: Limits,
    progress: Progress,
) -> StocksReport:
    unused = unused_by_any(options, found, places or ())
    journal = Journal("fit", *places) if places else Journal("fit", found[0].path)
    runs = (replace(options, data=(_data_of(stock),)) for stock in found)
    batch = run_many(
        "fit", runs, targets, workers, limits, lambda done: progress("Fitting stocks", done, len(found)), journal
    )
    stocks = [_stock_fit(stock, ending) for stock, ending in zip(found, batch.endings, strict=True)]
    if all(stock.status == "bad_input" for stock in stocks):
        errors = list(dict.fromkeys(stock.error or "" for stock in stocks))
        raise InputError("\n".join(errors[:_ERRORS_LISTED]))
    for position, target in enumerate(targets):
        if stocks[position].results:
            stocks[position] = replace(stocks[position], written=str(target))
    warnings = list(_warnings(stocks, targets))
    if sheets := [item.source for stock in found for item in stock.beside if not item.heading]:
        warnings.append(Notice("unused_sheet", f"These hold numbers, but belong to no stock: {listed(sheets)}."))
    report = StocksReport(tuple(stocks), warnings=tuple(warnings), unused=unused)
    if places:
        progress("Writing the summary", 0, 0)
        edits_kept = save_workbooks({places.summary: summary_workbook(report).to_bytes()})
        report = replace(report, written=str(places.summary), warnings=(*report.warnings, *edits_kept))
    # After a failure the journal stays, so that mending one stock's data does not cost a refit of the rest.
    if report.ok:
        journal.clear()
    return replace(report, warnings=(*report.warnings, *batch.warnings))


def _data_of(stock: Found) -> OneOfMany:
    return OneOfMany(stock.name, stock.source, stock.problem or stock.tables or Parcel(Path(stock.source)))


def _stock_fit(stock: Found, ending: Ending) -> StockFit:
    warnings = (*stock.warnings, *ending.warnings)
    return StockFit(stock.name, stock.source, ending.status, ending.results, warnings, ending.error)


def _places(output: Path) -> _Places:
    if output.suffix.lower() == ".xlsx" and not is_folder(output):
        return _Places(summary=output, folder=output.with_name(f"{output.stem}-stocks"))
    return _Places(summary=output / f"{_SUMMARY}.xlsx", folder=output)


def _targets(found: list[Found], places: _Places, inputs: list[Path]) -> list[Path]:
    """Returns the path of each stock's workbook, having checked that these and the summary may be written."""
    names = file_names((stock.name for stock in found), "stock", [_SUMMARY])
    targets = [places.folder / f"{names[stock.name]}.xlsx" for stock in found]
    check_destinations([places.summary, *targets], inputs)
    return targets


def _warnings(stocks: list[StockFit], targets: list[Path]) -> Iterator[Notice]:
    yield from dict.fromkeys(warning for stock in stocks for warning in stock.warnings if warning.code == "split_stock")
    if warned := sum(bool(stock.results and stock.warnings) for stock in stocks):
        where = "The summary's Warnings sheet lists them" if targets else "To read them, give -o or --json"
        yield Notice("stock_warnings", f"There are warnings on the fit of {counted(warned, 'stock')}. {where}.")
    for stock, target in zip(stocks, targets, strict=False):
        if not stock.results and target.exists():
            yield Notice("old_workbook", f"{stock.stock} was not fitted this time, so {target} is from an earlier run.")
