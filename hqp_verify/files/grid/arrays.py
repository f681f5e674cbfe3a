"""Arrays in npy, npz and MATLAB files. Nothing is unpickled."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.grid.matlab import convert, is_matlab, matlab_sizes
from hqp_verify.model.design import Design, checked_sparse
from hqp_verify.runtime.memory import require_memory
from hqp_verify.runtime.storage import atomic_file

# Version 2 adds the offsets of a band, and the names of the items. Either may be absent.
PACKED_VERSION = 2


def array_names(path: Path) -> list[str]:
    """The arrays that a file holds. One that is the whole file has the empty name."""
    with _reading(path):
        if is_matlab(path):
            return list(matlab_sizes(path))
        if not _is_archive(path):
            return [""]
        with np.load(path, allow_pickle=False) as archive:
            names = list(archive.files)
    return [""] if "packed_version" in names or {"format", "shape", "data"} <= set(names) else names


def read_array(path: Path, name: str) -> Any:
    """A matrix of numbers: dense, sparse, or a packed Design. An npy file is mapped, not loaded."""
    with _reading(path):
        if is_matlab(path):
            array = _from_matlab(path, name)
        elif _is_archive(path):
            array = _from_archive(path, name)
        else:
            array = np.load(path, "r", False)
    if isinstance(array, Design):
        return array
    if array.ndim not in (1, 2) or array.dtype.kind not in "biuf":
        raise InputError(f"{path} must hold a matrix of numbers, not {array.dtype} {array.shape}")
    return array if array.ndim == 2 else array.reshape(-1, 1)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        # NumPy warns of a header that it had to mend, which is then read or refused anyway.
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # NumPy and SciPy pass on whatever their parsers raise
        if isinstance(error, NotImplementedError) and is_matlab(path):
            raise InputError(f"{path} is a MATLAB 7.3 file: save it again with -v7") from None
        raise InputError(f"{path} is not a readable array of numbers: {error}") from None


def _from_matlab(path: Path, name: str) -> Any:
    require_memory(2 * matlab_sizes(path)[name], f"reading {path}")
    with tempfile.TemporaryDirectory() as folder:
        convert(path, name, copy := Path(folder) / "matrix")
        return _from_archive(copy, "") if _is_archive(copy) else np.load(copy, allow_pickle=False)


def _is_archive(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"PK"


def _from_archive(path: Path, name: str) -> Any:
    with np.load(path, allow_pickle=False) as archive:
        require_memory(sum(entry.file_size for entry in archive.zip.infolist()), f"reading {path}")
        if name:
            return np.asarray(archive[name])
        if "packed_version" in archive.files:
            return _packed(archive, path)
    from scipy.sparse import load_npz

    return checked_sparse(load_npz(path), str(path))


def _packed(archive: Any, path: Path) -> Design:
    if (version := int(archive["packed_version"])) > PACKED_VERSION:
        raise InputError(
            f"{path} has format version {version}; this release reads up to {PACKED_VERSION}"
        )
    words, n = np.ascontiguousarray(archive["words"]), int(archive["n"])
    design = Design(words, n, archive.get("offsets"))
    if not design.is_sound:
        raise InputError(f"{path} is damaged: its words do not describe {n} items")
    return design


def packed_item_names(path: Path, n: int) -> list[str] | None:
    with _reading(path), np.load(path, allow_pickle=False) as archive:
        if (names := archive.get("items")) is None:
            return None
        if names.dtype.kind != "U" or names.shape != (n,) or len(np.unique(names)) < n:
            raise InputError(f"{path} is damaged: it does not name {n} different items")
        return list(names.tolist())


def write_packed(path: Path, design: Design, items: list[str] | None) -> None:
    """Write a design at one bit an entry."""
    extras: dict[str, Any] = {"offsets": design.offsets, "items": items}
    extras = {name: value for name, value in extras.items() if value is not None}
    with atomic_file(path) as stream:
        np.savez(stream, packed_version=PACKED_VERSION, n=design.n, words=design.words, **extras)
