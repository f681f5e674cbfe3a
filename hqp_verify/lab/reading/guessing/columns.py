"""The columns of a table, each with its heading's role, and the names that they can make."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from hqp_verify.errors import InputError
from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.files.roles.cells import number, numbered
from hqp_verify.files.roles.words import Role, role_of
from hqp_verify.lab.reading.names import column_titles


@dataclass(frozen=True, eq=False)
class Column:
    """A column with its heading. Of a long table, `cells` holds only the first rows."""

    index: int
    heading: str
    role: Role
    cells: Sequence[str]

    @cached_property
    def title(self) -> str:
        return repr(self.heading[:60]) if self.heading else f"column {self.index + 1}"

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.filled)

    @property
    def is_merged(self) -> bool:
        """Whether a name is written once, and stands for the blank cells below it."""
        sparse = bool(self.filled) and 2 * len(self.filled) <= len(self.cells)
        return sparse and bool(self.cells[0]) and len(self.distinct) == len(self.filled)

    @cached_property
    def numbers_the_rows(self) -> bool:
        counting = numbered(len(self.cells)), numbered(len(self.cells), 0)
        return len(self.cells) > 1 and list(self.cells) in counting


Group = tuple[Column, ...]


def columns_of(rows: list[list[str]], header: Sequence[str] | None, width: int) -> list[Column]:
    """Split the rows below a header into columns. Rows may be longer than `width`."""
    width = max(width, *map(len, rows), 0)
    headings = [*(header or ()), *[""] * width][:width]
    # CC, CT and TT are genotypes.
    genotypes = sum(bool(re.fullmatch("[ACGT]{2}", heading)) for heading in headings) > 1
    cells = zip(*(row + [""] * (width - len(row)) for row in rows), strict=True)
    return [
        Column(k, heading, Role() if genotypes and heading == "CT" else role_of(heading), column)
        for k, (heading, column) in enumerate(zip(headings, cells, strict=False))
    ]


def filled_down(cells: Sequence[str]) -> list[str]:
    """Give each blank the text of the last filled cell before it."""
    return [*accumulate(cells, lambda above, cell: cell or above, initial="")][1:]


def with_spanning_sides(columns: list[Column], sheet: Sheet) -> list[Column]:
    """ "Source" and "Destination" may stand in the row above, each over several columns."""
    above = sheet.titles[-1][1] if sheet.titles else []
    if len({role_of(cell).side for cell in above if role_of(cell).pure} - {None}) < 2:
        return columns
    sided, side = [], None
    for column in columns:
        if column.index < len(above) and above[column.index]:
            side = role_of(above[column.index]).side
        sided.append(replace(column, role=replace(column.role, side=column.role.side or side)))
    return sided


def with_plate(group: Group, columns: list[Column]) -> Group:
    """Put the column of plates before a column of wells, if the headings tie one to it."""
    if not group or group[0].role.kind not in ("place", "row"):
        return group
    own = group[0]
    places = [c for c in columns if c.role.kind in ("place", "row")]

    def distance(plate: Column, place: Column) -> tuple[bool, float]:
        # A plate usually stands before its well.
        return plate.role.side != place.role.side, abs(place.index - plate.index - 0.25)

    plates = [
        plate
        for plate in columns
        if plate.role.kind == "plate"
        and plate.filled
        and len({plate.role.side, own.role.side} - {None}) < 2
        and min(places, key=lambda place: distance(plate, place)) is own
    ]
    # Of a plate's name and its barcode, the one that tells more plates apart.
    return (max(plates, key=lambda plate: len(plate.distinct)), *group) if plates else group


def name_groups(columns: list[Column]) -> Iterator[Group]:
    """Each column, or run of columns, that could name something."""
    for column in columns:
        if column.filled and not column.role.is_aside:
            yield with_plate((column,), columns)
        after = columns[column.index + 1 : column.index + 2]
        if column.role.kind == "row" and after and after[0].role.kind == "column":
            yield with_plate((column, after[0]), columns)


def needed_parts(group: Group) -> int:
    """How many of a name's last parts always belong to it: two for a plate's row and column."""
    return 2 if [c.role.kind for c in group[-2:]] == ["row", "column"] else 1


def chosen_columns(choice: str | None, columns: list[Column], sheet: Sheet) -> Group:
    """The columns that an option names, by heading or by number, with commas or + between."""

    def find(word: str) -> Column | None:
        exact = [c for c in columns if c.heading == word]
        found = exact or [c for c in columns if c.heading.casefold() == word.strip().casefold()]
        if len(found) > 1:
            raise InputError(f"{sheet.path} has several columns headed {word!r}: give a number")
        numbers = (c for c in columns if number(word) == c.index + 1)
        return found[0] if found else next(numbers, None)

    if not choice:
        return ()
    words = [choice] if find(choice) else re.split("[,+]", choice)
    group = [find(word) if word.strip() else None for word in words]
    if None in group:
        raise InputError(f"{sheet.path} has no column headed {words[group.index(None)].strip()!r}")
    return tuple(filter(None, group))


def titles(group: Sequence[Column]) -> str:
    return column_titles([column.title for column in group])


def option_value(group: Group) -> str:
    """Spell these columns as the value of an option, which `chosen_columns` reads back."""
    plain = all(c.heading and not re.search("[,+]", c.heading) for c in group)
    return ",".join(c.heading if plain else str(c.index + 1) for c in group)
