"""What any correct decoder of random pools satisfies, checked on seeded instances."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.evolution.dynamics import state_evolution
from hqp_verify.model.aliases import Seed
from hqp_verify.model.arrays import Floats
from hqp_verify.model.numbers import probability, whole, whole_seed
from hqp_verify.testing.checking import chosen, one_or_more
from hqp_verify.testing.decoder_runs import Decoder, Run, off_the_simplex
from hqp_verify.testing.outcomes import InvariantError, Passed
from hqp_verify.thresholds.api import kappa_general

# Unequal and unsorted, so that a wrong prior shows.
_PROPORTIONS = {2: (3, 7), 3: (3, 5, 2), 4: (2, 4, 1, 3)}
_SKEWED = {2: (9, 1), 3: (3, 16, 1), 4: (3, 14, 1, 2)}
_BELOW, _ABOVE = 0.65, 1.5
# Just above the threshold is 1 + this/√n times it, since the transition has a width of order 1/√n.
_NEAR = 10
_HINTS = {
    "sure": "It is too sure. Look at the Onsager term: its size and sign, and whether its Jacobian "
    "is transposed. Then look at the centring, which must use the design's own α; for code that "
    "is meant for one α, give alpha.",
    "slow": "It is too slow, or too unsure. Look at the number of iterations, the damping, the "
    "stopping rule, and whether the noise covariance is too large.",
    "biased": "It favours a category. Look at the prior, which must be pi in the order given, and "
    "at the mean that is taken from the counts.",
    "order": "It depends on the order. Look for an index that is fixed, a sort, pools or items "
    "that are left out, and randomness with no seed.",
}
# Bounds on √n times the standard deviation of one correct run's figure. No allowance grows past
# them with the scatter of the decoder under test, in which a fault could hide.
_MSE_SCATTER, _FORECAST_SCATTER, _SHARE_SCATTER = 0.85, 1.1, 0.3
_DEVIATIONS = 5


@dataclass(frozen=True)
class _Runs:
    """Below the threshold, well above it, and just above it with skewed proportions."""

    below: list[Run]
    above: list[Run]
    near: list[Run]


@dataclass(frozen=True)
class _Measure:
    violation: float
    allowed: float
    finding: str
    runs: list[Run] = field(repr=False)
    symptom: str = ""


def _simplex(runs: _Runs) -> Iterator[_Measure]:
    """The result has a row for each item, which is finite, not negative, and sums to 1."""
    for run in runs.below + runs.above:
        yield _Measure(off_the_simplex(run.probabilities).max(), 1, "", [run])


def _mean_figures(runs: list[Run]) -> tuple[Floats, float]:
    """And the allowance for a unit of scatter."""
    means = np.mean([run.figures(run.probabilities) for run in runs], axis=0)
    return means, _DEVIATIONS / math.sqrt(len(runs) * runs[0].arguments["n"])


def _se_mse(runs: _Runs) -> Iterator[_Measure]:
    """Below the threshold, the MSE is the one that state evolution predicts."""
    instances = (run.instance for run in runs.below)
    limits = (state_evolution(each.empirical_pi, each.kappa, tolerance=1e-6) for each in instances)
    predicted = np.mean([limit.mse[-1] for limit in limits])
    (mse, _, _), unit = _mean_figures(runs.below)
    finding = f"the mean MSE is {mse:.3f}, and SE predicts {predicted:.3f}"
    yield _Measure(abs(mse - predicted), _MSE_SCATTER * unit, finding, runs.below)


def _calibration(runs: _Runs) -> Iterator[_Measure]:
    """The probabilities are as sure as the labels bear out, and favour no category."""
    (mse, gap, excess), unit = _mean_figures(runs.below)
    finding = f"the probabilities imply a mean MSE of {mse - gap:.3f}, but it is {mse:.3f}"
    yield _Measure(abs(gap), _FORECAST_SCATTER * unit, finding, runs.below)
    finding = f"the rarest category's mean probability is its share {excess:+.3f}"
    yield _Measure(abs(excess), _SHARE_SCATTER * unit, finding, runs.below, "biased")


def _recovery(runs: _Runs) -> Iterator[_Measure]:
    """Above the threshold, every label is recovered."""
    for run in runs.above:
        wrong = run.wrong_labels(run.probabilities)
        yield _Measure(wrong, 0.5, f"{wrong} labels are wrong", [run])
    # So near the threshold any AMP may stall, so it must fail twice where both of ours succeed.
    for pair in _by_size(runs.near):
        if not any(run.wrong_labels(ours) for run in pair for ours in run.ours.values()):
            wrong = min(run.wrong_labels(run.probabilities) for run in pair)
            finding = f"at least {wrong} labels are wrong, in each run where our AMP has none"
            yield _Measure(wrong, pair[0].arguments["n"] / 100, finding, pair)


def _by_size(runs: list[Run]) -> list[list[Run]]:
    sizes = [len(run.arguments["pi"]) for run in runs]
    return [[r for r, d in zip(runs, sizes, strict=True) if d == size] for size in sorted({*sizes})]


def _distance(one: Floats, other: Floats) -> float:
    return math.sqrt(((one - other) ** 2).sum(axis=1).mean())


def _agreement(runs: _Runs) -> Iterator[_Measure]:
    """On the same pools, the probabilities are as sure as those of our AMP, or of the paper's."""
    gaps = [
        np.array(
            [run.figures(run.probabilities) - run.figures(run.ours[method]) for run in runs.below]
        )
        for method in ("amp", "paper")
    ]
    # The two estimate their noise differently. The one that does so alike removes most scatter.
    gap, n = min(gaps, key=lambda each: each[:, 1].std())[:, 1], runs.below[0].arguments["n"]
    scatter = min(gap.std(ddof=1), _FORECAST_SCATTER / math.sqrt(n))
    allowed = 0.003 + 10 / n + _DEVIATIONS * scatter / math.sqrt(len(gap))
    finding = (
        f"they are too {'sure' if gap.mean() > 0 else 'unsure'}: against ours, the MSE that they "
        f"imply is off by {abs(gap.mean()):.3f}"
    )
    yield _Measure(abs(gap.mean()), allowed, finding, runs.below)


