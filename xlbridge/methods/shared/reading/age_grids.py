"""A table by year and age in a text file or on a sheet: wide, with the years down or across, or long."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.inputs.cells import MISSING_CODES, SUMMARY_ROW, CellReader
from xlbridge.inputs.tables import ROWS_SEARCHED, Item, Table, turned
from xlbridge.methods.shared.numbers_by_age import OLDEST_AGE
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeTable, Leftover, from_cells, named_span, runs
from xlbridge.methods.shared.reading.grid_leftovers import other_columns, other_rows

# Assessment groups also write -1 and -9 for no value.
_MISSING = (*MISSING_CODES, -1.0, -9.0)
_AGE = re.compile(
    r"(?:age|ages|agegroup|a|x|edad|alter|alder|leeftijd)?(\d{1,3})(?:\.0)?(?:wr|y|yr|yrs|years?|group|gr)?(\+|plus)?"
)
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?[eE][-+]?\d\d?|\d+[.,]00+")
_LIKE_AN_AGE = re.compile(r"[\d.]*|(?:age|plus|\+|recruit).*|rec|yoy|older")
_WORDS = {
    "year": "year years yr yearage ageyear season jaar jahr annee ano ar",
    "age": "age ages agegroup ageclass edad alter alder leeftijd",
    "survey": "survey fleet surveyname fleetname qname series",
    "effort": "effort eff",
    "timing": "timing time surveytiming",
    "value": "value index data n number numbers abundance cpue catch catchn obs observed observation weight maturity m",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}


class Layout(NamedTuple):
    """Where a table's headings are: their `row`, and the column of each role.

    A wide table has `ages`, by column. A long one has the roles age and value among its `columns`. `original` is the
    table as it was typed, which differs if that has its years across.
    """

    table: Table
    row: int
    columns: dict[str, int]
    ages: dict[int, int]
    original: Table

    def without(self, *roles: str) -> "Layout":
        return self._replace(columns={role: column for role, column in self.columns.items() if role not in roles})

    @property
    def rows(self) -> list[int]:
        """Returns the numbers of the rows under the headings that hold anything."""
        return [number for number, cells in self.table.rows.items() if number > self.row and cells]


def _plain(item: Item) -> str:
    """Returns a heading without case, accents, spaces, or units in brackets."""
    text = unicodedata.normalize("NFKD", re.sub(r"\(.*\)|\[.*\]", "", str(item))).casefold()
    return re.sub(r"[^a-z0-9+.]|(?<!\d)\.", "", text)


def _however_typed(name: str) -> str:
    """Returns what the ways of typing one survey's name have in common."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def _role(item: Item) -> str | None:
    return _ROLES.get(_plain(item))


class _Age(NamedTuple):
    years: int
    is_plus_group: bool


def _age(item: Item) -> _Age | None:
    """Returns the age that a heading or a cell names, or None if it names none."""
    if isinstance(item, str) and _SCIENTIFIC.fullmatch(item):
        item = float(item.replace(",", "."))
    # A sign belongs to a number, though a dash may join a word to one.
    if str(item).startswith("-") or "," in str(item):
        return None
    match = _AGE.fullmatch(_plain(item))
    if not match or int(match[1]) > OLDEST_AGE:
        return None
    return _Age(int(match[1]), is_plus_group=bool(match[2]))


def find_layout(tables: list[Table]) -> Layout | None:
    """Returns, among the ways to read one text or sheet, the one with the most headings that make sense."""
    readings = [(table, table) for table in tables] + [(other, table) for table in tables if (other := turned(table))]
    layouts = (layout for table, original in readings if (layout := next(_layouts(table, original), None)))
    return max(layouts, key=lambda layout: len(layout.columns) + len(layout.ages), default=None)


def _layouts(table: Table, original: Table) -> Iterator[Layout]:
    """Yields a layout for each row near the top that could be the headings of a long table or a wide one."""
    for number, row in islice(table.rows.items(), ROWS_SEARCHED):
        roles = {column: role for column, item in row.items() if (role := _role(item))}
        ages = {column: age.years for column, item in row.items() if (age := _age(item))}
        columns: dict[str, int] = {}
        for column, role in roles.items():
            columns.setdefault(role, column)
        if {"year", "age"} <= columns.keys() and len(ages) < 2:
            others = [column for column in row if column not in ages and column not in roles]
            values = [column for column, role in roles.items() if role == "value"] or others
            if len(values) != 1:
                raise table.error(number, "beside year and age there should be one column of values. Head it Value.")
            yield Layout(table, number, columns | {"value": values[0]}, {}, original)
        elif len(ages) >= 2 and not any(_is_year(item) for item in row.values()):
            year = columns.get("year") or _column_of_years(table, number, min(ages))
            if year is not None:
                kept = {role: column for role, column in columns.items() if role in ("survey", "effort", "timing")}
                yield Layout(table, number, kept | {"year": year}, ages, original)


