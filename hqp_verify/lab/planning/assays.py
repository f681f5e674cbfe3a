"""What the laboratory will measure in each pool, and how a simulation measures and decodes it."""

from typing import NamedTuple

import numpy as np

from hqp_verify.errors import InputError, LimitError
from hqp_verify.lab.recovery.budget import WorkBudget
from hqp_verify.lab.recovery.recover import best_labels
from hqp_verify.lab.sequencing.decoder import Caller
from hqp_verify.lab.sequencing.model import Sequencing, checked_dosages, checked_settings
from hqp_verify.model.arrays import Integers
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.measurements.measurement import Measurement
from hqp_verify.model.measurements.sums import Sums, checked_sums
from hqp_verify.model.numbers import positive

# What a plan for reads assumes unless it is told, and the deepest that it simulates.
USUAL_SPREAD, MISREAD, MOST_DEPTH = 0.2, 0.002, 100_000


class Trial(NamedTuple):
    """One simulation. `searches` holds the seconds of exact search to try, the shortest first."""

    design: Design
    labels: Integers
    rng: np.random.Generator
    error: float
    searches: tuple[float, ...]
    is_miscounted: bool
    # Only the runs that choose a design may cut corners.
    is_final: bool


class Outcome(NamedTuple):
    """The decoded labels of a trial. They are `noticed` if they do not fit, so `decode` warns."""

    labels: Integers
    noticed: bool = False


def decoded(assay: Measurement, trial: Trial) -> Outcome:
    """Simulate the results of a trial, and decode them as `decode` would."""
    if isinstance(assay, Sequencing):
        return _called(assay, trial)
    in_steps, unit = assay.in_steps
    error = trial.error / unit
    h = in_steps.results(trial.design, trial.labels)
    if trial.is_miscounted:
        h = in_steps.miscounted(h, trial.rng)
    h = in_steps.measured(h, trial.design, error, "gaussian", trial.rng)
    for seconds in trial.searches:
        budget = WorkBudget(seconds)
        labels, noticed = best_labels(trial.design, h, error, budget, trial.is_miscounted, in_steps)
        # A longer search is spent only where the short one found nothing that fits.
        if not noticed:
            break
    return Outcome(labels, noticed)


def _called(sequencing: Sequencing, trial: Trial) -> Outcome:
    reads = sequencing.reads(trial.design, trial.labels, trial.rng)
    caller = Caller(trial.design, Sums(sequencing.table), None, None)
    if trial.is_final:
        sequencing = caller.sequencing([reads], sequencing.spread, None)
    return Outcome(caller.call(reads, sequencing).answer.labels)


def checked_assay(
    pi: object, d: int, values: object, depth: object, spread: object, every_count: bool
) -> Measurement:
    """The measurement that these keywords of `design_pools` describe."""
    if depth is None and spread is not None:
        raise InputError("the spread of the amounts is for reads: give their depth too")
    if values is None and depth is None:
        if d > 2 and not every_count:
            raise InputError("one count is enough only for two categories")
        return Histogram(d, every_count)
    if depth is None:
        return checked_sums(values, d, pi)
    dosages = checked_dosages(range(d) if values is None else values, d, pi)
    if (reads := positive(depth, "the depth")) > MOST_DEPTH:
        raise LimitError(f"the depth is past the limit of {MOST_DEPTH:,} reads for each item")
    given = checked_settings(spread, None)["spread"]
    return Sequencing(dosages.table, USUAL_SPREAD if given is None else given, MISREAD, reads)
