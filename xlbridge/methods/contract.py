"""The contract that every method keeps. A method supplies what is its own, and shared code does the rest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import Notice
from xlbridge.jobs.running import Limits
from xlbridge.jobs.workers import Workers
from xlbridge.layout.saved import Saved
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.options import Options
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.recipes import Recovered, Remake
from xlbridge.methods.results import Report, Result
from xlbridge.system.files import noting_files_read

OptionsT = TypeVar("OptionsT", bound=Options)
DataT = TypeVar("DataT")
CaseT = TypeVar("CaseT")
ResultT = TypeVar("ResultT", bound=Result[Any])


class BatchReport(Protocol):
    """What a method returns for many sets of data at once."""

    @property
    def ok(self) -> bool: ...

    @property
    def warnings(self) -> Sequence[Notice]: ...

    @property
    def where_written(self) -> str | None: ...

    def to_dict(self) -> dict[str, Any]: ...


class Many(NamedTuple, Generic[OptionsT]):
    """How a command tells that it was given many sets of data, and what it then runs. Each is given the output."""

    applies: Callable[[OptionsT, Path | None], bool]
    run: Callable[[OptionsT, Path | None, Workers, Limits, Progress], BatchReport]


@dataclass(frozen=True, kw_only=True)
class Method(Generic[OptionsT, DataT, CaseT, ResultT]):
    """A way of assessing data. Its case is all that one run worked out."""

    # Its command.
    name: str
    options: type[OptionsT]
    # Reads the files or DataFrames that the options name. It raises InputError.
    read: Callable[[OptionsT], DataT]
    # Does all the fitting. It raises InputError or NoOptimumError.
    run: Callable[[DataT, OptionsT, Progress], tuple[CaseT, Provenance]]
    report: Callable[[CaseT], Report]
    lay_out: Callable[[CaseT, Provenance], Workbook]
    result: type[ResultT]
    # Arguments for a quick run on data that ship with the package. The common tests start from them.
    example: Mapping[str, object]
    # The kind of blank input that it reads, if `new` has one.
    blank: str | None = None
    # The JSON keys that its command prints when the input is sound and there is no usable fit.
    no_fit: Mapping[str, object] = field(default_factory=dict)
    # By the kind that is stamped on a workbook, how `refresh` makes that workbook again.
    remakes: Mapping[str, Remake] = field(default_factory=dict)
    # By the same kind, how its arguments are read back from the cells that its formulas use. It raises InputError.
    recovers: Mapping[str, Callable[[Saved], Recovered]] = field(default_factory=dict)
    many: Many[OptionsT] | None = None

    def apply(self, progress: Progress = no_progress, **arguments: object) -> ResultT:
        """Checks a user's arguments, and then reads and runs."""
        return self.result_of(self.options.checked(**arguments), progress)

    def result_of(self, options: OptionsT, progress: Progress = no_progress) -> ResultT:
        with noting_files_read() as read:
            data = self.read(options)
        inputs = {file.absolute() for file in (*read, *options.files)}
        case, provenance = self.run(data, options, progress)
        return self.result(case, provenance, self.report(case), self.lay_out, options.files, inputs)
