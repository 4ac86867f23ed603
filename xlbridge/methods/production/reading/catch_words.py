"""What the words of a heading say about a column of catches: whether it is the whole catch, or which part."""

import re
from enum import Enum, auto

from xlbridge.methods.production.reading.vocabulary import FILLERS, guess, tidy, units_in, word_set, words_for, words_in

_WHOLE = word_set("catch catches removals captura capturas capture captures")
_THROWN_BACK = word_set("discard discards discarded disc unwanted descartes rejets")
# What the landings of a commercial fishery leave out.
_BEYOND_LANDINGS = _THROWN_BACK | word_set(
    """recreational rec sport angling customary indigenous subsistence illegal iuu unreported unallocated misreported
    foreign bycatch ibc bms"""
)
_GEARS = word_set(
    """commercial comm retained trawl trawls trawler trawlers longline longlines line lines handline hook gillnet
    gillnets net nets seine seines seiners purse pot pots trap traps dredge troll baitboat harpoon artisanal
    industrial ll ps bb gn hl otb tbb fleet gear sector other others oth"""
)
# The larger fishing nations, by which a table of catches is often divided.
_NATIONS = word_set(
    """australia belgium brazil bra canada can chile china chn denmark faroes france fra germany iceland india indonesia
    ireland italy japan jpn korea kor mexico morocco namibia netherlands norway peru poland portugal russia scotland
    spain esp sweden taiwan twn uk uruguay usa us"""
)
# These tell parts apart, but do not by themselves make a column a catch.
_DETAILS = word_set(
    """dead wanted reported domestic beam otter bottom pelagic demersal midwater danish pole and long gill inshore
    offshore north south east west quarter"""
)
# A catch that is called just one of these may hold that of several gears.
_BROAD = word_set("commercial comm retained wanted reported domestic")
_NUMBERED = word_set("fleet gear sector quarter q")
_ESTIMATED = word_set("estimated estimate est raised")
_FLEET_LABELS = word_set("fleet gear sector fishery metier métier country flag nation")
_UNITS = {
    **dict.fromkeys(("t", "mt", "ton", "tons", "tonne", "tonnes"), "t"),
    **dict.fromkeys(("lb", "lbs", "pounds"), "lb"),
    **dict.fromkeys(("n", "no", "number", "numbers"), "numbers"),
    "kg": "kg",
    "kt": "kt",
}


class CatchKind(Enum):
    # Such as "Total catch", "Landings", "Trawl catch", "Trawl" and "Discards".
    WHOLE = auto()
    LANDED = auto()
    FLEET = auto()
    GEAR = auto()
    BEYOND_LANDINGS = auto()
    # Such as "Official landings" or "Catch 2", which may be a part, or another version of the whole.
    UNCLEAR = auto()


def kind_of_catch(heading: str) -> CatchKind | None:
    """Returns what kind of catch the heading names, or None if it names none."""
    likeness, words = guess(_unbracketed(heading)), own_words(heading)
    if likeness and likeness.role != "catch":
        return None
    if likeness and (likeness.exact or not words):
        is_whole = _WHOLE.intersection(words_in(heading)) or words_for("catch").isdisjoint(words_in(heading))
        return CatchKind.WHOLE if is_whole else CatchKind.LANDED
    if words & _NUMBERED:
        words = {word for word in words if len(word) > 1 and not word.isdecimal()}
    if words & _BEYOND_LANDINGS:
        words -= _ESTIMATED
    are_known = words <= _BEYOND_LANDINGS | _GEARS | _DETAILS | _NATIONS
    # Alone, "rec" is more often recruitment.
    if words & _BEYOND_LANDINGS and words_in(heading) != ["rec"]:
        return CatchKind.BEYOND_LANDINGS if are_known else CatchKind.UNCLEAR
    if likeness:
        return CatchKind.FLEET if are_known else CatchKind.UNCLEAR
    return CatchKind.GEAR if are_known and words & _GEARS else None


def own_words(heading: str) -> set[str]:
    """Returns the words that tell this part of a catch from the others."""
    text = re.sub("by[- ]catch", "bycatch", _unbracketed(heading), flags=re.IGNORECASE)
    return set(words_in(text)) - words_for("catch") - FILLERS - _UNITS.keys()


def _unbracketed(heading: str) -> str:
    """Returns the heading without its brackets if they hold the name of a part, as in "Catch (trawl)"."""
    return re.sub(r"[()\[\]]", " ", heading) if _names_a_part(units_in(heading)) else heading


def _names_a_part(text: str) -> bool:
    return not (_GEARS | _BEYOND_LANDINGS).isdisjoint(words_in(text))


def names_discards(heading: str) -> bool:
    return not (_THROWN_BACK | {"bycatch", "ibc", "bms", "unallocated"}).isdisjoint(own_words(heading))


def names_a_fleet(heading: str) -> bool:
    """Returns whether the heading has the name of a gear, a sector or a nation in it, or stands for the rest."""
    return not (_GEARS | _DETAILS - _BROAD - {"and", "long", "dead"} | _NUMBERED | _NATIONS).isdisjoint(
        words_in(heading, units=True)
    )


def may_hold(heading: str, other: str) -> bool:
    """Returns whether one part of a catch may hold another of its kind, as "Commercial" may hold "Trawl"."""
    words = own_words(heading)
    return bool(words) and (words <= own_words(other) or words <= _BROAD)


def labels_fleets(heading: str) -> bool:
    """Returns whether a long table's column with this heading tells the parts of one catch apart."""
    return not _FLEET_LABELS.isdisjoint(words_in(heading))


def names_a_total(heading: str) -> bool:
    return not {"total", "totals", "tot", "all", "sum"}.isdisjoint(words_in(heading))


def unit_of(typed: str, heading: str) -> str:
    """Returns the units that were `typed`, or else any that end the heading, in one spelling."""
    if typed and not _names_a_part(typed):
        return _UNITS.get(tidy(typed).strip("()[]"), tidy(typed).strip("()[]"))
    words = words_in(heading)
    return _UNITS.get(words[-1], "") if len(words) > 1 else ""
