"""From what a user types to a formula and its points, with a quick message for each slip."""

import difflib
import math
import re
import unicodedata
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property

import numpy as np

from hqp_verify.checking.statements.boxes import Place, as_box
from hqp_verify.checking.statements.spelling import name_and_keywords, spelled
from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.numbers import exact, rounded
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.trusted.enclosing import Box, Enclosing, Margin
from hqp_verify.trusted.functions import FUNCTIONS
from hqp_verify.trusted.goals import Goal
from hqp_verify.trusted.intervals import Span, Undefined
from hqp_verify.trusted.known import Known
from hqp_verify.trusted.numbers import brief, is_number
from hqp_verify.trusted.statements import (
    MAX_CONDITIONS,
    MAX_LENGTH,
    MAX_VARIABLES,
    Formula,
    Range,
    read_formula,
    region,
)
from hqp_verify.trusted.steps import INFINITY
from hqp_verify.trusted.terms import Term, constant, parts

# The catalogue's quantities that SE predicts, by the names of their functions.
ESTIMATED = {
    f"kappa_{name}" if quantity.symbol.startswith("κ*") else name: name
    for name, quantity in QUANTITIES.items()
    if not quantity.stand_in
}
_NAMES = [name for use in FUNCTIONS if (name := use.partition("(")[0]).isidentifier()]
_KNOWN = (*dict.fromkeys([*_NAMES, "diff", *ESTIMATED]),)
_SIGNS = str.maketrans({"≥": ">=", "≤": "<=", "−": "-", "×": "*", "·": "*", "≠": "!="})
_ADVICE = {
    r"\^": "write a power as **, not ^",
    r"==|!=|(?<![<>])=[<>]": "compare with <, <=, > or >=: an equality is a chain, as a <= b <= a",
    r"\b(and|or|not)\b|&": "give one comparison, or a chain of them such as a <= b <= c",
}
_NO_EXPRESSION = "give an expression that compares nothing; `prove` takes a statement"
_ALIASES = {"ln": "log", "H": "entropy", "Derivative": "diff"}
_INFINITIES = INFINITY, "+inf", "infinity", "oo", "∞"
_LONGEST_END, _LONGEST_FORMULA_OF_AN_END = 10**60, 200


@dataclass(frozen=True)
class Task:
    """A formula with the `text` that it was read from, and the points that it is about.

    Those lie in the `ranges` and meet what is `given`. The `ends` are as a certificate spells them.
    """

    text: str
    formula: Formula
    ranges: tuple[Range, ...]
    ends: dict[str, tuple[str, str]]
    given: tuple[str, ...]

    @cached_property
    def box(self) -> Box:
        return region(self.ranges)[0]

    @cached_property
    def conditions(self) -> tuple[Margin, ...]:
        """Those of the ranges' ends, and those that are given."""
        given = (margin for text in self.given for margin in read_formula(text).margins)
        return (*region(self.ranges)[1], *given)

    @property
    def terms(self) -> list[Term]:
        """Every part of the formula and of its conditions."""
        tops = [*self.formula.sides, *(each.term for each in self.conditions)]
        return [part for top in tops for part in parts(top)]

    def goal(self, margin: Margin) -> Goal:
        return Goal(margin, self.box, self.conditions)

    def span_at(self, of: Range, earlier: Place) -> Span:
        """The part of a variable's range that lies within its ends at this place."""
        low, high, is_whole = self.box[of.name]
        over = Enclosing(as_box(earlier), Known([]))
        try:
            least = _inner(over(of.low), ROUND_CEILING)
            most = _inner(over(of.high), ROUND_FLOOR) if of.high else high
        except Undefined:
            return self.box[of.name]
        if is_whole:
            least, most = (
                Fraction(math.ceil(least)),
                Fraction(math.floor(most)) if of.high else most,
            )
        return Span(least, most, is_whole) if low <= least <= most <= high else self.box[of.name]

    def nearest(self, place: Place) -> Place:
        """Move a place of the box to within those ends that are formulas."""
        moved: Place = {}
        for each in self.ranges:
            low, high, _ = self.span_at(each, moved)
            moved[each.name] = min(max(place[each.name], low), high)
        return moved


