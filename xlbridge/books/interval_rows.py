"""Box 11.7's twelve rows of formulas above a table of samples, and the chart of the biomass band."""

from collections.abc import Sequence

from xlbridge.books.quantities import Quantity
from xlbridge.layout.blocks import Block
from xlbridge.layout.charts import Stroke, Trace
from xlbridge.layout.checks import Checks, Tolerance
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import BLUE, GREEN, WHOLE, decimals
from xlbridge.models.bootstrap import Bootstrap
from xlbridge.models.intervals import LOWER_TAIL, NORMAL_QUANTILE, UPPER_TAIL

_SAME = ""
_ROWS = (
    ("upper", "Upper 95%", f"=PERCENTILE({{samples:down}},{UPPER_TAIL})", _SAME),
    ("mean", "Average", "=AVERAGE({samples:down})", _SAME),
    ("lower", "Lower 95%", f"=PERCENTILE({{samples:down}},{LOWER_TAIL})", _SAME),
    ("estimate", "Optimum", "={original}", _SAME),
    ("median", "Median", "=MEDIAN({samples:down})", _SAME),
    # COUNTIF would compare with the optimum as text, and so lose its last digits.
    ("below", "Count below the optimum", "=RANK({estimate},{samples:down},1)-1", WHOLE),
    ("z", "z", "=NORMSINV(MAX({below},1)/COUNT({samples:down}))", decimals(4)),
    ("upper_tail", "Upper percentile, corrected", f"=NORMSDIST(2*{{z}}+{NORMAL_QUANTILE})", decimals(4)),
    ("lower_tail", "Lower percentile, corrected", f"=NORMSDIST(2*{{z}}-{NORMAL_QUANTILE})", decimals(4)),
    ("corrected_upper", "Upper 95%, bias-corrected", "=PERCENTILE({samples:down},{upper_tail})", _SAME),
    ("corrected_lower", "Lower 95%, bias-corrected", "=PERCENTILE({samples:down},{lower_tail})", _SAME),
    ("bias_percent", "Bias (%)", "=IFERROR(100*({mean}-{estimate})/{estimate},0)", decimals(2)),
)
_CHECKED = "mean", "median", "lower", "upper", "corrected_lower", "corrected_upper"
NORMAL_CURVE = Tolerance(
    1e-6,
    "Programs agree on the normal distribution to about ten digits, and a percentile taken far out in a long "
    "tail magnifies the difference.",
)


def interval_rows(checks: Checks, sheet: Sheet, run: Bootstrap, listed: Sequence[Quantity]) -> None:
    """Over the columns of `listed` and the biomass grid that follows them."""
    biomass = sheet["sample_biomass"]
    years = biomass.area.shape[1]
    sheet["samples"] = samples = sheet[f"sample_{listed[0].key}"].through(biomass)
    sheet["original"] = samples.row(0)
    formats = [sheet[f"sample_{item.key}"].number_format for item in listed] + [biomass.number_format] * years
    for row, (key, label, formula, number_format) in enumerate(_ROWS, start=1):
        sheet.formula(samples.area._replace(top=row, bottom=row), key, label, formula, number_format or formats)
    sheet.widths[samples.area.left - 1] = 26

    columns = [item.python(run.outcome) for item in listed] + list(run.outcome.biomass[:years])
    intervals = [run.interval(column) for column in columns]
    for key in _CHECKED:
        values = [getattr(interval, key) for interval in intervals]
        tolerance = NORMAL_CURVE if key.startswith("corrected") else Tolerance()
        checks.compare_range(f"{sheet[key].label}, every column", sheet[key], values, tolerance, each=True)


def statistic(sheet: Sheet, key: str, column: str) -> Block:
    """The cell or cells of one of the twelve rows that stand above a block of samples."""
    block, row = sheet[f"sample_{column}"], sheet[key].area.top
    return Block.covering(block.area._replace(top=row, bottom=row), sheet[key].label, block.number_format)


def band(sheet: Sheet, years: Block, corrected: bool = False) -> list[Trace]:
    prefix, note, colour = ("corrected_", ", corrected", GREEN) if corrected else ("", "", BLUE)
    return [
        Trace(
            f"{side.title()} 95%{note}",
            years,
            statistic(sheet, prefix + side, "biomass"),
            Stroke.DASHED,
            colour,
        )
        for side in ("upper", "lower")
    ]
