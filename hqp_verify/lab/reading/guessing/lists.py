"""Readings of POOLS as names: pairs, worklists, a list in each row or column, or a grid."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

from hqp_verify.errors import InputError
from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.files.roles.cells import number
from hqp_verify.files.roles.rows import is_worded
from hqp_verify.lab.reading.choices import Choices
from hqp_verify.lab.reading.guessing import cells as look
from hqp_verify.lab.reading.guessing.columns import (
    Column,
    Group,
    chosen_columns,
    columns_of,
    name_groups,
    option_value,
    titles,
    with_plate,
    with_spanning_sides,
)
from hqp_verify.lab.reading.guessing.doubts import FAIR, FAULT, GRAVE, SLIGHT, STRONG, Doubt
from hqp_verify.lab.reading.guessing.evidence import depends_on, heading_doubts
from hqp_verify.lab.reading.guessing.memberships import Listing, gathered
from hqp_verify.lab.reading.guessing.pools import Layout
from hqp_verify.lab.reading.names import KnownNames, joined

_MOST_NAME_COLUMNS = 10
# How many rows are examined for the shapes of their cells.
_GLANCE = 200
_OTHER = {"pool": "item", "item": "pool"}


def list_layouts(sheet: Sheet, known: KnownNames, choices: Choices) -> Iterator[Layout]:
    """Yield each way to read a sheet as pairs or lists. `known` has the pools' names in COUNTS."""
    errors = []
    for headed, doubts in _headers(sheet, known):
        table = _ListSheet(sheet, headed, known, doubts)
        try:
            yield from table.layouts(choices)
        except InputError as error:
            errors.append(error)
    if len(errors) == 1 + (len(sheet.head) > 1):
        raise errors[0]
    top = sheet.sample[0][1]
    across = 2 * sum(cell in known for cell in top) > len(top) > 1
    small = len(sheet.head) < sheet.width and not is_worded(top)
    is_ruled_out = choices.pool_column or choices.item_column
    if (across or small or choices.layout == "pool-per-column") and not is_ruled_out:
        yield from _by_column(sheet.turned(), known)


def _headers(sheet: Sheet, known: KnownNames) -> Iterator[tuple[bool, list[Doubt]]]:
    """Yield each answer to whether the first row is a header, with the doubts against it."""
    top, *below = sheet.head[:_GLANCE]
    if below and is_worded(top):
        yield True, []
        yield False, [Doubt(GRAVE, "the first row, taken for names, holds headings")]
        return
    recurring = {name for row in below for cell in row for name in (cell, *look.parts(cell))}
    names = [name for cell in top for name in (cell, *look.parts(cell)) if name]
    used = [n for n in names if n in known or n in recurring or number(n) is not None]
    shapes = [
        look.shape(cell) in {look.shape(row[k]) for row in below if k < len(row)}
        and any(map(str.isdigit, cell))
        for k, cell in enumerate(top)
        if cell
    ]
    if below and (used or all(shapes)):
        sign = f"the first row, taken for headings, holds the name {(used or names)[0]!r}"
        yield True, [Doubt(STRONG if used else FAIR, sign)]
    elif below:
        yield True, []
    yield False, [] if used or all(shapes) or not below else [Doubt(FAIR)]


def _by_column(turned: Sheet, known: KnownNames) -> Iterator[Layout]:
    """Yield the layouts in which each pool's items stand in a column, from the transposed sheet."""
    for headed, doubts in _headers(turned, known):
        table = _ListSheet(turned, headed, known, [*doubts, Doubt(SLIGHT)])
        for layout in table.lists("pool", table.groups[:1], ()):
            if layout.name == "items-of-each-pool":
                is_named = layout.options.get("pool-column")
                rows = [each.replace("column", "row") for each in layout.ignored]
                yield replace(
                    layout,
                    name="pool-per-column",
                    pools_from="in the first row" if is_named else "numbered from 1",
                    items_from="below them",
                    options={},
                    ignored=["the first column", *rows] if headed else rows,
                )


