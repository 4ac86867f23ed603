"""Rivals that give another status, the warning of a B0 far above K, and the rule for tied optima."""

import numpy as np
import pytest
from scipy.optimize import minimize

import xlbridge
from benchmarks.simulate import stock
from tests.helpers import plain_biomass, series_of, simulated_frame
from xlbridge.methods.production.model.bayes.rival import rival_in
from xlbridge.methods.production.model.observation.fitting import fit_model
from xlbridge.methods.production.model.observation.model import Form, Model
from xlbridge.methods.production.model.observation.profiles import NAMES, profiles
from xlbridge.methods.production.model.optima import best_first
from xlbridge.methods.production.model.rivals import End, Standing, rival_among

QUICK = {"diagnostics": False, "horizon": 0}


def messages(result):
    return {warning.code: warning.message for warning in result.warnings}


def log_likelihood(index, biomass):
    return -index.count() / 2 * (np.log(2 * np.pi * np.log(index / biomass).var(ddof=0)) + 1)


def test_a_second_optimum_with_another_status_is_reported_with_both_sets_of_figures():
    frame = stock(157, 18)[0]
    result = xlbridge.fit(frame, b0="k", **QUICK)
    main, rival = result.to_dict(), result.to_dict()["rival"]

    def biomass(logs):
        r, k = np.exp(logs)
        return np.array(plain_biomass(r, k, k, 1, frame["catch"]))

    start = np.log([4 * rival["msy"] / rival["K"], rival["K"]])
    peak = minimize(lambda logs: -log_likelihood(frame["cpue"], biomass(logs)[:-1]), start, method="Nelder-Mead")
    (r, k), path = np.exp(start), biomass(start)
    expected = -peak.fun, 2 * path[-1] / k, frame["catch"].iloc[-1] / path[-2] / (r / 2)
    assert (rival["log_likelihood"], rival["b_over_bmsy"], rival["f_over_fmsy"]) == pytest.approx(expected, rel=1e-5)
    assert rival["kind"] == "optimum"
    assert main["f_over_fmsy"] < 1 < rival["f_over_fmsy"]
    assert all(f"F/Fmsy {fit['f_over_fmsy']:.2f}" in messages(result)["rival_optimum"] for fit in (main, rival))


def test_the_continuous_time_model_reports_a_rival_by_its_objective():
    frame = stock(166, 18)[0]
    result = xlbridge.fit(frame, method="aspic", b0="k", **QUICK)
    main, rival = result.to_dict(), result.to_dict()["rival"]
    # The rival hardly grows, so its biomass is K less the catches so far, and its mean is that at mid-year.
    means = rival["K"] - frame["catch"].cumsum() + frame["catch"] / 2
    assert rival["log_likelihood"] == pytest.approx(log_likelihood(frame["cpue"], means), abs=0.1)
    assert (rival["kind"], main["f_over_fmsy"] < 1 < rival["f_over_fmsy"]) == ("bound", True)
    assert f"objective {rival['objective']:.5g}, against {main['objective']:.5g}" in messages(result)["rival_optimum"]


@pytest.mark.parametrize("method", ["observation", "aspic", "equilibrium", "regression"])
def test_clear_data_have_no_rival_and_no_high_start(method):
    result = xlbridge.fit(simulated_frame(sigma=0.01), method=method, **QUICK)
    assert result.to_dict()["rival"] is None
    assert not {"rival_optimum", "b0_above_k"} & messages(result).keys()


@pytest.mark.parametrize(
    ("ratios", "is_rival"),
    [((0.5, 0.9), False), ((1.005, 0.8), False), ((1.2, 0.8), True), ((0.995, 1.1), True), ((np.nan, np.nan), False)],
)
def test_a_rival_is_clearly_across_one_of_the_two_lines(ratios, is_rival):
    reported = End(Standing(100, 1000, 0.995, 0.8), 10.0)
    assert bool(rival_among([End(Standing(100, 1000, *ratios), 9.0)], reported)) == is_rival


