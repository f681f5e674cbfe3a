"""Each kind of certificate, read into its statement and the obligations that imply it."""

from __future__ import annotations

import itertools
from dataclasses import replace
from fractions import Fraction

from hqp_verify.errors import InputError
from hqp_verify.trusted.curves import (
    AnyCurve,
    AnyPlain,
    Curve,
    NoisyCurve,
    PairCurve,
    SymmetricCurve,
)
from hqp_verify.trusted.document import Field
from hqp_verify.trusted.goals import Counterexample, Enclose, Proof
from hqp_verify.trusted.known import Knot
from hqp_verify.trusted.limits import LastJump, Limit
from hqp_verify.trusted.obligations import (
    Bracket,
    Chain,
    Consequences,
    CoverCell,
    Dip,
    Jump,
    Peak,
    SufficientBound,
    Supremum,
    Witness,
)
from hqp_verify.trusted.steps import INFINITY, read_goals, read_step
from hqp_verify.trusted.sums import SumCurve

MAX_D = 10**12
MAX_PAIRS = 200
# The most working digits for each kind of curve, and for a chain.
_PAIR_DIGITS, _SYMMETRIC_DIGITS, _SUM_DIGITS, _CHAIN_DIGITS = 320, 70, 50, 20
MOST_DIGITS = {PairCurve: _PAIR_DIGITS, SymmetricCurve: _SYMMETRIC_DIGITS, SumCurve: _SUM_DIGITS}
_MOST_CELLS, _MOST_LINKS, _MOST_SIZES, _MOST_STEPS = 3000, 10_000, 60, 25_000
# A statement lists so many proportions. Their sum may grow to so many bits.
_MOST_LISTED, _MOST_BITS = 12, 100_000
_MOST_CATEGORIES, _MOST_VALUES, _MOST_IN_A_CHAIN = 1000, 64, 3
# The digits of a proportion. Bounds are rational arithmetic, and can afford more.
_SHARE_DIGITS, _BOUNDS_SHARE_DIGITS = 200, 1200
# Within these limits the floats that choose the grid of a sum cannot overflow.
_LARGEST_VALUE, _SMALLEST_GAP, _SMALLEST_SHARE = 10**9, Fraction(1, 10**10), Fraction(1, 10**30)
Obligation = (
    Supremum
    | Peak
    | Dip
    | Jump
    | Limit
    | LastJump
    | Witness
    | Chain
    | Bracket
    | SufficientBound
    | Consequences
    | Proof
    | Counterexample
)
Reading = tuple[str, list[Obligation]]


def _binary(root: Field) -> Reading:
    name, curve, digits = _binary_curve(root)
    return _suprema([(f"κ*_binary({name})", curve, root)], digits)


def _symmetric(root: Field) -> Reading:
    name, curve, digits = _symmetric_curve(root)
    return _suprema([(f"κ*_sym({name})", curve, root)], digits)


def _binary_curve(root: Field) -> tuple[str, Curve, int]:
    p = root["inputs"]["p"].rational()
    if not 0 < p < 1:
        raise InputError("p must lie strictly between 0 and 1")
    return str(p), PairCurve(p, 1 - p), _PAIR_DIGITS


def _symmetric_curve(root: Field) -> tuple[str, Curve, int]:
    d = root["inputs"]["d"].integer(2, MAX_D)
    return str(d), SymmetricCurve(d), _SYMMETRIC_DIGITS


def _noisy(root: Field) -> Reading:
    """Read a certificate of a jump under noise, as its statement and its obligations."""
    words, curve, digits = _noisy_curve(root, "binary", "symmetric")
    high, low, end = root["mse_below"], root["mse_above"], root["end"].rational()
    top = replace(_covered(curve, root, digits), end=end)
    if curve.noise <= 0 or top.lower <= 0:
        raise InputError("the noise and the lower bound must be positive")
    jump = Jump(
        curve.plain, top.x, end, high.rational(), low.rational(), root["digits"].integer(1, digits)
    )
    statement = (
        f"{words}, the limit MSE of SE from the uninformative start is at least {high.shown()} "
        f"for κ ≤ {root['lower'].shown()}, "
        f"and at most {low.shown()} for κ > {root['upper'].shown()}"
    )
    if not root.has("dip"):
        return statement, [jump, top]
    dip = Dip(top, root["dip"]["x"].rational(), root["dip"]["digits"].integer(1, digits))
    return statement + ", and it jumps at some κ between those two", [jump, dip, top]


