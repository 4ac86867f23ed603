"""What a user put on our sheets comes through, attached to the same year or quantity, or is listed."""

import io
import json
import subprocess
from copy import copy

import pytest
from lxml import etree
from openpyxl.chart import LineChart, Reference
from openpyxl.comments import Comment
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.table import Table

import xlbridge
from tests.carrying.support import carried, find, fitted, opened, saved, value
from tests.helpers import all_resaved_by_libreoffice, simulated_frame
from xlbridge.xlsx.links import add_link, add_part
from xlbridge.xlsx.package import Package

CATCH = simulated_frame().set_index("year")["catch"]
YELLOW = PatternFill("solid", fgColor="FFFFFF00")
_THREAD = """<ThreadedComments xmlns="http://schemas.microsoft.com/office/spreadsheetml/2018/threadedcomments">
<threadedComment ref="{0}" personId="{{1}}" id="{{2}}"><text>Too low?</text></threadedComment>
<threadedComment ref="{0}" personId="{{1}}" id="{{3}}" parentId="{{2}}"><text>It is right.</text></threadedComment>
</ThreadedComments>"""


def _old():
    """1992 to 2017 are in rows 9 to 34 of Model, whose table ends with a closing row and in column N."""
    book = opened(fitted(1992, 2017))
    return book, book["Model"]


def _annotated():
    book, model = _old()
    model["P12"], model["Q12"], model["A37"] = "A strike", "=B12*2", "From the logbooks"
    model["P12"].font = Font(italic=True)
    model["B13"].comment = Comment("Revised in May", "A. Reader")
    find(model, "B2018/Bmsy").comment = Comment("The headline", "A. Reader")
    model["C14"].fill = YELLOW
    model["D15"].number_format = "0.0%"
    (font := copy(model["B16"].font)).italic = True
    model["B16"].font = font
    model["P13"].hyperlink = "https://example.org/report"
    model.conditional_formatting.add("B10:B12", CellIsRule(operator="greaterThan", formula=["$E$1"], fill=YELLOW))
    model.add_data_validation(DataValidation("list", '"yes,no"', sqref="P14"))
    chart = LineChart()
    chart.add_data(Reference(model, 2, 10, 2, 12))
    model.add_chart(chart, "S12")
    return book


