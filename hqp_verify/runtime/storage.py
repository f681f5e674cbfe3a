"""Stored files: written whole or not at all, and read back by their format version.

No file is lost to a write. An output never replaces an input, or another output of the same
command. Where we choose its name, `check_replaceable` keeps it off a user's own file.
"""

import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from hqp_verify.errors import InputError

PathLike = str | os.PathLike[str]
_SHARED = "two outputs would share {}, and one would be lost: give each its own name"


@dataclass
class _Files:
    """The files that one command has read, will write, and has written."""

    inputs: set[Path] = field(default_factory=set)
    reserved: set[Path] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)


_files: ContextVar[_Files] = ContextVar("files")


@contextmanager
def guarding_inputs(*paths: Path) -> Iterator[set[Path]]:
    """Within this block, no write replaces these files, or any that the block reads or writes."""
    files = _files.get(_Files())
    files.inputs.update(paths)
    token = _files.set(files)
    try:
        yield files.inputs
    finally:
        _files.reset(token)


def note_input(path: PathLike) -> None:
    """Every reader calls this, so that `guarding_inputs` knows of its file."""
    files = _files.get(_Files())
    files.inputs.add(Path(path).absolute())
    for output in files.reserved:
        _target(output)


def _target(path: PathLike) -> Path:
    """The file that writing to `path` would replace, which must be no input or earlier output."""
    target, files = Path(os.path.realpath(path)), _files.get(_Files())
    if _is_among(target, files.inputs):
        raise InputError(f"writing {path} would overwrite an input file: choose another name")
    if _is_among(target, files.written):
        raise InputError(_SHARED.format(path))
    return target


def _is_among(target: Path, others: set[Path]) -> bool:
    return target.is_file() and any(other.exists() and target.samefile(other) for other in others)


@contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only once the block has finished."""
    try:
        target = _target(path)
        if Path(path).exists() and not Path(path).is_file():
            # Renaming onto a device or a pipe would destroy it.
            with Path(path).open("wb") as stream:
                yield stream
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{secrets.token_hex(6)}.part")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
            _files.get(_Files()).written.add(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def write_bytes(path: PathLike, data: bytes) -> None:
    with atomic_file(path) as stream:
        stream.write(data)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically, with the same bytes on every platform."""
    write_bytes(path, text.encode())


def check_writable(path: PathLike) -> None:
    """Refuse an impossible output path before the long computation, not after it."""
    try:
        target = _target(path)
        if Path(path).exists() and not (Path(path).is_file() or target.is_dir()):
            return
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a directory")
        folder = next(parent for parent in target.parents if parent.exists())
        if not folder.is_dir() or not os.access(target if target.exists() else folder, os.W_OK):
            raise InputError(f"cannot write {path}: {folder} is not a writable directory")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def reserve_output(path: PathLike) -> None:
    """Refuse a path that is impossible or already taken. A command calls this once an output."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        # A device or a pipe can take several outputs.
        return
    target, reserved = _target(path), _files.get(_Files()).reserved
    if any(target.is_relative_to(other) or other.is_relative_to(target) for other in reserved):
        raise InputError(_SHARED.format(path))
    reserved.add(target)


def check_replaceable(paths: Iterable[Path], is_ours: Callable[[Path], bool]) -> None:
    """Refuse to write files whose names we chose, if any would replace a file that is not ours."""
    for path in paths:
        check_writable(path)
        if path.is_file() and not is_ours(path):
            raise InputError(
                f"{path} already exists, and is not as hqp-verify wrote it: "
                "move it, or choose another place for the output"
            )


def opens_with(path: Path, mark: str) -> bool:
    """Whether this text, by which we know a file of ours, stands near the start of the file."""
    try:
        with path.open("rb") as stream:
            return mark.encode() in stream.read(1000)
    except OSError:
        return False


def read_versioned(path: Path, format_name: str, newest: int) -> dict[str, Any]:
    """The fields of a JSON file of ours, less its header."""
    try:
        fields: dict[str, Any] = json.loads(path.read_bytes())
        name, version = fields.pop("format"), int(fields.pop("version"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        name = None
    if name != format_name:
        raise InputError(f"{path} is not an {format_name} file")
    if version > newest:
        raise InputError(f"{path} has format version {version}; this release reads up to {newest}")
    return fields
