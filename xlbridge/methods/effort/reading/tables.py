"""Reads all that `effort` is given, and tells fleets from logbooks."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from xlbridge.errors import InputError, Notice
from xlbridge.inputs.record_files import RecordFiles
from xlbridge.inputs.records import Records, no_records
from xlbridge.methods.effort.model.trips import Trips
from xlbridge.methods.effort.options import EffortOptions
from xlbridge.methods.effort.reading.fleets import Fleets, fleet_records, fleets_in, tuning_file_fleets
from xlbridge.methods.effort.reading.logbooks import (
    CatchRates,
    catch_rates,
    logbook_records,
    set_aside_the_rest,
    trips_in,
)
from xlbridge.methods.effort.reading.stock import KnownF, UnknownF, read_whole_stock
from xlbridge.methods.options import flag_of
from xlbridge.methods.provenance import Provenance
from xlbridge.methods.shared.reading.age_files import lowestoft_tables
from xlbridge.methods.shared.reading.age_table import AgeTable
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.wording import listed

_OF_THE_WHOLE_STOCK = {"catch", "f", "m", "terminal_f", "plus_group", "years", "f_ages"}


class EffortData(NamedTuple):
    """All that `effort` reads. There is a `stock` where there are `fleets`.

    `files` accounts for the tables of records, and `ledger` for those by year and age.
    """

    fleets: Fleets
    stock: KnownF | UnknownF | None
    trips: Trips | None
    rates: CatchRates | None
    provenance: Provenance
    files: RecordFiles
    ledger: Ledger
    tuning_tables: Sequence[AgeTable]


def read_effort(options: EffortOptions) -> EffortData:
    sources: list[tuple[str, str]] = []
    warnings: list[Notice] = []
    files, ledger = RecordFiles(), Ledger()
    fleets, tuning_tables, fleets_workbook, logbook = _fleets_and_logbook(options, files, ledger, sources)
    ledger.taken_elsewhere = files.sheets_taken
    stock = rates = None
    if fleets:
        catch = fleets_workbook if options.catch is None else options.catch
        stock = read_whole_stock(catch, options, ledger, sources, warnings)
    elif idle := [flag_of(name) for name in options.given if name in _OF_THE_WHOLE_STOCK]:
        raise InputError(
            "Partial F needs a table of fleet, year, effort, age and catch, and the data have none. Add one, or leave "
            f"out {listed(idle)}."
        )
    trips = trips_in(logbook) if logbook and options.share else None
    if logbook and "year" in logbook and ("catch" in logbook or "cpue" in logbook):
        rates = catch_rates(logbook, trips, options, warnings)
    elif options.terms or options.group or options.zeros != "drop" or not (fleets or trips):
        raise InputError(
            "The model of CPUE (--terms, --group, --zeros) needs records with the columns year, catch and effort."
        )
    if logbook:
        set_aside_the_rest(logbook, has_model=rates is not None, has_own_terms=options.terms is not None)
    return EffortData(fleets, stock, trips, rates, Provenance(sources, tuple(warnings)), files, ledger, tuning_tables)


def _fleets_and_logbook(
    options: EffortOptions, files: RecordFiles, ledger: Ledger, sources: list[tuple[str, str]]
) -> tuple[Fleets, list[AgeTable], Any, Records | None]:
    """Returns the fleets, the Lowestoft tables and the workbook that they came from, and the logbook."""
    data: Sequence[Any] = options.data
    sheet, decimal = options.sheet, options.decimal
    fleets: Fleets = {}
    tuning_tables: list[AgeTable] = []
    workbook = None
    logbooks: list[Records] = []
    for source in data:
        lowestoft = None if hasattr(source, "columns") or sheet else lowestoft_tables(Path(source), ledger)
        tables = [] if lowestoft else files.open(source, sheet)
        fleets_by_label = [(str(source), tuning_file_fleets(lowestoft))] if lowestoft else []
        tuning_tables += lowestoft or []
        has_logbook = False
        for table in tables:
            # A text's tables are ways to split the same rows, so only the first that can be read counts.
            if table.delimiter and (has_logbook or fleets_by_label):
                break
            if records := fleet_records(table, decimal):
                fleets_by_label.append((records.label, fleets_in(files.take(records))))
                if table.sheet:
                    workbook = source
            elif (records := logbook_records(table, decimal)) and not has_logbook:
                has_logbook = True
                logbooks.append(files.take(records))
                sources.append(("Records", f"{records.label}: {len(records):,} rows"))
        if not has_logbook and not any(more for _, more in fleets_by_label):
            wanted = "fleet, year, effort, age and catch; year, catch and effort; or trip, area, value and effort"
            raise no_records(source, tables, f"any of these sets of columns: {wanted}")
        for label, more in fleets_by_label:
            if repeated := more.keys() & fleets.keys():
                name, _ = min(repeated)
                raise InputError(f"{label}: the fleet {name} is given twice.")
            fleets |= more
            sources.append(("Fleets", label))
    if len(logbooks) > 1 or not data:
        raise InputError("The data must have one table of records at most, and at least one of records or of fleets.")
    return fleets, tuning_tables, workbook, logbooks[0] if logbooks else None
