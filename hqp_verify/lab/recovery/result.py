"""What `recover` returns, and its summary for someone who must act on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hqp_verify.lab.sequencing.rates import MEANINGS, settings_lines
from hqp_verify.model.arrays import Floats, Integers
from hqp_verify.model.numbers import rounded_probabilities, significant
from hqp_verify.runtime.results import Readable, Row, draw, rows_of

SHOWN = 50
_METHODS = {
    "exact": "deduction and exhaustive search",
    "detecting": "the arithmetic of a detecting matrix",
    "milp": "integer programming",
    "bp": "belief propagation (BP)",
    "bp+milp": "belief propagation (BP), with a search for labels that fit",
    "amp": "message passing (AMP)",
    "amp+milp": "message passing (AMP), with a search for labels that fit",
}
_YES_OR_NO = (
    "The labels do NOT reproduce every count, and should not be used.\n"
    "The results look like yes/no results, typed as 1 and 0. No labelling at all fits them as "
    "counts, but one does if 1 means one or more. That is a different problem (group testing), "
    "and decode needs the number of positive items in each pool.\n"
    "If they are yes/no results, only these items are in no negative pool. Retest them: {}."
)


@dataclass(frozen=True)
class NoiseTest:
    """The χ² test of the residuals against the noise.

    The noise may have been `estimated`, and may be that of only `one_count` in two.
    """

    estimated: bool
    one_count: bool
    chi_square: float
    freedom: int
    p_value: float
    # Whether each pool had an error of its own.
    by_pool: bool = False
    doubt: str = ""


@dataclass(frozen=True, repr=False, eq=False)
class Recovery(Readable):
    """Labels, and what can be said of them. docs/lab/decoding.md explains each field.

    A probability is 0 or 1 only where that is proved. `unique` and `feasible` are None where
    they were not decided. Items and pools count from 0.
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
    pi: Floats
    exact: bool = False
    solutions: int | None = None
    certain: tuple[int, ...] = ()
    retest: tuple[int, ...] = ()
    misfit: tuple[int, ...] = ()
    recheck: tuple[int, ...] = ()
    fits_most: bool = False
    count_error: float = 0.0
    noise_test: NoiseTest | None = None
    yes_no: bool = False
    # What a pool reports: "count", "sum" or "reads". The next five fields are for reads.
    reported: str = "count"
    spread: float | None = None
    misread: float | None = None
    frequency: float | None = None
    estimated: tuple[str, ...] = ()
    too_common: bool = False
    # For a detecting matrix, the further pools, which check its counts.
    spare_pools: int = 0

    @property
    def expected_errors(self) -> float:
        """How many of the labels are wrong, on average, if the probabilities are right."""
        return float((1 - self.probabilities[np.arange(len(self.labels)), self.labels]).sum())

    def summary(
        self,
        items: list[str] | None = None,
        pools: list[str] | None = None,
        categories: list[str] | None = None,
    ) -> str:
        """Say in plain words what was found. Things are numbered from 0 unless they are named."""
        d = self.probabilities.shape[1]
        kinds = _Names(categories or [f"category {r}" for r in range(d)])
        if self.yes_no:
            cause = _YES_OR_NO.format(_Names(items).of(self.retest))
            return "\n".join([cause, *(self._pools(_Names(pools)) if self.recheck else ())])
        return "\n".join(
            [
                *(self._verdict() if self.noise_test is None else self._noise(self.noise_test)),
                *self._pools(_Names(pools)),
                *self._items(_Names(items), kinds),
                *self._design(_Names(items)),
            ]
        )

    def __str__(self) -> str:
        return self.summary()

    def _verdict(self) -> Iterator[str]:
        """Yield the sentences on whether exact results fit, and whether the solution is unique."""
        verb = "reproduce" if self.consistent else "do NOT reproduce"
        yield f"The labels {verb} every {self.reported}. Method: {_METHODS[self.method]}."
        if self.unique:
            yield "The solution is unique: no other labelling fits."
            if self.method == "detecting" and not self.spare_pools:
                yield "This design has no pool to spare: a wrong count could pass unnoticed."
        elif self.solutions is not None:
            count = self.solutions
            number = f"{count:,}" if count < 10**15 else f"about {significant(count, 3)}"
            yield f"The solution is not unique: {number} labellings fit, and this is one of them."
            shares = ", ".join(f"{p:.3g}" for p in self.pi)
            yield f"The probabilities are exact, for categories in the proportions {shares}."
        elif self.feasible is False:
            yield f"No labelling at all fits these {self.reported}s: there is an error in the data."
            yield "So the probabilities are estimates, and nothing is certain."
        else:
            if self.consistent:
                yield (
                    "Uniqueness was not decided."
                    if self.unique is None
                    else "The solution is not unique: other labellings fit too."
                )
            yield (
                "The probabilities are estimates, but for those of 0 and 1: the search was cut "
                "short by the time limit or the size of the design."
            )
        if self.expected_errors >= 0.05 and self.feasible is not False and not self.recheck:
            yield f"About {self.expected_errors:,.1f} of the labels are expected to be wrong."

    def _noise(self, test: NoiseTest) -> Iterator[str]:
        """Yield the sentences on the noise that was assumed, and on the test of the residuals."""
        verb = "explains" if self.consistent else "does NOT explain"
        yield f"The noise {verb} what the labels leave over. Method: {_METHODS[self.method]}."
        yield from self._reads() if self.reported == "reads" else [self._gaussian(test)]
        yield f"The proportions are taken as {', '.join(f'{p:.3g}' for p in self.pi)}."
        p = test.p_value
        beyond = "p < 0.001" if p < 0.001 else "p > 0.99"
        chance = f"p = {p:.2g}" if 0.001 <= p <= 0.99 else beyond
        yield (
            f"Tested: the residuals' χ² = {test.chi_square:,.1f} on {test.freedom:,} degrees of "
            f"freedom ({chance}), and each pool for standing out, both at the level 0.001."
        )
        yield "With noise nothing is proved, and every probability is an estimate."
        if not self.consistent:
            yield test.doubt or (
                "There may be too few pools for this noise, more noise, or a wrong count."
            )
        yield f"About {self.expected_errors:,.1f} of the labels are expected to be wrong."

    def _gaussian(self, test: NoiseTest) -> str:
        if test.by_pool:
            return f"It is taken as Gaussian, with each pool's SD: about {self.count_error:.3g}."
        source = "estimated from the data" if test.estimated else "as given"
        which = "the one measured count of each pool" if test.one_count else f"each {self.reported}"
        return f"It is taken as Gaussian, with SD {self.count_error:.3g} in {which}, {source}."

    def _reads(self) -> Iterator[str]:
        yield from settings_lines({name: getattr(self, name) for name in MEANINGS}, self.estimated)
        if self.too_common:
            yield "The allele is too common for these pools and reads, so no label is sure."

    def _pools(self, pools: "_Names") -> Iterator[str]:
        """Yield the sentences on which pools to recheck, or on there being too few."""
        if self.recheck:
            best = " No labelling fits more pools." if self.fits_most else ""
            fault = "that stand out" if self.noise_test else "that these labels do not fit"
            missed = pools.distinct(sorted(set(self.misfit) & set(self.recheck)) or self.recheck)
            yield f"Recheck the pools {fault}: {pools.of(missed)}.{best}"
            if others := pools.distinct([*missed, *self.recheck])[len(missed) :]:
                yield f"The error could as well be in other pools, such as: {pools.of(others)}."
        elif self.misfit:
            yield f"The labels miss {len(self.misfit):,} pools: too many to point to a wrong count."
        if self.pools_needed is not None:
            low, high = self.pools_needed
            amount = f"more than about {low:,}" if low == high else f"between {low:,} and {high:,}"
            yield (
                f"There are too few pools. State evolution predicts that {amount} random "
                "pools would be needed; small or structured designs can need more."
            )

    def _items(self, items: "_Names", kinds: "_Names") -> Iterator[str]:
        """List the certain, likely and doubtful items. The commonest category is only counted."""
        n, d = self.probabilities.shape
        common = int(self.probabilities.sum(axis=0).argmax())
        certain, retest = np.array(self.certain, int), np.array(self.retest, int)
        likely = np.setdiff1d(np.arange(n), np.concatenate([certain, retest]))
        for heading, group in ("Certain", certain), ("Very likely, but not proved", likely):
            if len(group):
                yield f"{heading}: {_counted(len(group))}."
            for r in sorted(range(d), key=lambda r: r == common):
                if len(members := group[self.labels[group] == r]):
                    names = "" if r == common or len(members) > 4 * SHOWN else items.of(members)
                    yield f"  {kinds.of([r])}: {names or _counted(len(members))}"
        if len(retest):
            when = " once the pools are rechecked, if still in doubt" if self.recheck else ""
            yield f"Retest{when}: {_counted(len(retest))}."
            yield from self._suspects(retest, common, items, kinds)
            if items.names:
                yield (
                    "To enter a retest, add a row to the results with the item's name in place of "
                    "a pool's, and decode again."
                )
            else:
                yield "To enter a retest, add a pool that holds the item alone, and decode again."

    def _suspects(
        self, retest: Integers, common: int, items: "_Names", kinds: "_Names"
    ) -> Iterator[str]:
        chances = rounded_probabilities(self.probabilities[retest], 3)
        for r in (r for r in range(chances.shape[1]) if r != common):
            order = np.argsort(-chances[:, r], kind="stable")
            # Where nothing can look sure, the least likely items are not worth naming.
            order = order[chances[order, r] > (0 if self.exact else 0.02)]
            if len(order):
                entries = [f"{items.of([retest[k]])} ({chances[k, r]:g})" for k in order[:SHOWN]]
                yield f"  chance of {kinds.of([r])}: {_listed(entries, len(order))}"

    def _design(self, items: "_Names") -> Iterator[str]:
        if self.unpooled:
            yield f"In no pool, so only guessed: {items.of(self.unpooled)}."
        for group in self.twins[:10]:
            yield f"In exactly the same pools, so their labels could be swapped: {items.of(group)}."
        if self.twins[10:]:
            yield f"There are {len(self.twins) - 10:,} more such groups."


@rows_of.register
def _rows(result: Recovery) -> Iterator[Row]:
    from hqp_verify.reporting.frames import label_rows

    return label_rows(result.labels, result.probabilities)


@draw.register
def _draw(result: Recovery, ax: Any) -> None:
    from hqp_verify.reporting.plots import draw_labels

    draw_labels(ax, result.probabilities, result.certain)


@dataclass(frozen=True)
class _Names:
    """Spells indices by the user's names, or as numbers if there are none."""

    names: list[str] | None

    def distinct(self, indices: Sequence[int]) -> list[int]:
        """Keep the first index of each name, since a pool that was measured twice has two rows."""
        firsts: dict[object, int] = {}
        for i in indices:
            firsts.setdefault(self.names[i] if self.names else i, i)
        return list(firsts.values())

    def of(self, indices: Sequence[int] | Integers) -> str:
        shown = [repr(self.names[i])[1:-1] if self.names else str(i) for i in indices[:SHOWN]]
        return _listed(shown, len(indices))


def _listed(shown: list[str], total: int) -> str:
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def _counted(items: int) -> str:
    return "1 item" if items == 1 else f"{items:,} items"
