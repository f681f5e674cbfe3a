"""Sums of values, groups, a wrong prior and a known law of noise: none is in the paper."""

from collections.abc import Iterator
from typing import Any

from hqp_verify.checking.claims.evidence import SAMPLED_BRIEFLY, below, close, sampled_briefly
from hqp_verify.checking.claims.registry import Check, claim
from hqp_verify.checking.claims.runs import STEPS, N, follows, run_count
from hqp_verify.decoding.experiments.simulation import simulate
from hqp_verify.model.priors import Groups
from hqp_verify.theory.thresholds.api import kappa_binary, kappa_general

_SOURCE = "beyond the paper"
_GENOTYPES, _DOSAGES = "49,42,9", (0, 1, 2)
_GROUPS = Groups([(9, "98,2"), (1, "18,82")])
_UNIFORM: dict[str, Any] = {"values": (0, 1), "noise": 0.12, "noise_law": "uniform"}


@claim("values-invariance", _SOURCE, "property", scope=SAMPLED_BRIEFLY, beyond_paper=True)
def values_invariance(thorough: bool) -> Iterator[Check]:
    """Sums of the values e_r give the paper's SE. Without noise, an invertible affine map of the
    values changes nothing."""
    yield sampled_briefly("unit-values", thorough)
    yield sampled_briefly("affine-values", thorough)
    found = kappa_general("7,3", values=(5, -2))
    yield close("the values 5 and −2, against κ*_binary", found, kappa_binary(0.3), 1e-10)


@claim("sum-needs-more", _SOURCE, "property", scope=SAMPLED_BRIEFLY, beyond_paper=True)
def sum_needs_more(thorough: bool) -> Iterator[Check]:
    """A sum of distinct values never needs fewer pools than the histogram."""
    yield sampled_briefly("sum-tells-less", thorough)
    summed = kappa_general(_GENOTYPES, values=_DOSAGES)
    yield below("the genotypes' histogram, against their dosage", kappa_general(_GENOTYPES), summed)


@claim("knowledge-helps", _SOURCE, "property", scope=SAMPLED_BRIEFLY, beyond_paper=True)
def knowledge_helps(thorough: bool) -> Iterator[Check]:
    """Knowing the groups never hurts, a wrong prior never lowers the error of a step, and knowing
    the law of the noise never hurts."""
    for invariant in "groups", "wrong-prior", "known-law":
        yield sampled_briefly(invariant, thorough)
    plain = kappa_binary(0.1)
    yield below("the threshold with two groups, and without", kappa_general(_GROUPS), plain)
    yield below("without, and assuming p = 0.03", plain, kappa_general("9,1", assumed_pi="97,3"))


@claim("wider-se", _SOURCE, "simulation", scope="one case of each setting", beyond_paper=True)
def wider_se(thorough: bool) -> Iterator[Check]:
    """AMP follows SE with sums of values, with groups and with a wrong prior, and so does the
    decoder that knows that the noise is uniform."""
    cases: dict[str, tuple[Any, float, dict[str, Any]]] = {
        "dosages": (_GENOTYPES, 0.45, {"values": _DOSAGES}),
        "two groups": (_GROUPS, 0.06, {}),
        "a wrong prior": ("9,1", 0.2, {"assumed_pi": "7,3"}),
        "uniform noise": ("9,1", 0.5, _UNIFORM | {"method": "gamp"}),
    }
    for name, (pi, kappa, options) in cases.items():
        runs = [
            simulate(N, pi, kappa, seed=seed, max_iterations=STEPS, **options)
            for seed in range(run_count(thorough) // 2)
        ]
        computed = f"the MSE with {name}, at κ = {kappa}"
        yield follows(computed, [run.mse for run in runs], runs[0].predicted_mse)
