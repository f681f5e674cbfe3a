"""The file given to `decode --item-pi`: a row for each item, with its chance of each category."""

import itertools
import re
from collections.abc import Container
from functools import partial

import numpy as np

from hqp_verify.errors import InputError, warn
from hqp_verify.files.grid.sheets import Sheet
from hqp_verify.files.roles.cells import number, numbered
from hqp_verify.files.roles.words import role_of
from hqp_verify.files.tables import listed, open_table
from hqp_verify.lab.reading.items import heading_row
from hqp_verify.lab.reading.names import plain
from hqp_verify.model.arrays import Floats
from hqp_verify.runtime.storage import PathLike

# Rounded shares may miss 1 by this much.
_ROUNDING = 0.011
_FILLERS = "p pr prob probability chance risk prior pi of being is dosage"
_SCALE = re.compile(r"[%‰]|per[ _]?(cent|mil|\d)|pct", re.I)
_SHORT = {"pos": "positive", "positives": "positive", "neg": "negative", "negatives": "negative"}
_SIGNS = {"positive": "+", "negative": "-"}
# The row of the heading, or −1, and the category of each column that is used.
_Found = tuple[int, dict[int, int]]


def read_item_priors(
    path: PathLike, items: list[str], categories: list[str], encoding: str | None
) -> Floats:
    """The priors in the order of these items and categories."""
    sheet = open_table(path, "priors", encoding, raw=True)
    if not isinstance(sheet, Sheet):
        return np.asarray(sheet, float)
    rows, known = [*sheet.rows()], set(items)
    columns = [*itertools.zip_longest(*(cells for _, cells in rows), fillvalue="")]
    names = max(columns, key=lambda cells: len(known.intersection(cells)))
    if missing := sorted(known.difference(names), key=items.index):
        raise InputError(f"{path} needs a row for each item, but has none for {listed(missing)}")
    start = next(k for k, name in enumerate(names) if name in known)
    sheet.check_names([*names[start:]], [line for line, _ in rows[start:]], "item")
    width = max(len(cells) for _, cells in rows[start:])
    above = [cells for _, cells in rows[:start]]
    others = [j for j in range(width) if columns[j] is not names]
    # R leaves out the corner.
    cornered = [c if len(c) != width - 1 or _is_a_corner(c[0]) else ["", *c] for c in above]
    numeric = {j for j in others if all(map(_is_chance, columns[j][start:]))}
    found = _by_headings(cornered, others, numeric, categories)
    top, used = found or _in_order(cornered, others, categories, path)
    unpooled = (names[k] for k in range(top + 1, start) if _is_an_items(above[k]))
    if extra := sorted({*unpooled, *names[start:]} - known):
        warn(f"{path}: ignored {listed(extra)}, which are in no pool")
    if unused := [str(j + 1) for j in others if j not in used]:
        warn(f"{path}: ignored column {', '.join(unused)}")
    # Several chances must add up to 1, but nothing checks the scale of a single one.
    over = [cells[min(*used, len(cells) - 1)] for cells in cornered if not _is_an_items(cells)]
    scale = next(filter(_SCALE.search, over), "") if len(used) == 1 else ""
    priors, row_of = np.zeros((len(items), len(categories))), {n: k for k, n in enumerate(names)}
    for i, item in enumerate(items):
        line, cells = rows[row_of[item]][0], [columns[j][row_of[item]] for j in used]
        if scale and "%" not in cells[0] and number(cells[0]) != 0:
            advice = "write it with its sign, as in 0.9%, or give shares under a plain heading"
            raise sheet.error(line, f"{cells[0]} stands under {scale!r}: {advice}", item, "item")
        if not all(map(_is_chance, cells)):
            raise sheet.error(line, f"it needs chances from 0 to 1, not {cells}", item, "item")
        chances = [float(number(cell) or 0) for cell in cells]
        if len(used) == 1:
            priors[i] = 1 - chances[0]
        elif abs((total := sum(chances)) - 1) > _ROUNDING:
            raise sheet.error(line, f"its chances add up to {total:g}, not to 1", item, "item")
        priors[i, [*used.values()]] = chances
    read = listed([categories[r] for r in used.values()])
    warn(f"{path} was read as each item's chance of {read}")
    return np.asarray(priors / priors.sum(axis=1, keepdims=True))


