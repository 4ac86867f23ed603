"""The one list of methods. The commands, `refresh`, batches and the common tests all go by it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from xlbridge.methods.options import Options

if TYPE_CHECKING:
    from xlbridge.methods.contract import Method

# Each command, and its package. A package is loaded only when its method is used.
METHODS = {
    "fit": "xlbridge.methods.production",
    "surba": "xlbridge.methods.surba",
    "vpa": "xlbridge.methods.vpa",
    "escape": "xlbridge.methods.escape",
    "selectivity": "xlbridge.methods.selectivity",
    "efficiency": "xlbridge.methods.efficiency",
    "effort": "xlbridge.methods.effort",
    "advise": "xlbridge.methods.advise",
}


def options_of(name: str) -> type[Options]:
    """Returns a method's options, without loading the method or NumPy."""
    options: type[Options] = import_module(f"{METHODS[name]}.options").OPTIONS
    return options


def method_named(name: str) -> "Method[Any, Any, Any, Any]":
    method: Method[Any, Any, Any, Any] = import_module(f"{METHODS[name]}.method").METHOD
    return method
