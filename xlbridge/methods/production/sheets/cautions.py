"""The cautions that stand beside an assessment's results, in any workbook after the first format."""

from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import Role
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.production.model.cautions import LEFT_OUT_OF_LIMITS, LEFT_OUT_OF_RISKS
from xlbridge.methods.production.model.rivals import STATUS_IN_DOUBT
from xlbridge.methods.production.reading.saved import PROJECTIONS
from xlbridge.methods.production.run.aspic import Case as AspicCase
from xlbridge.methods.production.run.bayes import Case as BayesCase
from xlbridge.methods.production.run.fitting import AnyCase
from xlbridge.methods.production.run.observation import Case as ObservationCase
from xlbridge.methods.shared.sheets.summary_page import doubt_the_status
from xlbridge.numerics.sampling import UNRELIABLE


def add_cautions(book: Workbook, case: AnyCase) -> None:
    if not isinstance(case, ObservationCase | AspicCase | BayesCase):
        return
    sheets = {sheet.title: sheet for sheet in book.added}
    doubt_the_status(sheets["Summary"], (STATUS_IN_DOUBT, UNRELIABLE))
    if isinstance(case, BayesCase):
        return
    has_profile_limits = isinstance(case, ObservationCase) and case.diagnostics
    if case.run or has_profile_limits:
        _above_the_charts(sheets["Summary"], LEFT_OUT_OF_LIMITS, "H")
    if case.run and case.plan:
        _above_the_charts(sheets[PROJECTIONS], LEFT_OUT_OF_RISKS, "L")


def _above_the_charts(sheet: Sheet, text: str, last_column: str) -> None:
    """Writes in the free row between a sheet's results and its charts."""
    row = min(chart.area.top for chart in sheet.charts) - 1
    sheet.text(f"A{row}:{last_column}{row}", text, Role.ROW_LABEL)
