"""Each fleet's effort and catch at age, set beside the whole stock's catch and F."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import DecimalMark
from xlbridge.errors import InputError, Notice
from xlbridge.inputs.account import Unused
from xlbridge.inputs.cells import MISSING_CODES
from xlbridge.inputs.records import Records, find_records, first_repeat
from xlbridge.inputs.tables import Table
from xlbridge.methods.effort.model.fleets import FleetCatches, StockCatches
from xlbridge.methods.shared.numbers_by_age import OLDEST_AGE
from xlbridge.methods.shared.reading.age_table import AgeTable, named_span, overlap, runs, span
from xlbridge.methods.shared.reading.ledger import Ledger
from xlbridge.numerics.arrays import Floats

MOST_SERIES, FEWEST_YEARS = 60, 3

YEAR = "year yr"
EFFORT = "effort daysatsea das days hours hoursfished fishinghours hpdays"
_FLEETS = {
    "fleet": "fleet gear metier",
    "year": YEAR,
    "quarter": "quarter qtr q",
    "effort": EFFORT,
    "age": "age",
    "catch": "catchn catch catchnumber number numbers canum landings",
}
_AGE = re.compile(r"(?:age|a)?(\d{1,2})")
_PLUS_GROUP = re.compile(r"\d\s*\+")
_OF_A_PLUS_GROUP = "A plus group holds several ages, so it has no partial F."
_TOO_SHORT = f"It has fewer than {FEWEST_YEARS} years with effort, F, and a catch at the ages of --f-ages."
_MISSING = (*MISSING_CODES, -1.0)
# Rounding, and a later revision of one of the two tables, can put a fleet a little above the total.
_YEARS_LISTED = 8
_ABOVE_THE_TOTAL = 1.05


class Period(NamedTuple):
    """A fleet's effort and its catch by age, in one year or quarter, and its table's label. A missing number is NaN."""

    effort: float
    catch: dict[int, float]
    source: str


# By fleet and quarter, which is 0 for the whole year; and then by year.
Fleets = dict[tuple[str, int], dict[int, Period]]


class _Row(NamedTuple):
    """A period whose catch has been set on the stock's ages."""

    effort: float
    catch: Floats


def fleet_records(table: Table, decimal: DecimalMark | None) -> Records | None:
    """Returns the table's records if it is one of fleets, with the ages in a column or else across the top."""
    records = find_records([table], _FLEETS, ("year", "effort"), decimal)
    if records and (("age" in records and "catch" in records) or len(_age_columns(records)) > 1):
        return records
    return None


def _age_columns(records: Records) -> dict[int, str]:
    """Returns the column of each true age. A plus group is left out, since it holds the catch of several ages."""
    columns = {int(match[1]): name for name in records.others if (match := _AGE.fullmatch(name)) and name in records}
    return {age: name for age, name in columns.items() if not _PLUS_GROUP.search(records.heading(name))}


def _describe_age_columns(records: Records) -> None:
    for age, name in _age_columns(records).items():
        records.use_as(name, f"the catch at age {age}")
    for name in records.unread:
        if _PLUS_GROUP.search(records.heading(name)):
            records.set_aside(name, _OF_A_PLUS_GROUP)


def fleets_in(records: Records) -> Fleets:
    count, years = len(records), records.whole_numbers("year").tolist()
    names = records.words("fleet") if "fleet" in records else ["Fleet"] * count
    quarters = records.whole_numbers("quarter") if "quarter" in records else np.zeros(count, dtype=int)
    if "quarter" in records:
        records.refuse((quarters < 1) | (quarters > 4), "the quarter must be 1, 2, 3 or 4.")
    # Each column of catches goes with the age of each of its rows.
    if "age" in records and "catch" in records:
        ages = records.whole_numbers("age")
        records.refuse(ages > OLDEST_AGE, f"the age is above {OLDEST_AGE}.")
        columns = [(ages.tolist(), records.numbers("catch", gaps=True, missing=_MISSING))]
    else:
        columns = [
            ([age] * count, records.numbers(name, gaps=True, missing=_MISSING))
            for age, name in _age_columns(records).items()
        ]
        _describe_age_columns(records)
    if (repeat := first_repeat(zip(names, quarters, years, columns[0][0], strict=True))) is not None:
        raise records.error(repeat, f"this repeats an earlier row for {names[repeat]} in {years[repeat]}.")
    efforts = records.numbers("effort", gaps=True, missing=_MISSING)
    fleets: Fleets = {}
    for row, (name, quarter, year, effort) in enumerate(zip(names, quarters.tolist(), years, efforts, strict=True)):
        periods = fleets.setdefault((name, quarter), {})
        period = periods.setdefault(year, Period(effort, {}, records.label))
        if np.isnan(period.effort):
            periods[year] = period._replace(effort=effort)
        elif effort != period.effort and not np.isnan(effort):
            raise records.error(row, f"the effort of {name} in {year} differs from that at another age.")
        period.catch.update((ages[row], catch[row]) for ages, catch in columns)
    return fleets


def _true_ages(table: AgeTable) -> range:
    return table.ages[:-1] if table.has_plus_group else table.ages


def tuning_file_fleets(tables: Sequence[AgeTable]) -> Fleets:
    """Returns the fleets of a Lowestoft file, whose catches were divided by their effort when it was read."""
    fleets: Fleets = {}
    for table in tables:
        if table.effort is None:
            continue
        fleets[table.title, 0] = {
            year: Period(effort, dict(zip(_true_ages(table), rates * effort, strict=False)), table.source)
            for year, effort, rates in zip(table.years, table.effort, table.values, strict=True)
        }
    return fleets


