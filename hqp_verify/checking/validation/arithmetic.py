"""Signs that a heading is something made from a quantity, such as 2κ*, and not the quantity."""

import re

_QUANTITY = "κ|kappa|MSE|mse"
# Brackets may hold a remark, as in "MSE (SE/AMP)". The others are names of their own.
_NO_ARITHMETIC = re.compile(r"\([^()]*\)|m ?/ ?n\b|\+/-|\b1 ?/ ?(?=(κ|kappa)\^?\*)")
# As in MSE/d, d·κ*, -κ*, d κ*, κ* d and κ*_binary - p.
_OUTSIDE_BRACKETS = re.compile(
    rf"[/+×·√]|^(?:-|[dpnΔ] ?[-*]?) ?(?={_QUANTITY})|(?:(?<=[*E]) |(?<!κ)[-*] ?)[dpnΔ]$"
)
# As in κ*(p*p) and κ*(√p).
_OF_AN_INPUT = re.compile(r"\b[dpΔ] ?[*/+×·] ?[dpΔ]\b|√")
# As in π₁, σ² and (p, 1 - p).
_INDEXED = re.compile(r"(?<![a-z])(?:(?:p|pi|π)_?\d+|(?:σ|sigma)[_^]?\d)|(?<=,) ?1 ?- ?p\b")
_PAIR = re.compile(r"^\D*(κ|kappa)\D*\d[-–, ]*\d", re.I)


def signs_of_arithmetic(heading: str) -> list[str]:
    outside = _NO_ARITHMETIC.sub("", heading).strip()
    return [*_OUTSIDE_BRACKETS.findall(outside), *_OF_AN_INPUT.findall(heading)]


def has_a_loose_digit(heading: str) -> bool:
    """Whether some digit belongs to no symbol, and so may be a factor or a power."""
    return any(map(str.isdigit, _INDEXED.sub("", heading)))


def has_a_pair(heading: str) -> bool:
    """Whether two digits name categories, as in κ*_12, and are no number, as in 1.2 κ*."""
    return bool(_PAIR.match(heading))
