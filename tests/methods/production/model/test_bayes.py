import itertools
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from xlbridge.errors import InputError, NoOptimumError
from xlbridge.methods.production.model.bayes.coordinates import Coordinates
from xlbridge.methods.production.model.bayes.default_priors import default_model
from xlbridge.methods.production.model.bayes.density import log_posterior
from xlbridge.methods.production.model.bayes.fitting import quantities, sample, warnings_of
from xlbridge.methods.production.model.bayes.model import CatchabilityPrior, Draws, Posterior, QChange, StateSpace
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.bayes.starts import starting_point
from xlbridge.methods.production.model.series import Index, Series
from xlbridge.numerics import sampling

ROOT = Path(__file__).parents[4]
FAMILIES = ("lognormal", "gamma", "uniform", "loguniform")
TRUE_R, TRUE_K, TRUE_Q = 0.4, 1000.0, (0.002, 30.0, 1.0)
PEERS = [
    (Prior("lognormal", -1.2, 0.7), stats.lognorm(0.7, scale=np.exp(-1.2))),
    (Prior("lognormal", -1.2, 0.7, 0.1, 0.9), stats.lognorm(0.7, scale=np.exp(-1.2))),
    (Prior("lognormal", -9, 0.5, 0.2), stats.lognorm(0.5, scale=np.exp(-9))),
    (Prior("gamma", 3.79, 9.0), stats.gamma(3.79, scale=1 / 9)),
    (Prior("gamma", 0.001, 0.0012, 0.5, 100), stats.gamma(0.001, scale=1 / 0.0012)),
    (Prior("gamma", 2, 200, 0.3, 0.8), stats.gamma(2, scale=1 / 200)),
    (Prior("uniform", least=0, most=0.7), stats.uniform(0, 0.7)),
    (Prior("uniform", least=0.2, most=3), stats.uniform(0.2, 2.8)),
    (Prior("loguniform", least=0.2, most=3), stats.loguniform(0.2, 3)),
]


@pytest.fixture(scope="module")
def bayes():
    pytest.importorskip("numba")
    pytest.importorskip("nutpie")


@pytest.fixture(scope="module")
def plaice_posterior(bayes):
    return sample(plaice(), seed=1, draws=4000)


def read(path):
    table = pd.read_csv(path)
    return Series.single(table["year"].to_numpy(), table["catch"].to_numpy(float), table["cpue"].to_numpy(float))


def plaice():
    return replace(
        default_model(read(ROOT / "data" / "plaice.csv"), 1, "start", free_first_share=False),
        r=Prior("lognormal", -1.2, 0.7),
        k=Prior("lognormal", 7.7, 0.5),
        catchability=(CatchabilityPrior("qK", Prior("lognormal", 0.5, 1)),),
        process=Prior("gamma", 3.79, 0.0102),
        observation=(Prior("gamma", 1.71, 0.0086),),
    )


def simulated(seed):
    """A simulated Fox stock and its biomass. Its mid-year indices have gaps, a late start, a weight and a known q."""
    generator, years = np.random.default_rng(seed), 40
    rates = np.interp(range(years), [0, 2, 18, 24, 39], [0, 0, 0.55, 0.15, 0.3])
    biomass = [TRUE_K]
    for rate in rates:
        expected = biomass[-1] * (1 + TRUE_R * np.log(TRUE_K / biomass[-1]) - rate)
        biomass.append(expected * generator.lognormal(0, 0.05))
    biomass = np.array(biomass)
    se = generator.uniform(0.05, 0.2, years)
    errors = generator.normal(0, [np.full(years, 0.1), np.hypot(0.07, se), np.full(years, 0.05)])
    values = np.outer(TRUE_Q, (biomass[:-1] + biomass[1:]) / 2) * np.exp(errors)
    values[0, [0, 7, 8, 39]] = values[1, :15] = values[2, np.arange(years) % 5 > 0] = se[:15] = np.nan
    indices = (Index(values[0]), Index(values[1], se=se), Index(values[2], weight=2.0, q=1.0))
    return Series(np.arange(1980, 1980 + years), rates * biomass[:-1], indices), biomass


def prior_about(value, family, limits):
    least, most = value / 1.5 * (limits in ("both", "least")), value * 1.5 if limits in ("both", "most") else np.inf
    if family == "lognormal":
        return Prior(family, np.log(value), 0.6, least, most)
    if family == "gamma":
        return Prior(family, 2.5, 2 / value, least, most)
    return Prior(family, least=least if family == "uniform" else value / 1.1, most=value * 1.5)


