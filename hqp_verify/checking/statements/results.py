"""What `prove` and `extremes` return."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import Any, Literal

from hqp_verify.checking.statements.boxes import Place
from hqp_verify.checking.statements.reading import Task
from hqp_verify.checking.statements.spelling import place_text, spelled
from hqp_verify.model.numbers import rounded
from hqp_verify.runtime.results import JsonObject, Readable
from hqp_verify.theory.proving.certificates import Certificate
from hqp_verify.trusted.enclosing import Box
from hqp_verify.trusted.intervals import Span
from hqp_verify.trusted.steps import INFINITY

Assignment = dict[str, Fraction | int]
# An end is a number, the float inf, or the text of a formula.
End = Fraction | int | float | str
Ranges = dict[str, tuple[End, End]]
_SHOWN_BOXES = 6


def as_values(place: Place, box: Box) -> Assignment:
    return {name: int(x) if box[name].is_whole else x for name, x in place.items()}


def as_ranges(box: Box) -> Ranges:
    return {name: (_end(a, is_whole), _end(b, is_whole)) for name, (a, b, is_whole) in box.items()}


def _end(x: Fraction, is_whole: bool) -> End:
    return int(x) if is_whole and x < math.inf else x


def _ranges_text(ranges: Ranges, box: Box) -> str:
    texts = []
    for name, ends in ranges.items():
        first, last = (end if isinstance(end, str) else spelled(end) for end in ends)
        kind = "whole " if box[name].is_whole else ""
        span = f"from {first} on" if last == INFINITY else f"from {first} to {last}"
        is_one_number = first == last and not isinstance(ends[0], str)
        texts.append(f"{name} = {first}" if is_one_number else f"{kind}{name} {span}")
    return ", ".join(texts)


def _plain(value: Any) -> Any:
    """The JSON form of a field, in which an exact number is text."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    if isinstance(value, Bounded):
        return {"lower": value.texts[0], "upper": value.texts[1], "at": _plain(value.at)}
    return spelled(value) if isinstance(value, Fraction | float) else value


@dataclass(frozen=True, repr=False)
class Bounded(Readable):
    """A number that lies between `lower` and `upper`, and the place that it belongs to.

    The ends are exact decimals, rounded outward.
    """

    lower: Fraction
    upper: Fraction
    at: Assignment

    @classmethod
    def of(cls, span: Span, at: Assignment, digits: int) -> "Bounded":
        low = rounded(span.low, digits, ROUND_FLOOR)
        high = rounded(span.high, digits, ROUND_CEILING)
        return cls(Fraction(low), Fraction(high), at)

    @property
    def texts(self) -> tuple[str, str]:
        return spelled(self.lower), spelled(self.upper)

    def __float__(self) -> float:
        return float(rounded((self.lower + self.upper) / 2, 20))

    def __str__(self) -> str:
        return (
            self.texts[0] if self.lower == self.upper else "between {} and {}".format(*self.texts)
        )


@dataclass(frozen=True, repr=False, eq=False)
class Finding(Readable):
    """What is said of a formula, at the points of its `ranges` that meet what is `given`."""

    task: Task

    @property
    def ranges(self) -> Ranges:
        found = as_ranges(self.task.box)
        for name, low, high, _ in self.task.ranges:
            (first, last), (least, most) = self.task.ends[name], found[name]
            found[name] = (
                least if isinstance(low.head, Fraction) else first,
                most if high is None or isinstance(high.head, Fraction) else last,
            )
        return found

    @property
    def given(self) -> tuple[str, ...]:
        return self.task.given

    def _heading(self) -> str:
        where = f", for {_ranges_text(self.ranges, self.task.box)}" if self.ranges else ""
        return (
            self.task.text + where + (f", where {' and '.join(self.given)}" if self.given else "")
        )

    def _fields(self, title: str) -> JsonObject:
        """The JSON form, in which the formula's text has this title."""
        own = {name: value for name, value in vars(self).items() if name != "task"}
        return dict(
            _plain({title: self.task.text, "ranges": self.ranges, "given": self.given} | own)
        )


