"""Points the references in a user's formulas at the new places of our cells."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache

from xlbridge.calc.parser import TOKEN, parse_reference, unquoted
from xlbridge.calc.spelling import spelled_reference
from xlbridge.calc.tree import Corner, Reference
from xlbridge.carrying.log import Log, Where
from xlbridge.carrying.placing import Placing
from xlbridge.carrying.ranges import Moved, SheetRanges
from xlbridge.wording import listed
from xlbridge.xlsx.address import MAX_COLUMN, MAX_ROW, Area, Cell, sheet_prefix

BROKEN = "#REF!"

_SHEET = r"'(?:[^']|'')+'|[\w.]+"
_CELL = r"\$?[A-Za-z]{1,3}\$?[0-9]{1,7}"
# These skip text in quotes. One finds Sheet!A1:Sheet!B2, and the other First:Last!A1.
_SHEET_TWICE = re.compile(rf'"[^"]*"|(?<![\w.\]])(({_SHEET})!{_CELL}):\2!(?={_CELL})')
_SHEET_SPAN = re.compile(r""""[^"]*"|'(?:[^']|'')+'|(?<![\w.!$\]])([\w.]+:[\w.]+)(?=!)""")
_BUILDS_REFERENCES = frozenset({"INDIRECT", "OFFSET", "HYPERLINK"})


class References:
    """Rewrites formulas, and logs each reference that breaks or changes its meaning.

    `renamed` has the new titles of the user's sheets that must give up theirs, and `order` the tabs then and now.
    """

    def __init__(
        self, placing: Placing, renamed: Mapping[str, str], order: tuple[list[str], list[str]], log: Log
    ) -> None:
        self._placing, self._renamed, self._log = placing, renamed, log
        self._old_order, self._new_order = order
        self._titles = {title.casefold(): title for title in self._old_order}
        self.ours: Collection[str] = frozenset(placing.matches.our_sheets)
        self._ranges = {title: SheetRanges(pair, placing) for title, pair in placing.matches.sheets.items()}
        self.moved = cache(self._moved)
        # The user's names that must change, by their spelling in lower case.
        self.renamed_names: dict[str, str] = {}
        words = [re.escape(title.replace("'", "''")) for title in (*self.ours, *renamed)]
        self._mentions = re.compile(rf"(?<![\w.])(?:{'|'.join(words)})'?[!:]|:[^!(),]*!", re.IGNORECASE)

    def new_title(self, sheet: str) -> str | None:
        return self._placing.matches.new_title(sheet) if sheet in self.ours else self._renamed.get(sheet, sheet)

    def may_change(self, text: str) -> bool:
        """A quick test, for a formula that is not on one of our sheets."""
        return bool(self.renamed_names or self._mentions.search(text) or "INDIRECT" in text)

    def rewritten(self, text: str, home: str | None, what: str, where: Where, sweep: tuple[int, int] = (0, 0)) -> str:
        """Returns a formula of the sheet `home`, without its "=", as it must read in the new workbook.

        Messages call it "the `what` in `where`". A rule's formula serves a range, and `sweep` is how far down and
        across that reaches from its first cell.
        """
        if home not in self.ours and not self.may_change(text):
            return text
        joined = _SHEET_TWICE.sub(lambda found: f"{found[1]}:" if found[1] else found[0], text)
        joined = _SHEET_SPAN.sub(lambda found: f"'{found[1]}'" if found[1] else found[0], joined)
        broken: list[str] = []
        pieces: list[str] = []
        end, functions, reads_ours = 0, set(), False
        for token in _own_tokens(joined):
            if token["function"]:
                functions.add(token["function"].upper())
                continue
            sheet = home if token["sheet"] is None else self._titles.get(unquoted(token["sheet"]).casefold())
            reads_ours |= sheet in self.ours and bool(token["reference"])
            written = token[0].lstrip()
            new = self._token(token, sheet, sweep, what, where)
            if new is None:
                broken.append(written)
            if new != written:
                pieces += joined[end : token.end() - len(written)], new or BROKEN
                end = token.end()
        if broken:
            self._log.lose(
                f"The {what} {_in(where)} pointed at {listed(dict.fromkeys(broken))}, which the new workbook does not "
                f"have in that form, so it now has {BROKEN} there."
            )
        self._remark_on(functions & _BUILDS_REFERENCES, reads_ours, text, what, where)
        return "".join([*pieces, joined[end:]]) if pieces else text

    def _remark_on(self, functions: set[str], reads_ours: bool, text: str, what: str, where: Where) -> None:
        named = "INDIRECT" in functions or (functions and bool(self._mentions.search(text)))
        if functions and (named or ("OFFSET" in functions and reads_ours)):
            self._log.remark(
                f"The {what} {_in(where, '{}')} finds cells with {min(functions)}, which cannot be followed to their "
                "new places. Check that it still finds the right ones.",
                where,
            )

    def _token(
        self, token: re.Match[str], sheet: str | None, sweep: tuple[int, int], what: str, where: Where
    ) -> str | None:
        """Returns how a reference or a name must now read, or None if what it pointed at is gone."""
        written, qualified = token[0].lstrip(), token["sheet"] is not None
        reference = parse_reference(None, token["reference"]) if token["reference"] else None
        if sheet is None and qualified and isinstance(reference, Reference) and ":" in token["sheet"]:
            return self._across_sheets(unquoted(token["sheet"]), reference, written)
        rest = token["reference"] or token["error"] or self.renamed_names.get(token["name"].casefold(), token["name"])
        if sheet is None or not (qualified or isinstance(reference, Reference)):
            return written if qualified else rest
        title = self.new_title(sheet)
        if title is None:
            return BROKEN if token["error"] else None
        prefix = "" if not qualified else f"{token['sheet']}!" if title == sheet else sheet_prefix(title)
        if sheet not in self.ours or not isinstance(reference, Reference):
            return prefix + rest
        area = _area(sheet, reference)
        moved, remarks = self.moved(area)
        if moved is None or not self._moves_alike(reference, area, moved, sweep):
            return None
        for remark in remarks:
            self._log.remark(f"In the {what} {_in(where, '{}')}, a range on the sheet {title} {remark}.", where)
        return prefix + (rest if moved[1:] == area[1:] else spelled_reference(*_corners(reference, moved), ":" in rest))

    def _moved(self, area: Area) -> Moved:
        if area.sheet not in self._ranges:
            return Moved(None)
        if area.is_cell:
            place = self._placing(area.first)
            return Moved(place and place.area)
        return self._ranges[area.sheet].moved(area)

    def _moves_alike(self, reference: Reference, area: Area, moved: Area, sweep: tuple[int, int]) -> bool:
        """Whether all the cells that a rule's relative reference reaches have moved as the first has."""
        down = 0 if reference.last.row_fixed else sweep[0]
        across = 0 if reference.last.column_fixed else sweep[1]
        if not down and not across:
            return True
        swept = area._replace(bottom=min(area.bottom + down, MAX_ROW), right=min(area.right + across, MAX_COLUMN))
        now = self.moved(swept).area
        return now is not None and now.first == moved.first and now.shape == swept.shape

    def _across_sheets(self, span: str, reference: Reference, written: str) -> str | None:
        """A reference through several sheets stands only if the same sheets lie between, and all have moved alike."""
        ends = [self._titles.get(title.casefold()) for title in span.split(":")]
        if None in ends:
            return written
        first, last = sorted(self._old_order.index(title or "") for title in ends)
        sheets = self._old_order[first : last + 1]
        titles = [self.new_title(sheet) or "" for sheet in sheets]
        start = self._new_order.index(titles[0]) if titles[0] else 0
        areas = [_area(sheet, reference) for sheet in sheets]
        moved = [self.moved(area).area if area.sheet in self.ours else area for area in areas]
        places = {area and area[1:] for area in moved}
        if self._new_order[start : start + len(titles)] != titles or len(places) > 1 or moved[0] is None:
            return None
        if titles == sheets and moved == areas:
            return written
        cells = spelled_reference(*_corners(reference, moved[0]), not moved[0].is_cell)
        return sheet_prefix(f"{titles[0]}:{titles[-1]}") + cells