def _noisy_curve(root: Field, *cases: str) -> tuple[str, NoisyCurve, int]:
    """Read a curve and its noise, which may be 0, with the words for it and its most digits."""
    plain: AnyPlain
    if (case := root["inputs"]["case"].choice(*cases)) == "sum":
        preamble, values, plain = _sum_curve(root)
        words = f"{preamble.removesuffix(': ')}, the sum of the values ({values})"
    else:
        name, plain, _ = (_binary_curve if case == "binary" else _symmetric_curve)(root)
        words = f"For {'p' if case == 'binary' else 'uniform π, d'} = {name}"
    if (noise := root["inputs"]["noise"]).rational() < 0:
        raise InputError("the noise cannot be negative")
    curve = NoisyCurve(plain, noise.rational())
    return f"{words} and Δ = {noise.shown()}", curve, MOST_DIGITS[type(plain)]


def _limit(root: Field) -> Reading:
    words, curve, digits = _noisy_curve(root, "binary", "symmetric", "sum")
    end = None if root["end"].text() == INFINITY else root["end"].rational()
    top = replace(_covered(curve, root, digits), end=end)
    names = {"mse": "MSE"} | ({"value_mse": "values' MSE"} if root.has("value_mse") else {})
    sentences = (
        f"its {title} is at least {low.shown()} for κ ≤ {root['lower'].shown()}, "
        f"and at most {high.shown()} for κ > {root['upper'].shown()}"
        for name, title in names.items()
        for low, high in [root[name].items(2, 2)]
    )
    errors = {name: root[name].vector(2, 2) for name in names}
    statement = f"{words}, SE from the uninformative start has a limit: {'; '.join(sentences)}"
    return statement, [Limit(curve, top, errors, root["digits"].integer(1, digits))]


def _last_jump(entry: Field) -> LastJump:
    _, curve, digits = _noisy_curve(entry, "binary", "symmetric")
    beyond, (x, dip) = entry["beyond"].vector(1, _MOST_CELLS), entry["dip"].vector(2, 2)
    top = replace(_covered(curve, entry, digits), end=beyond[0])
    return LastJump(curve, top, x, dip, beyond, entry["digits"].integer(1, digits))


def _sum(root: Field) -> Reading:
    preamble, values, curve = _sum_curve(root)
    statement = (
        f"{root['lower'].shown()} ≤ the SE threshold ≤ {root['upper'].shown()}, "
        f"if a pool reports the exact sum of the values ({values})"
    )
    return preamble + statement, [_covered(curve, root, _SUM_DIGITS)]


def _sum_curve(root: Field) -> tuple[str, str, SumCurve]:
    """Read the curve of one sum, with the words for its proportions and its values."""
    pi, preamble = _proportions(root, _MOST_VALUES)
    values = root["inputs"]["values"].weights(len(pi))
    atoms = tuple(sorted((v, p) for v, p in zip(values, pi, strict=True) if p))
    gaps = [b[0] - a[0] for a, b in itertools.pairwise(atoms)]
    if not gaps or min(gaps) < _SMALLEST_GAP or max(map(abs, values)) > _LARGEST_VALUE:
        raise InputError("two values must occur, at least 1e-10 apart, and none may exceed 1e9")
    if min(p for _, p in atoms) < _SMALLEST_SHARE:
        raise InputError("a positive proportion is past the limit of 1e-30")
    return preamble, ", ".join(map(str, values)), SumCurve(atoms)


def _matching(root: Field) -> Reading:
    pi, preamble = _proportions(root, _MOST_CATEGORIES)
    parts: list[tuple[str, Curve, Field]] = []
    for entry in root["thresholds"].items(0, MAX_PAIRS):
        r, s = (end.integer(1, len(pi)) for end in entry["categories"].items(2, 2))
        if r == s:
            raise InputError(f"{entry.path} pairs a category with itself")
        parts.append((f"κ*_({r},{s})", PairCurve(pi[r - 1], pi[s - 1]), entry))
    statement, obligations = _suprema(parts, _PAIR_DIGITS)
    return preamble + statement, obligations


def _suprema(parts: list[tuple[str, Curve, Field]], most_digits: int) -> Reading:
    sentences = [f"{e['lower'].shown()} ≤ {name} ≤ {e['upper'].shown()}" for name, _, e in parts]
    return "; ".join(sentences), [_supremum(curve, e, most_digits) for _, curve, e in parts]


