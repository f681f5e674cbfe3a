"""The things that a certificate can ask to have proved, and the check of each.

Each `verify` raises Rejected, or else yields after every costly step. `costs` estimates those
steps beforehand, in microseconds, without doing them.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from hqp_verify.trusted import chains, cover
from hqp_verify.trusted.balls import ball, working_digits
from hqp_verify.trusted.bounds import Bounds, Interval
from hqp_verify.trusted.curves import AnyCurve, AnyPlain, PairCurve, without_noise
from hqp_verify.trusted.numbers import brief
from hqp_verify.trusted.sums import SumCurve

# The curves are evaluated only at these t = x²: elsewhere their grids grow without use.
T_RANGE = (Fraction(1, 10) ** 2, Fraction(32) ** 2)
# The x of a sum is in the inverse unit of its values.
SUM_T_RANGE = (Fraction(1, 10**40), Fraction(10**40))
# The estimated microseconds of work that a whole certificate may ask for.
MAX_WORK = 300e6
Memo = dict[tuple[AnyCurve, Fraction, int], arb]


class Rejected(Exception):
    """The certificate is well formed, but it does not prove its statement."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise Rejected(failure)


def t_range(curve: AnyCurve) -> tuple[Fraction, Fraction]:
    return SUM_T_RANGE if isinstance(without_noise(curve), SumCurve) else T_RANGE


def _in_range(curve: AnyCurve, t: Fraction) -> bool:
    least, most = t_range(curve)
    return least <= t <= most


def cost_at(curve: AnyCurve, t: Fraction, digits: int) -> float:
    """The cost of one value. Outside the range nothing is computed: `values` rejects it."""
    with working_digits(digits):
        return curve.cost(t, digits) if _in_range(curve, t) else 0


def values(curve: AnyCurve, digits: int, memo: Memo) -> cover.Values:
    """Make the function m(t), cached within one run because neighbouring cells share their ends."""

    def m(t: Fraction) -> arb:
        if not _in_range(curve, t):
            least, most = (float(end) ** 0.5 for end in t_range(curve))
            raise Rejected(f"the curve is needed outside {least:g} ≤ x ≤ {most:g}")
        if (curve, t, digits) not in memo:
            memo[curve, t, digits] = curve.m(t, digits)
        return memo[curve, t, digits]

    return m


@dataclass(frozen=True)
class CoverCell:
    """An interval of the x axis, which the tail's `stop` of None extends to infinity."""

    start: Fraction
    stop: Fraction | None
    rule: str
    digits: int

    def points(self) -> list[Fraction]:
        """The values of t at which its rule needs the curve."""
        if self.stop is None or self.rule != "parabola":
            return [self.start**2] if self.stop and self.start else []
        return [self.start**2, (self.start**2 + self.stop**2) / 2, self.stop**2]

    def is_below(self, upper: Fraction, curve: AnyCurve, memo: Memo) -> bool:
        with working_digits(self.digits):
            if self.stop is None:
                return bool(cover.tail_bound(curve, self.start**2) <= ball(upper))
            rule = {"monotone": cover.monotone_bound, "parabola": cover.parabola_bound}[self.rule]
            bound = rule(curve, values(curve, self.digits, memo), self.start**2, self.stop**2)
            return bool(bound <= ball(upper))


@dataclass(frozen=True)
class Supremum:
    """lower ≤ x²·m(x²) at this x, and x²·m(x²) ≤ upper for all x > 0, or for all up to `end`."""

    curve: AnyCurve
    lower: Fraction
    upper: Fraction
    x: Fraction
    digits: int
    cells: Sequence[CoverCell]
    end: Fraction | None = None

    def costs(self) -> Iterator[float]:
        needed = [(t, cell.digits) for cell in self.cells for t in cell.points()]
        for t, digits in [*needed, (self.x**2, self.digits)]:
            yield cost_at(self.curve, t, digits) + 200

    def verify(self, memo: Memo) -> Iterator[None]:
        require(self.cells, "the cover is empty")
        reached: Fraction | None = Fraction(0)
        for cell in self.cells:
            where = f"x = {brief(cell.start)}"
            require(cell.start == reached, f"the cover has a gap or an overlap at {where}")
            require(cell.stop is None or cell.stop > cell.start, f"the cell at {where} is empty")
            require((cell.stop is None) == (cell.rule == "tail"), f"the wrong rule is at {where}")
            reached = cell.stop
        goal = "infinity" if self.end is None else "its end"
        require(reached == self.end, f"the cover has a gap: it does not reach {goal}")
        if self.lower > 0:
            with working_digits(self.digits):
                height = ball(self.x**2) * values(self.curve, self.digits, memo)(self.x**2)
                require(height >= ball(self.lower), "the witness does not reach the lower bound")
        # The hardest cells come first, so that a false bound is rejected early.
        for cell in sorted(self.cells, key=lambda c: -c.digits):
            require(
                cell.is_below(self.upper, self.curve, memo),
                f"the upper bound is not proved on the cell from x = {brief(cell.start)}",
            )
            yield


