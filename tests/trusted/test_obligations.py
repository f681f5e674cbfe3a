"""Each obligation accepts a true statement, and each of its guards refuses a false one alone."""

from dataclasses import replace
from fractions import Fraction as F

import pytest

from hqp_verify.trusted import cover
from hqp_verify.trusted.curves import NoisyCurve, PairCurve
from hqp_verify.trusted.obligations import (
    Chain,
    Consequences,
    CoverCell,
    Jump,
    Rejected,
    SufficientBound,
    Supremum,
    Witness,
)

HALVES, THIRDS = [F(1, 2)] * 2, [F(1, 3)] * 3
CELLS = [
    CoverCell(F(0), F(3, 2), "monotone", 6),
    CoverCell(F(3, 2), F(17, 10), "parabola", 6),
    CoverCell(F(17, 10), F(2), "monotone", 6),
    CoverCell(F(2), None, "tail", 6),
]
SUPREMUM = Supremum(PairCurve(*HALVES), F("0.4795"), F("0.74"), F("2.456"), 6, CELLS)
LONE_TAIL = replace(SUPREMUM, cells=[CoverCell(F(0), None, "tail", 6)])
# The curve is 0.4795 at x = 2.456, 0.4434 at x = 3 and 0.4496 at x = 2.
WITNESS = Witness(HALVES, F("0.4795"), [1 / F("2.456") ** 2], [0, 1], 7)
CHAIN = Chain(HALVES, F(1), [[F(1, 4)], [F("0.1125")], [F("0.051")]], [0, 1], 7)
SUFFICIENT = SufficientBound(HALVES, F("0.47"), F("0.4795"), 2 / F("2.456") ** 2, [F(1), F(-1)], 7)
FOLLOWS = Consequences(THIRDS, {F(1, 3): (F(2), F(3))}, {}, [[F(1), F(3)]] * 2, False)


def cells(*ends, rule="monotone"):
    return [CoverCell(F(a), b and F(b), rule if b else "tail", 6) for a, b in ends]


def tiling(tail):
    ends = [F(k, 5) for k in (0, *range(7, int(5 * F(tail)) + 1))]
    return cells(*zip(ends, [*ends[1:], None], strict=True))


@pytest.mark.parametrize(
    "obligation",
    [
        *(SUPREMUM, LONE_TAIL, WITNESS, CHAIN, SUFFICIENT, FOLLOWS),
        replace(LONE_TAIL, lower=F(0), x=F(99)),
        replace(LONE_TAIL, lower=F(1, 1000), x=F(1, 10)),
        replace(LONE_TAIL, lower=F(1, 10**60), x=F(20), digits=30),
        replace(
            SUPREMUM,
            upper=F("0.6"),
            cells=tiling("4.2"),
        ),
        Witness([F(1, 2), F(1, 2), F(0)], F("0.47"), [F(1, 6), F(0), F(0)], [0, 1], 7),
    ],
)
def test_true_statements(obligation):
    assert list(obligation.verify({}))


