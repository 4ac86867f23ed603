"""The indices that count zero catches. The logbook is simulated, and the reference values are R's."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import xlbridge
from tests.helpers import ROOT, edited
from xlbridge.methods.effort.sheets import zeros_sheets

CASES = ROOT / "tests" / "cases" / "stocks"
LOGBOOK = pd.read_csv(CASES / "logbook_zeros.csv")
LOGBOOK = LOGBOOK.assign(
    power=100 + (LOGBOOK.index + 1) % 7 * 50, flag=np.where((LOGBOOK.index + 1) % 3 == 0, "Away", "Home")
)
SMALL = LOGBOOK.query("year > 2015").head(400)
IN_R = pd.read_csv(Path(__file__).with_name("zeros_in_r.csv"))
# As in zeros_in_r.R, with the words of any warning of separation.
ALTERED = {
    "plain": (LOGBOOK, "year + area", None),
    "covariate": (LOGBOOK, "year + area*flag + log(power)", None),
    "crossed": (LOGBOOK, "year*area", None),
    "no_zeros_in_first_year": (LOGBOOK.query("year > 2005 or catch > 0"), "year + area", "something in year 2005."),
    "only_zeros_in_first_area": (LOGBOOK.eval("catch = catch * (area != 'A')"), "year + area", "anything in area A."),
    "area_emptied": (
        LOGBOOK.eval("catch = catch * (area != 'D' or year < 2017)"),
        "year*area",
        "anything in year 2017 × area D, year 2018 × area D and year 2019 × area D.",
    ),
}
BOTH = pytest.mark.parametrize("zeros", ["delta", "poisson"])


def messages(found):
    return {warning.code: warning.message for warning in found.warnings}


@pytest.mark.parametrize(
    ("zeros", "column"), [("drop", "lm_positive"), ("delta", "delta_lognormal"), ("poisson", "quasipoisson")]
)
def test_each_index_is_rs(zeros, column):
    expected = pd.read_csv(CASES / "logbook_zeros_indices.csv")
    found = xlbridge.effort(CASES / "logbook_zeros.csv", terms="year + area", zeros=zeros)
    assert found.cpue["index"] == pytest.approx(expected[column].tolist(), rel=1e-9)
    assert found.cpue["zero_share"] == pytest.approx(expected.zero_share.tolist())
    assert found.cpue["zeros"] == zeros
    assert list(messages(found)) == (["zero_catches", "zeros_drift"] if zeros == "drop" else [])


@BOTH
@pytest.mark.parametrize("case", ALTERED)
def test_errors_interactions_and_separation_are_as_in_r(case, zeros):
    records, terms, warning = ALTERED[case]
    found, expected = (
        xlbridge.effort(records, terms=terms, zeros=zeros),
        IN_R.query("case == @case and zeros == @zeros"),
    )
    years = expected.query("by == 'year'")
    assert found.cpue["index"] == pytest.approx(years.ratio.tolist(), rel=1e-7)
    assert found.cpue["se"] == pytest.approx(years.se.tolist(), rel=1e-6)
    for gap, (_, row) in zip(found.cpue["differences"], expected.query("by == 'flag'").iterrows(), strict=True):
        ratios = row.ratio * np.exp(np.array([0, -1.96, 1.96]) * row.se)
        assert [gap["percent"], *gap["interval"]] == pytest.approx(100 * (ratios - 1), abs=1e-5)
    if warning and (zeros == "delta" or "anything" in warning):
        assert warning in messages(found)["separation"]
    else:
        assert "separation" not in messages(found)


def test_the_warning_of_drift_has_the_figures():
    # From logbook_zeros_indices.csv: 0.7518 / 1.3041 is 0.576, and that times 0.3042 / 0.6588 is 0.27.
    message = messages(xlbridge.effort(LOGBOOK, terms="year + area"))["zeros_drift"]
    assert "from 34% in 2006 to 70% in 2019" in message
    assert "2019 at 0.576 of 2006; with them, that would be about 0.27" in message


def test_a_steady_share_of_zeros_is_no_drift():
    shuffled = LOGBOOK.assign(year=np.random.default_rng(1).permutation(LOGBOOK.year))
    assert list(messages(xlbridge.effort(shuffled, terms="year + area"))) == ["zero_catches"]


@pytest.mark.parametrize("zeros", ["drop", "delta", "poisson"])
def test_a_year_of_nothing_but_zeros_is_a_gap_with_a_warning(zeros):
    found = xlbridge.effort(SMALL.eval("catch = catch * (year != 2017)"), terms="year + area", zeros=zeros)
    without = xlbridge.effort(SMALL.query("year != 2017"), terms="year + area", zeros=zeros)
    assert (found.cpue["years"], found.cpue["index"]) == ([2016, 2018, 2019], pytest.approx(without.cpue["index"]))
    assert "anything in 2017" in messages(found)["years_of_zeros"]


def test_with_no_zeros_delta_is_the_lognormal():
    caught = SMALL.query("catch > 0")
    delta, drop = (xlbridge.effort(caught, terms="year + area", zeros=zeros) for zeros in ("delta", "drop"))
    assert delta.cpue["index"] + delta.cpue["se"] == pytest.approx(drop.cpue["index"] + drop.cpue["se"])
    assert delta.cpue["chance_coefficients"]["Intercept"] == {"estimate": None, "se": None}
    assert not delta.warnings


def test_a_measurement_that_separates_the_zeros_leaves_the_lognormal_where_all_catch():
    depth = np.random.default_rng(2).uniform(1, 100, len(SMALL))
    records = SMALL.assign(depth=depth, catch=(SMALL.catch + 1) * (depth > 20))
    delta, drop = (xlbridge.effort(records, terms="year + linear(depth)", zeros=zeros) for zeros in ("delta", "drop"))
    assert delta.cpue["index"] == pytest.approx(drop.cpue["index"])
    assert "separation" in messages(delta)
    with pytest.raises(xlbridge.NoOptimumError, match="no catch at all"):
        xlbridge.effort(records.eval("catch = catch * (depth > 80)"), terms="year + linear(depth)", zeros="delta")


@BOTH
@pytest.mark.parametrize("seed", range(8))
def test_with_years_alone_the_index_is_a_simple_mean_in_any_units(seed, zeros):
    draw = np.random.default_rng(seed)
    years, effort = np.repeat([2001, 2002, 2003], 6), draw.uniform(1, 9, 18) * 10.0 ** draw.integers(-6, 7)
    caught = (draw.random(18) < draw.random()) | (np.arange(18) % 6 < 2)
    catch = caught * draw.lognormal(0, 3, 18) * 10.0 ** draw.integers(-9, 10)
    if zeros == "delta":
        counts, logs = caught.reshape(3, 6).sum(axis=1), np.log(np.where(caught, catch / effort, 1)).reshape(3, 6)
        means = counts / 6 * np.exp(logs.sum(axis=1) / counts)
    else:
        means = catch.reshape(3, 6).sum(axis=1) / effort.reshape(3, 6).sum(axis=1)
    found = xlbridge.effort(pd.DataFrame({"year": years, "effort": effort, "catch": catch}), zeros=zeros)
    assert found.cpue["index"] == pytest.approx(means / np.exp(np.log(means).mean()), rel=1e-7)


@BOTH
def test_years_that_the_terms_hide_get_no_index(zeros):
    with pytest.raises(xlbridge.NoOptimumError, match="years cannot be told apart"):
        xlbridge.effort(SMALL.assign(vessel=SMALL.year // 2), terms="year + vessel", zeros=zeros)


@BOTH
def test_the_workbooks_formulas_confirm_the_fit(zeros, tmp_path):
    records = SMALL.eval("catch = catch * (area != 'A')")
    found = xlbridge.effort(records, terms="year + area + flag + log(power)", zeros=zeros)
    path = found.save(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(path, data_only=True)
    assert [cell.value for cell in book["Index"]["C"][4:]] == pytest.approx(found.cpue["index"])
    assert book["Checks"]["B1"].value == "PASS"
    assert any(row[0] == "Zeros" and row[1].startswith(f"{zeros}:") for row in book["About"].values)
    # The second row of coefficients is a year's.
    checked = xlbridge.check(edited(path, tmp_path / "b.xlsx", {"CPUE model!C10": 0.9}))
    failures = " ".join(map(str, checked.to_dict()["failures"]))
    assert "the score equations hold" in failures
    assert "The index" in failures


def test_a_model_too_large_to_show_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(zeros_sheets, "MOST_ROWS", 10)
    book = openpyxl.load_workbook(xlbridge.effort(SMALL, terms="year + area", zeros="delta").save(tmp_path / "a.xlsx"))
    assert not {"Strata", "Mix"} & set(book.sheetnames)
    assert "too large to show" in book["CPUE model"]["A5"].value
    assert "Python's means of 16 predictions" in book["Weights"]["A2"].value
