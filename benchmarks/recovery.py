"""On simulated stocks: how often `fit` reaches the best optimum, and how often its 95% limits hold the truth.

The optimum is judged against 50 random starts of SciPy's least squares, on a model written here in plain Python.
`python -m benchmarks.recovery noise METHOD` tries a method on stocks with process error, with autocorrelation in the
index, and with both, and sets the risk that it states against the true one. METHOD is bootstrap, bayes, or
autocorrelated, which is bayes with --autocorrelation.
"""

import math
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import xlbridge
from benchmarks.simulate import NoisyStock, noisy_stock, stock
from xlbridge.methods.production.model.bayes.default_priors import AUTOCORRELATION, default_model
from xlbridge.methods.production.model.bayes.fitting import CHAINS, sample_briefly
from xlbridge.methods.production.model.bayes.model import Posterior
from xlbridge.methods.production.model.names import BOUNDS
from xlbridge.methods.production.model.projection import Plan
from xlbridge.methods.production.model.series import Series
from xlbridge.methods.production.reading.stock import Stock
from xlbridge.methods.production.run.bayes import Case
from xlbridge.methods.production.sheets.bayes.projected import projected_stocks

STARTS, REPLICATES = 50, 500
# In log-likelihood.
SAME = 1e-3
# The process error and the autocorrelation of each kind of noisy stock.
NOISES = (0.1, 0.0), (0.0, 0.6), (0.1, 0.6)
# The default priors were chosen on seeds below this.
FIRST_NOISY_SEED = 10_000
HORIZON, LOW_RISK = 10, 0.05


def best_interior(frame: pd.DataFrame, seed: int) -> float | None:
    """The greatest log-likelihood at which a search settled, away from the bounds and from the floor."""
    catches, logs, largest = frame["catch"].tolist(), np.log(frame["cpue"].to_numpy()), frame["catch"].max()
    seen, floor = np.flatnonzero(~np.isnan(logs)), 1e-4 * largest

    def path(point: np.ndarray) -> np.ndarray:
        r, k, share = map(math.exp, point)
        biomass = [share * k]
        for catch in catches[: seen[-1]]:
            biomass.append(max(biomass[-1] * (1 + r * (1 - biomass[-1] / k)) - catch, floor))
        return np.array(biomass)

    def residuals(point: np.ndarray) -> np.ndarray:
        implied = logs[seen] - np.log(path(point)[seen])
        return implied - implied.mean()

    bounds, draw, best = (
        np.log([BOUNDS["r"], np.multiply(BOUNDS["K"], largest), BOUNDS["B0/K"]]).T,
        np.random.default_rng(seed),
        None,
    )
    for _ in range(STARTS):
        start = np.log([draw.uniform(0.05, 1.2), largest * 10 ** draw.uniform(0.5, 2), draw.uniform(0.3, 1.3)])
        found = least_squares(residuals, start, "3-point", bounds, ftol=1e-13, xtol=1e-13, max_nfev=300)
        promised = found.jac @ np.linalg.lstsq(found.jac, found.fun, rcond=None)[0]
        settled = promised @ promised < 1e-6 * found.fun @ found.fun
        if settled and np.abs(found.x - bounds).min() > 1e-3 and path(found.x).min() > floor:
            score = -len(seen) / 2 * (math.log(2 * math.pi * 2 * found.cost / len(seen)) + 1)
            best = score if best is None else max(best, score)
    return best


def trial(seed: int) -> Counter:
    frame, truth = stock(seed)
    peer = best_interior(frame, seed)
    try:
        result = xlbridge.fit(frame, b0="free", bootstrap=REPLICATES, peels=0, horizon=0)
    except xlbridge.NoOptimumError:
        return Counter(
            ["neither has a fit" if peer is None else f"refused, though the search has a fit (stock {seed})"]
        )
    if peer is None:
        tally = Counter(["fits", "only xlbridge has a fit"])
    else:
        gap = result.log_likelihood - peer
        tally = Counter(["fits", "better" if gap > SAME else "the same" if gap > -SAME else f"worse (stock {seed})"])
    found = result.to_dict()["diagnostics"]["profiles"]
    for name, value in truth.items():
        low, high = found[name]
        tally[f"bootstrap {name}"] += result.intervals[name][0] <= value <= result.intervals[name][1]
        tally[f"profile {name}"] += (low or 0) <= value <= (high or math.inf)
        tally[f"open {name}"] += None in found[name]
    return tally