class _ListSheet:
    """A sheet of pairs or lists, taken with or without a header, from which layouts are made."""

    def __init__(self, sheet: Sheet, headed: bool, known: KnownNames, doubts: list[Doubt]) -> None:
        self.sheet, self.headed, self.known, self.doubts = sheet, headed, known, doubts
        header = sheet.head[0] if headed else None
        self.columns = with_spanning_sides(columns_of(sheet.head[headed:], header, 0), sheet)
        self.filled = [column for column in self.columns if column.filled]
        # Of very many columns, those that the headings point to come first.
        groups = sorted(name_groups(self.columns), key=lambda group: not group[-1].role.pure)
        self.groups = sorted(groups[:_MOST_NAME_COLUMNS], key=lambda group: group[-1].index)

    def layouts(self, choices: Choices) -> Iterator[Layout]:
        """Yield a layout for each choice of the columns of pools and of items."""
        empty = [c for c in self.columns if c.role.pure and c.role.side and not c.filled]
        if empty and len(self.filled) == 1:
            raise InputError(f"{self.sheet.path}: the column {empty[0].title} is empty")
        pool = chosen_columns(choices.pool_column, self.columns, self.sheet)
        item = chosen_columns(choices.item_column, self.columns, self.sheet)
        pools = [with_plate(pool, self.columns)] if pool else self.groups
        items = [with_plate(item, self.columns)] if item else self.groups
        for p in pools:
            leaders = [c for c in self.filled if c not in p and self._could_lead(c, p)]
            for i in items:
                if not set(p[-1:]) & set(i) and not set(i[-1:]) & set(p):
                    yield from self._pairs(p, i, leaders, bool(item))
        yield from self.lists("pool", pools, item, not pool)
        yield from self.lists("item", items, pool, not item)

    @cached_property
    def _flags(self) -> list[Column]:
        return [
            c for c in self.filled if c.role.kind == "flag" or any(map(look.is_failure, c.distinct))
        ]

    def _pairs(
        self, pool: Group, item: Group, leaders: list[Column], settled: bool
    ) -> Iterator[Layout]:
        """Yield the layouts with one row for each pool and item, with and without their plates."""
        volume = next((c for c in self.filled if c.role.kind == "volume"), None)
        rest = [c for c in self.filled if c not in (*pool, *item)]
        prefixes = [] if settled else [c for c in rest if self._could_prefix(c, pool, item)]
        doubts = [Doubt(FAIR, f"{c.title} may be part of the items' names") for c in prefixes]
        plates = [(c, *pool) for c in leaders if c not in item]
        flags = tuple(c for c in self._flags if c not in (*pool, *item))
        listing = Listing(self.sheet, self.headed, "pool", pool, item, volume=volume, flags=flags)
        yield self._layout("pairs", listing, doubts[:1])
        for column in prefixes:
            yield self._layout("pairs", replace(listing, name=(column, *item)), [Doubt(FAIR)])
        if len(pool) == 1:
            for longer in plates:
                yield self._layout("pairs", replace(listing, owner=longer), [Doubt(FAIR)])
                both = replace(listing, owner=longer, name=(longer[0], *item[-1:]))
                if len(item) == 1 and longer[0] in prefixes and _divides(longer[0], item):
                    yield self._layout("pairs", both, [Doubt(FAIR)])

    def _could_lead(self, column: Column, pool: Group) -> bool:
        """Whether it could be the first part of the pools' names."""
        named = any(name in self.known for name in _names((column, *pool), 20))
        return named or (column.role.kind == "plate" and column.role.side != "item")

    def _could_prefix(self, column: Column, pool: Group, item: Group) -> bool:
        """Whether it could be the first part of the items' names."""
        is_id = (item[-1].role.kind, item[-1].role.side) == ("name", "item")
        if column.role.kind == "plate":
            others = (g for g in self.groups if g[0] is column and g[-1] not in (*pool, *item))
            plausible = column.role.side != "pool" and not any(others)
        else:
            plausible = column.role.kind in (None, "name") and not is_id and not column.role.side
        if not plausible or len(column.distinct) < 2 or depends_on(column, item):
            return False
        stray_plate = column.role.kind == "plate" and not depends_on(column, pool)
        return stray_plate or _divides(column, item)

    def lists(
        self, side: str, owners: list[Group], slots: Group, unnamed: bool = True
    ) -> Iterator[Layout]:
        """Yield the layouts with one list for each pool, or for each item, as `side` says.

        The `owners` are the columns that could name a list.
        """
        name = "items-of-each-pool" if side == "pool" else "pools-of-each-item"
        first = [g for g in owners if g in owners[:2] or g[-1].role.side == side]
        for owner in [*first, ()] if unnamed else first:
            for columns in [slots] if slots else self._slots(owner, _OTHER[side]):
                ends = columns[-1] is self.filled[-1] and not slots
                listing = Listing(self.sheet, self.headed, side, owner, (), columns, False, ends)
                if set(owner) & set(columns):
                    continue
                if len(columns) > 1 or not owner:
                    yield self._layout(name, listing, [])
                ranges = _range_in(columns, owner) is not None
                if ranges or any(len(look.parts(cell)) > 1 for cell in _glance(columns)):
                    yield self._layout(name, replace(listing, expand=True, ranges=ranges), [])
                has_side = side == "pool" and owner and not self._heads_a_pool(owner[-1])
                if has_side and all(self._heads_a_pool(c) for c in columns):
                    yield self._layout("grid", replace(listing, grid=True), [])

    def _heads_a_pool(self, column: Column) -> bool:
        unused = not any(column.heading in other.distinct for other in self.filled)
        return unused and column.heading in self.known

    def _slots(self, owner: Group, side: str) -> list[Group]:
        """The sets of columns that could hold the members."""
        free = [c for c in self.filled if c not in owner and not _is_aside(c)]
        free = [c for c in free if not _is_size(c, free)]
        shapes = Counter(map(_shape, free))
        sets = [
            free,
            [c for c in free if c.role.side == side or not c.heading],
            [c for c in free if shapes[_shape(c)] == max(shapes.values())],
            *([c] for c in free[:_MOST_NAME_COLUMNS] if _list_in((c,), owner)),
        ]
        return list(dict.fromkeys(tuple(columns) for columns in sets if columns))

    def _layout(self, name: str, listing: Listing, doubts: list[Doubt]) -> Layout:
        """Build the Layout of a listing: its doubts, its description and its options."""
        side, owner, member = listing.owner_side, listing.owner, listing.name or listing.slots
        rest = [column for column in self.filled if column not in (*owner, *member)]
        # The header of a grid is meant to hold names.
        of_header = [] if listing.grid else self.doubts
        doubts = [*of_header, *doubts, *self._doubts(listing, member, rest)]
        owners = f"in {titles(_telling(owner))}" if owner else "numbered from 1, one to a row"
        members = f"in {titles(_telling(member) if listing.name else member)}"
        if listing.expand:
            members += ", as lists and ranges" if listing.ranges else ", as lists"
        where = {side: owners, _OTHER[side]: members}
        if listing.grid:
            where["pool"] += " and in the header"
        options = {f"{side}-column": option_value(owner)} if owner else {}
        if len(member) <= 3:
            options[f"{_OTHER[side]}-column"] = option_value(member)
        read = partial(gathered, listing, self.known)
        ignored = [f"the column {c.title}".replace("the column column", "column") for c in rest]
        return Layout(name, where["pool"], where["item"], read, doubts, options, ignored)

    def _doubts(self, listing: Listing, member: Group, rest: list[Column]) -> Iterator[Doubt]:
        """The signs against a reading that takes its members from these columns, and not `rest`."""
        side, owner = listing.owner_side, listing.owner
        yield from heading_doubts(owner, side) if owner else [Doubt(FAULT)]
        if not listing.grid:
            yield from heading_doubts(member, _OTHER[side])
        yield from _list_doubts(listing, member)
        first, *others = ({*map(look.stem, column.filled[:20])} for column in member[:50])
        starts_with_a_name = others and first.isdisjoint(set().union(*others))
        is_headed_so = any(c.role.pure and c.role.side == side for c in member)
        if not owner and (starts_with_a_name or is_headed_so):
            yield Doubt(GRAVE, f"the {side}s seem to have names")
        single = len(member) == 1 and not listing.expand
        if not owner and any(not c.role.is_aside and (single or not c.heading) for c in rest):
            yield Doubt(GRAVE, "it leaves out a column of a list")
        for ends in itertools.pairwise(self.filled[:10]):
            numeric = all("9" in _shape(column) for column in ends)
            # A worklist may rightly use From and To for an item and its pool.
            transfer = listing.name and set(ends) & set(owner) and set(ends) & set(member)
            used = set(ends) & {*owner, *member} and not transfer
            if numeric and used and look.are_bounds(*(c.heading for c in ends)):
                yield Doubt(2 * GRAVE, f"{titles(ends)} look like the ends of a range: write 5-8")
        yield from _unused(rest, {side: owner, _OTHER[side]: member})


