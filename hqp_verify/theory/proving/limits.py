"""Proves where SE ends on one curve, by climbing the curve until it first reaches κ."""

import itertools
import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import NamedTuple

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.model import Model
from hqp_verify.model.numbers import rounded, significant
from hqp_verify.theory.proving.certificates import Certificate, Proof, seal
from hqp_verify.theory.proving.supremum import (
    MAX_CELLS,
    decimal_text,
    height_at,
    parabola_width,
    supremum_entry,
)
from hqp_verify.trusted.balls import ends, working_digits
from hqp_verify.trusted.curves import AnyPlain, NoisyCurve, PairCurve, SymmetricCurve
from hqp_verify.trusted.intervals import Span
from hqp_verify.trusted.limits import error_at, error_of_guessing
from hqp_verify.trusted.obligations import CoverCell, Memo, t_range
from hqp_verify.trusted.readers import MOST_DIGITS
from hqp_verify.trusted.steps import INFINITY
from hqp_verify.trusted.sums import SumCurve

MOST_LIMIT_DIGITS = 24
# A κ is told from a jump if the two differ within so many digits more than were asked for.
RESOLVED_DIGITS = 12
_TITLES = {"mse": "MSE", "value_mse": "the values' MSE"}
_ONLY_ONE_CURVE = (
    "the limit can be certified only if the categories that occur are two, are equally common, or "
    "have distinct values in one sum; with Gaussian noise or none; and with no groups, levels, "
    "wrong prior or coupling"
)


class CertifiedLimit(NamedTuple):
    """Proved bounds on the errors with which SE ends, from the uninformative start."""

    mse: Span
    value_mse: Span
    certificate: Certificate

    def as_dict(self) -> dict[str, list[str]]:
        """The two bounds on each error, spelled as in the certificate."""
        return {name: self.certificate.get(name) or self.certificate["mse"] for name in _TITLES}

    def __str__(self) -> str:
        bounds = [
            f"{title} = 0" if high == "0" else f"{low} ≤ {title} ≤ {high}"
            for name, title in _TITLES.items()
            if name in self.certificate
            for low, high in [self.certificate[name]]
        ]
        return f"Certified: in the limit, {' and '.join(bounds)}"


def limit_obstacle(model: Model) -> str:
    """Say why the limit of SE cannot be certified for a model. It is empty if it can."""
    return "" if _curve_of(model) else _ONLY_ONE_CURVE


def _curve_of(model: Model) -> AnyPlain | None:
    if not model.options.keys() <= {"noise", "values"}:
        return None
    if not model.prior.unequal and not model.sums and model.d > 2:
        # There may be too many to list.
        return SymmetricCurve(model.d)
    shares = [share for share in model.prior.pi if share]
    if model.sums:
        rows = model.sums.table
        atoms = {row[0]: p for row, p in zip(rows, model.prior.pi, strict=True) if p}
        is_one_sum = len(rows[0]) == 1 and len(atoms) == len(shares) > 1
        return SumCurve(tuple(sorted(atoms.items()))) if is_one_sum else None
    if len(shares) == 2:
        return PairCurve(*shares)
    return SymmetricCurve(len(shares)) if shares[1:] and len(set(shares)) == 1 else None


def certified_limit(model: Model, kappa: Fraction, digits: int) -> CertifiedLimit:
    """Enclose the errors of SE's limit to about so many digits. At a jump the bounds are wider."""
    if (plain := _curve_of(model)) is None:
        raise InputError(_ONLY_ONE_CURVE)
    curve, memo = NoisyCurve(plain, model.setting.noise), Memo()
    proof = prove_limit(curve, kappa, min(digits, MOST_LIMIT_DIGITS), memo)
    spelled = (proof.get(name) or proof["mse"] for name in _TITLES)
    mse, value_mse = (Span(Fraction(low), Fraction(high)) for low, high in spelled)
    return CertifiedLimit(mse, value_mse, seal("limit", noisy_inputs(curve), proof, memo))


