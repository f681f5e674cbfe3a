"""From a table of names to a design, once it is settled which columns hold what."""

import array
import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.grid.sheets import Sheet, clean
from hqp_verify.files.grid.text import Row
from hqp_verify.files.roles.cells import is_missing, number
from hqp_verify.files.roles.words import is_total
from hqp_verify.files.tables import listed
from hqp_verify.lab.reading.guessing.cells import amount, bit, is_failure, parts, spelled_out
from hqp_verify.lab.reading.guessing.columns import Column, Group, needed_parts
from hqp_verify.lab.reading.guessing.doubts import FAULT, GRAVE, SLIGHT, STRONG, Doubt
from hqp_verify.lab.reading.guessing.oddities import check_columns, is_filler
from hqp_verify.lab.reading.guessing.pools import Pools
from hqp_verify.lab.reading.names import KnownNames, Name, is_well, joined, loose, shortest
from hqp_verify.model.arrays import Booleans, Integers
from hqp_verify.model.design import design_of_entries
from hqp_verify.runtime.memory import require_memory
from hqp_verify.runtime.progress import track

NONE, SUSPECT = -1, -2
MOST_MEMBERSHIPS = 200_000_000


class Doubtful(InputError):
    """A fault in a file that also suggests that it is being read in the wrong layout."""


@dataclass(frozen=True)
class Listing:
    """Where the names stand in a table of pairs or lists.

    Each row joins an `owner` (without one, the row's number) to its members. A member is one name
    in the columns `name`, or else there is one in each of `slots`. With `expand` a slot holds a
    list, perhaps with `ranges`. In a `grid` its heading is a pool too.
    """

    sheet: Sheet
    headed: bool
    owner_side: str
    owner: Group
    name: Group = ()
    slots: Group = ()
    expand: bool = False
    open_ended: bool = False
    ranges: bool = False
    grid: bool = False
    volume: Column | None = None
    flags: Group = ()


class _Register(dict[str | Name, int]):
    """Numbers names in order of appearance. It is keyed by the raw cells, to clean each once."""

    def __init__(self, same: Callable[[Name], Hashable]) -> None:
        super().__init__()
        self._same, self._numbers = same, dict[Hashable, int]()
        self.names: list[Name] = []
        self.respelled: list[tuple[Name, Name]] = []

    def __missing__(self, raw: str | Name) -> int:
        name = tuple(map(clean, raw)) if isinstance(raw, tuple) else (clean(raw),)
        if not any(name):
            return NONE
        if not all(name) or (len(name[0]) < 13 and name[0][-1].isalpha() and is_total(name[0])):
            return SUSPECT
        self[raw] = self.admit(name)
        return self[raw]

    def admit(self, name: Name) -> int:
        k = self._numbers.setdefault(self._same(name), len(self.names))
        if k == len(self.names):
            self.names.append(name)
        elif name != self.names[k]:
            self.respelled.append((name, self.names[k]))
        return k