@lru_cache(256)
def _divides(column: Column, item: Group) -> bool:
    """Whether this column splits each name in `item` into items that each have several pools."""
    rows = Counter(zip(column.cells, *(c.cells for c in item), strict=True))
    return 10 * sum(count == 1 for count in rows.values()) < len(rows)


def _telling(group: Group) -> Group:
    """Put a plate's column last for a message, since a reader looks for the well."""
    return (*group[1:], group[0]) if group[0].role.kind == "plate" else group


@lru_cache(256)
def _names(group: Group, most: int = _GLANCE) -> Sequence[str]:
    rows = zip(*(column.cells[:_GLANCE] for column in group), strict=True)
    return tuple(map(joined, itertools.islice(filter(all, rows), most)))


def _glance(columns: Group) -> list[str]:
    return [
        cell for column in columns[:50] for cell in column.filled[: _GLANCE // len(columns) + 4]
    ]


@lru_cache(256)
def _shape(column: Column) -> str:
    return Counter(map(look.shape, column.filled[:20])).most_common(1)[0][0]


def _is_aside(column: Column) -> bool:
    return column.role.is_aside and (column.role.pure or column.role.kind == "volume")


def _is_size(column: Column, columns: list[Column]) -> bool:
    """Whether it counts the names in the columns after it."""
    after = [c for c in columns if c.index > column.index and len(c.distinct) > 1]
    rows = range(min(len(column.cells), _GLANCE))
    agrees = (column.cells[k] == str(sum(len(look.parts(c.cells[k])) for c in after)) for k in rows)
    return bool(after) and len(rows) > 2 and all(agrees)


@lru_cache(256)
def _list_in(columns: Group, owner: Group) -> str | None:
    """A cell of these columns that is a list or a range rather than one name, if there is one."""
    cells, owners = _glance(columns), _names(owner)
    if all(len(look.parts(cell)) < 2 for cell in set(cells)):
        return _range_in(columns, owner)
    one_row_each = len(set(owners)) == len(owners) and len(columns) == 1
    lists = [cell for cell in cells if look.is_plainly_a_list(cell)]
    if one_row_each and not lists:
        words = [word for cell in set(cells) for word in look.parts(cell)]
        lists = [c for c in cells if len(look.parts(c)) > 1 and len(set(words)) < 0.7 * len(words)]
    # "P1 A1" is a plate and a well: each of its parts keeps its place.
    fields = [set(field) for field in zip(*map(look.parts, cells), strict=False)]
    fixed = len({len(look.parts(cell)) for cell in cells}) == 1
    fixed = fixed and sum(map(len, fields)) == len(set().union(*fields))
    if lists and (one_row_each or not fixed):
        return lists[0]
    return _range_in(columns, owner)


@lru_cache(256)
def _range_in(columns: Group, owner: Group) -> str | None:
    """Find a cell that is a range, such as 5-8. Names such as 21-105 would overlap as ranges."""
    held: dict[object, list[range]] = defaultdict(list)
    ranges = sorted((each for c in columns[:50] for each in _ranges(c)), key=lambda each: each[0])
    for k, part, numbers in ranges:
        held[tuple(c.cells[k] for c in owner) or k, look.stem(part)].append(numbers)
    faults = 0
    for spans in held.values():
        spans.sort(key=lambda numbers: numbers.start)
        faults += not all(spans) or any(a.stop > b.start for a, b in itertools.pairwise(spans))
    return ranges[0][1] if 2 * faults < len(held) else None


@lru_cache(256)
def _ranges(column: Column) -> list[tuple[int, str, range]]:
    """The row, the text and the numbers of each entry that is written like a range."""
    return [
        (k, part, numbers)
        for k, cell in enumerate(column.cells[:_GLANCE])
        for part in look.parts(cell)[:50]
        if (numbers := look.span(part)) is not None
    ]


def _list_doubts(listing: Listing, member: Group) -> Iterator[Doubt]:
    cell = _list_in(member[-1:] if listing.name else member, listing.owner)
    if listing.expand and cell is None:
        yield Doubt(STRONG, "its cells look like names, not like lists")
    if not listing.expand and cell is not None:
        yield Doubt(GRAVE, f"the name {cell[:40]!r} looks like a list or a range")
    if listing.owner and (cell := _list_in(listing.owner[-1:], member[-1:])):
        yield Doubt(STRONG, f"the name {cell[:40]!r} looks like a list or a range")


def _unused(rest: list[Column], used: dict[str, Group]) -> Iterator[Doubt]:
    """Yield the doubts against ignoring a column that seems to say who is in which pool."""
    owner, member = used.values()
    one_row_each = len(set(names := _names(owner))) == len(names)
    for column in rest:
        role, same = column.role, used.get(column.role.side or "")
        if role.is_aside or len(column.distinct) < 2:
            continue
        if same is None:
            alike = _shape(column) == _shape(member[-1]) and not column.numbers_the_rows
            if one_row_each and alike and not _is_size(column, [*member]):
                yield Doubt(FAIR, f"{column.title} looks like more names")
        elif not same and role.pure:
            yield Doubt(GRAVE, f"{column.title} seems to name the {role.side}s")
        elif role.kind == "name" and not any(c.role.kind == "name" and c.role.side for c in same):
            # A name is better than a place.
            yield Doubt(FAIR)
        elif same and not depends_on(column, same):
            yield Doubt(FAIR, f"{column.title} seems to name {role.side}s too")
