"""`design_pools`: which pools to run, and their chance of success as measured by simulation."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.model.design import MAX_DECODED_CATEGORIES, Design, as_design
from hqp_verify.model.instances import MAX_SEED
from hqp_verify.model.numbers import brief, exact, probability, whole, whole_seed
from hqp_verify.model.proportions import proportions
from hqp_verify.model.setting import UNCOUPLED, Coupling, count_error_option, setting
from hqp_verify.planning.layouts import MOST_BYTES, coupling_for
from hqp_verify.planning.trials import Trials
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.results import Readable

MAX_ITEMS, MAX_CHANCE, CONFIDENCE = 2_000_000, Fraction(999, 1000), 0.95
MOST_POOLS_AN_ITEM = 8
_LARGEST_PILOT = 20_000


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Readable):
    """The design `A` succeeded in `successes` of `runs`, which were drawn after it was chosen.

    A run succeeds if at most `error_rate` of the labels are wrong. `coupling` is None for an
    ordinary design.
    """

    A: Design
    coupling: Coupling | None
    chance: float
    error_rate: float
    count_error: float
    runs: int
    successes: int
    mean_error_rate: float

    @property
    def pools(self) -> int:
        return self.A.shape[0]

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95 % interval for the chance of success, rounded outwards."""
        from scipy.special import betaincinv

        wins, losses, tail = self.successes, self.runs - self.successes, (1 - CONFIDENCE) / 2
        low = betaincinv(wins, losses + 1, tail) if wins else 0
        high = betaincinv(wins + 1, losses, 1 - tail) if losses else 1
        return math.floor(1000 * low) / 1000, math.ceil(1000 * high) / 1000

    def as_dict(self) -> dict[str, Any]:
        names = (
            "pools coupling chance error_rate count_error runs successes interval mean_error_rate"
        )
        sizes = {
            "n": self.A.n,
            "kappa": self.pools / self.A.n,
            "largest_pool": int(self.A.sizes.max()),
        }
        return {name: getattr(self, name) for name in names.split()} | sizes

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> list[str]:
        n, (low, high), largest = self.A.n, self.interval, self.A.sizes.max()
        kind = "no coupling" if self.coupling is None else f"coupling {self.coupling}"
        goal = (
            f"At most {100 * self.error_rate:g}% of the labels were wrong"
            if self.error_rate
            else "Every label was right"
        )
        bound = f"at least {low:.1%}" if high == 1 else f"between {low:.1%} and {high:.1%}"
        lines = [
            f"Run {self.pools:,} pools for {n:,} items (κ = {self.pools / n:.3g}), with {kind}. "
            f"The largest holds {largest:,}.",
            f"{goal} in {self.successes} of {self.runs} new simulations of this design.",
            f"So, with 95% confidence, its chance of that is {bound}.",
        ]
        if low < self.chance:
            lines.append(
                f"That leaves room for less than {100 * self.chance:g}%; more runs would narrow it."
            )
        if largest == 1:
            lines.append("Pooling saved nothing here, so each item is measured alone.")
        if self.count_error:
            lines.append(f"Each count was given Gaussian noise, with SD {self.count_error:.3g}.")
        if self.coupling is not None:
            lines.append("Keep the pools and the items in this order: it shows `decode` the bands.")
        assumed = "The items' categories were taken as independent, in the proportions given."
        return [*lines, assumed]


