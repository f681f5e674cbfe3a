"""Our own claims on the shape of the binary curve, and of the thresholds in p and in d."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from hqp_verify.checking.claims.certified import all_positive, certificate, enclosure
from hqp_verify.checking.claims.evidence import below, close
from hqp_verify.checking.claims.registry import Check, claim
from hqp_verify.model.arrays import Floats
from hqp_verify.theory.thresholds.api import kappa_binary, kappa_sym
from hqp_verify.theory.thresholds.curves.search import trapezoid_height
from hqp_verify.trusted.curves import PairCurve
from hqp_verify.trusted.intervals import Span

_SOURCE, _SHARES = "beyond the paper; on (14)", ("1/2", "1/10", "1/10000")
_WRITTEN = "It rests on a written proof (proofs/one-peak.md), and may be known already."
_T = np.arange(1, 121) / 2


def _curve(p: str) -> Floats:
    height = trapezoid_height(PairCurve(Fraction(p), 1 - Fraction(p)))
    return np.array([float(height(Fraction(t), 14)) for t in _T])


def _sign_changes(values: Floats) -> int:
    return int(np.count_nonzero(np.diff(np.sign(values))))


@claim(
    "one-peak", _SOURCE, "numeric", scope="three p, x² up to 60", note=_WRITTEN, beyond_paper=True
)
def one_peak(thorough: bool) -> Iterator[Check]:
    """The binary curve is strictly log-concave in x², so it has one peak. Below the threshold SE
    therefore has exactly two non-zero fixed points, one stable and one not."""
    for p in _SHARES:
        curve = _curve(p)
        yield below(
            f"second differences of its logarithm at p = {p}", np.diff(np.log(curve), 2).max(), 0
        )
        crossings = [_sign_changes(curve - share * curve.max()) for share in (0.5, 0.9, 0.99)]
        yield close(f"the fixed points at three κ below it, for p = {p}", crossings, 2, 0.5)


@claim(
    "one-dip", _SOURCE, "numeric", scope="p = 1/2, x² up to 60", note=_WRITTEN, beyond_paper=True
)
def one_dip(thorough: bool) -> Iterator[Check]:
    """At p = 1/2 the binary curve has one inflection, so with noise it has one dip at most."""
    curve, omega = _curve("1/2"), np.arange(-300, 301) / 10
    laplace = np.exp(-np.outer(_T, 1 + omega**2) / 8) @ (1 / np.cosh(np.pi * omega / 2)) / 80
    yield close("the curve against its Fourier form", curve, _T * laplace, 1e-10)
    yield close(
        "the changes of sign of its second differences", _sign_changes(np.diff(curve, 2)), 1, 0.5
    )


def _binary(p: Fraction) -> Span:
    """An enclosure at one p, which uses no fact about other p."""
    return enclosure(kappa_binary(p, digits=9, certify=True))


@claim(
    "half-is-hardest",
    _SOURCE,
    "certified",
    scope="the digits, and 25 other p, by enclosures. For every p it rests on the written proof "
    "in proofs/bounds.md, or on Coq",
    note="Coq proves this for every p, and encloses κ*_binary(1/2) to 9 digits, from equation (14) "
    "alone (proofs/coq). Our tests run Coq, and this check does not. That AMP follows SE, and "
    "everything about more than two categories, is outside those proofs.",
    beyond_paper=True,
)
def half_is_hardest(thorough: bool) -> Iterator[Check]:
    """No p has a higher binary threshold than 1/2, where it is 0.47951597…."""
    yield certificate(
        "half-is-hardest",
        "kappa_binary(p) <= kappa_binary(1/2), for every p from 0 to 1",
        lemma="bounds.md",
    )
    top = _binary(Fraction(1, 2))
    yield close("its enclosure at 1/2, against the digits stated", top[:2], 0.479515975, 5e-9)
    others = (Fraction(k, 100) for k in range(1, 50, 2))
    gaps = {f"p = {p}": top.low - _binary(p).high for p in others}
    yield all_positive(f"its enclosures at {len(gaps)} other p lie below that", gaps)


@claim(
    "binary-concave",
    _SOURCE,
    "certified",
    formula=r"\frac{d^2}{dp^2}\,\kappa^*_{\mathrm{binary}}(p)<0",
    scope="12 chords, by enclosures. For every p it rests on the written proof in "
    "proofs/one-peak.md, which the certificate applies from p = 10⁻⁶ to 1 − 10⁻⁶",
    note="This may be known already.",
    beyond_paper=True,
)
def binary_concave(thorough: bool) -> Iterator[Check]:
    """κ*_binary(p) is strictly concave in p."""
    yield certificate(
        "binary-concave",
        "diff(kappa_binary(p), p, 2) < 0, for every p from 0.000001 to 0.999999",
        lemma="one-peak.md",
    )
    shares = [Fraction(1, 10**k) for k in range(2, 9)] + [Fraction(k, 10) for k in range(1, 6)]
    gaps = {}
    for p in shares:
        before, at, after = (_binary(p * Fraction(k, 20)) for k in (19, 20, 21))
        gaps[f"p = {p}"] = at.low - (before.high + after.high) / 2
    yield all_positive("its enclosure at p lies above the chord from 0.95p to 1.05p", gaps)


@claim(
    "binary-every-p",
    "beyond the paper; on Figure 1",
    "certified",
    formula=r"0.69\,H(p)\le\kappa^*_{\mathrm{binary}}(p)\le2.1\,H(p)",
    scope="every p from 0 to 1. Near those ends it rests on the written proofs in proofs/tails.md",
    beyond_paper=True,
)
def binary_every_p(thorough: bool) -> Iterator[Check]:
    """κ*_binary(p) lies between 0.69 and 2.1 times the entropy H(p), in nats."""
    yield certificate(
        "binary-every-p",
        "0.69*entropy(p) <= kappa_binary(p) <= 2.1*entropy(p), for every p from 0 to 1",
        lemma="bounds.md",
    )


@claim(
    "sym-falls",
    "beyond the paper; on (15)",
    "certified",
    formula=r"\kappa^*_{\mathrm{sym}}(d+1)<\kappa^*_{\mathrm{sym}}(d)",
    scope="d = 2 to 10, by enclosures. For every d it rests on the written proof in "
    "proofs/statements.md",
    beyond_paper=True,
)
def sym_falls(thorough: bool) -> Iterator[Check]:
    """κ*_sym(d) falls strictly as d grows."""
    yield certificate(
        "sym-falls",
        "kappa_sym(d + 1) < kappa_sym(d), for every whole d from 2 to infinity",
        lemma="statements.md",
    )
    sizes = range(2, 31 if thorough else 11)
    found = {d: enclosure(kappa_sym(d, digits=2 + thorough, certify=True)) for d in sizes}
    gaps = {f"d = {d}": found[d].low - found[more].high for d, more in pairwise(sizes)}
    yield all_positive(f"each enclosure lies above the next, up to d = {sizes[-1]}", gaps)
