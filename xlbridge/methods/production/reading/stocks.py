"""Splits a table or a workbook that holds several stocks into tables for each."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple, get_args

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.account import Unused
from xlbridge.inputs.cells import SUMMARY_ROW
from xlbridge.inputs.numbers import is_missing, to_number
from xlbridge.inputs.tables import ROWS_SEARCHED, Item, Table, on_sheet
from xlbridge.methods.production.reading.extent import holds_numbers, leave_rows
from xlbridge.methods.production.reading.headings import best_headings, starts_a_comment
from xlbridge.methods.production.reading.layout_faults import refuse_changed_headings
from xlbridge.methods.production.reading.notes import Notes
from xlbridge.methods.production.reading.vocabulary import names_a_stock, names_the_year, tidy
from xlbridge.methods.settings_sheet import is_settings_sheet

_LONGEST_NAME = 120
# A sheet with fewer numbers than this is not taken for a stock's.
_FEWEST_NUMBERS = 15


class _StockColumn(NamedTuple):
    """The column of a table that names each row's stock."""

    table: Table
    heading_row: int
    column: int


def split_stocks(
    tables: list[Table], source: str, sheet: str | None, column: str | None, year: str | None
) -> dict[str, list[Table]]:
    """Returns, by name, what to read for each stock: its own rows, and any Settings sheet.

    The result is empty without a stock column. `column` and `year` are headings that the user named.
    """
    places = [place for table in on_sheet(tables, sheet, source) if (place := _stock_column(table, column, year))]
    if not places and column is not None:
        raise InputError(
            f"{source} has no column headed {column!r} in the same row as the years' heading. See --stock-column."
        )
    if not places:
        return {}
    # A text is one table, however many delimiters it has. A workbook may have its catches and indices on two sheets.
    places = places if places[0].table.sheet else places[:1]
    complete = [place for place in places if (found := best_headings(place.table, {})) and found.is_complete]
    if len(places) > 1 and complete:
        listed = ", ".join(place.table.sheet or "" for place in places)
        raise InputError(f"{source} has a table of stocks on several sheets ({listed}). Choose one with --sheet.")
    spellings: dict[str, str] = {}
    stocks: dict[str, list[Table]] = defaultdict(list)
    for table, heading_row, position in places:
        headings = _without_column(table.rows[heading_row], position)
        for name, rows in _by_stock(table, heading_row, position).items():
            own = replace(table, label=f"{table.label}, stock {name}", rows={heading_row: headings} | rows)
            stocks[spellings.setdefault(tidy(name), name)].append(own)
    return {name: [*own, *_settings_sheets(tables)] for name, own in stocks.items()}


def split_sheets(tables: list[Table], chosen: Mapping[str, str]) -> dict[str, list[Table]]:
    """Returns, by name, what to read for each stock of a workbook that has a sheet for each.

    The result is empty unless two sheets have all the headings. A sheet of numbers that lacks some is kept, so that it
    is reported and not passed over.
    """
    settings = _settings_sheets(tables)
    sheets = [table for table in tables if table.sheet and table not in settings and _is_of_numbers(table)]
    if len(sheets) < 2:
        return {}
    complete = sum(headings.is_complete for table in sheets if (headings := best_headings(table, chosen)))
    return {table.sheet or "": [table, *settings] for table in sheets} if complete > 1 else {}


def has_numbers(table: Table) -> bool:
    return any(map(holds_numbers, table.rows.values()))


def table_label(of_one_stock: Table) -> str:
    """Returns the label of the table that a stock's rows were cut from."""
    return of_one_stock.label.partition(", stock ")[0]


def left_out(tables: list[Table], stocks: Mapping[str, list[Table]]) -> tuple[Unused, ...]:
    """Accounts for the sheets and the rows of a file that hold numbers, and belong to none of its stocks."""
    notes = Notes()
    for table in tables:
        parts = (part for own in stocks.values() for part in own if not is_settings_sheet(part))
        own = [part for part in parts if (part.sheet, part.delimiter) == (table.sheet, table.delimiter)]
        if own:
            others = table.rows.keys() - {number for part in own for number in part.rows}
            leave_rows(table, others, "It is a title or a total, and belongs to no stock.", notes)
        elif table.sheet and has_numbers(table) and not is_settings_sheet(table):
            notes.leave(table.label, "", "It holds none of the stocks that were found.")
    return notes.account.unused


def _settings_sheets(tables: list[Table]) -> list[Table]:
    return [table for table in tables if is_settings_sheet(table)]


def _is_of_numbers(table: Table) -> bool:
    return sum(_starts_a_number(cell) for row in table.rows.values() for cell in row.values()) >= _FEWEST_NUMBERS


def _without_column(row: Mapping[int, Item], left_out: int) -> dict[int, Item]:
    return {column: cell for column, cell in row.items() if column != left_out}


