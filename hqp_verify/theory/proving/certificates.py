"""Sealing and saving certificates."""

from __future__ import annotations

import json
from typing import Any

from hqp_verify.errors import AccuracyError, InputError
from hqp_verify.runtime.progress import track
from hqp_verify.runtime.storage import PathLike, write_text
from hqp_verify.trusted import checker
from hqp_verify.trusted.document import FORMAT, VERSION
from hqp_verify.trusted.obligations import Memo

# A proof as plain data, which `check_certificate` reads.
Certificate = dict[str, Any]
# One part of a certificate.
Proof = Certificate


def seal(kind: str, inputs: Proof, proof: Proof, memo: Memo, least_version: int = 1) -> Certificate:
    """Add the header and the statement. No certificate leaves without passing the checker."""
    document = {"format": FORMAT, "version": VERSION, "kind": kind, "statement": ""}
    document |= {"inputs": inputs, **proof}
    statement, obligations = checker.read(document)
    version = max(least_version, checker.least_version(obligations))
    document |= {"statement": statement, "version": version}
    result = checker.verify(document, memo, lambda steps: track(steps, "Checking"))
    if not result.valid:
        raise AccuracyError(f"the proof does not close: {result.reason}")
    return document


def save_certificate(certificate: Certificate | None, path: PathLike) -> None:
    """Write a certificate as JSON.

    Parameters
    ----------
    certificate
        The `certificate` of a certified result.
    path
        The file to write.

    Examples
    --------
    >>> hqp.save_certificate(hqp.kappa_sym(3, digits=3, certify=True).certificate, "sym.json")
    >>> hqp.check_certificate("sym.json").valid
    True
    """
    if certificate is None:
        raise InputError("this result has no certificate: compute it with certify=True")
    write_text(path, certificate_text(certificate))


def certificate_text(certificate: Certificate) -> str:
    return _layout(certificate, "") + "\n"


def _layout(value: Any, indent: str) -> str:
    inner = indent + "  "
    children = value.values() if isinstance(value, dict) else value
    # A statement has thousands of knots and steps, which take one line each.
    is_small = (
        isinstance(value, dict) and len(indent) == 4 and value.keys() & {"kind", "knots", "centre"}
    )
    if is_small or not (
        isinstance(value, dict | list) and any(isinstance(c, dict | list) for c in children)
    ):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _layout(c, inner) for c in value) + f"\n{indent}]"
    lines = (f'{inner}"{key}": {_layout(child, inner)}' for key, child in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
