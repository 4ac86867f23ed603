"""The files of a stock, as assessors keep them. All the numbers are simulated."""

import shutil

import numpy as np
import pandas as pd
import pytest

import xlbridge
from tests.helpers import ROOT, edited, saved_values

CASES = ROOT / "tests" / "cases" / "ages"
STEADY = {"m": 0.2, "terminal_f": "0.06,0.14,0.2", "oldest_f": 0.2, "f_ages": "3-4"}
# The steady stock has 10,000 recruits, and this F at each age.
F = np.array([0.06, 0.14, 0.2, 0.2, 0.2])
N = 1e4 * np.exp(-np.cumsum([0, *(F[:-1] + 0.2)])) / [1, 1, 1, 1, 1 - np.exp(-0.4)]


def codes(found):
    return [warning.code for warning in found.warnings]


def tuned(catch="cn.dat", survey="survey.dat", **options):
    return xlbridge.vpa(CASES / catch, tuning=CASES / survey, m=0.2, diagnostics=False, **options)


def lowestoft(path, code, rows, layout=2):
    path.write_text(
        f"Simulated\n1 {code}\n2003 2022\n1 5\n{layout}\n" + "\n".join(" ".join(map(str, row)) for row in rows)
    )
    return path


def test_the_last_age_of_a_lowestoft_catch_is_a_plus_group_unless_the_user_says_not():
    found, stated, none = (
        xlbridge.vpa(CASES / "cn_plusgroup.dat", **STEADY, plus_group=age) for age in (None, "5", "none")
    )
    assert (found.recruitment, found.mean_f) == (pytest.approx([1e4] * 20, 1e-4), pytest.approx([0.2] * 20, 1e-4))
    assert (found.n, codes(found), codes(stated)) == (stated.n, ["plus_group_assumed"], [])
    assert (none.plus_group, none.recruitment[0]) == (False, pytest.approx(21_166, abs=1))


def test_zeros_beyond_the_plus_group_are_padding(tmp_path):
    lines = (CASES / "cn_plusgroup.dat").read_text().splitlines()
    (tmp_path / "a.dat").write_text("\n".join([*lines[:3], "1 7", "1", *(f"{line} 0 0" for line in lines[5:])]))
    np.testing.assert_allclose(xlbridge.vpa(tmp_path / "a.dat", **STEADY).n[0], N, rtol=1e-4)


def test_older_fish_that_are_cut_off_bring_a_warning():
    found = xlbridge.vpa(CASES / "cn_plusgroup.dat", **STEADY, ages="1-4")
    assert (codes(found), found.to_dict()["unused"][0]["heading"]) == (["unused_data"], "age 5")


@pytest.mark.parametrize(
    "arguments",
    [{"survey": "survey_666.dat"}, {"catch": "cn_code25.dat"}, {"survey": "survey_ssb.dat", "fleets": "Q3"}],
)
def test_sams_forms_give_the_same(arguments):
    found = tuned(**arguments)
    assert (found.n, codes(found)) == (tuned().n, ["plus_group_assumed"])


def test_an_index_of_biomass_is_left_out_with_a_warning_and_cannot_be_chosen():
    found = tuned(survey="survey_ssb.dat")
    assert found.n == tuned().n
    assert "SSB. It is an index of biomass" in found.warnings[-1].message
    with pytest.raises(xlbridge.InputError, match="fleet SSB is an index of biomass"):
        tuned(survey="survey_ssb.dat", fleets="SSB")


def test_a_missing_year_is_not_taken_for_no_catch():
    with pytest.raises(
        xlbridge.InputError, match=r"2014 are missing. An unknown catch is not a zero.*--years 2015-2022"
    ):
        tuned("cn_missing_year.dat")
    assert tuned("cn_missing_year.dat", years="2015-2022").n == tuned(years="2015-2022").n


def test_a_column_of_recruits_is_named():
    with pytest.raises(xlbridge.InputError, match="is headed 'recruits'"):
        xlbridge.vpa(CASES / "catch_age_recruits.csv", m=0.2, terminal_f="0.02,0.06,0.1")


