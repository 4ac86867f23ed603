"""A workbook under construction, and the one way to turn it into a file: calculated and checked."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

from xlbridge.defaults import DEFAULT_SEED
from xlbridge.errors import CheckFailedError
from xlbridge.layout.about import REPORT_SUMS, About, about_sheet
from xlbridge.layout.blueprint import Blueprint, blueprint_of, blueprint_sheet
from xlbridge.layout.checks import VERDICT_OF_THE_CHECKS, Checks
from xlbridge.layout.draft import Draft
from xlbridge.layout.guard import new_guard_sheet, write_guard
from xlbridge.layout.headline import Trend, first_trend, headline_of
from xlbridge.layout.sheet import Sheet
from xlbridge.layout.styles import GENERAL, Role
from xlbridge.layout.verdicts import PASS, VERDICT_CELL, read_verdicts
from xlbridge.version import FIRST_GUARDED_FORMAT, FORMAT_VERSION
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Value


class Workbook:
    """The sheets and checks of one workbook. The first sheet added is the one that opens.

    `kind` and `recipe`, which is JSON, are stamped on the file.
    """

    def __init__(self, kind: str, about: About, recipe: str = "{}") -> None:
        self.kind, self.about, self.recipe = kind, about, recipe
        # `refresh` lays out a workbook of an earlier format as that format had it.
        self.format = FORMAT_VERSION
        self.checks = Checks()
        self.added: list[Sheet] = []
        # The series that an update compares. Without one, it is the first on Summary's charts.
        self.trend: Trend | None = None
        # A workbook that has a memo gets a blueprint, which holds it.
        self.memo: Mapping[str, Any] | None = None
        self._titles: Mapping[str, str] = {}

    def part(self, name: str, titles: Mapping[str, str]) -> "Workbook":
        """Returns a view of this workbook for code that knows its sheets by other titles. Its checks carry `name`."""
        view = copy(self)
        view.checks = self.checks.part(name)
        view._titles = titles
        return view

    def sheet(self, title: str, purpose: str) -> Sheet:
        """Adds an empty sheet and returns it. About lists it with its purpose."""
        sheet = Sheet(self._titles.get(title, title), purpose)
        sheet.aliases = self._titles
        self.added.append(sheet)
        return sheet

    def move_to_the_end(self, *titles: str) -> None:
        """Moves sheets of workings behind those that show their results, which had to be laid out after them."""
        self.added.sort(key=lambda sheet: titles.index(sheet.title) if sheet.title in titles else -1)

    @cached_property
    def sheets(self) -> list[Sheet]:
        """All the sheets in tab order, with About, Checks, Record and Guard. Nothing can be added once this is read."""
        checks, record = self.checks.write(self.added, REPORT_SUMS if self.about.is_report else "The whole workbook")
        guarded = self.format >= FIRST_GUARDED_FORMAT
        guard = new_guard_sheet()
        last = [checks, record, guard] if guarded else [checks, record]
        about = about_sheet(self.about, [*self.added, *last], self.format)
        first, *others = self.added
        if self.about.is_report:
            sheets = [*self.added, about, *last]
        elif first.title == "Summary":
            sheets = [first, about, *others, *last]
        else:
            sheets = [about, *self.added, *last]
        if guarded:
            write_guard(guard, sheets[:-1], checks)
        else:
            checks.formula(VERDICT_CELL, "verdict", "", f"={VERDICT_OF_THE_CHECKS}", GENERAL, role=Role.RESULT)
        return sheets

    @property
    def main_trend(self) -> Trend | None:
        return self.trend or first_trend(self.added)

    def calculated(self) -> Draft:
        """Calculates the workbook. Raises CheckFailedError unless every check passes."""
        hidden = [] if self.memo is None else [blueprint_sheet()]
        draft = Draft([*self.sheets, *hidden], self.kind, self.about.title, self.recipe)
        seed = DEFAULT_SEED if self.about.seed is None else self.about.seed
        verdicts = read_verdicts(draft.book, draft.calculate(seed))
        if verdicts.overall != PASS:
            raise CheckFailedError(
                f"The formulas disagree with Python on: {'; '.join(verdicts.failed + verdicts.stale)}. "
                "No workbook was written. This is a fault in xlbridge; please report it with the data."
            )
        return draft

    def blueprint(self, sheets: Sequence[Sheet], values: Mapping[Cell, Value]) -> Blueprint:
        """Returns the blueprint of its `sheets`, to which one may have been added, given their calculated values."""
        return replace(blueprint_of(sheets), headline=headline_of(values, self.main_trend), memo=self.memo or {})

    def to_bytes(self) -> bytes:
        """Calculates the workbook and returns its file. Raises CheckFailedError unless every check passes."""
        draft = self.calculated()
        if self.memo is not None:
            draft.fill(blueprint_sheet(self.blueprint(self.sheets, draft.book.values)))
        return draft.package().to_bytes()