def _is_year(item: Item) -> bool:
    return bool(re.fullmatch(r"[12]\d{3}(?:\.0)?(?:[-/–]\d{2,4})?\*?", str(item)))


def _column_of_years(table: Table, row: int, first_age: int) -> int | None:
    """Returns the column left of the ages that starts with years, for a table whose corner does not say Year."""
    below = list(islice((cells for number, cells in table.rows.items() if number > row and len(cells) > 1), 3))
    for column in range(first_age):
        if below and all(_is_year(cells.get(column, "")) for cells in below):
            return column
    return None


def read_grid(layout: Layout, title: str, decimal: DecimalMark | None) -> list[AgeTable]:
    """Returns a table for each survey or fleet that the grid names, or one under `title` if it names none."""
    table, columns = layout.table, layout.columns
    measured = [*layout.ages, *(columns[role] for role in ("value", "effort", "timing") if role in columns)]
    reader = CellReader(table, layout.rows, measured, decimal)
    if len(set(layout.ages.values())) < len(layout.ages):
        raise table.error(
            layout.row, "an age is among the headings twice. Give each table a sheet or a file of its own."
        )
    _refuse_to_lose_an_age(layout, reader)
    groups: dict[str, list[tuple[int, int]]] = defaultdict(list)
    spellings: dict[str, str] = {}
    name = ""
    for row in layout.rows:
        if (year := _year(layout, reader, row, measured)) is not None:
            # A name may stand only beside its first row.
            item = table.rows[row].get(columns.get("survey", -1), name)
            name = f"{item:g}" if isinstance(item, float) else item
            name = spellings.setdefault(_however_typed(name), name)
            groups[name].append((row, year))
    leftovers = tuple(_leftovers(layout, reader, [row for rows in groups.values() for row, _ in rows]))
    surveys = [_one_survey(layout, reader, rows, name, title) for name, rows in groups.items()]
    return [replace(survey, leftovers=(*survey.leftovers, *leftovers)) for survey in surveys]


def _leftovers(layout: Layout, reader: CellReader, rows: list[int]) -> Iterator[Leftover]:
    """Yields all that holds numbers and is not among the ages of these rows."""
    table, original = layout.table, layout.original
    yield from other_columns(reader, layout.row, rows, [*layout.ages, *layout.columns.values()], layout.ages)
    yield from other_rows(table, sorted(set(layout.rows) - set(rows)), "It is a total or a note.", matters=False)
    if table.turned:
        inside = {line for cells in table.rows.values() for line in cells}
        outside = [row for row in original.rows if row not in inside]
        yield from other_rows(original, outside, "It lies outside the table.", matters=True)
    timed = {row for row, _ in _timing_cells(layout)}
    above = [row for row in table.rows if row < layout.row and row not in timed]
    yield from other_rows(table, above, "It comes before the table's headings.", matters=True)


def _refuse_to_lose_an_age(layout: Layout, reader: CellReader) -> None:
    """Refuses a column of numbers among or beside the ages, which may be an age whose heading cannot be read."""
    if not layout.ages:
        return
    headings = layout.table.rows[layout.row]
    for column in range(min(layout.ages) - 1, max(layout.ages) + 2):
        if column in layout.ages or column in layout.columns.values():
            continue
        heading = headings.get(column, "")
        numbers = sum(reader.number(reader.item(row, column)) is not None for row in layout.rows)
        is_mostly_numbers = 2 * numbers > len(layout.rows)
        is_beyond_a_text = layout.table.delimiter and column > max(headings)
        if is_mostly_numbers and _LIKE_AN_AGE.fullmatch(_plain(heading)) and not is_beyond_a_text:
            fault = f"is headed {heading!r}" if heading != "" else "has no heading"
            raise layout.table.error(
                layout.row,
                f"a series of numbers next to the ages {fault}. If it is an age, head it so, such as 1 or 10+; if not, "
                "give it a name or remove it.",
            )


def _year(layout: Layout, reader: CellReader, row: int, measured: list[int]) -> int | None:
    """Returns the year of a row, or None for a row of units, a footnote or a total."""
    first, year = reader.item(row, layout.columns["year"]), reader.year(row, layout.columns["year"])
    if year is not None:
        reader.refuse_extra_values(row, layout.row)
        return year
    numeric = any(reader.number(reader.item(row, column)) is not None for column in measured)
    if not numeric or SUMMARY_ROW.match(str(first or next(iter(layout.table.rows[row].values())))):
        return None
    raise layout.table.error(row, f"the year {first!r} is not a number." if first else "the year is missing.")


