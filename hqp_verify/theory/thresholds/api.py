"""The public threshold functions."""

from __future__ import annotations

import itertools
from typing import Any, Unpack, overload

from hqp_verify.errors import LimitError
from hqp_verify.model.aliases import CouplingLike, Number, Pairs, Proportions, Values
from hqp_verify.model.keywords import takes
from hqp_verify.model.model import checked_model
from hqp_verify.model.options import MODEL_OPTIONS, ModelOptions
from hqp_verify.model.priors import Groups
from hqp_verify.model.proportions import matching
from hqp_verify.model.setting import Setting, setting
from hqp_verify.theory.thresholds import problem
from hqp_verify.theory.thresholds.cascade_results import GeneralThreshold, ThresholdBounds
from hqp_verify.theory.thresholds.curves import exact
from hqp_verify.theory.thresholds.jump_results import NoisyJumps, NoisyThreshold
from hqp_verify.theory.thresholds.matrices.bounds import certified_bounds
from hqp_verify.theory.thresholds.problem import ThresholdProblem
from hqp_verify.theory.thresholds.results import CoupledThreshold, MatchingThresholds, Threshold
from hqp_verify.theory.thresholds.solve import checked, solve
from hqp_verify.trusted.readers import MAX_PAIRS


class _NotAskedFor(int):
    """A default that a method may fall short of without a warning."""


DEFAULT_DIGITS = _NotAskedFor(exact.DEFAULT_DIGITS)


def _asked(digits: int) -> int | None:
    return None if digits is DEFAULT_DIGITS else digits


@overload
def kappa_binary(
    p: Number, *, digits: int = ..., method: str = ..., certify: bool = ...
) -> Threshold: ...
@overload
def kappa_binary(
    p: Number,
    *,
    digits: int = ...,
    method: str = ...,
    certify: bool = ...,
    noise: Number = ...,
    coupling: CouplingLike | None = ...,
) -> Threshold | NoisyThreshold | CoupledThreshold: ...
@takes()
def kappa_binary(
    p: Number,
    *,
    digits: int = DEFAULT_DIGITS,
    method: str = "auto",
    certify: bool = False,
    noise: Number = 0,
    coupling: CouplingLike | None = None,
) -> Any:
    """The threshold for two categories: κ*_binary(p) of the paper's equation (14).

    With more than κ*·n random pools, AMP recovers all n labels as n grows.

    Parameters
    ----------
    digits
        The significant digits wanted.
    method
        "auto" or "trapezoid", or "hermite" for an independent rule with no certificate.
    certify
        Also prove `lower` and `upper` in ball arithmetic, and give a `certificate`.

    Returns
    -------
    Threshold
        With noise it is a NoisyThreshold, and with coupling a CoupledThreshold.

    Examples
    --------
    >>> f"{hqp.kappa_binary(0.5):.4f}"
    '0.4795'
    >>> hqp.kappa_binary("1/10", digits=6, certify=True).lower > 0.238
    True
    """
    return solve(
        problem.binary(p, setting(noise, coupling=coupling)), _asked(digits), method, certify
    )


@overload
def kappa_sym(
    d: Number, *, digits: int = ..., method: str = ..., certify: bool = ...
) -> Threshold: ...
@overload
def kappa_sym(
    d: Number,
    *,
    digits: int = ...,
    method: str = ...,
    certify: bool = ...,
    noise: Number = ...,
    coupling: CouplingLike | None = ...,
) -> Threshold | NoisyThreshold | CoupledThreshold: ...
@takes()
def kappa_sym(
    d: Number,
    *,
    digits: int = DEFAULT_DIGITS,
    method: str = "auto",
    certify: bool = False,
    noise: Number = 0,
    coupling: CouplingLike | None = None,
) -> Any:
    """The threshold for d equally common categories: κ*_sym(d) of the paper's equation (15).

    Parameters
    ----------
    d
        The number of categories, up to 10¹².
    digits
        The significant digits wanted.
    method
        "auto" or "trapezoid", or "hermite" for an independent rule with no certificate.
    certify
        Also prove `lower` and `upper` in ball arithmetic, and give a `certificate`.

    Returns
    -------
    Threshold
        With noise it is a NoisyThreshold, and with coupling a CoupledThreshold.

    Examples
    --------
    >>> [round(float(hqp.kappa_sym(d, digits=4)), 3) for d in (2, 3)]
    [0.48, 0.394]
    """
    return solve(
        problem.symmetric(d, setting(noise, coupling=coupling)), _asked(digits), method, certify
    )


