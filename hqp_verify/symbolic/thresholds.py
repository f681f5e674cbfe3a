"""The paper's three thresholds and their derivatives, as SymPy functions."""

from fractions import Fraction
from typing import Any, ClassVar

import sympy

from hqp_verify.errors import InputError
from hqp_verify.model.numbers import exact, probability, whole
from hqp_verify.symbolic.computed import Computed
from hqp_verify.symbolic.numerics import derivative
from hqp_verify.theory.thresholds import api

_HALF = Fraction(1, 2)
_MOST_ORDER = 20


class Sup(sympy.Function):  # type: ignore[misc]
    """The supremum over x > 0 of a curve, which is given as a `Lambda`."""

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        (x,), curve = self.args[0].args
        text = rf"\sup_{{{printer._print(x)} > 0}} {printer._print(curve)}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class _CurveThreshold(Computed):
    """A threshold, whose subclass also says what its curve is."""

    subscript: ClassVar[str]

    def curve(self, x: sympy.Symbol) -> sympy.Expr:
        """The paper's curve, whose supremum over x > 0 is this threshold."""
        raise NotImplementedError

    def _eval_rewrite_as_Integral(self, *arguments: sympy.Expr, **hints: object) -> sympy.Expr:
        x = sympy.Symbol("x", positive=True)
        if x.name in map(str, self.free_symbols):
            x = sympy.Dummy("x", positive=True)
        return Sup(sympy.Lambda(x, self.curve(x)))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        arguments = ", ".join(map(printer._print, self.args))
        text = rf"\kappa^*_{{{self.subscript}}}\left({arguments}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _gaussian_mean(integrand: sympy.Expr, *normals: sympy.Symbol) -> sympy.Expr:
    density = sympy.Mul(*(sympy.exp(-(g**2) / 2) / sympy.sqrt(2 * sympy.pi) for g in normals))
    return sympy.Integral(integrand * density, *((g, -sympy.oo, sympy.oo) for g in normals))


def _folded(p: sympy.Expr) -> tuple[sympy.Expr, int]:
    """The same one of p and 1 − p, whichever is given, and the sign of p in it."""
    signs = {sympy.cancel(1 - p): -1, sympy.cancel(p): 1}
    simpler = next(sympy.ordered(signs))
    return simpler, signs[simpler]


class kappa_matching(_CurveThreshold):
    """κ*_rs of equation (16), for two categories with these shares of all the items.

    Examples
    --------
    >>> hqp.symbolic.kappa_matching(0.5, 0.3).evalf(5)
    0.36751
    """

    nargs, subscript = 2, "rs"
    anchors, domain = (Fraction(0),), (0, sympy.oo)

    @classmethod
    def computed(cls, digits: int, *arguments: Fraction) -> Fraction:
        if min(arguments) <= 0:
            raise InputError("both shares must be positive")
        mass = sum(arguments, Fraction(0))
        return mass * kappa_binary.computed(digits, arguments[0] / mass)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return kappa_matching_derivative(0, 0, *self.args).fdiff(argindex + 2)

    def _eval_rewrite_as_tractable(self, p: sympy.Expr, q: sympy.Expr, **hints: Any) -> sympy.Expr:
        """The form for `limit`, which takes functions of one variable only."""
        return (p + q) * kappa_binary(p / (p + q)).expand()

    def _eval_expand_basic(self, **hints: Any) -> sympy.Expr:
        if self.is_number:
            return self.rewrite("tractable").expand()
        return self.func(*sympy.ordered(self.args))

    def curve(self, x: sympy.Symbol) -> sympy.Expr:
        (p, q), g = self.args, sympy.Dummy("g", real=True)
        mixture = p * sympy.exp(g * x / 2) + q * sympy.exp(-g * x / 2)
        return _gaussian_mean(p * q * x**2 * sympy.exp(-(x**2) / 8) / mixture, g)


class kappa_binary(_CurveThreshold):
    """κ*_binary(p) of equation (14). `rewrite(sympy.Integral)` gives the paper's formula.

    Examples
    --------
    >>> import sympy
    >>> p = sympy.Symbol("p")
    >>> print(round(sympy.nsolve(hqp.symbolic.kappa_binary(p) - 0.3, p, 0.1), 6))
    0.146529
    """

    nargs, subscript = 1, r"\mathrm{binary}"
    anchors, domain = (Fraction(0), Fraction(1)), (0, 1)

    @classmethod
    def computed(cls, digits: int, *arguments: Fraction) -> Fraction:
        return exact(api.kappa_binary(arguments[0], digits=digits).kappa, "a result")

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return kappa_binary_derivative(1, *self.args)

    def _eval_expand_basic(self, **hints: Any) -> sympy.Expr:
        return kappa_binary(_folded(*self.args)[0])

    def curve(self, x: sympy.Symbol) -> sympy.Expr:
        (p,) = self.args
        return kappa_matching(p, 1 - p, evaluate=False).curve(x)


