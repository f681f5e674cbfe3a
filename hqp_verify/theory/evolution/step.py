"""The one step of state evolution, for every model.

The prior turns the noise X on an item into the covariance of the error that is left, f(X). The
pools turn that into the next noise: X = (f(X) + Δ)/κ, which without noise is equation (4).
"""

from functools import cached_property

import numpy as np

from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.arrays import Floats
from hqp_verify.model.model import Model
from hqp_verify.model.setting import UNCOUPLED
from hqp_verify.theory.evolution.chain import received
from hqp_verify.theory.fmap.corners import Corners
from hqp_verify.theory.fmap.evaluate import MAX_MAP_CATEGORIES
from hqp_verify.theory.fmap.look import Look
from hqp_verify.theory.fmap.points import Points

_SMALLEST_SHARE = 1e-30


class EvolutionStep:
    """One step of SE for a model: `posterior.look` gives the error, and `noise_after` the next X.

    Its matrices are in the coordinates of `posterior`.
    """

    def __init__(self, model: Model, by_points: bool = False) -> None:
        check_model(model)
        self.model, self.channel = model, model.channel
        # The paper's f is preferred where it applies, since it keeps the digits of every entry.
        self._has_f = model.sums is None and model.prior.assumed is None
        self.posterior = Corners(model.prior) if self._has_f and not by_points else self.points

    @cached_property
    def points(self) -> Points:
        """The posterior that serves every model."""
        sums = self.model.sums
        return Points(self.model.prior, sums.offsets if sums else self.model.measurement.vectors)

    def look_at_points(self, Sigma: Floats) -> Look:
        """The errors that `se` would find at this noise of `points`, in a caller's coordinates.

        f is given the categories' distances. As a matrix, a decoded direction would be rounding.
        """
        if self._has_f:
            return Corners(self.model.prior).look_at(self.points.distances(Sigma))
        look = self.points.look(Sigma)
        return look._replace(covariance=self.points.outward(look.covariance))

    def noise_after(self, errors: Floats, kappa: float) -> Floats:
        """Compute each block's next X from each block's f(X)/κ. This ends a step."""
        floor, setting = self.floor / kappa, self.model.setting
        if self.channel:
            unit = self.points.outward(np.ones((1, 1))).item() * kappa
            return np.full((1, 1, 1), self.channel.variance(errors.item() * unit) / unit)
        return received(errors, floor, setting.coupling, self.posterior.rows_sum_to_zero)

    @cached_property
    def floor(self) -> Floats:
        """The covariance of the noise in the pools' results."""
        return self.posterior.inward(self.model.noise_covariance)


def check_model(model: Model) -> None:
    """Refuse a model whose state evolution we cannot compute."""
    if model.d > MAX_MAP_CATEGORIES:
        raise LimitError(f"d = {model.d} is past the limit of {MAX_MAP_CATEGORIES} for the map f")
    if not model.is_the_papers and model.prior.smallest_share < _SMALLEST_SHARE:
        raise LimitError(
            "with values, groups or a wrong prior, a positive proportion is past the limit of 1e-30"
        )
    if model.is_gaussian:
        return
    reading = (
        "a known law of noise"
        if model.measurement.is_a_total
        else f"a {model.measurement.reported}"
    )
    if model.sums is None or model.sums.vectors.shape[1] > 1:
        raise InputError(f"{reading} needs one sum: give values")
    if model.prior.assumed is not None or model.setting.coupling != UNCOUPLED:
        raise InputError(f"{reading} cannot be combined with a wrong prior or with coupling")
