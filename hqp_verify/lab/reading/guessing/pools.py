"""A reading of the POOLS file: what it takes the rows and columns for, and the design it gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hqp_verify.lab.reading.choices import layout_text
from hqp_verify.lab.reading.guessing.doubts import Doubt
from hqp_verify.lab.reading.names import Name
from hqp_verify.model.design import Design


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
        return layout_text(self.name, self.pools_from, self.items_from)
