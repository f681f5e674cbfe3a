"""Where to start SE so as to reach each of its stable fixed points.

At a fixed point some categories are told apart, and others are mixed. So each start is the noise
that is left when an item's *class* in some partition is known, and nothing more.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from hqp_verify.errors import AccuracyError
from hqp_verify.model.arrays import Floats
from hqp_verify.theory.evolution.step import EvolutionStep
from hqp_verify.theory.thresholds.continuation import Point, settle
from hqp_verify.theory.thresholds.points.states import branch_of, next_noise, state_of

# Up to this many categories, every partition is tried.
_FEW = 4
# States that differ by less are the same fixed point.
SAME = 1e-3
Classes = list[list[int]]


def starts(step: EvolutionStep, every_partition: bool) -> list[Floats]:
    """States at κ = 1, from knowing nothing to knowing all but a pair.

    Unless `every_partition` is asked for, only the commonest or the closest categories are mixed.
    """
    pi = step.model.prior.pi
    order = sorted(step.model.prior.considered, key=lambda r: -pi[r])
    if every_partition and len(order) <= _FEW:
        partitions = [classes for classes in _partitions(order) if len(classes) < len(order)]
    else:
        partitions = [[order[:k]] for k in range(len(order), 1, -1)][:: 1 + len(order) // 8]
        partitions += _clusters(step, order) if step.model.sums else []
    return [state_of(next_noise(step, _error_within(step, classes))) for classes in partitions]


def informed(step: EvolutionStep) -> Floats:
    """The state at κ = 1 when every label is known, and only the noise of the counts is left."""
    return state_of(next_noise(step, np.zeros_like(step.floor)))


def limit_from(step: EvolutionStep, start: Floats, kappa: float) -> Floats:
    """The stable fixed point that SE reaches at this κ, from a state at κ = 1."""
    branch = branch_of(step, 0)
    shift = np.log(kappa) * branch.unit

    def one_step(state: Floats) -> Point:
        image = branch.image(state) - shift
        return Point(image, kappa, float(np.abs(image - state).max()))

    def restrain(image: Floats, correction: Floats) -> Floats:
        # A long leap could cross into the basin of another fixed point.
        return image - correction / max(1.0, 10 * float(np.abs(correction).max()))

    found = settle(one_step, start - shift, 10 * branch.tolerance, restrain, 3000, only_stable=True)
    if found is None:
        raise AccuracyError(f"SE does not settle at κ = {kappa:.6g}, which is too near a fold")
    return found.state


def _partitions(members: list[int]) -> Iterator[Classes]:
    """Every way to split these categories into classes, starting with the one class of all."""
    if not members:
        yield []
        return
    for classes in _partitions(members[1:]):
        for k, joined in enumerate(classes):
            yield [*classes[:k], [members[0], *joined], *classes[k + 1 :]]
        yield [[members[0]], *classes]


def _clusters(step: EvolutionStep, members: list[int]) -> list[Classes]:
    """The partitions that join the categories whose values are closer than each of a few gaps."""
    from scipy.cluster.hierarchy import fcluster, linkage

    tree = linkage(step.model.measurement.vectors[members], "single")
    gaps = [gap for gap, wider in itertools.pairwise(tree[:, 2]) if wider > 1.01 * gap]
    labellings = (fcluster(tree, gap, "distance") for gap in gaps[:: 1 + len(gaps) // 8])
    return [[np.compress(ids == k, members).tolist() for k in set(ids)] for ids in labellings]


def _error_within(step: EvolutionStep, classes: Classes) -> Floats:
    """The covariance of an item's vector, given its group and which of these classes it is in."""
    prior, error = step.model.prior, np.zeros_like(step.floor)
    for pi, members in itertools.product(prior.weights[:, None] * prior.truth, classes):
        if (mass := pi[members].sum()) > 0:
            vectors = step.points.coordinates[members]
            deviations = vectors - pi[members] @ vectors / mass
            error += deviations.T * pi[members] @ deviations
    return error
