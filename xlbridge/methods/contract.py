"""The contract that every method keeps. A method supplies what is its own, and shared code does the rest."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from xlbridge.calc.graph import Graph
from xlbridge.calc.loading import load
from xlbridge.defaults import Progress, no_progress
from xlbridge.drive.calculator import Calculator
from xlbridge.errors import Notice
from xlbridge.inputs.held import HeldFile
from xlbridge.jobs.running import Limits
from xlbridge.jobs.workers import Workers
from xlbridge.layout.saved import Saved
from xlbridge.layout.seal import kind_of_file
from xlbridge.layout.verdicts import KIND_PROPERTY, REPORT
from xlbridge.layout.workbook import Workbook
from xlbridge.methods.keeping.kept import Sources, items_of
from xlbridge.methods.keeping.reopening import Reopened
from xlbridge.methods.options import Options
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.recipes import Recovered, Resumed
from xlbridge.methods.results import Report, Result
from xlbridge.system.files import holding, noting_files_read
from xlbridge.xlsx.reader import read_book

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
    # By the kind that is stamped on a workbook, how its arguments are read back from the cells that its formulas use.
    # Without one, `refresh` takes edits only on the sheets Settings and Given.
    recovers: Mapping[str, Callable[[Saved], Recovered]] = field(default_factory=dict)
    # Whether format 1 marked every cell that follows the inputs, so that `refresh` can write into it as it stands.
    was_always_refreshed: bool = False
    # The values for a workbook's Settings sheet, if the data can bring options of their own.
    records: Callable[[OptionsT, DataT], Mapping[str, Any]] | None = None
    # How a run on one of its own workbooks joins the saved arguments to those given. None reads it as any other file.
    resumes: Callable[[Mapping[str, Any], OptionsT], Resumed | None] | None = None
    many: Many[OptionsT] | None = None

    def apply(self, progress: Progress = no_progress, **arguments: object) -> ResultT:
        """Checks a user's arguments, and then reads and runs."""
        return self.result_of(self.options.checked(**arguments), progress)

    @property
    def kinds(self) -> set[str]:
        """The kinds that its workbooks are stamped with."""
        return {self.name, REPORT + self.name, *self.recovers}

    def is_batch(self, options: OptionsT, output: Path | None) -> bool:
        return self.many is not None and not self._own_workbook(options) and self.many.applies(options, output)

    def result_of(self, options: OptionsT, progress: Progress = no_progress) -> ResultT:
        path = self._own_workbook(options)
        if path is None:
            return self._result(options, progress)
        if self.resumes:
            reopened = self.reopen(Calculator(Graph(read_book(load(path).package))), path.parent)
            if resumed := self.resumes(reopened.checked_arguments(), options):
                reopened.arguments = {name: value for name, value in resumed.arguments.items() if value is not None}
                start = f"{path.name} is a workbook of xlbridge's, so the run starts from the options that it has."
                notice = Notice("saved_options", " ".join([start, *resumed.remarks]))
                return self.result_again(reopened, progress, (*reopened.warnings, notice), [path])
        message = f"{path.name} is read as any table is. To keep all the options that it was made with, use refresh."
        return self._result(options, progress, (Notice("saved_options_unused", message),))

    def reopen(self, calculator: Calculator, folder: Path | None) -> Reopened:
        """Reads one of its workbooks. Its settings may name a file in `folder`."""
        return Reopened(calculator, self.options, self.recovers.get(calculator.book.properties[KIND_PROPERTY]), folder)

    def result_again(
        self, reopened: Reopened, progress: Progress, warnings: Sequence[Notice] = (), files: Sequence[Path] = ()
    ) -> ResultT:
        """Runs on what a workbook holds. `warnings` and `files` are added to those of the run."""
        held = reopened.held
        with reopened.naming_its_sheets(), holding({path: file.contents() for path, file in held.items()}):
            options = self.options.checked(**reopened.for_the_method())
            return self._result(options, progress, warnings, held, reopened.is_edited, files)

    def _own_workbook(self, options: OptionsT) -> Path | None:
        main = self.options.main_input()
        match items_of(main, getattr(options, main.name)):
            case [str() | os.PathLike() as path] if kind_of_file(Path(path)) in self.kinds:
                return Path(path)
        return None

    def _result(
        self,
        options: OptionsT,
        progress: Progress,
        warnings: Sequence[Notice] = (),
        held: Mapping[Path, HeldFile] | None = None,
        is_edited: bool = False,
        files: Sequence[Path] = (),
    ) -> ResultT:
        held = held or {}
        with noting_files_read() as read:
            data = self.read(options)
        values = self.records(options, data) if self.records else options.recorded()
        contents = {path: held.get(path, file) for path, file in read.items()}
        sources = Sources(self.name, self.options, values, contents, is_edited).with_frames_copied()
        inputs = {file.absolute() for file in (*read, *options.files, *files) if file not in held}
        case, provenance = self.run(data, options, progress)
        provenance = provenance._replace(warnings=(*provenance.warnings, *warnings))
        return self.result(case, provenance, self.report(case), self.lay_out, options.files, inputs, sources)
