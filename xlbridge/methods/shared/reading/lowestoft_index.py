"""A Lowestoft file on the disk, which may be an index that lists a stock's other files."""

from dataclasses import replace
from pathlib import Path, PureWindowsPath

from xlbridge.defaults import DecimalMark
from xlbridge.inputs.decoding import decodings
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeFile, AgeTable, Leftover
from xlbridge.methods.shared.reading.contents import content_named
from xlbridge.methods.shared.reading.lowestoft import read_lowestoft
from xlbridge.methods.shared.reading.lowestoft_lines import Line, Lines
from xlbridge.system.files import files_beside, read_file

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

    Groups list the files in differing orders, so each is known by its own code, or failing that by its name.
    """
    beside = {path.name.casefold(): path for path in files_beside(index)}
    files, leftovers, absent = [], [], []
    for line in names:
        # A comment may follow the name.
        spellings = [PureWindowsPath(text.strip("\"'")).name for text in (line.text, line.text.split()[0])]
        path = next((beside[name.casefold()] for name in spellings if name.casefold() in beside), None)
        if path is None:
            absent.append((line, spellings[0]))
        elif (listed := _lines(path, decimal)) and (file := read_lowestoft(listed, path.stem)):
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
    tables = [table for file in files for table in file.tables]
    has_total = any(table.content == "catch" for table in tables)
    return AgeFile(
        [_known(table, has_total) for table in tables],
        (*leftovers, *(item for file in files for item in file.leftovers)),
        tuple(warning for file in files for warning in file.warnings),
    )


def _known(table: AgeTable, has_total: bool) -> AgeTable:
    """Says what a listed table holds where its code is that of plain numbers, which SAM writes for every file.

    Beside FLCore's table of the total catch, plain numbers are the landings.
    """
    if table.part or table.content not in ("numbers", "other"):
        return table
    usual = table.content if table.content == "other" else "landings" if has_total else "catch"
    return replace(table, content=content_named(table.title) or usual)
