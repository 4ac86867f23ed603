"""The Lowestoft (VPA) format: a table of data, or a file of tuning fleets.

It is that of Darby and Flatman (1994), Virtual Population Analysis: version 3.1 user guide. As in SAM's `read.ices`, a
file is known by its shape, and not by the codes on its second line. The codes from 21 up are FLCore's.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from xlbridge.errors import InputError, Notice
from xlbridge.methods.shared.reading.age_table import UNUSED_DATA, AgeFile, AgeTable, Leftover, named_span, runs, span
from xlbridge.methods.shared.reading.contents import Content
from xlbridge.methods.shared.reading.lowestoft_lines import Line, Lines
from xlbridge.numerics.arrays import Floats
from xlbridge.wording import counted

_CONTENTS: dict[float, Content] = {
    2: "numbers",
    3: "landings_weight",
    4: "weight",
    5: "m",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    22: "discards",
    23: "discards_weight",
    25: "catch",
    26: "catch_weight",
    27: "f",
    28: "stock_numbers",
}
_TONNAGE_CODES = 1, 21, 24
# A file of fleets starts with 100 plus their number. A table starts with the code for the sex.
_FLEET_CODES = range(101, 200)
_NO_FLEETS = 100
_SEX_CODES = 1, 2
_BY_YEAR_AND_AGE, _BY_AGE, _ONE_VALUE = 1, 2, 3
_LAYOUTS = range(1, 6)
# The years are looked for among so many lines, since a title may take several.
_LINES_SEARCHED = 8


def read_lowestoft(lines: Lines, title: str) -> AgeFile | None:
    """Returns the table or the fleets in these lines, or None if they have another format. A table gets the `title`."""
    after = [*lines.all[1:], None]
    # SAM allows a fleet's name to start as a comment does.
    body = [
        line
        for line, below in zip(lines.all, after, strict=False)
        if not line.is_comment or (below and below.is_years and _has_fleets(lines.all))
    ]
    at = next((at for at, line in enumerate(body[:_LINES_SEARCHED]) if line.is_years), 0)
    if not at or any(len(line.numbers) > 2 for line in body[1 : at - 1]):
        return None
    if _is_table(body, at):
        lines.refuse_doubtful_numbers()
        file = AgeFile([_table(lines, body[at - 1].numbers, body[at:], title)])
    elif _starts_a_fleet(body, at - 1) or (at > 1 and _stated_count(body[at - 2])):
        lines.refuse_doubtful_numbers()
        file = _fleets(lines, body[at - 1 :], _stated_count(body[at - 2]) if at > 1 else None)
    else:
        return None
    kept = {line.number for line in body}
    comments = [line for line in lines.all[1:] if line.number not in kept and any(map(str.isdigit, line.text))]
    notes = [Leftover(lines.label, lines.place([line]), "It is a comment.") for line in comments]
    return file._replace(leftovers=(*file.leftovers, *notes))


def _has_fleets(body: list[Line]) -> bool:
    return any(_starts_a_fleet(body, at) for at in range(_LINES_SEARCHED))


def _is_table(body: list[Line], years: int) -> bool:
    """Returns whether the years, which are at this position, follow a table's codes or come before its layout."""
    codes, below = body[years - 1].numbers, [len(line.numbers) for line in body[years + 1 : years + 3]]
    has_codes = len(codes) == 2 and codes[0] in _SEX_CODES and codes[1] in range(1, 30)
    return has_codes or (below == [2, 1] and body[years + 2].numbers[0] in _LAYOUTS)


def _starts_a_fleet(body: list[Line], at: int) -> bool:
    """Returns whether a name at this position has under it a fleet's years, its codes and timing, and its ages."""
    header = body[at + 1 : at + 4]
    return len(header) == 3 and header[0].is_years and len(header[1].numbers) == 4 and len(header[2].numbers) >= 2


def _stated_count(line: Line) -> int | None:
    code = line.numbers[0] if len(line.numbers) == 1 else 0
    return int(code) - _NO_FLEETS if code in _FLEET_CODES else None


def _need(lines: Lines, body: list[Line], count: int, what: str) -> None:
    if len(body) < count:
        raise InputError(f"{lines.label} ends at {lines.place(body[-1:])}, before {what}.")


