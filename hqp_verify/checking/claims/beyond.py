"""The paper's open questions, and our answers."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from hqp_verify.checking.claims.certified import all_positive, certificate, enclosure
from hqp_verify.checking.claims.evidence import below, close
from hqp_verify.checking.claims.registry import Check, claim
from hqp_verify.checking.claims.runs import CASES, N, described, follows, run_count, runs
from hqp_verify.checking.claims.thresholds import sharp
from hqp_verify.decoding.experiments.simulation import simulate
from hqp_verify.model.arrays import Floats
from hqp_verify.model.graphs import partition_text
from hqp_verify.model.proportions import gamma_low
from hqp_verify.theory.evolution.dynamics import state_evolution
from hqp_verify.theory.thresholds.api import (
    kappa_binary,
    kappa_bounds,
    kappa_general,
    kappa_matching,
    kappa_sym,
)
from hqp_verify.theory.thresholds.matrices import folds
from hqp_verify.theory.thresholds.matrices.proofs import certify_not_necessary

_PI = "0.6,0.3,0.1"
_WRITTEN = "one π, by a certificate and the written argument of proofs/general-threshold.md"
_TESTED = "This rests on a written proof that no machine has checked (proofs/bounds.md)."


@claim(
    "kappa-necessary",
    "§3.1, after (11)",
    "certified",
    "answered",
    scope=_WRITTEN,
    note="No: for π = (0.6, 0.3, 0.1), SE converges to 0 at κ = 0.42, below κ* = 0.4396….",
    beyond_paper=True,
)
def kappa_necessary(thorough: bool) -> Iterator[Check]:
    """The paper asks: is the condition κ > κ* also necessary for SE to converge to 0?"""
    # This raises unless the checker accepts the certificate.
    proof = certify_not_necessary(_PI, "0.42")
    computed = f"0.42, where a chain of {len(proof['chain'])} matrices takes SE to 0, against κ*"
    yield below(computed, 0.42, proof["sufficient_lower"])


@claim(
    "general-cascade",
    "beyond the paper; asked in §3.4",
    "certified",
    scope=_WRITTEN,
    beyond_paper=True,
)
def general_cascade(thorough: bool) -> Iterator[Check]:
    """A cascade of thresholds occurs from the uninformative start too: for π = (0.6, 0.3, 0.1),
    category 3 is recovered before the other two."""
    yield certificate(
        "cascade",
        "For π = (3/5, 3/10, 1/10): for κ ≥ 0.39932 SE recovers {1,2,3} from every start, and for "
        "κ ≤ 0.39901 SE from the uninformative start leaves {1,2} mixed; for κ ≥ 0.23693 SE "
        "recovers {3} from every start, and for κ ≤ 0.23674 SE from the uninformative start leaves "
        "{1,2,3} mixed",
    )


@claim(
    "general-threshold",
    "beyond the paper; asked in §4",
    "numeric",
    beyond_paper=True,
    scope="two π, d = 3",
)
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


@claim(
    "three-categories",
    "beyond the paper, which leaves general π open in §3.4 and §4",
    "certified",
    scope="every ratio 1 : a : b with a and b from 0.01 to 1, by a certificate and the written "
    "arguments of proofs/statements.md",
    beyond_paper=True,
)
def three_categories(thorough: bool) -> Iterator[Check]:
    """For three categories, none over 100 times as common as another, the threshold is at most 1.3
    times the κ*_rs of the two commonest. The factor cannot be 1.23."""
    yield certificate(
        "three-categories",
        "kappa_general([1, a, b]) <= 1.3*kappa_matching([1, a, b]), "
        "for every a from 0.01 to 1 and every b from 0.01 to 1",
    )
    equal = enclosure(kappa_sym(3, digits=4, certify=True))
    pair = Fraction(2, 3) * enclosure(kappa_binary("1/2", digits=4, certify=True)).high
    gaps = {"π ∝ (1,1,1)": equal.low - Fraction("1.23") * pair}
    yield all_positive("the enclosure of the threshold lies above 1.23 times that of κ*_rs", gaps)
    sample = "1,1,1", "10,9,8", "2,1,1", "100,1,1"
    limits = [
        state_evolution(pi, 1.3 * float(kappa_matching(pi, digits=4)), tolerance=1e-4).mse[-1]
        for pi in sample
    ]
    yield close(f"the limit of plain SE at the bound, for {len(sample)} π", limits, 0, 0)


@claim(
    "amp-cascade",
    "beyond the paper",
    "simulation",
    beyond_paper=True,
    scope="the paper's AMP at n = 4000, α = 0.5 and 0.2",
)
def amp_cascade(thorough: bool) -> Iterator[Check]:
    """Between the two thresholds of π = (0.6, 0.3, 0.1), AMP itself recovers the rare category
    exactly while the other two stay mixed."""
    count = 20 if thorough else 4
    for kappa, expected in (0.18, (True,) * 3), (0.32, (True, True, False)), (0.46, (False,) * 3):
        agree = 0
        for seed in range(count):
            run = simulate(
                4000, _PI, kappa, (0.5, 0.2)[seed % 2], seed, method="paper", max_iterations=30
            )
            truth = run.instance.labels
            agree += (
                tuple(np.bincount(truth[run.decoding.labels != truth], minlength=3) > 0) == expected
            )
        yield Check(
            f"which categories have errors at κ = {kappa}, n = 4000",
            agree == count,
            f"{agree} of {count} runs are as predicted",
        )


@claim(
    "our-amp", "beyond the paper", "simulation", scope=f"n = {N:,}, d = 2 and 3", beyond_paper=True
)
def our_amp(thorough: bool) -> Iterator[Check]:
    """Our default AMP, which averages the variances and needs neither π nor α, follows SE too."""
    for case in CASES:
        made = runs(*case, run_count(thorough), "amp")
        yield follows(
            f"the MSE, {described(*case)}", [run.mse for run in made], made[0].predicted_mse
        )
    control = runs(*CASES[0], 2, "no-onsager")
    stray = np.abs(np.mean([run.mse - run.predicted_mse for run in control], axis=0)).max()
    yield below("0.05 against the gap from SE of a control without the Onsager term", 0.05, stray)


def _random_proportions(count: int, sizes: tuple[int, ...]) -> Iterator[Floats]:
    rng = np.random.default_rng(0)
    for k in range(count):
        counts = -np.sort(-rng.integers(10, 100, sizes[k % len(sizes)]))
        yield counts / counts.sum()


@claim(
    "universal-bound",
    "beyond the paper",
    "numeric",
    scope="sampled π, d = 2 to 5. For every π it rests on the written proof, which the "
    "certificate applies to three categories",
    note=_TESTED,
    remark="1/κ*_binary(1/2) = 2.085… may be known already, as the load up to which AMP detects "
    "binary signals in CDMA and MIMO (Jeon, Ghods, Maleki and Studer, arXiv:1510.06095).",
    beyond_paper=True,
)
def universal_bound(thorough: bool) -> Iterator[Check]:
    """For every π, SE succeeds once κ > κ*_binary(1/2) = 0.4795…. Only two equal categories need
    that much."""
    yield certificate(
        "universal-bound",
        "kappa_general([p, q, 1 - p - q]) < 0.48, "
        "for every p from 0 to 1 and every q from 0 to 1 - p",
        lemma="bounds.md",
    )
    hardest = float(kappa_binary("1/2").kappa)
    near = [np.array(pi) for pi in ([0.5, 0.5], [0.4999, 0.4999, 0.0002])]
    sample = [*near, *_random_proportions(30 if thorough else 6, (3, 4, 5))]
    limits = [state_evolution(pi, 1.001 * hardest, tolerance=1e-4).mse[-1] for pi in sample]
    yield close(f"the limit of plain SE at 1.001 times that κ, for {len(sample)} π", limits, 0, 0)
    yield sharp("that κ, for two equal categories", "1,1", hardest)
    others = [folds.fold(pi, 1e-6).kappa for pi in sample[1:] if len(pi) < 5]
    others += [float(kappa_general(pi).kappa) for pi in ("501,499", "4999,4999,2")]
    yield below("the solver's largest threshold for any other π, against it", max(others), hardest)


@claim(
    "entropy-bound",
    "beyond the paper; sharpens Proposition 6",
    "numeric",
    formula=r"\kappa^*_{\mathrm{sym}}(d)\le\frac{2\,\log\,d}{d-1}",
    scope="two categories with p from 0.0001 to 1/2, and up to 10⁴ equal ones, by certificates "
    "of sharper bounds; 10¹² equal ones, and sampled π at d = 3 and 4, by estimates. For every π "
    "it rests on the written proof",
    note=_TESTED,
    beyond_paper=True,
)
def entropy_bound(thorough: bool) -> Iterator[Check]:
    """No fixed point mixes all d categories above κ = 2H(π)/(d − 1). So κ*_sym(d) is at most
    2·log d/(d − 1) at every d."""
    # Both statements are sharper than the theorem, so its own proof cannot have given them.
    yield certificate(
        "phase-boundary",
        "0.69*entropy(p) <= kappa_binary(p) <= 0.97*entropy(p), for every p from 0.0001 to 0.5",
    )
    yield certificate(
        "sym-entropy", "kappa_sym(d) <= 1.9*log(d)/(d - 1), for every whole d from 2 to 10000"
    )
    d = 10**12
    yield below(
        "(d − 1)·κ*_sym at d = 1e12, against 2·log d",
        (d - 1) * float(kappa_sym(d, digits=4)),
        2 * math.log(d),
    )
    sample = list(_random_proportions(30 if thorough else 4, (3, 4)))
    bounds = [2 * gamma_low(pi) for pi in sample]
    ratios = [folds.fold(pi, 1e-6).kappa / bound for pi, bound in zip(sample, bounds, strict=True)]
    yield below(
        f"the solver's fold over the bound, at its largest on {len(sample)} π", max(ratios), 1
    )
    mixed = [
        len(state_evolution(*case, tolerance=1e-4).partition) == 1
        for case in zip(sample, bounds, strict=True)
    ]
    yield close("the runs of plain SE at the bound that leave all mixed", sum(mixed), 0, 0)


@claim(
    "cascade-bounds",
    "beyond the paper",
    "numeric",
    scope="sampled π, d = 3 and 4",
    note=_TESTED,
    beyond_paper=True,
)
def cascade_bounds(thorough: bool) -> Iterator[Check]:
    """SE recovers each category above its certified upper bound, and not below its lower one."""
    for pi in _random_proportions(20 if thorough else 4, (3, 4)):
        found, name = kappa_bounds(pi), f"π = ({', '.join(f'{p:.3f}' for p in pi)})"
        sets = [folds.fold(pi[:k], 1e-8).kappa for k in range(2, len(pi) + 1)]
        steps = [(step, max(sets[k:])) for k, step in enumerate(found.steps[1:])]
        inside = all(step.lower - 1e-6 < kappa < step.upper + 1e-6 for step, kappa in steps)
        yield Check(f"the solver's cascade, {name}", inside, found.headline().splitlines()[0])
        mixed = [
            state_evolution(pi, float(end) * s, tolerance=1e-3).X[step.category].any()
            for step in found.steps[1:]
            for end, s in ((step.lower, 0.995), (step.upper, 1.005))
        ]
        yield close(
            "plain SE just outside each pair of bounds", mixed, [True, False] * len(sets), 0
        )
        traces = [
            min(
                sum(
                    float(t.kappa)
                    for t in kappa_matching(pi[:k] / pi[:k].sum(), digits=4).thresholds
                )
                / (k - 1),
                2 * gamma_low(pi[:k] / pi[:k].sum()),
            )
            * pi[:k].sum()
            for k in range(2, len(pi) + 1)
        ]
        yield below(
            "the upper bound against the better of the trace bounds",
            found.upper,
            1.001 * max(traces),
        )
