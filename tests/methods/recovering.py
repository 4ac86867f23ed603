"""Edits a workbook's cells in memory, as a user would in a spreadsheet, and runs its method on what they then hold."""

from dataclasses import replace
from pathlib import Path

import pytest

from xlbridge.inputs.held import HeldFile
from xlbridge.layout.draft import Draft
from xlbridge.layout.saved import Saved, named_area
from xlbridge.layout.styles import Role
from xlbridge.layout.verdicts import KIND_PROPERTY, input_name
from xlbridge.methods.catalogue import METHODS, method_named
from xlbridge.methods.results import bare_workbook_of
from xlbridge.system.files import holding
from xlbridge.version import FORMAT_VERSION

RECOVERING = {kind: method for method in map(method_named, METHODS) for kind in method.recovers}


def book_of(workbook, calculated=False):
    """Unless it is `calculated`, no formula has a value, so nothing can be read from one."""
    draft = Draft(workbook.sheets, workbook.kind, workbook.about.title, workbook.recipe)
    if calculated:
        draft.calculate()
    return draft.book


def recovered_from(book):
    kind = book.properties[KIND_PROPERTY]
    return RECOVERING[kind].recovers[kind](Saved(book))


def arguments_in(book):
    """The recovered arguments, with each file as its cells, so that they can be compared."""

    def cells(value):
        return list(map(cells, value)) if isinstance(value, list) else getattr(value, "sheets", value)

    return {name: cells(value) for name, value in recovered_from(book).arguments.items()}


def run_again(book, **changes):
    arguments = {**recovered_from(book).arguments, **changes}
    files = [item for value in arguments.values() for item in (value if isinstance(value, list) else [value])]
    with holding({Path(file): file.contents() for file in files if isinstance(file, HeldFile)}):
        return RECOVERING[book.properties[KIND_PROPERTY]].apply(**arguments)


def results_of(result):
    """All that a result's JSON has, but what it says of files, as one flat dict."""

    def flat(path, item):
        if isinstance(item, dict | list):
            pairs = item.items() if isinstance(item, dict) else enumerate(item)
            return [leaf for key, value in pairs for leaf in flat((*path, key), value)]
        return [(path, item)]

    keys = result.to_dict()
    return dict(flat((), {key: keys[key] for key in keys.keys() - {"used", "unused", "warnings"}}))


def nearly(expected, rel=1e-6, least=1e-8):
    """A dict that equals another whose numbers are close to its own, and whose other values are the same."""
    return {key: pytest.approx(item, rel, least) if isinstance(item, float) else item for key, item in expected.items()}


def assert_same_results(result, expected):
    assert results_of(result) == nearly(results_of(expected))


def blue_inputs(workbook):
    """The cells of each watched input that is not Python's, by its sheet and its key."""
    prefix = input_name("")
    return {
        (sheet.title, name.removeprefix(prefix)): list(area.cells())
        for sheet in workbook.sheets
        for name, area in sheet.anchors().items()
        if name.startswith(prefix) and sheet.entries[area.first].role is Role.INPUT
    }


def constants_of(result):
    entries = (pair for sheet in bare_workbook_of(result, FORMAT_VERSION).added for pair in sheet.entries.items())
    return {cell: entry.content for cell, entry in entries if isinstance(entry.content, float | int | str)}


def with_values(book, values):
    """None empties a cell."""
    kept = {cell: value for cell, value in (book.values | values).items() if value is not None}
    return replace(book, values=kept, formulas={cell: book.formulas[cell] for cell in book.formulas.keys() - values})


def with_inserted(book, sheet, row=None, column=None):
    """With an empty row before `row`, and an empty column before `column`. Formulas move, and keep their text."""

    def moved(cell):
        if cell.sheet != sheet:
            return cell
        return cell.moved(bool(row) and cell.row >= row, bool(column) and cell.column >= column)

    names = dict(book.names)
    for scope, name in book.names:
        if scope == sheet and name.startswith("xlb_") and (area := named_area(book, sheet, name)):
            last = moved(area.first._replace(row=area.bottom, column=area.right))
            names[scope, name] = f"'{sheet}'!{moved(area.first).address}:{last.address}"
    values, formulas = ({moved(cell): item for cell, item in held.items()} for held in (book.values, book.formulas))
    return replace(book, values=values, formulas=formulas, names=names)
