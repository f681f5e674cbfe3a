"""What any correct decoder of random pools satisfies, checked on seeded instances."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from hqp_verify.errors import InputError, LimitError, warn
from hqp_verify.model.aliases import Number, Seed, Values
from hqp_verify.model.arrays import Floats
from hqp_verify.model.measurements.sums import checked_sums
from hqp_verify.model.numbers import probability, whole, whole_seed
from hqp_verify.model.options import stored
from hqp_verify.model.setting import setting
from hqp_verify.testing.checking import chosen, one_or_more
from hqp_verify.testing.decoder_runs import Decoder, Run, off_the_simplex
from hqp_verify.testing.outcomes import InvariantError, Passed
from hqp_verify.theory.evolution.dynamics import state_evolution
from hqp_verify.theory.thresholds.api import kappa_general

# Unequal and unsorted, so that a wrong prior shows.
_PROPORTIONS = {2: (3, 7), 3: (3, 5, 2), 4: (2, 4, 1, 3)}
_SKEWED = {2: (9, 1), 3: (3, 16, 1), 4: (3, 14, 1, 2)}
# Between their first jump and their last, the noise is far from the same in every direction.
_UNEVEN, _BETWEEN = {3: (6, 3, 1), 4: (9, 6, 4, 1)}, 0.8
_BELOW, _ABOVE = 0.65, 1.5
# At these multiples of the threshold, SE takes about 15 to 25 iterations.
_AT = 1.04, 1.02, 1.07
# Just above the threshold is 1 + this/√n times it, since the transition has a width of order 1/√n.
_NEAR = 10
# In a slow run, our AMP has this much MSE left to lose after so many iterations, but not for long.
_LEFT_TO_LOSE, _STILL_CRAWLING, _FINISHED = 0.05, 14, 24
_SLOW_RUNS, _MOST_TRIED = 3, 80
_HINTS = {
    "sure": "It is too sure. Look at the Onsager term: its size and sign, and whether its Jacobian "
    "is transposed. Then look at the centring, which must use the design's own α; for code that "
    "is meant for one α, give alpha.",
    "slow": "It is too slow, or too unsure. Look at the number of iterations, the damping, the "
    "stopping rule, and whether the noise covariance is too large.",
    "early": "It may stop too early. Near the threshold AMP crawls for 20 iterations or more "
    "before its error falls. Look at the limit on iterations, and at the stopping rule.",
    "covariance": "It learns less than it could. Look at the noise covariance, which is a full "
    "matrix, and no multiple of the identity.",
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
class _Regimes:
    """The runs `below` the threshold, well `above` it, `near` it if skewed, and `at` it."""

    below: list[Run]
    above: list[Run]
    near: list[Run]
    at: Iterable[Run]
    uneven: list[Run]


@dataclass(frozen=True)
class _Measure:
    violation: float
    allowed: float
    finding: str
    runs: list[Run] = field(repr=False)
    symptom: str = ""


def _simplex(runs: _Regimes) -> Iterator[_Measure]:
    """The result has a row for each item, which is finite, not negative, and sums to 1."""
    for run in runs.below + runs.above:
        yield _Measure(off_the_simplex(run.probabilities).max(), 1, "", [run])


def _mean_figures(runs: list[Run]) -> tuple[Floats, float]:
    """The runs' mean figures, and how far a mean may stray for each unit of a run's scatter."""
    means = np.mean([run.figures(run.probabilities) for run in runs], axis=0)
    return means, _DEVIATIONS / math.sqrt(len(runs) * runs[0].arguments["n"])


def _limit(run: Run) -> float:
    """The MSE at which SE ends, for this run's own shares of the categories."""
    each = run.instance
    model: dict[str, Any] = {"noise": each.noise, "values": each.values}
    return float(state_evolution(each.empirical_pi, each.kappa, tolerance=1e-6, **model).mse[-1])


def _se_mse(runs: _Regimes) -> Iterator[_Measure]:
    """Below the threshold, the MSE is the one that state evolution predicts."""
    predicted = np.mean([_limit(run) for run in runs.below])
    (mse, _, _), unit = _mean_figures(runs.below)
    finding = f"the mean MSE is {mse:.3f}, and SE predicts {predicted:.3f}"
    yield _Measure(abs(mse - predicted), _MSE_SCATTER * unit, finding, runs.below)


