"""What a cell looks like: a number, a word, or a missing value."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

from hqp_verify.errors import InputError
from hqp_verify.model.numbers import exact

_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '’\u00a0\u202f]\d{3})+")
_MISSING = re.compile(
    r"|#?n[/.]?a\.?|<na>|nan|null|missing|failed|invalid|pending|not (tested|done)|[?.\-–—]+"
    r"|#[\w/¡¿]+[!?]|#nv|err:\d+",
    re.I,
)


@lru_cache(1 << 14)
def number(cell: str) -> Fraction | None:
    """The cell's value, with a decimal point or comma, or None if it is no number."""
    try:
        return exact(narrow(cell).removeprefix("'").replace(",", "."), "a cell")
    except InputError:
        return None


def narrow(cell: str) -> str:
    """Turn full-width characters into ASCII. NFKC on all of it would turn 10² into 102."""
    return re.sub("[！-～]", lambda found: unicodedata.normalize("NFKC", found[0]), cell)


def meanings(cell: str) -> tuple[Fraction | None, Fraction | None]:
    """The cell's value, and its value if its separators mark thousands."""
    value = number(cell)
    return value, Fraction(int(re.sub(r"\D", "", cell))) if _GROUPED.fullmatch(cell) else value


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_word(cell: str) -> bool:
    return number(cell) is None and not is_missing(cell)


def are_distinct(cells: list[str]) -> bool:
    """Whether there are cells, and none of them is blank or repeated."""
    return bool(cells) and all(cells) and len(set(cells)) == len(cells)


def numbered(count: int, first: int = 1, prefix: str = "") -> list[str]:
    """Make the names 1, 2, 3, … for things that have none."""
    return [f"{prefix}{first + k}" for k in range(count)]
