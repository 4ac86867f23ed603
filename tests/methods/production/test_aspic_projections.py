"""The aspic method's projections, against the differential equation that they solve. All data are simulated."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import xlbridge
from tests.helpers import simulated_aspic_file
from xlbridge.methods.production.model.aspic.dynamics import one_year
from xlbridge.methods.production.model.aspic.future import under_a_catch, under_a_rate


def integrated(biomass, r, k, catch=0.0, rate=0.0):
    """Returns the closing biomass and the yield, by Runge and Kutta's method. It stops if the stock runs out."""

    def change(_, state):
        taken = catch + rate * state[0]
        return [r * state[0] * (1 - state[0] / k) - taken, taken]

    def runs_out(_, state):
        return state[0]

    runs_out.terminal = True
    return solve_ivp(change, (0, 1), [biomass, 0], events=runs_out, rtol=1e-10, atol=1e-9).y[:, -1]


def test_a_future_year_solves_the_differential_equation():
    rng, k = np.random.default_rng(1), 1000.0
    for r, share, multiple in zip(*rng.uniform([0.05, 0.01, 0], [5, 1.5, 3], (40, 3)).T, strict=True):
        for catch in (multiple * r * k / 4, r * k / 4):
            expected = integrated(share * k, r, k, catch=catch)[0]
            assert under_a_catch(share * k, catch, r, k) == pytest.approx(expected, abs=1e-5)
        for rate in (multiple * r / 2, r):
            assert under_a_rate(share * k, rate, r, k) == pytest.approx(
                integrated(share * k, r, k, rate=rate), abs=1e-5
            )


def test_an_even_catch_leaves_nearly_the_stock_that_a_steady_rate_would():
    r, share, multiple = np.random.default_rng(2).uniform([0.05, 0.25, 0], [0.6, 1, 1.5], (2000, 3)).T
    catch = multiple * r / 4
    steady = one_year(r, np.ones_like(r), share, catch, 8)[0]
    gaps = np.abs(under_a_catch(share, catch, r, 1.0) / steady - 1)
    # The manual gives these figures.
    assert (np.quantile(gaps, [0.95, 1]) < [0.002, 0.025]).all()


@pytest.mark.parametrize(("control", "levels"), [("catch", [0, 100, 400]), ("effort", [0, 20])])
def test_an_aspic_file_is_projected_with_its_bootstrap(tmp_path, control, levels):
    (path := tmp_path / "stock.inp").write_text(simulated_aspic_file())
    result = xlbridge.fit(
        path, bootstrap=10, diagnostics=False, horizon=4, project=control, levels=levels, limit="0.4K"
    )
    keys, (r, k, q) = result.to_dict(), (result.parameters[name] for name in ("r", "K", "q"))
    for level, row in zip(levels, keys["projections"]["levels"], strict=True):
        path = [keys["biomass_now"]]
        for _ in range(4):
            fishing = {"catch": level} if control == "catch" else {"rate": q * level}
            path.append(max(integrated(path[-1], r, k, **fishing)[0], 1e-6 * k))
        assert list(row["b_over_bmsy"].values()) == pytest.approx(2 * np.array(path) / k, rel=1e-6)
    if control == "catch":
        assert keys["projections"]["levels"][-1]["ever_below_limit"] == 1
    again = xlbridge.fit(result.save(tmp_path / "stock.xlsx")).to_dict()["projections"]
    assert (again["control"], again["limit"], [row["level"] for row in again["levels"]]) == (control, 0.4, levels)
