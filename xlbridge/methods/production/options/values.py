"""Parsers for the options of `fit` that hold several values.

Each option may come as text, or as Python's own lists and dicts. A bad one raises ValueError, with a message for the
user.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, cast, get_args

from xlbridge.inputs.numbers import is_false_list
from xlbridge.methods.production.model.bayes.priors import FLAT_FAMILIES, RESILIENCE, Family, Prior
from xlbridge.methods.production.model.names import BOUNDS, MOST_F_OVER_FMSY, Basis, RiskLimit
from xlbridge.methods.production.model.observation.model import Limit

MAX_BREAKS = 5
MAX_LEVELS = 10

_MAX_WEIGHTS = 100
_LAST_YEAR = 9999
# The greatest risk limit that makes sense on each basis.
_LARGEST_LIMIT = {"k": 1, "bmsy": 5, "biomass": math.inf}
_SMALLEST, _LARGEST = 1e-30, 1e30
_LEAST_MASS = 1e-12
_LARGEST_CV = 5
_LEFT_OUT = "", None
_PARAMETERS = {name.casefold(): name for name in ("r", "K", "B0", "B0/K", "p")}
# The catchability of one of up to ten indices.
_Q = r"q(?:[2-9]|10)?"
_PRIOR_NAMES = {name.casefold(): name for name in ("r", "K", "B0/K", "process", "p", "qinc", "autocorrelation")}
# The greatest value that a parameter can take, where there is one.
_CEILINGS = {"p": BOUNDS["p"][1], "autocorrelation": 0.99}
_PRIOR_FORMS = (
    "lognormal(mean, sd), gamma(shape, rate), uniform(low, high), loguniform(low, high), median(value, cv=0.3) or "
    "range(low, high)"
)
# A leading zero is refused, since 1,000 would otherwise pass for two numbers.
_NUMBER = re.compile(r"[+-]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?", re.IGNORECASE)
# Commas within brackets belong to a prior.
_BETWEEN_PAIRS = re.compile(r"[;\n]|,(?![^(]*\))")


def _is_number(value: object) -> bool:
    if isinstance(value, str):
        return bool(_NUMBER.fullmatch(value.strip()))
    return isinstance(value, Real) and not isinstance(value, bool)


def _number(value: object, least: float = _SMALLEST, most: float = _LARGEST) -> float:
    if not _is_number(value):
        raise ValueError(f"{value!r} is not a number. Use a decimal point, and no thousands separator.")
    number = float(cast("float", value))
    if not least <= number <= most:
        raise ValueError(f"{number:g} is outside {least:g} to {most:g}.")
    return number


def _is_list(given: object) -> bool:
    return isinstance(given, Iterable) and getattr(given, "ndim", 1) == 1


def _numbers(given: Any, max_count: int, least: float = _SMALLEST) -> tuple[float, ...]:
    if isinstance(given, str):
        given = re.split(r"\s*;\s*" if ";" in given else r"\s*,\s*|\s+", given.strip())
    if isinstance(given, Mapping | bytes):
        raise ValueError(f"give the numbers in a list, in order, not {given!r}.")
    values = list(given) if _is_list(given) else [given]
    if not 1 <= len(values) <= max_count:
        raise ValueError(f"give from 1 to {max_count} numbers, not {len(values)}.")
    return tuple(_number(value, least) for value in values)


def _pairs(given: Any, example: str) -> list[tuple[str, Any]]:
    """Returns each name, in lower case and without spaces, with its value."""
    is_series = hasattr(given, "items") and _is_list(given)
    if isinstance(given, Mapping) or is_series:
        pairs = [(str(name), value) for name, value in given.items()]
    else:
        text = ";".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
        pairs = [_split_pair(part, example) for part in _BETWEEN_PAIRS.split(text) if part.strip()]
    names = ["".join(name.split()).casefold() for name, _ in pairs]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{name} is given twice.")
    return [(name, value) for name, (_, value) in zip(names, pairs, strict=True)]


def _split_pair(text: str, example: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"{name.strip()!r} is not in the form {example}.")
    return name, value.strip()


def breaks(given: Any) -> tuple[int, ...]:
    """Returns, in order, the years in which later blocks of catchability begin."""
    years = _numbers(given, MAX_BREAKS)
    if any(year % 1 or year > _LAST_YEAR for year in years):
        raise ValueError("each must be a whole year.")
    return tuple(sorted(map(int, years)))


def weights(given: Any) -> str | tuple[float, ...]:
    """Returns "equal", "se", or a number for each index."""
    if isinstance(given, str) and given.strip().isalpha():
        word = given.strip().casefold()
        if word not in ("equal", "se"):
            raise ValueError(f"give equal, se, or a number for each index, not {given!r}.")
        return word
    if isinstance(given, set | frozenset) and len(given) > 1:
        raise ValueError("give the numbers in a list, since a set has no order.")
    return _numbers(given, _MAX_WEIGHTS)


def levels(given: Any) -> tuple[float, ...]:
    """Returns the yearly catches or efforts to project."""
    return _numbers(given, MAX_LEVELS, least=0)


def f_levels(given: Any) -> tuple[float, ...]:
    """Returns the multiples of Fmsy to project."""
    return tuple(_number(level, 0, MOST_F_OVER_FMSY) for level in levels(given))


def interim_catch(given: Any) -> float | str:
    """Returns a catch, or the word recent."""
    if isinstance(given, str) and given.strip().casefold() == "recent":
        return "recent"
    if not _is_number(given):
        raise ValueError(f"give a catch, with no thousands separator, or the word recent, not {given!r}.")
    return _number(given, least=0)


def limit(given: Any) -> RiskLimit:
    """Reads a risk limit such as 0.5Bmsy, 0.2K or a plain biomass. Bmsy or K alone means the whole of it."""
    parts = re.fullmatch(r"(.*?)\s*\*?\s*(bmsy|k)?", str(given).strip(), re.IGNORECASE | re.DOTALL)
    size, unit = parts.groups("") if parts else ("", "")
    if unit and not size:
        size = "1"
    if not _NUMBER.fullmatch(size):
        raise ValueError(f"give a share, such as 0.5Bmsy or 0.2K, or a biomass, not {given!r}.")
    number = _number(size)
    basis = cast("Basis", unit.casefold() or "biomass")
    if number > _LARGEST_LIMIT[basis]:
        raise ValueError(f"{given} is more than the stock can be. For a biomass, write out the number, with no letter.")
    return RiskLimit(number, basis)


def fixed(given: Any) -> dict[str, float]:
    """Returns the value at which each named parameter or catchability is held."""
    values = {}
    for name, value in _pairs(given, "r=0.3"):
        key = name if re.fullmatch(_Q, name) else _parameter(name, ", q, q2")
        values[key] = _number(value)
        check_limit(Limit(key, values[key], values[key]))
    return values


def bounded(given: Any) -> tuple[Limit, ...]:
    """Returns the user's bounds on each named parameter."""
    limits = []
    for name, value in _pairs(given, "r=0.1:0.6"):
        ends = _ends(value)
        if len(ends) != 2 or all(end in _LEFT_OUT for end in ends):
            raise ValueError(f"{name} needs a lower and an upper bound, as in 0.1:0.6. One may be left out.")
        parameter = _parameter(name)
        least, most = (None if end in _LEFT_OUT else _number(end) for end in ends)
        limits.append(check_limit(Limit(parameter, least, most)))
    return tuple(limits)


