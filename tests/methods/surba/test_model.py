import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares
from scipy.special import expit

import xlbridge
from tests.methods.surba.support import SURVEYS, M, simulate, wide
from xlbridge.methods.surba.model.likelihood import best_fit
from xlbridge.methods.surba.model.model import Form, Model, log_sd
from xlbridge.methods.surba.model.posterior import VAGUE_SD, Coordinates
from xlbridge.methods.surba.options import SurbaOptions
from xlbridge.methods.surba.reading.indices import read_surveys
from xlbridge.numerics.sampling import Density


@pytest.fixture
def plaice(reference, sampler):
    def fit(survey, **options):
        return xlbridge.surba(
            reference / "data" / "plaice" / f"to2005_index_{survey}.csv", fill="mean", variants=False, **options
        )

    return fit


@pytest.mark.parametrize(
    ("options", "error", "deviance", "pd"),
    [
        ({}, 0.569, 858.1, 43.9),
        ({"split_year": 2000}, 0.551, 847.4, 50.8),
        ({"random_walk": 0.1}, 0.577, 863.0, 33.6),
        ({"split_year": 2000, "random_walk": "10%"}, 0.554, 848.6, 39.0),
    ],
)
def test_the_reports_four_models_agree_with_jags(plaice, options, error, deviance, pd):
    found = plaice("bts_isis", **options)
    assert found.error_sd == pytest.approx(error, abs=0.01)
    assert (found.deviance, found.pd) == pytest.approx((deviance, pd), abs=3)
    assert found.max_rhat < 1.01
    if not options:
        medians = [band[1] for band in found.selectivity[0].values()]
        assert medians == pytest.approx([0.89, 1.20, 1.23, 1.31, 0.94, 0.81, 0.48], abs=0.04)


def test_table_2_and_the_findings_on_the_other_surveys(plaice):
    found = np.array(plaice("bts_isis", split_year=2000, random_walk=0.1, q_cv=0.25).to_dict()["correlations"])
    assert np.diag(found) == pytest.approx([0.74, 0.59, 0.55, 0.58, 0.50, 0.48, 0.52], abs=0.25)
    assert np.diag(found, -1) == pytest.approx([-0.54, -0.57, -0.52, -0.62, -0.51, -0.49], abs=0.25)
    assert max(band[1] for band in plaice("bts_tridens", ages="1-8").mean_f.values()) < 0.5
    medians = np.array([band[1] for year, band in plaice("sns", years="1970-2002").mean_f.items() if year >= 1985])
    assert 1 < medians.mean() < 2


def test_three_surveys_recover_a_simulated_truth(sampler):
    frame, recruits, mean_f = simulate(3)
    found = xlbridge.surba(frame, m=M, variants=False)
    for truth, bands in ((recruits, found.recruitment), (mean_f, found.mean_f)):
        assert np.mean([bands[year][0] < value < bands[year][2] for year, value in truth.items()]) > 0.85
        assert np.corrcoef(list(truth.values()), [bands[year][1] for year in truth])[0, 1] > 0.8
    for survey, (timing, sigma, _, catchability) in zip(found.to_dict()["surveys"], SURVEYS.values(), strict=True):
        assert (survey["timing"], survey["error_sd"]) == pytest.approx((timing, sigma), rel=0.2)
        assert list(survey["catchability"].values()) == pytest.approx(list(catchability.values()), rel=0.2)


def test_with_next_to_no_noise_the_best_fit_is_the_truth():
    frame, recruits, mean_f = simulate(4, noise=1e-3)
    found = xlbridge.surba(frame, method="ml", m=M, variants=False)
    assert [band[1] for band in found.recruitment.values()] == pytest.approx(list(recruits.values()), rel=1e-3)
    assert [band[1] for band in found.mean_f.values()] == pytest.approx(list(mean_f.values()), rel=2e-3)


def test_the_best_fit_against_a_separately_written_one():
    table = wide()
    table.iloc[5, 2] = np.nan
    logs, (years, ages) = np.log(table.to_numpy()), table.shape

    def misses(point):
        selectivity, effects = point[years : years + ages - 1], np.append(point[years + ages - 1 :], 1)
        rows = [point[0] - np.append(0, np.cumsum(selectivity * effects[0] + 0.1))]
        for year in range(1, years):
            rows.append(np.append(point[year], rows[-1][:-1] - selectivity * effects[year - 1] - 0.1))
        return np.nan_to_num(logs - rows).ravel()

    count = years * ages - 1
    variance = 2 * least_squares(misses, [*logs[:, 0], *[0.7] * (ages - 1), *[1] * (years - 2)]).cost / count
    found = xlbridge.surba(table, method="ml", variants=False)
    deviance = count * (math.log(2 * math.pi * variance) + 1) + 2 * np.nansum(logs)
    assert (found.error_sd, found.deviance) == pytest.approx((math.sqrt(variance), deviance), rel=1e-6)
    assert found.to_dict()["aic"] == pytest.approx(deviance + 2 * (2 * years + ages - 2), rel=1e-6)


@pytest.mark.parametrize("form", [Form(), Form(2005, None, 0.3, 0.2), Form(2005, 0.2), Form(None, 0.4, 0.3)])
def test_the_compiled_density_is_the_posterior_and_has_its_gradient(sampler, form):
    from xlbridge.methods.surba.model._compiled import log_density

    model = Model(
        read_surveys(SurbaOptions.checked(indices=simulate(5)[0], m=[0.5, 0.3, 0.2], catchability=[0.5, 1])).data, form
    )
    best = best_fit(model)
    coordinates, draw = Coordinates(model, best), np.random.default_rng(0)
    density, (years, ages) = Density(log_density, coordinates.data()), model.shape
    centres = best.model.log_catchability(best.parameters)[0]

    def separately(point):
        found = coordinates.parameters(point[None])
        ends = np.cumsum([years + model.periods * (ages - 1), years - 1 - bool(form.walk), 3, len(model.q_slots)])
        bounded, effects, errors, log_q, shifts = np.split(point, ends)
        uniform = np.concatenate([bounded, errors, [] if form.walk else effects])
        prior = (
            np.log(expit(uniform) * expit(-uniform)).sum()
            + stats.norm.logpdf([*shifts, *(effects if form.walk else [])]).sum()
        )
        for value, (survey, age) in zip(log_q, model.q_slots, strict=True):
            prior += stats.norm.logpdf(value, centres[survey, age], VAGUE_SD if survey else log_sd(form.q_cv))
        return prior - model.deviance(model.log_indices(found), found.sigma)[0] / 2

    first, second = coordinates.start(draw), coordinates.start(draw)
    assert density(first)[0] - density(second)[0] == pytest.approx(separately(first) - separately(second), abs=1e-7)
    slopes = [(density(first + step)[0] - density(first - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(first))]
    assert density(first)[1] == pytest.approx(slopes, abs=1e-4)


def test_what_the_surveys_do_not_fix_is_said_and_not_given():
    table = wide()
    table.iloc[-1, 0] = np.nan
    table[2] *= 4
    found = xlbridge.surba(table, method="ml", variants=False)
    assert found.recruitment[2014] == (None, None, None)
    assert [warning.code for warning in found.warnings] == ["not_fixed", "no_decline"]
    with pytest.raises(xlbridge.NoOptimumError, match="too few"):
        xlbridge.surba(wide(), method="ml", ages="1-2")
