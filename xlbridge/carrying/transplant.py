"""Carries a user's work into a workbook that has been laid out afresh.

The user's file is the host, so whatever needs no change stays byte for byte. Our old sheets leave it, once all that the
user put on them has been moved to the new ones.
"""

from collections.abc import Collection
from copy import copy
from typing import NamedTuple

from xlbridge.calc.compare import agree
from xlbridge.calc.spelling import filled_text
from xlbridge.carrying import names, tabs
from xlbridge.carrying.comments import carry_comments
from xlbridge.carrying.drawings import carry_drawings, drawn_on, users_drawings
from xlbridge.carrying.formatting import carry_formatting
from xlbridge.carrying.log import Log
from xlbridge.carrying.matching import match_cells
from xlbridge.carrying.move import Move
from xlbridge.carrying.notes import carry_notes
from xlbridge.carrying.parts import rewrite_links, rewrite_part, rewrite_sheet
from xlbridge.carrying.placing import Placing
from xlbridge.carrying.references import References
from xlbridge.carrying.rules import carry_rules, our_rule_shapes
from xlbridge.carrying.sheet_xml import SheetXml
from xlbridge.carrying.values import fresh_values, refill_chart
from xlbridge.errors import InputError
from xlbridge.layout.styles import Role
from xlbridge.wording import shown
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Value
from xlbridge.xlsx.cell_styles import Styles
from xlbridge.xlsx.graft import copy_sheets
from xlbridge.xlsx.links import reachable, remove_unused
from xlbridge.xlsx.package import Package, relationship_id, unescape
from xlbridge.xlsx.patch import patch_values
from xlbridge.xlsx.reader import read_book


class Carried(NamedTuple):
    """The new workbook with the user's work in it, or the new workbook itself if there was none.

    `lost` has a sentence for each thing that could not be carried, and `remarks` for what is worth a look.
    """

    package: Package
    has_work: bool
    lost: tuple[str, ...]
    remarks: tuple[str, ...]


def carry(old: Package, new: Package, our_sheets: Collection[str], users_cells: Collection[Cell] | None) -> Carried:
    """Returns `new` with the work that a user did in `old`. Neither package is changed.

    `our_sheets` are the titles in `old` that xlbridge laid out, and `users_cells` the cells on them that hold the
    user's content. If that is None, a cell with none of our looks is taken for the user's.
    """
    try:
        transplant = _Transplant(old, new, our_sheets, users_cells)
        transplant.move_work()
        if not transplant.log.has_work:
            return Carried(new, False, (), ())
        transplant.calculate()
    except ValueError as error:
        raise InputError(f"{old.label} is damaged: {error}.") from error
    return Carried(transplant.host, True, transplant.log.lost, transplant.log.remarks)


