"""From an answer to a `Recovery`: what is proved, what is likely, and what to do next."""

from dataclasses import replace

import numpy as np

from hqp_verify.decoding.algorithms.decoder import short_of_certain
from hqp_verify.lab.recovery.answers import Answer
from hqp_verify.lab.recovery.estimates import SURE, SUREST_ESTIMATE, hedged
from hqp_verify.lab.recovery.miscounts import are_few
from hqp_verify.lab.recovery.result import Recovery
from hqp_verify.lab.recovery.structure import twin_groups
from hqp_verify.model.arrays import Array, Booleans, Floats, Integers
from hqp_verify.model.design import Design


def described(
    answer: Answer, design: Design, misfit: Booleans, pi: Floats, item_pi: Floats | None
) -> Recovery:
    """Turn an answer into a Recovery, which says what is certain and what to retest."""
    consistent, exact = not misfit.any(), answer.solutions is not None
    certain = answer.allowed.sum(axis=1) == 1
    groups = np.arange(design.n) if answer.method == "detecting" else twin_groups(design)
    if item_pi is not None:
        # Items in the same pools differ if their priors do.
        keys = np.column_stack([groups, item_pi])
        groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    if not exact:
        shared = replace(answer, probabilities=_group_means(answer.probabilities, groups))
        answer = hedged(shared, SUREST_ESTIMATE)
    probabilities = short_of_certain(answer.probabilities, answer.allowed)
    twins = _group_means(np.eye(len(pi))[answer.labels], groups).max(axis=1) < 1
    if not consistent:
        twins = (np.bincount(groups)[groups] > 1) & (probabilities.max(axis=1) < 0.9)
    twins &= design.pooled
    varies = consistent & (twins | (_group_means(answer.seen, groups).astype(bool).sum(axis=1) > 1))
    chances = probabilities[np.arange(design.n), answer.labels]
    unique = None
    if exact or varies.any():
        unique = answer.solutions == 1
    few = are_few(misfit.sum(), len(misfit))
    return Recovery(
        answer.labels,
        probabilities,
        consistent=consistent,
        method=answer.method,
        unique=unique,
        feasible=consistent or None,
        unpooled=indices(~design.pooled),
        twins=_twins(groups, twins),
        ambiguous=indices(varies & ~twins & design.pooled),
        pools_needed=None,
        exact=exact,
        solutions=answer.solutions,
        certain=indices(certain),
        retest=indices(~certain & (exact | (chances < SURE))),
        misfit=indices(misfit),
        recheck=indices(misfit & few),
        fits_most=consistent,
        pi=pi,
    )


def _group_means(table: Array, groups: Integers) -> Floats:
    """Replace each item's row by its group's mean, as items in the same pools are alike."""
    sizes = np.bincount(groups)
    means = np.column_stack([np.bincount(groups, column) / sizes for column in table.T])
    return np.asarray(means[groups])


def _twins(groups: Integers, chosen: Booleans) -> tuple[tuple[int, ...], ...]:
    members: dict[int, list[int]] = {}
    for i in indices(chosen):
        members.setdefault(int(groups[i]), []).append(i)
    return tuple(map(tuple, members.values()))


def indices(chosen: Booleans) -> tuple[int, ...]:
    return tuple(np.flatnonzero(chosen).tolist())
