"""What `design_pools` returns, and its summary."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from hqp_verify.lab.planning.assays import Assay
from hqp_verify.lab.planning.families import FAMILIES
from hqp_verify.model.design import Design
from hqp_verify.model.numbers import success_interval
from hqp_verify.model.setting import Coupling
from hqp_verify.runtime.results import JsonObject, Readable, Row, draw, rows_of

# More would not fit in the pixels of a picture.
_SHOWN_POOLS, _SHOWN_ITEMS = 200, 500


@dataclass(frozen=True)
class Alternative:
    """The best design of a family that lost. It was simulated on a few hard runs at most."""

    kind: str
    pools: int
    transfers: int
    largest_pool: int


@dataclass(frozen=True)
class Stress:
    """Simulations in which an assumption fails. In `noticed` of the failures, `decode` warns."""

    runs: int
    successes: int
    mean_wrong: float
    noticed: int


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Readable):
    """The design `A` succeeded in `successes` of `runs`, which were drawn after it was chosen.

    A run succeeds if at most `error_rate` of the labels are wrong. `coupling` is None for an
    ordinary design. A detecting matrix is proved to succeed, and has no runs. `if_commoner` is for
    a rarest category twice as common as stated, and `if_miscounted` for one count off by one.

    The runs held so many `carriers` in all. Of those, `carriers_found` were called carriers, and so
    were `false_calls` other items.
    """

    A: Design
    coupling: Coupling | None
    chance: float
    error_rate: float
    count_error: float
    runs: int
    successes: int
    mean_error_rate: float
    kind: str
    assay: Assay
    alternatives: tuple[Alternative, ...] = ()
    if_commoner: Stress | None = None
    if_miscounted: Stress | None = None
    check_pools: int = 0
    carriers: int = 0
    carriers_found: int = 0
    false_calls: int = 0
    # Of the simulated miscounts that fool a detecting matrix: those its check pools miss, and all.
    check_misses: tuple[int, int] = (0, 0)

    @property
    def share_found(self) -> float | None:
        """The share of the carriers that were found, if the runs had any."""
        return self.carriers_found / self.carriers if self.carriers else None

    @property
    def share_false(self) -> float | None:
        """The share of the items called carriers that were not, if any were called."""
        called = self.carriers_found + self.false_calls
        return self.false_calls / called if called else None

    @property
    def pools(self) -> int:
        return self.A.shape[0]

    @property
    def transfers(self) -> int:
        """The pipetting steps: one for each item in each of its pools."""
        return int(self.A.sizes.sum())

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95 % interval for the chance of success, rounded outwards."""
        return success_interval(self.successes, self.runs, 3) if self.runs else (1.0, 1.0)

    def as_dict(self) -> JsonObject:
        goal = "chance", "error_rate", "count_error"
        outcome = "runs", "successes", "interval", "mean_error_rate", "share_found", "share_false"
        names = "kind", "pools", "transfers", "coupling", "check_pools", *goal, *outcome
        stresses = {"if_commoner": self.if_commoner, "if_miscounted": self.if_miscounted}
        return {name: getattr(self, name) for name in names} | {
            "measured": self.assay.name,
            "n": self.A.n,
            "kappa": self.pools / self.A.n,
            "largest_pool": int(self.A.sizes.max()),
            "alternatives": [*map(asdict, self.alternatives)],
            **{name: stress and asdict(stress) for name, stress in stresses.items()},
        }

    def __str__(self) -> str:
        return "\n".join([*self._design(), *self._chance(), *self._stresses(), *self._others()])

    def _design(self) -> Iterator[str]:
        n, largest = self.A.n, self.A.sizes.max()
        kind = FAMILIES[self.kind].description
        if self.coupling is not None:
            kind += f" with coupling {self.coupling}"
        if self.check_pools:
            kind += ", with check pools"
        pools = "1 pool" if self.pools == 1 else f"{self.pools:,} pools"
        yield f"Run {pools} for {n:,} items (κ = {self.pools / n:.3g}): {kind}."
        yield f"That takes {self.transfers:,} transfers, and the largest pool holds {largest:,}."
        if largest == 1:
            yield "Pooling saved nothing here, so each item is measured alone."
        if self.coupling is not None:
            yield "Keep the pools and the items in this order: it shows `decode` the bands."
        yield self.assay.instructions

    def _chance(self) -> Iterator[str]:
        """Yield the sentences that state the chance of success, and what it assumes."""
        if not self.runs:
            yield "Its counts determine every labelling, so it needs no simulation."
            danger = "and go unnoticed"
            missed, fooled = self.check_misses
            if fooled:
                danger = (
                    f"but the check pools missed {missed:,} of {fooled:,} simulated such counts"
                )
            elif self.check_pools:
                danger = f"but on average check pools miss 1 in {2**self.check_pools:,} of those"
            yield f"It needs EXACT counts: one wrong count can spoil many labels, {danger}."
            return
        low, high = self.interval
        share = f"At most {100 * self.error_rate:g}% of the labels were wrong"
        goal = share if self.error_rate else "Every label was right"
        bound = f"at least {low:.1%}" if high == 1 else f"between {low:.1%} and {high:.1%}"
        yield f"{goal} in {self.successes} of {self.runs} new simulations of this design."
        yield f"So, with 95% confidence, its chance of that is {bound}."
        if low < self.chance:
            yield f"It could be below {100 * self.chance:g}%; more runs would narrow that."
        if self.assay.name == "reads" and self.share_found is not None:
            yield (
                f"It found {self.carriers_found:,} of their {self.carriers:,} carriers "
                f"({self.share_found:.1%}), and made {self.false_calls:,} false calls "
                f"({self.share_false or 0:.1%} of its calls)."
            )
        if self.count_error:
            yield f"Each count was given Gaussian noise, with SD {self.count_error:.3g}."
        yield "The items' categories were taken as independent, in the proportions given."

    def _stresses(self) -> Iterator[str]:
        for stress, case in (
            (self.if_commoner, "the rarest category is twice as common"),
            (self.if_miscounted, "one count is off by one"),
        ):
            if stress:
                failures = stress.runs - stress.successes
                line = (
                    f"If {case}, it succeeded in {stress.successes} of {stress.runs} runs, with "
                    f"{stress.mean_wrong:,.1f} wrong labels on average."
                )
                if failures and stress is self.if_miscounted and not self.count_error:
                    line += f" `decode` warned in {stress.noticed} of the {failures} failures."
                yield line

    def _others(self) -> Iterator[str]:
        if self.alternatives:
            yield "The runners-up:"
        for other in self.alternatives:
            about = "" if FAMILIES[other.kind].is_proved else "about "
            yield (
                f"  {other.kind}: {about}{other.pools:,} pools, {other.transfers:,} transfers, "
                f"largest pool {other.largest_pool:,}"
            )


@rows_of.register
def _rows(plan: Plan) -> list[Row]:
    return [{k: v for k, v in plan.as_dict().items() if not isinstance(v, list | dict)}]


@draw.register
def _draw(plan: Plan, ax: Any) -> None:
    shown = plan.A.rows(0, min(plan.pools, _SHOWN_POOLS))[:, :_SHOWN_ITEMS]
    ax.imshow(shown, cmap="Blues", aspect="auto", interpolation="nearest")
    corner = "" if shown.shape == plan.A.shape else " (a corner)"
    title = f"{plan.pools:,} pools for {plan.A.n:,} items{corner}"
    ax.set(xlabel="item", ylabel="pool", title=title)