@dataclass(frozen=True, repr=False, eq=False)
class Verdict(Finding):
    """Whether a statement is "proved", "refuted" or "undecided". It is true only if proved.

    Attributes
    ----------
    counterexample : dict or None
        Each variable's exact value at a point where the statement fails.
    sides : tuple
        The `lower` and `upper` end of each side at that point. It is empty if one has no value.
    certified : bool
        Whether the verdict rests on ball arithmetic. It then has a `certificate`.
    reason : str
        Why it is undecided, or what has no value at the counterexample.
    exclude : str
        If the counterexample is a lone point with no value, a condition that leaves it out.
    proved, left : tuple of dict
        The boxes on which the statement is proved, and those that are still open.
    margin
        The least amount by which it was seen to hold, with `lower`, `upper` and `at`.
    boxes : int
        The number of boxes that were proved, before neighbours were joined.
    """

    verdict: Literal["proved", "refuted", "undecided"]
    counterexample: Assignment | None = None
    sides: tuple[Bounded, ...] = ()
    certificate: Certificate | None = None
    reason: str = ""
    proved: tuple[Ranges, ...] = ()
    left: tuple[Ranges, ...] = ()
    margin: Bounded | None = None
    boxes: int = 0
    exclude: str = ""

    @property
    def statement(self) -> str:
        return self.task.text

    @property
    def certified(self) -> bool:
        return self.certificate is not None

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def as_dict(self) -> JsonObject:
        return self._fields("statement") | {
            "certified": self.certified,
            "certificate": self.certificate,
        }

    def __str__(self) -> str:
        return "\n  ".join([f"{self.verdict.capitalize()}: {self._heading()}", *self._account()])

    def _account(self) -> Iterator[str]:
        if self.counterexample is not None:
            if self.counterexample:
                yield f"It fails at {place_text(self.counterexample)}."
            if len(self.sides) == 2:
                yield f"The left side is {self.sides[0]}."
                yield f"The right side is {self.sides[1]}."
            else:
                yield from (f"Side {k} is {side}." for k, side in enumerate(self.sides, 1))
            if self.reason:
                yield f"It has no value, as it involves {self.reason}."
            if self.exclude:
                yield f'To leave that point out, add --given "{self.exclude}".'
            yield "This is certified." if self.certified else "These are estimates, and no proof."
        elif self.verdict == "proved":
            yield f"This is certified, in {self.boxes:,} {'box' if self.boxes == 1 else 'boxes'}."
        else:
            yield f"No counterexample was found, but {self.reason}."
            for title, boxes in ("Proved", self.proved), ("Left", self.left):
                yield from (
                    f"{title}: {_ranges_text(box, self.task.box)}"
                    for box in boxes[:_SHOWN_BOXES]
                    if box
                )
                if len(boxes) > _SHOWN_BOXES:
                    yield f"{title}: {len(boxes) - _SHOWN_BOXES:,} more boxes, which the JSON lists"
            if self.margin:
                yield f"The smallest margin seen is {self.margin}, at {place_text(self.margin.at)}."


@dataclass(frozen=True, repr=False, eq=False)
class Extremes(Finding):
    """The `least` and the `greatest` value of an expression, each with `lower`, `upper` and `at`.

    If `certified`, the ends are proved, and the value at that place lies between them. Otherwise
    they are the most extreme estimates that a search found.
    """

    least: Bounded
    greatest: Bounded
    certified: bool

    @property
    def expression(self) -> str:
        return self.task.text

    def as_dict(self) -> JsonObject:
        return self._fields("expression")

    def __str__(self) -> str:
        lines = [self._heading()]
        for name, found in ("least", self.least), ("greatest", self.greatest):
            lines.append(f"The {name} value is {found}, as at {place_text(found.at)}.")
        last = "These are estimates from a search, which may have missed more extreme values."
        return "\n  ".join([*lines, "These bounds are certified." if self.certified else last])
