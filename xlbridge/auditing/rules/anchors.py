"""A reference that lost its $, or slipped, and was then filled: the fault has become a run of its own."""

from collections.abc import Iterator
from itertools import takewhile

from xlbridge.auditing.breaks import Break, Position
from xlbridge.auditing.findings import Suspicion, Weight
from xlbridge.auditing.runs import DOWN, Run
from xlbridge.auditing.subject import Subject
from xlbridge.calc.spelling import anchored_text, filled_text
from xlbridge.calc.tree import Call, walk
from xlbridge.xlsx.address import Area, Cell, enclosing
from xlbridge.xlsx.book import Formula

_SHORTEST = 4
_FACTORS = frozenset({"*", "/", "^"})


def find(subject: Subject) -> Iterator[Suspicion]:
    ending = {(run.members[-1], run.step): run for run in subject.runs}
    blamed: set[Cell] = set()
    for run in sorted(subject.runs, key=lambda run: -len(run.members)):
        first = run.members[0]
        before = first.moved(-run.step[0], -run.step[1])
        if first in subject.graph.trees and blamed.isdisjoint(run.members):
            earlier = ending.get((before, run.step), Run(run.step, [before], []) if before in subject.shapes else None)
            if suspicion := (earlier and _departs(subject, earlier, run)) or _wanders(subject, run):
                blamed.update(suspicion.repair)
                yield suspicion


def _departs(subject: Subject, earlier: Run, run: Run) -> Suspicion | None:
    """Against the formulas just before it."""
    model = earlier.members[-1]
    first, second = (Break(subject, cell, earlier, model, Position.END) for cell in run.members[:2])
    if not second.differences or len(second.differences) > 1 or not second.applies:
        return None
    expected, actual = second.differences[0]
    if not isinstance(expected, Area) or not isinstance(actual, Area) or expected.sheet != actual.sheet:
        return None
    shift = actual.top - expected.top, actual.left - expected.left
    if shift not in (run.step, (-run.step[0], -run.step[1])) or expected.shape != actual.shape:
        return None
    repair = {cell: Break(subject, cell, earlier, model, Position.END).formula for cell in run.members}
    reads = f"{second.cell.address} reads {actual.address}, not {expected.address}"
    if len(earlier.members) < 2:
        return None
    if first.differences == [] and expected in subject.graph.reads(model):
        message = f"These formulas lack a $ that {earlier.area.address} have, so {reads}."
        return Suspicion("lost_anchor", Weight.LIKELY, run.area, message, repair=repair)
    if expected not in subject.graph.reads(model):
        message = f"From here on a reference is one {'row' if run.step == DOWN else 'column'} out from the pattern of {earlier.area.address}: {reads}."
        return Suspicion("slipped_reference", Weight.POSSIBLE, run.area, message, repair=repair)
    return None


def _wanders(subject: Subject, run: Run) -> Suspicion | None:
    """A factor that starts on a number and then moves off over empty cells, while the other references keep theirs."""
    graph, members = subject.graph, run.members
    if len(members) < _SHORTEST:
        return None
    start, last = members[0], members[-1]
    factors = {
        item
        for node in walk(graph.trees[start])
        if isinstance(node, Call) and node.name in _FACTORS
        for item in node.arguments
        if isinstance(item, Area)
    }
    moving = [
        (area, end)
        for area, end in zip(graph.reads(start), graph.reads(last), strict=False)
        if area != end and area.is_cell and subject.is_number(area.first)
    ]
    if not any(subject.is_number(end.first) and not run.area.holds(end.first) for _, end in moving) and len(moving) > 1:
        return None
    for area, end in moving:
        if subject.is_number(end.first):
            continue
        targets = [area.first.moved(cell.row - start.row, cell.column - start.column) for cell in members]
        filled = len(list(takewhile(subject.is_number, targets)))
        empty = sum(cell not in subject.values for cell in targets)
        # In line with the formula, or nearly, it is more likely a series that stops early.
        offset = abs(area.top - start.row if run.step == DOWN else area.left - start.column)
        aside = offset > 1 or area.sheet != start.sheet
        if (2 * empty >= len(members) and filled == 1 and (aside or area in factors)) or (
            aside and area in factors and 2 * filled <= len(members) and 3 * empty >= len(members)
        ):
            fixed = Formula(anchored_text(filled_text(subject.book.formulas[start], start), area.first)[1:], start)
            message = (
                f"{start.address} reads {area.address} without a $, so the formulas filled from it move on, "
                f"as far as {end.address}; {empty} of them read an empty cell."
            )
            repair = dict.fromkeys(members[1:], fixed)
            return Suspicion("lost_anchor", Weight.LIKELY, enclosing(members[1:]), message, repair=repair)
    return None
