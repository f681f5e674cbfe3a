"""SymPy's relations and expressions, in the notation that `prove` reads."""

import sympy
from sympy.printing.str import StrPrinter

from hqp_verify.errors import InputError


class _Printer(StrPrinter):  # type: ignore[misc]
    """Prints the few things that SymPy spells otherwise than `prove` does."""

    def _print_Function(self, call: sympy.Expr) -> str:
        name = call.func.__name__
        name = name.lower() if name in ("Abs", "Min", "Max") else name
        return f"{name}({self.stringify(call.args, ', ')})"

    _print_Min = _print_Max = _print_Function

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Pi(self, _: sympy.Expr) -> str:
        raise InputError("a formula cannot hold the constant π: bound it by a decimal")


def formula_text(given: object) -> str:
    """A SymPy relation or expression, in the notation that `prove` reads."""
    if isinstance(given, sympy.logic.boolalg.BooleanAtom):
        raise InputError(f"SymPy has already reduced this relation to {given}: give it as text")
    return str(_Printer({"full_prec": False}).doprint(given))
