"""What is said beside the bootstrap's limits, beside a status in doubt, and when there is no fit."""

import re

import numpy as np
import openpyxl
import pytest

import xlbridge
from benchmarks.simulate import stock
from tests.helpers import ROOT, saved_values, simulated_frame
from xlbridge.methods.production.model.observation.model import Form, Limit
from xlbridge.methods.production.model.observation.next_steps import next_steps

QUICK = {"diagnostics": False, "horizon": 0}
LEFT_OUT = r"leave out process error.*autocorrelation.*the model or the catches.*xlbridge fit DATA --method bayes"


def texts(sheet):
    return [value for row in sheet.values for value in row if isinstance(value, str)]


@pytest.mark.parametrize("method", ["observation", "aspic"])
def test_what_the_bootstrap_leaves_out_stands_beside_its_limits_and_its_risks(tmp_path, method):
    """This stock was simulated with process error. Its true B/Bmsy is 0.80, which the limits do not hold."""
    data = ROOT / "tests" / "cases" / "stocks" / "process_error.csv"
    result = xlbridge.fit(data, method=method, bootstrap=20, levels=[90], horizon=1, diagnostics=False)
    assert result.intervals["b_over_bmsy"][0] > 0.8
    book = saved_values(result.save(tmp_path / "a.xlsx"))
    places = [
        str(result),
        result.to_dict()["limits_leave_out"],
        *(" ".join(texts(book[name])) for name in ("Summary", "Projections")),
    ]
    assert all(re.search(LEFT_OUT, text) for text in places)


@pytest.mark.parametrize(("frame", "is_in_doubt"), [(stock(157, 18)[0], True), (simulated_frame(), False)])
def test_the_status_is_not_green_beside_a_rival(tmp_path, frame, is_in_doubt):
    result = xlbridge.fit(frame, b0="k", **QUICK)
    assert bool(result.to_dict()["rival"]) == is_in_doubt
    sheet = saved_values(result.save(tmp_path / "a.xlsx"))["Summary"]
    assert ("In doubt" in sheet["A5"].value) == is_in_doubt
    green, amber, _ = (rule.formula[0] for rule in sheet.conditional_formatting["A5:H5"])
    doubt = re.search(
        r"&IF\((OR\(.*\)),\" In doubt", openpyxl.load_workbook(tmp_path / "a.xlsx")["Summary"]["A5"].value
    )[1]
    assert (f"NOT({doubt})" in green, f",{doubt})" in amber) == (True, True)


def test_a_refusal_gives_its_cause_and_the_next_steps():
    frame = simulated_frame(rates=np.full(20, 0.1), b0=500.0, sigma=0.2, seed=8)
    with pytest.raises(xlbridge.NoOptimumError, match=r"r at its upper .* often works: hold r .*--method bayes"):
        xlbridge.fit(frame, **QUICK)


@pytest.mark.parametrize(
    ("form", "sides", "flags"),
    [
        (Form(), {"r": "upper"}, ["r", "B0/K", "r", "B0/K"]),
        (Form(), {"B0/K": "lower"}, ["B0/K", "r", "r", "B0/K"]),
        (Form(b0="k"), {}, ["r"]),
        (Form(limits=(Limit("r", 0.3, 0.3),)), {}, ["B0/K"]),
    ],
)
def test_the_next_steps_suit_the_cause_and_leave_out_what_was_tried(form, sides, flags):
    assert re.findall(r"--fix (\S+)=", next_steps(form, sides)) == flags


def test_priors_come_first_where_the_data_do_not_limit_the_size_of_the_stock():
    assert re.search(r"no mark.*--method bayes.*prior on K.*sometimes works", next_steps(Form(), {"K": "upper"}))
