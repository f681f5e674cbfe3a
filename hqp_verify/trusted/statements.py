"""A user's formula, read from its text and never executed, and the points that it is about."""

import ast
import itertools
import math
import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple, cast

from hqp_verify.errors import InputError
from hqp_verify.trusted.algebra import derivative
from hqp_verify.trusted.enclosing import Box, Enclosing, Margin
from hqp_verify.trusted.functions import call
from hqp_verify.trusted.intervals import Span, Undefined
from hqp_verify.trusted.known import Known
from hqp_verify.trusted.numbers import parse
from hqp_verify.trusted.terms import LIST, ONE, QUOTE, TWO, Term, constant, node

MAX_LENGTH, MAX_NODES, MAX_VARIABLES, MAX_CONDITIONS = 1000, 400, 3, 6
_ARITHMETIC: dict[type, Callable[[Term, Term], Term]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_ORDERS = ast.Lt, ast.LtE, ast.Gt, ast.GtE


class Formula(NamedTuple):
    """The sides of a chain of comparisons, and the margin of each. One side has no margin."""

    sides: list[Term]
    margins: list[Margin]

    @property
    def variables(self) -> frozenset[str]:
        return frozenset[str]().union(*(side.variables for side in self.sides))


def read_formula(text: str) -> Formula:
    """Parse a formula, with each number exactly as it is written."""
    if len(text) > MAX_LENGTH or not text.isprintable() or "#" in text:
        raise InputError(f"a formula is one line of at most {MAX_LENGTH:,} characters, with no #")
    try:
        top = ast.parse(text, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"{text[:60]!r} is not a formula in Python's notation") from None
    written, signs = [top], list[ast.cmpop]()
    if isinstance(top, ast.Compare) and all(isinstance(sign, _ORDERS) for sign in top.ops):
        written, signs = [top.left, *top.comparators], top.ops
    if sum(1 for side in written for _ in ast.walk(side)) > MAX_NODES:
        raise InputError(f"the formula is past the limit of {MAX_NODES} parts")
    sides, margins = [_term(text, side) for side in written], []
    for sign, (left, right) in zip(signs, itertools.pairwise(sides), strict=True):
        gap = left - right if isinstance(sign, ast.Gt | ast.GtE) else right - left
        margins.append(Margin(gap, isinstance(sign, ast.Lt | ast.Gt)))
    return Formula(sides, margins)


def _term(text: str, written: ast.expr) -> Term:
    match written:
        case ast.Constant(value=str() as words):
            return node(QUOTE + words)
        case ast.Constant():
            return constant(parse(ast.get_source_segment(text, written) or "", "each number"))
        case ast.Name(id=name):
            return node(name)
        case ast.List(elts=entries) | ast.Tuple(elts=entries):
            return node(LIST, *[_term(text, entry) for entry in entries])
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            return (-ONE if isinstance(sign, ast.USub) else ONE) * _term(text, operand)
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _ARITHMETIC:
            return _ARITHMETIC[type(sign)](_term(text, left), _term(text, right))
        case ast.Call(func=ast.Name(id=name)) if all(each.arg for each in written.keywords):
            keywords = {str(each.arg): _term(text, each.value) for each in written.keywords}
            if len(keywords) < len(written.keywords):
                raise InputError(f"{name} is given a keyword twice")
            return _call(name, [_term(text, each) for each in written.args], keywords)
    raise InputError(f"a formula cannot hold {ast.get_source_segment(text, written)}")


def _call(name: str, arguments: list[Term], keywords: dict[str, Term]) -> Term:
    if name == "diff":
        match arguments, keywords:
            case [f, x, *order], {} if x.head in f.variables and not (keywords or x.arguments):
                if order in ([], [ONE], [TWO]):
                    return reduce(derivative, [str(x.head)] * (1 + (order == [TWO])), f)
        raise InputError("write diff(f, p) or diff(f, p, 2), where p is a variable of f")
    if name in ("min", "max") and len(arguments) > 1 and not keywords:
        return reduce(partial(call, name), arguments)
    named = [("", each) for each in arguments] + [(f"{k}=", keywords[k]) for k in sorted(keywords)]
    use = ", ".join(key + (LIST if each.head == LIST else "x") for key, each in named)
    return node(f"{name}({use})", *(each for _, each in named))


class Range(NamedTuple):
    """A variable and its ends, which may name earlier variables. A `high` of None is infinity."""

    name: str
    low: Term
    high: Term | None
    is_whole: bool


def region(ranges: Iterable[Range]) -> tuple[Box, list[Margin]]:
    """A box around the points of these ranges, and the conditions that pick them out of it."""
    box, conditions = Box(), []
    for name, low, high, is_whole in ranges:
        over = Enclosing(box, Known([]))
        try:
            least, most = over(low).low, over(high).high if high else cast(Fraction, math.inf)
        except Undefined as failure:
            raise InputError(f"an end of the range of {name} may involve {failure}") from None
        if is_whole:
            least, most = Fraction(math.ceil(least)), Fraction(math.floor(most)) if high else most
        if name in box or not name.isidentifier() or least > most:
            raise InputError(f"the range of {name[:40]} is empty, or is not that of a new variable")
        box = box | {name: Span(least, most, is_whole)}
        if not isinstance(low.head, Fraction):
            conditions.append(Margin(node(name) - low, False))
        if high and not isinstance(high.head, Fraction):
            conditions.append(Margin(high - node(name), False))
    return box, conditions
