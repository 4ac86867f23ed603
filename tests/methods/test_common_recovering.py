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
    arguments_in,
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
from xlbridge.methods.results import workbook_of
from xlbridge.xlsx.address import Cell

RELEASED = ROOT / "tests" / "released" / "e41f5ca"
CATCH, SURVEY, HAULS, NET, HERDING, LOGBOOK = (
    ROOT / "data" / f"simulated_{name}.csv" for name in ("catch", "survey", "hauls", "net", "herding", "logbook")
)

_COHORTS = {"catch": CATCH, "m": "0.3,0.2", "terminal_f": "0.12,0.43,0.7,0.78", "years": "1990-2003"}
_SPAWNING = {"f_before_spawning": 0.3, "m_before_spawning": "0.2,0.4", "catch_weights": "1,3"}
_ONE_TOW = pd.read_csv(NET).groupby("length", as_index=False)[["trawl", "auxiliary"]].sum()
_TRIPS = pd.read_csv(LOGBOOK)[["trip", "area", "effort", "value"]].head(40)
_PROFILE = pd.DataFrame({"q": [q / 20 for q in range(1, 20)], "loglik": [-((q - 8) ** 2) / 8 for q in range(1, 20)]})
_SURFACE = pd.DataFrame(
    [{"q": q / 4, "m": m / 10, "nll": ((q - 4) ** 2 + (m - 3) ** 2) / 4} for q in range(1, 8) for m in range(1, 7)]
)
_XSA = {"tuning": ROOT / "data" / "simulated_fleets.csv", "terminal_f": None, "diagnostics": False, "q_age": 4}
_MANY_OPTIONS = [
    Example(
        "vpa", "xsa-options", _COHORTS | _XSA | {"least_se": 0.2, "shrink_years": 3, "shrink_ages": 2, "taper": 15}
    ),
    Example("vpa", "options", _COHORTS | _SPAWNING | {"method": "pope", "oldest_f": 0.6, "f_ages": "3-4"}),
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
    Example(
        "efficiency",
        "one-tow",
        {"net": _ONE_TOW, "bridle": "0.2,0.05", "widths": "17,58", "shape": "logistic", "likelihood": _PROFILE}
        | {"bootstrap": 100, "seed": 7},
    ),
    Example("efficiency", "surface", {"prior": "1,0.3,0.37,0.11,-0.5", "likelihood": _SURFACE}),
    Example("effort", "trips", {"data": _TRIPS}),
    Example(
        "effort",
        "zeros",
        {"data": LOGBOOK, "terms": "year + linear(power) + area", "group": "area", "zeros": "poisson", "share": False},
    ),
]
# Draws take too long to make three times, so a released workbook stands for the Bayesian fit. fit has its own tests.
RUNS = {
    str(example): example
    for example in (*EXAMPLES, *_MANY_OPTIONS)
    if example.method.recovers and example.name != "fit" and example.way != "bayes"
}
# The arguments that a workbook holds only in sums, and that must be given again.
LACKING = {"efficiency": "net", "efficiency-posterior": "net", "effort": "data", "effort-zeros": "data"}
# No option or column can carry such an edit as these tests make, so it is refused.
FIXED = r"Per recruit!.*|(Effects|Fleet)!x\d_0|Effects!size\d|Ages!mean|Partial F!year|Trips!area"
FIXED_IN = {
    "efficiency": "Net!(length|trawl|lost)",
    "efficiency-posterior": "Net!(length|trawl|lost)|Grid!axis0",
}
# These are numbered or scaled afresh, and have tests of their own.
RENUMBERED = r"Effects!group\d|Herding!block|Fleet!share"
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


def with_any_lacking(name, book):
    return run_again(book, **({LACKING[name]: RUNS[name].arguments[LACKING[name]]} if name in LACKING else {}))


def is_fixed(name, sheet, key):
    return any(re.fullmatch(pattern, f"{sheet}!{key}") for pattern in (FIXED, FIXED_IN.get(name, FIXED)))


