"""Fish stock assessments as live, self-checking Excel workbooks.

The public API is what `__all__` lists. The modules beneath are private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from xlbridge.errors import CheckFailedError, InputError, NoOptimumError, Notice, XlbridgeError
from xlbridge.version import __version__

if TYPE_CHECKING:
    from xlbridge.assessment import Assessment, fit
    from xlbridge.examples import build
    from xlbridge.verification import CheckReport, Mismatch, check

__all__ = [
    "Assessment",
    "CheckFailedError",
    "CheckReport",
    "InputError",
    "Mismatch",
    "NoOptimumError",
    "Notice",
    "XlbridgeError",
    "__version__",
    "build",
    "check",
    "fit",
]

# Loaded on first use, so that the command line starts without NumPy.
_HOMES = {
    "assessment": ("Assessment", "fit"),
    "examples": ("build",),
    "verification": ("CheckReport", "Mismatch", "check"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"xlbridge.{module}"), name)
        raise AttributeError(f"module 'xlbridge' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
