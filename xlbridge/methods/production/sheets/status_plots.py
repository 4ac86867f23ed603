"""The charts that every assessment shows, and the sheet of lines that they are drawn from."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Axis, Stroke, Trace
from xlbridge.layout.sheet import Sheet, Table
from xlbridge.layout.styles import GENERAL, GREEN, GREY, NAVY, ORANGE, PALETTE, WHOLE, Role, axis_format, decimals
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.reading.headings import numbered
from xlbridge.methods.production.sheets.kobe import TOP_ROW, axis_end, kobe_plot, quarters
from xlbridge.methods.production.sheets.model_table import growth, index_years
from xlbridge.methods.shared.sheets.axes import years_axis
from xlbridge.methods.shared.sheets.summary_page import Plot, place_pages
from xlbridge.numerics.arrays import Floats, Integers

CURVE_SHARES = np.array([1e-6, *np.arange(1, 41) / 40])

_MOST_IN_A_CLOUD = 500
_LONGEST_NAME = 22


class Plots:
    """The maker of an assessment's charts, which adds the lines that they need to the sheet Chart lines.

    `model` is the sheet Model, with the columns year, catch, biomass and each index.
    """

    def __init__(
        self, book: Workbook, model: Sheet, years: Integers, catch: Floats, biomass: Floats, unit: str
    ) -> None:
        self.lines = book.sheet("Chart lines", "The curves and the reference lines in the charts.")
        self.lines.text("A1", "Lines for the charts", Role.TITLE)
        self.lines.frozen_at, self.lines.print_areas = f"A{TOP_ROW + 1}", [f"A1:N{TOP_ROW + len(CURVE_SHARES)}"]
        self._model = model
        self._keys_given = 0
        self.across = years_axis(years, 1)
        self.biomass = Axis(f"Biomass ({unit})", axis_format(biomass), 0)
        self.catch = Axis(f"Catch ({unit})", axis_format(catch), 0)
        self.ends = self.table(2).formula("", "Year", "={Model!year:last}+1", WHOLE, first="={Model!year:first}")

    def table(self, rows: int) -> Table:
        """Starts a table to the right of all the others."""
        return self.lines.next_table(TOP_ROW, rows)

    def key(self) -> str:
        """Returns a new key, for a column that a later formula reads."""
        self._keys_given += 1
        return f"line{self._keys_given}"

    def level(self, label: str, value: Block | None, colour: str = GREEN) -> Trace:
        """Returns a level line across all the years, at `value` or else at 1."""
        shown = value.number_format if value else WHOLE
        return Trace(label, self.ends, self.table(2).formula("", label, f"={value or 1}", shown), Stroke.DASHED, colour)

    def stock(self, fitted: Sequence[Trace], bmsy: Block) -> Plot:
        return Plot("Biomass", self.across, self.biomass, [*fitted, self.level("Bmsy", bmsy)])

    def catches(self, msy: Block) -> Plot:
        caught = Trace("Catch", self._model["year"], self._model["catch"], Stroke.JOINED, ORANGE)
        return Plot("Catch", self.across, self.catch, [caught, self.level("MSY", msy)])

    def status(self, biomass: Block, fishing: Block, more: Sequence[Trace] = ()) -> Plot:
        years = self._model["year"]
        traces = Trace("B/Bmsy", years, biomass, colour=NAVY), Trace("F/Fmsy", years, fishing, colour=ORANGE)
        return Plot(
            "Status against MSY",
            self.across,
            Axis("Ratio", GENERAL, 0),
            [*traces, *more, self.level("At MSY", None, GREY)],
        )

    def observed(self, position: int, label: str, divisor: str = "", colour: str = ORANGE) -> Trace:
        """Returns the points of an index. `divisor` is added to each value's formula, and in it # stands for the row.

        Excel draws empty text as zero, so a year without a value repeats the point before.
        """
        index = f"Model!{numbered('index', position)}"
        years = f"{{Model!{index_years(self._model)}:all}}"
        table = self.table(self._model[index_years(self._model)].area.shape[0])
        year = self.key()
        first = f"=SUMPRODUCT(MIN({years}+(1-ISNUMBER({{{index}:all}}))*ROWS({years})))"
        x = table.formula(year, "Year", f"=IF(ISNUMBER({{{index}}}),{{Model!year}},{{{year}:prev}})", WHOLE, first)
        row = f"{{{year}}}-{{Model!year:first}}+1"
        y = table.formula("", label, f"=INDEX({{{index}:all}},{row}){divisor.replace('#', row)}", GENERAL)
        return Trace(label, x, y, Stroke.POINTS, colour)

    def index_fit(self, position: int, title: str, values: Floats, fitted: Block, residuals: Block) -> list[Plot]:
        """Returns two plots of one index: its fit, and its residuals."""
        years = self._model[index_years(self._model)]
        traces = [self.observed(position, "Observed"), Trace("Fitted", years, fitted)]
        bars = [Trace("Residual", years, residuals, Stroke.BARS)]
        return [
            Plot(title, self.across, Axis(title, axis_format(values), 0), traces),
            Plot(f"Residuals: {title}", Axis("Year", WHOLE), Axis(residuals.label.rstrip("0123456789 ")), bars),
        ]

    def indices(self, titles: Sequence[str], divisors: Sequence[str], fitted: Trace) -> Plot:
        """Returns one plot of all the indices, each over its q. In a divisor, # stands for the row."""
        traces = [
            self.observed(position, title[:_LONGEST_NAME], divisor, PALETTE[position])
            for position, (title, divisor) in enumerate(zip(titles, divisors, strict=True))
        ]
        return Plot("The indices, scaled to biomass", self.across, self.biomass, [*traces, fitted])

    def curve(self, label: str, r: Block, k: Block, p: str | None, colour: str = PALETTE[1]) -> Trace:
        """Returns the production curve, from no biomass to K. Fox's model has no p."""
        table = self.table(len(CURVE_SHARES))
        share, biomass = self.key(), self.key()
        table.input(share, "Share of K", CURVE_SHARES, decimals(3), watched=False)
        x = table.formula(biomass, "Biomass", f"={{{share}}}*{k}", self._model["biomass"].number_format)
        surplus = growth(f"{{{biomass}}}", str(r), str(k), p)
        y = table.formula("", label, f"={surplus}", self._model["catch"].number_format)
        return Trace(label, x, y, colour=colour)

    def production(self, curve: Trace, biomass: Block) -> Plot:
        caught = Trace("Each year's catch", biomass, self._model["catch"], Stroke.JOINED, ORANGE)
        return Plot("Production and catch", self.biomass, self.catch, [curve, caught])

    def kobe(
        self,
        path: tuple[Block, Block],
        now: tuple[Block, Block],
        cloud: tuple[Block, Block] | None,
        sizes: tuple[ArrayLike, ArrayLike],
    ) -> Plot:
        """Returns the Kobe plot. Each pair is B/Bmsy and then F/Fmsy, and `sizes` has what the axes must show."""
        right, top = (axis_end(float(np.nanmax(np.asarray(values, dtype=float)))) for values in sizes)
        traces = quarters(self.lines, right, top)
        if cloud:
            count = min(_MOST_IN_A_CLOUD, cloud[0].area.shape[0])
            traces.append(Trace("Uncertainty", cloud[0][:count], cloud[1][:count], Stroke.CLOUD, GREY))
        traces += [
            Trace("Each year", *path, Stroke.JOINED, NAVY),
            Trace("First", path[0][0], path[1][0], Stroke.MARK, PALETTE[5]),
            Trace("Now", *now, Stroke.MARK, "000000"),
        ]
        return kobe_plot(right, top, traces)


def charts_page(sheet: Sheet, plots: Sequence[Plot]) -> None:
    sheet.text("A1", "The fishery, and the fit to each index", Role.TITLE)
    place_pages(sheet, 3, plots)
