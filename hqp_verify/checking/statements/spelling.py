"""Exact numbers, places and terms as text that `read_formula` reads back."""

import math
from collections.abc import Mapping
from decimal import Context
from fractions import Fraction

from hqp_verify.trusted.steps import INFINITY
from hqp_verify.trusted.terms import LIST, QUOTE, Term


def spelled(x: Fraction | float) -> str:
    """Spell a number exactly: as a decimal if it has one, and else as a fraction."""
    if x == math.inf:
        return INFINITY
    above, below = x.as_integer_ratio()
    if pow(10, below.bit_length(), below):
        return str(x)
    exactly = Context(prec=above.bit_length() + below.bit_length())
    decimal = exactly.divide(above, below).normalize(exactly)
    return f"{decimal:f}" if -5 < decimal.adjusted() < 16 else f"{decimal:e}"


def place_text(place: Mapping[str, Fraction | int]) -> str:
    return ", ".join(f"{name} = {spelled(x)}" for name, x in place.items()) or "its one point"


def name_and_keywords(call: Term) -> tuple[str, list[str]]:
    """The name of a call's function, and the keyword of each argument, which may be empty."""
    name, _, use = str(call.head).partition("(")
    return name, [each.rpartition("=")[0] for each in use.split(", ")] if call.arguments else []


def term_text(term: Term) -> str:
    """Spell a term. One that holds a derivative gives a text that cannot be read back."""
    if isinstance(term.head, Fraction):
        return spelled(term.head)
    if term.head.startswith(QUOTE):
        return repr(term.head.removeprefix(QUOTE))
    if term.head in term.variables:
        return term.head
    if term.head == "+":
        return " + ".join(map(term_text, term.arguments)).replace("+ -1*", "- ")
    if term.head in ("*", "**"):
        return term.head.join(_operand(each, term.head) for each in term.arguments)
    if term.head == LIST:
        return f"[{', '.join(map(term_text, term.arguments))}]"
    name, keywords = name_and_keywords(term)
    arguments = zip(keywords, term.arguments, strict=False)
    return f"{name}({', '.join((f'{k}=' if k else '') + term_text(x) for k, x in arguments)})"


def _operand(term: Term, sign: str) -> str:
    text = term_text(term)
    is_compound = term.head in ("+", "*", "**") or "/" in text
    is_negative_base = sign == "**" and text.startswith("-")
    return f"({text})" if is_compound or is_negative_base else text
