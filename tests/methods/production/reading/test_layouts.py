"""Each way of laying out a table, in each file format, gives the same series."""

import csv
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import xlbridge
from tests.helpers import simulated_frame
from xlbridge.inputs.tables import frame_table, read_tables
from xlbridge.methods.production.reading.stock import read_stock

YEARS, CATCH, INDEX = [2001, 2002, 2003, 2004], [1200.5, 0, 900, 2002], [0.5, None, 1.25, 0.75]
ACROSS = [["Year", *YEARS], ["Catch (t)", *CATCH], ["CPUE", *INDEX]]
DOWN = [list(row) for row in zip(*ACROSS, strict=True)]


def changed(rows, old, new):
    return [[new if item == old else item for item in row] for row in rows]


EITHER_WAY = {
    "plain": lambda rows: rows,
    "title": lambda rows: [["Catch and CPUE of cod, 2001 to 2004"], [], *rows],
    "indented": lambda rows: [[None, None, *row] for row in rows],
    "footnotes": lambda rows: [*changed(changed(rows, 900, "900*"), 2004, "2004 (p)"), [], ["* Catch is provisional"]],
    "blank_rows": lambda rows: [line for row in rows for line in (row, [])],
    "capitals": lambda rows: changed(changed(rows, "Catch (t)", "LANDINGS [t]"), "CPUE", "LpUE"),
    "spanish": lambda rows: changed(changed(rows, "Catch (t)", "Captura (t)"), "Year", "Año"),
    "thousands": lambda rows: changed(rows, 1200.5, "1,200.5"),
    "decimal_commas": lambda rows: [[str(item).replace(".", ",") if item else item for item in row] for row in rows],
    **{f"missing_{at}": lambda rows, mark=mark: changed(rows, None, mark) for at, mark in enumerate(("NA", "-", -999))},
}
LAYOUTS = {
    **{f"down_{name}": make(DOWN) for name, make in EITHER_WAY.items()},
    **{f"across_{name}": make(ACROSS) for name, make in EITHER_WAY.items()},
    "down_reversed_with_total": [DOWN[0], *DOWN[:0:-1], ["Total", 4102.5]],
    "across_reversed_with_total": [
        [row[0], *row[:0:-1], end] for row, end in zip(ACROSS, ("Total", 4102.5, None), strict=True)
    ],
    "across_from_the_right": [row[::-1] for row in ACROSS],
    "across_with_no_corner": changed(ACROSS, "Year", None),
    "across_with_another_corner": changed(ACROSS, "Year", "Variable"),
    "across_with_units": [[row[0], unit, *row[1:]] for row, unit in zip(ACROSS, ("Unit", "t", "kg/h"), strict=True)],
    "across_after_a_stock": [[stock, *row] for row, stock in zip(ACROSS, ("Stock", "Cod", "Cod"), strict=True)],
}


def assert_clean(tables):
    series = read_stock(tables, "the file", {}).series
    np.testing.assert_equal((series.years, series.catch, series.index), np.array([YEARS, CATCH, INDEX], dtype=float))


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


@pytest.fixture(scope="module")
def converted(tmp_path_factory, libreoffice):
    folder = tmp_path_factory.mktemp("layouts")
    paths = [write_xlsx(folder / f"{name}.xlsx", rows) for name, rows in LAYOUTS.items()]
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    for kind in ("xls", "ods"):
        command = [libreoffice, profile, "--headless", "--convert-to", kind, "--outdir", folder, *paths]
        subprocess.run(command, check=True, capture_output=True)
    return folder


