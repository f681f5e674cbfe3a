"""How far apart the certified bounds are, and whether plain SE confirms the estimate."""

from functools import partial

from timing import best_of

import hqp_verify as hqp


def families(d):
    """Counts for d categories, from nearly equal to steeply falling."""
    for heads in 1, 2, 4:
        for ratio in 150, 200, 300, 500, 1000:
            yield [ratio] * heads + [100] * (d - heads)
    yield from ([int(1e6 * k**-power) for k in range(1, d + 1)] for power in (0.2, 0.4, 0.6, 0.8))
    yield from ([1 + int(1e9 * ratio**k) for k in range(d)] for ratio in (0.7, 0.8, 0.9, 0.95))


def confirmed(counts, gap):
    """Whether SE with the full matrix, fails just below the estimate, and succeeds just above."""
    found = hqp.kappa_general(counts)
    run = partial(hqp.state_evolution, counts, tolerance=1e-2)
    below, above = (run(float(found.kappa) * (1 + side * gap), max_steps=1000) for side in (-1, 1))
    return below.converged and below.mse[-1] > 0 == above.mse[-1]


def main():
    # The first call of each kind is the one that counts: later ones find thresholds remembered.
    (single,) = best_of(3, partial(hqp.kappa_sym, 10, digits=6, certify=True))
    for name, counts in ("1, 2, …, 200", range(1, 201)), ("1,000 categories", range(1, 1001)):
        (many,) = best_of(1, partial(hqp.kappa_bounds, counts))
        print(f"bounds for {name}: {many:.2g} s, {many / single:.1f}× κ*_sym(10)", flush=True)
    for d in 5, 10, 30, 64:
        ratios = [float(b.upper / b.lower) for b in map(hqp.kappa_bounds, families(d))]
        print(f"d = {d}: upper/lower is at most {max(ratios):.3f} over {len(ratios)} π", flush=True)
    for counts in range(1, 10), [5] + [1] * 15, range(16, 32), [3] * 4 + [2] * 28, range(1, 65):
        verdict = "confirms" if confirmed(counts, 0.0005) else "DOES NOT CONFIRM"
        print(f"d = {len(counts)}: plain SE {verdict} the estimate to 0.05 %", flush=True)


if __name__ == "__main__":
    main()