@pytest.fixture(scope="module")
def resaved(libreoffice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("resaved")
    (folder / "annotated.xlsx").write_bytes(saved(_annotated()))
    (folder / "unedited.xlsx").write_bytes(fitted(1992, 2017))
    files = [folder / "annotated.xlsx", folder / "unedited.xlsx"]
    return {path.stem: path.read_bytes() for path in all_resaved_by_libreoffice(libreoffice, files, folder)}


def _holds_the_annotations(result):
    assert (result.lost, result.remarks) == ((), ())
    model = opened(result.package)["Model"]
    assert model["A14"].value == 1995
    assert (model["P14"].value, model["P14"].font.italic, model["Q14"].value) == ("A strike", True, "=B14*2")
    assert value(result.package, "Model", "Q14") == pytest.approx(2 * CATCH[1995])
    # One empty row is still between the closing row and the note.
    assert (model["A37"].value, model["A39"].value, model["A40"].value) == (2018, None, "From the logbooks")
    assert find(model, 1996, "Catch").comment.text == "Revised in May"
    assert find(model, "B2019/Bmsy").comment.text == "The headline"
    assert [cell.coordinate for row in model for cell in row if cell.fill.fgColor.rgb == "FFFFFF00"] == ["C16"]
    assert [cell.coordinate for cell in model["D"] if cell.number_format == "0.0%"] == ["D17"]
    assert [cell.coordinate for cell in model["B"] if cell.font.italic] == ["B18"]
    assert model["P15"].hyperlink.target == "https://example.org/report"
    assert "B12:B14" in [str(group.sqref) for group in model.conditional_formatting]
    assert "P16" in [str(rule.sqref) for rule in model.data_validations.dataValidation]
    (chart,) = model._charts
    assert (chart.anchor._from.row, chart.series[0].val.numRef.f.replace("'", "")) == (13, "Model!$B$12:$B$14")
    return chart


def test_all_that_openpyxl_wrote_follows_its_year(tmp_path, validator):
    result = carried(_annotated(), fitted(1990, 2018))
    _holds_the_annotations(result)
    (path := tmp_path / "next.xlsx").write_bytes(result.package.to_bytes())
    assert xlbridge.check(path).verdict == "PASS"
    assert json.loads(subprocess.run([validator, path], capture_output=True, text=True).stdout)["errors"] == []


def test_all_that_libreoffice_wrote_follows_its_year(resaved):
    chart = _holds_the_annotations(carried(resaved["annotated"], fitted(1990, 2018)))
    assert [point.v for point in chart.series[0].val.numRef.numCache.pt] == list(CATCH.loc[1993:1995])


def test_an_unedited_round_trip_through_libreoffice_is_no_work(resaved):
    assert carried(resaved["unedited"], fitted(1990, 2018))[1:] == (False, (), ())


def test_what_belonged_to_a_deleted_year_is_listed_in_full():
    book, model = _old()
    model["P9"], model["B9"].comment, model["C9"].fill = "A poor year", Comment("Ask the port", "A. Reader"), YELLOW
    result = carried(book, fitted(1993, 2018))
    starts = [
        "Your note “A poor year” in Model!P9 ",
        "Your formatting of Model!C9 ",
        "Your comment “Ask the port” on Model!B9 ",
    ]
    assert [sentence.partition("was not carried")[0] for sentence in result.lost] == starts
    model = opened(result.package)["Model"]
    assert not any(cell.comment or cell.value == "A poor year" for row in model for cell in row)


@pytest.mark.parametrize(("first", "refs", "lost"), [(1990, ["B11", "B11"], 0), (1993, [], 1)])
def test_a_thread_of_comments_moves_as_one(first, refs, lost):
    book, model = _old()
    model["B9"].comment = Comment("[Threaded comment]", "tc={2}")
    old = Package(saved(book), "")
    kind = "application/vnd.ms-excel.threadedcomments+xml"
    part = add_part(old, "xl/threadedComments/threadedComment1.xml", _THREAD.format("B9").encode(), kind)
    add_link(
        old, old.sheets()["Model"], "http://schemas.microsoft.com/office/2017/10/relationships/threadedComment", part
    )
    result = carried(old.to_bytes(), fitted(first, 2018))
    new = result.package
    thread = new.find(new.sheets()["Model"], "threadedComment")
    assert [comment.get("ref") for comment in (new.xml(thread) if thread else [])] == refs
    assert ["“Too low? / It is right.”" in sentence for sentence in result.lost] == [True] * lost
    if refs:
        box = etree.parse(io.BytesIO(new.parts[new.find(new.sheets()["Model"], "vmlDrawing")]))
        assert (box.findtext(".//{*}Row"), box.findtext(".//{*}Column")) == ("10", "1")


def test_notes_in_an_inserted_column_and_row_go_to_the_right():
    book, model = _old()
    model.insert_cols(3)
    model.insert_rows(14)
    model["C8"], model["C12"], model["A14"] = "My column", "Of 1995", "A break in the series"
    book.create_sheet("Mine")["A1"] = "=Model!D16"
    result = carried(book, fitted(1990, 2018))
    model = opened(result.package)["Model"]
    assert (model["O8"].value, model["O14"].value, model["O15"].value) == (
        "My column",
        "Of 1995",
        "A break in the series",
    )
    assert opened(result.package)["Mine"]["A1"].value == f"=Model!{find(model, 1998, 'CPUE').coordinate}"
    assert result.lost == ()
    assert ["could not go to the same place" in remark for remark in result.remarks] == [True]


def test_a_note_that_took_our_looks_from_its_neighbour_is_known_for_the_users():
    book, model = _old()
    model.insert_rows(14)
    model["B14"], model["B14"]._style = "A break in the series", model["B13"]._style
    assert opened(carried(book, fitted(1990, 2018)).package)["Model"]["O15"].value == "A break in the series"


def test_a_reworded_label_stays_and_its_cells_are_still_found():
    book, model = _old()
    model["C8"], model["D2"] = "Survey", "Target"
    mine = book.create_sheet("Mine")
    mine["A1"], mine["A2"] = "=Model!C12", "=Model!E2"
    result = carried(book, fitted(1990, 2018), ["Model!C8", "Model!D2"])
    new = opened(result.package)
    assert (new["Model"]["C8"].value, new["Model"]["D2"].value) == ("Survey", "Target")
    assert (new["Mine"]["A1"].value, new["Mine"]["A2"].value) == ("=Model!C14", "=Model!E2")


def test_a_year_typed_under_the_table_is_data_and_no_note():
    book, model = _old()
    model["A35"], model["B35"], model["A36"], model["B36"] = 2018, CATCH[2018], 2019, CATCH[2019]
    model["P36"] = "Provisional"
    result = carried(book, fitted(1990, 2019))
    row = find(opened(result.package)["Model"], 2019, "Catch").row
    assert [cell.value for cell in opened(result.package)["Model"][row][14:]] == [None, "Provisional"]
    assert result[2:] == ((), ())


def test_what_cannot_be_carried_is_listed():
    book, model = _old()
    model["P8"], model["P9"] = "Mine", 1
    model.add_table(Table(displayName="Mine", ref="P8:P9"))
    model.protection.sheet = True
    model.row_dimensions[20].hidden = True
    lost = carried(book, fitted(1990, 2018)).lost
    assert sorted(sentence.removesuffix(" on the sheet Model was not carried.") for sentence in lost) == [
        "A table",
        "The hiding of row 20",
        "The protection",
    ]


def test_the_work_on_a_sheet_that_has_gone_is_listed():
    book, _ = _old()
    book.copy_worksheet(book["Projections"]).title = "Variants"
    book["Variants"]["Z1"] = "Compare these"
    book.create_sheet("Mine")["A1"] = "=Variants!B10"
    result = carried(book, fitted(1990, 2018), ours=book.sheetnames[:-1])
    assert "Variants" not in result.package.sheets()
    assert len(result.lost) == 2
    assert "“Compare these” in Variants!Z1" in result.lost[0]
    assert "Mine!A1 pointed at Variants!B10" in result.lost[1]
