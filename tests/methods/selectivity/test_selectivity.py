"""Expected values are those of R's glm, selfisher and metafor, in the reference values; or a separate derivation."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit

import xlbridge
from benchmarks import simulate
from tests.helpers import saved_values


def estimates(found, response="l50"):
    return [value for item in found.model["fixed"][response].values() for value in item.values()]


@pytest.mark.parametrize(
    ("name", "expected"), [("clark_haddock_covered", (34.9793, 7.2287)), ("pope_haddock_alternate", (30.1754, 2.3975))]
)
def test_single_hauls_match_the_peers(reference, tmp_path, name, expected):
    found = xlbridge.selectivity(reference / "data" / "selectivity" / f"{name}.csv")
    assert (found.hauls[0]["l50"], found.hauls[0]["sr"]) == pytest.approx(expected, abs=1e-4)
    assert xlbridge.check(found.save(tmp_path / "a.xlsx")).ok


def test_subsampled_hauls_match_glm(reference):
    folder = reference / "data" / "selectivity"
    found = pd.DataFrame(xlbridge.selectivity(folder / "haddock_covered_hauls.csv").hauls).set_index("haul")
    expected = pd.read_csv(folder / "haddock_haul_fits.csv", index_col="haul").assign(
        sr=lambda rows: np.exp(rows.log_sr)
    )
    columns = ["l50", "sr", "var_l50", "var_log_sr", "cov"]
    np.testing.assert_allclose(found.loc[expected.index, columns], expected[columns], rtol=2e-3, atol=1e-6)


def test_the_mixed_models_match_metafor(reference):
    path = reference / "data" / "selectivity" / "haddock_haul_fits.csv"
    first = xlbridge.selectivity(path, fixed="mesh + stiffness", separate=True)
    assert estimates(first) == pytest.approx([21.9795, 4.1368, 0.144032, 0.033142, -5.63756, 0.86455], rel=1e-4)
    assert first.model["variances"]["haul"]["l50"] == pytest.approx(0.631687, rel=1e-4)
    assert first.model["tests"][0]["wald"] == pytest.approx((0.144032 / 0.033142) ** 2, rel=1e-3)
    nested = xlbridge.selectivity(path, fixed="mesh", random="gear/haul", separate=True)
    assert estimates(nested) == pytest.approx([16.7594, 20.225, 0.149352, 0.16569], rel=1e-4)
    assert [item["l50"] for item in nested.model["variances"].values()] == pytest.approx([1.93955, 0.623026], rel=1e-4)
    joint = xlbridge.selectivity(path, fixed="mesh")
    assert estimates(joint)[::2] + estimates(joint, "log_sr")[::2] == pytest.approx(
        [16.8910, 0.148317, 1.29851, 0.00156168], rel=1e-4
    )
    first, second, shared = joint.model["variances"]["haul"].values()
    assert (first, second, shared / (first * second) ** 0.5) == pytest.approx((1.61427, 0.0122759, 0.176565), rel=1e-4)


def test_random_slopes_match_a_direct_search_of_the_restricted_likelihood(tmp_path):
    draw, vessel, twine = np.random.default_rng(3), np.repeat(np.arange(8), 6), np.tile([-1.0, 0, 1], 16)
    l50 = 28 + draw.normal(0, 1.5, 8)[vessel] + (-1 + draw.normal(0, 1, 8)[vessel]) * twine + draw.normal(0, 0.7, 48)
    columns = {"l50": l50, "log_sr": draw.normal(1.5, 0.2, 48), "var_l50": 0.1, "var_log_sr": 0.01}
    frame = pd.DataFrame({"vessel": vessel, "twine": twine} | columns)
    found = xlbridge.selectivity(frame, fixed="twine", random="vessel", random_slopes="twine", separate=True)
    same, design = np.equal.outer(vessel, vessel), np.column_stack([np.ones(48), twine])
    contrasts = np.linalg.svd(design)[0][:, 2:]

    def depth(logs):
        between, slopes, hauls = np.exp(logs)
        covariance = same * (between + slopes * np.outer(twine, twine)) + (hauls + 0.1) * np.eye(48)
        return -stats.multivariate_normal(cov=contrasts.T @ covariance @ contrasts).logpdf(contrasts.T @ l50)

    expected = np.exp(optimize.minimize(depth, np.zeros(3), method="Nelder-Mead", options={"xatol": 1e-7}).x)
    assert [item["l50"] for item in found.model["variances"].values()] == pytest.approx(expected, rel=1e-3)
    assert xlbridge.check(found.save(tmp_path / "a.xlsx")).ok


def test_hauls_that_cannot_be_fitted_are_named_and_change_nothing():
    hauls = simulate.hauls(trips=2)
    spoiled = pd.concat([hauls, hauls[hauls.haul == 1].assign(haul=99, cover=0)])
    found, clean = xlbridge.selectivity(spoiled), xlbridge.selectivity(hauls)
    assert [item["haul"] for item in found.left_out] == ["99"]
    assert "99" in found.warnings[0].message
    assert found.fleet == clean.fleet


def test_the_fleets_curve_is_the_mean_over_simulated_hauls():
    shares = pd.DataFrame({"mesh": [85, 100], "share": [3, 1]})
    found = xlbridge.selectivity(simulate.hauls(), fixed="mesh", fleet=shares, growth="60,0.25,-0.5", length_cv=0.1)
    draw, (first, second, shared) = np.random.default_rng(1), found.model["variances"]["haul"].values()
    mesh = draw.choice([85, 100], 400_000, p=[0.75, 0.25])
    means = np.column_stack([np.polyval(estimates(found, key)[::2][::-1], mesh) for key in ("l50", "log_sr")])
    l50, log_sr = (means + draw.multivariate_normal([0, 0], [[first, shared], [shared, second]], len(mesh))).T

    def retained(length):
        return expit(simulate.SPAN * (length - l50) / np.exp(log_sr)).mean()

    assert [retained(found.fleet[key]) for key in ("l25", "l50", "l75")] == pytest.approx([0.25, 0.5, 0.75], abs=2e-3)
    at_two = 60 * (1 - np.exp(-0.25 * 2.5)) * draw.normal(1, 0.1, len(mesh))
    assert found.fleet["at_age"]["2"] == pytest.approx(retained(at_two), abs=2e-3)
    assert found.fleet["intervals"]["l50"][0] < found.fleet["l50"] < found.fleet["intervals"]["l50"][1]


def test_cook_and_reeves_recovers_an_exact_curve():
    lengths = np.arange(18.0, 48, 2)
    exact = pd.DataFrame({"length": lengths, "f": 0.4 * expit(simulate.SPAN * (lengths - 28) / 4)})
    found = xlbridge.selectivity(simulate.hauls(trips=1, repeats=1), f_at_length=exact).cook_and_reeves
    assert (found["l25"], found["l50"], found["k"]) == pytest.approx((26, 28, 0.4), rel=1e-5)


def test_the_example_predicts_table_3_1(examples):
    rows = saved_values(examples / "selectivity.xlsx")["Checks"].iter_rows(values_only=True)
    found = [row[3] for row in rows if str(row[0]).startswith("Table 3.1: l")]
    assert found[-3:] == pytest.approx([22.82, 25.69, 28.60], abs=0.006)


def test_a_scattered_pair_of_hauls_is_fitted_where_whole_steps_would_overshoot():
    length = np.arange(7, 20)
    codend = np.array([0, 0, 3, 2, 0, 12, 17, 13, 15, 12, 9, 5, 8])
    control = np.array([9, 5, 2, 8, 8, 7, 6, 6, 6, 9, 7, 6, 8])

    def cost(point):
        l50, sr, split = point
        kept = split * expit(2 * np.log(3) * (length - l50) / sr)
        return -stats.binom.logpmf(codend, codend + control, kept / (kept + 1 - split)).sum()

    expected = optimize.minimize(cost, [11, 2, 0.6], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12}).x
    (haul,) = xlbridge.selectivity(pd.DataFrame({"length": length, "codend": codend, "control": control})).hauls
    assert [haul["l50"], haul["sr"], haul["split"]] == pytest.approx(expected, rel=1e-5)
