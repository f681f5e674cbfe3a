"""How the pools are drawn and measured: one description for SE, instances, sweeps and commands."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.aliases import Number
from hqp_verify.model.labelled import plain
from hqp_verify.model.measurements.noise import GAUSSIAN, checked_law
from hqp_verify.model.numbers import brief, exact, flag, positive, probability, whole

NOISE_RANGE = Fraction(1, 10**12), Fraction(10**6)
MAX_BLOCKS = 1000
MAX_COUNT = 1e15


class Coupling(NamedTuple):
    """The items form Λ = `length` blocks, and a pool draws from ω = `width` neighbouring ones."""

    width: int = 1
    length: int = 1

    @property
    def pool_blocks(self) -> int:
        return self.length + self.width - 1

    def __str__(self) -> str:
        return f"{self.width},{self.length}"


UNCOUPLED = Coupling()


@dataclass(frozen=True)
class Setting:
    """Each count carries independent noise of variance Δ·nα(1 − α), where Δ is `noise`.

    With coupling, that n is the number of items in a full band.
    """

    noise: Fraction = Fraction(0)
    law: str = GAUSSIAN
    coupling: Coupling = UNCOUPLED

    def count_error(self, n: int, alpha: float) -> float:
        """The standard deviation of one count."""
        return math.sqrt(self.noise * n * Fraction(*self.coupling) * alpha * (1 - alpha))


def setting(noise: object = 0, law: object = GAUSSIAN, coupling: object = None) -> Setting:
    """Validate the noise, its law and the coupling."""
    return with_coupling(with_law(with_variance(Setting(), noise), law), coupling)


def with_variance(start: Setting, noise: object) -> Setting:
    level = exact(noise, "the noise")
    if level < 0:
        raise InputError(f"the noise is a variance, and cannot be negative: {brief(level)}")
    if level and not NOISE_RANGE[0] <= level <= NOISE_RANGE[1]:
        raise LimitError(f"the noise {brief(level)} is past the limits of 1e-12 to 1e6")
    return replace(start, noise=level)


def with_law(start: Setting, law: object) -> Setting:
    """Give the noise a law. Without noise, the law is checked and dropped."""
    known = checked_law(law)
    return replace(start, law=known) if start.noise else start


def with_coupling(start: Setting, coupling: object) -> Setting:
    return replace(start, coupling=as_coupling(coupling))


def as_coupling(coupling: object) -> Coupling:
    """Validate a coupling that is given as a pair (ω, Λ), as the text "ω,Λ", or as None."""
    if coupling is None:
        return UNCOUPLED
    given = coupling.strip("()[] ").split(",") if isinstance(coupling, str) else coupling
    try:
        width, length = plain(given, "the coupling")
    except (TypeError, ValueError):
        raise InputError("the coupling must be two whole numbers ω,Λ, such as 4,24") from None
    length = whole(length, "the coupling's length Λ", 1, MAX_BLOCKS)
    width = whole(width, "the coupling's width ω", 1, MAX_BLOCKS)
    if width > length:
        raise InputError(f"the coupling's width ω comes first, and cannot exceed Λ = {length}")
    return Coupling(width, length)


@dataclass(frozen=True)
class NoiseLevels:
    """One amount of noise: as Δ, as a standard deviation in counts, and as the literature's σ."""

    noise: float
    count_error: float
    sigma: float


def noise_levels(
    n: Number,
    alpha: Number = 0.5,
    *,
    noise: Number | None = None,
    count_error: Number | None = None,
    sigma: Number | None = None,
    one_count: bool = False,
) -> NoiseLevels:
    """Convert between the three measures of noise. Give exactly one.

    Parameters
    ----------
    n
        The number of items.
    alpha
        The chance that an item joins a pool.
    noise
        Δ. Each count has an error of variance Δ·nα(1 − α).
    count_error
        The standard deviation of a count.
    sigma
        That over √n, as in the literature on AMP for pooled data.
    one_count
        Only one of two categories is measured, and Δ is wanted for their histogram. It is then
        twice as large. Leave this out if the count is given as one sum, with `values`.

    Returns
    -------
    NoiseLevels
        `noise`, `count_error` and `sigma`.

    Examples
    --------
    >>> round(hqp.noise_levels(10_000, count_error=5).noise, 6)
    0.01
    """
    size, density = whole(n, "n", 1, 10**15), probability(alpha, "alpha")
    variance = positive(density * (1 - density), "α(1 − α)")
    sigma_at_one = math.sqrt(variance / 2 if flag(one_count, "one_count") else variance)
    if sum(measure is not None for measure in (noise, count_error, sigma)) != 1:
        raise InputError("give exactly one of noise, count_error and sigma")
    if noise is not None:
        found = sigma_at_one * math.sqrt(_size(noise, "noise"))
    elif count_error is not None:
        found = _size(count_error, "count_error") / math.sqrt(size)
    else:
        found = _size(sigma, "sigma")
    return NoiseLevels((found / sigma_at_one) ** 2, found * math.sqrt(size), found)


def count_error_option(count_error: object) -> float | None:
    """A standard deviation in counts: 0 for exact ones, and None for "auto"."""
    if isinstance(count_error, str) and count_error.strip().lower() == "auto":
        return None
    error = 0.0 if count_error is None else _size(count_error, "the count error (or auto)")
    if error > MAX_COUNT:
        raise LimitError(f"the count error {error:g} is past the limit of 1e15")
    return error


def _size(value: object, name: str) -> float:
    return positive(value, name) if exact(value, name) else 0.0