def _ends(bounds: Any) -> list[Any]:
    if isinstance(bounds, str):
        return bounds.split(":")
    return list(bounds) if _is_list(bounds) and not is_false_list(bounds) else []


def _parameter(name: str, also_allowed: str = "") -> str:
    """Returns the parameter's usual spelling."""
    if name not in _PARAMETERS:
        raise ValueError(f"{name!r} is not one of {', '.join(_PARAMETERS.values())}{also_allowed}.")
    return _PARAMETERS[name]


def check_limit(own: Limit) -> Limit:
    """Returns the user's bounds, if they are in order and within the range that the parameter can take."""
    least, most = BOUNDS[own.name] if own.name in ("r", "B0/K", "p") else (_SMALLEST, _LARGEST)
    if not least <= (own.least or least) <= (own.most or most) <= most:
        raise ValueError(f"{own.name} must lie from {least:g} to {most:g}, with its lower bound first.")
    return own


def priors(given: Any) -> dict[str, Prior]:
    """Returns the prior of each named quantity, under the name's usual spelling."""
    by_name = {}
    for stated, text in _pairs(given, "r=lognormal(-1.2, 0.5)"):
        name = stated.removesuffix("_sd") if stated.startswith(("process", "observation")) else stated
        numbered = rf"{_Q}k?|1/{_Q}|observation(?:[2-9]|10)?|block[2-{MAX_BREAKS + 1}]"
        if not (name in _PRIOR_NAMES or re.fullmatch(numbered, name)):
            raise ValueError(
                f"{name!r} is not one of r, K, B0/K, q, qK, 1/q, process, process_sd, observation, observation_sd, p, "
                "qinc, block2 or autocorrelation."
            )
        spelling = _PRIOR_NAMES.get(name, name.replace("k", "K") if "q" in name else name)
        if spelling in by_name:
            raise ValueError(f"give a prior on {name} or on {name}_sd, not both.")
        by_name[spelling] = check_prior(spelling, _stated_prior(stated, name, str(text).strip()))
    return by_name


