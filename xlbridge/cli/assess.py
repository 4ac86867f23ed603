"""build, new, fit and check."""

from pathlib import Path
from typing import Annotated

import typer

import xlbridge
from xlbridge.cli.output import BAD_VERDICT, JsonOption, SeedOption, progress_bar, reporting_errors, show
from xlbridge.defaults import (
    DEFAULT_SEED,
    CatchabilityForm,
    DecimalMark,
    EngineName,
    InitialBiomass,
    Loss,
    Method,
    ModelName,
    Timing,
)
from xlbridge.files import check_destination

_LISTED = 10
_NO_FIT: dict[str, object] = {
    "converged": False,
    **dict.fromkeys(("parameters", "msy", "bmsy", "fmsy", "log_likelihood", "written")),
    "intervals": {},
}

ColumnOption = Annotated[str | None, typer.Option(metavar="HEADING", help="Use this column.")]


def build(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Such as box-11-4. All, if none.")
    ] = None,
    folder: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write them.")] = Path("out"),
    seed: SeedOption = DEFAULT_SEED,
    as_json: JsonOption = False,
) -> None:
    """Write the example workbooks: Haddon's Boxes 11.1 to 11.8."""
    with reporting_errors(as_json), progress_bar() as progress:
        written = xlbridge.build(folder, names or (), seed=seed, progress=progress)
    show(
        as_json,
        {"written": [str(path) for path in written], "seed": seed},
        "\n".join(f"Wrote {path}" for path in written),
    )


def new(
    path: Annotated[Path, typer.Argument(metavar="[PATH]", help="Where to put it.")] = Path("stock.xlsx"),
    as_json: JsonOption = False,
) -> None:
    """Write a blank input workbook for fit."""
    with reporting_errors(as_json):
        written = xlbridge.new(path)
    show(as_json, {"written": str(written)}, f"Wrote {written}. Fill it in, then run xlbridge fit on it.")


def fit(
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA", help="A CSV, xlsx, xls or ods table of year, catch, and CPUE or effort; or an ASPIC file."
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT.xlsx", help="The workbook to write.")
    ] = None,
    method: Annotated[Method | None, typer.Option(help="How to fit it. See the manual.")] = None,
    model: Annotated[ModelName | None, typer.Option(help="The production curve.")] = None,
    p: Annotated[
        float | None, typer.Option("--p", help="Fix the pella model's p, which is otherwise estimated.")
    ] = None,
    b0: Annotated[
        InitialBiomass | None, typer.Option(help="The first biomass: estimated, K, or first index / q.")
    ] = None,
    timing: Annotated[Timing | None, typer.Option(help="When in the year the index sees the stock.")] = None,
    q: Annotated[
        CatchabilityForm | None,
        typer.Option("--q", help="Catchability: fixed, or changing by an amount or a factor."),
    ] = None,
    loss: Annotated[Loss | None, typer.Option(help="For aspic: least squares, or least absolute values.")] = None,
    first_year: Annotated[int | None, typer.Option(metavar="YEAR", help="Leave out earlier years.")] = None,
    last_year: Annotated[int | None, typer.Option(metavar="YEAR", help="Leave out later years.")] = None,
    bootstrap: Annotated[
        int | None, typer.Option(metavar="N", help="Replicates for 95% intervals; 1000 is usual.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help=f"For the random draws; {DEFAULT_SEED} if none.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet that holds the data.")] = None,
    year_column: ColumnOption = None,
    catch_column: ColumnOption = None,
    index_column: ColumnOption = None,
    effort_column: ColumnOption = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark, where the data leave it open.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a surplus production model to a stock's catches and index.

    An option that is not given comes from DATA's Settings sheet, if it has one, or else is its first choice.
    """
    with reporting_errors(as_json, _NO_FIT), progress_bar() as progress:
        if output:
            check_destination(output, data)
        progress("Fitting", 0, 0)
        assessment = xlbridge.fit(
            data,
            method=method,
            model=model,
            p=p,
            b0=b0,
            timing=timing,
            q=q,
            loss=loss,
            first_year=first_year,
            last_year=last_year,
            bootstrap=bootstrap,
            seed=seed,
            sheet=sheet,
            year_column=year_column,
            catch_column=catch_column,
            index_column=index_column,
            effort_column=effort_column,
            decimal=decimal,
            progress=progress,
        )
        if output:
            progress("Writing and checking the workbook", 0, 0)
            assessment.save(output)
    text = f"{assessment}\n\nWrote {output}" if output else str(assessment)
    show(as_json, {**assessment.to_dict(), "written": output and str(output)}, text, assessment.warnings)


def check(
    book: Annotated[Path, typer.Argument(metavar="BOOK", help="An xlsx, xlsm, xls or ods workbook.")],
    engine: Annotated[EngineName, typer.Option(help="What recalculates it.")] = "embedded",
    as_json: JsonOption = False,
) -> None:
    """Recalculate a workbook, compare with its saved values, and read its Checks sheet."""
    with reporting_errors(as_json):
        report = xlbridge.check(book, engine=engine)
    lines = [
        f"{report.formulas:,} formulas recalculated by the {report.engine} engine; {report.compared:,} compared "
        f"with their saved values; {len(report.mismatches):,} mismatched.",
        *(
            f"  {item.sheet}!{item.cell}: saved {item.saved!r}, recalculated {item.recalculated!r}"
            for item in report.mismatches[:_LISTED]
        ),
    ]
    if report.following and not report.mismatches:
        lines.append(f"{report.following:,} differ by more than 1e-9, all within the rounding noise of their formulas.")
    if report.verdict:
        lines.append(f"Checks: {len(report.passed)} passed, {len(report.failed)} failed, {len(report.stale)} stale.")
        lines += [f"  Failed: {label}" for label in report.failed[:_LISTED]]
    stale = report.verdict == "STALE"
    lines.append("PASS" if report.ok else "STALE: an input was edited after Python ran." if stale else "FAIL")
    show(as_json, report.to_dict(), "\n".join(lines), report.warnings)
    if not report.ok:
        raise typer.Exit(BAD_VERDICT)
