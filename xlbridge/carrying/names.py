"""Replaces our defined names with those of the new layout, and re-points the user's."""

import re
from collections.abc import Collection, Iterator
from copy import deepcopy
from itertools import count

from lxml import etree

from xlbridge.carrying.log import Log
from xlbridge.carrying.references import References
from xlbridge.xlsx.book import Book
from xlbridge.xlsx.package import Element, namespace

_OURS_ANYWHERE = "xlb_"
# Excel's and Solver's own names, which on one of our sheets are ours.
_OURS_ON_OUR_SHEETS = "_xlnm.", "solver_"
_ONE_RANGE = re.compile(r"(?:'(?P<quoted>(?:[^']|'')+)'|(?P<plain>[\w.]+))!(?:[$A-Z\d:]+|#REF!)|#REF!.*")
_BEFORE_NAMES = "sheets", "functionGroups", "externalReferences"


def users_names(old: Book, new: Book, references: References) -> dict[tuple[str | None, str], str]:
    """Returns the user's names by sheet and name in lower case, each with the spelling that it will have.

    One that the new layout needs for itself gets another, which `references` is told of.
    """
    theirs = {}
    for (sheet, name), text in old.names.items():
        title = sheet and references.new_title(sheet)
        is_needed = (sheet is None or title is not None) and (title, name) in new.names
        if name.startswith(_OURS_ANYWHERE) or (sheet in references.ours and name.startswith(_OURS_ON_OUR_SHEETS)):
            # A Solver model that the user set up, on a sheet on which we have none, is theirs.
            if name.startswith("solver_") and title and (title, "solver_opt") not in new.names:
                theirs[sheet, name] = old.spellings[name]
        elif not is_needed:
            theirs[sheet, name] = old.spellings[name]
        elif not _is_range_on(text, references.ours):
            taken = {key for _, key in (*old.names, *new.names)}
            number = next(number for number in count(2) if f"{name}_{number}" not in taken)
            theirs[sheet, name] = references.renamed_names[name] = f"{old.spellings[name]}_{number}"
    return theirs


def _is_range_on(text: str, sheets: Collection[str]) -> bool:
    found = _ONE_RANGE.fullmatch(text)
    title = found and (found["plain"] or (found["quoted"] or "").replace("''", "'"))
    return bool(found) and (not title or title in sheets)


def carried_names(
    workbook: Element, old: Book, theirs: dict[tuple[str | None, str], str], references: References, log: Log
) -> Iterator[tuple[str | None, Element]]:
    """Yields each of the user's names as it must now read, with the new title of the sheet that it belongs to."""
    for element in workbook.iterfind("{*}definedNames/{*}definedName"):
        scope, name = element.get("localSheetId"), element.get("name", "")
        sheet = None if scope is None else old.sheets[int(scope)]
        if (spelling := theirs.get((sheet, name.casefold()))) is None:
            continue
        # Excel adds hidden names of its own for newer functions.
        log.has_work |= not name.startswith(("_xlfn.", "_xlpm."))
        title = sheet and references.new_title(sheet)
        if sheet and title is None:
            log.lose(f"The name {name} was not carried, because the new workbook has no sheet {sheet}.")
            continue
        copy = deepcopy(element)
        where = f"the sheet {sheet}" if sheet else "the list of names"
        copy.text = references.rewritten(element.text or "", None, f"name {name}", where)
        if spelling.casefold() != name.casefold():
            copy.set("name", spelling)
            log.remark(f"Your name {{}} is now {spelling}, because the new workbook needs the old one.", name)
        yield title, copy


def write_names(workbook: Element, names: list[tuple[str | None, Element]], order: list[str]) -> None:
    """Makes these the workbook's names. `order` has the titles of its sheets."""
    for holder in workbook.findall("{*}definedNames"):
        workbook.remove(holder)
    if not names:
        return
    holder = etree.Element(f"{namespace(workbook)}definedNames")
    for title, element in names:
        if title is not None:
            element.set("localSheetId", str(order.index(title)))
        holder.append(element)
    before = [child for name in _BEFORE_NAMES for child in workbook.iterfind(f"{{*}}{name}")]
    before[-1].addnext(holder)


def our_names(workbook: Element, new: Book) -> list[tuple[str | None, Element]]:
    names = workbook.iterfind("{*}definedNames/{*}definedName")
    return [
        (None if (at := name.get("localSheetId")) is None else new.sheets[int(at)], deepcopy(name)) for name in names
    ]
