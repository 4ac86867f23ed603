"""Tables by year and age on a sheet of one of our workbooks, as its user has left them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, Line
from xlbridge.layout.given import LARGEST
from xlbridge.layout.saved import Saved
from xlbridge.methods.saved_options import as_typed, table_named
from xlbridge.methods.shared.numbers_by_age import OLDEST_AGE
from xlbridge.methods.shared.reading.biology import STOCK_NAMES
from xlbridge.xlsx.address import Area, Cell

DATA = "Data"

_YEAR, _LAST_YEAR = "Year", 9999
_MOST_M, _MOST_WEIGHT = 10, 1e9


class Grid(NamedTuple):
    """A table's numbers, by year and then by age. An empty cell has none. `cells` has the place of every one."""

    numbers: dict[int, dict[int, float]]
    cells: dict[int, dict[int, Cell]]
    ages: list[int]

    def lines(self, plus: bool = False) -> list[Line]:
        """Returns the headings, and a row for each year. With `plus`, the last age is a plus group."""
        headings = [*map(str, self.ages[:-1]), f"{self.ages[-1]}{'+' if plus else ''}"]
        return [[_YEAR, *headings], *([year, *map(row.get, self.ages)] for year, row in self.numbers.items())]


def grid_in(
    saved: Saved, sheet: str, key: str, least: float = 0, most: float = LARGEST, has_gaps: bool = False
) -> Grid:
    """Reads an input with its years and ages, and with any rows that were inserted or typed under it.

    Years with no number at either end are left out. Raises InputError at a bad cell.
    """
    area = saved.needed(sheet, key)
    corner = _corner(saved, area)
    columns = _ages_beside(saved, corner, area)
    cells: dict[int, dict[int, Cell]] = {}
    for row in _rows_of_data(saved, corner, area, columns):
        label = corner._replace(row=row)
        year = _whole(saved, label, "a year", _LAST_YEAR)
        if year in cells:
            raise InputError(f"{saved.label}: {label} has the year {year}, which is in that table already.")
        cells[year] = {age: Cell(sheet, row, column) for column, age in columns.items()}
    filled = [year for year, row in cells.items() if any(saved.value(cell) is not None for cell in row.values())]
    if not filled:
        raise InputError(f"{saved.label}: the table that starts at {area.first} has no value.")
    numbers = {
        year: {
            age: saved.number(cell, least, most)
            for age, cell in cells[year].items()
            if not (has_gaps and saved.value(cell) is None)
        }
        for year in sorted(cells)
        if min(filled) <= year <= max(filled)
    }
    _note_the_extent(saved, key, corner, [cell for row in numbers for cell in cells[row].values()])
    return Grid(numbers, cells, list(columns.values()))


def row_in(saved: Saved, sheet: str, key: str, least: float, most: float) -> dict[int, float]:
    """Reads an input of one row, by the ages above it."""
    area = saved.needed(sheet, key)
    columns = range(area.left, area.right + 1)
    above = range(area.top - 1, 0, -1)
    top = next((row for row in above if isinstance(saved.value(Cell(sheet, row, area.left)), float)), area.top)
    ages = _ages_in(saved, [Cell(sheet, top, column) for column in columns], area)
    return {age: saved.number(Cell(sheet, area.top, column), least, most) for column, age in ages.items()}


def from_youngest_up(numbers: Mapping[int, float], ages: Sequence[int]) -> float | str | None:
    """Returns the numbers for these ages as a user would type them, or None if they start at an older age.

    The last serves for all older ages, so it is not repeated.
    """
    values = [numbers[age] for age in takewhile(numbers.__contains__, ages)]
    while len(values) > 1 and values[-1] == values[-2]:
        values.pop()
    return as_typed(values) if values else None


def biology_in(saved: Saved, ages: Sequence[int], stock: str, least_m: float) -> dict[str, object]:
    """Returns the arguments m, weights and maturity. `stock` is what the workbook calls the sum over ages."""
    has_weights, has_maturity = divmod(STOCK_NAMES.index(stock), 2)
    weights = _by_year_and_age(saved, "weights", grid_in(saved, DATA, "weight", 0, _MOST_WEIGHT), ages)
    maturity = _by_year_and_age(saved, "maturity", grid_in(saved, DATA, "maturity", 0, 1), ages)
    return {
        "m": _by_year_and_age(saved, "natural_mortality", grid_in(saved, DATA, "m", least_m, _MOST_M), ages),
        # Where these were not given, the sheet is filled with ones.
        "weights": weights if has_weights or weights != 1 else None,
        "maturity": maturity if has_maturity or maturity != 1 else None,
    }


def optional_biology_in(saved: Saved, ages: Sequence[int]) -> dict[str, object]:
    """Returns the catch weights and the shares before spawning, where the workbook has them."""
    limits = {"catch_weights": _MOST_WEIGHT, "f_before_spawning": 1, "m_before_spawning": 1}
    return {
        name: _by_year_and_age(saved, name, grid_in(saved, DATA, name, 0, most), ages)
        for name, most in limits.items()
        if saved.area(DATA, name)
    }