def _calibration(runs: _Regimes) -> Iterator[_Measure]:
    """The probabilities are as sure as the labels bear out, and favour no category."""
    (mse, gap, excess), unit = _mean_figures(runs.below)
    finding = f"the probabilities imply a mean MSE of {mse - gap:.3f}, but it is {mse:.3f}"
    yield _Measure(abs(gap), _FORECAST_SCATTER * unit, finding, runs.below)
    finding = f"the rarest category's mean probability is its share {excess:+.3f}"
    yield _Measure(abs(excess), _SHARE_SCATTER * unit, finding, runs.below, "biased")


def _recovery(runs: _Regimes) -> Iterator[_Measure]:
    """Above the threshold, every label is recovered, but for those that noise hides."""
    for run in runs.above:
        wrong, allowed = run.wrong_labels(run.probabilities), 0.5
        if run.instance.noise:
            ours = run.wrong_labels(run.ours["amp"])
            allowed = ours + _DEVIATIONS * math.sqrt(ours + 1)
        yield _Measure(wrong, allowed, f"{wrong} labels are wrong", [run])
    # So near the threshold any AMP may stall, so it must fail twice where both of ours succeed.
    for pair in _by_size(runs.near):
        if not any(run.wrong_labels(ours) for run in pair for ours in run.ours.values()):
            wrong = min(run.wrong_labels(run.probabilities) for run in pair)
            finding = f"at least {wrong} labels are wrong, in each run where our AMP has none"
            yield _Measure(wrong, pair[0].arguments["n"] / 100, finding, pair)


def _convergence(runs: _Regimes) -> Iterator[_Measure]:
    """At the threshold, it gets as far as our AMP on pools where that takes many iterations."""
    slow = list(itertools.islice(filter(_is_slow, runs.at), _SLOW_RUNS))
    # Any AMP may stall on one such run, so it must fall short on all of them.
    if len(slow) == _SLOW_RUNS:
        behind = min(run.figures(run.probabilities)[0] - run.our_progress[-1] for run in slow)
        finding = f"in each of {len(slow)} slow runs its MSE is at least {behind:.3f} above ours"
        yield _Measure(max(behind, 0), _LEFT_TO_LOSE / 2, finding, slow, "early")


def _is_slow(run: Run) -> bool:
    left = run.our_progress - run.our_progress[-1]
    is_late = len(left) > _STILL_CRAWLING and left[_STILL_CRAWLING - 1] > _LEFT_TO_LOSE
    return bool(is_late and (left[_FINISHED:] < _LEFT_TO_LOSE / 10).all())


def _by_size(runs: list[Run]) -> list[list[Run]]:
    sizes = sorted({len(run.arguments["pi"]) for run in runs})
    return [[run for run in runs if len(run.arguments["pi"]) == d] for d in sizes]


def _distance(one: Floats, other: Floats) -> float:
    return math.sqrt(((one - other) ** 2).sum(axis=1).mean())


