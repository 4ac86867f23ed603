"""All that a workbook must hold in order to be made again: the method's options, and its files as they were given."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from xlbridge.inputs.account import Account
from xlbridge.inputs.held import HeldFile, held_file, held_frame
from xlbridge.methods.option_kinds import ListOf, is_frame
from xlbridge.methods.options import Declared, Options


class Kept(NamedTuple):
    """`values` are checked options, with a HeldFile for each table. `files` has those, and any that they list.

    `is_edited` says that the data are no longer those of the files that they were first read from.
    """

    method: str
    options: type[Options]
    values: Mapping[str, Any]
    files: tuple[HeldFile, ...]
    is_edited: bool


@dataclass(frozen=True)
class Sources:
    """What a run was given. Its files are split into cells only if a workbook is wanted."""

    method: str
    options: type[Options]
    values: Mapping[str, Any]
    read: Mapping[Path, bytes | HeldFile]
    is_edited: bool = False

    def with_frames_copied(self) -> "Sources":
        """Returns sources that no later change to a user's DataFrame can reach."""

        def copied(name: str, items: tuple[Any, ...]) -> Iterator[Any]:
            for number, item in enumerate(items, start=1):
                stem = f"{name}-{number}" if number > 1 else name
                yield held_frame(f"{stem}.csv", item) if is_frame(item) else item

        declared = self.options.declared()
        values = {
            name: as_value(declared[name], tuple(copied(name, items_of(declared[name], value))))
            for name, value in self.values.items()
        }
        return replace(self, values=values)

    def kept(self, account: Account) -> Kept:
        """Splits the files into cells. Of a workbook, only the sheets that the `account` shows in use are kept."""
        declared = self.options.declared()
        texts = [str(item) for name, value in self.values.items() for item in items_of(declared[name], value)]
        headings = [text for text in texts if not text.isascii()]
        by_path = {}
        for path, name in _short_names(self.read).items():
            data = self.read[path]
            whole = data if isinstance(data, HeldFile) else held_file(name, data, self.values.get("decimal"), headings)
            by_path[path] = _sheets_in_use(replace(whole, name=name), str(path), account)

        def held(item: Any, option: Declared) -> Any:
            paths = option.option.kind.files(as_value(option, (item,)))
            return by_path.get(paths[0], item) if paths else item

        values = {
            name: as_value(
                declared[name], tuple(held(item, declared[name]) for item in items_of(declared[name], value))
            )
            for name, value in self.values.items()
        }
        named = (item for name, value in values.items() for item in items_of(declared[name], value))
        files = dict.fromkeys([*(item for item in named if isinstance(item, HeldFile)), *by_path.values()])
        return Kept(self.method, self.options, values, tuple(files), self.is_edited)


def items_of(option: Declared, value: Any) -> tuple[Any, ...]:
    """Returns each value of an option that may be repeated, or else the option's one value, if it has one."""
    if value is None:
        return ()
    return tuple(value) if isinstance(option.option.kind, ListOf) and isinstance(value, list | tuple) else (value,)


def as_value(option: Declared, items: tuple[Any, ...]) -> Any:
    return items if isinstance(option.option.kind, ListOf) else next(iter(items), None)


def _short_names(paths: Collection[Path]) -> dict[Path, str]:
    """Leaves out the folders, since a workbook may be passed on. If two files have one name, folders get numbers."""
    if len({path.name.casefold() for path in paths}) == len(paths):
        return {path: path.name for path in paths}
    folders = list(dict.fromkeys(path.parent for path in paths))
    return {path: f"folder-{folders.index(path.parent) + 1}/{path.name}" for path in paths}


def _sheets_in_use(file: HeldFile, label: str, account: Account) -> HeldFile:
    if file.form != "workbook":
        return file
    filled = {title: rows for title, rows in file.sheets.items() if rows}
    sources = {item.source for item in account.used}

    def is_used(title: str) -> bool:
        name = f"{label}, sheet {title}"
        return any(source == name or source.startswith(f"{name},") for source in sources)

    return replace(file, sheets={title: rows for title, rows in filled.items() if is_used(title)} or filled)
