"""Hypothesis strategies and invariants, for our SE map and for yours."""

from hqp_verify.testing.checking import INVARIANTS, InvariantError, check_se_map
from hqp_verify.testing.strategies import (
    laplacians,
    ordered_pairs,
    partitions,
    proportions,
    psd_matrices,
)

__all__ = [
    "INVARIANTS",
    "InvariantError",
    "check_se_map",
    "laplacians",
    "ordered_pairs",
    "partitions",
    "proportions",
    "psd_matrices",
]
