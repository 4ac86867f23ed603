"""What the words in a column's heading say that it holds."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_NAMES = {
    "index": (
        "catch per unit effort",
        "catch per unit of effort",
        "catch per effort",
        "catch rate",
        "catch rates",
        "cpue",
        "lpue",
        "index",
        "abundance",
        "survey",
    ),
    "catch": (
        "catch",
        "catches",
        "landings",
        "landing",
        "yield",
        "harvest",
        "removals",
        "captura",
        "capturas",
        "capture",
        "captures",
        "desembarque",
        "desembarques",
        "débarquements",
    ),
    "effort": ("effort", "esfuerzo", "esforço"),
    "year": ("year", "years", "yr", "yy", "yyyy", "season", "año", "ano", "année", "jahr"),
}
# A column that describes another, such as "CPUE se", is not that column; nor is a "catch limit" a catch.
_QUALIFIERS = word_set(
    """se sd cv var variance error lower upper log ln note notes fitted predicted expected limit quota tac allowable
    advice by discard discards price value cumulative charts link logit ci lcl ucl lwr upr"""
)
# A column with one of these words is no catch, index or standard error, so nothing is lost by leaving it.
_ASIDES = word_set(
    """note notes comment comments fitted predicted expected residual residuals limit quota tac tacc allowable advice
    price revenue cumulative charts log ln n records samples hauls tows sets stations vessels boats id key code depth
    temperature sst length recruitment recruits rec f fbar pressure mortality ratio percent proportion survival
    flim fpa fmsy fcap blim bpa bmsy msy msybtrigger btrigger fmanagement bmanagement fmgt bmgt assessment version
    unnamed"""
)
# What may stand for an index where a table has no other, with the likeliest first.
_STAND_INS = (
    {"idx", "indices", "indice", "índice", "wpue", "npue", "bpue", "ipue"},
    {"stock size", "stocksize"},
    {"biomass", "relative biomass", "exploitable biomass", "biomasa", "biomasse", "tb", "tsb", "tbiomass"},
    {"ssb", "spawning biomass", "spawning stock biomass"},
)
# An index with one of these words does not follow the biomass that is fished.
_OTHER_SUBJECTS = word_set(
    """recruitment recruit recruits juvenile juveniles yoy vuln climate environmental nao amo pdo enso soi sst
    temperature upwelling condition"""
)
_MONTHS = "january february march april may june july august september october november december"
_A_QUARTER = re.compile(r"(?:q|qtr|quarter) ([1-4])")
# DLMtool's catch at age or at length, whose row is one year's and runs across the ages or lengths.
_COMPOSITION = re.compile(r"(?:vuln )?ca[al](?:[ _](?:\d{4}|bins|mids))|vuln ca[al]")
# The heading of a column of numbers whose meaning is in another column, or in the name of their table.
_JUST_VALUES = word_set("value values obs data estimate est")
_SEASONS = word_set("quarter qtr q month mo season seas semester half trimester trimestre mes mois period")
# The headings of a column that says which fleet or series each row of a long table is of.
_LABELS = word_set(
    """fleet gear sector fishery metier métier country flag nation survey index cpue series name category type variable
    catch group"""
)
_LOWER = word_set("low lower lo lwr lw lcl lci lb ll l min inf lowci lowerci cilow")
_UPPER = word_set("high upper hi up upr upp ucl uci ub ul u max sup highci upperci uppci cihigh")
_LOWER_POINT = re.compile(r"(?<!\d)(?<!\d\.)(?:0?\.0?25|2[._]5|025|0\.05|[pqx]0?5|0?5 ?%)(?!\d)")
_UPPER_POINT = re.compile(r"(?<!\d)(?<!\d\.)(?:0?\.975|97[._]?5|0\.95|[pqx]95|95 ?%)(?!\d)")
# SPiCT's names, such as obsC and timeI2. The letter is that of the catch, an index or the effort.
_SPICT = re.compile(r"(obs|time)[ _.]?([cie])[ _.]?(\d*)")
_SPICT_ROLES = {"c": "catch", "i": "index", "e": "effort"}
# These add nothing to a heading.
FILLERS = word_set("total annual fishing standardised standardized in t kg kt tonnes days")
# A heading of standard errors has one of the first words, and may have any of the second.
_ERROR_WORDS = word_set("se sd cv error errors stderr stdev stddev sdev logse selog sdlog logsd")
_ERROR_FILLERS = {"log", "ln", "standard", "std", "of"}
_STOCK_HEADINGS = {"stock", "stocks", "fishstock", "stockname", "stockid", "stockcode", "stockkey", "stockkeylabel"}
_UNITS = re.compile(r"[(\[]([^)\]]*)[)\]]")

# "Catch per day" and "kg/effort" are rates, but "catch per year" is a catch.
_PER_EFFORT = re.compile(r"(?: per |/)\s*(?!y|annum|\s)")


class Guess(NamedTuple):
    """The role that a heading suggests. It is `exact` if the heading is a name of that role and nothing more."""

    role: str
    exact: bool


class SpictName(NamedTuple):
    """A heading such as timeI2: the times, or else the values, of the series with this role and number."""

    is_time: bool
    role: str
    number: str


def spict_name(heading: str) -> SpictName | None:
    found = _SPICT.fullmatch(tidy(_UNITS.sub(" ", heading)))
    return SpictName(found[1] == "time", _SPICT_ROLES[found[2]], found[3]) if found else None


def units_in(heading: str) -> str:
    """Returns what the heading has in brackets, or an empty string."""
    bracketed = _UNITS.search(heading)
    return bracketed[1].strip() if bracketed else ""


def tidy(heading: str) -> str:
    """Returns the heading in the form in which headings are compared: in lower case, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def words_in(heading: str, units: bool = False) -> list[str]:
    """Splits a heading into words and numbers. What is in brackets is left out, unless `units` asks for it."""
    camel_case_split = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    # "s.e." and "c.v." are one word each.
    text = re.sub(r"\b([sc])\.([edv])\b", r"\1\2", tidy(camel_case_split))
    return re.findall(r"[^\W\d_]+|\d+", text if units else _UNITS.sub(" ", text))


