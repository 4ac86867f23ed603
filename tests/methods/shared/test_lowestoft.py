import numpy as np
import openpyxl
import pytest

import xlbridge
from xlbridge.methods.shared.reading.age_files import read_age_tables
from xlbridge.methods.shared.reading.ledger import Ledger

VALUES = [[10.5, 5, 2], [12, np.nan, 3], [9, 4.25, 0]]
ROWS = "10.5 5 2\n12 -1 3\n9 4.25 0\n"
HEADER = "Simulated\n1 2\n2001 2003\n1 3\n1\n"
TABLE = HEADER + ROWS


def fleet(name, ages="1 3", rows=ROWS):
    return f"{name}\n2001 2003\n1 1 0.5 0.75\n{ages}\n" + "".join(f"1 {row}\n" for row in rows.splitlines())


def read(tmp_path, text):
    """Returns the tables, the headings of what is unused if all of them are used, and the warnings' codes."""
    (path := tmp_path / "a.dat").write_text(text, encoding="utf-8")
    tables = read_age_tables(path, ledger=(ledger := Ledger()))
    for table in tables:
        ledger.use(table, "a test")
    return tables, [item.heading for item in ledger.account.unused], [item.code for item in ledger.warnings]


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace("1 2\n", "no codes\n"),
        TABLE.replace("1 2\n", "\n"),
        TABLE.replace("Simulated", ""),
        TABLE.replace("Simulated", "Simulated\nA second title"),
        TABLE.replace("\n", "\r"),
        TABLE.replace(" ", ","),
        TABLE.replace(" ", ",").replace("-1", ""),
        TABLE.replace(" ", ";").replace(".", ","),
        TABLE.replace(".", ","),
        TABLE.replace("-1", "NA").replace("10.5", "1.05D+01"),
        HEADER + "# age1 age2 age3\n10.5 5 2# revised\n12 -1 3\n# A new survey\n9 4.25 0 # provisional\nSource: none\n",
        HEADER + "2001 10.5 5 2\n2002 12 -1 3\n2003 9 4.25 0\n",
        HEADER + ROWS.replace("\n", " 0 -1\n"),
        "Simulated\n666\n" + fleet("Trawl"),
        "Simulated\n1\n" + fleet("#Trawl"),
        "Simulated\n101\n" + fleet("1985 1 2 survey"),
    ],
)
def test_forms_that_other_programs_read_give_the_same_table_with_no_warning(tmp_path, text):
    (table,), _, codes = read(tmp_path, text)
    assert (table.years, table.ages, codes) == (range(2001, 2004), range(1, 4), [])
    np.testing.assert_array_equal(table.values, VALUES)


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        (TABLE + "7 6 5\n", "line 9, after 2003"),
        (HEADER + ROWS.replace("\n", " 4\n"), "the numbers after age 3"),
        (TABLE.replace("\n1\n", "\n2\n"), "lines 7 to 8"),
        ("Simulated\n102\n" + fleet("A", rows=ROWS + "7 6 5") + fleet("B"), "A, line 10, after 2003"),
        ("Simulated\n101\n" + fleet("A").replace("1 9 ", "0 9 "), "A, year 2003"),
    ],
)
def test_numbers_that_the_header_leaves_out_bring_a_warning(tmp_path, text, unused):
    assert read(tmp_path, text)[1:] == ([unused], ["unused_data"])


def test_fewer_fleets_than_stated_bring_a_warning(tmp_path):
    assert read(tmp_path, "Simulated\n102\n" + fleet("A"))[2] == ["missing_fleets"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "10 5 2 2000\n12 1 3 2001\n9 4 0 2002\n", "line 6: it is labelled 2000, but .* it is 2001"),
        (HEADER + "10,500 5 2\n12 1 3\n9 4 0\n", "line 6: 10,500 could be in thousands"),
        (TABLE.replace("2003", "2004"), "stop after 3 rows"),
        (TABLE.replace("12 -1", "12 x"), "line 7: the values in 2002 should be 3 numbers"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, text, cause):
    with pytest.raises(xlbridge.InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("text", [TABLE, "Simulated\n101\n" + fleet("Trawl")])
@pytest.mark.parametrize("is_split", [True, False])
def test_a_file_may_be_pasted_into_a_sheet(tmp_path, text, is_split):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        cells = [word if word.isalpha() else float(word) for word in line.split()] if is_split else [line]
        book.active.append([None, *cells])
    book.save(tmp_path / "a.xlsx")
    (table,) = read_age_tables(tmp_path / "a.xlsx")
    np.testing.assert_array_equal(table.values, VALUES)
