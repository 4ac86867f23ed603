import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlbridge
from tests.methods.surba.support import wide
from xlbridge.methods.shared.reading.age_files import read_age_tables
from xlbridge.methods.surba.options import SurbaOptions
from xlbridge.methods.surba.reading.indices import read_surveys

EXPECTED = [[10.5, 5, 2], [12, np.nan, 3], [9, 4.25, 0]]
FLEET = (
    "Title\n101\nTrawl\n2001 2003\n1 1 0.5 0.75\n1 3 # and a plus group\n2 21 10 4 9\n1 12 -1 3 9\n1\t9\t4.25\t0\t\n"
)


def read(tmp_path, text, name="survey.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_age_tables(tmp_path / name)


@pytest.mark.parametrize(
    "text",
    [
        "year,age1,age2,age3\n2001,10.5,5,2\n2002,12,,3\n2003,9,4.25,0\n",
        "Beam trawl\n\nJaar;Age 3;Age 1;Age 2\n2003;0;9;4,25\n2001;2;10,5;5\n2002;3;12;NA\nMean;2;11;5\nSource: a "
        "report\n",
        ",1,2,3,Total\n2001,10.5,5,2,17.5\n2002,12,-1,3,15\n2003,9,4.25,0,13.25\n",
        "age,2001,2002,2003\n1,10.5,12,9\n2,5,-999,4.25\n3,2,3,0\n",
        "Year Age N\n2001 1 10.5\n2001 2 5\n2001 3 2\n2002 1 12\n2002 3 3\n2003 1 9\n2003 2 4.25\n2003 3 0\n",
        "year\teffort\tX1\tX2\tX3\n2001\t2\t21\t10\t4\n2002\t1\t12\t\t3\n2003\t1\t9\t4.25\t0\n",
        "survey,year,1,2,3\nBeam trawl,2001,10.5,5,2\nBEAM  TRAWL,2002,12,,3\nBeam trawl.,2003,9,4.25,0\n",
        FLEET,
        "Title\r\n1\t2\r\n2001 2003\r\n1 3\r\n1\r\n10.5 5 2 2001\r\n12 -1 3 2002\r\n9 4.25 0 2003\r\n\x1a",
    ],
)
def test_forms_of_one_table(tmp_path, text):
    (table,) = read(tmp_path, text)
    assert (table.years, table.ages) == (range(2001, 2004), range(1, 4))
    np.testing.assert_array_equal(table.values, EXPECTED)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,1,2\n2001,1,x\n", "row 2: the value for 2001 at age 2 is 'x'"),
        ("year,1,2\n2001,1,-3\n", "row 2: .* is negative"),
        ("year,1,2\n2001,1,2\n2001,1,2\n", "row 3: 2001 at age 1 is given twice"),
        ("year,1,2,1,2\n2001,1,2,3,4\n", "twice"),
        ("year,,2,3\n2001,1,2,5\n", "row 1: a series of numbers next to the ages has no heading"),
        ("year,1,2,+gp\n2001,1,2,5\n", "is headed '\\+gp'"),
        ("year,0.5,1,2\n2001,1,2,5\n", "is headed '0.5'"),
        ("year,1,2\n2001,1,2,5\n", "more values than headings"),
        ("year,age,a,b\n2001,1,2,5\n", "one column of values"),
        ("year,age,n\n2001,1.5,2\n", "row 2: the age '1.5'"),
        ("year,catch,cpue\n2001,1,2\n", "no values by year and age"),
        (
            FLEET.replace("1\t9\t4.25\t0", "1 9"),
            "line 9: the effort and the catches of Trawl in 2003 should be 4 numbers",
        ),
        (FLEET.replace("2003", "2004"), "line 9: .* stop after 3 rows. The header states 2001 to 2004"),
        ("Title\n1\nweights.dat\n", "line 3: it lists weights.dat"),
    ],
)
def test_a_fault_is_named_with_its_row(tmp_path, text, cause):
    with pytest.raises(xlbridge.InputError, match=cause):
        read(tmp_path, text)


def test_ages_in_scientific_form_and_a_named_column_beside_them(tmp_path):
    (table,) = read(tmp_path, "year,1.0E+00,2.00,3,total\n2001,4,5,6,15\n")
    assert (table.ages, table.values.tolist()) == (range(1, 4), [[4, 5, 6]])


