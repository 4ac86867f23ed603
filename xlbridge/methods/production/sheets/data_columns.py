"""A stock's data and other inputs on a sheet: as inputs, or on a working copy as links to those."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Place, Sheet, Table
from xlbridge.layout.styles import GENERAL, WHOLE, Role, decimals, fitting
from xlbridge.methods.production.model.series import Series
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.reading.stock import Stock
from xlbridge.methods.production.reading.vocabulary import units_in
from xlbridge.methods.production.sheets.model_table import LONGEST_HEADING, Words, index_heading, tidy_heading
from xlbridge.xlsx.address import Area

PANEL_ROWS = 7


def catch_heading(columns: Mapping[str, str]) -> str:
    """Returns the heading for the catch that was fitted: the user's own, unless it is a sum of parts."""
    heading = columns.get("catch", "catch")
    if "catch2" not in columns:
        return heading
    return f"Total catch ({units_in(heading)})" if units_in(heading) else "Total catch"


def words_of(stock: Stock) -> Words:
    """Returns the stock's own headings, tidied for a sheet."""
    catch, effort = tidy_heading(catch_heading(stock.headings)), tidy_heading(stock.headings.get("effort", "effort"))
    return Words(catch, tidy_heading(stock.series.indices[0].title), units_in(catch) or "units of catch", effort)


def data_lines(stock: Stock) -> list[tuple[str, str]]:
    """Returns the lines on About that say where the data came from."""
    columns = "; ".join(f"{role} from “{text[:LONGEST_HEADING]}”" for role, text in stock.headings.items())
    return [("Data", stock.source), ("Years", stock.coverage), ("Columns", columns)]


@dataclass
class DataCells:
    """The writer of a sheet's data: a table that starts PANEL_ROWS under `top`, and panels of cells above it.

    Panels are added from left to right, and `left` is the first column of the next.

    A working copy has the sheet that is its `origin`, a `resampled` formula for each index, and formulas for the
    parameters that Python `stored`.
    """

    sheet: Sheet
    top: int
    series: Series
    words: Words
    origin: Sheet | None = None
    resampled: Callable[[int], str] | None = None
    stored: Mapping[str, str] = field(default_factory=dict)
    left: int = 10

    def table(self) -> Table:
        """Starts the table, with the year, the catch and the first index. It has a row for each year of the index."""
        table = self.sheet.table(f"A{self.top + PANEL_ROWS}", len(self.series.index_years))
        with table.of_length(len(self.series)):
            self._column(table, "year", "Year", self.series.years, WHOLE)
            self._column(table, "catch", self.words.catch, self.series.catch, fitting(self.series.catch))
        self.index(table, 0)
        return table

    def title(self, position: int) -> str:
        """Returns the heading of the index at this position."""
        return tidy_heading(self.series.indices[position].title) if position else self.words.index

    def index(self, table: Table, position: int) -> None:
        """Adds the column of an index: resampled, an input, or catch over effort."""
        key, values = numbered("index", position), self.series.indices[position].values
        if self.resampled:
            block = table.formula(key, self.title(position), self.resampled(position), fitting(values))
        elif position or self.series.effort is None:
            block = table.input(key, self.title(position), values, fitting(values))
        else:
            cpue = '=IF(SIGN(N({effort}))*SIGN({catch})>0,{catch}/{effort},"")'
            block = table.formula(key, self.title(position), cpue, fitting(values))
        self.sheet.widths[block.area.left] = 16

    def effort(self, table: Table) -> None:
        """Adds the column of any effort, which a working copy does without."""
        if self.series.effort is not None and not self.origin:
            with table.of_length(len(self.series)):
                table.input("effort", self.words.effort, self.series.effort, fitting(self.series.effort))

    def errors(self, table: Table, position: int) -> None:
        """Adds the column of an index's standard errors, if it has them."""
        errors = self.series.indices[position].se
        if errors is None:
            return
        # A link to an empty cell gives 0, which this format hides.
        shown = decimals(4) + ";;" if self.origin else decimals(4)
        self._column(table, numbered("se", position), index_heading("SE", position, self.series), errors, shown)

    def setting(self, place: Place, key: str, label: str, value: ArrayLike, number_format: str) -> Block:
        """Writes an input, or on a working copy a link to it."""
        if self.origin:
            return self.sheet.formula(place, key, label, f"={{{self.origin.title}!{key}}}", number_format)
        return self.sheet.input(place, key, label, value, number_format)

    def optimum(self, place: Place, key: str, label: str, value: float, number_format: str) -> Block:
        """Writes a fitted parameter, or on a working copy the formula for the stored one."""
        if self.origin:
            return self.sheet.formula(place, key, label, self.stored[key], number_format)
        return self.sheet.optimum(place, key, label, value, number_format)

    def panel(self, width: int) -> list[Block]:
        """Returns the empty columns of a new panel. A label in the first may run into the gap on its left."""
        columns = range(self.left, self.left + width)
        self.left += width + 1
        bottom = self.top + PANEL_ROWS - 1
        return [Block.covering(Area(self.sheet.title, self.top, column, bottom, column)) for column in columns]

    def index_panel(self, labels: Sequence[str], with_extra_se: bool = True) -> list[list[Area]]:
        """Adds a panel with a column for each index. Returns, for each index, the empty cell beside each label."""
        names, *columns = self.panel(len(self.series.indices) + 1)
        for row, label in enumerate(("Index", *labels)):
            self.sheet.text(names[row].area, label, Role.LABEL)
        for position, column in enumerate(columns):
            # An input, so that `refresh` can name the index in its warnings.
            self.setting(
                column[0].area,
                numbered("title", position),
                f"Name of index {position + 1}",
                self.title(position),
                GENERAL,
            )
            self.sheet.widths[column.area.left] = 16
        if with_extra_se and self.series.indices[0].se is not None:
            extra = self.series.indices[0].extra_se
            self.setting(columns[0][PANEL_ROWS - 1].area, "extra_se", "Extra s.e.", extra, GENERAL)
        return [[column[row + 1].area for row in range(len(labels))] for column in columns]

    def _column(self, table: Table, key: str, heading: str, values: ArrayLike, number_format: str) -> None:
        if self.origin:
            table.formula(key, heading, f"={{{self.origin.title}!{key}}}", number_format)
        else:
            table.input(key, heading, values, number_format)
