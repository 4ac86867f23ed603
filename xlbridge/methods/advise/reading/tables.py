"""All the files of one run."""

from typing import NamedTuple

from xlbridge.errors import Notice
from xlbridge.inputs.account import Account, Unused
from xlbridge.inputs.record_files import RecordFiles
from xlbridge.methods.advise.options import AdviseOptions
from xlbridge.methods.advise.reading.lengths import LengthFile, read_lengths
from xlbridge.methods.advise.reading.series import Column, read_columns


class Data(NamedTuple):
    """The columns by their roles, and the catch at length. Each is here only if it plays a part in the rule."""

    columns: dict[str, Column]
    lengths: LengthFile | None
    account: Account
    warnings: list[Notice]


def read_data(options: AdviseOptions) -> Data:
    files, lengths, idle = RecordFiles(), None, Account()
    columns = read_columns(files, options)
    if options.lengths is not None and options.needs_lengths:
        lengths = read_lengths(files, options.lengths, options.decimal)
    elif options.lengths is not None:
        # The file is opened all the same, so that the workbook keeps it for a change of rule.
        labels = {table.label: None for table in files.open(options.lengths) if table.label not in files.sheets_taken}
        idle = Account(unused=tuple(Unused(label, "", "The rule needs no lengths.") for label in labels))
    return Data(columns, lengths, *files.account(idle))
