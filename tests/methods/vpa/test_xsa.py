import numpy as np
import pandas as pd
import pytest

import xlbridge
from benchmarks import simulate

# FLXSA's runs, by the letters in their files' names.
SETTINGS = {
    "A": {"shrink_se": 0.5, "shrink_ages": 5, "q_age": 9, "taper": 20},
    "B": {"shrink_se": 2, "shrink_ages": 5, "q_age": 6, "taper": 0},
    "C": {"shrink_se": 1.5, "shrink_ages": 4, "q_age": 6, "taper": 0},
    "D": {"shrink_se": 0.5, "shrink_ages": 5, "q_age": 6, "taper": 20},
}
RUNS = [("ple4", "A"), *((stock, letter) for stock in ("ple4", "her4", "ple7a") for letter in "BCD")]
STOCK = simulate.fishery(1)
STEADY = {"m": simulate.M, "tuning": STOCK.fleets, "fleets": "Steady", "timing": 0.5, "q_age": 4}


def as_flxsa(folder, letter, diagnostics=False):
    names = {
        "m": "m",
        "weights": "stock_wt",
        "maturity": "mat",
        "f_before_spawning": "harvest_spwn",
        "m_before_spawning": "m_spwn",
    }
    files = {option: folder / f"{name}.csv" for option, name in names.items()}
    oldest = pd.read_csv(folder / "catch_n.csv").columns[-1]
    options = {"tuning": folder / "fleets.txt", "plus_group": oldest, "diagnostics": diagnostics}
    return xlbridge.vpa(folder / "catch_n.csv", **files, **options, **SETTINGS[letter])


def test_every_run_of_flxsas_is_listed(reference):
    assert {(path.parent.name, path.stem[6]) for path in reference.glob("data/xsa/*/flxsa_?_n.csv")} == set(RUNS)


@pytest.mark.parametrize(("stock", "letter"), RUNS)
def test_spawning_biomass_is_within_one_per_cent_of_flxsas_in_every_year(reference, stock, letter):
    folder = reference / "data" / "xsa" / stock
    names = f"flxsa_{letter}_n", f"flxsa_{letter}_f", "m", "stock_wt", "mat", "harvest_spwn", "m_spwn"
    n, f, m, weight, mature, f_share, m_share = (
        pd.read_csv(folder / f"{name}.csv", index_col=0).to_numpy() for name in names
    )
    found = as_flxsa(folder, letter)
    np.testing.assert_allclose(
        found.ssb, (n * np.exp(-f_share * f - m_share * m) * weight * mature).sum(axis=1), rtol=0.01
    )
    np.testing.assert_allclose(found.n, n, rtol=0.02)
    assert all(fleet["ssb_alone"] for fleet in found.fleets)


def test_herrings_index_file_gives_its_spawners_at_spawning_time(reference):
    found = xlbridge.vpa(reference / "data/xsa/her4/lowestoft/her4.idx", **SETTINGS["C"], diagnostics=False)
    assert found.ssb[-1] == pytest.approx(1_423_903, rel=0.01)


def test_on_plaice_the_shrinkage_and_the_taper_decide_the_result(reference):
    found = as_flxsa(reference / "data" / "xsa" / "ple4", "D", diagnostics=True)
    weakest = next(run for run in found.diagnostics["sensitivity"] if (run["shrink_se"], run["taper"]) == (2, 0))
    assert weakest["ssb_change"] == pytest.approx(345_249 / 208_914 - 1, abs=0.01)
    assert "settings_decide" in [warning.code for warning in found.warnings]


def test_the_other_runs_are_those_that_the_options_give():
    found = xlbridge.vpa(STOCK.catch, **STEADY)
    first, last = found.years[0], found.years[-1]
    earlier = [xlbridge.vpa(STOCK.catch, **STEADY, years=(first, last - cut), diagnostics=False) for cut in range(1, 6)]
    for key, rho in found.diagnostics["mohns_rho"].items():
        gaps = [getattr(run, key)[-1] / getattr(found, key)[len(run.years) - 1] - 1 for run in earlier]
        assert rho == pytest.approx(np.mean(gaps), abs=1e-5)
    assert [(run["shrink_se"], run["taper"]) for run in found.diagnostics["sensitivity"]] == [(0.5, 0), (2, 20), (2, 0)]
    weakest = xlbridge.vpa(STOCK.catch, **STEADY, shrink_se=2, taper=0, diagnostics=False)
    assert found.diagnostics["sensitivity"][-1]["ssb"] == pytest.approx(weakest.ssb, rel=1e-5)