def design_pools(
    n: Any,
    pi: Any,
    *,
    chance: Any = 0.95,
    error_rate: Any = None,
    noise: Any = 0,
    count_error: Any = None,
    max_pool_size: Any = None,
    runs: Any = None,
    seed: Any = 0,
) -> Plan:
    """Few pools that get all but `error_rate` of n labels right, with this `chance`.

    The noise is a Δ, or a `count_error` in counts. The error rate is 0 by default; with noise
    it is 1 %, or a tenth of that of guessing if that is less.
    """
    n, p = whole(n, "n", 2, MAX_ITEMS), proportions(pi)
    whole(len(p), "d", 2, MAX_DECODED_CATEGORIES)
    if (wanted := probability(chance, "the chance")) > MAX_CHANCE:
        raise InputError("the chance is past the limit of 0.999")
    level, error = float(setting(noise).noise), count_error_option(count_error)
    if error is None or (level and error):
        raise InputError("give the noise either as Δ or as a count error, and as a number")
    limit = (
        None if max_pool_size is None else whole(max_pool_size, "the largest pool size", 1, 10**12)
    )
    rate = _error_rate(error_rate, 1 - p.max(), bool(level or error))
    needed = math.ceil(5 / (1 - wanted))
    runs = (
        max(5, min(max(100, needed), 1_800_000 // n))
        if runs is None
        else whole(runs, "runs", 1, 10**6)
    )
    trials = Trials(p, level, error, rate, limit, np.random.default_rng(whole_seed(seed, MAX_SEED)))
    m, coupling = _pilot(trials, n)
    streak = min(needed, max(runs, 5, 300_000 // n))
    # A short streak says little about the tail, so it starts from higher up.
    m = math.ceil(m * (1.02 if streak > needed / 2 else 1.05))
    while True:
        design = _design(trials, m, n, coupling)
        label = f"Trying {design.shape[0]:,} pools"
        wins = next(
            (
                k
                for k in track(range(streak), label, streak)
                if not trials.succeeds(design, coupling)
            ),
            streak,
        )
        if wins == streak:
            wrong = np.array(
                [trials.wrong(design, coupling) for _ in track(range(runs), "Measuring", runs)]
            )
            if (successes := int((wrong <= math.floor(rate * n)).sum())) >= wanted * runs:
                return Plan(
                    design,
                    None if coupling == UNCOUPLED else coupling,
                    float(wanted),
                    float(rate),
                    trials.error(design, coupling),
                    runs,
                    successes,
                    float(wrong.mean() / n),
                )
        m = math.ceil(m * (1.04 if wins < 3 else 1.02))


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


def _design(trials: Trials, m: int, n: int, coupling: Coupling) -> Design:
    if m >= n and not (trials.noise or trials.count_error):
        from scipy.sparse import eye_array

        return as_design(eye_array(n, dtype=bool))
    if m > MOST_POOLS_AN_ITEM * n:
        raise AccuracyError(
            f"even {MOST_POOLS_AN_ITEM} pools for each item are too few for this noise"
        )
    return trials.design(m, n, coupling)


def _pilot(trials: Trials, n: int) -> tuple[int, Coupling]:
    """The kind of design that needs fewer pools, and about where it starts to succeed."""
    few = min(n, _LARGEST_PILOT)
    # Noise of a fixed size matters as much as at n only if it shrinks as the pools do.
    shrunk = min(trials.limit or n, few // 2) / min(trials.limit or n, n // 2)
    scaled = replace(trials, count_error=trials.count_error * math.sqrt(shrunk))
    ordinary = math.ceil(_halfway(scaled, few, UNCOUPLED, few // 4) * n / few)
    if (coupling := coupling_for(n, ordinary, trials.limit)) == UNCOUPLED:
        return ordinary, UNCOUPLED
    # A wave that crosses a few blocks crosses them all.
    short = Coupling(coupling.width, min(coupling.length, 5 * coupling.width))
    share = short.pool_blocks / coupling.pool_blocks
    items = n * short.length // coupling.length
    coupled = math.ceil(_halfway(trials, items, short, int(0.7 * ordinary * share)) / share)
    # Coupled runs scatter more, and must gain enough to pay for that, unless memory decides.
    better = coupled < 0.93 * ordinary or ordinary * n / 8 > 2 * MOST_BYTES
    return (coupled, coupling) if better else (ordinary, UNCOUPLED)


def _halfway(trials: Trials, n: int, coupling: Coupling, guess: int) -> int:
    """A staircase: down after a success, up after a failure, in steps that halve at each turn."""
    m, step, last = max(1, guess), 0.5 if coupling == UNCOUPLED else 0.12, None
    for _ in track(range(40), "Locating the threshold"):
        won = trials.succeeds(_design(trials, m, n, coupling), coupling)
        if last is not None and won != last and (step := step / 2) < 0.012:
            break
        moved = round(m * math.exp(-step if won else step))
        m, last = max(coupling.pool_blocks, min(m - 1, moved) if won else max(m + 1, moved)), won
    return m