def noisy_inputs(curve: NoisyCurve) -> Proof:
    """The inputs that name a curve in a certificate."""
    inputs: Proof
    match curve.plain:
        case PairCurve(p, _):
            inputs = {"case": "binary", "p": str(p)}
        case SymmetricCurve(d):
            inputs = {"case": "symmetric", "d": d}
        case SumCurve(atoms):
            values, pi = ([*map(str, column)] for column in zip(*atoms, strict=True))
            inputs = {"case": "sum", "pi": pi, "values": values}
    return inputs | {"noise": str(curve.noise)}


def prove_limit(curve: NoisyCurve, kappa: Fraction, digits: int, memo: Memo) -> Proof:
    """Prove bounds on the errors that hold at κ, and a little to either side of it."""
    places = digits + RESOLVED_DIGITS
    slack = kappa / 10 ** (places + 1)
    lower = rounded(kappa + slack, places + 2, ROUND_CEILING)
    upper = rounded(kappa - slack, places + 2, ROUND_FLOOR)
    climb = _Climb(curve, Fraction(lower), Fraction(upper), digits, memo)
    cells, witness = climb.run()
    end = cells[-1].stop
    # With no witness, nothing is claimed of any positive κ.
    proof = supremum_entry(
        str(lower) if witness else "0", str(upper), witness or Fraction(1), climb.precision, cells
    )
    precision = max(_precision_of_errors(curve, x, digits, memo) for x in (witness, end))
    proof |= {"end": decimal_text(end) if end else INFINITY, "digits": precision}
    for name in ("mse", "value_mse") if isinstance(curve.plain, SumCurve) else ("mse",):
        low = max(_error(curve, name, witness, precision, memo)[0], Fraction(0))
        high = _error(curve, name, end, precision, memo)[1]
        proof[name] = [_outward(low, digits, -1), _outward(high, digits, 1)]
    return proof


def _error(
    curve: NoisyCurve, name: str, x: Fraction | None, digits: int, memo: Memo
) -> tuple[Fraction, Fraction]:
    if x is None:
        return Fraction(0), Fraction(0)
    if x * x < t_range(curve)[0]:
        return Fraction(0), error_of_guessing(curve, name)
    with working_digits(digits):
        return ends(error_at(curve, name, x * x, digits, memo))


def _outward(bound: Fraction, digits: int, side: int) -> str:
    """Round a bound outward, far enough that the checker's own rounding cannot pass it."""
    widened = bound * (1 + Fraction(side, 10 ** (digits + 4)))
    return significant(widened, digits + 3, ROUND_CEILING if side > 0 else ROUND_FLOOR)


def _precision_of_errors(curve: NoisyCurve, x: Fraction | None, digits: int, memo: Memo) -> int:
    """The working digits at which the error at x has digits of its own, as far as is cheap."""
    most = min(MOST_DIGITS[type(curve.plain)], 3 * digits + 16)
    for precision in range(digits + 4, most, 8):
        low, high = _error(curve, "value_mse", x, precision, memo)
        if (high - low) * 10 ** (digits + 2) <= high:
            return precision
    return most


