"""Solves a Problem, once or for many sets of data, and tests each answer before calling it converged."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from xlbridge.calc.fast.operations import Numbers
from xlbridge.drive import newton
from xlbridge.drive.newton import Descent, Flags, Region, Rows
from xlbridge.drive.problem import Problem
from xlbridge.drive.response import Response, rounding_noise
from xlbridge.drive.simplex import heights_of, nelder_mead, poll
from xlbridge.xlsx.solver import Goal

# A constraint's violation, or the miss of a target, as a share of its size: what is aimed for, and what is accepted.
_AIM, _ACCEPTED = 1e-10, 1e-7
_MULTIPLIER_ROUNDS = 25
_TEST_ROUNDS = 6
_SAMPLES_FOR_A_START = 12
# A parameter that has grown by this factor is heading for infinity, however level the ground has become.
_RUNAWAY = 1e7


class Care(Enum):
    # A few Newton steps, for a start that should be close.
    HASTY = auto()
    # Newton's own test of convergence is trusted, and where it stalls other searches take over.
    USUAL = auto()
    # A poll must also find nothing better.
    THOROUGH = auto()


@dataclass(eq=False)
class Answers:
    """`scores` are what was minimised: the objective, its negative, or its distance from the target."""

    points: Numbers
    steering: Numbers
    scores: Numbers
    feasible: Flags
    converged: Flags
    smooth: Flags
    curvature: Numbers

    def __getitem__(self, rows: Rows) -> "Answers":
        return Answers(*(item[rows] for item in vars(self).values()))

    def replace_rows(self, rows: Rows, others: "Answers") -> None:
        for mine, theirs in zip(vars(self).values(), vars(others).values(), strict=True):
            mine[rows] = theirs


class _Merit:
    """The augmented Lagrangian. Each problem has its own data and its own multipliers."""

    def __init__(self, optimiser: "Optimiser", data: Numbers) -> None:
        self._optimiser, self._data = optimiser, data
        self.exact = optimiser.response.exact
        self.multipliers = np.zeros((len(data), len(optimiser.problem.offsets)))
        self.penalty = np.full((len(data), 1), 10 * optimiser.variation)

    def steering(self, points: Numbers, rows: Rows) -> Numbers:
        found = self._optimiser.response.values(np.hstack([points, self._data[rows]]))
        return found[:, : len(self._optimiser.problem.steering)]

    def pressures(self, steering: Numbers, rows: Rows) -> Numbers:
        """What the multipliers become next."""
        problem = self._optimiser.problem
        excess = (steering @ problem.coefficients.T + problem.offsets) / self._optimiser.constraint_sizes
        pressures = self.multipliers[rows] + self.penalty[rows] * excess
        return np.asarray(np.where(problem.equalities, pressures, np.maximum(pressures, 0)))

    def _height(self, steering: Numbers, rows: Rows) -> Numbers:
        score = self._optimiser.score(steering[:, 0])
        extra = (self.pressures(steering, rows) ** 2 - self.multipliers[rows] ** 2) / (2 * self.penalty[rows])
        height = (score**2 if self._optimiser.problem.goal is Goal.REACH else score) + extra.sum(axis=1)
        return np.where(np.isfinite(height), height, np.inf)

    def heights(self, points: Numbers, rows: Rows) -> Numbers:
        return self._height(self.steering(points, rows), rows)

    def slopes(self, points: Numbers, rows: Rows, probes: Numbers) -> tuple[Numbers, Numbers]:
        problem = self._optimiser.problem
        weights = np.zeros((len(points), len(problem.steering)))
        weights[:, 0] = -1 if problem.goal is Goal.MAXIMISE else 1
        if problem.goal is Goal.REACH or len(problem.offsets):
            steering = self.steering(points, rows)
            if problem.goal is Goal.REACH:
                weights[:, 0] = 2 * (steering[:, 0] - problem.target)
            weights += (self.pressures(steering, rows) / self._optimiser.constraint_sizes) @ problem.coefficients
        steering, gradient = self._optimiser.response.slopes(np.hstack([points, self._data[rows]]), weights, probes)
        return self._height(steering, rows), gradient


class Optimiser:
    """The response's inputs are the problem's varied cells and then the data; its first outputs, the steering cells."""

    def __init__(self, problem: Problem, response: Response, data: Numbers, seed: int) -> None:
        self.problem, self.response = problem, response
        self._draws = np.random.default_rng(seed)
        self.rescale(np.clip(problem.start, problem.lower, problem.upper), data)

    def score(self, objective: Numbers) -> Numbers:
        goal = self.problem.goal
        return (
            np.abs(objective - self.problem.target)
            if goal is Goal.REACH
            else objective * (-1 if goal is Goal.MAXIMISE else 1)
        )

    def rescale(self, point: Numbers, data: Numbers) -> None:
        """Learns, around a point, the size of each parameter, of the objective's changes, and of each constraint."""
        problem, size = self.problem, len(point)
        own = np.where(point == 0, 1.0, np.abs(point))
        steps = np.vstack(
            [
                np.zeros(size),
                *(np.diag(sign * step) for step in (own / 10, np.maximum(own, 1) / 10) for sign in (1, -1)),
            ]
        )
        inputs = np.hstack([np.clip(point + steps, problem.lower, problem.upper), np.tile(data, (len(steps), 1))])
        found = self.response.values(inputs)[:, : len(problem.steering)]
        base = np.nan_to_num(found[0])
        with np.errstate(all="ignore"):
            changes = np.nan_to_num(np.abs(found[1:] - base), posinf=0).reshape(2, 2, size, -1).max(axis=1)
        # A value that is tiny by accident moves nothing, and so says nothing of the parameter's true size.
        accidental = (changes[0] <= 1e-7 * np.abs(base)).all(axis=1)
        typical = np.median(np.where(accidental[:, None], changes[1], changes[0]), axis=0)
        typical = np.where(typical > 0, typical, changes.max(axis=(0, 1)))
        self.responds = bool(changes[..., 0].any())
        self.constraint_sizes = np.maximum(np.abs(problem.offsets), np.abs(problem.coefficients) @ typical)
        self.constraint_sizes[self.constraint_sizes == 0] = 1
        self.target_size = max(abs(problem.target), float(typical[0])) or 1.0
        self.variation = self.target_size**2 if problem.goal is Goal.REACH else float(typical[0]) or 1.0
        least = np.where(accidental | (point == 0), np.maximum(own, 1), own) / 30
        self.noise = (
            0.0 if self.response.exact else rounding_noise(self.response, np.concatenate([point, data]), size)[0]
        )
        negligible = 1e-22 * self.variation + (self.noise**2 if problem.goal is Goal.REACH else self.noise / 10)
        self.region = Region(problem.lower, problem.upper, least, negligible)

    def scattered(self, centres: Numbers, data: Numbers, count: int) -> Numbers:
        """For each centre, promising random starts: batch by `count` by parameters."""
        shape = len(centres), count * _SAMPLES_FOR_A_START, centres.shape[1]
        spread = np.resize([np.log(1.5), np.log(3), np.log(10)], count).repeat(_SAMPLES_FOR_A_START)[:, None]
        sizes = self.region.sizes(centres)[:, None] * np.where(centres[:, None] < 0, -1, 1)
        trials = self.region.clip(centres[:, None] + sizes * np.expm1(spread * self._draws.uniform(-1, 1, shape)))
        with np.errstate(all="ignore"):
            heights = heights_of(_Merit(self, data), trials, np.arange(len(centres)))
        best = heights.reshape(len(centres), count, -1).argmin(axis=2) + _SAMPLES_FOR_A_START * np.arange(count)
        return np.take_along_axis(trials, best[..., None], axis=1)

    def solve(
        self, starts: Numbers, data: Numbers, curvature: Numbers | None = None, care: Care = Care.USUAL
    ) -> Answers:
        merit, problem = _Merit(self, data), self.problem
        rows = np.arange(len(starts))
        with np.errstate(all="ignore"):
            found = self._minimise(merit, starts, rows, curvature, care)
            steering = merit.steering(found.points, rows)
            unsettled = np.full(len(starts), np.inf)
            for _ in range(_MULTIPLIER_ROUNDS if len(problem.offsets) else 0):
                pressures = merit.pressures(steering[rows], rows)
                change = (np.abs(pressures - merit.multipliers[rows]) / merit.penalty[rows]).max(axis=1)
                merit.penalty[rows[change > unsettled[rows] / 8]] *= 10
                merit.multipliers[rows], unsettled[rows] = pressures, change
                if not len(rows := rows[change > _AIM]):
                    break
                again = self._minimise(merit, found.points[rows], rows, found.curvature[rows], care)
                for mine, theirs in zip(vars(found).values(), vars(again).values(), strict=True):
                    mine[rows] = theirs
                steering[rows] = merit.steering(found.points[rows], rows)
            scores, feasible = self.judge(steering)
        converged = found.converged & feasible & ~self.ran_away(starts, found.points)
        if problem.goal is Goal.REACH:
            converged = feasible & (scores <= _ACCEPTED * self.target_size + 10 * self.noise)
        return Answers(found.points, steering, scores, feasible, converged, ~found.stalled, found.curvature)

    def ran_away(self, starts: Numbers, points: Numbers) -> Flags:
        return np.asarray((np.abs(points) > _RUNAWAY * np.maximum(np.abs(starts), 1)).any(axis=1))

    def judge(self, steering: Numbers) -> tuple[Numbers, Flags]:
        """The score, infinite for an error, and whether the constraints on formula cells hold."""
        scores = np.nan_to_num(self.score(steering[:, 0]), nan=np.inf, posinf=np.inf, neginf=np.inf)
        met = (self.problem.violations(steering) <= _ACCEPTED * self.constraint_sizes).all(axis=1)
        return scores, met & np.isfinite(scores)

    def best_of(self, answers: Answers, tries: int) -> Answers:
        """From each run of `tries` answers: a converged one if any, then a feasible one, then the lowest."""
        ranks = (2 - answers.converged.astype(int) - answers.feasible).reshape(-1, tries)
        scores = np.where(ranks == ranks.min(axis=1, keepdims=True), answers.scores.reshape(-1, tries), np.inf)
        # The first of a run is the user's own start, and wins a tie.
        lowest = scores.min(axis=1, keepdims=True)
        return answers[(scores <= lowest + self.margin(lowest)).argmax(axis=1) + tries * np.arange(len(scores))]

    def margin(self, scores: Numbers) -> Numbers:
        """Scores closer than this are as good as each other."""
        floor = (
            _AIM * self.target_size
            if self.problem.goal is Goal.REACH
            else 1e4 * self.region.negligible * self.response.exact
        )
        return 1e-9 * np.abs(np.nan_to_num(scores, posinf=0, neginf=0)) + floor + 10 * self.noise

    def _minimise(self, merit: _Merit, starts: Numbers, rows: Rows, curvature: Numbers | None, care: Care) -> Descent:
        found = newton.descend(merit, self.region, starts, rows, curvature, 15 if care is Care.HASTY else 300)
        if care is Care.HASTY:
            return found
        doubtful = np.flatnonzero(found.stalled | (found.converged & (care is Care.THOROUGH)))
        for _ in range(_TEST_ROUNDS):
            if not len(doubtful):
                break
            points, heights, problems = found.points[doubtful], found.heights[doubtful], rows[doubtful]
            allowed = 1e-10 * np.abs(heights) + 100 * self.region.negligible
            lowest, least = poll(merit, self.region, points, problems, found.curvature[doubtful], self._draws)
            # On a kink, the way down can be too narrow for a poll to find.
            if len(kinked := np.flatnonzero(found.stalled[doubtful])):
                start = np.where((least < heights)[:, None], lowest, points)[kinked]
                lowest[kinked], least[kinked] = nelder_mead(
                    merit, self.region, start, problems[kinked], allowed[kinked], self._draws
                )
            settled = least >= heights - allowed
            found.converged[doubtful] = settled
            if len(doubtful := doubtful[~settled]):
                again = newton.descend(
                    merit, self.region, lowest[~settled], rows[doubtful], found.curvature[doubtful], 60
                )
                found.points[doubtful], found.heights[doubtful] = again.points, again.heights
                found.curvature[doubtful], found.stalled[doubtful] = again.curvature, ~again.converged
        return found
