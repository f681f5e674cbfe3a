"""A user's statement: read from its text, never executed, and enclosed over boxes."""

import ast
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, cast

from hqp_verify.errors import InputError
from hqp_verify.trusted import intervals
from hqp_verify.trusted.intervals import Span, Undefined, absolute, combined, point, power, quotient
from hqp_verify.trusted.known import Known, Value, number
from hqp_verify.trusted.numbers import parse
from hqp_verify.trusted.obligations import Memo, Peak, Supremum, require

MAX_LENGTH, MAX_NODES, MAX_VARIABLES = 1000, 400, 3
ELEMENTARY = {"log": intervals.log, "exp": intervals.exp, "sqrt": intervals.sqrt, "abs": absolute}
_ARITHMETIC: dict[type, Callable[[Span, Span], Span]] = {
    ast.Add: partial(combined, operator.add),
    ast.Sub: partial(combined, operator.sub),
    ast.Mult: partial(combined, operator.mul),
    ast.Div: quotient,
    ast.Pow: power,
}
_ALLOWED = ast.Constant, ast.Name, ast.Load, ast.List, ast.Tuple, ast.Call, ast.keyword, ast.BinOp
_SIGNS, _ORDERS = (ast.UnaryOp, ast.UAdd, ast.USub), (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
Box = dict[str, Span]


class Formula(NamedTuple):
    """The sides of a chain of comparisons, with the signs between them. One side has no sign."""

    sides: list[ast.expr]
    signs: list[ast.cmpop]

    @property
    def variables(self) -> set[str]:
        nodes = [node for side in self.sides for node in ast.walk(side)]
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        return {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}

    def margins(self, sides: list[Span]) -> Iterator[tuple[Span, bool]]:
        """For each comparison, by how much it holds, and whether that must be more than 0."""
        for sign, pair in zip(self.signs, itertools.pairwise(sides), strict=True):
            larger, smaller = pair if isinstance(sign, ast.Gt | ast.GtE) else pair[::-1]
            yield combined(operator.sub, larger, smaller), isinstance(sign, ast.Lt | ast.Gt)

    def holds(self, sides: list[Span]) -> bool:
        return all(x.low > 0 if strictly else x.low >= 0 for x, strictly in self.margins(sides))

    def fails(self, sides: list[Span]) -> bool:
        return any(x.high <= 0 if strictly else x.high < 0 for x, strictly in self.margins(sides))

    def over(self, box: Box, known: Known) -> list[Span]:
        """Enclose each side."""
        return [number(_value(side, box, known)) for side in self.sides]


def read_formula(text: str) -> Formula:
    """Parse a formula, with each number exactly as it is written."""
    if len(text) > MAX_LENGTH or not text.isprintable() or "#" in text:
        raise InputError(f"a formula is one line of at most {MAX_LENGTH:,} characters, with no #")
    try:
        top = ast.parse(text, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"{text[:60]!r} is not a formula in Python's notation") from None
    formula = Formula([top], [])
    if isinstance(top, ast.Compare) and all(isinstance(sign, _ORDERS) for sign in top.ops):
        formula = Formula([top.left, *top.comparators], top.ops)
    nodes = [node for side in formula.sides for node in ast.walk(side)]
    if len(nodes) > MAX_NODES:
        raise InputError(f"the formula is past the limit of {MAX_NODES} parts")
    for node in nodes:
        if not isinstance(node, (*_ALLOWED, *_SIGNS, *_ARITHMETIC)):
            raise InputError(
                f"a formula cannot hold {ast.get_source_segment(text, node) or 'that sign'}"
            )
        if isinstance(node, ast.Constant) and not isinstance(node.value, str):
            node.value = cast(Any, parse(ast.get_source_segment(text, node) or "", "each number"))
    return formula


def _value(node: ast.expr, box: Box, known: Known) -> Value:
    match node:
        case ast.Constant(value=constant):
            return constant if isinstance(constant, str) else point(cast(Fraction, constant))
        case ast.Name(id=name) if name in box:
            return box[name]
        case ast.List(elts=entries) | ast.Tuple(elts=entries):
            return [_value(entry, box, known) for entry in entries]
        case ast.UnaryOp(op=sign, operand=operand):
            factor = point(-1 if isinstance(sign, ast.USub) else 1)
            return combined(operator.mul, factor, number(_value(operand, box, known)))
        case ast.BinOp(left=left, op=sign, right=right):
            return _ARITHMETIC[type(sign)](*(number(_value(x, box, known)) for x in (left, right)))
        case ast.Call(func=ast.Name(id=name)):
            arguments = [_value(each, box, known) for each in node.args]
            keywords = {str(each.arg): _value(each.value, box, known) for each in node.keywords}
            if len(keywords) < len(node.keywords):
                raise InputError(f"{name} is given a keyword twice")
            if name in ELEMENTARY and len(arguments) == 1 and not keywords:
                return ELEMENTARY[name](number(arguments[0]))
            if name in ("min", "max") and len(arguments) > 1 and not keywords:
                lows, highs, _ = zip(*map(number, arguments), strict=True)
                return Span(min(lows), min(highs)) if name == "min" else Span(max(lows), max(highs))
            return known.call(name, arguments, keywords)
    raise InputError(f"{ast.unparse(node)[:40]} has no value")


def halves(box: Box, name: str, cut: Fraction) -> tuple[Box, Box]:
    """The two boxes on either side of a cut, which between them hold every point of this one."""
    low, high, is_whole = box[name]
    require(low <= cut < high and (cut.denominator == 1 or not is_whole), "a cut is out of place")
    return box | {name: Span(low, cut, is_whole)}, box | {
        name: Span(cut + is_whole, high, is_whole)
    }


@dataclass(frozen=True)
class Boxes:
    """A formula holds on a whole box, or else it is `refuted` there.

    Each step either cuts the next box in two, or lists the knots that settle it.
    """

    formula: Formula
    box: Box
    steps: Sequence[tuple[str, Fraction] | list[Supremum | Peak]]
    refuted: bool

    def costs(self) -> Iterator[float]:
        size = sum(1 for side in self.formula.sides for _ in ast.walk(side))
        return (size * 10 * (4 + len(step)) for step in self.steps)

    def verify(self, memo: Memo) -> Iterator[None]:
        for name in self.formula.variables - self.box.keys():
            raise InputError(f"{name[:40]} has no range")
        # Python's parser takes 𝑝 for p, so a range of 𝑝 would be shown and never used.
        require(self.box.keys() == self.formula.variables, "a range names no variable of the text")
        waiting = [self.box]
        for k, step in enumerate(self.steps):
            require(waiting, "there are more steps than boxes")
            if isinstance(step, tuple):
                waiting += halves(waiting.pop(), *step)[::-1]
            else:
                require(self._is_settled(waiting.pop(), Known(step)), f"step {k} does not follow")
                yield
        require(not waiting, "a box is left over")

    def _is_settled(self, box: Box, known: Known) -> bool:
        try:
            sides = self.formula.over(box, known)
        except Undefined as failure:
            return self.refuted and failure.surely
        return self.formula.fails(sides) if self.refuted else self.formula.holds(sides)
