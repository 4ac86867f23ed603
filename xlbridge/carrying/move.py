"""All that is needed to move the user's work from one of our old sheets to its new one."""

from typing import NamedTuple

from xlbridge.carrying.log import Log
from xlbridge.carrying.placing import Placing
from xlbridge.carrying.references import References
from xlbridge.carrying.sheet_xml import SheetXml
from xlbridge.xlsx.address import Cell
from xlbridge.xlsx.book import Book
from xlbridge.xlsx.cell_styles import Styles


class Move(NamedTuple):
    """Both sheets are parts of the user's package. `new` is None if the new layout has no such sheet."""

    old: SheetXml
    new: SheetXml | None
    book: Book
    styles: Styles
    placing: Placing
    references: References
    log: Log

    def lose(self, what: str, cell: Cell) -> None:
        """Lists something that had no place to go. `what` starts the sentence, and names the old place."""
        if self.new is None:
            reason = f"the new workbook has no sheet {cell.sheet}"
        else:
            reason = "the new workbook has no such year or quantity, or it cannot be told which it is"
        self.log.lose(f"{what} was not carried, because {reason}.")
