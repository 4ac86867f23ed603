"""Which options each method of `fit` takes, and which cannot go together."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from string import digits
from typing import Any, NamedTuple

from xlbridge.errors import InputError
from xlbridge.methods.options import flag_of
from xlbridge.methods.production.model.names import FitMethod, Questions
from xlbridge.methods.production.options import FitOptions


class _Takes(NamedTuple):
    """Besides the defaults, a method takes any value of the options in `freely`, and the listed values of others."""

    freely: frozenset[str]
    only: Mapping[str, tuple[object, ...]]


_SETTINGS = {name: item for name, item in FitOptions.declared().items() if item.option.on_settings_sheet}
_DIAGNOSTICS = {"diagnostics", "peels"}
_SHAPE = {"model", "p"}
_PROJECTIONS = {"horizon", "project", "levels", "limit", "future_qinc", *Questions._fields}
# An ASPIC file has its own model, so it takes only these options, which do not touch that.
_OF_BAYES = {"priors", "default_priors", "observation_error", "autocorrelation", "draws"}
BESIDE_AN_ASPIC_FILE = frozenset({"bootstrap", "seed", *_DIAGNOSTICS, *_PROJECTIONS})
_ONE_PLAIN_INDEX = {"b0": ("free",), "timing": ("start",), "weights": ("equal",)}
_EVERY_METHOD = _Takes(
    frozenset({"method", "first_year", "last_year", "seed"}), {"diagnostics": (False,), "horizon": (0,)}
)
_TAKES: dict[FitMethod, _Takes] = {
    "observation": _Takes(frozenset(_SETTINGS) - {"loss", *_OF_BAYES}, {}),
    "aspic": _Takes(frozenset({*BESIDE_AN_ASPIC_FILE, "timing", "weights", "loss"}), {"b0": ("free", "k")}),
    "equilibrium": _Takes(frozenset(_SHAPE), _ONE_PLAIN_INDEX),
    "regression": _Takes(frozenset(), _ONE_PLAIN_INDEX),
    "bayes": _Takes(
        frozenset({*_SHAPE, *_PROJECTIONS, "timing", "weights", "se_weights", "extra_se", "q_breaks", *_OF_BAYES})
        | _DIAGNOSTICS,
        {"b0": ("free", "k"), "q": ("creep", "blocks")},
    ),
}


def settled(options: FitOptions, saved: Mapping[str, Any]) -> FitOptions:
    """Fills in the options that were not given from those `saved` on the Settings sheet. Raises InputError."""
    filled = dict(saved)
    # What belongs to a choice on the sheet goes when that choice is overruled.
    if "model" in options.given and options.model != "pella":
        filled.pop("p", None)
    if "q" in options.given and options.q != "blocks":
        filled.pop("q_breaks", None)
    if options.se_column or options.se_file is not None:
        filled["weights"] = "se"
    options = replace(options, **{name: value for name, value in filled.items() if name not in options.given})
    _check_the_method_takes(options)
    if options.q_breaks and options.q == "constant":
        options = replace(options, q="blocks")
    if conflict := next(_conflicts(options), None):
        raise InputError(conflict)
    return options


def check_for_an_aspic_file(options: FitOptions, source: str) -> None:
    """Raises InputError for an option that would change the file's own model."""
    harmless = {*BESIDE_AN_ASPIC_FILE, "data", "decimal", "stock_column", "years"}
    for name in options.given:
        value = getattr(options, name)
        is_idle = name != "se_file" and name not in harmless and (value == () or (name, value) == ("method", "aspic"))
        if name in harmless or is_idle:
            continue
        raise InputError(
            f"{source} is an ASPIC file, which brings its own settings, so {flag_of(name)} cannot be given."
        )


