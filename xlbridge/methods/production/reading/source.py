"""Finds the one stock that `fit` is to assess, in a file, a DataFrame or a share of a batch."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from xlbridge.errors import InputError
from xlbridge.inputs.account import Account, Unused
from xlbridge.inputs.tables import ROWS_SEARCHED, Table, frame_table, on_sheet, read_tables
from xlbridge.methods.production.options import LAST_YEAR, FitOptions, OneOfMany
from xlbridge.methods.production.options.combinations import check_for_an_aspic_file, settled
from xlbridge.methods.production.reading.aspic import AspicFile, read_aspic
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.reading.joining import File
from xlbridge.methods.production.reading.stock import Creep, Stock, read_stock
from xlbridge.methods.production.reading.stocks import has_numbers, left_out, split_stocks, table_label
from xlbridge.methods.production.reading.vocabulary import tidy
from xlbridge.methods.settings_sheet import is_settings_sheet, read_settings
from xlbridge.system.files import Parcel
from xlbridge.wording import listed

Contents = AspicFile | list[Table]

A_DATAFRAME = "the DataFrame"
_NAMES_LISTED = 20


class StockData(NamedTuple):
    """`source` says where the stock was found, and `saved` has the options on the input's Settings sheet."""

    stock: Stock | AspicFile
    source: str
    name: str | None
    saved: Mapping[str, Any]


def read_one_stock(options: FitOptions) -> StockData:
    given = [*options.data, *([] if options.se_file is None else [options.se_file])]
    main, *others = (_found_in(data, options, is_main=not position) for position, data in enumerate(given))
    name = main.name
    _check_of_one_stock([main, *others])
    if isinstance(main.contents, AspicFile) and not others:
        check_for_an_aspic_file(options, main.source)
        return StockData(main.contents, main.source, name, {})
    further = [_further_file(found, options.sheet) for found in (main, *others)][1:]
    assert not isinstance(main.contents, AspicFile)
    saved = read_settings(main.contents, FitOptions)
    options = settled(options, saved)
    stock = _stock_in_tables(main.contents, main.source, options, further)
    kept = [*on_sheet(main.contents, options.sheet, main.source), *(table for file in further for table in file.tables)]
    for found in (main, *others):
        stock = replace(stock, account=stock.account + found.rest + _sheets_not_chosen(found, kept))
    if options.creep is not None:
        stock = stock.without_creep(Creep(options.creep, options.creep_from or int(stock.series.years[0])))
    return StockData(stock.within(options.first_year or 0, options.last_year or LAST_YEAR), stock.source, name, saved)


def read_contents(data: Any, options: FitOptions) -> tuple[Contents, str]:
    """Returns all that a file, a parcel or a DataFrame holds, and what messages call it."""
    if not isinstance(data, str | os.PathLike | Parcel):
        return [frame_table(data)], A_DATAFRAME
    file = data if isinstance(data, Parcel) else Path(data)
    headings = [*named_columns(options).values(), *filter(None, [options.stock_column])]
    return read_aspic(file) or read_tables(file, headings), str(file)


def stocks_in(contents: Contents, source: str, options: FitOptions) -> dict[str, list[Table]]:
    """Splits a table by its column of stocks. Without such a column, there are none."""
    if isinstance(contents, AspicFile):
        return {}
    return split_stocks(contents, source, options.sheet, options.stock_column, options.year_column)


def named_columns(options: FitOptions) -> dict[str, str]:
    """Returns the headings that the user named, by their roles, such as "catch" and "index2"."""
    single = {"year": options.year_column, "effort": options.effort_column}
    several = {
        "catch": options.catch_column,
        "index": options.index_column,
        "biomass": options.biomass_column,
        "se": options.se_column,
    }
    named = {role: heading for role, heading in single.items() if heading is not None}
    for kind, headings in several.items():
        named |= {numbered(kind, at): heading for at, heading in enumerate(headings)}
    return named


