"""Finds tables that would be misread without a word, as a number does not belong to the heading or year beside it."""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise
from statistics import median

from xlbridge.inputs.tables import Item, Table
from xlbridge.methods.production.reading.headings import any_number
from xlbridge.methods.production.reading.notes import Notes
from xlbridge.methods.production.reading.pages import Column, Page
from xlbridge.methods.production.reading.vocabulary import tidy

_FEWEST_YEARS = 3
_FAR_SMALLER = 100
_YEARS = range(1500, 2300)
_LIKE_STOCKS = "species", "taxon", "population", "area", "region", "management unit"
_THOUSANDS = re.compile(r"(?<![^,])[1-9]\d{0,2},\d{3}(?!\d)")


def check_layout(page: Page, used: list[Column], years: Mapping[int, int], notes: Notes) -> None:
    """Warns of the table's layout, or raises InputError where the table cannot be trusted.

    `used` are its columns that are read, and `years` has the year of each row of data.
    """
    _check_spacing(page, years)
    refuse_changed_headings(page.table, page.headings.row, page.clocks[0], years)
    _check_other_years(page, used, years, notes)
    _unheaded(page, used, years, notes)
    _unused_effort(page, used, notes)
    _mixed_stocks(page, used, years, notes)


def refuse_split_numbers(page: Page, notes: Notes) -> None:
    """Refuses a row of a text that runs past the headings, if its numbers may have been pushed out of their columns."""
    table, last = page.table, max(page.headings.texts, default=0)
    dated = [number for number in page.headings.data_rows if page.rough_year(number, page.clocks[0]) is not None]
    long = [number for number in dated if any_number(table.rows[number].get(last + 1)) is not None]
    if long and table.delimiter == "," and _has_cmsys_strays(page, long):
        message = (
            f"{table.label} has numbers after its last column, from {table.place(long[0])} on. Like CMSY, the fit "
            "passes over them; but if a comma has split a number in two there, mend it."
        )
        notes.warn("unheaded_column", message)
        return
    for number in long if table.delimiter else ():
        text = ",".join(str(cell) for column, cell in table.rows[number].items() if column not in page.clocks)
        has_a_comma_inside = table.delimiter == "," and ("." not in text or _THOUSANDS.search(text))
        if has_a_comma_inside or table.delimiter == " " or 2 * len(long) > len(dated):
            raise table.error(
                number, "there are more values than headings. A number with a comma in it needs quotation marks."
            )


def _has_cmsys_strays(page: Page, long: list[int]) -> bool:
    """Returns whether this is CMSY's table, and no catch in these rows seems to have lost its thousands."""
    catches = next((column.numbers for column in page.columns if tidy(column.heading) == "ct"), {})
    return bool(catches) and all(_FAR_SMALLER * catches.get(row, 0) > median(catches.values()) for row in long)


def refuse_changed_headings(table: Table, heading_row: int, column: int, data_rows: Collection[int]) -> None:
    """Raises InputError if headings among the data differ from the first. The heading of `column` marks such a row.

    Tables that were pasted one under another repeat their headings, which may be in another order or other units.
    """
    first = _tidied(table.rows[heading_row])
    for number, row in table.rows.items():
        if number in data_rows or not min(data_rows) < number < max(data_rows):
            continue
        later = _tidied(row)
        if len(later) > 2 and first[column] in later.values() and later != first:
            problem = f"these headings differ from those in {table.place(heading_row)}."
            raise table.error(number, f"{problem} Put all the rows under one set, in the same order and units.")


def _tidied(row: Mapping[int, Item]) -> dict[int, str]:
    return {column: tidy(str(cell)) for column, cell in row.items()}


def _mixed_stocks(page: Page, used: list[Column], years: Mapping[int, int], notes: Notes) -> None:
    """Warns of a column, such as the species or the area, that may tell several stocks apart."""
    rows = page.table.rows
    for position, heading in page.headings.texts.items():
        names = {tidy(str(rows[number][position])) for number in years if position in rows[number]}
        if tidy(heading) in _LIKE_STOCKS and len(names) > 1 and all(column.position != position for column in used):
            message = (
                f"The column {heading!r} has {len(names)} different entries, but all rows were taken as one stock."
            )
            notes.warn("mixed_stocks", f'{message} To fit each by itself, give --stock-column "{heading}".')


