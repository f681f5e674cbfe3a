"""Sections 3.2 to 3.4: the three special thresholds."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from hqp_verify.checking.claims import printed
from hqp_verify.checking.claims.evidence import (
    EVERY_D,
    below,
    close,
    fails,
    proved,
    proved_for_every_d,
    remark,
    repair,
)
from hqp_verify.checking.claims.registry import Check, claim
from hqp_verify.checking.claims.runs import N, described, follows, run_count
from hqp_verify.checking.validation.validate import validate
from hqp_verify.decoding.experiments.phase_diagram import phase_cells
from hqp_verify.decoding.experiments.simulation import simulate
from hqp_verify.decoding.experiments.sweeps import run_cell
from hqp_verify.model.graphs import laplacian, partition_text
from hqp_verify.symbolic import every_d, identities
from hqp_verify.theory.evolution.dynamics import state_evolution
from hqp_verify.theory.fmap.evaluate import se_map
from hqp_verify.theory.fmap.independent_noise import independent_weights
from hqp_verify.theory.thresholds.api import kappa_binary, kappa_matching, kappa_sym


def sharp(name: str, pi: Any, kappa: Any, gap: float = 1e-3) -> Check:
    """Plain SE, which shares no code with the threshold's formula, changes its limit at κ."""
    under, over = (
        state_evolution(pi, float(kappa) * (1 + s * gap), tolerance=1e-4) for s in (-1, 1)
    )
    passed = under.converged and over.converged and under.mse[-1] > 0 and over.mse[-1] == 0
    margin = f"the limit MSE is {under.mse[-1]:.3f} below and {over.mse[-1]:.3f} above"
    return Check(f"SE at {name}·(1 ± {gap:g})", bool(passed), margin)


@claim(
    "binary-reduction",
    "§3.2, (12) and (13)",
    "symbolic",
    formula=r"\varphi(x)=\mathbb{E}\,\frac{p(1-p)}{1-p+p\,e^{g/\sqrt{x}+1/2x}}",
    scope="d = 2, every p",
)
def binary_reduction(thorough: bool) -> Iterator[Check]:
    """For d = 2, SE is the iteration of one scalar function φ."""
    yield proved(
        "equation (6) at d = 2 against the integrand of φ", identities.pair_reduction, None
    )


@claim(
    "binary-forms",
    "§3.2, (14); §3.4, (16)",
    "symbolic",
    formula=r"\kappa^*_{\mathrm{binary}}(p)=\sup_{x>0}\,\mathbb{E}\,\frac{p(1-p)\,x^2e^{-x^2/8}}{p\,e^{gx/2}+(1-p)\,e^{-gx/2}}",
    scope="every pair of proportions",
)
def binary_forms(thorough: bool) -> Iterator[Check]:
    """The two expressions for κ*_binary are equal, and so are those for κ*_rs."""
    yield proved("the shift g → g − x/2", identities.pair_threshold_forms, None)


@claim("binary-sharp", "§3.2", "numeric", scope="three values of p")
def binary_sharp(thorough: bool) -> Iterator[Check]:
    """For d = 2, SE reaches 0 from every start exactly when κ > κ*_binary(p)."""
    for p in (Fraction(1, 2), Fraction(1, 10), Fraction(1, 1000)):
        yield sharp(
            f"κ*_binary({p})", (p, 1 - p), kappa_binary(p).kappa, 1e-4 if thorough else 1e-3
        )


@claim(
    "limit-mse",
    "§3.2, §3.3",
    "simulation",
    "corrected",
    severity="error",
    scope=f"the paper's AMP at n = {N:,}, d = 2 and 3, α = 0.5 and 0.2",
    correction="The limits are 2κa* and (d − 1)κa*, as MSE = κ·tr X in §2.4 requires.",
)
def limit_mse(thorough: bool) -> Iterator[Check]:
    """Below the threshold the MSE tends to 2a* (binary) or (d − 1)a* (symmetric), that is tr X*."""
    for pi, kappa, alpha in ("1,1", 0.3, 0.5), ("1,1,1", 0.25, 0.2):
        trace = state_evolution(pi, kappa).X.trace()
        run = partial(simulate, N, pi, kappa, alpha, method="paper", max_iterations=16)
        ends = [run(seed) for seed in range(run_count(thorough))]
        finals = [end.mse[-1] for end in ends]
        yield fails(
            follows(f"the final MSE against tr X*, {described(pi, kappa, alpha)}", finals, trace)
        )
        yield repair(follows("the same against κ·tr X*", finals, kappa * trace))
        # A wrong Onsager term moves the MSE to second order, but AMP's own variance to first.
        variances = [1 - (end.decoding.probabilities**2).sum(axis=1).mean() for end in ends]
        yield repair(follows("AMP's own final variance against κ·tr X*", variances, kappa * trace))


