"""The search of a model's parameters. Points are the logs of `form.searched`, so units do not matter."""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np

from xlbridge.methods.production.model.dynamics import Parameters, trajectory
from xlbridge.methods.production.model.names import BOUNDS
from xlbridge.methods.production.model.observation.model import Model
from xlbridge.methods.production.model.optima import best_first, valleys
from xlbridge.numerics.arrays import Flags, Floats, Integers
from xlbridge.numerics.least_squares import Race, Residuals, Solutions, minimise

_START_VALUES = {
    "r": (0.003, 0.02, 0.05, 0.1, 0.17, 0.27, 0.4, 0.6, 0.9, 1.4),
    "B0/K": (0.08, 0.2, 0.4, 0.7, 1.0, 1.6),
    "p": (0.1, 1.0, 3.0),
}
_STARTS_WITHIN_LIMITS = 6
# A search can come to rest this far short, in logs, of a bound that it is creeping towards.
_ON_BOUND = 1e-4
_BISECTIONS = 26
# The shares of the way from a crash to the upper bound at which starts are tried.
_SCAN = np.concatenate([np.geomspace(1e-7, 1e-3, 20, endpoint=False), np.geomspace(1e-3, 1, 36)])


class Search:
    """A model's bounds and starting points, and the local searches within those bounds."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = model.form.searched
        self._index = model.series.observations[:, None]
        largest = float(model.series.catch.max())
        usual = BOUNDS | {
            "K": (BOUNDS["K"][0] * largest, BOUNDS["K"][1] * largest),
            "B0": (BOUNDS["B0/K"][0] * largest, BOUNDS["K"][1] * largest),
        }
        bounds = np.array([usual[name] for name in self.names])
        # Which of the lower and upper bounds are the user's.
        self._is_users = np.zeros(bounds.shape, dtype=bool)
        for name, least, most in model.form.limits:
            row = self.names.index(name)
            low, high = usual[name]
            # A usual bound gives way where it would crowd the user's bound on the other side.
            bounds[row] = least or min(low, (most or low) / 2), most or max(high, 2 * (least or 0))
            self._is_users[row] = least is not None, most is not None
        self.lower, self.upper = np.log(bounds).T
        self.fixed = self.lower == self.upper

    def parameters(self, points: Floats) -> Parameters:
        """Returns the parameters at one point, or at a batch of them."""
        values = dict(zip(self.names, np.exp(points).T, strict=True))
        p = values["p"] if self.model.form.p is None else self.model.form.p
        return Parameters(values["r"], values["K"], values.get("B0", values["K"] * values.get("B0/K", 1.0)), p)

    def residuals(self, indices: Floats | None = None) -> Residuals:
        """Returns the function to minimise. `indices` gives each problem its own data, as observations by problems."""
        model = self.model

        def evaluate(points: Floats, rows: Integers) -> tuple[Floats, Floats]:
            outcome = model.outcome(self.parameters(points), self._index if indices is None else indices[:, rows])
            return model.standardised(outcome.residuals), model.standardised(model.jacobian(outcome))

        return evaluate

    def run(
        self, starts: Floats, indices: Floats | None = None, held: Flags | None = None, race: Race | None = None
    ) -> Solutions:
        """Searches from each start. Parameters marked in `held` stay where they start."""
        lower, upper = self.lower, self.upper
        if held is not None:
            lower, upper = np.where(held, starts, lower), np.where(held, starts, upper)
        return minimise(self.residuals(indices), starts, lower, upper, race=race)

    def best_first(self, points: Floats, ssq: Floats) -> Integers:
        """Returns the order along the last axis of `ssq`, which has a value for each point, by the rule for ties."""
        stocks = self.parameters(points)
        return best_first(ssq, np.reshape(stocks.b0 / stocks.k, ssq.shape))

    def ranked(self, ends: Solutions, among: Flags) -> Integers:
        """Returns the rows that are marked in `among`, best first."""
        rows = np.flatnonzero(among)
        return rows[self.best_first(ends.points[rows], ends.ssq[rows])]

    def on_bound(self, points: Floats) -> Flags:
        """Returns whether each parameter is on a bound. A fixed parameter is on none."""
        return np.asarray(self._sides(points).any(axis=-1) & ~self.fixed)

    def on_own_bound(self, points: Floats) -> Flags:
        """Returns whether each parameter is on a bound that the user gave."""
        return np.asarray((self._sides(points) & self._is_users).any(axis=-1) & ~self.fixed)

    def on_edge(self, points: Floats) -> Flags:
        """Returns whether one of our bounds sets the stock's size or growth.

        A bound on p does not count, as it only settles the model's form.
        """
        ours = self.on_bound(points) & ~self.on_own_bound(points)
        return np.asarray((ours & (np.array(self.names) != "p")).any(axis=-1))

    def _sides(self, points: Floats) -> Flags:
        return np.stack([points <= self.lower + _ON_BOUND, points >= self.upper - _ON_BOUND], axis=-1)

    def crashed(self, points: Floats) -> Flags:
        """Returns whether the floor, not the model, sets the biomass in some year up to the last index."""
        model = self.model
        with np.errstate(all="ignore"):
            biomass = trajectory(self.parameters(points), model.series.catch[: model.catches_seen], model.floor)
        return np.asarray((biomass <= model.floor).any(axis=0))

    def starts(self, fixed: Mapping[str, float] | None = None) -> Floats:
        """Returns a grid of starting points, best first. `fixed` gives the logs of any parameters to hold.

        A start where the stock crashes leads nowhere, and a depleted stock's optimum lies in a narrow valley just
        beside such points. So K (or r, when K is held) is scanned, most finely near the crash.
        """
        held = {name: self.lower[column] for column, name in enumerate(self.names) if self.fixed[column]}
        held |= fixed or {}
        scanned = next((self.names.index(name) for name in ("K", "r") if name not in held), None)
        axes: list[Floats | list[float]] = []
        for column, name in enumerate(self.names):
            if name in held:
                axes.append([held[name]])
            elif column == scanned:
                axes.append([0.0])  # The scan fills this in.
            else:
                axes.append(self._start_values(column))
        grid = np.array(list(product(*axes)))
        candidates = np.repeat(grid[:, None], 1 if scanned is None else len(_SCAN), axis=1)
        if scanned is not None:
            least = self.bisect(grid, scanned, self.crashed, _BISECTIONS)[:, None]
            candidates[:, :, scanned] = least + _SCAN * (self.upper[scanned] - least)
        ssq = self.model.outcome(self.parameters(candidates.reshape(-1, len(self.names)))).ssq
        ssq = np.nan_to_num(ssq, nan=np.inf).reshape(candidates.shape[:2])
        lowest = valleys(ssq)
        return np.asarray(candidates[lowest][ssq[lowest].argsort()])

    def _start_values(self, column: int) -> Floats:
        lower, upper = self.lower[column], self.upper[column]
        usual = np.log(_START_VALUES.get(self.names[column], ()))
        if not self._is_users[column].any():
            return usual
        inside = usual[(usual > lower) & (usual < upper)]
        return np.concatenate([inside, np.linspace(lower, upper, _STARTS_WITHIN_LIMITS)])

    def bisect(self, points: Floats, column: int, too_small: Callable[[Floats], Flags], steps: int) -> Floats:
        """Returns, for each point, the least value in this column, within its bounds, that is not too small."""
        low, high = np.full(len(points), self.lower[column]), np.full(len(points), self.upper[column])
        trial = points.copy()
        for _ in range(steps):
            trial[:, column] = middle = (low + high) / 2
            short = too_small(trial)
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high
