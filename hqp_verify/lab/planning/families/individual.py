"""No pooling: each item is measured alone, and again if the noise calls for it."""

from dataclasses import dataclass

import numpy as np

from hqp_verify.lab.planning.request import Request
from hqp_verify.lab.planning.search import NEAR_TIE, Family, Offer, Search
from hqp_verify.model.design import Design, design_of_entries
from hqp_verify.model.setting import UNCOUPLED


@dataclass(frozen=True)
class Individual:
    times: int
    coupling = UNCOUPLED
    searches = (0,)

    def build(self, request: Request, m: int) -> Design | None:
        if m != self.times * request.n:
            return None
        return design_of_entries(np.arange(m), np.arange(m) // self.times, (m, request.n))


def offers(search: Search) -> list[Offer]:
    """Offer to measure every item alone, once or repeatedly, unless pooling has done better."""
    n, most = search.request.n, min(search.request.most_pools, NEAR_TIE * search.to_beat)
    sizes = range(n, int(most) + 1, n)
    return [Offer(Individual(m // n), m, m) for m in sizes]


FAMILY = Family("individual", "each item by itself", offers, 20_000)
