"""On simulated depleted stocks: how often `fit --method aspic` reaches the best optimum, and how long it takes.

The optimum is judged against SciPy's simplex search, on a model that is written here and compiled by Numba. That search
starts from the truth, and from the best of many random points.
"""

import math
import sys
import time
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit
from scipy.optimize import minimize

import xlbridge
from benchmarks.simulate import depleted_stock
from xlbridge.methods.production.model.aspic.fitting import default_bounds

RANDOM_POINTS, STARTS, RESTARTS = 300, 8, 3
LARGEST_RATE = 8.0
# In log-likelihood.
SAME = 1e-2
CRASHED = 1e9


class Found(NamedTuple):
    log_likelihood: float
    b_over_bmsy: float


@njit
def one_year(r: float, k: float, start: float, rate: float) -> tuple[float, float]:
    """Returns the closing and the mean biomass (Prager 1994, Equations 4 and 6)."""
    net = r - rate
    spread = r / k * start * (math.expm1(net) / net if net else 1.0)
    return start * math.exp(net) / (1 + spread), k / r * math.log1p(spread)


@njit
def misfit(point: np.ndarray, catches: np.ndarray, logs: np.ndarray) -> tuple[float, float]:
    """Returns the sum of squares and the last B/Bmsy, for the logs of MSY, K and B0/K. F is found by secants."""
    msy, k, share = np.exp(point)
    r, biomass, implied = 4 * msy / k, share * k, logs.copy()
    for year, catch in enumerate(catches):
        before, taken_before, rate = 0.0, 0.0, catch / max(k, biomass)
        for _ in range(100):
            end, mean = one_year(r, k, biomass, rate)
            taken = rate * mean
            if abs(taken - catch) < 1e-14 * catch:
                break
            if taken <= taken_before or rate > LARGEST_RATE:
                return CRASHED, 0.0
            before, taken_before, rate = rate, taken, rate + (catch - taken) * (rate - before) / (taken - taken_before)
        biomass, implied[year] = end, logs[year] - math.log(mean)
    seen = implied[~np.isnan(implied)]
    return seen.var() * len(seen), 2 * biomass / k


@njit
def aimed(point: np.ndarray, status: float, bounds: np.ndarray, catches: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Returns the point with the least MSY that leaves the stock at this B/Bmsy or above."""
    (low, high), point = bounds[0], point.copy()
    for _ in range(50):
        point[0] = (low + high) / 2
        low, high = (point[0], high) if misfit(point, catches, logs)[1] < status else (low, point[0])
    point[0] = high
    return point


def peer(frame: pd.DataFrame, truth: np.ndarray, first_is_k: bool, seed: int) -> Found | None:
    """Returns the best end of the simplex searches, or None if it is on a bound."""
    catches, logs = frame["catch"].to_numpy(copy=True), np.log(frame["cpue"].to_numpy())
    bounds, draw = np.log(default_bounds(catches, first_is_k)), np.random.default_rng(seed)
    free = 2 if first_is_k else 3

    def cost(values: np.ndarray) -> float:
        return misfit(np.append(values, 0.0) if first_is_k else values, catches, logs)[0]

    points = []
    for _ in range(RANDOM_POINTS):
        point = np.log([1, catches.max() * 10 ** draw.uniform(0.2, 2.5), 1 if first_is_k else draw.uniform(0.2, 1.5)])
        points.append(aimed(point, draw.uniform(0.05, 1.9), bounds, catches, logs)[:free])
    ends = []
    for point in [np.log(truth[:free]), *sorted(points, key=cost)[:STARTS]]:
        for _ in range(RESTARTS):
            simplex = point + np.vstack([np.zeros(free), 1e-3 * np.eye(free)])
            options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-8, "maxfev": 500}
            point = minimize(cost, point, method="Nelder-Mead", bounds=bounds[:free], options=options).x
        ends.append(point)
    best = min(ends, key=cost)
    if np.abs(best[:, None] - bounds[:free]).min() < 1e-3:
        return None
    ssq, status = misfit(np.append(best, 0.0)[:3], catches, logs)
    count = int((~np.isnan(logs)).sum())
    return Found(-count / 2 * (math.log(2 * math.pi * ssq / count) + 1), status)


def ours(frame: pd.DataFrame, first_is_k: bool) -> Found | str:
    """Returns xlbridge's fit, or the code of its reason for giving none."""
    try:
        b0 = "k" if first_is_k else "free"
        result = xlbridge.fit(frame, method="aspic", b0=b0, diagnostics=False, horizon=0).to_dict()
    except xlbridge.NoOptimumError as error:
        return error.warnings[-1].code if error.warnings else "no stock survives"
    return Found(result["log_likelihood"], result["b_over_bmsy"])


def verdict(found: Found | str, best: Found | None) -> str:
    if best is None:
        return "the simplex search ends on a bound"
    if isinstance(found, str):
        return f"refused ({found})"
    gap = found.log_likelihood - best.log_likelihood
    if gap > -SAME:
        return "better" if gap > SAME else "the same"
    return "worse" if (found.b_over_bmsy < 1) == (best.b_over_bmsy < 1) else "worse, and on the other side of Bmsy"


def main(stocks: int = 60, first_seed: int = 0) -> None:
    tally, seconds = Counter(), 0.0
    for seed in range(first_seed, first_seed + stocks):
        frame, truth = depleted_stock(seed)
        first_is_k = truth[2] == 1
        began = time.process_time()
        found = ours(frame, first_is_k)
        seconds += time.process_time() - began
        tally[verdict(found, peer(frame, truth, first_is_k, seed))] += 1
    print(f"{stocks} simulated depleted stocks; {seconds / stocks:.2f} s of processor time for each fit")
    for outcome, count in tally.most_common():
        print(f"  {outcome}: {count}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