def _order(axis: int, runs: _Runs) -> Iterator[_Measure]:
    """Another order of the items, pools or categories changes no item's probabilities."""
    run = max(runs.below, key=lambda run: len(run.arguments["pi"]))
    orders = [np.arange(size) for size in (run.arguments["n"], *run.instance.h.shape)]
    rng = np.random.default_rng(run.arguments["seed"])
    orders[axis] = np.roll(orders[axis], 1) if axis == 2 else rng.permutation(orders[axis])
    size = _distance(run.decoded(*orders), run.probabilities[np.ix_(orders[0], orders[2])])
    yield _Measure(size, 0.02, f"they change by {size:.3f}, in root mean square", [run], "order")


_CHECKS: dict[str, Callable[[_Runs], Iterator[_Measure]]] = {
    "simplex": _simplex,
    "se-mse": _se_mse,
    "calibration": _calibration,
    "recovery": _recovery,
    "item-order": partial(_order, 0),
    "pool-order": partial(_order, 1),
    "category-order": partial(_order, 2),
    "agreement": _agreement,
}
DECODER_CHECKS = tuple(_CHECKS)


def check_decoder(
    my_decoder: Decoder,
    d: int | Iterable[int] = (2, 3),
    *,
    alpha: float | Iterable[float] = (0.5, 0.3),
    n: int = 2000,
    runs: int = 8,
    checks: Iterable[str] = DECODER_CHECKS,
    seed: Seed = 0,
) -> dict[str, Passed]:
    """Test your AMP on random pools.

    Raises InvariantError, which names every check that fails, or CrashError if your code raises.

    Parameters
    ----------
    my_decoder
        Called with the m × n design, the m × d counts and the labels' exact shares, as floats. It
        returns the n × d probabilities.
    d
        The numbers of categories to try, up to 4.
    alpha
        The chances of an item joining a pool to try.
    n
        The number of items.
    runs
        More runs, or a larger n, show smaller faults.
    checks
        Among DECODER_CHECKS.
    seed
        The same seed gives the same result.

    Returns
    -------
    dict
        For each check, how much of its allowance was used.

    Examples
    --------
    >>> passed = hqp.testing.check_decoder(hqp.decode, 2, n=500, runs=4, checks=["recovery"])
    >>> list(passed)
    ['recovery']
    """
    if not callable(my_decoder):
        raise InputError("my_decoder must be a function of A, h and pi")
    names = chosen(checks, DECODER_CHECKS, "checks")
    sizes = [whole(size, "d", 2, max(_PROPORTIONS)) for size in one_or_more(d, "d")]
    cases = list(itertools.product(sizes, map(_density, one_or_more(alpha, "alpha"))))
    n, runs = whole(n, "n", 500, 20_000), whole(runs, "runs", max(4, len(cases)), 1000)
    first = 2000 * whole_seed(seed, 2**48)

    def make(k: int, shares: dict[int, tuple[int, ...]], factor: float) -> Run:
        size, density = cases[k % len(cases)]
        steps = _cascade(shares[size])
        kappa = round(factor * steps[-1 if factor < 1 else 0], 2)
        arguments = {"n": n, "pi": shares[size], "kappa": kappa, "alpha": density}
        return Run(my_decoder, arguments | {"seed": first + k})

    later = runs + len(cases)
    drawn = _Runs(
        [make(k, _PROPORTIONS, _BELOW) for k in range(runs)],
        [make(k, _PROPORTIONS, _ABOVE) for k in range(runs, later)],
        [
            make(later + k, _SKEWED, 1 + _NEAR / n**0.5)
            for k in range(max(2 * len(sizes), len(cases)))
        ],
    )
    measures = {name: list(_CHECKS[name](drawn)) for name in names}
    worst = {
        name: max(each, key=lambda m: m.violation / m.allowed) for name, each in measures.items()
    }
    if failed := {name: m for name, m in worst.items() if m.violation > m.allowed}:
        over = [m for each in measures.values() for m in each if m.violation > m.allowed]
        raise _failure(failed, {*map(_symptom, over)})
    return {
        name: Passed(
            len({run for m in measures[name] for run in m.runs}), float(m.violation / m.allowed)
        )
        for name, m in worst.items()
    }


