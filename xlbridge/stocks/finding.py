"""The stocks in a table or in a folder."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from xlbridge.choices import Choices
from xlbridge.errors import InputError
from xlbridge.files import files_below, is_folder
from xlbridge.inputs.tables import Table

MAX_STOCKS = 5000

_SUFFIXES = ".csv", ".tsv", ".tab", ".txt", ".prn", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".inp"


class Found(NamedTuple):
    """Without `tables`, the stock is all that its file holds. With `problem`, its file could not be read."""

    name: str
    path: Path | None
    tables: list[Table] | None = None
    problem: InputError | None = None

    @property
    def source(self) -> str:
        return str(self.path or "the DataFrame")


def holds_stocks(path: Path, choices: Choices, fewest: int) -> bool:
    if is_folder(path):
        return True
    contents, source = choices.read(path)
    return isinstance(contents, list) and len(choices.stocks_in(contents, source)) >= fewest


def find_stocks(data: Any, choices: Choices, outputs: tuple[Path, ...]) -> list[Found]:
    """In a folder, the `outputs` and all below them are passed over."""
    path = Path(data) if isinstance(data, str | os.PathLike) else None
    if path and is_folder(path):
        found = _distinct(path, [stock for file in _files(path, outputs) for stock in _in_file(file, choices)])
    else:
        contents, source = choices.read(path) if path else choices.read_frame(data)
        stocks = choices.stocks_in(contents, source) if isinstance(contents, list) else {}
        if not stocks:
            raise InputError(f"{source} has no column of stocks. Name it with --stock-column.")
        found = [Found(name, path, tables) for name, tables in stocks.items()]
    if len(found) > MAX_STOCKS:
        raise InputError(f"{path or 'The DataFrame'} holds {len(found):,} stocks, and the limit is {MAX_STOCKS:,}.")
    return found


def _files(folder: Path, outputs: tuple[Path, ...]) -> list[Path]:
    ours = [output.resolve() for output in outputs]
    for output in (output for output in ours if folder.resolve().is_relative_to(output)):
        raise InputError(
            f"{output} holds the data. Choose another folder for the results, such as {folder / 'results'}."
        )
    files = [
        path
        for path in files_below(folder, 20 * MAX_STOCKS)
        if path.suffix.lower() in _SUFFIXES and not any(map(path.resolve().is_relative_to, ours))
    ]
    if not files:
        raise InputError(f"{folder} holds no table: no file that ends in {', '.join(_SUFFIXES)}.")
    return files


def _in_file(path: Path, choices: Choices) -> Iterator[Found]:
    try:
        contents, source = choices.read(path)
        stocks = choices.stocks_in(contents, source) if isinstance(contents, list) else {}
    except InputError as error:
        yield Found(path.stem, path, problem=error)
    else:
        yield from [Found(name, path, tables) for name, tables in stocks.items()] or [Found(path.stem, path)]


def _distinct(folder: Path, found: list[Found]) -> list[Found]:
    """Stocks of one name are told apart by their files."""
    counts = Counter(stock.name.casefold() for stock in found)
    return [
        stock._replace(name=f"{stock.name} ({stock.path.relative_to(folder).as_posix()})")
        if stock.path and counts[stock.name.casefold()] > 1
        else stock
        for stock in found
    ]
