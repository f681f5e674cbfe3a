"""Other arrangements of COUNTS, rewritten with one heading row and a row for each result."""

import re

from hqp_verify.files.grid.sheets import Sheet, held
from hqp_verify.files.roles.cells import is_word, number
from hqp_verify.files.roles.words import role_of

_MARK = re.compile(
    r"(?<![^\W\d_])(?:rep(?:licate|eat)?|run|trial|measurement)[\s_.#-]*(\d{1,3}|[a-d])\b(?!\.\d)"
    r"|(?<![^\W\d_])(?:rep(?:licate|eat)?|run|trial|measurement)[\s_.#-]*(\d{1,3})(?=_)",
    re.I,
)
_CATEGORY = "category", "class", "genotype"


def stacked(sheet: Sheet) -> Sheet | None:
    """The same table with a row for each replicate, or None if its columns are no replicates."""
    (first, headings), *body = sheet.rows()
    runs: dict[str, dict[str, int]] = {}
    for j, heading in enumerate(headings):
        if mark := _MARK.search(heading):
            rest = _MARK.sub(" ", heading).strip(" _-.:,()[]") or "count"
            runs.setdefault(mark[1] or mark[2], {})[rest] = j
    measured = list(next(iter(runs.values()), ()))
    if len(runs) < 2 or any(set(run) != set(measured) for run in runs.values()):
        return None
    marked = {j for run in runs.values() for j in run.values()}
    shared = [j for j in range(len(headings)) if j not in marked]
    rows = [(first, [*(headings[j] for j in shared), *measured])]
    for k, cells in body:
        padded = cells + [""] * (len(headings) - len(cells))
        own = [padded[j] for j in shared]
        rows += [(k, own + [padded[run[name]] for name in measured]) for run in runs.values()]
    return held(sheet.path, rows) if body and shared else None


def widened(sheet: Sheet) -> Sheet | None:
    """From rows of a pool, a category and a count, or None if the table is not in that form."""
    (first, headings), *body = sheet.rows()
    if len(headings) != 3 or headings[1].lower() not in _CATEGORY or sheet.width != 3:
        return None
    if role_of(headings[2]).kind != "result" and headings[2].lower() not in ("n", "number"):
        return None
    rows = [(k, sheet.fitted((k, cells))) for k, cells in body]
    categories = list(dict.fromkeys(cells[1] for _, cells in rows))
    if len({tuple(cells[:2]) for _, cells in rows}) == len({cells[0] for _, cells in rows}):
        return None
    pools: dict[str, tuple[int, dict[str, str]]] = {}
    for k, (pool, category, count) in rows:
        if category in (counts := pools.setdefault(pool, (k, {}))[1]):
            raise sheet.error(k, f"it is a second count of {category!r}", pool)
        counts[category] = count
    # A category without a row has no items. Exact counts are still checked against the pool's size.
    wide = [(k, [pool, *(h.get(c, "0") for c in categories)]) for pool, (k, h) in pools.items()]
    return held(sheet.path, [(first, [headings[0], *categories]), *wide])


def under_one_heading(sheet: Sheet) -> Sheet | None:
    """From a heading in two rows, of which the lower names the columns. None if it has one row."""
    above = [cells for _, cells in sheet.titles[-1:]]
    rows = list(sheet.rows())
    if not above or rows[0][1][0]:
        above, rows = [rows[0][1]], rows[1:]
    if len(rows) < 2 or len(lower := rows[0][1]) < 3 or lower[0] or not role_of(above[0][0]).pure:
        return None
    if not all(map(is_word, lower[1:])) or None in map(number, rows[1][1][1:]):
        return None
    return held(sheet.path, [(rows[0][0], [above[0][0], *lower[1:]]), *rows[1:]])
