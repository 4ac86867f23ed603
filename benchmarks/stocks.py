"""Many simulated stocks with 1,000 replicates each, every workbook written, on two workers and on one.

    python -m benchmarks.stocks [STOCKS] [OPTIONS OF FIT...]

Both numbers of workers are timed on the first 40 stocks, and then two on them all.
"""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks import simulate
from benchmarks.measuring import Cost, xlbridge

SAMPLE = 40


def batch(count: int, jobs: int, options: list[str]) -> Cost:
    with tempfile.TemporaryDirectory() as name:
        folder, os.environ["XLBRIDGE_CACHE_DIR"] = Path(name), name
        simulate.stocks(count).to_csv(table := folder / "stocks.csv", index=False)
        # Some simulated stocks have no usable fit.
        cost = xlbridge("fit", table, "-n", 1000, *options, "--jobs", jobs, "-o", folder / "out", may_exit_with=1)
        summary = pd.read_excel(folder / "out" / "summary.xlsx", ["Stocks", "Warnings"], header=2)
    outcomes = summary["Stocks"]["Outcome"].value_counts().to_dict()
    print(f"{count:4} stocks, --jobs {jobs}: {cost} {outcomes}", flush=True)
    for message in summary["Warnings"].query("Kind == 'Stopped'").itertuples(index=False):
        print(" ", *message)
    return cost


def main(count: str = "500", *options: str) -> None:
    one, two = (batch(min(int(count), SAMPLE), jobs, list(options)) for jobs in (1, 2))
    print(f"Two workers are {one.seconds / two.seconds:.2f} times as fast as one")
    if int(count) > SAMPLE:
        batch(int(count), 2, list(options))


if __name__ == "__main__":
    main(*sys.argv[1:])
