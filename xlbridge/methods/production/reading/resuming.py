"""The options that a workbook of `fit` records, and how a later run on that workbook takes them up."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, held_file, held_part
from xlbridge.methods.options import flag_of
from xlbridge.methods.production.options import FitOptions, OneOfMany
from xlbridge.methods.production.options.combinations import BESIDE_AN_ASPIC_FILE, settled, that_still_apply
from xlbridge.methods.production.reading.aspic import AspicFile
from xlbridge.methods.production.reading.source import StockData, named_columns
from xlbridge.methods.production.reading.vocabulary import tidy
from xlbridge.methods.recipes import Resumed
from xlbridge.system.files import Parcel, read_file
from xlbridge.wording import listed

_MODEL = "Model"


def recorded(options: FitOptions, data: StockData) -> dict[str, Any]:
    """Returns the options as they were used, with any that came from the input's own Settings sheet."""
    first = options.data[0]
    sources = (_its_own_part(first),) if isinstance(first, OneOfMany) else options.data
    if isinstance(data.stock, AspicFile):
        chosen = {name: getattr(options, name) for name in options.given if name in BESIDE_AN_ASPIC_FILE}
        return {"data": sources, "method": "aspic", **chosen}
    values = settled(options, data.saved).recorded() | {"data": sources, "years": None}
    return values | ({"sheet": None} if isinstance(first, OneOfMany) else {})


def _its_own_part(stock: OneOfMany) -> HeldFile:
    """A stock of a batch keeps only its own rows, in a file that has its name."""
    assert not isinstance(stock.contents, InputError)
    if isinstance(stock.contents, Parcel):
        return held_file(Path(stock.source).name, read_file(stock.contents))
    table = stock.contents[0]
    return held_part(re.sub(r"[/\\:]", "-", stock.name) + (".csv" if table.delimiter else ".xlsx"), table)


def resumed(saved: Mapping[str, Any], options: FitOptions) -> Resumed | None:
    """Puts the options that were given in place of a workbook's own. It is None if another of its sheets is wanted."""
    if (options.sheet or _MODEL).casefold() != _MODEL.casefold():
        return None
    path = options.files[0]
    given = {name: getattr(options, name) for name in options.given if name not in ("data", "sheet", "years")}
    given = {name: value for name, value in given.items() if not (isinstance(value, tuple) and not value)}
    if saved.get("creep") and given.get("creep", saved["creep"]) != saved["creep"]:
        raise InputError(
            f"{path} already has a creep of {saved['creep']:g} taken out, so --creep cannot differ. To use another, "
            "change it on the sheet Settings."
        )
    declared = FitOptions.declared()
    of_the_model = {name: value for name, value in saved.items() if declared[name].option.on_settings_sheet}
    of_the_data = {name: value for name, value in saved.items() if name not in of_the_model}
    kept, dropped = that_still_apply({"method": "observation", **of_the_model}, options)
    remarks = [f"These no longer apply: {listed(map(flag_of, dropped))}."] if dropped else []
    if kept.get("levels") and "levels" not in given:
        remarks.append("Its projections keep their levels; to change them, give --levels.")
    if not _has_columns(saved["data"], named_columns(options)):
        # The user has added a column of their own to Model, so that sheet is read as any table is.
        of_the_data = {"data": options.data, "sheet": _MODEL}
        kept |= {"weights": None, "extra_se": None, "se_weights": None}
        given.pop("creep" if saved.get("creep") else "", None)
        remarks.append("The columns are those that you named, without any saved weight or standard errors.")
    elif options.index_column:
        of_the_data |= {"effort_column": None, "biomass_column": None}
    if "timing" in given:
        of_the_data["index_time"] = None
    if "index_time" in given:
        kept["timing"] = None
    if given.get("weights", "se") != "se" or kept.get("method") not in ("observation", "bayes"):
        of_the_data |= {"se_column": None, "se_file": None}
        kept |= {"extra_se": None, "se_weights": None}
    return Resumed(of_the_data | kept | given, remarks)


def _has_columns(sources: tuple[Any, ...], named: Mapping[str, str]) -> bool:
    rows = (
        row for file in sources if isinstance(file, HeldFile) for rows in file.sheets.values() for row in rows.values()
    )
    texts = {tidy(item) for row in rows for item in row.values() if isinstance(item, str)}
    return texts.issuperset(map(tidy, named.values()))