def _by_headings(
    above: list[list[str]], columns: list[int], numeric: set[int], categories: list[str]
) -> _Found | None:
    """Find the row that heads the columns with the categories' names, signs or numbers."""
    d, signs = len(categories), [_SIGNS.get(name.lower(), name) for name in categories]
    spellings = [categories, signs, numbered(d, 0)]

    def named(cells: list[str], names: list[str], without: list[str]) -> dict[int, int]:
        known = [*map(_words, names)]
        words = {j: _words(cells[j], without) for j in columns if len(cells) > columns[-1]}
        found = {j: known.index(own) for j, own in words.items() if own in known}
        are_distinct = len(set(found.values())) == len(found)
        is_complete = len(found) == d or (d == 2 and len(found) == 1 and numeric <= found.keys())
        # Only the names themselves can be told from chances, or picked out among other columns.
        is_clear = names is categories or (len(found) == len(columns) and not _is_an_items(cells))
        # Alone, 0 is how pandas heads a Series with no name, and a dash may stand for no unit.
        is_unnamed = [cells[j] for j in found] in (["0"], ["-"])
        return found if are_distinct and is_complete and is_clear and not is_unnamed else {}

    for names, without in itertools.product(spellings, ([], _FILLERS.split())):
        if (top := heading_row(above, partial(named, names=names, without=without))) >= 0:
            return top, named(above[top], names, without)
    return None


def _in_order(
    above: list[list[str]], columns: list[int], categories: list[str], path: PathLike
) -> _Found:
    """Take the columns in the categories' order, unless a heading may say otherwise."""
    start = max(0, heading_row(above, lambda cells: _is_a_corner(cells[0])))
    rows = (cells for cells in above[start:] if not _is_an_items(cells))
    headings = [cells[j] for cells in rows for j in columns if j < len(cells)]
    # These say nothing but the order, or a unit.
    silent = ["", "%", "-"] if headings != numbered(len(categories)) else headings
    worded = [heading for heading in headings if heading not in silent]
    # The one "risk" of an item is that of being a positive, or whatever else the results count.
    is_one_sided = categories[0] in ("negative", "0", f"not {categories[-1]}") and len(columns) == 1
    advice = f"head the columns with the categories, {listed(categories)}, and remove any others"
    if unknown := [text for text in worded if _words(text, _FILLERS.split()) or not is_one_sided]:
        raise InputError(f"{path}: {unknown[0]!r} is not clear, so {advice}")
    if len(columns) != len(categories) and (len(columns), len(categories)) != (1, 2):
        raise InputError(f"{path} has {len(columns)} columns beside the names: {advice}")
    return -1, dict(zip(columns, range(len(categories))[-len(columns) :], strict=True))


def _is_chance(cell: str) -> bool:
    return (p := number(cell)) is not None and 0 <= p <= 1


def _is_a_corner(cell: str) -> bool:
    return role_of(cell).pure and role_of(cell).kind == "name"


def _is_an_items(cells: list[str]) -> bool:
    """Whether a row could hold an item's name and its chances, and is no title or heading."""
    is_named = cells[0] and not _is_a_corner(cells[0])
    return bool(is_named and cells[1:] and all(map(_is_chance, cells[1:])))


def _words(name: str, without: Container[str] = ()) -> list[str]:
    words = re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?|[+-](?!\w)|(?<![^\W\d_])[-−]", plain(name))
    return [_SHORT.get(word, word) for word in words if word not in without]
