"""Times a whole command, as a user runs it."""

import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    """`megabytes` is the peak of the command and all its workers together."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:7.2f} s {self.megabytes:6.0f} MB"


def python(*arguments: object, rounds: int = 1, may_exit_with: int = 0) -> Cost:
    """The quickest of the rounds."""
    return min(_once([sys.executable, *map(str, arguments)], may_exit_with) for _ in range(rounds))


def xlbridge(*arguments: object, rounds: int = 1, may_exit_with: int = 0) -> Cost:
    return python("-m", "xlbridge", *arguments, rounds=rounds, may_exit_with=may_exit_with)


def _once(line: list[str], may_exit_with: int) -> Cost:
    began, peak = time.perf_counter(), 0
    command = psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while command.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(item.memory_info().rss for item in (command, *command.children(recursive=True))))
        # Looking costs time too, so a long run is looked at less often.
        time.sleep(min(0.002 + (time.perf_counter() - began) / 200, 0.2))
    if command.returncode not in (0, may_exit_with):
        raise SystemExit(f"{' '.join(line)} failed")
    return Cost(time.perf_counter() - began, peak / 1e6)
