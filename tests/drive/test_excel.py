"""Through real xlwings: against a stand-in for Excel, and with `-m excel` against Excel itself."""

import runpy
import shutil

import pytest
import xlwings

import xlbridge
from tests import excel_double
from tests.helpers import ROOT, cell, load, simulated_frame
from xlbridge.calc.excel import open_in_excel, rectangles
from xlbridge.drive import solving
from xlbridge.xlsx.address import Area

POOR_START = [[35.0], [28.0], [40.0]]


@pytest.fixture(params=["stand-in", pytest.param("excel", marks=pytest.mark.excel)])
def book(request, examples, tmp_path, monkeypatch):
    if request.param == "stand-in":
        excel_double.install(monkeypatch)
    opened = open_in_excel(shutil.copy(examples / "box-11-4.xlsx", tmp_path / "box.xlsx"))
    yield opened
    opened.close()


@pytest.fixture
def stand_in(examples, tmp_path, monkeypatch):
    excel_double.install(monkeypatch)
    return open_in_excel(shutil.copy(examples / "box-11-4.xlsx", tmp_path / "box.xlsx"))


def cells(book, address, sheet="Model"):
    area = Area.parse(sheet, address)
    return book.sheets[sheet].range(area[1:3], area[3:])


def settings(book):
    return book.app.calculation, book.app.screen_updating, book.app.enable_events


def test_solve_sees_unsaved_edits_and_puts_its_answer_in_the_cells(book, tmp_path):
    on_disk = (tmp_path / "box.xlsx").read_bytes()
    cells(book, "B1:B3").value = POOR_START
    result = xlbridge.solve(tmp_path / "box.xlsx", sheet="Model", engine="excel")
    assert (result.engine, result.converged, result.before < 17, result.warnings) == ("excel", True, True, ())
    assert cells(book, "B1:B3").value == pytest.approx([32.5039, 27.6015, 42.6594], rel=1e-5)
    assert cells(book, "B7").value == result.after == pytest.approx(17.26946, abs=1e-5)
    assert settings(book) == ("automatic", True, True)
    assert (tmp_path / "box.xlsx").read_bytes() == on_disk


def test_bootstrap_adds_its_sheet_and_puts_the_data_back(book):
    data = cells(book, "C9:C37").value
    result = xlbridge.bootstrap(book, observed="C9:C37", fitted="E9:E37", collect="B1", replicates=8)
    assert cells(book, "C9:C37").value == data
    assert cells(book, "B15:B22", "Bootstrap").value == pytest.approx(result.samples["B1"])
    assert len(book.app.books) == len({item.name for item in book.app.books if not item.name.startswith("xlbridge")})


def test_refresh_and_save_in_place(book, tmp_path):
    cells(book, "B12").value = 2000.0
    assert cells(book, "B1", "Checks").value == "STALE"
    xlbridge.refresh(book, in_place=True)
    assert cells(book, "B1", "Checks").value == "PASS"
    assert load(tmp_path / "box.xlsx").values[cell("Model!B12")] == 2000
    assert xlbridge.check(tmp_path / "box.xlsx", engine="excel").ok


def test_after_an_error_the_cells_and_the_settings_are_as_they_were(book, monkeypatch):
    def failing(*arguments):
        raise KeyboardInterrupt

    cells(book, "B1:B3").value = POOR_START
    book.app.calculation = "semiautomatic"
    monkeypatch.setattr(solving, "cells_on_bounds", failing)
    with pytest.raises(KeyboardInterrupt):
        xlbridge.solve(book)
    assert (cells(book, "B1:B3").value, settings(book)) == ([35, 28, 40], ("semiautomatic", True, True))
    book.app.calculation = "automatic"


def test_cells_move_in_whole_ranges_and_the_file_is_not_saved_as_manual(stand_in):
    xlbridge.bootstrap(stand_in, in_place=True, observed="C9:C37", fitted="E9:E37", replicates=20)
    assert stand_in.app.impl.calls < 20 * 10
    assert not stand_in.impl.saved_as_manual


def test_a_currency_format_loses_no_digits(stand_in):
    stand_in.impl.currency = set(Area.parse("Model", "C9:C37").cells())
    cells(stand_in, "B1:B3").value = POOR_START
    assert xlbridge.solve(stand_in, sheet="Model").warnings == ()


def test_without_excel_the_message_says_so(examples, monkeypatch):
    monkeypatch.setattr(xlwings.engines, "active", None)
    with pytest.raises(xlbridge.InputError, match="needs Excel"):
        xlbridge.solve(examples / "box-11-4.xlsx", engine="excel")


def test_rectangles_cover_exactly_the_cells():
    wanted = {*Area.parse("S", "A1:C9").cells(), *Area.parse("T", "B2:B5").cells()} - {cell("B4")}
    areas = rectangles(wanted)
    assert (sorted(at for area in areas for at in area.cells()), len(areas)) == (sorted(wanted), 5)


@pytest.fixture
def starter():
    return runpy.run_path(ROOT / "templates" / "xlwings_starter.py")


def test_the_starters_buttons(stand_in, starter, monkeypatch):
    monkeypatch.setattr(xlwings.Book, "_mock_caller", None, raising=False)
    stand_in.set_mock_caller()
    cells(stand_in, "B12").value = 2000.0
    for button in ("solve", "refresh", "bootstrap"):
        assert f"xlwings_starter.{button}()" in (ROOT / "templates" / "xlwings_starter.bas").read_text()
        starter[button]()
    solved, refreshed, refused = stand_in.app.impl.alerts
    assert (solved.split(".")[0], "PASS" in refreshed, "'observed'" in refused) == ("Converged", True, True)


def test_the_starters_functions(starter):
    frame = simulated_frame()
    rows = [list(frame.columns), *frame.to_numpy().tolist()]
    assert starter["xlb_msy"](rows) == dict(starter["xlb_fit"](rows))["MSY"] == pytest.approx(100, rel=0.05)
    rows[-1][1] = 1500.0
    assert starter["xlb_msy"](rows).startswith("Warning")
    assert starter["xlb_msy"](rows[:3]).startswith("No fit")
