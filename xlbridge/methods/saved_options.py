"""What every method needs in order to turn the cells of a saved workbook into arguments."""

from collections.abc import Iterable, Mapping
from typing import Any

from xlbridge.errors import InputError
from xlbridge.inputs.held import HeldFile, Line, held_table
from xlbridge.layout.saved import Saved
from xlbridge.methods.options import Options
from xlbridge.methods.recipes import Recovered


def recovered(options: type[Options], arguments: Mapping[str, Any], assumed: Mapping[str, str]) -> Recovered:
    """Leaves out each argument that has its default, and each that is None unless `assumed` says why it is."""
    declared = options.declared()

    def is_needed(name: str, value: Any) -> bool:
        option = declared[name]
        return name in assumed if value is None else option.checked(value) != option.default

    return Recovered({name: value for name, value in arguments.items() if is_needed(name, value)}, assumed)


def option_in(saved: Saved, sheet: str, key: str, options: type[Options], name: str) -> Any:
    """Returns the number in an input that stands for an option, or None if the workbook has no such input.

    Raises InputError, which names the cell, if the option cannot take it.
    """
    area = saved.area(sheet, key)
    if area is None:
        return None
    number = saved.number(area.first)
    try:
        options.declared()[name].checked(number)
    except InputError as error:
        raise InputError(f"{saved.label}, {area.first}: {error}") from None
    return int(number) if number.is_integer() else number


def as_typed(numbers: Iterable[float]) -> float | str:
    """Returns one number as it is, and several as text with commas between, to their last digit."""
    first, *others = map(float, numbers)
    return ",".join(map(spelled, (first, *others))) if others else first


def spelled(value: object) -> str:
    """Returns a cell's value as text, where a whole number has no decimals."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def table_named(saved: Saved, name: str, lines: Iterable[Line]) -> HeldFile:
    """Returns a file of these lines. Its name says so if the data are simulated, which keeps that in the title."""
    title = next(iter(saved.texts("About")), "")
    return held_table(f"simulated_{name}.csv" if "simulated" in title.casefold() else f"{name}.csv", lines)