def _stated_prior(stated: str, name: str, text: str) -> Prior:
    """Returns the prior on `name` that a user stated, perhaps under the name of its standard deviation."""
    resilience = re.sub(r"resilience|[\W_]", "", text.casefold())
    if resilience in RESILIENCE:
        if name != "r":
            raise ValueError(f"a resilience class, such as {text}, is a prior on r, not on {stated}.")
        return Prior.spanning(*RESILIENCE[resilience])
    prior, is_plain = _prior(text), text.casefold().startswith(("median", "range"))
    if stated != name:
        return check_prior(stated, prior).of_precision()
    if is_plain and name.startswith(("process", "observation")):
        raise ValueError(f"{name} is 1 / variance. To give a median or a range for the error itself, write {name}_sd.")
    if name in _CEILINGS and math.isinf(prior.most) and prior.family not in FLAT_FAMILIES:
        return replace(prior, most=_CEILINGS[name])
    return prior


def _plain_prior(form: str, text: str) -> Prior:
    """Reads the two numbers of a range, or of a median and a c.v., which may be a percentage."""
    parts = [part.strip() for part in text.split(",")]
    if len(parts) != 2:
        raise ValueError(f"{form}({text}) needs two numbers.")
    if form == "range":
        low, high = map(_number, parts)
        if not low < high:
            raise ValueError(f"range({text}) must have its lower end first.")
        return Prior.spanning(low, high)
    spread = re.sub(r"^c\.?v\.?\s*=?\s*", "", parts[1], flags=re.IGNORECASE)
    cv = _number(spread.removesuffix("%")) / (100 if spread.endswith("%") else 1)
    if cv > _LARGEST_CV:
        raise ValueError(f"a c.v. of {cv:g} is over {_LARGEST_CV}. If it is a percentage, write {cv:g}%.")
    return Prior.about(_number(parts[0]), cv)


def _prior(text: str) -> Prior:
    """Reads a prior such as lognormal(-1.2, 0.5)."""
    parts = re.fullmatch(r"(\w+)\s*\((.*)\)", text)
    if parts and parts[1].casefold() in ("median", "range"):
        return _plain_prior(parts[1].casefold(), parts[2])
    if not parts or parts[1].casefold() not in get_args(Family):
        raise ValueError(f"{text!r} is not {_PRIOR_FORMS}; nor, for r, very low, low, medium or high.")
    family = cast("Family", parts[1].casefold())
    numbers = [math.inf if part.strip() == "inf" else _number(part, -_LARGEST) for part in parts[2].split(",")]
    if family in FLAT_FAMILIES:
        if len(numbers) != 2:
            raise ValueError(f"{text!r} needs two numbers.")
        return Prior(family, least=numbers[0], most=numbers[1])
    if len(numbers) not in (2, 4):
        raise ValueError(f"{text!r} needs two numbers, or four with the limits at which it is cut off.")
    a, b, *limits = numbers
    least, most = limits or (0.0, math.inf)
    return Prior(family, a, b, least, most)


def check_prior(name: str, prior: Prior) -> Prior:
    """Returns the prior on `name`, if its numbers suit that and its family, and its limits leave enough of it."""
    if not (0 <= prior.least < prior.most and (prior.least or prior.family != "loguniform")):
        raise ValueError(f"a {prior.family} prior's limits must be positive, with the lower first.")
    if prior.family in FLAT_FAMILIES and math.isinf(prior.most):
        raise ValueError(f"a {prior.family} prior needs both its limits.")
    if not math.isfinite(prior.a + prior.b):
        raise ValueError("only a prior's upper limit may be inf.")
    if prior.family == "gamma" and min(prior.a, prior.b) <= 0:
        raise ValueError("a gamma prior's shape and rate must be above 0.")
    if prior.family == "lognormal" and not (abs(prior.a) < math.log(_LARGEST) and prior.b > 0):
        raise ValueError("a lognormal prior takes the mean of the logarithm, not of the value, and an s.d. above 0.")
    if prior.most > _CEILINGS.get(name, math.inf):
        raise ValueError(f"the prior on {name} needs an upper limit of {_CEILINGS[name]:g} or less.")
    if not prior.mass > _LEAST_MASS:
        raise ValueError(f"the limits of {prior} cut off almost all of it.")
    return prior
