"""Finds a cover for a supremum. Floating point suggests each cell; the checker decides."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

from hqp_verify.errors import AccuracyError
from hqp_verify.model.numbers import brief, rounded, significant
from hqp_verify.runtime.progress import track
from hqp_verify.theory.proving.certificates import Proof
from hqp_verify.trusted import cover
from hqp_verify.trusted.balls import ball, ends, working_digits
from hqp_verify.trusted.curves import AnyCurve, NoisyCurve, PairCurve
from hqp_verify.trusted.obligations import CoverCell, Memo, Rejected, values

MAX_CELLS = 1500


def prove_supremum(
    curve: AnyCurve, x: Fraction, digits: int, memo: Memo, end: Fraction | None = None
) -> Proof:
    """Bounds with a relative gap below 10^−digits, and their proof, from a guess at the peak."""
    has_one_peak = isinstance(curve, PairCurve)
    x, precision = Fraction(rounded(x, digits // 2 + 6)), digits + 5 + 2 * has_one_peak
    low, high = height_at(curve, x, precision, memo)
    lower = significant(low, digits + 2, ROUND_FLOOR)
    upper = significant(high * (1 + Fraction(1, 10 ** (digits + 2))), digits + 2, ROUND_CEILING)
    if has_one_peak:
        # This far from its top, the curve has fallen by about a fifth of the room under `upper`.
        step = Fraction(3 if digits % 2 else 10, 10 ** (digits // 2 + 2))
        points = [decimal_text(point) for point in (x - step, x, x + step)]
        return {"lower": lower, "upper": upper, "peak": {"x": points, "digits": precision}}
    try:
        left, right = (
            _walk(curve, x, side, Fraction(upper), precision, memo, end) for side in (-1, 1)
        )
    except Rejected as failure:
        raise AccuracyError(f"the proof does not close: {failure}") from None
    return supremum_entry(lower, upper, x, precision, [*reversed(left), *right])


def prove_jump(
    curve: NoisyCurve, peak: Fraction, trough: Fraction, good: Fraction, digits: int, memo: Memo
) -> Proof:
    """Prove where a noisy curve peaks before its `good` fixed point, and the MSE on both sides."""
    # Further out the MSE is already tiny, and the grids grow.
    stop = min(good - (good - trough) / 50, max(trough, 100 / curve.speed))
    end = Fraction(rounded(math.sqrt(stop), 8))
    top, dip = Fraction(math.sqrt(peak)), min(end, Fraction(rounded(math.sqrt(trough), 8)))
    # A shallow dip needs more digits, to lie below the lower bound.
    depth = 1 - height_at(curve, dip, 20, memo)[1] / height_at(curve, top, 20, memo)[0]
    proof = prove_supremum(curve, top, max(digits, math.ceil(-math.log10(depth))), memo, end)
    x, precision = Fraction(proof["witness"]["x"]), 20 + math.ceil(math.log10(curve.plain.trace))
    high = curve.plain.trace * height_at(curve.plain, x, precision, memo)[0] / x**2
    low = curve.plain.trace * height_at(curve.plain, end, precision, memo)[1] / end**2
    return proof | {
        "end": decimal_text(end),
        "dip": {"x": decimal_text(dip), "digits": 20},
        "digits": precision,
        "mse_below": significant(high, 6, ROUND_FLOOR),
        "mse_above": significant(low, 6, ROUND_CEILING),
    }


def prove_lower_bound(curve: AnyCurve, x: Fraction, digits: int, memo: Memo) -> Proof:
    """Prove a lower bound from the curve at x. Only the pair bound is above it, with no cover."""
    lower = significant(height_at(curve, x, digits + 2, memo)[0], digits + 1, ROUND_FLOOR)
    with working_digits(6):
        upper = significant(ends(cover.tail_bound(curve, Fraction(0)))[1], 2, ROUND_CEILING)
    return supremum_entry(lower, upper, x, digits + 2, [CoverCell(Fraction(0), None, "tail", 6)])


def zero_supremum() -> Proof:
    """The proof for a pair with an absent category, whose pair bound is 0."""
    return supremum_entry("0", "0", Fraction(1), 1, [CoverCell(Fraction(0), None, "tail", 1)])


def supremum_entry(
    lower: str, upper: str, x: Fraction, digits: int, cells: list[CoverCell]
) -> Proof:
    """Spell a supremum's bounds, witness and cover as they stand in a certificate."""
    return {
        "lower": lower,
        "upper": upper,
        "witness": {"x": decimal_text(x), "digits": digits},
        "cover": [
            {
                "from": decimal_text(cell.start),
                "to": "infinity" if cell.stop is None else decimal_text(cell.stop),
                "rule": cell.rule,
                "digits": cell.digits,
            }
            for cell in cells
        ],
    }


def decimal_text(x: Fraction) -> str:
    """Spell a short decimal exactly, with no trailing zeros."""
    digits, mark, exponent = significant(x, 400).partition("e")
    return (digits.rstrip("0").rstrip(".") or "0") + mark + exponent


def height_at(curve: AnyCurve, x: Fraction, digits: int, memo: Memo) -> tuple[Fraction, Fraction]:
    with working_digits(digits):
        return ends(ball(x * x) * values(curve, digits, memo)(x * x))


def parabola_width(curve: AnyCurve, t: Fraction, upper: Fraction, gap: float) -> float:
    """The width in t at which a parabola's error takes most of the relative gap below `upper`."""
    error_scale = cover.interpolation_error(curve, ball(upper / t), t, t + 2) / ball(upper)
    return float(2 * (0.7 * gap / float(error_scale.upper())) ** (1 / 3))


def _walk(
    curve: AnyCurve,
    x: Fraction,
    side: int,
    upper: Fraction,
    most_digits: int,
    memo: Memo,
    end: Fraction | None,
) -> list[CoverCell]:
    """Cells from the peak to one end of the axis. They widen as the curve falls away."""
    cells: list[CoverCell] = []
    digits = most_digits
    for _ in track(range(MAX_CELLS), "Covering the x axis"):
        if x == end:
            return cells
        last = (
            CoverCell(x, None, "tail", 6) if side > 0 else CoverCell(Fraction(0), x, "monotone", 6)
        )
        if (side < 0 or end is None) and last.is_below(upper, curve, memo):
            return [*cells, last]
        height = height_at(curve, x, digits, memo)[1]
        if height >= upper:
            break
        gap = float(1 - height / upper)
        digits = min(most_digits, 2 * math.ceil(1 - math.log10(gap) / 2))
        # Widths in t = x², from each rule's error term. A parabola costs two evaluations.
        t = float(x * x)
        curved = parabola_width(curve, x * x, upper, gap)
        straight = 0.9 * t * gap / (1 - gap if side > 0 else 1)
        rule, width = ("monotone", straight) if 2 * straight > curved else ("parabola", curved)
        stride = min(width / (math.sqrt(t) + math.sqrt(max(t + side * width, 0))), math.sqrt(t) / 3)
        for shrink in (1, 2, 8, 64):
            unit = Fraction(10) ** (math.floor(math.log10(stride / shrink)) - 1)
            other = round((x + side * Fraction(stride / shrink)) / unit) * unit
            other = other if end is None else min(other, end)
            cell = CoverCell(min(x, other), max(x, other), rule, digits)
            if cell.is_below(upper, curve, memo):
                break
        else:
            break
        cells.append(cell)
        x = other
    raise Rejected(f"no cell next to x = {brief(x)} keeps the curve below {brief(upper)}")