@dataclass(frozen=True)
class Peak:
    """The supremum of a pair's curve lies in [lower, upper], and is reached in (left, right).

    The curve is log-concave in x², so three values show it (proofs/one-peak.md).
    """

    curve: PairCurve
    lower: Fraction
    upper: Fraction
    left: Fraction
    x: Fraction
    right: Fraction
    digits: int

    def costs(self) -> Iterator[float]:
        yield sum(cost_at(self.curve, x * x, self.digits) for x in (self.left, self.x, self.right))

    def verify(self, memo: Memo) -> Iterator[None]:
        require(0 < self.left < self.x < self.right, "the points of the peak are out of order")
        a, t, b = self.left**2, self.x**2, self.right**2
        with working_digits(self.digits):
            m = values(self.curve, self.digits, memo)
            before, top, after = (ball(point) * m(point) for point in (a, t, b))
            require(top >= ball(self.lower), "the witness does not reach the lower bound")
            require(top > before and top > after, "the middle point is not the highest")
            for side, reach in (before, (b - t) / (t - a)), (after, (t - a) / (b - t)):
                secant = top * ((top / side).log() * ball(reach)).exp()
                require(secant <= ball(self.upper), "the upper bound is not proved at the peak")
        yield


@dataclass(frozen=True)
class Dip:
    """Within its cover, and past its witness, the curve falls below `top.lower`. So SE jumps."""

    top: Supremum
    x: Fraction
    digits: int

    def costs(self) -> Iterator[float]:
        yield cost_at(self.top.curve, self.x**2, self.digits)

    def verify(self, memo: Memo) -> Iterator[None]:
        top, t = self.top, self.x**2
        require(top.end and 0 < top.x < self.x <= top.end, "the dip is not after the witness")
        with working_digits(self.digits):
            height = ball(t) * values(top.curve, self.digits, memo)(t)
            require(height < ball(top.lower), "the curve does not dip below the lower bound")
        yield


@dataclass(frozen=True)
class Jump:
    """The MSE is at least `high` at x = `before`, and at most `low` at x = `after`."""

    curve: AnyPlain
    before: Fraction
    after: Fraction
    high: Fraction
    low: Fraction
    digits: int

    def costs(self) -> Iterator[float]:
        yield sum(cost_at(self.curve, x * x, self.digits) for x in (self.before, self.after))

    def verify(self, memo: Memo) -> Iterator[None]:
        require(self.low < self.high, "the MSE does not fall")
        with working_digits(self.digits):
            m, trace = values(self.curve, self.digits, memo), self.curve.trace
            require(trace * m(self.before**2) >= ball(self.high), "the MSE below is not proved")
            require(trace * m(self.after**2) <= ball(self.low), "the MSE above is not proved")
        yield


@dataclass(frozen=True)
class Witness:
    """f(X) ⪰ κX for a Laplacian X that connects `block`: SE keeps that block mixed."""

    pi: chains.Vector
    kappa: Fraction
    weights: chains.Vector
    block: Sequence[int]
    digits: int

    def costs(self) -> Iterator[float]:
        if min(self.weights) >= 0:
            yield chains.image_cost(self.pi, self.weights, self.digits)

    def verify(self, memo: Memo) -> Iterator[None]:
        require(self.kappa > 0 and min(self.weights) >= 0, "the witness has a negative entry")
        # Among three categories, any set of edges is connected.
        pairs = zip(chains.edges(len(self.pi)), self.weights, strict=True)
        touched = {r for edge, weight in pairs if weight for r in edge}
        require(touched and touched == set(self.block), "the witness connects other categories")
        image = chains.image(self.pi, self.weights, self.digits)
        with working_digits(self.digits):
            for value, weight in zip(image, self.weights, strict=True):
                require(
                    weight == 0 or value >= ball(self.kappa * weight),
                    f"the witness fails f(X) ⪰ κX at κ = {brief(self.kappa)}",
                )
        yield


