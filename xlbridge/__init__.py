"""Fish stock assessments as live, self-checking Excel workbooks.

The public API is what `__all__` lists. The modules beneath are private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from xlbridge.errors import CheckFailedError, InputError, NoOptimumError, Notice, XlbridgeError
from xlbridge.version import __version__

if TYPE_CHECKING:
    from xlbridge.analysis import Analysis
    from xlbridge.assessment import Assessment
    from xlbridge.auditing.audits import audit
    from xlbridge.auditing.findings import Finding
    from xlbridge.auditing.outcome import AuditReport, BookAudit
    from xlbridge.comparing.diffing import diff
    from xlbridge.comparing.outcome import Change, DiffReport
    from xlbridge.drive.bootstrapping import BootstrapResult, bootstrap
    from xlbridge.drive.refreshing import RefreshResult, refresh
    from xlbridge.drive.solving import SolveResult, solve
    from xlbridge.drive.tabulating import TableResult, table
    from xlbridge.examples import build, new
    from xlbridge.fitting import fit
    from xlbridge.marking.marks import mark
    from xlbridge.marking.outcome import BookMark, MarkReport, StepMark
    from xlbridge.stocks.fitting import fit_stocks
    from xlbridge.stocks.outcome import StockFit, StocksReport
    from xlbridge.studies.efficiency import efficiency
    from xlbridge.studies.effort import effort
    from xlbridge.studies.escape import escape
    from xlbridge.studies.selectivity import selectivity
    from xlbridge.studies.vpa import vpa
    from xlbridge.survey_assessment import SurveyAssessment
    from xlbridge.surveying import surba
    from xlbridge.teaching.pack import CoursePack, course
    from xlbridge.verification import CheckReport, Mismatch, check

__all__ = [
    "Analysis",
    "Assessment",
    "AuditReport",
    "BookAudit",
    "BookMark",
    "BootstrapResult",
    "Change",
    "CheckFailedError",
    "CheckReport",
    "CoursePack",
    "DiffReport",
    "Finding",
    "InputError",
    "MarkReport",
    "Mismatch",
    "NoOptimumError",
    "Notice",
    "RefreshResult",
    "SolveResult",
    "StepMark",
    "StockFit",
    "StocksReport",
    "SurveyAssessment",
    "TableResult",
    "XlbridgeError",
    "__version__",
    "audit",
    "bootstrap",
    "build",
    "check",
    "course",
    "diff",
    "efficiency",
    "effort",
    "escape",
    "fit",
    "fit_stocks",
    "mark",
    "new",
    "refresh",
    "selectivity",
    "solve",
    "surba",
    "table",
    "vpa",
]

# Loaded on first use, so that the command line starts without NumPy.
_HOMES = {
    "analysis": ("Analysis",),
    "studies.efficiency": ("efficiency",),
    "studies.effort": ("effort",),
    "studies.escape": ("escape",),
    "studies.selectivity": ("selectivity",),
    "studies.vpa": ("vpa",),
    "assessment": ("Assessment",),
    "fitting": ("fit",),
    "stocks.fitting": ("fit_stocks",),
    "stocks.outcome": ("StockFit", "StocksReport"),
    "auditing.audits": ("audit",),
    "auditing.findings": ("Finding",),
    "auditing.outcome": ("AuditReport", "BookAudit"),
    "comparing.diffing": ("diff",),
    "comparing.outcome": ("Change", "DiffReport"),
    "drive.bootstrapping": ("BootstrapResult", "bootstrap"),
    "drive.refreshing": ("RefreshResult", "refresh"),
    "drive.solving": ("SolveResult", "solve"),
    "drive.tabulating": ("TableResult", "table"),
    "examples": ("build", "new"),
    "marking.marks": ("mark",),
    "marking.outcome": ("BookMark", "MarkReport", "StepMark"),
    "teaching.pack": ("CoursePack", "course"),
    "survey_assessment": ("SurveyAssessment",),
    "surveying": ("surba",),
    "verification": ("CheckReport", "Mismatch", "check"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"xlbridge.{module}"), name)
        raise AttributeError(f"module 'xlbridge' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
