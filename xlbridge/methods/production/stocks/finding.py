"""The stocks in a table or in a folder."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from xlbridge.errors import InputError, Notice
from xlbridge.inputs.account import Unused
from xlbridge.inputs.tables import Table
from xlbridge.layout.seal import kind_of_file
from xlbridge.layout.verdicts import TEMPLATE
from xlbridge.methods.production.options import FitOptions
from xlbridge.methods.production.reading.source import A_DATAFRAME, Contents, named_columns, read_contents, stocks_in
from xlbridge.methods.production.reading.stocks import continued, left_out, split_sheets
from xlbridge.system.files import files_below, is_folder

MAX_STOCKS = 5000

_MOST_FILES = 20 * MAX_STOCKS
_SUFFIXES = ".csv", ".tsv", ".tab", ".txt", ".prn", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".inp"


class Found(NamedTuple):
    """A stock that was found, and has yet to be fitted.

    Without `tables`, the stock is all that its file holds. With a `problem`, its file could not be read.
    """

    name: str
    path: Path | None
    tables: list[Table] | None = None
    problem: InputError | None = None
    warnings: tuple[Notice, ...] = ()
    # With the first stock of a file, what that file holds that belongs to none of them.
    beside: tuple[Unused, ...] = ()

    @property
    def source(self) -> str:
        return str(self.path or A_DATAFRAME)


def holds_stocks(options: FitOptions, output: Path | None) -> bool:
    """Tells a batch from one stock. Where the output is a folder, one named stock or a sheet for each will do."""
    if options.stock is not None or len(options.data) > 1 or options.se_file is not None:
        return False
    (path,) = options.files
    if is_folder(path):
        return True
    contents, source = read_contents(path, options)
    if output is not None and output.suffix.lower() != ".xlsx":
        return bool(_within(contents, source, path, options))
    return len(stocks_in(contents, source, options)) > 1


def find_stocks(options: FitOptions, outputs: tuple[Path, ...]) -> list[Found]:
    """Returns the stocks in the data. In a folder, the `outputs` and all below them are passed over."""
    path = next(iter(options.files), None)
    if path and is_folder(path):
        found = _distinct(path, [stock for file in _files(path, outputs) for stock in _in_file(file, options)])
    else:
        contents, source = read_contents(options.data[0], options)
        found = _within(contents, source, path, options)
        if not found:
            raise InputError(f"{source} has no column of stocks, nor a sheet for each. Name one with --stock-column.")
    if len(found) > MAX_STOCKS:
        raise InputError(f"{path or 'The DataFrame'} holds {len(found):,} stocks, and the limit is {MAX_STOCKS:,}.")
    return found


def unused_by_any(options: FitOptions, found: list[Found], outputs: tuple[Path, ...]) -> tuple[Unused, ...]:
    """Accounts for the files, sheets and rows that belong to no stock. Each stock's own account has the rest."""
    unused = [item for stock in found for item in stock.beside]
    path = next(iter(options.files), None)
    if path and is_folder(path):
        results, read = [output.resolve() for output in outputs], {stock.path for stock in found}
        others = (file for file in files_below(path, _MOST_FILES) if file not in read)
        reason = "It is not of a kind that fit reads, or is a workbook that xlbridge wrote."
        unused += [
            Unused(str(file), "", reason) for file in others if not any(map(file.resolve().is_relative_to, results))
        ]
    return tuple(unused)


def data_files(options: FitOptions) -> list[Path]:
    """Returns the file of data, or every file in the folder that may hold some, even one that lies among results."""
    path = next(iter(options.files), None)
    if path and is_folder(path):
        return [file for file in files_below(path, _MOST_FILES) if _is_data(file, [])]
    return options.files


def _within(contents: Contents, source: str, path: Path | None, options: FitOptions) -> list[Found]:
    """Returns the stocks that one file or DataFrame holds, by a column of their names or on a sheet each."""
    if not isinstance(contents, list):
        return []
    stocks = stocks_in(contents, source, options)
    if not stocks and options.sheet is None:
        stocks = split_sheets(contents, named_columns(options))
    doubts: dict[str, tuple[Notice, ...]] = defaultdict(tuple)
    for first, second in continued(stocks):
        message = f"The years of {second} carry on from those of {first}. If they are one stock, give them one name."
        for name in (first, second):
            doubts[name] += (Notice("split_stock", message),)
    found = [Found(name, path, tables, warnings=doubts[name]) for name, tables in stocks.items()]
    return [found[0]._replace(beside=left_out(contents, stocks)), *found[1:]] if found else []


def _files(folder: Path, outputs: tuple[Path, ...]) -> list[Path]:
    results = [output.resolve() for output in outputs]
    for output in results:
        if folder.resolve().is_relative_to(output):
            raise InputError(
                f"{output} holds the data. Choose another folder for the results, such as {folder / 'results'}."
            )
    files = [path for path in files_below(folder, _MOST_FILES) if _is_data(path, results)]
    if not files:
        raise InputError(f"{folder} holds no data: no file that ends in {', '.join(_SUFFIXES)}, other than results.")
    return files


def _is_data(path: Path, results: list[Path]) -> bool:
    """Tells whether a file may hold data. None among the `results` does, nor any workbook of ours but a template."""
    suffix = path.suffix.lower()
    if suffix not in _SUFFIXES or any(map(path.resolve().is_relative_to, results)):
        return False
    return suffix != ".xlsx" or kind_of_file(path) in (None, TEMPLATE)


def _in_file(path: Path, options: FitOptions) -> list[Found]:
    try:
        contents, source = read_contents(path, options)
        return _within(contents, source, path, options) or [Found(path.stem, path)]
    except InputError as error:
        return [Found(path.stem, path, problem=error)]


def _distinct(folder: Path, stocks: list[Found]) -> list[Found]:
    """Returns the stocks, with its file added to the name of any that shares one."""
    while len(counts := Counter(stock.name for stock in stocks)) < len(stocks):
        stocks = [
            stock._replace(name=f"{stock.name} ({Path(stock.source).relative_to(folder).as_posix()})")
            if counts[stock.name] > 1
            else stock
            for stock in stocks
        ]
    return stocks
