"""Cohort analysis as live formulas, with no circular reference: a sheet of F, and one of N."""

import numpy as np

from xlbridge.layout.blocks import Block
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import Role, decimals, fitting
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.shared.sheets.grids import Stack, part
from xlbridge.methods.vpa.model.cohorts import Catches, Population, Terminal

THREE = decimals(3)

# From Pope's F, each of Newton's steps doubles the digits that are right.
_NEWTON_STEPS = 4
_ALL, _EARLIER, _LAST = slice(None), slice(None, -1), slice(-1, None)


def stack_on(sheet: Sheet, title: str, catches: Catches, row: int = 3) -> Stack:
    """Gives a sheet its title, and starts a stack of tables by year and age on it."""
    sheet.text("A1", title, Role.TITLE)
    sheet.set_widths(A=14)
    return Stack(sheet, row, catches.years, catches.ages, catches.plus)


def data_sheet(
    sheet: Sheet, catches: Catches, tables: dict[str, tuple[str, np.ndarray]], terminal: Terminal, tuned: bool
) -> None:
    """Lays out the data and the terminal F. `tables` has the title and the numbers of each table of fish, by key."""
    stack = stack_on(sheet, "The data", catches)
    known = {
        "m": ("Natural mortality", catches.m),
        "weight": ("Weight", catches.weight),
        "maturity": ("Share mature", catches.maturity),
    }
    for key, (title, values) in (tables | known).items():
        sheet.input(stack.grid(title), key, title, values, fitting(values, 3))
    sheet["ages"] = stack.ages
    put, whose = (sheet.python, ", from XSA") if tuned else (sheet.input, "")
    area = stack.headings(f"F in {catches.years[-1]}{whose}", "", 1, range(catches.true_ages))
    sheet["last_f"] = put(area, "", "", terminal.last_year, THREE)
    if terminal.oldest_age is not None:
        area = stack.grid(f"F at the oldest true age{whose}", range(catches.true_ages - 1, catches.true_ages))
        sheet["oldest_f"] = put(area._replace(bottom=area.bottom - 1), "", "", terminal.oldest_age, THREE)
    if terminal.uncaught is not None:
        title = f"Numbers in {catches.years[-1]} at the ages with no catch{whose}"
        area = stack.headings(title, "", 1, range(catches.true_ages))
        sheet["uncaught"] = put(area, "", "", terminal.uncaught, fitting(terminal.uncaught)).labelled(title)
    for key, (title, values) in optional_tables(catches).items():
        sheet.input(stack.grid(title), key, title, values, fitting(values, 3))
    for blocks in (sheet.stored, sheet.watched):
        blocks[:] = [block.labelled(block.label or "Terminal F") for block in blocks]


def optional_tables(catches: Catches) -> dict[str, tuple[str, np.ndarray]]:
    """Returns the title and the numbers of each table that a stock may lack and this one has, by key."""
    tables = {}
    if catches.catch_weight is not None:
        tables["catch_weights"] = "Weight in the catch", catches.catch_weight
    if catches.before_spawning:
        tables["f_before_spawning"] = "Share of F before spawning", catches.before_spawning.f
        tables["m_before_spawning"] = "Share of M before spawning", catches.before_spawning.m
    return tables