def _table(lines: Lines, codes: list[float], body: list[Line], title: str) -> AgeTable:
    """Reads a table whose `body` starts at its years."""
    _need(lines, body, 4, "its values")
    years, ages = lines.years(body[0]), lines.ages(body[1])
    (layout,) = lines.numbers(body[2], 1, "the code for the layout")
    if layout not in _LAYOUTS:
        raise lines.error(body[2], f"the code for the layout is {layout:g}, and should be from 1 to 5.")
    rows, is_by_age = body[3:], layout in (_BY_YEAR_AND_AGE, _BY_AGE)
    if layout == _BY_AGE and len(rows[0].numbers) < len(ages):
        # The one row may run on over several lines.
        rows = [rows[0]._replace(numbers=[number for row in rows for number in row.numbers])]
    given_years = None if layout in (_BY_AGE, _ONE_VALUE) else years
    block = _Block(lines, "", "the values", given_years, len(ages) if is_by_age else 1)
    values = np.broadcast_to(block.read(body[2], rows, ages if is_by_age else None), (len(years), len(ages)))
    code = codes[1] if len(codes) > 1 else 0
    content = "tonnage" if code in _TONNAGE_CODES and not is_by_age else _CONTENTS.get(code, "other")
    return AgeTable(
        title,
        lines.label,
        years,
        ages,
        values,
        content,
        source=lines.label,
        leftovers=tuple(block.leftovers),
        is_lowestoft=True,
        is_whole_catch=content == "catch",
    )


class _Block:
    """Reads the rows under one header, and notes in `leftovers` the numbers that the header does not allow for.

    There is a row of `width` numbers for each of the `years`, or without them one row. `fleet` may be empty.
    """

    def __init__(self, lines: Lines, fleet: str, what: str, years: range | None, width: int) -> None:
        self._lines, self._fleet, self._what, self._years, self._width = lines, fleet, what, years, width
        self.leftovers: list[Leftover] = []

    def read(self, header: Line, rows: list[Line], ages: range | None) -> Floats:
        """Returns the numbers, with NaN for a negative one, which means that it is missing."""
        lines, years = self._lines, self._years
        count = len(years) if years else 1
        subjects = [f"{self._what} in {year}" for year in years] if years else [self._what]
        for row, subject in zip(rows, subjects, strict=False):
            lines.numbers(row, self._width, subject)
        if len(rows) < count:
            stated = f"The header states {span(years)}, which needs {count}. " if years else ""
            raise lines.error(
                rows[-1] if rows else header,
                f"{self._what} stop after {counted(len(rows), 'row')}. {stated}Correct the header, or add the rows.",
            )
        numbers = self._without_labels(rows[:count])
        self._note_columns(numbers, ages)
        self._note_rows([row for row in rows[count:] if any(map(str.isdigit, row.text))], rows[0])
        values = np.array([row[: self._width] for row in numbers])
        return np.where(values < 0, np.nan, values)

    def _leave(self, heading: str, reason: str, code: str | None = None) -> None:
        heading = f"{self._fleet}, {heading}" if self._fleet else heading
        self.leftovers.append(Leftover(self._lines.label, heading, reason, code))

    def _without_labels(self, rows: list[Line]) -> list[list[float]]:
        """Returns each row's numbers, less any year that labels it at either end. A label must fit the header."""
        numbers, years = [row.numbers for row in rows], self._years
        if not years or len(years) < 2 or any(len(row) <= self._width for row in numbers):
            return numbers
        for end, kept in ((0, slice(1, None)), (-1, slice(-1))):
            labels = [row[end] for row in numbers]
            steps = [later - earlier == 1 for earlier, later in pairwise(labels)]
            if 2 * sum(steps) > len(steps) and all(1000 < label < 3000 for label in labels):
                for row, label, year in zip(rows, labels, years, strict=True):
                    if label != year:
                        problem = f"it is labelled {label:g}, but by the header's years, {span(years)}, it is {year}."
                        raise self._lines.error(row, f"{problem} Correct the one that is wrong.")
                self._leave("the year on each row", "It only labels the row, and agrees with the header.")
                return [row[kept] for row in numbers]
        return numbers

    def _note_columns(self, numbers: list[list[float]], ages: range | None) -> None:
        beyond = [row[self._width :] for row in numbers]
        if not (most := max(map(len, beyond))):
            return
        code = UNUSED_DATA if any(number > 0 for row in beyond for number in row) else None
        if ages:
            heading = f"the numbers after age {ages[-1]}"
            reason = f"The header states {named_span('age', ages)}, and the rows go on for {counted(most, 'column')}."
            self._leave(heading, f"{reason} If those are older ages, correct the header.", code)
        else:
            self._leave("the numbers after the first on each row", "The header allows for only one.", code)

    def _note_rows(self, extra: list[Line], first: Line) -> None:
        if not extra:
            return
        place, years = self._lines.place(extra), self._years
        if not any(row.numbers for row in extra):
            self._leave(place, "It is a note under the table.")
        elif years:
            reason = f"The header states {span(years)}, and the rows are counted from the top. If a year was added"
            self._leave(f"{place}, after {years[-1]}", f"{reason}, correct the header.", UNUSED_DATA)
        else:
            code = None if all(row.numbers == first.numbers for row in extra) else UNUSED_DATA
            self._leave(place, "The code for the layout says that one row serves for all years.", code)


