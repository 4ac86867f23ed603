"""Every method reads its arguments back from its workbook's cells, with any edits that a user has made."""

import random
import re
from functools import cache
from typing import NamedTuple

import pandas as pd
import pytest

import xlbridge
from tests.helpers import ROOT, load
from tests.methods.examples import EXAMPLES, Example
from tests.methods.recovering import (
    RECOVERING,
    assert_same_results,
    blue_inputs,
    book_of,
    constants_of,
    nearly,
    recovered_from,
    run_again,
    with_inserted,
    with_values,
)
from xlbridge.errors import InputError
from xlbridge.layout.saved import Saved, input_areas
from xlbridge.layout.verdicts import KIND_PROPERTY
from xlbridge.methods.results import workbook_of
from xlbridge.xlsx.address import Cell

RELEASED = ROOT / "tests" / "released" / "e41f5ca"
CATCH, SURVEY = (ROOT / "data" / f"simulated_{name}.csv" for name in ("catch", "survey"))

_COHORTS = {"catch": CATCH, "m": "0.3,0.2", "terminal_f": "0.12,0.43,0.7,0.78", "years": "1990-2003"}
_MANY_OPTIONS = [
    Example("vpa", "options", _COHORTS | {"method": "pope", "oldest_f": 0.6, "maturity": "0,1", "f_ages": "3-4"}),
    Example(
        "escape",
        "options",
        _COHORTS | {"landings_only": True, "gear": "2.1,1.5", "weights": "1,2", "reference_years": "1992-1995"},
    ),
    Example(
        "surba",
        "options",
        {"indices": SURVEY, "method": "ml", "variants": False, "years": "1994-2005", "split_year": 1999}
        | {"random_walk": 0.2, "catchability": "0.5,1", "timing": 0.7, "weights": "1,2,3", "f_ages": "3-4"},
    ),
]
# Draws take too long to make three times, so a released workbook stands for the Bayesian fit. fit has its own tests.
RUNS = {
    str(example): example
    for example in (*EXAMPLES, *_MANY_OPTIONS)
    if example.method.recovers and example.name != "fit" and example.way != "bayes"
}
# No option or column can carry an edit of these, so it is refused.
FIXED = {"Per recruit": "plus|effort"}
WHOLE_NUMBERS = "split", "taper", "seed"


class Run(NamedTuple):
    result: object
    book: object
    inputs: dict


@cache
def run_of(name):
    result = RUNS[name].run()
    workbook = workbook_of(result)
    return Run(result, book_of(workbook), blue_inputs(workbook))


def is_fixed(sheet, key):
    return sheet in FIXED and re.fullmatch(FIXED[sheet], key)


def seeded_edit(book, key, cells, chance):
    cell = chance.choice([cell for cell in cells if book.values.get(cell)] or cells)
    value = book.values.get(cell) or 0.01
    if isinstance(value, str):
        return {cell: f"{value}, revised"}
    return {cell: value + 1 if key in WHOLE_NUMBERS else value * chance.uniform(0.97, 0.99)}


@pytest.mark.parametrize("name", RUNS)
def test_the_recovered_arguments_give_the_same_results_and_sheets(name):
    run = run_of(name)
    again = run_again(run.book)
    assert_same_results(again, run.result)
    assert recovered_from(run.book).assumed == {}
    before, after = (
        {cell: value for cell, value in constants_of(result).items() if cell.sheet != "Summary"}
        for result in (run.result, again)
    )
    assert after == nearly(before)


@pytest.mark.parametrize("name", RUNS)
def test_an_edit_of_each_input_comes_through(name):
    run, chance, edits = run_of(name), random.Random(1), {}
    for (sheet, key), cells in run.inputs.items():
        if not is_fixed(sheet, key):
            edits |= seeded_edit(run.book, key, cells, chance)
    constants = constants_of(run_again(with_values(run.book, edits)))
    assert {cell: constants.get(cell) for cell in edits} == nearly(edits, 1e-12, 0)


@pytest.mark.parametrize("name", RUNS)
def test_a_bad_cell_and_an_edit_that_cannot_be_kept_are_named(name):
    run, chance = run_of(name), random.Random(2)
    for (sheet, key), cells in run.inputs.items():
        ((cell, value),) = seeded_edit(run.book, key, cells, chance).items()
        if not isinstance(value, str):
            with pytest.raises(InputError, match=rf"{re.escape(str(cell))}\b"):
                recovered_from(with_values(run.book, {cell: value if is_fixed(sheet, key) else "about 3"}))