def varied_models():
    """Every mix of shape, timing, first share and catchability. The priors' families and limits take turns.

    Some come again with the further parameters, and a fixed error.
    """
    series, _ = simulated(5)
    generator = np.random.default_rng(2)

    def about(value):
        return prior_about(value, str(generator.choice(FAMILIES)), generator.choice(["none", "least", "most", "both"]))

    for p, timing, is_free, on in itertools.product((1, 0, 0.3, 2.5), ("start", "mid"), (0, 1), ("q", "qK", "1/q")):
        catchability = [CatchabilityPrior(on, about({"q": q, "qK": q * TRUE_K, "1/q": 1 / q}[on])) for q in TRUE_Q[:2]]
        model = StateSpace(
            series,
            p,
            timing,
            r=about(TRUE_R),
            k=about(TRUE_K),
            first_share=about(0.8) if is_free else None,
            catchability=(*catchability, None),
            process=about(100),
            observation=(about(80), about(50), about(120)),
        )
        yield model
        if on == "qK":
            blocks = (QChange(about(1.1), 1988), QChange(about(0.9), 2005))
            yield replace(
                model,
                p=None if p == 2.5 else p,
                shape=about(0.7) if p == 2.5 else None,
                q_changes=blocks if is_free else (QChange(about(1.0)),),
                observation=(about(80), about(50), 0.1),
                autocorrelation=Prior("uniform", least=0, most=0.9),
            )


def compiled(model):
    """The density, and two points. At the second the stock falls to its floor."""
    from xlbridge.methods.production.model.bayes._compiled import log_density

    coordinates, generator = Coordinates(model), np.random.default_rng(3)
    points = [starting_point(coordinates, generator) for _ in range(2)]
    points[1][-20] = -5
    return sampling.Density(log_density, coordinates.data()), points


def with_priors(model, draws):
    """The quantities that the priors are on, in the order of the coordinates."""
    values = [draws.r, draws.k, 1 / draws.process_variance] + [draws.first_share] * (model.first_share is not None)
    for given, q in zip(model.catchability, draws.q, strict=True):
        values += [{"q": q, "qK": q * draws.k, "1/q": 1 / q}[given.on]] if given else []
    errors = zip(model.observation, draws.observation_variance, strict=True)
    values += [1 / variance for error, variance in errors if isinstance(error, Prior)]
    return np.array([*values, *draws.further.values()])


@pytest.mark.parametrize(("prior", "peer"), PEERS)
def test_priors_agree_with_scipy(prior, peer):
    x = np.array([0.05, 0.15, 0.205, 0.31, 0.6, 0.85, 2.0, 50.0, 200.0])
    inside = (x >= prior.least) & (x <= prior.most)
    assert prior.log_density(x) == pytest.approx(np.where(inside, peer.logpdf(x), -np.inf))
    above = peer.sf(prior.least)
    expected = (above - peer.sf(np.clip(x, prior.least, prior.most))) / (above - peer.sf(prior.most))
    assert prior.cdf(x) == pytest.approx(expected, abs=1e-10)
    assert (prior.log_density(-1.0), prior.cdf(-1.0), prior.cdf(0.0), prior.cdf(np.inf)) == (-np.inf, 0, 0, 1)


def test_the_three_parts_of_the_density_for_two_years_worked_by_hand():
    index = Index(np.array([np.nan, 3.0]), weight=4.0, se=np.array([np.nan, 0.1]))
    flat = Prior("uniform", least=0, most=200)
    series = Series(np.array([2000, 2001]), np.array([10.0, 90.0]), (index,))
    model = StateSpace(series, 1, "mid", flat, flat, flat, (CatchabilityPrior("1/q", flat),), flat, (flat,))
    values = (0.5, 100.0, 0.9, [0.1], 0.04, [0.08], [0.8, 0.6, 0.002])
    parts = log_posterior(model, Draws(*(np.array(value)[..., None] for value in values)))
    assert parts.prior == pytest.approx([-6 * np.log(200)])
    expected = [0.9, 0.8 + 0.5 * 0.8 * 0.2 - 0.1, 0.001]
    assert parts.process == pytest.approx([stats.norm.logpdf(np.log(values[-1]), np.log(expected), 0.2).sum()])
    assert parts.observation == pytest.approx([stats.norm.logpdf(np.log(3), np.log(3.01), np.sqrt(0.02 + 0.01))])


