"""Reads ASPIC 5 input files (Prager's manual, section 6).

The lines that tune ASPIC's search are read but not needed.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import LARGEST_SEED, MAX_REPLICATES
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.account import Account
from xlbridge.inputs.decoding import decodings
from xlbridge.methods.production.model.aspic.model import Model, Moment, Survey
from xlbridge.methods.production.model.names import Loss
from xlbridge.methods.production.reading.catches import MAX_YEARS
from xlbridge.methods.production.reading.notes import Notes, runs_of
from xlbridge.numerics.arrays import Floats
from xlbridge.system.files import Parcel, read_file

MAX_SURVEYS = 10
# ASPIC's own confidence level, in per cent.
USUAL_LEVEL = 80.0

_START = re.compile(r"\s*['\"]?(?:FIT|BOT|IRF)\b['\"]?\s*(?:#.*)?[\r\n]|\s*ASPIC-V\d", re.IGNORECASE)
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|([^\s,]+)""")
# Each type of series, with the moment of the year whose biomass it sees.
_MOMENTS: dict[str, Moment] = {
    "CC": "mean",  # CPUE and catch
    "CE": "mean",  # effort and catch
    "I0": "start",  # an index
    "I1": "mean",
    "I2": "end",
    "B0": "start",  # absolute biomass
    "B1": "mean",
    "B2": "end",
}
_WITH_CATCH = "CC", "CE"
_ABSOLUTE = "B0", "B1", "B2"
_LOSSES: dict[str, Loss] = {"SSE": "sse", "LAV": "lav"}
_FIRST_BYTES = 400
_FIRST_SHARE_BOUNDS = 0.005, 10.0
_SMALLEST, _LARGEST = 1e-30, 1e30


@dataclass(frozen=True)
class AspicFile:
    """The model that an ASPIC file describes, and the bootstrap that it asks for."""

    model: Model
    replicates: int
    # The confidence level of the bias-corrected limits, in per cent.
    level: float
    seed: int
    warnings: tuple[Notice, ...]
    account: Account = field(default_factory=Account)


class _FileOptions(NamedTuple):
    """The options in the file's opening lines that bear on the result."""

    loss: Loss
    replicates: int
    level: float
    largest_rate: float
    penalty: float


class _SeriesOptions(NamedTuple):
    """What the file says of a series before it gives the data."""

    weight: float
    starting_q: float
    estimate_q: bool


class _Lines:
    """A file's lines, read as Fortran reads them.

    Blank lines are passed over, and so is whatever follows the values wanted, which is left in `rest`.
    """

    def __init__(self, text: str, label: str) -> None:
        self._lines = ((number, line) for number, line in enumerate(text.splitlines(), start=1) if line.strip())
        self._label = label
        self._number = 0
        self.rest: list[str] = []
        # The lines that have numbers after the values wanted, and before any comment.
        self.longer: list[int] = []

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._label}, line {self._number}: {problem}")

    def words(self, what: str, count: int = 1) -> list[str]:
        """Returns the first `count` words of the next line. `what` is what an error calls them."""
        self._number, line = next(self._lines, (self._number, ""))
        if not line:
            raise self.error(f"the file ends here, before {what}.")
        on_line = ["".join(groups) for groups in _WORD.findall(line)]
        if len(on_line) < count:
            raise self.error(f"{what} needs {count} values, and there are {len(on_line)}.")
        self.rest = on_line[count:]
        if self.rest and not math.isnan(_number(self.rest[0])):
            self.longer.append(self._number)
        return on_line[:count]

    def numbers(self, what: str, count: int = 1, least: float = -_LARGEST, most: float = _LARGEST) -> list[float]:
        words = self.words(what, count)
        for word in words:
            if not least <= _number(word) <= most:
                raise self.error(f"{what} must be a number{_range_in_words(least, most)}, not {word[:40]!r}.")
        return list(map(_number, words))

    def whole(self, what: str, least: int, most: int) -> int:
        (number,) = self.numbers(what, 1, least, most)
        if not number.is_integer():
            raise self.error(f"{what} must be a whole number, not {number:g}.")
        return int(number)

    def the_rest(self) -> dict[int, float]:
        """Returns the number that starts each remaining line, by line, for those that start with one."""
        starts = {number: _number(re.split(r"[\s,]", line.strip())[0]) for number, line in self._lines}
        return {number: start for number, start in starts.items() if not math.isnan(start)}

    def supported(self, what: str, word: str, allowed: Sequence[str]) -> str:
        """Returns the word in capitals, if it is one of those allowed."""
        if word.upper() not in allowed:
            raise self.error(f"the {what} {word[:40]} is not supported. xlbridge takes {' or '.join(allowed)}.")
        return word.upper()


