"""All the files of one run."""

from typing import NamedTuple

from xlbridge.methods.advise.options import AdviseOptions
from xlbridge.methods.advise.reading.lengths import LengthFile, read_lengths
from xlbridge.methods.advise.reading.series import Columns, read_columns


class Data(NamedTuple):
    columns: Columns
    lengths: LengthFile | None


def read_data(options: AdviseOptions) -> Data:
    columns = read_columns(options)
    return Data(columns, None if options.lengths is None else read_lengths(options.lengths, options.decimal))
