"""surba."""

from pathlib import Path
from typing import Annotated

import typer

from xlbridge.cli.output import (
    DecimalOption,
    JsonOption,
    OutputOption,
    SeedOption,
    panelled,
    run_and_save,
)
from xlbridge.defaults import DEFAULT_DRAWS, DEFAULT_SEED, Fill, SurveyMethod

_NO_FIT = {"converged": False, **dict.fromkeys(("error_sd", "deviance", "pd", "dic", "max_rhat", "min_ess", "written"))}
_DATA, _MODEL = "The data", "The model"
_BY_AGE = "A table by year and age, or numbers from the youngest age up"


def surba(
    indices: Annotated[
        list[Path], typer.Argument(metavar="INDEX...", help="Tables of indices by year and age, or Lowestoft files.")
    ],
    output: OutputOption = None,
    surveys: Annotated[
        list[str] | None, panelled(_DATA, "Use this survey. Repeat it; the first sets the scale.", "NAME", "--survey")
    ] = None,
    ages: Annotated[str | None, panelled(_DATA, "The ages to use.", "1-8")] = None,
    years: Annotated[str | None, panelled(_DATA, "The years to use.", "1985-2005")] = None,
    fill: Annotated[Fill | None, panelled(_DATA, "Fill gaps with the age's mean, and make zeros 0.1.")] = None,
    timing: Annotated[str | None, panelled(_DATA, "When each survey is made, as a share of the year.", "X,X")] = None,
    weights: Annotated[str | None, panelled(_DATA, f"{_BY_AGE}.", "FILE|X,X")] = None,
    maturity: Annotated[str | None, panelled(_DATA, f"{_BY_AGE}, such as 0,0.5,0.5,1.", "FILE|X,X")] = None,
    m: Annotated[str | None, panelled(_DATA, f"Natural mortality; 0.1 if none. {_BY_AGE}.", "FILE|X,X", "--m")] = None,
    sheet: Annotated[str | None, panelled(_DATA, "Use only this sheet.", "NAME")] = None,
    decimal: DecimalOption = None,
    method: Annotated[SurveyMethod | None, panelled(_MODEL, "bayes needs the extra of that name; ml is quick.")] = None,
    catchability: Annotated[
        str | None, panelled(_MODEL, "The first survey's, from the youngest age up; 1 if none.", "X,X")
    ] = None,
    split_year: Annotated[int | None, panelled(_MODEL, "The first year of a second selectivity.", "YEAR")] = None,
    random_walk: Annotated[
        str | None, panelled(_MODEL, "Smooth the year effect, with this c.v. for its steps.", "CV")
    ] = None,
    m_cv: Annotated[str | None, panelled(_MODEL, "A lognormal prior on M, by year and age.", "CV")] = None,
    q_cv: Annotated[str | None, panelled(_MODEL, "A lognormal prior on the first survey's catchability.", "CV")] = None,
    f_ages: Annotated[str | None, panelled(_MODEL, "The ages for mean F; 2-6 if none.", "2-6")] = None,
    variants: Annotated[bool, panelled(_MODEL, "Also fit the report's other models, and draw its figures.")] = True,
    draws: Annotated[int | None, panelled(_MODEL, f"The draws to keep; {DEFAULT_DRAWS} if none.", "N")] = None,
    seed: SeedOption = DEFAULT_SEED,
    as_json: JsonOption = False,
) -> None:
    """Find trends in recruitment, spawning biomass and F from survey indices at age, without catches."""
    run_and_save("surba", locals(), _NO_FIT)