def guess(heading: str) -> Guess | None:
    """Returns the role that the heading suggests, or None if it suggests none."""
    if name := spict_name(heading):
        return Guess("year", exact=name.role == "catch") if name.is_time else Guess(name.role, exact=True)
    words = words_in(heading)
    if words in (["time"], ["date"]):
        return Guess("year", exact=False)
    if _QUALIFIERS.intersection([*words, " ".join(words_in(units_in(heading)))]):
        return None
    phrase = f" {' '.join(word for word in words if word not in FILLERS)} "
    roles = [role for role, names in _NAMES.items() if any(f" {name} " in phrase for name in names)]
    for role in roles:
        # Indices may be numbered, as in "CPUE 2".
        if phrase.strip() in _NAMES[role] or (role == "index" and phrase.strip(" 0123456789") in _NAMES[role]):
            return Guess(role, exact=True)
    if {"catch", "effort"} & set(roles) and _PER_EFFORT.search(_UNITS.sub(" ", tidy(heading))):
        return Guess("index", exact=False)
    if not roles or " rate " in phrase or {"index", "effort"} <= set(roles):
        return None
    return Guess(roles[0], exact=False)


def guesses(headings: Mapping[int, str]) -> dict[int, Guess]:
    """Returns the role that each heading of a row suggests.

    CMSY's ct and bt count only where ct is the catch, and the RAM Legacy database's TC only beside its stockid.
    """
    short = {"ct": Guess("catch", exact=True), "bt": Guess("index", exact=True)}
    texts = set(map(tidy, headings.values()))
    is_cmsy = "ct" in texts and ("bt" in texts or words_for("catch").isdisjoint(words_in(" ".join(texts))))
    short = short if is_cmsy else {"tc": short["ct"]} if "stockid" in texts else {}
    found = {column: short.get(tidy(text)) or guess(text) for column, text in headings.items()}
    return {column: likeness for column, likeness in found.items() if likeness}


def words_for(role: str) -> set[str]:
    """Returns the single words that name a role."""
    return {name for name in _NAMES[role] if " " not in name}


def stand_in_rank(heading: str) -> int | None:
    """Returns how well a column such as the stock's size would serve as the index, with 0 the best."""
    phrase = " ".join(word for word in words_in(heading) if word not in FILLERS)
    if "cpue" in phrase and not describes_another(heading):
        return 0
    return next((rank for rank, names in enumerate(_STAND_INS) if phrase in names), None)


