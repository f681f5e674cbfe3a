"""The paper's open questions, and our answers."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hqp_verify.claims.evidence import below
from hqp_verify.claims.registry import Check, claim
from hqp_verify.claims.thresholds import sharp
from hqp_verify.evolution.dynamics import state_evolution
from hqp_verify.experiments.sweeps import Cell, run_cell
from hqp_verify.model.graphs import partition_text
from hqp_verify.thresholds.general import kappa_general
from hqp_verify.thresholds.general_proofs import certify_not_necessary
from hqp_verify.thresholds.special import kappa_sym

_PI = "0.6,0.3,0.1"


@claim(
    "kappa-necessary",
    "beyond the paper; asked in §3.1",
    "certified",
    "refuted",
    note="The paper asks this, and does not assert it. The "
    "argument is in proofs/general-threshold.md.",
    beyond_paper=True,
)
def kappa_necessary(thorough: bool) -> Iterator[Check]:
    """The condition κ > κ* of equation (11) is also necessary for SE to converge to 0."""
    # This raises unless the checker accepts the certificate.
    proof = certify_not_necessary(_PI, "0.42")
    computed = (
        f"a chain of {len(proof['chain'])} matrices takes SE "
        f"to 0 at κ = 0.42, so κ* must not exceed it"
    )
    yield below(computed, proof["sufficient_lower"], 0.42, proof["statement"])


@claim(
    "general-cascade",
    "beyond the paper; asked in §3.4",
    "certified",
    note="The argument is in proofs/general-threshold.md.",
    beyond_paper=True,
)
def general_cascade(thorough: bool) -> Iterator[Check]:
    """A cascade of thresholds occurs from the uninformative start too: for π = (0.6, 0.3, 0.1),
    category 3 is recovered before the other two."""
    first, second = kappa_general(_PI, digits=4 if thorough else 3, certify=True).thresholds
    ordered = second.upper < first.lower and first.partition == ((0, 1), (2,))
    yield Check(
        "witnesses and chains for both steps",
        ordered,
        "; ".join(str(s).splitlines()[0] for s in (first, second)),
    )


@claim("general-threshold", "beyond the paper; asked in §4", "numeric", beyond_paper=True)
def general_threshold(thorough: bool) -> Iterator[Check]:
    """For any π, the limit of SE changes its partition exactly at the computed folds."""
    for pi in (_PI, "8,1,1", "4,3,2,1") if thorough else (_PI, "8,1,1"):
        found = kappa_general(pi)
        yield sharp(f"the threshold of π ∝ ({pi})", pi, found.kappa)
        for above, step in pairwise(found.thresholds):
            seen = [
                state_evolution(pi, float(step.kappa) * s, tolerance=1e-4).partition
                for s in (0.999, 1.001)
            ]
            margin = f"{partition_text(seen[0])} below, {partition_text(seen[1])} above"
            yield Check(
                f"SE at {float(step.kappa):.5f}·(1 ± 0.001)",
                seen == [step.partition, above.partition],
                margin,
            )


@claim("amp-cascade", "beyond the paper", "simulation", beyond_paper=True)
def amp_cascade(thorough: bool) -> Iterator[Check]:
    """Between the two thresholds of π = (0.6, 0.3, 0.1), AMP itself recovers the rare category
    exactly while the other two stay mixed."""
    count = 20 if thorough else 4
    for kappa, expected in (0.18, (True,) * 3), (0.32, (True, True, False)), (0.46, (False,) * 3):
        runs = [run_cell(Cell(4000, _PI, kappa, seed=seed)) for seed in range(count)]
        agree = sum(tuple(errors > 0 for errors in run.errors) == expected for run in runs)
        yield Check(
            f"which categories have errors at κ = {kappa}, n = 4000",
            agree == count,
            f"{agree} of {count} runs are as predicted",
        )


def _large_d_bounds(d: int) -> tuple[float, float]:
    """Bounds on (d − 1)·κ*_sym(d) for each d, from proofs/large-d.md."""
    from scipy.special import log_ndtr, ndtr

    log_rivals = math.log(d - 1)
    x, level = np.meshgrid(*[np.linspace(0.1, 2 + math.sqrt(2 * log_rivals), 300)] * 2)
    beaten = -np.expm1((d - 1.0) * log_ndtr(level))
    lower = max(
        (x**2 * beaten * ndtr(level - x - u / x) / (1 + math.exp(-u))).max() for u in (0, 1, 2, 3)
    )
    t = np.linspace(2 * log_rivals + 1e-9, 8 * log_rivals + 40, 100_000)
    return float(lower), float((t * np.exp(-((t - 2 * log_rivals) ** 2) / (8 * t))).max())


@claim(
    "large-d-constant",
    "beyond the paper; sharpens Proposition 6",
    "numeric",
    formula=r"\lim_{d\to\infty}\frac{d\,\kappa^*_{\mathrm{sym}}(d)}{\log\,d}=2",
    note="This rests on a written proof that no machine has "
    "checked (proofs/large-d.md). The checks "
    "only test its two bounds at finite d.",
    beyond_paper=True,
)
def large_d_constant(thorough: bool) -> Iterator[Check]:
    """The constant in Proposition 6 is 2."""
    for d in (100, 10**6, 10**12):
        (lower, upper), value = _large_d_bounds(d), (d - 1) * float(kappa_sym(d, digits=6).kappa)
        yield Check(
            f"the proof's bounds on (d − 1)·κ*_sym at d = {d:.0e}",
            lower < value < upper,
            f"{lower:.2f} < {value:.2f} < {upper:.2f}",
        )
    ratios = [
        [bound / math.log(d) for bound in _large_d_bounds(d)] for d in (10**12, 10**60, 10**300)
    ]
    closing = all(a[0] < b[0] < 2 < b[1] < a[1] for a, b in pairwise(ratios))
    margin = ", ".join(f"[{low:.2f}, {high:.2f}]" for low, high in ratios)
    yield Check("the bounds over log d close in on 2, at d = 1e12, 1e60, 1e300", closing, margin)
