"""What a kind of design must provide. Each is a file in `families`, and an entry in its list."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from hqp_verify.lab.planning.request import Recipe, Request
from hqp_verify.lab.planning.search import Search


class Offer(NamedTuple):
    """A recipe that is worth trying, from so many `pools` up to the `most`."""

    recipe: Recipe
    pools: int
    most: float = math.inf


@dataclass(frozen=True)
class Family:
    """A kind of design. `offers` lists recipes to try in turn, of which the last is the surest.

    `obstacle` says why the family cannot serve a request, or is empty. The designs of a family
    that `is_proved` always succeed, and are not simulated.
    """

    name: str
    description: str
    offers: Callable[[Search], list[Offer]]
    most_items: int
    obstacle: Callable[[Request], str] = lambda request: ""
    is_proved: bool = False
