"""Cutting a law's density into panels on which it is nearly a polynomial."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from hqp_verify.model.arrays import Floats
from hqp_verify.model.measurements.noise import Law

# The law is followed this many standard deviations out, while a panel holds this much of its mass.
FARTHEST, _LEAST_MASS = 3000.0, 1e-22
# A panel is smooth once a polynomial misses this little of its mass. The rule then misses far less,
# except at a kink, where the panels get narrow.
_SMOOTH, _AT_A_KINK, _NARROW, _NARROWEST, _MOST_PANELS = 1e-7, 1e-10, 0.02, 1e-13, 400
# Beside a corner little mass holds much information, so there the miss is a share of the density.
_AT_A_CORNER, _ROUNDING = 1e-9, 1e-15
# These points all but include a panel's ends, so that no kink lies beyond them.
_POINTS = chebyshev.chebpts2(12) * (1 - 1e-7)
_HIGHEST_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, 11))[-2:]


class Panels(NamedTuple):
    """The panels' ends. The `corners` among them are the law's edges, and its kinks and poles."""

    cuts: Floats
    corners: Floats
    has_a_kink: bool


def panels_of(law: Law) -> Panels:
    """Find the kinks by how the panels crowd around them, and then cut exactly there."""
    # No end is a round number, at which a kink would hide between two panels.
    grid = np.sinh(np.arange(-9, 10) + 0.0123)
    low, high = max(law.support[0], -FARTHEST), min(law.support[1], FARTHEST)
    first = np.array([low, *grid[(low < grid) & (grid < high)], high])
    crowded = _smoothed(law, first, np.zeros(0))
    widths = np.diff(crowded)
    is_least = widths[1:-1] < np.minimum(np.minimum(widths[:-2], widths[2:]), _NARROW)
    found = [_kink_between(law, crowded[k], crowded[k + 3]) for k in np.flatnonzero(is_least)]
    edges = [end for end in (low, high) if end in law.support]
    corners = [*edges]
    for place, width in sorted(found, key=lambda kink: kink[1]):
        if all(abs(place - other) > max(100 * width, 1e-9) for other in corners):
            corners.append(place)
    has_a_kink = any(_is_singular(law, place) for place in corners if place not in edges)
    cuts = _smoothed(law, np.union1d(first, corners), np.array(corners))
    heights = _misses(law, cuts[:-1], np.diff(cuts))[1]
    holding = np.flatnonzero(heights * np.diff(cuts) > _LEAST_MASS)
    return Panels(cuts[holding[0] : holding[-1] + 2], np.array(corners), has_a_kink)


def _misses(law: Law, starts: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """How far a polynomial misses the density on each panel, and the density's height there."""
    values = law.density(starts[:, None] + widths[:, None] * (_POINTS + 1) / 2)
    return np.abs(values @ _HIGHEST_COEFFICIENTS.T).sum(axis=1), values.max(axis=1)


def _smoothed(law: Law, cuts: Floats, corners: Floats) -> Floats:
    """Split the panels until each is smooth."""
    while len(cuts) <= _MOST_PANELS:
        widths, is_corner = np.diff(cuts), np.isin(cuts, corners)
        misses, heights = _misses(law, cuts[:-1], widths)
        is_rough = misses * widths > np.where(widths < _NARROW, _AT_A_KINK, _SMOOTH)
        is_uneven = (misses > _AT_A_CORNER * heights) & (misses * widths > _LEAST_MASS)
        is_rough |= is_uneven & (is_corner[:-1] | is_corner[1:])
        is_rough &= widths > _NARROWEST
        if not is_rough.any():
            break
        shares = np.select([is_corner[:-1], is_corner[1:]], [0.25, 0.75], 0.47)
        cuts = np.union1d(cuts, (cuts[:-1] + shares * widths)[is_rough])
    return cuts


def _is_singular(law: Law, place: float) -> bool:
    """Whether the density is still far from a polynomial on a tiny panel, or was only steep."""
    width = 100 * _NARROWEST
    values = law.density(place + width * (_POINTS + 0.3))
    return bool(np.abs(_HIGHEST_COEFFICIENTS @ values).sum() > 1e-3 * np.ptp(values))


def _kink_between(law: Law, low: float, high: float) -> tuple[float, float]:
    """Halve an interval around its roughest point. Returns that, and how closely it shows."""
    width = high - low
    while width > _NARROWEST:
        width /= 2
        starts = low + width * np.array([0, 0.5, 1])
        misses, heights = _misses(law, starts, np.full(3, width))
        low = starts[misses.argmax()]
        if misses.max() < _ROUNDING * heights.max():
            break
    return low + width / 2, width
