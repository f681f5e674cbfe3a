"""What is known about some items once a method has finished with them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hqp_verify.decoding.algorithms.exact_bp import IMPOSSIBLE
from hqp_verify.model.arrays import Booleans, Floats, Integers

# A whole design is said to be decoded by the first of these that any of its parts needed.
METHODS = "amp+milp", "amp", "bp+milp", "bp", "milp", "detecting", "exact"


@dataclass(frozen=True, eq=False)
class Answer:
    """Labels with their probabilities, and what is proved about them.

    `allowed` is False where a category is proved impossible, and `seen` is True where a labelling
    that fits has shown it. `solutions` is their number if the probabilities are the exact
    posterior, and None if they are estimates.
    """

    labels: Integers
    probabilities: Floats
    allowed: Booleans
    seen: Booleans
    solutions: int | None
    method: str

    @property
    def fits(self) -> bool:
        return bool(self.seen.any(axis=1).all())

    def with_fit(self, labels: Integers) -> "Answer":
        """Return this answer with other labels, which are known to fit."""
        return replace(self, labels=labels, seen=self.seen | indicators(labels, self.seen.shape[1]))


def joined(allowed: Booleans, pieces: Iterable[tuple[Integers, Answer]]) -> Answer:
    """One answer from those for independent groups of items. The other items are settled."""
    labels, probabilities = allowed.argmax(axis=1), allowed.astype(float)
    allowed, seen = allowed.copy(), allowed.copy()
    solutions: int | None = 1
    methods = set()
    for items, piece in pieces:
        labels[items], probabilities[items] = piece.labels, piece.probabilities
        allowed[items], seen[items] = piece.allowed, piece.seen
        solutions = solutions * piece.solutions if solutions and piece.solutions else None
        methods.add(piece.method)
    method = min(methods, key=METHODS.index, default="exact")
    return Answer(labels, probabilities, allowed, seen, solutions, method)


def unproved(probabilities: Floats, allowed: Booleans, method: str) -> Answer:
    """An answer from estimated probabilities, of which none that is allowed is 0."""
    weights = (probabilities + IMPOSSIBLE) * allowed
    weights /= weights.sum(axis=1, keepdims=True)
    return Answer(weights.argmax(axis=1), weights, allowed, np.zeros_like(allowed), None, method)


def indicators(labels: Integers, d: int) -> Booleans:
    return np.asarray(labels[..., None] == np.arange(d))


def log_prior(pi: Floats) -> Floats:
    """log π, with 0 for a category that cannot occur, and is therefore never looked up."""
    return np.log(np.where(pi > 0, pi, 1.0))
