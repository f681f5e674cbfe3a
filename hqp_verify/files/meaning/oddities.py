"""Items that stand out from the rest. Each is explained or asked about, and never just decoded."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.meaning.pools import Pools
from hqp_verify.files.roles.cells import shape, stem
from hqp_verify.files.roles.columns import Group
from hqp_verify.files.roles.names import loose

_DILUENTS = "water", "h2o", "ddh2o", "buffer", "diluent", "pbs", "te"
# With fewer pools, joining them all is nothing unusual.
_FEWEST_POOLS = 4


def check_spellings(pools: Pools) -> None:
    """Refuse names that differ only in case or padding, and that together look like one item."""
    items, spellings = pools.items or [], defaultdict(list)
    for i, name in enumerate(items):
        spellings[name.casefold().replace("0", "")].append(i)
    for first, second, *_ in (group for group in spellings.values() if len(group) > 1):
        if loose(items[first]) != loose(items[second]):
            continue
        joined = pools.design.pools_of_each_item
        others = np.delete(joined, [first, second])
        if len(others) > 2 and joined[first] + joined[second] <= np.median(others):
            raise InputError(
                f"{pools.path}: {items[first]!r} and {items[second]!r} look like one item, spelled "
                "in two ways. If they are, spell them alike, and if not, rename one"
            )


def without_fillers(pools: Pools) -> Pools:
    """Leave out a diluent and the word "empty". Ask about any other stranger in every pool."""
    items = pools.items or []
    shapes, joined = Counter(map(shape, items)), pools.design.pools_of_each_item
    is_sparse = pools.m >= _FEWEST_POOLS and 2 * np.median(joined) <= pools.m
    kept = np.ones(len(items), bool)
    for i, name in enumerate(items):
        is_everywhere = is_sparse and joined[i] == pools.m
        if name.lower() == "empty" or (is_everywhere and name.lower() in _DILUENTS):
            kept[i] = False
        elif is_everywhere and shapes[shape(name)] == 1:
            raise InputError(
                f"{pools.path}: {name!r} is in every pool, and is named unlike the other items. If "
                "it is no item, remove it. If it is one, list pairs under the headings pool,item"
            )
    if kept.all() or not kept.any():
        return pools
    return replace(
        pools,
        build=lambda: pools.design.transposed().only(kept).transposed(),
        items=[items[i] for i in np.flatnonzero(kept)],
        ignored=[*pools.ignored, *(f"{items[i]!r}, as no item" for i in np.flatnonzero(~kept))],
    )


def check_columns(slots: Group, pools: Pools) -> None:
    """Refuse a column of names whose heading and names are of another kind than all the others."""
    kinds = [(stem(c.heading), frozenset(map(stem, c.filled[:200]))) for c in slots]
    if len(slots) > 2 and len(counts := Counter(kinds).most_common()) == 2:
        (usual, _), (odd, count) = counts
        if count == 1 and odd[0] != usual[0] and odd[1].isdisjoint(usual[1]):
            raise InputError(
                f"{pools.path}: {slots[kinds.index(odd)].title} is unlike the other columns of "
                "names. If it holds none, remove it. If it does, head it as they are headed"
            )
