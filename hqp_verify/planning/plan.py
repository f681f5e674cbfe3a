"""`design_pools`: which pools to run, and their chance of success as measured by simulation."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from hqp_verify.errors import AccuracyError, InputError, InputNote
from hqp_verify.model.aliases import Number, Proportions, Seed
from hqp_verify.model.arrays import Floats
from hqp_verify.model.design import MAX_DECODED_CATEGORIES
from hqp_verify.model.detecting import LARGEST_DETECTING
from hqp_verify.model.instances import MAX_SEED
from hqp_verify.model.numbers import brief, exact, probability, whole, whole_seed
from hqp_verify.model.proportions import proportions
from hqp_verify.model.setting import UNCOUPLED, count_error_option, setting
from hqp_verify.planning.families import detecting, random, sparse
from hqp_verify.planning.request import FEWEST_RUNS, MOST_POOLS_AN_ITEM, Recipe, Request
from hqp_verify.planning.result import Alternative, Plan, Stress
from hqp_verify.planning.search import NEAR_TIE, Search
from hqp_verify.planning.trials import LONG_SEARCH, Candidate, Stream
from hqp_verify.runtime.progress import track

MAX_ITEMS, MAX_CHANCE = 2_000_000, Fraction(999, 1000)
KINDS = "best", "sparse", "detecting", "random"
_SIMULATED = {"sparse": sparse.offer, "random": random.offer}
# The runs that measure a design, and that stress it. Large ones get about so many items in all.
_RUNS, _ITEMS_TO_MEASURE = 100, 1_800_000
_STRESS_RUNS, _ITEMS_TO_STRESS = 12, 40_000
# The default runs would see about this many failures at the chance asked for.
_FAILURES_SEEN = 5
_WITH_MORE_SEARCH = 0.92, 0.96


def design_pools(
    n: Number,
    pi: Proportions,
    *,
    chance: Number = 0.95,
    error_rate: Number | None = None,
    noise: Number = 0,
    count_error: Number | None = None,
    max_pool_size: Number | None = None,
    runs: Number | None = None,
    seed: Seed = 0,
    kind: str = "random",
    max_pools_per_item: Number | None = None,
) -> Plan:
    """Choose few pools that get the labels of n items right, and measure how often they do.

    Parameters
    ----------
    n
        The number of items.
    pi
        The share of each category, or whole counts in the same ratio.
    chance
        The chance of success to aim for.
    error_rate
        The share of labels that may be wrong. By default 0, and with noise 1 %, or a tenth of that
        of guessing if that is less.
    noise
        Δ. Each count has an error of variance Δ·nα(1 − α).
    count_error
        The noise as the standard deviation of a count.
    max_pool_size
        The most items in a pool.
    runs
        The simulations that measure the design: 100, or fewer for large n.
    seed
        The same seed gives the same result.
    kind
        "best" compares all the families, as the command does. "sparse" and "detecting" designs need
        `recover`, and "random" ones also suit `decode`.
    max_pools_per_item
        The most pools that an item may join.

    Returns
    -------
    Plan
        The design `A`, its measured chance of success, and the runners-up.

    Examples
    --------
    >>> plan = hqp.design_pools(96, "1,1", kind="detecting")
    >>> plan.pools, plan.interval
    (38, (1.0, 1.0))
    """
    n, p = whole(n, "n", 2, MAX_ITEMS), proportions(pi)
    whole(len(p), "d", 2, MAX_DECODED_CATEGORIES)
    if (wanted := probability(chance, "the chance")) > MAX_CHANCE:
        raise InputError("the chance is past the limit of 0.999")
    level, error = float(setting(noise).noise), count_error_option(count_error)
    if error is None or (level and error):
        raise InputError("give the noise either as Δ or as a count error, and as a number")
    usual = min(max(_RUNS, math.ceil(_FAILURES_SEEN / (1 - wanted))), _ITEMS_TO_MEASURE // n)
    request = Request(
        n,
        p,
        wanted,
        _error_rate(error_rate, 1 - p.max(), bool(level or error)),
        level,
        error,
        _limit(max_pool_size, "the largest pool size"),
        _limit(max_pools_per_item, "the most pools for an item"),
        max(FEWEST_RUNS, usual) if runs is None else whole(runs, "runs", 1, 10**6),
        whole_seed(seed, MAX_SEED),
    )
    _check_kind(kind, request)
    plan = _planned(request, kind)
    if runs is not None and not plan.runs:
        warnings.warn("the runs were not used: this design needs none", InputNote, stacklevel=2)
    return plan


def _limit(given: Any, name: str) -> float:
    return math.inf if given is None else whole(given, name, 1, 10**12)


def _error_rate(given: Any, guessing: float, noisy: bool) -> Fraction:
    if guessing < 1e-12:
        raise InputError("with one category there is nothing to find: pi needs two that occur")
    rate = exact(
        f"{min(0.01, guessing / 10) * noisy:.2g}" if given is None else given, "the error rate"
    )
    if not 0 <= rate < guessing:
        raise InputError(
            f"the error rate must lie between 0 and that of guessing, {guessing:.3g}, "
            f"not {brief(rate)}"
        )
    return rate


def _check_kind(kind: str, request: Request) -> None:
    if kind not in KINDS:
        raise InputError(f"the kind must be one of {', '.join(KINDS)}, not {kind!r}")
    if kind == "detecting" and request.is_noisy:
        raise InputError("a detecting matrix needs exact counts: choose another kind for noise")
    largest = {"detecting": LARGEST_DETECTING, "sparse": sparse.LARGEST_SPARSE}
    whole(request.n, f"for a {kind} design, n", 2, largest.get(kind, MAX_ITEMS))


def _planned(request: Request, kind: str) -> Plan:
    """Every family is screened. Only those that may still win are tried in full."""
    search = Search(request)
    proved = detecting.offer(request) if kind in ("best", "detecting") else None
    search.to_beat = proved.pools if proved else math.inf
    families = (offer for name, offer in _SIMULATED.items() if kind in ("best", name))
    offers = sorted(filter(None, (offer(search) for offer in families)), key=lambda each: each[1])
    plans = [_plan(request, proved, [])] if proved else []
    others: list[Alternative] = []
    for recipe, m in offers:
        most = NEAR_TIE * min((plan.pools for plan in plans), default=math.inf)
        if plan := _with_more_search(request, recipe, m, most) or _measured(
            search, recipe, m, most
        ):
            plans.append(plan)
        elif plans and (loser := search.candidate(recipe, max(m, math.floor(most) + 1))):
            others.append(_alternative(_plan(request, loser, [])))
    if not plans:
        raise AccuracyError(
            f"no design within the limits succeeds, even with {MOST_POOLS_AN_ITEM} pools for each "
            "item: allow more errors, larger pools or more pools for an item"
        )
    fewest = min(plan.pools for plan in plans)
    best = min((p for p in plans if p.pools <= NEAR_TIE * fewest), key=lambda p: p.transfers)
    others += [_alternative(plan) for plan in plans if plan is not best]
    chosen = Candidate(best.kind, best.A, best.coupling or UNCOUPLED)
    return replace(
        best,
        alternatives=tuple(sorted(others, key=lambda other: other.pools)),
        if_commoner=_stress(request, chosen, _commoner(request.pi), Stream.COMMONER),
        if_miscounted=_stress(request, chosen, request.pi, Stream.MISCOUNTED),
    )


def _with_more_search(request: Request, recipe: Recipe, m: int, most: float) -> Plan | None:
    """A longer exact search may rescue a sparse design with somewhat fewer pools."""
    if recipe.kind != "sparse" or request.is_noisy:
        return None
    search = Search(request, LONG_SEARCH)
    for fewer in (math.floor(share * m) for share in _WITH_MORE_SEARCH):
        if 0 < fewer <= most and search.passes(recipe, fewer):
            return _measured(search, recipe, fewer, min(most, m - 1))
    return None


def _measured(search: Search, recipe: Recipe, m: int, most: float) -> Plan | None:
    """On fresh runs. In the rare case that those fall short, the search goes on."""
    request = search.request
    while found := search.confirmed(recipe, m, most):
        runs = found.fresh_runs(request, request.pi, request.runs, Stream.MEASURING)
        plan = _plan(request, found, [run.wrong for run in track(runs, "Measuring", request.runs)])
        if plan.successes >= request.chance * plan.runs:
            return plan
        m = math.floor(found.pools * NEAR_TIE) + 1
    return None


def _plan(request: Request, found: Candidate, wrong: list[int]) -> Plan:
    return Plan(
        found.design,
        None if found.coupling == UNCOUPLED else found.coupling,
        float(request.chance),
        float(request.error_rate),
        found.count_error(request),
        len(wrong),
        sum(count <= request.allowed_errors for count in wrong),
        sum(wrong) / max(1, len(wrong)) / request.n,
        found.kind,
    )


def _alternative(plan: Plan) -> Alternative:
    return Alternative(plan.kind, plan.pools, plan.transfers, int(plan.A.sizes.max()))


def _commoner(pi: Floats) -> Floats:
    """The rarest category doubles, at the others' expense."""
    rarest = np.where(pi > 0, pi, np.inf).argmin()
    shares = pi * (1 - 2 * pi[rarest]) / (1 - pi[rarest])
    shares[rarest] = 2 * pi[rarest]
    return np.asarray(shares)


def _stress(request: Request, found: Candidate, pi: Floats, stream: Stream) -> Stress | None:
    """None where it would say nothing: no category is rare, or the proportions do not matter."""
    if stream is Stream.COMMONER and (found.kind == "detecting" or np.count_nonzero(pi) < 2):
        return None
    count = min(_STRESS_RUNS, math.ceil(_ITEMS_TO_STRESS / request.n))
    runs = [*track(found.fresh_runs(request, pi, count, stream), "Stressing the design", count)]
    failures = [run for run in runs if run.wrong > request.allowed_errors]
    mean = sum(run.wrong for run in runs) / count
    return Stress(count, count - len(failures), mean, sum(run.noticed for run in failures))
