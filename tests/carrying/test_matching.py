"""A cell is matched with the one that has the same year and quantity, or with none. All the data are simulated."""

import random

import pandas as pd
import pytest

from tests.carrying.meanings import meanings
from tests.carrying.support import carried, find, fitted, opened, with_one_chart
from tests.helpers import ROOT
from tests.methods.examples import OWN_EXAMPLES
from xlbridge.carrying.labels import Years, pair_labels
from xlbridge.carrying.matching import match_cells
from xlbridge.layout.draft import Draft
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, Role
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.package import Package
from xlbridge.xlsx.reader import read_book

# These are known by their places in a table, which the data change.
_KEYED_BY_POSITION = "part", "length", "later", "raw", "mean_f"
_QUICKER = {"fit": {"diagnostics": False, "bootstrap": 10}}


def _matched(old, new):
    old, new = (data if isinstance(data, Package) else Package(data, "") for data in (old, new))
    return match_cells(read_book(old), read_book(new), old, new, list(old.sheets()))


def _laid_out(example, folder, end):
    """The example's workbook without the first or the last of its years or the like, and what its cells mean."""
    frame = pd.read_csv(example.files[example.main_input], comment="#")
    column = next(name for name in frame if name in ("year", "haul", "length"))
    if column == "haul":
        frame = frame[frame["haul"] % 3 == 0]
    frame = frame[frame[column] != frame[column].agg(end)]
    (folder / end).mkdir()
    frame.to_csv(path := folder / end / "data.csv", index=False)
    workbook = with_one_chart(example.run(**{example.main_input: path}, **_QUICKER.get(example.name, {})))
    data = workbook.to_bytes()
    return data, meanings(workbook, read_book(Package(data, "")).values)


@pytest.mark.parametrize("example", [each for each in OWN_EXAMPLES if each.name != "escape"], ids=str)
def test_a_formula_on_a_random_cell_keeps_its_meaning_or_is_listed(example, tmp_path):
    (old, meant), (new, means) = (_laid_out(example, tmp_path, end) for end in ("max", "min"))
    cells = [cell for cell in sorted(meant) if not any(key.startswith(_KEYED_BY_POSITION) for key, *_ in meant[cell])]
    chosen = random.Random(13).sample(cells, 150)
    book = opened(old)
    ours, mine = book.sheetnames, book.create_sheet("Mine")
    for cell in chosen:
        mine.append([f"={cell}"])
    result = carried(book, new, ours=ours)
    formulas = read_book(result.package).formulas
    broken = 0
    for row, cell in enumerate(chosen, start=1):
        sheet, _, address = formulas[Cell("Mine", row, 1)].text.rpartition("!")
        if sheet == "#REF":
            broken += 1
            assert any(f"Mine!A{row} pointed at {cell}," in sentence for sentence in result.lost)
        else:
            assert meant[cell] & means[Cell.parse(sheet.strip("'"), address)], cell
    assert len(result.lost) == broken < len(chosen) / 3


def test_a_workbook_of_the_first_format_is_matched_and_holds_no_work():
    old = (ROOT / "tests" / "released" / "e41f5ca" / "examples" / "vpa.xlsx").read_bytes()
    new = (ROOT / "workbooks" / "vpa.xlsx").read_bytes()
    match, (was, now) = _matched(old, new), (read_book(Package(data, "")) for data in (old, new))
    cells = [cell for cell in was.values if cell.sheet in ("Data", "F", "N") and isinstance(was.values[cell], float)]
    assert len(cells) > 1000
    assert [now.values[match(cell)] for cell in cells] == pytest.approx([was.values[cell] for cell in cells], rel=1e-4)
    assert carried(old, new, ours=was.sheets)[1:] == (False, (), ())


def test_a_parameter_that_comes_does_not_shift_the_others():
    old, new = fitted(1992, 2017), fitted(1992, 2017, "pella")
    match, before, after = _matched(old, new), opened(old)["Summary"], opened(new)["Summary"]
    for label in ("K", "q", "MSY", "B2018/Bmsy"):
        assert match(Cell.parse("Summary", find(before, label).coordinate)).address == find(after, label).coordinate
    assert _matched(new, old)(Cell.parse("Summary", find(after, "p").coordinate)) is None


@pytest.mark.parametrize(
    ("old", "new", "pairs"),
    [
        (["K", "B2024/K", "Stock, 2023"], ["Stock, 2024", "K", "B2025/K"], {0: 1, 1: 2, 2: 0}),
        (["B2024", "q", "B2022", "B2023"], ["B2025", "q", "B2022", "B2023", "B2024"], {0: 0, 1: 1, 2: 2, 3: 3}),
        (["2023"], ["2024"], {}),
        (["n", "n"], ["n", "n"], {}),
        (["Group 1", "Group 2"], ["Group 1", "Group 2", "Group 3"], {}),
        (["F, age 1", "F, age 2"], ["F, age 1", "F, age 2", "F, age 3"], {0: 0, 1: 1}),
        (["Mean F, ages 2 to 6"], ["Mean F, ages 2 to 7"], {}),
    ],
)
def test_labels_are_paired_by_year_or_by_quantity(old, new, pairs):
    assert pair_labels(old, new, Years()) == pairs


def _package(*sheets):
    return Draft(list(sheets), "test", "Test").package()


def _given(*rows):
    sheet = Sheet("Given data", "")
    for number, row in enumerate(rows, start=1):
        for column, item in enumerate(row, start=1):
            sheet.constants(Cell(sheet.title, number, column).area, item, Role.INPUT, GENERAL)
    return _package(sheet)


def test_a_table_as_given_is_matched_by_its_own_headings():
    old = _given(["A title"], ["area", "year", "weight"], ["N", 2001, 5], ["N", 2002, 6], ["S", 2001, 7])
    new = _given(["year", "weight", "area"], [2002, 6.5, "N"], [2003, 1, "N"], [2001, 7, "S"])
    match = _matched(old, new)
    found = [match(Cell.parse("Given data", address)) for address in ("C3", "C4", "C5")]
    assert [cell and cell.address for cell in found] == [None, "B2", "B4"]


def _series(title, name, values):
    sheet = Sheet(title, "")
    sheet.text("A1", name, Role.TITLE)
    sheet.text("A3", f"Index: {name}", Role.SECTION)
    table = sheet.table("A4", len(values))
    table.input("", "Year", range(2000, 2000 + len(values)), GENERAL)
    for heading in ("1", "2"):
        table.input("", heading, values, GENERAL)
    return sheet


def test_a_numbered_sheet_is_known_by_its_heading():
    old = _package(_series("Series 1", "North", [1, 2]), _series("Series 2", "South", [3, 4]))
    match = _matched(old, _package(_series("Series 1", "South", [3, 4, 5])))
    assert [match(Cell.parse(sheet, "B5")) for sheet in ("Series 1", "Series 2")] == [None, Cell("Series 1", 5, 2)]


@pytest.mark.parametrize(("values", "place"), [([1, 2, 3, 9, 5], Cell("Data", 5, 2)), ([6, 7, 8, 9, 5], None)])
def test_a_series_may_change_its_name_if_its_numbers_stay(values, place):
    old, new = _package(_series("Data", "draft", [1, 2, 3, 4])), _package(_series("Data", "final", values))
    assert _matched(old, new)(Cell("Data", 5, 2)) == place