def _range_in_words(least: float, most: float) -> str:
    upper = "" if most == _LARGEST else f" and at most {most:,.0f}"
    if least == -_LARGEST:
        return upper
    lower = " above 0" if least == _SMALLEST else f" of at least {least:g}"
    return lower + upper


def _number(word: str) -> float:
    """Returns the word's value, or NaN. Fortran may write an exponent with a d."""
    try:
        return float(word.lower().replace("d", "e"))
    except ValueError:
        return math.nan


def read_aspic(path: Path | Parcel) -> AspicFile | None:
    """Reads an ASPIC file, or returns None for a file of another kind."""
    data = read_file(path)
    if not _START.match(_text(data[:_FIRST_BYTES])) and path.suffix.lower() != ".inp":
        return None
    return _parse(_text(data), str(path))


def _text(data: bytes) -> str:
    """Returns the likeliest decoding of the bytes, or an empty string if they are not text."""
    return next(iter(decodings(data)), "")


def _parse(text: str, label: str) -> AspicFile:
    lines = _Lines(text, label)
    options = _file_options(lines)
    series_options, bounds, guess = _parameters(lines)
    seed = lines.whole("the random seed", 0, LARGEST_SEED)
    length = lines.whole("the number of years", 1, MAX_YEARS)

    years: list[float] = []
    catch = np.zeros(length)
    surveys, warnings, notes = [], [], Notes()
    notes.use(label, "the opening lines", "the model, its bounds and its bootstrap")
    notes.leave(label, "the lines that tune ASPIC's search", "xlbridge has a search of its own.")
    lines.longer.clear()
    for series in series_options:
        (name,) = lines.words("a series' title")
        kind = lines.supported("type of series", lines.words("a series' type")[0], tuple(_MOMENTS))
        q = _known_q(kind, series)
        if q == 0:
            raise lines.error(f"the q of {name!r} is fixed at 0.")
        index, caught = _series(lines, kind, years, length)
        catch += caught
        _account_for(name, kind, series, has_an_index=bool((index > 0).any()), label=label, notes=notes)
        if (index == 0).any():
            listed = ", ".join(f"{year:.0f}" for year in np.array(years)[index == 0])
            message = f"{name!r} is zero in {listed}. A zero has no logarithm, so the fit has no index there."
            warnings.append(Notice("zero_index", message))
        if (index > 0).any():
            surveys.append(Survey(name, np.where(index > 0, index, np.nan), _MOMENTS[kind], series.weight, q))
        else:
            warnings.append(Notice("no_index", f"{name!r} has no index in any year, so only its catch is used."))
    for first, last in runs_of(lines.longer):
        notes.leave(label, _lines_in_words(first, last), "Its last numbers are more than its type of series has.")
    if lines.longer:
        message = f"Some lines of data, from line {lines.longer[0]}, have more numbers than their type of series has."
        warnings.append(Notice("unused_column", f"{message} ASPIC passes over them too."))
    rest = lines.the_rest()
    for first, last in runs_of(rest):
        notes.leave(
            label, _lines_in_words(first, last), "It comes after all the series and years that the file counts."
        )
    if years[-1] + 1 not in rest.values() and rest:
        message = f"The file counts {len(series_options)} series, so the numbers from line {min(rest)} are left out."
        warnings.append(Notice("unused_rows", message))
    elif rest:
        message = f"The file says that it has {length} years, so those after {years[-1]:.0f} are left out."
        warnings.append(Notice("extra_years", message))
    if not catch.any() or not any(survey.weight for survey in surveys):
        raise InputError(f"{label}: a fit needs a CC or CE series with some catch, and an index with some weight.")
    model = Model(
        np.array(years, dtype=int),
        catch,
        tuple(surveys),
        bounds,
        loss=options.loss,
        penalty=options.penalty,
        largest_rate=options.largest_rate,
        own_bounds=True,
        guess=guess,
    )
    return AspicFile(model, options.replicates, options.level, seed, tuple(warnings), notes.account)


def _lines_in_words(first: int, last: int) -> str:
    return f"line {first}" if first == last else f"lines {first} to {last}"


def _account_for(name: str, kind: str, series: _SeriesOptions, has_an_index: bool, label: str, notes: Notes) -> None:
    if kind in _WITH_CATCH:
        notes.use(label, name, "catch")
    if has_an_index and series.weight:
        notes.use(label, name, "absolute biomass" if kind in _ABSOLUTE else "an index")
    elif has_an_index:
        notes.leave(label, name, "Its index has a weight of 0, so it is shown but has no bearing on the fit.")
    if series.estimate_q or kind in _ABSOLUTE:
        notes.leave(label, "the starting values of q", "A q that is not fixed needs no search.")