class _Climb:
    """Covers the curve from 0, below `upper`, until a witness that reaches `lower` is near."""

    def __init__(
        self, curve: NoisyCurve, lower: Fraction, upper: Fraction, digits: int, memo: Memo
    ) -> None:
        self._curve, self._memo, self._digits = curve, memo, digits
        self._lower, self._upper = lower, upper
        self._least, self._most = (_root(t, 30, ROUND_FLOOR) for t in t_range(curve))
        # The working digits, which grow as the curve nears κ.
        self.precision = 6

    def run(self) -> tuple[list[CoverCell], Fraction | None]:
        """Return the cells, and the x of a witness if one is found."""
        t, height = Fraction(0), Fraction(0)
        x = min(
            _root(self._upper / self._curve.at_zero(), 3, ROUND_FLOOR, strictly=True), self._most
        )
        cells = [CoverCell(Fraction(0), x, "monotone", 6)]
        if x < self._least:
            return cells, self._witness(self._least**2, Fraction(0), far=True)
        for _ in range(MAX_CELLS):
            if (tail := CoverCell(x, None, "tail", 6)).is_below(
                self._upper, self._curve, self._memo
            ):
                return [*cells, tail], None
            if x == self._most:
                return cells, None
            before, last, t, height = t, height, x * x, self._height(x)
            gap = 1 - height / self._upper
            # How much further the curve would reach κ, were it straight.
            way = (t - before) * (self._lower - height) / (height - last) if height > last else None
            is_near = way is not None and way * 10 ** (self._digits + 2) < t
            if way and is_near and (witness := self._witness(t, 3 * way, far=False)):
                return cells, witness
            is_stuck = gap * 10 ** (self._digits + RESOLVED_DIGITS) < 1
            if is_stuck or not (cell := self._next_cell(x, gap, way)):
                return cells, self._witness(t, t * max(abs(gap), Fraction(1, 10**60)), far=True)
            cells.append(cell)
            x = cell.stop or x
        raise AccuracyError(f"the limit needs a cover of more than {MAX_CELLS} cells")

    def _height(self, x: Fraction) -> Fraction:
        """An upper bound on the curve, whose error is small beside its distance from κ."""
        most = min(MOST_DIGITS[type(self._curve.plain)], self._digits + RESOLVED_DIGITS + 8)
        while True:
            low, high = height_at(self._curve, x, self.precision, self._memo)
            if 100 * (high - low) < abs(self._upper - high) or self.precision >= most:
                return high
            self.precision = min(self.precision + 4, most)

    def _next_cell(self, x: Fraction, gap: Fraction, way: Fraction | None) -> CoverCell | None:
        """The widest cell that passes. A monotone one is a step of SE, and passes always."""
        t = x * x
        straight = t * gap / (1 - gap) if gap < 1 else t
        curved = Fraction(parabola_width(self._curve, t, self._upper, float(gap)))
        if way:
            curved = min(curved, way * (1 - Fraction(min(0.1, math.sqrt(gap)))))
        tries = []
        while curved > 2 * straight:
            tries.append(("parabola", curved := min(curved, t)))
            curved /= 2
        for rule, width in *tries, ("monotone", straight), ("monotone", straight / 2):
            # Rounding must leave most of the room that the cell's far end will have.
            places = 3 + max(0, math.ceil(-1.5 * math.log10(gap)))
            stop = min(_root(t + width, places, ROUND_FLOOR, strictly=True), self._most)
            cell = CoverCell(x, stop, rule, self.precision)
            if stop > x and cell.is_below(self._upper, self._curve, self._memo):
                return cell
        return None

    def _witness(self, t: Fraction, step: Fraction, far: bool) -> Fraction | None:
        """The x at which the curve reaches κ, a step beyond t, or if `far` after growing steps."""
        for k in itertools.count() if far else [0]:
            places = 3 + (max(0, math.ceil(math.log10(t / step / 2**k))) if step else 0)
            x = _root(t + step * 2**k, places, ROUND_CEILING)
            if x > self._most:
                break
            self._height(x)
            if height_at(self._curve, x, self.precision, self._memo)[0] > self._lower:
                return x
            tail = CoverCell(x, None, "tail", 6)
            if not step or tail.is_below(self._lower, self._curve, self._memo):
                break
        return None


def _root(t: Fraction, digits: int, rounding: str, strictly: bool = False) -> Fraction:
    """A short decimal near √t. If `strictly`, it is below the root even where that is short."""
    scale = 10 ** (digits + 8) * math.ceil(1 / t)
    root = Fraction(math.isqrt(math.floor(t * scale**2)) - strictly, scale)
    return Fraction(rounded(root, digits, rounding))
