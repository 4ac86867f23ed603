"""Simulated data with a known truth. `python -m benchmarks.simulate data` writes the copies that ship."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from xlbridge.examples.surba import simulated

SPAN = 2 * np.log(3)
BRIDLE, CREEP, FLAG_GAP = 0.25, 1.03, 0.15
M = 0.2


def hauls(seed: int = 1, trips: int = 6, repeats: int = 2) -> pd.DataFrame:
    """Covered-codend hauls, with the mesh and twine effects and the variances that Annex 1 prints."""
    draw, lengths, rows = np.random.default_rng(seed), np.arange(12, 43, 2), []
    for trip in range(1, trips + 1):
        shift = draw.normal(0, np.sqrt([3.30, 0.023]))
        for mesh in (85, 100):
            twine = draw.choice([3.5, 4.5, 5.5])
            for _ in range(repeats):
                l50, log_sr = shift + draw.normal(0, np.sqrt([0.74, 0.013]))
                l50, log_sr = l50 + 0.36 + 0.351 * mesh - 1.53 * twine, log_sr + 0.3 + 0.0129 * mesh
                fish = draw.poisson(160 * np.exp(-(((lengths - 25) / 9) ** 2)))
                kept = draw.binomial(fish, expit(SPAN * (lengths - l50) / np.exp(log_sr)))
                counts = {"length": lengths, "codend": kept, "cover": draw.binomial(fish - kept, 0.5)}
                labels = {"haul": len(rows) + 1, "trip": trip, "mesh": mesh, "twine": twine}
                rows.append(pd.DataFrame(labels | counts | {"cover_fraction": 0.5}))
    return pd.concat(rows, ignore_index=True)


def f_at_length(seed: int = 1) -> pd.DataFrame:
    draw = np.random.default_rng(seed)
    lengths = np.sort(np.outer(draw.lognormal(0, 0.05, 5), [19, 26, 31, 36, 41, 45]).ravel()).round(1)
    f = 0.4 * expit(SPAN * (lengths - 28) / 3.9) * draw.lognormal(0, 0.15, len(lengths))
    return pd.DataFrame({"length": lengths, "f": f.round(4)})


def net_efficiency(lengths: np.ndarray) -> np.ndarray:
    return np.asarray(expit(-1.6 + 0.11 * lengths))


def net_tows(seed: int = 1, tows: int = 17) -> pd.DataFrame:
    draw, lengths, rows = np.random.default_rng(seed), np.arange(10, 39, 2), []
    for tow in range(1, tows + 1):
        fish = draw.poisson(draw.lognormal(4, 0.4) * np.exp(-(((lengths - 25) / 10) ** 2)))
        caught = draw.binomial(fish, expit(-1.6 + 0.11 * lengths + draw.normal(0, 0.2)))
        rows.append(pd.DataFrame({"tow": tow, "length": lengths, "trawl": caught, "auxiliary": fish - caught}))
    return pd.concat(rows, ignore_index=True)


def herding(seed: int = 1, blocks: int = 15) -> pd.DataFrame:
    draw, count = np.random.default_rng(seed), 3 * blocks
    net = draw.normal(17, 0.4, count).round(1)
    doors, distance = (
        (np.tile([41, 58, 75], blocks) + draw.normal(0, 1.5, count)).round(1),
        draw.normal(2.8, 0.1, count).round(2),
    )
    expected = np.repeat(draw.lognormal(2, 0.5, blocks), 3) * distance * (net + BRIDLE * (doors - net))
    columns = {
        "net_width": net,
        "door_width": doors,
        "distance": distance,
        "catch": draw.poisson(draw.gamma(expected / 3, 3)),
    }
    return pd.DataFrame({"block": np.repeat(np.arange(1, blocks + 1), 3)} | columns)


class Fishery(NamedTuple):
    """`n` and `f` are the truth, and the last age is a plus group."""

    catch: pd.DataFrame
    fleets: pd.DataFrame
    n: np.ndarray
    f: np.ndarray


def fishery(seed: int = 1, noise: float = 0.1) -> Fishery:
    """Two fleets that report their effort, of which one gets better at fishing; and others that do not report."""
    draw, years, ages = np.random.default_rng(seed), np.arange(1981, 2006), np.arange(1, 9)
    pattern, time = np.array([0.15, 0.55, 0.9, 1, 1, 1, 1, 1]), np.arange(len(years))
    efforts = {"Steady": 100 + 40 * np.sin(time / 3), "Creeping": 110 - time + 25 * np.cos(time / 2)}
    efforts = {name: effort.round() for name, effort in efforts.items()}
    rates = {"Steady": 0.002 * efforts["Steady"], "Creeping": 0.0016 * CREEP**time * efforts["Creeping"]}
    parts = {name: np.outer(rate * draw.lognormal(0, noise, len(years)), pattern) for name, rate in rates.items()}
    f = sum(parts.values()) + 0.15 * pattern
    n = np.zeros(f.shape)
    n[0] = 1e5 * np.exp(-np.append(0, np.cumsum(f[0, :-1] + M)))
    n[:, 0] = draw.lognormal(np.log(1e5), 0.4, len(years))
    for year in time[1:]:
        left = n[year - 1] * np.exp(-f[year - 1] - M)
        n[year, 1:] = left[:-1]
        n[year, -1] += left[-1]
    mean = n * -np.expm1(-f - M) / (f + M)
    catch = pd.DataFrame((f * mean).round(1), columns=[*map(str, ages[:-1]), f"{ages[-1]}+"])
    fleets = [
        pd.DataFrame(
            {
                "fleet": name,
                "year": np.repeat(years, len(ages) - 1),
                "effort": np.repeat(efforts[name], len(ages) - 1),
                "age": np.tile(ages[:-1], len(years)),
                "catch": (part * mean * draw.lognormal(0, noise, f.shape))[:, :-1].ravel().round(1),
            }
        )
        for name, part in parts.items()
    ]
    catch.insert(0, "year", years)
    return Fishery(catch, pd.concat(fleets, ignore_index=True), n, f)


def logbook(
    seed: int = 1, trips: int = 400, years: int = 8, areas: int = 4, months: int = 2
) -> tuple[pd.DataFrame, np.ndarray]:
    """Trips that each fish two areas, and the true index. The vessels grow in power, which hides part of a decline."""
    draw = np.random.default_rng(seed)
    year, month, flag = (np.repeat(draw.integers(0, count, trips), 2) for count in (years, months, 2))
    first = draw.integers(0, areas, trips)
    area = np.column_stack([first, (first + draw.integers(1, areas, trips)) % areas]).ravel()
    power = (np.repeat(draw.lognormal(7, 0.2, trips), 2) * 1.06**year).round()
    days, share = np.repeat(draw.integers(3, 8, trips), 2), draw.uniform(0.2, 0.8, trips)
    share = np.column_stack([share, 1 - share]).ravel()
    index, season = -0.08 * np.arange(years) + draw.normal(0, 0.08, years), draw.normal(0, 0.3, (months, areas))
    logs = 0.8 * np.log(power) + index[year] + season[month, area] + np.log1p(FLAG_GAP) * (flag == 0)
    columns = {
        "trip": np.repeat(np.arange(1, trips + 1), 2),
        "year": 1998 + year,
        "month": 1 + month * 12 // months,
        "area": np.array(list("ABCDEFGHIJKL"))[area],
        "flag": np.array(["Home", "Overseas"])[flag],
        "power": power.astype(int),
        "effort": days,
        "value": (2000 * days * share).round().astype(int),
        "catch": (days * share * np.exp(logs + draw.normal(0, 0.3, len(logs)))).round().astype(int),
    }
    return pd.DataFrame(columns), np.exp(index - index.mean())


def survey() -> pd.DataFrame:
    data, _ = simulated()
    table = pd.DataFrame(data.surveys[0].values, columns=data.ages)
    table.insert(0, "year", data.years)
    return table


def _harvest_rates(draw: np.random.Generator, seed: int, years: int, r: float) -> np.ndarray:
    """Fishing that rises and falls, that only rises, or that is cut by half."""
    time = np.linspace(0, 1, years)
    history = (np.sin(0.15 + 2.8 * time) ** 2, 0.1 + 0.9 * time, np.interp(time, [0, 0.4, 0.6, 1], [0.1, 1, 0.5, 0.5]))
    return np.minimum(r / 2 * draw.uniform(1.0, 2.0) * history[seed % 3] * draw.lognormal(0, 0.15, years), 0.8)


def stock(seed: int, length: int | None = None) -> tuple[pd.DataFrame, dict[str, float]]:
    """A Schaefer stock under one of three histories of fishing, with lognormal error in its index and some gaps."""
    draw = np.random.default_rng(seed)
    years, r, k = int(draw.integers(20, 51)), draw.uniform(0.15, 0.9), 10 ** draw.uniform(2, 6)
    years = length or years
    rates = _harvest_rates(draw, seed, years, r)
    biomass = [k * draw.uniform(0.6, 1.0)]
    for rate in rates:
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / k) - rate))
    index = 1e-3 * np.array(biomass[:-1]) * draw.lognormal(0, draw.uniform(0.05, 0.3), years)
    index[draw.random(years) < 0.1] = np.nan
    frame = pd.DataFrame({"year": 1970 + np.arange(years), "catch": rates * biomass[:-1], "cpue": index})
    return frame, {"r": r, "K": k, "msy": r * k / 4, "b_over_bmsy": 2 * biomass[-1] / k}


class NoisyStock(NamedTuple):
    """A stock's data and its truth, with the standard deviation of its process error."""

    frame: pd.DataFrame
    truth: dict[str, float]
    process_error: float

    def risk(self, catch: float, years: int, seed: int, futures: int = 2000) -> float:
        """The true chance that this yearly catch takes the stock under half of Bmsy in any of the years ahead."""
        draw, r, k = np.random.default_rng(seed), self.truth["r"], self.truth["K"]
        share, is_below = np.full(futures, self.truth["b_over_bmsy"] / 2), np.zeros(futures, dtype=bool)
        for _ in range(years):
            share = np.maximum(share * (1 + r * (1 - share)) - catch / k, 1e-3)
            share *= draw.lognormal(0, self.process_error, futures)
            is_below |= share < 0.25
        return float(is_below.mean())


