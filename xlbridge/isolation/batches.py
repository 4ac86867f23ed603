"""One job for each of many items, shared among a few child processes."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Lock
from typing import Any, NamedTuple

from xlbridge.isolation.running import Limits, run_apart

_MOST_WORKERS = 4
# Fewer items than this do not repay the start of another process.
_ITEMS_FOR_A_WORKER = 6


class Stopped(NamedTuple):
    """Stands for the result of an item on which a child had to be stopped. `why` is a clause."""

    why: str


def run_each(
    module: str, function: str, items: Sequence[object], limits: Limits, done: Callable[[int], None], cost: int = 1
) -> list[Any]:
    """The function takes a list of items and yields a result for each. The limits are for each item.

    `done` is told how many have been finished. `cost` is how many light items one of these is worth.
    """
    results: dict[int, Any] = {}
    lock, cancelled = Lock(), Event()

    def work(positions: list[int]) -> None:
        def receive(result: object) -> None:
            with lock:
                results[positions.pop(0)] = result
                done(len(results))

        while positions and not cancelled.is_set():
            outcome = run_apart(module, function, ([items[at] for at in positions],), limits, receive, cancelled)
            if positions:
                receive(Stopped(outcome.stopped or "the work ended early"))

    workers = max(min(os.cpu_count() or 1, _MOST_WORKERS, len(items), len(items) * cost // _ITEMS_FOR_A_WORKER), 1)
    # Neighbours stay together, since they often share work.
    shares = [list(range(len(items) * at // workers, len(items) * (at + 1) // workers)) for at in range(workers)]
    with ThreadPoolExecutor(workers) as pool:
        try:
            list(pool.map(work, shares))
        finally:
            cancelled.set()
    return [results[position] for position in range(len(items))]
