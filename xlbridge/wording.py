"""Values, counts and lists as a message shows them."""

from collections.abc import Iterable

from xlbridge.xlsx.address import column_letters
from xlbridge.xlsx.book import Value

_LONGEST_TEXT = 60


def shown(value: Value, digits: int = 6) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"
    if isinstance(value, str):
        return f'"{clipped(value, _LONGEST_TEXT)}"'
    return "nothing" if value is None else str(value)


def apart(first: Value, second: Value, least: int = 6) -> tuple[str, str]:
    """With as many digits as it takes to show a difference."""
    digits = next((count for count in range(least, 17) if shown(first, count) != shown(second, count)), least)
    return shown(first, digits), shown(second, digits)


def clipped(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(noun: str, first: int, last: int) -> str:
    """Of rows or of columns."""
    ends = [str(line) if noun == "row" else column_letters(line) for line in dict.fromkeys((first, last))]
    return f"{noun}{'s' * (first != last)} {' to '.join(ends)}"


def listed(items: Iterable[object], most: int = 6) -> str:
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
