"""Test two conjectures that the paper does not make. One survives, and one does not."""

import numpy as np
from hypothesis import given, note, settings

import hqp_verify as hqp
from hqp_verify.testing import proportions, psd_matrices

options = settings(max_examples=100, deadline=None, derandomize=True, database=None)


def assert_below(lower, upper, error):
    note(f"upper − lower = {(upper - lower).tolist()}")
    assert np.linalg.eigvalsh(upper - lower)[0] >= -len(lower) * error - 1e-15


@options
@given(proportions(3), proportions(3), psd_matrices(3))
def f_is_concave_in_pi(p, q, X):
    a, b, middle = (hqp.se_map(pi, X) for pi in (p, q, (p + q) / 2))
    assert_below((a.value + b.value) / 2, middle.value, a.error + b.error + middle.error)


@options
@given(proportions(3), psd_matrices(3))
def f_is_concave_in_X(pi, X):
    whole, half = hqp.se_map(pi, X), hqp.se_map(pi, X / 2)
    assert_below(whole.value / 2, half.value, whole.error + half.error)


if __name__ == "__main__":
    for conjecture in f_is_concave_in_pi, f_is_concave_in_X:
        try:
            conjecture()
            print(f"{conjecture.__name__}: survived 100 cases, which is no proof")
        except AssertionError as failure:
            print(f"{conjecture.__name__}: a counterexample", *failure.__notes__, sep="\n")