def _in(where: Where, words: str = "") -> str:
    return f"{'in' if isinstance(where, Cell) else 'on'} {words or where}" if where else ""


def _own_tokens(text: str) -> Iterator[re.Match[str]]:
    """Yields the functions, references and names, but not those in another file or the columns of a table."""
    brackets, after_bracket = 0, False
    for token in TOKEN.finditer(text):
        symbol = token["symbol"]
        brackets += (symbol == "[") - (symbol == "]")
        elsewhere = after_bracket and not token[0][0].isspace()
        if not brackets and not elsewhere and token.lastgroup in ("function", "reference", "name", "error"):
            yield token
        after_bracket = symbol == "]" or (after_bracket and symbol == "!")


def _area(sheet: str, reference: Reference) -> Area:
    first, last = reference.first, reference.last
    top, bottom = sorted((first.row or 1, last.row or MAX_ROW))
    left, right = sorted((first.column or 1, last.column or MAX_COLUMN))
    return Area(sheet, top, left, bottom, right)


def _corners(reference: Reference, area: Area) -> tuple[Corner, Corner]:
    """Returns an area's corners, with the dollar signs of the reference that it replaces."""
    first, last = reference.first, reference.last
    return (
        first._replace(row=first.row and area.top, column=first.column and area.left),
        last._replace(row=last.row and area.bottom, column=last.column and area.right),
    )
