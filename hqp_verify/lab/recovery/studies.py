"""From a caller's results and priors to a study: checked once, and in whole steps of the values."""

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.lab.recovery.parts import Study
from hqp_verify.model.arrays import Deviation, Floats, Integers, Results, finite_array
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.measurement import Measurement
from hqp_verify.model.measurements.sums import Sums
from hqp_verify.model.priors import hardy_weinberg, tilted
from hqp_verify.model.setting import MAX_COUNT, count_error_option


def proportions_with_mean(steps: Integers, mean: float, n: int) -> Floats:
    """The default prior for sums. For equally spaced values it is that of Hardy and Weinberg.

    The mean is that of n items and one more, so that no category is ruled out.
    """
    most = int(steps.max())
    mean = (n * min(max(mean, 0), most) + 0.5) / (n + 1 / most)
    if most == len(steps) - 1:
        return hardy_weinberg(mean / most, most)[steps]
    return tilted(np.ones(len(steps)), steps, mean)


def proportions_of(
    design: Design, h: Results, measurement: Measurement, error: float | None, pi: object = None
) -> Floats:
    """The given π, checked against the results, or else an estimate that rules nothing out."""
    if pi is None and isinstance(measurement, Sums):
        mean = h.sum() / max(1, design.sizes.sum())
        return proportions_with_mean(measurement.steps, mean, design.n)
    prior, pooled = measurement.proportions(pi, h, design, error), design.pooled.sum()
    if pi is None and not prior.all():
        # That no pool has shown a category does not rule it out for an item in no pool.
        return np.asarray((prior * pooled + 1) / (pooled + len(prior)))
    return prior


def study_of(
    design: Design, h: Results, pi: Floats, item_pi: Floats | None, measurement: Measurement
) -> Study:
    """Make a study in which a category is ruled out for an item only where its prior is 0."""
    allowed = np.tile(pi > 0, (design.n, 1)) if item_pi is None else item_pi > 0
    return Study(h, allowed, pi, item_pi, measurement, design)


def checked_errors(count_error: object, m: int) -> Deviation | None:
    """Validate `count_error`: 0 if exact, None for "auto", else one error or one for each pool."""
    if isinstance(count_error, str) or not np.iterable(count_error):
        return count_error_option(count_error)
    errors = finite_array(count_error, "count_error")
    if errors.shape != (m,):
        raise InputError(f"count_error must be one number, or one for each of {m} pools")
    if (errors < 0).any() or errors.max() > MAX_COUNT:
        raise InputError("each count_error is a standard deviation, from 0 to 1e15")
    return errors if errors.any() else 0.0
