"""Reading and writing whole files, with errors that a user can act on."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from xlbridge.errors import InputError

MAX_FILE_BYTES = 100_000_000

PathLike = str | os.PathLike[str]


def read_file(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than {MAX_FILE_BYTES // 10**6} MB.")
    return data


def check_destination(path: Path, source: Path | None = None, suffix: str = ".xlsx") -> None:
    """Refuses, before any long work, a place where the workbook must not or cannot go."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the workbook's name, such as {path / ('result' + suffix)}.")
        if path.suffix.lower() != suffix:
            raise InputError(f"{path} must end in {suffix}, or Excel will not open it.")
        if source is not None and path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{path} is the input file. Choose another name for the output.")
        if path.exists() and any(lock.exists() for lock in _lock_files(path)):
            lock = next(lock for lock in _lock_files(path) if lock.exists())
            raise InputError(
                f"{path} is locked: it is open in Excel or LibreOffice. Close it and try again. "
                f"If it is not open, delete the leftover {lock.name} beside it."
            )
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path} is read-only.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error
    if not folder.is_dir():
        raise InputError(f"{path} cannot be written: {folder} is a file, not a folder.")


def _lock_files(path: Path) -> tuple[Path, ...]:
    return path.with_name(f"~${path.name}"), path.with_name(f".~lock.{path.name}#")


def write_file(path: Path, data: bytes) -> None:
    """Either the whole of `data` arrives, or what was there stays."""
    target = path.resolve()
    temporary = target.with_name(f".xlbridge-{secrets.token_hex(6)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        hint = " If it is open in Excel, close it." if isinstance(error, PermissionError) else ""
        raise InputError(f"{path} cannot be written: {error.strerror}.{hint}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()
