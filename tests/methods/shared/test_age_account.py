"""Change any number in a file of ages, and either what is read changes, or the account names that number's place."""

import re
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest

from xlbridge.methods.escape.options import EscapeOptions
from xlbridge.methods.escape.reading.escapes import read_escapes
from xlbridge.methods.surba.options import SurbaOptions
from xlbridge.methods.surba.reading.indices import read_surveys
from xlbridge.methods.vpa.options import VpaOptions
from xlbridge.methods.vpa.reading.tuning import read_catches_and_fleets

YEARS, AGES = range(2001, 2009), range(1, 7)
CHANGES = 25


class Spot(NamedTuple):
    """A simulated number, and the names by which an account could know its place."""

    value: float
    year: int | None = None
    age: int | None = None
    fleet: str = ""
    column: str = ""


class Simulated:
    """Draws tables as rows of cells. Each has more in it than a method takes."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def spot(self, *place, **names):
        return Spot(round(self.random.uniform(0.2, 0.9), 4), *place, **names)

    def wide(self, years=YEARS, ages=AGES):
        rows = [[year, *(self.spot(year, age) for age in ages), self.spot(column="hauls")] for year in years]
        return [
            ["Samples", self.spot(), self.spot()],
            ["year", *ages, "hauls"],
            *rows,
            ["Mean", *(self.spot() for _ in ages)],
        ]

    def across(self):
        return [
            ["Samples", self.spot(), self.spot()],
            ["age", *YEARS],
            *([age, *(self.spot(year, age) for year in YEARS)] for age in AGES),
        ]

    def long(self):
        places = [(year, age, fleet) for fleet in "AB" for year in range(2000, 2010) for age in range(8)]
        rows = [[fleet, year, age, self.spot(year, age, fleet), self.spot(column="cv")] for year, age, fleet in places]
        return [["fleet", "year", "age", "value", "cv"], *rows]

    def lowestoft(self, code, years=YEARS):
        """It has a row and a column more than its header states."""
        rows = [[self.spot(year, age) for age in range(1, 8)] for year in range(years.start, years.stop + 1)]
        return [["Simulated"], [1, code], [years[0], years[-1]], [1, 6], [1], *rows]

    def fleets(self):
        rows = [["Simulated"], [103]]
        for fleet, first, last in (("A", 0, 6), ("B", 2, 4), ("Eggs", -1, -1), ("Spare", 1, 3)):
            rows += [[fleet], [2000, 2009], [1, 1, 0.25, 0.5], [first, last]]
            for year in range(2000, 2011):
                rows.append(
                    [self.spot(year, fleet=fleet), *(self.spot(year, age, fleet) for age in range(first, last + 2))]
                )
        return rows

    def stock(self):
        codes = {"ton": 1, "n": 2, "cwt": 3, "swt": 4, "nat": 5, "ogive": 6, "fp": 7, "mp": 8, "disc": 22, "nat2": 5}
        files = {
            f"{name}.dat": self.lowestoft(code, range(2001, 2009 + (code in (4, 5)))) for name, code in codes.items()
        }
        files["fleets.dat"] = self.fleets()
        return files | {"stock.idx": [["Simulated"], [1], *([name] for name in files)]}

    def workbook(self):
        longer = range(2000, 2010), range(8)
        sheets = {"Catch": self.wide(), "M": self.wide(*longer), "sw": self.lowestoft(2), "Trawl": self.wide(*longer)}
        return {"book.xlsx": sheets | {"F": self.wide(), "Notes": [["Price", self.spot(), self.spot()]]}}


def of_catches(catches):
    return [catches.catch, catches.m, catches.weight, catches.maturity, catches.catch_weight, catches.before_spawning]


def by_vpa(**options):
    data = read_catches_and_fleets(VpaOptions.checked(**options))
    ending = [fleet.values for fleet in data.ending.fleets] if data.method == "xsa" else list(data.ending)
    return of_catches(data.catch_data.catches) + ending, data.catch_data.provenance.account


def by_escape(**options):
    data = read_escapes(EscapeOptions.checked(**options))
    return [*of_catches(data.escapes.catches), data.escapes.discards, *data.escapes.terminal], data.provenance.account


def by_surba(**options):
    read = read_surveys(SurbaOptions.checked(**options))
    return [read.data.m, read.data.weight, read.data.maturity, *(one.values for one in read.data.surveys)], read.account


KINDS = {
    "wide": (
        lambda draw: {"c.csv": draw.wide(), "f.csv": draw.wide(), "w.csv": draw.across()},
        lambda: by_vpa(catch="c.csv", terminal_f="f.csv", m=0.2, weights="w.csv", ages="2-5", years="2002-2007"),
    ),
    "long": (
        lambda draw: {"c.csv": draw.across(), "t.csv": draw.long()},
        lambda: by_vpa(catch="c.csv", tuning="t.csv", fleets="B", m=0.2, plus_group=5),
    ),
    "lowestoft": (
        lambda draw: {"c.dat": draw.lowestoft(2), "m.dat": draw.lowestoft(2), "t.dat": draw.fleets()},
        lambda: by_vpa(catch="c.dat", m="m.dat", tuning="t.dat", plus_group=4),
    ),
    "index-vpa": (Simulated.stock, lambda: by_vpa(catch="stock.idx")),
    "index-escape": (Simulated.stock, lambda: by_escape(catch="stock.idx", terminal_f=0.5, weights=1)),
    "index-surba": (Simulated.stock, lambda: by_surba(indices="stock.idx", ages="1-5")),
    "workbook-vpa": (Simulated.workbook, lambda: by_vpa(catch="book.xlsx")),
    "workbook-escape": (Simulated.workbook, lambda: by_escape(catch="book.xlsx", oldest_f=0.4)),
    "workbook-surba": (Simulated.workbook, lambda: by_surba(indices="book.xlsx", ages="1-6", years="2001-2008")),
}


def write(folder, name, content):
    def plain(row):
        return [cell.value if isinstance(cell, Spot) else cell for cell in row]

    if isinstance(content, list):
        between = "," if name.endswith(".csv") else " "
        (folder / name).write_text("".join(between.join(map(str, plain(row))) + "\n" for row in content))
        return
    book = openpyxl.Workbook(write_only=True)
    for title, rows in content.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(plain(row))
    book.save(folder / name)


def names(heading, spot, line):
    """Returns whether a heading in the account covers a number on this line of its file."""
    piece = heading.removeprefix(spot.fleet).removeprefix(", ")
    if piece in ("", spot.column):
        return True
    if beyond := re.fullmatch(r"the numbers after (?:age (\d+)|the first on each row)", piece):
        return spot.age is not None and spot.age > int(beyond[1] or -1)
    place = {"year": spot.year, "age": spot.age, "row": line, "line": line}
    spans = re.findall(r"(?:^|at )(year|age|row|line)s? (\d+)(?: to (\d+))?", piece)
    return bool(spans) and all(place[noun] in range(int(first), int(last or first) + 1) for noun, first, last in spans)


def is_same(first, second):
    return all(
        one is other is None or np.array_equal(one, other, equal_nan=True)
        for one, other in zip(first, second, strict=True)
    )


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_a_changed_number_changes_what_is_read_or_is_named_as_unused(seed, kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draw, (make, read) = Simulated(seed), KINDS[kind]
    files, places = make(draw), []
    for name, content in files.items():
        write(tmp_path, name, content)
        sheets = (
            {name: content}
            if isinstance(content, list)
            else {f"{name}, sheet {title}": rows for title, rows in content.items()}
        )
        places += [
            (name, source, line, row, at)
            for source, rows in sheets.items()
            for line, row in enumerate(rows, start=1)
            for at, cell in enumerate(row)
            if isinstance(cell, Spot)
        ]
    before, account = read()
    outcomes = set()
    for pick in draw.random.permutation(len(places))[:CHANGES]:
        name, source, line, row, at = places[pick]
        spot = row[at]
        row[at] = spot._replace(value=spot.value / 2)
        write(tmp_path, name, files[name])
        is_read = not is_same(before, read()[0])
        if is_read:
            assert source in {item.source for item in account.used}
        else:
            assert any(item.source == source and names(item.heading, spot, line) for item in account.unused), (
                source,
                spot,
            )
        outcomes.add(is_read)
        row[at] = spot
        write(tmp_path, name, files[name])
    assert outcomes == {True, False}
