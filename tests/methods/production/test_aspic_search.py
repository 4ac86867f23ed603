"""The continuous-time search on depleted stocks, whose optima lie beside a collapse."""

from dataclasses import replace

import numpy as np
import pytest

import xlbridge
from benchmarks.simulate import depleted_stock
from tests.helpers import integrated, simulated_aspic_file, simulated_frame
from xlbridge.methods.production.model.aspic import fitting
from xlbridge.methods.production.model.aspic.anchoring import Anchor, anchored
from xlbridge.methods.production.model.aspic.fitting import default_bounds, fit_model
from xlbridge.methods.production.model.aspic.model import K, Model, Survey
from xlbridge.methods.production.model.aspic.starts import starts
from xlbridge.methods.production.reading.aspic import read_aspic
from xlbridge.numerics.least_squares import Solutions


def model_of(seed):
    frame, truth = depleted_stock(seed)
    catch, surveys = frame["catch"].to_numpy(), (Survey("cpue", frame["cpue"].to_numpy()),)
    return Model(frame["year"].to_numpy(), catch, surveys, default_bounds(catch, first_is_k=False)), truth


@pytest.fixture
def albacore(reference):
    return read_aspic(reference / "data" / "aspic" / "albn_run4.inp").model


def test_with_k_where_aspic_left_it_the_albacore_fit_is_aspics(albacore):
    bounds = albacore.bounds.copy()
    bounds[K] = 397_190
    found = fit_model(replace(albacore, bounds=bounds)).outcome
    figures = np.concatenate([found.objective, found.msy, found.b_over_bmsy, found.f_over_fmsy])
    assert figures == pytest.approx([4.72316, 43_944, 0.5603, 0.8868], rel=3e-4)


@pytest.mark.parametrize("guess", [None, (45_000, 400_000, 0.95), (1e9, 1, 3)])
def test_the_albacore_optimum_is_further_along_aspics_valley_whatever_the_guess(albacore, guess):
    """The objective and the status at these parameters were worked out separately, with mpmath at 40 digits."""
    fit = fit_model(replace(albacore, guess=guess))
    figures = np.concatenate([fit.outcome.objective, fit.outcome.msy, fit.outcome.k, fit.outcome.b_over_bmsy])
    assert figures == pytest.approx([4.613692, 46_842.1, 271_535, 0.598139], rel=1e-4)
    assert ([warning.code for warning in fit.warnings], fit.rival) == (["knife_edge"], None)


def test_a_files_guess_is_a_start(tmp_path):
    (tmp_path / "a.inp").write_text(simulated_aspic_file())
    assert np.exp(starts(read_aspic(tmp_path / "a.inp").model)[-1]) == pytest.approx([150, 2000, 0.7])


@pytest.mark.parametrize(("seed", "b0", "simplex"), [(7, "free", 34.982905), (8, "k", 8.348669)])
def test_a_depleted_stock_fits_as_well_as_by_a_separate_search_and_its_workbook_checks(seed, b0, simplex, tmp_path):
    """The log-likelihoods are those that the simplex search of benchmarks/depleted.py reaches."""
    frame, (msy, _, _) = depleted_stock(seed)
    result = xlbridge.fit(frame, method="aspic", b0=b0, diagnostics=False, horizon=0)
    assert result.log_likelihood > simplex - 1e-5
    assert result.msy == pytest.approx(msy, rel=0.15)
    assert xlbridge.check(result.save(tmp_path / "a.xlsx")).ok


@pytest.mark.parametrize("seed", [1, 9, 21])
@pytest.mark.parametrize("column", range(3))
def test_anchoring_gives_back_the_true_parameter_and_a_path_that_integration_confirms(seed, column):
    model, truth = model_of(seed)
    true = model.outcome(np.log([truth]))
    depletion, draw = np.log(true.path.biomass / true.k), np.random.default_rng(seed)
    guess = np.log([truth]) + 0.05 * np.eye(3)[column]
    anchor = Anchor(np.array([len(model.years)]), depletion[-1])
    points, path = anchored(model, guess, depletion + draw.normal(0, 0.03, depletion.shape), anchor, column)
    assert np.exp(points[0]) == pytest.approx(truth, rel=1e-6)
    biomass, means = integrated(truth[0], truth[1], truth[1] * truth[2], path.rate[:, 0])
    assert path.biomass[:, 0] == pytest.approx(biomass, rel=1e-6)
    assert path.rate[:, 0] * means == pytest.approx(model.catch, rel=1e-6)


def test_an_optimum_that_rounding_decides_is_refused_for_that_reason():
    with pytest.raises(xlbridge.NoOptimumError, match="rounding decides whether it survives"):
        xlbridge.fit(depleted_stock(15)[0], method="aspic")


@pytest.mark.parametrize(("gain", "factor", "warns"), [(1.05, 1.2, True), (1.05, 1.05, False), (1.5, 1.2, False)])
def test_a_second_optimum_is_a_warning_if_it_is_nearly_as_good_with_another_msy(gain, factor, warns, monkeypatch):
    """With 24 values, an objective 5% higher costs 0.6 in log-likelihood, and one 50% higher costs 4.9."""
    frame = simulated_frame().iloc[:24]
    catch, surveys = frame["catch"].to_numpy(), (Survey("cpue", frame["cpue"].to_numpy()),)
    model = Model(frame["year"].to_numpy(), catch, surveys, default_bounds(catch, first_is_k=False))
    fit = fit_model(model)
    points = fit.point + np.log([[1, 1, 1], [factor, 1, 1]])
    ends = Solutions(points, fit.outcome.objective * [1, gain], np.full(2, True))
    monkeypatch.setattr(fitting, "search", lambda *_: ends)
    assert ("second_optimum" in {warning.code for warning in fit_model(model).warnings}) == warns