def _check_spacing(page: Page, years: Mapping[int, int]) -> None:
    table = page.table
    if table.delimiter != " ":
        return
    for number in years:
        if len(table.rows[number]) < len(page.headings.texts):
            problem = "there are fewer values than headings, and spaces do not show which is missing. Type NA for it."
            raise table.error(number, problem)


def _check_other_years(page: Page, used: list[Column], years: Mapping[int, int], notes: Notes) -> None:
    """Refuses an unused column that holds a second series of years, out of line with the first.

    If the user named the column of years, it is only a warning.
    """
    table = page.table
    in_use = {position for column in used for position in (column.position, column.clock)}
    for position in {position for number in years for position in table.rows[number]} - in_use:
        values = {number: any_number(table.rows[number].get(position)) for number in years}
        others = {number: value for number, value in values.items() if value is not None}
        steps = [second - first for first, second in pairwise(others.values())]
        are_years = all(_YEARS.start <= time < _YEARS.stop for time in others.values()) and min(steps, default=0) > 0
        differing = [number for number, time in others.items() if int(time) != years[number]] if are_years else []
        is_yearly = sum(abs(step - 1) < 0.01 for step in steps) >= max(_FEWEST_YEARS - 1, len(steps) / 2)
        # The times of a series that is not used are no fault.
        is_of_another = any(column.clock == position for column in page.columns if column.numbers)
        if not differing or not is_yearly or (is_of_another and position != page.clocks[0]):
            continue
        problem = f"there is a second series of years, with {int(others[differing[0]])} beside {years[differing[0]]}."
        if "year" not in page.headings.chosen:
            advice = (
                "If they are an index's own, head them timeI and put them just before it; or if the catch and the "
                "index are in line, say so with --year-column."
            )
            raise table.error(differing[0], f"{problem} {advice}")
        notes.warn("other_years", f"In {page.heading_at(position)!r} {problem} They are not used.")


def _unheaded(page: Page, used: list[Column], years: Mapping[int, int], notes: Notes) -> None:
    """Warns of numbers without a heading, or refuses them if they share that of a column in use."""
    table, texts = page.table, page.headings.texts
    between = [table.rows[number] for number in table.rows if page.headings.row < number < min(years)]
    line = "row" if table.turned else "column"
    for position in sorted({position for number in years for position in table.rows[number]} - texts.keys()):
        unheaded = page.whole_column(position)
        count = len(unheaded.numbers.keys() & years.keys())
        if not count or unheaded.counts_the_rows or position < min(texts):
            continue
        if 2 * count <= len(years) or all(column.position != position - 1 for column in used):
            message = f"{table.label} has numbers with no heading in {unheaded.heading}, and they are not used."
        elif any(position - 1 in row and position in row for row in between):
            name = texts[position - 1]
            raise page.error(f"{name!r} stands over several {line}s. Keep one line of headings, with one for each.")
        else:
            message = (
                f"Only the first {line} under {texts[position - 1]!r} is used. The next has numbers, but no heading."
            )
        notes.warn("unheaded_column", message)


def _unused_effort(page: Page, used: list[Column], notes: Notes) -> None:
    indices = [column for column in used if page.headings.kinds.get(column.position) == "index"]
    if not indices or any(page.headings.kinds.get(column.position) == "effort" for column in used):
        return
    efforts = [column for column in page.columns if column.is_like("effort") and column not in used]
    fished = {year for column in efforts for year, effort in column.yearly.items() if effort}
    if unused := sorted(year for year in fished if not indices[0].yearly.get(year)):
        message = f"There is effort but no index in {', '.join(map(str, unused))}, and it is not used."
        notes.warn("unused_effort", f"{message} To fit catch over effort in every year, give --effort-column.")
