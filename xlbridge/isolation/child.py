"""The other side of `running`. In its folder, "job" is the work, "0", "1" and so on the results; "end" comes last."""

import gc
import os
import pickle
import sys
import threading
from importlib import import_module
from pathlib import Path

from xlbridge.errors import InputError

# The formula engine recurses along a chain of cells. Windows allows a little under 256 MB.
_STACK_BYTES = 250 * 2**20
_RECURSION_LIMIT = 10_000


def _leave(folder: Path, name: str, content: object) -> None:
    (folder / "partial").write_bytes(pickle.dumps(content))
    (folder / "partial").replace(folder / name)


def _work(folder: Path) -> None:
    end: object = ""
    try:
        module, function, arguments = pickle.loads((folder / "job").read_bytes())
        for number, result in enumerate(getattr(import_module(module), function)(*arguments)):
            _leave(folder, str(number), result)
    except InputError as error:
        end = error
    except MemoryError:
        end = "the computer ran out of memory"
    # A panic in the formula engine is no Exception.
    except BaseException as error:
        end = f"xlbridge failed on it ({type(error).__name__}: {str(error)[:200]}), which is a fault of ours"
    try:
        _leave(folder, "end", end)
    finally:
        os._exit(0)


def main() -> None:
    gc.set_threshold(10**6)
    sys.setrecursionlimit(_RECURSION_LIMIT)
    threading.stack_size(_STACK_BYTES)
    threading.Thread(target=_work, args=[Path(sys.argv[1])], daemon=True).start()
    # The input closes if the parent dies, and then no one is left to stop this process.
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    main()
