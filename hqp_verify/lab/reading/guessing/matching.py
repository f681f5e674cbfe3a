"""Which row of COUNTS belongs to which pool: by name, by number, or by position."""

import re
from collections import Counter
from dataclasses import dataclass, field

from hqp_verify.errors import InputError
from hqp_verify.files.roles.cells import numbered
from hqp_verify.lab.reading.guessing.doubts import SLIGHT, Doubt
from hqp_verify.lab.reading.guessing.pools import Pools
from hqp_verify.lab.reading.names import SPELLINGS, Name, bare, joined, plain, shortest

_NUMBERED = re.compile(r"(\D*)([0-9]{1,9})")


@dataclass(frozen=True)
class Match:
    """Which pool each row of counts belongs to: row k is pool `order[k]`, or none."""

    order: list[int | None]
    pools: list[str]
    how: str
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)


def by_position(pools: Pools, rows: int, counts: object) -> Match:
    """Match counts that name no pool to the pools, by their order."""
    if pools.listed and pools.names is not None:
        # Pools that are numbered 0, 1, … or 1, 2, … name the rows of counts.
        numbers = numbered(rows, int(("0",) not in map(bare, pools.names)))
        order = _paired(pools.names, numbers)
        if len(set(order) - {None}) < pools.m:
            raise InputError(f"{counts} needs a column of pool names, to match {pools.path}")
        return Match(order, pools.names, "by number", doubts=[Doubt(SLIGHT)])
    return _in_order(pools, pools.names, rows, counts)


def _in_order(pools: Pools, names: list[str] | None, rows: int, counts: object) -> Match:
    if rows != pools.m:
        raise InputError(
            f"{counts} has {rows} pools, but {pools.path} has {pools.m}; "
            "a pool with no result needs a row that says NA"
        )
    if names is None:
        return Match([*range(rows)], numbered(rows), "in order")
    note = "only one of the two files names its pools, so they were matched in order"
    return Match([*range(rows)], names, "in order", [note], [Doubt(SLIGHT)])


def by_name(pools: Pools, names: list[Name], keep: int, counts: object) -> Match:
    """Match counts to pools by name. The last `keep` parts of a name always belong to it."""
    called = shortest(names, keep)
    if pools.names is None:
        return _by_number(pools, called) or _in_order(pools, called, len(names), counts)
    own_forms, forms = [pools.names], [called]
    if pools.full_names:
        own_forms.append([*map(joined, pools.full_names)])
    if len(names[0]) > keep:
        forms.append([*map(joined, names)])
        # Where both files name the same plates, a well alone will not do.
        if {bare(n[0]) for n in names} & {bare(n[0]) for n in pools.full_names or ()}:
            own_forms, forms = own_forms[1:], forms[1:]
    own, given, order = max(
        ((own, given, _paired(own, given)) for own in own_forms for given in forms),
        key=lambda found: -found[2].count(None),
    )
    respelled = [
        f"names were matched across spellings: {name!r} is {own[a]!r}"
        for name, a in zip(given, order, strict=True)
        if a is not None and name != own[a]
    ]
    return Match(order, pools.names, "by name", respelled[:1])


def _paired(own: list[str], names: list[str]) -> list[int | None]:
    """Find each name's position in `own`, under the strictest spelling that finds just one."""
    order: list[int | None] = [None] * len(names)
    for spelling in SPELLINGS:
        taken = set(order)
        if None not in taken:
            break
        keys = {a: spelling(name) for a, name in enumerate(own) if a not in taken}
        times = Counter(keys.values())
        spare = {key: a for a, key in keys.items() if times[key] == 1}
        order = [
            spare.get(spelling(n)) if a is None else a for n, a in zip(names, order, strict=True)
        ]
    return order


def _by_number(pools: Pools, names: list[str]) -> Match | None:
    """Match names such as P2, P1 by their numbers, for a design that names no pools."""
    m, matches = pools.m, [_NUMBERED.fullmatch(plain(name)) for name in names]
    prefixes = [found[1] if found else None for found in matches]
    usual, times = Counter(prefixes).most_common(1)[0]
    if usual is None or not (times == len(names) or times >= m or times > 0.75 * m):
        return None
    numbers = [int(found[2]) if found and found[1] == usual else None for found in matches]
    given = [value for value in numbers if value is not None]
    first = min(given) if times == m else min(1, *given)
    if max(given) >= first + m or len(set(given)) < times:
        return None
    if len(names) == m and times < m:
        if given == sorted(given):
            return None
        odd = names[numbers.index(None)]
        raise InputError(f"pool {odd!r}: the other pools are numbered, and this one is not")
    prefix = names[prefixes.index(usual)][: len(usual)]
    called = numbered(m, first, prefix)
    order = [None if value is None else value - first for value in numbers]
    for name, a in zip(names, order, strict=True):
        if a is not None:
            called[a] = name
    note = (
        f"{pools.path} names no pools, so they were matched by number: its first is {called[0]!r}"
    )
    return Match(order, called, "by number", [note])