@pytest.mark.parametrize(
    ("changes", "further", "multipliers"),
    [
        ([None], {"qinc": 1.1}, 1.1 ** np.array([0, 1, 4, 5])),
        ([2001, 2005], {"block2": 2.0, "block3": 0.5}, np.array([1, 2, 2, 0.5])),
    ],
)
def test_autocorrelated_errors_with_gaps_are_multivariate_normal(changes, further, multipliers):
    seen, se = np.array([0, 1, 4, 5]), np.array([0.1, 0.3, np.nan, np.nan, 0.05, 0.2])
    index = Index(np.array([9.0, 7.0, np.nan, np.nan, 8.0, 5.0]), weight=2.0, se=se, extra_se=0.15)
    flat = Prior("uniform", least=0, most=200)
    model = replace(
        default_model(Series(np.arange(2000, 2006), np.ones(6), (index,)), 1, "start", False),
        q_changes=tuple(QChange(flat, since) for since in changes),
        autocorrelation=flat,
    )
    depletion = np.linspace(0.9, 0.6, 7)
    values = (np.array(value)[..., None] for value in (0.5, 100.0, 1.0, [0.1], 0.04, [0.08], depletion))
    draws = Draws(*values, {name: np.array([value]) for name, value in (further | {"autocorrelation": 0.6}).items()})
    sd = np.sqrt(0.08 / 2 + se[seen] ** 2 + 0.15**2)
    peer = stats.multivariate_normal(
        np.log(10 * multipliers * depletion[seen]), np.outer(sd, sd) * 0.6 ** np.abs(seen - seen[:, None])
    )
    assert log_posterior(model, draws).observation == pytest.approx([peer.logpdf(np.log(index.observations))])


def test_the_gradient_agrees_with_finite_differences(bayes):
    for model in varied_models():
        density, points = compiled(model)
        for point in points:
            steps = 1e-6 * np.eye(len(point))
            slopes = [(density(point + step)[0] - density(point - step)[0]) / 2e-6 for step in steps]
            assert density(point)[1] == pytest.approx(slopes, rel=1e-5, abs=1e-4)


def test_the_compiled_density_is_the_plain_one_times_the_jacobian(bayes):
    for model in varied_models():
        density, points = compiled(model)
        coordinates, columns = Coordinates(model), np.transpose(points)
        higher, lower = (with_priors(model, coordinates.draws(columns + step)) for step in (1e-6, -1e-6))
        plain = sum(log_posterior(model, coordinates.draws(columns))) + np.log((higher - lower) / 2e-6).sum(axis=0)
        assert density(points[1])[0] - density(points[0])[0] == pytest.approx(plain[1] - plain[0], abs=1e-6)


def test_albacore_medians_agree_with_jags(bayes, reference):
    model = StateSpace(
        read(reference / "data" / "production" / "polacheck_albacore.csv"),
        p=1,
        timing="start",
        r=Prior("lognormal", -1.38, 3.845**-0.5, 0.01, 1.2),
        k=Prior("lognormal", 5.0429, 3.76**-0.5, 10, 1000),
        first_share=None,
        catchability=(CatchabilityPrior("1/q", Prior("gamma", 0.001, 0.0012, 0.5, 100)),),
        process=Prior("gamma", 3.7855, 0.010223),
        observation=(Prior("gamma", 1.709, 0.0086134),),
    )
    posterior = sample(model, seed=1, draws=4000)
    draws = posterior.draws
    msy = draws.r * draws.k / 4
    medians = np.median([draws.k, draws.r, *draws.q, msy, draws.process_variance, *draws.observation_variance], axis=1)
    assert medians == pytest.approx([268.5, 0.290, 0.237, 19.50, 0.00262, 0.0114], rel=0.03)
    assert warnings_of(posterior) == ()


def test_plaice_medians_agree_with_jags(plaice_posterior):
    draws = plaice_posterior.draws
    medians = np.median([draws.r * draws.k / 4, draws.r, draws.k, *draws.q, 2 * draws.depletion[-2]], axis=1)
    assert medians == pytest.approx([79.4, 0.159, 1970, 0.00093, 0.556], rel=0.03)
    assert warnings_of(plaice_posterior) == ()
    assert min(plaice_posterior.ess.values()) > 2400


def test_a_change_of_units_only_rescales_the_posterior(bayes):
    series = plaice().series
    rescaled = Series.single(series.years, series.catch * 1e9, series.index * 1e-7)
    first, second = (sample(default_model(each, 1, "start", False), 1, 2000).draws for each in (series, rescaled))
    for name, factor in {"r": 1, "k": 1e9, "q": 1e-16, "process_variance": 1, "depletion": 1}.items():
        ratios = np.median(getattr(second, name), axis=-1) / np.median(getattr(first, name), axis=-1)
        assert ratios / factor == pytest.approx(1, rel=0.06)


