"""Reviews a saved Solver model: is it whole, does the saved point obey it, and is that point an optimum?"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from xlbridge.auditing.findings import Effect, Suspicion, Weight
from xlbridge.auditing.results import label_of
from xlbridge.auditing.subject import Subject
from xlbridge.auditing.tracing import MOST_RESULTS
from xlbridge.auditing.wording import apart, listed, shown
from xlbridge.calc.embedded import EmbeddedEngine
from xlbridge.calc.graph import Graph
from xlbridge.drive.best_fit import BestFit, best_fit
from xlbridge.drive.calculator import Calculator
from xlbridge.drive.identification import cells_on_bounds, interchangeable
from xlbridge.drive.problem import Problem, changing_cells, make_problem
from xlbridge.drive.response import as_number
from xlbridge.drive.solver_model import ModelOptions, solver_model
from xlbridge.errors import InputError, NoOptimumError, UnsupportedModelError
from xlbridge.xlsx.address import Cell, rectangles
from xlbridge.xlsx.book import Formula
from xlbridge.xlsx.solver import Goal

OPTIMUM, NEAR, NOT_OPTIMUM, BROKEN, UNTESTED = "optimum", "near the optimum", "not an optimum", "broken", "not tested"

# A gain that matters: this share of the objective, or this much of a log-likelihood.
_MATERIAL_SHARE, _MATERIAL_AMOUNT = 1e-3, 0.1
# Moves of a parameter, as shares of its size.
_STILL, _MOVED, _FAR = 1e-3, 1e-2, 5e-2
# Ten times Solver's usual precision.
_SLACK = 1e-5


@dataclass(frozen=True)
class Parameter:
    cell: str
    label: str
    saved: float
    best: float | None = None
    remark: str = ""


@dataclass(frozen=True)
class FitReview:
    """`saved` is the objective recalculated at the saved point, and `best` the best that was found."""

    sheet: str
    verdict: str
    objective: str = ""
    goal: str = ""
    saved: float | None = None
    best: float | None = None
    changing: tuple[Parameter, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "changing": [asdict(item) for item in self.changing]}


class Reviewer:
    """`review` and `suspicions` hold all that can be said without solving, and more after `solve`."""

    def __init__(self, subject: Subject, sheet: str, restarts: int, seed: int) -> None:
        self._subject, self._sheet, self._restarts, self._seed = subject, sheet, restarts, seed
        self.review, self.suspicions = FitReview(sheet, UNTESTED), list[Suspicion]()
        self._remarks: dict[Cell, str] = {}
        self._problem: Problem | None = None
        self._fit: BestFit | None = None
        try:
            self._model = solver_model(subject.graph, sheet, ModelOptions())
            self._cells = changing_cells(self._model, subject.graph)
            self._problem = make_problem(self._model, subject.graph, self._values)
        except UnsupportedModelError as error:
            self._untested(error)
        except InputError as error:
            self.review = FitReview(sheet, BROKEN)
            self._suspect("broken_model", Weight.NOTABLE, None, f"The Solver model cannot be run: {self._cause(error)}")
        else:
            self.suspicions += self._at_the_saved_point(self._problem)
            self._summarise(UNTESTED)

    def _values(self, cells: Sequence[Cell]) -> list[Any]:
        return [self._subject.fresh.get(cell, self._subject.values.get(cell)) for cell in cells]

    def _cause(self, error: Exception) -> str:
        label = self._subject.book.label
        return (
            str(error).removeprefix(label).removeprefix(f", sheet {self._sheet}").lstrip(": ").partition(" Give --")[0]
        )

    def _untested(self, error: Exception) -> None:
        self._suspect("fit_not_tested", Weight.REMARK, None, f"The Solver model was not solved: {self._cause(error)}")

    def _suspect(
        self, rule: str, weight: Weight, cell: Cell | None, message: str, effects: Sequence[Effect] = ()
    ) -> None:
        self.suspicions.append(
            Suspicion(rule, weight, cell.area if cell else self._sheet, message, effects=tuple(effects))
        )

    def _named(self, cell: Cell) -> str:
        label, address = label_of(self._subject.book, cell), cell.seen_from(self._sheet)
        return f"{label} ({address})" if label else address

    def _at_the_saved_point(self, problem: Problem) -> Iterator[Suspicion]:
        graph, objective = self._subject.graph, self._model.objective
        reached = graph.upstream(problem.steering)
        dead = [cell for cell in self._cells if cell not in reached] if reached.isdisjoint(graph.hidden_readers) else []
        self._remarks |= dict.fromkeys(dead, "Never reaches the objective")
        for area in rectangles(dead):
            message = f"Solver is told to change {area.address}, which never reaches the objective, {objective.seen_from(area.sheet)}. Its value is no estimate."
            yield Suspicion("dead_parameter", Weight.NOTABLE, area, message)
        for cell, value, least, most in zip(problem.varied, problem.start, problem.lower, problem.upper, strict=True):
            for limit, sign, side in ((least, -1, "lower"), (most, 1, "upper")):
                excess = sign * (value - limit)
                if math.isfinite(limit) and excess > _SLACK * max(abs(limit), abs(value)) and excess > 1e-12:
                    self._remarks[cell] = f"Beyond its {side} bound"
                    message = f"{self._named(cell)} is {shown(float(value))}, beyond its {side} bound of {shown(float(limit))}."
                    yield Suspicion("violated_constraint", Weight.LIKELY, cell.area, message)
                elif (
                    math.isfinite(limit)
                    and least < most
                    and abs(excess) <= max(_SLACK * abs(limit), 1e-12)
                    and cell not in dead
                ):
                    self._remarks[cell] = f"On its {side} bound"
                    message = f"{self._named(cell)} is on its {side} bound of {shown(float(limit))}, so the bound sets it and not the data."
                    yield Suspicion("on_bound", Weight.POSSIBLE, cell.area, message)
        steering = np.array([as_number(value) for value in self._values(problem.steering)])
        for row, description in enumerate(problem.descriptions):
            used = np.flatnonzero(problem.coefficients[row])
            excess = float(problem.coefficients[row, used] @ steering[used] + problem.offsets[row])
            excess = abs(excess) if problem.equalities[row] else excess
            if len(used) and excess > _SLACK * max(1, *np.abs(steering[used])):
                message = f"The constraint {description} is missed by {shown(excess, 4)}."
                yield Suspicion("violated_constraint", Weight.CERTAIN, problem.steering[used[0]].area, message)

    def _summarise(self, verdict: str) -> None:
        model, fit = self._model, self._fit
        best = dict(zip(fit.optimiser.problem.varied, fit.point.tolist(), strict=True)) if fit else {}
        (saved,) = self._values([model.objective])
        self.review = FitReview(
            self._sheet,
            verdict,
            model.objective.seen_from(self._sheet),
            f"reach {shown(model.target)}" if model.goal is Goal.REACH else model.goal.name.lower(),
            saved if isinstance(saved, float) else None,
            float(fit.after[0]) if fit else None,
            tuple(
                Parameter(
                    cell.seen_from(self._sheet),
                    label_of(self._subject.book, cell),
                    as_number(self._subject.values.get(cell)),
                    best.get(cell),
                    self._remarks.get(cell, ""),
                )
                for cell in self._cells
            ),
        )

    def solve(self) -> None:
        if self._problem is None:
            return None
        graph, objective = self._subject.graph, self._model.objective
        calculator = Calculator(graph)
        try:
            fit = self._fit = best_fit(calculator, self._problem, self._restarts, self._seed)
        except NoOptimumError as error:
            self._suspect("not_optimum", Weight.CERTAIN, objective, f"The model has no answer: {self._cause(error)}")
            return self._summarise(NOT_OPTIMUM)
        except InputError as error:
            return self._untested(InputError(str(error).partition(" Try --")[0]))
        if (
            any(notice.code == "random" for notice in calculator.warnings)
            and self._subject.graph.changing - self._subject.book.values.keys()
        ):
            self._fit = None
            return self._untested(InputError("its objective depends on random draws that the file does not keep."))
        verdict = self._judge(fit)
        if fit.converged:
            self._identify(fit)
        return self._summarise(verdict)

    def _judge(self, fit: BestFit) -> str:
        optimiser, problem, objective = fit.optimiser, fit.optimiser.problem, self._model.objective
        before, after = optimiser.score(np.array([fit.before[0], fit.after[0]])).tolist()
        infeasible = any(item.rule == "violated_constraint" for item in self.suspicions)
        gain = math.inf if math.isnan(before) else abs(before - after) if infeasible else before - after
        moves = np.abs(fit.point - problem.start) / np.maximum(
            np.maximum(np.abs(fit.point), np.abs(problem.start)), 1e-300
        )
        # Against what a tenth's change in a parameter does to the objective.
        felt = gain > 1e-6 * (optimiser.target_size if problem.goal is Goal.REACH else optimiser.variation)
        if not felt or moves.max() < _STILL:
            if fit.converged:
                return OPTIMUM
            message = "No better point was found, but nor could the saved one be shown to be an optimum."
            self._suspect("fit_not_tested", Weight.REMARK, objective, message)
            return UNTESTED
        material = gain >= min(_MATERIAL_SHARE * abs(before), _MATERIAL_AMOUNT) or math.isinf(gain)
        weight = (
            Weight.CERTAIN
            if material and moves.max() >= _MOVED
            else Weight.NOTABLE
            if material or moves.max() >= _FAR
            else Weight.REMARK
        )
        old, new = apart(None if math.isnan(before) else float(fit.before[0]), float(fit.after[0]))
        furthest = [
            f"{self._named(problem.varied[at])} from {shown(float(problem.start[at]), 4)} to {shown(float(fit.point[at]), 4)}"
            for at in np.argsort(-moves)[:3]
            if moves[at] >= _STILL
        ]
        lead = (
            "The saved point is close to the optimum"
            if weight is Weight.REMARK
            else "The saved point is not an optimum"
        )
        message = f"{lead}: {objective.seen_from(self._sheet)} is {old}, and {new} can be reached. That moves {listed(furthest)}."
        message += "" if fit.converged else " The search did not settle even there, so the model may have no optimum."
        self._suspect("not_optimum", weight, objective, message, self._effects(self._subject.graph, fit, ""))
        return NEAR if weight is Weight.REMARK else NOT_OPTIMUM

    def _identify(self, fit: BestFit) -> None:
        for cell in cells_on_bounds(fit):
            if cell not in self._remarks:
                self._remarks[cell] = "On a bound at the optimum"
                self._suspect("on_bound", Weight.POSSIBLE, cell, f"At the optimum, {self._named(cell)} is on a bound.")
        for group in interchangeable(fit, self._seed):
            self._remarks |= dict.fromkeys(group, "Not fixed by the data")
            message = (
                f"The data cannot tell {listed(map(self._named, group))} apart: they can move together"
                if len(group) > 1
                else f"The data do not fix {self._named(group[0])}: it can move"
            )
            self._suspect("unidentified", Weight.NOTABLE, group[0], f"{message} at no cost to the objective.")

    def _effects(self, graph: Graph, fit: BestFit, suffix: str) -> list[Effect]:
        """On the results, from the saved workbook to this fit."""
        results = list(self._subject.last_cells)
        engine = EmbeddedEngine(graph, results, held=graph.what_ifs.keys())
        engine.write(fit.changes)
        return self._subject.changes(self._values(results), engine.read(results), suffix)[:MOST_RESULTS]

    def after_repair(self, repair: Mapping[Cell, Formula]) -> list[Effect]:
        """What the results become when the repaired workbook is solved again."""
        book = self._subject.book
        if (
            not self._fit
            or not self._fit.converged
            or self._subject.graph.upstream([self._model.objective]).isdisjoint(repair)
        ):
            return []
        graph = Graph(replace(book, formulas={**book.formulas, **repair}))
        calculator = Calculator(graph)
        try:
            fit = best_fit(calculator, make_problem(self._model, graph, calculator.read), 0, self._seed)
        except (InputError, NoOptimumError):
            return []
        if not fit.converged:
            return []
        problem = fit.optimiser.problem
        at = int(np.argmax(np.abs(fit.point - problem.start) / fit.optimiser.region.sizes(fit.point)))
        moved = Effect(
            f"{self._named(problem.varied[at])}, once solved again,", float(problem.start[at]), float(fit.point[at])
        )
        return [*self._effects(graph, fit, ", once solved again,"), moved]
