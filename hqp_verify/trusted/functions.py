"""The table of the functions that a formula may hold (proofs/statements.md).

A row is named by its use, in which x is a number and [] a list. Keywords stand last, sorted.
"""

import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from hqp_verify.trusted import intervals, known, one_curve
from hqp_verify.trusted.intervals import Span
from hqp_verify.trusted.known import Known, Value, number
from hqp_verify.trusted.terms import LIST, ONE, TWO, ZERO, Term, constant, node

# Beyond so many categories, the largest of all their pairs is too long a formula.
_MOST_PAIRED = 5


@dataclass(frozen=True)
class Function:
    """One use of a function. Each entry takes the arguments, and `enclose` takes a `Known` first.

    Given knots, `enclose` bounds the function over a box. Given a `Known` that estimates its
    thresholds, it is the function's estimate. The other entries give formulas.
    """

    enclose: Callable[..., Span]
    # The derivative in each argument.
    slopes: Callable[..., Sequence[Term]] | None = None
    # The function in terms of others, wherever both have a value. `tail` also shows its size.
    identity: Callable[..., Term | None] | None = None
    tail: Callable[..., Term] | None = None
    # It does not fall if none of these does. It rises `strictly` if there is one, and that rises.
    rises_with: Callable[..., Sequence[Term]] | None = None
    strictly: bool = False
    at_most: Callable[..., Term] | None = None


def call(name: str, *arguments: Term) -> Term:
    """A function of numbers."""
    return node(f"{name}({', '.join('x' * len(arguments))})", *arguments)


log, exp, sqrt, sign = (partial(call, name) for name in ("log", "exp", "sqrt", "the sign"))
entropy, kappa_binary = partial(call, "entropy"), partial(call, "kappa_binary")
# With q = 1 − p, g is log(κ*_binary(p)/q) as a function of log(p/q).
g_slope, g_bend = partial(call, "g′"), partial(call, "g″ − g′·(1 − g′)")


def _of_numbers(enclose: Callable[..., Span]) -> Callable[..., Span]:
    """The enclosure of a function that needs no knots."""

    def without_knots(_: Known, *values: Value) -> Span:
        return enclose(*map(number, values))

    return without_knots


def _over_all(operation: Callable[[Span, Span], Span]) -> Callable[..., Span]:
    return _of_numbers(lambda *spans: reduce(operation, spans))


def _product_slopes(*factors: Term) -> list[Term]:
    return [reduce(operator.mul, factors[:k] + factors[k + 1 :]) for k in range(len(factors))]


def _power_slopes(x: Term, y: Term) -> list[Term]:
    return [ZERO if y is ZERO else y * x ** (y - ONE), x**y * log(x)]


def _max_slopes(x: Term, y: Term) -> list[Term]:
    return [(ONE + sign(x - y)) / TWO, (ONE - sign(x - y)) / TWO]


def _entropy_of(weights: Sequence[Term]) -> Term:
    total = sum(weights, ZERO)
    return sum((w / total * log(total / w) for w in weights if w is not ZERO), ZERO)


def _pair(a: Term, b: Term) -> Term:
    return (a + b) * kappa_binary(a / (a + b))


def _hardest_pair(pi: Term) -> Term | None:
    if not 2 <= len(pi.arguments) <= _MOST_PAIRED:
        return None
    pairs = itertools.starmap(_pair, itertools.combinations(pi.arguments, 2))
    return reduce(partial(call, "max"), pairs) / sum(pi.arguments, ZERO)


def _named_pair(pi: Term, pairs: Term) -> Term | None:
    shares = {constant(r): share for r, share in enumerate(pi.arguments)}
    match [shares.get(end) for pair in pairs.arguments for end in pair.arguments]:
        case [Term() as a, Term() as b]:
            return _pair(a, b) / sum(pi.arguments, ZERO)
    return None


def _variance(p: Term) -> Term:
    return p * (ONE - p)


def _shares(pi: Term) -> list[Term]:
    weights = pi.arguments if pi.head == LIST else (pi, ONE - pi)
    return [each / sum(weights, ZERO) for each in weights]


def _of_guessing(pi: Term, *_: Term) -> Term:
    return sum(map(_variance, _shares(pi)), ZERO)


def _raises_the_error(name: str, pi: Term, **named: Term) -> list[Term]:
    """An error falls with κ, and rises with the noise and as two categories grow more equal."""
    shares = _shares(pi)
    causes = [-named["kappa"], named.get("noise", named.get("sigma", ZERO))]
    causes += [_variance(shares[0])] if len(shares) == 2 else shares
    fixed = [side for v in named.get("values", ZERO).arguments for side in (v, -v)]
    return [*(-x if name == "correlation" else x for x in causes), *fixed]


def _by_keyword(function: Callable[..., Any], keywords: list[str], *arguments: Any) -> Any:
    """Call a function with the last arguments under their keywords."""
    split = len(arguments) - len(keywords)
    return function(*arguments[:split], **dict(zip(keywords, arguments[split:], strict=True)))


