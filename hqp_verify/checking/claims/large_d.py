"""Proposition 6 and Appendix A.3: many equal categories."""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise

import numpy as np

from hqp_verify.checking.claims.certified import certificate
from hqp_verify.checking.claims.evidence import below, close, fails, proved, repair
from hqp_verify.checking.claims.registry import Check, claim
from hqp_verify.symbolic import identities
from hqp_verify.theory.thresholds.api import kappa_sym


@cache
def _confirmed(d: int) -> tuple[float, Check]:
    """κ*_sym(d), and its check by plain sums in float64, with no ball or convolution."""
    found = kappa_sym(d, digits=9)
    x, g = float(found.x), np.arange(-12, 12, 0.03)
    y = np.arange(-60, 160, 0.2)[:, None]
    weights = 0.03 * np.exp(-(g**2) / 2) / math.sqrt(2 * math.pi)
    rate = np.exp(np.minimum(x * g - y + x * x, 50))
    beaten = np.minimum(-np.expm1(-rate * math.exp(-x * x)) @ weights, 1 - 1e-16)
    height = (
        0.2 * x * x * ((rate * np.exp(-rate)) @ weights) @ -np.expm1((d - 1) * np.log1p(-beaten))
    )
    computed = f"(d − 1)·κ*_sym at d = {d:.0e}, against a second quadrature"
    return float(found.kappa), close(computed, (d - 1) * float(found.kappa), height, 1e-6)


@claim(
    "proposition-6",
    "Proposition 6",
    "certified",
    formula=r"(1-o(1))\frac{\log\,d}{d}\le\kappa^*_{\mathrm{sym}}(d)\le(2+o(1))\frac{\log\,d}{d}",
    note="That d·κ*_sym / log d is below 1 from d = 4 to about 2,900 does not contradict it. Four "
    "values, by two quadratures, test both bounds without the written proofs.",
    scope="every d from 10⁴, with the constants 1 and 2d/(d − 1). The upper bound, and the lower "
    "one past d = 10¹², rest on the written proofs in proofs/tails.md",
)
def proposition_6(thorough: bool) -> Iterator[Check]:
    """For large d, κ*_sym(d) lies between 1 − o(1) and 2 + o(1) times log d / d."""
    yield certificate(
        "sym-large-d",
        "log(d)/d <= kappa_sym(d) <= 2*log(d)/(d - 1), for every whole d from 10000 to infinity",
        lemma="bounds.md",
    )
    for d in (10**4, 10**6, 10**9, 10**12):
        kappa, confirmation = _confirmed(d)
        ratio = kappa * d / math.log(d)
        yield confirmation
        yield Check(f"d·κ*_sym / log d at d = {d:.0e}", 1 < ratio < 2, f"it is {ratio:.4f}")


@claim(
    "sym-every-d",
    "beyond the paper; extends Proposition 6",
    "certified",
    formula=r"0.86\,\frac{\log\,d}{d}\le\kappa^*_{\mathrm{sym}}(d)\le2.01\,\frac{\log\,d}{d}",
    scope="every d ≥ 2. For large d it rests on the written proofs in proofs/tails.md",
    beyond_paper=True,
)
def sym_every_d(thorough: bool) -> Iterator[Check]:
    """With the constants 0.86 and 2.01, Proposition 6 holds from d = 2 on."""
    yield certificate(
        "sym-every-d",
        "0.86*log(d)/d <= kappa_sym(d) <= 2.01*log(d)/d, for every whole d from 2 to infinity",
        lemma="bounds.md",
    )


@claim(
    "proposition-6-exponent",
    "Appendix A.3",
    "symbolic",
    "corrected",
    correction="The term is g₁x / √log(d − 1), not g₁x·√log(d "
    "− 1). The bound that follows is right.",
    severity="slip",
    scope="every x and d",
)
def proposition_6_exponent(thorough: bool) -> Iterator[Check]:
    """Outside the event ℰ, 1 − x²/2 − g₁x·√log(d − 1) is at most −αx."""
    yield fails(
        proved(
            "the inequality on the edge of ℰ, where it must be tight",
            partial(identities.event_exponent, True),
            None,
        )
    )
    yield repair(
        proved("the same, dividing by the root", partial(identities.event_exponent, False), None)
    )


