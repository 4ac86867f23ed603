"""For every listed method: change any number in an input, and either the result changes or the account names it."""

import csv
import random
import re

import pytest

import xlbridge
from tests.helpers import load
from tests.methods.examples import EXAMPLES
from tests.methods.test_common import numbers_in
from tests.methods.test_common_updating import as_typed, rows_of

# No reader knows this heading.
STRAY = "rainfall"
_CHANGES = 3
_WITHOUT_EXTRAS = {"fit": {"bootstrap": 0, "diagnostics": False, "horizon": 0}, "vpa-xsa": {"diagnostics": False}}
# The Bayesian fits have the readers of the quick ones.
QUICK = [example for example in EXAMPLES if example.arguments.get("method") != "bayes"]


def write(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)


def is_named(unused, file, record):
    """`record` has the changed column's heading, its row's number, and the row's values by their headings."""
    heading, number, values = record
    places = values | {"row": number, "age": values.get("age", heading.rstrip("+"))}

    def covers(text):
        spans = re.findall(r"(\w+?)s? (\d+)(?: to (\d+))?", text.partition(" (")[0])
        known = [(as_typed(str(places[noun])), first, last) for noun, first, last in spans if noun in places]
        return bool(known) and all(int(first) <= place <= int(last or first) for place, first, last in known)

    entries = [entry["heading"] for entry in unused if file.name in entry["source"]]
    return any(text in ("", heading) or covers(text) for text in entries)


@pytest.mark.parametrize("example", QUICK, ids=str)
def test_a_changed_number_changes_the_result_or_is_named_as_unused(example, tmp_path):
    example, draw = example.copied_to(tmp_path), random.Random(str(example))
    options = _WITHOUT_EXTRAS.get(str(example), {})
    tables = {path: rows_of(path) for path in example.files.values()}
    for path, (headings, *rows) in tables.items():
        tables[path] = [[*headings, STRAY], *([*row, str(draw.randint(500, 900))] for row in rows)]
        write(path, tables[path])
    first = example.run(**options)
    before = first.to_dict()
    for path in tables:
        assert is_named(before["unused"], path, (STRAY, 0, {}))
        assert any(path.name in entry["source"] for entry in before["used"])

    for path in draw.choices(list(tables), k=_CHANGES):
        headings, *rows = (list(row) for row in tables[path])
        cells = [
            (number, at) for number, row in enumerate(rows) for at, text in enumerate(row[:-1]) if text[:1].isdigit()
        ]
        number, at = draw.choice(cells)
        record = headings[at], number + 2, dict(zip(headings, rows[number], strict=True))
        rows[number][at] = f"{float(rows[number][at]) * 2 + 1:.10g}"
        write(path, [headings, *rows])
        try:
            is_noticed = numbers_in(example.run(**options).to_dict()) != numbers_in(before)
        except (xlbridge.InputError, xlbridge.NoOptimumError):
            is_noticed = True
        assert is_noticed or is_named(before["unused"], path, record), record
        write(path, tables[path])

    if not example.way:
        about = [text for at, text in load(first.save(tmp_path / "a.xlsx")).values.items() if at.sheet == "About"]
        assert STRAY in about[about.index("Not used") + 1]
