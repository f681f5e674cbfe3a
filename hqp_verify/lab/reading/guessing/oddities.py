"""Items that stand out from the rest. Each is explained or asked about, and never just decoded.

Real items resemble each other. Their names fall into *families*, such as S01, S02, …, and they join
about equally many pools. A *stranger* is the only name of its family.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.files.roles.words import role_of
from hqp_verify.files.tables import listed
from hqp_verify.lab.reading.guessing.cells import stem
from hqp_verify.lab.reading.guessing.columns import Group
from hqp_verify.lab.reading.guessing.pools import Layout, Pools
from hqp_verify.lab.reading.names import spelling
from hqp_verify.lab.reading.plain import oddly_everywhere

_DILUENT = re.compile(r"(?<![a-z])(water|d*h2o|buffer|diluent|pbs|te|saline|master.?mix)\b", re.I)
_VACANT = re.compile(r"\W*(empty|unused|none|vacant)( well)?\W*", re.I)


class Unexplained(InputError):
    """The form of the file is clear, but one of its names is not."""


def is_filler(name: str) -> bool:
    """Whether a name could be that of a diluent, or says that a well is empty."""
    return bool(_DILUENT.search(name) or _VACANT.fullmatch(name))


def explained(pools: Pools, layout: Layout) -> Pools:
    """Leave out what is plainly no item, note what else stands out, and refuse what is in doubt."""
    items = pools.items or []
    if len(items) < 3 or pools.m < 2:
        return pools
    joined = pools.design.pools_of_each_item
    everywhere = set(np.flatnonzero(joined == pools.m).tolist())
    # A column such as "plate" may be 1 throughout.
    dropped = {i for i in everywhere if layout.name == "matrix" and role_of(items[i]).pure}
    odd = oddly_everywhere(pools.design)
    alike = set() if layout.is_plain and layout.name == "matrix" else _spelled_alike(pools, layout)
    if not layout.is_plain:
        families = Counter(map(_family, items))
        strangers = {i for i, name in enumerate(items) if families[_family(name)] == 1}
        usual = np.delete(joined, [*strangers]) if 2 * len(strangers) < len(items) else joined
        least, most = usual.min(), usual.max()
        outliers = {i for i in strangers if i in odd or not least <= joined[i] <= most}
        dropped |= {i for i in strangers if _VACANT.fullmatch(items[i])}
        dropped |= {i for i in outliers if is_filler(items[i])}
        if unexplained := [items[i] for i in sorted(strangers & odd - dropped)]:
            raise Unexplained(
                f"{pools.path}: {unexplained[0]!r} is in every pool, and is named unlike the rest. "
                "If it is no item, remove it. If it is one, list pairs under the headings pool,item"
            )
        odd = odd | alike | outliers | {i for i in strangers if is_filler(items[i])}
    if names := [items[i] for i in sorted(odd - dropped)]:
        note = f"{pools.path}: these stand out, and were read as items: {listed(names)}"
        pools = replace(pools, notes=[*pools.notes, note])
    return _without(dropped, pools) if 0 < len(dropped) < len(items) else pools


def _family(name: str) -> str:
    return re.sub(r"\d+", "9", name.casefold())


def _spelled_alike(pools: Pools, layout: Layout) -> set[int]:
    """The items whose names nearly coincide. Refuses those that together look like one item."""
    items, joined, spellings = pools.items or [], pools.design.pools_of_each_item, defaultdict(list)
    for i, name in enumerate(items):
        spellings[spelling(name)].append(i)
    groups = [group for group in spellings.values() if len(group) > 1]
    alike = {i for group in groups for i in group}
    others = np.delete(joined, [*alike])
    if len(others) < 3:
        return alike
    # The plain form says that names are literal, so it takes more to doubt them.
    most = np.median(others) if layout.is_plain else others.max()
    for group in groups:
        two = sorted(group, key=lambda i: joined[i])[:2]
        share_a_pool = pools.design.count(np.isin(range(len(items)), two)).max() > 1
        if joined[two].sum() <= most and not share_a_pool:
            raise Unexplained(
                f"{pools.path}: {items[two[0]]!r} and {items[two[1]]!r} look like one item, "
                "spelled in two ways. If they are, spell them alike, and if not, rename one"
            )
    return alike


def _without(dropped: set[int], pools: Pools) -> Pools:
    items = pools.items or []
    kept = ~np.isin(range(len(items)), [*dropped])
    return replace(
        pools,
        build=lambda: pools.design.transposed().only(kept).transposed(),
        items=[items[i] for i in np.flatnonzero(kept)],
        ignored=[*pools.ignored, *(f"{items[i]!r}, as no item" for i in sorted(dropped))],
    )


def check_columns(slots: Group, sheet: Sheet) -> None:
    """Refuse a column of a list whose names are of another kind than those of all the others."""
    kinds = [frozenset(map(stem, column.filled[:200])) for column in slots]
    if len(slots) > 2:
        for column, kind in zip(slots, kinds, strict=True):
            others = [other for other in slots if other is not column]
            is_headed_apart = stem(column.heading) not in {stem(other.heading) for other in others}
            repeats = len(column.filled) > 4 * len(column.distinct)
            is_alone = len(set(kinds)) == 2 and sum(not kind.isdisjoint(k) for k in kinds) == 1
            are_fillers = all(map(is_filler, column.distinct))
            if is_alone and (is_headed_apart or repeats) and not are_fillers:
                raise InputError(
                    f"{sheet.path}: {column.title} is unlike the other columns of names. If it "
                    "holds none, remove it. If it does, list pairs under the headings pool,item"
                )
