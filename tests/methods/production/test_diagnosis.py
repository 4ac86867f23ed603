"""The diagnostics of the aspic and bayes methods, against separate derivations. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import xlbridge
from tests.helpers import integrated, saved_values, several_indices, simulated_frame
from xlbridge.methods.production.model.bayes.diagnostics import Diagnostics
from xlbridge.methods.production.model.bayes.model import Draws, Posterior, StateSpace
from xlbridge.methods.production.model.bayes.priors import Prior
from xlbridge.methods.production.model.series import Series

FRAME = simulated_frame(sigma=0.1).head(20)
JABBA_PRIORS = (
    "r=lognormal(-1.204, 0.4); K=median(250, cv=0.3); B0/K=median(0.9, cv=0.1); q=uniform(0, 10); "
    "process=gamma(4, 0.01)"
)


def test_the_peels_of_aspic_equal_fits_to_shorter_files():
    options = {"method": "aspic", "b0": "k", "horizon": 0}
    full = xlbridge.fit(FRAME, peels=2, **options).to_dict()
    differences, errors = [], []
    for last in (18, 17):
        short = xlbridge.fit(FRAME.head(last + 1), diagnostics=False, **options).to_dict()
        assert short["diagnostics"] is None
        year, k = str(1990 + last), short["parameters"]["K"]
        ratio = short["biomass"][year] / full["biomass"][year]
        differences.append([ratio - 1, ratio * full["bmsy"] / short["bmsy"] - 1, short["msy"] / full["msy"] - 1])

        def mean_biomass(rate, short=short, k=k):
            return integrated(short["msy"], k, short["biomass_now"], [rate])[1][0]

        catch, observed = FRAME.loc[last + 1, ["catch", "cpue"]]
        rate = optimize.brentq(lambda rate, catch=catch: rate * mean_biomass(rate) - catch, 0, 2)
        errors.append(np.log(observed / np.array([short["parameters"]["q"] * mean_biomass(rate), FRAME["cpue"][last]])))
    found, (ours, naive) = full["diagnostics"], np.abs(errors).sum(axis=0)
    rho = [found["mohns_rho"][name] for name in ("biomass", "b_over_bmsy", "msy")]
    assert rho == pytest.approx(np.mean(differences, axis=0), abs=1e-5)
    assert found["indices"][0]["mase"] == pytest.approx(ours / naive, rel=1e-4)


@pytest.mark.parametrize("method", ["aspic", "bayes"])
def test_an_index_has_no_forecast_until_its_q_is_known(request, tmp_path, method):
    options = {"b0": "k"}
    if method == "bayes":
        request.getfixturevalue("sampler")
        options |= {"draws": 100, "model": "pella", "q_breaks": [2009], "autocorrelation": True}
    frame = FRAME.assign(survey=[np.nan] * 18 + [5.0, 4.6])
    result = xlbridge.fit(frame, method=method, peels=2, horizon=0, **options)
    found = result.to_dict()["diagnostics"]
    assert [peel["converged"] for peel in found["peels"]] == [True, True]
    rows = [row for row in saved_values(result.save(tmp_path / "a.xlsx"))["Retrospective"].values if row[0]]
    forecasts = [row[0] for row in rows[-6:] if isinstance(row[2], float)]
    # The first index has both forecasts, but for that of a new block's first value. The survey has only its second.
    assert forecasts == ([2009, 2008, 2009] if method == "aspic" else [2008, 2009])


@pytest.mark.usefixtures("sampler")
def test_the_diagnostics_of_albacore_are_jabbas(reference):
    """The expected values are from JABBA's own code, run as docs/diagnostics.md says."""
    data = reference / "data" / "production" / "polacheck_albacore.csv"
    result = xlbridge.fit(data, method="bayes", priors=JABBA_PRIORS, observation_error=0.1, horizon=0)
    found = result.to_dict()["diagnostics"]
    index = found["indices"][0]
    assert list(found["mohns_rho"].values()) == pytest.approx([-0.178, -0.090, 0.115, -0.010], abs=0.03)
    assert [index["mase"], index["predictive_p_value"]] == pytest.approx([1.151, 0.289], abs=0.04)
    assert list(index["residuals"].values())[:5] == pytest.approx([-0.043, 0.223, -0.006, -0.110, 0.176], abs=0.015)
    medians = [median for _, median, _ in found["process_deviations"].values()]
    assert medians[:5] == pytest.approx([0.040, -0.023, -0.024, 0.004, -0.048], abs=0.01)


