"""What xlbridge wrote in a workbook, kept on a hidden sheet of that workbook.

By it `refresh` tells the user's cells and edits from ours, even if a later version lays the sheets out differently.
"""

import base64
import hashlib
import json
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from xlbridge.errors import InputError
from xlbridge.layout.blocks import Template, spelling
from xlbridge.layout.headline import Headline
from xlbridge.layout.sheet import ArrayFormula, DataTable, Sheet, finder
from xlbridge.layout.styles import Role
from xlbridge.layout.verdicts import BLUEPRINT, GUARD, RECORD
from xlbridge.xlsx.address import Area, Cell, rectangles
from xlbridge.xlsx.book import Book, Formula, Value

_EXPLANATION = "This sheet records what xlbridge wrote, so that refresh can tell your edits from it. Do not change it."
# Every line starts with a letter, so that no spreadsheet takes it for a formula or a number.
_LINE_START, _LINE_LENGTH = "x", 8000
_LONGEST_TABLE_KEPT = 500
_MOST_BYTES, _MOST_CELLS = 200_000_000, 20_000_000


@dataclass
class Blueprint:
    """The cells of our sheets, at the addresses where they were written.

    `values` has the inputs, labels and short results. Long tables of results and the data as given are only `areas`.
    """

    sheets: list[str]
    # Every cell that holds something of ours, or that is an input.
    areas: list[Area]
    values: dict[Cell, Value]
    formulas: dict[Cell, Formula]
    # Formulas that other data, or an earlier version, would have put in a cell.
    other_formulas: dict[Cell, list[str]]
    data_tables: list[Cell]
    # By the sheet and the hidden name.
    anchors: dict[tuple[str, str], Area]
    # The cells that the user may change. An optimum is not among them, since Python replaces it.
    inputs: list[Area]
    # A digest of the number formats and the charts' words, which only a new layout brings up to date.
    look: str
    headline: Headline | None = None
    # What the maker of the workbook wants to know again, as JSON.
    memo: Mapping[str, Any] = field(default_factory=dict)
    # It is False for one that was made by laying the workbook out again, whose labels may not be the file's.
    is_exact: bool = True

    def as_a_book(self, like: Book) -> Book:
        """Returns the workbook as it was written, without its formulas' values."""
        names: dict[tuple[str | None, str], str] = {
            (sheet, name.casefold()): area.qualified for (sheet, name), area in self.anchors.items()
        }
        return Book(like.label, self.sheets, dict(self.values), self.formulas, names=names, properties=like.properties)

    def without(self, title: str) -> "Blueprint":
        """Returns the blueprint less one sheet of plain cells."""
        return replace(
            self,
            sheets=[other for other in self.sheets if other != title],
            areas=[area for area in self.areas if area.sheet != title],
            values={cell: value for cell, value in self.values.items() if cell.sheet != title},
        )

    def has_the_formulas_of(self, other: "Blueprint") -> bool:
        """Returns whether the two have their sheets, formulas, inputs and results in the same places."""
        if (self.sheets, self.anchors, self.formulas.keys()) != (other.sheets, other.anchors, other.formulas.keys()):
            return False
        return set(self.inputs) == set(other.inputs) and all(
            formula == other.formulas[cell] or formula.text in other.other_formulas.get(cell, ())
            for cell, formula in self.formulas.items()
        )


def blueprint_of(sheets: Sequence[Sheet]) -> Blueprint:
    formulas, values, inputs = dict[Cell, Formula](), dict[Cell, Value](), list[Area]()
    areas, data_tables, looks = list[Area](), list[Cell](), list[object]()
    for sheet in sheets:
        formulas |= _formulas(sheet, sheets)
        entries = sheet.entries
        if sheet.holds_a_file and sheet.source:
            typed = [sheet.source.area]
        else:
            typed = rectangles(cell for cell, entry in entries.items() if entry.role in (Role.INPUT, Role.TYPED_TEXT))
        inputs += typed
        areas += [*typed, *sheet.anchors().values()]
        if not sheet.holds_a_file:
            areas += rectangles(cell for cell, entry in entries.items() if entry.content not in (None, ""))
        for cell, (content, _, _) in entries.items():
            if isinstance(content, ArrayFormula):
                areas.append(content.template.area)
            elif isinstance(content, DataTable):
                areas.append(content.area)
                data_tables.append(cell)
        values |= _values(sheet)
        if sheet.title not in (RECORD, GUARD):
            looks.append(sorted({(cell.column, entry.number_format) for cell, entry in entries.items()}))
        looks += [(chart.title, [str(trace.label) for trace in chart.traces]) for chart in sheet.charts]
    return Blueprint(
        sheets=[sheet.title for sheet in sheets],
        areas=list(dict.fromkeys(areas)),
        values=values,
        formulas=formulas,
        other_formulas={cell: texts for sheet in sheets for cell, texts in sheet.other_formulas.items()},
        data_tables=data_tables,
        anchors={(sheet.title, name): area for sheet in sheets for name, area in sheet.anchors().items()},
        inputs=inputs,
        look=hashlib.sha256(json.dumps(looks).encode()).hexdigest()[:16],
    )


