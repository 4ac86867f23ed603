"""What a table by year and age may hold, and how the name of its sheet or file shows that."""

import re
from typing import Literal

# "numbers" are of fish, and may be catches or an index. A "spare_fleet" comes after all that its file says it has.
Content = Literal[
    "numbers",
    "catch",
    "landings",
    "discards",
    "f",
    "weight",
    "catch_weight",
    "landings_weight",
    "discards_weight",
    "maturity",
    "m",
    "f_before_spawning",
    "m_before_spawning",
    "landed_share",
    "tonnage",
    "stock_numbers",
    "biomass_index",
    "spare_fleet",
    "other",
]

WORDS: dict[Content, str] = {
    "numbers": "numbers at age",
    "catch": "the catch",
    "landings": "the landings",
    "discards": "the discards",
    "f": "F",
    "weight": "stock weights",
    "catch_weight": "catch weights",
    "landings_weight": "weights in the catch or the landings",
    "discards_weight": "the discards' weights",
    "maturity": "maturity",
    "m": "natural mortality",
    "f_before_spawning": "the share of F before spawning",
    "m_before_spawning": "the share of M before spawning",
    "landed_share": "the share of the catch that is landed",
    "tonnage": "each year's total weight",
    "stock_numbers": "an assessment's numbers at age",
    "biomass_index": "an index of biomass",
    "spare_fleet": "an index",
    "other": "numbers of an unknown kind",
}

# The short names are those of SAM's files, of FLCore's slots and of the Lowestoft suite.
_NAMES: dict[Content, str] = {
    "catch": r"(total )?catch(es)?( n| numbers)?|canum|cn",
    "landings": r"landings( n| numbers)?|lanum",
    "discards": r"discards( n| numbers)?|dis?num",
    "f": r"f|fishing mortality|harvest",
    "weight": r"(stock|mean)? ?(weights?|wt|west)|sw",
    "catch_weight": r"catch ?(weights?|wt)|weca|cw",
    "landings_weight": r"landings? ?(weights?|wt)|wela(nd)?|lw",
    "discards_weight": r"discards? ?(weights?|wt)|wedis?|dw",
    "maturity": r"mat(urity|prop)?( ogive)?|mo",
    "m": r"m|natural mortality|natmor|nm",
    "f_before_spawning": r"(share of |proportion of )?f before spawning|f ?prop|prop ?f|harvest spwn|pf",
    "m_before_spawning": r"(share of |proportion of )?m before spawning|m ?prop|prop ?m|m spwn|pm",
    "landed_share": r"land(ed|ings?) (fraction|share)|lf",
    "tonnage": r"caton|laton|dis?ton",
    "stock_numbers": r"stock n",
}


def content_named(name: str) -> Content | None:
    """Returns what a sheet or a file of this name holds, or None if the name does not say."""
    words = re.sub(r"[\s._-]+", " ", name.casefold()).strip().removesuffix(" at age")
    return next((content for content, pattern in _NAMES.items() if re.fullmatch(pattern, words)), None)