class _Gatherer:
    """Streams the rows of a listing, and collects its pools, its items and their `entries`."""

    def __init__(self, listing: Listing, known: KnownNames) -> None:
        self.listing, self.sheet, self.known = listing, listing.sheet, known
        self.pools, self.items = _Register(self._pool_key), _Register(_item_key)
        self.entries, self.skipped, self.empty = array.array("i"), list[int](), list[int]()
        self.volumes = array.array("f")
        self.denied: InputError | None = None
        self._spelled: dict[Hashable, Name] = {}

    def _pool_key(self, name: Name) -> Hashable:
        """The key under which a pool is registered. A01 is A1, unless COUNTS has a row for each."""
        first = self._spelled.setdefault(key := loose(joined(name)), name)
        apart = first != name and {joined(first), joined(name)} <= self.known.exact
        return name if apart else key

    def _rows(self) -> Iterator[Row]:
        """Yield the rows with merged cells filled in, less repeated headers and volumes of 0."""
        listing, sheet = self.listing, self.sheet
        rows = itertools.islice(sheet.rows(), listing.headed, None)
        header = sheet.sample[0][1] if listing.headed else [None]
        merged = {c.index: "" for c in (*listing.owner, *listing.name) if c.is_merged}
        width = max(
            sheet.width, *(c.index + 1 for c in (*listing.owner, *listing.name, *listing.slots))
        )
        volume = listing.volume.index if listing.volume else None
        for row in track(rows, f"Reading {sheet.path.name}"):
            cells = row[1]
            if len(cells) != width:
                cells = cells + [""] * (width - len(cells))
                if not listing.open_ended and any(map(clean, cells[width:])):
                    raise sheet.error(row[0], f"it has more than the table's {width} columns")
            for flag in listing.flags:
                self._check_flag(flag, row[0], cells[flag.index])
            if cells[0] == header[0] and cells[: len(header)] == header:
                self.skipped.append(row[0])
            elif volume is not None and cells[volume][:1] == "0" and amount(cells[volume]) == 0:
                self.empty.append(row[0])
            elif merged:
                merged.update({k: cells[k] for k in merged if clean(cells[k])})
                yield row[0], [merged.get(k, cell) for k, cell in enumerate(cells)]
            else:
                yield row[0], cells

    def _check_flag(self, flag: Column, row: int, cell: str) -> None:
        says_no = flag.role.kind == "flag" and bit(cell) == 0
        if self.denied is None and (says_no or is_failure(cell)):
            self.denied = self.sheet.error(
                row,
                f"{flag.title} says {cell!r}. Remove the rows whose item is not in the pool, or "
                "remove that column if they all are",
            )

    def _is_total(self, row: int, cells: list[str]) -> bool:
        first, *rest = [*filter(None, map(clean, cells))] or [""]
        found = is_total(first) and first not in self.known.exact and None not in map(number, rest)
        if found:
            self.skipped.append(row)
        return found

    def _admitted(self, register: _Register, group: Group, row: int, cells: list[str]) -> int:
        name = tuple(clean(cells[column.index]) for column in group)
        if any(name) and not all(name):
            raise self.sheet.error(row, f"its cell in {group[name.index('')].title} is empty")
        return register.admit(name) if any(name) else NONE

    def pairs(self) -> None:
        """Collect the entries of a table with one row for each pool and item."""
        pool, item = self.listing.owner, self.listing.name
        pool_of, item_of = (itemgetter(*(c.index for c in group)) for group in (pool, item))
        pools, items, add = self.pools, self.items, self.entries.extend
        volume = self.listing.volume
        # A volume may be written only once, for all the rows.
        volume = volume if volume and 2 * len(volume.filled) > len(volume.cells) else None
        for row, cells in self._rows():
            # A row of totals is rare, so only rows that could be one are examined.
            if (a := pools.get(pool_of(cells), NONE)) < 0 or (i := items[item_of(cells)]) < 0:
                if self._is_total(row, cells):
                    continue
                a = self._admitted(pools, pool, row, cells)
                if (i := self._admitted(items, item, row, cells)) < 0:
                    name = joined(pools.names[a]) if a >= 0 else None
                    raise self.sheet.error(row, "the item is missing", name)
                if a < 0:
                    continue
                pools[pool_of(cells)] = a
            if volume and not self.denied and not cells[volume.index].strip():
                advice = "Give it, or 0 if the item is not in the pool"
                self.denied = self.sheet.error(row, f"the volume is missing. {advice}")
            if volume:
                self.volumes.append(amount(cells[volume.index].strip()) or np.nan)
            add((a, i, row))

    def lists(self) -> None:
        """Collect the entries of a table with one list in each row."""
        listing, seen = self.listing, set[int]()
        of_pools = listing.owner_side == "pool"
        owners, others = (self.pools, self.items) if of_pools else (self.items, self.pools)
        beyond = listing.slots[-1].index + 1
        for row, cells in self._rows():
            if self._is_total(row, cells):
                continue
            held = [(c, cells[c.index]) for c in listing.slots]
            held += [(listing.slots[-1], cell) for cell in cells[beyond:] if listing.open_ended]
            # R fills short lists with NA.
            names = [(c, n) for c, cell in held for n in self._names(cell) if not is_missing(n)]
            if not listing.owner:
                owner = owners.admit((str(len(seen) + 1),))
            elif not names and of_pools and clean(cells[listing.owner[-1].index]) not in self.known:
                self.skipped.append(row)
                continue
            elif (owner := self._admitted(owners, listing.owner, row, cells)) < 0:
                raise self.sheet.error(row, "it holds a list without a name")
            if owner in seen and not (listing.expand and len(listing.slots) == 1):
                second = f"it holds a second list for {joined(owners.names[owner])!r}"
                raise Doubtful(self.sheet.error(row, second))
            seen.add(owner)
            for column, name in names:
                member = others.admit((name,))
                self.entries.extend((owner, member, row) if of_pools else (member, owner, row))
                if listing.grid:
                    self.entries.extend((self.pools.admit((column.heading,)), member, row))
            if len(self.entries) > 3 * MOST_MEMBERSHIPS:
                raise self.sheet.error(row, f"it is past the limit of {MOST_MEMBERSHIPS:,} names")

    def _names(self, cell: str) -> Sequence[str]:
        names = parts(clean(cell)) if self.listing.expand else (clean(cell),)
        if not self.listing.ranges:
            return names
        try:
            return [name for part in names for name in spelled_out(part)]
        except InputError as error:
            raise InputError(f"{self.sheet.path}: {error}") from None