def _formulas(sheet: Sheet, sheets: Sequence[Sheet]) -> dict[Cell, Formula]:
    """The cells that one template fills share one formula, as it reads in the first of them."""
    find, shared, formulas = finder(sheets, sheet), dict[Template, Formula](), {}
    for cell, (content, _, _) in sheet.entries.items():
        template = content.template if isinstance(content, ArrayFormula) else content
        if isinstance(template, Template):
            if template not in shared:
                text = spelling(template, find).at(cell.row, cell.column)
                shared[template] = Formula(text.removeprefix("="), cell)
            formulas[cell] = shared[template]
    return formulas


def _values(sheet: Sheet) -> dict[Cell, Value]:
    if sheet.title == RECORD or sheet.holds_a_file:
        return {}
    long = [block.area for block in sheet.stored if math.prod(block.area.shape) > _LONGEST_TABLE_KEPT]
    left_out = {cell for area in long for cell in area.cells()}
    return {
        cell: content if isinstance(content, str) else float(content)
        for cell, (content, _, _) in sheet.entries.items()
        if isinstance(content, float | int | str) and content != "" and cell not in left_out
    }


def blueprint_sheet(blueprint: Blueprint | None = None) -> Sheet:
    """Returns the hidden sheet. Without a blueprint, it has only its explanation."""
    sheet = Sheet(BLUEPRINT, "")
    sheet.hidden = True
    sheet.text("A1", _EXPLANATION, Role.SIDE_LABEL)
    if blueprint:
        packed = base64.b64encode(zlib.compress(json.dumps(_as_json(blueprint)).encode())).decode()
        for row, start in enumerate(range(0, len(packed), _LINE_LENGTH), start=2):
            sheet.text(f"A{row}", _LINE_START + packed[start : start + _LINE_LENGTH], Role.SIDE_LABEL)
    return sheet


def is_the_blueprint(book: Book, sheet: str) -> bool:
    """Returns whether a sheet is our hidden one, with nothing on it but its lines of text."""
    if sheet != BLUEPRINT or book.values.get(Cell(BLUEPRINT, 1, 1)) != _EXPLANATION:
        return False
    has_only_text = all(isinstance(value, str) for cell, value in book.values.items() if cell.sheet == sheet)
    return has_only_text and all(cell.sheet != sheet for cell in book.formulas)


def read_blueprint(book: Book) -> Blueprint | None:
    """Returns the blueprint that a workbook holds, or None if it has none. Raises InputError if it is damaged."""
    if book.values.get(Cell(BLUEPRINT, 1, 1)) != _EXPLANATION:
        return None
    lines = sorted((cell, text) for cell, text in book.values.items() if cell.sheet == BLUEPRINT and cell.row > 1)
    try:
        packed = base64.b64decode("".join(str(text).removeprefix(_LINE_START) for _, text in lines), validate=True)
        return _from_json(json.loads(zlib.decompressobj().decompress(packed, _MOST_BYTES)))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, zlib.error):
        raise InputError(
            f"{book.label}: its hidden sheet {BLUEPRINT} is damaged, so your edits cannot be told from what xlbridge "
            "wrote. Go back to an earlier copy, or make the workbook again by the command on its About sheet."
        ) from None


def _as_json(blueprint: Blueprint) -> dict[str, Any]:
    by_formula: dict[Formula, list[Cell]] = {}
    for cell, formula in blueprint.formulas.items():
        by_formula.setdefault(formula, []).append(cell)
    values: dict[str, list[object]] = {}
    for (sheet, row, column), value in blueprint.values.items():
        values.setdefault(sheet, []).append((row, column, value))
    return {
        "sheets": blueprint.sheets,
        "areas": blueprint.areas,
        "values": values,
        "formulas": [
            (formula.text, formula.origin, rectangles(cells) if len(cells) > 1 else [])
            for formula, cells in by_formula.items()
        ],
        "other_formulas": list(blueprint.other_formulas.items()),
        "data_tables": blueprint.data_tables,
        "anchors": [(name, area) for (_, name), area in blueprint.anchors.items()],
        "inputs": blueprint.inputs,
        "look": blueprint.look,
        "headline": blueprint.headline,
        "memo": blueprint.memo,
    }


def _from_json(saved: dict[str, Any]) -> Blueprint:
    def areas(listed: list[list[Any]]) -> list[Area]:
        found = [Area(str(sheet), *map(int, sides)) for sheet, *sides in listed]
        if sum(math.prod(area.shape) for area in found) > _MOST_CELLS:
            raise ValueError("There are more cells than any workbook of ours has.")
        return found

    formulas: dict[Cell, Formula] = {}
    for text, origin, filled in saved["formulas"]:
        formula = Formula(str(text), Cell(*origin))
        formulas |= {cell: formula for area in areas(filled) or [formula.origin.area] for cell in area.cells()}
    return Blueprint(
        sheets=list(map(str, saved["sheets"])),
        areas=areas(saved["areas"]),
        values={Cell(sheet, row, at): value for sheet, cells in saved["values"].items() for row, at, value in cells},
        formulas=formulas,
        other_formulas={Cell(*cell): texts for cell, texts in saved["other_formulas"]},
        data_tables=[Cell(*cell) for cell in saved["data_tables"]],
        anchors={(area[0], name): areas([area])[0] for name, area in saved["anchors"]},
        inputs=areas(saved["inputs"]),
        look=saved["look"],
        headline=saved["headline"] and Headline.from_json(saved["headline"]),
        memo=dict(saved["memo"]),
    )
