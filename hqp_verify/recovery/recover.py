"""AMP first; integer programming where AMP's theory does not reach."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hqp_verify.decoding.decoder import decode, fits, prior_proportions
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.design import Design, as_design, as_histograms
from hqp_verify.model.numbers import whole
from hqp_verify.model.progress import track
from hqp_verify.model.results import Readable
from hqp_verify.recovery.integer_program import Solutions, find_solutions, varying
from hqp_verify.recovery.structure import pools_needed, twin_groups

# "Small", for the integer solver: items × categories, and memberships × (categories − 1).
MAX_VARIABLES = 6000
MAX_ENTRIES = 200_000
# When AMP's labels fit, uniqueness is checked only where that is quick.
QUICK_VARIABLES = 600
DOUBTFUL_ITEMS = 60
TIME_LIMIT = 20


@dataclass(frozen=True, repr=False, eq=False)
class Recovery(Readable):
    """Labels, and what can be said of them. `method` is "amp", "milp" or "amp+milp".

    `unique` and `feasible` are None where they were not decided. `twins` are groups of items in
    exactly the same pools with different labels; `ambiguous` are other items that differ between
    labellings that fit. After a failure, `pools_needed` brackets SE's prediction.
    """

    labels: Integers
    probabilities: Floats
    consistent: bool
    method: str
    unique: bool | None
    feasible: bool | None
    unpooled: tuple[int, ...]
    twins: tuple[tuple[int, ...], ...]
    ambiguous: tuple[int, ...]
    pools_needed: tuple[int, int] | None

    def summary(self, items: list[str] | None = None) -> str:
        """For someone who has not read the paper. Items are numbered from 0 unless named."""

        def named(indices: tuple[int, ...]) -> str:
            shown = [repr(items[i])[1:-1] if items else str(i) for i in indices[:50]]
            return ", ".join(shown) + (f" and {len(indices) - 50} more" if indices[50:] else "")

        verb = "reproduce" if self.consistent else "do NOT reproduce"
        lines = [f"The labels {verb} every count. Method: {_METHODS[self.method]}."]
        if self.consistent:
            lines.append(_UNIQUENESS[self.unique])
        if self.unpooled:
            lines.append(f"In no pool, so only guessed: {named(self.unpooled)}.")
        for group in self.twins[:50]:
            lines.append(
                f"In exactly the same pools, so their labels could be swapped: {named(group)}."
            )
        if self.twins[50:]:
            lines.append(f"There are {len(self.twins) - 50} more such groups.")
        if self.ambiguous:
            lines.append(
                f"Labelled differently in other solutions: {named(self.ambiguous)}. "
                "Their probabilities are rough: shares among the solutions found."
            )
        if self.feasible is False:
            lines.append("No labelling at all fits these counts: look for an error in the data.")
        if self.pools_needed is not None:
            low, high = self.pools_needed
            amount = f"more than about {low:,}" if low == high else f"between {low:,} and {high:,}"
            lines.append(
                f"The probabilities are estimates. State evolution predicts that {amount} random "
                "pools would be needed. That holds for many items and exact counts; small or "
                "structured designs can need more."
            )
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.summary()


_METHODS = {
    "amp": "message passing (AMP)",
    "milp": "integer programming (MILP), as AMP's labels did not fit",
    "amp+milp": "message passing (AMP), with integer programming (MILP) for a few doubtful items",
}
_UNIQUENESS = {
    True: "The solution is unique: no other labelling fits.",
    False: "The solution is not unique: other labellings fit too.",
    None: "Uniqueness was not decided: the design is too large for the check, or time ran out.",
}


def recover(A: Any, h: Any, pi: Any = None, *, time_limit: int = TIME_LIMIT) -> Recovery:
    """Decode any design. The integer solver gets `time_limit` seconds; 0 turns it off."""
    seconds = whole(time_limit, "the time limit", 0, 86_400)
    design = as_design(A)
    counts = as_histograms(h, design)
    decoding, prior = decode(design, counts, pi), prior_proportions(pi, counts)
    labels, probabilities = decoding.labels, decoding.probabilities
    groups, unpooled = twin_groups(design)
    n, d = probabilities.shape
    method, found = "amp", Solutions(labels[None][: int(decoding.consistent)], False)
    small = n * d <= MAX_VARIABLES and design.sizes.sum() * (d - 1) <= MAX_ENTRIES
    if seconds and small and (not decoding.consistent or n * d <= QUICK_VARIABLES):
        known = labels if decoding.consistent else None
        for _ in track([None], f"Integer programming, for up to {seconds} s"):
            found = find_solutions(
                _columns(design, np.arange(n)), counts, groups, seconds, known, True
            )
        method = "amp" if decoding.consistent else "milp"
    elif seconds and not decoding.consistent:
        found, method = _repair(design, counts, probabilities, groups, seconds), "amp+milp"
    labellings = np.array([row for row in found.labellings if fits(design, counts, row)])
    complete = found.complete and len(labellings) == len(found.labellings)
    if not len(labellings):
        return Recovery(
            labels,
            probabilities,
            consistent=False,
            method="amp",
            unique=None,
            feasible=False if complete else None,
            unpooled=_indices(unpooled),
            twins=_twins(groups, ~unpooled & _split(probabilities, groups)),
            ambiguous=(),
            pools_needed=pools_needed(prior, n),
        )
    labellings[:, unpooled] = prior.argmax()
    varies = varying(labellings, groups)
    twins = varying(labellings[:1], groups)
    shares = _shares(labellings, groups, d)
    if method == "amp" and not complete:
        shares[~varies] = probabilities[~varies]
    shares[unpooled] = prior
    return Recovery(
        labellings[0],
        shares,
        consistent=True,
        method=method,
        unique=False if varies.any() or unpooled.any() else complete or None,
        feasible=True,
        unpooled=_indices(unpooled),
        twins=_twins(groups, twins),
        ambiguous=_indices(varies & ~twins),
        pools_needed=None,
    )


def _repair(
    design: Design, h: Integers, probabilities: Floats, groups: Integers, seconds: int
) -> Solutions:
    """Keep AMP's confident labels and solve for the rest. AMP cannot split identical items."""
    labels, d = probabilities.argmax(axis=1), h.shape[1]
    doubt = 1 - probabilities.max(axis=1)
    free = np.bincount(groups)[groups] > 1
    nothing = Solutions(labels[None][:0], False)
    if (doubt[~free] > 0.01).sum() > DOUBTFUL_ITEMS or free.sum() * d > MAX_VARIABLES:
        return nothing
    free[np.argsort(-doubt)[:DOUBTFUL_ITEMS]] = True
    fixed = np.column_stack([design.count(~free & (labels == r)) for r in range(d)])
    items = np.flatnonzero(free)
    part = find_solutions(_columns(design, items), h - fixed, groups[items], seconds, None, False)
    if not len(part.labellings):
        return nothing
    labels[items] = part.labellings[0]
    return Solutions(labels[None], False)


def _columns(design: Design, items: Integers) -> Any:
    from scipy import sparse

    return sparse.vstack([sparse.csr_array(block[:, items]) for block in design.row_blocks()])


def _shares(labellings: Integers, groups: Integers, d: int) -> Floats:
    """Each item's labels, averaged over the labellings and over its twins."""
    tally = np.zeros((groups.max() + 1, d))
    for row in labellings:
        np.add.at(tally, (groups, row), 1)
    return np.asarray(tally[groups] / tally[groups].sum(axis=1, keepdims=True))


def _split(probabilities: Floats, groups: Integers) -> NDArray[np.bool_]:
    """Twins get equal probabilities, so doubt is the sign that their labels may differ."""
    return np.asarray((np.bincount(groups)[groups] > 1) & (probabilities.max(axis=1) < 0.99))


def _twins(groups: Integers, chosen: NDArray[np.bool_]) -> tuple[tuple[int, ...], ...]:
    members: dict[int, list[int]] = {}
    for i in _indices(chosen):
        members.setdefault(int(groups[i]), []).append(i)
    return tuple(map(tuple, members.values()))


def _indices(chosen: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(np.flatnonzero(chosen).tolist())