@pytest.mark.parametrize("name", RUNS)
def test_inserted_rows_and_columns_change_nothing(name):
    run = run_of(name)
    book = run.book
    for sheet in {sheet for sheet, _ in run.inputs}:
        area = max((area for area in input_areas(book).values() if area.sheet == sheet), key=lambda area: area.shape)
        book = with_inserted(book, sheet, area.top + 1, area.left + 1)
        book = with_inserted(with_inserted(book, sheet, area.top), sheet, 2, 1)

    def comparable(arguments):
        return {name: getattr(value, "sheets", value) for name, value in arguments.items()}

    assert comparable(recovered_from(book).arguments) == comparable(recovered_from(run.book).arguments)


def released_workbooks():
    books = [RELEASED / "books" / f"{name}.xlsx" for name in ("vpa-baranov", "vpa-pope", "surba-ml")]
    return books + [RELEASED / "examples" / f"{name}.xlsx" for name in ("vpa", "escape")]


@pytest.mark.parametrize("path", released_workbooks(), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_workbook_gives_the_numbers_that_python_stored_in_it(path):
    book = load(path)
    assert book.properties[KIND_PROPERTY] in RECOVERING
    workbook = workbook_of(run_again(with_values(book, dict.fromkeys(book.formulas))))
    fresh = book_of(workbook)

    def stored(book):
        rows = (cell for cell, value in book.values.items() if cell.sheet == "Record" and isinstance(value, float))
        return [book.values[cell] for cell in sorted(rows) if cell not in book.formulas]

    cells = [cell for cells in blue_inputs(workbook).values() for cell in cells]
    assert [fresh.values.get(cell) for cell in cells] == pytest.approx([book.values.get(cell) for cell in cells])
    assert stored(fresh) == pytest.approx(stored(book), rel=1e-5, abs=1e-6)


def test_a_released_bayesian_workbook_gives_its_options():
    arguments = dict(recovered_from(load(RELEASED / "books" / "surba-bayes.xlsx")).arguments)
    assert arguments.pop("indices").frame().shape == (10, 7)
    assert arguments == {"maturity": "0,0.5,1", "f_ages": "2-4", "method": "bayes", "variants": False, "draws": 400}


def typed_under(book, sheet, key, values):
    row = input_areas(book)[sheet, key].bottom + 1
    return with_values(book, {Cell(sheet, row, column): float(value) for column, value in enumerate(values, start=1)})


@pytest.mark.parametrize(
    ("name", "key", "data", "years"),
    [
        ("vpa-options", "catch", CATCH, "1990-2004"),
        ("escape-options", "landings", CATCH, "1990-2004"),
        ("surba-options", "index0", SURVEY, "1993-2005"),
    ],
)
def test_a_year_typed_under_a_grid_equals_a_fresh_run(name, key, data, years):
    table, had = pd.read_csv(data, index_col=0), RUNS[name].arguments["years"].split("-")
    (year,) = set(years.split("-")) - set(had)
    book = typed_under(run_of(name).book, "Data", key, [year, *table.loc[int(year)]])
    assert_same_results(run_again(book), RUNS[name].run(years=years))


def test_an_emptied_last_year_is_left_out_and_the_terminal_f_is_said_to_move():
    run = run_of("vpa-options")
    book = with_values(run.book, dict.fromkeys(run.inputs["Data", "catch"][-8:]))
    assert_same_results(run_again(book), RUNS["vpa-options"].run(years="1990-2002"))
    assert "2002" in recovered_from(book).assumed["terminal_f"]


def test_a_table_of_m_by_year_is_carried_on_to_an_added_year():
    table = pd.read_csv(CATCH, index_col=0)
    m = pd.DataFrame({"year": range(1990, 2004)} | {age: [0.2 + at / 100 for at in range(14)] for age in range(1, 9)})
    book = book_of(workbook_of(xlbridge.vpa(**_COHORTS | {"m": m})))
    book = typed_under(book, "Data", "catch", [2004, *table.loc[2004]])
    assert_same_results(run_again(book), xlbridge.vpa(**_COHORTS | {"m": m, "years": "1990-2004"}))
    saved = Saved(book)
    RECOVERING[saved.kind].recovers[saved.kind](saved)
    assert [area.shape for area in saved.added] == [(1, 9)]


def test_numbers_under_a_grid_with_no_year_are_refused():
    run = run_of("vpa-options")
    cell = run.inputs["Data", "catch"][-1].moved(1, 0)
    with pytest.raises(InputError, match=f"Data!A{cell.row} must be a year"):
        recovered_from(with_values(run.book, {cell: 12.0}))