def _supremum(curve: Curve, entry: Field, most_digits: int) -> Supremum | Peak:
    if not (isinstance(curve, PairCurve) and entry.has("peak")):
        return _covered(curve, entry, most_digits)
    left, x, right = entry["peak"]["x"].vector(3, 3)
    digits = entry["peak"]["digits"].integer(1, most_digits)
    return Peak(curve, entry["lower"].rational(), entry["upper"].rational(), left, x, right, digits)


def _covered(curve: AnyCurve, entry: Field, most_digits: int) -> Supremum:
    cells = [
        CoverCell(
            cell["from"].rational(),
            None if cell["to"].text() == "infinity" else cell["to"].rational(),
            cell["rule"].choice("monotone", "parabola", "tail"),
            cell["digits"].integer(1, most_digits),
        )
        for cell in entry["cover"].items(0, _MOST_CELLS)
    ]
    lower, upper, witness = entry["lower"].rational(), entry["upper"].rational(), entry["witness"]
    x, digits = witness["x"].rational(), witness["digits"].integer(1, most_digits)
    return Supremum(curve, lower, upper, x, digits, cells)


def _bounds(root: Field) -> Reading:
    """Read a certificate of bounds on a cascade, as its statement and its obligations."""
    pi, preamble = _proportions(root, _MOST_CATEGORIES, _BOUNDS_SHARE_DIGITS)
    order = sorted((r for r in range(len(pi)) if pi[r]), key=lambda r: -pi[r])
    if len(order) < 2:
        raise InputError("pi must have two categories that occur")
    binary, symmetric = {}, {}
    for entry in root["binary"].items(1, MAX_PAIRS):
        if not 0 < (p := entry["p"].rational()) <= Fraction(1, 2):
            raise InputError(f"{entry.path}.p must be positive, and at most 1/2")
        if p in binary:
            raise InputError(f"{entry.path} repeats p = {p}")
        binary[p] = _supremum(PairCurve(p, 1 - p), entry, _PAIR_DIGITS)
    for entry in root["symmetric"].items(0, _MOST_SIZES):
        size = entry["d"].integer(2, MAX_D)
        if size in symmetric:
            raise InputError(f"{entry.path} repeats d = {size}")
        symmetric[size] = _supremum(SymmetricCurve(size), entry, _SYMMETRIC_DIGITS)
    shares, tight = [pi[r] for r in order], root["tight"].flag()
    steps = root["steps"].items(len(order) - 1, len(order) - 1)
    consequences = Consequences(
        shares,
        {p: (proof.lower, proof.upper) for p, proof in binary.items()},
        {size: (proof.lower, proof.upper) for size, proof in symmetric.items()},
        [step.vector(2, 2) for step in steps],
        tight,
    )
    lower, upper = steps[0].items(2, 2)
    lead = sorted(order[: max(2, shares.count(shares[0]))])
    statement = (
        (preamble if len(pi) <= _MOST_LISTED else f"For the {len(pi)} proportions in inputs.pi: ")
        + f"{lower.shown()} ≤ the SE threshold ≤ {upper.shown()}"
        + (f", and it is exactly that of the categories {_names(lead)} alone" if tight else "")
        + "; row k − 1 of steps bounds the κ that recovers the k-th commonest category"
    )
    return statement, [consequences, *binary.values(), *symmetric.values()]


def _general(root: Field) -> Reading:
    """Read a certificate of witnesses and chains, as its statement and its obligations."""
    pi, preamble = _proportions(root, _MOST_IN_A_CHAIN)
    size = len(pi) * (len(pi) - 1) // 2
    sentences = []
    obligations: list[Obligation] = []
    recovered = list(range(len(pi)))
    for entry in root["thresholds"].items(0, 2):
        lower, upper = entry["lower"], entry["upper"]
        block = [r.integer(1, len(pi)) - 1 for r in entry["mixed"].items(2, len(pi))]
        if len(set(block)) < len(block):
            raise InputError(f"{entry.path} names a category twice")
        if not recovered:
            raise InputError(f"{entry.path} has no category left to recover")
        weights, digits = entry["witness"].weights(size), entry["digits"].integer(1, _CHAIN_DIGITS)
        obligations.append(Witness(pi, lower.rational(), weights, block, digits))
        obligations.append(_chain(entry, pi, upper.rational(), recovered))
        sentences.append(
            f"for κ ≥ {upper.shown()} SE recovers {_names(recovered)} from every start, and for "
            f"κ ≤ {lower.shown()} SE from the uninformative start leaves {_names(block)} mixed"
        )
        recovered = [r for r in recovered if r not in block]
    return preamble + "; ".join(sentences), obligations