def noisy_stock(seed: int, process_error: float, autocorrelation: float) -> NoisyStock:
    """A stock like those of `stock`, with error in each year's growth, and errors in its index that persist."""
    draw = np.random.default_rng([seed, 1])
    years, r, k = int(draw.integers(20, 51)), draw.uniform(0.15, 0.9), 10 ** draw.uniform(2, 6)
    rates = _harvest_rates(draw, seed, years, r)
    biomass = [k * draw.uniform(0.6, 1.0)]
    for rate, shock in zip(rates, draw.lognormal(0, process_error, years), strict=True):
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / k) - rate) * shock)
    scores = draw.normal(size=years)
    for year in range(1, years):
        scores[year] = autocorrelation * scores[year - 1] + np.sqrt(1 - autocorrelation**2) * scores[year]
    index = 1e-3 * np.array(biomass[:-1]) * np.exp(draw.uniform(0.05, 0.3) * scores)
    index[draw.random(years) < 0.1] = np.nan
    frame = pd.DataFrame({"year": 1970 + np.arange(years), "catch": rates * biomass[:-1], "cpue": index})
    return NoisyStock(frame, {"r": r, "K": k, "msy": r * k / 4, "b_over_bmsy": 2 * biomass[-1] / k}, process_error)


def depleted_stock(seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """A logistic stock in continuous time that is fished well below Bmsy, with its true MSY, K and B0/K.

    It is then held there, fished harder, or let recover. With an even seed it starts at K.
    """
    draw = np.random.default_rng(seed)
    years, r, k = int(draw.integers(30, 71)), draw.uniform(0.15, 0.7), 10 ** draw.uniform(2, 6)
    share = draw.uniform(0.5, 1.0) if seed % 2 else 1.0
    history = ([0.1, 1, 1, 1], [0.1, 0.8, 1, 1.2], [0.1, 1, 1, 0.3])[seed % 3]
    effort = np.interp(np.linspace(0, 1, years), [0, 0.35, 0.75, 1], history)
    rates = r / 2 * draw.uniform(1.3, 1.8) * effort * draw.lognormal(0, 0.15, years)
    biomass, means = share * k, np.empty(years)
    for year, rate in enumerate(rates):
        crowding = 1 + r / k * biomass * np.expm1(r - rate) / (r - rate)
        biomass, means[year] = biomass * np.exp(r - rate) / crowding, k / r * np.log(crowding)
    index = 1e-3 * means * draw.lognormal(0, draw.uniform(0.1, 0.35), years)
    index[(draw.random(years) < 0.1) | (np.arange(years) < draw.uniform(0, 0.4) * years)] = np.nan
    frame = pd.DataFrame({"year": 1950 + np.arange(years), "catch": rates * means, "cpue": index})
    return frame, np.array([r * k / 4, k, share])


def stocks(count: int) -> pd.DataFrame:
    """One under another."""
    frames = {f"Simulated {seed + 1}": stock(seed)[0].set_index("year") for seed in range(count)}
    return pd.concat(frames, names=["stock"]).reset_index()


def data_limited(seed: int = 1) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A stock with Linf 60, k 0.15 and M/k 1.5, whose F rises and then eases: its series, and its catch at length."""
    draw, years, ages, classes = (
        np.random.default_rng(seed),
        np.arange(2005, 2024),
        np.arange(1, 21),
        np.arange(14, 62, 2),
    )
    length = 60 * -np.expm1(-0.15 * (ages + 0.5))
    weight, selected, m = 1e-5 * length**3, expit(length - 25), 1.5 * 0.15
    at_length = np.exp(-0.5 * ((classes[:, None] + 1 - length) / (0.1 * length)) ** 2)
    fish, rows, samples = 8000 * np.exp(-np.cumsum(m + 0.1 * selected)), [], []
    for year, f in zip(years, np.interp(years, [2005, 2013, 2017, 2023], [0.1, 0.45, 0.15, 0.2]), strict=True):
        z = m + f * selected
        caught = fish * f * selected / z * -np.expm1(-z)
        index = (fish * selected) @ weight / 1000 * draw.lognormal(0, 0.1)
        rows.append({"year": year, "catch": round(caught @ weight), "index": round(index, 3)})
        shares = at_length / at_length.sum(axis=0) @ caught
        numbers = draw.multinomial(2000, shares / shares.sum())
        samples.append(pd.DataFrame({"year": year, "length": classes, "numbers": numbers}))
        fish = np.append(6400 * draw.lognormal(0, 0.3), (fish * np.exp(-z))[:-1])
    series = pd.DataFrame([*rows, {"year": 2024}])
    series.insert(1, "advice", series.catch.shift(2).round(-1).where(series.year > 2020))
    return series, pd.concat(samples[-6:], ignore_index=True)


def shipped() -> dict[str, pd.DataFrame]:
    fished, (advice, lengths) = fishery(), data_limited()
    return {
        "advice": advice,
        "lengths": lengths,
        "hauls": hauls(),
        "f_at_length": f_at_length(),
        "net": net_tows(),
        "herding": herding(),
        "catch": fished.catch,
        "fleets": fished.fleets,
        "logbook": logbook()[0],
        "survey": survey(),
        "stocks": stocks(6).round({"catch": 1, "cpue": 5}),
    }


if __name__ == "__main__":
    for name, frame in shipped().items():
        frame.to_csv(Path(sys.argv[1]) / f"simulated_{name}.csv", index=False, float_format="%.10g")
