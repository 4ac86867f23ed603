"""How a method declares its options, and the options that most methods have.

A method's options are the fields of one frozen dataclass. Each field has its type, its default, and an `Option` with
its help and its limits. The flags, the checks on Python's keywords, the Settings sheet and the checks on a stored
recipe all follow from those fields. Nothing here loads NumPy, so that `--help` is quick.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, Self, TypeAlias

from xlbridge.defaults import LARGEST_SEED, DecimalMark
from xlbridge.inputs.arguments import Source
from xlbridge.methods.option_kinds import FirstToLast, Kind, OneOf, Text, WholeNumber

if TYPE_CHECKING:
    import pandas as pd

# The types of the public functions' arguments, before they are checked.
Numbers: TypeAlias = str | float | Sequence[float] | None
AgeNumbers: TypeAlias = "Numbers | Mapping[Any, float] | pd.Series"
ByAge: TypeAlias = "Source | AgeNumbers"
Span: TypeAlias = str | tuple[int, int] | None


@dataclass(frozen=True)
class Option:
    kind: Kind
    help: str
    # What stands for the value in the command's help.
    metavar: str | None = None
    _: KW_ONLY
    # Only where they are not the option's name, with hyphens for underscores.
    flags: tuple[str, ...] = ()
    # The command takes it without a flag.
    is_argument: bool = False
    on_settings_sheet: bool = False
    # Its numbers belong to the end of the data, so an update that adds a year warns if they are left as they were.
    is_for_one_year: bool = False


class Declared(NamedTuple):
    """One option of a method, with its name and its default."""

    name: str
    option: Option
    default: Any

    @property
    def is_required(self) -> bool:
        return self.default is MISSING

    @property
    def flags(self) -> tuple[str, ...]:
        return self.option.flags or (flag_of(self.name),)

    def checked(self, given: object) -> Any:
        return self.option.kind.checked(self.name, given)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The base of every method's options. A subclass's docstring is its command's help."""

    # Whether the command also takes many sets of data at once, and so has the flags of a batch.
    takes_many: ClassVar[bool] = False

    # The names of the options that the user gave. The rest have their defaults.
    given: tuple[str, ...] = ()

    @classmethod
    def declared(cls) -> dict[str, Declared]:
        """Returns the options by name, in the order of their fields."""
        return {
            field.name: Declared(field.name, note, field.default)
            for field in fields(cls)
            for note in getattr(field.type, "__metadata__", ())
        }

    @classmethod
    def main_input(cls) -> Declared:
        """Returns the option that the command takes without a flag."""
        return next(item for item in cls.declared().values() if item.option.is_argument)

    @classmethod
    def kind_of(cls, name: str) -> Kind:
        return cls.declared()[name].option.kind

    @classmethod
    def checked(cls, **arguments: object) -> Self:
        """Builds the options from what a user gave, where None means the default. Raises InputError."""
        declared = cls.declared()
        values = {
            name: declared[name].checked(value)
            for name, value in arguments.items()
            if value is not None or declared[name].is_required
        }
        return cls(given=tuple(name for name in declared if name in values), **values).reconciled()

    def reconciled(self) -> Self:
        """Refuses options that cannot go together, and settles those that stand for others."""
        return self

    def recorded(self) -> dict[str, Any]:
        """Returns the values for a workbook's Settings sheet. Given as arguments, they make the same options again."""
        return {name: getattr(self, name) for name in self.declared()}

    @property
    def files(self) -> list[Path]:
        """The files that the options name, none of which may be written over."""
        named = (item.option.kind.files(getattr(self, name)) for name, item in self.declared().items())
        return [file for files in named for file in files]


Seed = Annotated[int, Option(WholeNumber(0, LARGEST_SEED), "Seed for the random draws.")]
SheetName = Annotated[str | None, Option(Text(), "Use only this sheet.", "NAME")]
Decimal = Annotated[DecimalMark | None, Option(OneOf(DecimalMark), "The decimal mark, where the data leave it open.")]
Years = Annotated[range | None, Option(FirstToLast("1985-2005"), "The years to use, such as 1985-2005.")]
