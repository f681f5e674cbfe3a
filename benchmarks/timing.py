"""Timing that is fair to both sides on a noisy machine."""

import time


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def best_of(rounds, *jobs):
    """Each job's least time. They take turns, so that a slow spell hits them alike."""
    return [
        min(times)
        for times in zip(*([seconds(job) for job in jobs] for _ in range(rounds)), strict=True)
    ]


def speedup(name, baseline, ours, target):
    verdict = "met" if baseline / ours >= target else "MISSED"
    print(
        f"{name}: {ours:.3g} s against {baseline:.3g} s, "
        f"{baseline / ours:.1f}× (target {target}×: {verdict})"
    )
