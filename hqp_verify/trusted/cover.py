"""Upper bounds on a curve t·m(t) over one cell of the x axis (proofs/cover.md)."""

from collections.abc import Callable
from fractions import Fraction

from flint import arb

from hqp_verify.trusted.balls import ball
from hqp_verify.trusted.curves import AnyCurve, AnyPlain, NoisyCurve, without_noise
from hqp_verify.trusted.sums import THIRD_DERIVATIVE, SumCurve

Values = Callable[[Fraction], arb]  # encloses m(t)


def derivative_constant(order: int, degree: int = 1) -> int:
    """K with |m⁽ᵒʳᵈᵉʳ⁾| ≤ K·speedᵒʳᵈᵉʳ·m: it is 1, 13 and 409 for the orders 1 to 3."""
    n = degree
    if order == 1:
        return n * n
    same, next_up, two_up = (derivative_constant(order - 1, n + k) for k in range(3))
    return n * (n - 1) // 2 * same + n * n * next_up + n * (n + 1) // 2 * two_up


def monotone_bound(curve: AnyCurve, m: Values, a: Fraction, b: Fraction) -> arb:
    """On a ≤ t ≤ b the curve is at most b·m(a), because m decreases."""
    return ball(b) * (m(a) if a else ball(curve.at_zero()))


def parabola_bound(curve: AnyCurve, m: Values, a: Fraction, b: Fraction) -> arb:
    """The top of the parabola through t = a, (a + b)/2 and b, plus the interpolation error."""
    at_a = m(a)
    left, middle, right = ball(a) * at_a, ball((a + b) / 2) * m((a + b) / 2), ball(b) * m(b)
    # The parabola is middle + slope·u − bend·u² on −1 ≤ u ≤ 1.
    slope, bend = abs(right - left) / 2, middle - (left + right) / 2
    if slope >= 2 * bend:
        top = left.max(right)
    elif bend > 0:
        top = middle + slope * slope / (4 * bend)
    else:
        top = middle + slope + abs(bend)
    return top + interpolation_error(curve, at_a, a, b)


def interpolation_error(curve: AnyCurve, m_at_a: arb, a: Fraction, b: Fraction) -> arb:
    """max|c‴|·w³/(9√3) for the half-width w, where c‴ = t·m‴ + 3m″."""
    if isinstance(without_noise(curve), SumCurve):
        return ball(THIRD_DERIVATIVE * ((b - a) / 2 / a) ** 3) / (9 * arb(3).sqrt())
    speed = curve.speed
    third = b * derivative_constant(3) * speed**3 + 3 * derivative_constant(2) * speed**2
    return m_at_a * ball(third * ((b - a) / 2) ** 3) / (9 * arb(3).sqrt())


def tail_bound(curve: AnyCurve, a: Fraction) -> arb:
    """Bounds the curve on t ≥ a by the pair bound; t·exp(−speed·t/4) peaks at t = 4/speed."""
    if isinstance(curve, NoisyCurve):
        return arb.pos_inf() if curve.noise else tail_bound(curve.plain, a)
    if isinstance(curve, SumCurve):
        return curve.tail_bound(a)
    t = max(a, 4 / curve.speed)
    return curve.scale() * ball(t) * (-ball(curve.speed * t) / 4).exp()


def turning_bound(curve: AnyPlain, m: Values, a: Fraction, b: Fraction | None) -> arb:
    """Bounds the height at which a histogram's curve, with any noise, can turn in a ≤ t ≤ b.

    That height is −t²·m′ ≤ t·m·(1/2 + 9·speed·t/32) (proofs/limits.md). None is infinity.
    """
    if b is None and a < 8 / curve.speed:
        return arb.pos_inf()
    height = tail_bound(curve, a) if b is None else monotone_bound(curve, m, a, b)
    return height * ball(Fraction(1, 2) + Fraction(9, 32) * curve.speed * (b or a))