def _not_necessary(root: Field) -> Reading:
    pi, preamble = _proportions(root, _MOST_IN_A_CHAIN)
    kappa, lower, witness = root["inputs"]["kappa"], root["sufficient_lower"], root["witness"]
    chain = _chain(root, pi, kappa.rational(), list(range(len(pi))))
    scale, vector = witness["scale"].short_rational(), witness["vector"].weights(len(pi))
    bound = SufficientBound(pi, kappa.rational(), lower.rational(), scale, vector, chain.digits)
    statement = (
        f"at κ = {kappa.shown()} SE converges to 0 from every start, "
        f"although the paper's κ* ≥ {lower.shown()} > κ"
    )
    return preamble + statement, [bound, chain]


def read_knot(entry: Field) -> Knot:
    """Read one of the thresholds that a statement rests on. Each is a certificate in small."""
    kind = entry["kind"].choice("binary", "symmetric", "sum", "general", "limit", "last-jump")
    if kind == "last-jump":
        return _last_jump(entry)
    match READERS[kind](entry)[1]:
        case [Witness() as witness, Chain() as chain] if min(chain.pi) > 0:
            return Bracket(witness, chain)
        case [Supremum() | Peak() | Limit() as knot]:
            pass
        case _:
            raise InputError(f"{entry.path} must bound one threshold, of positive proportions")
    if isinstance(knot.curve, PairCurve) and knot.curve.pi_r > knot.curve.pi_s:
        raise InputError(f"{entry.path} must have a p of at most 1/2")
    return knot


def _statement(root: Field) -> Reading:
    """Read a user's statement, or its counterexample, whose ranges are single points."""
    statement, goals = read_goals(root["inputs"])
    knots = [read_knot(entry) for entry in root["knots"].items(0, _MOST_STEPS)]
    entries = root["steps"].items(1, _MOST_STEPS)
    steps = [(read_step(entry, goals[0].box), _named_knots(entry, knots)) for entry in entries]
    if root["kind"].text() == "counterexample":
        if [step for step, _ in steps] != [Enclose()]:
            raise InputError("a counterexample has one step, which names its knots")
        return f"It is false that {statement}", [Counterexample(goals, steps[0][1]), *knots]
    if root["version"].value < 5:
        # The comparisons of a chain then shared one list of steps.
        steps *= len(goals)
    return statement, [Proof(goals, steps), *knots]


def _named_knots(step: Field, knots: list[Knot]) -> list[Knot]:
    numbers = step["knots"].items(0, MAX_PAIRS) if step.has("knots") else []
    return [knots[k.integer(0, len(knots) - 1)] for k in numbers]


def _chain(entry: Field, pi: list[Fraction], kappa: Fraction, recovered: list[int]) -> Chain:
    size = len(pi) * (len(pi) - 1) // 2
    steps = [step.weights(size) for step in entry["chain"].items(0, _MOST_LINKS)]
    digits = entry["digits"].integer(1, _CHAIN_DIGITS)
    return Chain(pi, kappa, steps, recovered, digits)


def _proportions(root: Field, most: int, digits: int = _SHARE_DIGITS) -> tuple[list[Fraction], str]:
    pi, total = root["inputs"]["pi"].vector(2, most), Fraction(0)
    for p in pi:
        # Stopping early keeps a sum of unrelated denominators from growing for minutes.
        if (
            p < 0
            or p.denominator > 10**digits
            or (total := total + p).denominator.bit_length() > _MOST_BITS
        ):
            raise InputError(f"pi must be non-negative, with at most {digits} digits an entry")
    if total != 1:
        raise InputError("pi must sum to 1")
    return pi, f"For π = ({', '.join(map(str, pi))}): "


def _names(categories: list[int]) -> str:
    return "{" + ",".join(str(r + 1) for r in categories) + "}"


READERS = {
    "binary": _binary,
    "symmetric": _symmetric,
    "matching": _matching,
    "general": _general,
    "bounds": _bounds,
    "noisy": _noisy,
    "limit": _limit,
    "sum": _sum,
    "not-necessary": _not_necessary,
    "statement": _statement,
    "counterexample": _statement,
}
