"""The comparison of two workbooks, which runs in a child process."""

import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterator
from pathlib import Path

from xlbridge.auditing.results import find_results, label_of
from xlbridge.auditing.wording import apart, clipped, counted, listed, shown
from xlbridge.calc.compare import agree
from xlbridge.comparing.outcome import KINDS, Change, DiffReport
from xlbridge.comparing.versions import Matching, Version
from xlbridge.errors import Notice
from xlbridge.xlsx.address import MAX_COLUMN, MAX_ROW, Area, Cell, column_letters, rectangles
from xlbridge.xlsx.book import Formula, Value

MOST_OF_A_KIND = 5000

# LibreOffice saves 15 significant digits.
_SAME_INPUT = 1e-14
_LONGEST_FORMULA = 1000
_SOLVER_PARTS = {
    "opt": "objective",
    "adj": "changing cells",
    "typ": "goal",
    "val": "target",
    "neg": "non-negative option",
    "num": "number of constraints",
}
_CONSTRAINT_PARTS = {"lhs": "left side", "rel": "relation", "rhs": "limit"}


def compare_files(first: Path, second: Path) -> Iterator[DiffReport]:
    old, new = Version(first), Version(second)
    by_kind: dict[str, list[Change]] = {kind: [] for kind in KINDS}
    for change in _Comparison(old, new).changes():
        by_kind[change.kind].append(change)
    warnings = tuple(
        Notice(
            "too_many", f"Only the first {MOST_OF_A_KIND:,} of {len(found):,} changes of the kind {kind} are listed."
        )
        for kind, found in by_kind.items()
        if len(found) > MOST_OF_A_KIND
    )
    changes = tuple(change for found in by_kind.values() for change in found[:MOST_OF_A_KIND])
    digests = (hashlib.sha256(version.original).hexdigest() for version in (old, new))
    yield DiffReport(str(first), str(second), *digests, changes, None, warnings)


