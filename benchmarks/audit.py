"""The audit on other people's workbooks, and its time and memory on simulated ones of two sizes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import openpyxl
import psutil

import xlbridge
from xlbridge.calc.compare import AFTER_RANDOM, RANDOM, recalculate
from xlbridge.calc.graph import Graph
from xlbridge.calc.parser import EXTERNAL
from xlbridge.xlsx.package import Package
from xlbridge.xlsx.patch import patch_values
from xlbridge.xlsx.reader import read_book

SIZES = (10_000, 100_000)
ROW = (
    "=C{up}+$B$1*C{up}*(1-C{up}/$B$2)-B{up}",
    "=$B$3*C{row}",
    "=LN(A{row}/D{row})",
    "=E{row}^2",
    "=B{row}/C{row}",
    "=IF(G{row}>$B$1/2,1,0)",
    "=SUM(F{row}:H{row})",
    "=I{row}+J{up}",
    "=AVERAGE(E{back}:E{row})",
    "=MAX(C{row},C{up})",
)


def simulated(path: Path, formulas: int) -> None:
    """A production model with ten formulas to a row, and a named total."""
    book = openpyxl.Workbook()
    sheet, last = book.active, 10 + formulas // len(ROW)
    for address, value in {"B1": 0.4, "B2": 1000, "B3": 0.002, "B10": 50, "C10": 900, "D1": "MSY"}.items():
        sheet[address] = value
    sheet["E1"] = f"=SUM(F11:F{last})"
    for row in range(11, last + 1):
        texts = (text.format(row=row, up=row - 1, back=row - 4) for text in ROW)
        for column, content in enumerate((1.5 + row % 7 / 10, 50 + row % 11, *texts), start=1):
            sheet.cell(row, column, content)
    book.save(path)
    package = Package(path.read_bytes(), path.name)
    patch_values(package, recalculate(Graph(read_book(package))))
    path.write_bytes(package.to_bytes())


def measured(path: Path) -> tuple[float, float]:
    """The whole command: seconds, and the peak megabytes of it and its child."""
    began, peak = time.perf_counter(), 0
    command = psutil.Popen([sys.executable, "-m", "xlbridge", "audit", path, "--no-solve"], stdout=subprocess.DEVNULL)
    while command.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(item.memory_info().rss for item in (command, *command.children())))
        time.sleep(0.02)
    assert command.returncode == 0
    return time.perf_counter() - began, peak / 1e6


def real_workbooks(folder: Path) -> None:
    books = xlbridge.audit(folder).books
    for book in books:
        counts = book.formulas, book.mismatched, book.unverifiable, book.count("error"), book.count("warning")
        print(f"{Path(book.path).name:<30}" + "".join(f"{count:>8}" for count in counts))
    aside = sum(book.reasons.get(reason, 0) for book in books for reason in (RANDOM, AFTER_RANDOM, EXTERNAL))
    formulas, verified = sum(book.formulas for book in books), sum(book.verified for book in books)
    print(f"{formulas:,} formulas, of which {aside} are random or external")
    print(f"Of the rest, {verified / (formulas - aside):.2%} are verified")
    loud = [book.count("error") + book.count("warning") for book in books]
    print(f"Median errors and warnings: {statistics.median(loud)}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        costs = []
        for size in SIZES:
            simulated(path := Path(folder) / f"{size}.xlsx", size)
            costs.append(min(measured(path) for _ in range(3)))
            print(f"{size:>8,} formulas: {costs[-1][0]:.1f} s, {costs[-1][1]:.0f} MB")
        print(f"Ratios: {costs[1][0] / costs[0][0]:.1f} in time, {costs[1][1] / costs[0][1]:.1f} in memory")
    if reference := os.environ.get("XLBRIDGE_REFERENCE_DIR"):
        print(f"{'':<30}Formulas Mismat. Unverif.  Errors Warnings")
        real_workbooks(Path(reference) / "third-party-workbooks")


if __name__ == "__main__":
    main()