def _fleets(lines: Lines, body: list[Line], stated: int | None) -> AgeFile:
    """Reads the fleets, which start at the first line of `body`. Those after the `stated` number are spare."""
    starts = [
        at
        for at in range(1, len(body) - 1)
        if body[at + 1].is_years and (_starts_a_fleet(body, at) or not body[at].numbers)
    ]
    fleets, leftovers, warnings = [], [], []
    for position, (start, stop) in enumerate(pairwise([0, *starts, len(body)])):
        if stated is None or position < stated:
            fleets.append(_fleet(lines, body[start:stop]))
            continue
        try:
            fleets.append(replace(_fleet(lines, body[start:stop]), content="spare_fleet"))
        except InputError:
            reason = f"It comes after the {counted(stated, 'fleet')} that the file states, and cannot be read."
            leftovers.append(Leftover(lines.label, _name(body[start]), reason, "unused_fleets"))
    if stated and len(fleets) < stated:
        message = f"{lines.label} states {counted(stated, 'fleet')}, and has only {len(fleets)}. Was it cut short?"
        warnings.append(Notice("missing_fleets", message))
    return AgeFile(fleets, tuple(leftovers), tuple(warnings))


def _name(line: Line) -> str:
    return " ".join(line.text.strip('"').split())


def _fleet(lines: Lines, body: list[Line]) -> AgeTable:
    title = _name(body[0])
    _need(lines, body, 4, f"the ages of {title}")
    years = lines.years(body[1])
    start, end = lines.numbers(body[2], 4, "the sex, the effort code, and the start and end of the fishing")[2:]
    if not 0 <= start <= end <= 1:
        problem = f"the fishing should start and end within the year, from 0 to 1, not at {start:g} and {end:g}."
        raise lines.error(body[2], problem)
    # SAM gives a negative age to an index of biomass.
    is_biomass = lines.numbers(body[3], 2, "the first and last age")[0] < 0
    ages = range(1) if is_biomass else lines.ages(body[3])
    block = _Block(lines, title, f"the effort and the catches of {title}", years, len(ages) + 1)
    rows = block.read(body[3], body[4:], None if is_biomass else ages)
    effort = np.where(rows[:, 0] > 0, rows[:, 0], np.nan)
    table = AgeTable(
        title,
        f"{lines.label}, fleet {title}",
        years,
        ages,
        rows[:, 1:] / effort[:, None],
        "biomass_index" if is_biomass else "numbers",
        timing=(start + end) / 2,
        effort=None if is_biomass else effort,
        source=lines.label,
        part=title,
        is_lowestoft=True,
    )
    idle = np.array(years)[np.isnan(effort) & (rows[:, 1:] > 0).any(axis=1)].tolist()
    no_effort = [table.leftover(named_span("year", run), "It has no effort.", UNUSED_DATA) for run in runs(idle)]
    return replace(table, leftovers=(*block.leftovers, *no_effort))
