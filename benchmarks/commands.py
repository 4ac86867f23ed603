"""Whole commands as a user runs them, each also as a multiple of starting Python and importing NumPy."""

import os
import subprocess
import sys
import tempfile
import time

from xlbridge.resources import resource

ROUNDS = 3


def measure(arguments: list[str], folder: str) -> tuple[float, float | None]:
    """The best time in seconds, and the peak memory in MB where the system reports it."""
    times, peak = [], None
    for _ in range(ROUNDS):
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        else:
            status = process.wait()
        if status:
            raise SystemExit(f"{' '.join(arguments)} failed")
        times.append(time.perf_counter() - began)
    return min(times), peak


def main() -> None:
    prawns = str(resource("data", "tiger_prawn.csv"))
    commands = {
        "--help": ["--help"],
        "build, every example": ["build", "-o", "out"],
        "fit, 1,000 replicates": [
            "fit",
            prawns,
            "--model",
            "fox",
            "--q",
            "creep",
            "--bootstrap",
            "1000",
            "-o",
            "a.xlsx",
        ],
        "check of that workbook": ["check", "a.xlsx"],
    }
    with tempfile.TemporaryDirectory() as folder:
        unit = measure(["-c", "import numpy"], folder)[0]
        print(f"{'import numpy':<26}{unit:6.2f} s")
        for label, arguments in commands.items():
            seconds, peak = measure(["-m", "xlbridge", *arguments], folder)
            print(f"{label:<26}{seconds:6.2f} s {seconds / unit:6.1f} times" + (f" {peak:5.0f} MB" if peak else ""))


if __name__ == "__main__":
    main()
