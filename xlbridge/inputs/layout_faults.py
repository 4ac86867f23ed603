"""Tables that would be misread without a word, because a number does not belong to the heading or year beside it."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from xlbridge.errors import Notice
from xlbridge.inputs.headings import Headings
from xlbridge.inputs.numbers import to_number
from xlbridge.inputs.tables import Item

_FEWEST_YEARS = 3
_YEARS = range(1500, 2300)


def layout_warnings(headings: Headings, years: Mapping[int, int], year_was_named: bool) -> list[Notice]:
    """`years` has the year of each row of data. Raises InputError where the table cannot be trusted."""
    _check_spacing(headings, years)
    if not year_was_named:
        _check_other_years(headings, years)
    return [*_unheaded(headings, years), *_unused_effort(headings, years)]


def _number(item: Item | None) -> float | None:
    if isinstance(item, str):
        return next((number for mark in (".", ",") if (number := to_number(item, mark)) is not None), None)
    return item


def _check_spacing(headings: Headings, years: Mapping[int, int]) -> None:
    table = headings.table
    for number in years if table.delimiter == " " else ():
        if len(table.rows[number]) < len(table.rows[headings.row]):
            problem = "there are fewer values than headings, and spaces do not show which is missing. Type NA for it."
            raise table.error(number, problem)


def _check_other_years(headings: Headings, years: Mapping[int, int]) -> None:
    table = headings.table
    for column in {column for number in years for column in table.rows[number]} - set(headings.columns.values()):
        others = {number: found for number in years if (found := _number(table.rows[number].get(column))) is not None}
        rising = all(
            first < second and second.is_integer() and int(second) in _YEARS
            for first, second in pairwise(others.values())
        )
        steps = [second - first for first, second in pairwise(others.values())]
        differing = [number for number, year in others.items() if year != years[number]]
        if rising and differing and steps.count(1) >= max(_FEWEST_YEARS - 1, len(steps) / 2):
            raise table.error(
                differing[0],
                f"there is a second series of years, with {others[differing[0]]:.0f} beside {years[differing[0]]}. "
                "Line the catch and the index up by year; or if they are in line, say so with --year-column.",
            )


def _unheaded(headings: Headings, years: Mapping[int, int]) -> Iterator[Notice]:
    table = headings.table
    between = [table.rows[number] for number in table.rows if headings.row < number < min(years)]
    for role, column in headings.columns.items():
        beside = [_number(table.rows[number].get(column + 1)) for number in years]
        if role != "year" and column + 1 not in table.rows[headings.row] and 2 * beside.count(None) < len(beside):
            name, line = headings.text(role), "row" if table.turned else "column"
            if any(column in row and column + 1 in row for row in between):
                problem = f"{name!r} stands over several {line}s. Keep one line of headings, with one for the {role}."
                raise table.error(headings.row, problem)
            message = f"Only the first {line} under {name!r} is used. The next has numbers, but no heading."
            yield Notice("unheaded_column", message)


def _unused_effort(headings: Headings, years: Mapping[int, int]) -> Iterator[Notice]:
    rows = headings.table.rows
    unused = [
        str(year)
        for number, year in years.items()
        if any(_number(rows[number].get(column)) for column in headings.spare_effort)
        and not _number(rows[number].get(headings.columns["index"]))
    ]
    if unused:
        message = f"There is effort but no index in {', '.join(unused)}, and it is not used. To fit catch over effort"
        yield Notice("unused_effort", f"{message} in every year, give --effort-column.")
