"""Where a result came from, and what to beware of in it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from xlbridge.errors import Notice
from xlbridge.inputs.account import Account
from xlbridge.version import FORMAT_VERSION


class Provenance(NamedTuple):
    """`sources` are labelled lines for the About sheet. There is a `seed` only if something was drawn.

    `format` is that of the workbook to be laid out, which is an earlier one only to compare with a file that has it.
    """

    sources: Sequence[tuple[str, str]]
    warnings: tuple[Notice, ...] = ()
    seed: int | None = None
    account: Account = Account()
    format: int = FORMAT_VERSION

    def without_folders(self, files: Sequence[Path]) -> "Provenance":
        """Names these files without their folders, since a workbook may be passed on."""
        longest_first = sorted(files, key=lambda file: len(str(file.parent)), reverse=True)

        def shortened(text: str) -> str:
            for file in longest_first:
                # A line may also start with a file that is only listed in one of these, and lies beside it.
                text = text.replace(str(file), file.name).removeprefix(str(file).removesuffix(file.name))
            return text

        sources = [(label, shortened(text)) for label, text in self.sources]
        warnings = tuple(replace(warning, message=shortened(warning.message)) for warning in self.warnings)
        return self._replace(sources=sources, warnings=warnings, account=self.account.reworded(shortened))