def _stock_in_tables(contents: list[Table], source: str, options: FitOptions, further: Sequence[File] = ()) -> Stock:
    """Any file of standard errors is the last of those `further`."""
    has_errors = options.se_file is not None and bool(further)
    return read_stock(
        on_sheet(contents, options.sheet, source),
        source,
        named_columns(options),
        options.decimal,
        with_errors=options.weights == "se",
        more=further[:-1] if has_errors else further,
        errors=further[-1] if has_errors else None,
        years=range(options.first_year or 0, (options.last_year or LAST_YEAR) + 1),
        may_skip=options.method == "equilibrium",
    )


class _Found(NamedTuple):
    """What one file holds of the stock, the stock's name if it has one, and the account of the rest of the file."""

    contents: Contents
    source: str
    name: str | None
    rest: Account = Account()
    # What its column of stocks says, if that names just one.
    only_stock: str | None = None


def _found_in(data: Any, options: FitOptions, is_main: bool) -> _Found:
    """A further file need not have a column of stocks, even if the main one has."""
    if isinstance(data, OneOfMany):
        name, source, held = data
        if isinstance(held, InputError):
            raise held
        return _Found(read_contents(held, options)[0] if isinstance(held, Parcel) else held, source, name)
    contents, source = read_contents(data, options)
    stocks = stocks_in(contents, source, options) if is_main else _stocks_if_any(contents, source, options)
    if options.stock is not None and (stocks or is_main):
        name = _name_among(options.stock, stocks, source)
        assert not isinstance(contents, AspicFile)
        others = [other for other in stocks if other != name]
        reason = f"They are of other stocks: {listed(others, _NAMES_LISTED)}."
        unused = [Unused(table_label(stocks[name][0]), "the other stocks' rows", reason)] if others else []
        return _Found(stocks[name], source, name, Account(unused=(*unused, *left_out(contents, stocks))))
    if len(stocks) > 1:
        advice = "Choose one with stock=, or fit them all with fit_stocks"
        if len(options.data) > 1 or options.se_file is not None:
            advice = "Files are joined for one stock at a time, so choose one with --stock"
        raise InputError(
            f"{source} holds {len(stocks):,} stocks. {advice}. If that is not so, check any --stock-column."
        )
    return _Found(
        contents,
        source,
        Path(data).stem if isinstance(data, str | os.PathLike) else None,
        only_stock=next(iter(stocks), None),
    )


def _check_of_one_stock(files: list[_Found]) -> None:
    named = [found for found in files if found.only_stock]
    if len({tidy(found.only_stock or "") for found in named}) > 1:
        whose = listed(f"{found.source} is of {found.only_stock!r}" for found in named)
        raise InputError(f"Files are joined for one stock, but {whose}. If they are one, give it one name.")


def _stocks_if_any(contents: Contents, source: str, options: FitOptions) -> dict[str, list[Table]]:
    tables = [] if isinstance(contents, AspicFile) else contents
    texts = {
        tidy(str(cell))
        for table in tables
        for row in islice(table.rows.values(), ROWS_SEARCHED)
        for cell in row.values()
    }
    column = options.stock_column if tidy(options.stock_column or "") in texts else None
    return split_stocks(tables, source, None, column, options.year_column)


def _further_file(found: _Found, sheet: str | None) -> File:
    """--sheet chooses among a further workbook's sheets only if it has that one."""
    if isinstance(found.contents, AspicFile):
        raise InputError(f"{found.source} is an ASPIC file, which holds all its own data, so it cannot be joined.")
    has_it = sheet is not None and any(tidy(table.sheet or "") == tidy(sheet) for table in found.contents)
    return File(on_sheet(found.contents, sheet if has_it else None, found.source), found.source)


def _sheets_not_chosen(found: _Found, kept: list[Table]) -> Account:
    tables = [] if isinstance(found.contents, AspicFile) else found.contents
    others = (table for table in tables if table not in kept and not is_settings_sheet(table))
    reason = "Another sheet was chosen with --sheet."
    return Account(unused=tuple(Unused(table.label, "", reason) for table in others if has_numbers(table)))


def _name_among(wanted: str, stocks: Mapping[str, object], source: str) -> str:
    for name in stocks:
        if tidy(name) == tidy(wanted):
            return name
    if not stocks:
        raise InputError(f"{source} has no column of stocks. Name it with --stock-column.")
    raise InputError(f"{source} has no stock {wanted!r}. Its stocks are: {listed(stocks, _NAMES_LISTED)}.")