@pytest.mark.parametrize(
    ("obligation", "changes", "reason"),
    [
        (SUPREMUM, {"cells": []}, "cover is empty"),
        (SUPREMUM, {"cells": CELLS[1:]}, "gap or an overlap"),
        (SUPREMUM, {"cells": CELLS[:-1]}, "infinity"),
        (SUPREMUM, {"cells": cells((0, 1), (1, "0.5"), ("0.5", None))}, "is empty"),
        (SUPREMUM, {"cells": cells((0, 1), (1, None), rule="tail")}, "wrong rule"),
        (SUPREMUM, {"lower": F("0.4796")}, "witness"),
        (SUPREMUM, {"x": F(33)}, "outside"),
        (SUPREMUM, {"x": F(9, 100), "lower": F(1, 10**6)}, "outside"),
        (LONE_TAIL, {"upper": F("0.735")}, "not proved"),
        (SUPREMUM, {"cells": cells((0, "1.73"), ("1.73", None))}, "not proved"),
        (SUPREMUM, {"cells": cells((0, 1), (1, "1.95"), ("1.95", None))}, "not proved"),
        (
            SUPREMUM,
            {
                "upper": F("0.6"),
                "cells": tiling("3.6"),
            },
            "from x = 3.6",
        ),
        (WITNESS, {"kappa": F("0.4796")}, "fails"),
        (WITNESS, {"kappa": F(-1)}, "negative"),
        (WITNESS, {"pi": THIRDS, "weights": [F(1), F(1), F(-1, 9)]}, "negative"),
        (WITNESS, {"block": [0]}, "other categories"),
        (CHAIN, {"steps": []}, "empty"),
        (CHAIN, {"kappa": F(-1)}, "negative"),
        (CHAIN, {"pi": THIRDS, "steps": [[F(1)] * 3, [F(0), F(0), F(-1)]]}, "negative"),
        (CHAIN, {"pi": THIRDS, "steps": [[F(1)] * 3, [F(1), F(0), F(-1)]]}, "negative"),
        (CHAIN, {"steps": [[F("0.249")], *CHAIN.steps[1:]]}, "does not start"),
        (
            CHAIN,
            {"pi": THIRDS, "steps": [[F(1), F(1), F(1, 10)]], "recovered": []},
            "does not start",
        ),
        (CHAIN, {"steps": CHAIN.steps[:1]}, "ends before"),
        (CHAIN, {"steps": [[F(1, 4)], [F("0.1123")]]}, "link 0"),
        (CHAIN, {"steps": [*CHAIN.steps[:2], [F(1, 100)]]}, "link 1"),
        (CHAIN, {"kappa": F(1, 2), "steps": [[F(1, 2)], [F("0.3")]], "recovered": []}, "link 0"),
        (
            CHAIN,
            {"pi": THIRDS, "steps": [[F(1)] * 3, [F(1), F(1), F(0)]], "recovered": []},
            "link 0",
        ),
        (SUFFICIENT, {"kappa": F("0.4795")}, "not below"),
        (SUFFICIENT, {"vector": [F(0), F(0)]}, "zero"),
        (SUFFICIENT, {"scale": F(-1)}, "zero"),
        (replace(SUFFICIENT, vector=[F(1), F(0)]), {}, "does not reach"),
        (SUFFICIENT, {"lower": F("0.4796")}, "does not reach"),
        (FOLLOWS, {"steps": [[F(1), F(3)], [F(11, 10), F(3)]]}, "rank 3"),
        (FOLLOWS, {"steps": [[F(1), F(29, 10)], [F(1), F(3)]]}, "rank 2"),
        (FOLLOWS, {"tight": True}, "meet"),
    ],
)
def test_false_statements(obligation, changes, reason):
    with pytest.raises(Rejected, match=reason):
        list(replace(obligation, **changes).verify({}))


def test_a_jump():
    """For p = 1/2 the MSE is 0.22480 at x = 2, and 0.034299 at x = 4."""
    jump = Jump(PairCurve(*HALVES), F(2), F(4), F("0.2247"), F("0.0344"), 8)
    assert list(jump.verify({}))
    for change in {"high": F("0.2249")}, {"low": F("0.0342")}, {"low": F("0.3")}:
        with pytest.raises(Rejected):
            list(replace(jump, **change).verify({}))


def test_a_noisy_curve():
    plain = PairCurve(*HALVES)
    noisy = NoisyCurve(plain, F(1, 5))
    assert noisy.at_zero() == F(7, 20)
    assert abs(float((noisy.m(F(4), 8) - plain.m(F(4), 8)).mid()) - 0.1) < 1e-7
    assert not CoverCell(F(30), None, "tail", 6).is_below(F(10**9), noisy, {})


def test_the_tail_starts_at_the_square_of_x():
    assert not CoverCell(F(4), None, "tail", 6).is_below(F("0.1"), PairCurve(*HALVES), {})


def test_a_cell_is_bounded_between_the_squares_of_its_ends(monkeypatch):
    seen = []
    monkeypatch.setattr(cover, "monotone_bound", lambda _, __, *ends: seen.append(ends) or 0)
    assert CoverCell(F(2), F(3), "monotone", 6).is_below(F(1), PairCurve(*HALVES), {})
    assert seen == [(4, 9)]
