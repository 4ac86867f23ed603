"""Reads the arguments of a cohort analysis back from the sheet Data, which `vpa` and `escape` both have."""

import re
from functools import cached_property

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, Line
from xlbridge.layout.saved import Saved
from xlbridge.methods.option_kinds import as_text
from xlbridge.methods.saved_options import table_named
from xlbridge.methods.shared.reading.biology import STOCK_NAMES
from xlbridge.methods.shared.reading.saved_grids import (
    DATA,
    biology_in,
    from_youngest_up,
    grid_in,
    optional_biology_in,
    row_in,
)
from xlbridge.methods.vpa.options import LEAST_F, MOST_F
from xlbridge.methods.vpa.reading.catches import mean_ages
from xlbridge.methods.vpa.reading.stock_biology import LEAST_M

_TRENDS = "Trends"


class SavedCatches:
    """The table of fish that has this key, and all that goes with it. `assumed` grows as the rest are read."""

    def __init__(self, saved: Saved, key: str) -> None:
        self._saved, self._key = saved, key
        self._grid = grid_in(saved, DATA, key)
        self.years = range(min(self._grid.numbers), max(self._grid.numbers) + 1)
        self.ages = range(self._grid.ages[0], self._grid.ages[-1] + 1)
        self.assumed: dict[str, str] = {}

    @cached_property
    def plus(self) -> bool:
        """Whether the last age is a plus group, which has no terminal F of its own."""
        saved = self._saved
        last_f = saved.area(DATA, "last_f")
        if last_f is None and (title := saved.find(DATA, r"F in \d+, from XSA")):
            last_f = next((area for area in saved.marked(DATA) if area.top > title[0].row), None)
        return (last_f or saved.needed(DATA, "last_f")).right < saved.needed(DATA, self._key).right

    @property
    def true_ages(self) -> range:
        return self.ages[:-1] if self.plus else self.ages

    @cached_property
    def years_before(self) -> range:
        """The years that the workbook was made with."""
        last = int(self._saved.wording(DATA, r"F in (\d+)", "the year of the terminal F")[1])
        found = self._saved.find(_TRENDS, "Year$")
        first = self._saved.value(found[0].moved(1, 0)) if found else None
        return range(int(first) if isinstance(first, float) else self.years[0], last + 1)

    @property
    def is_exact(self) -> bool:
        """Whether the Baranov equation is solved, which takes a sheet of steps."""
        return "Steps" in self._saved.book.sheets

    @property
    def shape(self) -> dict[str, object]:
        """The options that give other catches these ages, which any numbers by age are counted from."""
        return {"ages": as_text(self.ages), "plus_group": self.ages[-1] if self.plus else "none"}

    def table(self, name: str, key: str | None = None) -> HeldFile:
        """Returns the table of fish as a file, or the other table that has `key`."""
        grid = grid_in(self._saved, DATA, key) if key else self._grid
        return table_named(self._saved, name, grid.lines(self.plus))

    def biology(self) -> dict[str, object]:
        stock = self._saved.wording(_TRENDS, "|".join(map(re.escape, STOCK_NAMES)), "the name of the stock's size")[0]
        return biology_in(self._saved, self.ages, stock, LEAST_M) | optional_biology_in(self._saved, self.ages)

    def f_ages(self, usual: range | None = None) -> str | None:
        """Returns the ages of mean F, or None if they are the `usual` ones, or without those cohort analysis's own."""
        first, last = self._saved.wording(_TRENDS, r"Mean F, ages (\d+) to (\d+)", "the ages of mean F").groups()
        positions = mean_ages(None, self.ages, self.plus)
        chosen = range(int(first), int(last) + 1)
        return None if chosen == (usual or self.ages[positions.start : positions.stop]) else as_text(chosen)

    def terminal(self) -> dict[str, object]:
        """Returns the arguments terminal_f and oldest_f."""
        last_f = row_in(self._saved, DATA, "last_f", LEAST_F, MOST_F)
        by_age = from_youngest_up(last_f, self.true_ages)
        if by_age is None:
            raise self._saved.refusal(self._saved.needed(DATA, "last_f").first, f"the F at age {self.ages[0]}")
        if self.years[-1] != self.years_before[-1]:
            self.assumed["terminal_f"] = (
                f"The terminal F, which stood under {self.years_before[-1]}, is taken to be that of {self.years[-1]}."
            )
        if self._saved.area(DATA, "oldest_f") is None:
            return {"terminal_f": by_age}
        oldest = self._oldest_f(last_f[max(last_f)])
        if len(set(oldest.values())) == 1:
            return {"terminal_f": by_age, "oldest_f": oldest[self.years[0]]}
        lines: list[Line] = [["Year", *map(str, self.true_ages)]]
        lines += [[year, *[None] * (len(self.true_ages) - 1), f] for year, f in oldest.items()]
        lines.append([self.years[-1], *(last_f[min(age, max(last_f))] for age in self.true_ages)])
        return {"terminal_f": table_named(self._saved, "terminal_f", lines)}

    def _oldest_f(self, last: float) -> dict[int, float]:
        """Returns F at the oldest true age in each year but the last.

        An added year takes the F that all the others have, or else the `last` year's terminal F.
        """
        saved, age = self._saved, self.true_ages[-1]
        grid = grid_in(saved, DATA, "oldest_f", LEAST_F, MOST_F, has_gaps=True)
        for year, row in grid.numbers.items():
            for other in row:
                if other != age or year == self.years[-1] >= self.years_before[-1]:
                    raise saved.refusal(grid.cells[year][other], "empty, since no cohort ends with it")
        known = {year: row[age] for year, row in grid.numbers.items() if row}
        carried = known[min(known)] if len(set(known.values())) == 1 else last
        for year in self.years[:-1]:
            if year not in known and year < self.years_before[-1]:
                if year in grid.cells:
                    raise saved.refusal(grid.cells[year][age], "the F at the oldest true age")
                raise InputError(f"{saved.label}: on {DATA}, F at the oldest true age has no row for {year}.")
        return {year: known.get(year, carried) for year in self.years[:-1]}