class _Transplant:
    def __init__(
        self, old: Package, new: Package, our_sheets: Collection[str], users_cells: Collection[Cell] | None
    ) -> None:
        self.host = copy(old)
        self.host.parts = dict(old.parts)
        self.log = Log()
        self._donor, self._old, self._new = new, read_book(old), read_book(new)
        self._matches = matches = match_cells(self._old, self._new, old, new, our_sheets, users_cells)
        self._old_parts = _sheet_parts(old)
        self._ours = matches.our_sheets
        self._theirs = [title for title in self._old.sheets if title not in self._ours]
        self._new_charts = {title: drawn_on(new, title, part or "") for title, part in new.sheets().items()}
        self._drawn = {title: drawn_on(old, title, self._old_parts[title]) for title in self._ours}
        was_covered = [drawn.area for found in self._drawn.values() for drawn in found if drawn.is_ours]
        covered = [drawn.area for found in self._new_charts.values() for drawn in found]
        self._placing = Placing(matches, self._old, self._new, (was_covered, covered))
        self._renamed = tabs.free_titles(self._theirs, self._new.sheets, self._old.sheets)
        self._titles = {title: matches.new_title(title) for title in self._ours}
        self._titles |= {title: self._renamed.get(title, title) for title in self._theirs}
        self._order = tabs.tab_order(self._old.sheets, self._new.sheets, self._titles, self._theirs)
        self._references = References(self._placing, self._renamed, (self._old.sheets, self._order), self.log)
        self._rewritten: set[Cell] = set()
        self._users_parts: set[str] = set()

    def move_work(self) -> None:
        """Puts the new sheets in the host in place of the old, with all that can be carried."""
        host, log = self.host, self.log
        log.has_work = bool(self._theirs) or tabs.has_own_properties(host)
        before = reachable(host, [""])
        styles = Styles(host)
        parts = copy_sheets(host, styles, self._donor)
        fresh = reachable(host, parts.values())
        their_names = names.users_names(self._old, self._new, self._references)
        self._move_from_our_sheets(parts, styles)
        styles.save()
        self._rewrite_users_parts(parts, fresh)

        workbook = host.xml(host.workbook_part)
        listed = list(names.carried_names(workbook, self._old, their_names, self._references, log))
        listed += names.our_names(self._donor.xml(self._donor.workbook_part), self._new)
        tabs.list_sheets(host, workbook, self._donor, parts, self._titles, self._ours, self._order, log)
        names.write_names(workbook, listed, self._order)
        tabs.recalculate_on_opening(host, workbook)
        host.set_xml(host.workbook_part, workbook)
        tabs.restamp(host, self._donor)
        remove_unused(host, before)
        for was, now in self._renamed.items():
            log.remark(f"Your sheet {{}} is now called {now}, because the new workbook needs that title.", was)
        if host.find(host.workbook_part, "vbaProject"):
            log.remark("{} are kept as they were. Check any addresses of our cells that they hold.", "Your macros")

    def _move_from_our_sheets(self, parts: dict[str, str], styles: Styles) -> None:
        shapes = our_rule_shapes(self._donor, self._matches.new_looks.styles)
        cells: dict[str, list[Cell]] = {title: [] for title in self._ours}
        for cell in sorted(self._matches.users_cells):
            cells[cell.sheet].append(cell)
        for title in self._ours:
            now = self._titles[title]
            target = SheetXml(self.host, now, parts[now]) if now else None
            source = SheetXml(self.host, title, self._old_parts[title])
            move = Move(source, target, self._old, styles, self._placing, self._references, self.log)
            carry_notes(move, cells[title])
            carry_formatting(move)
            carry_comments(move)
            carry_drawings(move, list(users_drawings(self._drawn[title], self._new_charts.get(now or "", []))))
            carry_rules(move, shapes)
            if target:
                target.save()

    def _rewrite_users_parts(self, parts: dict[str, str], fresh: set[str]) -> None:
        """`parts` are our new sheets, and `fresh` all that came with them."""
        host, references = self.host, self._references
        for title in self._theirs:
            if host.sheets()[title]:
                sheet = SheetXml(host, title, self._old_parts[title])
                if any(self._is_pythons(int(cell.get("s", 0))) for cell in sheet.cells.values()):
                    self.log.remark("The results on {} were worked out before this update.", f"the sheet {title}")
                changed = rewrite_sheet(sheet, self._old, references)
                self._rewritten |= {cell._replace(sheet=self._titles[title] or "") for cell in changed}
        owners = {part: title for title, part in parts.items()} | {
            self._old_parts[title]: title for title in self._theirs
        }
        for start, title in owners.items():
            if drawing := start in fresh and host.find(start, "drawing"):
                rewrite_links(host, drawing, references, f"the sheet {title}")
            for part in sorted(reachable(host, [start]) - fresh - owners.keys() - self._users_parts):
                self._users_parts.add(part)
                if part != drawing:
                    rewrite_part(host, part, references, title, self.log)

    def _is_pythons(self, style: int) -> bool:
        """Whether a style is that of the results on a sheet that `table` or `bootstrap` added."""
        return self._matches.old_looks.role_of_style.get(style) is Role.PYTHON

    def calculate(self) -> None:
        """Saves fresh values with the user's formulas and charts."""
        ours, places = set(self._new.sheets), self._placing.places
        inputs = {places[cell]: cell for cell in self._placing.replacing if cell in self._old.formulas}
        held = {place: self._new.values.get(place) for place in inputs}
        book = read_book(self.host)
        carried = set(places.values())
        fresh = fresh_values(book, ours, carried, self._rewritten, held)
        if wrong := [place for place in inputs if not _gives(fresh.get(place), held[place])]:
            self._restore({place: inputs[place] for place in wrong}, fresh)
            book = read_book(self.host)
            fresh = fresh_values(book, ours, carried, self._rewritten, held)
        changes = {cell: value for cell, value in fresh.items() if value != book.values.get(cell)}
        patch_values(self.host, changes)
        for cell, value in fresh.items():
            if value is None:
                sentence = "The formula in {} has no saved value until a spreadsheet recalculates it."
                self.log.remark(sentence, cell)
        values = book.values | changes
        for part in self._users_parts:
            if (
                part.endswith(".xml")
                and b"Cache>" in self.host.parts.get(part, b"")
                and b"chartSpace" in self.host.parts[part]
            ):
                refill_chart(self.host, part, values, ours, changes)

    def _restore(self, inputs: dict[Cell, Cell], fresh: dict[Cell, Value]) -> None:
        """Puts back the inputs whose formulas no longer give the values that the new results were worked out from."""
        parts = self.host.sheets()
        for title in {place.sheet for place in inputs}:
            sheet = SheetXml(self.host, title, parts[title] or "")
            for place in (place for place in inputs if place.sheet == title):
                sheet.cells[place][:] = []
            sheet.save()
        patch_values(self.host, {place: self._new.values.get(place) for place in inputs})
        for place, cell in inputs.items():
            self.log.lose(
                f"Your formula {filled_text(self._old.formulas[cell], cell)} in {cell} was not carried, because it "
                f"would give {shown(fresh.get(place))} where the new results use {shown(self._new.values.get(place))}."
            )


def _gives(value: Value, wanted: Value) -> bool:
    return value in (None, "") if wanted is None else agree(value, wanted)


def _sheet_parts(package: Package) -> dict[str, str]:
    """Returns the part of every sheet, those that hold only a chart included."""
    related = package.related(package.workbook_part)
    entries = package.xml(package.workbook_part).iterfind("{*}sheets/{*}sheet")
    return {unescape(entry.get("name", "")): related.get(relationship_id(entry), ("", "none"))[1] for entry in entries}
