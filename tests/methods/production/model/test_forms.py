"""Each form of the model, against SciPy maximising a likelihood that is written out here with every q a parameter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import xlbridge
from tests.helpers import plain_biomass, several_indices, simulated_frame
from xlbridge.methods.production.model.dynamics import Parameters
from xlbridge.methods.production.model.observation.bootstrap import bootstrap
from xlbridge.methods.production.model.observation.fitting import fit_model
from xlbridge.methods.production.model.observation.model import Form, Limit, Model
from xlbridge.methods.production.model.observation.search import Search
from xlbridge.methods.production.model.series import Index, Series

FRAME, STEPS = several_indices(), np.arange(30)
START = {"r": 0.4, "K": 1000.0, "B0": 900.0, "q": 0.002, "qinc": 1.0, "qadd": 1.0, "q_block2": 0.002, "q2": 0.05}


def fit(frame=FRAME, **options):
    return xlbridge.fit(frame, diagnostics=False, **options)


def peer(names, series, normal=False, tie=lambda values: {}):
    """`series` has, for each index, its column, its q from the parameters, and its weights."""

    def parts(logs):
        values = {name: START[name] * np.exp(log) for name, log in zip(names, logs, strict=True)}
        values |= tie(values)
        biomass = np.array(plain_biomass(values["r"], values["K"], values["B0"], 1, FRAME["catch"])[:-1])
        errors, weights = [], []
        for column, q, weight in series:
            seen, fitted = FRAME[column].notna().to_numpy(), q(values) * biomass
            errors += list((FRAME[column] - fitted if normal else np.log(FRAME[column] / fitted))[seen])
            weights += list((weight * np.ones(30))[seen])
        return values, np.array(errors), np.array(weights)

    def weighted(logs):
        return parts(logs)[1] * np.sqrt(parts(logs)[2])

    # A parameter that is held can crash the stock at the truth, or favour another valley.
    starts = [[{"K": k, "B0": b0}.get(name, 0.0) for name in names] for k, b0 in ((0, 0), (0.4, 0.3), (0.2, -0.6))]
    found = min(
        (optimize.least_squares(weighted, x, "3-point", ftol=1e-14, xtol=1e-14) for x in starts),
        key=lambda end: end.cost,
    )
    values, errors, weights = parts(found.x)
    return values, stats.norm.logpdf(errors, 0, np.sqrt(np.mean(weights * errors**2) / weights)).sum()


def assert_agrees(result, values, score):
    assert result.log_likelihood == pytest.approx(score, abs=1e-6)
    shared = values.keys() & result.parameters.keys() - {"qadd"}
    assert {key: result.parameters[key] for key in shared} == pytest.approx(
        {key: values[key] for key in shared}, rel=2e-4
    )


Q = {
    "constant": ([], lambda v: v["q"]),
    "creep": (["qinc"], lambda v: v["q"] * v["qinc"] ** STEPS),
    "add": (["qadd"], lambda v: v["q"] + 1e-4 * np.log(v["qadd"]) * STEPS),
    "blocks": (["q_block2"], lambda v: np.where(STEPS < 12, v["q"], v["q_block2"])),
}


@pytest.mark.parametrize("b0", ["free", "index"])
@pytest.mark.parametrize(("q", "errors"), [*((q, "normal") for q in Q), ("blocks", "lognormal")])
def test_normal_errors_and_blocks(q, errors, b0):
    def tie(values):
        return {"q": FRAME["cpue"][0] / values["B0"]} if b0 == "index" else {}

    names = ["r", "K", "B0", *["q"] * (b0 == "free"), *Q[q][0]]
    result = fit(index_column="cpue", q=q, q_breaks=[2002] if q == "blocks" else None, errors=errors, b0=b0)
    assert_agrees(result, *peer(names, [("cpue", Q[q][1], 1)], errors == "normal", tie))
    assert result.to_dict()["aic"] == pytest.approx(2 * (len(names) + 1) - 2 * result.log_likelihood)


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, (1, 1)),
        ({"weights": "3, 0.5"}, (3, 0.5)),
        ({"weights": "se"}, (FRAME["cpue se"] ** -2, FRAME["survey cv"] ** -2)),
        (
            {"weights": "se", "extra_se": 0.1},
            (1 / (FRAME["cpue se"] ** 2 + 0.01), 1 / (FRAME["survey cv"] ** 2 + 0.01)),
        ),
    ],
)
def test_several_indices_with_creep_in_the_first(options, weights):
    series = [("cpue", Q["creep"][1], weights[0]), ("survey", lambda v: v["q2"], weights[1])]
    assert_agrees(fit(q="creep", **options), *peer(["r", "K", "B0", "q", "qinc", "q2"], series))


def test_absolute_biomass_has_no_q_to_estimate():
    series = [("cpue", Q["constant"][1], 1), ("tagging", lambda v: 1, 4)]
    result = fit(index_column="cpue", biomass_column="tagging", weights=[1, 4])
    assert_agrees(result, *peer(["r", "K", "B0", "q"], series))
    assert result.parameters["q2"] == 1


@pytest.mark.parametrize(
    ("options", "held", "codes"),
    [
        ({"fix": {"r": 0.3}}, lambda v: {"r": 0.3}, []),
        ({"fix": "K=1200; r=0.35"}, lambda v: {"K": 1200, "r": 0.35}, []),
        ({"fix": "b0=800"}, lambda v: {"B0": 800}, []),
        ({"fix": "B0/K=0.7"}, lambda v: {"B0": 0.7 * v["K"]}, []),
        ({"fix": "q=0.0015"}, lambda v: {"q": 0.0015}, []),
        ({"bounds": "K=1100:"}, lambda v: {"K": 1100}, ["own_bound"]),
        ({"bounds": {"r": (0.1, 0.3)}}, lambda v: {"r": 0.3}, ["own_bound"]),
        ({"bounds": {"r": (0.1, 0.9), "K": (None, 5000)}}, lambda v: {}, []),
    ],
)
def test_fixed_and_bounded_parameters(options, held, codes):
    names = [name for name in ("r", "K", "B0", "q") if name not in held(START)]
    result = fit(FRAME[["year", "catch", "cpue"]], weights="equal", **options)
    assert_agrees(result, *peer(names, [("cpue", Q["constant"][1], 1)], tie=held))
    assert [warning.code for warning in result.warnings] == codes


def two_indices(**first):
    indices = (
        Index(FRAME["cpue"].to_numpy(), se=FRAME["cpue se"].to_numpy(), **first),
        Index(FRAME["survey"].to_numpy(), weight=2),
    )
    return Series(FRAME["year"].to_numpy(), FRAME["catch"].to_numpy(), indices)


@pytest.mark.parametrize("q", Q)
@pytest.mark.parametrize(("b0", "known"), [("free", None), ("index", None), ("free", 0.0021)])
@pytest.mark.parametrize("errors", ["normal", "lognormal"])
def test_the_gradient_matches_differences(q, b0, known, errors):
    series = two_indices(q=known)
    if errors == "normal":
        series = Series(series.years, series.catch, (Index(series.index, q=known),))
    limits = (Limit("B0", 1.0, None),) * (q == "creep")
    search = Search(Model(series, Form(None, b0, "mid", q, errors, (2002,) * (q == "blocks"), limits)))
    point = np.log([{"r": 0.45, "K": 1150, "B0/K": 0.8, "B0": 920, "p": 0.7}[name] for name in search.names])
    evaluate, steps, rows = search.residuals(), 1e-6 * np.eye(4), np.arange(4)
    ahead, behind = ((evaluate(point + sign * steps, rows)[0] ** 2).sum(axis=0) for sign in (1, -1))
    residuals, jacobian = evaluate(point[None], rows[:1])
    assert 2 * residuals[:, 0] @ jacobian[..., 0] == pytest.approx((ahead - behind) / 2e-6, rel=1e-5, abs=1e-7)


def test_each_index_draws_its_own_residuals_scaled_to_each_weight():
    found = fit_model(Model(series := two_indices(), Form()))
    run = bootstrap(found, 40, seed=2)
    for at, (index, part) in enumerate(zip(series.indices, series.parts, strict=True)):
        fitted, roots = found.outcome.fitted(at)[index.observed], np.sqrt(index.weights)
        own = np.log(index.observations / fitted) * roots
        drawn = np.log(run.index[part] / fitted[:, None]) * roots[:, None]
        assert np.abs(drawn[..., None] - own).min(axis=-1).max() < 1e-9


def test_one_estimate_of_biomass_still_varies_in_the_bootstrap():
    frame = FRAME.assign(tagging=FRAME["tagging"].where(STEPS == 4))
    low, high = fit(frame, index_column="cpue", biomass_column="tagging", weights=[1, 1], bootstrap=100).intervals["K"]
    assert high / low > 1.05


@given(st.floats(0.05, 1.2), st.sampled_from([0.0, 1.0]) | st.floats(0.01, 10))
def test_f01_is_where_the_slope_of_yield_is_a_tenth(r, p):
    def equilibrium_yield(rate):
        return rate * (np.exp(-rate / r) if p == 0 else (1 - p * rate / r) ** (1 / p))

    rate = Parameters(r, 1.0, 1.0, p).f01
    assert (equilibrium_yield(rate * 1.000001) - equilibrium_yield(rate * 0.999999)) / (2e-6 * rate) == pytest.approx(
        0.1, rel=1e-6
    )


def test_effort_at_msy_and_both_forms_of_f():
    frame = simulated_frame(sigma=0)
    found, biomass = fit(frame).to_dict(), frame["cpue"] / 0.002
    assert (found["emsy"], found["f01"]) == pytest.approx((0.4 / (2 * 0.002), 0.9 * 0.2))
    assert found["harvest_rate"]["2000"] == pytest.approx(frame["catch"][10] / biomass[10])
    assert found["fishing_mortality"]["2000"] == pytest.approx(-np.log(1 - frame["catch"][10] / biomass[10:12].mean()))


def test_swordfish_with_seven_indices_runs_as_it_is(reference, tmp_path):
    path = reference / "data" / "production" / "iccat_swos.csv"
    result = xlbridge.fit(path, peels=1)
    assert (len(result.to_dict()["diagnostics"]["indices"]), result.parameters["B0"]) == (7, result.parameters["K"])
    assert {"several_indices", "unused_se", "b0_assumed"} <= {warning.code for warning in result.warnings}
    result.save(tmp_path / "a.xlsx")
    with pytest.raises(xlbridge.NoOptimumError):
        xlbridge.fit(path, b0="free")
    assert "uneven_weights" in {warning.code for warning in fit(path, b0="k", weights="se").warnings}


def test_an_index_that_starts_late_is_a_warning():
    frame = simulated_frame()
    frame.loc[:5, "cpue"] = None
    assert "late_start" in {warning.code for warning in fit(frame).warnings}
