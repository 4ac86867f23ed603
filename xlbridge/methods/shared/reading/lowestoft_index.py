"""A Lowestoft file on the disk, which may be an index that lists a stock's other files."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from xlbridge.defaults import DecimalMark
from xlbridge.errors import Notice
from xlbridge.inputs.decoding import decodings
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeFile, AgeTable, Leftover
from xlbridge.methods.shared.reading.contents import Content, content_named
from xlbridge.methods.shared.reading.lowestoft import read_lowestoft
from xlbridge.methods.shared.reading.lowestoft_lines import Line, Lines
from xlbridge.system.files import files_beside, read_file
from xlbridge.wording import listed

_SEX_CODES = 1, 2
# The first lines show whether a text could have this format, so a long table of another is not gone through.
_OPENING = 20_000


def read_lowestoft_file(path: Path, decimal: DecimalMark | None) -> AgeFile | None:
    """Returns all that is in a file, or in the files that it lists. It returns None for a file of another format."""
    if (lines := _lines(path, decimal)) is None:
        return None
    if file := read_lowestoft(lines, path.stem):
        return file
    names = _names_listed(lines)
    return _listed(lines, names, path, decimal) if names else None


def _lines(path: Path, decimal: DecimalMark | None) -> Lines | None:
    texts = decodings(read_file(path))
    if not texts:
        return None
    if len(texts[0]) > _OPENING and not any(line.is_years for line in Lines.of_text(texts[0][:_OPENING], "", None).all):
        return None
    return Lines.of_text(texts[0], str(path), decimal)


def _names_listed(lines: Lines) -> list[Line]:
    """Returns the lines of an index that name files, which come under its title and its code for the sex."""
    body = [line for line in lines.all if line.number > 1 and not line.is_comment]
    if len(body) < 2 or len(body[0].numbers) != 1 or body[0].numbers[0] not in _SEX_CODES or not body[1].rest:
        return []
    return [] if len(body[1].numbers) > 1 else [line for line in body[1:] if line.text.strip("*")]


def _listed(lines: Lines, names: list[Line], index: Path, decimal: DecimalMark | None) -> AgeFile:
    """Reads the files that an index lists, which lie beside it.

    Groups list the files in differing orders, so each is known by its own code or name.
    """
    beside = {path.name.casefold(): path for path in files_beside(index)}
    files, leftovers, absent = [], [], []
    for line in names:
        # A comment may follow the name.
        spellings = [PureWindowsPath(text.strip("\"'")).name for text in (line.text, line.text.split()[0])]
        path = next((beside[name.casefold()] for name in spellings if name.casefold() in beside), None)
        if path is None:
            absent.append((line, spellings[0]))
        elif (its_lines := _lines(path, decimal)) and (file := read_lowestoft(its_lines, path.stem)):
            files.append(file)
        else:
            reason = f"{index.name} lists it, but it is not a table or a file of fleets in the Lowestoft format."
            leftovers.append(Leftover(str(path), "", reason, UNUSED_DATA))
    if absent and not files:
        line, name = absent[0]
        raise lines.error(line, f"it lists {name}, which is not in its folder.")
    leftovers += [
        Leftover(str(index), name, "It is listed, and is not in the folder.", "missing_file") for _, name in absent
    ]
    tables, doubts = _known([table for file in files for table in file.tables], index)
    return AgeFile(
        tables,
        (*leftovers, *(item for file in files for item in file.leftovers)),
        (*doubts, *(warning for file in files for warning in file.warnings)),
    )


def _known(tables: list[AgeTable], index: Path) -> tuple[list[AgeTable], list[Notice]]:
    """Says what each listed table holds, with a warning if some file's name and code disagree.

    Some programs give every file one code, or number the files in turn. Two files then seem to hold the same thing, and
    the names decide.
    """
    data = [table for table in tables if not table.part]
    named = {table: content for table in data if (content := _named(table))}
    codes = [named.get(table) if table.content == "other" else table.content for table in data]
    codes = list(filter(None, codes))
    go_by_names = len(set(codes)) < len(codes)
    at_odds = [table for table, content in named.items() if not _agrees(table.content, content)]
    contents: dict[AgeTable, Content] = {}
    for table in data:
        if table in named and (go_by_names or table.content == "other"):
            contents[table] = named[table]
        elif go_by_names and table.content in named.values():
            contents[table] = "other"
    # Beside FLCore's table of the total catch, plain numbers are the landings.
    has_total = any(contents.get(table, table.content) == "catch" for table in data)
    for table in data:
        if table not in contents and table.content == "numbers":
            contents[table] = "landings" if has_total else "catch"
    known = [replace(table, content=contents.get(table, table.content)) for table in tables]
    if not at_odds:
        return known, []
    message = (
        f"{index}: in {listed(Path(table.source).name for table in at_odds)}, the code on the second line does not fit "
        f"the file's name. The {'names' if go_by_names else 'codes'} were followed. Check what each file is used as."
    )
    return known, [Notice("other_code", message)]


def _named(table: AgeTable) -> Content | None:
    """Returns what a file's name, or its last word, says that it holds. A last M or F may be a sex."""
    last_word = re.split(r"[\s._-]", table.title)[-1]
    return content_named(table.title) or (content_named(last_word) if len(last_word) > 1 else None)


def _agrees(coded: Content, named: Content) -> bool:
    """Returns whether a code allows for what a name says. The code for plain numbers is written for anything."""
    return coded in (named, "numbers", "other") or {coded, named} == {"catch_weight", "landings_weight"}