def is_an_aside(heading: str) -> bool:
    return bool(_ASIDES.intersection(words_in(heading)) or _COMPOSITION.fullmatch(tidy(heading))) or "%" in heading


def is_of_something_else(heading: str) -> bool:
    return not _OTHER_SUBJECTS.isdisjoint(words_in(heading))


def is_nominal(heading: str) -> bool:
    return not {"nominal", "nom", "raw", "unstandardised", "unstandardized"}.isdisjoint(words_in(heading, units=True))


def is_standardised(heading: str) -> bool:
    return any(
        word.startswith("standardi") or word in ("std", "stand", "glm") for word in words_in(heading, units=True)
    )


def are_a_years_seasons(headings: Sequence[str]) -> bool:
    """Returns whether the headings are those of the four quarters or the twelve months, each once."""
    seasons = [season_in(heading) for heading in headings]
    return sorted(seasons) in (["1", "2", "3", "4"], sorted(_MONTHS.split()))


def season_in(heading: str) -> str:
    """Returns the number of the quarter or the name of the month that heads a catch, or an empty string."""
    phrase = " ".join(word for word in words_in(heading) if word not in FILLERS | words_for("catch"))
    if quarter := _A_QUARTER.fullmatch(phrase):
        return quarter[1]
    return next((month for month in _MONTHS.split() if phrase in (month, month[:3], month[:4])), "")


def is_only_an_aside(heading: str) -> bool:
    """Returns whether the heading has nothing in it that could be the name of a fleet or a survey."""
    return (_ASIDES | FILLERS | {"number", "no", "of", "mean"}).issuperset(words_in(heading)) and is_an_aside(heading)


def describes_another(heading: str) -> bool:
    """Returns whether the heading is that of an error, a limit or the like, and so not of a series in itself."""
    return bool((_QUALIFIERS - {"value"} | _ERROR_WORDS).intersection(words_in(heading, units=True)))


def names_errors(heading: str) -> bool:
    return bool(_ERROR_WORDS.intersection(words_in(heading, units=True)))


def names_just_values(heading: str) -> bool:
    return tidy(heading) in _JUST_VALUES


def names_a_season(heading: str) -> bool:
    return " ".join(words_in(heading)) in _SEASONS


def names_a_label(heading: str) -> bool:
    words = words_in(heading)
    return bool(_LABELS.intersection(words)) and _LABELS.union(["code", "id"]).issuperset(words)


def limit_side(heading: str) -> tuple[Literal["lower", "upper"], frozenset[str]] | None:
    """Returns which limit the heading may name, with its other words. Only a pair of limits is to be believed."""
    words, text = set(words_in(heading, units=True)), tidy(heading)
    others = frozenset(word for word in words - _LOWER - _UPPER if not word.isdecimal())
    # "LL" is more often a longline, so the words for an upper limit come first.
    if words & _UPPER or (not words & _LOWER - {"ll"} and _UPPER_POINT.search(text)):
        return "upper", others
    return ("lower", others) if words & _LOWER or _LOWER_POINT.search(text) else None


def names_the_year(heading: str) -> bool:
    likeness = guess(heading)
    return likeness is not None and likeness.role == "year"


def names_a_stock(heading: str) -> bool:
    return "".join(words_in(heading)) in _STOCK_HEADINGS


def error_columns(headings: Mapping[int, str], measures: Sequence[int]) -> list[int | None]:
    """Returns the column of standard errors for each measure's column, or None where there is not just one.

    It is the column that shares the measure's name, or failing that an unnamed one beside it.
    """
    spelled = {column: set(words_in(text, units=True)) for column, text in headings.items() if column not in measures}
    subjects = {
        column: words - _ERROR_WORDS - _ERROR_FILLERS for column, words in spelled.items() if words & _ERROR_WORDS
    }
    columns = []
    for measure in measures:
        name = set(words_in(headings[measure]))
        forms = name, name.difference(_NAMES["index"]), set(words_in(headings[measure], units=True))
        named = [column for column, words in subjects.items() if words and words in forms]
        bare = [
            column for column, words in subjects.items() if not words and (column == measure + 1 or len(measures) == 1)
        ]
        matches = named or bare
        columns.append(matches[0] if len(matches) == 1 else None)
    return columns
