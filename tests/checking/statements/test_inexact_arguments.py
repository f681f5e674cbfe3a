"""An argument that is known only to within a span makes the estimate as wide as it must be."""

from fractions import Fraction

from hqp_verify.checking.statements.estimates import _estimate
from hqp_verify.trusted.intervals import Span, point


def test_an_estimate_covers_every_choice_of_its_arguments_ends():
    shares, kappas = (Fraction(1, 10), Fraction(1, 5)), (Fraction(1, 20), Fraction(1, 10))
    whole = _estimate("mse", {"p": Span(*shares), "kappa": Span(*kappas)}, 4)
    # The error rises with p and falls with κ, so its extremes are at mixed ends.
    least, most = (
        _estimate("mse", {"p": point(p), "kappa": point(kappa)}, 4)
        for p, kappa in zip(shares, reversed(kappas), strict=True)
    )
    assert whole.low == least.low < most.high == whole.high