class CohortSheets:
    """Lays out the sheets F and N, whose grids are then `f` and `n`. `suffix` tells apart a second analysis."""

    def __init__(
        self,
        book: Workbook,
        data: Sheet,
        catch: Block,
        population: Population,
        averaged: int,
        exact: bool,
        suffix: str = "",
    ) -> None:
        catches = self._catches = population.catches
        self._data = data
        self._catch = catch
        aside = f",{suffix}" if suffix else ""
        self._f_sheet = book.sheet(f"F{suffix}", f"Fishing mortality by year and age{aside}.")
        self._n_sheet = book.sheet(f"N{suffix}", f"Numbers at the start of each year{aside}.")
        f_area = stack_on(self._f_sheet, "Fishing mortality" + suffix, catches).grid("F")
        n_area = stack_on(self._n_sheet, "Numbers at the start of the year" + suffix, catches).grid("N")
        self.f = Block.covering(f_area, "", THREE)
        self.n = Block.covering(n_area, "", fitting(population.n))
        oldest = catches.true_ages - 1
        self._followed(book, slice(oldest), exact, suffix)
        self._ends(oldest, averaged, exact)
        book.checks.compare_range(f"F{suffix}", self.f, population.f, absolute=True)
        book.checks.compare_range(f"N{suffix}", self.n, population.n, each=True)

    def _fill(self, sheet: Sheet, grid: Block, rows: slice, columns: slice, formula: str, **more: Block) -> None:
        """Fills part of a grid. In the formula, {c}, {m} and {f} are the same year and age of the catch, M and F."""
        name, area = f"part{len(sheet.blocks)}_", part(grid, rows, columns).area
        sources = {
            key: part(block, rows, columns)
            for key, block in (("c", self._catch), ("m", self._data["m"]), ("f", self.f))
        }
        for key, block in (sources | more).items():
            sheet[name + key] = block
            formula = formula.replace(f"{{{key}}}", f"{{{name}{key}}}")
        sheet.formula(area, "", "", formula, grid.number_format)

    def _followed(self, book: Workbook, columns: slice, exact: bool, suffix: str) -> None:
        """Fills the cells that have survivors in the next year, from which their F and N follow."""
        survivors = part(self.n, slice(1, None), slice(1, columns.stop + 1))
        self._fill(self._n_sheet, self.n, _EARLIER, columns, "={next}*EXP({f}+{m})", next=survivors)
        formula, more = "=LN(1+{c}*EXP(-{m}/2)/{next})", {"next": survivors}
        if exact:
            sheet = book.sheet(f"Steps{suffix}", "Pope's F, and Newton's steps from it to the Baranov equation's.")
            stack = stack_on(sheet, "Solving the Baranov equation" + suffix, self._catches)
            for step in range(_NEWTON_STEPS):
                grid = Block.covering(
                    stack.grid(f"After step {step}" if step else "Pope's approximation"), "", decimals(6)
                )
                self._fill(sheet, grid, _EARLIER, columns, formula, **more)
                # {g} is the guess at F in the grid just filled.
                z = "({g}+{m})"
                miss = f"{{g}}/{z}*(EXP{z}-1)-{{c}}/{{next}}"
                slope = f"{{m}}/{z}^2*(EXP{z}-1)+{{g}}/{z}*EXP{z}"
                formula, more = f"={{g}}-({miss})/({slope})", {"next": survivors, "g": part(grid, _EARLIER, columns)}
            end_of_first_grid = grid.area._replace(left=grid.area.right, top=len(self._catches.years) + 4).first
            sheet.print_areas = [f"A1:{end_of_first_grid.address}"]
        self._fill(self._f_sheet, self.f, _EARLIER, columns, formula, **more)

    def _ends(self, oldest: int, averaged: int, exact: bool) -> None:
        """Fills the last cell of each cohort from its terminal F, and then any plus group."""
        sheet, true_ages, edge = self._f_sheet, slice(oldest + 1), slice(oldest, oldest + 1)
        self._fill(sheet, self.f, _LAST, true_ages, "={given}", given=self._data["last_f"])
        if "oldest_f" in self._data.blocks:
            self._fill(sheet, self.f, _EARLIER, edge, "={given}", given=self._data["oldest_f"])
        else:
            sheet["below"] = part(self.f, _EARLIER, slice(oldest - averaged, oldest))
            sheet.formula(part(self.f, _EARLIER, edge).area, "", "", "=AVERAGE({below:across})", THREE)
        baranov = "={c}*({f}+{m})/({f}*(1-EXP(-{f}-{m})))"
        numbers = baranov if exact else "={c}*EXP({m}/2)/(1-EXP(-{f}))"
        if "uncaught" in self._data.blocks:
            either = f"=IF(ISNUMBER({{given}}),{{given}},{numbers.removeprefix('=')})"
            self._fill(self._n_sheet, self.n, _LAST, true_ages, either, given=self._data["uncaught"])
        else:
            self._fill(self._n_sheet, self.n, _LAST, true_ages, numbers)
        self._fill(self._n_sheet, self.n, _EARLIER, edge, numbers)
        if self._catches.plus:
            self._fill(sheet, self.f, _ALL, _LAST, "={younger}", younger=part(self.f, _ALL, edge))
            self._fill(self._n_sheet, self.n, _ALL, _LAST, baranov)
