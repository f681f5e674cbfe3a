"""`design_pools`: which pools to run, and their chance of success as measured by simulation."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hqp_verify.errors import AccuracyError, InputError, LimitError, warn
from hqp_verify.lab.planning.assays import counting, sequencing, summing
from hqp_verify.lab.planning.check_pools import tested
from hqp_verify.lab.planning.families import FAMILIES
from hqp_verify.lab.planning.families.detecting import Detecting
from hqp_verify.lab.planning.request import FEWEST_RUNS, MAX_ITEMS, Request
from hqp_verify.lab.planning.result import Alternative, Plan, Stress
from hqp_verify.lab.planning.search import NEAR_TIE, Family, Offer, Search
from hqp_verify.lab.planning.trials import Candidate, Score, Stream
from hqp_verify.lab.sequencing.model import checked_dosages
from hqp_verify.model.aliases import Number, Proportions, Seed, Values
from hqp_verify.model.arrays import Floats
from hqp_verify.model.design import MAX_DECODED_CATEGORIES
from hqp_verify.model.instances import MAX_SEED
from hqp_verify.model.measurements.sums import checked_sums
from hqp_verify.model.numbers import brief, exact, flag, probability, whole, whole_seed
from hqp_verify.model.proportions import proportions
from hqp_verify.model.setting import UNCOUPLED, count_error_option, setting
from hqp_verify.runtime.progress import track

MAX_CHANCE = Fraction(999, 1000)
# Each check pool halves the chance that a miscount passes, and seven bring it below 1 %.
CHECK_POOLS, _MOST_CHECKS = 7, 100
# The runs that measure a design, and that stress it. Large ones get about so many items in all.
_RUNS, _ITEMS_TO_MEASURE = 100, 1_800_000
_STRESS_RUNS, _ITEMS_TO_STRESS = 12, 40_000
# The default runs would see about this many failures at the chance asked for.
_FAILURES_SEEN = 5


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
    values: Values | None = None,
    depth: Number | None = None,
    spread: Number | None = None,
    every_count: bool = False,
    check_pools: Number = CHECK_POOLS,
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
    values
        A number for each category. A pool then reports their sum.
    depth
        Plan for sequencing, with so many reads for each item of a pool. The categories are then the
        dosages 0, 1, 2, …
    spread
        For reads, how much the items' amounts vary. By default 0.2.
    every_count
        Of two categories, both are counted, and not only the second. That matters only with noise.
    check_pools
        Random pools to add to a detecting matrix, which reveal a wrong count.

    Returns
    -------
    Plan
        The design `A`, its measured chance of success, and the runners-up.

    Examples
    --------
    >>> plan = hqp.design_pools(96, "1,1", kind="detecting")
    >>> plan.pools, plan.interval
    (45, (1.0, 1.0))
    """
    n, p = whole(n, "n", 2, MAX_ITEMS), proportions(pi)
    whole(len(p), "d", 2, MAX_DECODED_CATEGORIES)
    if (wanted := probability(chance, "the chance")) > MAX_CHANCE:
        raise LimitError("the chance is past the limit of 0.999")
    level, error = float(setting(noise).noise), count_error_option(count_error)
    if error is None or (level and error):
        raise InputError("give the noise either as Δ or as a count error, and as a number")
    is_noisy, every_count = bool(level or error), flag(every_count, "every_count")
    if depth is not None:
        if is_noisy:
            raise InputError("reads have an error of their own, so leave out the noise")
        dosages = checked_dosages(range(len(p)) if values is None else values, len(p), pi)
        assay = sequencing(dosages, depth, spread)
    elif spread is not None:
        raise InputError("the spread of the amounts is for reads: give their depth too")
    elif values is not None:
        assay = summing(checked_sums(values, len(p), pi))
    else:
        assay = counting(len(p), every_count, is_noisy)
    usual = min(max(_RUNS, math.ceil(_FAILURES_SEEN / (1 - wanted))), _ITEMS_TO_MEASURE // n)
    request = Request(
        n,
        p,
        wanted,
        _error_rate(error_rate, 1 - p.max(), is_noisy),
        level,
        error,
        _limit(max_pool_size, "the largest pool size"),
        _limit(max_pools_per_item, "the most pools for an item"),
        max(FEWEST_RUNS, usual) if runs is None else whole(runs, "runs", 1, 10**6),
        whole_seed(seed, MAX_SEED),
        assay,
        whole(check_pools, "the number of check pools", 0, _MOST_CHECKS),
    )
    plan = _planned(request, _families(kind, request))
    if runs is not None and not plan.runs:
        warn("the runs were not used: this design needs none")
    return plan


def _limit(given: object, name: str) -> float:
    return math.inf if given is None else whole(given, name, 1, 10**12)


def _error_rate(given: object, guessing: float, noisy: bool) -> Fraction:
    if guessing < 1e-12:
        raise InputError("with one category there is nothing to find: pi needs two that occur")
    if given is None:
        given = f"{min(0.01, guessing / 10):.2g}" if noisy else 0
    rate = exact(given, "the error rate")
    if not 0 <= rate < guessing:
        raise InputError(
            f"the error rate must lie between 0 and that of guessing, {guessing:.3g}, "
            f"not {brief(rate)}"
        )
    return rate


def _families(kind: str, request: Request) -> list[Family]:
    """The one that was asked for, or all that can serve the request."""
    if kind == "best":
        serving = (family for family in FAMILIES.values() if not family.obstacle(request))
        return [family for family in serving if request.n <= family.most_items]
    if not isinstance(kind, str) or kind not in FAMILIES:
        raise InputError(f"the kind must be one of best, {', '.join(FAMILIES)}, not {kind!r}")
    family = FAMILIES[kind]
    if obstacle := family.obstacle(request):
        raise InputError(f"{family.description} {obstacle}")
    whole(request.n, f"for a {kind} design, n", 2, family.most_items)
    return [family]


def _planned(request: Request, families: list[Family]) -> Plan:
    """Find the best plan. Every family is screened, and those that may win are tried in full."""
    search = Search(request)
    offered = [(family, offers) for family in families if (offers := family.offers(search))]
    plans: list[tuple[Plan, Candidate]] = []
    others: list[Alternative] = []
    offered.sort(key=lambda each: (not each[0].is_proved, each[1][-1].pools))
    for family, offers in offered:
        most = NEAR_TIE * min((plan.pools for plan, _ in plans), default=math.inf)
        if found := _first_that_holds(search, family, offers, most):
            plans.append(found)
        elif plans:
            pools = max(offers[-1].pools, math.floor(most) + 1)
            if loser := search.candidate(offers[-1].recipe, pools):
                others.append(_alternative(_plan(request, family, loser, [])))
    if not plans:
        raise AccuracyError(
            f"no design within the limits succeeds, even with {request.most_pools:,} pools: "
            "allow more errors, larger pools or more pools for an item"
        )
    fewest = min(plan.pools for plan, _ in plans)
    close = (each for each in plans if each[0].pools <= NEAR_TIE * fewest)
    best, chosen = min(close, key=lambda each: each[0].transfers)
    others += [_alternative(plan) for plan, _ in plans if plan is not best]
    best = replace(best, alternatives=tuple(sorted(others, key=lambda other: other.pools)))
    # A proved design succeeds in any proportions, and reads have no count to get wrong.
    if best.runs and np.count_nonzero(commoner := _commoner(request.pi)) > 1:
        best = replace(best, if_commoner=_stress(request, chosen, commoner, Stream.COMMONER))
    if request.assay.name != "reads":
        best = replace(best, if_miscounted=_stress(request, chosen, request.pi, Stream.MISCOUNTED))
    return best


def _first_that_holds(
    search: Search, family: Family, offers: list[Offer], most: float
) -> tuple[Plan, Candidate] | None:
    """The plan of the first offer that succeeds with at most so many pools."""
    for offer in offers:
        if family.is_proved and (found := search.candidate(offer.recipe, offer.pools)):
            return _plan(search.request, family, found, []), found
        is_worth_it = offer.pools <= most and (
            offer is offers[-1] or search.passes(offer.recipe, offer.pools)
        )
        if is_worth_it and (measured := _measured(search, family, offer, min(most, offer.most))):
            return measured
    return None


def _measured(
    search: Search, family: Family, offer: Offer, most: float
) -> tuple[Plan, Candidate] | None:
    """Measure a confirmed design on fresh runs, and add pools if those fall short."""
    request, m = search.request, offer.pools
    while found := search.confirmed(offer.recipe, m, most):
        runs = found.fresh_runs(request, request.pi, request.runs, Stream.MEASURING)
        plan = _plan(request, family, found, [*track(runs, "Measuring", request.runs)])
        if plan.successes >= request.chance * plan.runs:
            return plan, found
        m = math.floor(found.pools * NEAR_TIE) + 1
    return None


def _plan(request: Request, family: Family, found: Candidate, runs: list[Score]) -> Plan:
    """Sum up a design and its simulated runs as a Plan."""
    recipe = found.recipe
    coupling, error = recipe.coupling, found.count_error(request)
    return Plan(
        found.design,
        None if coupling == UNCOUPLED else coupling,
        float(request.chance),
        float(request.error_rate),
        error,
        len(runs),
        sum(run.wrong <= request.allowed_errors for run in runs),
        sum(run.wrong for run in runs) / max(1, len(runs)) / request.n,
        family.name,
        assay=request.assay,
        check_pools=request.check_pools if family.is_proved else 0,
        check_misses=tested(request, recipe.size)[1:] if isinstance(recipe, Detecting) else (0, 0),
        carriers=sum(run.carriers for run in runs),
        carriers_found=sum(run.found for run in runs),
        false_calls=sum(run.false_calls for run in runs),
    )


def _alternative(plan: Plan) -> Alternative:
    return Alternative(plan.kind, plan.pools, plan.transfers, int(plan.A.sizes.max()))


def _commoner(pi: Floats) -> Floats:
    """Double the share of the rarest category, at the others' expense."""
    rarest = np.where(pi > 0, pi, np.inf).argmin()
    shares = pi * (1 - 2 * pi[rarest]) / (1 - pi[rarest])
    shares[rarest] = 2 * pi[rarest]
    return np.asarray(shares)


def _stress(request: Request, found: Candidate, pi: Floats, stream: Stream) -> Stress:
    """Simulate a few runs in which an assumption of the plan fails."""
    count = min(_STRESS_RUNS, math.ceil(_ITEMS_TO_STRESS / request.n))
    runs = [*track(found.fresh_runs(request, pi, count, stream), "Stressing the design", count)]
    failures = [run for run in runs if run.wrong > request.allowed_errors]
    mean = sum(run.wrong for run in runs) / count
    return Stress(count, count - len(failures), mean, sum(run.noticed for run in failures))
