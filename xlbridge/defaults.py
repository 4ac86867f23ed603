"""Choices and defaults that the command line needs before NumPy is loaded."""

from collections.abc import Callable
from typing import Literal

ModelName = Literal["schaefer", "fox", "pella"]
InitialBiomass = Literal["free", "k", "index"]
Timing = Literal["start", "mid"]
CatchabilityForm = Literal["constant", "add", "creep", "blocks"]
Errors = Literal["lognormal", "normal"]
Control = Literal["catch", "effort"]
Method = Literal["observation", "aspic", "equilibrium", "regression", "bayes"]
Loss = Literal["sse", "lav"]
CohortMethod = Literal["baranov", "pope", "xsa"]
ExactOrPope = Literal["baranov", "pope"]
NetShape = Literal["constant", "logistic", "quadratic", "cubic"]
Fill = Literal["mean"]
SurveyMethod = Literal["bayes", "ml"]
TemplateKind = Literal["stock", "survey", "selectivity", "efficiency", "effort", "catch"]
DecimalMark = Literal[".", ","]
EngineName = Literal["embedded", "libreoffice", "excel"]
GoalName = Literal["max", "min"]
ResidualKind = Literal["ratio", "difference"]

DEFAULT_SEED = 11
MAX_REPLICATES = 10_000
DEFAULT_DRAWS = 1000
MAX_RESTARTS = 1000
# For each workbook that is audited or compared.
DEFAULT_SECONDS, DEFAULT_MEGABYTES = 300, 4000
MARKING_SECONDS, FITTING_SECONDS = 60, 3600

# Called with what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]


def no_progress(task: str, done: int, total: int) -> None:
    """The progress callback for callers who want none."""
