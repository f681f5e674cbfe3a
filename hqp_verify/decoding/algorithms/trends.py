"""What our AMP projects out of a design, and what that leaves of each item's column."""

from typing import NamedTuple

import numpy as np

from hqp_verify.decoding.products.multiply import Products
from hqp_verify.model.arrays import Floats, Integers


class Centring(NamedTuple):
    """Each item's number of pools, the trends, and the squared norm of its column without them."""

    memberships: Floats
    trends: Floats
    norms: Floats


def centring(products: Products, sizes: Integers) -> Centring:
    """Survey the pools of one band, which have these sizes."""
    m = len(sizes)
    memberships = products.to_items(np.ones((1, m), np.int16))[0]
    trends = _trends(sizes, len(memberships))
    norms = memberships - memberships**2 / m
    if len(trends) > 1:
        norms -= products.to_items(trends[1:])[0] ** 2
    norms[norms < 1e-9 * m] = 0
    return Centring(memberships, trends, norms)


def _trends(sizes: Integers, n: int) -> Floats:
    """Orthonormal rows to project out: the mean pool, and the pools' sizes if they vary widely.

    Sizes that vary more than chance allows give A a large singular value, which AMP amplifies.
    """
    trends = [np.full(len(sizes), len(sizes) ** -0.5)]
    if sizes.var() > 2 * sizes.mean() * (1 - sizes.mean() / n):
        trends.append((sizes - sizes.mean()) / (sizes.std() * np.sqrt(len(sizes))))
    return np.array(trends)
