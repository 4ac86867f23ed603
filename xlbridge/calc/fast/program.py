"""Runs a tape on a batch. Steps of one kind that do not depend on each other take one NumPy call together."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from xlbridge.calc.fast.operations import OPERATIONS, Numbers
from xlbridge.calc.fast.tape import SUM, Tape, Term

# Numbers held at once, which bounds the memory: a larger batch is run in parts.
_WORKSPACE = 4_000_000

Rows = slice | np.ndarray


class _Stage(NamedTuple):
    operation: str
    function: Callable[..., Any] | None
    sources: tuple[Rows, ...]
    target: slice


class Program:
    def __init__(self, tape: Tape, inputs: Sequence[Term], outputs: Sequence[Term]) -> None:
        depths = _depths(tape, [term.index for term in outputs])
        constants = [index for index in depths if index in tape.constants]
        row_of = {index: row for row, index in enumerate([term.index for term in inputs] + constants)}
        self._constants = np.array([tape.constants[index] for index in constants])[:, None]
        self._inputs = len(inputs)

        groups: dict[tuple[int, str, int], list[int]] = defaultdict(list)
        for index in sorted(depths):
            operation, arguments = tape.steps[index]
            if arguments:
                groups[-depths[index], operation, len(arguments)].append(index)
        self._stages = []
        for (_, operation, _), members in sorted(groups.items()):
            table = np.array([[row_of[argument] for argument in tape.steps[index].arguments] for index in members])
            sources = (table,) if operation == SUM else tuple(_rows(column) for column in table.T)
            target = slice(len(row_of), len(row_of) + len(members))
            self._stages.append(_Stage(operation, OPERATIONS.get(operation), sources, target))
            row_of.update(zip(members, range(target.start, target.stop), strict=True))
        self._size = len(row_of)
        self._outputs = np.array([row_of[term.index] for term in outputs], dtype=int)
        self._workspace = np.empty(0)

    def __call__(self, inputs: Numbers, careful: bool = False) -> Numbers:
        """From batch by inputs to batch by outputs. See the operation "chain" for `careful`."""
        parts = -(-len(inputs) * self._size // _WORKSPACE)
        if not len(inputs):
            return np.empty((0, len(self._outputs)))
        return np.vstack([self._run(part, careful) for part in np.array_split(inputs, min(max(parts, 1), len(inputs)))])

    def _run(self, inputs: Numbers, careful: bool) -> Numbers:
        needed = self._size * len(inputs)
        if len(self._workspace) < needed:
            self._workspace = np.empty(needed)
        values = self._workspace[:needed].reshape(self._size, len(inputs))
        values[: self._inputs] = inputs.T
        values[self._inputs : self._inputs + len(self._constants)] = self._constants
        overflowed: list[object] = []
        with np.errstate(all="ignore", over="call", divide="call", call=lambda kind, _: overflowed.append(kind)):
            for operation, function, sources, target in self._stages:
                result, arguments = values[target], [values[rows] for rows in sources]
                if isinstance(function, np.ufunc):
                    function(*arguments, out=result)
                elif function is None:
                    arguments[0].sum(axis=1, out=result)
                else:
                    result[:] = function(*arguments)
                if careful and operation == "chain":
                    np.copyto(result, 0.0, where=arguments[0] == 0)
                # Infinity can turn back into a number, as in 1/(1/0), where an error cannot.
                if overflowed:
                    result[np.isinf(result)] = np.nan
                    overflowed.clear()
        return np.asarray(values[self._outputs].T)


def _depths(tape: Tape, outputs: list[int]) -> dict[int, int]:
    """For each step that an output needs, how many stages before the end it must run.

    Running each as late as it can be keeps a column of like formulas together, even one fed by a recursion.
    """
    latest = dict.fromkeys(outputs, 0)
    for index in range(max(outputs, default=-1), -1, -1):
        if index in latest:
            for argument in tape.steps[index].arguments:
                latest[argument] = max(latest.get(argument, 0), latest[index] + 1)
    return latest


def _rows(rows: np.ndarray) -> Rows:
    """A slice where one will do, since it needs no copy."""
    step = int(rows[1] - rows[0]) if len(rows) > 1 else 0
    if step < 0 or (np.diff(rows) != step).any():
        return rows
    return slice(int(rows[0]), int(rows[-1]) + 1, step or 1)