def seeded_edit(book, key, cells, chance):
    cell = chance.choice([cell for cell in cells if book.values.get(cell)] or cells)
    value = book.values.get(cell) or 0.01
    if isinstance(value, str):
        return {cell: f"{value}, revised"}
    return {cell: value + 1 if key in WHOLE_NUMBERS else value * chance.uniform(0.97, 0.99)}


@pytest.mark.parametrize("name", RUNS)
def test_the_recovered_arguments_give_the_same_results_and_sheets(name):
    run = run_of(name)
    again = with_any_lacking(name, run.book)
    assert_same_results(again, run.result)
    # These sheets name or copy the files as they were given, which the recovered tables are not.
    of_the_files = "Summary", "Settings", "Given "
    before, after = (
        {cell: value for cell, value in constants_of(result).items() if not cell.sheet.startswith(of_the_files)}
        for result in (run.result, again)
    )
    assert after == nearly(before)


@pytest.mark.parametrize("name", RUNS)
def test_nothing_is_assumed_but_data_that_the_workbook_lacks(name):
    arguments, assumed, *_ = recovered_from(run_of(name).book)
    lacking = [LACKING[name]] if name in LACKING else []
    assert [option for option, value in arguments.items() if value is None] == lacking
    assert list(assumed) == (["net", "lengths"] if lacking == ["net"] else lacking)


@pytest.mark.parametrize("name", [name for name in RUNS if LACKING.get(name) != "data"])
def test_an_edit_of_each_input_comes_through(name):
    run, chance, edits = run_of(name), random.Random(1), {}
    for (sheet, key), cells in run.inputs.items():
        if not (is_fixed(name, sheet, key) or re.fullmatch(RENUMBERED, f"{sheet}!{key}")):
            # Two cells of a row may hold the same covariate.
            taken = {cell.row for cell in edits if cell.sheet == sheet and key.startswith("x")}
            edits |= seeded_edit(run.book, key, [cell for cell in cells if cell.row not in taken], chance)
    constants = constants_of(with_any_lacking(name, with_values(run.book, edits)))
    assert {cell: constants.get(cell) for cell in edits} == nearly(edits, 1e-12, 0)


@pytest.mark.parametrize("name", [name for name in RUNS if name != "effort-zeros"])
def test_a_bad_cell_and_an_edit_that_cannot_be_kept_are_named(name):
    run, chance = run_of(name), random.Random(2)
    for (sheet, key), cells in run.inputs.items():
        ((cell, value),) = seeded_edit(run.book, key, cells, chance).items()
        if not isinstance(value, str):
            with pytest.raises(InputError, match=rf"{re.escape(str(cell))}\b"):
                recovered_from(with_values(run.book, {cell: value if is_fixed(name, sheet, key) else "about 3"}))


@pytest.mark.parametrize("name", RUNS)
def test_inserted_rows_and_columns_change_nothing(name):
    run = run_of(name)
    book = run.book
    for sheet in {sheet for sheet, _ in run.inputs}:
        area = max((area for area in input_areas(book).values() if area.sheet == sheet), key=lambda area: area.shape)
        book = with_inserted(book, sheet, area.top + 1, area.left + 1)
        book = with_inserted(with_inserted(book, sheet, area.top), sheet, 2, 1)
    assert arguments_in(book) == arguments_in(run.book)


@pytest.mark.parametrize("name", RUNS)
def test_the_copies_on_record_are_not_needed_where_nothing_is_edited(name):
    book = run_of(name).book
    assert arguments_in(
        with_values(book, {cell: None for cell in book.values if cell.sheet == "Record"})
    ) == arguments_in(book)


def released_workbooks():
    books = [RELEASED / "books" / f"{name}.xlsx" for name in ("vpa-pope", "surba-ml")]
    return books + [RELEASED / "examples" / f"{name}.xlsx" for name in ("vpa", "selectivity")]


