"""Checks in ball arithmetic: of a stored certificate, and of a few enclosed thresholds."""

from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from hqp_verify.checking.claims.registry import Check
from hqp_verify.theory.thresholds.results import ThresholdResult
from hqp_verify.trusted.checker import check_certificate
from hqp_verify.trusted.intervals import Span

_PACKAGE = Path(__file__).parents[2]
# A wheel holds the certificates inside the package, and a checkout beside it.
_PLACES = [root / "proofs" / "certificates" for root in (_PACKAGE, _PACKAGE.parent)]


def certificate(name: str, statement: str, lemma: str = "") -> Check:
    """The checker accepts a stored certificate, and what that proves is exactly this statement.

    `lemma` names the page of a written proof that the certificate applies and does not test.
    """
    folder = next(filter(Path.is_dir, _PLACES), _PLACES[0])
    found = check_certificate(folder / f"{name}.json")
    computed = f"{name}.json as a proof of “{statement}”"
    if found.statement != statement:
        return Check(computed, False, f"it states something else: {found.statement}")
    if not found.valid:
        return Check(computed, False, f"the checker rejects it: {found.reason}")
    untested = lemma and f", but it applies a theorem of proofs/{lemma} that it does not test"
    return Check(computed, True, f"the checker accepts it{untested}")


def enclosure(threshold: ThresholdResult) -> Span:
    """The exact ends that the certificate of one threshold proves."""
    proof = threshold.certificate
    if proof is None:
        raise ValueError("this threshold is not certified")
    return Span(Fraction(proof["lower"]), Fraction(proof["upper"]))


def all_positive(computed: str, gaps: Mapping[str, Fraction]) -> Check:
    """Check exact lower bounds on some gaps. Each is named by its place, as in "d = 3"."""
    at = min(gaps, key=gaps.__getitem__)
    margin = f"the narrowest gap is about {float(gaps[at]):.2g}, at {at}"
    return Check(computed, gaps[at] > 0, margin, "" if gaps[at] > 0 else at)
