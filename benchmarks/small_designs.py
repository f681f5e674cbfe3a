"""AMP on a few hundred items, where chance can make it drift, beside the paper's AMP.

Run it also with an earlier release on the path: the seeds, and so the instances, are the same.
"""

import sys
import time

import numpy as np

import hqp_verify as hqp

GROUPS = hqp.Groups(["4:97,3", "1:70,30"])
BELOW = [
    (500, "9,1", 0.2, {}),
    (400, "9,1", 0.15, {}),
    (450, "8,1,1", 0.2, {}),
    (360, "7,2,1", 0.22, {}),
]
ABOVE = [
    (500, "9,1", 0.28, {}),
    (400, "1,1", 0.52, {}),
    (450, "8,1,1", 0.29, {}),
    (360, "2,1,1", 0.43, {}),
]
WIDER = [
    (380, "85,15", 0.2, {}),
    (420, "7,1,1,1", 0.17, {}),
    (480, "93,7", 0.12, {"alpha": 0.3}),
    (440, "8,1,1", 0.18, {"noise": 0.0005}),
    (460, "90,9,1", 0.14, {"values": [0, 1, 2]}),
    (400, GROUPS, 0.12, {}),
    (400, "9,1", 0.17, {"assumed_pi": "85,15"}),
    (500, "85,15", 0.24, {"coupling": (2, 4)}),
]


def outcomes(n, pi, kappa, options, method, seeds):
    """The runs that end worse than guessing, those that recover every label, and the CPU time."""
    drawn = {name: value for name, value in options.items() if name != "assumed_pi"}
    worse, recovered, seconds = 0, 0, 0.0
    for seed in seeds:
        case = hqp.random_instance(n, pi, kappa, seed=seed, **drawn)
        told = {"count_error": case.count_error, "values": case.values, "item_pi": case.item_pi}
        prior = case.pi if case.values else options.get("assumed_pi")
        # With no method named, the time includes the check that AMP suits the design.
        told |= {} if method == "amp" else {"method": method}
        start = time.process_time()
        found = hqp.decode(case.A, case.h, prior, threads=1, **told)
        seconds += time.process_time() - start
        mse = ((found.probabilities - np.eye(len(case.pi))[case.labels]) ** 2).sum() / n
        worse += mse > 1 - case.empirical_pi @ case.empirical_pi
        recovered += np.array_equal(found.labels, case.labels)
    return np.array([worse, recovered, seconds])


def report(title, settings, method, seeds):
    print(f"{title}, by {method}: worse than guessing, recovered, CPU seconds")
    total = np.zeros(3)
    for n, pi, kappa, options in settings:
        row = outcomes(n, pi, kappa, options, method, seeds)
        total += row
        print(f"{row[0]:5.0f}{row[1]:5.0f}{row[2]:7.2f}  n = {n}, π = {pi}, κ = {kappa}", options)
    print(f"{total[0]:5.0f}{total[1]:5.0f}{total[2]:7.2f}  of {len(settings) * len(seeds)} runs")


if __name__ == "__main__":
    # The first run loads compiled code.
    outcomes(*ABOVE[0], "amp", [0])
    for method in sys.argv[1:] or ["amp", "paper"]:
        report("Below the threshold", BELOW, method, range(100))
        report("Just above it", ABOVE, method, range(400))
    report("Other settings and models", WIDER, "amp", range(1000, 1050))
