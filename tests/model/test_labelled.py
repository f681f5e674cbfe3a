"""Mappings, pandas objects and NumPy scalars mean what their users mean, or are refused."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pandas as pd
import pytest

import hqp_verify as hqp
from hqp_verify.model.proportions import proportions
from hqp_verify.theory.quadrature.precision import context

PI = [0.6, 0.3, 0.1]
LABELS = [2, 1, 0, 0, 1, 0, 0, 1, 0, 0]
X = np.array([[0.5, -0.3, -0.2], [-0.3, 0.4, -0.1], [-0.2, -0.1, 0.3]])


@pytest.mark.parametrize(
    "pi",
    [
        {1: 0.6, 2: 0.3, 3: 0.1},
        {"A": 6, "B": 3, "C": 1},
        Counter(LABELS),
        pd.Series(LABELS).value_counts(ascending=True),
        pd.Series(PI, dtype="Float64"),
        pd.Series(PI, dtype="float32"),
        pd.DataFrame([PI], columns=[5, 6, 7]),
        pd.DataFrame({"share": PI}),
        np.float32(PI),
        np.float32(PI).tolist(),
    ],
)
def test_proportions(pi):
    np.testing.assert_allclose(proportions(pi), PI, rtol=1e-6)
    assert hqp.gamma_low(pi) == pytest.approx(hqp.gamma_low(PI))
    assert float(hqp.kappa_matching(pi, "0-1", digits=6).thresholds[0].kappa) == pytest.approx(
        0.399034, abs=1e-6
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: proportions({0.6, 0.3, 0.1}),
        lambda: proportions(b"\x01\x02"),
        lambda: proportions(pd.DataFrame(X)),
        lambda: proportions([0.6, 0.3, 0.1000001]),
        lambda: hqp.se_map(PI, dict(enumerate(X.tolist())), digits=5),
        lambda: hqp.kappa_matching(PI, {(0, 1): 5}),
        lambda: hqp.limit_matrix(PI, [[False, True], [2]]),
        lambda: hqp.limit_matrix(PI, {0: 0, 1: 0, 2: 1}),
        lambda: hqp.limit_matrix(PI, [0, 0, 1]),
        lambda: hqp.decode([[1, 1]], [[1, 1]], {"pos": 0.1, "neg": 0.9}),
        lambda: hqp.decode(pd.DataFrame([[1, None]], dtype="Int64"), [[1, 1]]),
        lambda: hqp.decode([[1, 1]], [[1, 1]], alpha="1e-400", method="paper"),
        lambda: hqp.sweep(pd.DataFrame({"n": [100]})),
        lambda: hqp.kappa_binary(mpmath.mpf("1e-1000000")),
    ],
)
def test_refusals(call):
    with pytest.raises(hqp.InputError):
        call()


def test_a_labelled_matrix_follows_the_labels_of_pi():
    frame = pd.DataFrame(X, list("abc"), list("abc")).loc[list("cab"), list("bca")]
    pi = dict(zip("abc", PI, strict=True))
    for digits in None, 6:
        found = hqp.se_map(pi, frame.astype("Float64"), digits=digits)
        np.testing.assert_allclose(np.asarray(found), hqp.se_map(PI, X).value, rtol=1e-6)


@pytest.mark.parametrize("dtype", ["Int64", "boolean", "Float64"])
def test_labelled_pools_and_categories(dtype):
    A = pd.DataFrame([[1, 1, 0, 0], [0, 0, 1, 0]], index=["P", "Q"]).astype(dtype)
    h = pd.DataFrame({"neg": [0, 2], "pos": [1, 0]}, index=["Q", "P"], dtype="Int64")
    result = hqp.recover(A, h, {"pos": 0.1, "neg": 0.9})
    assert result.probabilities[:, 1].tolist() == [0, 0, 1, 0.1]


@pytest.mark.parametrize("decoder", [hqp.recover, hqp.decode])
@pytest.mark.filterwarnings("ignore::hqp_verify.InputNote")
def test_labelled_priors_go_by_their_items_and_categories(decoder):
    A = pd.DataFrame([[1, 1, 0], [0, 1, 1]], columns=[*"abc"])
    h = pd.DataFrame({"neg": [1, 1], "pos": [1, 1]})
    risks = pd.Series({"b": 1.0, "a": 0.0, "c": 0.0})
    for priors in risks, pd.DataFrame({"pos": risks, "neg": 1 - risks}):
        assert decoder(A, h, item_pi=priors).labels.tolist() == [0, 1, 0]


def test_numpy_seeds():
    seed = np.int64(3)
    assert hqp.random_instance(9, PI, 1, seed=seed).seed == hqp.Cell(9, PI, 1, seed=seed).seed == 3
    options = {"invariants": "limit-bound", "max_examples": 2}
    assert hqp.testing.check_se_map(hqp.se_map, 2, seed=seed, **options)


def test_threads_do_not_share_a_precision():
    def job(_):
        found = hqp.kappa_binary("0.3", digits=12, method="hermite")
        return found.kappa, context(23).dps, context(23)

    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(job, range(6)))
    assert {result[:2] for result in results} == {job(0)[:2]} and results[0][1] == 23
    assert all(result[2] is not context(23) for result in results)