@cache
def _cascade(pi: tuple[int, ...]) -> list[float]:
    return [float(step.kappa) for step in kappa_general(pi, digits=3).thresholds]


def _symptom(measure: _Measure) -> str:
    """Unless its check says, this is whether the error is larger than the probabilities imply."""
    (mse, gap, _), _ = _mean_figures(measure.runs)
    return measure.symptom or ("sure" if gap > mse / 20 else "slow")


def _density(alpha: Any) -> float:
    if not 0.1 <= (density := float(probability(alpha, "alpha"))) <= 0.9:
        raise InputError(
            "alpha is past the limits of 0.1 to 0.9, outside which n is too small for SE"
        )
    return density


def _failure(failed: dict[str, _Measure], symptoms: set[str]) -> InvariantError:
    def finding(name: str) -> str:
        measure = failed[name]
        return measure.finding + f", where {measure.allowed:.3f} is allowed" * (name != "recovery")

    name, *others = failed
    check = _CHECKS[name]
    # Of several runs, the one with the largest error is the one to debug.
    run = max(failed[name].runs, key=lambda run: run.figures(run.probabilities)[:2].sum())
    lines = ["random_instance(**error.example) draws these pools again."]
    lines += [f"{other!r} fails too: {finding(other)}." for other in others]
    lines += [_HINTS[symptom] for symptom in _HINTS if symptom in symptoms]
    statement = str(getattr(check, "func", check).__doc__)
    return InvariantError(name, run.arguments, finding(name), statement, advice="\n".join(lines))
