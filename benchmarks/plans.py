"""The pools that `design` asks for, beside random, shifted transversal and grid designs.

Every design is decoded by `recover`, on the same 100 draws. A rival gets the fewest pools, among
its family's members within the limit, that get every label right in 95 of them.
"""

import itertools
import math

import numpy as np
from timing import best_of

import hqp_verify as hqp

# Items, share of positives, largest pool, count error.
CASES = [
    (96, 0.02, 16, 0),
    (96, 0.1, 32, 0),
    (384, 0.01, None, 0),
    (384, 0.02, 32, 0),
    (384, 0.05, 32, 0),
    (1000, 0.01, 32, 0),
    (384, 0.02, 32, 0.3),
]
DRAWS, FAILURES = 100, 5


def layers(pool_of_each_item):
    return np.vstack([layer == np.unique(layer)[:, None] for layer in pool_of_each_item])


def shifted_transversal(n):
    """An item is a polynomial over a prime field, and joins the pool of its value at each point."""
    for q in (q for q in range(3, 50) if all(q % k for k in range(2, q))):
        digits = np.arange(n) // q ** np.arange(math.ceil(math.log(n, q)))[:, None] % q
        values = [np.polyval(digits[::-1], point) % q for point in range(q)] + [digits[-1]]
        yield from (layers(values[:count]) for count in range(2, min(q + 1, 8) + 1))


def grids(n):
    """Rows and columns, in two to four dimensions, of one array or of several."""
    for dimension, side in itertools.product((2, 3, 4), range(2, 33)):
        array, place = np.divmod(np.arange(n), side**dimension)
        yield layers([array * side + place // side**k % side for k in range(dimension)])


def random_pools(n, limit):
    """Each pool takes a random half of the items, or as many as the limit allows."""
    rng, size = np.random.default_rng(0), min(limit or n, n // 2)
    A = rng.permuted(np.tile(np.arange(n) < size, (n, 1)), axis=1)
    return (A[:m] for m in np.unique(np.geomspace(8, n, 100).astype(int)))


def failures(A, p, error, enough=DRAWS):
    rng, failed = np.random.default_rng(2024), 0
    draws = rng.random((DRAWS, A.shape[1])) < p
    for x in sorted(draws, key=lambda x: -x.sum()):
        h = A @ np.column_stack([~x, x]).astype(int) + error * rng.normal(size=(len(A), 2))
        failed += not np.array_equal(hqp.recover(A, h, time_limit=2, count_error=error).labels, x)
        if failed > enough:
            break
    return failed


def fewest(family, n, p, limit, error, least):
    allowed = [A for A in family if least <= len(A) <= n and A.sum(axis=1).max() <= (limit or n)]
    passing = (A for A in sorted(allowed, key=len) if failures(A, p, error, FAILURES) <= FAILURES)
    return next((f"{len(A)} ({A.sum():,})" for A in passing), "none")


def main():
    print("| n | positive | largest pool | error | ours | right | random | transversal | grid |")
    for n, p, limit, error in CASES:
        plan = hqp.design_pools(
            n, [1 - p, p], max_pool_size=limit, count_error=error, kind="best", every_count=True
        )
        right = DRAWS - failures(np.asarray(plan.A), p, error)
        families = random_pools(n, limit), shifted_transversal(n), grids(n)
        rivals = (fewest(family, n, p, limit, error, 0.6 * plan.pools) for family in families)
        cells = (
            n,
            f"{p:.0%}",
            limit or "any",
            error,
            f"{plan.pools} ({plan.transfers:,})",
            right,
            *rivals,
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    random = hqp.random_instance(24_000, "1,1", 0.5)
    A = hqp.design_pools(24_000, "1,1", kind="detecting", check_pools=0).A
    h = A.histograms(random.labels, 2)
    amp, ours = best_of(3, lambda: hqp.decode(random.A, random.h), lambda: hqp.recover(A, h))
    print(
        f"n = 24,000 from {len(h):,} pools takes {ours / amp:.2f}× AMP's time on 12,000 random ones"
    )


if __name__ == "__main__":
    main()
