"""What every method returns. Its JSON, its printed summary and its saving are written here, once."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from xlbridge.layout.saving import save_workbooks, warn_the_caller
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.keeping.kept import Sources
from xlbridge.methods.keeping.sheets import add_kept
from xlbridge.methods.provenance import Provenance
from xlbridge.system.destinations import check_destination
from xlbridge.system.files import PathLike
from xlbridge.version import FORMAT_VERSION

CaseT = TypeVar("CaseT")


class Report(NamedTuple):
    """What a command prints: `keys` with --json, which may hold arrays and NaN, and `text` without."""

    keys: Mapping[str, Any]
    text: str


class Result(Generic[CaseT]):
    """A method's results, which can be printed, turned into JSON, or saved as a workbook.

    `files` are those that the user named. `inputs` are all that were read, none of which may be written over.
    """

    def __init__(
        self,
        case: CaseT,
        provenance: Provenance,
        report: Report,
        lay_out: Callable[[CaseT, Provenance], Workbook],
        files: Sequence[Path],
        inputs: Collection[Path],
        sources: Sources,
    ) -> None:
        self._case, self._provenance, self._lay_out, self._files = case, provenance, lay_out, files
        self._inputs, self._sources = inputs, sources
        self._keys: dict[str, Any] = _as_json(report.keys)
        self._text = report.text
        self.warnings = provenance.warnings
        self._set_attributes()

    def _set_attributes(self) -> None:
        """A method's own class of result gives itself typed attributes here."""

    def to_dict(self) -> dict[str, Any]:
        """Returns what the command prints with --json."""
        warnings = [warning.to_dict() for warning in self.warnings]
        return {**deepcopy(self._keys), **self._provenance.account.to_dict(), "warnings": warnings}

    def save(self, path: PathLike) -> Path:
        """Writes the workbook, once its formulas have been calculated and found to agree with Python.

        A file at that path which may hold someone's work is kept as NAME.edited-N.xlsx, with a UserWarning.
        """
        target = Path(path)
        check_destination(target, *self._inputs)
        warn_the_caller(save_workbooks({target: workbook_of(self).to_bytes()}, self._inputs))
        return target

    def __str__(self) -> str:
        return self._text


class Analysis(Result[Any]):
    """A result whose JSON keys are its attributes. What does not exist is None."""

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["_keys"][name]
        except KeyError:
            raise AttributeError(f"This analysis has no {name!r}") from None

    def __str__(self) -> str:
        return "\n".join([*(f"{label}: {text}" for label, text in self._provenance.sources), "", self._text])


def workbook_of(result: Result[Any], *notes: tuple[str, str]) -> Workbook:
    """Lays out a result, with any further `notes` for its About sheet. An example may still add sheets."""
    book = bare_workbook_of(result, FORMAT_VERSION, *notes)
    account = result._provenance.account
    add_kept(book, result._sources.kept(account), result._provenance.without_folders(result._files).account)
    return book


def bare_workbook_of(result: Result[Any], format_version: int, *notes: tuple[str, str]) -> Workbook:
    """Lays out a result as that format does, but without its settings and its data as given."""
    provenance = result._provenance.without_folders(result._files)
    book = result._lay_out(
        result._case, provenance._replace(sources=[*provenance.sources, *notes], format=format_version)
    )
    book.format = format_version
    return book


def files_read_by(result: Result[Any]) -> Collection[Path]:
    return result._inputs


def _as_json(item: Any) -> Any:
    """Turns arrays into lists, keys into text, and numbers that are not finite into None."""
    if isinstance(item, np.ndarray | np.generic):
        return _as_json(item.tolist())
    if isinstance(item, Mapping):
        return {str(key): _as_json(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_as_json(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item