@overload
def kappa_general(
    pi: Proportions | Groups,
    *,
    digits: int | None = ...,
    method: str = ...,
    certify: bool = ...,
    values: Values | None = ...,
    assumed_pi: Proportions | None = ...,
) -> GeneralThreshold: ...
@overload
def kappa_general(
    pi: Proportions | Groups,
    *,
    digits: int | None = ...,
    method: str = ...,
    certify: bool = ...,
    **options: Unpack[ModelOptions],
) -> GeneralThreshold | NoisyJumps | CoupledThreshold: ...
@takes(*MODEL_OPTIONS)
def kappa_general(
    pi: Proportions | Groups,
    *,
    digits: int | None = None,
    method: str = "auto",
    certify: bool = False,
    **options: Unpack[ModelOptions],
) -> Any:
    """The threshold for any proportions, and the lower ones at which rare categories are found.

    Past 8 categories the result is an estimate between the bounds of `kappa_bounds`.

    Parameters
    ----------
    pi
        The share of each category, or whole counts in the same ratio, or `Groups`.
    digits
        The significant digits wanted. By default as many as hold, up to 9. If certified, 3, or
        12 for one sum.
    method
        Only "auto".
    certify
        Also prove `lower` and `upper` in ball arithmetic, and give a `certificate`.

    Returns
    -------
    GeneralThreshold
        With Gaussian noise it is NoisyJumps, and with coupling a CoupledThreshold.

    Examples
    --------
    >>> hqp.kappa_general([0.6, 0.3, 0.1]).pools_needed(10_000)
    [3991, 3991, 2368]
    >>> f"{hqp.kappa_general('49,42,9', values=[0, 1, 2]):.4f}"
    '0.6065'
    """
    return solve(ThresholdProblem(checked_model(pi, **options)), digits, method, certify)


def kappa_matching(
    pi: Proportions,
    pairs: Pairs | None = None,
    *,
    digits: int = DEFAULT_DIGITS,
    method: str = "auto",
    certify: bool = False,
) -> MatchingThresholds:
    """The κ that separates two categories once the rest are known: κ*_rs of equation (16).

    Parameters
    ----------
    pi
        The share of each category, or whole counts in the same ratio.
    pairs
        Disjoint pairs of categories, counted from 0. By default every pair.
    digits
        The significant digits wanted.
    method
        "auto" or "trapezoid", or "hermite" for an independent rule with no certificate.
    certify
        Also prove `lower` and `upper` in ball arithmetic, and give a `certificate`.

    Returns
    -------
    MatchingThresholds
        One threshold for each pair, largest first.

    Examples
    --------
    >>> top = hqp.kappa_matching([5, 3, 2], digits=6).thresholds[0]
    >>> top.categories, f"{top:.5f}"
    ((0, 1), '0.36751')
    """
    whole = ThresholdProblem(checked_model(pi))
    d = len(whole.pi)
    chosen = [*(itertools.combinations(range(d), 2) if pairs is None else matching(pairs, d))]
    if len(chosen) > MAX_PAIRS:
        raise LimitError(f"{len(chosen)} pairs is past the limit of {MAX_PAIRS}; name fewer pairs")
    asked = checked(problem.binary("1/2", Setting()), digits, method, certify)
    return whole.posed(exact.of_pairs(whole, chosen, asked))


def kappa_bounds(pi: Proportions, *, digits: int = 6) -> ThresholdBounds:
    """Certified bounds on the threshold, for up to 1,000 categories.

    Parameters
    ----------
    pi
        The share of each category, or whole counts in the same ratio.
    digits
        The significant digits wanted, where the bounds meet.

    Returns
    -------
    ThresholdBounds
        `lower` and `upper` for the threshold, and `steps` for each category.

    Examples
    --------
    >>> bounds = hqp.kappa_bounds([44, 42, 10, 4])
    >>> bounds.tight, f"{bounds:.4f}"
    (True, '0.4122')
    """
    whole = ThresholdProblem(checked_model(pi))
    return whole.posed(certified_bounds(whole, digits))
