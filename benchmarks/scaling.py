"""What ten times the years, replicates or formulas costs a whole command.

The second pair of ratios leaves out the cost of starting: that of Python with xlbridge's libraries loaded.
"""

import tempfile
from pathlib import Path

import openpyxl

from benchmarks import simulate
from benchmarks.measuring import python, xlbridge
from xlbridge.calc.compare import recalculate
from xlbridge.calc.graph import Graph
from xlbridge.xlsx.package import Package
from xlbridge.xlsx.patch import patch_values
from xlbridge.xlsx.reader import read_book

ROUNDS = 2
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


def simulated_workbook(path: Path, formulas: int) -> None:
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


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for years in (30, 300):
            simulate.stock(0, years)[0].to_csv(folder / f"{years}.csv", index=False)
        for size in (10_000, 100_000):
            simulated_workbook(folder / f"{size}.xlsx", size)

        def fit(years: int, replicates: int) -> tuple[object, ...]:
            return "fit", folder / f"{years}.csv", "-n", replicates, "-o", folder / "out.xlsx"

        pairs = {
            "fit, 30 and 300 years": (fit(30, 1000), fit(300, 1000)),
            "fit, 1,000 and 10,000 replicates": (fit(30, 1000), fit(30, 10_000)),
            **{
                f"{command[0]}, 10,000 and 100,000 formulas": [(*command, folder / f"{10**n}.xlsx") for n in (4, 5)]
                for command in (("check",), ("audit", "--no-solve"))
            },
        }
        for label, lines in pairs.items():
            start = python("-c", f"import xlbridge.cli.main; xlbridge.{lines[0][0]}", rounds=ROUNDS)
            small, large = (xlbridge(*line, rounds=ROUNDS) for line in lines)
            whole = [more / less for more, less in zip(large, small, strict=True)]
            net = [(more - base) / (less - base) for more, less, base in zip(large, small, start, strict=True)]
            print(
                f"{label:<38}{small} {large}   {whole[0]:.1f}, {whole[1]:.1f};  {net[0]:.1f}, {net[1]:.1f}", flush=True
            )


if __name__ == "__main__":
    main()
