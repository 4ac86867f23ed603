"""Makes a course for 30 simulated students, fills in all 240 handouts with slips here and there, and marks them.

    python -m benchmarks.marking

The students' formulas and slips are those of the tests. Times are set against loading each file once with openpyxl.
"""

import random
import tempfile
import time
from pathlib import Path

import openpyxl

import xlbridge
from tests.course.slips import SLIPS
from tests.course.support import fill_in, finish

STUDENTS, SHARE_WITH_A_SLIP = 30, 0.5
# These hold numbers from the book's stock, which mean something else on a student's own.
FOR_THE_BOOKS_DATA = "solver_not_run", "not_the_optimum", "typed_constant"


def main() -> None:
    draw, planted = random.Random(1), {}
    with tempfile.TemporaryDirectory() as name:
        folder, began = Path(name), time.perf_counter()
        pack = xlbridge.course(folder, students=[f"Student {number:02}" for number in range(1, STUDENTS + 1)])
        making = time.perf_counter() - began
        for handout in pack.handouts:
            box = int(handout.stem[-1])
            path = finish(handout, box, folder / "returned" / handout.name)
            planted[str(path)] = []
            if draw.random() < SHARE_WITH_A_SLIP:
                slips = [slip for slip in SLIPS if slip[0] == box and slip[3] not in FOR_THE_BOOKS_DATA]
                _, cells, step, code, _ = draw.choice(slips)
                planted[str(fill_in(path, path, cells))] = [(step, code)]
        began = time.perf_counter()
        for path in planted:
            openpyxl.load_workbook(path)
        unit, began = time.perf_counter() - began, time.perf_counter()
        report = xlbridge.mark(folder / "returned", folder / "grades.xlsx")
        marking = time.perf_counter() - began
    found = {book.path: [(step.number, step.slip) for step in book.steps if not step.credited] for book in report.books}
    print(f"openpyxl loads {len(planted)} files in {unit:.1f} s")
    print(f"course: {making:.1f} s, {making / unit:.1f} times\nmark: {marking:.1f} s, {marking / unit:.1f} times")
    misses = {path: (slips, found.get(path)) for path, slips in planted.items() if slips != found.get(path)}
    print(f"{sum(map(bool, planted.values()))} slips planted; {len(misses)} workbooks marked otherwise than planted")
    for path, (wanted, got) in misses.items():
        print(f"  {Path(path).name}: planted {wanted}, found {got}")


if __name__ == "__main__":
    main()