def test_simulated_stocks_are_recovered_from_three_indices(bayes):
    """Honest 95% limits miss one truth in twenty, and more than three of these 24 only 3% of the time."""
    truths, misses, covered = np.array([TRUE_R, TRUE_K, *TRUE_Q[:2]]), 0, []
    for series, biomass in map(simulated, range(6)):
        posterior = sample(default_model(series, 0, "mid", free_first_share=True), seed=1)
        draws = posterior.draws
        low, high = np.quantile([draws.r, draws.k, *draws.q[:2]], [0.025, 0.975], axis=1) / truths
        assert 1 / 1.5 < low.min() < high.max() < 1.5
        misses += np.sum((low > 1) | (high < 1))
        low, high = np.quantile(draws.depletion * draws.k, [0.025, 0.975], axis=1)
        covered.append((low < biomass) & (biomass < high))
    assert misses <= 3
    assert np.mean(covered) > 0.85
    assert (draws.q[2] == 1).all()
    names = {"r", "K", "B0/K", "q1", "q2", "process", "observation1", "observation2", "observation3"}
    assert set(posterior.rhat) == set(posterior.ess) == names | {f"B{year}" for year in range(1980, 2021)}
    assert warnings_of(posterior) == ()


@pytest.mark.parametrize("family", FAMILIES)
def test_data_that_say_nothing_about_k_return_its_prior(bayes, family):
    """Without catches, and with the catchability's prior on qK, K is not in the likelihood."""
    series = Series.single(np.arange(2000, 2006), np.zeros(6), np.array([1.0, 1.1, 0.9, 1.0, 1.05, 0.95]))
    prior = prior_about(500, family, "both")
    posterior = sample(replace(default_model(series, 1, "start", False), k=prior), seed=1)
    assert stats.kstest(posterior.draws.k, prior.cdf).pvalue > 0.001


def test_a_seed_fixes_the_draws_and_their_number_is_exact(bayes, capfd):
    calls = []
    first = sample(plaice(), 7, 101, lambda *call: calls.append(call))
    again, other = sample(plaice(), 7, 101), sample(plaice(), 8, 101)
    for field in fields(Draws)[:-1]:
        assert getattr(first.draws, field.name).shape[-1] == 101
        assert np.array_equal(getattr(first.draws, field.name), getattr(again.draws, field.name))
    assert not np.isin(first.draws.r, other.draws.r).any()
    assert ("Sampling", 4, 4) in calls
    assert [notice.code for notice in warnings_of(first)] == ["ess"]
    assert capfd.readouterr() == ("", "")


def test_diagnostics_tell_independent_draws_from_poor_ones(bayes):
    noise = np.random.default_rng(1).normal(size=(4, 2000))
    apart, repeated = noise + np.arange(4)[:, None], np.repeat(noise[:, :200], 10, axis=1)
    values = np.array([noise, apart, repeated, np.ones_like(noise)])
    rhat, size = sampling.rhat(values), sampling.effective_size(values)
    assert rhat[0] < 1.005 < 1.3 < rhat[1] < rhat[3]
    assert size[[0, 2, 3]] == pytest.approx([8000, 800, 0], rel=0.2)


def test_a_vague_prior_on_the_process_error_is_warned_of(bayes, monkeypatch):
    """Three years cannot hold the precision back, so the states lie in a funnel that the sampler cannot follow."""
    monkeypatch.setattr("xlbridge.methods.production.model.bayes.fitting.ITERATIONS", 100)
    model = default_model(plaice().series.part(slice(3)), 1, "start", False)
    posterior = sample(replace(model, process=Prior("loguniform", least=1, most=1e16)), seed=1, draws=100)
    assert [notice.code for notice in warnings_of(posterior)] == ["rhat", "ess", "divergences"]


def test_warnings_start_at_their_thresholds_and_name_the_worst_quantity():
    model = plaice()
    draws = Coordinates(model).draws(np.zeros((31, 1000)))
    fine = Posterior(model, draws, 4, 1, {"r": 1.0, "K": 1.01}, {"r": 400, "K": 900}, 0)
    assert warnings_of(fine) == ()
    rhat, ess, divergences = warnings_of(replace(fine, rhat={"r": 1, "K": 1.02}, ess={"r": 399.9}, divergences=1))
    assert "about K: its R-hat is 1.020" in rhat.message
    assert "For r, the 1,000 draws are worth only 399" in ess.message
    assert divergences.code == "divergences"
    assert list(quantities(model, draws))[-1] == "B2005"


def test_priors_that_leave_no_start_are_refused(bayes):
    with pytest.raises(NoOptimumError, match="cannot start"):
        sample(replace(plaice(), r=Prior("lognormal", 800, 0.1)), seed=1)


@pytest.mark.parametrize("draws", [99, 10_001])
def test_the_number_of_draws_is_limited(draws):
    with pytest.raises(InputError, match="from 100 to 10,000"):
        sample(plaice(), 1, draws)


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    assert not sampling.is_available()
    with pytest.raises(InputError, match=r'python -m pip install "\.\[bayes\]"'):
        sample(plaice(), seed=1)


def test_importing_loads_none_of_the_extra():
    program = (
        "import sys\n"
        "from xlbridge.methods.production.model.bayes import default_priors, density, fitting\n"
        "fitting.sampling.is_available()\n"
        "assert not {'numba', 'nutpie', 'arviz'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
