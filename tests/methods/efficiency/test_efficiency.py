import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit

import xlbridge
from benchmarks import simulate
from tests.helpers import ROOT, saved_values, simulated_frame

TOWS, HERDING = simulate.net_tows(), simulate.herding()


def test_the_nets_curve_matches_a_direct_search_and_the_truth():
    found, pooled = xlbridge.efficiency(TOWS), TOWS.groupby("length").sum()
    lengths = pooled.index.to_numpy()

    def depth(point):
        shares = expit(point[0] + point[1] * (lengths - 25) / 10)
        return -(pooled.trawl @ np.log(shares) + pooled.auxiliary @ np.log1p(-shares))

    best = optimize.minimize(depth, [0, 0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    assert (found.shape, found.shapes[1]["log_likelihood"]) == ("logistic", pytest.approx(-best.fun))
    (low, high), truth = np.transpose(found.net["intervals"]), simulate.net_efficiency(lengths)
    assert ((low < truth) & (truth < high)).all()
    assert [item.code for item in found.warnings] == ["no_herding"]


def test_a_dome_is_found_and_a_flat_curve_is_not_bent():
    fish, draw = TOWS.trawl + TOWS.auxiliary, np.random.default_rng(2)
    for shape, logit in (("constant", 0.5), ("quadratic", 1 - ((TOWS.length - 24) / 9) ** 2)):
        trials = [
            TOWS.assign(trawl=caught, auxiliary=fish - caught)
            for caught in draw.binomial(fish, expit(logit), (30, len(fish)))
        ]
        assert sum(xlbridge.efficiency(trial, bootstrap=100).shape == shape for trial in trials) >= 24


def test_bridle_efficiency_is_exact_without_noise_and_its_limits_cover_the_truth():
    swept = HERDING.distance * (HERDING.net_width + 0.3 * (HERDING.door_width - HERDING.net_width))
    exact = xlbridge.efficiency(TOWS, herding=HERDING.assign(catch=HERDING.block * swept), bootstrap=100)
    assert exact.bridle["efficiency"] == pytest.approx(0.3)
    fits = [xlbridge.efficiency(TOWS[:75], herding=simulate.herding(seed), bootstrap=100).bridle for seed in range(60)]
    assert 53 <= sum(abs(fit["efficiency"] - simulate.BRIDLE) < 1.96 * fit["se"] for fit in fits) < 60


def test_trawl_efficiency_has_equation_4_1s_sign_and_a_variance_that_simulation_confirms(tmp_path):
    found, draw = xlbridge.efficiency(TOWS, bridle=(0.25, 0.04), widths=(15, 60)), np.random.default_rng(1)
    net, bridle = draw.normal(found.net["mean"], found.net["mean_se"], 10**5), draw.normal(0.25, 0.04, 10**5)
    caught = (net * 15 + bridle * net * 45) / 60
    assert (found.trawl["mean"], found.trawl["mean_se"]) == pytest.approx((caught.mean(), caught.std()), rel=0.01)
    centre, spread = map(float, found.prior.removeprefix("q=lognormal(").removesuffix(")").split(","))
    assert stats.lognorm(spread, scale=np.exp(centre)).std() == pytest.approx(found.trawl["mean_se"], rel=1e-3)
    assert xlbridge.check(found.save(tmp_path / "a.xlsx")).ok


def test_fit_takes_the_prior(sampler):
    found, stock = xlbridge.efficiency(TOWS, herding=HERDING), simulated_frame()
    stock["cpue"] *= found.trawl["mean"] * 900 / stock["cpue"][0]
    fitted = xlbridge.fit(stock, method="bayes", priors=found.prior, draws=400, diagnostics=False)
    assert fitted.parameters["q"] == pytest.approx(found.trawl["mean"], rel=0.1)


def test_table_4_1():
    found = xlbridge.efficiency(prior="1,0.3,0.37,0.11,-0.5", likelihood="4.67,0.69,0.04,0.03,-0.97").posterior
    assert [*found["q"].values(), *found["m"].values()] == pytest.approx([1.677, 0.255, 0.167, 0.013], abs=5e-4)
    assert found["correlation"] == pytest.approx(-0.83, abs=5e-3)


def test_figure_4_4(examples):
    assert saved_values(examples / "efficiency.xlsx")["Figure 4.4"]["B7"].value == pytest.approx(3001 / 200)


def test_a_tabled_likelihood_on_an_uneven_grid_gives_the_normal_answer(tmp_path):
    q = np.geomspace(0.2, 2, 150)
    found = xlbridge.efficiency(
        prior=(1, 0.2), likelihood=pd.DataFrame({"q": q, "NLL": 900 + ((q - 0.6) / 0.1) ** 2 / 2})
    )
    assert list(found.posterior["q"].values()) == pytest.approx([(25 + 60) / 125, 125**-0.5], rel=1e-4)
    assert xlbridge.check(found.save(tmp_path / "a.xlsx")).ok


def test_a_grid_that_cuts_off_the_posterior_is_reported(tmp_path):
    q, m = (axis.ravel() for axis in np.meshgrid(np.linspace(0.5, 1, 9), np.linspace(0.1, 0.4, 7)))
    profile = pd.DataFrame({"q": q, "M": m, "log likelihood": -20 * (q - 4 * m) ** 2})
    found = xlbridge.efficiency(prior="1,0.3,0.37,0.11,0", likelihood=profile)
    assert "grid_edge" in [item.code for item in found.warnings]
    assert xlbridge.check(found.save(tmp_path / "a.xlsx")).ok


def test_the_experiments_are_the_prior_if_none_is_given(tmp_path):
    found = xlbridge.efficiency(
        ROOT / "data" / "simulated_net.csv", herding=HERDING, likelihood="0.5,100", bootstrap=100
    )
    assert list(found.posterior["q"].values()) == pytest.approx([found.trawl["mean"], found.trawl["mean_se"]], rel=1e-5)
    assert xlbridge.check(found.save(tmp_path / "a.xlsx")).ok