def test_catches_that_go_unreported_bring_a_retrospective_warning():
    catch = STOCK.catch.copy()
    catch.iloc[-7:, 1:] /= 3
    found = xlbridge.vpa(catch, **STEADY, shrink_se=2, taper=0)
    assert "retrospective" in [warning.code for warning in found.warnings]


def test_earlier_runs_that_have_too_little_index_are_named_and_left_out_of_rho():
    last = STOCK.catch.year.max()
    found = xlbridge.vpa(STOCK.catch, **STEADY | {"tuning": STOCK.fleets[STOCK.fleets.year > last - 4]})
    first, *others = found.diagnostics["peels"]
    assert [peel["ssb"] for peel in others] == [None] * 4
    assert found.diagnostics["mohns_rho"]["ssb"] == pytest.approx(first["ssb"][-1] / found.ssb[-2] - 1)
    assert f"the data up to {last - 2}," in next(item.message for item in found.warnings if item.code == "rerun_failed")


def test_standard_errors_are_those_of_a_weighted_mean():
    """With so large a least s.e., every value of the index has that error."""
    found = xlbridge.vpa(STOCK.catch, **STEADY, least_se=2, shrink_se=3, taper=0, diagnostics=False)
    fleet = STOCK.fleets.query("fleet == 'Steady'")
    index = (fleet.catch / fleet.effort).set_axis(pd.MultiIndex.from_frame(fleet[["year", "age"]]))
    n, f, log_q = np.array(found.n), np.array(found.f), found.fleets[0]["log_q"]
    # The cohort that is aged 3 in the last year has three values of the index, and the shrinkage.
    cells = [(-3, 0), (-2, 1), (-1, 2)]
    seen = [
        index[found.years[row], at + 1] / np.exp(log_q[str(at + 1)] - (f[row, at] + simulate.M) / 2)
        for row, at in cells
    ]
    logs = [np.log(value / n[cell]) for value, cell in zip(seen, cells, strict=True)]
    logs.append(np.log(np.expm1(f[-1, 2]) / np.expm1(f[-6:-1, 2].mean())))
    errors = np.array([2, 2, 2, 3])
    weights = np.exp([*(-sum(f[cell] for cell in cells[at:]) for at in range(3)), 0]) / errors**2
    shares = weights / weights.sum()
    assert shares @ logs == pytest.approx(0, abs=1e-9)
    assert found.survivors[2] == pytest.approx(
        {
            "age": 3,
            "n": n[-1, 2] * np.exp(-f[-1, 2] - simulate.M),
            "internal_se": np.sqrt(shares**2 @ errors**2),
            "external_se": np.sqrt(shares @ np.square(logs) / 3),
            "share_from_shrinkage": shares[-1],
        }
    )


def test_a_cohort_with_no_catch_in_the_last_year_takes_its_size_from_the_index(tmp_path):
    exact = simulate.fishery(noise=0)
    catch, options = exact.catch.tail(10).copy(), STEADY | {"tuning": exact.fleets, "shrink_se": 5}
    catch.iloc[-1, 1] = 0
    found = xlbridge.vpa(catch, **options)
    # The fleet fishes at mid-year, by when the true stock had lost half a year's F that this one has not.
    assert found.n[-1][0] == pytest.approx(exact.n[-1, 0] * np.exp(-exact.f[-1, 0] / 2), rel=0.03)
    assert (found.f[-1][0], found.survivors[0]["share_from_shrinkage"]) == (0, 0)
    assert xlbridge.check(found.save(tmp_path / "a.xlsx")).verdict == "PASS"
    for without in ({"m": 0.2, "terminal_f": 0.5}, options | {"tuning": exact.fleets.query("age > 1")}):
        with pytest.raises(xlbridge.InputError, match=r"at age 1 is zero.* --ages 2-8"):
            xlbridge.vpa(catch, **without)


def test_a_stock_that_grows_without_limit_is_refused():
    """With so high an M, the cohorts in the index fall more slowly than they would with no fishing."""
    with pytest.raises(xlbridge.NoOptimumError, match="grows without limit"):
        xlbridge.vpa(STOCK.catch, **STEADY | {"m": 3, "q_age": 1})
