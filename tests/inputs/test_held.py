"""A file that is held as cells, and made into a file again, is read as the first was."""

import random
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from xlbridge.inputs.held import held_file
from xlbridge.inputs.records import read_records
from xlbridge.inputs.tables import read_tables
from xlbridge.system.files import holding


def columns_in(data, decimal=None):
    with holding({Path("a.csv"): data}):
        records = read_records("a.csv", read_tables(Path("a.csv")), {"haul": "haul", "size": "size", "n": "n"}, decimal)
    return (
        records.words("haul"),
        records.numbers("size").tolist(),
        np.nan_to_num(records.numbers("n", True), nan=-1).tolist(),
    )


@pytest.mark.parametrize("seed", range(60))
def test_any_delimiter_mark_and_encoding_gives_the_same_numbers_and_names(seed):
    draw = random.Random(seed)
    delimiter, mark = draw.choice(
        [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (" ", "."), ("|", ".")]
    )
    names = draw.choices(["007", "7", "Å1", "12345678901234567", "=A1", "x"], k=12)
    sizes = [0.25, *(round(draw.uniform(0, 5000), draw.choice([0, 1, 3, 3, 9])) for _ in range(11))]
    counts = draw.choices([None, 0, 3, 1e-7, 1234.5], k=12)

    def spelled(number):
        return "NA" if number is None else draw.choice(["{!r}", "{:.9f}"]).format(number).replace(".", mark)

    rows = [
        ["haul", "size", "n"],
        *([name, spelled(size), spelled(n)] for name, size, n in zip(names, sizes, counts, strict=True)),
    ]
    text = draw.choice(["", "Hauls of the trial, 1990\n\n"]) + draw.choice(["\n", "\r\n"]).join(
        map(delimiter.join, rows)
    )
    held = held_file("a.csv", text.encode(draw.choice(["utf-8-sig", "utf-16", "cp1252"])))
    assert columns_in(held.contents()) == (names, sizes, [-1 if n is None else n for n in counts])
    assert [row[2] for row in held.sheets[""].values() if len(row) == 3][1:] == sizes


def test_a_mark_that_was_given_settles_what_is_a_number():
    held = held_file("a.csv", b"haul;size;n\n1.10;1.020;2\n1.1;988;3\n", ",")
    assert columns_in(held.contents(), ",") == (["1.10", "1.1"], [1020, 988], [2, 3])


def test_names_that_differ_only_in_a_last_zero_stay_apart():
    assert columns_in(held_file("a.csv", b"haul,size,n\n1.10,1.5,2\n1.1,2,3\n").contents())[0] == ["1.10", "1.1"]


def test_a_title_between_spaces_has_one_cell_and_every_row_keeps_its_number():
    rows = held_file("cn.dat", b"North Sea plaice catch\n1 2\n\n1 3 first ages\n5 6 7.5\n8 9 10\n").sheets[""]
    assert rows == {
        1: {1: "North Sea plaice catch"},
        2: {1: 1, 2: 2},
        4: {1: 1, 2: 3, 3: "first ages"},
        5: {1: 5, 2: 6, 3: 7.5},
        6: {1: 8, 2: 9, 3: 10},
    }


def test_a_workbook_keeps_its_sheets_its_last_digits_and_its_text(tmp_path):
    book = openpyxl.Workbook()
    book.create_sheet("Second")["B3"] = "=1/3"
    book.active["A1"] = "=A2"
    book.active["A1"].data_type = "s"
    book.save(path := tmp_path / "a.xlsx")
    again = held_file("a.xlsx", held_file("a.xlsx", path.read_bytes()).contents())
    assert again.sheets == {"Sheet": {1: {1: "=A2"}}, "Second": {3: {2: 1 / 3}}}