@claim(
    "figure-1",
    "Figure 1",
    "simulation",
    scope="the paper's AMP at n = 2000, on a coarse grid, with α = 0.5 and 0.2 in turn",
    note="`phase-diagram --method paper` draws the whole figure.",
)
def figure_1(thorough: bool) -> Iterator[Check]:
    """At n = 2000, AMP's MSE matches SE over p and κ, and κ*_binary(p) bounds exact recovery."""
    cells = phase_cells(points=16 if thorough else 6, method="paper")
    threshold = {c.pi: float(kappa_binary(c.pi.split(",")[0], digits=4).kappa) for c in cells}
    above = [float(Fraction(cell.kappa)) - threshold[cell.pi] for cell in cells]
    # The transition has a width of order 1/√n.
    clear = [
        (c, gap > 0) for c, gap in zip(cells, above, strict=True) if abs(gap) > 2 / np.sqrt(c.n)
    ]
    results = [run_cell(replace(c, alpha=(0.5, 0.2)[k % 2])) for k, (c, _) in enumerate(clear)]
    computed = (
        f"recovery against κ > κ*_binary(p), in {len(clear)} cells beyond 2/√n from the curve"
    )
    yield close(computed, [r.recovered for r in results], [expected for _, expected in clear], 0)
    gap = np.sqrt(np.mean([(r.mse - r.predicted_mse) ** 2 for r in results]))
    computed = "the root mean square gap between AMP and SE there, against 1/√n"
    yield below(computed, gap, 1 / np.sqrt(cells[0].n))


@claim(
    "lemma-5",
    "Lemma 5",
    "numeric",
    formula=r"f(xP)=\varphi(x)P,\quad P=I-\tfrac1d\mathbf{1}\mathbf{1}^\top",
    scope="the integrand for d ≤ 4; the matrix at d = 3, 4 and 5",
)
def lemma_5(thorough: bool) -> Iterator[Check]:
    """For uniform π, f keeps the half-line through P, on which it is a scalar function φ."""
    yield proved(
        "equation (8) at X = xP against the integrand of φ", identities.symmetric_reduction
    )
    for d in (3, 4, 5):
        top, P = kappa_sym(d), np.eye(d) - 1 / d
        t = float(top.x) ** 2
        ours = se_map([1] * d, P / t)
        yield close(
            f"f(xP) against φ(x)P by the reduction to two dimensions, d = {d}",
            ours,
            float(top.kappa) / t * P,
            ours.error + 1e-11,
        )


@claim(
    "lemma-5-index",
    "Lemma 5, proof",
    "symbolic",
    "corrected",
    severity="slip",
    scope="d = 2, 3 and 4",
    correction="In the first line for β, the sum runs over l ≠ 1, not l ≠ r.",
)
def lemma_5_index(thorough: bool) -> Iterator[Check]:
    """The two lines for β are equal, whichever category r the first one leaves out of its sum."""
    yield fails(proved("leaving out r = d", partial(identities.symmetric_display, printed=True)))
    yield repair(proved("leaving out 1", partial(identities.symmetric_display, printed=False)))


@claim(
    "symmetric-forms",
    "§3.3, (15)",
    "symbolic",
    formula=r"\kappa^*_{\mathrm{sym}}(d)=\sup_{x>0}\,\mathbb{E}\,\frac{x^2e^{g_2x}}{e^{g_1x+x^2}+\sum_{r\ge2}e^{g_rx}}",
    scope=EVERY_D,
)
def symmetric_forms(thorough: bool) -> Iterator[Check]:
    """The two expressions for κ*_sym are equal."""
    yield proved("the shift g₁ → g₁ − x", identities.symmetric_threshold_forms)
    yield proved_for_every_d("the same", every_d.symmetric_threshold_forms)


