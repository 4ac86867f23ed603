"""The Lowestoft (VPA) text files: a data file, a file of tuning fleets, or an index that lists a stock's files.

The format is that of Darby and Flatman (1994), Virtual Population Analysis: version 3.1 user guide.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from xlbridge.errors import InputError
from xlbridge.inputs.decoding import decodings
from xlbridge.methods.shared.numbers_by_age import OLDEST_AGE
from xlbridge.methods.shared.reading.age_table import MOST_YEARS, AgeTable, Content
from xlbridge.system.files import files_beside, read_file

_CONTENTS: dict[int, Content] = {
    2: "numbers",
    4: "weight",
    5: "m",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    22: "discards",
}
# A file of fleets starts with 100 plus their number. The other two kinds start with the code for the sex.
_FLEET_CODES = range(101, 200)
_NO_FLEETS = 100
_SEX_CODES = 1, 2
_LAST_YEAR = 9999
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?")
_MISSING = "na", "nan"
_BY_YEAR_AND_AGE, _BY_AGE, _ONE_VALUE = 1, 2, 3


def _numbers(line: str) -> list[float]:
    """Returns the numbers that start a line. A comment may follow them."""
    numbers = []
    for word in re.split(r"[\s,;]+", line.strip(" \t,;\x1a")):
        if word.casefold() not in _MISSING and not _NUMBER.fullmatch(word):
            break
        numbers.append(math.nan if word.casefold() in _MISSING else float(word.lower().replace("d", "e")))
    return numbers


class _Lines:
    """A file that is read line by line, passing over empty ones.

    `number` is that of the line last read, and `left` has those still to come, with the next one last.
    """

    def __init__(self, text: str, label: str) -> None:
        self.label = label
        first, *rest = text.splitlines() or [""]
        self.title, self.number = first.strip(" \t,;"), 1
        self.left = [(number, line) for number, line in enumerate(rest, start=2) if line.strip(" \t,;\x1a")][::-1]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.label}, line {self.number}: {problem}")

    def text(self, what: str) -> str:
        """Reads the next line. `what` names it in the error if the file has ended."""
        if not self.left:
            raise InputError(f"{self.label} ends at line {self.number}, before {what}.")
        self.number, line = self.left.pop()
        return line.strip(" \t,;")

    def numbers(self, count: int, what: str) -> list[float]:
        """Reads `count` numbers from the next line. Any more on it are passed over."""
        line = self.text(what)
        numbers = _numbers(line)
        if len(numbers) < count:
            raise self.error(f"{what} should be {count} numbers, but the line has {len(numbers)}: {line[:60]!r}.")
        return numbers[:count]

    def peek(self, ahead: int) -> str:
        """Returns the line that is this far ahead, without reading it. Past the end, it is empty."""
        return self.left[-ahead][1] if ahead <= len(self.left) else ""

    def span(self, what: str, most: int, longest: int) -> range:
        """Reads a first and a last value, neither above `most`, that span no more than `longest`."""
        first, last = self.numbers(2, f"the first and last {what}")
        if not (first.is_integer() and last.is_integer() and 0 <= first <= last <= most and last - first < longest):
            raise self.error(f"{first:g} to {last:g} is not a range of {what}s.")
        return range(int(first), int(last) + 1)

    def years(self) -> range:
        return self.span("year", _LAST_YEAR, MOST_YEARS)

    def ages(self) -> range:
        return self.span("age", OLDEST_AGE, OLDEST_AGE)


def _open(path: Path) -> _Lines | None:
    """Returns a file's lines, or None unless those after the title start as one of the three kinds of file does."""
    texts = decodings(read_file(path))
    if not texts:
        return None
    lines = _Lines(texts[0], str(path))
    codes, after = _numbers(lines.peek(1)), _numbers(lines.peek(2))
    years_follow = len(after) == 2 and 1000 < after[0] <= after[1]
    a_name_follows = bool(lines.peek(2)) and len(after) < 2
    is_data = len(codes) == 2 and codes[0] in _SEX_CODES and codes[1] in range(1, 30) and years_follow
    is_fleets_or_index = len(codes) == 1 and (codes[0] in _FLEET_CODES or codes[0] in _SEX_CODES) and a_name_follows
    return lines if is_data or is_fleets_or_index else None


