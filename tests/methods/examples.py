"""The runs that the common tests try: every listed method's own example, and one for each other way that it has."""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

import xlbridge
from tests.helpers import ROOT
from xlbridge.methods.catalogue import METHODS, method_named
from xlbridge.methods.option_kinds import ListOf, Switch


def _data(name):
    return ROOT / "data" / f"{name}.csv"


_PLAICE, _CATCH = _data("plaice"), _data("simulated_catch")
_OTHER_WAYS = {
    "fit": {
        "aspic": {"data": _PLAICE, "method": "aspic", "bootstrap": 10, "diagnostics": False, "horizon": 2},
        "equilibrium": {"data": _PLAICE, "method": "equilibrium"},
        "regression": {"data": _PLAICE, "method": "regression"},
        "bayes": {"data": _PLAICE, "method": "bayes", "draws": 100, "diagnostics": False, "horizon": 2},
    },
    "surba": {"bayes": {"indices": _data("simulated_survey"), "method": "bayes", "draws": 100, "variants": False}},
    "vpa": {"xsa": {"catch": _CATCH, "m": 0.2, "tuning": _data("simulated_fleets"), "timing": 0.5}},
    "selectivity": {
        "by-age": {
            "hauls": _data("simulated_hauls"),
            "random": "trip",
            "growth": "60,0.25,-0.5",
            "f_at_length": _data("simulated_f_at_length"),
        }
    },
    "efficiency": {
        "posterior": {
            "net": _data("simulated_net"),
            "herding": _data("simulated_herding"),
            "likelihood": "0.3,0.1",
            "bootstrap": 100,
        }
    },
    "effort": {"fleets": {"data": _data("simulated_fleets"), "catch": _CATCH, "m": 0.2, "terminal_f": 0.7}},
}


class Example(NamedTuple):
    name: str
    way: str
    arguments: dict

    def __str__(self):
        return f"{self.name}-{self.way}" if self.way else self.name

    @property
    def method(self):
        return method_named(self.name)

    @property
    def main_input(self):
        """The name of the option that the command takes without a flag."""
        return next(name for name, item in self.method.options.declared().items() if item.option.is_argument)

    @property
    def files(self):
        return {name: value for name, value in self.arguments.items() if isinstance(value, os.PathLike)}

    def run(self, **changes):
        """Goes through the public function, where the method has one."""
        function = getattr(xlbridge, self.name) if self.name in xlbridge.__all__ else self.method.apply
        return function(**self.arguments | changes)

    def copied_to(self, folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
        copies = {name: Path(shutil.copy(path, folder)) for name, path in self.files.items()}
        return self._replace(arguments=self.arguments | copies)

    def command(self, **changes):
        """Returns the words of the same run on the command line."""
        words = [self.name]
        for name, value in (self.arguments | changes).items():
            declared = self.method.options.declared()[name]
            if declared.option.is_argument:
                words.append(str(value))
            elif isinstance(declared.option.kind, Switch):
                words.append(declared.flags[0] if value else f"--no-{declared.flags[0][2:]}")
            else:
                values = value if isinstance(declared.option.kind, ListOf) and isinstance(value, list) else [value]
                words += [f"{declared.flags[0]}={item}" for item in values]
        return words


OWN_EXAMPLES = [Example(name, "", dict(method_named(name).example)) for name in METHODS]
EXAMPLES = OWN_EXAMPLES + [
    Example(name, way, arguments) for name, ways in _OTHER_WAYS.items() for way, arguments in ways.items()
]