@pytest.mark.parametrize("path", released_workbooks(), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_workbook_gives_the_numbers_that_are_saved_in_it(path):
    """The formulas are calculated afresh, and set beside the values that the release saved for them."""
    book = load(path)
    workbook = workbook_of(run_again(with_values(book, dict.fromkeys(book.formulas))))
    fresh = book_of(workbook, calculated=True).values
    sheets = {sheet.title for sheet in workbook.added} - {"Summary"}
    saved = {cell: value for cell, value in book.values.items() if cell.sheet in sheets and isinstance(value, float)}
    assert len(saved) > 300
    assert {cell: fresh.get(cell) for cell in saved} == nearly(saved, 1e-5, 1e-6)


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


def with_rows(book, sheet, key, rows):
    """With rows typed under an input's table, each by its headings."""
    area = input_areas(book)[sheet, key]
    columns = {value: cell.column for cell, value in book.values.items() if cell[:2] == (sheet, area.top - 1)}
    typed = {
        Cell(sheet, area.bottom + down, columns[heading]): value if isinstance(value, str) else float(value)
        for down, row in enumerate(rows, start=1)
        for heading, value in row.items()
    }
    return with_values(book, typed)


def test_a_haul_typed_under_the_counts_equals_a_fresh_run():
    hauls = pd.read_csv(HAULS)
    more = hauls[hauls.haul == 3].assign(haul=99, mesh=92.0, codend=lambda haul: haul.codend + 1)
    headings = {"length": "Length", "codend": "Codend", "cover": "Cover", "cover_fraction": "Cover: fraction measured"}
    rows = more[list(headings)].rename(columns=headings).assign(Haul=99).to_dict("records")
    book = with_rows(run_of("selectivity").book, "Counts", "length", rows)
    with pytest.raises(InputError, match="needs the mesh of haul 99"):
        recovered_from(book)
    book = with_rows(book, "Effects", "x0_0", [{"Haul": 99, "l50: mesh": 92}])
    assert_same_results(run_again(book), RUNS["selectivity"].run(hauls=pd.concat([hauls, more], ignore_index=True)))


def test_edited_shares_of_the_fleet_equal_a_fleet_of_those_shares():
    run = run_of("selectivity")
    shares = dict(zip(run.inputs["Fleet", "share"], (5.0, 1.0, 1.0, 3.0), strict=False))
    fleet = pd.DataFrame({"mesh": [run.book.values[cell] for cell in run.inputs["Fleet", "x0_1"]]})
    fleet["share"] = [shares.get(cell, run.book.values[cell]) for cell in run.inputs["Fleet", "share"]]
    assert_same_results(run_again(with_values(run.book, shares)), RUNS["selectivity"].run(fleet=fleet))


def test_a_haul_moves_to_the_trip_whose_number_it_is_given():
    run, hauls = run_of("selectivity-by-age"), pd.read_csv(HAULS)
    hauls.loc[hauls.haul == 2, "trip"] = 3
    book = with_values(run.book, {run.inputs["Effects", "group0"][1]: 3.0})
    assert_same_results(run_again(book), RUNS["selectivity-by-age"].run(hauls=hauls))


def test_a_category_is_recovered_with_a_first_level_that_no_label_names():
    hauls = pd.read_csv(HAULS)
    hauls["season"] = hauls.haul.map(lambda haul: ("autumn", "late spring", "winter, dark")[haul % 3])
    fleet = pd.DataFrame({"season": ["late spring", "winter, dark"], "mesh": [90, 100], "share": [1, 2]})
    result = xlbridge.selectivity(hauls, fixed="season*log(mesh)", sr_fixed="1", fleet=fleet)
    book = book_of(workbook_of(result))
    assert_same_results(run_again(book), result)
    assert "season" in recovered_from(book).assumed["hauls"]


def test_herding_tows_that_are_added_or_moved_equal_a_fresh_run():
    run, tows = run_of("efficiency-posterior"), pd.read_csv(HERDING)
    tows.loc[len(tows)] = 2, 17.0, 60.0, 2.8, 300
    tows.loc[1, "block"] = 3
    typed = {"Block": 2, "Net width": 17, "Door width": 60, "Distance": 2.8, "Catch": 300}
    book = with_values(with_rows(run.book, "Herding", "block", [typed]), {run.inputs["Herding", "block"][1]: 3.0})
    assert_same_results(run_again(book, net=NET), RUNS["efficiency-posterior"].run(herding=tows))


def test_trips_that_are_added_or_moved_equal_a_fresh_run():
    run = run_of("effort-trips")
    trips = pd.concat([_TRIPS, pd.DataFrame([{"trip": 900, "area": "Z", "effort": 4, "value": 10}])], ignore_index=True)
    trips.loc[0, "area"] = "A"
    book = with_rows(run.book, "Trips", "area", [{"Trip": 900, "Area": "Z", "The trip's effort": 4, "Value": 10}])
    book = with_values(book, {run.inputs["Trips", "area"][0]: 1.0})
    assert_same_results(run_again(book), xlbridge.effort(trips))


def test_a_year_added_to_a_fleet_and_to_the_stock_equals_a_fresh_run():
    example, fleets = RUNS["effort-fleets"], pd.read_csv(ROOT / "data" / "simulated_fleets.csv")
    book = book_of(workbook_of(example.run(years="1981-2004")))
    book = typed_under(book, "Stock", "catch", [2005, *pd.read_csv(CATCH, index_col=0).loc[2005][:-1]])
    rows = [
        {"Fleet": name, "Year": 2005, "Effort": rows.effort.iloc[0]}
        | {f"Catch, age {age}": catch for age, catch in zip(rows.age, rows.catch, strict=True) if age < 8}
        for name, rows in fleets[fleets.year == 2005].groupby("fleet")
    ]
    assert_same_results(run_again(with_rows(book, "Partial F", "year", rows)), run_of("effort-fleets").result)


def test_an_edited_quarter_is_summed_into_its_year_and_an_edited_year_stands():
    fleet = pd.read_csv(ROOT / "data" / "simulated_fleets.csv").query("fleet == 'Steady' and year > 2000")
    quarters = [fleet.assign(quarter=at, catch=fleet.catch / 3, effort=at * fleet.effort) for at in (1, 2)]
    data = pd.concat(quarters, ignore_index=True)
    workbook = workbook_of(RUNS["effort-fleets"].run(data=data))
    book, efforts = book_of(workbook), blue_inputs(workbook)["Partial F", "effort"]
    data.loc[(data.quarter == 2) & (data.year == 2005), "effort"] = 77
    assert_same_results(run_again(with_values(book, {efforts[-1]: 77.0})), RUNS["effort-fleets"].run(data=data))
    book = with_values(book, {efforts[0]: 77.0})
    assert constants_of(run_again(book))[efforts[0]] == 77
    assert "quarters" in recovered_from(book).assumed["data"]


@pytest.mark.parametrize(
    ("name", "sheet", "key", "row"),
    [
        (
            "effort-trips",
            "Trips",
            "area",
            {"Trip": 900, "Area": "B", "Its row on Areas": 1, "The trip's effort": 4, "Value": 9},
        ),
        (
            "efficiency-posterior",
            "Herding",
            "block",
            {"Block": 2, "Its number": 1, "Net width": 17, "Door width": 60, "Distance": 3, "Catch": 9},
        ),
    ],
)
def test_an_added_row_whose_name_and_number_disagree_is_refused(name, sheet, key, row):
    run = run_of(name)
    with pytest.raises(InputError, match=f"{run.inputs[sheet, key][-1].moved(1, 0)} must be empty, or the"):
        recovered_from(with_rows(run.book, sheet, key, [row]))
