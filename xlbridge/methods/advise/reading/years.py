"""The column of years, which the series and the lengths both have."""

from xlbridge.inputs.records import Records
from xlbridge.numerics.arrays import Integers

YEAR = "year years yr yy yyyy ano annee jahr"
MOST_YEARS = 300

_LAST_YEAR = 9999


def years_of(records: Records) -> Integers:
    years = records.whole_numbers("year")
    records.refuse(years > _LAST_YEAR, f"the value under {records.heading('year')!r} is not a year.")
    records.refuse(years < years.max() - MOST_YEARS, f"its year is over {MOST_YEARS} years before {years.max()}.")
    return years
