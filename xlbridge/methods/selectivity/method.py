"""`selectivity`: from trial hauls to the selection curve of a fleet."""

from collections.abc import Sequence

from xlbridge.defaults import (
    DecimalMark,
)
from xlbridge.inputs.arguments import Source, Texts
from xlbridge.layout.verdicts import REPORT
from xlbridge.methods.contract import Method
from xlbridge.methods.options import Numbers
from xlbridge.methods.results import Analysis
from xlbridge.methods.selectivity.options import SelectivityOptions
from xlbridge.methods.selectivity.reading.saved import recover
from xlbridge.methods.selectivity.reading.tables import read_selectivity
from xlbridge.methods.selectivity.report import report
from xlbridge.methods.selectivity.run.fitting import analyse
from xlbridge.methods.selectivity.sheets.book import workbook
from xlbridge.system.resources import resource

METHOD = Method(
    name="selectivity",
    options=SelectivityOptions,
    read=read_selectivity,
    run=analyse,
    report=report,
    lay_out=workbook,
    result=Analysis,
    example={"hauls": resource("data", "simulated_hauls.csv"), "fixed": "mesh"},
    blank="selectivity",
    recovers={f"{REPORT}selectivity": recover},
)


def selectivity(
    hauls: Source,
    *,
    paired: bool = False,
    fixed: Texts = "1",
    sr_fixed: Texts | None = None,
    random: Texts = "haul",
    random_slopes: Sequence[str] = (),
    separate: bool = False,
    fleet: "Source | None" = None,
    growth: Numbers = None,
    length_cv: float = 0.1,
    f_at_length: "Source | None" = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> Analysis:
    """Fits each haul; and with three or more, the mixed model and the fleet's curve."""
    return METHOD.apply(
        hauls=hauls,
        paired=paired,
        fixed=fixed,
        sr_fixed=sr_fixed,
        random=random,
        random_slopes=random_slopes,
        separate=separate,
        fleet=fleet,
        growth=growth,
        length_cv=length_cv,
        f_at_length=f_at_length,
        sheet=sheet,
        decimal=decimal,
    )
