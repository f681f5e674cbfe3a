"""A random design and its counts, written in a random mix of the forms that laboratories use."""

import csv
import io
from dataclasses import dataclass

import numpy as np


@dataclass
class Study:
    """`truth` has each pool's number of positives and its members, as a reader would name them."""

    pools: str
    counts: str
    truth: list
    forms: tuple


def wells(count, plates):
    each = -(-count // plates)
    places = [(k // each + 1, "ABCDEFGH"[k % each // 12], k % each % 12 + 1) for k in range(count)]
    return [(f"Plate{plate}", f"{row}{column}") for plate, row, column in places]


def further_columns(rows, rng, names):
    """Each is put anywhere."""
    fillers = {
        "Volume (uL)": lambda k: "2.5",
        "Transfer Volume": lambda k: rng.choice(["250", "500"]),
        "Date": lambda k: f"2025-03-0{rng.randint(1, 3)}",
        "Operator": lambda k: rng.choice(["AB", "CD"]),
        "Comment": lambda k: rng.choice(["", "", "", "cloudy"]),
        "Project": lambda k: "flu",
        "Freezer": lambda k: rng.choice(["left", "right"]),
        "Ct": lambda k: f"{rng.uniform(20, 35):.1f}",
    }
    for name in rng.sample(names, rng.randint(0, 2)):
        at = rng.randint(0, len(rows[0]))
        rows = [
            [*row[:at], fillers[name](k) if k else name, *row[at:]] for k, row in enumerate(rows)
        ]
    return rows


def transposed(rows):
    width = max(map(len, rows))
    return [[row[k] if k < len(row) else "" for row in rows] for k in range(width)]


def design_rows(form, members, pools, items, rng):
    remarks = ["Volume (uL)", "Transfer Volume", "Date", "Operator", "Comment", "Project"]
    pool_word = rng.choice(["Pool", "pool_id", "Pool Name", "Destination"])
    item_word = rng.choice(["Sample", "Sample ID", "item", "Patient"])
    P, S = [name[-1] for name in pools], [name[-1] for name in items]
    pairs = [(a, i) for a, pool in enumerate(members) for i in pool]
    if form in ("worklist", "pairs"):
        left = ["Source Plate", "Source Well"] if len(items[0]) > 1 else [item_word]
        right = ["Destination Plate", "Destination Well"] if len(pools[0]) > 1 else [pool_word]
        rng.shuffle(pairs)
        sides = [[left, right], *([items[i], pools[a]] for a, i in pairs)]
        step = rng.choice([1, -1])
        rows = [[cell for side in row[::step] for cell in side] for row in sides]
        return further_columns(rows, rng, [*remarks, "Freezer"])
    if form in ("matrix", "marks"):
        zero, one = ("", "x") if form == "marks" else rng.choice(["01", ("FALSE", "TRUE"), "０１"])
        body = [
            [P[a], *(one if i in m else zero for i in range(len(S)))] for a, m in enumerate(members)
        ]
        rows = [[pool_word, *S], *body]
        if rng.random() < 0.5:
            rows = transposed([[item_word, *S], *body])
        return further_columns(rows, rng, ["Date", "Operator", "Transfer Volume"])
    if form == "cell lists":
        join = rng.choice([";", "; ", ", ", " | "]).join
        body = [[P[a], str(len(m)), join(S[i] for i in m)] for a, m in enumerate(members)]
        rows = [[pool_word, rng.choice(["size", "n", "k"]), "Samples"], *body]
        return further_columns(rows, rng, remarks)
    if form == "lists of pools":
        body = [[S[i], *(P[a] for a, j in pairs if i == j)] for i in range(len(S))]
        rows = [[item_word, *(f"Pool {k}" for k in range(1, len(body[0])))], *body]
        return rng.choice([body, further_columns(rows, rng, remarks)])
    lists = [[P[a], *(S[i] for i in m)] for a, m in enumerate(members)]
    return transposed(lists) if form == "columns" else lists


def count_rows(form, members, positives, pools, rng):
    plated = len(pools[0]) > 1
    if form == "map" and plated:
        rows = []
        for plate in dict.fromkeys(name[0] for name in pools):
            found = {
                well: str(k) for (p, well), k in zip(pools, positives, strict=True) if p == plate
            }
            rows.append([plate, *map(str, range(1, 13))])
            rows += [[r, *(found.get(f"{r}{c}", "") for c in range(1, 13))] for r in "ABCDEFGH"]
        return rows
    header = ["Plate", "Well"] if plated else [rng.choice(["Pool", "Sample Name", "Tube"])]
    respell = rng.choice([str, str, str.lower, lambda w: f"{w[0]}{w[1:]:0>2}" if plated else w])
    columns = {
        "negative": lambda size, k: size - k,
        "n tested": lambda size, k: size,
        "positive": lambda size, k: k,
    }
    used = [name for name in columns if name == "positive" or rng.random() < 0.4]
    body = [
        [*name[:-1], respell(name[-1]), *(str(columns[c](len(m), k)) for c in used)]
        for name, m, k in zip(pools, members, positives, strict=True)
    ]
    if not plated and rng.random() < 0.3:
        body += [[name, *["1"] * len(used)] for name in ("NTC", "Pos Ctrl")]
    rng.shuffle(body)
    extras = ["Date", "Operator", "Comment", "Project", "Ct", "Volume (uL)"]
    return further_columns([header + used, *body], rng, extras)


def as_text(rows, rng):
    buffer = io.StringIO()
    titles = rng.choice([[], [], [["Screen of March"], []]])
    separator = rng.choice([",", ",", "\t", ";"])
    csv.writer(buffer, delimiter=separator).writerows(titles + rows)
    return buffer.getvalue()


def random_study(rng):
    n, m, each = rng.randint(12, 60), rng.randint(6, 11), rng.randint(2, 3)
    while True:
        joins = [rng.sample(range(m), each) for _ in range(n)]
        if all(members := [[i for i in range(n) if a in joins[i]] for a in range(m)]):
            break
    positive = rng.sample(range(n), rng.randint(1, 4))
    positives = [len(set(pool) & set(positive)) for pool in members]
    forms = (
        "worklist",
        "pairs",
        "matrix",
        "marks",
        "cell lists",
        "lists of pools",
        "lists",
        "columns",
    )
    form, counts_form = rng.choice(forms), rng.choice(["rows", "rows", "map"])
    item_name = rng.choice(["S{:02}", "Sample {}", "24-{:03}", "{}", "10{:03}"])
    pool_name = rng.choice(["P{}", "Pool {}", "pool_{:02}", "T{}"] + ["{}"] * (form == "pairs"))
    items = [(item_name.format(i + 1),) for i in range(n)]
    pools = [(pool_name.format(a + 1),) for a in range(m)]
    if form == "worklist":
        items = wells(n, rng.randint(1, 2))
        pools = rng.choice([pools, wells(m, 1), wells(m, 2)])
    several = len({name[0] for name in items}) > 1
    called = [" ".join(name) if several else name[-1] for name in items]
    return Study(
        as_text(design_rows(form, members, pools, items, rng), rng),
        as_text(count_rows(counts_form, members, positives, pools, rng), rng),
        sorted(
            (k, sorted(called[i] for i in pool)) for k, pool in zip(positives, members, strict=True)
        ),
        (form, counts_form),
    )


def as_read(data):

    column = data.categories.index("positive")
    pools = zip(data.h[:, column].tolist(), np.asarray(data.A), strict=True)
    return sorted((k, sorted(data.items[i] for i in np.flatnonzero(row))) for k, row in pools)