def _file_options(lines: _Lines) -> _FileOptions:
    """Reads from the mode to the penalty on B1."""
    (mode,) = lines.words("the mode")
    if mode.upper().startswith("ASPIC-V"):
        raise lines.error("this is an ASPIC 7 file, and only the format of ASPIC 5 is supported.")
    mode = lines.supported("mode", mode, ("FIT", "BOT"))
    lines.words("the title")
    shape, conditioning, loss = lines.words("the shape, conditioning and objective", 3)
    lines.supported("shape", shape, ("LOGISTIC",))
    lines.supported("conditioning", conditioning, ("YLD",))
    loss = lines.supported("objective", loss, tuple(_LOSSES))
    lines.numbers("the verbosity")
    trials = lines.whole("the number of bootstrap trials", 0, MAX_REPLICATES)
    level = _number(lines.rest[0]) if lines.rest else USUAL_LEVEL
    for what in ("the Monte Carlo search", "the simplex tolerance", "the restart tolerance", "the tolerance for F"):
        lines.numbers(what)
    (largest_rate,) = lines.numbers("the maximum F", least=_SMALLEST)
    (penalty,) = lines.numbers("the weight of the penalty on B1 > K", least=0)
    return _FileOptions(
        loss=_LOSSES[loss],
        replicates=trials if mode == "BOT" else 0,
        level=level if 1 <= level <= 99 else USUAL_LEVEL,
        largest_rate=largest_rate,
        penalty=penalty,
    )


def _parameters(lines: _Lines) -> tuple[list[_SeriesOptions], Floats, tuple[float, float, float]]:
    """Reads from the number of series to the bounds. Returns each series' options, the bounds and the guesses."""
    count = lines.whole("the number of series", 1, MAX_SURVEYS)
    weights = lines.numbers("each series' weight", count, least=0)
    (share,) = lines.numbers("the starting B1/K", least=_SMALLEST)
    (msy,) = lines.numbers("the starting MSY", least=_SMALLEST)
    (k,) = lines.numbers("the starting K", least=_SMALLEST)
    starting_q = lines.numbers("each starting q", count, least=0)
    flags = lines.numbers("each flag for estimating", count + 3, least=0, most=1)
    free_share, free_msy, free_k, *free_q = map(bool, flags)
    bounds = [
        _bounds(lines, "MSY", msy, free_msy),
        _bounds(lines, "K", k, free_k),
        _FIRST_SHARE_BOUNDS if free_share else (share, share),
    ]
    series = [_SeriesOptions(weight, q, free) for weight, q, free in zip(weights, starting_q, free_q, strict=True)]
    return series, np.array(bounds), (msy, k, share)


def _known_q(kind: str, series: _SeriesOptions) -> float | None:
    """Returns the series' catchability, or None if it is to be estimated."""
    if kind in _ABSOLUTE:
        return 1.0
    return None if series.estimate_q else series.starting_q


def _bounds(lines: _Lines, name: str, start: float, free: bool) -> tuple[float, float]:
    """Reads a parameter's bounds. One that is not free is held at its starting value."""
    least, most = lines.numbers(f"each bound on {name}", 2, _SMALLEST if free else 0)
    if free and least >= most:
        raise lines.error(f"the lower bound on {name} must be below the upper.")
    return (least, most) if free else (start, start)


def _series(lines: _Lines, kind: str, years: list[float], length: int) -> tuple[Floats, Floats]:
    """Returns a series' index, which is negative where it is missing, and its catch. The first fills in `years`."""
    has_catch = kind in _WITH_CATCH
    rows = []
    for position in range(length):
        year, value, *rest = lines.numbers(f"a year's row of a {kind} series", 3 if has_catch else 2)
        caught = rest[0] if has_catch else 0.0
        if position == len(years):
            years.append(years[-1] + 1 if years else year)
        if year != years[position] or not year.is_integer() or not 0 <= year < 10_000:
            raise lines.error(f"the year is {year:g}, where {years[position]:.0f} was expected.")
        if caught < 0:
            raise lines.error(
                f"the catch for {year:.0f} is missing. An unknown catch is not a zero: give your best estimate."
            )
        if kind == "CE":
            value = caught / value if value > 0 else -1
        rows.append((value, caught))
    index, catch = np.array(rows, dtype=float).T
    return index, catch
