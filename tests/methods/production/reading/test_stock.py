import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import save_cells
from xlbridge.errors import InputError
from xlbridge.inputs.tables import frame_table, on_sheet, read_tables
from xlbridge.methods.production.reading.stock import read_stock

CLEAN = "year,catch,cpue\n2001,1200.5,0.5\n2002,0,\n2003,900,1.25\n"
EXPECTED = [2001, 2002, 2003], [1200.5, 0, 900], [0.5, np.nan, 1.25]


@pytest.fixture
def read(tmp_path):
    def reading(content, decimal=None, **chosen):
        path = tmp_path / "stock.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_stock(read_tables(path, chosen.values()), str(path), chosen, decimal)

    return reading


def assert_clean(stock):
    np.testing.assert_equal(
        (stock.series.years, stock.series.catch, stock.series.index), tuple(map(np.array, EXPECTED))
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("Pêche à la morue\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200", "1 200"),
        CLEAN + "Source: ICES, 2009\n",
        CLEAN.replace("2001", "2001/02").replace("2002,", "2002-2003,"),
        CLEAN.replace("cpue", "kg per unit effort"),
        "index,year,catch,effort\n0,2001,1200.5,2401\n1,2002,0,\n2,2003,900,720\n",
        CLEAN.replace("900", "\uff19\uff10\uff10"),
        CLEAN.replace("2002,0,", "2002,0,NA"),
        CLEAN.replace("2002,0,", "2002,0,-999"),
        CLEAN.replace("2002,0,", "2002,0"),
        CLEAN.replace("year,catch,cpue", "YEAR,Landings (t),Catch per unit effort [kg/h]"),
        CLEAN.replace("year,catch,cpue", "Fishing year,total_catch_t,LpUE"),
        CLEAN.replace("year,catch,cpue", "yr,Catch (t/yr),catch/day"),
        CLEAN.replace("cpue\n", "cpue,cpue se,effort\n,t,kg/h\n"),
        "Catch, CPUE, year by year\n\n" + CLEAN.replace("\n2003", "\n,,\n2003") + "Total,2100.5,\nSource: logbooks\n",
        "cpue,year,catch\n1.25,2003,900\n0.5,2001,1200.5\n,2002,0\n",
        "year catch cpue\n2001  1200.5 0.5\n2002  0 NA\n2003  900 1.25\n",
    ],
)
def test_untidy_files_give_the_clean_series(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89PNG\r\n\0\0\0\x01" * 9, "neither a text table"),
        ("year,catch,cpue\n", "row 1: there are no rows"),
        (CLEAN.replace("cpue", "depth"), "row 1: no column is headed CPUE, index or effort"),
        *(
            (CLEAN.replace("catch", name), "no column is headed catch")
            for name in ("Catch limit", "By-catch", "Harvest rate")
        ),
        *((CLEAN.replace("cpue", name), "no column is headed CPUE") for name in ("Price index", "Effort index")),
        (CLEAN.replace("catch", "weight"), "row 1: no column is headed catch"),
        ("year,catch,landings,cpue\n2001,5,9,1\n2002,6,8,1\n", "'catch' and 'landings' could each be the catch"),
        (CLEAN.replace("2003", "2002"), "row 4: the year 2002 is repeated; it is also in row 3"),
        (CLEAN.replace("2003", "2005"), "row 4: the years 2003 to 2004 are missing"),
        (CLEAN.replace("2003", ""), "row 4: the year is missing"),
        (CLEAN.replace("2003", "2003/07"), "row 4: the year '2003/07' is not a number"),
        (CLEAN.replace("2003", "2003.5"), "row 4: 2003.5 is not a year"),
        (CLEAN.replace("900", "9OO"), "row 4: the catch for 2003 .* is '9OO', which is not a number"),
        (CLEAN.replace("900", "inf"), "row 4: .* not a number"),
        (CLEAN.replace("900", "1e999"), "row 4: .* outside"),
        (CLEAN.replace("900", "-900"), "row 4: the catch for 2003 .* is negative"),
        (CLEAN.replace("2002,0,", "2002,,1"), "row 3: the catch for 2002 is missing. An unknown catch is not a zero"),
        (CLEAN.replace("1.25", "-1"), "row 4: the index for 2003 .* is negative"),
        (CLEAN.replace("1200.5", "1,200.5"), "row 2: there are more values than headings"),
        (CLEAN.replace("1.25", '"1,25"'), "row 4: .* '1,25', which is not a number"),
        (CLEAN.replace("1200.5", '"1200.5'), "row 2: a quotation mark"),
        (CLEAN.replace("1200.5", "0").replace("900", "0"), "every catch is zero"),
        ("year;catch;cpue\n2001;1,200;2\n", "row 2: 1,200 could be in thousands or have decimals"),
    ],
)
def test_bad_files_are_refused_with_the_row_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"stock\.csv.*{message}"):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    assert read("year;catch;cpue\n2001;1,200;2\n", decimal=",").series.catch[0] == 1.2
    assert_clean(read(CLEAN.replace("catch,cpue", "kept,catch"), catch="Kept", index="catch"))