def test_any_other_column_of_numbers_brings_a_warning_unless_it_is_the_total():
    catch = pd.read_csv(CASES / "catch_age.csv")
    found = xlbridge.vpa(
        catch.assign(alle=catch.iloc[:, 1:].sum(axis=1), juveniles=catch["1"] / 2), m=0.2, terminal_f=0.1
    )
    assert [item["heading"] for item in found.to_dict()["unused"]] == ["alle", "juveniles"]
    assert [("juveniles" in item.message, "alle" in item.message) for item in found.warnings] == [(True, False)]


@pytest.fixture
def folder(tmp_path):
    """The steady stock as SAM keeps it, with the same code in every file."""
    shutil.copy(CASES / "cn_plusgroup.dat", tmp_path / "cn.dat")
    for name, row in {"sw": [1, 2, 3, 4, 5], "cw": [2, 3, 4, 5, 6], "mo": [0, 0.5, 1, 1, 1]}.items():
        lowestoft(tmp_path / f"{name}.dat", 2, [row])
    for name, value in {"pf": 0.4, "pm": 0.7, "lf": 1}.items():
        lowestoft(tmp_path / f"{name}.dat", 2, [[value]], layout=3)
    return tmp_path


def all_files(folder):
    names = {
        "weights": "sw",
        "catch_weights": "cw",
        "maturity": "mo",
        "f_before_spawning": "pf",
        "m_before_spawning": "pm",
    }
    return {option: folder / f"{name}.dat" for option, name in names.items()}


def spawners(f_share=0.4, m_share=0.7):
    return N * np.exp(-f_share * F - m_share * 0.2) @ [0, 1, 3, 4, 5]


def test_files_beside_the_catch_are_named_with_their_options(folder):
    found = xlbridge.vpa(
        folder / "cn.dat", **STEADY, plus_group=5, weights=folder / "sw.dat", maturity=folder / "mo.dat"
    )
    advice = [warning.message.split("give ")[1] for warning in found.warnings]
    assert advice == ["--catch-weights cw.dat.", "--f-before-spawning pf.dat.", "--m-before-spawning pm.dat."]
    assert str(folder / "lf.dat") in [item["source"] for item in found.to_dict()["unused"]]
    assert (found.ssb_time, found.ssb[0]) == ("1 January", pytest.approx(spawners(0, 0), 1e-4))
    assert "Spawning biomass on 1 January" in str(found)


def test_spawners_are_counted_at_spawning_time_by_live_formulas(folder):
    found = xlbridge.vpa(folder / "cn.dat", **STEADY, plus_group=5, **all_files(folder))
    assert (found.ssb_time, found.ssb[0], codes(found)) == ("spawning", pytest.approx(spawners(), 1e-4), [])
    assert found.catch_in_weight[0] == pytest.approx(N * F / (F + 0.2) * (1 - np.exp(-F - 0.2)) @ [2, 3, 4, 5, 6], 1e-4)
    book = found.save(folder / "a.xlsx")
    title = next(cell for cell in saved_values(book)["Data"]["A"] if cell.value == "Share of F before spawning")
    trends = saved_values(
        edited(book, folder / "b.xlsx", {f"Data!{column}{title.row + 2}": 1.0 for column in "BCDEF"})
    )["Trends"]
    assert (trends["C3"].value, trends["C4"].value) == (
        "Spawning biomass at spawning time",
        pytest.approx(spawners(1), 1e-4),
    )


def test_one_share_without_the_other_brings_a_warning():
    assert codes(xlbridge.vpa(CASES / "cn_plusgroup.dat", **STEADY, plus_group=5, f_before_spawning=0.5)) == [
        "spawning_assumed"
    ]


