"""Annex 2's model on 150,000 simulated records, beside dense least squares. Run: python -m benchmarks.cpue"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.simulate import logbook


def dense(path: Path) -> float:
    rows = pd.read_csv(path)
    effort = rows.effort * rows.value / rows.groupby("trip").value.transform("sum")
    cells = [
        rows[list(names)].astype(str).agg("-".join, axis=1) for names in (("month", "area"), ("flag", "month", "year"))
    ]
    design = np.column_stack([np.log(rows.power), *(pd.get_dummies(cell, dtype=float) for cell in cells)])
    return float(np.linalg.lstsq(design, np.log(rows.catch / effort), rcond=None)[0][0])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        logbook(trips=75_000, years=5, areas=8, months=12)[0].to_csv(
            path := Path(folder) / "simulated.csv", index=False
        )
        start = time.perf_counter()
        command = [sys.executable, "-m", "xlbridge", "effort", path, "-o", Path(folder) / "out.xlsx", "--json"]
        found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["cpue"]
        ours, start = time.perf_counter() - start, time.perf_counter()
        slope, theirs = dense(path), time.perf_counter() - start
    memory, peer = (
        resource.getrusage(who).ru_maxrss / 1024 for who in (resource.RUSAGE_CHILDREN, resource.RUSAGE_SELF)
    )
    print(f"{found['records']:,} records, {len(found['coefficients'])} coefficients")
    print(f"xlbridge effort, with its workbook: {ours:.1f} s, {memory:.0f} MB")
    print(f"pandas and dense least squares, with none: {theirs:.1f} s, {peer:.0f} MB; ratio {ours / theirs:.2f}")
    print(f"The slopes on log power differ by {abs(found['coefficients']['log(power)']['estimate'] - slope):.1e}")


if __name__ == "__main__":
    main()
