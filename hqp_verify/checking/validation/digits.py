"""Changing the digits of a printed number in its source, and nothing else."""

import itertools
import re
from collections.abc import Iterable, Iterator

from hqp_verify.files.grid.printed import ELSEWHERE, Printed

_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?=[.,]?\d)(?P<whole>\d*)(?:(?P<point>[.,])(?P<decimals>\d+))?"
    r"(?:(?P<denominator> ?/ ?[\d.]+)|(?P<bare>\^-\d+)"
    r"|(?:\(\d+\)| ?± ?[\d.,]+\))?(?:[eE]| ?[×x·*] ?10\^)(?P<power>[-+]?\d+))?"
)
Edit = tuple[int, int, str]  # where it starts and stops in the source, and the new text


class Unreachable(Exception):
    """The number cannot be changed where it stands."""


def edits(source: str, printed: Printed, number: str) -> list[Edit]:
    """List the edits to the source that make the first printed number read as this one."""
    found = _NUMBER.search(printed.text)
    if found is None or found["bare"]:
        raise Unreachable("it has no digits of its own to change")
    if found["denominator"]:
        return [_whole(source, printed[found.start() : found.end()], number)]

    def part(name: str) -> Printed:
        return printed[found.start(name) : found.end(name)] if found[name] else Printed()

    mantissa, _, power = number.partition("e")
    whole, point, decimals = mantissa.lstrip("-").partition(".")
    tail = f"e{power}" if power and not found["power"] else ""
    if number.startswith("-") and found["sign"] != "-":
        raise Unreachable("its sign is wrong too")
    is_negated = found["sign"] == "-" and not number.startswith("-")
    changes = [*_respelled(part("sign"), "")] if is_negated else []
    if not found["point"]:
        changes += _respelled(part("whole"), whole + point + decimals + tail)
    elif not found["whole"]:
        first = _respelled(part("point"), whole + (found["point"] if point else ""))
        changes += [*first, *_respelled(part("decimals"), decimals + tail)]
    else:
        changes += _respelled(part("whole"), whole)
        changes += _respelled(part("point"), found["point"] if point else "")
        changes += _respelled(part("decimals"), decimals + tail)
    if found["power"] and int(found["power"]) != int(power or 0):
        changes += _respelled(part("power"), power or "0")
    return changes


def _respelled(old: Printed, new: str) -> Iterator[Edit]:
    """Change text one character at a time, so that the markup between characters stays."""
    pieces = [*new[: len(old.text) - 1], new[len(old.text) - 1 :]]
    for before, place, after in itertools.zip_longest(old.text, old.places, pieces, fillvalue=""):
        if before != after:
            if not isinstance(place, int) or place == ELSEWHERE:
                raise Unreachable(
                    "its digits come from a macro, a special character, JSON or another file"
                )
            yield place, place + 1, after


def _whole(source: str, fraction: Printed, number: str) -> Edit:
    start, stop = fraction.places[0], fraction.places[-1] + 1
    if not re.fullmatch(r"[-\d./ ]+|\\\w*frac ?(\{[\d. ]+\}){2}", source[start:stop]):
        raise Unreachable("it is a fraction with markup of its own")
    return start, stop, number


def edited(source: str, changes: Iterable[Edit]) -> str:
    pieces, done = [], 0
    for start, stop, new in sorted(changes):
        pieces += [source[done:start], new]
        done = stop
    return "".join([*pieces, source[done:]])