def test_the_sheets_of_bayes_follow_from_its_draws(bayes_book):
    book, data = saved_values(bayes_book), several_indices()
    heading, *rows = book["Draws"].iter_rows(min_row=9, values_only=True)
    draws = pd.DataFrame(rows, columns=heading).iloc[:, ::-1]
    # The last biomass has a column among the results too.
    draws = draws.loc[:, ~draws.columns.duplicated()]
    states = draws[[f"B{year}/K" for year in range(1990, 2021)]].to_numpy()
    r, k, q, variance = (draws[[name]].to_numpy() for name in ("r", "K", "q", "Observation variance"))
    opening, closing = states[:, :-1], states[:, 1:]
    expected = np.maximum(opening * (1 - r * np.log(opening)) - data["catch"].to_numpy() / k, 0.001)
    shown = [row[1] for row in book["Process error"].iter_rows(min_row=5, max_row=34, values_only=True)]
    assert shown == pytest.approx(np.median(np.log(closing / expected), axis=0), abs=1e-9)

    # Gelman's check, as it is usually done: by simulating data from each draw.
    spread = np.sqrt(variance + data["cpue se"].to_numpy() ** 2)
    errors = np.log(data["cpue"].to_numpy() / (q * k * (opening + closing) / 2))
    simulated = np.random.default_rng(1).normal(0, spread, (50, *spread.shape))
    share = (((simulated / spread) ** 2).sum(axis=-1) > ((errors / spread) ** 2).sum(axis=-1)).mean()
    assert book["Predictive check"]["C5"].value == pytest.approx(share, abs=0.01)


def known_posterior(errors, deviations, autocorrelation=None):
    """Returns a posterior of one draw: an unfished stock, with these errors and an observation s.d. of 0.1."""
    depletion = np.exp(np.cumsum([0, *deviations]))[:, None]
    series = Series.single(np.arange(len(errors)), np.zeros(len(errors)), depletion[:-1, 0] * np.exp(errors))
    prior, one = Prior("uniform", 0, 0, 0.1, 0.9), np.ones(1)
    model = StateSpace(
        series, 1.0, "start", prior, prior, None, (None,), prior, (0.1,), None, (), autocorrelation and prior
    )
    further = {"autocorrelation": autocorrelation * one} if autocorrelation else {}
    draws = Draws(1e-12 * one, one, one, one[None], 0.01 * one, 0.01 * one[None], depletion, further)
    return Diagnostics(Posterior(model, draws, 1, 0, {}, {}, 0), [])


def test_the_discrepancy_of_autocorrelated_errors_is_their_mahalanobis_distance():
    errors = np.random.default_rng(3).normal(0, 0.1, 12)
    errors[[3, 7, 8]] = np.nan
    years = np.flatnonzero(~np.isnan(errors))
    covariance = 0.01 * 0.6 ** np.abs(years - years[:, None])
    distance = errors[years] @ np.linalg.solve(covariance, errors[years])
    found = known_posterior(errors, np.zeros(12), autocorrelation=0.6).predictive_chances
    assert found == pytest.approx([stats.chi2.sf(distance, 9)] * 2)


def test_too_much_scatter_and_a_run_of_poor_growth_are_warned_of():
    diagnostics = known_posterior(0.3 * (-1.0) ** np.arange(12), [0.0] * 7 + [-0.1] * 5)
    messages = {warning.code: warning.message for warning in diagnostics.warnings}
    assert list(messages) == ["predictive_check", "process_trend"]
    assert "grew less" in messages["process_trend"]