def _agreement(runs: _Regimes) -> Iterator[_Measure]:
    """On the same pools, the probabilities are as sure as those of our AMP, or of the paper's."""
    gaps = [
        np.array(
            [run.figures(run.probabilities) - run.figures(run.ours[method]) for run in runs.below]
        )
        for method in runs.below[0].ours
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
    if runs.uneven:
        behind = min(
            run.figures(run.probabilities)[0] - run.figures(run.ours["amp"])[0]
            for run in runs.uneven
        )
        finding = f"with uneven proportions, its MSE is at least {behind:.3f} above ours"
        yield _Measure(max(behind, 0), 0.02 + 0.5 / n**0.5, finding, runs.uneven, "covariance")


def _order(axis: int, runs: _Regimes) -> Iterator[_Measure]:
    """Another order of the items, pools or categories changes no item's probabilities."""
    run = max(runs.below, key=lambda run: len(run.arguments["pi"]))
    sizes = run.arguments["n"], len(run.instance.h), len(run.arguments["pi"])
    orders = [np.arange(size) for size in sizes]
    if axis == 2 and run.instance.values is not None:
        # The decoder knows the values in one order, so the categories have no other.
        return
    rng = np.random.default_rng(run.arguments["seed"])
    orders[axis] = np.roll(orders[axis], 1) if axis == 2 else rng.permutation(orders[axis])
    size = _distance(run.decoded(*orders), run.probabilities[np.ix_(orders[0], orders[2])])
    yield _Measure(size, 0.02, f"they change by {size:.3f}, in root mean square", [run], "order")


_CHECKS: dict[str, Callable[[_Regimes], Iterator[_Measure]]] = {
    "simplex": _simplex,
    "se-mse": _se_mse,
    "calibration": _calibration,
    "recovery": _recovery,
    "item-order": partial(_order, 0),
    "pool-order": partial(_order, 1),
    "category-order": partial(_order, 2),
    "agreement": _agreement,
    "convergence": _convergence,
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
    values: Values | None = None,
    noise: Number = 0,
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
    values
        A number for each category, or a row of them. The decoder then gets each pool's sums in
        place of its counts, and d is the number of values.
    noise
        Δ. Each count or sum then has an error of variance Δ·nα(1 − α).

    Returns
    -------
    dict
        For each check that applies, how much of its allowance was used.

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
    model: dict[str, Any] = {"noise": noise} if setting(noise).noise else {}
    if values is not None:
        sums = checked_sums(values)
        count = whole(len(sums.values), "d", 2, max(_PROPORTIONS))
        model["values"] = stored(sums.values)
        if count not in sizes and sizes != [2, 3]:
            raise InputError(f"there are {count} values, so d must be {count}")
        sizes = [count]
    cases = list(itertools.product(sizes, map(_density, one_or_more(alpha, "alpha"))))
    n, runs = whole(n, "n", 500, 20_000), whole(runs, "runs", max(4, len(cases)), 1000)
    first = 2000 * whole_seed(seed, 2**48)

    def make(
        k: int, shares: dict[int, tuple[int, ...]], factor: float, case: int | None = None
    ) -> Run:
        size, density = cases[(k if case is None else case) % len(cases)]
        steps = _cascade(shares[size], model.get("values"), str(setting(noise).noise))
        jump = min(steps) if factor == _BELOW else max(steps)
        kappa = round(factor * jump, 2 if case is None else 4)
        arguments = {"n": n, "pi": shares[size], "kappa": kappa, "alpha": density}
        return Run(my_decoder, arguments | model | {"seed": first + k})

    later, largest = runs + len(cases), cases.index(max(cases))
    near_runs = max(2 * len(sizes), len(cases))
    # One sum has a variance, and no covariance.
    uneven_runs = 2 if max(sizes) in _UNEVEN and values is None else 0
    drawn = _Regimes(
        [make(k, _PROPORTIONS, _BELOW) for k in range(runs)],
        [make(k, _PROPORTIONS, _ABOVE) for k in range(runs, later)],
        [make(later + k, _SKEWED, 1 + _NEAR / n**0.5) for k in range(near_runs)],
        (make(1500 + k, _PROPORTIONS, _AT[k % len(_AT)], 0) for k in range(_MOST_TRIED)),
        [make(1600 + k, _UNEVEN, _BETWEEN, largest) for k in range(uneven_runs)],
    )
    measures = {name: list(_CHECKS[name](drawn)) for name in names}
    if idle := [name for name in names if not measures[name]]:
        if checks is not DECODER_CHECKS:
            warn(f"{', '.join(idle)} cannot be checked for this model")
        measures = {name: each for name, each in measures.items() if each}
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
def _cascade(pi: tuple[int, ...], values: str | None, noise: str) -> list[float]:
    """Each κ at which SE jumps, largest first. If noise leaves no jump, those without it."""
    found: Any = kappa_general(pi, digits=3, values=values, noise=noise)
    return [float(step.kappa) for step in found.thresholds] or _cascade(pi, values, "0")


def _symptom(measure: _Measure) -> str:
    """Choose the hint for a failure: the check's own, or else whether the decoder is too sure."""
    (mse, gap, _), _ = _mean_figures(measure.runs)
    return measure.symptom or ("sure" if gap > mse / 20 else "slow")


def _density(alpha: object) -> float:
    if not 0.1 <= (density := float(probability(alpha, "alpha"))) <= 0.9:
        raise LimitError(
            "alpha is past the limits of 0.1 to 0.9, outside which n is too small for SE"
        )
    return density


def _failure(failed: dict[str, _Measure], symptoms: set[str]) -> InvariantError:
    """Build the error that names each failed check, a run to debug, and where to look."""

    def finding(name: str) -> str:
        measure = failed[name]
        if name == "recovery":
            return measure.finding
        return f"{measure.finding}, where {measure.allowed:.3f} is allowed"

    name, *others = failed
    check = _CHECKS[name]
    # Of several runs, the one with the largest error is the one to debug.
    run = max(failed[name].runs, key=lambda run: run.figures(run.probabilities)[:2].sum())
    lines = ["random_instance(**error.example) draws these pools again."]
    lines += [f"{other!r} fails too: {finding(other)}." for other in others]
    lines += [_HINTS[symptom] for symptom in _HINTS if symptom in symptoms]
    statement = str(getattr(check, "func", check).__doc__)
    return InvariantError(name, run.arguments, finding(name), statement, advice="\n".join(lines))
