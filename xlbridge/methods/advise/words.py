"""Years as the messages and the sheets give them."""

from xlbridge.wording import listed


def years_in_words(years: list[int] | range) -> str:
    """Returns words such as "2020", "2017 to 2019" or "2016 and 2019"."""
    if len(years) > 1 and years[-1] - years[0] + 1 == len(years):
        return f"{years[0]} to {years[-1]}"
    return listed(years, most=len(years))