@claim("symmetric-sharp", "§3.3", "numeric", scope="d = 3, 4 and 30")
def symmetric_sharp(thorough: bool) -> Iterator[Check]:
    """For uniform π, SE reaches 0 exactly when κ > κ*_sym(d)."""
    for d in (3, 4, 5) if thorough else (3, 4):
        yield sharp(f"κ*_sym({d})", [1] * d, kappa_sym(d).kappa)
    # The full map is too slow here, so this is SE along the half-line, by a third quadrature.
    d, limits = 30, []
    for kappa in float(kappa_sym(d).kappa) * np.array([0.999, 1.001]):
        a = 1 / (d * kappa)
        for _ in range(600):
            if a > 0.01:
                a = d * independent_weights(np.full(d, 1 / d), np.full(d, 1 / a))[0, 1] / kappa
        limits.append(a)
    margin = f"a ends at {limits[0]:.3f} below and under {max(limits[1], 0.01):.3f} above"
    yield Check(f"SE at κ*_sym({d})·(1 ± 0.001)", bool(limits[0] > 0.1 > 0.01 >= limits[1]), margin)


@claim(
    "table",
    "§3.3, table",
    "certified",
    scope="all nine entries",
    remark="Three last digits differ from correct rounding: d = 2, 7 and 8 round to .48, .25 and "
    ".23. Truncation would explain those three, but not d = 4.",
)
def table(thorough: bool) -> Iterator[Check]:
    """For d = 2…10, κ*_sym is approximately .47, .39, .34, .30, .27, .24, .22, .21, .20."""
    rows = [{"d": d, "value": text} for d, text in printed.KAPPA_SYM.items()]
    for row in validate(rows, quantity="sym", tolerance="0.01").rows:
        computed = f"the printed {row.value} for d = {row.inputs['d']}, to 0.01"
        margin = f"{row.lower} ≤ κ*_sym ≤ {row.upper}"
        yield Check(computed, row.verdict == "right" and row.certified, margin)
    as_printed = validate(rows, quantity="sym").rows
    differing = {row.inputs["d"]: row.verdict for row in as_printed if row.verdict != "right"}
    margin = ", ".join(f"d = {d} is {verdict}" for d, verdict in differing.items())
    truncated = differing == dict.fromkeys("278", "truncated")
    yield remark(Check("the entries that are not correctly rounded", truncated, margin))


@claim(
    "matching-dynamics",
    "§3.4",
    "symbolic",
    "corrected",
    correction="The first line is π_r − π_r·E[η_r(X)_r]. The next two lines, and κ*_rs, are right.",
    severity="slip",
    scope="every pair of proportions",
)
def matching_dynamics(thorough: bool) -> Iterator[Check]:
    """On a matched pair, f(X)_rr = π_r − E[η_r(X)_r], which is the binary φ with π_r and π_s."""
    first_line = partial(identities.pair_reduction, True)
    yield fails(proved("the first line against the last", first_line, None))
    yield repair(proved("the same, with the factor π_r", identities.pair_reduction, None))


@claim(
    "matching-cascade",
    "§3.4",
    "numeric",
    scope="one matching, d = 4",
    remark="To reach the new edge, SE must start high enough, as in Theorem 4: X₀ ⪰ L_K/κ will do. "
    "A small starting weight falls to 0 at any κ.",
)
def matching_cascade(thorough: bool) -> Iterator[Check]:
    """On a matching, SE gains a fixed point with one more edge as κ drops past each κ*_rs."""
    pi, pairs = "4,3,2,1", [(0, 1), (2, 3)]
    steps = kappa_matching(pi, pairs).thresholds

    def edges(name: str, kappa: float, expected: list[Any], **start: Any) -> Check:
        partition = state_evolution(pi, kappa, tolerance=1e-4, **start).partition
        passed = [block for block in partition if len(block) > 1] == expected
        margin = f"its partition is {partition_text(partition)}"
        return Check(f"the limit from {name} at κ = {kappa:.4f}", passed, margin)

    for kappa in (factor * float(step.kappa) for step in steps for factor in (1.002, 0.998)):
        yield edges("L_K/κ", kappa, [s.categories for s in steps if kappa < s.kappa], pairs=pairs)
    small = laplacian(np.kron(np.eye(2), np.full((2, 2), 0.01)))
    yield remark(edges("weights of 0.01", 0.9 * float(steps[1].kappa), [], start=small))