@dataclass(frozen=True)
class Chain:
    """Y₀ ⪰ L₁/κ and f(Y_t) ⪯ κY_(t+1), ending where the pair bound takes `recovered` to 0."""

    pi: chains.Vector
    kappa: Fraction
    steps: Sequence[chains.Vector]
    recovered: Sequence[int]
    digits: int

    def costs(self) -> Iterator[float]:
        steps = (step for step in self.steps[:-1] if min(step) >= 0)
        return (chains.image_cost(self.pi, step, self.digits) for step in steps)

    def verify(self, memo: Memo) -> Iterator[None]:
        require(self.steps, "the chain is empty")
        require(self.kappa > 0 and min(map(min, self.steps)) >= 0, "the chain has a negative entry")
        start = zip(self.steps[0], chains.uninformative(self.pi, self.kappa), strict=True)
        require(all(y >= x for y, x in start), "the chain does not start above L₁/κ")
        for r in self.recovered:
            require(
                chains.is_trapped(self.pi, self.kappa, self.steps[-1], r),
                f"the chain ends before the pair bound contracts for category {r + 1}",
            )
        for t in range(len(self.steps) - 1):
            image = chains.image(self.pi, self.steps[t], self.digits)
            with working_digits(self.digits):
                links = zip(image, self.steps[t + 1], strict=True)
                require(all(w <= ball(self.kappa * y) for w, y in links), f"link {t} fails")
            yield


@dataclass(frozen=True)
class Bracket:
    """The threshold lies between a witness's κ and that of a chain which recovers everything."""

    witness: Witness
    chain: Chain
    # Unlike the other knots of a statement, it has no curve.
    curve = None

    def costs(self) -> Iterator[float]:
        return itertools.chain(self.witness.costs(), self.chain.costs())

    def verify(self, memo: Memo) -> Iterator[None]:
        return itertools.chain(self.witness.verify(memo), self.chain.verify(memo))


@dataclass(frozen=True)
class SufficientBound:
    """κ < lower ≤ the paper's κ* of equation (11), seen at X = scale·P along `vector`."""

    pi: chains.Vector
    kappa: Fraction
    lower: Fraction
    scale: Fraction
    vector: chains.Vector
    digits: int

    def costs(self) -> Iterator[float]:
        if self.scale > 0:
            yield chains.image_cost(
                self.pi, chains.projector(self.scale, len(self.pi)), self.digits
            )

    def verify(self, memo: Memo) -> Iterator[None]:
        require(self.kappa < self.lower, "κ is not below the bound on the paper's κ*")
        require(self.scale > 0 and any(self.vector), "the witness is zero")
        ratio = chains.rayleigh_ratio(self.pi, self.scale, self.vector, self.digits)
        with working_digits(self.digits):
            require(ratio >= ball(self.lower), "the witness does not reach the bound on κ*")
        yield


@dataclass(frozen=True)
class Consequences:
    """The bounds on a cascade follow from the intervals that other obligations prove."""

    pi: chains.Vector
    binary: dict[Fraction, Interval]
    symmetric: dict[int, Interval]
    steps: Sequence[Sequence[Fraction]]
    tight: bool

    def costs(self) -> Iterator[float]:
        numbers = [
            *self.pi,
            *self.binary,
            *itertools.chain(*self.binary.values(), *self.symmetric.values()),
        ]
        bits = max(max(x.numerator, x.denominator).bit_length() for x in numbers)
        yield len(self.pi) * (len(self.symmetric) + 10) * (20 + (bits / 200) ** 2)

    def verify(self, memo: Memo) -> Iterator[None]:
        proved = Bounds(self.pi, self.binary, self.symmetric)
        for k, (lower, upper), (low, high) in zip(
            proved.ranks, self.steps, proved.steps(), strict=True
        ):
            require(lower <= low and high <= upper, f"the bounds for rank {k} do not follow")
        require(proved.is_tight() or not self.tight, "it does not follow that the bounds meet")
        yield