@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, data):
    text = data.draw(
        st.sampled_from(
            [FLEET, "year,survey,age1,age2\n2001,a,10.5,5\n2002,a,12,3\n", "year,age,n\n2001,1,2\n2001,2,3\n"]
        )
    )
    at = data.draw(st.integers(0, len(text)))
    text = (
        text[:at] + data.draw(st.text("0123456789.,-+e \n\tNA", max_size=4)) + text[at + data.draw(st.integers(0, 3)) :]
    )
    try:
        tables = read(tmp_path_factory.getbasetemp(), text)
    except xlbridge.InputError:
        return
    assert all(
        table.values.shape == (len(table.years), len(table.ages)) and not (table.values < 0).any() for table in tables
    )


def test_real_lowestoft_files(reference):
    folder = reference / "data" / "lowestoft"
    assert all(read_age_tables(path) for path in folder.rglob("*.*"))
    cod = read_surveys(SurbaOptions.checked(indices=folder / "cod" / "Cod347_ext.idx"))
    (survey,) = cod.data.surveys
    assert (survey.timing, survey.values.shape, survey.values[0, 0], survey.values[-1, -1]) == (
        0.125,
        (30, 5),
        5.696,
        0.326,
    )
    assert (cod.stock, cod.data.maturity[0].tolist()) == ("Spawning biomass", [0.01, 0.05, 0.23, 0.62, 0.86])
    assert {warning.code for warning in cod.warnings} == {"unused_fleets", "unused_data", "carried_biology"}
    plaice = read_surveys(
        SurbaOptions.checked(indices=folder / "plaice" / "index_IV_VIId_raised+recon.txt", surveys=["sns", "BTS-Isis"])
    )
    assert [(item.title, item.ages) for item in plaice.data.surveys] == [("SNS", range(3)), ("BTS-Isis", range(8))]
    assert plaice.data.surveys[1].values[1997 - 1982, 0] == 1046.845


def test_gaps_zeros_and_a_plus_group():
    table = pd.DataFrame({"year": range(2001, 2006), "1": [8, 0, None, 4, 12], "2": [1, 2, 3, 4, 5], "3+": 9})
    left_out, filled = (read_surveys(SurbaOptions.checked(indices=table, fill=fill)) for fill in (None, "mean"))
    np.testing.assert_array_equal(left_out.data.surveys[0].values[:, 0], [8, np.nan, np.nan, 4, 12])
    assert filled.data.surveys[0].values[:, 0] == pytest.approx([8, 0.1, 24.1 / 4, 4, 12])
    assert [[item.code for item in found.warnings] for found in (left_out, filled)] == [
        ["plus_group", "zero_index"],
        ["plus_group", "filled"],
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ages": "8-1"}, "ages must be a first and a last"),
        ({"years": "1900-1910"}, "no value above zero in the chosen years"),
        ({"f_ages": "1-3"}, "only for ages 2 to 6"),
        ({"maturity": "0,50,100"}, "should be from 0 to 1"),
        ({"maturity": "0"}, "weight and a maturity above zero"),
        ({"weights": wide().iloc[:10]}, "it is needed for 1990 to 2014"),
        ({"split_year": 1991}, "from 1993 to 2013"),
        ({"random_walk": 10}, "such as 0.1 or 10%"),
        ({"timing": "8"}, "share of the year"),
        ({"surveys": ["other"]}, "no survey called 'other'"),
        ({"m_cv": 0.2}, "means nothing with --method ml"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(xlbridge.InputError, match=cause):
        xlbridge.surba(wide(), method="ml", **options)


def test_the_template_reads_back_when_filled_in(tmp_path):
    path = xlbridge.new(tmp_path / "survey.xlsx", "survey")
    with pytest.raises(xlbridge.InputError, match="no values by year and age"):
        read_age_tables(path)
    book, table = openpyxl.load_workbook(path), wide()
    book["Survey 1"]["B2"] = 0.7
    for sheet, rows in (("Survey 1", table.reset_index().to_numpy()), ("Maturity", [[2000, 0, 0.5, 1, 1, 1, 1]])):
        for row, (year, *values) in enumerate(rows, start=5):
            for column, value in enumerate([year, None, *values], start=1):
                book[sheet].cell(row, column, value)
    book.save(path)
    found = read_surveys(SurbaOptions.checked(indices=path))
    assert (found.stock, found.data.surveys[0].timing, found.data.maturity[-1, 1], found.warnings) == (
        "Mature numbers",
        0.7,
        0.5,
        (),
    )
    np.testing.assert_array_equal(found.data.surveys[0].values, table)