class _Comparison:
    def __init__(self, old: Version, new: Version) -> None:
        self._old, self._new, self._moved, self._still = old, new, Matching(new, old), Matching(new)
        # Each cell of the new version that held something in the old, with where it was.
        self._was: dict[Cell, Cell] = {}
        self._deleted: list[Cell] = []
        for cell in old.book.values.keys() | old.graph.anchors.keys():
            if now := self._moved.cell(cell):
                self._was[now] = cell
            else:
                self._deleted.append(cell)

    def changes(self) -> Iterator[Change]:
        old, new = self._old, self._new
        yield from self._layout()
        yield from self._names()
        formulas: dict[Hashable, list[Cell]] = defaultdict(list)
        typed, cleared, recalculated = [], [], []
        order = {sheet: position for position, sheet in enumerate(new.book.sheets)}
        shared = set(self._moved.sheets.values())
        cells = self._was.keys() | new.book.values.keys() | new.graph.anchors.keys()
        for cell in sorted(
            (cell for cell in cells if cell.sheet in shared), key=lambda cell: (order[cell.sheet], cell)
        ):
            was = self._was.get(cell)
            if cell in new.graph.anchors or was in old.graph.anchors:
                if _meaning(old, self._moved, was) != _meaning(new, self._still, cell):
                    formulas[_shape(old, was), _shape(new, cell)].append(cell)
                if was and cell in new.graph.anchors and not agree(old.values[was], new.values[cell]):
                    recalculated.append(cell)
            elif was is None:
                typed.append(cell)
            elif cell not in new.book.values:
                cleared.append(cell)
            elif not _same(old.values[was], new.values[cell]):
                yield self._one("input", cell, label_of(new.book, cell))
        areas = sorted(
            (area for group in formulas.values() for area in rectangles(group)),
            key=lambda area: (order[area.sheet], area),
        )
        yield from map(self._formula, areas)
        for area in rectangles(typed):
            value = new.values[area.first]
            yield _change(
                "input", area, None, value, f"New: {listed((shown(new.values[cell]) for cell in area.cells()), 4)}."
            )
        for area in rectangles(cleared):
            values = [old.values[self._was[cell]] for cell in area.cells()]
            yield _change("input", area, values[0], None, f"Cleared; it held {listed(map(shown, values), 4)}.")
        yield from self._results(recalculated)

    def _one(self, kind: str, cell: Cell, label: str) -> Change:
        before, after = self._old.values[self._was[cell]], self._new.values[cell]
        old, new = apart(before, after)
        share = _share(before, after)
        size = f" ({share:+.1%})" if share is not None and 5e-4 <= abs(share) < 100 else ""
        return _change(kind, cell.area, before, after, f"{label + ': ' if label else ''}{old} became {new}{size}.")

    def _formula(self, area: Area) -> Change:
        cell, was = area.first, self._was.get(area.first)
        sides = [
            (version.text_of(at) or version.values.get(at), at in version.graph.anchors) if at else (None, False)
            for version, at in ((self._old, was), (self._new, cell))
        ]
        old, new = (
            clipped(str(content), _LONGEST_FORMULA)
            if is_formula
            else f"a typed {shown(content)}"
            if content is not None
            else "an empty cell"
            for content, is_formula in sides
        )
        extent = (
            ""
            if area.is_cell
            else f" That is {cell.address}; the like goes for all {area.shape[0] * area.shape[1]:,} cells."
        )
        moved = " (its cells have moved, and it has not followed)" if old == new else ""
        return _change(
            "formula", area, sides[0][0], sides[1][0], f"{old[0].upper()}{old[1:]} became {new}{moved}.{extent}"
        )

    def _results(self, cells: list[Cell]) -> Iterator[Change]:
        """Those that matter most come first, one by one."""
        rest = set(cells)
        for result in find_results(self._new.graph, ()):
            if result.area.is_cell and result.area.first in rest:
                rest.remove(result.area.first)
                yield self._one("result", result.area.first, result.label)
        for area in rectangles(rest):
            most = max(
                area.cells(),
                key=lambda cell: abs(_share(self._old.values[self._was[cell]], self._new.values[cell]) or 1e300),
            )
            if area.is_cell:
                yield self._one("result", most, label_of(self._new.book, most))
            else:
                one = self._one(
                    "result", most, f"{area.shape[0] * area.shape[1]:,} values differ, and most of all {most.address}"
                )
                yield _change("result", area, one.before, one.after, one.message)

    def _layout(self) -> Iterator[Change]:
        old, new, sheets = self._old, self._new, self._moved.sheets
        for version, others, what in ((old, sheets.keys(), "deleted"), (new, sheets.values(), "added")):
            for sheet in (sheet for sheet in version.book.sheets if sheet not in others):
                yield _change(
                    "layout",
                    sheet,
                    None,
                    None,
                    f"The sheet was {what}, with {counted(len(version.contents[sheet]), 'cell')} in use.",
                )
        for was, sheet in sheets.items():
            if was != sheet:
                yield _change("layout", sheet, was, sheet, f"The sheet was renamed from {was}.")
            for axis, lines in enumerate(self._moved.lines[was]):
                for first, last in lines.unmatched(0):
                    lost = [
                        shown(old.values.get(cell))
                        for cell in sorted(self._deleted)
                        if cell.sheet == was and first <= (cell.row, cell.column)[axis] <= last
                    ]
                    held = f", with {listed(lost)}" if lost else ""
                    yield _change("layout", sheet, None, None, f"Deleted: the old {_span(axis, first, last)}{held}.")
                for first, last in lines.unmatched(1):
                    yield _change("layout", sheet, None, None, f"Inserted: {_span(axis, first, last)}.")
            before, after = _hidden(old, was), _hidden(new, sheet)
            if before != after:
                yield _change("layout", sheet, before, after, f"Hidden before: {before}. Hidden now: {after}.")
        for setting, before_on, after_on in (
            ("Manual calculation", old.features.manual, new.features.manual),
            ("Iteration", old.book.iterates, new.book.iterates),
            ("Precision as displayed", old.features.rounds_to_display, new.features.rounds_to_display),
        ):
            if before_on != after_on:
                yield _change(
                    "setting", "", before_on, after_on, f"{setting} was turned {'on' if after_on else 'off'}."
                )
        if old.features.macros != new.features.macros:
            yield _change(
                "setting",
                "",
                old.features.macros,
                new.features.macros,
                f"Macros were {'added' if new.features.macros else 'removed'}.",
            )
        if old.features.links != new.features.links:
            before, after = (listed(version.features.links) or "no file" for version in (old, new))
            yield _change("setting", "", before, after, f"It linked to {before}, and now to {after}.")

    def _names(self) -> Iterator[Change]:
        old, new, sheets = self._old, self._new, self._moved.sheets
        was = {
            (scope and sheets[scope], name): (scope, name)
            for scope, name in old.book.names
            if scope is None or scope in sheets
        }
        shared = {None, *sheets.values()}
        for key in sorted(
            (key for key in was.keys() | new.book.names.keys() if key[0] in shared),
            key=lambda key: (key[0] or "", key[1]),
        ):
            before, after = old.book.names[was[key]] if key in was else None, new.book.names.get(key)
            what = _name_of(key[1], (new if after else old).book.spellings[key[1]])
            if what and _named(old, self._moved, before) != _named(new, self._still, after):
                yield _change(
                    "setting",
                    key[0] or "",
                    before,
                    after,
                    f"{what} was {before or 'not set'}, and is now {after or 'not set'}.",
                )


