"""Certificates for general proportions, guided by the floating-point folds."""

import dataclasses
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

import numpy as np

from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.numbers import exact, positive, significant
from hqp_verify.model.proportions import exact_proportions
from hqp_verify.theory.fmap.evaluate import float_map
from hqp_verify.theory.proving.certificates import Certificate, Proof, seal
from hqp_verify.theory.proving.chain import chain_digits, prove_chain
from hqp_verify.theory.quadrature.precision import error_bound
from hqp_verify.theory.thresholds.cascade_results import Transition
from hqp_verify.theory.thresholds.matrices import folds
from hqp_verify.theory.thresholds.results import bounds
from hqp_verify.trusted import chains
from hqp_verify.trusted.balls import ends

# A chain lingers at the fold: each further digit makes it about three times longer.
MAX_DIGITS = 5


def check_limits(pi: Sequence[Fraction]) -> None:
    if len(pi) > 3:
        raise LimitError(f"d = {len(pi)} is past the limit of 3 for a certified general threshold")
    if min(p for p in pi if p) < Fraction(1, 10**6):
        raise LimitError("a proportion is past the limit of 1e-6 for a certified general threshold")
    if max(pi) == 1:
        raise InputError("only one category occurs, so there is no threshold to certify")


def certify_cascade(
    pi: Sequence[Fraction], steps: list[Transition], digits: int
) -> tuple[list[Transition], Certificate]:
    """Enclose each threshold, by a witness just below it and a chain just above."""
    working, width = chain_digits(pi, digits), Fraction(1, 10**digits)
    recovered = list(range(len(pi)))
    entries, certified = [], []
    for step in steps:
        kappa, mixed = exact(step.kappa, "kappa"), max(step.partition, key=len)
        lower = significant(kappa * (1 - width / 20), digits + 2, ROUND_FLOOR)
        upper = significant(kappa * (1 + 7 * width / 10), digits + 2, ROUND_CEILING)
        entry: Proof = {
            "lower": lower,
            "upper": upper,
            "mixed": [r + 1 for r in mixed],
            "digits": working,
            "witness": [significant(abs(step.X[edge]), working) for edge in chains.edges(len(pi))],
            "chain": prove_chain(pi, Fraction(upper), recovered, working),
        }
        error = error_bound(Fraction(upper) - kappa)
        entries.append(entry)
        certified.append(
            dataclasses.replace(step, error=error, digits=digits, **bounds(entry, digits))
        )
        recovered = [r for r in recovered if r not in mixed]
    return certified, seal("general", {"pi": [str(p) for p in pi]}, {"thresholds": entries}, {})


def certify_not_necessary(pi: object, kappa: str) -> Certificate:
    """Prove that this κ is below the paper's κ*, and that SE still converges to 0."""
    p = exact_proportions(pi)
    check_limits(p)
    positive(kappa, "kappa")
    kappa = " ".join(str(kappa).split())
    digits, floats = chain_digits(p, 4), np.array(p, dtype=float)
    top = folds.sufficient(np.sort(floats)[::-1])
    direction = np.linalg.eigh(float_map(floats, top.X).value)[1][:, -1]
    scale = significant(1 / top.t, 4)
    vector = [significant(entry, 4) for entry in direction * np.sign(direction[0])]
    ratio = chains.rayleigh_ratio(p, Fraction(scale), [Fraction(v) for v in vector], digits)
    proof = {
        "sufficient_lower": significant(ends(ratio)[0], 5, ROUND_FLOOR),
        "digits": digits,
        "witness": {"scale": scale, "vector": vector},
        "chain": prove_chain(p, exact(kappa, "kappa"), range(len(p)), digits),
    }
    return seal("not-necessary", {"pi": [str(share) for share in p], "kappa": kappa}, proof, {})
