"""Searching a model's parameters. Points are the logs of `form.estimated`, so units do not matter."""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np

from xlbridge.models.least_squares import Residuals, Solutions, minimise
from xlbridge.models.observation import Model
from xlbridge.models.production import Parameters, trajectory
from xlbridge.models.series import Flags, Floats, Integers

# Past r = 2 an unfished stock oscillates for ever. K is in multiples of the largest catch.
BOUNDS = {"r": (0.001, 2.0), "K": (0.5, 10_000.0), "B0/K": (0.005, 10.0), "p": (0.001, 10.0)}

_START_VALUES = {
    "r": (0.003, 0.02, 0.05, 0.1, 0.17, 0.27, 0.4, 0.6, 0.9, 1.4),
    "B0/K": (0.08, 0.2, 0.4, 0.7, 1.0, 1.6),
    "p": (0.1, 1.0, 3.0),
}
# In logs. A search can come to rest a hair short of a bound that it is creeping towards.
_ON_BOUND = 1e-4
_BISECTIONS = 26
_SCAN = np.concatenate([np.geomspace(1e-7, 1e-3, 20, endpoint=False), np.geomspace(1e-3, 1, 36)])


class Search:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = model.form.estimated
        self._index = model.series.index[model.series.observed, None]
        bounds = np.array([BOUNDS[name] for name in self.names])
        bounds[self.names.index("K")] *= model.series.catch.max()
        self.lower, self.upper = np.log(bounds).T

    def parameters(self, points: Floats) -> Parameters:
        """From one point or a batch of them."""
        values = dict(zip(self.names, np.exp(points).T, strict=True))
        p = values["p"] if self.model.form.p is None else self.model.form.p
        return Parameters(values["r"], values["K"], values["K"] * values.get("B0/K", 1.0), p)

    def residuals(self, indices: Floats | None = None) -> Residuals:
        """`indices` gives each problem its own data, as observed years by problems."""

        def evaluate(points: Floats, rows: Integers) -> tuple[Floats, Floats]:
            index = self._index if indices is None else indices[:, rows]
            outcome = self.model.outcome(self.parameters(points), index)
            return outcome.residuals, self.model.jacobian(outcome, index)

        return evaluate

    def run(self, starts: Floats, indices: Floats | None = None, held: Flags | None = None) -> Solutions:
        """Parameters marked in `held` stay where they start."""
        lower, upper = self.lower, self.upper
        if held is not None:
            lower, upper = np.where(held, starts, lower), np.where(held, starts, upper)
        return minimise(self.residuals(indices), starts, lower, upper)

    def on_bound(self, points: Floats) -> Flags:
        return np.asarray((points <= self.lower + _ON_BOUND) | (points >= self.upper - _ON_BOUND))

    def on_edge(self, points: Floats) -> Flags:
        """Whether a bound sets the stock's size or growth. A bound on p only settles the model's form."""
        return np.asarray((self.on_bound(points) & (np.array(self.names) != "p")).any(axis=-1))

    def crashed(self, points: Floats) -> Flags:
        """Whether the floor, not the model, sets the biomass in some year up to the last index."""
        model = self.model
        years = model.series.observed[-1] + (model.form.timing == "mid")
        with np.errstate(all="ignore"):
            biomass = trajectory(self.parameters(points), model.series.catch[:years], model.floor)
        return np.asarray((biomass <= model.floor).any(axis=0))

    def starts(self, fixed: Mapping[str, float] | None = None) -> Floats:
        """A grid of starting points, best first. `fixed` gives the logs of any parameters to hold.

        A start where the stock crashes leads nowhere, and a depleted stock's optimum lies in a narrow valley
        just beside such points. So K (or r, when K is held) is scanned, most finely near the crash.
        """
        fixed = fixed or {}
        scanned = self.names.index("r" if "K" in fixed else "K")
        axes = [
            [fixed[name]] if name in fixed else [0.0] if column == scanned else np.log(_START_VALUES[name])
            for column, name in enumerate(self.names)
        ]
        grid = np.array(list(product(*axes)))
        least = self.bisect(grid, scanned, self.crashed, _BISECTIONS)[:, None]
        candidates = np.repeat(grid[:, None], len(_SCAN), axis=1)
        candidates[:, :, scanned] = least + _SCAN * (self.upper[scanned] - least)
        ssq = self.model.outcome(self.parameters(candidates.reshape(-1, len(self.names)))).ssq
        ssq = np.nan_to_num(ssq, nan=np.inf).reshape(candidates.shape[:2])
        walled = np.pad(ssq, [(0, 0), (1, 1)], constant_values=np.inf)
        valleys = (ssq < walled[:, :-2]) & (ssq <= walled[:, 2:])
        valleys[np.arange(len(grid)), ssq.argmin(axis=1)] = True
        return np.asarray(candidates[valleys][ssq[valleys].argsort()])

    def bisect(self, points: Floats, column: int, too_small: Callable[[Floats], Flags], steps: int) -> Floats:
        """For each point, the least value in this column, within its bounds, that is not too small."""
        low, high = np.full(len(points), self.lower[column]), np.full(len(points), self.upper[column])
        trial = points.copy()
        for _ in range(steps):
            trial[:, column] = middle = (low + high) / 2
            short = too_small(trial)
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high
