"""The lines of a Lowestoft file, or of a sheet that one was pasted into, as numbers and comments."""

import math
import re
from typing import NamedTuple

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError
from xlbridge.inputs.numbers import is_missing, proven_mark, reads_two_ways, to_number
from xlbridge.inputs.tables import Table
from xlbridge.methods.shared.numbers_by_age import OLDEST_AGE
from xlbridge.methods.shared.reading.age_table import MOST_YEARS

_FIRST_YEAR, _LAST_YEAR = 1000, 9999
_PADDING = " \t,;\x1a\ufeff\u00a0\u200b"
# Fortran writes an exponent with a D as well.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")
_LIKE_NUMBERS = re.compile(r"[-+\d.,eE]*\d[-+\d.,eE]*")
_YEARS_WITH_A_COMMA = re.compile(r'"?\d{4}"? *, *"?\d{4}\b')
_EMPTY_CELL = re.compile(r"(?<=[,;]) *(?=[,;])")


class Line(NamedTuple):
    """A line that is not empty: the `numbers` that start it, and the `rest`, which is a comment or a name."""

    number: int
    text: str
    numbers: list[float]
    rest: str

    @property
    def is_years(self) -> bool:
        return len(self.numbers) == 2 and _FIRST_YEAR < self.numbers[0] <= self.numbers[1] <= _LAST_YEAR

    @property
    def is_comment(self) -> bool:
        return self.text.startswith("#") and not self.numbers


def _words(text: str, commas_separate: bool) -> list[str]:
    cells = _EMPTY_CELL.sub("NA", text)
    words = re.split(r"[\s,;]+" if commas_separate else r"[\s;]+", cells)
    return [word[1:-1] if len(word) > 2 and word[0] == word[-1] == '"' else word for word in words]


def _line(number: int, text: str, commas_separate: bool, mark: DecimalMark) -> Line:
    words, numbers = _words(text, commas_separate), []
    for word in words:
        before_comment = word if is_missing(word) else word.partition("#")[0]
        is_gap = bool(before_comment) and is_missing(before_comment)
        value = math.nan if is_gap else to_number(_FORTRAN_EXPONENT.sub("e", before_comment), mark)
        if value is None or math.isinf(value):
            break
        numbers.append(value)
        if before_comment != word:
            return Line(number, text, numbers, text[text.index("#") :])
    return Line(number, text, numbers, " ".join(words[len(numbers) :]))


class Lines:
    """The lines that are not empty, with what messages call their file. `unit` is "line", or "row" for a sheet."""

    def __init__(self, texts: dict[int, str], label: str, decimal: DecimalMark | None, unit: str = "line") -> None:
        self.label, self.unit = label, unit
        kept = {number: stripped for number, text in texts.items() if (stripped := text.strip(_PADDING))}
        words = {
            word: number
            for number, text in reversed(kept.items())
            if not text[0].isalpha() and number > 1
            for word in _words(text.partition("#")[0], commas_separate=False)
            if _LIKE_NUMBERS.fullmatch(word)
        }
        with_commas = [word for word in words if "," in word]
        commas_separate = any(map(_YEARS_WITH_A_COMMA.match, kept.values())) or any(
            to_number(word, ",") is None and to_number(word, ".") is None for word in with_commas
        )
        mark = "." if commas_separate else decimal or proven_mark(words)
        # A number that could be read two ways matters only once the file is known to have this format.
        doubtful = [word for word in with_commas if mark is None and reads_two_ways(word)]
        self._doubtful = (words[doubtful[-1]], doubtful[-1]) if doubtful else None
        self.all = [_line(number, text, commas_separate, mark or ".") for number, text in kept.items()]

    @classmethod
    def of_text(cls, text: str, label: str, decimal: DecimalMark | None) -> "Lines":
        return cls(dict(enumerate(re.split(r"\r\n|\r|\n", text), start=1)), label, decimal)

    @classmethod
    def of_sheet(cls, table: Table, decimal: DecimalMark | None) -> "Lines":
        """Takes each row as a line, whether it is spread over cells or stands in one."""
        texts = {}
        for number, row in table.rows.items():
            cells = [row.get(column, "NA") for column in range(min(row), max(row) + 1)] if row else []
            texts[number] = " ".join(_spelled(cell, decimal) if isinstance(cell, float) else cell for cell in cells)
        return cls(texts, table.label, decimal, "row")

    def refuse_doubtful_numbers(self) -> None:
        if self._doubtful:
            number, word = self._doubtful
            raise InputError(
                f"{self.label}, {self.unit} {number}: {word} could be in thousands or have decimals. Give the decimal "
                "mark with --decimal."
            )

    def error(self, line: Line, problem: str) -> InputError:
        return InputError(f"{self.label}, {self.unit} {line.number}: {problem}")

    def place(self, lines: list[Line]) -> str:
        """Returns words such as "line 7" or "rows 7 to 9"."""
        first, last = lines[0].number, lines[-1].number
        return f"{self.unit} {first}" if first == last else f"{self.unit}s {first} to {last}"

    def numbers(self, line: Line, count: int, what: str) -> list[float]:
        """Returns the first `count` numbers of a line, or refuses it. `what` names them."""
        if len(line.numbers) < count:
            found = f"the {self.unit} has {len(line.numbers)}: {line.text[:60]!r}"
            raise self.error(line, f"{what} should be {count} number{'s' if count > 1 else ''}, but {found}.")
        return line.numbers[:count]

    def years(self, line: Line) -> range:
        return self._span(line, "year", _LAST_YEAR, MOST_YEARS)

    def ages(self, line: Line) -> range:
        return self._span(line, "age", OLDEST_AGE, OLDEST_AGE)

    def _span(self, line: Line, what: str, most: int, longest: int) -> range:
        """Reads a first and a last value, neither above `most`, that span no more than `longest`."""
        first, last = self.numbers(line, 2, f"the first and last {what}")
        if not (first.is_integer() and last.is_integer() and 0 <= first <= last <= most and last - first < longest):
            raise self.error(line, f"{first:g} to {last:g} is not a range of {what}s.")
        return range(int(first), int(last) + 1)


def _spelled(number: float, decimal: DecimalMark | None) -> str:
    return repr(number).removesuffix(".0").replace(".", decimal or ".")