def indices_table(saved: Saved, name: str, heading: str, indices: Sequence[tuple[str, Grid]]) -> HeldFile:
    """Returns one file of several surveys' or fleets' indices, each of which comes with its title."""
    ages = ages_covered([grid for _, grid in indices])
    lines: list[Line] = [[heading, _YEAR, *map(str, ages)]]
    titles = [title.casefold() for title, _ in indices]
    for at, (title, grid) in enumerate(indices):
        distinct = f"{title} {at + 1}" if titles.count(titles[at]) > 1 else title
        lines += [[distinct, year, *map(row.get, ages)] for year, row in grid.numbers.items()]
    return table_named(saved, name, lines)


def ages_covered(grids: Sequence[Grid]) -> range:
    """Returns the ages from the youngest to the oldest at which some table has a number above zero."""
    ages = [age for grid in grids for row in grid.numbers.values() for age, number in row.items() if number]
    ages = ages or grids[0].ages
    return range(min(ages), max(ages) + 1)


def _by_year_and_age(saved: Saved, name: str, grid: Grid, ages: Sequence[int]) -> float | str | HeldFile:
    first, *others = grid.numbers.values()
    by_age = from_youngest_up(first, ages) if all(row == first for row in others) and {*ages} <= {*first} else None
    return table_named(saved, name, grid.lines()) if by_age is None else by_age


def _corner(saved: Saved, area: Area) -> Cell:
    """Returns the cell that heads a table's years."""
    for row in range(area.top - 1, 0, -1):
        for column in range(1, area.left):
            if saved.value(cell := Cell(area.sheet, row, column)) == _YEAR:
                return cell
        if any(other.top <= row <= other.bottom for other in saved.marked(area.sheet) if other.left <= area.right):
            break
    raise InputError(f"{saved.label}: the heading {_YEAR} is missing from the table that starts at {area.first}.")


def _ages_beside(saved: Saved, corner: Cell, area: Area) -> dict[int, int]:
    """Returns the ages by their columns. An index may be of fewer ages than its headings show."""
    right = area.right
    while isinstance(saved.value(corner._replace(column=right + 1)), float):
        right += 1
    return _ages_in(saved, [corner._replace(column=column) for column in range(corner.column + 1, right + 1)], area)


def _ages_in(saved: Saved, headings: Sequence[Cell], area: Area) -> dict[int, int]:
    """Passes over a column that the user has inserted, which has no age above it."""
    ages: dict[int, int] = {}
    for cell in headings:
        if isinstance(saved.value(cell), float):
            ages[cell.column] = _whole(saved, cell, "an age", OLDEST_AGE)
            if ages[cell.column] != (wanted := next(iter(ages.values())) + len(ages) - 1):
                raise saved.refusal(cell, f"the next age, {wanted}")
        elif area.left <= cell.column <= area.right:
            under = area._replace(left=cell.column, right=cell.column).cells()
            if all(_is_typed_number(saved, place) for place in under):
                raise saved.refusal(cell, "an age")
    if not ages:
        raise InputError(f"{saved.label}: the ages are missing from above {area}.")
    return ages


def _rows_of_data(saved: Saved, corner: Cell, area: Area, columns: Mapping[int, int]) -> Iterator[int]:
    """Yields the rows that have a year or a typed number, down to the next table's headings."""
    for row in range(corner.row + 1, saved.book.extent[0] + 1):
        label = saved.value(corner._replace(row=row))
        cells = [Cell(area.sheet, row, column) for column in columns]
        has_year = isinstance(label, float)
        if row > area.bottom and not has_year and list(map(saved.value, cells)) == list(columns.values()):
            return
        if has_year or any(_is_typed_number(saved, cell) for cell in cells):
            yield row


def _is_typed_number(saved: Saved, cell: Cell) -> bool:
    return isinstance(saved.value(cell), float) and cell not in saved.book.formulas


def _whole(saved: Saved, cell: Cell, what: str, most: int) -> int:
    value = saved.value(cell)
    if not (isinstance(value, float) and value.is_integer() and 0 <= value <= most):
        raise saved.refusal(cell, what)
    return int(value)


def _note_the_extent(saved: Saved, key: str, corner: Cell, cells: Sequence[Cell]) -> None:
    """Tells `saved` of the rows above and under an input that were taken as data."""
    area = saved.needed(corner.sheet, key)
    top, bottom = min(area.top, min(cells).row), max(area.bottom, max(cells).row)
    for first, last in ((top, area.top - 1), (area.bottom + 1, bottom)):
        if first <= last:
            saved.added.append(Area(area.sheet, first, corner.column, last, max(cells).column))
    saved.inputs[area.sheet, key.casefold()] = area._replace(top=top, bottom=bottom)