def _ages_in(layout: Layout, reader: CellReader, row: int) -> dict[int, _Age]:
    """Returns the age of each value in a row, by the value's column."""
    if layout.ages:
        headings = layout.table.rows[layout.row]
        return {column: age for column in layout.ages if (age := _age(headings[column]))}
    item = reader.item(row, layout.columns["age"])
    age = _age(item)
    if age is None:
        problem = f"the age {item!r} is not a whole number." if item != "" else "the age is missing."
        raise layout.table.error(row, problem)
    return {layout.columns["value"]: age}


def _one_survey(layout: Layout, reader: CellReader, rows: list[tuple[int, int]], name: str, title: str) -> AgeTable:
    """Returns the table of one survey or fleet, which has the `title` if it has no name.

    `rows` has the number and the year of each of its rows.
    """
    cells: dict[tuple[int, int], float] = {}
    efforts: dict[int, float] = {}
    idle: set[int] = set()
    # For each age that is marked as a plus group, the row that marks it.
    marked: dict[int, int] = {}
    for row, year in rows:
        if "effort" in layout.columns:
            effort = reader.amount(row, layout.columns["effort"], f"the effort for {year}", _MISSING) or math.nan
            if not np.array_equal(efforts.setdefault(year, effort), effort, equal_nan=True):
                raise layout.table.error(row, f"the effort for {year} differs from that in an earlier row.")
        for column, (age, is_plus_group) in _ages_in(layout, reader, row).items():
            if is_plus_group:
                marked.setdefault(age, layout.row if layout.ages else row)
            if (year, age) in cells:
                hint = "" if "survey" in layout.columns else " For several surveys, add a column headed Survey."
                raise layout.table.error(row, f"{year} at age {age} is given twice.{hint}")
            value = reader.amount(row, column, f"the value for {year} at age {age}", _MISSING)
            cells[year, age] = value / efforts.get(year, 1)
            if value > 0 and math.isnan(cells[year, age]):
                idle.add(year)
    plus_group = _plus_group(layout, marked, cells)
    has_plus_group = plus_group is not None
    if plus_group is not None:
        cells = {(year, age): value for (year, age), value in cells.items() if age <= plus_group}
    source = layout.table.label
    table = replace(from_cells(name or title, f"{source}, {name}" if name else source, cells), source=source, part=name)
    no_effort = tuple(table.leftover(named_span("year", run), "It has no effort.", UNUSED_DATA) for run in runs(idle))
    effort_by_year = np.array([efforts.get(year, np.nan) for year in table.years]) if efforts else None
    return replace(
        table,
        has_plus_group=has_plus_group,
        effort=effort_by_year,
        timing=_timing(layout, reader, rows),
        leftovers=no_effort,
    )


def _plus_group(layout: Layout, marked: dict[int, int], cells: dict[tuple[int, int], float]) -> int | None:
    """Returns the age of the plus group, which ends the table, or None if it has none.

    Older ages may stand empty beside it, as they do in a blank input. One that holds a value is refused.
    """
    filled = {age for (_, age), value in cells.items() if not math.isnan(value)}
    oldest = max(filled, default=0)
    plus_group = min((age for age in marked if age in filled or age > oldest), default=None)
    if plus_group is not None and plus_group < oldest:
        raise layout.table.error(
            marked[plus_group],
            f"age {plus_group}+ takes in all older fish, but age {oldest} has values too. Only the oldest age can be a "
            "plus group, and it must be the same in every year.",
        )
    return plus_group


def _timing_cells(layout: Layout) -> list[tuple[int, int]]:
    """Returns the row and the column of any cell beside the word Timing, above the table."""
    above = ((row, cells) for row, cells in layout.table.rows.items() if row < layout.row)
    return [(row, column + 1) for row, cells in above for column, item in cells.items() if _role(item) == "timing"]


def _timing(layout: Layout, reader: CellReader, rows: list[tuple[int, int]]) -> float | None:
    """Returns the survey's mean timing, from a column or from the cell beside the word Timing above the table."""
    places = [(row, layout.columns["timing"]) for row, _ in rows] if "timing" in layout.columns else []
    places += _timing_cells(layout)
    given = {row: value for row, column in places if not math.isnan(value := reader.amount(row, column, "the timing"))}
    for row, value in given.items():
        if value > 1:
            raise layout.table.error(row, f"the timing is {value:g}, and should be a share of the year, from 0 to 1.")
    return float(np.mean(list(given.values()))) if given else None
