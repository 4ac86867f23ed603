"""Runs the work on a stranger's file in a child process, which is stopped if it takes too much time or memory."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

import psutil

from xlbridge.errors import InputError
from xlbridge.options import check_whole

_POLL_SECONDS = 0.02
_POLLS_BETWEEN_SEARCHES = 10


class Limits(NamedTuple):
    seconds: int
    megabytes: int

    def check(self) -> "Limits":
        check_whole("time_limit", self.seconds, 10**6, least=1)
        check_whole("memory_limit", self.megabytes, 10**7, least=1)
        return self


class Outcome(NamedTuple):
    """The last thing that the work gave, and why it did not finish, as a clause, if it did not."""

    last: Any
    stopped: str | None


def run_apart(
    module: str,
    function: str,
    arguments: tuple[object, ...],
    limits: Limits,
    receive: Callable[[Any], None] | None = None,
    cancelled: Event | None = None,
) -> Outcome:
    """The function is a generator. An InputError from it is raised here.

    With `receive`, which is given each result as it comes, the time limit is for each result.
    """
    with tempfile.TemporaryDirectory(prefix="xlbridge-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "job").write_bytes(pickle.dumps((module, function, arguments)))
        # The child finds the same xlbridge as this process, and -P keeps the audited folder off its path.
        home = str(Path(__file__).parents[2])
        inherited = [entry for entry in sys.path if entry and Path(entry).resolve() != Path.cwd()]
        settings = {
            "PYTHONPATH": os.pathsep.join(inherited if home in inherited else [home, *inherited]),
            "OPENBLAS_NUM_THREADS": "1",
            **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), name),
        }
        command = [sys.executable, "-P", "-m", "xlbridge.isolation.child", name]
        quiet, last, count = subprocess.DEVNULL, None, 0

        def collect() -> bool:
            """Whether the clock starts again."""
            nonlocal last, count
            before = count
            while (path := folder / str(count)).exists():
                last, count = pickle.loads(path.read_bytes()), count + 1
                if receive:
                    receive(last)
            return bool(receive) and count > before

        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env=os.environ | settings
        ) as child:
            stopped = _watch(child, limits, collect, cancelled or Event())
        collect()
        end = pickle.loads((folder / "end").read_bytes()) if (folder / "end").exists() else None
    if isinstance(end, InputError):
        raise end
    if end is None:
        return Outcome(last, stopped or "the formula engine stopped without an answer")
    return Outcome(last, end or None)


def _watch(child: subprocess.Popen[bytes], limits: Limits, collect: Callable[[], bool], cancelled: Event) -> str | None:
    """LibreOffice, which the child may start, counts towards its memory and ends with it."""
    deadline, polls = time.monotonic() + limits.seconds, 0
    family = {root := psutil.Process(child.pid)}
    try:
        while child.poll() is None and not cancelled.is_set():
            if collect():
                deadline = time.monotonic() + limits.seconds
            used = 0
            with suppress(psutil.Error):
                family.update(root.children(recursive=True) if polls % _POLLS_BETWEEN_SEARCHES == 0 else ())
            for process in family:
                with suppress(psutil.Error):
                    used += process.memory_info().rss
            if used > limits.megabytes * 10**6:
                return f"it needed more than {limits.megabytes:,} MB of memory (--memory-limit)"
            if time.monotonic() > deadline:
                return f"it took more than {limits.seconds:,} s (--time-limit)"
            time.sleep(_POLL_SECONDS)
            polls += 1
        return None
    finally:
        with suppress(psutil.Error):
            family.update(root.children(recursive=True))
        for process in family:
            with suppress(psutil.Error):
                process.kill()