def that_still_apply(saved: Mapping[str, Any], options: FitOptions) -> tuple[dict[str, Any], list[str]]:
    """Returns the options of a result that can go with those now given, and the names of any that cannot."""
    method: FitMethod = saved["method"]
    asked = [name for name in options.given if name in _SETTINGS]
    if "method" in asked or not all(_takes(method, name, getattr(options, name)) for name in asked):
        method = options.method
    kept = {name: value for name, value in saved.items() if _takes(method, name, value)}
    kept["method"] = method
    overruled = {*(options.fix or ()), *(limit.name for limit in options.bounds or ())}
    if "model" in options.given or options.p:
        overruled.add("p")
    if "b0" in options.given or overruled & {"B0", "B0/K"}:
        overruled |= {"B0", "B0/K"}
    if kept.get("fix"):
        kept["fix"] = {name: value for name, value in kept["fix"].items() if name not in overruled} or None
    if kept.get("priors"):
        kept["priors"] = _priors_that_still_apply(kept["priors"], options) or None
    if kept.get("bounds"):
        kept["bounds"] = tuple(limit for limit in kept["bounds"] if limit.name not in overruled) or None
    if "project" in options.given and options.project != saved.get("project"):
        kept.pop("levels", None)
    if "horizon" in options.given and not options.horizon:
        kept = {name: value for name, value in kept.items() if name not in Questions._fields}
    if "model" in options.given and options.model != "pella":
        kept.pop("p", None)
    if "q" in options.given and options.q != "blocks":
        kept.pop("q_breaks", None)
    dropped = [name for name in saved if kept.get(name) != saved[name] and name not in options.given]
    return kept, dropped


def _priors_that_still_apply(priors: Mapping[str, Any], options: FitOptions) -> dict[str, Any]:
    """Returns the saved priors, without those on parameters that the options now given take away."""
    given, blocks = options.given, len(options.q_breaks or ()) + 1
    is_gone = {
        "B0/K": options.b0 == "k",
        "p": bool(options.p) or ("model" in given and options.model != "pella"),
        "qinc": bool(options.q_breaks) or ("q" in given and options.q != "creep"),
        "autocorrelation": "autocorrelation" in given and not options.autocorrelation,
        "observation": bool(options.observation_error),
    }
    if options.q_breaks or ("q" in given and options.q != "blocks"):
        is_gone |= {name: int(name.removeprefix("block")) > blocks for name in priors if name.startswith("block")}
    return {name: prior for name, prior in priors.items() if not is_gone.get(name, is_gone.get(name.rstrip(digits)))}


def _takes(method: FitMethod, name: str, value: object) -> bool:
    return (
        value is None
        or value == _SETTINGS[name].default
        or any(name in takes.freely or value in takes.only.get(name, ()) for takes in (_EVERY_METHOD, _TAKES[method]))
    )


def _check_the_method_takes(options: FitOptions) -> None:
    for name in _SETTINGS:
        value = getattr(options, name)
        if not _takes(options.method, name, value):
            shown = f" {value}" if isinstance(value, str | int | float) else ""
            if name == "weights" and options.se_column:
                shown += ", which --se-column asks for"
            elif name == "weights" and options.se_file is not None:
                shown += ", which --se-file asks for"
            raise InputError(f"The {options.method} method does not take {flag_of(name)}{shown}.")


def _conflicts(options: FitOptions) -> Iterator[str]:
    fixed, bounded = list(options.fix or ()), [limit.name for limit in options.bounds or ()]
    limited = {*fixed, *bounded}
    if (options.p or "p" in limited) and options.model != "pella":
        yield f"p belongs to the pella model; the {options.model} model fixes it."
    if options.p and "p" in limited:
        yield "p is set by --p, so it cannot also be fixed or bounded."
    if len(limited) < len(fixed) + len(bounded):
        yield "A parameter is both fixed and bounded."
    if {"B0", "B0/K"} <= limited:
        yield "Fix or bound either B0 or B0/K, not both."
    if {"B0", "B0/K"} & limited and options.b0 == "k":
        yield "With --b0 k, B0 cannot be fixed or bounded."
    if (options.q == "blocks") != bool(options.q_breaks):
        yield "--q blocks and --q-breaks go together: give the years in which q changes."
    if options.extra_se and options.weights != "se":
        yield "--extra-se adds to standard errors, so it needs --weights se."
    if options.se_weights and options.weights != "se":
        yield "--se-weights goes with standard errors, so it needs --weights se."
    if options.creep_from is not None and options.creep is None:
        yield "--creep-from is the year that --creep is counted from, so give that too."
    if options.method == "aspic" and options.weights == "se":
        yield "The aspic method takes a weight for each index, not standard errors."
