"""From what a user types to a formula and its box, with a quick message for each slip."""

import ast
import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.numbers import exact
from hqp_verify.theory.quantities.catalogue import QUANTITIES
from hqp_verify.trusted.intervals import Span
from hqp_verify.trusted.numbers import brief
from hqp_verify.trusted.statements import (
    ELEMENTARY,
    MAX_LENGTH,
    MAX_VARIABLES,
    Box,
    Formula,
    read_formula,
)

# The catalogue's quantities, by the names of their functions. SE predicts no chance of success.
FUNCTIONS = {
    f"kappa_{name}" if quantity.symbol.startswith("κ*") else name: name
    for name, quantity in QUANTITIES.items()
    if name != "success"
}
_KNOWN = (*ELEMENTARY, "min", "max", "entropy", *FUNCTIONS)
_SIGNS = str.maketrans({"≥": ">=", "≤": "<=", "−": "-", "×": "*", "·": "*"})
_ADVICE = {
    r"\^": "write a power as **, not ^",
    r"==|!=|≠|(?<![<>])=[<>]": "compare with <, <=, > or >=: boxes cannot prove an equality",
    r"\b(and|or|not)\b|&": "give one comparison, or a chain of them such as a <= b <= c",
}
_ALIASES = {"ln": "log", "H": "entropy"}
_LONGEST_END = 10**60


@dataclass(frozen=True)
class Task:
    """A formula with the `text` that it was read from, and the `box` of its variables' ranges."""

    text: str
    formula: Formula
    box: Box


def read_task(given: object, ranges: Mapping[str, object], compares: bool) -> Task:
    """Read a statement, or with `compares` false an expression, as text or as SymPy's."""
    text = " ".join(_as_text(given).translate(_SIGNS).split())
    if len(text) > MAX_LENGTH:
        raise LimitError(f"the formula is past the limit of {MAX_LENGTH:,} characters")
    for pattern, advice in _ADVICE.items():
        if re.search(pattern, text):
            raise InputError(advice)
    formula = read_formula(text)
    if bool(formula.signs) != compares:
        raise InputError(
            "a statement compares two sides with <, <=, > or >=; `extremes` takes an expression"
            if compares
            else "give an expression that compares nothing; `prove` takes a statement"
        )
    if len(ranges) > MAX_VARIABLES:
        raise LimitError(f"{len(ranges)} variables are past the limit of {MAX_VARIABLES}")
    box = {unicodedata.normalize("NFKC", name): _span(name, ranges[name]) for name in ranges}
    if len(box) < len(ranges):
        raise InputError(f"two of {', '.join(ranges)} are one name to Python: rename one")
    _check_names(formula, box)
    return Task(text, formula, box)


def _as_text(given: object) -> str:
    if isinstance(given, str):
        return given
    if not hasattr(given, "free_symbols"):
        raise InputError(f"a formula is text or a SymPy object, not a {type(given).__name__}")
    from hqp_verify.checking.statements.from_sympy import formula_text

    return formula_text(given)


def _check_names(formula: Formula, box: Box) -> None:
    """Refuse an unknown function, a variable with no range, and a range with no variable."""
    nodes = [node for side in formula.sides for node in ast.walk(side)]
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    for name in map(ast.unparse, called):
        if name not in _KNOWN:
            near = [_ALIASES[name]] if name in _ALIASES else difflib.get_close_matches(name, _KNOWN)
            hint = f"did you mean {near[0]}?" if near else f"they are {', '.join(_KNOWN)}"
            hint = "write a product with *" if name in box or not name.isidentifier() else hint
            raise InputError(f"{name[:40]} is not a function that we know; {hint}")
    used = {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}
    for name in sorted(used - box.keys()):
        raise InputError(
            f"{name[:40]} has no range: give one, as in --for {name[:40]}=0.1:0.5, or 2..10 for "
            "whole numbers"
        )
    for name in sorted(box.keys() - used):
        raise InputError(f"{name[:40]} has a range, but the formula does not use it")


def _span(name: str, given: object) -> Span:
    """Read a range: a pair of ends, a `range`, one number, or text such as "0:1" or "2..9"."""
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
    low, high = (exact(end, f"each end of the range of {name}") for end in limits)
    if is_whole and (low.denominator, high.denominator) != (1, 1):
        raise InputError(f"{name}={given} is a range of whole numbers; for real ones write a colon")
    if low > high:
        raise InputError(
            f"the range of {name} is empty: it runs from {brief(low)} to {brief(high)}"
        )
    if (
        max(abs(low.numerator), abs(high.numerator), low.denominator, high.denominator)
        > _LONGEST_END
    ):
        raise LimitError(f"an end of the range of {name} is past the limit of 60 digits")
    return Span(low, high, is_whole)
