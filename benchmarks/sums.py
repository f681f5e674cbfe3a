"""What one sum costs beside the paper's model: its certificate, and AMP at n = 20,000."""

import tracemalloc
from functools import partial

from thresholds import afresh
from timing import best_of

import hqp_verify as hqp

ITERATIONS = 12


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def decoder(pi, values):
    """Below the threshold, so that each run takes the same number of iterations."""
    instance = hqp.random_instance(20_000, pi, 0.4, values=values)
    job = partial(hqp.decode, instance.A, instance.h, pi, values=values, max_iterations=ITERATIONS)
    assert len(job().history) == ITERATIONS
    return job, instance.A.words.nbytes + instance.h.nbytes + peak_bytes(job)


def main():
    options = {"digits": 12, "certify": True}
    ours, symmetric = best_of(
        5,
        partial(hqp.kappa_general, "49,42,9", values=[0, 1, 2], **options),
        partial(afresh, hqp.kappa_sym, 10, **options),
    )
    print(f"12 certified digits: {ours:.2g} s, {ours / symmetric:.2f}× κ*_sym(10) (target 5×)")
    cases = ("1,1", None), ("1,1", [0, 1]), ("49,42,9", [0, 1, 2])
    jobs, sizes = zip(*(decoder(*case) for case in cases), strict=True)
    times = best_of(15, *jobs)
    for (_, values), time, size in zip(cases[1:], times[1:], sizes[1:], strict=True):
        print(
            f"AMP on the sum of {values}, against two categories: "
            f"{time / times[0]:.2f}× the time, {size / sizes[0]:.2f}× the memory"
        )


if __name__ == "__main__":
    main()