class kappa_sym(_CurveThreshold):
    """κ*_sym(d) of equation (15). Its curve has an integral for each category, so needs a number d.

    Examples
    --------
    >>> hqp.symbolic.kappa_sym(3).evalf(5)
    0.39362
    """

    nargs, subscript = 1, r"\mathrm{sym}"
    anchors, domain = (Fraction(0),), (1, sympy.oo)

    @classmethod
    def computed(cls, digits: int, *arguments: Fraction) -> Fraction:
        if arguments[0] == 2:
            # `simplify` compares the two to more digits than the symmetric curve has.
            return kappa_binary.computed(digits, _HALF)
        return exact(api.kappa_sym(arguments[0], digits=digits).kappa, "a result")

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        """Only an exact argument is sure to be a whole number."""
        return super()._eval_evalf(prec) if self.args[0].is_Number else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        raise InputError("kappa_sym takes whole numbers, so it has no derivative")

    def _limits_inside(self, x: sympy.Symbol, cdir: int) -> list[sympy.Expr]:
        raise sympy.PoleError("kappa_sym takes whole numbers, so it has no power series")

    def _eval_expand_basic(self, **hints: Any) -> sympy.Expr:
        return kappa_binary(sympy.S.Half) if self.args == (2,) else self

    def curve(self, x: sympy.Symbol) -> sympy.Expr:
        d = whole(self.args[0], "for the curve, d", 2, 100)
        first, *others = g = sympy.symbols(f"g1:{d + 1}", real=True, cls=sympy.Dummy)
        rivals = [sympy.exp(each * x) for each in others]
        return _gaussian_mean(x**2 * rivals[0] / (sympy.exp(first * x + x**2) + sum(rivals)), *g)


class ThresholdDerivative(Computed):
    """A threshold's derivative. It takes the order in each argument, and then the arguments."""

    of: ClassVar[type[_CurveThreshold]]

    @classmethod
    def place(cls, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return arguments[len(arguments) // 2 :]

    @property
    def threshold(self) -> sympy.Expr:
        """The call of which this is a derivative."""
        return self.of(*self.place(self.args))

    @property
    def orders(self) -> tuple[sympy.Expr, ...]:
        return tuple(self.args[: len(self.args) // 2])

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        arguments = list(self.args)
        arguments[argindex - 1 - len(self.orders)] += 1
        return self.func(*arguments)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        orders = ", ".join(map(printer._print, self.orders))
        text = rf"\partial^{{({orders})}} {printer._print(self.threshold)}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def _order(given: Fraction) -> int:
    return whole(given, "the order of a derivative", 0, _MOST_ORDER)


class kappa_binary_derivative(ThresholdDerivative):
    """The derivative of order n of κ*_binary at p."""

    nargs, of = 2, kappa_binary
    anchors, domain = (Fraction(0), _HALF, Fraction(1)), kappa_binary.domain

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Expr | None:
        n, p = arguments
        return sympy.S.Zero if n.is_odd and p == sympy.S.Half else super().eval(n, p)

    @classmethod
    def computed(cls, digits: int, *arguments: Fraction) -> Fraction:
        n, p = _order(arguments[0]), probability(arguments[1], "p")
        if n % 2 and p == _HALF:
            return Fraction(0)
        return derivative(cls.of.computed, [n], [p], [min(p, 1 - p)], digits)

    def _eval_expand_basic(self, **hints: Any) -> sympy.Expr:
        n, (p, sign) = self.args[0], _folded(self.args[1])
        return sign**n * self.func(n, p)

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: int = 0) -> sympy.Expr:
        if (value := super()._eval_as_leading_term(x, logx, cdir)) != 0:
            return value
        n, p = self.args
        shift = (p - sympy.S.Half).as_leading_term(x, logx=logx, cdir=cdir)
        return self.func(n + 1, sympy.S.Half) * shift


class kappa_matching_derivative(ThresholdDerivative):
    """The derivative of κ*_rs at p and q, of order i in p and j in q."""

    nargs, of = 4, kappa_matching
    anchors, domain = kappa_matching.anchors, kappa_matching.domain

    @classmethod
    def computed(cls, digits: int, *arguments: Fraction) -> Fraction:
        i, j, *shares = arguments
        if min(shares) <= 0:
            raise InputError("both shares must be positive")
        return derivative(cls.of.computed, [_order(i), _order(j)], shares, shares, digits)

    def _eval_rewrite_as_tractable(self, *arguments: sympy.Expr, **hints: Any) -> sympy.Expr:
        (i, j, p, q), (a, b) = arguments, sympy.symbols("a b", cls=sympy.Dummy)
        slope = kappa_matching(a, b).rewrite("tractable").diff(a, i, b, j)
        return slope.xreplace({a: p, b: q}).rewrite("tractable")

    def _eval_expand_basic(self, **hints: Any) -> sympy.Expr:
        if self.is_number:
            return self.rewrite("tractable").expand()
        i, j, p, q = self.args
        return self if self.threshold.args == (*sympy.ordered([p, q]),) else self.func(j, i, q, p)