@claim(
    "proposition-6-uniform",
    "Appendix A.3",
    "numeric",
    "corrected",
    severity="gap",
    scope="ε = 0.1, log d = 10⁷",
    correction="The chosen α makes the second exponent 0 at x = √2 + ε, so the bound stays above 2 "
    "there. Half that α works, and Proposition 6 stands.",
)
def proposition_6_uniform(thorough: bool) -> Iterator[Check]:
    """With α + √(α² + 2) = √2 + ε, the upper bound on φ_d tends to 0 uniformly in x ≥ √2 + ε."""
    x = (math.sqrt(2) + 0.1) * np.geomspace(1, 1000, 10_000)
    alpha = x[0] / 2 - 1 / x[0]

    def small(alpha: float, name: str) -> Check:
        exponents = alpha * x, (1 - x**2 / 2 + alpha * x) ** 2 / (2 * x**2)
        bound = x**2 * np.exp(-1e7 * np.array(exponents)).sum(axis=0)
        return below(
            f"the bound's supremum with {name}, against 0.01", bound.max(), 0.01, "x = √2 + ε"
        )

    yield fails(small(alpha, "the printed α"))
    yield repair(small(alpha / 2, "half of it"))


def _large_d_bounds(d: int) -> tuple[float, float]:
    """Bounds on (d − 1)·κ*_sym(d) for each d, from proofs/large-d.md."""
    from scipy.special import log_ndtr, ndtr

    log_rivals = math.log(d - 1)
    x, level = np.meshgrid(*[np.linspace(0.1, 2 + math.sqrt(2 * log_rivals), 300)] * 2)
    beaten = -np.expm1((d - 1.0) * log_ndtr(level))
    lower = max(
        (x**2 * beaten * ndtr(level - x - u / x) / (1 + math.exp(-u))).max() for u in (0, 1, 2, 3)
    )
    t = np.linspace(2 * log_rivals + 1e-9, 8 * log_rivals + 40, 100_000)
    return float(lower), float((t * np.exp(-((t - 2 * log_rivals) ** 2) / (8 * t))).max())


@claim(
    "large-d-constant",
    "beyond the paper; sharpens Proposition 6",
    "numeric",
    formula=r"\lim_{d\to\infty}\frac{d\,\kappa^*_{\mathrm{sym}}(d)}{\log\,d}=2",
    note="This rests on a written proof that no machine has "
    "checked (proofs/large-d.md). The checks "
    "only test its two bounds at finite d.",
    beyond_paper=True,
    scope="d = 100 to 10³⁰⁰",
    remark="This may be known already. The curve is that of sparse superposition codes "
    "with sections of size d, whose AMP threshold Barbier and Krzakala study "
    "(arXiv:1503.08040).",
)
def large_d_constant(thorough: bool) -> Iterator[Check]:
    """The constant in Proposition 6 is 2."""
    for d in (100, 10**6, 10**12):
        kappa, confirmation = _confirmed(d)
        (lower, upper), value = _large_d_bounds(d), (d - 1) * kappa
        yield confirmation
        yield Check(
            f"the proof's bounds on (d − 1)·κ*_sym at d = {d:.0e}",
            lower < value < upper,
            f"{lower:.2f} < {value:.2f} < {upper:.2f}",
        )
    ratios = [
        [bound / math.log(d) for bound in _large_d_bounds(d)] for d in (10**12, 10**60, 10**300)
    ]
    closing = all(a[0] < b[0] < 2 < b[1] < a[1] for a, b in pairwise(ratios))
    margin = ", ".join(f"[{low:.2f}, {high:.2f}]" for low, high in ratios)
    yield Check("the bounds over log d close in on 2, at d = 1e12, 1e60, 1e300", closing, margin)