def read_lowestoft(path: Path) -> list[AgeTable] | None:
    """Returns the tables in a file, or None if it has another format.

    An index gives its fleets, catches, stock weights, maturity and M.
    """
    if (lines := _open(path)) is None:
        return None
    codes = _numbers(lines.text(""))
    if len(codes) == 2:
        return [_data(lines, int(codes[1]))]
    if codes[0] in _FLEET_CODES:
        return _fleets(lines, int(codes[0]) - _NO_FLEETS)
    return list(_listed(lines, path))


def _data(lines: _Lines, code: int) -> AgeTable:
    years, ages = lines.years(), lines.ages()
    (layout,) = lines.numbers(1, "the code for the layout")
    if layout not in range(1, 6):
        raise lines.error(f"the code for the layout is {layout:g}, and should be from 1 to 5.")
    width = len(ages) if layout in (_BY_YEAR_AND_AGE, _BY_AGE) else 1
    years_given = years[:1] if layout in (_BY_AGE, _ONE_VALUE) else years
    rows = [lines.numbers(width, f"the values for {year}") for year in years_given]
    values = np.broadcast_to(rows, (len(years), len(ages)))
    content = _CONTENTS.get(code, "other")
    return AgeTable(Path(lines.label).stem, lines.label, years, ages, np.where(values < 0, np.nan, values), content)


def _fleets(lines: _Lines, count: int) -> list[AgeTable]:
    fleets = []
    for position in range(1, count + 1):
        title = " ".join(lines.text(f"fleet {position} of the {count} that it states").split())
        if len(_numbers(title)) > 2:
            raise lines.error("a fleet's name should be here. Has the fleet above more rows than the years it states?")
        years = lines.years()
        start, end = lines.numbers(4, "the sex, the effort code, and the start and end of the fishing")[2:]
        if not 0 <= start <= end <= 1:
            raise lines.error(
                f"the fishing should start and end within the year, from 0 to 1, not at {start:g} and {end:g}."
            )
        ages = lines.ages()
        rows = np.array(
            [lines.numbers(len(ages) + 1, f"the effort and the catches of {title} in {year}") for year in years]
        )
        effort = np.where(rows[:, 0] > 0, rows[:, 0], np.nan)
        values = np.where(rows[:, 1:] < 0, np.nan, rows[:, 1:]) / effort[:, None]
        fleets.append(
            AgeTable(
                title, f"{lines.label}, fleet {title}", years, ages, values, timing=(start + end) / 2, effort=effort
            )
        )
    if lines.left:
        lines.text("")
        message = (
            f"{lines.label} states {count} as its number of fleets, so all from line {lines.number} on is not used."
        )
        fleets[0] = fleets[0].warning("unused_fleets", message)
    return fleets


def _listed(lines: _Lines, index: Path) -> Iterator[AgeTable]:
    """Yields the tables of the files that an index lists, which lie beside it.

    Groups list the files in differing orders, so each is known by its own code.
    """
    beside = {path.name.casefold(): path for path in files_beside(index)}
    while lines.left:
        name = PureWindowsPath(lines.text("").strip("\"'")).name
        if not name.strip("*"):
            continue
        if name.casefold() not in beside:
            raise lines.error(f"it lists {name}, which is not in its folder.")
        listed = _open(beside[name.casefold()])
        if listed is None:
            continue
        codes = _numbers(listed.text(""))
        if codes[0] in _FLEET_CODES:
            yield from _fleets(listed, int(codes[0]) - _NO_FLEETS)
        elif int(codes[-1]) in _CONTENTS:
            table = _data(listed, int(codes[-1]))
            yield replace(table, content="catch") if table.content == "numbers" else table
