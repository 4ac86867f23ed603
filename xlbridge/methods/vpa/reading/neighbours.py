"""Finds a stock's other files beside its catch, where they have their usual names and no index lists them."""

import os
import re
from contextlib import suppress
from pathlib import Path

from xlbridge.methods.options import flag_of
from xlbridge.methods.shared.reading.age_table import Leftover
from xlbridge.methods.shared.reading.contents import WORDS, content_named
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.methods.vpa.options import CatchOptions
from xlbridge.system.files import files_beside

_UNUSED_FILE = "unused_file"
# A stock's files share what comes before and after the word for their content, as her_cn.dat and her_sw.dat do.
_CATCH_NAME = re.compile(r"(.*?)(?:canum|cn)(_\d+)?((?:[^a-z].*)?)")
_FLEET_WORDS = "survey", "surveys", "fleet", "fleets", "tun"
_OPTIONS = {
    "weight": "weights",
    "maturity": "maturity",
    "m": "m",
    "catch_weight": "catch_weights",
    "f_before_spawning": "f_before_spawning",
    "m_before_spawning": "m_before_spawning",
    "discards": "discards",
}


def note_neighbours(options: CatchOptions, ledger: Ledger) -> None:
    """Enters each such file that no option names. Only its name is looked at."""
    if not isinstance(options.catch, str | os.PathLike):
        return
    catch = Path(options.catch)
    if not (named := _CATCH_NAME.fullmatch(catch.name.casefold())):
        return
    before, fleet, after = named.groups()
    sibling = re.compile(rf"{re.escape(before)}([a-z]+)(?:_\d+){'?' if fleet else '{0}'}{re.escape(after)}")
    given = {file.absolute() for file in options.files}
    # A folder may let its files be read and not be listed.
    with suppress(OSError):
        for path in files_beside(catch):
            found = sibling.fullmatch(path.name.casefold())
            if found and path.absolute() not in given and (leftover := _leftover(path, found[1], options)):
                ledger.note(leftover)


def _leftover(path: Path, word: str, options: CatchOptions) -> Leftover | None:
    """Says why a file with this word in its name is not used. It brings a warning unless it could not be."""
    content = "numbers" if word in _FLEET_WORDS else content_named(word)
    if content is None:
        return None
    seen = (
        f"It lies beside the catch, and by its name it holds {'indices' if content == 'numbers' else WORDS[content]}."
    )
    name = "tuning" if content == "numbers" else _OPTIONS.get(content, "")
    declared = options.declared()
    if content == "catch":
        return Leftover(
            str(path), "", f"{seen} If it is another fleet's, add the catches up in one file.", _UNUSED_FILE
        )
    if content == "landed_share" and "landed" in declared:
        advice = "That comes from --landed, unless the landings are given as CATCH, with --discards."
        return Leftover(str(path), "", f"{seen} {advice}", _UNUSED_FILE)
    if name not in declared:
        return Leftover(str(path), "", f"{seen} No option here takes that.")
    if declared[name].option.kind.files(getattr(options, name)):
        return Leftover(str(path), "", f"{seen} {flag_of(name)} names another file.")
    return Leftover(str(path), "", f"{seen} To use it, give {flag_of(name)} {path.name}.", _UNUSED_FILE)