def test_a_zero_index_is_left_out_with_a_warning(read):
    stock = read(CLEAN.replace("2002,0,", "2002,0,0"))
    assert_clean(stock)
    assert "2002 (row 3)" in stock.warnings[0].message


def test_a_heading_that_is_only_like_a_known_one_is_a_warning(read):
    assert [warning.code for warning in read(CLEAN.replace("catch", "Trawl catch")).warnings] == ["guessed_column"]
    assert not read(CLEAN.replace("catch", "Total catch (t)")).warnings


def test_effort_gives_the_index(read):
    assert_clean(read("year,catch,effort\n2001,1200.5,2401\n2002,0,10\n2003,900,720\n"))


def test_a_frame_may_have_years_as_its_index_and_nullable_types():
    frame = pd.DataFrame(dict(zip(("Year", "catch", "cpue"), EXPECTED, strict=True))).convert_dtypes()
    assert_clean(read_stock([frame_table(frame.set_index("Year"))], "frame", {}))


def test_a_workbook_with_notes_and_unsaved_formulas(tmp_path):
    cells = {"A1": "Notes", "T!B1": "Cod", "T!B3": "Year", "T!C3": "Catch", "T!D3": "CPUE"}
    cells |= {"T!B4": 2001, "T!C4": "1200.5", "T!D4": "=1/2", "T!B5": "=B4+1", "T!C5": 0}
    path = save_cells(tmp_path / "a.xlsx", cells | {"T!B6": 2003, "T!C6": 900, "T!D6": 1.25})
    assert_clean(read_stock(read_tables(path), str(path), {}))

    book = openpyxl.load_workbook(path)
    book.copy_worksheet(book["T"])["C6"] = "=1/0"
    book.save(path)
    with pytest.raises(InputError, match=r"several sheets \(T, T Copy\)"):
        read_stock(read_tables(path), str(path), {})
    with pytest.raises(InputError, match=r"sheet T Copy, row 6: .*#DIV/0!"):
        read_stock(on_sheet(read_tables(path), "t copy", "a"), str(path), {})


@given(st.integers(0, len(CLEAN)), st.integers(0, 3), st.text('0123456789,.;"\n -e\t\0é', max_size=3))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, at, dropped, added):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(CLEAN[:at] + added + CLEAN[at + dropped :], encoding="utf-8")
    try:
        series = read_stock(read_tables(path), str(path), {}).series
    except InputError as error:
        assert "damaged.csv" in str(error)  # noqa: PT017
    else:
        assert (np.diff(series.years) == 1).all()
        assert (series.catch >= 0).all()


def test_text_in_a_workbook_that_reads_two_ways_is_refused(tmp_path):
    path = save_cells(tmp_path / "a.xlsx", {"A1": "year", "B1": "catch", "C1": "cpue", "A2": 2001, "B2": "60.913"})
    with pytest.raises(InputError, match="--decimal"):
        read_stock(read_tables(path), str(path), {})
