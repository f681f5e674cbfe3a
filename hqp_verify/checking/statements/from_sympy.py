"""SymPy's relations and expressions, in the notation that `prove` reads.

SymPy rounds Floats and simplifies under its symbols' assumptions before we see a formula. Where
that may have changed what the user wrote, we refuse.
"""

import itertools
import unicodedata
from collections.abc import Iterable, Iterator

import sympy
from sympy.printing.str import StrPrinter

from hqp_verify.errors import InputError
from hqp_verify.symbolic.numerics import as_written
from hqp_verify.symbolic.thresholds import ThresholdDerivative
from hqp_verify.trusted.enclosing import Box
from hqp_verify.trusted.intervals import Span

# The assumptions that a message names before any other.
_PLAINEST = "positive", "negative", "nonnegative", "nonpositive", "integer", "nonzero", "real"


class _Printer(StrPrinter):  # type: ignore[misc]
    """Prints the few things that SymPy spells otherwise than `prove` does."""

    def _print_Function(self, call: sympy.Expr) -> str:
        name = call.func.__name__
        name = name.lower() if name in ("Abs", "Min", "Max") else name
        return f"{name}({self.stringify(call.args, ', ')})"

    _print_Min = _print_Max = _print_Function

    def _print_Relational(self, relation: sympy.Rel) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_Derivative(self, derivative: sympy.Derivative) -> str:
        text = str(self._print(derivative.expr))
        for variable, count in derivative.variable_count:
            order = "" if count == 1 else f", {self._print(count)}"
            text = f"diff({text}, {self._print(variable)}{order})"
        return text

    def _print_Float(self, number: sympy.Float) -> str:
        if as_written(number) is None:
            raise InputError(
                f"the Float {number} may be rounded from what you wrote. Use exact numbers, such "
                "as sympy.Rational('0.3') or sympy.Rational(1, 3), or give the formula as text"
            )
        return str(super()._print_Float(number))

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Pi(self, _: sympy.Expr) -> str:
        raise InputError("a formula cannot hold the constant π: bound it by a decimal")


def formula_text(given: sympy.Basic) -> str:
    """A SymPy relation or expression, in the notation that `prove` reads."""
    if isinstance(given, sympy.logic.boolalg.BooleanAtom):
        raise InputError(f"SymPy has already reduced this relation to {given}: give it as text")
    if isinstance(given, sympy.Rel):
        given = given.func(*map(_with_diff, given.args), evaluate=False)
    return _text(_with_diff(given))


def _text(given: sympy.Basic) -> str:
    return str(_Printer({"full_prec": False}).doprint(given))


def _with_diff(expression: sympy.Basic) -> sympy.Basic:
    """Undo the chain rule: write what `.diff` made of a threshold as diff(f, p) again."""
    names = {}
    calls = {slope.threshold for slope in expression.atoms(ThresholdDerivative)}
    # An outer call comes before those in its arguments.
    for call in reversed(list(sympy.ordered(calls))):
        for variables in _derivatives_up_to(_order_of(expression), call):
            mark = sympy.Dummy()
            names[mark] = sympy.Derivative(call, *variables)
            expression = _marked(expression, call.diff(*variables), mark)
    for slope in expression.atoms(ThresholdDerivative):
        raise InputError(
            f"cannot write this derivative of {slope.threshold} as diff(f, p): "
            "use sympy.Derivative(f, p) with a variable p, and leave it unevaluated"
        )
    return expression.xreplace(names)


def _marked(expression: sympy.Basic, expanded: sympy.Expr, mark: sympy.Dummy) -> sympy.Basic:
    """Solve `expanded` = `mark` for its term of highest order, and replace that term.

    Only a number is divided by, so the new expression has a value wherever the old one has.
    """
    content, primitive = expanded.as_content_primitive()
    highest = max(sympy.Add.make_args(primitive), key=_order_of)
    if not _order_of(highest):
        return expression
    factor, term = highest.as_coeff_Mul()
    return expression.subs(term, (mark / content - (primitive - highest)) / factor)


def _order_of(expression: sympy.Basic) -> int:
    return max((sum(slope.orders) for slope in expression.atoms(ThresholdDerivative)), default=0)


def _derivatives_up_to(order: int, call: sympy.Expr) -> Iterator[tuple[sympy.Symbol, ...]]:
    """The variables of each derivative of a call. The higher ones hold the lower, so come first."""
    variables = list(sympy.ordered(call.free_symbols))
    for count in range(order, 0, -1):
        yield from itertools.combinations_with_replacement(variables, count)


def assumed_conditions(written: Iterable[sympy.Basic], box: Box) -> list[str]:
    """Refuse a range that contradicts a symbol's assumptions.

    A range may end at 0 though its symbol cannot be 0. The conditions returned leave that end out.
    """
    symbols: dict[str, sympy.Symbol] = {}
    for symbol in sympy.ordered({symbol for each in written for symbol in each.free_symbols}):
        name = unicodedata.normalize("NFKC", _text(symbol))
        if symbols.setdefault(name, symbol) != symbol:
            raise InputError(f"two different symbols are called {name}: use one, or rename one")
        if name not in box:
            raise InputError(f"the symbol {name[:40]} is not the name of a variable with a range")
    conditions = []
    for name, symbol in symbols.items():
        low, high, _ = span = box[name]
        drops_zero = symbol.is_zero is False and low < high and 0 in (low, high)
        _check_assumptions(symbol, _any_number_in(span, drops_zero))
        if drops_zero:
            conditions.append(f"{name} > 0" if low == 0 else f"{name} < 0")
    return conditions


def _any_number_in(span: Span, drops_zero: bool) -> sympy.Expr:
    """A symbol that assumes just what is true of every number in a range."""
    low, high, is_whole = span
    if low == high:
        return sympy.Rational(low)
    facts = {
        "real": True,
        "integer": is_whole,
        "nonnegative": low >= 0,
        "nonpositive": high <= 0,
        "nonzero": drops_zero or not low <= 0 <= high,
    }
    return sympy.Dummy(**{fact: True for fact, holds in facts.items() if holds})


def _check_assumptions(symbol: sympy.Symbol, number: sympy.Expr) -> None:
    assumed = symbol.assumptions0
    for fact in (*(plain for plain in _PLAINEST if assumed.get(plain)), *sorted(assumed)):
        if getattr(number, f"is_{fact}", None) != assumed[fact]:
            raise InputError(
                f"the symbol {symbol} assumes {fact}={assumed[fact]}, which its range does not "
                "ensure, and SymPy may have relied on that: change the range or the symbol"
            )