def _inner(end: Span, rounding: str) -> Fraction:
    """A short number just within an end. One that holds a threshold is left to its condition."""
    if end.low == end.high and end.low.denominator < _LONGEST_END:
        return end.low
    if (end.high - end.low) * 10**17 > abs(end.high):
        return end.low if rounding == ROUND_CEILING else end.high
    return Fraction(rounded(end.high if rounding == ROUND_CEILING else end.low, 17, rounding))


def read_task(
    written: object, ranges: Mapping[str, object], compares: bool, given: object = None
) -> Task:
    """Read a statement, or with `compares` false an expression, as text or as SymPy's."""
    text, formula = _formula(_as_text(written))
    if bool(formula.margins) != compares:
        raise InputError(
            "a statement compares two sides with <, <=, > or >=; `extremes` takes an expression"
            if compares
            else _NO_EXPRESSION
        )
    if len(ranges) > MAX_VARIABLES:
        raise LimitError(f"{len(ranges)} variables are past the limit of {MAX_VARIABLES}")
    read = [_range(unicodedata.normalize("NFKC", name), ranges[name]) for name in ranges]
    ends = {each.name: texts for each, texts in read}
    if len(ends) < len(ranges):
        raise InputError(f"two of {', '.join(ranges)} are one name to Python: rename one")
    conditions = [] if given is None else _as_list(given)
    _check_count(conditions)
    task = Task(
        text, formula, (*(each for each, _ in read),), ends, (*map(_condition, conditions),)
    )
    _check_ends(task.ranges)
    _check_names(task)
    limits = [end for each in ranges.values() for end in _as_list(each)]
    if symbolic := [each for each in (written, *conditions, *limits) if _is_sympy(each)]:
        from hqp_verify.checking.statements.from_sympy import assumed_conditions

        assumed = assumed_conditions(symbolic, task.box)
        task = replace(task, given=(*dict.fromkeys([*task.given, *assumed]),))
        _check_count(task.given)
    return task


def read_expression(written: object) -> tuple[str, Term]:
    """Read an expression with no ranges, as text or as SymPy's. Returns its tidied text too."""
    text, formula = _formula(_as_text(written))
    if formula.margins:
        raise InputError(_NO_EXPRESSION)
    _check_functions(formula.sides, formula.variables)
    return text, formula.sides[0]


def _check_count(conditions: Sequence[object]) -> None:
    if len(conditions) > MAX_CONDITIONS:
        raise LimitError(f"{len(conditions)} conditions are past the limit of {MAX_CONDITIONS}")


def _as_list(given: object) -> list[object]:
    return [*given] if isinstance(given, list | tuple | np.ndarray) else [given]


def _is_sympy(given: object) -> bool:
    return hasattr(given, "free_symbols")


def _formula(written: str) -> tuple[str, Formula]:
    """Tidy a formula as people type it, and read it. Common slips get advice."""
    text = " ".join(written.translate(_SIGNS).split())
    if len(text) > MAX_LENGTH:
        raise LimitError(f"the formula is past the limit of {MAX_LENGTH:,} characters")
    for pattern, advice in _ADVICE.items():
        if re.search(pattern, text):
            raise InputError(advice)
    if re.search(r"[)\d]\s*\(", re.sub(r"[^\W\d]\w*", "f", text)):
        raise InputError("write a product with *")
    return text, read_formula(text)


def _as_text(given: object) -> str:
    if isinstance(given, str):
        return given
    if not _is_sympy(given):
        raise InputError(f"a formula is text or a SymPy object, not a {type(given).__name__}")
    from hqp_verify.checking.statements.from_sympy import formula_text

    return formula_text(given)


def _condition(given: object) -> str:
    """Read one condition. That two numbers differ is spelled as a comparison."""
    written = _as_text(given).translate(_SIGNS)
    if len(sides := written.split("!=")) == 2:
        left, right = (side.strip() for side in sides)
        if not (right.isidentifier() or is_number(right)):
            right = f"({right})"
        written = f"abs({left}) > 0" if right == "0" else f"abs({left} - {right}) > 0"
    text, formula = _formula(written)
    if not formula.margins:
        raise InputError(f"a condition is a comparison, such as p > 0, and not {text[:40]!r}")
    return text


