"""What a plan must achieve, and within which limits."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Protocol

import numpy as np

from hqp_verify.lab.planning.assays import Assay
from hqp_verify.model.arrays import Floats
from hqp_verify.model.design import Design
from hqp_verify.model.detecting import base_of
from hqp_verify.model.setting import Coupling

MAX_ITEMS, MOST_POOLS_AN_ITEM = 2_000_000, 8
# However large the problem, a design is tried and measured on at least so many runs by default.
FEWEST_RUNS = 5


@dataclass(frozen=True)
class Request:
    """What the user asks of a design, once it is validated.

    A run succeeds if at most `error_rate` of the labels are wrong. No limit is `math.inf`.
    """

    n: int
    pi: Floats
    chance: Fraction
    error_rate: Fraction
    noise: float
    count_error: float
    max_pool_size: float
    max_pools_per_item: float
    runs: int
    seed: int
    assay: Assay
    check_pools: int = 0

    @property
    def is_noisy(self) -> bool:
        return bool(self.noise or self.count_error or self.assay.name == "reads")

    @cached_property
    def base(self) -> int:
        """The base in which a detecting matrix spells its items."""
        return base_of(self.assay.vectors)

    @property
    def most_pools(self) -> int:
        """The most pools worth trying. With more, one would be empty or the search endless."""
        return int(self.n * min(MOST_POOLS_AN_ITEM, self.max_pools_per_item))

    @property
    def allowed_errors(self) -> int:
        return math.floor(self.error_rate * self.n)

    def rng(self, *purpose: int) -> np.random.Generator:
        """Make a random stream for this purpose alone, so that no draw depends on earlier ones."""
        return np.random.default_rng([*purpose, self.seed])


class Recipe(Protocol):
    """One way for a family to build designs of any number of pools."""

    @property
    def coupling(self) -> Coupling: ...

    @property
    def searches(self) -> tuple[float, ...]:
        """The seconds of exact search that a simulation may try, the shortest first."""

    def build(self, request: Request, m: int) -> Design | None:
        """Build m pools that hold every item, or return None if the limits forbid it."""
