"""Proving statements, and checking their proofs: python benchmarks/statements.py [OTHER]

The baseline is the time to certify one threshold. With another checkout, the phase boundary is
also proved by that one. All times are CPU seconds.
"""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import hqp_verify as hqp

GENOTYPES = "[(1 - q)**2, 2*q*(1 - q), q**2]"
STATEMENTS = [
    ("0.69*entropy(p) <= kappa_binary(p) <= 2.1*entropy(p)", {"p": "0:1"}),
    ("0.86*log(d)/d <= kappa_sym(d) <= 2.01*log(d)/d", {"d": "2..inf"}),
    ("kappa_general([1, a, b]) <= 1.3*kappa_matching([1, a, b])", {"a": "0.01:1", "b": "0.01:1"}),
    ("diff(kappa_binary(p), p, 2) < 0", {"p": "0.001:0.999"}),
    ("log(2) - entropy(p) >= 2*(p - 1/2)**2", {"p": "0.1:0.49"}),
    ("kappa_binary(p) <= entropy(p)", {"p": "1e-6:1/2"}),
    (
        f"kappa_general({GENOTYPES}, values=[0, 1, 2]) <= 1.7*kappa_general({GENOTYPES})",
        {"q": "0.01:0.4"},
    ),
]
PHASE_BOUNDARY = """
import time, hqp_verify as hqp
hqp.prove("kappa_binary(p) > 0.1", p="0.3:0.4")
start = time.process_time()
found = hqp.prove("0.69*entropy(p) <= kappa_binary(p) <= 0.97*entropy(p)", p="1e-4:1/2")
assert found
print(time.process_time() - start, found.boxes)
"""


def timed(job):
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def phase_boundary(checkout):
    """The seconds and the boxes, in a new process, which imports from its working folder."""
    command = [sys.executable, "-c", PHASE_BOUNDARY]
    run = subprocess.run(command, cwd=checkout, check=True, capture_output=True, text=True)
    return [*map(float, run.stdout.split())]


def compare_with(other):
    rounds = [(phase_boundary(Path(__file__).parents[1]), phase_boundary(other)) for _ in range(3)]
    (ours, boxes), (theirs, their_boxes) = map(min, zip(*rounds, strict=True))
    print(
        f"the phase boundary: {boxes:.0f} boxes against {their_boxes:.0f}, "
        f"{ours:.2f} s against {theirs:.2f} s, which is {ours / theirs:.2f} of the time"
    )


def main():
    for other in sys.argv[1:]:
        compare_with(other)
    hqp.prove("p > 0", p=(1, 2))
    baseline = min(timed(partial(hqp.kappa_sym, 10, certify=True))[0] for _ in range(3))
    print(f"certifying κ*_sym(10): {baseline:.3f} s")
    for statement, ranges in STATEMENTS:
        proving, found = timed(partial(hqp.prove, statement, time_limit=600, **ranges))
        checking, _ = timed(partial(hqp.check_certificate, found.certificate))
        print(
            f"{found.verdict} in {found.boxes} boxes: {statement}\n  {proving:.2f} s, which is "
            f"{proving / baseline:.1f}× the baseline; checking takes {checking / proving:.2f}× that"
        )


if __name__ == "__main__":
    main()
