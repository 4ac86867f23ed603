"""An index with its own time of year, or with a value for the year after the last catch."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import xlbridge
from tests.helpers import ROOT, plain_biomass

CASES = ROOT / "tests" / "cases" / "stocks"
AHEAD = pd.read_csv(CASES / "survey_this_year.csv")
TWO = AHEAD.assign(survey=(AHEAD["cpue"] * 3 * np.exp(0.05 * np.sin(AHEAD["year"]))).where(AHEAD["year"] > 2007))


def quick(data, **options):
    return xlbridge.fit(data, **{"diagnostics": False, "horizon": 0} | options).to_dict()


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def test_an_index_goes_by_its_own_times():
    aligned = CASES / "own_times_aligned.csv"
    assert quick(CASES / "own_times.csv", timing="start")["msy"] == pytest.approx(989.7, abs=0.05)
    assert quick(CASES / "own_times.csv")["msy"] == quick(aligned, timing="mid")["msy"]


def test_this_years_survey_is_fitted_and_the_status_is_of_the_last_catch():
    result = quick(AHEAD)
    assert (result["b_over_bmsy"], result["f_over_fmsy"]) == pytest.approx((1.36, 0.68), abs=0.006)
    assert (max(result["biomass"]), max(result["harvest_rate"])) == ("2024", "2023")
    # At the start of the year, that year's catch has no bearing on the fit.
    assert result["parameters"] == pytest.approx(quick(AHEAD.fillna(500))["parameters"], rel=1e-6)
    assert quick(AHEAD, last_year=2023)["msy"] == pytest.approx(973.12, abs=0.01)


def test_times_of_year_against_a_separate_search():
    times, catches = (0.25, 0.8), AHEAD["catch"][:-1].tolist()

    def residuals(logs):
        biomass = np.array(plain_biomass(*np.exp(logs), 1, catches))
        # After the last catch, interp holds the biomass at its last value.
        seen = [np.interp(np.arange(len(TWO)) + time, np.arange(len(biomass)), biomass) for time in times]
        implied = np.log(TWO[["cpue", "survey"]] / np.transpose(seen))
        return (implied - implied.mean()).stack().dropna()

    expected = np.exp(least_squares(residuals, np.log([0.4, 1e4, 1e4]), xtol=1e-12, ftol=1e-12).x)
    result = quick(TWO, index_time=times)
    assert [result["parameters"][name] for name in ("r", "K", "B0")] == pytest.approx(expected, rel=1e-4)
    assert "index_ahead" in codes(result)


def test_effort_in_a_projection_works_on_the_biomass_at_the_indexs_time():
    result = quick(AHEAD[:-1], index_time=0.8, project="effort", levels=[150], horizon=1)
    r, k, q = (result["parameters"][name] for name in ("r", "K", "q"))
    (path,) = result["projections"]["levels"]
    before, after = (path["b_over_bmsy"][year] * result["bmsy"] for year in ("2024", "2025"))
    catch = before + r * before * (1 - before / k) - after
    assert catch == pytest.approx(q * 150 * (0.2 * before + 0.8 * after))


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (AHEAD, {"timing": "mid", "q": "creep"}),
        (TWO.assign(se=0.1), {"se_column": ["se", "se"], "index_time": [0.25, 0.8], "q_breaks": [2014]}),
    ],
)
def test_every_sheets_formulas_agree_with_python(tmp_path, data, options):
    result = xlbridge.fit(data, bootstrap=20, peels=1, horizon=2, project="effort", **options)
    assert xlbridge.check(result.save(tmp_path / "stock.xlsx")).verdict == "PASS"
    assert result.to_dict()["diagnostics"]["peels"][0]["last_year"] == 2023


@pytest.mark.parametrize("method", ["aspic", "equilibrium", "regression"])
def test_other_methods_say_what_they_cannot_use(method):
    result = quick(AHEAD, method=method, index_time=0.7)
    assert result["msy"] == quick(AHEAD[:-1], method=method)["msy"]
    assert codes(result) >= {"index_without_catch", "unused_time"}
    assert "year 2024" in [item["heading"] for item in result["unused"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"index_time": [0.1, 0.2]}, "has 2 numbers"), ({"index_time": 0.1, "timing": "mid"}, "not both")],
)
def test_times_that_cannot_be_used_are_refused(options, message):
    with pytest.raises(xlbridge.InputError, match=message):
        quick(AHEAD, **options)
