"""Formulas as trees. Two trees that are alike are one object, so each is worked on only once."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from weakref import WeakValueDictionary

from hqp_verify.errors import LimitError
from hqp_verify.trusted.numbers import MAX_BITS

# Heads that are no function. (THEN, a, b) is b, but has a value only where a has one too.
LIST, THEN, QUOTE = "[]", "and then", '"'
_DEEPEST = 140


@dataclass(frozen=True, eq=False)
class Term:
    """The head is a number, a variable's name, a quoted text, or what is done to the arguments."""

    head: Fraction | str
    arguments: tuple[Term, ...]
    variables: frozenset[str]
    depth: int

    def __add__(self, other: Term) -> Term:
        if isinstance(self.head, Fraction) and isinstance(other.head, Fraction):
            return constant(self.head + other.head)
        return node("+", *self._operands("+"), *other._operands("+"))

    def __mul__(self, other: Term) -> Term:
        if isinstance(self.head, Fraction) and isinstance(other.head, Fraction):
            return constant(self.head * other.head)
        return node("*", *self._operands("*"), *other._operands("*"))

    def __neg__(self) -> Term:
        return constant(-1) * self

    def __sub__(self, other: Term) -> Term:
        return self + -other

    def __truediv__(self, other: Term) -> Term:
        if isinstance(other.head, Fraction) and other.head:
            return self * constant(1 / other.head)
        return self * other ** constant(-1)

    def __pow__(self, other: Term) -> Term:
        return node("**", self, other)

    def _operands(self, head: str) -> tuple[Term, ...]:
        return self.arguments if self.head == head else (self,)


_TERMS = WeakValueDictionary[tuple[Fraction | str, tuple[Term, ...]], Term]()


def node(head: Fraction | str, *arguments: Term) -> Term:
    if (known := _TERMS.get((head, arguments))) is not None:
        return known
    names = frozenset[str]().union(*(each.variables for each in arguments))
    if not arguments and isinstance(head, str) and head.isidentifier():
        names = frozenset([head])
    if (depth := 1 + max((each.depth for each in arguments), default=0)) > _DEEPEST:
        raise LimitError(f"the formula is past the limit of {_DEEPEST} levels")
    return _TERMS.setdefault((head, arguments), Term(head, arguments, names, depth))


def constant(number: Fraction | int) -> Term:
    if max(map(int.bit_length, number.as_integer_ratio())) > MAX_BITS:
        raise LimitError("a number in the formula is past the limit of 4,000 digits")
    return node(Fraction(number))


ZERO, ONE, TWO = map(constant, range(3))


def parts(term: Term) -> list[Term]:
    """The term and all that it is made of, each once and after its own arguments."""
    found: dict[Term, None] = {}

    def visit(part: Term) -> None:
        if part not in found:
            for each in part.arguments:
                visit(each)
            found[part] = None

    visit(term)
    return [*found]


def replaced(term: Term, name: str, value: Term) -> Term:
    """The term with a value in the place of a variable."""
    new = {node(name): value}
    for part in parts(term):
        new.setdefault(part, node(part.head, *(new[each] for each in part.arguments)))
    return new[term]