def _rows_with_noise() -> Iterator[tuple[str, Function]]:
    """Each spelling of an error in the limit, and of a threshold under noise."""
    errors, noises = ("mse", "value_mse", "correlation"), ("noise", "sigma")
    for name, pi, *others in itertools.product(errors, ("x", LIST), ("", *noises), ("", "values")):
        keywords = ["kappa", *filter(None, others)]
        use = "".join(f", {key}={LIST if key == 'values' else 'x'}" for key in keywords)
        enclose = partial(_by_keyword, partial(one_curve.error, name), keywords)
        rises_with = partial(_by_keyword, partial(_raises_the_error, name), keywords)
        at_most = _of_guessing if name == "mse" else None
        yield f"{name}({pi}{use})", Function(enclose, rises_with=rises_with, at_most=at_most)
    for use, key in itertools.product(
        ("kappa_binary(x)", "kappa_sym(x)", "kappa_general([])"), noises
    ):
        under_noise = partial(one_curve.threshold, FUNCTIONS[use].enclose)
        yield f"{use[:-1]}, {key}=x)", Function(partial(_by_keyword, under_noise, [key]))


FUNCTIONS: dict[str, Function] = {
    "+": Function(_over_all(intervals.plus), slopes=lambda *terms: [ONE] * len(terms)),
    "*": Function(_over_all(intervals.times), slopes=_product_slopes),
    "**": Function(_of_numbers(intervals.power), slopes=_power_slopes),
    "log(x)": Function(
        _of_numbers(intervals.log),
        slopes=lambda x: [ONE / x],
        tail=lambda x: (x - ONE) * call("log x/(x − 1)", x),
        rises_with=lambda x: [x],
        strictly=True,
    ),
    "exp(x)": Function(
        _of_numbers(intervals.exp),
        slopes=lambda x: [exp(x)],
        rises_with=lambda x: [x],
        strictly=True,
    ),
    "sqrt(x)": Function(
        _of_numbers(intervals.sqrt),
        slopes=lambda x: [ONE / (TWO * sqrt(x))],
        rises_with=lambda x: [x],
        strictly=True,
    ),
    "abs(x)": Function(
        _of_numbers(intervals.absolute),
        slopes=lambda x: [sign(x)],
        rises_with=lambda x: [x**TWO],
        strictly=True,
    ),
    "max(x, x)": Function(_of_numbers(intervals.greatest), slopes=_max_slopes),
    "min(x, x)": Function(_of_numbers(intervals.least), slopes=lambda x, y: _max_slopes(y, x)),
    "entropy(x)": Function(
        _of_numbers(known.binary_entropy),
        slopes=lambda p: [log((ONE - p) / p)],
        identity=lambda p: _entropy_of([p, ONE - p]),
        rises_with=lambda p: [_variance(p)],
        strictly=True,
    ),
    "entropy([])": Function(
        lambda _, pi: known.entropy(pi), identity=lambda pi: _entropy_of(pi.arguments)
    ),
    "gamma_low([])": Function(lambda _, pi: known.gamma_low(pi)),
    "gamma_optimal([])": Function(lambda _, pi: known.gamma_optimal(pi)),
    "kappa_binary(x)": Function(
        Known.binary,
        slopes=lambda p: [kappa_binary(p) * (g_slope(p) - p) / _variance(p)],
        tail=lambda p: -_variance(p) * log(_variance(p)) * call("the binary ratio", p),
        rises_with=lambda p: [_variance(p)],
        strictly=True,
        at_most=lambda p: TWO * entropy(p),
    ),
    "kappa_sym(x)": Function(
        Known.symmetric,
        tail=lambda d: log(d) / d * call("the symmetric ratio", ONE / d),
        rises_with=lambda d: [-d],
        strictly=True,
        at_most=lambda d: TWO * log(d) / (d - ONE),
    ),
    "kappa_matching(x, x)": Function(Known.pair, identity=_pair, rises_with=lambda a, b: [a, b]),
    "kappa_matching([])": Function(Known.hardest_pair, identity=_hardest_pair),
    "kappa_matching([], pairs=[])": Function(Known.named_pair, identity=_named_pair),
    "kappa_general([])": Function(
        Known.general,
        identity=lambda pi: _hardest_pair(pi) if len(pi.arguments) == 2 else None,
        at_most=lambda pi: kappa_binary(ONE / TWO),
    ),
    "kappa_general([], values=[])": Function(Known.one_sum),
    # These stand only in the formulas above. Their names are none that a user can write.
    "the sign(x)": Function(_of_numbers(intervals.sign), slopes=lambda x: [ZERO]),
    "log x/(x − 1)(x)": Function(_of_numbers(intervals.log_ratio)),
    "g′(x)": Function(
        Known.slope, slopes=lambda p: [(g_bend(p) + _variance(g_slope(p))) / _variance(p)]
    ),
    "g″ − g′·(1 − g′)(x)": Function(Known.bend),
    "the binary ratio(x)": Function(_of_numbers(known.binary_ratio)),
    "the symmetric ratio(x)": Function(Known.symmetric_ratio),
}
FUNCTIONS |= dict(_rows_with_noise())