def main(stocks: int = 200) -> None:
    with ProcessPoolExecutor() as pool:
        total = sum(pool.map(trial, range(stocks)), Counter())
    reached, comparable = (
        total["better"] + total["the same"],
        stocks - total["neither has a fit"] - total["only xlbridge has a fit"],
    )
    print(f"{stocks} simulated stocks; {reached} of {comparable} reach the best optimum ({reached / comparable:.1%})")
    for outcome in sorted(key for key in total if key.split()[0] not in ("bootstrap", "profile", "open", "fits")):
        print(f"  {outcome}: {total[outcome]}")
    print(f"95% limits that hold the truth, of {total['fits']} fits (a limit that was not found counts as open):")
    for name in stock(0)[1]:
        shares = (total[f"{kind} {name}"] / total["fits"] for kind in ("bootstrap", "profile", "open"))
        print("  {:<12} bootstrap {:.1%}, profile {:.1%} (open in {:.1%})".format(name, *shares))


class Told(NamedTuple):
    """A method's 95% limits, and its risk of falling under half of Bmsy at a set catch."""

    b_over_bmsy: tuple[float, float]
    msy: tuple[float, float]
    risk: float


def by_bootstrap(simulated: NoisyStock, catch: float, seed: int) -> Told | None:
    try:
        result = xlbridge.fit(
            simulated.frame, bootstrap=200, diagnostics=False, horizon=HORIZON, levels=[catch], seed=seed
        )
    except xlbridge.NoOptimumError:
        return None
    risk = result.to_dict()["projections"]["levels"][0]["ever_below_limit"]
    return Told(result.intervals["b_over_bmsy"], result.intervals["msy"], risk)


def by_bayes(simulated: NoisyStock, catch: float, seed: int, autocorrelation: bool = False) -> Told | None:
    """The default model, from shorter chains than `fit` runs."""
    series = Series.single(*(simulated.frame[key].to_numpy() for key in ("year", "catch", "cpue")))
    model = default_model(series, 1, "start", free_first_share=True)
    model = replace(model, autocorrelation=AUTOCORRELATION if autocorrelation else None)
    case = Case(Stock(series, "", {}, (), ()), Posterior(model, sample_briefly(model, seed), CHAINS, seed, {}, {}, 0))
    limits = {quantity.key: tuple(np.quantile(quantity.values, [0.025, 0.975])) for quantity in case.derived}
    risk = Plan("catch", (catch,), HORIZON, 0.5, "bmsy").risk(projected_stocks(case, HORIZON).start)[0, -1]
    return Told(limits["b_over_bmsy"], limits["msy"], risk)


def mean_and_error(values: np.ndarray) -> str:
    return f"{values.mean():.1%} ± {values.std(ddof=1) / math.sqrt(len(values)):.1%}"


def under_noise(name: str, stocks: int = 150) -> None:
    """Prints each share with its standard error. The catch that is projected is the mean of the last three."""
    methods = {"bootstrap": by_bootstrap, "bayes": by_bayes, "autocorrelated": partial(by_bayes, autocorrelation=True)}
    for noise in NOISES:
        rows = []
        for seed in range(FIRST_NOISY_SEED, FIRST_NOISY_SEED + stocks):
            simulated = noisy_stock(seed, *noise)
            catch = float(simulated.frame["catch"].tail(3).mean())
            if told := methods[name](simulated, catch, seed):
                ends = {"b_over_bmsy": told.b_over_bmsy, "msy": told.msy}
                holds = [low <= simulated.truth[key] <= high for key, (low, high) in ends.items()]
                rows.append([*holds, told.risk, simulated.risk(catch, HORIZON, seed)])
        biomass, msy, stated, true = np.transpose(rows)
        low = stated <= LOW_RISK
        print(f"{name}, process error {noise[0]}, autocorrelation {noise[1]}: {len(rows)} fits of {stocks} stocks")
        print(f"  limits hold B/Bmsy {mean_and_error(biomass)}, and MSY {mean_and_error(msy)}")
        print(f"  risk stated {stated.mean():.1%}, true {mean_and_error(true)}")
        print(f"  {low.sum()} told {LOW_RISK:.0%} or less: {stated[low].mean():.1%}, true {mean_and_error(true[low])}")
        sys.stdout.flush()


if __name__ == "__main__":
    if sys.argv[1:2] == ["noise"]:
        under_noise(sys.argv[2], *map(int, sys.argv[3:]))
    else:
        main(*map(int, sys.argv[1:]))
