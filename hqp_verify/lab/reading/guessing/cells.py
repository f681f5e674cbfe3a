"""What a cell of a design may be: a bit, a volume, a list, a range, a failure or a control."""

import re
from functools import lru_cache

from hqp_verify.errors import InputError
from hqp_verify.files.roles.cells import narrow, number
from hqp_verify.files.roles.words import words_in

LONGEST_RANGE = 100_000
_BITS = {
    **dict.fromkeys(("true", "yes", "y", "t", "wahr", "vrai", "verdadero"), 1),
    **dict.fromkeys(("x", "×", "✓", "✔", "✗", "•", "●", "*", "+"), 1),
    **dict.fromkeys(("false", "no", "n", "f", "falsch", "faux", "falso"), 0),
}
# These stand for 0 in a matrix that has no other 0.
GAPS = "", "-", "–", "."
_SURE_SEPARATOR = re.compile(r"\s*[;|\n]\s*")
_SEPARATORS = _SURE_SEPARATOR, re.compile(r"\s*(?:,|[+/&]| and )\s*"), re.compile(r"\s+")
_RANGE = re.compile(r"(\D*?)([0-9]{1,9}) ?(?:[-–—:]|\.\.+|…| to ) ?(?:\1)?([0-9]{1,9})")
_CONTROLS = (
    "ntc nc pc ctrl ctl control controls kontrolle blank empty water h2o std standard qc pos neg "
    "positive negative ipc nec posctrl negctrl"
)
_FAILURES = "fail", "error", "skip", "cancel", "abort", "exclude", "missed", "not "
_BOUNDS = ("first", "last"), ("from", "to"), ("start", "end"), ("start", "stop"), ("min", "max")


@lru_cache(4096)
def bit(cell: str) -> int | None:
    # "001" is a name, not the number 1.
    value = None if re.match(r"0\d", cell) or "%" in cell else number(cell)
    return int(value) if value is not None and value in (0, 1) else _BITS.get(narrow(cell).lower())


@lru_cache(4096)
def amount(cell: str) -> float | None:
    """A volume such as "2.5" or "5 µl". A gap is 0, and anything else is None."""
    value = 0 if cell in GAPS else number(re.sub(r"(?i)\s*[µμunm]l$", "", cell))
    return float(value) if value is not None and 0 <= value < 10**9 else None


@lru_cache(4096)
def shape(cell: str) -> str:
    """A pattern of letters and digits that names of one family share, such as S01 and T112."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", cell))


def stem(cell: str) -> str:
    """The letters of a cell, in lower case."""
    return re.sub(r"[\W\d_]+", "", cell).casefold()


@lru_cache(4096)
def parts(cell: str) -> tuple[str, ...]:
    """The entries of a cell that is a list, as in "P1; P4", "1 4" or "[1, 4]"."""
    if cell.replace("_", "").isalnum():
        return (cell,)
    cell = cell.strip("[](){} ")
    for separator in _SEPARATORS:
        found = [part.strip("'\"") for part in separator.split(cell) if part]
        # A space alone does not divide "Sample 3", nor "5 to 8".
        whole = separator is _SEPARATORS[-1] and (
            _RANGE.fullmatch(cell) or len({any(map(str.isdigit, part)) for part in found}) > 1
        )
        if separator.search(cell) and not whole:
            return tuple(found)
    return (cell.strip("'\""),) if cell else ()


@lru_cache(1024)
def is_plainly_a_list(cell: str) -> bool:
    """Whether a cell can only be a list, as "S1; S2" and "S1, S2" are, and "Smith, Ann" is not."""
    shapes = [shape(_RANGE.sub(r"\1\2", part)) for part in parts(cell)]
    alike = len(set(shapes)) == 1 and "9" in shapes[0]
    return len(shapes) > 1 and (alike or bool(_SURE_SEPARATOR.search(cell)))


def span(part: str) -> range | None:
    """The numbers of a range such as 5-8 or S01–S04. It is empty if that cannot be one."""
    if not (found := _RANGE.fullmatch(part)):
        return None
    first, last = int(found[2]), int(found[3])
    padded_alike = found[3] == f"{last:0{len(found[2])}}"
    return range(first, last + 1) if padded_alike and last - first < LONGEST_RANGE else range(0)


def spelled_out(part: str) -> list[str]:
    """The names in a range, or else the one name."""
    if not (found := _RANGE.fullmatch(part)):
        return [part]
    if not (numbers := span(part)):
        raise InputError(f"{part!r} stands among ranges, but is not one")
    return [f"{found[1]}{k:0{len(found[2])}}" for k in numbers]


def is_failure(cell: str) -> bool:
    return cell.casefold().startswith(_FAILURES)


@lru_cache(256)
def are_bounds(first: str, last: str) -> bool:
    """Whether two headings are those of the ends of a range."""
    return any(a in words_in(first) and b in words_in(last) for a, b in _BOUNDS)


def is_control(cell: str) -> bool:
    return cell.casefold() == "h2o" or not set(_CONTROLS.split()).isdisjoint(words_in(cell))
