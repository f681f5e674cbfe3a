"""Names that span columns, and the spellings under which two names are the same."""

import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Sequence
from functools import lru_cache

from hqp_verify.files.roles.cells import number

# Most general first, as in (plate, well).
Name = tuple[str, ...]
_NOISE_WORDS = {"pool", "p", "plate", "well", "tube", "test", "group", "mix", "no", "nr", "#"}
_ROW_AND_COLUMN = re.compile(r"[A-Z] \d\d?")


def plain(name: str) -> str:
    """A key for a name that ignores case and width, and takes 1.0 as 1. Leading zeros stay."""
    name = unicodedata.normalize("NFKC", name).casefold()
    value = None if re.match(r"0\d", name) else number(name)
    return str(value) if value is not None and value.denominator == 1 else name


def loose(name: str) -> tuple[str, ...]:
    """A key for a name that also ignores padding and punctuation, so that A01 is A1."""
    tokens = re.findall(r"[^\W\d_]+|\d+|[^\w\s:./,-]", plain(name))
    return tuple(token.lstrip("0") or "0" for token in tokens) or (name,)


@lru_cache(1 << 14)
def bare(name: str) -> tuple[str, ...]:
    """A key for a name that also ignores words such as "pool", so that Pool 3 is 3."""
    return tuple(token for token in loose(name) if token not in _NOISE_WORDS) or loose(name)


SPELLINGS: tuple[Callable[[str], Hashable], ...] = str, plain, loose, bare


def spelling(name: str) -> tuple[str, ...]:
    """A key shared by names that differ only in case, padding, punctuation, or an O for a 0."""
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\w)o(?=\d)", "0", name.casefold()))
    return tuple(part.lstrip("0") or "0" for part in parts) or (name,)


def is_well(cell: str) -> bool:
    return bool(re.fullmatch(r"[A-Pa-p]0?[1-9]\d?", cell))


def joined(name: Name) -> str:
    """Join the parts of a name with spaces. A plate's row and column make one word, as in A1."""
    if len(name) > 1 and _ROW_AND_COLUMN.fullmatch(" ".join(name[-2:])):
        name = (*name[:-2], name[-2] + name[-1])
    return " ".join(name)


def shortest(names: Sequence[Name], keep: int = 1) -> list[str]:
    """The names, less any leading parts that are not needed to tell them apart."""
    size = len(names[0]) if names else 0
    for start in range(size - keep, 0, -1):
        if len({name[start:] for name in names}) == len(set(names)):
            return [joined(name[start:]) for name in names]
    return [name[0] if size == 1 else joined(name) for name in names]


def column_titles(titles: list[str]) -> str:
    if len(titles) > 3:
        return f"{len(titles):,} columns from {titles[0]} to {titles[-1]}"
    return " and ".join(titles)


class KnownNames:
    """Some names, looked up under any spelling."""

    def __init__(self, names: Collection[str]) -> None:
        self.exact = set(names)
        self._bare = set(map(bare, self.exact))

    def __contains__(self, name: str) -> bool:
        return bool(name) and (name in self.exact or bare(name) in self._bare)
