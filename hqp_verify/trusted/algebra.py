"""Exact work on formulas: derivatives, and cancelling by FLINT's polynomials (proofs/rules.md)."""

import operator
from fractions import Fraction
from functools import lru_cache, reduce

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from hqp_verify.trusted.functions import FUNCTIONS, log
from hqp_verify.trusted.terms import LIST, ONE, THEN, ZERO, Term, constant, node

# The derivative of a function that has none in the table. It has no enclosure either.
UNKNOWN_SLOPE = "the derivative"
_MOST_ATOMS, _MOST_MONOMIALS, _MOST_DEGREE, _MOST_BITS = 32, 200, 40, 2000
_RING = fmpq_mpoly_ctx.get(("atom", _MOST_ATOMS), "lex")
# A numerator and a denominator.
Ratio = tuple[fmpq_mpoly, fmpq_mpoly]


def derivative(term: Term, name: str) -> Term:
    """The derivative in a variable. It has a value only where the term is differentiable."""
    return node(THEN, term, _slope(term, name))


@lru_cache(maxsize=4096)
def _slope(term: Term, name: str) -> Term:
    if name not in term.variables or not term.arguments:
        return ONE if name in term.variables else ZERO
    if term.head == THEN:
        return _slope(term.arguments[1], name)
    row = FUNCTIONS.get(str(term.head))
    if row and row.slopes:
        links = zip(row.slopes(*term.arguments), term.arguments, strict=True)
        return sum((outer * _slope(x, name) for outer, x in links if name in x.variables), ZERO)
    if row and row.identity and (same := row.identity(*term.arguments)):
        return node(THEN, same, derivative(factored(same), name))
    return node(UNKNOWN_SLOPE, term, node(name))


@lru_cache(maxsize=4096)
def factored(term: Term) -> Term:
    """A product that equals the term wherever that has a value, with all that cancels gone."""
    try:
        return _Polynomials().factored(term)
    except ArithmeticError:
        return term


class _Polynomials:
    """Terms as ratios of polynomials. Each variable and each call is an unknown, its *atom*."""

    def __init__(self) -> None:
        self._atoms: list[Term] = []
        self._ratios: dict[Term, Ratio] = {}

    def factored(self, term: Term) -> Term:
        (above, rising), (below, falling) = (each.factor() for each in self._ratio(term))
        powers = [*rising, *((factor, -k) for factor, k in falling)]
        factors = [_power(self._written(factor), k) for factor, k in powers]
        return _product(above / below, factors)

    def _written(self, polynomial: fmpq_mpoly) -> Term:
        monomials = []
        for degrees, coefficient in polynomial.terms():
            powers = [_power(self._atoms[place], k) for place, k in enumerate(degrees) if k]
            monomials.append(_product(coefficient, powers))
        return reduce(operator.add, monomials)

    def _ratio(self, term: Term) -> Ratio:
        if term not in self._ratios:
            self._ratios[term] = self._worked_out(term)
        return self._ratios[term]

    def _worked_out(self, term: Term) -> Ratio:
        if isinstance(term.head, Fraction):
            return _RING.constant(fmpq(*term.head.as_integer_ratio())), _RING.constant(1)
        if term.head in ("+", "*"):
            return reduce(_plus if term.head == "+" else _times, map(self._ratio, term.arguments))
        if term.head == THEN:
            return self._ratio(term.arguments[1])
        atom = node(term.head, *map(self.factored, term.arguments))
        k = atom.arguments[1].head if atom.head == "**" else None
        if isinstance(k, Fraction) and k.denominator == 1 and abs(k) <= _MOST_DEGREE:
            above, below = self._ratio(term.arguments[0])
            base = (above, below) if k > 0 else (below, above)
            return reduce(_times, [base] * abs(int(k)), self._ratio(ONE))
        if same := _in_logarithms_of_primes(atom):
            return self._ratio(same)
        if atom not in self._atoms:
            self._atoms.append(atom)
        if len(self._atoms) > _MOST_ATOMS:
            raise OverflowError
        return _RING.gen(self._atoms.index(atom)), _RING.constant(1)


def _in_logarithms_of_primes(atom: Term) -> Term | None:
    """Rewrite a logarithm or an entropy of plain numbers, so that equal ones cancel."""
    if atom.head not in ("log(x)", "entropy(x)", "entropy([])"):
        return None
    (x,) = atom.arguments
    if not all(
        isinstance(each.head, Fraction) for each in (x.arguments if x.head == LIST else [x])
    ):
        return None
    if identity := FUNCTIONS[str(atom.head)].identity:
        return identity(x)
    if not (isinstance(x.head, Fraction) and 0 < x.head.numerator * x.head.denominator < 2**80):
        return None
    above, below = (fmpz(each).factor() for each in x.head.as_integer_ratio())
    powers = [*above, *((prime, -k) for prime, k in below)]
    if powers == [(x.head.numerator, 1)]:
        return None
    return sum((constant(int(k)) * log(constant(int(prime))) for prime, k in powers), ZERO)


def _plus(x: Ratio, y: Ratio) -> Ratio:
    return _reduced(x[0] * y[1] + y[0] * x[1], x[1] * y[1])


def _times(x: Ratio, y: Ratio) -> Ratio:
    return _reduced(x[0] * y[0], x[1] * y[1])


def _reduced(above: fmpq_mpoly, below: fmpq_mpoly) -> Ratio:
    """Cancel a ratio. One that has no value, or would be slow to factor, is given up."""
    for each in above, below:
        bits = max((coefficient.height_bits() for coefficient in each.coeffs()), default=0)
        if len(each) > _MOST_MONOMIALS or each.total_degree() > _MOST_DEGREE or bits > _MOST_BITS:
            raise OverflowError
    if below.is_zero():
        raise ZeroDivisionError
    common = above.gcd(below)
    return above / common, below / common


def _power(term: Term, k: int) -> Term:
    return term if k == 1 else term ** constant(int(k))


def _product(coefficient: fmpq, factors: list[Term]) -> Term:
    number = constant(Fraction(int(coefficient.p), int(coefficient.q)))
    return reduce(operator.mul, factors if factors and number is ONE else [number, *factors])