def _check_ends(ranges: Sequence[Range]) -> None:
    """Refuse an end that names a variable which is not earlier, or has no upper end itself."""
    for k, (name, *ends, _) in enumerate(ranges):
        earlier = {each.name: each for each in ranges[:k]}
        for other in sorted({v for end in ends if isinstance(end, Term) for v in end.variables}):
            if other not in earlier:
                raise InputError(
                    f"the range of {name} names {other[:40]}, which has no earlier range"
                )
            if earlier[other].high is None:
                raise InputError(f"the range of {name} cannot name {other}, which has no upper end")


def _check_names(task: Task) -> None:
    """Refuse an unknown function, a variable with no range, and a range with no variable."""
    written = [task.formula, *map(read_formula, task.given)]
    tops = [side for formula in written for side in formula.sides]
    tops += [end for each in task.ranges for end in (each.low, each.high) if end]
    _check_functions(tops, task.ends)
    used = {name for top in tops for name in top.variables}
    for name in sorted(used - task.ends.keys()):
        raise InputError(
            f"{name[:40]} has no range: give one, as in --for {name[:40]}=0.1:0.5, or 2..10 for "
            "whole numbers"
        )
    for name in sorted(task.ends.keys() - used):
        raise InputError(f"{name[:40]} has a range, but the formula does not use it")


def _check_functions(tops: Sequence[Term], variables: Container[str]) -> None:
    for call in (part for top in tops for part in parts(top) if str(part.head).endswith(")")):
        if (name := name_and_keywords(call)[0]) not in _KNOWN and call.head not in FUNCTIONS:
            near = [_ALIASES[name]] if name in _ALIASES else difflib.get_close_matches(name, _KNOWN)
            hint = f"did you mean {near[0]}?" if near else f"they are {', '.join(_KNOWN)}"
            hint = "write a product with *" if name in variables else hint
            raise InputError(f"{name[:40]} is not a function that we know; {hint}")


def _range(name: str, given: object) -> tuple[Range, tuple[str, str]]:
    """Read a range: a pair of ends, a `range`, one number, or text such as "0:1-p" or "2..inf"."""
    is_whole = isinstance(given, range) or (isinstance(given, str) and ".." in given)
    limits: Sequence[object] = [given, given]
    if isinstance(given, range):
        if given.step != 1:
            raise InputError(f"the range of {name} must have the step 1")
        limits = given.start, given.stop - 1
    elif isinstance(given, str) and (is_whole or ":" in given):
        limits = given.split(".." if is_whole else ":")
    elif isinstance(given, tuple | list | np.ndarray):
        limits = [*given]
    if len(limits) != 2:
        raise InputError(f"the range of {name} has two ends and no step, as in 0.1:0.5 or 2..10")
    first, low = _end(name, limits[0])
    is_endless = str(limits[1]).strip().lower() in _INFINITIES
    last, high = (INFINITY, None) if is_endless else _end(name, limits[1])
    numbers = [end.head for end in (low, high) if end and isinstance(end.head, Fraction)]
    if is_whole and any(x.denominator > 1 for x in numbers):
        raise InputError(f"{name}={given} is a range of whole numbers; for real ones write a colon")
    if numbers != sorted(numbers):
        raise InputError(
            "the range of {} is empty: it runs from {} to {}".format(name, *map(brief, numbers))
        )
    return Range(name, low, high, is_whole), (first, last)


def _end(name: str, given: object) -> tuple[str, Term]:
    """Read an end, which is a number or a formula in earlier variables."""
    if str(given).strip().lower().lstrip("-−") in _INFINITIES:
        raise InputError(f"only the upper end of the range of {name} can be infinite")
    if _is_sympy(given) or (isinstance(given, str) and given.strip() and not is_number(given)):
        text, formula = _formula(_as_text(given))
        if formula.margins or len(text) > _LONGEST_FORMULA_OF_AN_END:
            raise InputError(f"an end of the range of {name} must be a number or a short formula")
        if not isinstance(given := formula.sides[0].head, Fraction):
            return text, formula.sides[0]
    x = exact(given, f"each end of the range of {name}")
    if max(abs(x.numerator), x.denominator) > _LONGEST_END:
        raise LimitError(f"an end of the range of {name} is past the limit of 60 digits")
    return spelled(x), constant(x)