def _starts_a_number(cell: Item) -> bool:
    return isinstance(cell, float) or cell[:1].isdigit()


def continued(stocks: Mapping[str, list[Table]]) -> Iterator[tuple[str, str]]:
    """Yields pairs of stocks, one under the other, whose years run on as if a changed name had split one in two."""
    for (first, (above, *_)), (second, (below, *_)) in pairwise(stocks.items()):
        if above.sheet != below.sheet:
            continue
        headings = next(iter(above.rows.values()))
        for column, heading in headings.items():
            if names_the_year(str(heading)) and _years_run_on(above, below, column):
                yield first, second


def _years_run_on(above: Table, below: Table, column: int) -> bool:
    last_row = above.rows[max(above.rows)]
    # The row before this one holds the headings.
    first_row = below.rows[sorted(below.rows)[1]]
    end, start = str(last_row.get(column))[:4], str(first_row.get(column))[:4]
    return end.isdecimal() and start == str(int(end) + 1)


def _stock_column(table: Table, stock_heading: str | None, year_heading: str | None) -> _StockColumn | None:
    """Finds the first column of stocks that is headed in the same row as the years. The user may name either."""
    for number, row in islice(table.rows.items(), ROWS_SEARCHED):
        texts = {column: cell for column, cell in row.items() if isinstance(cell, str)}
        if not any(_heads_the_years(text, year_heading) for text in texts.values()):
            continue
        for column, text in texts.items():
            if stock_heading is None:
                heads_the_stocks = names_a_stock(text) and _has_names(table, number, column)
            else:
                heads_the_stocks = tidy(text) == tidy(stock_heading)
            if heads_the_stocks:
                return _StockColumn(table, number, column)
    return None


def _heads_the_years(text: str, year_heading: str | None) -> bool:
    return tidy(text) == tidy(year_heading) if year_heading else names_the_year(text)


def _has_names(table: Table, heading_row: int, column: int) -> bool:
    """Returns whether the column holds names. One that is headed "stock" may instead hold the stock's size."""
    rows = [row for number, row in table.rows.items() if number > heading_row]
    entries = Counter(row[column] for row in rows if column in row and not is_missing(str(row[column])))
    words = sum(count for entry, count in entries.items() if isinstance(entry, str) and not _is_number(entry))
    mostly_words = 2 * words > entries.total()
    often_repeated = 3 * len(entries) <= len(rows)
    return bool(entries) and (mostly_words or often_repeated)


def _is_number(text: str) -> bool:
    return any(to_number(text, mark) is not None for mark in get_args(DecimalMark))


def _by_stock(table: Table, heading_row: int, column: int) -> dict[str, dict[int, dict[int, Item]]]:
    """Returns each stock's rows, without the column of names. A name keeps the spelling that it first had."""
    rows = {
        number: row
        for number, row in table.rows.items()
        if number > heading_row and row != table.rows[heading_row] and _holds_data(row, column)
    }
    if rows:
        refuse_changed_headings(table, heading_row, column, rows)
    names = {number: _name(row[column]) for number, row in rows.items() if column in row}
    # A name may also have a row to itself, above its data.
    for above, number in pairwise(table.rows):
        if number in rows and number not in names and table.rows[above].keys() == {column} and above > heading_row:
            names[number] = _name(table.rows[above][column])
    # As a pivot table or merged cells leave it: each name once, at the top of its rows.
    filled_down = len(set(map(tidy, names.values()))) == len(names)
    spellings: dict[str, str] = {}
    stocks: dict[str, dict[int, dict[int, Item]]] = {}
    name = None
    for number, row in rows.items():
        name = names.get(number, name if filled_down else None)
        if name is None:
            raise table.error(number, f"the stock is not named in the column {table.rows[heading_row][column]!r}.")
        spelling = spellings.setdefault(tidy(name), name)
        stocks.setdefault(spelling, {})[number] = _without_column(row, column)
    return stocks


def _holds_data(row: Mapping[int, Item], column: int) -> bool:
    """Returns whether the row belongs to a stock, as a title, a footnote, a row of units or a total does not."""
    others = list(_without_column(row, column).values())
    name = str(row.get(column, ""))
    is_total = (
        SUMMARY_ROW.fullmatch(name) or name.endswith(" Total") or (not name and SUMMARY_ROW.match(str(others[0])))
    )
    is_comment = name.startswith("# ") or (min(row) != column and starts_a_comment(row[min(row)]))
    return not is_total and not is_comment and any(map(_starts_a_number, others))


def _name(cell: Item) -> str:
    """Returns the cell as a stock's name, without any mark of a footnote."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    name = " ".join(cell.rstrip("*†‡").split()) or cell
    return name[:_LONGEST_NAME]
