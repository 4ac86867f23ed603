"""Stock dynamics in continuous time. Years run down the arrays.

Within a year, dB/dt = r B (1 - B/K) - F B, with the least F that takes the year's yield.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from xlbridge.numerics.arrays import Floats

_MOST_STEPS = 60
# Newton's next error is about the square of its last step.
_SETTLED = 1e-8
# The derivatives of ln B1 by the logs of MSY, K and B1/K.
FIRST_SLOPES = np.array([0.0, 1.0, 1.0])


class Path(NamedTuple):
    """A stock's opening biomass, mean biomass and F in each year.

    `biomass` has a row more, for the end of the last year. All is NaN from a year whose yield cannot be taken.
    """

    biomass: Floats
    mean: Floats
    rate: Floats


def _year(r: Floats, k: Floats, start: Floats, rate: Floats) -> tuple[Floats, Floats, Floats]:
    """Returns x, the mean biomass, and the derivative of ln x by a, where a = r - F and x = (r/K) B (e^a - 1)/a."""
    net = r - rate
    growth = exprel(net)
    crowding = r / k * start * growth
    # The exact form loses its digits near a = 0, where its series takes over.
    slope = np.where(np.abs(net) < 1e-5, 0.5 + net / 12, (1 / growth - 1) / net + 1)
    return crowding, k / r * np.log1p(crowding), slope


def one_year(
    r: Floats, k: Floats, start: Floats, removed: Floats, largest_rate: float
) -> tuple[Floats, Floats, Floats]:
    """Returns the closing biomass, the mean biomass and F of a year that opens with `start` and yields `removed`.

    The arguments broadcast, so many years can be taken at once if their opening biomasses are given.
    """
    # Yield is concave in F up to its peak, so Newton's method passes the peak only if there is no root.
    rate = removed / np.maximum(start, k * np.minimum(1, start / k * np.exp(r)))
    for _ in range(_MOST_STEPS):
        crowding, average, slope = _year(r, k, start, rate)
        rise = average - rate * k / r * slope * crowding / (1 + crowding)
        step = (removed - rate * average) / rise
        rate = np.where((rise > 0) & (rate + step <= largest_rate), rate + step, np.nan)
        if not (np.abs(step) > _SETTLED * rate).any():
            break
    crowding, average, _ = _year(r, k, start, rate)
    return start * np.exp(r - rate) / (1 + crowding), average, rate


def project(r: Floats, k: Floats, first: Floats, catch: Floats, largest_rate: float) -> Path:
    """Returns the path of a stock that starts at `first` and yields each catch, with F at most `largest_rate`."""
    biomass, mean, rates = [first], [], []
    with np.errstate(all="ignore"):
        for removed in catch:
            end, average, rate = one_year(r, k, biomass[-1], removed, largest_rate)
            biomass.append(end)
            mean.append(average)
            rates.append(rate)
    return Path(np.array(biomass), np.array(mean), np.array(rates))


class YearSlopes(NamedTuple):
    """The derivatives of the logs of each year's closing and mean biomass, with that year taken alone.

    Those by the log of its opening biomass are years by batch. Those by the logs of MSY, K and B1/K, with the opening
    biomass held, are years by parameters by batch.
    """

    end_by_start: Floats
    mean_by_start: Floats
    end: Floats
    mean: Floats


def year_slopes(r: Floats, k: Floats, path: Path) -> YearSlopes:
    crowding, _, slope = _year(r, k, path.biomass[:-1], path.rate)
    share = crowding / (1 + crowding)
    weight = share / np.log1p(crowding)
    # The yield is given, so F falls by the same share as mean biomass rises. That easing raises both further.
    feedback = 1 / (1 - weight * slope * path.rate)
    eased = path.rate * (1 - share * slope)
    mean_by_start, mean_by_k = weight * feedback, (1 - weight) * feedback
    mean_by_r = (weight * (1 + slope * r) - 1) * feedback
    end_by_r = r - share * (1 + slope * r) + eased * mean_by_r
    end_by_k = share + eased * mean_by_k

    def by_parameters(by_r: Floats, by_k: Floats) -> Floats:
        """Turns derivatives by ln r and ln K into those by the parameters' logs, as r = 4 MSY/K."""
        return np.stack([by_r, by_k - by_r, np.zeros(by_r.shape)], axis=1)

    end_by_start = 1 - share + eased * mean_by_start
    return YearSlopes(
        end_by_start, mean_by_start, by_parameters(end_by_r, end_by_k), by_parameters(mean_by_r, mean_by_k)
    )


def carried(first: Floats, gains: Floats, additions: Floats) -> Floats:
    """Returns a series that starts at `first`, and each year is multiplied by a gain and then has an addition."""
    series = np.empty((len(gains) + 1, *additions.shape[1:]))
    series[0] = first
    for year, (gain, addition) in enumerate(zip(gains, additions, strict=True)):
        series[year + 1] = gain * series[year] + addition
    return series


def log_slopes(r: Floats, k: Floats, path: Path) -> tuple[Floats, Floats]:
    """Returns the derivatives of the logs of biomass, and of mean biomass, by the logs of MSY, K and B1/K.

    Each is years by parameters by batch.
    """
    with np.errstate(all="ignore"):
        slopes = year_slopes(r, k, path)
        biomass = carried(FIRST_SLOPES[:, None], slopes.end_by_start, slopes.end)
        return biomass, slopes.mean + slopes.mean_by_start[:, None] * biomass[:-1]