def beside_the_stock(fleets: Fleets, stock: StockCatches, warnings: list[Notice]) -> list[FleetCatches]:
    """Sets each fleet on the stock's years and ages. One that is given by quarter also gets a series of whole years."""
    kept: list[FleetCatches] = []
    left_out: list[str] = []
    for title, periods in _with_whole_years(fleets, stock.ages, warnings):
        years = sorted(year for year in periods if year in stock.years)
        effort = np.array([periods[year].effort for year in years])
        catch = np.reshape([periods[year].catch for year in years], (len(years), len(stock.ages)))
        whole = FleetCatches(title, np.array(years, dtype=int), effort, catch, stock)
        used = (effort > 0) & (whole.mean_f > 0) if years else np.zeros(0, dtype=bool)
        if used.sum() < FEWEST_YEARS:
            left_out.append(title)
            continue
        if lost := sorted(set(periods) - set(whole.years[used].tolist())):
            listed = ", ".join(map(str, lost[:_YEARS_LISTED]))
            if len(lost) > _YEARS_LISTED:
                listed += " and more"
            warnings.append(Notice("years_left_out", f"{title}: {listed} left out, for want of effort, catch or F."))
        fleet = FleetCatches(title, whole.years[used], effort[used], catch[used], stock)
        _check_share(fleet, warnings)
        kept.append(fleet)
    ages = span(stock.ages[stock.mean_ages.start : stock.mean_ages.stop])
    need = f"{FEWEST_YEARS} years from {span(stock.years)} with effort, and with catches at ages {ages}"
    if not 0 < len(kept) <= MOST_SERIES:
        raise InputError(f"{len(kept)} fleets have {need}, and there must be from 1 to {MOST_SERIES}. See --f-ages.")
    if left_out:
        warnings.append(Notice("fleets_left_out", f"Left out, for want of {need}: {', '.join(left_out)}."))
    return kept


def _with_whole_years(fleets: Fleets, ages: range, warnings: list[Notice]) -> Iterator[tuple[str, dict[int, _Row]]]:
    """Yields the title of each series, and its rows by year. A fleet's quarters come after their sum."""
    for name in dict.fromkeys(name for name, _ in fleets):
        quarters = {quarter: periods for (other, quarter), periods in sorted(fleets.items()) if other == name}
        catches = [period.catch for periods in quarters.values() for period in periods.values()]
        listed_ages = {age for catch in catches for age in catch}
        covered = overlap(ages, range(min(listed_ages), max(listed_ages) + 1))
        if absent := sum(age not in catch for catch in catches for age in covered):
            warnings.append(Notice("absent_rows", f"{name}: {absent} ages have no row, and are taken as no catch."))
        series = {
            quarter: {year: _on_ages(period, ages, covered) for year, period in periods.items()}
            for quarter, periods in quarters.items()
        }
        if len(series) > 1:
            years = set.union(*map(set, series.values()))
            unknown = _Row(np.nan, np.full(len(ages), np.nan))
            yield name, {year: _total([rows.get(year, unknown) for rows in series.values()]) for year in years}
        for quarter, rows in series.items():
            yield _title(name, quarter), rows


def _title(name: str, quarter: int) -> str:
    return f"{name}, quarter {quarter}" if quarter else name


def enter_tuning_file(tables: Sequence[AgeTable], kept: Sequence[FleetCatches], ledger: Ledger) -> None:
    """Notes which of a Lowestoft file's fleets were `kept`."""
    for table in tables:
        if any(fleet.title == table.title for fleet in kept):
            ledger.leave_ages(table, set(table.ages) - set(_true_ages(table)), _OF_A_PLUS_GROUP)
            ledger.use(table, "a fleet's effort and catch", ages=_true_ages(table))
        elif table.effort is not None:
            ledger.set_aside(table, _TOO_SHORT)


def unused_of(fleets: Fleets, kept: Sequence[FleetCatches], stock: StockCatches) -> Iterator[Unused]:
    """Yields the fleets, and their years and ages, that are in none of the series that were `kept`."""
    years_kept = {fleet.title: set(fleet.years.tolist()) for fleet in kept}
    for (name, quarter), periods in fleets.items():
        title, source = _title(name, quarter), next(iter(periods.values())).source
        used = years_kept.get(title, set()) | years_kept.get(name, set())
        if not used:
            yield Unused(source, title, _TOO_SHORT)
            continue
        for years in runs(periods.keys() - used):
            yield Unused(source, f"{title}, {named_span('year', years)}", "Effort, catch or F is lacking.")
        for ages in runs({age for period in periods.values() for age in period.catch} - set(stock.ages)):
            reason = f"The stock's catch and F are for {named_span('age', stock.ages)}, without any plus group."
            yield Unused(source, f"{title}, {named_span('age', ages)}", reason)


def _on_ages(period: Period, ages: range, covered: range) -> _Row:
    """Takes an age with no row as no catch if the fleet's table covers it, and otherwise as unknown."""
    return _Row(period.effort, np.array([period.catch.get(age, 0 if age in covered else np.nan) for age in ages]))


def _total(rows: Sequence[_Row]) -> _Row:
    return _Row(sum(row.effort for row in rows), np.sum([row.catch for row in rows], axis=0))


def _check_share(fleet: FleetCatches, warnings: list[Notice]) -> None:
    ages = fleet.stock.mean_ages
    catch, total = fleet.catch[:, ages], fleet.stock.catch[fleet.rows][:, ages]
    if catch.sum() > _ABOVE_THE_TOTAL * total.sum():
        raise InputError(f"{fleet.title} caught more than all the fleets together. Are the two in the same units?")
    if above := int((catch > _ABOVE_THE_TOTAL * total).sum()):
        message = f"{fleet.title}: in {above} of its years and ages, its catch is above that of all the fleets."
        warnings.append(Notice("above_total", message))