def rival_of_draws(biomass):
    return rival_in(100 * biomass, np.full(len(biomass), 1000.0), biomass, np.full(len(biomass), 0.5), chains=4)


@pytest.mark.parametrize("count", [100, 1001])
def test_a_posterior_with_one_mode_has_no_rival_even_when_it_straddles_bmsy(count):
    draw = np.random.default_rng(count)
    for _ in range(25):
        for biomass in (draw.lognormal(0, 0.5, count), 2 * draw.beta(1.5, 1.2, count), draw.gamma(1.5, 0.8, count)):
            assert rival_of_draws(biomass) is None


@pytest.mark.parametrize("share", [0.1, 0.4])
def test_a_second_mode_is_a_rival(share):
    draw = np.random.default_rng(1)
    rival = rival_of_draws(np.where(draw.random(1000) < share, 0.5, 1.7) * draw.lognormal(0, 0.15, 1000))
    assert (rival.kind, rival.standing.b_over_bmsy) == ("mode", pytest.approx(0.5, rel=0.05))
    assert rival.to_dict()["share"] == pytest.approx(share, abs=0.03)


def test_a_chain_on_the_other_side_is_a_rival():
    biomass = np.repeat([1.3, 1.3, 0.8, 1.3], 250) * np.random.default_rng(1).lognormal(0, 0.25, 1000)
    rival = rival_of_draws(biomass)
    assert (rival.kind, rival.support) == ("chains", {"share": 0.25})
    assert rival.standing.b_over_bmsy == np.median(biomass[500:750])


@pytest.mark.parametrize("method", ["observation", "aspic", "regression"])
def test_a_b0_far_above_k_is_a_warning(method):
    frame = simulated_frame(sigma=0.002, b0=2000.0, r=0.25)
    result = xlbridge.fit(frame, method=method, **QUICK)
    ratio = result.parameters["B0"] / result.parameters["K"]
    assert ratio == pytest.approx(2, rel=0.3)
    assert f"B0 is {ratio:.2f} times K" in messages(result)["b0_above_k"]


def test_a_ratio_that_the_user_fixed_is_no_warning():
    result = xlbridge.fit(simulated_frame(b0=2000.0, r=0.25), fix={"B0/K": 2}, **QUICK)
    assert "b0_above_k" not in messages(result)


def test_the_order_of_tied_fits_does_not_depend_on_their_places_or_on_rounding():
    draw, shares = np.random.default_rng(0), np.array([0.7, 2.8, 0.1, 0.05])
    for _ in range(50):
        objective = np.array([1, 1, 1.001, np.nan]) * (1 + draw.uniform(0, 1e-8, 4)) * 10 ** draw.uniform(-6, 6)
        places = draw.permutation(4)
        assert places[best_first(objective[places], shares[places])].tolist() == [0, 1, 2, 3]


def test_a_profile_keeps_to_the_smaller_of_two_starts_with_the_same_path():
    frame = simulated_frame(b0=700.0)
    frame.loc[0, "cpue"] = None
    for profile in profiles(fit_model(Model(series_of(frame), Form())), NAMES, 13).values():
        for stocks in (profile.curve.parameters, profile.limits.parameters):
            # Next year's biomass is a parabola in B0, so each B0 has a twin on the other side of this peak.
            assert (stocks.b0 / stocks.k < (1 + stocks.r) / (2 * stocks.r)).all()


@pytest.mark.usefixtures("sampler")
def test_a_posterior_with_b0_far_above_k_is_a_warning_and_has_no_rival():
    frame = simulated_frame(b0=2000.0, r=0.25).iloc[:20]
    result = xlbridge.fit(frame, method="bayes", priors="B0/K=lognormal(0.7, 0.1)", draws=100, **QUICK)
    assert ("b0_above_k" in messages(result), result.to_dict()["rival"]) == (True, None)