def _name_of(name: str, spelling: str) -> str | None:
    """None for one that cannot change a result."""
    if not name.startswith("solver_"):
        return None if name.startswith(("_xl", "xlb_")) else f"The name {spelling}"
    part = name.removeprefix("solver_")
    if part[:3] in _CONSTRAINT_PARTS:
        return f"The {_CONSTRAINT_PARTS[part[:3]]} of Solver's constraint {part[3:]}"
    return f"Solver's {_SOLVER_PARTS[part]}" if part in _SOLVER_PARTS else None


def _named(version: Version, matching: Matching, text: str | None) -> Hashable:
    """Read as the arguments of a function, so that a list of areas is a formula too."""
    corner = Cell(version.book.active, 1, 1)
    return text and matching.meaning(Formula(f"LIST({text})", corner), corner)


def _meaning(version: Version, matching: Matching, cell: Cell | None) -> Hashable:
    if cell is None or (anchor := version.graph.anchors.get(cell)) is None:
        return None
    if what_if := version.graph.what_ifs.get(cell):
        return tuple(map(matching.cell, (what_if.target, *(item for swap in what_if.swaps for item in swap))))
    return matching.meaning(version.book.formulas[anchor], anchor), matching.cell(anchor)


def _shape(version: Version, cell: Cell | None) -> Hashable:
    if cell in version.graph.what_ifs:
        return "table"
    return cell and version.shapes.get(cell, version.graph.anchors.get(cell, cell in version.book.values))


def _same(before: Value, after: Value) -> bool:
    if isinstance(before, float) and isinstance(after, float):
        return abs(before - after) <= _SAME_INPUT * abs(before)
    return before == after


def _share(before: Value, after: Value) -> float | None:
    return (after - before) / abs(before) if isinstance(before, float) and isinstance(after, float) and before else None


def _span(axis: int, first: int, last: int) -> str:
    ends = [column_letters(line) if axis else str(line) for line in dict.fromkeys((first, last))]
    return f"{('row', 'column')[axis]}{'s' * (first != last)} {' to '.join(ends)}"


def _hidden(version: Version, sheet: str) -> str:
    """In counts, which stay the same when lines move."""
    features = version.features
    if sheet in features.hidden_sheets:
        return "the whole sheet"
    counts = [
        (sum(area.shape[axis] for area in areas if area.sheet == sheet and area[3 + axis] < end), noun)
        for axis, (areas, noun, end) in enumerate(
            ((features.hidden_rows, "row", MAX_ROW), (features.hidden_columns, "column", MAX_COLUMN))
        )
    ]
    return listed(counted(*pair) for pair in counts if pair[0]) or "nothing"


def _change(kind: str, place: Area | str, before: Value, after: Value, message: str) -> Change:
    plain = (value if isinstance(value, float | str | bool | None) else str(value) for value in (before, after))
    sheet, cell = (place, "") if isinstance(place, str) else (place.sheet, place.address)
    return Change(kind, sheet, cell, *plain, message)