@pytest.mark.parametrize("name", LAYOUTS)
def test_in_text_and_xlsx(tmp_path, name):
    assert_clean(read_tables(write_xlsx(tmp_path / "a.xlsx", LAYOUTS[name])))
    for delimiter, encoding in ((",", "utf-8"), (";", "cp1252"), ("\t", "utf-16")):
        with (tmp_path / "a.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(LAYOUTS[name])
        assert_clean(read_tables(tmp_path / "a.csv"))


@pytest.mark.parametrize("name", LAYOUTS)
def test_in_xls_and_ods_without_libreoffice(converted, monkeypatch, name):
    monkeypatch.setenv("XLBRIDGE_SOFFICE", "no such program")
    for kind in ("xls", "ods"):
        assert_clean(read_tables(converted / f"{name}.{kind}"))


def test_a_frame_with_years_for_columns():
    assert_clean([frame_table(pd.DataFrame([CATCH, INDEX], index=["catch", "cpue"], columns=YEARS))])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (900, None, "column D: the catch for 2003 is missing"),
        (900, "9OO", r"column D: the catch for 2003 \(row 'Catch \(t\)'\) is '9OO'"),
        (2004, 2003, "column E: the year 2003 is repeated; it is also in column D"),
    ],
)
def test_a_fault_in_a_table_that_runs_across_names_the_column(tmp_path, old, new, message):
    with pytest.raises(xlbridge.InputError, match=message):
        assert_clean(read_tables(write_xlsx(tmp_path / "a.xlsx", changed(ACROSS, old, new))))


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [("cp1251", "Вылов"), ("cp932", "漁獲量"), ("gb18030", "渔获量"), ("cp1250", "Połów"), ("mac_roman", "Pêche")],
)
def test_a_column_can_be_named_in_its_own_script(tmp_path, encoding, heading):
    path = tmp_path / "a.csv"
    path.write_bytes(f"year,{heading},cpue\n2001,5,1\n".encode(encoding))
    assert read_stock(read_tables(path, [heading]), "a", {"catch": heading}).headings["catch"] == heading


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [[*row[:2], other, row[2]] for row, other in zip(DOWN, ("Cruise", 2003, 2004, 2005, 2006), strict=True)],
            "second series of years",
        ),
        ([*ACROSS[:2], [None, 2003, 2004, 2005, 2006], ACROSS[2]], "second series of years, with 2003 beside 2001"),
        (
            [["Year", "Catch", None, "CPUE"], [None, "Trawl", "Total"], *([year, 1, 3, 1] for year in YEARS)],
            "stands over several columns",
        ),
    ],
)
def test_numbers_that_do_not_belong_to_their_year_or_heading_are_refused(tmp_path, rows, message):
    with pytest.raises(xlbridge.InputError, match=message):
        assert_clean(read_tables(write_xlsx(tmp_path / "a.xlsx", rows)))


def test_a_gap_among_spaces_is_refused(tmp_path):
    (tmp_path / "a.txt").write_text("year catch cpue cv\n2001  5     1    0.3\n2002  5          0.3\n")
    with pytest.raises(xlbridge.InputError, match="row 3: there are fewer values than headings"):
        assert_clean(read_tables(tmp_path / "a.txt"))


@pytest.mark.parametrize(("heading", "code"), [("Effort", "unused_effort"), (None, "unheaded_column")])
def test_numbers_that_are_passed_over_are_a_warning(tmp_path, heading, code):
    rows = [[*DOWN[0], heading], *([*row, 70] for row in DOWN[1:])]
    assert [item.code for item in read_stock(read_tables(write_xlsx(tmp_path / "a.xlsx", rows)), "a", {}).warnings] == [
        code
    ]


def test_a_web_page_named_xls_is_refused(tmp_path):
    (tmp_path / "a.xls").write_text("<html><table><tr><td>year, catch, cpue")
    with pytest.raises(xlbridge.InputError, match="web page"):
        read_tables(tmp_path / "a.xls")


@pytest.fixture
def filled(tmp_path):
    def fill(**settings):
        book = openpyxl.load_workbook(path := xlbridge.new(tmp_path / "stock.xlsx"))
        for row, (year, catch, cpue) in enumerate(simulated_frame().to_numpy().tolist(), start=2):
            for column, value in ((1, year), (2, catch), (5, catch / cpue)):
                book["Data"].cell(row, column, value)
        for name, value, _ in book["Settings"].iter_rows(min_row=2):
            value.value = settings.pop(name.value, value.value)
        for item in settings.items():
            book["Settings"].append(item)
        book.save(path)
        return path

    return fill


def test_the_templates_settings_stand_in_for_options(filled):
    path, frame = filled(model="Pella", p=2, timing="mid", bootstrap=20, seed=5, diagnostics="no"), simulated_frame()
    expected = xlbridge.fit(frame, model="pella", p=2, timing="mid", bootstrap=20, seed=5, diagnostics=False)
    assert xlbridge.fit(path).intervals["msy"] == pytest.approx(expected.intervals["msy"])
    overruled = xlbridge.fit(path, model="fox", bootstrap=0)
    assert (overruled.msy, overruled.intervals) == (
        pytest.approx(xlbridge.fit(frame, model="fox", timing="mid", diagnostics=False).msy),
        {},
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "logistic"}, "model must be one of schaefer, fox, pella"),
        ({"bootstrap": 2.5}, "bootstrap must be a whole number"),
        ({"modle": "fox"}, "'modle' is repeated, or is not one of"),
    ],
)
def test_a_bad_setting_is_refused_with_its_row(filled, settings, message):
    path = filled(**settings)
    (row,) = (name.row for name in openpyxl.load_workbook(path)["Settings"]["A"] if name.value in settings)
    with pytest.raises(xlbridge.InputError, match=f"sheet Settings, row {row}: {message}"):
        xlbridge.fit(path)


def test_new_never_replaces_a_file(filled):
    before = (path := filled()).read_bytes()
    with pytest.raises(xlbridge.InputError, match="already exists"):
        xlbridge.new(path)
    assert path.read_bytes() == before
