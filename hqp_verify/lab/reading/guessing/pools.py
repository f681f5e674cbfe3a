"""A reading of the POOLS file: what it takes the rows and columns for, and the design it gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hqp_verify.lab.reading.guessing.evidence import Doubt
from hqp_verify.lab.reading.names import Name
from hqp_verify.model.design import Design
from hqp_verify.model.measurements.lattice import Lattice

# Each is a value of --layout, with how a summary describes it.
LAYOUTS = {
    "matrix": "a matrix with a row for each pool",
    "items-as-rows": "a matrix with a row for each item",
    "pairs": "pairs of a pool and an item",
    "pools-of-each-item": "a list of pools for each item",
    "items-of-each-pool": "a list of items for each pool",
    "pool-per-column": "a column of items for each pool",
    "grid": "a grid of items, whose rows and columns are the pools",
}


@dataclass(frozen=True)
class Choices:
    """The options with which the user has settled how the two files are to be read."""

    layout: str | None = None
    pool_column: str | None = None
    item_column: str | None = None
    count_column: str | None = None
    counts_pool_column: str | None = None
    # The name of a last category that has no column, and is found by subtraction.
    rest: str | None = None
    noisy: bool = False
    # Whether the user has said that the results are exact or noisy, and so are not reads.
    error_is_given: bool = False
    # The values whose sum a pool reports, if the user has given any.
    lattice: Lattice | None = None


@dataclass(frozen=True)
class Pools:
    """A design with its names, where the file has them. `listed` files omit their empty pools.

    The design is built only when it is asked for, since turning a large one takes long.
    """

    path: Path
    m: int
    build: Callable[[], Design]
    names: list[str] | None = None
    items: list[str] | None = None
    full_names: list[Name] | None = None
    listed: bool = False
    doubts: list[Doubt] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @cached_property
    def design(self) -> Design:
        return self.build()


@dataclass(frozen=True)
class Layout:
    """One way to read POOLS. `doubts` come from its first rows, and `read` may find more.

    `pools_from` and `items_from` say where the names stand, and `options` would choose it.
    """

    name: str
    pools_from: str
    items_from: str
    read: Callable[[], Pools]
    doubts: list[Doubt] = field(default_factory=list)
    options: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    is_plain: bool = False

    def __str__(self) -> str:
        return f"{LAYOUTS[self.name]}, with pools {self.pools_from} and items {self.items_from}"
