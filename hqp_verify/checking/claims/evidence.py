"""The kinds of check that claims are made of."""

import dataclasses
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, SupportsFloat

import numpy as np

from hqp_verify.checking.claims.registry import Check
from hqp_verify.model.aliases import Proportions
from hqp_verify.model.arrays import Floats
from hqp_verify.theory.fmap.as_written import se_map_forms
from hqp_verify.theory.fmap.evaluate import MapValue, se_map

EVERY_D = "every d"
SAMPLED = "sampled π and X, at d = 2, 3 and 4"
SAMPLED_BRIEFLY = "sampled π and X, at d = 2 and 3, and with --thorough at d = 4"


def repair(check: Check) -> Check:
    return dataclasses.replace(check, repaired=True)


def remark(check: Check) -> Check:
    return dataclasses.replace(check, remark=True)


def fails(check: Check) -> Check:
    """A check of the printed text that is on record as failing. Any other must pass."""
    return dataclasses.replace(check, expected=False)


def close(computed: str, left: object, right: object, allowed: float, at: str = "") -> Check:
    """Check that two numbers or arrays agree. `at` describes the input, in case they do not."""
    gap = float(np.abs(np.asarray(left, float) - np.asarray(right, float)).max())
    if not np.isfinite(gap + allowed):
        raise ArithmeticError(f"{computed}: a value is not finite")
    margin = f"they differ by {gap:.2g}, where {allowed:.2g} is allowed"
    return Check(computed, bool(gap <= allowed), margin, "" if gap <= allowed else at)


def below(computed: str, small: SupportsFloat, large: SupportsFloat, at: str = "") -> Check:
    small, large = float(small), float(large)
    if not np.isfinite(small + large):
        raise ArithmeticError(f"{computed}: a value is not finite")
    return Check(
        computed, small < large, f"{small:.4g} against {large:.4g}", "" if small < large else at
    )


def proved(
    computed: str, identity: Callable[..., Any], sizes: Iterable[int] | None = (2, 3, 4)
) -> Check:
    """SymPy reduces the difference of the two sides to 0. `sizes` is None if there is no d."""
    from hqp_verify.symbolic.zero import reduces_to_zero

    cases = (
        {"": identity} if sizes is None else {f" at d = {d}": partial(identity, d) for d in sizes}
    )
    for where, sides in cases.items():
        left, right = sides()
        if not reduces_to_zero(left - right):
            return Check(computed, False, f"a non-zero remainder is left{where}")
    scope = "" if sizes is None else f" for d = {', '.join(map(str, sizes))}"
    return Check(computed, True, f"the difference reduces to exactly 0{scope}")


def proved_for_every_d(computed: str, identity: Callable[[], Any]) -> Check:
    """An identity of `symbolic.every_d`."""
    return proved(f"{computed}, for every d", identity, None)


def overlap_form(pi: Proportions, X: Floats) -> MapValue:
    """Equation (6) as written: it builds in neither symmetry, row sums nor components."""
    return se_map_forms(pi, X)["M"]


def sampled(
    invariant: str,
    thorough: bool,
    f: Callable[[Floats, Floats], MapValue] = se_map,
    sizes: tuple[int, ...] = (2, 3, 4),
) -> Check:
    """Hypothesis looks for a counterexample, with the map's own error estimate as tolerance."""
    from hqp_verify.testing import InvariantError, check_se_map

    computed = f"Hypothesis on the invariant {invariant!r}, d = {', '.join(map(str, sizes))}"
    try:
        result = check_se_map(
            f, sizes, 0, invariants=[invariant], max_examples=300 if thorough else 30
        )
    except InvariantError as broken:
        # Without a worst case, the map gave no value to judge.
        if broken.worst is None:
            raise
        return Check(computed, False, broken.finding, str(broken))
    passed = result[invariant]
    margin = (
        f"{passed.examples} sampled cases (not a proof) used "
        f"at most {passed.worst:.0%} of the allowance"
    )
    return Check(computed, True, margin)


def sampled_briefly(invariant: str, thorough: bool) -> Check:
    """The same for the wider models, where d = 4 would take most of the time."""
    return sampled(invariant, thorough, sizes=(2, 3, 4) if thorough else (2, 3))
