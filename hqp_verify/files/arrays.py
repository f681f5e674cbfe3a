"""Arrays from npy and npz files. Nothing is unpickled."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from hqp_verify.model.design import Design
from hqp_verify.model.errors import InputError
from hqp_verify.model.memory import require_memory

PACKED_VERSION = 1
_KEYS = {"pools": ("pools", "A"), "counts": ("counts", "h"), "start": ("start", "X")}


def read_array(path: Path, role: str) -> Any:
    """A matrix of numbers: dense, sparse, or a packed Design. An npy file is mapped, not loaded."""
    try:
        array = _from_archive(path, role) if zipfile.is_zipfile(path) else np.load(path, "r", False)
    except InputError:
        raise
    except (
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        MemoryError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path} is not a readable array of numbers: {error}") from None
    if not isinstance(array, Design) and (array.ndim != 2 or array.dtype.kind not in "biuf"):
        raise InputError(f"{path} must hold a matrix of numbers, not {array.dtype} {array.shape}")
    return array


def _from_archive(path: Path, role: str) -> Any:
    with np.load(path, allow_pickle=False) as archive:
        names = archive.files
        require_memory(sum(entry.file_size for entry in archive.zip.infolist()), f"reading {path}")
        if role == "pools" and "packed_version" in names:
            return _packed(archive, path)
        if role == "pools" and {"format", "shape", "data"} <= set(names):
            from scipy.sparse import load_npz

            return load_npz(path)
        chosen = [name for name in _KEYS[role] if name in names] or names
        if len(chosen) != 1:
            raise InputError(f"{path} holds the arrays {', '.join(names)}: name one {role!r}")
        return np.asarray(archive[chosen[0]])


def _packed(archive: Any, path: Path) -> Design:
    if (version := int(archive["packed_version"])) > PACKED_VERSION:
        raise InputError(
            f"{path} has format version {version}; this release reads up to {PACKED_VERSION}"
        )
    words, n = archive["words"], int(archive["n"])
    shaped = words.dtype == np.uint64 and words.ndim == 2 and len(words) == -(-n // 64)
    if not shaped or not words.size or (n % 64 and (words[-1] >> np.uint64(n % 64)).any()):
        raise InputError(f"{path} is damaged: its words do not describe {n} items")
    return Design(np.ascontiguousarray(words), n)
