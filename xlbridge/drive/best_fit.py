"""The best answer to a workbook's Solver model, confirmed by an engine: the step that all the commands share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlbridge.calc.fast.operations import Numbers
from xlbridge.drive.calculator import Calculator
from xlbridge.drive.newton import Flags
from xlbridge.drive.optimiser import Answers, Care, Optimiser
from xlbridge.drive.problem import Problem
from xlbridge.drive.response import EngineResponse, Response, confirms
from xlbridge.errors import NoOptimumError
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.solver import Goal

_RESCUE_STARTS = 12


@dataclass(frozen=True, eq=False)
class BestFit:
    """`before` and `after` are the engine's own values of all the outputs."""

    optimiser: Optimiser
    engine: EngineResponse
    data: Numbers
    point: Numbers
    before: Numbers
    after: Numbers
    converged: bool
    smooth: bool
    curvature: Numbers

    @property
    def moved(self) -> bool:
        return not np.array_equal(self.point, self.optimiser.problem.start)

    @property
    def changes(self) -> dict[Cell, float]:
        return dict(zip(self.optimiser.problem.varied, self.point.tolist(), strict=True)) if self.moved else {}


def best_fit(
    calculator: Calculator,
    problem: Problem,
    restarts: int,
    seed: int,
    data_cells: Sequence[Cell] = (),
    data: Sequence[float] = (),
    collected: Sequence[Cell] = (),
) -> BestFit:
    """The outputs are the problem's steering cells and then `collected`. Raises NoOptimumError."""
    calculator.warnings += problem.warnings
    sizes = len(problem.varied), len(problem.steering)
    quick, engine = calculator.responses([*problem.varied, *data_cells], [*problem.steering, *collected], *sizes, seed)
    given = np.array(data, dtype=float)
    before = engine.values(np.concatenate([problem.start, given])[None])[0]
    optimiser, answer = _search(calculator, problem, quick, given, restarts, seed)
    after, agreed = confirmed_values(quick, engine, answer, given[None])
    if not agreed[0]:
        calculator.fall_back(f"its answer differed from the {calculator.engine_name} engine's")
        optimiser, answer = _search(calculator, problem, engine, given, restarts, seed)
        after = engine.values(np.hstack([answer.points, given[None]]))

    scores, feasible = optimiser.judge(np.vstack([before, after[0]])[:, : sizes[1]])
    # An engine's noise stalls Newton's method too, so only exact slopes can show a kink.
    shape = bool(answer.smooth[0] or not optimiser.response.exact), answer.curvature[0]
    inside = np.array_equal(optimiser.region.clip(problem.start), problem.start)
    if feasible[0] and inside and (scores[0] <= scores[1] or not feasible[1]):
        # Nothing better was found. The start is itself the optimum if the search came to rest level with it.
        quick_score = optimiser.judge(
            optimiser.response.values(np.concatenate([problem.start, given])[None])[:, : sizes[1]]
        )[0]
        level = quick_score[0] >= answer.scores[0] - optimiser.margin(answer.scores)[0]
        settled = bool(answer.converged[0] and level)
        return BestFit(optimiser, engine, given, problem.start, before, before, settled, *shape)
    if not feasible[1]:
        raise NoOptimumError(
            f"{calculator.book.label}: {_why_not(optimiser, after[0, : sizes[1]])}", tuple(calculator.warnings)
        )
    return BestFit(optimiser, engine, given, answer.points[0], before, after[0], bool(answer.converged[0]), *shape)


def confirmed_values(
    response: Response, engine: EngineResponse, answers: Answers, data: Numbers
) -> tuple[Numbers, Flags]:
    """The engine's values of the outputs at each answer, and whether they bear out the response's own."""
    inputs = np.hstack([answers.points, data])
    values = engine.values(inputs)
    if response is engine:
        return values, np.ones(len(inputs), dtype=bool)
    return values, confirms(engine, inputs, values, response.values(inputs), answers.points.shape[1])


def _why_not(optimiser: Optimiser, steering: Numbers) -> str:
    problem = optimiser.problem
    if np.isnan(steering).any():
        return f"{problem.steering[int(np.isnan(steering).argmax())]} is an error or text at every point tried."
    worst = int((problem.violations(steering) / optimiser.constraint_sizes).argmax())
    return f"no point was found that meets the constraint {problem.descriptions[worst]}."


def _search(
    calculator: Calculator, problem: Problem, response: Response, data: Numbers, restarts: int, seed: int
) -> tuple[Optimiser, Answers]:
    optimiser = Optimiser(problem, response, data, seed)
    start = optimiser.region.clip(problem.start)[None]
    answers = solve_from(optimiser, start[:, None], data[None], restarts)
    if not restarts and not (answers.converged.any() and optimiser.responds):
        answers = solve_from(optimiser, start[:, None], data[None], _RESCUE_STARTS)
    best = optimiser.best_of(answers, len(answers.scores))
    own, lowest = answers.scores[0], answers.scores[answers.feasible].min(initial=np.inf)
    if answers.feasible[0] and own < best.scores[0] - optimiser.margin(best.scores)[0] and not answers.converged[0]:
        # A peak elsewhere is no answer if the user's own start was already higher.
        at_start = optimiser.judge(response.values(np.hstack([start, data[None]]))[:, : len(problem.steering)])
        best = answers[np.array([0])] if at_start[1][0] and at_start[0][0] < best.scores[0] else best
    if best.converged[0] and lowest < best.scores[0] - 1e3 * optimiser.margin(best.scores)[0]:
        calculator.warn(
            "ridge", "A search that did not converge found a better objective, so this optimum is only a local one."
        )
    if not np.isfinite(best.scores[0]):
        return optimiser, best
    optimiser.rescale(best.points[0], data)
    final = optimiser.solve(best.points, data[None], best.curvature, care=Care.THOROUGH)
    final.converged &= ~optimiser.ran_away(start, final.points)
    if final.converged[0] and problem.goal is not Goal.REACH and not len(problem.offsets):
        idle = _on_a_plateau(optimiser, final, data, start[0])
        final.converged &= len(idle) < len(problem.varied)
        if idle:
            listed = ", ".join(map(str, idle))
            calculator.warn(
                "plateau", f"{listed} can be doubled at no cost to the objective, so the value found means little."
            )
    return optimiser, final


def _on_a_plateau(optimiser: Optimiser, answer: Answers, data: Numbers, start: Numbers) -> list[Cell]:
    """The cells that could go on growing for ever."""
    problem, point = optimiser.problem, answer.points[0]
    sizes = np.maximum(optimiser.region.sizes(point), np.abs(start))
    trials = optimiser.region.clip(point + np.diag(np.where(point < 0, -sizes, sizes)))
    scores = optimiser.score(optimiser.response.values(np.hstack([trials, np.tile(data, (len(point), 1))]))[:, 0])
    level = (scores <= answer.scores[0] + 1e-3 * optimiser.margin(answer.scores)[0]) & (np.diag(trials) != point)
    return [cell for cell, idle in zip(problem.varied, level, strict=True) if idle]


def solve_from(optimiser: Optimiser, starts: Numbers, data: Numbers, restarts: int) -> Answers:
    """For each set of data, answers from its starts (batch by starts by parameters) and from random ones."""
    if restarts:
        starts = np.concatenate([starts, optimiser.scattered(starts[:, 0], data, restarts)], axis=1)
    return optimiser.solve(starts.reshape(-1, starts.shape[-1]), np.repeat(data, starts.shape[1], axis=0))
