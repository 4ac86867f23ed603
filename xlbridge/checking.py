"""`check`: recalculates any workbook, and warns of what the Checks sheet of one of ours cannot see."""

from xlbridge.calc.graph import Graph
from xlbridge.defaults import EngineName
from xlbridge.drive.checking import CheckReport, check_workbook
from xlbridge.errors import Notice
from xlbridge.methods.production.reading.added_year import added_year
from xlbridge.system.files import PathLike


def check(book: PathLike, *, engine: EngineName = "embedded") -> CheckReport:
    """Never changes the file. Raises InputError if it cannot be read."""
    return check_workbook(book, engine, _unused_years)


def _unused_years(graph: Graph) -> list[Notice]:
    if below := added_year(graph):
        return [Notice("added_year", f"{below} adds a year that no result uses yet. Run xlbridge refresh.")]
    return []
