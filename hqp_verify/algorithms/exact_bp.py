"""Exact belief propagation, equations (20) and (21), for pools with few possible histograms."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hqp_verify.algorithms.posterior import Iterate, Problem, softmax
from hqp_verify.errors import InputError
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.runtime.compiled import kernel
from hqp_verify.runtime.memory import require_memory

MAX_POOL_SIZE = 200
MAX_STATES = 20_000_000
# Stands for probability 0, so that a message can be divided out again.
IMPOSSIBLE = 1e-300


def exact_bp(problem: Problem) -> Iterator[Iterate]:
    """The marginals from t = 1. On a tree they reach the exact posterior."""
    design = problem.design
    caps = caps_for(problem.h, design.sizes, problem.deviation)
    if design.sizes.max() > MAX_POOL_SIZE or partial_histograms(caps, design.sizes) > MAX_STATES:
        raise InputError(
            f"these pools are past the limits of exact BP ({MAX_POOL_SIZE} items a pool, "
            f"{MAX_STATES:,} partial histograms in all); use the method amp"
        )
    members = design.entries(np.ones(design.n, bool))[1]
    logits = np.tile(np.log(problem.pi), (design.n, 1))
    for marginals in beliefs(members, design.sizes, problem.h, logits, deviation=problem.deviation):
        yield Iterate(marginals.T)


def caps_for(h: Any, sizes: Integers, deviation: float) -> Integers:
    """The largest true counts that are worth considering."""
    reach = np.ceil(np.maximum(h, 0) + 5 * deviation) if deviation else h
    return np.asarray(np.clip(reach, 0, sizes[:, None]), np.int64)


def partial_histograms(caps: Integers, sizes: Integers) -> float:
    """The states that one sweep visits. A pool's largest count follows from its others."""
    logs = np.log1p(caps)
    return float(sizes @ np.exp(np.minimum(logs.sum(axis=1) - logs.max(axis=1), 200)))


def beliefs(
    members: Integers,
    sizes: Integers,
    h: Any,
    prior_logits: Floats,
    *,
    in_turn: bool = False,
    damping: float = 0.0,
    miscount: float = IMPOSSIBLE,
    deviation: float = 0.0,
) -> Iterator[Floats]:
    """The (n, d) marginals after each sweep. `members` lists the items of each pool in order.

    With `in_turn`, a pool hears the messages of those before it in the same sweep. `miscount`
    is the likelihood that a pool gives to labels that do not fit it. The counts add up to the
    pools' sizes, and have Gaussian noise of this `deviation`.
    """
    logits, messages = prior_logits.copy(), np.zeros((len(members), h.shape[1]))
    caps = np.ascontiguousarray(caps_for(h, sizes, deviation))
    require_memory(8 * partial_histograms(caps, sizes) / len(h), "belief propagation")
    pools = members, sizes.astype(np.int64), caps, np.ascontiguousarray(h, float)
    while True:
        heard = logits if in_turn else logits.copy()
        kernel(_sweep)(pools, heard, logits, messages, damping, miscount, float(deviation))
        yield softmax(logits, axis=1)


def _sweep(
    pools: Any,
    heard: Any,
    logits: Any,
    messages: Any,
    damping: float,
    miscount: float,
    deviation: float,
) -> None:
    """Renew each pool's log-messages: the chance that the other members complete its histogram.

    Convolving the members' laws from both ends replaces the paper's sum of d^(k−1) terms.
    """
    members, sizes, caps, h = pools
    d, start = h.shape[1], 0
    for a in range(len(h)):
        size, largest, states = sizes[a], 0, 1
        for r in range(d):
            largest = r if caps[a, r] > caps[a, largest] else largest
        for r in range(d):
            states *= 1 if r == largest else caps[a, r] + 1
        # The partial histogram that one more item of category r makes; `states` is overflow.
        # It is unsigned, which spares each look-up a test for a negative index.
        grown, stride = np.zeros((d, states), np.uint64), 1
        squares, others = np.zeros(states), np.zeros(states)
        for r in range(d):
            for s in range(states):
                count = s // stride % (caps[a, r] + 1)
                grown[r, s] = s if r == largest else states if count == caps[a, r] else s + stride
                if r != largest:
                    squares[s] += (count - h[a, r]) ** 2
                    others[s] += count
            stride *= 1 if r == largest else caps[a, r] + 1
        nearest = np.inf
        for s in range(states):
            squares[s] += (size - others[s] - h[a, largest]) ** 2 if others[s] <= size else np.inf
            nearest = min(nearest, squares[s])
        incoming, before = np.zeros((size, d)), np.zeros((size + 1, states + 1))
        before[0, 0] = 1.0
        for k in range(size):
            peak, total = -np.inf, 0.0
            for r in range(d):
                incoming[k, r] = heard[members[start + k], r] - messages[start + k, r]
                peak = max(peak, incoming[k, r])
            for r in range(d):
                incoming[k, r] = np.exp(incoming[k, r] - peak)
                total += incoming[k, r]
            for r in range(d):
                incoming[k, r] = share = incoming[k, r] / total
                for s in range(states):
                    before[k + 1, grown[r, s]] += before[k, s] * share
        after, earlier = np.zeros(states + 1), np.zeros(states + 1)
        for s in range(states):
            if deviation:
                after[s] = np.exp((nearest - squares[s]) / (2 * deviation**2))
            elif squares[s] == 0:
                after[s] = 1.0
        for k in range(size - 1, -1, -1):
            for r in range(d):
                chance, share = miscount, incoming[k, r]
                for s in range(states):
                    completed = after[grown[r, s]]
                    chance += before[k, s] * completed
                    earlier[s] = (earlier[s] if r else 0.0) + share * completed
                change = (1 - damping) * (np.log(chance) - messages[start + k, r])
                messages[start + k, r] += change
                logits[members[start + k], r] += change
            after, earlier = earlier, after
        start += size