def test_yield_per_recruit_takes_catch_weights_and_spawners_take_stock_weights(folder):
    def without_escapes(**changes):
        options = STEADY | all_files(folder) | {"landed": "-50,1", "plus_group": 5} | changes
        return xlbridge.escape(folder / "cn.dat", **options)

    found = without_escapes()
    run = found.without_escapes
    landed = N * F / (F + 0.2) * (1 - np.exp(-F - 0.2)) / 1e4
    assert (run["yield_per_recruit"], run["ssb"][0]) == pytest.approx((landed @ [2, 3, 4, 5, 6], spawners()), 1e-4)
    # The new gear retains half at age 2.5, where the old one did at age 2.
    ages = np.arange(1, 6)
    f = F * (1 + 3 ** (2 * (2 - ages) / 3)) / (1 + 3 ** (2 * (2.5 - ages) / 3))
    n = 1e4 * np.exp(-np.cumsum([0, *(f[:-1] + 0.2)])) / [1, 1, 1, 1, 1 - np.exp(-f[-1] - 0.2)]
    assert run["ssb_change"] == pytest.approx(n * np.exp(-0.4 * f - 0.14) @ [0, 1, 3, 4, 5] / spawners() - 1, abs=1e-5)
    assert xlbridge.check(found.save(folder / "a.xlsx")).verdict == "PASS"


def test_discards_are_not_added_to_a_catch_that_has_them(folder):
    catch = np.loadtxt(folder / "cn.dat", skiprows=5)
    for name, code, share in (("total", 25, 1), ("landed", 2, 0.75), ("thrown", 22, 0.25)):
        lowestoft(folder / f"{name}.txt", code, share * catch, layout=1)
    for listed in ("total landed thrown", "total thrown", "landed thrown", "total landed", "total gone"):
        (folder / "index").write_text("Simulated\n1\n" + "".join(f"{name}.txt\n" for name in listed.split()))
        found = xlbridge.vpa(folder / "index", **STEADY)
        assert found.recruitment[0] == pytest.approx(1e4, 1e-4), listed
        assert ("missing_file" in codes(found)) == ("gone" in listed)


def test_a_file_whose_code_is_for_something_else_is_doubted(folder):
    maturity = lowestoft(folder / "ogive.dat", 6, [[0.2]], layout=3)
    assert "other_code" in codes(xlbridge.vpa(folder / "cn.dat", **STEADY | {"m": maturity}))
    with pytest.raises(xlbridge.InputError, match="says that it holds maturity"):
        xlbridge.vpa(maturity, **STEADY)


def test_names_decide_where_the_codes_of_an_index_repeat(folder):
    catch = np.loadtxt(folder / "cn.dat", skiprows=5)
    lowestoft(folder / "her-CANUM.txt", 2, catch, layout=1)
    lowestoft(folder / "her-LANUM.txt", 4, catch, layout=1)
    lowestoft(folder / "her-WEST.txt", 10, [[1, 2, 3, 4, 5]])
    (folder / "index").write_text("Simulated\n1\nher-CANUM.txt\nher-LANUM.txt\nher-WEST.txt\n")
    found = xlbridge.vpa(folder / "index", **STEADY, plus_group=5)
    assert (found.ssb[0], codes(found)) == (pytest.approx(N @ [1, 2, 3, 4, 5], 1e-4), ["other_code"])


def test_an_assumed_plus_group_takes_in_the_ages_that_some_years_lack(folder):
    catch = np.loadtxt(folder / "cn.dat", skiprows=5)
    catch[3, 3] = 0
    path, options = lowestoft(folder / "sparse.dat", 2, catch, layout=1), {"m": 0.2, "terminal_f": 0.2}
    found = xlbridge.vpa(path, **options)
    assert found.n == xlbridge.vpa(path, **options, plus_group=4).n
    assert "ages 4 to 5 are added up" in found.warnings[0].message
    with pytest.raises(xlbridge.InputError, match=r"2006 at age 4 is zero.* --plus-group 4"):
        xlbridge.vpa(path, **options, plus_group=5)


def test_a_fleet_that_is_too_short_is_left_out_unless_it_is_named(tmp_path):
    text = (CASES / "survey_666.dat").read_text() + "Old\n2008 2009\n1 1 0 1\n1 2\n1 5 4\n1 6 3\n"
    (path := tmp_path / "fleets.dat").write_text(text)
    found = tuned(survey=path, plus_group=6)
    assert (found.n, codes(found)) == (tuned().n, ["unused_data"])
    with pytest.raises(xlbridge.InputError, match="fleet Old has no age"):
        tuned(survey=path, fleets=["Q3", "Old"])
