"""Priors as people state them, and the status under other priors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from xlbridge.methods.option_kinds import as_text
from xlbridge.methods.production.model.bayes.default_priors import default_model
from xlbridge.methods.production.model.bayes.model import CatchabilityPrior, Draws
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.bayes.sensitivity import Alternative, Verdict, deciding_priors, verdict_of
from xlbridge.methods.production.model.series import Series
from xlbridge.methods.production.options.values import priors
from xlbridge.methods.production.run.bayes_sensitivity import _weights


def peer(prior):
    return stats.lognorm(prior.b, scale=np.exp(prior.a))


def model_with(catch):
    return default_model(Series.single(np.arange(2000, 2006), np.array(catch), np.ones(6)), 1, "start", True)


def test_a_median_and_a_range_mean_what_they_say_and_read_back():
    generator = np.random.default_rng(1)
    for median, cv in zip(10 ** generator.uniform(-6, 9, 20), generator.uniform(0.01, 2, 20), strict=True):
        found = priors(f"K=median({median}, cv={cv}); q=range({median}, {median * 3}); process_sd=median(0.1, {cv})")
        k, q, precision = map(peer, found.values())
        assert (k.median(), k.std() / k.mean()) == pytest.approx((median, cv), rel=1e-4)
        assert q.cdf([median, median * 3]) == pytest.approx(stats.norm.cdf([-2, 2]), rel=1e-3)
        assert precision.ppf(0.9) ** -0.5 == pytest.approx(0.1 / median * k.ppf(0.1), rel=1e-4)
        assert priors(as_text(found)) == found


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("r=Very low", "r=range(0.015, 0.1)"),
        ("r=resilience(medium)", "r=range(0.2, 0.8)"),
        ("r=median(0.2, 50%)", "r=Median(0.2, c.v. 0.5)"),
        ("observation2_sd=loguniform(0.1, 0.5)", "observation2=loguniform(4, 100)"),
        ("p=lognormal(0, 1)", "p=lognormal(0, 1, 0, 10)"),
    ],
)
def test_two_ways_to_state_one_prior(text, same):
    assert priors(text) == priors(same)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("K=low", "is a prior on r, not on k"),
        ("r=range(0.5, 0.1)", "lower end first"),
        ("r=median(0.2)", "needs two numbers"),
        ("r=median(0.2, 50)", "write 50%"),
        ("process=median(0.1, 0.5)", "write process_sd"),
        ("process_sd=gamma(2, 20)", "not gamma"),
        ("process_sd=range(0.1, 0.2); process=gamma(2, 1)", "not both"),
        ("autocorrelation=uniform(0, 1)", "upper limit of 0.99"),
    ],
)
def test_a_prior_that_could_be_misread_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        priors(text)


def test_only_a_series_that_starts_with_the_fishery_is_taken_as_nearly_unfished():
    new, old = (peer(model_with(catch).first_share).median() for catch in ([1, 2, 3, 20, 30, 20], [9, 9, 9, 20, 30, 9]))
    assert (new, old) == pytest.approx((0.95, 0.61), abs=0.005)


def test_a_vague_prior_holds_the_posterior_back_only_where_it_ends():
    flat, vague = Prior("uniform", most=1000), Prior("gamma", 0.001, 0.001)
    assert (flat.holds_back(1e-5, 2e-5, 4e-5), flat.holds_back(980, 995, 999)) == (False, True)
    assert (vague.holds_back(20, 80, 900), vague.holds_back(3000, 6000, 9000)) == (False, True)


def test_weights_turn_draws_from_one_prior_into_those_from_another():
    """Without data a posterior is its prior, so the weighted draws must have the other prior's centre."""
    model, generator, count = model_with([1.0] * 6), np.random.default_rng(1), 200_000
    model = replace(
        model, k=Prior("lognormal", 2, 0.5), catchability=(CatchabilityPrior("qK", Prior("lognormal", 0, 0.4)),)
    )
    r, k, qk = (peer(prior).rvs(count, generator) for prior in (model.r, model.k, model.catchability[0].prior))
    ones = np.ones(count)
    draws = Draws(r, k, ones, np.array([qk / k]), ones, np.array([ones]), np.ones((7, count)))
    weights = _weights(model, replace(model, r=model.r.moved(0.7)), draws)
    verdict = verdict_of(np.array([k, r, r]), weights)
    assert (verdict.b_over_bmsy, verdict.overfished) == pytest.approx(
        (np.exp(-0.5), stats.norm.cdf(0.5 / 0.7)), rel=0.02
    )
    on_q = CatchabilityPrior("q", Prior("lognormal", -2, 0.2))
    weights = _weights(model, replace(model, k=Prior("lognormal", 2, 0.3), catchability=(on_q,)), draws)
    assert weights @ np.log(qk / k) == pytest.approx(-2, abs=0.005)
    assert weights @ np.log(k) == pytest.approx(2, abs=0.01)
    assert _weights(model, replace(model, r=model.r.moved(3)), draws) is None


@pytest.mark.parametrize(
    ("biomass", "chance", "is_decided"), [(0.85, 0.8, True), (0.99, 0.52, False), (1.4, 0.05, False)]
)
def test_priors_decide_a_status_that_they_move_across_the_line(biomass, chance, is_decided):
    verdicts = {"own": Verdict(9, 1.02, 0.7, 0.46, 0.1), "a lower r": Verdict(9, biomass, 0.8, chance, 0.2), "x": None}
    warning = deciding_priors([Alternative(label, {}, verdict, None) for label, verdict in verdicts.items()], 2015)
    assert bool(warning) == is_decided
    if warning:
        assert "overfished: B2016/Bmsy is 1.02 (a chance of 46%), but 0.85 (80%) with a lower r." in warning.message
