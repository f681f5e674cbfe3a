"""Noisy counts, which the paper does not treat."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hqp_verify.checking.claims.certified import certificate
from hqp_verify.checking.claims.evidence import SAMPLED_BRIEFLY, below, close, sampled_briefly
from hqp_verify.checking.claims.registry import Check, claim
from hqp_verify.checking.claims.runs import STEPS, N, follows, run_count
from hqp_verify.decoding.experiments.simulation import simulate
from hqp_verify.theory.evolution.dynamics import state_evolution
from hqp_verify.theory.thresholds.api import kappa_binary

_SOURCE = "beyond the paper; SE with noise is due to Tan et al. (arXiv:2309.15507)"


@claim("noisy-se", _SOURCE, "simulation", scope="two π, two laws of noise", beyond_paper=True)
def noisy_se(thorough: bool) -> Iterator[Check]:
    """With noise of variance Δ·nα(1 − α) in each count, AMP follows X ← (f(X) + ΔP)/κ, and SE
    predicts how often each label is wrong."""
    for pi, kappa, alpha, law in ("1,1", 0.45, 0.5, "gaussian"), ("2,1,1", 0.4, 0.2, "uniform"):
        options: dict[str, Any] = {"max_iterations": STEPS, "noise": 0.05, "noise_law": law}
        runs = [simulate(N, pi, kappa, alpha, s, **options) for s in range(run_count(thorough))]
        case = f"π ∝ ({pi}), κ = {kappa}, α = {alpha}, Δ = 0.05, {law}"
        yield follows(f"the MSE at {case}", [run.mse for run in runs], runs[0].predicted_mse)
        confusions = [run.confusion for run in runs]
        yield follows("its confusion matrix", confusions, runs[0].predicted_confusion, 1.5)


@claim("noisy-order", _SOURCE, "property", scope=SAMPLED_BRIEFLY, beyond_paper=True)
def noisy_order(thorough: bool) -> Iterator[Check]:
    """More noise never lowers the error, and the Nishimori identities survive it."""
    yield sampled_briefly("noise-monotone", thorough)
    yield sampled_briefly("noise-nishimori", thorough)


@claim(
    "noisy-jump",
    "beyond the paper",
    "certified",
    scope="p = 1/2, and every Δ from 0.001 to 0.04",
    note="The jump is estimated to last up to Δ = 0.0508.",
    beyond_paper=True,
)
def noisy_jump(thorough: bool) -> Iterator[Check]:
    """With a little noise, the limit MSE of two equal categories still jumps. It does so at a
    higher κ than with exact counts."""
    yield certificate(
        "noisy-jump",
        "kappa_binary(1/2, noise=x) > kappa_binary(1/2), for every x from 0.001 to 0.04",
    )
    found: Any = kappa_binary("1/2", digits=8, certify=True, noise=0.02)
    kappa = float(found.kappa)
    for side, mse, allowed in (-1, found.mse_below, 0.012), (1, found.mse_above, 2e-5):
        limit = state_evolution("1,1", kappa * (1 + side * 5e-4), noise=0.02, tolerance=1e-7)
        computed = f"plain SE {'above' if side > 0 else 'below'} the certified jump, at Δ = 0.02"
        yield close(computed, limit.mse[-1], float(mse), allowed)


@claim("noisy-smooth", "beyond the paper", "numeric", scope="p = 1/2, one Δ", beyond_paper=True)
def noisy_smooth(thorough: bool) -> Iterator[Check]:
    """Above a critical noise there is no jump, and the limit MSE falls smoothly."""
    found: Any = kappa_binary("1/2", digits=4, noise=0.02)
    kappas, noise = np.linspace(0.6, 0.65, 21), 1.1 * float(found.critical_noise)
    limits = [state_evolution("1,1", k, noise=noise, tolerance=1e-4).mse[-1] for k in kappas]
    yield below(
        "the largest fall between 21 κ, above the critical noise", -min(np.diff(limits)), 0.02
    )