def _item_key(name: Name) -> Hashable:
    """The key under which an item is registered. 001 is not 1, but the well A01 is A1."""
    last = name[-1]
    if len(last) == 3 and last[1] == "0" and is_well(last):
        last = last[0] + last[2]
    return last if len(name) == 1 else (*name[:-1], last)


def gathered(listing: Listing, known: KnownNames) -> Pools:
    """Read a listing into a design. It may leave an item in no pool, or a pool empty."""
    sheet, found = listing.sheet, _Gatherer(listing, known)
    if listing.name:
        found.pairs()
    else:
        found.lists()
    if not found.entries:
        raise Doubtful(f"{sheet.path} has a header but no pools")
    of_pools = listing.owner_side == "pool"
    groups = (listing.owner, listing.name) if of_pools else (listing.name, listing.owner)
    pools, items = (
        shortest(register.names, needed_parts(group))
        for register, group in zip((found.pools, found.items), groups, strict=True)
    )
    m, n = len(pools), len(items)
    require_memory(m * (n / 8 + 8), f"the {m:,} pools and {n:,} items of {sheet.path}")
    a_of, i_of, _ = np.frombuffer(found.entries, np.intc).reshape(-1, 3).T
    design = design_of_entries(a_of, i_of, (m, n))
    repeats = len(a_of) - design.sizes.sum()
    if repeats:
        _check_repeats(found, pools, items)
    if sheet.width > 2 and len(a_of) == m * n and min(m, n) > 2:
        raise InputError(
            f"{sheet.path} puts every item in every pool: if a further column says which rows "
            "count, keep only those rows"
        )
    if found.denied:
        raise found.denied
    unnamed = of_pools and not listing.owner
    respelled = [*found.pools.respelled, *found.items.respelled][:1]
    merged = [c for c in (*listing.owner, *listing.name) if c.is_merged]
    check_columns(listing.slots, sheet)
    notes = [f"{joined(a)!r} was read as {joined(b)!r}" for a, b in respelled]
    notes += [f"a blank in {c.title} was read as the cell above" for c in merged]
    if repeats:
        notes.append("rows that repeat a pair were read as one transfer")
    return Pools(
        sheet.path,
        m,
        lambda: design,
        None if unnamed else pools,
        items,
        found.pools.names if len(groups[0]) > 1 else None,
        listed=not unnamed,
        doubts=[*_design_doubts(design.sizes, design.pooled)],
        ignored=[*_rows(found.skipped, "with no pair"), *_rows(found.empty, "with a volume of 0")],
        notes=[f"{sheet.path}: {note}" for note in notes],
    )


def _check_repeats(found: _Gatherer, pools: list[str], items: list[str]) -> None:
    """Refuse an item that is in a pool twice, unless that is one transfer in several rows."""
    a_of, i_of, row_of = np.frombuffer(found.entries, np.intc).reshape(-1, 3).T
    keys = a_of.astype(np.int64) * len(items) + i_of
    _, firsts, pair_of = np.unique(keys, return_index=True, return_inverse=True)
    again = [k for k in np.setdiff1d(range(len(keys)), firsts) if not is_filler(items[i_of[k]])]
    if again and found.volumes:
        totals = np.bincount(pair_of, found.volumes)
        is_usual = np.allclose(totals[pair_of[again]], np.median(totals), rtol=0.02)
        # If many pairs come again, and not at once, the rows may be those of two worklists.
        come_at_once = all(keys[k] == keys[k - 1] for k in again)
        if is_usual and (come_at_once or 2 * len(again) < len(firsts)):
            return
    if again:
        k = again[0]
        message = f"duplicate pair: item {items[i_of[k]]!r} is already in this pool"
        error = found.sheet.error(int(row_of[k]), message, pools[a_of[k]])
        raise Doubtful(error) if len(again) > len(keys) / 10 else error


def _rows(numbers: list[int], why: str) -> list[str]:
    plural = "s" if len(numbers) > 1 else ""
    return [f"row{plural} {listed(numbers)}, {why}"] if numbers else []


def _design_doubts(sizes: Integers, pooled: Booleans) -> Iterator[Doubt]:
    m, n = len(sizes), len(pooled)
    if m > 1 and sizes.max() == 1:
        yield Doubt(STRONG, "every pool has a single item")
    elif m > n:
        yield Doubt(FAULT if n > 2 else GRAVE, f"there are {m:,} pools for only {n:,} items")
    if lone := n - int(pooled.sum()):
        yield Doubt(GRAVE * lone / n, f"{lone:,} of {n:,} items are in no pool")
    if m > 2 and sizes.sum() == n:
        # No item is in two pools.
        yield Doubt(SLIGHT)
