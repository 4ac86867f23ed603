"""Reads the arguments of `advise` back from one of its workbooks."""

from collections.abc import Sequence

from xlbridge.inputs.held import HeldFile, Line
from xlbridge.layout.saved import Saved
from xlbridge.methods.advise.options import NAMED_ROLES, AdviseOptions
from xlbridge.methods.advise.reading.series import ROLES
from xlbridge.methods.recipes import Matching, OrNone, Recovered, recipe_in
from xlbridge.methods.saved_options import option_in, recovered, table_named
from xlbridge.methods.settings_sheet import read_chosen_settings
from xlbridge.methods.shared.reading.saved_records import SavedRecords

RULE, YEARS, LENGTHS = "Rule", "Years", "Lengths"

# The recipe lists the columns that came from each table, and has the value of any input that was assumed.
_ASSUMED = "multiplier", "mk"
_ROLE = f"(?:{'|'.join(ROLES)})"
_RECIPE = {"tables": Matching(rf"{_ROLE}(?:[,;]{_ROLE})*")} | {
    name: OrNone(AdviseOptions.kind_of(name)) for name in _ASSUMED
}
# These describe the files as they were given, and not the tables that are read back.
_OF_THE_FILES = "data", "lengths", "sheet", "decimal", *(f"{role}_column" for role in NAMED_ROLES)


def recover(saved: Saved) -> Recovered:
    """An input on the sheet Rule has its option's name as its key. The options that have no input are on Settings."""
    recipe = recipe_in(saved.book, _RECIPE)
    settings = read_chosen_settings(saved.book, AdviseOptions)
    arguments = {name: value for name, value in settings.items() if name not in _OF_THE_FILES}
    for name in AdviseOptions.declared():
        if (value := option_in(saved, RULE, name, AdviseOptions, name)) is not None:
            arguments[name] = None if value == recipe.get(name) else value
    arguments["data"] = _series(saved, [table.split(",") for table in recipe["tables"].split(";")])
    arguments["lengths"] = _lengths(saved) if saved.area(LENGTHS, "numbers") else None
    return recovered(AdviseOptions, arguments, {})


def _series(saved: Saved, tables: Sequence[Sequence[str]]) -> list[HeldFile]:
    """Returns a file for each table that was given, so that an edit can find its place there."""
    sheet = SavedRecords(saved, YEARS, [role for roles in tables for role in roles], ["Year"])
    files = []
    for roles in tables:
        lines: list[Line] = [["year", *roles]]
        for row in sheet.rows:
            values = [sheet.optional(row, role) for role in roles]
            if any(value is not None for value in values):
                lines.append([sheet.number(row, "Year"), *values])
        files.append(table_named(saved, roles[0], lines))
    return files


def _lengths(saved: Saved) -> HeldFile:
    sheet = SavedRecords(saved, LENGTHS, ["numbers"], ["Year", "Length"])
    lines = [[sheet.number(row, column) for column in ("Year", "Length", "numbers")] for row in sheet.rows]
    return table_named(saved, "lengths", [["year", "length", "numbers"], *lines])
